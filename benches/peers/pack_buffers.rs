//! GL's capture loop with two pack buffers, beside the same loop with `InFlight`.

use std::hint::black_box;

use anyhow::{Context, Result};
use pixfer::{Engine, Format, InFlight, Read, Type, gl};

use crate::{FRAME, Target, judge, spheres::Renderer, take_turns};

/// How a frame's bytes reach the application.
#[derive(Clone, Copy, Debug)]
enum Taking {
    Mapped,
    Copied,
}

pub fn run(engine: &Engine) -> Result<()> {
    let (device, queue) = engine.device().zip(engine.queue()).context("there is no device")?;
    let [width, height] = FRAME;
    let renderer = Renderer::new(device, width, height);
    // The scene is rendered only once, so that the reads are what is timed.
    let mut encoder = device.create_command_encoder(&Default::default());
    renderer.render(queue, &mut encoder, 0.0);
    queue.submit([encoder.finish()]);
    println!("\n{:<25}{:>9}{:>9}", "median ms for a frame", "GL", "InFlight");
    for (format, taking) in [Format::Bgra, Format::Rgb]
        .into_iter()
        .flat_map(|format| [(format, Taking::Mapped), (format, Taking::Copied)])
    {
        let read = Read::new(format, Type::UnsignedByte);
        let mut memory = vec![0; read.layout(width, height)?.size() as usize];
        let mut gl = gl::Context::new(engine, gl::Framebuffer::new().color(&renderer.color));
        for name in [1, 2] {
            gl.bind_buffer(gl::PIXEL_PACK_BUFFER, name)?;
            gl.buffer_zeroed(gl::PIXEL_PACK_BUFFER, memory.len() as u64)?;
        }
        let (mut bound, mut in_flight) = (2, InFlight::new(1));
        let times = take_turns(2, |turn| {
            if turn == 0 {
                gl.read_pixels(
                    0,
                    0,
                    width as i32,
                    height as i32,
                    format.gl(),
                    gl::UNSIGNED_BYTE,
                    gl::DataMut::Offset(0),
                )?;
                bound = 3 - bound;
                gl.bind_buffer(gl::PIXEL_PACK_BUFFER, bound)?;
                return Ok(match taking {
                    Taking::Copied => gl.get_buffer_sub_data(gl::PIXEL_PACK_BUFFER, 0, &mut memory),
                    Taking::Mapped => {
                        black_box(&*gl.map_buffer(gl::PIXEL_PACK_BUFFER, gl::READ_ONLY)?);
                        gl.unmap_buffer(gl::PIXEL_PACK_BUFFER)
                    }
                }?);
            }
            let mut encoder = device.create_command_encoder(&Default::default());
            let ticket = engine.record_fetch(&mut encoder, &renderer.color, &read)?;
            queue.submit([encoder.finish()]);
            match (in_flight.push(ticket)?, taking) {
                (Some(earlier), Taking::Copied) => drop(earlier.copy_to(&mut memory)?),
                (Some(earlier), Taking::Mapped) => _ = black_box(earlier.bytes()),
                (None, _) => {}
            }
            Ok(())
        })?;
        let name = format!("{format:?}, {taking:?}");
        println!("{name:<25}{:9.3}{:9.3}", times[0], times[1]);
        judge(&format!("{name}: GL / InFlight"), Some(times[0] / times[1]), Target::AtMost(1.15));
    }
    Ok(())
}
