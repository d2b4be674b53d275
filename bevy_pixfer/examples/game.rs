//! A small game that records itself to `play.mp4`. Only four lines are about that.
//!
//! Space pauses it, S saves `shot.png` and `depth.exr`, H switches HDR, and Escape quits.

use bevy::{camera::Hdr, core_pipeline::tonemapping::Tonemapping, prelude::*};
use bevy_pixfer::{Capture, PixferPlugin, Recording};

fn main() -> AppExit {
    let window = Window { title: "bevy_pixfer".into(), resolution: (480, 270).into(), ..default() };
    App::new()
        .add_plugins(DefaultPlugins.set(WindowPlugin { primary_window: Some(window), ..default() }))
        .add_plugins(PixferPlugin)
        .add_systems(Startup, spawn_scene)
        .add_systems(Update, (turn_cube, follow_keys))
        .run()
}

fn spawn_scene(
    mut commands: Commands,
    mut meshes: ResMut<Assets<Mesh>>,
    mut materials: ResMut<Assets<StandardMaterial>>,
) {
    commands.spawn((
        Camera3d::default(),
        Tonemapping::AcesFitted,
        Transform::from_xyz(0.0, 1.5, 3.0).looking_at(Vec3::ZERO, Vec3::Y),
        Recording::to("play.mp4"),
    ));
    commands.spawn((
        DirectionalLight::default(),
        Transform::from_xyz(1.0, 3.0, 2.0).looking_at(Vec3::ZERO, Vec3::Y),
    ));
    commands.spawn((
        Mesh3d(meshes.add(Cuboid::default())),
        MeshMaterial3d(materials.add(Color::srgb(0.9, 0.4, 0.1))),
    ));
    let health_bar =
        Node { width: percent(60), height: px(20), margin: px(12).into(), ..default() };
    commands.spawn((health_bar, BackgroundColor(Color::srgba(0.1, 0.8, 0.3, 0.7))));
}

fn turn_cube(mut cube: Single<&mut Transform, With<Mesh3d>>, time: Res<Time>) {
    cube.rotation = Quat::from_rotation_y(time.elapsed_secs());
}

fn follow_keys(
    keys: Res<ButtonInput<KeyCode>>,
    camera: Single<(Entity, Has<Hdr>), With<Camera>>,
    mut time: ResMut<Time<Virtual>>,
    mut commands: Commands,
) {
    let (camera, is_hdr) = *camera;
    for key in keys.get_just_pressed() {
        match key {
            KeyCode::KeyS => {
                _ = commands
                    .entity(camera)
                    .insert((Capture::to("shot.png"), Capture::depth_to("depth.exr")))
            }
            KeyCode::KeyH if is_hdr => _ = commands.entity(camera).remove::<Hdr>(),
            KeyCode::KeyH => _ = commands.entity(camera).insert(Hdr),
            KeyCode::Space if time.is_paused() => time.unpause(),
            KeyCode::Space => time.pause(),
            KeyCode::Escape => _ = commands.write_message(AppExit::Success),
            _ => {}
        }
    }
}
