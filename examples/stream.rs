//! Records an animation with no window.
//!
//! `cargo run --example stream -- [FOLDER]` writes `stream.mp4`, for which it needs ffmpeg.

mod common;

use std::path::PathBuf;

use pixfer::{Engine, Video};

fn main() -> anyhow::Result<()> {
    let path = PathBuf::from(std::env::args().nth(1).unwrap_or_default()).join("stream.mp4");
    let engine = Engine::headless()?;
    let (device, queue) = engine.device().zip(engine.queue()).expect("it has a device");
    let renderer = common::Renderer::new(device, 480, 270);

    let mut video = Video::create(&engine, &path, [480, 270], 30)?;
    for frame in 0..60_u16 {
        let mut encoder = device.create_command_encoder(&Default::default());
        renderer.render(queue, &mut encoder, f32::from(frame) / 30.0);
        video.record(&mut encoder, &renderer.color)?;
        queue.submit([encoder.finish()]);
    }
    println!("wrote {} frames to {}", video.finish()?.written, path.display());
    Ok(())
}
