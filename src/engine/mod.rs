//! The typed API. Each call checks its request, plans it into tasks, and hands those to the
//! executor.

mod awaiting;
mod bitmap;
mod draw;
mod end;
mod explain;
mod headless;
mod memory;
mod raster;
mod read;
mod readback;
mod request;
mod texture;
mod ticket;
mod values;
mod yuv;

use std::{fmt, sync::Arc};

pub use headless::Headless;
pub use memory::{Memory, MemoryMut};
pub use raster::Raster;
pub(crate) use read::image_of;
pub use readback::Readback;
pub use request::{Bitmap, BufferKind, CopyPixels, Draw, Read, TexImage};
pub use texture::Texture;
pub(crate) use texture::{aspects_taken, check_dimensions};
pub use ticket::Ticket;
pub use values::Value;
pub use yuv::{PlaneLayout, Yuv, YuvLayout, YuvMemory, YuvMemoryMut, YuvPlane, YuvReadback};

use crate::{
    gpu::{Capabilities, Counters, Gpu},
    pixel::{Error, Result},
    run::{Replay, Report},
    schedule::{Options, Route},
};

/// Moves pixels between textures and memory. It holds caches, and no GL state.
///
/// An engine is `Send + Sync` wherever wgpu's device is, and clones share its pipelines and staging
/// buffers: make one for each device, and keep it. Dropping the last clone ends the engine's
/// threads, and waits for a background compile if one is under way.
///
/// ```
/// use pixfer::{Engine, Format, Read, Type, wgpu};
///
/// # fn read(device: &wgpu::Device, queue: &wgpu::Queue, frame: &wgpu::Texture)
/// # -> pixfer::Result<()> {
/// let engine = Engine::new(device, queue);
/// let rgb: Vec<u8> = engine.read(frame, &Read::new(Format::Rgb, Type::UnsignedByte))?;
/// let picture: pixfer::image::RgbaImage = engine.read_image(frame)?;
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct Engine {
    gpu: Option<Arc<Gpu>>,
    pub(crate) options: Options,
    times_kernels: bool,
    /// Present only inside [`Self::without_blocking`].
    replay: Option<Arc<Replay>>,
}

#[cfg_attr(
    target_family = "wasm",
    allow(clippy::arc_with_non_send_sync, reason = "wgpu has a feature that makes it Send")
)]
impl Engine {
    /// An engine on the application's device. It needs no optional feature, and sets nothing on
    /// the device.
    pub fn new(device: &wgpu::Device, queue: &wgpu::Queue) -> Self {
        Self::for_device_type(device, queue, device.adapter_info().device_type)
    }

    /// [`Self::new`] for a device that is to be treated as another type than its adapter says, such
    /// as a software driver that stands in for a discrete GPU in tests. Only speed depends on it.
    pub fn for_device_type(
        device: &wgpu::Device,
        queue: &wgpu::Queue,
        device_type: wgpu::DeviceType,
    ) -> Self {
        let capabilities = Capabilities { device_type, ..Capabilities::of(device) };
        Self { gpu: Some(Arc::new(Gpu::new(device, queue, capabilities))), ..Self::host() }
    }

    /// An engine with no device, for [`Raster`]s in host memory.
    pub fn host() -> Self {
        Self { gpu: None, options: Options::default(), times_kernels: false, replay: None }
    }

    /// An engine on a device of its own; short for [`Headless::open`].
    ///
    /// # Errors
    /// [`Error::NoAdapter`] says what to install.
    #[cfg(not(target_family = "wasm"))]
    pub fn headless() -> Result<Self> {
        Headless::new().open()
    }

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

    /// This engine with its conversions on the host, whatever its route.
    pub(crate) fn on_host(&self) -> Self {
        let compiles_at_once = self.options.compiles_at_once || self.route() != Route::Auto;
        let options =
            Options { route: Route::Auto, avoids_kernels: true, compiles_at_once, ..self.options };
        Self { options, ..self.clone() }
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

    fn capabilities(&self) -> Option<&Capabilities> {
        self.gpu.as_ref().map(|gpu| &gpu.capabilities)
    }

    pub(crate) fn gpu(&self) -> Result<&Arc<Gpu>> {
        self.gpu.as_ref().ok_or_else(Error::no_device)
    }
}

impl fmt::Debug for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let adapter = self.device().map(|device| device.adapter_info().name);
        f.debug_struct("Engine").field("adapter", &adapter).field("route", &self.route()).finish()
    }
}
