//! Resizing, a strip of columns at a time.
//!
//! ```text
//! source rows ─ the stages before ─► floats ─ down ─► 4 rows ── across ─► the stages after
//!      └─ or bytes, as they are or in tables ─┘
//! ```
//!
//! The vertical pass comes first, because it is the one that suits vectors. Source rows that have
//! been made floats are kept in a ring, for as long as later result rows need them.

mod sums;
mod tables;

use std::{cell::Cell, fmt, ops::Range, sync::Arc};

use bytemuck::{cast_slice, cast_slice_mut};
use fearless_simd::{Level, dispatch};
use sums::{Across, Color, Column, ROWS, RUN};
use tables::Tables;

use super::Converter;
use crate::{
    pixel::{Area, Channel, Size},
    plan::{BAR, Footprint, Job, Number, Region, Resizing, Taps, Window},
};

/// The ring should stay in the second-level cache, and the columns of sums in the first.
const RING_PIXELS: usize = 12 << 10;
const COLUMNS: usize = 400;
/// Result pixels that are handed on at once.
const PATCH_PIXELS: u32 = 1 << 11;

#[derive(Default)]
struct Scratch {
    ring: Vec<Color>,
    /// For each place in the ring of rows, the source row that it holds now.
    held: Vec<Option<u32>>,
    columns: Vec<Column>,
    patch: Vec<Color>,
}

pub struct Resizer {
    /// Converts the source to floats. It is `None` if the source is four bytes with alpha last, which
    /// are summed as they are.
    before: Option<Converter>,
    /// Tables that do the work of `before`, if they can and are quicker.
    tables: Option<Tables>,
    /// Whether the resized pixels are bytes again, because nothing that follows needs more.
    gives_bytes: bool,
    resizing: Resizing,
    columns: Arc<Taps>,
    rows: Arc<Taps>,
    /// The rest of the job, from the resized pixels on.
    pub after: Job,
    level: Level,
}

/// Rows for each band of a tile. Neighbouring bands both read the rows at their border, so they are
/// made large beside that overlap, but equal and even in number for the sake of the threads.
pub fn band_rows(resizing: &Resizing, tile_rows: u32) -> u32 {
    let (line, whole) = (&resizing.rows, resizing.size().height);
    let middle = line.span(whole / 2);
    let step = (line.existing.len() as f32 / whole as f32).max(f32::MIN_POSITIVE);
    let source_rows = (16.0 * (middle.len() as f32 - step)).max(64.0);
    let bands = (tile_rows as f32 * step / source_rows) as u32;
    tile_rows.div_ceil(bands.max(1).next_multiple_of(2)).next_multiple_of(ROWS as u32)
}

impl Resizer {
    /// `before` and `after` are the jobs around the resize.
    pub fn new(before: Job, resizing: &Resizing, mut after: Job, level: Level) -> Self {
        let input = before.input;
        let are_bytes = before.stages.changes_nothing()
            && (input.bits, input.number, input.swapped, input.subsampled)
                == (32, Number::Unsigned, None, None)
            && input.fields().zip(0..).all(|(field, n)| (field.offset, field.width) == (8 * n, 8))
            && input.fields().nth(3).is_some_and(|field| field.channel == Channel::Alpha);
        let gives_bytes = are_bytes
            && after.stages.changes_nothing()
            && after.output.number == Number::Unsigned
            && after
                .output
                .fields()
                .all(|field| field.width == 8 && field.channel != Channel::Luminance);
        if are_bytes {
            after.input = if gives_bytes { input } else { input.retyped(Number::Float, 32) };
        }
        let before = (!are_bytes).then(|| Converter::converting(before, level));
        let (columns, rows) = (resizing.columns.taps(), resizing.rows.taps());
        let tables = before.as_ref().and_then(|before| Tables::new(before, &rows, &after));
        Self {
            before,
            tables,
            gives_bytes,
            resizing: resizing.clone(),
            columns,
            rows,
            after,
            level,
        }
    }

    /// Resizes what `area` of the output shows, and hands each patch of `area` to `finish` with its
    /// pixels.
    pub fn run(&self, job: &Job, source: Window, area: Area, mut finish: impl FnMut(Area, Window)) {
        thread_local!(static SCRATCH: Cell<Scratch> = Cell::default());
        let mut scratch = SCRATCH.take();
        let has_ring = self.before.is_some() && self.tables.is_none();
        let widest = if has_ring { (RING_PIXELS / self.rows.stride).min(COLUMNS) } else { COLUMNS };
        // Strips overlap by a filter's width, so they must be several times that.
        let widest = widest.max(8 * self.columns.stride) as u32;
        let strips = self.source_columns(job.shown(area)).len().div_ceil(widest as usize) as u32;
        let width = area.size.width.div_ceil(strips).min(PATCH_PIXELS / ROWS as u32);
        for left in area.columns().step_by(width as usize) {
            let columns = left..area.columns().end.min(left.saturating_add(width));
            scratch.held.clear();
            scratch.held.resize(self.rows.stride, None);
            // Under a zoom, consecutive output rows may be far apart.
            let height =
                if job.is_zoomed() { 1 } else { PATCH_PIXELS / width / ROWS as u32 * ROWS as u32 };
            for top in area.rows().step_by(height as usize) {
                let rows = top..area.rows().end.min(top.saturating_add(height));
                let patch = Area::new(columns.clone(), rows);
                let shown = job.shown(patch);
                self.resize(source, shown, job.rows.is_forwards(), &mut scratch);
                let region = Region::tight(self.after.input.bits, shown.size);
                finish(patch, Window::new(cast_slice(&scratch.patch), region, shown.corner));
            }
        }
        // Shrinking by a vast factor takes a vast ring, which is not worth keeping.
        if scratch.ring.len() <= 32 * RING_PIXELS {
            SCRATCH.set(scratch);
        }
    }

