//! The vector loops for float arithmetic, and for converting between integers and floats.

use fearless_simd::{f32x16, f64x8, i32x16, prelude::*, u32x16, u64x8};

use super::{Call, Real, to_single};
use crate::{
    cpu::op::{Bits, Codes, Precision},
    pixel::{ClipPlanes, SignedRule},
    plan::Number,
};

/// Adding one of these to a small float leaves it rounded, as an integer, in the low bits.
const SINGLE_INTEGERS: f64 = (1_u64 << 23) as f64;
pub const DOUBLE_INTEGERS: f64 = (1_u64 << 52) as f64;

/// 1 / (2^width − 1) as the sum of two floats.
///
/// Multiplying by both gives the correctly rounded quotient, far faster than a division. The sum's
/// error is smaller than the distance from any such fraction to a tie.
#[inline(always)]
fn reciprocal<S: Simd, R: Real<S>>(width: u32) -> [R::Element; 2] {
    let (one, power) = (R::number(1.0), R::number((1_u64 << width) as f64));
    let high = one / (power - one);
    [high, (one - high * power + high) * high]
}

/// `values * factor + term`, rounded once. WebAssembly has no such instruction, and with its
/// emulation inlined everywhere this file takes minutes to compile.
#[cfg_attr(not(target_family = "wasm"), inline(always))]
#[cfg_attr(target_family = "wasm", inline(never))]
fn fused<S: Simd, R: Real<S>>(values: R, factor: R::Element, term: R) -> R {
    values.mul_add_precise(factor, term)
}

#[inline(always)]
fn times<S: Simd, R: Real<S>>(values: R, [high, low]: [R::Element; 2]) -> R {
    fused(values, high, values * low)
}

pub fn normalize<S: Simd>(call: Call<S>, width: u32, precision: Precision) {
    let (offset, mask) = (call.operands[0].bits.offset, call.operands[0].bits.mask());
    if precision == Precision::Single {
        let reciprocal = reciprocal::<S, f32x16<S>>(width);
        return call.map_codes(inline!(|codes| times(to_single(codes), reciprocal)));
    }
    let reciprocal = reciprocal::<S, f64x8<S>>(width);
    call.spread(inline!(|[words]: [u32x16<S>; 1]| {
        let (low, high) = to_single(words >> offset & mask).widen();
        [times(low, reciprocal), times(high, reciprocal)]
    }));
}

pub fn normalize_wide<S: Simd>(call: Call<S>, width: u32, number: Number) {
    // Flipping the sign bit makes a signed code unsigned, and larger by that bit.
    let sign = if number == Number::Unsigned { 0 } else { 1_u32 << (width - 1) };
    let (width, doubles) = match number {
        Number::Signed(SignedRule::Modern) => (width - 1, false),
        _ => (width, sign != 0),
    };
    let (factor, odd) = if doubles { (2.0, 1.0) } else { (1.0, 0.0) };
    let denominator = f64::from(Bits::low(width).mask());
    let reciprocal = reciprocal::<S, f64x8<S>>(width);
    let value = inline!(|codes: u64x8<S>| {
        let shifted: f64x8<S> = (codes | DOUBLE_INTEGERS.to_bits()).bitcast();
        let code = shifted - (DOUBLE_INTEGERS + f64::from(sign));
        let numerator = code.mul_add(factor, odd).max(-denominator);
        let quotient = times(numerator, reciprocal);
        to_odd(quotient, fused(quotient, -denominator, numerator))
    });
    call.spread(inline!(|[codes]: [u32x16<S>; 1]| {
        let (low, high) = (codes ^ sign).widen();
        [value(low), value(high)]
    }));
}

/// `nearest + error` rounded to odd, which `reference::rounding` explains.
#[inline(always)]
pub fn to_odd<S: Simd>(nearest: f64x8<S>, error: f64x8<S>) -> f64x8<S> {
    let bits: u64x8<S> = nearest.bitcast();
    let is_too_far = (bits ^ error.bitcast::<u64x8<S>>()) >> 63;
    error.simd_eq(0.0).select(bits, (bits - is_too_far) | 1).bitcast()
}

pub fn from_index<S: Simd>(call: Call<S>) {
    call.map(inline!(|indices| to_single(indices)));
}

