//! Where the pixels at the two ends of a job are.
//!
//! A place on the device is a handle with a plain description of it. Decisions look only at the
//! description, so their tests can do without a device by using `()` for the handles.

use std::{
    fmt,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use super::{BufferShape, Shape, TextureShape};
use crate::{
    gpu::Subresource,
    pixel::{Area, Point},
    plan::{Region, Regions},
};

#[derive(Clone, Debug)]
pub enum Place<T = Subresource, B = wgpu::Buffer> {
    Host(HostPlace),
    Buffer(B, BufferShape),
    Texture(T, TextureShape),
}

#[derive(Clone, Debug)]
pub enum HostPlace {
    /// The caller's slices, which are handed over separately.
    Memory(Regions),
    Raster(Arc<HostTexels>, Region),
}

/// The bytes of one texel.
pub type Texel = [u8; 16];

/// What becomes of a job's output.
#[derive(Clone, Debug)]
pub enum Target<T = Subresource, B = wgpu::Buffer> {
    Pixels(Place<T, B>),
    /// `glBitmap`: each set bit writes this texel, and the other texels stay as they are.
    Paint(Place<T, B>, Texel),
    /// The pixels are only counted, for the statistics of the call's report.
    Totals,
}

impl Place {
    pub fn memory(regions: impl Into<Regions>) -> Self {
        Self::Host(HostPlace::Memory(regions.into()))
    }

    pub fn buffer(buffer: &wgpu::Buffer, regions: impl Into<Regions>) -> Self {
        Self::Buffer(buffer.clone(), BufferShape::new(buffer, regions.into()))
    }

    /// `corner` is the texel that is the job's first.
    pub fn texture(image: Subresource, corner: Point) -> Self {
        let shape = TextureShape {
            format: image.texture.format(),
            texel: image.texel,
            usage: image.texture.usage(),
            dimension: image.texture.dimension(),
            is_cube: image.is_cube(),
            is_multisampled: image.is_multisampled(),
            layer: image.layer,
            size: image.size(),
            corner,
        };
        Self::Texture(image, shape)
    }
}

impl<T, B> Place<T, B> {
    pub fn cropped(mut self, area: Area) -> Self {
        match &mut self {
            Self::Host(HostPlace::Memory(regions))
            | Self::Buffer(_, BufferShape { regions, .. }) => *regions = regions.crop(area),
            Self::Host(HostPlace::Raster(_, region)) => *region = region.crop(area),
            Self::Texture(_, shape) => shape.corner = area.moved_by(shape.corner).corner,
        }
        self
    }

    pub fn is_on_device(&self) -> bool {
        !matches!(self, Self::Host(_))
    }

    pub fn is_host_raster(&self) -> bool {
        matches!(self, Self::Host(HostPlace::Raster(..)))
    }

    pub fn shape(&self) -> Shape {
        match self {
            Self::Host(host) => Shape::Memory(host.regions()),
            Self::Buffer(_, shape) => Shape::Buffer(*shape),
            Self::Texture(_, shape) => Shape::Texture(*shape),
        }
    }
}

impl HostPlace {
    pub fn regions(&self) -> Regions {
        match *self {
            Self::Memory(regions) => regions,
            Self::Raster(_, region) => region.into(),
        }
    }
}

impl<T, B> Target<T, B> {
    pub fn place(&self) -> Option<&Place<T, B>> {
        match self {
            Self::Pixels(place) | Self::Paint(place, _) => Some(place),
            Self::Totals => None,
        }
    }

    pub fn shape(&self) -> Shape {
        self.place().map_or(Shape::Totals, Place::shape)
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
