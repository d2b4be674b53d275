//! The ways in which a job can run.
//!
//! Each variant holds the two ends in the only forms that it can use. So the executor has one arm
//! for each, and no combination is left over that could mean nothing.

use std::sync::Arc;

use super::{
    HostPlace, HostTexels, Options, Place, Route, Shape, Target, Texel, TextureShape, access,
    is_buffer_read, needed,
};
use crate::{
    gpu::{Access, Capabilities, Delivery, Outlet, Subresource},
    pixel::{Area, Error, Point, Result},
    plan::{Job, Region, Regions},
};

#[derive(Clone, Debug)]
pub enum Way<T = Subresource, B = wgpu::Buffer> {
    /// No pixel reaches the target.
    Idle,
    /// Kernels convert the pixels.
    Kernels { from: KernelSource<T, B>, to: KernelTarget<T, B> },
    /// The device sends the texels as they are, and the host converts them.
    Fetch { from: TextureSource<T>, to: HostTarget<T, B> },
    /// The device sends the pixels of a buffer as they are, and the host converts them.
    Download { from: (B, Region, Outlet), to: HostTarget<T, B> },
    /// The host converts its own pixels straight into a staging buffer. It waits for nothing, so
    /// this can be recorded.
    Upload { from: HostPlace, to: TextureTarget<T> },
    /// The host converts pixels that it has, or that it first downloads as a whole.
    Host { from: HostSource<B>, to: HostTarget<T, B> },
}

#[derive(Clone, Debug)]
pub enum KernelSource<T = Subresource, B = wgpu::Buffer> {
    /// The source is in host memory, and is uploaded for the kernel.
    Host(HostPlace),
    Buffer(B, Regions, Access),
    Texture(TextureSource<T>),
}

#[derive(Clone, Debug)]
pub enum KernelTarget<T = Subresource, B = wgpu::Buffer> {
    /// The result is downloaded.
    Host(HostPlace),
    Buffer(B, Regions, Access),
    Texture(TextureTarget<T>),
    Paint(TextureTarget<T>, Texel),
    Totals,
}

#[derive(Clone, Debug)]
pub enum HostSource<B = wgpu::Buffer> {
    Host(HostPlace),
    Buffer(B, Regions),
}

#[derive(Clone, Debug)]
pub enum HostTarget<T = Subresource, B = wgpu::Buffer> {
    Host(HostPlace),
    /// The target is a buffer, which is downloaded, changed, and uploaded again.
    Buffer(B, Regions),
    Texture(TextureTarget<T>),
    Paint(Arc<HostTexels>, Region, Texel),
    Totals,
}

#[derive(Clone, Debug)]
pub struct TextureSource<T = Subresource> {
    pub image: T,
    /// The texel that is the job's first.
    pub corner: Point,
    pub way: WayIn,
}

#[derive(Clone, Debug)]
pub struct TextureTarget<T = Subresource> {
    pub image: T,
    /// The texel that is the job's first.
    pub corner: Point,
    pub delivery: Delivery,
}

/// How texels get out of a texture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WayIn {
    /// A kernel binds the texture. If the host converts, the kernel only fetches the texels.
    Bind,
    Copy,
    /// The whole subresource is copied to a texture that a kernel can bind.
    Snapshot,
}

impl<T, B> Way<T, B> {
    /// Whether a kernel takes the source.
    pub fn runs_kernels(&self) -> bool {
        match self {
            Self::Kernels { .. } => true,
            Self::Fetch { from, .. } => from.way != WayIn::Copy,
            Self::Download { from: (.., outlet), .. } => *outlet == Outlet::Bind,
            Self::Idle | Self::Upload { .. } | Self::Host { .. } => false,
        }
    }

    /// The texture that gets pixels which the host has converted.
    pub fn uploads_to(&self) -> Option<&TextureTarget<T>> {
        match self {
            Self::Upload { to, .. }
            | Self::Fetch { to: HostTarget::Texture(to), .. }
            | Self::Download { to: HostTarget::Texture(to), .. }
            | Self::Host { to: HostTarget::Texture(to), .. } => Some(to),
            _ => None,
        }
    }

    /// Whether any shader runs, if only to write finished texels.
    pub fn runs_shaders(&self) -> bool {
        self.runs_kernels() || self.uploads_to().is_some_and(|to| to.delivery != Delivery::Copy)
    }

    /// Whether the host waits for what the device does for each tile.
    pub fn sends_parcels(&self) -> bool {
        match self {
            Self::Kernels { to, .. } => matches!(to, KernelTarget::Host(_) | KernelTarget::Totals),
            Self::Fetch { .. } | Self::Download { .. } => true,
            Self::Idle | Self::Upload { .. } | Self::Host { .. } => false,
        }
    }
}

