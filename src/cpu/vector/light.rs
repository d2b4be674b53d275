//! The curves of PQ and HLG, and the roll-off of highlights, to about five digits.
//!
//! As its standard writes it, PQ raises a number near 1 to the power 79, which magnifies every
//! rounding. Here, as in `shaders/light.wgsl`, it works on the distance from 1 instead.

use std::f32::consts::{LN_2, LOG2_E};

use fearless_simd::{f32x16, i32x16, prelude::*};

use super::Real;
use crate::{
    pixel::{hlg, pq},
    plan::RollOff,
};

/// 1 − C1, which is also C2 − C3.
const PQ_GAP: f32 = (1.0 - pq::C1) as f32;

/// The sum of `terms[n] · xⁿ`.
#[inline(always)]
fn polynomial<S: Simd, const N: usize>(x: f32x16<S>, terms: [f32; N]) -> f32x16<S> {
    let mut sum = f32x16::splat(x.token(), terms[N - 1]);
    for n in (0..N - 1).rev() {
        sum = sum.mul_add(x, terms[n]);
    }
    sum
}

/// `factor` · log₂((1 + s) / (1 − s)), for small s.
#[inline(always)]
fn log2_of_ratio<S: Simd>(s: f32x16<S>, factor: f32) -> f32x16<S> {
    let first = 2.0 * LOG2_E * factor;
    s * polynomial(s * s, [first, first / 3.0, first / 5.0])
}

/// The exponent of a positive x, and its mantissa from √½ to √2. A subnormal or 0 gives about −127.
#[inline(always)]
fn split<S: Simd>(x: f32x16<S>) -> (f32x16<S>, f32x16<S>) {
    let bits: i32x16<S> = x.bitcast();
    let exponent = (bits - std::f32::consts::FRAC_1_SQRT_2.to_bits() as i32) >> 23;
    (exponent.to_float(), (bits - (exponent << 23)).bitcast())
}

#[cfg_attr(not(target_family = "wasm"), inline(always))]
fn log2<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    let (exponent, mantissa) = split(x);
    log2_of_ratio((mantissa - 1.0) / (mantissa + 1.0), 1.0) + exponent
}

/// A logarithm that is accurate to 0.000015, and needs no division. The terms are a minimax fit around
/// 1, whose logarithm stays exactly 0.
#[cfg_attr(not(target_family = "wasm"), inline(always))]
fn coarse_log2<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    const TERMS: [f32; 5] = [1.442_578, -0.720_241_6, 0.486_686_6, -0.394_578_36, 0.252_661_66];
    let (exponent, mantissa) = split(x);
    polynomial(mantissa - 1.0, TERMS).mul_add(mantissa - 1.0, exponent)
}

/// Raises 2 to the power x, which must be from −126 to 127.
#[cfg_attr(not(target_family = "wasm"), inline(always))]
fn exp2<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    // Adding this leaves the nearest whole number in the low bits.
    const WHOLE: f32 = (3 << 22) as f32;
    const TERMS: [f32; 6] = {
        let (mut terms, mut n) = ([1.0; 6], 1);
        while n < terms.len() {
            terms[n] = terms[n - 1] * LN_2 / n as f32;
            n += 1;
        }
        terms
    };
    let rounded = x + WHOLE;
    let power: i32x16<S> = polynomial(x - (rounded - WHOLE), TERMS).bitcast();
    (power + (rounded.bitcast::<i32x16<S>>() << 23)).bitcast()
}

/// x to the power whose logarithm is given, or 0 unless x is positive.
#[inline(always)]
fn from_logarithm<S: Simd>(x: f32x16<S>, logarithm: f32x16<S>) -> f32x16<S> {
    let zero = f32x16::splat(x.token(), 0.0);
    x.simd_gt(zero).select(exp2(logarithm.max(-126.0)), zero)
}

/// Raises x to a power. This is accurate only for a small exponent, such as that of HLG's gamma.
#[inline(always)]
pub fn power<S: Simd>(x: f32x16<S>, exponent: f32) -> f32x16<S> {
    from_logarithm(x, coarse_log2(x) * exponent)
}

