//! Names the part of a texture that a job works on: one aspect of one mip level and layer. It also
//! makes the views that shaders need of it.

use wgpu::{TextureDimension, TextureUsages as Usage, TextureViewDimension};

use super::Capabilities;
use crate::{
    pixel::{Area, Aspect, Point, Size},
    plan::{Encoding, Region, TexelFormat},
    version::gl_binding,
};

#[derive(Clone, Debug, PartialEq)]
pub struct Subresource {
    pub texture: wgpu::Texture,
    pub level: u32,
    /// The array layer, or the depth slice of a 3D texture.
    pub layer: u32,
    pub texel: TexelFormat,
}

impl Subresource {
    pub fn size(&self) -> Size {
        let size = self.texture.size().mip_level_size(self.level, self.texture.dimension());
        Size::new(size.width, size.height)
    }

    /// How its texels are read. The mean of float samples stays a 32-bit float.
    pub fn encoding(&self) -> Encoding {
        let encoding = self.texel.encoding();
        if self.is_multisampled() { encoding.widened() } else { encoding }
    }

    /// How the texels of `area` lie in a buffer on their way in.
    pub fn rows_for_copy(&self, area: Area) -> Region {
        Region::for_copy(self.texel.encoding().bits, area.size)
    }

    pub fn is_multisampled(&self) -> bool {
        self.texture.sample_count() > 1
    }

    pub fn is_depth_or_stencil(&self) -> bool {
        self.texture.format().is_depth_stencil_format()
    }

    /// Whether a kernel must bind a sampler beside it. The GL backend leaves the stencil of a
    /// combined format with a linear filter, under which GL loads integers as 0.
    pub fn needs_sampler(&self, device: &Capabilities) -> bool {
        let is_combined = self.texture.format().is_combined_depth_stencil_format();
        device.is_gl()
            && is_combined
            && self.texel.aspect() == Aspect::Stencil
            && !self.is_multisampled()
    }

    /// Whether the GL backend would have it as a cube map.
    pub fn is_cube(&self) -> bool {
        use TextureViewDimension::{Cube, CubeArray};
        matches!(gl_binding(&self.texture), Some(Cube | CubeArray))
    }

    /// The GL backend binds a texture only as what it was created as, so shaders see all layers.
    pub fn view_dimension(&self) -> TextureViewDimension {
        let is_array = self.texture.depth_or_array_layers() > 1
            || gl_binding(&self.texture) == Some(TextureViewDimension::D2Array);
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
            label: Some("pixfer view"),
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
