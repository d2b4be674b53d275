//! The sRGB curves, to the last few bits of either precision.
//!
//! Both powers come from an inverse root, which takes only multiplications:
//! x^2.4 = (x · x^(−1/5))³, and x^(1/2.4) = t · t^(−1/6) where t = √x.

use fearless_simd::{i32x16, prelude::*, u32x16};

use super::{Call, Real, to_single};
use crate::cpu::op::Precision;

pub fn decode<S: Simd, R: Real<S>>(call: Call<S>) {
    call.map(inline!(|codes: R| {
        let knee = R::number(0.04045);
        let base = codes.max(knee).mul_add(R::number(1.0 / 1.055), R::number(0.055 / 1.055));
        let root = base * inverse_root::<S, R, 5>(base);
        codes.simd_gt(knee).select(root * root * root, codes * R::number(1.0 / 12.92))
    }));
}

pub fn encode<S: Simd, R: Real<S>>(call: Call<S>) {
    call.map(inline!(|light: R| {
        let knee = R::number(0.003_130_8);
        let root = light.max(knee).sqrt();
        let power = root * inverse_root::<S, R, 6>(root);
        // The curve is written around 1, so that white stays exactly white.
        let curve = (power - R::number(1.0)).mul_add(R::number(0.055), power);
        light.simd_gt(knee).select(curve, light * R::number(12.92))
    }));
}

/// x^(−1/N), for N of 5 or 6. It stays positive for infinity.
#[inline(always)]
fn inverse_root<S: Simd, R: Real<S>, const N: u8>(values: R) -> R {
    let (x, n) = (values.min(R::number(f32::MAX.into())), f64::from(N));
    let (one, octave, steps) = match R::PRECISION {
        Precision::Single => (f64::from(0x3f80_0000), f64::from(1 << 23), 2),
        Precision::Double => (f64::from(0x3ff0_0000), f64::from(1 << 20), 3),
    };
    // A float's top word is nearly its logarithm, which gives a guess within 4%. What this makes
    // of a double's low word does not matter.
    let start = (one - 0.045 * octave) * (1.0 + 1.0 / n);
    let logarithm = to_single(x.bitcast::<u32x16<S>>()).mul_add((-1.0 / n) as f32, start as f32);
    let mut root: R = logarithm.to_int::<i32x16<S>>().bitcast();
    // Each step takes two terms of the series of (1 − error)^(−1/N), and triples the right digits.
    for _ in 0..steps {
        let square = root * root;
        let rest = x * if N == 5 { root } else { square };
        let error = (-rest).mul_add(square * square, R::number(1.0));
        let series = error.mul_add(R::number((n + 1.0) / (2.0 * n * n)), R::number(1.0 / n));
        root = (root * error).mul_add(series, root);
    }
    root
}
