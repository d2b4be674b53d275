//! The plugin in apps that have no window. They need an adapter, and fail without one.

use std::{
    path::Path,
    process::ExitCode,
    time::{Duration, Instant},
};

use bevy::{
    camera::{Hdr, RenderTarget, Viewport},
    core_pipeline::tonemapping::{DebandDither, Tonemapping},
    log::LogPlugin,
    prelude::*,
    render::{RenderPlugin, render_resource::TextureFormat, settings::WgpuSettings},
    window::ExitCondition,
    winit::WinitPlugin,
};
use bevy_pixfer::{Capture, Error, Failed, PixferPlugin, Recording, Saved};
use libtest_mimic::{Arguments, Trial};
use pixfer::{bytemuck, compare::Dump, image};

const ORANGE: [u8; 3] = [255, 128, 0];
const NAVY: [u8; 3] = [0, 0, 96];

#[derive(Resource, Default)]
struct Outcomes {
    saved: Vec<Saved>,
    failed: Vec<Failed>,
}

/// An orange cube whose front is 3 from the origin.
fn scene(rendering: RenderPlugin) -> App {
    let windows =
        WindowPlugin { primary_window: None, exit_condition: ExitCondition::DontExit, ..default() };
    let mut app = App::new();
    app.add_plugins(
        DefaultPlugins.set(windows).set(rendering).disable::<WinitPlugin>().disable::<LogPlugin>(),
    )
    .add_plugins(PixferPlugin)
    .init_resource::<Outcomes>()
    .insert_resource(ClearColor(Color::srgb_u8(NAVY[0], NAVY[1], NAVY[2])))
    .add_observer(|saved: On<Saved>, mut all: ResMut<Outcomes>| {
        all.saved.push(saved.event().clone())
    })
    .add_observer(|failed: On<Failed>, mut all: ResMut<Outcomes>| {
        all.failed.push(failed.event().clone())
    });
    app.finish();
    app.cleanup();
    let world = app.world_mut();
    let material = StandardMaterial {
        base_color: Color::srgb_u8(ORANGE[0], ORANGE[1], ORANGE[2]),
        unlit: true,
        ..default()
    };
    let (mesh, material) =
        (world.add_asset(Cuboid::default()), world.add_asset::<StandardMaterial>(material));
    world.spawn((Mesh3d(mesh), MeshMaterial3d(material), Transform::from_xyz(0.0, 0.0, -3.5)));
    app
}

fn target(app: &mut App, format: TextureFormat) -> RenderTarget {
    app.world_mut().add_asset::<Image>(Image::new_target_texture(96, 64, format, None)).into()
}

fn camera(app: &mut App, extras: impl Bundle) -> Entity {
    app.world_mut()
        .spawn((Camera3d::default(), Tonemapping::Linear, DebandDither::Disabled, extras))
        .id()
}

/// Updates until there have been so many outcomes in all.
fn outcomes(app: &mut App, count: usize) -> &Outcomes {
    let (start, so_far) = (Instant::now(), |all: &Outcomes| all.saved.len() + all.failed.len());
    while so_far(app.world().resource()) < count {
        assert!(start.elapsed() < Duration::from_secs(300), "an outcome never came");
        app.update();
    }
    app.world().resource()
}

#[track_caller]
fn assert_shows_the_cube(path: &Path, size: (u32, u32)) {
    let picture = image::open(path).unwrap().into_rgb8();
    assert_eq!(picture.dimensions(), size, "{}", path.display());
    for (found, wanted) in
        [(picture[(0, 0)].0, NAVY), (picture[(size.0 / 2, size.1 / 2)].0, ORANGE)]
    {
        assert!(
            found.iter().zip(wanted).all(|(a, b)| a.abs_diff(b) <= 2),
            "{}: {found:?}",
            path.display()
        );
    }
}

fn distances(path: &Path) -> Vec<f32> {
    bytemuck::pod_collect_to_vec(Dump::load(path).unwrap().as_floats().unwrap().bytes())
}

fn every_kind_of_camera_is_captured_from_its_start(folder: &Path) {
    let mut app = scene(default());
    let both = |name: &str| {
        (
            Capture::to(folder.join(name).with_extension("png")),
            Capture::depth_to(folder.join(name).with_extension("exr")),
        )
    };
    let formats = [
        TextureFormat::Rgba8UnormSrgb,
        TextureFormat::Rgba16Float,
        TextureFormat::Rgba8Unorm,
        TextureFormat::Bgra8UnormSrgb,
    ];
    let [plain, float, linear, shared] = formats.map(|format| target(&mut app, format));
    let first = camera(&mut app, (plain, Msaa::Off, both("plain")));
    app.world_mut().entity_mut(first).insert(Capture::depth_to(folder.join("millimetres.png")));
    camera(&mut app, (float, Hdr, Msaa::Sample4, both("hdr")));
    camera(&mut app, (linear, Msaa::Off, both("linear")));
    for (order, name, back) in [(0, "left", 0.0), (1, "right", 1.0)] {
        let viewport = Viewport {
            physical_position: UVec2::new(48 * order, 0),
            physical_size: UVec2::new(48, 64),
            ..default()
        };
        let settings = Camera { order: order as isize, viewport: Some(viewport), ..default() };
        camera(
            &mut app,
            (shared.clone(), settings, Transform::from_xyz(0.0, 0.0, back), both(name)),
        );
    }
    let all = outcomes(&mut app, 11);
    assert!(all.failed.is_empty(), "{:?}", all.failed);
    for (name, width, distance) in [
        ("plain", 96, 3.0),
        ("hdr", 96, 3.0),
        ("linear", 96, 3.0),
        ("left", 48, 3.0),
        ("right", 48, 4.0),
    ] {
        assert_shows_the_cube(&folder.join(name).with_extension("png"), (width, 64));
        let found = distances(&folder.join(name).with_extension("exr"));
        assert_eq!((found.len(), found[0]), (width as usize * 64, f32::INFINITY), "{name}");
        assert!((found[(32 * width + width / 2) as usize] - distance).abs() < 1e-3, "{name}");
    }
    let millimetres = image::open(folder.join("millimetres.png")).unwrap().into_luma16();
    assert_eq!([millimetres[(0, 0)].0, millimetres[(48, 32)].0], [[0], [3000]]);
    assert!(app.world().get::<Capture>(first).is_none());
}

