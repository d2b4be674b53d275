//! Feeds rows to a program. A program converts consecutive pixels, so this module handles the rest:
//! mirroring, zoom, subsampled pairs, bitmaps, and bits of the target that must be kept.
//!
//! ```text
//! source row ─ expand a bitmap ─ pick ─► program ─ repeat ─ pack a bitmap, or merge ─► target row
//!                       (zoom out, flip)        (zoom in)             (half of DEPTH_STENCIL)
//! ```
//!
//! A plain transfer needs none of these, and its program runs from memory to memory.

use std::ops::Range;

use super::{bitmap, program::Program};
use crate::{
    pixel::Area,
    plan::{Encoding, Job, Region, Window},
};

/// Columns that are handled at once, which bounds the buffers between the steps.
const STRIP: usize = 1 << 13;

/// Short rows are joined up to this many pixels, and converted as one.
const JOINED: usize = 1 << 10;

/// A selection of the pixels in a row.
enum Pixels {
    Run(Range<u32>),
    List(Vec<u32>),
}

impl Pixels {
    fn len(&self) -> usize {
        match self {
            Self::Run(run) => run.len(),
            Self::List(list) => list.len(),
        }
    }

    /// Returns the selected pixels of `row`. If they do not lie together, they are gathered in
    /// `buffer`.
    fn of<'a>(&self, row: &'a [u8], pixel_bytes: usize, buffer: &'a mut Vec<u8>) -> &'a [u8] {
        match self {
            Self::Run(run) => {
                &row[run.start as usize * pixel_bytes..run.end as usize * pixel_bytes]
            }
            Self::List(list) => {
                buffer.resize(list.len() * pixel_bytes, 0);
                gather(list, row, pixel_bytes, buffer);
                buffer
            }
        }
    }
}

/// Fills `to` with the pixels of `row` that are in `list`.
fn gather(list: &[u32], row: &[u8], pixel_bytes: usize, to: &mut [u8]) {
    with_pixel_bytes!(pixel_bytes, N => {
        let (row, to) = (row.as_chunks::<N>().0, to.as_chunks_mut::<N>().0);
        let ((eights, rest), (to_eights, to_rest)) = (list.as_chunks::<8>(), to.as_chunks_mut::<8>());
        // Eight at a time, since the loop's own work would otherwise be half of it.
        for (to, list) in to_eights.iter_mut().zip(eights) {
            (0..8).for_each(|n| to[n] = row[list[n] as usize]);
        }
        to_rest.iter_mut().zip(rest).for_each(|(to, &x)| *to = row[x as usize]);
    });
}

/// How some output columns are made.
struct Columns {
    /// The range of source pixels that these output columns come from.
    span: Range<u32>,
    /// The pixels of the span that are converted, which are whole units.
    taken: Pixels,
    /// Which converted pixel each column shows.
    shown: Pixels,
    /// Whether either end is subsampled.
    has_pairs: bool,
}

impl Columns {
    fn new(job: &Job, columns: Range<u32>) -> Self {
        let count = columns.len() as u32;
        let span = job.needed(Area::new(columns.clone(), 0..1)).columns();
        let source_of = |column: u32| job.columns.pixel(column) - span.start;
        let (taken, shown) = if job.output.subsampled.is_some() {
            // A pair that the edge splits is completed with the nearest pixel.
            let lead = u32::from(job.is_odd(columns.start));
            let column = |n: u32| (columns.start + n).saturating_sub(lead).min(columns.end - 1);
            let pixels = (0..(lead + count).next_multiple_of(2)).map(|n| source_of(column(n)));
            let is_plain = lead == 0 && count.is_multiple_of(2) && job.columns.is_forwards();
            let taken =
                if is_plain { Pixels::Run(0..count) } else { Pixels::List(pixels.collect()) };
            (taken, Pixels::Run(lead..lead + count))
        } else if job.columns.is_forwards() {
            let first = source_of(columns.start);
            (Pixels::Run(0..span.len() as u32), Pixels::Run(first..first + count))
        } else if span.len() < columns.len() + 2 {
            (Pixels::Run(0..span.len() as u32), Pixels::List(columns.map(source_of).collect()))
        } else if job.input.subsampled.is_some() {
            let pairs = columns.clone().map(source_of).flat_map(|x| [x & !1, x | 1]);
            let halves = (0..).zip(columns).map(|(n, column)| 2 * n + source_of(column) % 2);
            (Pixels::List(pairs.collect()), Pixels::List(halves.collect()))
        } else {
            (Pixels::List(columns.map(source_of).collect()), Pixels::Run(0..count))
        };
        Self {
            span,
            taken,
            shown,
            has_pairs: job.input.subsampled.or(job.output.subsampled).is_some(),
        }
    }

    /// For each column, the pixel of the span that it shows, unless those are simply consecutive.
    fn only_picks(&self) -> Option<&[u32]> {
        match (&self.taken, &self.shown) {
            _ if self.has_pairs => None,
            (Pixels::List(list), Pixels::Run(_)) | (Pixels::Run(_), Pixels::List(list)) => {
                Some(list)
            }
            _ => None,
        }
    }
}

