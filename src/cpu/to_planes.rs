//! From colours to planar YCbCr, two rows at a time.
//!
//! ```text
//! source ─ the job's own program ─► RGBA shorts ─► Y of both rows
//!    └──── or, with no stage and words ──┘     └─► Cb and Cr of each column ─ filter across ─► chroma
//! ```

use std::{cell::RefCell, fmt};

use arrayvec::ArrayVec;
use fearless_simd::{Level, dispatch, f32x16, i32x16, prelude::*, u8x32, u8x64, u32x16};

use super::{Converter, vector::LANES};
use crate::{
    pixel::{Area, Coding, Format, Type, YuvFormat, YuvSiting},
    plan::{Encoding, Job, Number, Region, Window},
};

thread_local! {
    static SHORTS: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) };
    /// Cb and Cr of each column, after one entry for the column to the left of them all.
    static COLUMNS: RefCell<[Vec<f32>; 2]> = const { RefCell::new([Vec::new(), Vec::new()]) };
}

pub struct ToPlanes {
    /// To RGBA shorts, unless the source's pixels can be taken as they are.
    before: Option<Converter>,
    weights: Weights,
    level: Level,
}

#[derive(Clone, Copy)]
struct Weights {
    coding: Coding,
    /// Where R, G and B are in a pixel of one word. They are weighed where they are.
    masks: [u32; 3],
    /// Of R, G, B and 1 in Y; and in Cb and Cr, for the sum of two rows before it is filtered.
    rows: [[f32; 4]; 3],
}

impl ToPlanes {
    pub fn new(job: &Job, coding: Coding, level: Level) -> Self {
        let input = job.input;
        let masks = [0, 1, 2].map(|lane| {
            let field = input.source_of(lane)?.1;
            (field.width <= 16 && field.offset + field.width < 32)
                .then(|| field.mask() << field.offset)
        });
        let is_plain = (input.bits, input.number, input.swapped, input.subsampled)
            == (32, Number::Unsigned, None, None)
            && job.stages.changes_nothing()
            && job.columns.is_forwards();
        let (masks, before) = match masks {
            [Some(red), Some(green), Some(blue)] if is_plain => ([red, green, blue], None),
            _ => {
                let shorts = Job {
                    output: Encoding::plain(Format::Rgba, Type::UnsignedShort),
                    ..job.clone()
                };
                ([0xffff; 3], Some(Converter::converting(shorts, level)))
            }
        };
        let mut rows = coding.encoding_rows();
        for (n, row) in rows.iter_mut().enumerate() {
            let (columns, rows) = if n == 0 { (1.0, 1.0) } else { (4.0, 2.0) };
            (0..3).for_each(|lane| row[lane] /= f64::from(masks[lane]) * columns * rows);
            row[3] /= columns;
        }
        let rows = rows.map(|row| row.map(|weight| weight as f32));
        Self { before, weights: Weights { coding, masks, rows }, level }
    }

    /// Converts `band` of the output into `regions`, which have a slice each.
    pub fn convert(
        &self,
        job: &Job,
        source: Window,
        band: Area,
        regions: &[Region],
        memory: &mut [&mut [u8]],
    ) {
        let left = band.corner.x.saturating_sub(1);
        let columns = left..band.columns().end;
        let Some(before) = &self.before else {
            let row = |y| {
                source.row(job.columns.pixels(columns.clone()), job.rows.pixel(band.corner.y + y))
            };
            return self.encode::<1>(row, band, regions, memory);
        };
        SHORTS.with_borrow_mut(|shorts| {
            let area = Area::new(columns, band.rows());
            let region = Region::tight(before.job.output.bits, area.size);
            shorts.resize(shorts.len().max(region.span_len() as usize), 0);
            before.convert_band(source, area, shorts, &region);
            self.encode::<2>(|y| &shorts[region.row(y)], band, regions, memory);
        });
    }

