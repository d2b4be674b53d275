//! Captures a Bevy camera's target in every frame, and picks the depth at its centre.
//!
//! One system records both reads behind the frame's passes. Another takes the results that have
//! arrived, so the render schedule never waits. A cube moves away from the camera, and each
//! captured frame must show it where it was in that frame.

use std::{
    collections::VecDeque,
    sync::mpsc::{Sender, channel},
    time::Duration,
};

use bevy::{
    camera::RenderTarget,
    core_pipeline::tonemapping::{DebandDither, Tonemapping},
    diagnostic::FrameCount,
    prelude::*,
    render::{
        Render, RenderApp, RenderPlugin, RenderSystems,
        render_asset::RenderAssets,
        render_resource::{TextureFormat, TextureUsages},
        renderer::{RenderContext, RenderDevice, RenderGraph, RenderGraphSystems, RenderQueue},
        texture::GpuImage,
        view::ViewDepthStencilTexture,
    },
    window::ExitCondition,
};
use pixfer::{Engine, Format, Read, Ticket, Type};

const WIDTH: u32 = 320;
const HEIGHT: u32 = 180;
const FRAMES: u32 = 60;
const NEAR: f32 = 0.1;
const ORANGE: [u8; 3] = [255, 128, 0];
const NAVY: [u8; 3] = [0, 0, 96];

/// A frame's RGB bytes, and the depth at its centre.
type Captured = (Vec<u8>, f32);

#[derive(Resource)]
struct Capture {
    engine: Engine,
    target: Handle<Image>,
    /// The tickets of each frame, oldest first.
    in_flight: VecDeque<[Ticket; 2]>,
    finished: Sender<Captured>,
}

fn record(
    mut context: RenderContext,
    mut capture: ResMut<Capture>,
    images: Res<RenderAssets<GpuImage>>,
    depth: Single<&ViewDepthStencilTexture>,
) -> Result {
    let Some(color) = images.get(&capture.target) else { return Ok(()) };
    let (engine, encoder) = (&capture.engine, context.command_encoder());
    let centre = pixfer::Rect::new(WIDTH as i32 / 2, HEIGHT as i32 / 2, 1, 1);
    let pick = Read::new(Format::DepthComponent, Type::Float).rect(centre);
    let tickets = [
        engine.record_read(encoder, &*color.texture_view, &Read::frame(Format::Rgb))?,
        engine.record_read(encoder, &**depth.texture(), &pick)?,
    ];
    capture.in_flight.push_back(tickets);
    Ok(())
}

fn collect(mut capture: ResMut<Capture>) -> Result {
    while let Some([color, depth]) = capture.in_flight.front_mut()
        && let Some(depth) = depth.try_wait()?
    {
        // The colours were recorded first, so they have arrived too.
        let color = color.wait(Duration::from_secs(1))?;
        let depth = f32::from_le_bytes(depth.bytes().try_into()?);
        // Rendering runs a frame behind, so at the very end nobody is listening.
        let _ = capture.finished.send((color.bytes().to_vec(), depth));
        capture.in_flight.pop_front();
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
        .insert_resource(Capture { engine, target, in_flight: VecDeque::new(), finished })
        .add_systems(
            RenderGraph,
            record.after(RenderGraphSystems::Render).before(RenderGraphSystems::Submit),
        )
        .add_systems(Render, collect.after(RenderSystems::Render));
    app.cleanup();

    // The cube appears once its mesh and pipeline are ready.
    let mut frames: Vec<Captured> = Vec::new();
    for _ in 0..3 * FRAMES {
        app.update();
        frames.extend(captured.try_iter().filter(|(_, depth)| *depth > 0.0));
    }
    check(frames.get(..FRAMES as usize).ok_or("too few frames were captured")?);
    println!("bevy: {FRAMES} consecutive frames have the right colours and depth");
    Ok(())
}

fn check(frames: &[Captured]) {
    let is_close =
        |found: &[u8], wanted: [u8; 3]| found.iter().zip(wanted).all(|(a, b)| a.abs_diff(b) <= 1);
    // Bevy's depth is the near plane's distance over the pixel's.
    let first = (0..FRAMES).find(|&frame| (distance_in(frame) - NEAR / frames[0].1).abs() < 1e-3);
    for ((pixels, depth), frame) in frames.iter().zip(first.expect("the first depth is wrong")..) {
        let centre = 3 * (HEIGHT / 2 * WIDTH + WIDTH / 2) as usize;
        assert!(is_close(pixels, NAVY) && is_close(&pixels[centre..], ORANGE), "frame {frame}");
        assert!(
            (NEAR / depth - distance_in(frame)).abs() < 1e-3,
            "frame {frame} has depth {depth}"
        );
    }
}
