//! The kernels' side of things: pipelines, uniforms and staging. It does as it is told, and the
//! schedule decides.
//!
//! There is one conversion kernel. It takes pixels from a texture or a buffer, runs the stages,
//! and packs words into a buffer. A read ends there; a draw packs the target's own texel format
//! and then delivers it, by a copy where wgpu allows one and by a shader where not.
//!
//! The device is the application's. Errors are caught in scopes, and nothing global is set.

mod canvas;
mod capabilities;
mod commands;
mod convolve;
mod deliver;
mod dispatch;
mod download;
mod input;
mod measure;
mod pack;
mod pipelines;
mod plane;
#[cfg(not(target_family = "wasm"))]
mod poller;
mod pool;
mod recorder;
mod scopes;
#[cfg(test)]
mod tests;
mod uniforms;
mod upload;
mod variant;
mod wait;
mod yuv;

use std::sync::Arc;

pub(crate) use canvas::Canvas;
pub(crate) use capabilities::Capabilities;
#[cfg(test)]
pub(crate) use commands::sharing;
pub(crate) use deliver::{Delivery, Staged};
pub(crate) use download::Download;
pub(crate) use input::{Access, Source, uploaded};
pub(crate) use measure::{TOTALS_BINDING_SIZE, statistics_of};
pub(crate) use pack::is_whole_words;
pub(crate) use plane::Plane;
pub use pool::Counters;
pub(crate) use pool::Pool;
pub(crate) use recorder::Recorder;
pub(crate) use scopes::Mark;
pub(crate) use variant::GROUP_SIZE;
pub(crate) use wait::{Boxed, Signal};

pub(crate) use crate::version::texture_2d;

/// A device, with all that an engine and its clones keep for it.
pub(crate) struct Gpu {
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    pub capabilities: Capabilities,
    pub pool: Arc<Pool>,
    pub programs: pipelines::Cache,
    canvases: canvas::Canvases,
    #[cfg(not(target_family = "wasm"))]
    poller: poller::Poller,
    pub late: scopes::LateErrors,
    /// Each pass in an application's encoder holds a clone until it has run.
    pass_token: Arc<()>,
}

impl Gpu {
    pub fn new(device: &wgpu::Device, queue: &wgpu::Queue, capabilities: Capabilities) -> Self {
        let (programs, canvases, late, pass_token) = Default::default();
        let (device, queue, pool) = (device.clone(), queue.clone(), Arc::new(Pool::new(device)));
        Self {
            device,
            queue,
            capabilities,
            pool,
            programs,
            canvases,
            #[cfg(not(target_family = "wasm"))]
            poller: Default::default(),
            late,
            pass_token,
        }
    }

    pub fn counters(&self) -> Counters {
        let (pipelines_compiled, passes_waiting) =
            (self.programs.compiled(), self.waiting_passes());
        Counters { pipelines_compiled, passes_waiting, ..self.pool.counters() }
    }
}
