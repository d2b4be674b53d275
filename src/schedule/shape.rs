//! Plain descriptions of a job's source and target, and the rules of what wgpu allows with each.
//! They hold no wgpu objects, so tests can make them without a device.

use wgpu::{BufferUsages, TextureDimension, TextureFormat, TextureUsages as Usage};

use crate::{
    gpu::{Capabilities, Delivery},
    pixel::{Area, Error, Point, Result, Size},
    plan::{Number, Regions, TexelFormat},
    version::GL_COPIES_ANY_SLICE,
};

#[derive(Clone, Copy, Debug)]
pub enum Shape {
    Memory(Regions),
    Buffer(BufferShape),
    Texture(TextureShape),
    /// The histogram and range of the job's pixels, and not the pixels.
    Totals,
}

impl Shape {
    pub fn is_texture(&self) -> bool {
        matches!(self, Self::Texture(_))
    }

    pub fn is_depth_or_stencil(&self) -> bool {
        matches!(self, Self::Texture(texture) if texture.format.is_depth_stencil_format())
    }
}

#[derive(Clone, Copy, Debug)]
pub struct BufferShape {
    pub usage: BufferUsages,
    pub size: u64,
    pub regions: Regions,
}

impl BufferShape {
    pub fn new(buffer: &wgpu::Buffer, regions: Regions) -> Self {
        Self { usage: buffer.usage(), size: buffer.size(), regions }
    }

    /// Checks that it has one of `any_of`, and the last word of its pixels. The error suggests the
    /// flag `add`.
    pub fn check(
        &self,
        any_of: BufferUsages,
        action: &'static str,
        add: &'static str,
    ) -> Result<()> {
        if !self.usage.intersects(any_of) {
            return Err(missing_usage("buffer", action, add, self.usage.iter_names(), ""));
        }
        match self.regions.words().end {
            needed if needed > self.size => {
                Err(Error::MemoryTooShort { needed, available: self.size })
            }
            _ => Ok(()),
        }
    }
}

/// One aspect of one level and layer.
#[derive(Clone, Copy, Debug)]
pub struct TextureShape {
    pub format: TextureFormat,
    pub texel: TexelFormat,
    pub usage: Usage,
    pub dimension: TextureDimension,
    pub is_cube: bool,
    pub is_multisampled: bool,
    pub layer: u32,
    pub size: Size,
    /// The job's first texel. The areas that the methods take are counted from it.
    pub corner: Point,
}

impl TextureShape {
    /// Whether it has a usage, and that usage works. Some silently do not on wgpu's GL backend.
    pub fn allows(&self, device: &Capabilities, usage: Usage) -> bool {
        let broken = match self.dimension {
            _ if !device.is_gl() => Usage::empty(),
            TextureDimension::D1 => Usage::TEXTURE_BINDING | Usage::STORAGE_BINDING,
            TextureDimension::D2 => Usage::empty(),
            TextureDimension::D3 => Usage::STORAGE_BINDING,
        };
        (self.usage - broken).contains(usage)
    }

    /// Whether wgpu's GL backend can copy it anywhere. It copies by attaching a texture to a
    /// framebuffer and reading colours, which silently does nothing for the rest.
    pub fn is_copied_by_gl(&self) -> bool {
        let number = self.texel.encoding().number;
        !self.format.is_depth_stencil_format()
            && !matches!(number, Number::Signed(_) | Number::SharedExponent)
            && (GL_COPIES_ANY_SLICE || !self.is_deep_slice())
    }

    fn is_deep_slice(&self) -> bool {
        self.dimension == TextureDimension::D3 && self.layer > 0
    }

    /// Whether `area` can be copied to a buffer.
    pub fn copies_out(&self, device: &Capabilities, area: Area) -> bool {
        let backend_can =
            !device.is_gl() || self.is_copied_by_gl() && !self.is_cube && !self.is_deep_slice();
        backend_can
            && self.texel.wgpu != TextureFormat::Depth24Plus
            && self.copies(device, Usage::COPY_SRC, area)
    }

    /// Whether a copy to a buffer may fail without any error. OpenGL ES promises to read only a few
    /// formats, and each driver adds some of its own.
    pub fn copy_may_fail(&self, device: &Capabilities) -> bool {
        use TextureFormat::*;
        let promised = [Rgba8Unorm, Rgba8UnormSrgb, Rgb10a2Unorm, Rgba32Uint, Rgba32Sint];
        device.is_gles && !promised.contains(&self.format)
    }

    /// Whether the host gets `area` by way of a kernel, and not by a copy.
    pub fn needs_kernel(&self, device: &Capabilities, area: Area) -> bool {
        let can_be_bound =
            self.allows(device, Usage::TEXTURE_BINDING) && device.check_kernels().is_ok();
        !self.copies_out(device, area) || self.copy_may_fail(device) && can_be_bound
    }

    /// Whether it can be copied to another texture.
    pub fn copies_to_texture(&self, device: &Capabilities) -> bool {
        self.allows(device, Usage::COPY_SRC) && (!device.is_gl() || self.is_copied_by_gl())
    }

    /// Whether `area` can be copied from a buffer.
    pub fn copies_in(&self, device: &Capabilities, area: Area) -> bool {
        let format_can = match self.texel.wgpu {
            TextureFormat::Depth24Plus | TextureFormat::Depth32Float => false,
            format => !(device.is_gl() && format.is_depth_stencil_format()),
        };
        format_can && self.copies(device, Usage::COPY_DST, area)
    }

    /// wgpu copies no samples, and depth and stencil only whole.
    fn copies(&self, device: &Capabilities, direction: Usage, area: Area) -> bool {
        let is_whole = area.moved_by(self.corner) == self.size.area();
        self.allows(device, direction)
            && !self.is_multisampled
            && (is_whole || !self.format.is_depth_stencil_format())
    }

    /// A way into it that can skip single texels.
    pub fn shader_delivery(&self, device: &Capabilities) -> Option<Delivery> {
        let ways = [
            (Usage::RENDER_ATTACHMENT, Delivery::Render),
            (Usage::STORAGE_BINDING, Delivery::Store),
        ];
        ways.into_iter().find(|(usage, _)| self.allows(device, *usage)).map(|(_, way)| way)
    }

    pub fn cannot_be_read(&self, add: &'static str) -> Error {
        let advice = ". If it is a surface's, add COPY_SRC to SurfaceConfiguration::usage; where \
            SurfaceCapabilities::usages lacks that, render to a texture of your own";
        missing_usage("texture", "read", add, self.usage.iter_names(), advice)
    }

    pub fn cannot_be_drawn_to(&self, add: &'static str) -> Error {
        missing_usage("texture", "drawn to", add, self.usage.iter_names(), "")
    }
}

fn missing_usage<T>(
    resource: &'static str,
    action: &'static str,
    add: &'static str,
    has: impl Iterator<Item = (&'static str, T)>,
    advice: &'static str,
) -> Error {
    let has = has.map(|(name, _)| name).collect::<Vec<_>>().join(" | ");
    Error::MissingUsage { resource, action, add, has, advice }
}