    /// `row` gives pixels of `WORDS` words, from the one before the band's first if there is one.
    fn encode<'a, const WORDS: usize>(
        &self,
        row: impl Fn(u32) -> &'a [u8],
        band: Area,
        regions: &[Region],
        memory: &mut [&mut [u8]],
    ) {
        let ([luma, chroma @ ..], weights) = (memory, self.weights) else { return };
        let lead = if band.corner.x > 0 { 4 * WORDS } else { 0 };
        COLUMNS.with_borrow_mut(|columns| {
            for column in &mut *columns {
                column.resize(1 + (band.size.width as usize).next_multiple_of(2 * LANES), 0.0);
            }
            for y in (0..band.size.height).step_by(2) {
                let below = (y + 1).min(band.size.height - 1);
                let (upper, rest) = luma[regions[0].row(y).start..regions[0].row(below).end].split_at_mut(regions[0].row(y).len());
                let lower = rest.len().checked_sub(upper.len()).map_or(&mut [][..], |gap| &mut rest[gap..]);
                let mut rows: ArrayVec<&mut [u8], 2> =
                    chroma.iter_mut().zip(&regions[1..]).map(|(plane, region)| &mut plane[region.row(y / 2)]).collect();
                let (from, to, columns) = ([row(y), row(below)], [upper, lower], &mut *columns);
                dispatch!(self.level, simd => match weights.coding.format {
                    YuvFormat::P010 => weights.two_rows::<_, WORDS, 2>(simd, from, lead, to, columns),
                    _ => weights.two_rows::<_, WORDS, 1>(simd, from, lead, to, columns),
                });
                dispatch!(self.level, simd => weights.chroma_row(simd, columns, &mut rows));
            }
        });
    }
}

impl Weights {
    /// Writes luma in samples of `BYTES`, and fills `columns`. The first `lead` bytes of each row are
    /// the pixel to the left.
    #[inline(always)]
    fn two_rows<S: Simd, const WORDS: usize, const BYTES: usize>(
        self,
        simd: S,
        [top, bottom]: [&[u8]; 2],
        lead: usize,
        [upper, lower]: [&mut [u8]; 2],
        [blue, red]: &mut [Vec<f32>; 2],
    ) {
        let (step, [luma_row, blue_row, red_row]) = (4 * WORDS * LANES, self.rows);
        let convert = inline!(|top: &[u8], bottom: &[u8]| {
            let (top, bottom) =
                (self.colors::<S, WORDS>(simd, top), self.colors::<S, WORDS>(simd, bottom));
            let sum = [top[0] + bottom[0], top[1] + bottom[1], top[2] + bottom[2]];
            let codes =
                inline!(|color| whole(weigh(simd, luma_row, color)) << (6 * (BYTES as u32 - 1)));
            ([codes(top), codes(bottom)], [weigh(simd, blue_row, sum), weigh(simd, red_row, sum)])
        });
        let (_, left) =
            convert(&filled::<WORDS>(&top[..4 * WORDS]), &filled::<WORDS>(&bottom[..4 * WORDS]));
        (blue[0], red[0]) = (left[0][0], left[1][0]);

        let (top, bottom) = (&top[lead..], &bottom[lead..]);
        let mut columns = blue[1..].as_chunks_mut().0.iter_mut().zip(red[1..].as_chunks_mut().0);
        let mut at = 0;
        let mut keep = inline!(|(luma, chroma): ([u32x16<S>; 2], [f32x16<S>; 2])| {
            put::<S, BYTES>(luma[0], upper, at);
            put::<S, BYTES>(luma[1], lower, at);
            if let Some((blue, red)) = columns.next() {
                chroma[0].store_array(blue);
                chroma[1].store_array(red);
            }
            at += BYTES * LANES;
        });
        for (top, bottom) in top.chunks_exact(step).zip(bottom.chunks_exact(step)) {
            keep(convert(top, bottom));
        }
        let done = top.len() / step * step;
        if done < top.len() {
            keep(convert(&filled::<WORDS>(&top[done..]), &filled::<WORDS>(&bottom[done..])));
        }
    }