    fn source_columns(&self, wanted: Area) -> Range<u32> {
        self.resizing.reach(wanted, Size::default()).columns()
    }

    /// Leaves `wanted` of the resized image in the scratch's patch.
    fn resize(&self, source: Window, wanted: Area, is_forwards: bool, scratch: &mut Scratch) {
        let (columns, width) = (self.source_columns(wanted), wanted.size.width as usize);
        let (height, outputs) =
            (wanted.size.height as usize, wanted.corner.x as usize..wanted.columns().end as usize);
        // Runs may go past the end of a row.
        scratch.columns.resize(columns.len().next_multiple_of(RUN), Column::default());
        scratch.patch.resize(width * height.next_multiple_of(ROWS), [0.0; 4]);
        let full = if self.gives_bytes { 255.0 } else { 1.0 };
        let taps = Across {
            spans: &self.columns.spans[outputs.clone()],
            weights: &self.columns.weights
                [outputs.start * self.columns.stride..outputs.end * self.columns.stride],
            first: columns.start,
            scale: if self.before.is_some() { 1.0 } else { full / 255.0 },
            bar: BAR.map(|component| component * full),
        };
        // Patches are visited in the order of the output, so that the ring holds what the next patch
        // needs.
        let in_order = |all: Range<usize>| {
            all.clone().map(move |n| if is_forwards { n } else { all.start + all.end - 1 - n })
        };
        let taps_of = |y: usize| self.rows.of(wanted.corner.y + y as u32);
        for top in in_order(0..height.div_ceil(ROWS)).map(|group| group * ROWS) {
            let group = top..height.min(top + ROWS);
            for y in in_order(group.clone()) {
                let (rows, weights) = taps_of(y);
                if !rows.is_empty() {
                    self.sum_down(
                        source,
                        Area::new(columns.clone(), rows),
                        (weights, y - top),
                        scratch,
                    );
                }
            }
            let Scratch { columns, patch, .. } = scratch;
            let bars =
                group.filter(|&y| taps_of(y).0.is_empty()).map(|y| y * width..(y + 1) * width);
            if self.gives_bytes {
                let patch = cast_slice_mut::<_, [u8; 4]>(patch);
                dispatch!(self.level, simd => sums::across(simd, columns, taps, &mut patch[top * width..]));
                bars.for_each(|bar| patch[bar].fill(taps.bar.map(|component| component as u8)));
            } else {
                dispatch!(self.level, simd => sums::across(simd, columns, taps, &mut patch[top * width..]));
                bars.for_each(|bar| patch[bar].fill(taps.bar));
            }
        }
    }

    /// Leaves the weighted sum of the rows of `area` in one `row` of the scratch's columns.
    fn sum_down(
        &self,
        source: Window,
        area: Area,
        (weights, row): (&[f32], usize),
        scratch: &mut Scratch,
    ) {
        let Scratch { ring, held, columns, .. } = scratch;
        let (count, weights) = (area.size.width as usize, &weights[..area.size.height as usize]);
        let Some(before) = self.before.as_ref().filter(|_| self.tables.is_none()) else {
            let first = &source.bytes[(source.bit_of(area.corner.x, area.corner.y) / 8) as usize..];
            let (rows, sums) =
                ((first, source.region.stride() as usize), (&mut columns[..count], row));
            return match &self.tables {
                Some(tables) => {
                    dispatch!(self.level, simd => tables.down(simd, rows, weights, sums))
                }
                None => dispatch!(self.level, simd => sums::down_bytes(simd, rows, weights, sums)),
            };
        };
        let (stride, places) = (columns.len(), held.len());
        ring.resize(ring.len().max(stride * places), [0.0; 4]);
        for y in area.rows() {
            let place = y as usize % places;
            if held[place].replace(y) != Some(y) {
                let one_row = Area::new(area.columns(), y..y + 1);
                let region = Region::tight(before.job.output.bits, one_row.size).into();
                let memory = cast_slice_mut(&mut ring[place * stride..][..count]);
                before.convert_band(source, one_row, &mut [memory], &region);
            }
        }
        let ring = (&ring[..places * stride], area.corner.y as usize % places * stride);
        dispatch!(self.level, simd => sums::down(simd, ring, weights, (columns, row)));
    }
}

impl fmt::Display for Resizer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.before.iter().try_for_each(|before| before.fmt(f))?;
        let (Size { width, height }, lines) = (self.resizing.size(), &self.resizing);
        let (down, across) = (lines.rows.filter, lines.columns.filter);
        writeln!(f, "resize to {width}x{height}: down by {down}, then across by {across}")
    }
}
