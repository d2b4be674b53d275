//! The fast way to 4:2:0, which nearly all video uses: two rows at a time, in vectors.
//!
//! ```text
//! source ─ the job's own program ─► RGBA shorts ─► R − G, B − G and G ─► Y of both rows
//!    └──── or, with no stage and bytes ──┘              └─ filter ─► Cb and Cr
//! ```
//!
//! Every matrix is in whole ten-thousandths, so bytes are weighed exactly, two to a multiplication.
//! Filtering comes before weighing, so that chroma's arithmetic is done once for four pixels.

use fearless_simd::{
    Level, dispatch, f32x16, i16x32, i32x16, prelude::*, u8x16, u8x64, u16x32, u32x16,
};

use super::Pixels;
use crate::{
    cpu::vector::LANES,
    pixel::{Area, Coding, Sample, Size, YuvFormat, YuvSiting},
    plan::Region,
};

/// Columns that make a vector of chroma.
const STEP: usize = 2 * LANES;
/// What the weights of R, G and B in luma add up to.
const UNITY: i16 = 10_000;

#[derive(Clone, Copy)]
pub struct Weights {
    coding: Coding,
    sample: Sample,
    /// The weights for Y, Cb and Cr, in that order.
    rows: [Row; 3],
}

/// The weights that turn a pixel into its luma, or a sum of eight pixels into their chroma.
#[derive(Clone, Copy)]
struct Row {
    /// The weights of R − G and of B − G, in the order of the source.
    weights: [i16; 2],
    scale: f32,
    offset: f32,
}

impl Weights {
    /// Whether there is vector code for this format's planes.
    pub fn suit(format: YuvFormat) -> bool {
        format.chroma_step() == Some(Size::new(2, 2))
            && (format.sample().bytes == 1 || format.is_interleaved())
    }

    pub fn new(coding: Coding, pixels: Pixels) -> Self {
        let largest = if pixels == Pixels::RgbaShorts { 65535.0 } else { 255.0 };
        let is_bgra = pixels == Pixels::BgraBytes;
        let [red, _, blue] =
            coding.matrix.weights().map(|weight| (weight * f64::from(UNITY)).round() as i16);
        let whole = [([red, blue], 1.0), ([-red, UNITY - blue], 8.0), ([UNITY - red, -blue], 8.0)];
        let real = coding.encoding_rows();
        let rows = std::array::from_fn(|n| {
            let (weights, samples) = whole[n];
            let scale = real[n][0] / f64::from(weights[0]) / largest / samples;
            let weights = if is_bgra { [weights[1], weights[0]] } else { weights };
            Row { weights, scale: scale as f32, offset: real[n][3] as f32 }
        });
        Self { coding, sample: coding.format.sample(), rows }
    }

    /// `row` gives pixels of `WORDS` words, from the one before the band's first if there is one.
    pub fn encode<'a, const WORDS: usize>(
        self,
        level: Level,
        row: impl Fn(u32) -> &'a [u8],
        band: Area,
        regions: &[Region],
        memory: &mut [&mut [u8]],
    ) {
        let [luma, chroma @ ..] = memory else { return };
        let is_interleaved = self.coding.format.is_interleaved();
        let lead = if band.corner.x > 0 { 4 * WORDS } else { 0 };
        for y in (0..band.size.height).step_by(2) {
            let below = (y + 1).min(band.size.height - 1);
            let (first, second) = (regions[0].row(y), regions[0].row(below));
            let (upper, rest) = luma[first.start..second.end].split_at_mut(first.len());
            let gap = rest.len().saturating_sub(upper.len());
            let mut chroma = chroma
                .iter_mut()
                .zip(&regions[1..])
                .map(|(plane, region)| &mut plane[region.row(y / 2)]);
            let mut next = || chroma.next().unwrap_or_default();
            let (from, to) = ([row(y), row(below)], [upper, &mut rest[gap..], next(), next()]);
            dispatch!(level, simd => match (self.sample.bytes, is_interleaved) {
                (1, true) => self.two_rows::<_, WORDS, 1, false>(simd, from, lead, to),
                (1, false) => self.two_rows::<_, WORDS, 1, true>(simd, from, lead, to),
                _ => self.two_rows::<_, WORDS, 2, false>(simd, from, lead, to),
            });
        }
    }
}

/// R − G and B − G. For bytes, they are the two halves of each lane. For shorts, each has a vector.
type Differences<S, const WORDS: usize> = [i32x16<S>; WORDS];

