//! Everything that can do a workload, behind one signature.

use std::{hint::black_box, time::Duration};

use anyhow::{Context, Result};
use pixfer::{Engine, Format, Origin, Read, Route, Store, Type, gl};

use crate::{
    handwritten::Handwritten,
    kernel::Kernel,
    mesa_gl::{self, Mesa},
    scene::Scene,
    workloads::{BIAS, Request, SCALE, Workload, gamma_map},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Who {
    Auto,
    Gpu,
    Cpu,
    /// `auto` through a ticket, with the rows borrowed.
    Borrowed,
    Mesa,
    ByHand,
    /// A copy and map by hand, with the bytes left where they are: the least that wgpu allows.
    Mapped,
    /// A copy and map by hand, converted by the `garb` crate.
    Garb,
    Kernel,
    /// Host memory to host memory, as many bytes as the result has.
    Memcpy,
}

pub type Contender<'a> = Box<dyn FnMut(&mut Scene) -> Result<()> + 'a>;

impl Who {
    pub const ALL: [Self; 10] = [
        Self::Auto,
        Self::Gpu,
        Self::Cpu,
        Self::Borrowed,
        Self::Mesa,
        Self::ByHand,
        Self::Mapped,
        Self::Garb,
        Self::Kernel,
        Self::Memcpy,
    ];

    /// Whether it leaves the right answer in the scene's memory.
    pub fn can_be_checked(self, workload: Workload) -> bool {
        // Mesa rounds 5_6_5 and floats its own way, and its uploads go to its own texture.
        let mesa_agrees =
            !matches!(workload, Workload::Rgb565 | Workload::Float | Workload::UploadRgb8);
        !matches!(self, Self::Borrowed | Self::Mapped | Self::Memcpy)
            && (mesa_agrees || !matches!(self, Self::Mesa | Self::Garb))
    }

    /// `None` if it cannot do this workload.
    pub fn enter<'a>(
        self,
        engine: &'a Engine,
        mesa: Option<&'a Mesa>,
        scene: &Scene,
    ) -> Result<Option<Contender<'a>>> {
        let on_route = |route| -> Option<Contender> {
            let engine = engine.with_route(route);
            Some(Box::new(move |scene| scene.run(&engine).map(drop)))
        };
        let by_hand = || Handwritten::new(engine, &scene.raster, scene.workload);
        Ok(match self {
            Self::Auto => on_route(Route::Auto),
            Self::Gpu => on_route(Route::Gpu),
            Self::Cpu => on_route(Route::Cpu),
            Self::Borrowed => borrowed(engine, scene),
            Self::Mesa => mesa.map(|mesa| with_mesa(engine, mesa, scene)).transpose()?.flatten(),
            Self::ByHand => by_hand().map(|mut code| -> Contender {
                Box::new(move |scene| code.run(&mut scene.memory))
            }),
            Self::Mapped => by_hand().filter(|_| scene.workload == Workload::Rgba8).map(
                |mut code| -> Contender {
                    Box::new(move |_| code.with_mapped(|_, mapped| _ = black_box(mapped)))
                },
            ),
            Self::Garb => by_hand().and_then(|code| with_garb(code, scene.workload)),
            Self::Kernel => Kernel::new(engine, scene).map(|kernel| -> Contender {
                Box::new(move |scene| kernel.run(engine, &mut scene.memory))
            }),
            Self::Memcpy => (scene.workload == Workload::Rgba8).then(|| -> Contender {
                let source = scene.memory.clone();
                Box::new(move |scene| {
                    scene.memory.copy_from_slice(&source);
                    Ok(())
                })
            }),
        })
    }
}

fn borrowed<'a>(engine: &'a Engine, scene: &Scene) -> Option<Contender<'a>> {
    let (Request::Read(read), Workload::Rgba8 | Workload::Bgra8) = (&scene.request, scene.workload)
    else {
        return None;
    };
    let read = read.clone();
    Some(Box::new(move |scene| {
        let (device, queue) = engine.device().zip(engine.queue()).context("there is no device")?;
        let mut encoder = device.create_command_encoder(&Default::default());
        let mut ticket = engine.record_read(&mut encoder, &scene.raster, &read)?;
        queue.submit([encoder.finish()]);
        ticket.wait(Duration::from_secs(60))?.rows().for_each(|row| _ = black_box(row));
        Ok(())
    }))
}

