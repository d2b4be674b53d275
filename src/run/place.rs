//! Where the pixels at one end of a job are.

use std::{
    fmt,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use crate::{
    gpu::Subresource,
    pixel::{Area, Error, Point, Result},
    plan::{Planes, Region, Window},
    schedule::{BufferShape, Shape, TextureShape},
};

#[derive(Clone, Debug)]
pub enum Place {
    /// The caller's slice, which is handed over separately.
    Memory(Region),
    /// A raster in host memory.
    Raster(Arc<HostTexels>, Region),
    Buffer(wgpu::Buffer, Region),
    /// With the texel that is the job's first.
    Texture(Subresource, Point),
    /// YUV in the caller's slices, one for each subresource.
    Planes(Planes),
    BufferPlanes(wgpu::Buffer, Planes),
    /// The statistics of the call's report.
    Totals,
}

impl Place {
    pub fn cropped(mut self, area: Area) -> Self {
        match &mut self {
            Self::Memory(region) | Self::Raster(_, region) | Self::Buffer(_, region) => {
                *region = region.crop(area);
            }
            Self::Texture(_, corner) => *corner = area.moved_by(*corner).corner,
            Self::Planes(planes) | Self::BufferPlanes(_, planes) => *planes = planes.crop(area),
            Self::Totals => {}
        }
        self
    }

    /// Brings to light that its texture or buffer is destroyed, which wgpu would otherwise tell
    /// only whoever submits. The texture's error goes to the current error scope.
    pub fn touch(&self) -> Result<()> {
        match self {
            Self::Texture(image, _) => drop(image.texture.create_view(&Default::default())),
            // No other call looks at a buffer of any usage, and changes nothing.
            Self::Buffer(buffer, _) | Self::BufferPlanes(buffer, _)
                if buffer.size() >= 4 && cfg!(not(target_family = "wasm")) =>
            {
                let refusal = buffer.get_mapped_range(..4).err().map(|error| error.to_string());
                if refusal.is_some_and(|text| text.contains("destroyed")) {
                    return Err(Error::Device("the buffer has been destroyed".into()));
                }
            }
            _ => {}
        }
        Ok(())
    }

    pub fn is_on_device(&self) -> bool {
        matches!(self, Self::Texture(..) | Self::Buffer(..) | Self::BufferPlanes(..))
    }

    /// Its buffer, and the part of that which it spans.
    pub fn in_buffer(&self) -> Option<(wgpu::Buffer, Region)> {
        match self {
            Self::Buffer(buffer, region) => Some((buffer.clone(), *region)),
            Self::BufferPlanes(buffer, planes) => Some((buffer.clone(), planes.span())),
            _ => None,
        }
    }

    /// All of it as a source, if the host has it. `memory` is the caller's slices.
    pub fn window<'a>(&self, memory: &[&'a [u8]]) -> Option<Window<'a>> {
        match self {
            Self::Memory(region) | Self::Raster(_, region) => {
                Some(Window::whole(memory[0], *region))
            }
            Self::Planes(planes) => Some(planes.window(memory)),
            _ => None,
        }
    }

    pub fn shape(&self) -> Shape {
        match *self {
            Self::Memory(region) | Self::Raster(_, region) => Shape::Memory(region),
            Self::Planes(planes) => Shape::Memory(planes.luma()),
            Self::Buffer(ref buffer, region) => Shape::Buffer(BufferShape::new(buffer, region)),
            Self::BufferPlanes(ref buffer, planes) => Shape::Buffer(BufferShape {
                planes: Some(planes),
                ..BufferShape::new(buffer, planes.span())
            }),
            Self::Texture(ref image, corner) => Shape::Texture(TextureShape {
                format: image.texture.format(),
                texel: image.texel,
                usage: image.texture.usage(),
                dimension: image.texture.dimension(),
                is_cube: image.is_cube(),
                is_multisampled: image.is_multisampled(),
                layer: image.layer,
                size: image.size(),
                corner,
            }),
            Self::Totals => Shape::Totals,
        }
    }
}

/// The stand-in for a texture where there is no device, or it lacks the format.
pub struct HostTexels {
    pub format: wgpu::TextureFormat,
    pub size: wgpu::Extent3d,
    bytes: Mutex<Arc<Vec<u8>>>,
}

impl HostTexels {
    pub fn new(format: wgpu::TextureFormat, size: wgpu::Extent3d, bytes: Vec<u8>) -> Self {
        Self { format, size, bytes: Mutex::new(Arc::new(bytes)) }
    }

    /// The texels as they are now. A later edit works on a copy, so a transfer within one raster
    /// sees its source as it was.
    pub fn snapshot(&self) -> Arc<Vec<u8>> {
        Arc::clone(&self.lock())
    }

    /// `change` runs under a lock, and so must be brief and use no other thread.
    pub fn edit(&self, change: impl FnOnce(&mut [u8])) {
        change(Arc::make_mut(&mut self.lock()).as_mut_slice());
    }

    fn lock(&self) -> MutexGuard<'_, Arc<Vec<u8>>> {
        self.bytes.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl fmt::Debug for HostTexels {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} {:?}", self.format, self.size)
    }
}
