//! The `format` and `type` arguments of GL's pixel calls, each described by one table.

use super::{Error, Result, constants as gl, gl_table};

/// What one component of a pixel means.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Channel {
    Red,
    Green,
    Blue,
    Alpha,
    /// R + G + B on the way out; R = G = B on the way in.
    Luminance,
    Depth,
    Index,
    Stencil,
    /// The constants that fill out a texture with fewer components than its storage.
    Zero,
    One,
}

impl Channel {
    pub const RGBA: [Self; 4] = [Self::Red, Self::Green, Self::Blue, Self::Alpha];

    /// Where the channel travels in a group of four. Depth and indices travel alone, in the first.
    pub fn lane(self) -> Option<usize> {
        match self {
            Self::Red | Self::Luminance | Self::Depth | Self::Index | Self::Stencil => Some(0),
            Self::Green => Some(1),
            Self::Blue => Some(2),
            Self::Alpha => Some(3),
            Self::Zero | Self::One => None,
        }
    }

    /// Integer pixels have the channels of colours, and only their format tells them apart.
    pub fn aspect(self) -> Aspect {
        match self {
            Self::Depth => Aspect::Depth,
            Self::Index => Aspect::Index,
            Self::Stencil => Aspect::Stencil,
            _ => Aspect::Color,
        }
    }
}

/// GL's kinds of pixel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Aspect {
    Color,
    /// Colour channels whose codes are the values themselves.
    Integer,
    Index,
    Depth,
    Stencil,
}

impl Aspect {
    pub fn is_index(self) -> bool {
        matches!(self, Self::Index | Self::Stencil)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Color => "colour",
            Self::Integer => "integer",
            Self::Index => "colour index",
            Self::Depth => "depth",
            Self::Stencil => "stencil",
        }
    }
}

use Channel::{Alpha as A, Blue as B, Green as G, Red as R};

gl_table! {
    /// Which components a pixel in memory has, and their order.
    Format, "format", &'static [Channel] {
        ColorIndex = COLOR_INDEX => &[Channel::Index],
        StencilIndex = STENCIL_INDEX => &[Channel::Stencil],
        DepthComponent = DEPTH_COMPONENT => &[Channel::Depth],
        DepthStencil = DEPTH_STENCIL => &[Channel::Depth, Channel::Stencil],
        Red = RED => &[R],
        Green = GREEN => &[G],
        Blue = BLUE => &[B],
        Alpha = ALPHA => &[A],
        Rg = RG => &[R, G],
        Rgb = RGB => &[R, G, B],
        Bgr = BGR => &[B, G, R],
        Rgba = RGBA => &[R, G, B, A],
        Bgra = BGRA => &[B, G, R, A],
        Abgr = ABGR_EXT => &[A, B, G, R],
        Luminance = LUMINANCE => &[Channel::Luminance],
        LuminanceAlpha = LUMINANCE_ALPHA => &[Channel::Luminance, A],
        RedInteger = RED_INTEGER => &[R],
        GreenInteger = GREEN_INTEGER => &[G],
        BlueInteger = BLUE_INTEGER => &[B],
        AlphaInteger = ALPHA_INTEGER => &[A],
        RgInteger = RG_INTEGER => &[R, G],
        RgbInteger = RGB_INTEGER => &[R, G, B],
        BgrInteger = BGR_INTEGER => &[B, G, R],
        RgbaInteger = RGBA_INTEGER => &[R, G, B, A],
        BgraInteger = BGRA_INTEGER => &[B, G, R, A],
        LuminanceInteger = LUMINANCE_INTEGER_EXT => &[Channel::Luminance],
        LuminanceAlphaInteger = LUMINANCE_ALPHA_INTEGER_EXT => &[Channel::Luminance, A],
    }
}

impl Format {
    /// How many components a pixel has.
    pub const fn components(self) -> usize {
        self.row().len()
    }

    /// Whether the components are colours, rather than integers, depth or indices.
    pub fn is_color(self) -> bool {
        self.aspects() == [Aspect::Color]
    }

    /// Whether it is one of the `_INTEGER` formats, which go with Uint and Sint textures.
    pub const fn is_integer(self) -> bool {
        self as u8 >= Self::RedInteger as u8
    }

    pub(crate) const fn channels(self) -> &'static [Channel] {
        self.row()
    }

    /// The buffers that a transfer in this format touches.
    pub(crate) fn aspects(self) -> Vec<Aspect> {
        if self.is_integer() {
            return vec![Aspect::Integer];
        }
        let mut aspects: Vec<_> = self.channels().iter().map(|channel| channel.aspect()).collect();
        aspects.dedup();
        aspects
    }

    /// Checks that GL allows this format with `ty`.
    pub(crate) fn check(self, ty: Type) -> Result<()> {
        let is_depth_stencil = matches!(ty, Type::UnsignedInt248 | Type::Float32UnsignedInt248Rev);
        let needs = match ty.packing() {
            _ if ty == Type::Bitmap && !matches!(self, Self::ColorIndex | Self::StencilIndex) => {
                return Err(Error::BitmapFormat { format: self });
            }
            _ if is_depth_stencil => gl::DEPTH_STENCIL,
            _ if self == Self::DepthStencil => {
                return Err(ty.gl().refused("type for GL_DEPTH_STENCIL"));
            }
            _ if self.is_integer() && matches!(ty.scalar(), Float | SharedExponent) => {
                return Err(Error::IntegerFormat { format: self, ty });
            }
            Plain => return Ok(()),
            FromTop(widths) | FromBottom(widths) => match (widths.len(), self.is_integer()) {
                (3, false) => gl::RGB,
                (3, true) => gl::RGB_INTEGER,
                _ if self.components() == 4 => return Ok(()),
                (_, false) => gl::RGBA,
                (_, true) => gl::RGBA_INTEGER,
            },
        };
        if self.gl() == needs {
            Ok(())
        } else {
            Err(Error::PackedFormat { format: self, ty, needs })
        }
    }
}

