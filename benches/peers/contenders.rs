//! Everything that can do a workload, behind one signature.

use std::{hint::black_box, time::Duration};

use anyhow::{Context, Result};
use pixfer::{Engine, Format, Origin, Raster, Read, Route, Store, Type, gl, wgpu};

use crate::{
    floor::Floor,
    handwritten::Handwritten,
    kernel::Kernel,
    mesa_gl::{self, Mesa},
    scene::Scene,
    space::{Direction, Stage},
    staging::Staging,
    workloads::{BIAS, Request, SCALE, Workload, gamma_map},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Who {
    Auto,
    /// `auto`, reading the same pixels from a render target that lacks `COPY_DST`.
    Target,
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
    /// A second shape of hand-written kernel.
    OtherKernel,
    /// Host memory to host memory, as many bytes as the result has.
    Memcpy,
    Floor,
    /// `Queue::write_texture` of the caller's bytes, and a wait.
    WriteTexture,
    /// A copy and map by hand, converted by the `yuv` crate on all cores.
    YuvCrate,
}

pub type Contender<'a> = Box<dyn FnMut(&mut Scene) -> Result<()> + 'a>;

impl Who {
    /// Those who run the named workloads.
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
        // Mesa rounds most types its own way, and its uploads go to its own texture.
        let mesa_agrees = !matches!(
            workload,
            Workload::Rgb565 | Workload::Float | Workload::UploadRgb8 | Workload::Any(_)
        );
        !matches!(
            self,
            Self::Borrowed
                | Self::Target
                | Self::Mapped
                | Self::Memcpy
                | Self::Floor
                | Self::WriteTexture
                | Self::YuvCrate
        ) && (mesa_agrees || !matches!(self, Self::Mesa | Self::Garb))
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
        let by_hand = || Handwritten::new(engine, scene);
        Ok(match self {
            Self::Auto => on_route(Route::Auto),
            Self::Target => from_render_target(engine, scene)?,
            Self::Gpu => on_route(Route::Gpu),
            Self::Cpu => on_route(Route::Cpu),
            Self::Borrowed => borrowed(engine, scene),
            Self::Mesa => mesa.map(|mesa| with_mesa(engine, mesa, scene)).transpose()?.flatten(),
            Self::ByHand => by_hand().map(|mut code| -> Contender {
                Box::new(move |scene| code.run(&mut scene.memory))
            }),
            Self::Mapped => {
                by_hand().filter(|_| scene.workload == Workload::Rgba8).map(|code| -> Contender {
                    Box::new(move |_| code.staging.with_mapped(|mapped| _ = black_box(mapped)))
                })
            }
            Self::Garb => by_hand().and_then(|code| with_garb(code, scene.workload)),
            Self::Kernel | Self::OtherKernel => {
                let kernel =
                    Kernel::all(engine, scene).into_iter().nth((self == Self::OtherKernel).into());
                kernel.map(|kernel| -> Contender {
                    Box::new(move |scene| kernel.run(engine, &mut scene.memory))
                })
            }
            Self::Floor => Floor::new(engine, scene).map(|mut floor| -> Contender {
                Box::new(move |scene| floor.run(&mut scene.memory))
            }),
            Self::WriteTexture => {
                whole_staging(engine, &scene.raster).map(|staging| -> Contender {
                    Box::new(move |scene| staging.write(&scene.memory))
                })
            }
            Self::YuvCrate => crate::video::with_yuv_crate(engine, scene),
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

/// For all of a raster's texture.
pub fn whole_staging(engine: &Engine, raster: &Raster) -> Option<Staging> {
    let texture = raster.texture()?;
    Staging::new(engine, texture, wgpu::TextureAspect::All, (wgpu::Origin3d::ZERO, texture.size()))
}

fn from_render_target<'a>(engine: &'a Engine, scene: &Scene) -> Result<Option<Contender<'a>>> {
    use wgpu::TextureUsages as Usage;
    let (Request::Read(read), Some(device), Some(texture)) =
        (&scene.request, engine.device(), scene.raster.texture())
    else {
        return Ok(None);
    };
    let (usage, format) =
        (Usage::RENDER_ATTACHMENT | Usage::COPY_SRC | Usage::TEXTURE_BINDING, texture.format());
    if !texture.usage().contains(usage) {
        return Ok(None);
    }
    let target = device.create_texture(&wgpu::TextureDescriptor {
        label: None,
        size: texture.size(),
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format,
        usage,
        view_formats: &[],
        texture_binding_view_dimension: None,
    });
    scene.scramble(engine, &Raster::from(&target))?;
    let read = read.clone();
    Ok(Some(Box::new(move |scene| {
        Ok(engine.read_into(&target, &read, &mut scene.memory).map(drop)?)
    })))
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

fn with_garb<'a>(code: Handwritten, workload: Workload) -> Option<Contender<'a>> {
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
        code.staging.with_mapped(|mapped| {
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
    let (point, pixels, stored) = (workload.ends(), workload.pixels(), workload.texels());
    let stages: Vec<Stage> = match workload {
        Workload::ScaleBias => vec![Stage::ScaleBias],
        Workload::ScaleBiasMap => vec![Stage::ScaleBias, Stage::Maps],
        Workload::Subsampled
        | Workload::Convolve3x3
        | Workload::Separable7x7
        | Workload::Histogram => {
            return Ok(None);
        }
        _ => point.stages().collect(),
    };
    let has_it = stages.iter().all(|stage| matches!(stage, Stage::ScaleBias | Stage::Maps))
        && ![pixels.0, stored.0].contains(&Format::ColorIndex)
        && pixels.1 != Type::Bitmap
        && (stored.1 != Type::UnsignedInt5999Rev || point.direction == Direction::Upload);
    let Some(internal) = mesa_gl::internal_format(point.texture).filter(|_| has_it) else {
        return Ok(None);
    };
    let attachment = match stored.0 {
        Format::DepthComponent => mesa_gl::DEPTH_ATTACHMENT,
        Format::StencilIndex => mesa_gl::STENCIL_ATTACHMENT,
        Format::DepthStencil => mesa_gl::DEPTH_STENCIL_ATTACHMENT,
        _ => mesa_gl::COLOR_ATTACHMENT,
    };
    let texels = engine.read(
        &scene.raster,
        &Read::new(stored.0, stored.1).origin(Origin::TopLeft).store(Store::tight()),
    )?;
    mesa.with(|mesa| {
        if point.direction == Direction::Upload {
            mesa.reset();
            mesa.tex_image(internal, size, stored, &texels);
        } else {
            mesa.framebuffer(attachment, internal, stored, size, &texels);
        }
        mesa.store(gl::PACK_SWAP_BYTES, (workload == Workload::U16Swapped).into());
        if stages.contains(&Stage::ScaleBias) {
            mesa.scale_bias([SCALE; 4], [BIAS; 4]);
            let others = [
                (gl::DEPTH_SCALE, SCALE),
                (gl::DEPTH_BIAS, BIAS),
                (gl::INDEX_SHIFT, 1.0),
                (gl::INDEX_OFFSET, 3.0),
            ];
            others.into_iter().for_each(|(name, value)| mesa.transfer(name, value));
        }
        if stages.contains(&Stage::Maps) {
            mesa.color_maps(&gamma_map());
            mesa.transfer(gl::MAP_STENCIL, 1.0);
        }
    });
    let (corner, size) = match workload {
        Workload::Pick | Workload::PickDepth => ([width as i32 / 2, height as i32 / 2], [1, 1]),
        _ => ([0, 0], size),
    };
    let frame = move |mesa: &Mesa, memory: &mut [u8]| match point.direction {
        Direction::Read => mesa.read_pixels(corner, size, pixels, memory),
        Direction::Upload => mesa.tex_sub_image(size, pixels, memory),
    };
    frame(mesa, &mut scene.memory.clone());
    Ok((mesa.error() == gl::NO_ERROR).then(|| -> Contender {
        Box::new(move |scene| {
            mesa.with(|mesa| frame(mesa, &mut scene.memory));
            Ok(())
        })
    }))
}
