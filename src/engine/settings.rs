//! An engine's settings and counters. Changing a setting gives a new engine that shares the caches
//! of the old one.

use std::sync::Arc;

use super::Engine;
use crate::{
    gpu::{Capabilities, Checking, Counters, Gpu},
    pixel::{Error, Result},
    schedule::{Options, Route},
};

/// # Settings
impl Engine {
    /// This engine with its route forced. Each transfer then takes that route or fails.
    #[must_use]
    pub fn with_route(&self, route: Route) -> Self {
        Self { options: Options { route, ..self.options }, ..self.clone() }
    }

    /// This engine with `auto` compiling each kernel that it wants at once, on the calling thread.
    /// Its first transfer then takes the same route as its thousandth, which suits benchmarks and
    /// tests, but may take seconds.
    #[must_use]
    pub fn with_blocking_compiles(&self) -> Self {
        Self { options: Options { compiles_at_once: true, ..self.options }, ..self.clone() }
    }

    /// This engine with kernels trusted as soon as they compile.
    ///
    /// Otherwise, every route but a forced `gpu` first runs a new kernel on a small pattern and
    /// compares the result with the CPU reference; see [`Error::WrongKernel`]. That is one more
    /// submission for each kernel, which a frame debugger shows as "pixfer kernel check".
    #[must_use]
    pub fn with_unchecked_kernels(&self) -> Self {
        Self { options: Options { checking: Checking::Never, ..self.options }, ..self.clone() }
    }

    /// This engine on a route that pixfer has chosen. It checks its kernels if this one does.
    pub(crate) fn with_chosen_route(&self, route: Route) -> Self {
        let checking =
            if self.options.checks_kernels() { Checking::Always } else { Checking::Never };
        Self { options: Options { route, checking, ..self.options }, ..self.clone() }
    }

    /// This engine with its conversions on the host, whatever its route.
    pub(crate) fn on_host(&self) -> Self {
        let mut engine = self.with_chosen_route(Route::Auto);
        engine.options.avoids_kernels = true;
        engine.options.compiles_at_once |= self.route() != Route::Auto;
        engine
    }

    /// This engine with [`Timing::kernel`](crate::Timing::kernel) measured, if the device has
    /// `TIMESTAMP_QUERY`.
    #[must_use]
    pub fn with_kernel_timing(&self) -> Self {
        let has_queries =
            |device: &wgpu::Device| device.features().contains(wgpu::Features::TIMESTAMP_QUERY);
        Self { times_kernels: self.device().is_some_and(has_queries), ..self.clone() }
    }

    /// The route that transfers are asked to take.
    pub fn route(&self) -> Route {
        self.options.route
    }

    /// The device, if there is one.
    pub fn device(&self) -> Option<&wgpu::Device> {
        self.gpu.as_ref().map(|gpu| &gpu.device)
    }

    /// What the device is treated as, if there is one.
    pub fn device_type(&self) -> Option<wgpu::DeviceType> {
        self.gpu.as_ref().map(|gpu| gpu.capabilities.device_type)
    }

    /// The queue, if there is a device.
    pub fn queue(&self) -> Option<&wgpu::Queue> {
        self.gpu.as_ref().map(|gpu| &gpu.queue)
    }

    /// Bounds the staging that this engine and its clones pool, and that draws and tickets may
    /// hold. It starts at 256 MiB. A draw or a recorded read waits only if earlier draws are still
    /// using the room that it needs.
    pub fn set_staging_limit(&self, bytes: u64) {
        self.gpu.iter().for_each(|gpu| gpu.pool.set_limit(bytes));
    }

    /// What this engine and its clones have allocated and compiled.
    pub fn counters(&self) -> Counters {
        self.gpu.as_ref().map(|gpu| gpu.counters()).unwrap_or_default()
    }

    pub(super) fn capabilities(&self) -> Option<&Capabilities> {
        self.gpu.as_ref().map(|gpu| &gpu.capabilities)
    }

    pub(crate) fn gpu(&self) -> Result<&Arc<Gpu>> {
        self.gpu.as_ref().ok_or_else(Error::no_device)
    }
}
