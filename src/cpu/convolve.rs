//! Convolution, a patch of the image at a time.
//!
//! The stages before and after the filter are two jobs of their own, to and from RGBA floats. Each
//! source pixel of a patch goes through the first once, however many taps read it. Sums are `f32`,
//! as in the kernels.

use std::{cell::RefCell, fmt};

use fearless_simd::{Level, dispatch, f32x16, prelude::*, u32x16};

use super::Converter;
use crate::{
    pixel::{Area, Border, Size},
    plan::{Encoding, FilterPass, Footprint, Job, Region, Window, tiles},
};

type Color = [f32; 4];

/// Pixels that are summed at once, in registers.
const RUN: usize = 16;
/// The widest patch, and the most source pixels that one may need: two such images fit the
/// second-level cache.
const PATCH_WIDTH: u32 = 256;
const PATCH_PIXELS: u64 = 12 << 10;

thread_local! {
    /// The input and the output of a pass.
    static IMAGES: RefCell<[Vec<Color>; 2]> = const { RefCell::new([Vec::new(), Vec::new()]) };
}

pub struct Convolution {
    before: Converter,
    passes: Vec<FilterPass>,
    /// The rest of the job, from the filter's sums on.
    pub after: Job,
    level: Level,
}

/// A weight of the filter. Weights that are 0 in every channel get no tap.
struct Tap {
    /// How many pixels this tap is from the first tap, in the pass's input.
    offset: usize,
    weights: [f32; 16],
    /// A mask that is clear where the weight is zero. Zero times infinity is NaN, which would spoil
    /// the channels that the filter lacks.
    is_seen: [u32; 16],
}

impl Convolution {
    /// `before` and `after` are the jobs around the filter.
    pub fn new(before: Job, passes: &[FilterPass], after: Job, level: Level) -> Self {
        Self { before: Converter::converting(before, level), passes: passes.to_vec(), after, level }
    }

    /// Filters what `area` of the output shows, and hands each patch of `area` to `finish` with
    /// its sums.
    pub fn run(&self, job: &Job, source: Window, area: Area, mut finish: impl FnMut(Area, Window)) {
        for left in area.columns().step_by(PATCH_WIDTH as usize) {
            let right = area.columns().end.min(left.saturating_add(PATCH_WIDTH));
            let strip = Area::new(left..right, area.rows());
            let fits = |patch| self.reach(job.shown(patch)).size.pixels() <= PATCH_PIXELS;
            for patch in tiles::patches(strip, Size::new(1, 1), fits) {
                IMAGES.with_borrow_mut(|images| {
                    let shown = job.shown(patch);
                    let region = self.filter(source, shown, images);
                    let bytes = bytemuck::cast_slice(&images[0]);
                    finish(patch, Window::new(bytes, region, shown.corner));
                });
            }
        }
    }

    fn reach(&self, wanted: Area) -> Area {
        self.passes.reach(wanted, self.before.job.output_size())
    }

    /// Leaves `wanted` of the filtered image in the first of `images`, and says where.
    fn filter(&self, source: Window, wanted: Area, images: &mut [Vec<Color>; 2]) -> Region {
        let passes = &self.passes;
        // The passes of a separable filter work on different axes, so their margins just add up.
        let margin = |of: fn(&FilterPass) -> u32| passes.iter().map(of).sum::<u32>();
        let (left, top) = (margin(|pass| pass.anchor.x), margin(|pass| pass.anchor.y));
        let mut size = Size::new(
            wanted.size.width + margin(|pass| pass.size.width - 1),
            wanted.size.height + margin(|pass| pass.size.height - 1),
        );
        // Runs may read and write past the end of a row, and so past the last one.
        let stride = size.width as usize;
        for image in &mut *images {
            image.resize(image.len().max(size.pixels() as usize + RUN), [0.0; 4]);
        }
        let whole = Region::tight(Encoding::floats().bits, size);

        let needed = self.reach(wanted);
        let (x, y) =
            (needed.corner.x + left - wanted.corner.x, needed.corner.y + top - wanted.corner.y);
        let inside = Area::new(x..x + needed.size.width, y..y + needed.size.height);
        let memory = bytemuck::cast_slice_mut(&mut images[0]);
        self.before.convert_band(source, needed, &mut [memory], &whole.crop(inside).into());
        surround(&mut images[0][..size.pixels() as usize], stride, inside, passes[0].border);

        for pass in passes {
            size = Size::new(size.width + 1 - pass.size.width, size.height + 1 - pass.size.height);
            let (taps, [input, output]) = (taps(pass, stride), &mut *images);
            let length = (size.height as usize - 1) * stride + size.width as usize;
            let output = &mut output[..length.next_multiple_of(RUN)];
            dispatch!(self.level, simd => weighted_sums(simd, &taps, input, output));
            images.swap(0, 1);
        }
        whole.crop(size.area())
    }
}