fn a_stepped_clock_gives_one_frame_for_each_update(folder: &Path) {
    let mut app = scene(default());
    let [first, second] = [(); 2].map(|()| target(&mut app, TextureFormat::Rgba8UnormSrgb));
    let stepped = |name: &str, rate: u32| Recording::to(folder.join(name)).rate(rate).stepped();
    let cameras = [
        camera(&mut app, (first, stepped("%02d.png", 10))),
        camera(&mut app, (second, stepped("slow.apng", 5))),
    ];
    let elapsed = |app: &App| app.world().resource::<Time>().elapsed();
    while elapsed(&app) < Duration::from_secs(2) {
        app.update();
    }
    assert_eq!(
        (elapsed(&app), app.world().resource::<Time>().delta()),
        (Duration::from_secs(2), Duration::from_millis(100))
    );
    cameras
        .into_iter()
        .for_each(|camera| _ = app.world_mut().entity_mut(camera).remove::<Recording>());
    let all = outcomes(&mut app, 2);
    let counts = cameras.map(|camera| {
        all.saved.iter().find(|saved| saved.entity == camera).unwrap().frames.unwrap()
    });
    // The frame at time 0 is there if the camera became ready while that frame was rendered.
    assert!(
        (20..=21).contains(&counts[0].written) && (10..=11).contains(&counts[1].written),
        "{counts:?}"
    );
    assert!(counts.iter().all(|counts| (counts.repeated, counts.dropped) == (0, 0)), "{counts:?}");
    assert_shows_the_cube(&folder.join("00.png"), (96, 64));
}

fn exiting_finishes_every_file(folder: &Path) {
    let mut app = scene(default());
    let target = target(&mut app, TextureFormat::Rgba8UnormSrgb);
    let camera = camera(
        &mut app,
        (target, Recording::to(folder.join("play.y4m")), Capture::to(folder.join("first.png"))),
    );
    outcomes(&mut app, 1);
    app.world_mut().entity_mut(camera).insert(Capture::to(folder.join("last.png")));
    app.world_mut().write_message(AppExit::Success);
    app.update();
    drop(app);
    let mut names: Vec<_> =
        folder.read_dir().unwrap().map(|entry| entry.unwrap().file_name()).collect();
    names.sort();
    assert_eq!(names, ["first.png", "last.png", "play.y4m"]);
    assert_shows_the_cube(&folder.join("last.png"), (96, 64));
}

fn mistakes_come_back_as_events(folder: &Path) {
    let mut app = scene(default());
    let [first, second] = [(); 2].map(|()| target(&mut app, TextureFormat::Rgba8UnormSrgb));
    let misnamed = camera(
        &mut app,
        (first, Recording::to(folder.join("video.txt")), Capture::to(folder.join("picture.txt"))),
    );
    camera(&mut app, Capture::to(folder.join("windowless.png")));
    app.world_mut().spawn(Capture::to(folder.join("no camera.png")));
    app.world_mut().spawn((Camera2d, second, Capture::depth_to(folder.join("flat.exr"))));
    let all = outcomes(&mut app, 5);
    let error =
        |name| &all.failed.iter().find(|failed| failed.path.ends_with(name)).expect(name).error;
    assert!(matches!(
        [error("video.txt"), error("picture.txt")],
        [Error::Pixfer(_), Error::Pixfer(_)]
    ));
    assert_eq!(
        [error("windowless.png"), error("no camera.png"), error("flat.exr")],
        [&Error::NotRendered, &Error::NotRendered, &Error::NoDepth]
    );
    assert!(app.world().get::<Recording>(misnamed).is_none());
    assert_eq!(folder.read_dir().unwrap().count(), 0);
}

fn an_app_without_a_renderer_says_so(folder: &Path) {
    let mut app = scene(RenderPlugin {
        render_creation: WgpuSettings { backends: None, ..default() }.into(),
        ..default()
    });
    camera(
        &mut app,
        (Capture::to(folder.join("shot.png")), Recording::to(folder.join("play.gif"))),
    );
    let errors: Vec<_> =
        outcomes(&mut app, 2).failed.iter().map(|failed| failed.error.clone()).collect();
    assert_eq!(errors, [Error::NotRendered, Error::NotRendered]);
}

fn main() -> ExitCode {
    macro_rules! trials {
        ($($test:ident),*) => {
            vec![$(Trial::test(stringify!($test), || {
                $test(tempfile::tempdir()?.path());
                Ok(())
            })),*]
        };
    }
    let trials = trials![
        every_kind_of_camera_is_captured_from_its_start,
        a_stepped_clock_gives_one_frame_for_each_update,
        exiting_finishes_every_file,
        mistakes_come_back_as_events,
        an_app_without_a_renderer_says_so
    ];
    // Bevy's task pools are global, and its apps expect to have them to themselves.
    libtest_mimic::run(&Arguments { test_threads: Some(1), ..Arguments::from_args() }, trials)
        .exit_code()
}