// WebAssembly may have no vectors. Spelt out lane by lane and all inlined, this takes minutes to
// compile.
impl Weights {
    /// Writes samples of `BYTES`, with Cb and Cr side by side or `APART`. The first `lead` bytes of
    /// each row are the pixel to the left. An output row that does not exist is empty.
    #[inline(always)]
    fn two_rows<S: Simd, const WORDS: usize, const BYTES: usize, const APART: bool>(
        self,
        simd: S,
        [top, bottom]: [&[u8]; 2],
        lead: usize,
        [upper, lower, chroma, red_chroma]: [&mut [u8]; 4],
    ) {
        let edge = [top, bottom].map(|row| filled::<WORDS>(&row[..4 * WORDS]));
        let (_, mut earlier) = self.columns::<S, WORDS>(simd, [&edge[0], &edge[1]]);
        let (top, bottom) = (&top[lead..], &bottom[lead..]);
        let (taken, given) = (4 * WORDS * STEP, BYTES * STEP);
        let (chroma_given, red_given) = if APART { (LANES, LANES) } else { (given, 0) };
        let from = top.chunks_exact(taken).zip(bottom.chunks_exact(taken));
        let luma = upper.chunks_exact_mut(given).zip(lower.chunks_exact_mut(given));
        let steps = from.zip(luma).zip(chroma.chunks_exact_mut(chroma_given)).enumerate();
        for (n, (((top, bottom), (upper, lower)), chroma)) in steps {
            let to = [upper, lower, chroma, &mut red_chroma[n * red_given..][..red_given]];
            self.step::<S, WORDS, BYTES, APART>(simd, [top, bottom], &mut earlier, to);
        }
        // The ends of the rows, and a last row that has no partner, are first copied to buffers of
        // a whole step.
        let whole_steps = lower.len() / given;
        let mut rows =
            [(upper, given), (lower, given), (chroma, chroma_given), (red_chroma, red_given)];
        for n in whole_steps..top.len().div_ceil(taken) {
            let part = n * taken..top.len().min((n + 1) * taken);
            let (top, bottom) =
                (filled::<WORDS>(&top[part.clone()]), filled::<WORDS>(&bottom[part]));
            let mut samples = [[0; 2 * STEP]; 4];
            let to = samples.each_mut().map(|plane| &mut plane[..]);
            self.step::<S, WORDS, BYTES, APART>(simd, [&top, &bottom], &mut earlier, to);
            for ((row, given), samples) in rows.iter_mut().zip(samples) {
                row.iter_mut()
                    .skip(n * *given)
                    .zip(&samples[..*given])
                    .for_each(|(to, from)| *to = *from);
            }
        }
    }

    /// `earlier` has the odd columns of the step before, and is left with this one's.
    #[cfg_attr(not(target_family = "wasm"), inline(always))]
    fn step<S: Simd, const WORDS: usize, const BYTES: usize, const APART: bool>(
        self,
        simd: S,
        [top, bottom]: [&[u8]; 2],
        earlier: &mut Differences<S, WORDS>,
        [upper, lower, chroma, red_chroma]: [&mut [u8]; 4],
    ) {
        let half = 4 * WORDS * LANES;
        let (left, mut even) = self.columns::<S, WORDS>(simd, [top, bottom]);
        let (right, mut odd) = self.columns::<S, WORDS>(simd, [&top[half..], &bottom[half..]]);
        put::<S, BYTES>(self.sample, left[0].relaxed_narrow(right[0]), upper);
        put::<S, BYTES>(self.sample, left[1].relaxed_narrow(right[1]), lower);
        let mut before = *earlier;
        for n in 0..WORDS {
            (even[n], odd[n]) = even[n].deinterleave(odd[n]);
            before[n] = match self.coding.siting {
                YuvSiting::Left => before[n].slide::<{ LANES - 1 }>(odd[n]),
                YuvSiting::Center => odd[n],
            };
        }
        *earlier = odd;
        let sum = add(add(even, even), add(odd, before));
        let largest = self.sample.largest_code() as f32;
        let codes = inline!(|row: Row| whole(row.scaled(row.weigh(simd, sum)).min(largest)));
        let (blue, red) = (codes(self.rows[1]), codes(self.rows[2]));
        if APART {
            let (blue, red) = blue.relaxed_narrow(red).split();
            let (blue, red) = blue.relaxed_narrow(red).split();
            blue.store_slice(&mut chroma[..LANES]);
            red.store_slice(&mut red_chroma[..LANES]);
        } else {
            put::<S, BYTES>(self.sample, (blue | (red << 16)).bitcast(), chroma);
        }
    }

