//! Renders a scene with no window, saves its colour and depth, and picks one distance.
//!
//! `cargo run --example scene -- [FOLDER]` writes `scene.png` and, in millimetres, `scene-depth.png`.

mod common;

use std::path::PathBuf;

use pixfer::{ClipPlanes, Depths, Engine, Pick, Screenshot};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = PathBuf::from(std::env::args().nth(1).unwrap_or_default());
    // An application has its own device, and calls `Engine::new(&device, &queue)`.
    let engine = Engine::headless()?;
    let (device, queue) = engine.device().zip(engine.queue()).ok_or("no device")?;

    let renderer = common::Renderer::new(device, 480, 270);
    let mut encoder = device.create_command_encoder(&Default::default());
    renderer.render(queue, &mut encoder, 0.0);
    queue.submit([encoder.finish()]);

    engine.fetch(&renderer.color, &Screenshot::new())?.save(folder.join("scene.png"))?;

    // Depth itself is nearly all white, so the picture shows distance, with the far plane as white.
    let [near, far] = common::CLIP_PLANES;
    let planes = ClipPlanes::perspective(near, far);
    engine
        .fetch(&renderer.depth, &Depths::millimetres(planes))?
        .save(folder.join("scene-depth.png"))?;

    let distance = engine.fetch(&renderer.depth, &Pick::at(130, 130).distance(planes))?;
    println!("wrote scene.png and scene-depth.png; the distance at (130, 130) is {distance}");
    Ok(())
}
