//! From planar YCbCr to RGBA floats, a patch at a time. The rest of the job starts from those.

use std::cell::RefCell;

use bytemuck::{cast_slice, cast_slice_mut};
use fearless_simd::{Level, Simd, dispatch};

use super::{
    Converter,
    vector::{LANES, transpose},
};
use crate::{
    pixel::{Area, Coding, Sample, Size, YuvSiting, saturate},
    plan::{Encoding, Job, Region, Window, tiles},
};

thread_local! {
    static PATCH: RefCell<Vec<[f32; 4]>> = const { RefCell::new(Vec::new()) };
    /// Y, Cb and Cr of each pixel of a row, and the samples that chroma is interpolated from; and
    /// then R, G, B and A.
    static ROWS: RefCell<[Vec<f32>; 4]> = RefCell::default();
}

pub struct FromPlanes {
    pub after: Converter,
    coding: Coding,
    /// The codes of Y, Cb and Cr that stand for 0.
    offsets: [f32; 3],
    level: Level,
}

impl FromPlanes {
    /// `converter` makes the converter of the job from floats.
    pub fn new(
        job: &Job,
        coding: Coding,
        level: Level,
        converter: fn(Job, Level) -> Converter,
    ) -> Self {
        Self {
            after: converter(Job { input: Encoding::floats(), ..job.clone() }, level),
            coding,
            offsets: coding.scales_and_offsets().map(|[_, offset]| offset as f32),
            level,
        }
    }

    /// Hands each patch of `area` of the output to `finish`, with the colours that it needs.
    pub fn run(&self, source: Window, area: Area, mut finish: impl FnMut(Area, Window)) {
        let job = &self.after.job;
        // A filter also reads the pixels around each patch, so thin patches would waste most of the
        // work.
        let most = if job.stages.has_filter() { 1 << 17 } else { 1 << 12 };
        let fits = |patch: Area| job.needed(patch).size.pixels() <= most;
        for patch in tiles::patches(area, Size::new(1, 1), fits) {
            let needed = job.needed(patch);
            PATCH.with_borrow_mut(|colors| {
                let width = needed.size.width as usize;
                colors.resize(needed.size.pixels() as usize + LANES, [0.0; 4]);
                ROWS.with_borrow_mut(|rows| {
                    for (n, y) in needed.rows().enumerate() {
                        let (x, to) = (needed.corner.x, &mut colors[n * width..][..width + LANES]);
                        dispatch!(self.level, simd => self.row(simd, &source, (x, y), rows, to));
                    }
                });
                let region = Region::tight(job.input.bits, needed.size);
                finish(patch, Window::new(cast_slice(colors), region, needed.corner));
            });
        }
    }

    /// `colors` has a vector to spare. These loops are plain enough for the compiler to vectorise.
    #[inline(always)]
    fn row<S: Simd>(
        &self,
        simd: S,
        source: &Window,
        (left, y): (u32, u32),
        rows: &mut [Vec<f32>; 4],
        colors: &mut [[f32; 4]],
    ) {
        let ([luma, blue, red, samples], count) = (&mut *rows, colors.len() - LANES);
        luma.clear();
        luma.resize(count, -self.offsets[0]);
        self.add(luma, 1.0, (source.bytes, source.region), left, y);

        for (n, pixels) in [&mut *blue, &mut *red].into_iter().enumerate() {
            pixels.clear();
            match source.chroma {
                Some(planes) => self.chroma(planes[n], (left, y), count, samples, pixels),
                None => pixels.resize(count, 0.0),
            }
        }

        let weights = self.coding.decoding_rows().map(|row| row.map(|weight| weight as f32));
        for ((luma, blue), red) in luma.iter_mut().zip(blue).zip(red) {
            let weigh = |row: [f32; 3]| saturate(row[0] * *luma + row[1] * *blue + row[2] * *red);
            (*luma, *blue, *red) = (weigh(weights[0]), weigh(weights[1]), weigh(weights[2]));
        }
        samples.clear();
        let whole = count.next_multiple_of(LANES);
        rows.iter_mut().for_each(|row| row.resize(whole, 1.0));
        let registers = rows.each_ref().map(|row| cast_slice(row));
        transpose::store(simd, 16, &registers, cast_slice_mut(&mut colors[..whole]));
    }

    /// Interpolates Cb or Cr for `count` pixels from (left, y) on. `samples` is scratch.
    #[inline(always)]
    fn chroma(
        &self,
        plane: (&[u8], Region),
        (left, y): (u32, u32),
        count: usize,
        samples: &mut Vec<f32>,
        pixels: &mut Vec<f32>,
    ) {
        let (step, size) = (self.coding.format.block(), plane.1.size);
        let other = if y.is_multiple_of(2) { (y / 2).saturating_sub(1) } else { y / 2 + 1 };
        let rows: &[(f32, u32)] = match step.height {
            1 => &[(1.0, y)],
            _ => &[(0.75, y / 2), (0.25, other.min(size.height - 1))],
        };
        if step.width == 1 {
            pixels.resize(count, -self.offsets[1]);
            for &(weight, y) in rows {
                self.add(pixels, weight, plane, left, y);
            }
            return;
        }

        // The row gets one more sample at each end. At the frame's edge, that sample repeats its
        // neighbour.
        let (first, end) = (left / 2, (left + count as u32).div_ceil(2));
        let length = (end - first) as usize + 2;
        let inside = usize::from(first == 0)..length - usize::from(end == size.width);
        samples.clear();
        samples.resize(length, -self.offsets[1]);
        for &(weight, y) in rows {
            self.add(&mut samples[inside.clone()], weight, plane, first.saturating_sub(1), y);
        }
        (samples[0], samples[length - 1]) = (samples[inside.start], samples[inside.end - 1]);

        let shares = if self.coding.siting == YuvSiting::Left { [0.0, 0.5] } else { [0.25; 2] };
        pixels.resize(2 * (length - 2), 0.0);
        let near = samples.iter().zip(&samples[1..]).zip(&samples[2..]);
        for (pair, ((before, own), after)) in pixels.as_chunks_mut().0.iter_mut().zip(near) {
            *pair = [own + shares[0] * (before - own), own + shares[1] * (after - own)];
        }
        pixels.drain(..left as usize % 2);
    }

    /// Adds `weight` times the codes of one component, from (x, y) of its plane on.
    #[inline(always)]
    fn add(&self, sums: &mut [f32], weight: f32, (bytes, region): (&[u8], Region), x: u32, y: u32) {
        let bytes = &bytes[(region.bit_of(x, y) / 8) as usize..];
        let Some((last, sums)) = sums.split_last_mut() else { return };
        let Sample { bytes: sample_bytes, shift, .. } = self.coding.format.sample();
        let mask = self.coding.format.sample().largest_code();
        let weighed = inline!(|sample: &[u8]| {
            let mut word = [0; 4];
            word[..sample.len()].copy_from_slice(sample);
            weight * (u32::from_le_bytes(word) >> shift & mask) as i32 as f32
        });
        let step = region.pixel_bits as usize / 8;
        with_constant!(step, [1, 2] or 4, STEP => {
            for (sum, sample) in sums.iter_mut().zip(bytes.as_chunks::<STEP>().0) {
                *sum += weighed(sample);
            }
        });
        // A plane may end before the last sample's step does.
        *last += weighed(&bytes[sums.len() * step..][..sample_bytes as usize]);
    }
}
