//! Everything that the schedule may know about a device, as one plain value. Tests can therefore
//! describe devices that are not there.

use wgpu::{Backend, DeviceType, Features, Limits};

use super::variant::GROUP_SIZE;
use crate::pixel::{Error, Result};

#[derive(Clone, Debug)]
pub struct Capabilities {
    pub device_type: DeviceType,
    pub backend: Backend,
    pub features: Features,
    pub limits: Limits,
    /// Whether submitting blocks until earlier work has run, as on lavapipe. wgpu holds the lock
    /// that `present` and `destroy` need meanwhile.
    pub submit_blocks: bool,
    /// Whether a kernel is faster on a copy of a texture in a buffer than on the texture. In newer
    /// lavapipe, each load of a texel is a call of a function.
    pub loads_texels_slowly: bool,
    /// Whether the GL backend runs on OpenGL ES or WebGL, and not on desktop OpenGL.
    pub is_gles: bool,
}

impl Capabilities {
    /// The most pixel loads in one pass; see [`Job::work`](crate::plan::Job::work). A slow GPU
    /// takes about a tenth of a second over them, and watchdogs reset it after two seconds.
    pub const MAX_WORK: u64 = 1 << 26;

    pub fn of(device: &wgpu::Device) -> Self {
        let wgpu::AdapterInfo { device_type, backend, name, driver_info, .. } =
            device.adapter_info();
        let is_lavapipe = backend == Backend::Vulkan && name.starts_with("llvmpipe");
        let mesa = driver_info
            .strip_prefix("Mesa ")
            .and_then(|version| version.split('.').next()?.parse().ok());
        Self {
            device_type,
            backend,
            features: device.features(),
            limits: device.limits(),
            submit_blocks: is_lavapipe,
            loads_texels_slowly: is_lavapipe && mesa.is_some_and(|version: u32| version >= 24),
            is_gles: backend == Backend::Gl
                && (cfg!(target_family = "wasm") || driver_info.contains("OpenGL ES")),
        }
    }

    pub fn is_software(&self) -> bool {
        self.device_type == DeviceType::Cpu
    }

    pub fn is_gl(&self) -> bool {
        self.backend == Backend::Gl
    }

    pub fn is_webgl(&self) -> bool {
        self.is_gl() && cfg!(target_family = "wasm")
    }

    /// Whether a thread can block until the device is done. In a browser none can.
    pub fn can_block(&self) -> bool {
        cfg!(not(target_family = "wasm")) && self.backend != Backend::BrowserWebGpu
    }

    /// Whether kernels work straight on mappable memory, which pays only where the device and the
    /// host share theirs.
    pub fn maps_storage(&self) -> bool {
        matches!(self.device_type, DeviceType::Cpu | DeviceType::IntegratedGpu)
            && self.features.contains(Features::MAPPABLE_PRIMARY_BUFFERS)
    }

    /// Whether reading mapped memory may bypass the CPU's caches, as it does with some Intel and
    /// mobile drivers. wgpu does not tell. A browser hands over a copy in ordinary memory.
    pub fn may_map_uncached(&self) -> bool {
        !self.is_software() && self.can_block()
    }

    /// Whether a kernel can be compiled while the application goes on rendering. On GL a compile
    /// holds the one context that every other call needs.
    pub fn compiles_in_background(&self) -> bool {
        !self.is_gl()
    }

    /// Refuses a device that has no compute shaders, such as WebGL's.
    pub fn check_kernels(&self) -> Result<()> {
        if u64::from(self.limits.max_compute_invocations_per_workgroup) < GROUP_SIZE.pixels()
            || self.limits.max_storage_buffers_per_shader_stage < 3
        {
            return Err(Error::Unsupported(
                "the kernels need workgroups of 64 invocations and 3 storage buffers, which the \
                 device's limits do not allow",
            ));
        }
        Ok(())
    }

    /// Refuses to have this many passes recorded and not yet run. Metal loses the device at 4,096
    /// command buffers, wgpu opens up to three for a pass, and the application needs some too.
    pub fn check_passes(&self, passes: u64) -> Result<()> {
        let limit = if self.backend == Backend::Metal { 1024 } else { u64::MAX };
        let (what, quota) = (
            "the number of passes that are recorded and have not run",
            Some(crate::pixel::Quota::Passes),
        );
        if passes > limit {
            Err(Error::TooLarge { what, size: passes, limit, quota })
        } else {
            Ok(())
        }
    }
}
