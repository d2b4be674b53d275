//! One aspect of one mip level and layer of a texture, and the ways in and out of it.

use wgpu::{TextureDimension, TextureUsages as Usage, TextureViewDimension};

use super::{Gpu, missing_usage};
use crate::{
    pixel::{Area, Aspect, Error, Point, Result, Size},
    plan::{Encoding, Number, Region, TexelFormat},
};

#[derive(Clone, Debug, PartialEq)]
pub struct Plane {
    pub texture: wgpu::Texture,
    pub level: u32,
    /// The array layer, or the depth slice of a 3D texture.
    pub layer: u32,
    pub texel: TexelFormat,
}

impl Plane {
    pub fn size(&self) -> Size {
        let size = self.texture.size().mip_level_size(self.level, self.texture.dimension());
        Size::new(size.width, size.height)
    }

    /// How its texels arrive on the host. Means of float samples are not rounded any further.
    pub fn encoding(&self) -> Encoding {
        let encoding = self.texel.encoding();
        if self.is_multisampled() { encoding.widened() } else { encoding }
    }

    /// How the texels of `area` lie in a buffer on their way in.
    pub fn rows_for_copy(&self, area: Area) -> Region {
        Region::for_copy(self.texel.encoding().bits, area.size)
    }

    /// Whether it has a usage, and that usage works. Some silently do not on wgpu's GL backend.
    pub fn allows(&self, gpu: &Gpu, usage: Usage) -> bool {
        let broken = match self.texture.dimension() {
            _ if !gpu.is_gl() => Usage::empty(),
            TextureDimension::D1 => Usage::TEXTURE_BINDING | Usage::STORAGE_BINDING,
            TextureDimension::D2 => Usage::empty(),
            TextureDimension::D3 => Usage::STORAGE_BINDING,
        };
        (self.texture.usage() - broken).contains(usage)
    }

    pub fn is_multisampled(&self) -> bool {
        self.texture.sample_count() > 1
    }

    pub fn is_depth_or_stencil(&self) -> bool {
        self.texture.format().is_depth_stencil_format()
    }

    pub fn lacks(&self, action: &'static str, add: &'static str) -> Error {
        let has = self.texture.usage().iter_names().map(|(name, _)| name);
        missing_usage("texture", action, add, has)
    }

    /// Whether `area` can be copied to a buffer (`COPY_SRC`) or from one (`COPY_DST`).
    pub fn copies(&self, gpu: &Gpu, direction: Usage, area: Area) -> bool {
        let format_allows = match self.texel.wgpu {
            _ if !self.is_depth_or_stencil() => {
                // GL copies through a framebuffer, which cannot hold these.
                let is_unrenderable = gpu.is_gl()
                    && matches!(
                        self.texel.encoding().number,
                        Number::Signed(_) | Number::SharedExponent
                    );
                direction == Usage::COPY_DST
                    || !self.is_cube(gpu) && !self.is_deep_slice(gpu) && !is_unrenderable
            }
            _ if area != self.size().area() || gpu.is_gl() => false,
            wgpu::TextureFormat::Depth24Plus => false,
            wgpu::TextureFormat::Depth32Float => direction == Usage::COPY_SRC,
            _ => true,
        };
        self.allows(gpu, direction) && !self.is_multisampled() && format_allows
    }

    /// Whether a kernel takes these texels from a copy in a buffer rather than from the texture.
    /// Loads decode sRGB, so a copy is the sure way to the stored codes.
    pub fn reaches_kernel_by_copy(&self, gpu: &Gpu) -> bool {
        let prefers_copy = !self.allows(gpu, Usage::TEXTURE_BINDING) || self.texel.is_srgb();
        prefers_copy
            && !self.is_depth_or_stencil()
            && self.copies(gpu, Usage::COPY_SRC, Area::default())
    }

    /// Whether a kernel can get at it only through a copy of the whole subresource.
    pub fn needs_snapshot(&self, gpu: &Gpu) -> bool {
        !self.allows(gpu, Usage::TEXTURE_BINDING) && !self.reaches_kernel_by_copy(gpu)
    }

