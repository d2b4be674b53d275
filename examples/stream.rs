//! Captures video with three reads in flight, so that rendering never waits for a readback.
//!
//! `cargo run --example stream -- [FOLDER]` writes `stream.rgb`, which
//! `ffplay -f rawvideo -pixel_format rgb24 -video_size 480x270 stream.rgb` plays.

mod common;

use std::{
    collections::VecDeque,
    error::Error,
    fs::File,
    io::{BufWriter, Write},
    path::PathBuf,
    time::Duration,
};

use pixfer::{Engine, Format, Read, Ticket};

const FRAMES: u16 = 60;
const IN_FLIGHT: usize = 3;

fn main() -> Result<(), Box<dyn Error>> {
    let folder = PathBuf::from(std::env::args().nth(1).unwrap_or_default());
    let engine = Engine::headless()?;
    let (device, queue) = engine.device().zip(engine.queue()).ok_or("no device")?;
    let renderer = common::Renderer::new(device, 480, 270);
    let mut video = BufWriter::new(File::create(folder.join("stream.rgb"))?);

    let read = Read::frame(Format::Rgb);
    engine.warm(&renderer.color, &read)?;
    let mut tickets = VecDeque::new();
    for frame in 0..FRAMES {
        if tickets.len() == IN_FLIGHT {
            tickets.drain(..1).try_for_each(|oldest| write_frame(oldest, &mut video))?;
        }
        let mut encoder = device.create_command_encoder(&Default::default());
        renderer.render(queue, &mut encoder, f32::from(frame) / 30.0);
        tickets.push_back(engine.record_read(&mut encoder, &renderer.color, &read)?);
        queue.submit([encoder.finish()]);
    }
    tickets.into_iter().try_for_each(|ticket| write_frame(ticket, &mut video))?;
    video.flush()?;

    println!(
        "wrote {FRAMES} frames to stream.rgb through {} buffers",
        engine.counters().buffers_created
    );
    Ok(())
}

fn write_frame(mut ticket: Ticket, video: &mut impl Write) -> Result<(), Box<dyn Error>> {
    let frame = ticket.wait(Duration::from_secs(10))?;
    Ok(frame.rows().try_for_each(|row| video.write_all(row))?)
}
