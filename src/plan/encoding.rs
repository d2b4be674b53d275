//! Describes the bits of one pixel: its fields, their channels, and what kind of number they hold.
//! Client memory and texels are described the same way, which makes every transfer a conversion
//! between two encodings.

use std::fmt;

use crate::pixel::{
    Aspect, BaseFormat, Channel, Coding, Error, Format, Packing, Resample, Result, Scalar,
    SignedRule, Size, Store, Type,
};

/// How a field's bits are a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Number {
    Unsigned,
    Signed(SignedRule),
    /// 32, 16, 11 or 10 bits wide. The last two have no sign.
    Float,
    /// Three mantissas of 9 bits under one exponent of 5. A field's code is its mantissa with the
    /// exponent just above it.
    SharedExponent,
    /// The code is the value, and not a share of the largest one.
    Integer {
        is_signed: bool,
    },
}

impl Number {
    /// Whether its colours can lie beyond 1.
    pub fn is_float(self) -> bool {
        matches!(self, Self::Float | Self::SharedExponent)
    }

    /// Whether its codes are in two's complement.
    pub fn is_signed(self) -> bool {
        matches!(self, Self::Signed(_) | Self::Integer { is_signed: true })
    }
}

/// One component's place in a pixel, which is a little-endian string of bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Field {
    pub channel: Channel,
    pub offset: u32,
    pub width: u32,
}

impl Field {
    /// The largest code.
    pub fn mask(self) -> u32 {
        u32::MAX >> (32 - self.width)
    }

