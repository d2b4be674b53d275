//! wgpu's texture formats as GL formats and types.

use wgpu::TextureFormat as Wgpu;

use super::{Encoding, Number};
use crate::pixel::{Aspect, Error, Format, Result, Type};

/// One aspect of a texture format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct TexelFormat {
    pub wgpu: Wgpu,
    /// The format's name in WebGPU and in case files.
    pub name: &'static str,
    pub format: Format,
    pub ty: Type,
}

const fn texel(wgpu: Wgpu, name: &'static str, format: Format, ty: Type) -> TexelFormat {
    TexelFormat { wgpu, name, format, ty }
}

impl TexelFormat {
    /// Depth24Plus has no memory layout of its own; it is exchanged as the floats that shaders see.
    #[rustfmt::skip]
    pub const ALL: &[Self] = &[
        texel(Wgpu::R8Unorm, "r8unorm", Format::Red, Type::UnsignedByte),
        texel(Wgpu::Rg8Unorm, "rg8unorm", Format::Rg, Type::UnsignedByte),
        texel(Wgpu::Rgba8Unorm, "rgba8unorm", Format::Rgba, Type::UnsignedByte),
        texel(Wgpu::Rgba8UnormSrgb, "rgba8unorm-srgb", Format::Rgba, Type::UnsignedByte),
        texel(Wgpu::Bgra8Unorm, "bgra8unorm", Format::Bgra, Type::UnsignedByte),
        texel(Wgpu::Bgra8UnormSrgb, "bgra8unorm-srgb", Format::Bgra, Type::UnsignedByte),
        texel(Wgpu::Rgb10a2Unorm, "rgb10a2unorm", Format::Rgba, Type::UnsignedInt2101010Rev),
        texel(Wgpu::R16Unorm, "r16unorm", Format::Red, Type::UnsignedShort),
        texel(Wgpu::Rg16Unorm, "rg16unorm", Format::Rg, Type::UnsignedShort),
        texel(Wgpu::Rgba16Unorm, "rgba16unorm", Format::Rgba, Type::UnsignedShort),
        texel(Wgpu::R16Float, "r16float", Format::Red, Type::HalfFloat),
        texel(Wgpu::Rg16Float, "rg16float", Format::Rg, Type::HalfFloat),
        texel(Wgpu::Rgba16Float, "rgba16float", Format::Rgba, Type::HalfFloat),
        texel(Wgpu::R32Float, "r32float", Format::Red, Type::Float),
        texel(Wgpu::Rg32Float, "rg32float", Format::Rg, Type::Float),
        texel(Wgpu::Rgba32Float, "rgba32float", Format::Rgba, Type::Float),
        texel(Wgpu::Rg11b10Ufloat, "rg11b10ufloat", Format::Rgb, Type::UnsignedInt10f11f11fRev),
        texel(Wgpu::R8Uint, "r8uint", Format::ColorIndex, Type::UnsignedByte),
        texel(Wgpu::R16Uint, "r16uint", Format::ColorIndex, Type::UnsignedShort),
        texel(Wgpu::R32Uint, "r32uint", Format::ColorIndex, Type::UnsignedInt),
        texel(Wgpu::Depth16Unorm, "depth16unorm", Format::DepthComponent, Type::UnsignedShort),
        texel(Wgpu::Depth24Plus, "depth24plus", Format::DepthComponent, Type::Float),
        texel(Wgpu::Depth32Float, "depth32float", Format::DepthComponent, Type::Float),
        texel(Wgpu::Stencil8, "stencil8", Format::StencilIndex, Type::UnsignedByte),
    ];

    /// The format's only aspect, or the depth of a combined depth and stencil format.
    pub fn primary(format: Wgpu) -> Result<Self> {
        let alone = format.aspect_specific_format(wgpu::TextureAspect::DepthOnly).unwrap_or(format);
        let found = Self::ALL.iter().find(|texel| texel.wgpu == alone);
        found.copied().ok_or(Error::TextureFormat(format))
    }

    /// The given aspect of `format`. A colour-index texture is also a colour buffer.
    pub fn of(format: Wgpu, aspect: Aspect) -> Result<Self> {
        let is_stencil = aspect == Aspect::Stencil && format.has_stencil_aspect();
        let texel = Self::primary(if is_stencil { Wgpu::Stencil8 } else { format })?;
        match texel.aspect() {
            found if found == aspect => Ok(texel),
            Aspect::Index if aspect == Aspect::Color => Ok(texel),
            _ => Err(texel.lacks(aspect)),
        }
    }

    pub fn lacks(self, aspect: Aspect) -> Error {
        let found = format!("the texture's format is {:?}", self.wgpu);
        Error::MissingBuffer { needs: aspect.name(), found }
    }

    pub fn aspect(self) -> Aspect {
        self.format.channels()[0].aspect()
    }

    pub fn encoding(self) -> Encoding {
        Encoding::plain(self.format, self.ty)
    }

    pub fn is_srgb(self) -> bool {
        self.wgpu.remove_srgb_suffix() != self.wgpu
    }

    /// Whether it holds colours that may lie outside [0, 1].
    pub fn is_float_color(self) -> bool {
        self.aspect() == Aspect::Color && self.encoding().number == Number::Float
    }
}
