//! Adds three singles for luminance, so exactly that rounding the sum later gives the correctly
//! rounded result.
//!
//! A double holds their sum unless their sizes are more than 2^28 apart, so most vectors take only
//! the first few lines.

use fearless_simd::{f32x16, f64x8, prelude::*, u32x16};

use super::{Call, real::to_odd};
use crate::{cpu::op::Codes, reference::rounding::sum_to_odd};

pub fn exact<S: Simd>(call: Call<S>, to: Option<Codes>) {
    call.spread(inline!(|[red, green, blue]: [u32x16<S>; 3]| {
        let red = red.bitcast::<f32x16<S>>().widen();
        let green = green.bitcast::<f32x16<S>>().widen();
        let blue = blue.bitcast::<f32x16<S>>().widen();
        [sum([red.0, green.0, blue.0], to), sum([red.1, green.1, blue.1], to)]
    }));
}

#[cfg_attr(not(target_family = "wasm"), inline(always))]
fn sum<S: Simd>(terms @ [a, b, c]: [f64x8<S>; 3], to: Option<Codes>) -> f64x8<S> {
    let (partial, first_error) = two_sum(a, b);
    // Adding 0 turns −0 into 0, as in the reference.
    let (nearest, second_error) = two_sum(partial, c + 0.0);
    // This is false for infinities and NaNs, whose errors are NaN.
    let is_inexact = (first_error.abs() + second_error.abs()).simd_gt(0.0);
    if !is_inexact.any_true() {
        return nearest;
    }
    // Boldo and Melquiond's sum of three, rounded to odd.
    let (error, rest) = two_sum(first_error, second_error);
    let (sum, error) = two_sum(nearest, to_odd(error, rest));
    let mut sum = is_inexact.select(to_odd(sum, error), nearest);

    // The boundaries between integer codes are no binary fractions, so one can still lie between
    // this and the true sum. About one lane in 30,000 is near enough to need a closer look.
    if let Some(to) = to {
        let halves = sum * (2.0 * f64::from(to.max()));
        let is_near = (halves - halves.round_ties_even()).abs().simd_lt(1.0 / 65536.0);
        let doubtful = is_inexact & is_near & halves.simd_gt(0.5) & sum.simd_le(1.0);
        for lane in (0..8).filter(|lane| doubtful.to_bitmask() >> lane & 1 == 1) {
            sum[lane] = between_boundaries([terms[0][lane], terms[1][lane], terms[2][lane]], to);
        }
    }
    sum
}

/// A number that is clearly within the same half of a code as the sum of `terms`.
#[cold]
fn between_boundaries([a, b, c]: [f64; 3], to: Codes) -> f64 {
    let (max, power) = (f64::from(to.max()), f64::from(to.max()) + 1.0);
    let scaled = sum_to_odd(&[a * power, b * power, c * power, -a, -b, -c]);
    ((2.0 * scaled).floor() + 0.5) / (2.0 * max)
}

/// The rounded sum, and exactly what it lost.
#[inline(always)]
fn two_sum<S: Simd>(a: f64x8<S>, b: f64x8<S>) -> (f64x8<S>, f64x8<S>) {
    let sum = a + b;
    let from_b = sum - a;
    (sum, (a - (sum - from_b)) + (b - from_b))
}
