//! How far apart two components are, and how far they may be.

use super::decode;
use crate::{
    pixel::{SignedRule, Type, setters},
    plan::{Field, Number},
};

/// How much difference still counts as a match.
///
/// A component passes if it is within *any* allowance that applies to it. Arrays are R, G, B, A;
/// luminance, depth and indices use the first entry, and the stencil of DEPTH_STENCIL the second.
/// A NaN matches any NaN, and nothing else.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
#[must_use]
pub struct Tolerance {
    /// Steps. For a float type, a step is one unit in the last place.
    pub steps: [u32; 4],
    /// Steps that only a float type gets.
    pub ulps: [u32; 4],
    /// Difference in value, where 1 is full intensity.
    pub absolute: [f64; 4],
    /// Difference as a share of the expected value's size. It never lets an infinity match a number.
    pub relative: [f64; 4],
    /// Pixels that may fail all the same.
    pub bad_pixels: u64,
    /// How many pixels may be beyond it, in percent of those compared. The larger of the two allowances counts.
    pub bad_percent: f64,
}

impl Tolerance {
    /// No difference at all.
    pub fn exact() -> Self {
        Self::default()
    }

    setters! {
        /// Allows steps, which for a float type are units in the last place.
        steps: [u32; 4],
        /// Allows units in the last place, for float types only.
        ulps: [u32; 4],
        /// Allows a difference in value.
        absolute: [f64; 4],
        /// Allows a difference of this share of the expected value, such as `1e-4`.
        relative: [f64; 4],
        /// Allows this many pixels to fail.
        bad_pixels: u64,
        /// Allows this percentage of the pixels to fail.
        bad_percent: f64,
    }

    /// How many of these pixels may fail.
    pub(crate) fn budget(&self, pixels: u64) -> u64 {
        // The margin keeps 0.7% of 1,000 from coming out just below 7.
        self.bad_pixels.max((self.bad_percent * pixels as f64 / 100.0 + 1e-6) as u64)
    }

    /// What pixfer promises after arithmetic: one step, or 2⁻¹⁸ of the range for 32-bit types.
    /// For floats beyond 1, that is of their size.
    pub(crate) fn after_arithmetic(ty: Type) -> Self {
        let ulps = if matches!(ty, Type::Float | Type::Float32UnsignedInt248Rev) { 64 } else { 1 };
        Self::exact().steps([1; 4]).ulps([ulps; 4]).absolute([0.5_f64.powi(18); 4])
    }

    /// What is left to allow after a colour conversion, once its light has been moved by all that
    /// it may be off by: one step, or 2⁻¹² where steps are finer than that.
    pub(crate) fn after_conversion(ty: Type) -> Self {
        Self::after_arithmetic(ty).absolute([0.5_f64.powi(12); 4])
    }

    /// The steps that one channel may be off by.
    pub(crate) fn steps_of(&self, slot: usize, is_float: bool) -> u32 {
        self.steps[slot].max(if is_float { self.ulps[slot] } else { 0 })
    }

    /// Whether a gap is within this tolerance. It serves only the tolerances that pixfer promises, none
    /// of which is relative.
    pub(crate) fn allows(&self, slot: usize, gap: Gap) -> bool {
        gap.codes <= self.steps_of(slot, gap.is_float).into() || gap.absolute <= self.absolute[slot]
    }
}

/// A code as a number.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Component {
    /// 0 to 1 for colours and depths, and the number itself for integers and indices.
    pub real: f64,
    /// The code's place among all codes in order of value. Codes of equal value have the same.
    pub ordinal: i64,
}

impl Component {
    /// Two codes of one field, with ordinals that count in the same steps.
    pub fn pair(number: Number, field: Field, codes: [u32; 2]) -> [Self; 2] {
        let sign = 1 << (field.width - 1);
        codes.map(|code| {
            let real = real(number, field, code);
            let ordinal = match number {
                Number::SharedExponent => {
                    let exponent = codes[0].max(codes[1]) >> field.width;
                    (real / decode::shared_step(exponent)).round() as i64
                }
                Number::Float if field.width >= 16 && code & sign != 0 => -i64::from(code ^ sign),
                Number::Signed(SignedRule::Modern) if !field.channel.aspect().is_index() => {
                    decode::integer(number, field, code).max(1 - i64::from(sign))
                }
                _ => decode::integer(number, field, code),
            };
            Self { real, ordinal }
        })
    }
}

fn real(number: Number, field: Field, code: u32) -> f64 {
    match number {
        Number::Float => decode::float(field, code).into(),
        _ if field.channel.aspect().is_index() => decode::integer(number, field, code) as f64,
        _ => decode::value(number, field, code).real(),
    }
}

/// The distance between two components.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Gap {
    /// Steps or ULPs; `u64::MAX` between a NaN and a number.
    pub codes: u64,
    /// NaN between a NaN and a number, so that no allowance covers it.
    pub absolute: f64,
    pub is_float: bool,
}

impl Gap {
    pub fn between(number: Number, field: Field, codes: [u32; 2]) -> Self {
        Self::new(Component::pair(number, field, codes), number.is_float())
    }

    pub fn new([a, b]: [Component; 2], is_float: bool) -> Self {
        let (codes, absolute) = match (a.real.is_nan(), b.real.is_nan()) {
            (true, true) => (0, 0.0),
            (false, false) if a.real == b.real => (0, 0.0),
            (false, false) => (a.ordinal.abs_diff(b.ordinal).max(1), (a.real - b.real).abs()),
            _ => (u64::MAX, f64::NAN),
        };
        Self { codes, absolute, is_float }
    }
}