pub fn to_index<S: Simd>(call: Call<S>) {
    call.map(inline!(|floats: f32x16<S>| floats.to_int_precise::<i32x16<S>>()));
}

pub fn widen<S: Simd>(call: Call<S>) {
    call.spread(inline!(|[singles]: [u32x16<S>; 1]| singles.bitcast::<f32x16<S>>().widen().into()));
}

pub fn narrow<S: Simd>(call: Call<S>, to_odd: bool) {
    if !to_odd {
        return call.join(inline!(|low: f64x8<S>, high| low.narrow(high)));
    }
    // If any of the bits that a single lacks is set, this addition carries into the last bit that a
    // single has.
    let cut = inline!(|doubles: f64x8<S>| {
        const LOST: u64 = (1 << 29) - 1;
        let bits: u64x8<S> = doubles.bitcast();
        ((bits | ((bits & LOST) + LOST)) & !LOST).bitcast::<f64x8<S>>()
    });
    call.join(inline!(|low, high| cut(low).narrow(cut(high))));
}

pub fn clamp<S: Simd, R: Real<S>>(call: Call<S>) {
    call.map(inline!(|values: R| values.saturate()));
}

pub fn clamp_signed<S: Simd, R: Real<S>>(call: Call<S>) {
    call.map(inline!(|values: R| values.saturate_signed()));
}

pub fn multiply<S: Simd, R: Real<S>>(call: Call<S>) {
    call.zip(inline!(|[left, right]: [R; 2]| left * right));
}

/// The multiplication and the addition are not fused, since the reference rounds twice.
pub fn scale_bias<S: Simd, R: Real<S>>(call: Call<S>, scale: f32, bias: f32) {
    let (scale, bias) = (R::number(scale.into()), R::number(bias.into()));
    call.map(inline!(|values: R| values * scale + bias));
}

pub fn dot<S: Simd, R: Real<S>>(call: Call<S>, weights: [f32; 4], base: f64) {
    fn of<S: Simd, R: Real<S>, const N: usize>(call: Call<S>, weights: [f32; 4], base: f64) {
        let (simd, weights) = (call.simd, weights.map(|weight| R::number(weight.into())));
        call.zip(inline!(|values: [R; N]| {
            let mut sum = R::splat(simd, R::number(base));
            for n in 0..N {
                sum = values[n].mul_add(weights[n], sum);
            }
            sum
        }));
    }
    with_constant!(call.inputs.len(), [0, 1, 2, 3] or 4, N => of::<S, R, N>(call, weights, base));
}

pub fn unpremultiply<S: Simd, R: Real<S>>(call: Call<S>) {
    call.zip(inline!(|[component, alpha]: [R; 2]| {
        let zero = R::splat(alpha.token(), R::number(0.0));
        alpha.simd_gt(zero).select(component / alpha, zero)
    }));
}

pub fn distance<S: Simd>(call: Call<S>, planes: ClipPlanes) {
    let [at_0, at_1] = planes.ends();
    call.map(inline!(|depths: f64x8<S>| {
        let (depths, one) = (depths.saturate(), f64x8::splat(depths.token(), 1.0));
        let between = (one - depths).mul_add(at_0, depths * at_1);
        if planes.is_perspective { one / between } else { between }
    }));
}

/// `values * max` rounded to nearest, plus `integers`. A fused multiply-add rounds the true
/// product, whose only ties are at ±0.5. Those go to the even code.
#[inline(always)]
fn nearest<S: Simd, R: Real<S>>(values: R, max: f64, integers: f64) -> R {
    fused(values, R::number(max), R::splat(values.token(), R::number(integers)))
}

/// What [`code_bits`] gives for 0.
pub const INTEGER_BITS: u32 = (SINGLE_INTEGERS as f32).to_bits();

/// The nearest code from 0 to `max`, plus [`INTEGER_BITS`].
#[inline(always)]
pub fn code_bits<S: Simd>(values: f32x16<S>, max: f64) -> u32x16<S> {
    nearest(values.saturate(), max, SINGLE_INTEGERS).bitcast()
}

