//! The constructors of an engine: on the application's device, on a device of its own, or with no
//! device.

use std::sync::Arc;

use super::Engine;
use crate::{
    gpu::{Capabilities, Gpu},
    schedule::Options,
};

/// # Making an engine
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

    /// An engine with no device, for [`Raster`](crate::Raster)s in host memory.
    pub fn host() -> Self {
        Self { gpu: None, options: Options::default(), times_kernels: false }
    }

    /// An engine on a device of its own; short for [`Headless::open`](crate::Headless::open).
    ///
    /// # Errors
    /// [`Error::NoAdapter`](crate::Error::NoAdapter) says what to install.
    #[cfg(not(target_family = "wasm"))]
    pub fn headless() -> crate::Result<Self> {
        super::Headless::new().open()
    }
}
