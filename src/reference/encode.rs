//! Numbers to codes, correctly rounded.

use super::{Value, rounding};
use crate::{
    pixel::SignedRule,
    plan::{Field, Number},
};

#[inline]
pub fn code(number: Number, field: Field, value: Value) -> u32 {
    let max = match number {
        Number::Float => return float(field, value),
        Number::Unsigned => field.mask(),
        Number::Signed(_) => field.mask() >> 1,
    };
    match (value, number) {
        (Value::Index(index), _) => index & max,
        (Value::Count(count), _) => count.min(max.into()) as u32,
        // ((2^b − 1)·c − 1) / 2, rounded half up, is (2^b − 1)·c / 2, rounded down.
        (_, Number::Signed(SignedRule::Gl12)) => (halves(value, field.mask()) / 4) as u32,
        _ => halves(value, max).div_ceil(2) as u32,
    }
}

/// ⌊2 · max · value⌋, for `value` clamped to [0, 1]. `max` is one less than a power of two.
#[inline]
fn halves(value: Value, max: u32) -> u64 {
    let twice = 2 * u64::from(max);
    match value.clamped() {
        Value::Fixed { numerator, denominator } => {
            (numerator as u128 * u128::from(twice) / u128::from(denominator)) as u64
        }
        Value::Sum(terms) => {
            let [a, b, c] = terms.map(|term| 2.0 * f64::from(term));
            let power = f64::from(max) + 1.0;
            rounding::sum_to_odd(&[a * power, b * power, c * power, -a, -b, -c]) as u64
        }
        other => {
            let bits = other.real().to_bits();
            let mantissa = u128::from(bits & ((1 << 52) - 1) | 1 << 52);
            (mantissa * u128::from(twice)).unbounded_shr(1075 - (bits >> 52) as u32) as u64
        }
    }
}

fn float(field: Field, value: Value) -> u32 {
    let real = match value {
        Value::Fixed { numerator, denominator } => {
            rounding::quotient_to_odd(numerator as f64, denominator.into())
        }
        other => other.real(),
    };
    match field.width {
        32 => (real as f32).to_bits(),
        16 => u32::from(real.is_sign_negative()) << 15 | small_float(real.abs(), 10),
        _ if real <= 0.0 => 0,
        width => small_float(real.abs(), width - 5),
    }
}

/// A float with five exponent bits and no sign, rounded to nearest even.
fn small_float(magnitude: f64, mantissa_bits: u32) -> u32 {
    let infinity = 31 << mantissa_bits;
    if magnitude.is_nan() {
        return infinity | 1 << (mantissa_bits - 1);
    }
    let exponent = ((magnitude.to_bits() >> 52) as i32 - 1023).clamp(-14, 16);
    let steps = (magnitude * 2_f64.powi(mantissa_bits as i32 - exponent)).round_ties_even();
    // The leading 1 of `steps` lands in the exponent field, which also handles a carry.
    ((exponent + 14) as u32 * (1 << mantissa_bits)).saturating_add(steps as u32).min(infinity)
}