    pub fn check_readable(&self, gpu: &Gpu) -> Result<()> {
        if self.is_cube(gpu) || gpu.is_gl() && self.is_multisampled() {
            return Err(Error::Unsupported(
                "wgpu's GL backend cannot read cube maps or multisampled textures",
            ));
        }
        let is_copyable = !(gpu.is_gl() && self.is_depth_or_stencil());
        let add = match (is_copyable, self.texture.usage().contains(Usage::TEXTURE_BINDING)) {
            _ if !self.needs_snapshot(gpu) || is_copyable && self.allows(gpu, Usage::COPY_SRC) => {
                return Ok(());
            }
            (true, false) => "COPY_SRC or TEXTURE_BINDING",
            (true, true) => "COPY_SRC",
            (false, _) => "TEXTURE_BINDING",
        };
        Err(self.lacks("read", add))
    }

    /// The GL backend's copy to a buffer silently does nothing for these.
    fn is_deep_slice(&self, gpu: &Gpu) -> bool {
        gpu.is_gl() && self.texture.dimension() == TextureDimension::D3 && self.layer > 0
    }

    /// The GL backend leaves these with a linear filter, under which GL loads integers as 0.
    pub fn needs_sampler(&self, gpu: &Gpu) -> bool {
        let is_combined = self.texture.format().is_combined_depth_stencil_format();
        gpu.is_gl()
            && is_combined
            && self.texel.aspect() == Aspect::Stencil
            && !self.is_multisampled()
    }

    fn is_cube(&self, gpu: &Gpu) -> bool {
        use TextureViewDimension::{Cube, CubeArray};
        gpu.is_gl()
            && matches!(self.texture.texture_binding_view_dimension(), Some(Cube | CubeArray))
    }

    /// The GL backend binds a texture only as what it was created as, so shaders see all layers.
    pub fn view_dimension(&self) -> TextureViewDimension {
        let is_array = self.texture.depth_or_array_layers() > 1
            || self.texture.texture_binding_view_dimension() == Some(TextureViewDimension::D2Array);
        match self.texture.dimension() {
            TextureDimension::D1 => TextureViewDimension::D1,
            TextureDimension::D2 if is_array && !self.is_multisampled() => {
                TextureViewDimension::D2Array
            }
            TextureDimension::D2 => TextureViewDimension::D2,
            TextureDimension::D3 => TextureViewDimension::D3,
        }
    }

    fn aspect(&self) -> wgpu::TextureAspect {
        match self.texel.aspect() {
            Aspect::Depth => wgpu::TextureAspect::DepthOnly,
            Aspect::Stencil => wgpu::TextureAspect::StencilOnly,
            Aspect::Color | Aspect::Integer | Aspect::Index => wgpu::TextureAspect::All,
        }
    }

    /// A view for `TEXTURE_BINDING`, `STORAGE_BINDING` or `RENDER_ATTACHMENT`.
    pub fn view(&self, usage: Usage) -> wgpu::TextureView {
        let is_attachment = usage == Usage::RENDER_ATTACHMENT;
        let dimension = match self.view_dimension() {
            TextureViewDimension::D2Array if is_attachment => TextureViewDimension::D2,
            dimension => dimension,
        };
        let is_one_layer = dimension == TextureViewDimension::D2;
        self.texture.create_view(&wgpu::TextureViewDescriptor {
            label: Some("pixfer"),
            dimension: Some(dimension),
            usage: Some(usage),
            aspect: if is_attachment { wgpu::TextureAspect::All } else { self.aspect() },
            base_mip_level: self.level,
            mip_level_count: Some(1),
            base_array_layer: if is_one_layer { self.layer } else { 0 },
            array_layer_count: is_one_layer.then_some(1),
            ..Default::default()
        })
    }

    pub fn copy_info(&self, corner: Point) -> wgpu::TexelCopyTextureInfo<'_> {
        wgpu::TexelCopyTextureInfo {
            texture: &self.texture,
            mip_level: self.level,
            origin: wgpu::Origin3d { x: corner.x, y: corner.y, z: self.layer },
            aspect: self.aspect(),
        }
    }
}

pub fn extent(size: Size) -> wgpu::Extent3d {
    wgpu::Extent3d { width: size.width, height: size.height, depth_or_array_layers: 1 }
}

/// A 2D texture with one level, layer and sample.
pub fn texture_2d(
    format: wgpu::TextureFormat,
    size: Size,
    usage: Usage,
) -> wgpu::TextureDescriptor<'static> {
    wgpu::TextureDescriptor {
        label: Some("pixfer"),
        size: extent(size),
        mip_level_count: 1,
        sample_count: 1,
        dimension: TextureDimension::D2,
        format,
        usage,
        view_formats: &[],
        texture_binding_view_dimension: None,
    }
}
