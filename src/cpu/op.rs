//! The operations that every conversion on the host is made of.
//!
//! An operation computes one register from up to four others. A register holds one number for each
//! pixel of a block: a 32-bit integer, or a float of either [`Precision`].

use std::{fmt, sync::Arc};

use crate::{
    pixel::{ClipPlanes, SignedRule},
    plan::{Field, Number, RollOff},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Precision {
    Single,
    Double,
}

/// A run of bits in a word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bits {
    pub offset: u32,
    pub width: u32,
}

impl Bits {
    pub const ALL: Self = Self::low(32);

    pub const fn low(width: u32) -> Self {
        Self { offset: 0, width }
    }

    pub const fn mask(self) -> u32 {
        u32::MAX.unbounded_shr(32 - self.width)
    }
}

/// The integer codes that stand for [0, 1].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Codes {
    /// A component is scaled by 2^width − 1.
    pub width: u32,
    /// GL 1.2's signed rule: the scaled value is halved and rounded down. Otherwise it is rounded
    /// to nearest, halves up.
    pub is_halved: bool,
}

impl Codes {
    pub fn of(number: Number, field: Field) -> Self {
        Self {
            width: field.width - u32::from(number == Number::Signed(SignedRule::Modern)),
            is_halved: number == Number::Signed(SignedRule::Gl12),
        }
    }

    pub fn max(self) -> u32 {
        Bits::low(self.width).mask()
    }
}

/// A small integer computation that a loop can do while it loads a value, which is cheaper than a
/// separate loop. It extracts some bits v, and computes `(v * factor + addend) >> shift`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Operand {
    pub bits: Bits,
    pub factor: u32,
    pub addend: u32,
    pub shift: u32,
    /// Whether the value is a single instead, which is clamped and rounded to a code from 0 to `factor`.
    pub is_single: bool,
}

impl Operand {
    pub const WHOLE: Self =
        Self { bits: Bits::ALL, factor: 1, addend: 0, shift: 0, is_single: false };

    /// An operation in this form, if it is an [`Op::Quantize`] of the commonest kind.
    pub fn quantizing(op: &Op) -> Option<Self> {
        match op {
            Op::Quantize { to, precision: Precision::Single } if !to.is_halved && to.width > 1 => {
                Some(Self { factor: to.max(), is_single: true, ..Self::WHOLE })
            }
            _ => None,
        }
    }

    /// [`Op::Rescale`] in this form, if 32 bits are enough.
    ///
    /// The ratio has twice as many bits after the point as the code has. Its error, multiplied by
    /// any code, is then smaller than the distance from an exact result to the nearest rounding
    /// boundary.
    pub fn rescaling(width: u32, to: Codes) -> Option<Self> {
        let (shift, from) = (2 * width, u64::from(Bits::low(width).mask()));
        (shift + to.width <= 32).then(|| {
            let ratio = u64::from(to.max()) << shift;
            let (factor, addend) = match to.is_halved {
                true => (ratio.div_ceil(from), 0),
                false => ((ratio + from / 2) / from, 1 << (shift - 1)),
            };
            Self {
                factor: factor as u32,
                addend,
                shift: shift + u32::from(to.is_halved),
                ..Self::WHOLE
            }
        })
    }
}

/// What [`Op::Lookup`] chooses from: a power of two of entries.
#[derive(Clone, Debug, PartialEq)]
pub struct Table {
    /// There is one word for each entry, or two if the entries are doubles.
    pub words: Arc<[u32]>,
    pub holds_doubles: bool,
    /// Whether the entries are floats in [0, 1].
    pub is_clamped: bool,
}