    /// R, G and B of the first vector of pixels.
    #[inline(always)]
    fn colors<S: Simd, const WORDS: usize>(self, simd: S, pixels: &[u8]) -> [f32x16<S>; 3] {
        let words = inline!(
            |n: usize| u8x64::from_slice(simd, &pixels[64 * n..][..64]).bitcast::<u32x16<S>>()
        );
        let [red, green, blue] = if WORDS == 1 {
            [words(0) & self.masks[0], words(0) & self.masks[1], words(0) & self.masks[2]]
        } else {
            let (first, second) = words(0).deinterleave(words(1));
            [first & 0xffff, first >> 16, second & 0xffff]
        };
        let real = inline!(|codes: u32x16<S>| codes.bitcast::<i32x16<S>>().to_float::<f32x16<S>>());
        [real(red), real(green), real(blue)]
    }

    /// Filters `columns` across, into one interleaved row or a row for each.
    #[inline(always)]
    fn chroma_row<S: Simd>(self, simd: S, [blue, red]: &[Vec<f32>; 2], rows: &mut [&mut [u8]]) {
        let Coding { format, siting, .. } = self.coding;
        let codes = inline!(|columns: &[f32]| {
            let from = inline!(|at: usize| f32x16::from_slice(simd, &columns[at..][..LANES]));
            let (even, odd) = from(1).deinterleave(from(1 + LANES));
            let before = match siting {
                YuvSiting::Left => from(0).unzip_low(from(LANES)),
                YuvSiting::Center => odd,
            };
            let sum = even.mul_add(2.0, odd + before);
            whole(sum.min(format.largest_code() as f32))
        });
        for n in 0..blue.len() / (2 * LANES) {
            let near = 2 * LANES * n..=2 * LANES * (n + 1);
            let (blue, red) = (codes(&blue[near.clone()]), codes(&red[near]));
            match (format, &mut *rows) {
                (_, [first, second]) => {
                    put::<S, 1>(blue, first, LANES * n);
                    put::<S, 1>(red, second, LANES * n);
                }
                (YuvFormat::P010, [row]) => put::<S, 4>(blue << 6 | red << 22, row, 4 * LANES * n),
                (_, [row]) => put::<S, 2>(blue | red << 8, row, 2 * LANES * n),
                _ => {}
            }
        }
    }
}

/// A whole vector of pixels, by repeating the last.
fn filled<const WORDS: usize>(pixels: &[u8]) -> [u8; 8 * LANES] {
    let mut vector = [0; 8 * LANES];
    vector[..pixels.len()].copy_from_slice(pixels);
    let last = &pixels[pixels.len() - 4 * WORDS..];
    vector[pixels.len()..].chunks_exact_mut(4 * WORDS).for_each(|to| to.copy_from_slice(last));
    vector
}

#[inline(always)]
fn weigh<S: Simd>(simd: S, [red, green, blue, one]: [f32; 4], color: [f32x16<S>; 3]) -> f32x16<S> {
    color[2].mul_add(blue, color[1].mul_add(green, color[0].mul_add(red, f32x16::splat(simd, one))))
}

#[inline(always)]
fn whole<S: Simd>(values: f32x16<S>) -> u32x16<S> {
    values.to_int::<i32x16<S>>().bitcast()
}

/// Writes the low `BYTES` of each lane from byte `at` of a row on, as far as the row goes.
#[inline(always)]
fn put<S: Simd, const BYTES: usize>(lanes: u32x16<S>, row: &mut [u8], at: usize) {
    let (low, high) = lanes.split();
    let shorts = low.relaxed_narrow(high);
    let (low, high) = shorts.split();
    let (bytes, shorts, words) =
        (low.relaxed_narrow(high), shorts.bitcast::<u8x32<S>>(), lanes.bitcast::<u8x64<S>>());
    let samples = match BYTES {
        1 => bytes.as_slice(),
        2 => shorts.as_slice(),
        _ => words.as_slice(),
    };
    match row.get_mut(at..at + BYTES * LANES) {
        Some(to) => to.copy_from_slice(samples),
        None => row.iter_mut().skip(at).zip(samples).for_each(|(to, sample)| *to = *sample),
    }
}

impl fmt::Display for ToPlanes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.before.iter().try_for_each(|before| before.fmt(f))?;
        let Coding { format, matrix, range, siting } = self.weights.coding;
        writeln!(
            f,
            "weigh two rows at a time into {format}: {matrix}, {range} range, chroma {siting}"
        )
    }
}
