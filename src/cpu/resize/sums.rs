//! The weighted sums of a resize, as vector loops.
//!
//! A zero weight hides even an infinity, so that one such pixel spoils only those that it is part
//! of.

use std::ops::Range;

use fearless_simd::{f32x4, f32x16, prelude::*};

pub type Color = [f32; 4];

/// Pixels of a row that are summed at once, in registers.
pub const RUN: usize = 16;

/// Sums consecutive rows of a `ring`, from the one that starts at `first`. Each is as long as
/// `sums`, which is whole runs.
#[inline(always)]
pub fn down<S: Simd>(simd: S, ring: &[Color], first: usize, weights: &[f32], sums: &mut [Color]) {
    let stride = sums.len();
    for (n, run) in sums.as_chunks_mut::<RUN>().0.iter_mut().enumerate() {
        let (mut totals, mut start) = ([f32x16::splat(simd, 0.0); RUN / 4], first);
        for &weight in weights {
            let colors = ring[start + n * RUN..][..RUN].as_flattened().as_chunks().0;
            if weight != 0.0 {
                for (total, colors) in totals.iter_mut().zip(colors) {
                    *total = f32x16::load_array_ref(simd, colors).mul_add(weight, *total);
                }
            }
            start = if start + stride == ring.len() { 0 } else { start + stride };
        }
        for (to, total) in run.as_flattened_mut().as_chunks_mut().0.iter_mut().zip(totals) {
            total.store_array(to);
        }
    }
}

/// The same for rows of four bytes a pixel, which start `stride` bytes apart.
#[inline(always)]
pub fn down_bytes<S: Simd>(
    simd: S,
    (rows, stride): (&[u8], usize),
    weights: &[f32],
    sums: &mut [Color],
) {
    let (runs, rest) = sums.as_chunks_mut::<RUN>();
    for (n, run) in runs.iter_mut().enumerate() {
        let mut totals = [f32x16::splat(simd, 0.0); RUN / 4];
        for (y, &weight) in weights.iter().enumerate() {
            let bytes = rows[y * stride + 4 * RUN * n..][..4 * RUN].as_chunks::<16>().0;
            for (total, bytes) in totals.iter_mut().zip(bytes) {
                *total = f32x16::from_fn(simd, |lane| bytes[lane].into()).mul_add(weight, *total);
            }
        }
        for (to, total) in run.as_flattened_mut().as_chunks_mut().0.iter_mut().zip(totals) {
            (total * (1.0 / 255.0)).store_array(to);
        }
    }
    for (at, sum) in (4 * RUN * runs.len()..).zip(rest.as_flattened_mut()) {
        let terms = weights.iter().enumerate().map(|(y, it)| it * f32::from(rows[y * stride + at]));
        *sum = terms.sum::<f32>() * (1.0 / 255.0);
    }
}

/// Makes a pixel of `sums` from each span of `row`, which starts with the pixel `first`. Each has
/// the same number of weights, in whole groups of four. An empty span gives `bar`.
#[inline(always)]
pub fn across<S: Simd>(
    simd: S,
    row: &[Color],
    first: u32,
    (spans, weights): (&[Range<u32>], &[f32]),
    bar: Color,
    sums: &mut [Color],
) {
    let (stride, zero) = (weights.len() / spans.len(), f32x16::splat(simd, 0.0));
    for ((sum, span), weights) in sums.iter_mut().zip(spans).zip(weights.chunks_exact(stride)) {
        let colors = row[(span.start - first) as usize..][..stride].as_flattened().as_chunks().0;
        let mut total = zero;
        for (colors, weights) in colors.iter().zip(weights.as_chunks::<4>().0) {
            let weights = f32x16::from_fn(simd, |lane| weights[lane / 4]);
            let colors = weights.simd_eq(zero).select(zero, f32x16::load_array_ref(simd, colors));
            total = colors.mul_add(weights, total);
        }
        let (low, high) = total.split();
        let (low, high): (f32x4<S>, _) = (low + high).split();
        *sum = if span.is_empty() { bar } else { (low + high).into() };
    }
}