impl Table {
    pub fn entries(&self) -> usize {
        self.words.len() >> u8::from(self.holds_doubles)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Op {
    /// Loads one word of each source pixel.
    Load(usize),
    /// An integer, or the bits of a single.
    Constant(u32),
    /// The bits of a double.
    ConstantDouble(u64),

    // Integers to integers.
    Extract(Bits),
    /// Extends the sign of a code. With `doubles`, v becomes 2v + 1, as GL 1.2 has it.
    Signed {
        width: u32,
        doubles: bool,
    },
    Bound {
        least: i32,
        most: i32,
    },
    /// The lesser of the input and this number, both taken as unsigned.
    AtMost(u32),
    /// Three 32-bit integers added up, and kept within these limits.
    WideSum {
        is_signed: bool,
        limits: (i64, i64),
    },
    /// Shifts left, or right if negative, and then adds.
    ShiftOffset {
        shift: i32,
        offset: i32,
    },
    Add,
    /// v / (2^width − 1) as other codes, correctly rounded. `width` is at most 16.
    Rescale {
        width: u32,
        to: Codes,
    },
    /// Shifts each input to its place, and joins them with `base`.
    Pack {
        offsets: [u32; 4],
        base: u32,
    },
    /// The entry that the low bits of the input choose.
    Lookup(Table),

    // Integers to floats.
    /// v / (2^width − 1), correctly rounded. `width` is at most 16.
    Normalize {
        width: u32,
        precision: Precision,
    },
    /// The value of a wider code, as a double that can be rounded again without harm.
    NormalizeWide {
        width: u32,
        number: Number,
    },
    /// A float of 16, 11 or 10 bits as a single.
    Expand {
        width: u32,
    },
    /// A mantissa of a 5_9_9_9_REV word, with the exponent just above it, as a single.
    ExpandShared,
    FromIndex,

    // Floats to floats.
    Widen,
    /// Rounds a double to a single. With `to_odd`, the single can be rounded again without harm.
    Narrow {
        to_odd: bool,
    },
    /// Clamps to [0, 1], and turns NaN into 0.
    Clamp(Precision),
    /// Clamps to [−1, 1], and turns NaN into 0.
    ClampSigned(Precision),
    ScaleBias {
        scale: f32,
        bias: f32,
        precision: Precision,
    },
    /// `base` plus the weighted inputs.
    Dot {
        weights: [f32; 4],
        base: f64,
        precision: Precision,
    },
    /// The first input over the second, or 0 unless that is positive.
    Unpremultiply(Precision),
    Multiply(Precision),
    DecodeSrgb(Precision),
    EncodeSrgb(Precision),
    /// Clamps singles and encodes them as sRGB, accurately enough for ten bits.
    EncodeSrgbCoarsely,
    /// Encodes PQ on singles, with a clamp, and well enough for ten bits.
    EncodePqCoarsely,
    /// The curves of BT.2100, on singles. They clamp for themselves. HLG's has no gamma here.
    DecodePq,
    EncodePq,
    DecodeHlg,
    EncodeHlg,
    /// A single to this power, or 0 unless it is positive.
    Power(f32),
    /// A single without its sign.
    Magnitude,
    /// The first single with the sign of the second.
    WithSign,
    /// The factor for R, G and B, from those three singles.
    RollOff(RollOff),
    /// A double of depth as a distance.
    Distance(ClipPlanes),
    /// Three singles as a double that rounds as their true sum does: to these codes, or else to
    /// any float.
    ExactSum(Option<Codes>),

    // Floats to integers.
    /// Clamps, and rounds correctly.
    Quantize {
        to: Codes,
        precision: Precision,
    },
    /// Rounds a value in [−1, 1] to a code in two's complement.
    QuantizeSigned {
        to: Codes,
        precision: Precision,
    },
    /// The table entry or histogram bin that a float selects.
    Entry {
        last: u32,
        tie_margin: f32,
        precision: Precision,
    },
    /// A single as a float of 16, 11 or 10 bits.
    Shrink {
        width: u32,
    },
    /// Three singles as a 5_9_9_9_REV word.
    ShareExponent,
    /// Cuts a single toward zero, saturating.
    ToIndex,
}

impl Op {
    /// Whether the result is a register of doubles, which takes twice the room.
    pub fn gives_doubles(&self) -> bool {
        match self {
            Self::ConstantDouble(_)
            | Self::NormalizeWide { .. }
            | Self::Widen
            | Self::Distance(_)
            | Self::ExactSum(_) => true,
            Self::Lookup(table) => table.holds_doubles,
            Self::Quantize { .. } | Self::QuantizeSigned { .. } | Self::Entry { .. } => false,
            other => other.precision() == Some(Precision::Double),
        }
    }

    /// Whether it can do the work of an [`Self::Extract`] before it, as an [`Operand`].
    pub fn extracts(&self) -> bool {
        matches!(
            self,
            Self::Signed { .. }
                | Self::Add
                | Self::Pack { .. }
                | Self::Rescale { .. }
                | Self::Lookup(_)
                | Self::Normalize { .. }
                | Self::Expand { .. }
        )
    }

    /// What a lookup among so many entries costs, in the unit of [`Self::cost`].
    pub fn lookup_cost(entries: usize) -> u32 {
        match entries {
            256 => 27,
            ..4096 => 40,
            // The entries of larger tables come from the second-level cache.
            _ => 48,
        }
    }

    /// Roughly the instructions that eight pixels take under AVX2. It decides what becomes a table.
    pub fn cost(&self) -> u32 {
        let single = match self {
            Self::Load(_) | Self::Constant(_) | Self::ConstantDouble(_) | Self::Extract(_) => 0,
            Self::Lookup(table) => Self::lookup_cost(table.entries()),
            Self::DecodeSrgb(_) | Self::EncodeSrgb(_) => 36,
            Self::DecodeHlg
            | Self::EncodeHlg
            | Self::EncodePqCoarsely
            | Self::Power(_)
            | Self::Distance(_) => 30,
            Self::EncodeSrgbCoarsely => 18,
            Self::DecodePq | Self::EncodePq => 60,
            Self::RollOff(_) => 140,
            Self::NormalizeWide { .. } | Self::ExactSum(_) | Self::ShareExponent => 40,
            Self::WideSum { .. } | Self::QuantizeSigned { .. } => 18,
            Self::Entry { .. } | Self::Shrink { .. } | Self::Narrow { to_odd: true } => 14,
            Self::Quantize { to, .. } if to.is_halved => 13,
            Self::Rescale { width, to } if Operand::rescaling(*width, *to).is_some() => 6,
            Self::Rescale { .. } | Self::Dot { .. } | Self::Unpremultiply(_) => 11,
            Self::Clamp(_) | Self::Bound { .. } | Self::AtMost(_) | Self::ScaleBias { .. } => 5,
            _ => 8,
        };
        single << u8::from(self.precision() == Some(Precision::Double))
    }

    fn precision(&self) -> Option<Precision> {
        match *self {
            Self::Normalize { precision, .. }
            | Self::Clamp(precision)
            | Self::ClampSigned(precision)
            | Self::Multiply(precision)
            | Self::QuantizeSigned { precision, .. }
            | Self::ScaleBias { precision, .. }
            | Self::Dot { precision, .. }
            | Self::Unpremultiply(precision)
            | Self::DecodeSrgb(precision)
            | Self::EncodeSrgb(precision)
            | Self::Entry { precision, .. }
            | Self::Quantize { precision, .. } => Some(precision),
            _ => None,
        }
    }
}

impl fmt::Display for Codes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rule = if self.is_halved { " signed" } else { "" };
        write!(f, "{}{rule} bits", self.width)
    }
}