/// Fills in the border around the `inside` of an image.
fn surround(image: &mut [Color], stride: usize, inside: Area, border: Border) {
    let constant = if let Border::Constant(color) = border { Some(color) } else { None };
    let (left, right) = (inside.corner.x as usize, inside.columns().end as usize);
    let (top, bottom) = (inside.corner.y as usize, inside.rows().end as usize);
    for row in image[top * stride..bottom * stride].chunks_mut(stride) {
        let (first, last) = (row[left], row[right - 1]);
        row[..left].fill(constant.unwrap_or(first));
        row[right..].fill(constant.unwrap_or(last));
    }
    for y in (0..top).chain(bottom..image.len() / stride) {
        let nearest = y.clamp(top, bottom - 1) * stride;
        match constant {
            Some(color) => image[y * stride..][..stride].fill(color),
            None => image.copy_within(nearest..nearest + stride, y * stride),
        }
    }
}

fn taps(pass: &FilterPass, stride: usize) -> Vec<Tap> {
    let width = pass.size.width as usize;
    let tap = |(n, weight): (usize, &Color)| Tap {
        offset: n / width * stride + n % width,
        weights: std::array::from_fn(|lane| weight[lane % 4]),
        is_seen: std::array::from_fn(|lane| if weight[lane % 4] == 0.0 { 0 } else { u32::MAX }),
    };
    pass.weights.iter().enumerate().filter(|(_, weight)| **weight != [0.0; 4]).map(tap).collect()
}

/// Each image is treated as one long row. That gives wrong sums in the margins, which are never
/// read.
#[inline(always)]
fn weighted_sums<S: Simd>(simd: S, taps: &[Tap], input: &[Color], output: &mut [Color]) {
    for (n, run) in output.as_chunks_mut::<RUN>().0.iter_mut().enumerate() {
        let mut sums = [f32x16::splat(simd, 0.0); RUN / 4];
        for tap in taps {
            let weights = f32x16::load_array_ref(simd, &tap.weights);
            let is_seen = u32x16::load_array_ref(simd, &tap.is_seen);
            let colors = input[n * RUN + tap.offset..][..RUN].as_flattened().as_chunks().0;
            for (sum, colors) in sums.iter_mut().zip(colors) {
                let seen = f32x16::load_array_ref(simd, colors).bitcast::<u32x16<S>>() & is_seen;
                *sum = seen.bitcast::<f32x16<S>>().mul_add(weights, *sum);
            }
        }
        // The sums are iterated by reference, since an array's own iterator may copy them to the stack
        // unaligned.
        for (to, sum) in run.as_flattened_mut().as_chunks_mut().0.iter_mut().zip(&sums) {
            sum.store_array(to);
        }
    }
}

impl fmt::Display for Convolution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.before.fmt(f)?;
        self.passes.iter().try_for_each(|FilterPass { size, .. }| {
            writeln!(f, "convolve with {}x{} weights", size.width, size.height)
        })
    }
}
