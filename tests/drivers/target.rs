//! The kinds of frame that the study renders.

use pixfer::{Format, Origin, Read, Store, Type, wgpu::TextureFormat};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Target {
    Color8,
    Color16,
    /// Half floats, with highlights above 1.
    ColorFloat,
    Depth16,
    DepthFloat,
    DepthStencil,
    ObjectIds,
}

impl Target {
    pub const ALL: [Self; 7] = [
        Self::Color8,
        Self::Color16,
        Self::ColorFloat,
        Self::Depth16,
        Self::DepthFloat,
        Self::DepthStencil,
        Self::ObjectIds,
    ];

    pub fn title(self) -> &'static str {
        match self {
            Self::Color8 => "8-bit colour",
            Self::Color16 => "16-bit colour",
            Self::ColorFloat => "Half-float colour",
            Self::Depth16 => "16-bit depth",
            Self::DepthFloat => "Float depth",
            Self::DepthStencil => "Depth with stencil",
            Self::ObjectIds => "Object IDs",
        }
    }

    pub fn is_color(self) -> bool {
        matches!(self, Self::Color8 | Self::Color16 | Self::ColorFloat)
    }

    pub fn format(self, is_srgb: bool) -> TextureFormat {
        match self {
            Self::Color8 if is_srgb => TextureFormat::Rgba8UnormSrgb,
            Self::Color8 => TextureFormat::Rgba8Unorm,
            Self::Color16 => TextureFormat::Rgba16Unorm,
            Self::ColorFloat => TextureFormat::Rgba16Float,
            Self::Depth16 => TextureFormat::Depth16Unorm,
            Self::DepthFloat => TextureFormat::Depth32Float,
            Self::DepthStencil => TextureFormat::Depth24PlusStencil8,
            Self::ObjectIds => TextureFormat::R32Uint,
        }
    }

    /// Reads every bit of it.
    pub fn read(self) -> Read {
        let read = match self {
            Self::Color8 => Read::new(Format::Rgba, Type::UnsignedByte),
            Self::Color16 => Read::new(Format::Rgba, Type::UnsignedShort),
            Self::ColorFloat => Read::new(Format::Rgba, Type::HalfFloat),
            Self::Depth16 => Read::new(Format::DepthComponent, Type::UnsignedShort),
            Self::DepthFloat => Read::new(Format::DepthComponent, Type::Float),
            Self::DepthStencil => Read::new(Format::DepthStencil, Type::UnsignedInt248),
            Self::ObjectIds => Read::new(Format::RedInteger, Type::UnsignedInt),
        };
        read.origin(Origin::TopLeft).store(Store::tight())
    }
}