impl fmt::Display for Op {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Load(word) => write!(f, "load word {word}"),
            Self::Constant(bits) => write!(f, "constant {bits:#x}"),
            Self::ConstantDouble(bits) => write!(f, "constant {}", f64::from_bits(*bits)),
            Self::Extract(Bits { offset, width }) => {
                write!(f, "extract {width} bits from bit {offset}")
            }
            Self::Signed { width, doubles: false } => write!(f, "extend the sign of {width} bits"),
            Self::Signed { width, .. } => write!(f, "2v + 1 of {width} signed bits"),
            Self::Bound { least, most } => write!(f, "keep within {least} and {most}"),
            Self::ShiftOffset { shift, offset } => write!(f, "shift by {shift}, add {offset}"),
            Self::AtMost(most) => write!(f, "keep within 0 and {most}"),
            Self::WideSum { limits: (least, most), .. } => {
                write!(f, "add, and keep within {least} and {most}")
            }
            Self::Add => write!(f, "add"),
            Self::Rescale { width, to } => write!(f, "rescale {width} bits to {to}"),
            Self::Pack { base: 0, .. } => write!(f, "pack"),
            Self::Pack { base, .. } => write!(f, "pack with {base:#x}"),
            Self::Lookup(table) => write!(f, "look up in {} entries", table.entries()),
            Self::Normalize { width, .. } | Self::NormalizeWide { width, .. } => {
                write!(f, "normalise {width} bits")
            }
            Self::Expand { width } => write!(f, "{width}-bit float to f32"),
            Self::ExpandShared => write!(f, "mantissa and shared exponent to f32"),
            Self::FromIndex => write!(f, "index to f32"),
            Self::Widen => write!(f, "f32 to f64"),
            Self::Narrow { .. } => write!(f, "f64 to f32"),
            Self::Clamp(_) => write!(f, "clamp"),
            Self::ClampSigned(_) => write!(f, "clamp to -1 and 1"),
            Self::Multiply(_) => write!(f, "multiply"),
            Self::ScaleBias { scale, bias, .. } => write!(f, "scale by {scale}, add {bias}"),
            Self::Dot { .. } => write!(f, "weighted sum"),
            Self::Unpremultiply(_) => write!(f, "unpremultiply"),
            Self::DecodeSrgb(_) => write!(f, "sRGB to linear"),
            Self::EncodeSrgb(_) => write!(f, "linear to sRGB"),
            Self::EncodeSrgbCoarsely => write!(f, "clamp, and linear to sRGB for a narrow code"),
            Self::EncodePqCoarsely => write!(f, "linear to PQ for a narrow code"),
            Self::DecodePq => write!(f, "PQ to linear"),
            Self::EncodePq => write!(f, "linear to PQ"),
            Self::DecodeHlg => write!(f, "HLG to scene light"),
            Self::EncodeHlg => write!(f, "scene light to HLG"),
            Self::Power(exponent) => write!(f, "raise to {exponent}"),
            Self::Magnitude => write!(f, "drop the sign"),
            Self::WithSign => write!(f, "take the sign"),
            Self::RollOff(_) => write!(f, "factor that rolls off highlights"),
            Self::Distance(_) => write!(f, "depth to distance"),
            Self::ExactSum(_) => write!(f, "exact sum"),
            Self::Quantize { to, .. } => write!(f, "clamp and round to {to}"),
            Self::QuantizeSigned { to, .. } => write!(f, "clamp and round to {to} and a sign"),
            Self::ShareExponent => write!(f, "f32 to mantissas and a shared exponent"),
            Self::Entry { last, .. } => write!(f, "nearest of {} entries", last + 1),
            Self::Shrink { width } => write!(f, "f32 to {width}-bit float"),
            Self::ToIndex => write!(f, "f32 to index"),
        }?;
        match self.precision() {
            Some(Precision::Single) => write!(f, " in f32"),
            Some(Precision::Double) => write!(f, " in f64"),
            None => Ok(()),
        }
    }
}
