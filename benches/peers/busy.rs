//! Conversions on the host, with helper threads and without, while the cores are idle and busy.

use std::{
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    time::{Duration, Instant},
};

use anyhow::Result;
use pixfer::{Engine, Format, Raster, Read, Transfer, wgpu::TextureFormat};

use crate::{Target::AtMost, judge};

const SIZES: [[u32; 2]; 5] = [[256, 144], [640, 360], [1280, 720], [1920, 1080], [3840, 2160]];
const ROUNDS: u32 = 5;
const TURN: Duration = Duration::from_millis(150);

pub fn run() -> Result<()> {
    let title = "mean ms of a conversion to RGB, scaled";
    println!("\n{title:<45}{:>12}{:>12}{:>8}", "helpers", "one thread", "ratio");
    let ratios = |load| SIZES.iter().map(|&size| race(load, size)).collect::<Result<Vec<_>>>();
    ratios("idle cores")?;
    let is_done = AtomicBool::new(false);
    let busy = crossbeam_utils::thread::scope(|scope| {
        for _ in 0..std::thread::available_parallelism()?.get() {
            scope.spawn(|_| {
                while !is_done.load(Relaxed) {
                    std::hint::spin_loop();
                }
            });
        }
        let ratios = ratios("a spinning thread on each core");
        is_done.store(true, Relaxed);
        ratios
    })
    .unwrap()?;
    let worst = busy.into_iter().reduce(f64::max);
    judge("helpers / one thread on busy cores, worst", worst, AtMost(1.3));
    Ok(())
}

/// The ratio of mean times. It is the rare long waits that matter here, which a median would hide.
fn race(load: &str, [width, height]: [u32; 2]) -> Result<f64> {
    let texels = vec![100; (4 * width * height) as usize];
    let raster = Raster::host(TextureFormat::Bgra8Unorm, width, height, texels)?;
    let read = Read::frame(Format::Rgb).transfer(Transfer::new().scale([0.5; 4]));
    let (engine, mut memory) = (Engine::host(), vec![0; (3 * width * height) as usize]);
    let mut turn = || -> Result<f64> {
        let (start, mut calls) = (Instant::now(), 0);
        while start.elapsed() < TURN {
            engine.read_into(&raster, &read, &mut memory)?;
            calls += 1;
        }
        Ok(f64::from(calls) / start.elapsed().as_secs_f64())
    };
    // A worker of any rayon pool converts alone.
    let alone = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
    let mut rates = [0.0; 2];
    for _ in 0..ROUNDS {
        rates[0] += turn()?;
        rates[1] += alone.install(&mut turn)?;
    }
    let [shared, single] = rates.map(|rate| 1e3 * f64::from(ROUNDS) / rate);
    let name = format!("{width}x{height}, {load}");
    println!("{name:<45}{shared:12.3}{single:12.3}{:8.2}", shared / single);
    Ok(shared / single)
}
