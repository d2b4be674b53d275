//! Captures a Bevy camera's target in every frame, and picks the distance at its centre.
//!
//! One system records both reads behind the frame's passes, and gets the results of three frames
//! earlier, so the render schedule does not wait. A cube moves away from the camera, and each
//! captured frame must show it where it was in that frame.

use std::sync::mpsc::{Sender, channel};

use bevy::{
    camera::RenderTarget,
    core_pipeline::tonemapping::{DebandDither, Tonemapping},
    diagnostic::FrameCount,
    prelude::*,
    render::{
        RenderApp, RenderPlugin,
        render_asset::RenderAssets,
        render_resource::{TextureFormat, TextureUsages},
        renderer::{RenderContext, RenderDevice, RenderGraph, RenderGraphSystems, RenderQueue},
        texture::GpuImage,
        view::ViewDepthStencilTexture,
    },
    window::ExitCondition,
};
use pixfer::{ClipPlanes, Engine, InFlight, Pick, Screenshot, image::DynamicImage};

const WIDTH: u32 = 320;
const HEIGHT: u32 = 180;
const FRAMES: u32 = 60;
const NEAR: f32 = 0.1;
const ORANGE: [u8; 3] = [255, 128, 0];
const NAVY: [u8; 3] = [0, 0, 96];

#[derive(Resource)]
struct Capture {
    engine: Engine,
    target: Handle<Image>,
    pictures: InFlight<DynamicImage>,
    distances: InFlight<f32>,
    finished: Sender<(DynamicImage, f32)>,
}

fn record(
    mut context: RenderContext,
    mut capture: ResMut<Capture>,
    images: Res<RenderAssets<GpuImage>>,
    depth: Single<&ViewDepthStencilTexture>,
) -> Result {
    let Capture { engine, target, pictures, distances, finished } = &mut *capture;
    let Some(color) = images.get(&*target) else { return Ok(()) };
    // Bevy's depth is reversed, and has no far plane.
    let pick =
        Pick::at(WIDTH / 2, HEIGHT / 2).distance(ClipPlanes::perspective(f32::INFINITY, NEAR));
    let encoder = context.command_encoder();
    let picture =
        pictures.push(engine.record_fetch(encoder, &*color.texture_view, &Screenshot::new())?)?;
    let distance = distances.push(engine.record_fetch(encoder, &**depth.texture(), &pick)?)?;
    if let Some((picture, distance)) = picture.zip(distance) {
        // Rendering runs a frame behind, so at the very end nobody is listening.
        let _ = finished.send((picture, distance));
    }
    Ok(())
}

/// How far the cube's front is from the camera.
fn distance_in(frame: u32) -> f32 {
    3.0 + 0.05 * frame.min(4 * FRAMES) as f32
}

fn move_cube(mut cube: Single<&mut Transform, With<Mesh3d>>, frame: Res<FrameCount>) {
    cube.translation.z = -distance_in(frame.0) - 0.5;
}

fn spawn_scene(world: &mut World) -> Handle<Image> {
    let image = Image::new_target_texture(WIDTH, HEIGHT, TextureFormat::Rgba8UnormSrgb, None);
    let target = world.add_asset(image);
    // The default of four samples is fine, but the depth needs a usage that lets it be read.
    let depth_usages = TextureUsages::RENDER_ATTACHMENT | TextureUsages::TEXTURE_BINDING;
    world.spawn((
        Camera3d { depth_texture_usages: depth_usages.into(), ..default() },
        Projection::Perspective(PerspectiveProjection { near: NEAR, ..default() }),
        RenderTarget::from(target.clone()),
        Tonemapping::None,
        DebandDither::Disabled,
    ));
    let color = |[r, g, b]: [u8; 3]| Color::srgb_u8(r, g, b);
    let material = StandardMaterial { base_color: color(ORANGE), unlit: true, ..default() };
    let cube = (
        Mesh3d(world.add_asset(Cuboid::default())),
        MeshMaterial3d::<StandardMaterial>(world.add_asset(material)),
    );
    world.spawn(cube);
    world.insert_resource(ClearColor(color(NAVY)));
    target
}

fn main() -> Result {
    let mut app = App::new();
    let windows =
        WindowPlugin { primary_window: None, exit_condition: ExitCondition::DontExit, ..default() };
    let rendering = RenderPlugin { synchronous_pipeline_compilation: true, ..default() };
    app.add_plugins(DefaultPlugins.set(windows).set(rendering)).add_systems(Update, move_cube);
    app.finish();

    let target = spawn_scene(app.world_mut());
    let (device, queue) =
        (app.world().resource::<RenderDevice>(), app.world().resource::<RenderQueue>());
    let (engine, (finished, captured)) = (Engine::new(device.wgpu_device(), queue), channel());
    app.sub_app_mut(RenderApp)
        .insert_resource(Capture {
            engine,
            target,
            pictures: InFlight::new(3),
            distances: InFlight::new(3),
            finished,
        })
        .add_systems(
            RenderGraph,
            record.after(RenderGraphSystems::Render).before(RenderGraphSystems::Submit),
        );
    app.cleanup();

    // The cube appears once its mesh and pipeline are ready.
    let mut frames = Vec::new();
    for _ in 0..3 * FRAMES {
        app.update();
        frames.extend(captured.try_iter().filter(|(_, distance)| distance.is_finite()));
    }
    check(frames.get(..FRAMES as usize).ok_or("too few frames were captured")?);
    println!("bevy: {FRAMES} consecutive frames have the right colours and distance");
    Ok(())
}

fn check(frames: &[(DynamicImage, f32)]) {
    let is_close =
        |found: &[u8], wanted: [u8; 3]| found.iter().zip(wanted).all(|(a, b)| a.abs_diff(b) <= 1);
    let is_at = |frame, distance: f32| (distance_in(frame) - distance).abs() < 1e-3;
    let first = (0..FRAMES).find(|&frame| is_at(frame, frames[0].1));
    for ((picture, distance), frame) in frames.iter().zip(first.expect("the first is wrong")..) {
        let (pixels, centre) = (picture.as_bytes(), 3 * (HEIGHT / 2 * WIDTH + WIDTH / 2) as usize);
        assert!(is_close(pixels, NAVY) && is_close(&pixels[centre..], ORANGE), "frame {frame}");
        assert!(is_at(frame, *distance), "frame {frame} has the distance {distance}");
    }
}