/// What becomes of a row's pixels.
#[derive(Clone, Copy)]
pub enum Work<'a> {
    Convert(&'a Program),
    /// `glBitmap`: set bits write this texel.
    Paint(&'a [u8]),
}

/// Makes `area` of the output of a job with no filter, in `region` of `memory`.
pub fn convert(
    job: &Job,
    work: Work,
    source: Window,
    area: Area,
    memory: &mut [u8],
    region: &Region,
) {
    for start in area.columns().step_by(STRIP) {
        let columns = start..area.columns().end.min(start.saturating_add(STRIP as u32));
        let part = Area::new(columns.clone(), area.rows());
        let mut strip = Strip {
            job,
            source,
            first_row: area.corner.y,
            columns: Columns::new(job, columns),
            region: region.crop(part.relative_to(area.corner)),
            buffers: Default::default(),
        };
        match work {
            Work::Convert(program) => strip.convert(program, memory),
            Work::Paint(texel) => (0..area.size.height).for_each(|y| {
                let to = &mut memory[strip.region.row(y)];
                bitmap::paint(strip.taken(y), texel, to);
            }),
        }
    }
}

/// A rectangle of the job that is converted row by row. `y` counts from its first row.
struct Strip<'a> {
    job: &'a Job,
    source: Window<'a>,
    first_row: u32,
    columns: Columns,
    region: Region,
    /// Scratch space: one buffer for an expanded bitmap, and one for picked pixels.
    buffers: [Vec<u8>; 2],
}

impl Strip<'_> {
    fn source_row(&self, y: u32) -> u32 {
        self.job.rows.pixel(self.first_row + y)
    }

    /// The source pixels that are converted for a row.
    fn taken(&mut self, y: u32) -> &[u8] {
        let (y, [expanded, picked]) = (self.source_row(y), &mut self.buffers);
        let span = pixels_of(&self.job.input, self.source, self.columns.span.clone(), y, expanded);
        self.columns.taken.of(span, self.job.input.bytes().max(1), picked)
    }

    fn convert(&mut self, program: &Program, memory: &mut [u8]) {
        let (output, region, count) = (self.job.output, self.region, self.columns.taken.len());
        let coverage = coverage(&output, region.size.width);
        let is_whole = output.bits > 1 && coverage.is_empty();
        let is_direct =
            is_whole && matches!(&self.columns.shown, Pixels::Run(run) if run.len() == count);
        let is_joined =
            program.prefers_long_rows() && !self.job.is_zoomed() && region.size.height > 1;
        let batch = if is_joined && count < JOINED / 4 { JOINED / count } else { 1 };
        let row_bytes = count * program.list.output.pixel_bytes;
        let [mut joined, mut converted, mut repeated]: [Vec<u8>; 3] = Default::default();

        for first in (0..region.size.height).step_by(batch) {
            let rows = first..region.size.height.min(first.saturating_add(batch as u32));
            if is_whole && first > 0 && self.source_row(first) == self.source_row(first - 1) {
                memory.copy_within(region.row(first - 1), region.row(first).start);
                continue;
            }
            if let Some(list) = self
                .columns
                .only_picks()
                .filter(|_| is_whole && program.is_copy() && self.job.input.bits > 1)
            {
                let row = self.source.row(self.columns.span.clone(), self.source_row(first));
                gather(list, row, output.bytes(), &mut memory[region.row(first)]);
                continue;
            }
            if batch == 1 && is_direct {
                program.run(self.taken(first), &mut memory[region.row(first)]);
                continue;
            }
            converted.resize(rows.len() * row_bytes, 0);
            if batch == 1 {
                program.run(self.taken(first), &mut converted);
            } else {
                joined.clear();
                rows.clone().for_each(|y| joined.extend_from_slice(self.taken(y)));
                program.run(&joined, &mut converted);
            }
            for (y, row) in rows.zip(converted.chunks(row_bytes)) {
                let pixels =
                    self.columns.shown.of(row, program.list.output.pixel_bytes, &mut repeated);
                let to = &mut memory[region.row(y)];
                if is_whole {
                    to.copy_from_slice(pixels);
                } else if output.bits == 1 {
                    bitmap::pack(pixels, output.msb_first, (region.first_bit % 8) as usize, to);
                } else {
                    for ((to, from), mask) in to.iter_mut().zip(pixels).zip(&coverage) {
                        *to = *to & !mask | from & mask;
                    }
                }
            }
        }
    }
}

/// Returns some pixels of a source row. A bitmap's pixels are expanded to a byte each.
fn pixels_of<'a>(
    encoding: &Encoding,
    source: Window<'a>,
    columns: Range<u32>,
    y: u32,
    expanded: &'a mut Vec<u8>,
) -> &'a [u8] {
    if encoding.bits > 1 {
        return source.row(columns, y);
    }
    let (first, end) = (source.bit_of(columns.start, y), source.bit_of(columns.end, y));
    let bytes = &source.bytes[(first / 8) as usize..end.div_ceil(8) as usize];
    bitmap::expand(bytes, encoding.msb_first, expanded);
    &expanded[(first % 8) as usize..][..columns.len()]
}

/// The bits of a strip that are written, unless that is all of them.
fn coverage(output: &Encoding, width: u32) -> Vec<u8> {
    match output.is_partial() {
        true => output.coverage().to_le_bytes()[..output.bytes()].repeat(STRIP.min(width as usize)),
        false => Vec::new(),
    }
}