/// All that the choice of a way depends on, besides the two ends. The route has been chosen.
pub(super) struct Choice<'a> {
    pub job: &'a Job,
    pub device: Option<&'a Capabilities>,
    pub options: Options,
    pub tiles: &'a [Area],
}

impl Choice<'_> {
    pub fn way<T, B>(&self, source: Place<T, B>, target: Target<T, B>) -> Result<Way<T, B>> {
        let runs_kernels = self.options.route == Route::Gpu;
        Ok(match (source, target) {
            // With nothing to convert, a kernel would only be one more pass.
            (Place::Host(from), Target::Pixels(Place::Texture(image, shape)))
                if !runs_kernels || self.job.is_copy() =>
            {
                Way::Upload { from, to: self.texture_target(image, &shape)? }
            }
            (source, target) if runs_kernels => {
                Way::Kernels { from: self.kernel_source(source)?, to: self.kernel_target(target)? }
            }
            (Place::Texture(image, shape), target) => {
                let from = self.texture_source(image, &shape)?;
                Way::Fetch { from, to: self.host_target(target)? }
            }
            (Place::Buffer(buffer, shape), target)
                if is_buffer_read(
                    self.job,
                    &[Shape::Buffer(shape), target.shape()],
                    self.options,
                ) =>
            {
                let outlet = access::from_buffer_to_host(&shape, needed(self.device)?)?;
                Way::Download {
                    from: (buffer, shape.regions[0], outlet),
                    to: self.host_target(target)?,
                }
            }
            (Place::Buffer(buffer, shape), target) => {
                shape.check_readable_by_host()?;
                let from = HostSource::Buffer(buffer, shape.regions);
                Way::Host { from, to: self.host_target(target)? }
            }
            (Place::Host(host), target) => {
                Way::Host { from: HostSource::Host(host), to: self.host_target(target)? }
            }
        })
    }

    fn kernel_source<T, B>(&self, source: Place<T, B>) -> Result<KernelSource<T, B>> {
        Ok(match source {
            Place::Host(host) => KernelSource::Host(host),
            Place::Buffer(buffer, shape) => {
                KernelSource::Buffer(buffer, shape.regions, access::out_of_buffer(&shape)?)
            }
            Place::Texture(image, shape) => {
                KernelSource::Texture(self.texture_source(image, &shape)?)
            }
        })
    }

    fn kernel_target<T, B>(&self, target: Target<T, B>) -> Result<KernelTarget<T, B>> {
        Ok(match target {
            Target::Pixels(Place::Host(host)) => KernelTarget::Host(host),
            Target::Pixels(Place::Buffer(buffer, shape)) => {
                let access = access::into_buffer(&shape, self.job, self.tiles)?;
                KernelTarget::Buffer(buffer, shape.regions, access)
            }
            Target::Pixels(Place::Texture(image, shape)) => {
                KernelTarget::Texture(self.texture_target(image, &shape)?)
            }
            Target::Paint(Place::Texture(image, shape), texel) => {
                KernelTarget::Paint(self.texture_target(image, &shape)?, texel)
            }
            Target::Paint(Place::Host(_) | Place::Buffer(..), _) => {
                return Err(Error::Unsupported("a shader can paint a bitmap only on a texture"));
            }
            Target::Totals => KernelTarget::Totals,
        })
    }

    fn host_target<T, B>(&self, target: Target<T, B>) -> Result<HostTarget<T, B>> {
        Ok(match target {
            Target::Pixels(Place::Host(host)) => HostTarget::Host(host),
            Target::Pixels(Place::Buffer(buffer, shape)) => {
                shape.check_writable_by_host()?;
                HostTarget::Buffer(buffer, shape.regions)
            }
            Target::Pixels(Place::Texture(image, shape)) => {
                HostTarget::Texture(self.texture_target(image, &shape)?)
            }
            Target::Paint(Place::Host(HostPlace::Raster(texels, region)), texel) => {
                HostTarget::Paint(texels, region, texel)
            }
            Target::Paint(..) => {
                return Err(Error::Unsupported("only a shader can paint a bitmap into a texture"));
            }
            Target::Totals => HostTarget::Totals,
        })
    }

    fn texture_source<T>(&self, image: T, shape: &TextureShape) -> Result<TextureSource<T>> {
        let (device, route) = (needed(self.device)?, self.options.route);
        let way = access::out_of_texture(shape, self.job, device, route, self.tiles)?;
        Ok(TextureSource { image, corner: shape.corner, way })
    }

    fn texture_target<T>(&self, image: T, shape: &TextureShape) -> Result<TextureTarget<T>> {
        let delivery = access::into_texture(shape, needed(self.device)?, self.options, self.tiles)?;
        Ok(TextureTarget { image, corner: shape.corner, delivery })
    }
}
