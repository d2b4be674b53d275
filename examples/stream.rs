//! Records an animation through ffmpeg, with three frames in flight so that rendering never waits
//! for a readback.
//!
//! `cargo run --example stream -- [FOLDER]` writes `stream.mp4`. Without ffmpeg it writes the raw
//! frames to `stream.nv12`.

mod common;

use std::{
    collections::VecDeque,
    error::Error,
    fs::{self, File},
    io::{self, BufWriter, Write},
    path::{Path, PathBuf},
    process::{Child, Command, Stdio},
    time::Duration,
};

use pixfer::{Engine, Ticket, Yuv, YuvReadback};

const FRAMES: u16 = 60;
const IN_FLIGHT: usize = 3;
const WIDTH: u32 = 480;
const HEIGHT: u32 = 270;

fn main() -> Result<(), Box<dyn Error>> {
    let folder = PathBuf::from(std::env::args().nth(1).unwrap_or_default());
    let (engine, unfinished) = (Engine::headless()?, folder.join("stream.part"));
    let name = match start_ffmpeg(&unfinished) {
        Ok(mut ffmpeg) => {
            record(&engine, ffmpeg.stdin.take().ok_or("no pipe")?)?;
            ffmpeg.wait()?.success().then_some("stream.mp4").ok_or("ffmpeg failed")?
        }
        Err(error) => {
            eprintln!("ffmpeg did not start ({error}), so the frames stay raw");
            record(&engine, File::create(&unfinished)?).map(|()| "stream.nv12")?
        }
    };
    fs::rename(unfinished, folder.join(name))?;
    println!(
        "wrote {FRAMES} frames to {name} through {} buffers",
        engine.counters().buffers_created
    );
    Ok(())
}

fn record(engine: &Engine, video: impl Write) -> Result<(), Box<dyn Error>> {
    let (device, queue) = engine.device().zip(engine.queue()).ok_or("no device")?;
    let renderer = common::Renderer::new(device, WIDTH, HEIGHT);
    let (mut video, mut tickets) = (BufWriter::new(video), VecDeque::new());
    for frame in 0..FRAMES {
        if tickets.len() == IN_FLIGHT {
            tickets.drain(..1).try_for_each(|oldest| write_frame(oldest, &mut video))?;
        }
        let mut encoder = device.create_command_encoder(&Default::default());
        renderer.render(queue, &mut encoder, f32::from(frame) / 30.0);
        tickets.push_back(engine.record_read_yuv(&mut encoder, &renderer.color, &Yuv::nv12())?);
        queue.submit([encoder.finish()]);
    }
    tickets.into_iter().try_for_each(|ticket| write_frame(ticket, &mut video))?;
    Ok(video.flush()?)
}

fn write_frame(
    mut ticket: Ticket<YuvReadback>,
    video: &mut impl Write,
) -> Result<(), Box<dyn Error>> {
    let frame = ticket.wait(Duration::from_secs(10))?;
    Ok(frame.rows().try_for_each(|row| video.write_all(row))?)
}

/// Raw frames say nothing of themselves, so ffmpeg is told what `Yuv::nv12` means, and passes that
/// on.
fn start_ffmpeg(path: &Path) -> io::Result<Child> {
    let frames =
        format!("-f rawvideo -pixel_format nv12 -video_size {WIDTH}x{HEIGHT} -framerate 30");
    let meaning =
        "-colorspace bt709 -color_primaries bt709 -color_trc iec61966-2-1 -color_range tv";
    let arguments =
        format!("-v error -y {frames} {meaning} -i - -pix_fmt yuv420p {meaning} -f mp4");
    Command::new("ffmpeg").args(arguments.split(' ')).arg(path).stdin(Stdio::piped()).spawn()
}
