//! How a job is carried out: its route, its tiles, and the [`Way`] that pixels take from its
//! source to its target.
//!
//! This is a pure function of the job and of plain descriptions of its two ends and of the device,
//! so a test can ask it about hardware that is not there. Whatever can be refused is refused here,
//! before anything is recorded or written.

mod access;
mod place;
mod route;
mod shape;
#[cfg(test)]
mod tests;
mod tiles;
mod ways;

pub(crate) use place::{HostPlace, HostTexels, Place, Target, Texel};
pub use route::Route;
pub(crate) use route::{choose, stays_on_device};
pub(crate) use shape::{BufferShape, Shape, TextureShape};
pub(crate) use tiles::{LARGEST, STREAMED};
pub(crate) use ways::{
    HostSource, HostTarget, KernelSource, KernelTarget, TextureSource, TextureTarget, Way, WayIn,
};

use crate::{
    gpu::{Capabilities, Checking, Subresource},
    pixel::{Area, Error, Result},
    plan::Job,
};

/// What the caller asks for, besides the job.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Options {
    pub route: Route,
    /// Whether all tiles go into the application's encoder at once.
    pub is_recorded: bool,
    /// Whether the job is a `glBitmap`, which skips single texels.
    pub paints: bool,
    /// Whether `auto` must convert on the host, because it lacks a kernel or has no use for one.
    pub avoids_kernels: bool,
    /// Whether `auto` compiles the kernels that it wants at once, as a forced route does.
    pub compiles_at_once: bool,
    pub checking: Checking,
    /// The engine's limit on staging, within which the tiles that are in flight should stay.
    pub staging_limit: Option<u64>,
    /// A limit on the bytes of a tile, if it is to be lower than the device's.
    pub tile_bytes: Option<u64>,
}

impl Options {
    /// Whether kernels must pass their check before they are used.
    pub fn checks_kernels(&self) -> bool {
        match self.checking {
            Checking::UnlessForced => self.route != Route::Gpu,
            Checking::Always => true,
            Checking::Never => false,
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Schedule<T = Subresource, B = wgpu::Buffer> {
    pub route: Route,
    pub way: Way<T, B>,
    /// The tiles cover the job's output. There are none if the job writes nothing.
    pub tiles: Vec<Area>,
    /// The largest buffer that any tile needs.
    pub tile_bytes: u64,
}

impl<T: Clone, B: Clone> Schedule<T, B> {
    pub fn new(
        job: &Job,
        (source, target): (&Place<T, B>, &Target<T, B>),
        device: Option<&Capabilities>,
        options: Options,
    ) -> Result<Self> {
        let ends = [source.shape(), target.shape()];
        let options = Options { paints: matches!(target, Target::Paint(..)), ..options };
        let route = choose(job, &ends, device, options)?;
        let (options, measures) = (Options { route, ..options }, matches!(target, Target::Totals));
        if measures {
            // With overlapping rows, a small slice can describe an image that would take days to
            // count.
            Error::check_limit("the number of pixels to measure", job.size.pixels(), 1 << 30)?;
        }
        if job.output_size().is_empty() || job.stages.sink && !measures {
            return Ok(Self { route, way: Way::Idle, tiles: Vec::new(), tile_bytes: 0 });
        }
        // Unless it is a read, a host route first brings all of a buffer's pixels over.
        let is_tiled = route == Route::Gpu
            || ends.iter().any(Shape::is_texture)
            || is_buffer_read(job, &ends, options);
        let (tiles, tile_bytes) = match is_tiled {
            true => tiles::cut(job, &ends, needed(device)?, options)?,
            false => (vec![job.output_size().area()], 0),
        };
        let choice = ways::Choice { job, device, options, tiles: &tiles };
        Ok(Self { route, way: choice.way(source.clone(), target.clone())?, tiles, tile_bytes })
    }
}

/// Whether a job takes whole pixels from a buffer to the host. It can then go tile by tile, as the read
/// of a texture does.
fn is_buffer_read(job: &Job, ends: &[Shape; 2], options: Options) -> bool {
    let input = &job.input;
    matches!(ends, [Shape::Buffer(_), Shape::Memory(_) | Shape::Totals])
        && input.bits >= 8
        && input.planar.is_none()
        && input.subsampled.is_none()
        && !options.paints
}

fn needed(device: Option<&Capabilities>) -> Result<&Capabilities> {
    device.ok_or_else(Error::no_device)
}
