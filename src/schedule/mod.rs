//! How a job is carried out: its route, its tiles, the way that pixels come in from its source, and
//! the way that they go out to its target.
//!
//! This is a pure function of the job and of plain descriptions of its two ends and of the device,
//! so a test can ask it about hardware that is not there. Whatever can be refused is refused here,
//! before anything is recorded or written.

mod route;
mod shape;
#[cfg(test)]
mod tests;
mod tiles;
mod ways;

pub use route::Route;
pub(crate) use route::{choose, stays_on_device};
pub(crate) use shape::{BufferShape, Shape, TextureShape};
pub(crate) use tiles::STREAMED;
pub(crate) use ways::{WayIn, WayOut};

use crate::{
    gpu::Capabilities,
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
    /// The engine's limit on staging, within which the tiles that are in flight should stay.
    pub staging_limit: Option<u64>,
    /// A lower limit on the bytes of a tile than the device's.
    pub tile_bytes: Option<u64>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Schedule {
    pub route: Route,
    /// They cover the job's output. There are none if it writes nothing.
    pub tiles: Vec<Area>,
    /// The largest buffer that any tile needs.
    pub tile_bytes: u64,
    pub way_in: WayIn,
    pub way_out: WayOut,
}

impl Schedule {
    /// `ends` are the source and the target.
    pub fn new(
        job: &Job,
        ends: &[Shape; 2],
        device: Option<&Capabilities>,
        options: Options,
    ) -> Result<Self> {
        let route = choose(job, ends, device, options)?;
        let [source, target] = ends;
        if matches!(target, Shape::Totals) {
            // Overlapping rows let a little memory pose as an image that would take days to count.
            Error::check_limit("the number of pixels to measure", job.size.pixels(), 1 << 30)?;
        }
        if job.output_size().is_empty() || job.stages.sink && !matches!(target, Shape::Totals) {
            return Ok(Self { route, ..Self::default() });
        }
        // A host route first brings all of a buffer's pixels over, so only textures make it tile.
        let (tiles, tile_bytes) =
            match route == Route::Gpu || source.is_texture() || target.is_texture() {
                true => tiles::cut(job, ends, needed(device)?, Options { route, ..options })?,
                false => (vec![job.output_size().area()], 0),
            };
        let way_in = WayIn::choose(job, source, device, route, &tiles)?;
        let way_out = WayOut::choose(job, target, device, Options { route, ..options }, &tiles)?;
        Ok(Self { route, tiles, tile_bytes, way_in, way_out })
    }

    /// Whether a kernel takes the source. On a host route, it only fetches the texels.
    pub fn runs_kernels(&self) -> bool {
        self.route == Route::Gpu || matches!(self.way_in, WayIn::Bind | WayIn::Snapshot)
    }
}

fn needed(device: Option<&Capabilities>) -> Result<&Capabilities> {
    device.ok_or_else(Error::no_device)
}
