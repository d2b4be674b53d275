//! The vertical pass of a resize, straight from pixels of four bytes.
//!
//! If each component depends on one byte, as when sRGB is decoded, the stages before the resize are a
//! table for each byte. The entries can then be summed as they are looked up, and no row of floats is
//! ever stored. That pays as long as few result rows share a source row.

use fearless_simd::{f32x4, prelude::*};

use super::sums::{Color, Column, ROWS};
use crate::{
    cpu::Converter,
    pixel::{Aspect, Channel, Size},
    plan::{Job, Region, Taps, Window},
};

/// With fewer pixels than this, filling the tables would take longer than they save.
const FEWEST_PIXELS: u64 = 1 << 12;
/// Pixels whose sums are kept in registers at once.
const RUN: usize = 8;

pub struct Tables {
    /// For each byte of a pixel and each of its codes, the components that it decides. The others are 0.
    entries: Box<[[Color; 256]; 4]>,
    /// Whether the last byte is an alpha that reaches no output.
    skips_last: bool,
}

impl Tables {
    /// `before` and `after` are the jobs around the resize.
    pub fn new(before: &Converter, rows: &Taps, after: &Job) -> Option<Self> {
        let Job { input, size, stages, output, .. } = &before.job;
        let loads: usize = rows.spans.iter().map(ExactSizeIterator::len).sum();
        let are_bytes = (input.bits, input.aspect(), input.swapped, input.subsampled, input.planar)
            == (32, Aspect::Color, None, None, None)
            && input.fields().all(|field| field.width == 8);
        let pays = size.pixels() >= FEWEST_PIXELS && loads <= 5 * size.height as usize / 2;
        if !(are_bytes && stages.is_per_channel() && pays) {
            return None;
        }
        let (line, codes) =
            (Size::new(256, 1), (0..=255).flat_map(|code| [code; 4]).collect::<Vec<u8>>());
        let mut colors: [Color; 256] = [[0.0; 4]; 256];
        let source = Window::whole(&codes, Region::tight(input.bits, line));
        let converter = Converter::new(Job::in_order(*input, line, stages.clone(), *output), true);
        let target = Region::tight(output.bits, line).into();
        converter.convert_band(
            source,
            line.area(),
            &mut [bytemuck::cast_slice_mut(&mut colors)],
            &target,
        );

        // A component that the pixel lacks is a constant, which any byte can carry.
        let bytes = [0, 1, 2, 3]
            .map(|lane| input.source_of(lane).map_or(0, |(_, field)| field.offset as usize / 8));
        let entry = |byte, color: Color| {
            std::array::from_fn(|lane| if bytes[lane] == byte { color[lane] } else { 0.0 })
        };
        let entries = Box::new([0, 1, 2, 3].map(|byte| colors.map(|color| entry(byte, color))));
        let ignores_alpha = after.stages.is_per_channel()
            && after.stages.measuring().is_none()
            && !after.output.has(Channel::Alpha);
        Some(Self { entries, skips_last: ignores_alpha && !bytes[..3].contains(&3) })
    }

    /// Sums `rows`, which start `stride` bytes apart, into one `row` of `sums`.
    #[inline(always)]
    pub fn down<S: Simd>(
        &self,
        simd: S,
        rows: (&[u8], usize),
        weights: &[f32],
        (sums, row): (&mut [Column], usize),
    ) {
        let (runs, rest) = sums.as_chunks_mut::<RUN>();
        let whole = RUN * runs.len();
        for (n, run) in runs.iter_mut().enumerate() {
            match self.skips_last {
                true => self.sum::<S, RUN, 3>(simd, rows, n * RUN, weights, (run, row)),
                false => self.sum::<S, RUN, 4>(simd, rows, n * RUN, weights, (run, row)),
            }
        }
        for (x, column) in (whole..).zip(rest.as_chunks_mut().0) {
            self.sum::<S, 1, 4>(simd, rows, x, weights, (column, row));
        }
    }

    /// `N` pixels from the column `left` on, by their first `BYTES` bytes.
    #[inline(always)]
    fn sum<S: Simd, const N: usize, const BYTES: usize>(
        &self,
        simd: S,
        (rows, stride): (&[u8], usize),
        left: usize,
        weights: &[f32],
        (sums, row): (&mut [Column; N], usize),
    ) {
        let (tables, mut totals) = (&*self.entries, [f32x4::splat(simd, 0.0); N]);
        for (y, &weight) in weights.iter().enumerate() {
            let pixels = rows[y * stride + 4 * left..][..4 * N].as_chunks::<4>().0;
            for (total, pixel) in totals.iter_mut().zip(pixels) {
                let mut color = f32x4::load_array_ref(simd, &tables[0][usize::from(pixel[0])]);
                for byte in 1..BYTES {
                    color += f32x4::load_array_ref(simd, &tables[byte][usize::from(pixel[byte])]);
                }
                *total = color.mul_add(weight, *total);
            }
        }
        sums.iter_mut().zip(totals).for_each(|(column, total)| column[row % ROWS] = total.into());
    }
}
