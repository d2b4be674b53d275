//! The floor, which is the least time that any conversion through wgpu can take on one thread. It
//! is a plain copy and map, or `write_texture` and a wait, plus one pass that reads every source
//! byte and writes every result byte. `cargo bench` compiles this file too.

use std::hint::black_box;

use anyhow::Result;
use pixfer::{
    Engine, Format,
    wgpu::{self, TextureAspect, TextureFormat},
};

use super::{
    scene::Scene,
    space::{Direction, Point},
    staging::Staging,
    workloads::Workload,
};

pub struct Floor {
    direction: Direction,
    /// There is a staging buffer for each aspect that the transfer touches.
    pub aspects: Vec<Staging>,
    texels: Vec<u8>,
}

impl Floor {
    /// Returns `None` unless the scene is a transfer from the benchmark's space, and the engine has a
    /// device.
    pub fn new(engine: &Engine, scene: &Scene) -> Option<Self> {
        let (Workload::Any(point) | Workload::Planar(point, _), texture) =
            (scene.workload, scene.raster.texture()?)
        else {
            return None;
        };
        let whole = (wgpu::Origin3d::ZERO, texture.size());
        let staging = |&aspect: &TextureAspect| {
            if is_copied(&point, aspect) {
                return Staging::new(engine, texture, aspect, whole);
            }
            // wgpu cannot copy these formats, so a colour texture with as many bytes stands in for
            // them.
            let stand_in =
                engine.create_raster(TextureFormat::R32Float, whole.1.width, whole.1.height);
            Staging::new(engine, stand_in.ok()?.texture()?, TextureAspect::All, whole)
        };
        let aspects = aspects(&point).iter().map(staging).collect::<Option<_>>()?;
        Some(Self { direction: point.direction, aspects, texels: Vec::new() })
    }

    /// Transfers one frame. `memory` takes the result, or holds the frame to upload.
    pub fn run(&mut self, mut memory: &mut [u8]) -> Result<()> {
        for staging in &self.aspects {
            let rows = staging.size.height as usize;
            // The caller's memory is passed over only once, together with the first aspect.
            let memory = std::mem::take(&mut memory);
            if self.direction == Direction::Read {
                staging.with_mapped(|mapped| pass(mapped, memory, rows))?;
            } else {
                self.texels.resize(self.texels.len().max(rows * staging.row_bytes), 0);
                let texels = &mut self.texels[..rows * staging.row_bytes];
                pass(memory, texels, rows);
                staging.write(texels)?;
            }
        }
        Ok(())
    }

    /// The host's part of a read whose copies have been recorded, and have run.
    pub fn take(&self, mut memory: &mut [u8]) -> Result<()> {
        self.aspects.iter().try_for_each(|staging| {
            let (memory, rows) = (std::mem::take(&mut memory), staging.size.height as usize);
            staging.take(|mapped| pass(mapped, memory, rows))
        })
    }
}

pub fn aspects(point: &Point) -> &'static [TextureAspect] {
    match point.format {
        Format::DepthComponent => &[TextureAspect::DepthOnly],
        Format::StencilIndex => &[TextureAspect::StencilOnly],
        Format::DepthStencil => &[TextureAspect::DepthOnly, TextureAspect::StencilOnly],
        _ => &[TextureAspect::All],
    }
}

/// Whether wgpu has a plain copy for this aspect of the transfer.
pub fn is_copied(point: &Point, aspect: TextureAspect) -> bool {
    match point.texture.aspect_specific_format(aspect) {
        Some(TextureFormat::Depth24Plus) => false,
        Some(TextureFormat::Depth32Float) => point.direction == Direction::Read,
        _ => true,
    }
}

/// Row by row: copies what fits, and reads or fills the rest.
fn pass(from: &[u8], to: &mut [u8], rows: usize) {
    let (from_row, to_row) = (from.len() / rows, to.len() / rows);
    let shared = from_row.min(to_row);
    for y in 0..rows {
        let (from, to) = (&from[y * from_row..][..from_row], &mut to[y * to_row..][..to_row]);
        to[..shared].copy_from_slice(&from[..shared]);
        to[shared..].fill(black_box(from[shared..].iter().fold(0, |sum, byte| sum ^ byte)));
    }
}
