//! Convolution, a row at a time. The stages before and after it are two smaller jobs, to and from
//! rows of floats, which find fast paths of their own.
//!
//! Sums are `f32`, as in the kernels, so this one path may be a step away from the reference.

use fearless_simd::{Level, dispatch, f32x16, prelude::*};

use super::Converter;
use crate::{
    pixel::{Area, Border, Size},
    plan::{Encoding, FilterPass, Job, Region, Window},
};

type Color = [f32; 4];

pub struct Convolution {
    before: Converter,
    after: Converter,
    level: Level,
}

/// The colours in one area of a larger image.
struct Rows {
    area: Area,
    whole: Size,
    colors: Vec<Color>,
}

impl Rows {
    fn new(area: Area, whole: Size) -> Self {
        Self { area, whole, colors: vec![[0.0; 4]; area.size.pixels() as usize] }
    }

    fn region(&self) -> Region {
        Region::tight(Encoding::floats().bits, self.area.size)
    }

    /// Fills `line` with row `y` from column `left` on. Either may lie beyond the edge.
    fn bordered(&self, border: Border, left: i64, y: i64, line: &mut [Color]) {
        let inside_y = y.clamp(0, i64::from(self.whole.height) - 1);
        let width = self.area.size.width as usize;
        let row = &self.colors[(inside_y as u32 - self.area.corner.y) as usize * width..][..width];
        let [first, last] = match border {
            Border::Constant(color) if y != inside_y => return line.fill(color),
            Border::Constant(color) => [color; 2],
            _ => [row[0], row[width - 1]],
        };
        let (before, rest) = line.split_at_mut((i64::from(self.area.corner.x) - left) as usize);
        let (inside, after) = rest.split_at_mut(width);
        before.fill(first);
        inside.copy_from_slice(row);
        after.fill(last);
    }
}

impl Convolution {
    pub fn new(job: &Job) -> Option<Self> {
        let (before, after) = job.stages.around_filter()?;
        let size = job.stages.filtered_size(job.size);
        let before = Job::in_order(job.input, job.size, before, Encoding::floats());
        let after = Job { input: Encoding::floats(), size, stages: after, ..job.clone() };
        Some(Self {
            before: Converter::new(before, true),
            after: Converter::new(after, true),
            level: Level::new(),
        })
    }

    pub fn convert(
        &self,
        job: &Job,
        source: Window,
        part: Area,
        memory: &mut [u8],
        region: &Region,
    ) {
        let sums = self.apply(&job.stages.filter, source, job.shown(part));
        let window = Window {
            bytes: bytemuck::cast_slice(&sums.colors),
            region: sums.region(),
            corner: sums.area.corner,
        };
        self.after.convert_band(window, part, memory, region);
    }

    /// The `wanted` area of the image after all `passes`.
    fn apply(&self, passes: &[FilterPass], source: Window, wanted: Area) -> Rows {
        let size = self.before.job.size;
        let Some((pass, earlier)) = passes.split_last() else {
            let mut rows = Rows::new(wanted, size);
            let region = rows.region();
            self.before.convert_band(
                source,
                wanted,
                bytemuck::cast_slice_mut(&mut rows.colors),
                &region,
            );
            return rows;
        };
        let size = earlier.iter().fold(size, |size, pass| pass.output_size(size));
        let input = self.apply(earlier, source, pass.reach(wanted, size));

        let mut output = Rows::new(wanted, pass.output_size(size));
        let mut line = vec![[0.0; 4]; (wanted.size.width + pass.size.width - 1) as usize];
        let left = i64::from(wanted.corner.x) - i64::from(pass.anchor.x);
        for (y, sums) in wanted.rows().zip(output.colors.chunks_mut(wanted.size.width as usize)) {
            let top = i64::from(y) - i64::from(pass.anchor.y);
            for (tap_y, weights) in (top..).zip(pass.weights.chunks(pass.size.width as usize)) {
                input.bordered(pass.border, left, tap_y, &mut line);
                for (n, &weight) in weights.iter().enumerate() {
                    dispatch!(self.level, simd => add_weighted(simd, sums, &line[n..], weight));
                }
            }
        }
        output
    }
}

/// A zero weight hides even an infinity, as in the reference.
#[inline(always)]
fn add_weighted<S: Simd>(simd: S, sums: &mut [Color], colors: &[Color], weight: Color) {
    let (weights, zero) =
        (f32x16::from_slice(simd, [weight; 4].as_flattened()), f32x16::splat(simd, 0.0));
    let is_hidden = weights.simd_eq(zero);
    let (colors, colors_left) = colors[..sums.len()].as_flattened().as_chunks::<16>();
    let (sums, sums_left) = sums.as_flattened_mut().as_chunks_mut::<16>();
    for (sums, colors) in sums.iter_mut().zip(colors) {
        let terms = is_hidden.select(zero, weights * f32x16::from_slice(simd, colors));
        (f32x16::from_slice(simd, sums) + terms).store_slice(sums);
    }
    for ((sum, color), &weight) in sums_left.iter_mut().zip(colors_left).zip(weight.iter().cycle())
    {
        *sum += if weight == 0.0 { 0.0 } else { weight * color };
    }
}
