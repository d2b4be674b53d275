//! From RGBA shorts to the planes of any format in the table.
//!
//! Each component is weighed for every pixel, and then averaged over the pixels that share a
//! sample. The loops are plain enough for the compiler to vectorise.

use std::cell::RefCell;

use fearless_simd::{Level, dispatch};

use crate::{
    pixel::{Area, Coding, Sample, YuvSiting},
    plan::{Regions, Window},
};

thread_local! {
    /// Scratch space for one component: its value for each pixel of a row, and then for each sample.
    static VALUES: RefCell<[Vec<f32>; 2]> = RefCell::default();
}

/// `shorts` hold `band`, and the column to its left if chroma may need that.
pub fn encode(
    level: Level,
    coding: Coding,
    shorts: Window,
    band: Area,
    regions: &Regions,
    memory: &mut [&mut [u8]],
) {
    let (sample, weights) = (coding.format.sample(), coding.encoding_rows());
    VALUES.with_borrow_mut(|[pixels, halved]| {
        for ((plane, region), weights) in regions.components().into_iter().zip(weights) {
            let step = regions.planes()[plane].step;
            let left = band.corner.x.saturating_sub(step.width - 1);
            let scale = 1.0 / (65535.0 * f64::from(step.height));
            let (offset, weights) =
                (weights[3] as f32, weights.map(|weight| (weight * scale) as f32));
            for y in 0..region.size.height {
                let top = band.corner.y + y * step.height;
                let to = &mut memory[plane][(region.bit_of(0, y) / 8) as usize..];
                pixels.clear();
                pixels.resize((band.columns().end - left) as usize, offset);
                dispatch!(level, _simd => {
                    for row in (top..top + step.height).map(|y| y.min(band.rows().end - 1)) {
                        add_weighed(pixels, weights, shorts.row(left..band.columns().end, row));
                    }
                    if step.width == 2 {
                        halve(pixels, left < band.corner.x, coding.siting, halved);
                    }
                    let codes = if step.width == 2 { &*halved } else { &*pixels };
                    store(codes, sample, region.pixel_bits as usize / 8, to);
                });
            }
        }
    });
}

#[inline(always)]
fn add_weighed(sums: &mut [f32], weights: [f32; 4], pixels: &[u8]) {
    for (sum, pixel) in sums.iter_mut().zip(pixels.as_chunks::<8>().0) {
        let pixel = u64::from_le_bytes(*pixel);
        let term = inline!(|n: usize| weights[n] * f32::from((pixel >> (16 * n)) as u16));
        *sum += term(0) + term(1) + term(2);
    }
}

/// Makes a sample of each two pixels. Beyond the edge of the image, its last pixel repeats.
#[inline(always)]
fn halve(
    pixels: &mut Vec<f32>,
    has_left_neighbour: bool,
    siting: YuvSiting,
    samples: &mut Vec<f32>,
) {
    if !has_left_neighbour {
        pixels.insert(0, pixels[0]);
    }
    if pixels.len().is_multiple_of(2) {
        pixels.push(pixels[pixels.len() - 1]);
    }
    let [of_before, of_odd] = if siting == YuvSiting::Left { [0.25; 2] } else { [0.0, 0.5] };
    samples.resize(pixels.len() / 2, 0.0);
    let pairs = pixels.as_chunks::<2>().0.iter().zip(pixels[1..].as_chunks::<2>().0);
    for (sample, ([before, _], [even, odd])) in samples.iter_mut().zip(pairs) {
        *sample = of_before * before + 0.5 * even + of_odd * odd;
    }
}

/// Writes the whole part of each value as a sample. They are `stride` bytes apart.
#[inline(always)]
fn store(values: &[f32], sample: Sample, stride: usize, row: &mut [u8]) {
    // In a float of this size, the low bits are the nearest whole number. That vectorises, where a
    // cast, which must saturate, does not.
    const WHOLE: f32 = (1 << 23) as f32;
    let largest = sample.largest_code();
    let code = inline!(|value: &f32| ((value - 0.5 + WHOLE).to_bits() & 0xffff).min(largest));
    if stride != sample.bytes as usize {
        return row
            .chunks_mut(stride)
            .zip(values)
            .for_each(|(to, value)| sample.store(code(value), to));
    }
    with_constant!(stride, [1] or 2, BYTES => {
        for (to, value) in row.as_chunks_mut::<BYTES>().0.iter_mut().zip(values) {
            to.copy_from_slice(&(code(value) << sample.shift).to_le_bytes()[..BYTES]);
        }
    });
}
