//! A GIF of a rendered scene, beside ffmpeg's `palettegen` with `paletteuse`.

use std::{path::Path, process::Command};

use anyhow::{Context, Result, ensure};
use pixfer::{
    Engine, Screenshot,
    image::ColorType,
    video::{Ffmpeg, VideoFile},
};

use crate::{Target, judge, spheres::Renderer, take_turns};

const SIZE: [u32; 2] = [1280, 720];
const RATE: u32 = 25;
const FRAMES: u16 = 25;

/// Both start from the same file of raw frames.
pub fn run(engine: &Engine) -> Result<()> {
    let folder = tempfile::tempdir()?;
    let [raw, ours, theirs] =
        ["frames.rgb", "ours.gif", "theirs.gif"].map(|name| folder.path().join(name));
    let frames = render(engine)?;
    std::fs::write(&raw, &frames)?;
    let by_pixfer = || -> Result<()> {
        let mut file = VideoFile::of_pictures(&ours, ColorType::Rgb8, SIZE, RATE, &Ffmpeg::new())?;
        std::fs::read(&raw)?
            .chunks(frames.len() / usize::from(FRAMES))
            .try_for_each(|frame| file.write(frame))?;
        Ok(file.finish()?)
    };
    let input = format!("-f rawvideo -pix_fmt rgb24 -s {}x{} -framerate {RATE}", SIZE[0], SIZE[1]);
    let by_ffmpeg = || {
        ffmpeg(&input, &raw, "-lavfi split[a][b];[a]palettegen[p];[b][p]paletteuse", &theirs)
            .map(drop)
    };
    let times = take_turns(2, |turn| if turn == 0 { by_pixfer() } else { by_ffmpeg() })?;

    println!("\n{FRAMES} frames of {}x{} as a GIF", SIZE[0], SIZE[1]);
    let mut results = Vec::new();
    for ((name, file), time) in [("pixfer", &ours), ("ffmpeg", &theirs)].into_iter().zip(&times) {
        let (bytes, psnr) = (std::fs::metadata(file)?.len(), psnr(file, &frames)?);
        println!("{name:<25}{time:9.0} ms{bytes:>10} bytes{psnr:7.1} dB");
        results.push((bytes as f64, psnr));
    }
    judge("GIF: time / ffmpeg's", Some(times[0] / times[1]), Target::AtMost(1.0));
    judge("GIF: size / ffmpeg's", Some(results[0].0 / results[1].0), Target::AtMost(1.3));
    judge(
        "GIF: PSNR less ffmpeg's, in dB",
        Some(results[0].1 - results[1].1),
        Target::AtLeast(-1.0),
    );
    Ok(())
}

fn render(engine: &Engine) -> Result<Vec<u8>> {
    let (device, queue) = engine.device().zip(engine.queue()).context("there is no device")?;
    let (renderer, mut frames) = (Renderer::new(device, SIZE[0], SIZE[1]), Vec::new());
    for frame in 0..FRAMES {
        let mut encoder = device.create_command_encoder(&Default::default());
        renderer.render(queue, &mut encoder, f32::from(frame) / RATE as f32);
        queue.submit([encoder.finish()]);
        frames.extend(engine.fetch(&renderer.color, &Screenshot::new())?.as_bytes());
    }
    Ok(frames)
}

/// Runs ffmpeg, and gives its standard output.
fn ffmpeg(
    input_options: &str,
    input: &Path,
    output_options: &str,
    output: &Path,
) -> Result<Vec<u8>> {
    let mut command = Command::new("ffmpeg");
    command
        .args(["-nostdin", "-y", "-v", "error"])
        .args(input_options.split_whitespace())
        .arg("-i")
        .arg(input);
    let ran = command
        .args(output_options.split(' '))
        .arg(output)
        .output()
        .context("cannot run ffmpeg")?;
    ensure!(ran.status.success(), "{}", String::from_utf8_lossy(&ran.stderr));
    Ok(ran.stdout)
}

fn psnr(gif: &Path, frames: &[u8]) -> Result<f64> {
    let shown = ffmpeg("", gif, "-pix_fmt rgb24 -f rawvideo", Path::new("-"))?;
    ensure!(shown.len() == frames.len(), "{} has another number of frames", gif.display());
    let squares: f64 =
        shown.iter().zip(frames).map(|(a, b)| f64::from(a.abs_diff(*b)).powi(2)).sum();
    Ok(10.0 * (255.0 * 255.0 * frames.len() as f64 / squares).log10())
}
