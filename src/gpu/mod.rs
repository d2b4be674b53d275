//! The kernels' side of things: pipelines, uniforms, staging and tiling.
//!
//! There is one conversion kernel. It takes pixels from a texture or a buffer, runs the stages,
//! and packs words into a buffer. A read ends there; a draw packs the target's own texel format
//! and then delivers it, by a copy where wgpu allows one and by a render pass where not.
//!
//! The device is the application's. Errors are caught in scopes, and nothing global is set.

mod budget;
mod canvas;
mod convolve;
mod deliver;
mod dispatch;
mod download;
mod input;
mod measure;
mod pack;
mod pipelines;
mod plane;
mod pool;
mod recorder;
#[cfg(test)]
mod tests;
mod uniforms;
mod upload;
mod variant;

use std::sync::Arc;

pub(crate) use budget::Pace;
pub(crate) use deliver::Delivery;
pub(crate) use download::{Download, Submission};
pub(crate) use measure::statistics_of;
pub(crate) use plane::{Plane, texture_2d};
pub use pool::Counters;
pub(crate) use pool::{Lease, Pool};
pub(crate) use recorder::Recorder;

use crate::{
    pixel::{Error, Point, Result},
    plan::Region,
};

/// One end of a job.
#[derive(Clone, Debug)]
pub(crate) enum Place {
    /// Host memory, which is handed over separately.
    Memory(Region),
    Buffer(wgpu::Buffer, Region),
    /// With the texel that is the job's first.
    Texture(Plane, Point),
}

impl Place {
    pub fn is_depth_or_stencil(&self) -> bool {
        matches!(self, Self::Texture(plane, _) if plane.is_depth_or_stencil())
    }
}

/// A job's source, with the host memory behind it if it has any.
#[derive(Clone, Copy)]
pub(crate) struct Source<'a> {
    pub place: &'a Place,
    pub memory: &'a [u8],
}

pub(crate) struct Gpu {
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    pub info: wgpu::AdapterInfo,
    pub limits: wgpu::Limits,
    pub pool: Arc<Pool>,
    programs: pipelines::Cache,
    canvases: canvas::Canvases,
    /// Whether kernels write straight into mappable memory, which pays only where the device and
    /// the host share theirs.
    maps_storage: bool,
}

impl Gpu {
    pub fn new(device: &wgpu::Device, queue: &wgpu::Queue) -> Self {
        let info = device.adapter_info();
        let shares_memory =
            matches!(info.device_type, wgpu::DeviceType::Cpu | wgpu::DeviceType::IntegratedGpu);
        Self {
            device: device.clone(),
            queue: queue.clone(),
            limits: device.limits(),
            pool: Arc::new(Pool::new(device)),
            programs: pipelines::Cache::default(),
            canvases: canvas::Canvases::default(),
            maps_storage: shares_memory
                && device.features().contains(wgpu::Features::MAPPABLE_PRIMARY_BUFFERS),
            info,
        }
    }

    pub fn is_software(&self) -> bool {
        self.info.device_type == wgpu::DeviceType::Cpu
    }

    fn is_gl(&self) -> bool {
        self.info.backend == wgpu::Backend::Gl
    }

    pub fn counters(&self) -> Counters {
        Counters { pipelines_compiled: self.programs.compiled(), ..self.pool.counters() }
    }

    /// Runs `work`, and returns what wgpu would have reported of it as an error.
    pub fn guarded<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        use wgpu::ErrorFilter::{Internal, OutOfMemory, Validation};
        let [outer, middle, inner] =
            [Validation, Internal, OutOfMemory].map(|kind| self.device.push_error_scope(kind));
        let result = work();
        let errors = [inner, middle, outer].map(|scope| pollster::block_on(scope.pop()));
        match errors.into_iter().flatten().next() {
            Some(error) => {
                if !matches!(error, wgpu::Error::Validation { .. }) {
                    self.pool.distrust();
                }
                let words: Vec<_> =
                    error.to_string().split_whitespace().map(String::from).collect();
                Err(Error::Device(words.join(" ")))
            }
            None => result,
        }
    }

    /// Finds a destroyed texture before anything goes into the application's
    /// encoder, where it would be the application's error.
    pub fn check_alive<'a>(&self, places: impl Iterator<Item = &'a Place>) -> Result<()> {
        self.guarded(|| {
            for place in places {
                if let Place::Texture(plane, _) = place {
                    drop(plane.texture.create_view(&Default::default()));
                }
            }
            Ok(())
        })
    }

    /// Refuses a device that has no compute shaders, such as WebGL's.
    pub fn check_compute(&self) -> Result<()> {
        let invocations = variant::GROUP_SIZE.width * variant::GROUP_SIZE.height;
        if self.limits.max_compute_invocations_per_workgroup < invocations
            || self.limits.max_storage_buffers_per_shader_stage < 3
        {
            return Err(Error::Unsupported(
                "the kernels need workgroups of 64 invocations and 3 storage buffers, which the \
                 device's limits do not allow",
            ));
        }
        Ok(())
    }
}

/// The error for a resource that lacks the usage `add`.
fn missing_usage(
    resource: &'static str,
    action: &'static str,
    add: &'static str,
    has: impl Iterator<Item = &'static str>,
) -> Error {
    Error::MissingUsage { resource, action, add, has: has.collect::<Vec<_>>().join(" | ") }
}

/// Checks that `buffer` has one of `any_of`; the error suggests the flag `add`.
pub(crate) fn check_buffer_usage(
    buffer: &wgpu::Buffer,
    any_of: wgpu::BufferUsages,
    action: &'static str,
    add: &'static str,
) -> Result<()> {
    if buffer.usage().intersects(any_of) {
        return Ok(());
    }
    Err(missing_usage("buffer", action, add, buffer.usage().iter_names().map(|(name, _)| name)))
}

/// The whole words of `buffer` that hold `region`, since neither kernels nor copies reach less.
pub(crate) fn word_span(buffer: &wgpu::Buffer, region: &Region) -> Result<std::ops::Range<u64>> {
    let span = region.span();
    let end = span.end.next_multiple_of(4);
    if end > buffer.size() {
        return Err(Error::MemoryTooShort { needed: end, available: buffer.size() });
    }
    Ok(span.start / 4 * 4..end)
}
