//! Histogram and minmax: programs give each pixel's bins and colour, and this adds them up.

use std::{fmt, sync::Arc};

use fearless_simd::{Level, dispatch, f32x16, prelude::*};

use super::{
    byte_tables::{ByteTables, bytes_behind},
    lower::Product,
    program::Program,
    rows::{self, Work},
};
use crate::{
    pixel::{Area, Format, Point, Statistics, Type},
    plan::{Encoding, Job, Region, Window, tiles},
};

/// Pixels whose bins or colours are held at once.
const PATCH_PIXELS: u64 = 1 << 11;

/// How often each value occurs in each byte of a pixel.
type Counts = [[u32; 256]; 4];

pub struct Meter {
    /// Each program comes with its job, whose output is what the program writes.
    bins: Option<(Arc<Program>, Job)>,
    colors: Option<(Arc<Program>, Job)>,
    /// If each channel depends on one byte of the source, that byte. The source's codes are then
    /// counted, and the programs run once for each code and not for each pixel.
    deciding_bytes: Option<[usize; 4]>,
    level: Level,
}

impl Meter {
    /// The job must be a [`Job::measured`] with no filter.
    pub fn new(job: &Job, level: Level) -> Self {
        let prepare = |ty, product| {
            let job = Job { output: Encoding::plain(Format::Rgba, ty), ..job.clone() };
            (Program::of(&job, product, level), job)
        };
        let colors = prepare(Type::Float, Product::Colors);
        let list = &colors.0.list;
        let counts_codes =
            job.input.bits >= 8 && job.size.pixels() >= 256 && ByteTables::cover(list);
        let deciding_byte = |lane: usize| {
            let byte = bytes_behind(list, list.words[lane]).max(1).ilog2();
            list.input.stored_byte(byte as usize).unwrap_or(0)
        };
        Self {
            deciding_bytes: counts_codes.then(|| [0, 1, 2, 3].map(deciding_byte)),
            bins: (job.stages.measures().histogram_bins > 0)
                .then(|| prepare(Type::UnsignedByte, Product::Bins)),
            colors: job.stages.measures().minmax.then_some(colors),
            level,
        }
    }

    /// Adds `area`, of fewer than 2^32 pixels, to `total`.
    pub fn measure(&self, source: Window, area: Area, total: &mut Statistics) {
        if self.deciding_bytes.is_some_and(|bytes| self.measure_codes(source, area, bytes, total)) {
            return;
        }
        let (mut counts, mut buffer) = ([[0; 256]; 4], Vec::new());
        let patches = tiles::split(area.size, |patch| patch.size.pixels() <= PATCH_PIXELS);
        for patch in patches.into_iter().flatten() {
            let convert = |(program, job): &(Arc<Program>, Job), buffer: &mut Vec<[f32; 4]>| {
                let region = Region::tight(job.output.bits, patch.size);
                buffer.resize(patch.size.pixels() as usize, [0.0; 4]);
                let (patch, memory) =
                    (patch.moved_by(area.corner), bytemuck::cast_slice_mut(buffer));
                rows::convert(job, Work::Convert(program), source, patch, memory, &region);
            };
            if let Some(bins) = &self.bins {
                convert(bins, &mut buffer);
                count::<4>(&bytemuck::cast_slice(&buffer)[..4 * buffer.len()], &mut counts);
            }
            if let Some(colors) = &self.colors {
                convert(colors, &mut buffer);
                if !dispatch!(self.level, simd => widen_range(simd, &buffer, total)) {
                    count_unusual(&buffer, patch.moved_by(area.corner), total);
                }
            }
        }
        for (bin, totals) in total.histogram.iter_mut().enumerate() {
            (0..4).for_each(|lane| totals[lane] += u64::from(counts[lane][bin]));
        }
    }

    /// It does nothing, and returns false, if some code gives a value that is not finite. Counts of codes
    /// could not tell where the first of those is.
    fn measure_codes(
        &self,
        source: Window,
        area: Area,
        bytes: [usize; 4],
        total: &mut Statistics,
    ) -> bool {
        let (mut counts, pixel_bytes) = ([[0; 256]; 4], source.region.pixel_bits as usize / 8);
        let ramp: Vec<u8> = (0..256 * pixel_bytes).map(|at| (at / pixel_bytes) as u8).collect();
        let (mut bins, mut colors) = ([[0_u8; 4]; 256], [[f32::NAN; 4]; 256]);
        if let Some((program, _)) = &self.bins {
            program.run(&ramp, bins.as_flattened_mut());
        }
        if let Some((program, _)) = &self.colors {
            program.run(&ramp, bytemuck::cast_slice_mut(&mut colors));
            if !colors.as_flattened().iter().all(|component| component.is_finite()) {
                return false;
            }
        }
        for y in area.rows() {
            with_count!(pixel_bytes, N => count::<N>(source.row(area.columns(), y), &mut counts));
        }
        for (lane, byte) in bytes.into_iter().enumerate() {
            for (code, &count) in counts[byte].iter().enumerate().filter(|(_, count)| **count > 0) {
                if let Some(bin) = total.histogram.get_mut(usize::from(bins[code][lane])) {
                    bin[lane] += u64::from(count);
                }
                total.include(lane, colors[code][lane]);
            }
        }
        true
    }
}

fn count_unusual(colors: &[[f32; 4]], area: Area, total: &mut Statistics) {
    let pixels = area.rows().flat_map(|y| area.columns().map(move |x| Point { x, y }));
    for (color, pixel) in colors.iter().zip(pixels) {
        (0..4).for_each(|lane| total.count_unusual(lane, color[lane], pixel));
    }
}

fn count<const N: usize>(pixels: &[u8], counts: &mut Counts) {
    for pixel in pixels.as_chunks::<N>().0 {
        (0..N).for_each(|byte| counts[byte][usize::from(pixel[byte])] += 1);
    }
}

/// Returns whether all of the colours are finite.
#[inline(always)]
fn widen_range<S: Simd>(simd: S, colors: &[[f32; 4]], total: &mut Statistics) -> bool {
    let (vectors, rest) = colors.as_flattened().as_chunks::<16>();
    let mut least = f32x16::splat(simd, f32::INFINITY);
    let (mut most, mut zeros) = (-least, f32x16::splat(simd, 0.0));
    for colors in vectors {
        // A NaN fails both comparisons.
        let colors = f32x16::load_array_ref(simd, colors);
        least = colors.simd_lt(least).select(colors, least);
        most = colors.simd_gt(most).select(colors, most);
        // A product stays NaN for good once it has met a NaN or an infinity.
        zeros *= colors;
    }
    for at in 0..16 {
        total.min[at % 4] = total.min[at % 4].min(least[at]);
        total.max[at % 4] = total.max[at % 4].max(most[at]);
    }
    rest.iter().enumerate().for_each(|(at, &component)| total.include(at % 4, component));
    (0..16).all(|at| zeros[at] == 0.0) && rest.iter().all(|component| component.is_finite())
}

impl fmt::Display for Meter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let when = if self.deciding_bytes.is_some() { ", once for each code" } else { "" };
        for (name, part) in [("histogram", &self.bins), ("minmax", &self.colors)] {
            if let Some((program, _)) = part {
                write!(f, "{name}{when}:\n{program}")?;
            }
        }
        Ok(())
    }
}
