//! What a recorded read costs the render thread in a steady loop, beside the same commands written by
//! hand.
//!
//! The time is that of recording, of finishing the encoder, and of taking the result and letting go of
//! it. wgpu does most of its work for a command in `finish`. Submitting and waiting are left out, since
//! on a software driver they include the work itself.

use std::{
    hint::black_box,
    time::{Duration, Instant},
};

use anyhow::{Context, Result};
use pixfer::{
    Engine, Format, Pick, Read, Request, Transfer,
    wgpu::{self, BufferUsages as Usage, TextureFormat},
};

use crate::{
    FRAME, ROUNDS, TURN, Target, judge,
    kernel::Kernel,
    median_ms,
    workloads::{BIAS, SCALE},
};

const CAMERAS: usize = 32;
const CAMERA: [u32; 2] = [128, 128];

pub fn run(engine: &Engine) -> Result<()> {
    let (device, queue) = engine.device().zip(engine.queue()).context("there is no device")?;
    // A discrete GPU's choices are those of most applications, and they include the kernels.
    let engine = &Engine::for_device_type(device, queue, wgpu::DeviceType::DiscreteGpu)
        .with_blocking_compiles();
    let plain = Read::frame(Format::Rgba);
    let scaled = plain.clone().transfer(Transfer::new().scale([SCALE; 4]).bias([BIAS; 4]));
    let textures = |count, [width, height]: [u32; 2]| -> Result<Vec<_>> {
        let create = |_| engine.create_raster(TextureFormat::Rgba8Unorm, width, height);
        (0..count).map(|n| create(n)?.texture().cloned().context("there is no device")).collect()
    };
    let (frame, cameras) = (&textures(1, FRAME)?, &textures(CAMERAS, CAMERA)?);
    println!(
        "\n{:<34}{:>24}{:>24}",
        "render thread, µs for each read", "record, finish, take", "the same by hand"
    );
    for (name, textures) in [("1080p", frame), ("32 cameras", cameras)] {
        let copies =
            textures.iter().map(|texture| ByHand::copying(device, texture, texture.size()));
        race(&format!("{name}, a copy"), engine, (textures, &plain), copies.collect())?;
        let kernels = textures.iter().map(|texture| ByHand::converting(device, texture));
        race(&format!("{name}, a kernel"), engine, (textures, &scaled), kernels.collect())?;
    }
    let one_texel = ByHand::copying(device, &frame[0], wgpu::Extent3d::default());
    race("a pick", engine, (frame, &Pick::<[u8; 4]>::at(0, 0)), vec![one_texel])
}

/// The commands for one texture, with everything made once and kept.
struct ByHand {
    source: Source,
    staging: wgpu::Buffer,
}

enum Source {
    Texture(wgpu::Texture, wgpu::Extent3d),
    Kernel(Kernel),
}

impl ByHand {
    fn new(device: &wgpu::Device, source: Source, size: wgpu::Extent3d) -> Self {
        let staging = device.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size: u64::from(4 * size.width * size.height),
            usage: Usage::MAP_READ | Usage::COPY_DST,
            mapped_at_creation: false,
        });
        Self { source, staging }
    }

    fn copying(device: &wgpu::Device, texture: &wgpu::Texture, size: wgpu::Extent3d) -> Self {
        Self::new(device, Source::Texture(texture.clone(), size), size)
    }

    fn converting(device: &wgpu::Device, texture: &wgpu::Texture) -> Self {
        Self::new(
            device,
            Source::Kernel(Kernel::scale_bias(device, texture, Usage::COPY_SRC)),
            texture.size(),
        )
    }

    fn record(&self, encoder: &mut wgpu::CommandEncoder) {
        match &self.source {
            Source::Texture(texture, size) => {
                let bytes_per_row = (size.height > 1).then_some(4 * size.width);
                let layout = wgpu::TexelCopyBufferLayout { bytes_per_row, ..Default::default() };
                let to = wgpu::TexelCopyBufferInfo { buffer: &self.staging, layout };
                encoder.copy_texture_to_buffer(texture.as_image_copy(), to, *size);
            }
            Source::Kernel(kernel) => {
                kernel.dispatch(encoder);
                encoder.copy_buffer_to_buffer(&kernel.output, 0, &self.staging, 0, None);
            }
        }
        encoder.map_buffer_on_submit(&self.staging, wgpu::MapMode::Read, .., drop);
    }

    fn take(&self) -> Result<()> {
        drop(black_box(self.staging.get_mapped_range(..)?));
        self.staging.unmap();
        Ok(())
    }
}

/// The times of one frame's three phases.
fn frame<T>(
    engine: &Engine,
    record: impl FnOnce(&mut wgpu::CommandEncoder) -> Result<T>,
    take: impl FnOnce(T) -> Result<()>,
) -> Result<[Duration; 3]> {
    let (device, queue) = engine.device().zip(engine.queue()).context("there is no device")?;
    let mut encoder = device.create_command_encoder(&Default::default());
    let start = Instant::now();
    let pending = record(&mut encoder)?;
    let recorded = Instant::now();
    let commands = encoder.finish();
    let finished = Instant::now();
    queue.submit([commands]);
    device.poll(wgpu::PollType::wait_indefinitely())?;
    let arrived = Instant::now();
    take(pending)?;
    Ok([recorded - start, finished - recorded, arrived.elapsed()])
}

fn race<R: Request>(
    name: &str,
    engine: &Engine,
    (textures, request): (&[wgpu::Texture], &R),
    by_hand: Vec<ByHand>,
) -> Result<()> {
    let ours = || {
        let record = |encoder: &mut _| -> Result<Vec<_>> {
            textures
                .iter()
                .map(|texture| Ok(engine.record_fetch(encoder, texture, request)?))
                .collect()
        };
        frame(engine, record, |tickets| {
            tickets.into_iter().try_for_each(|mut ticket| {
                ticket.try_wait()?.map(drop).context("it has not arrived")
            })
        })
    };
    let theirs = || {
        let record = |encoder: &mut _| {
            by_hand.iter().for_each(|code| code.record(encoder));
            Ok(())
        };
        frame(engine, record, |()| by_hand.iter().try_for_each(ByHand::take))
    };
    let mut samples = [Vec::new(), Vec::new()];
    for _ in 0..ROUNDS {
        for (samples, contender) in samples.iter_mut().zip([&ours as &dyn Fn() -> _, &theirs]) {
            contender()?;
            let turn = Instant::now();
            while turn.elapsed() < TURN {
                samples.push(contender()?);
            }
        }
    }
    let [ours, theirs] = samples.map(|samples| {
        let phase = |n: usize| median_ms(samples.iter().map(|phases| phases[n]).collect());
        [0, 1, 2].map(|n| 1e3 * phase(n) / textures.len() as f64)
    });
    let cells = |phases: [f64; 3]| phases.map(|time| format!("{time:8.2}")).concat();
    println!("{name:<34}{}{}", cells(ours), cells(theirs));
    let ratio = ours.iter().sum::<f64>() / theirs.iter().sum::<f64>();
    judge(&format!("{name}: Auto / ByHand"), Some(ratio), Target::AtMost(3.0));
    Ok(())
}