/// How the bits of a component are a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Scalar {
    Unsigned,
    Signed,
    Float,
    /// Mantissas, with one exponent for all of them in the bits that are left.
    SharedExponent,
}

/// How components share an element. Widths are in the format's component order.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Packing {
    /// One element for each component.
    Plain,
    /// One element for the pixel, its first component in the most significant bits.
    FromTop(&'static [u32]),
    /// The `_REV` types: first component in the least significant bits.
    FromBottom(&'static [u32]),
}

use Packing::{FromBottom, FromTop, Plain};
use Scalar::{Float, SharedExponent, Signed, Unsigned};

gl_table! {
    /// How each component, or each packed pixel, is stored in memory.
    Type, "type", (u32, Scalar, Packing) {
        UnsignedByte = UNSIGNED_BYTE => (8, Unsigned, Plain),
        Byte = BYTE => (8, Signed, Plain),
        Bitmap = BITMAP => (1, Unsigned, Plain),
        UnsignedShort = UNSIGNED_SHORT => (16, Unsigned, Plain),
        Short = SHORT => (16, Signed, Plain),
        UnsignedInt = UNSIGNED_INT => (32, Unsigned, Plain),
        Int = INT => (32, Signed, Plain),
        HalfFloat = HALF_FLOAT => (16, Float, Plain),
        Float = FLOAT => (32, Float, Plain),
        UnsignedByte332 = UNSIGNED_BYTE_3_3_2 => (8, Unsigned, FromTop(&[3, 3, 2])),
        UnsignedByte233Rev = UNSIGNED_BYTE_2_3_3_REV => (8, Unsigned, FromBottom(&[3, 3, 2])),
        UnsignedShort565 = UNSIGNED_SHORT_5_6_5 => (16, Unsigned, FromTop(&[5, 6, 5])),
        UnsignedShort565Rev = UNSIGNED_SHORT_5_6_5_REV => (16, Unsigned, FromBottom(&[5, 6, 5])),
        UnsignedShort4444 = UNSIGNED_SHORT_4_4_4_4 => (16, Unsigned, FromTop(&[4; 4])),
        UnsignedShort4444Rev = UNSIGNED_SHORT_4_4_4_4_REV => (16, Unsigned, FromBottom(&[4; 4])),
        UnsignedShort5551 = UNSIGNED_SHORT_5_5_5_1 => (16, Unsigned, FromTop(&[5, 5, 5, 1])),
        UnsignedShort1555Rev = UNSIGNED_SHORT_1_5_5_5_REV =>
            (16, Unsigned, FromBottom(&[5, 5, 5, 1])),
        UnsignedInt8888 = UNSIGNED_INT_8_8_8_8 => (32, Unsigned, FromTop(&[8; 4])),
        UnsignedInt8888Rev = UNSIGNED_INT_8_8_8_8_REV => (32, Unsigned, FromBottom(&[8; 4])),
        UnsignedInt1010102 = UNSIGNED_INT_10_10_10_2 => (32, Unsigned, FromTop(&[10, 10, 10, 2])),
        UnsignedInt2101010Rev = UNSIGNED_INT_2_10_10_10_REV =>
            (32, Unsigned, FromBottom(&[10, 10, 10, 2])),
        UnsignedInt248 = UNSIGNED_INT_24_8 => (32, Unsigned, FromTop(&[24, 8])),
        UnsignedInt10f11f11fRev = UNSIGNED_INT_10F_11F_11F_REV =>
            (32, Float, FromBottom(&[11, 11, 10])),
        UnsignedInt5999Rev = UNSIGNED_INT_5_9_9_9_REV => (32, SharedExponent, FromBottom(&[9; 3])),
        Float32UnsignedInt248Rev = FLOAT_32_UNSIGNED_INT_24_8_REV =>
            (32, Float, FromBottom(&[32, 8])),
    }
}

impl Type {
    /// Bits in one element: a component, or the whole pixel of a packed type. A pixel of
    /// FLOAT_32_UNSIGNED_INT_24_8_REV is two elements.
    pub const fn element_bits(self) -> u32 {
        self.row().0
    }

    pub(crate) const fn scalar(self) -> Scalar {
        self.row().1
    }

    pub(crate) const fn packing(self) -> Packing {
        self.row().2
    }
}

/// Every format with every type that GL allows for it.
pub(crate) fn pairs() -> Vec<(Format, Type)> {
    let all = Format::ALL.iter().flat_map(|&format| Type::ALL.iter().map(move |&ty| (format, ty)));
    all.filter(|(format, ty)| format.check(*ty).is_ok()).collect()
}
