//! Numbers to codes, correctly rounded.

use super::{Value, decode::shared_step, rounding};
use crate::{
    pixel::SignedRule,
    plan::{Field, Number, Range},
};

#[inline]
pub fn code(number: Number, field: Field, value: Value) -> u32 {
    let (least, most) = field.limits(number.is_signed());
    let code = match (number, value) {
        (Number::Float, _) => return float(field, value),
        (Number::SharedExponent, _) => return shared([value; 3])[0],
        (_, Value::Index(index)) => i64::from(index) & most,
        (_, Value::Count(count)) => count.min(most as u64) as i64,
        (Number::Integer { .. }, _) => (value.real() as i64).clamp(least, most),
        // ((2^b − 1)·c − 1) / 2, rounded half up, is (2^b − 1)·c / 2, rounded down.
        (Number::Signed(SignedRule::Gl12), _) => {
            halves(value.within(Range::Signed), field.mask().into()) >> 2
        }
        _ => (halves(value.within(Range::of(number)), most) + 1) >> 1,
    };
    code as u32 & field.mask()
}

/// ⌊2 · max · value⌋, for `value` within [−1, 1]. `max` is one less than a power of two.
#[inline]
fn halves(value: Value, max: i64) -> i64 {
    let twice = 2 * i128::from(max);
    match value {
        Value::Fixed { numerator, denominator } => {
            (i128::from(numerator) * twice).div_euclid(denominator.into()) as i64
        }
        Value::Sum(terms) => {
            let [a, b, c] = terms.map(|term| 2.0 * f64::from(term));
            let power = max as f64 + 1.0;
            rounding::sum_to_odd(&[a * power, b * power, c * power, -a, -b, -c]).floor() as i64
        }
        other if other.real() == 0.0 => 0,
        other => {
            let bits = other.real().abs().to_bits();
            let mantissa = i128::from(bits & ((1 << 52) - 1) | 1 << 52);
            let product = if other.real() < 0.0 { -mantissa } else { mantissa } * twice;
            (product >> (1075 - (bits >> 52)).min(127)) as i64
        }
    }
}

/// A double that rounds as `value` itself does.
fn to_odd(value: Value) -> f64 {
    match value {
        Value::Fixed { numerator, denominator } => {
            rounding::quotient_to_odd(numerator as f64, denominator.into())
        }
        other => other.real(),
    }
}

/// R, G and B under the least exponent that holds them all, as EXT_texture_shared_exponent has it.
pub fn shared(rgb: [Value; 3]) -> [u32; 3] {
    shared_from(0, rgb)
}

/// The code of a lone component under the exponent of another `code`, or a greater one if need be.
pub fn shared_like(code: u32, value: Value) -> u32 {
    shared_from(code >> 9, [value])[0]
}

fn shared_from<const N: usize>(least_exponent: u32, values: [Value; N]) -> [u32; N] {
    let largest = 511.0 * shared_step(31);
    let reals = values.map(to_odd).map(|real| if real > 0.0 { real.min(largest) } else { 0.0 });
    let under = |exponent| reals.map(|real| (real / shared_step(exponent)).round() as u32);
    let fits = |exponent: &u32| under(*exponent).iter().all(|&mantissa| mantissa < 512);
    let exponent = (least_exponent..31).find(fits).unwrap_or(31);
    under(exponent).map(|mantissa| exponent << 9 | mantissa)
}

fn float(field: Field, value: Value) -> u32 {
    let real = to_odd(value);
    match field.width {
        32 => (real as f32).to_bits(),
        16 => u32::from(real.is_sign_negative()) << 15 | small_float(real.abs(), 10),
        _ if real <= 0.0 => 0,
        // The unsigned small floats stop at their largest finite value, whose code is the one before
        // infinity's.
        width if real.is_finite() => small_float(real, width - 5).min((31 << (width - 5)) - 1),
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
