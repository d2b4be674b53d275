//! Describes each of wgpu's texture formats as the GL format and type that have the same bits.

use wgpu::TextureFormat as Wgpu;

use super::{Encoding, Number, Range};
use crate::pixel::{Aspect, Error, Format, Result, SignedRule, Type};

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
    /// R8Uint, R16Uint and R32Uint come twice: as colour indices, and as integers.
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
        texel(Wgpu::Rgb9e5Ufloat, "rgb9e5ufloat", Format::Rgb, Type::UnsignedInt5999Rev),
        texel(Wgpu::R8Snorm, "r8snorm", Format::Red, Type::Byte),
        texel(Wgpu::R16Snorm, "r16snorm", Format::Red, Type::Short),
        texel(Wgpu::Rg8Snorm, "rg8snorm", Format::Rg, Type::Byte),
        texel(Wgpu::Rg16Snorm, "rg16snorm", Format::Rg, Type::Short),
        texel(Wgpu::Rgba8Snorm, "rgba8snorm", Format::Rgba, Type::Byte),
        texel(Wgpu::Rgba16Snorm, "rgba16snorm", Format::Rgba, Type::Short),
        texel(Wgpu::R8Uint, "r8uint", Format::ColorIndex, Type::UnsignedByte),
        texel(Wgpu::R16Uint, "r16uint", Format::ColorIndex, Type::UnsignedShort),
        texel(Wgpu::R32Uint, "r32uint", Format::ColorIndex, Type::UnsignedInt),
        texel(Wgpu::R8Uint, "r8uint", Format::RedInteger, Type::UnsignedByte),
        texel(Wgpu::R8Sint, "r8sint", Format::RedInteger, Type::Byte),
        texel(Wgpu::R16Uint, "r16uint", Format::RedInteger, Type::UnsignedShort),
        texel(Wgpu::R16Sint, "r16sint", Format::RedInteger, Type::Short),
        texel(Wgpu::R32Uint, "r32uint", Format::RedInteger, Type::UnsignedInt),
        texel(Wgpu::R32Sint, "r32sint", Format::RedInteger, Type::Int),
        texel(Wgpu::Rg8Uint, "rg8uint", Format::RgInteger, Type::UnsignedByte),
        texel(Wgpu::Rg8Sint, "rg8sint", Format::RgInteger, Type::Byte),
        texel(Wgpu::Rg16Uint, "rg16uint", Format::RgInteger, Type::UnsignedShort),
        texel(Wgpu::Rg16Sint, "rg16sint", Format::RgInteger, Type::Short),
        texel(Wgpu::Rg32Uint, "rg32uint", Format::RgInteger, Type::UnsignedInt),
        texel(Wgpu::Rg32Sint, "rg32sint", Format::RgInteger, Type::Int),
        texel(Wgpu::Rgba8Uint, "rgba8uint", Format::RgbaInteger, Type::UnsignedByte),
        texel(Wgpu::Rgba8Sint, "rgba8sint", Format::RgbaInteger, Type::Byte),
        texel(Wgpu::Rgba16Uint, "rgba16uint", Format::RgbaInteger, Type::UnsignedShort),
        texel(Wgpu::Rgba16Sint, "rgba16sint", Format::RgbaInteger, Type::Short),
        texel(Wgpu::Rgba32Uint, "rgba32uint", Format::RgbaInteger, Type::UnsignedInt),
        texel(Wgpu::Rgba32Sint, "rgba32sint", Format::RgbaInteger, Type::Int),
        texel(Wgpu::Rgb10a2Uint, "rgb10a2uint", Format::RgbaInteger, Type::UnsignedInt2101010Rev),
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
        let primary = Self::primary(if is_stencil { Wgpu::Stencil8 } else { format })?;
        let suits = |texel: &&Self| {
            texel.wgpu == primary.wgpu
                && (texel.aspect() == aspect
                    || (texel.aspect(), aspect) == (Aspect::Index, Aspect::Color))
        };
        Self::ALL.iter().find(suits).copied().ok_or_else(|| primary.lacks(aspect))
    }

    /// [`Self::primary`] for those who have no use for colour indices.
    pub fn plain(format: Wgpu) -> Result<Self> {
        match Self::primary(format)? {
            texel if texel.aspect() == Aspect::Index => Self::of(format, Aspect::Integer),
            texel => Ok(texel),
        }
    }

    pub fn lacks(self, aspect: Aspect) -> Error {
        let advice = match (self.aspect(), aspect) {
            (Aspect::Integer, Aspect::Color) => "; use an _INTEGER format",
            _ => "",
        };
        let found = format!("the texture's format is {:?}{advice}", self.wgpu);
        Error::MissingBuffer { needs: aspect.name(), found }
    }

    pub fn aspect(self) -> Aspect {
        if self.format.is_integer() { Aspect::Integer } else { self.format.channels()[0].aspect() }
    }

    pub fn encoding(self) -> Encoding {
        let mut encoding = Encoding::plain(self.format, self.ty);
        if let Number::Signed(rule) = &mut encoding.number {
            *rule = SignedRule::Modern;
        }
        encoding
    }

    pub fn is_srgb(self) -> bool {
        self.wgpu.remove_srgb_suffix() != self.wgpu
    }

    /// The colours or depths that it can hold.
    pub fn range(self) -> Range {
        if self.aspect() == Aspect::Depth { Range::Unit } else { Range::of(self.encoding().number) }
    }
}