fn with_garb<'a>(mut code: Handwritten, workload: Workload) -> Option<Contender<'a>> {
    use garb::bytes;
    let convert = match workload {
        Workload::Bgra8 => bytes::rgba_to_bgra,
        Workload::Rgb8 => bytes::rgba_to_rgb,
        Workload::Rgb565 => bytes::rgba_to_rgb565,
        Workload::Float => bytes::convert_u8_to_f32,
        _ => return None,
    };
    Some(Box::new(move |scene| {
        let (row, height) = (4 * scene.raster.width() as usize, scene.raster.height() as usize);
        let length = scene.memory.len() / height;
        code.with_mapped(|_, mapped| {
            for (from, to) in
                mapped.chunks(mapped.len() / height).rev().zip(scene.memory.chunks_mut(length))
            {
                convert(&from[..row], to).expect("the rows are of matching lengths");
            }
        })
    }))
}

fn with_mesa<'a>(engine: &Engine, mesa: &'a Mesa, scene: &Scene) -> Result<Option<Contender<'a>>> {
    let (workload, size @ [width, height]) =
        (scene.workload, [scene.raster.width(), scene.raster.height()]);
    let (bytes, depth) =
        (|format| (format, Type::UnsignedByte), (Format::DepthComponent, Type::Float));
    let pixels = match workload {
        Workload::Rgba8 | Workload::ScaleBias | Workload::ScaleBiasMap | Workload::Pick => {
            bytes(Format::Rgba)
        }
        Workload::Bgra8 => bytes(Format::Bgra),
        Workload::Rgb8 | Workload::UploadRgb8 => bytes(Format::Rgb),
        Workload::Rgb565 => (Format::Rgb, Type::UnsignedShort565),
        Workload::Float => (Format::Rgba, Type::Float),
        Workload::Luminance => bytes(Format::Luminance),
        Workload::U16Swapped => (Format::Rgba, Type::UnsignedShort),
        Workload::Depth | Workload::PickDepth => depth,
        Workload::Stencil => bytes(Format::StencilIndex),
        _ => return Ok(None),
    };
    let (attachment, internal, stored) = match pixels.0 {
        Format::DepthComponent => (mesa_gl::DEPTH_ATTACHMENT, mesa_gl::DEPTH_COMPONENT32F, depth),
        Format::StencilIndex => (mesa_gl::STENCIL_ATTACHMENT, mesa_gl::STENCIL_INDEX8, pixels),
        _ => (mesa_gl::COLOR_ATTACHMENT, gl::RGBA8, bytes(Format::Rgba)),
    };
    let texels = engine.read(
        &scene.raster,
        &Read::new(stored.0, stored.1).origin(Origin::TopLeft).store(Store::tight()),
    )?;
    mesa.with(|mesa| {
        mesa.framebuffer(attachment, internal, stored, size, &texels);
        match workload {
            Workload::U16Swapped => mesa.store(gl::PACK_SWAP_BYTES, 1),
            Workload::ScaleBias | Workload::ScaleBiasMap => mesa.scale_bias([SCALE; 4], [BIAS; 4]),
            Workload::UploadRgb8 => mesa.tex_image(gl::RGBA8, size, stored, &texels),
            _ => {}
        }
        if workload == Workload::ScaleBiasMap {
            mesa.color_maps(&gamma_map());
        }
    });
    Ok(Some(Box::new(move |scene| {
        mesa.with(|mesa| match workload {
            Workload::UploadRgb8 => mesa.tex_sub_image(size, pixels, &scene.memory),
            Workload::Pick | Workload::PickDepth => {
                mesa.read_pixels(
                    [width as i32 / 2, height as i32 / 2],
                    [1, 1],
                    pixels,
                    &mut scene.memory,
                );
            }
            _ => mesa.read_pixels([0, 0], size, pixels, &mut scene.memory),
        });
        Ok(())
    })))
}
