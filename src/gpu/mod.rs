//! The gpu route: pipelines, uniforms, staging buffers and commands. This layer makes no decisions,
//! which are left to the schedule.
//!
//! There is one conversion kernel. It takes pixels from a texture or a buffer, runs the stages, and
//! packs words into a buffer. A read ends there. A draw packs the target's own texel format and
//! then delivers it, by a copy where wgpu allows one and otherwise by a shader.
//!
//! The device belongs to the application, so errors are caught in scopes, and nothing global is
//! set.

mod canvas;
mod capabilities;
mod check;
mod commands;
mod compiler;
mod deliver;
mod dispatch;
mod download;
mod filters;
mod from_buffer;
#[cfg(not(target_family = "wasm"))]
mod helper;
mod input;
mod measure;
mod methods;
mod pack;
mod pipelines;
mod poller;
mod polling;
mod pool;
#[cfg(not(target_family = "wasm"))]
mod pruning;
mod receipt;
mod recorder;
mod rehearsal;
mod scopes;
mod snapshot;
mod solitude;
mod stages;
mod subresource;
#[cfg(test)]
mod tests;
mod timing;
mod uniforms;
mod upload;
mod variant;
mod wait;
mod yuv;

use std::sync::{Arc, atomic::Ordering};

pub(crate) use canvas::Canvas;
pub(crate) use capabilities::Capabilities;
pub(crate) use check::{Check, Checking, Specimen};
#[cfg(test)]
pub(crate) use commands::sharing;
pub(crate) use deliver::{Delivery, Staged};
pub(crate) use download::Download;
pub(crate) use from_buffer::Outlet;
pub(crate) use input::{Access, Source};
pub(crate) use measure::{TOTALS_BINDING_SIZE, statistics_of};
pub(crate) use pack::is_whole_words;
pub(crate) use pipelines::PipelineKey;
#[cfg(test)]
pub(crate) use polling::PollMethod;
#[cfg(not(target_family = "wasm"))]
pub use pool::Bulk;
pub use pool::Counters;
pub(crate) use pool::{Pool, Reservation};
pub(crate) use receipt::Receipt;
pub(crate) use recorder::{Presumption, Recorder};
pub(crate) use scopes::Mark;
pub(crate) use subresource::Subresource;
pub(crate) use timing::Stopwatch;
pub(crate) use variant::GROUP_SIZE;
pub(crate) use wait::{Boxed, Signal};

use crate::pixel::Result;
pub(crate) use crate::version::texture_2d;

/// A device, with all that an engine and its clones keep for it.
pub(crate) struct Gpu {
    // The first two fields own threads. They come first, so that those have ended before anything else
    // is dropped.
    poller: poller::Poller,
    pub compiler: compiler::Compiler,
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    pub capabilities: Capabilities,
    pub pool: Arc<Pool>,
    pub pipelines: Arc<pipelines::Cache>,
    pub checks: Arc<check::Checks>,
    pub scopes: scopes::Scopes,
    polling: polling::Polling,
    canvases: canvas::Canvases,
    /// Each pass in an application's encoder holds a clone of this token until the pass has run.
    pass_token: Arc<()>,
    witnesses: receipt::Witnesses,
    /// The shapes of command lists that have passed a rehearsal.
    rehearsed: rehearsal::Precedents,
    /// The kinds of recorded call whose kernels were all ready last time.
    pub settled_calls: rehearsal::Precedents,
    pub solitude: solitude::Solitude,
    query_sets: timing::QuerySets,
}

impl Gpu {
    pub fn new(device: &wgpu::Device, queue: &wgpu::Queue, capabilities: Capabilities) -> Self {
        Self::with_cache(device, queue, capabilities, None)
    }

    /// If the pipelines of another `Gpu` are given, the new one shares them. It shares nothing else.
    #[cfg_attr(
        target_family = "wasm",
        allow(clippy::arc_with_non_send_sync, reason = "wgpu has a feature that makes it Send")
    )]
    fn with_cache(
        device: &wgpu::Device,
        queue: &wgpu::Queue,
        capabilities: Capabilities,
        pipelines: Option<Arc<pipelines::Cache>>,
    ) -> Self {
        let pool = Arc::new(Pool::new(device));
        let scopes = scopes::Scopes::new(device, &pool);
        let pipelines = pipelines.unwrap_or_else(|| Arc::new(pipelines::Cache::new(&scopes)));
        let checks = check::Checks::new((device, queue), &capabilities, &pipelines);
        let polling = polling::Polling::new(&scopes, queue, &capabilities);
        Self {
            poller: poller::Poller::new(polling.clone()),
            compiler: compiler::Compiler::new(&pipelines, &checks),
            device: device.clone(),
            queue: queue.clone(),
            capabilities,
            pool,
            pipelines,
            checks,
            scopes,
            polling,
            canvases: Default::default(),
            pass_token: Arc::default(),
            witnesses: Default::default(),
            rehearsed: Default::default(),
            settled_calls: Default::default(),
            solitude: Default::default(),
            query_sets: Default::default(),
        }
    }

    /// Runs `work`, and returns what wgpu would have reported of it as an error.
    pub fn guarded<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        self.scopes.guarded(work)
    }

    pub fn counters(&self) -> Counters {
        Counters {
            pipelines_waiting: self.compiler.waiting(),
            pipelines_compiled: self.pipelines.compiled(),
            kernels_passed: self.checks.tally().passed.load(Ordering::Relaxed),
            kernels_rejected: self.checks.tally().rejected.load(Ordering::Relaxed),
            passes_waiting: self.waiting_passes(),
            ..self.pool.counters()
        }
    }
}
