//! Floats with five exponent bits: halves, and the 11- and 10-bit ones, which have no sign.

use fearless_simd::{f32x16, i32x16, prelude::*, u32x16};

use super::{Call, to_single};

const SIGN: u32 = 1 << 31;
const SINGLE_INFINITY: i32 = 0xff << 23;
/// The difference between a single's exponent bias and theirs, in its place.
const REBIAS: i32 = (127 - 15) << 23;

fn mantissa_bits(width: u32) -> u32 {
    width.min(15) - 5
}

fn power_of_two(exponent: i32) -> f32 {
    f32::from_bits(((127 + exponent) as u32) << 23)
}

pub fn expand<S: Simd>(call: Call<S>, width: u32) {
    let mantissa = mantissa_bits(width);
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = call.simd.level().as_avx2() {
        return call.map_codes(inline!(|codes: u32x16<S>| {
            let (low, high) = (codes << (10 - mantissa)).split();
            f32x16::simd_from(codes.token(), f16c::expand(avx2, *low.relaxed_narrow(high)))
        }));
    }
    let subnormal_step = power_of_two(-14 - mantissa as i32);
    call.map_codes(inline!(|codes: u32x16<S>| {
        let magnitude = codes & 0x7fff;
        // The largest exponent, of infinity and NaN, becomes a single's largest exponent. Scaling
        // leaves those values as they are.
        let high: f32x16<S> = ((magnitude << (23 - mantissa)) + 2 * REBIAS as u32).bitcast();
        let is_subnormal = magnitude.bitcast::<i32x16<S>>().simd_lt(1 << mantissa);
        let value =
            is_subnormal.select(to_single(magnitude) * subnormal_step, high * power_of_two(-112));
        value.bitcast::<u32x16<S>>() | (codes ^ magnitude) << 16
    }));
}

/// Rounds to nearest, ties to even.
pub fn shrink<S: Simd>(call: Call<S>, width: u32) {
    let (simd, mantissa) = (call.simd, mantissa_bits(width));
    #[cfg(target_arch = "x86_64")]
    if let (Some(avx2), 16) = (simd.level().as_avx2(), width) {
        return call.map(inline!(|singles: f32x16<S>| {
            let halves = fearless_simd::u16x16::simd_from(simd, f16c::shrink(avx2, *singles));
            // Every NaN becomes the one with no payload, as below.
            let (low, high) = halves.min(0xfe00).cast_signed().min(0x7e00).cast_unsigned().widen();
            low.combine(high)
        }));
    }
    let (dropped, infinity) = (23 - mantissa, 31 << mantissa);
    // A float whose last place is the subnormals' step: adding it does the rounding.
    let anchor = power_of_two(9 - mantissa as i32);
    let unsigned = inline!(|magnitude: i32x16<S>| {
        let rounding = (magnitude >> dropped & 1) + ((1 << (dropped - 1)) - 1 - REBIAS);
        let normal = ((magnitude + rounding) >> dropped).min(infinity);
        let anchored: i32x16<S> = (magnitude.bitcast::<f32x16<S>>() + anchor).bitcast();
        let is_subnormal = magnitude.simd_lt(REBIAS + (1 << 23));
        is_subnormal.select(anchored - anchor.to_bits() as i32, normal)
    });
    let with_nan = inline!(|magnitude: i32x16<S>, codes: i32x16<S>| {
        let nan = i32x16::splat(simd, infinity | 1 << (mantissa - 1));
        magnitude.simd_gt(SINGLE_INFINITY).select(nan, codes).bitcast::<u32x16<S>>()
    });
    if width == 16 {
        call.map(inline!(|bits: u32x16<S>| {
            let magnitude = (bits & !SIGN).bitcast();
            with_nan(magnitude, unsigned(magnitude)) | (bits & SIGN) >> 16
        }));
    } else {
        // Only infinity itself gives infinity.
        call.map(inline!(|bits: i32x16<S>| {
            let codes = unsigned(bits.max(0));
            let codes = bits.simd_eq(SINGLE_INFINITY).select(codes, codes.min(infinity - 1));
            with_nan(bits & i32::MAX, codes)
        }));
    }
}

/// x86's own conversions, which every processor with AVX2 has.
#[cfg(target_arch = "x86_64")]
mod f16c {
    use std::arch::x86_64::{
        __m128i, __m256, _MM_FROUND_TO_NEAREST_INT, _mm256_cvtph_ps, _mm256_cvtps_ph,
    };

    use bytemuck::cast;

    fearless_simd::kernel!(
        #[inline(always)]
        pub fn expand(avx2: Avx2, halves: [u16; 16]) -> [f32; 16] {
            let [low, high]: [__m128i; 2] = cast(halves);
            cast([_mm256_cvtph_ps(low), _mm256_cvtph_ps(high)])
        }
    );

    fearless_simd::kernel!(
        #[inline(always)]
        pub fn shrink(avx2: Avx2, singles: [f32; 16]) -> [u16; 16] {
            let [low, high]: [__m256; 2] = cast(singles);
            const NEAREST: i32 = _MM_FROUND_TO_NEAREST_INT;
            cast([_mm256_cvtps_ph::<NEAREST>(low), _mm256_cvtps_ph::<NEAREST>(high)])
        }
    );
}