/// `values * max / 2` rounded down, plus `integers`.
#[inline(always)]
fn halved<S: Simd, R: Real<S>>(values: R, max: f64, integers: f64) -> R {
    let nearest = nearest(values, max / 2.0, integers);
    let excess = fused(values, R::number(max / 2.0), -(nearest - R::number(integers)));
    excess.simd_lt(R::number(0.0)).select(nearest - R::number(1.0), nearest)
}

pub fn quantize<S: Simd>(call: Call<S>, to: Codes, precision: Precision) {
    #[inline(always)]
    fn code<S: Simd, R: Real<S>>(values: R, is_halved: bool, max: f64, integers: f64) -> R {
        let values = values.saturate();
        if is_halved { halved(values, max, integers) } else { nearest(values, max, integers) }
    }
    // At 0.5 the even code is the upper one, unless the code is a single bit.
    let (max, odd) = (f64::from(to.max()), u32::from(to.width == 1));
    let integers = f64::from(odd)
        + if precision == Precision::Single { SINGLE_INTEGERS } else { DOUBLE_INTEGERS };
    let single =
        inline!(|sums: f32x16<S>| sums.bitcast::<u32x16<S>>() - (integers as f32).to_bits());
    let double = inline!(|low, high| low_words::<S>(low, high) - odd);
    let of_singles = inline!(|values, is_halved| single(code(values, is_halved, max, integers)));
    let of_doubles = inline!(|low, high, is_halved| {
        double(code(low, is_halved, max, integers), code(high, is_halved, max, integers))
    });
    match (precision, to.is_halved) {
        (Precision::Single, false) => call.map(inline!(|values| of_singles(values, false))),
        (Precision::Single, true) => call.map(inline!(|values| of_singles(values, true))),
        (Precision::Double, false) => call.join(inline!(|low, high| of_doubles(low, high, false))),
        (Precision::Double, true) => call.join(inline!(|low, high| of_doubles(low, high, true))),
    }
}

pub fn quantize_signed<S: Simd>(call: Call<S>, to: Codes, precision: Precision) {
    /// With 1.5 times `integers` added, a negative code is in the low bits as a positive one is.
    #[inline(always)]
    fn code<S: Simd, R: Real<S>>(values: R, to: Codes, integers: f64) -> R {
        let (values, max) = (values.saturate_signed(), f64::from(to.max()));
        if to.is_halved {
            return halved(values, max, 1.5 * integers);
        }
        // At −0.5 the even code is the lower one.
        let nearest = nearest(values, max, 1.5 * integers);
        values.simd_eq(R::number(-0.5)).select(nearest + R::number(1.0), nearest)
    }
    let mask = Bits::low(to.width + u32::from(!to.is_halved)).mask();
    match precision {
        Precision::Single => call.map(inline!(|values: f32x16<S>| {
            code(values, to, SINGLE_INTEGERS).bitcast::<u32x16<S>>() & mask
        })),
        Precision::Double => call.join(inline!(|low, high| {
            low_words::<S>(code(low, to, DOUBLE_INTEGERS), code(high, to, DOUBLE_INTEGERS)) & mask
        })),
    }
}

pub fn entry<S: Simd>(call: Call<S>, last: u32, tie_margin: f32, precision: Precision) {
    if precision == Precision::Double {
        let (scale, margin) = (f64::from(last), f64::from(tie_margin));
        let position = inline!(|values: f64x8<S>| {
            ((values.saturate() + margin) * scale + 0.5).floor() + DOUBLE_INTEGERS
        });
        return call.join(inline!(|low, high| low_words(position(low), position(high))));
    }
    // This finds the same entry in singles. It takes the nearest halfway point between two entries,
    // and then the side of it that the value is on. That difference is exact whenever it is as
    // small as the margin.
    let (scale, integers) = (last as f32, SINGLE_INTEGERS as f32);
    call.map(inline!(|values: f32x16<S>| {
        let values = values.saturate();
        let below = (values * scale).floor();
        let is_above = fused(values, scale, -(below + 0.5)).simd_ge(-tie_margin * scale);
        let entry = is_above.select(below + (integers + 1.0), below + integers);
        entry.bitcast::<u32x16<S>>() - integers.to_bits()
    }));
}

#[inline(always)]
fn low_words<S: Simd>(low: f64x8<S>, high: f64x8<S>) -> u32x16<S> {
    low.bitcast::<u32x16<S>>().unzip_low(high.bitcast::<u32x16<S>>())
}
