//! Renders a scene with no window, saves its colour and depth, and picks one depth.
//!
//! `cargo run --example scene -- [FOLDER]` writes `scene.png` and `scene-depth.png`.

mod common;

use std::path::PathBuf;

use pixfer::{Engine, Format, Origin, Read, Rect, Type};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = PathBuf::from(std::env::args().nth(1).unwrap_or_default());
    // An application has its own device, and calls `Engine::new(&device, &queue)`.
    let engine = Engine::headless()?;
    let (device, queue) = engine.device().zip(engine.queue()).ok_or("no device")?;

    let renderer = common::Renderer::new(device, 480, 270);
    let mut encoder = device.create_command_encoder(&Default::default());
    renderer.render(queue, &mut encoder, 0.0);
    queue.submit([encoder.finish()]);

    engine.read_image(&renderer.color)?.save(folder.join("scene.png"))?;
    let depth = Read::new(Format::DepthComponent, Type::UnsignedShort);
    engine.read_image_with(&renderer.depth, &depth)?.save(folder.join("scene-depth.png"))?;

    let pick = Read::new(Format::DepthComponent, Type::Float).origin(Origin::TopLeft);
    let mut picked = [0; 4];
    engine.read_into(&renderer.depth, &pick.rect(Rect::new(130, 130, 1, 1)), &mut picked)?;
    println!(
        "wrote scene.png and scene-depth.png; depth at (130, 130): {}",
        f32::from_le_bytes(picked)
    );
    Ok(())
}
