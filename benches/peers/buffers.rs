//! `Elements` beside a copy, a map and a memcpy by hand, and `Expected` beside numpy's `allclose`.

use std::{hint::black_box, process::Command};

use anyhow::{Context, Result, ensure};
use pixfer::{
    Elements, Engine,
    compare::Expected,
    wgpu::{self, BufferUsages as Usage, util::DeviceExt},
};

use crate::{Target, judge, take_turns};

const FLOATS: usize = 1 << 24;

/// It prints the median milliseconds for the same numbers that pixfer compares.
const ALLCLOSE: &str = "
import numpy, statistics, sys, timeit
expected = numpy.sqrt(numpy.arange(int(sys.argv[1]), dtype='f4'))
actual = (expected.view('u4') + (expected > 0)).view('f4')
assert numpy.allclose(actual, expected)
print(1e3 * statistics.median(timeit.repeat(lambda: numpy.allclose(actual, expected), number=1, repeat=9)))";

pub fn run(engine: &Engine) -> Result<()> {
    let (device, queue) = engine.device().zip(engine.queue()).context("there is no device")?;
    let filled = |contents: &[u8]| {
        device.create_buffer_init(&wgpu::util::BufferInitDescriptor {
            label: None,
            contents,
            usage: Usage::COPY_SRC,
        })
    };
    println!("\n{:<25}{:>9}{:>9}", "median ms for a buffer", "Elements", "ByHand");
    for size in [4 << 10, 64 << 10, 1 << 20, 16 << 20, 256 << 20] {
        let (buffer, usage) = (filled(&vec![1; size as usize]), Usage::COPY_DST | Usage::MAP_READ);
        let staging = device.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size,
            usage,
            mapped_at_creation: false,
        });
        let by_hand = || -> Result<Vec<u32>> {
            let mut encoder = device.create_command_encoder(&Default::default());
            encoder.copy_buffer_to_buffer(&buffer, 0, &staging, 0, size);
            queue.submit([encoder.finish()]);
            staging.map_async(wgpu::MapMode::Read, .., |_| {});
            device.poll(wgpu::PollType::wait_indefinitely())?;
            let words = bytemuck::cast_slice(&staging.get_mapped_range(..)?).to_vec();
            staging.unmap();
            Ok(words)
        };
        let read =
            |turn| if turn == 0 { Ok(engine.fetch(&buffer, &Elements::new())?) } else { by_hand() };
        ensure!(read(0)? == read(1)?, "the two read other bytes");
        let times = take_turns(2, |turn| read(turn).map(black_box).map(drop))?;
        let name = format!("{} KiB", size >> 10);
        println!("{name:<25}{:9.3}{:9.3}", times[0], times[1]);
        judge(
            &format!("{name}: Elements / ByHand"),
            Some(times[0] / times[1]),
            Target::AtMost(1.1),
        );
    }

    // Nearly every value is one place off, so that no shortcut for equal bytes applies.
    let expected: Vec<f32> = (0..FLOATS).map(|n| (n as f32).sqrt()).collect();
    let actual: Vec<u32> =
        expected.iter().map(|value| value.to_bits() + u32::from(*value > 0.0)).collect();
    let (buffer, reference) = (
        filled(bytemuck::cast_slice(&actual)),
        Expected::values(&expected).relative(1e-5).absolute(1e-8),
    );
    let ours = take_turns(1, |_| {
        ensure!(reference.check(engine, &buffer)?.matches(), "the floats differ");
        Ok(())
    })?[0];
    let numpy = Command::new("python3").args(["-c", ALLCLOSE, &FLOATS.to_string()]).output();
    let theirs =
        numpy.ok().and_then(|ran| String::from_utf8_lossy(&ran.stdout).trim().parse::<f64>().ok());
    println!("\n{FLOATS} floats: Expected takes {ours:.1} ms with its readback");
    println!(
        "{}",
        theirs.map_or("numpy is left out, since python3 lacks it".into(), |ms| format!(
            "allclose takes {ms:.1} ms"
        ))
    );
    judge("Expected / allclose", theirs.map(|theirs| ours / theirs), Target::AtMost(1.0));
    Ok(())
}