    /// Converts the first vector of columns. It returns the luma codes of each row, and the sum of both
    /// rows for chroma.
    #[cfg_attr(not(target_family = "wasm"), inline(always))]
    fn columns<S: Simd, const WORDS: usize>(
        self,
        simd: S,
        [top, bottom]: [&[u8]; 2],
    ) -> ([u32x16<S>; 2], Differences<S, WORDS>) {
        let row = self.rows[0];
        let words =
            inline!(|pixels: &[u8]| u8x64::from_slice(simd, &pixels[..64]).bitcast::<u32x16<S>>());
        if WORDS == 1 {
            let split = inline!(|pixels| {
                let halves: u16x32<S> = words(pixels).bitcast();
                let (outer, green) = ((halves & 0xff).bitcast(), (halves >> 8).bitcast());
                let rest = UNITY - row.weights[0] - row.weights[1];
                let sum = dot(simd, outer, row.weights) + dot(simd, green, [rest, 0]);
                (whole(row.scaled(sum.to_float())), outer, green)
            });
            let (top, bottom) = (split(top), split(bottom));
            let low_half_twice = u8x16::from_fn(simd, |n| n as u8 & !2);
            let green =
                (top.2 + bottom.2).swizzle_dyn_within_blocks(u8x64::block_splat(low_half_twice));
            let differences =
                (top.1 + bottom.1).bitcast::<i16x32<S>>() - green.bitcast::<i16x32<S>>();
            return ([top.0, bottom.0], [differences.bitcast(); WORDS]);
        }
        let split = inline!(|pixels: &[u8]| {
            let (first, second) = words(pixels).deinterleave(words(&pixels[64..]));
            let green: i32x16<S> = (first >> 16).bitcast();
            let mut differences = [(first & 0xffff).bitcast::<i32x16<S>>() - green; WORDS];
            differences[WORDS - 1] = (second & 0xffff).bitcast::<i32x16<S>>() - green;
            let sum = green
                .to_float::<f32x16<S>>()
                .mul_add(f32::from(UNITY), row.weigh(simd, differences));
            (whole(row.scaled(sum)), differences)
        });
        let (top, bottom) = (split(top), split(bottom));
        ([top.0, bottom.0], add(top.1, bottom.1))
    }
}

impl Row {
    #[inline(always)]
    fn weigh<S: Simd, const WORDS: usize>(self, simd: S, of: Differences<S, WORDS>) -> f32x16<S> {
        if WORDS == 1 {
            return dot(simd, of[0], self.weights).to_float();
        }
        let (red, blue): (f32x16<S>, f32x16<S>) = (of[0].to_float(), of[WORDS - 1].to_float());
        red.mul_add(f32::from(self.weights[0]), blue * f32::from(self.weights[1]))
    }

    #[inline(always)]
    fn scaled<S: Simd>(self, sum: f32x16<S>) -> f32x16<S> {
        sum.mul_add(self.scale, self.offset)
    }
}

#[inline(always)]
fn add<S: Simd, const WORDS: usize>(
    mut a: Differences<S, WORDS>,
    b: Differences<S, WORDS>,
) -> Differences<S, WORDS> {
    for (a, b) in a.iter_mut().zip(b) {
        *a = if WORDS == 1 {
            (a.bitcast::<i16x32<S>>() + b.bitcast::<i16x32<S>>()).bitcast()
        } else {
            *a + b
        };
    }
    a
}

#[inline(always)]
fn dot<S: Simd>(simd: S, halves: i32x16<S>, [low, high]: [i16; 2]) -> i32x16<S> {
    let weights = i32x16::splat(simd, i32::from(high) << 16 | i32::from(low as u16));
    halves.bitcast::<i16x32<S>>().pairwise_dot_product(weights.bitcast::<i16x32<S>>())
}

#[inline(always)]
fn whole<S: Simd>(values: f32x16<S>) -> u32x16<S> {
    values.to_int::<i32x16<S>>().bitcast()
}

/// Writes the codes to the start of `row`, as samples of `BYTES` bytes each.
#[inline(always)]
fn put<S: Simd, const BYTES: usize>(sample: Sample, codes: u16x32<S>, row: &mut [u8]) {
    if BYTES == 2 {
        return (codes << sample.shift).bitcast::<u8x64<S>>().store_slice(&mut row[..2 * STEP]);
    }
    let (low, high) = codes.split();
    low.relaxed_narrow(high).store_slice(&mut row[..STEP]);
}

/// Pads the pixels to a whole step, by repeating the last one.
fn filled<const WORDS: usize>(pixels: &[u8]) -> [u8; 8 * STEP] {
    let mut step = [0; 8 * STEP];
    step[..pixels.len()].copy_from_slice(pixels);
    let last = &pixels[pixels.len() - 4 * WORDS..];
    step[pixels.len()..].chunks_exact_mut(4 * WORDS).for_each(|to| to.copy_from_slice(last));
    step
}
