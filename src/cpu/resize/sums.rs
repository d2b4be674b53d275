//! The weighted sums of a resize, as vector loops.
//!
//! The vertical pass makes [`ROWS`] rows, and stores them column by column. The horizontal pass
//! then finds all of them in one vector, and needs one multiplication for each weight.

use std::ops::Range;

use fearless_simd::{f32x16, i32x16, prelude::*, u16x16};

pub type Color = [f32; 4];

pub const ROWS: usize = 4;
pub type Column = [Color; ROWS];

/// Pixels of a row that are summed at once, in registers.
pub const RUN: usize = 16;
type Totals<S> = [f32x16<S>; RUN / 4];

#[inline(always)]
fn quarters<S: Simd>(vector: f32x16<S>) -> [Color; 4] {
    let (low, high) = vector.split();
    let (low, high) = (low.split(), high.split());
    [low.0.into(), low.1.into(), high.0.into(), high.1.into()]
}

#[inline(always)]
fn store<S: Simd>(totals: Totals<S>, run: &mut [Column; RUN], row: usize) {
    for n in 0..RUN / 4 {
        let colors = quarters(totals[n]);
        for x in 0..4 {
            run[4 * n + x][row % ROWS] = colors[x];
        }
    }
}

/// Sums consecutive rows of a `ring`, from the one that starts at `first`, into one `row` of
/// `sums`. Each is as long as `sums`, which is whole runs.
#[inline(always)]
pub fn down<S: Simd>(
    simd: S,
    (ring, first): (&[Color], usize),
    weights: &[f32],
    (sums, row): (&mut [Column], usize),
) {
    let stride = sums.len();
    for (n, run) in sums.as_chunks_mut::<RUN>().0.iter_mut().enumerate() {
        let (mut totals, mut start) = ([f32x16::splat(simd, 0.0); RUN / 4], first);
        for &weight in weights {
            let colors = ring[start + n * RUN..][..RUN].as_flattened().as_chunks().0;
            for (total, colors) in totals.iter_mut().zip(colors) {
                *total = f32x16::load_array_ref(simd, colors).mul_add(weight, *total);
            }
            start = if start + stride == ring.len() { 0 } else { start + stride };
        }
        store(totals, run, row);
    }
}

/// The same for rows of four bytes a pixel, which start `stride` bytes apart. The sums are of the
/// bytes as they are, from 0 to 255.
#[inline(always)]
pub fn down_bytes<S: Simd>(
    simd: S,
    (rows, stride): (&[u8], usize),
    weights: &[f32],
    (sums, row): (&mut [Column], usize),
) {
    if sums.len() < RUN {
        for (x, column) in sums.iter_mut().enumerate() {
            let term =
                |y: usize, lane: usize| weights[y] * f32::from(rows[y * stride + 4 * x + lane]);
            column[row] =
                std::array::from_fn(|lane| (0..weights.len()).map(|y| term(y, lane)).sum());
        }
        return;
    }
    for left in (0..sums.len()).step_by(RUN) {
        // The last run overlaps the one before it, so that it ends with the row.
        let left = left.min(sums.len() - RUN);
        let mut totals = [f32x16::splat(simd, 0.0); RUN / 4];
        for (y, &weight) in weights.iter().enumerate() {
            let bytes = rows[y * stride + 4 * left..][..4 * RUN].as_chunks::<16>().0;
            for (total, bytes) in totals.iter_mut().zip(bytes) {
                *total = f32x16::from_fn(simd, |lane| bytes[lane].into()).mul_add(weight, *total);
            }
        }
        if let Some(run) = sums[left..].first_chunk_mut() {
            store(totals, run, row);
        }
    }
}

/// The horizontal weights of a patch.
#[derive(Clone, Copy)]
pub struct Across<'a> {
    /// The source pixels of each result pixel. An empty span means a padding bar.
    pub spans: &'a [Range<u32>],
    /// The weights of those source pixels. Every result pixel has equally many.
    pub weights: &'a [f32],
    /// The source pixel that the columns start with.
    pub first: u32,
    /// A factor for every sum.
    pub scale: f32,
    pub bar: Color,
}

/// A pixel that the horizontal pass can make.
pub trait Pixel: Sized {
    /// Makes a pixel for each row from that row's sums.
    fn from_sums<S: Simd>(sums: f32x16<S>) -> [Self; ROWS];
}

impl Pixel for Color {
    #[inline(always)]
    fn from_sums<S: Simd>(sums: f32x16<S>) -> [Self; ROWS] {
        quarters(sums)
    }
}

/// A pixel of bytes is made from sums of bytes by rounding and clamping them.
impl Pixel for [u8; 4] {
    #[inline(always)]
    fn from_sums<S: Simd>(sums: f32x16<S>) -> [Self; ROWS] {
        let (low, high) = (sums + 0.5).to_int::<i32x16<S>>().split();
        let shorts = low.saturating_narrow(high).max(0).bitcast::<u16x16<S>>();
        let (low, high) = shorts.split();
        bytemuck::cast::<[u8; 16], _>(low.saturating_narrow(high).into())
    }
}

/// Makes [`ROWS`] rows of `pixels` from `columns`.
#[inline(always)]
pub fn across<S: Simd, P: Pixel>(simd: S, columns: &[Column], taps: Across, pixels: &mut [P]) {
    let Across { spans, weights, first, scale, bar } = taps;
    let (width, bar) = (spans.len(), f32x16::from_fn(simd, |lane| bar[lane % 4]));
    let (upper, lower) = pixels.split_at_mut(2 * width);
    let (upper, lower) = (upper.split_at_mut(width), lower[..2 * width].split_at_mut(width));
    for (x, weights) in (0..width).zip(weights.chunks_exact(weights.len() / width)) {
        let columns = &columns[(spans[x].start - first) as usize..(spans[x].end - first) as usize];
        let mut total = f32x16::splat(simd, 0.0);
        for (column, &weight) in columns.iter().zip(weights) {
            total = f32x16::from_slice(simd, column.as_flattened()).mul_add(weight, total);
        }
        let sums = if columns.is_empty() { bar } else { total * scale };
        [upper.0[x], upper.1[x], lower.0[x], lower.1[x]] = P::from_sums(sums);
    }
}
