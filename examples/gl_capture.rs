//! GL's usual fast capture, ported line for line: it reads into one pack buffer, and maps last frame's.
//!
//! `cargo run --example gl_capture -- [FOLDER]` checks every frame, and writes the last to `gl_capture.png`.

mod common;

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use pixfer::{Engine, Format, Read, Type, compare::Dump, gl};

const WIDTH: i32 = 480;
const HEIGHT: i32 = 270;
const FRAMES: usize = 12;

/// docs/gl.md has this beside its C original.
fn capture(
    gl: &mut gl::Context,
    mut render: impl FnMut(usize),
    mut consume: impl FnMut(&[u8]),
) -> Result<()> {
    let mut pbo = [0; 2];
    gl.gen_buffers(&mut pbo)?;
    for name in pbo {
        gl.bind_buffer(gl::PIXEL_PACK_BUFFER, name)?;
        gl.buffer_data_arb(
            gl::PIXEL_PACK_BUFFER,
            (4 * WIDTH * HEIGHT) as u64,
            gl::Data::Null,
            gl::STREAM_READ,
        )?;
    }
    gl.read_buffer(gl::COLOR_ATTACHMENT0)?;
    for frame in 0..=FRAMES {
        if frame < FRAMES {
            render(frame);
            gl.bind_buffer(gl::PIXEL_PACK_BUFFER, pbo[frame % 2])?;
            gl.read_pixels(
                0,
                0,
                WIDTH,
                HEIGHT,
                gl::RGBA,
                gl::UNSIGNED_BYTE,
                gl::DataMut::Offset(0),
            )?;
        }
        if frame > 0 {
            gl.bind_buffer(gl::PIXEL_PACK_BUFFER, pbo[(frame - 1) % 2])?;
            consume(&gl.map_buffer(gl::PIXEL_PACK_BUFFER, gl::READ_ONLY)?);
            gl.unmap_buffer(gl::PIXEL_PACK_BUFFER)?;
        }
    }
    gl.delete_buffers(&pbo)?;
    ensure!(gl.get_error() == gl::NO_ERROR);
    Ok(())
}

fn main() -> Result<()> {
    let path = PathBuf::from(std::env::args().nth(1).unwrap_or_default()).join("gl_capture.png");
    let engine = Engine::headless()?;
    let (device, queue) = engine.device().zip(engine.queue()).context("it has no device")?;
    let renderer = common::Renderer::new(device, WIDTH as u32, HEIGHT as u32);
    let render = |frame: usize| {
        let mut encoder = device.create_command_encoder(&Default::default());
        renderer.render(queue, &mut encoder, frame as f32 / 10.0);
        queue.submit([encoder.finish()]);
    };

    let mut gl = gl::Context::new(&engine, gl::Framebuffer::new().color(&renderer.color));
    let mut frames = Vec::new();
    capture(&mut gl, render, |pixels| frames.push(pixels.to_vec()))?;

    ensure!(frames.len() == FRAMES, "frames are missing");
    for (frame, pixels) in frames.iter().enumerate() {
        render(frame);
        let blocking =
            engine.fetch(&renderer.color, &Read::new(Format::Rgba, Type::UnsignedByte))?;
        ensure!(blocking.bytes() == pixels, "frame {frame} differs from a blocking read");
    }
    Dump::new(
        Format::Rgba,
        Type::UnsignedByte,
        WIDTH as u32,
        HEIGHT as u32,
        frames.remove(FRAMES - 1),
    )
    .save(&path)?;
    println!("{FRAMES} frames equal blocking reads, and the last is in {}", path.display());
    Ok(())
}