/// PQ to 0.00004. The terms are a minimax fit of the code's eighth root over the logarithm of the light.
#[cfg_attr(not(target_family = "wasm"), inline(always))]
pub fn to_coarse_pq<S: Simd>(light: f32x16<S>) -> f32x16<S> {
    const TERMS: [f32; 8] = [
        1.0,
        9.052_109e-3,
        -4.298_738e-4,
        3.992_971e-6,
        -7.837_041e-7,
        -5.774_696_5e-8,
        -9.850_628e-10,
        -4.304_129_5e-12,
    ];
    let root = polynomial(coarse_log2(light.saturate()).max(-48.0), TERMS);
    let fourth = (root * root) * (root * root);
    fourth * fourth
}

/// The sRGB curve within [0, 1], to 0.00016. The terms are a minimax fit around white, which stays
/// exactly white.
#[inline(always)]
pub fn to_coarse_srgb<S: Simd>(light: f32x16<S>) -> f32x16<S> {
    const TERMS: [f32; 7] =
        [1.0, 0.870_773_2, -0.215_377_4, -0.755_014_8, -1.910_672, -2.091_792, -0.892_138_8];
    let light = light.saturate();
    light.simd_gt(0.003_130_8).select(polynomial(light.sqrt() - 1.0, TERMS), light * 12.92)
}

#[cfg_attr(not(target_family = "wasm"), inline(always))]
pub fn from_pq<S: Simd>(codes: f32x16<S>) -> f32x16<S> {
    // Below −0.18 the light is 0 anyway, and the series for eˣ − 1 would be poor.
    let x = (log2(codes.saturate()) * (LN_2 / pq::M2 as f32)).max(-0.2);
    let less_one = x * polynomial(x, [1.0, 1.0 / 2.0, 1.0 / 6.0, 1.0 / 24.0, 1.0 / 120.0]);
    let root = (less_one + PQ_GAP) / less_one.mul_add(-pq::C3 as f32, PQ_GAP);
    from_logarithm(root, log2(root) * (1.0 / pq::M1) as f32)
}

#[cfg_attr(not(target_family = "wasm"), inline(always))]
pub fn to_pq<S: Simd>(light: f32x16<S>) -> f32x16<S> {
    let root = exp2(log2(light.saturate()) * pq::M1 as f32);
    let sum = root.mul_add((pq::C2 + pq::C3) as f32, (1.0 + pq::C1) as f32);
    exp2(log2_of_ratio(root.mul_add(PQ_GAP, -PQ_GAP) / sum, pq::M2 as f32))
}

#[cfg_attr(not(target_family = "wasm"), inline(always))]
pub fn from_hlg<S: Simd>(codes: f32x16<S>) -> f32x16<S> {
    let codes = codes.saturate();
    let exponent = (codes - hlg::C as f32) * (LOG2_E / hlg::A as f32);
    let upper = exp2(exponent).mul_add(1.0 / 12.0, hlg::B as f32 / 12.0);
    codes.simd_gt(0.5).select(upper, codes * codes * (1.0 / 3.0))
}

#[cfg_attr(not(target_family = "wasm"), inline(always))]
pub fn to_hlg<S: Simd>(light: f32x16<S>) -> f32x16<S> {
    let light = light.saturate();
    let upper = coarse_log2(light.mul_add(12.0, -hlg::B as f32))
        .mul_add(hlg::A as f32 * LN_2, hlg::C as f32);
    light.simd_gt(1.0 / 12.0).select(upper, (light * 3.0).sqrt())
}

#[cfg_attr(not(target_family = "wasm"), inline(always))]
pub fn roll_off<S: Simd>(curve: &RollOff, [red, green, blue]: [f32x16<S>; 3]) -> f32x16<S> {
    let (knee, end, peak) =
        (curve.knee() as f32, curve.target_peak as f32, curve.source_peak as f32);
    let largest = red.max_precise(green).max_precise(blue).min(RollOff::BRIGHTEST);
    let share = (to_pq(largest * curve.white as f32) * peak.recip()).min(1.0);
    let t = (share - knee) * (1.0 - knee).recip();
    // The standard's spline, with its terms collected.
    let rest = 1.0 - knee;
    let spline = [knee, rest, 3.0 * (end - knee) - 2.0 * rest, 2.0 * (knee - end) + rest];
    let factor = from_pq(polynomial(t, spline) * peak) / (largest * curve.white as f32);
    (share.simd_gt(knee) & largest.simd_gt(0.0)).select(factor, f32x16::splat(red.token(), 1.0))
}