    /// The least and the greatest integer that it holds.
    pub fn limits(self, is_signed: bool) -> (i64, i64) {
        let most = i64::from(self.mask() >> u8::from(is_signed));
        (if is_signed { !most } else { 0 }, most)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Encoding {
    /// Bits in a pixel: 1, or whole bytes up to 16.
    pub bits: u32,
    pub number: Number,
    /// The bytes in an element, if they are stored in reverse.
    pub swapped: Option<u32>,
    /// Whether a bitmap's bytes are filled from the top bit.
    pub msb_first: bool,
    /// If set, the fields are U, V and W, and U (even pixels) shares its bits with W (odd pixels).
    pub subsampled: Option<Resample>,
    /// If set, the pixels are YUV planes, which stand for these fields. `bits` is then a mean.
    pub planar: Option<Coding>,
    fields: [Option<Field>; 4],
}

impl Encoding {
    pub fn new(format: Format, ty: Type, store: &Store, signed: SignedRule) -> Result<Self> {
        format.check(ty)?;
        let mut encoding = Self::plain(format, ty);
        let element = ty.element_bits();
        if let Number::Signed(rule) = &mut encoding.number {
            *rule = signed;
        }
        encoding.swapped = (store.swap_bytes && element > 8).then_some(element / 8);
        encoding.msb_first = ty == Type::Bitmap && !store.lsb_first;
        if let Some([half_rate, full_rate]) = store.subsample.elements() {
            if format.components() < 3 || !matches!(ty.packing(), Packing::Plain) {
                return Err(Error::SubsampledFormat { format, ty });
            }
            let slots = [Some(half_rate), Some(full_rate), Some(half_rate), None];
            encoding.fields = std::array::from_fn(|n| {
                Some(Field { offset: slots[n]? * element, ..encoding.fields[n]? })
            });
            encoding.bits = 2 * element;
            encoding.subsampled = Some(store.resample);
        }
        Ok(encoding)
    }

    /// A pair that GL allows, under the default store modes.
    pub fn plain(format: Format, ty: Type) -> Self {
        let (channels, element) = (format.channels(), ty.element_bits());
        let field = |n: usize| {
            let channel = *channels.get(n)?;
            let (offset, width) = match ty.packing() {
                Packing::Plain => (n as u32 * element, element),
                Packing::FromBottom(widths) => (widths[..n].iter().sum(), widths[n]),
                Packing::FromTop(widths) => (widths[n + 1..].iter().sum(), widths[n]),
            };
            Some(Field { channel, offset, width })
        };
        let fields = std::array::from_fn(field);
        let used: u32 = fields.iter().flatten().map(|field| field.width).sum();
        Self {
            bits: used.next_multiple_of(element),
            number: match ty.scalar() {
                scalar if format.is_integer() => {
                    Number::Integer { is_signed: scalar == Scalar::Signed }
                }
                Scalar::Unsigned => Number::Unsigned,
                Scalar::Signed => Number::Signed(SignedRule::Gl12),
                Scalar::Float => Number::Float,
                Scalar::SharedExponent => Number::SharedExponent,
            },
            swapped: None,
            msb_first: false,
            subsampled: None,
            planar: None,
            fields,
        }
    }

    /// RGBA as 32-bit floats, in which intermediate results are kept.
    pub fn floats() -> Self {
        Self::plain(Format::Rgba, Type::Float)
    }

    pub fn planes(coding: Coding) -> Self {
        Self { bits: coding.format.bits_per_pixel(), planar: Some(coding), ..Self::floats() }
    }

    /// The smallest area that shares no sample of a plane with its neighbours.
    pub fn block(&self) -> Size {
        self.planar.map_or(Size::new(1, 1), |coding| coding.format.block())
    }

    /// The fields in the format's order.
    pub fn fields(&self) -> impl Iterator<Item = Field> + Clone + use<> {
        self.fields.into_iter().flatten()
    }

    /// The field that supplies a lane of an unpacked group, and its place among the fields.
    pub fn source_of(&self, lane: usize) -> Option<(usize, Field)> {
        self.fields().enumerate().find(|(_, field)| match field.channel {
            Channel::Luminance => lane < 3,
            channel => channel.lane() == Some(lane),
        })
    }

    pub fn aspect(&self) -> Aspect {
        match self.number {
            Number::Integer { .. } => Aspect::Integer,
            _ => self.fields().next().map_or(Aspect::Color, |field| field.channel.aspect()),
        }
    }

    /// The same for every field, except that stencil stays an integer beside a float depth.
    pub fn number_of(&self, field: Field) -> Number {
        if self.is_second_word(field) { Number::Unsigned } else { self.number }
    }

    /// Whether it is the stencil of FLOAT_32_UNSIGNED_INT_24_8_REV.
    fn is_second_word(&self, field: Field) -> bool {
        field.channel == Channel::Stencil && self.bits == 64
    }

    /// A field's code, out of a pixel's bits.
    #[inline]
    pub fn code(&self, field: Field, pixel: u128) -> u32 {
        let own = (pixel >> field.offset) as u32 & field.mask();
        match self.number {
            Number::SharedExponent => own | (pixel as u32 >> (3 * field.width)) << field.width,
            _ => own,
        }
    }

    pub fn has(&self, channel: Channel) -> bool {
        self.fields().any(|field| field.channel == channel)
    }

    /// Whether it is a colour that has only red.
    pub fn is_red(&self) -> bool {
        self.aspect() == Aspect::Color
            && self.fields().map(|field| field.channel).eq([Channel::Red])
    }

    /// Whether it is a colour that an application might copy depth into, as R32Float is.
    pub fn can_copy_depth(&self) -> bool {
        self.is_red() && !self.number.is_signed()
    }

    pub fn bytes(&self) -> usize {
        self.bits as usize / 8
    }

    /// Converts between a pixel's bits as they are stored and as its fields count them.
    pub fn swap(&self, bits: u128) -> u128 {
        let Some(element) = self.swapped else { return bits };
        let mut bytes = bits.to_le_bytes();
        bytes.chunks_mut(element as usize).for_each(<[u8]>::reverse);
        u128::from_le_bytes(bytes)
    }

    /// The same pixels from a machine of the other byte order, which sees four bytes as one word.
    pub fn with_other_byte_order(self) -> Self {
        let width = self.fields().next().map_or(8, |field| field.width);
        let is_plain = width == 32 || self.fields().all(|field| field.width == 16);
        let element = if is_plain { width / 8 } else { self.bits / 8 };
        Self {
            swapped: (self.swapped.is_none() && matches!(element, 2 | 4)).then_some(element),
            ..self
        }
    }

    /// The stored bits that writing a pixel sets: the fields, a shared exponent, and the zeros
    /// above a stencil that has a word to itself.
    pub fn coverage(&self) -> u128 {
        let cover = |bits, field: Field| {
            let takes_word = self.number == Number::SharedExponent || self.is_second_word(field);
            bits | match takes_word {
                true => u128::from(u32::MAX) << (field.offset / 32 * 32),
                false => u128::from(field.mask()) << field.offset,
            }
        };
        self.swap(self.fields().fold(0, cover))
    }

    /// Whether this is one half of DEPTH_STENCIL, and must leave the other half's bits alone.
    pub fn is_partial(&self) -> bool {
        self.coverage().count_ones() < self.bits
    }

    pub fn map_fields(self, change: impl Fn(Field) -> Option<Field>) -> Self {
        Self { fields: self.fields.map(|field| field.and_then(&change)), ..self }
    }

    /// Returns this encoding with only the fields of one aspect.
    pub fn only(self, aspect: Aspect) -> Self {
        if self.aspect() == aspect && !self.has(Channel::Stencil) {
            return self;
        }
        let part = self.map_fields(|field| (field.channel.aspect() == aspect).then_some(field));
        let number = part.fields().next().map_or(self.number, |field| self.number_of(field));
        Self { number, ..part }
    }

    /// The same bits described as unsigned codes, for a job that only moves them.
    pub fn opaque(self) -> Self {
        let ty = [Type::UnsignedByte, Type::UnsignedShort, Type::UnsignedInt];
        let words = [Format::Red, Format::Rg, Format::Rgb, Format::Rgba];
        Self::plain(words[(self.bytes() - 1) / 4], ty[self.bytes().min(4) / 2])
    }

    /// The same channels, one after another as elements of another type.
    pub fn retyped(self, number: Number, width: u32) -> Self {
        let mut old = self.fields();
        let fields =
            std::array::from_fn(|n| Some(Field { offset: width * n as u32, width, ..old.next()? }));
        Self { bits: width * self.fields().count() as u32, number, fields, ..self }
    }

    /// The same channels as a shader loads them: any float as a 32-bit one.
    pub fn widened(self) -> Self {
        if self.number.is_float() { self.retyped(Number::Float, 32) } else { self }
    }

    /// Whether no step of any component is finer than one of a byte.
    pub fn has_byte_steps(&self) -> bool {
        match self.planar {
            Some(coding) => coding.format.sample().depth <= 8,
            None => {
                self.number == Number::Unsigned
                    && !self.has(Channel::Luminance)
                    && self.fields().all(|field| field.width <= 8)
            }
        }
    }

    /// Returns this encoding as the target of a texture upload, in which the texels must hold what
    /// sampling is to return.
    pub fn storing(self, base: BaseFormat) -> Self {
        self.map_fields(|field| {
            let absent = if field.channel == Channel::Alpha { Channel::One } else { Channel::Zero };
            let channel = base.sources()[field.channel.lane()?].unwrap_or(absent);
            Some(Field { channel, ..field })
        })
    }

    /// Returns this encoding as the source of `glGetTexImage`, which sees luminance in red alone.
    pub fn keeping(self, base: BaseFormat) -> Self {
        self.map_fields(|field| base.keeps(field.channel.lane()?).then_some(field))
    }

    /// This client format as the getters of textures and tables fill it: luminance is red.
    pub fn without_luminance_sum(self) -> Self {
        self.map_fields(|field| match field.channel {
            Channel::Luminance => Some(Field { channel: Channel::Red, ..field }),
            _ => Some(field),
        })
    }
}

/// A short name for labels, such as "R5G6B5 unorm" or "nv12".
impl fmt::Display for Encoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(coding) = self.planar {
            return coding.format.fmt(f);
        }
        for field in self.fields() {
            write!(f, "{:.1}{}", format!("{:?}", field.channel), field.width)?;
        }
        f.write_str(match self.number {
            Number::Unsigned => " unorm",
            Number::Signed(_) => " snorm",
            Number::Float => " float",
            Number::SharedExponent => " with a shared exponent",
            Number::Integer { is_signed: false } => " uint",
            Number::Integer { is_signed: true } => " sint",
        })
    }
}
