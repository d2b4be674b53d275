//! Conversion on the host: a short table of fast paths over the reference, and the threading that
//! both share.
//!
//! A fast path converts whole rows and, unless it convolves, gives the reference's bytes. Where it
//! needs constants or tables it gets them by running the reference on a few probe pixels, so the
//! rules of conversion are written only once.

mod convolve;
mod floats;
mod luminance;
mod packed;
mod shuffle;
mod statistics;
mod table;
#[cfg(target_arch = "x86_64")]
mod wide_table;

use convolve::Convolution;
use rayon::prelude::*;

use crate::{
    pixel::{Area, Point, Size, Statistics},
    plan::{Job, Region, Window, tiles},
    reference,
};

/// Converts the source pixels of one row into its output pixels.
type RowFn = Box<dyn Fn(&[u8], &mut [u8]) + Send + Sync>;

/// Fastest first. Each declines the jobs that it does not cover exactly.
const PATHS: &[fn(&Job) -> Option<RowFn>] = &[
    copy,
    shuffle::path,
    luminance::path,
    packed::path,
    floats::path,
    #[cfg(target_arch = "x86_64")]
    wide_table::path,
    table::path,
];

fn copy(job: &Job) -> Option<RowFn> {
    job.is_copy().then(|| -> RowFn { Box::new(|from, to| to.copy_from_slice(from)) })
}

/// What the reference makes of one row of source `pixels`.
fn probe(job: &Job, pixels: &[u8]) -> Vec<u8> {
    let size = Size::new((pixels.len() / job.input.bytes()) as u32, 1);
    let job = Job::in_order(job.input, size, job.stages.clone(), job.output);
    let source = Window::whole(pixels, Region::tight(job.input.bits, size));
    let region = Region::tight(job.output.bits, size);
    let mut output = vec![0; region.span_len() as usize];
    reference::convert(&job, source, size.area(), &mut output, &region);
    output
}

/// A job, ready to run on the host.
pub(crate) struct Converter {
    pub job: Job,
    /// Whether to use anything but the reference.
    is_fast: bool,
    row: Option<RowFn>,
    convolution: Option<Box<Convolution>>,
}

impl Converter {
    /// Pixels in a piece of work for one thread. Less is not worth waking another.
    const FAST_BAND: u32 = 1 << 16;
    const REFERENCE_BAND: u32 = 1 << 14;

    pub fn new(job: Job, is_fast: bool) -> Self {
        let is_row_for_row = job.columns.is_forwards()
            && job.stages.filter.is_empty()
            && job.input.bits.min(job.output.bits) >= 8
            && !job.output.is_partial();
        let paths = if is_fast && is_row_for_row && job.writes() { PATHS } else { &[] };
        let convolution =
            (is_fast && job.writes()).then(|| Convolution::new(&job)).flatten().map(Box::new);
        Self { row: paths.iter().find_map(|path| path(&job)), convolution, job, is_fast }
    }

    /// For a [`Job::measured`], which converts no rows.
    pub fn for_statistics(job: Job, is_fast: bool) -> Self {
        Self { job, is_fast, row: None, convolution: None }
    }

    /// Rows in a band. Convolution reads beyond each, so its bands must not be thin.
    fn band_rows(&self, tile: Area) -> u32 {
        let pixels = if self.row.is_some() { Self::FAST_BAND } else { Self::REFERENCE_BAND };
        (pixels / tile.size.width).max(if self.job.stages.filter.is_empty() { 1 } else { 32 })
    }

    /// Converts a tile of the output into `region` of `memory`.
    pub fn convert(&self, source: Window, tile: Area, memory: &mut [u8], region: &Region) {
        let rows = self.band_rows(tile);
        if rows >= tile.size.height || !region.rows_are_disjoint() {
            return self.convert_band(source, tile, memory, region);
        }
        let span = region.span();
        let bands = memory[span.start as usize..span.end as usize]
            .par_chunks_mut(rows as usize * region.stride() as usize);
        bands.enumerate().for_each(|(n, memory)| {
            let band = band(tile, rows, n as u32);
            self.convert_band(
                source,
                band,
                memory,
                &Region { size: band.size, ..region.at_start() },
            );
        });
    }

    fn convert_band(&self, source: Window, band: Area, memory: &mut [u8], region: &Region) {
        let job = &self.job;
        let columns = job.columns.pixels(band.columns());
        let splits_pair = job.input.subsampled.is_some() && (columns.start | columns.end) % 2 == 1
            || job.output.subsampled.is_some()
                && (job.is_odd(band.corner.x) || band.size.width % 2 == 1);
        if let Some(convert_row) = self.row.as_ref().filter(|_| !splits_pair) {
            for (y, row) in (0..).zip(band.rows()) {
                let from = source.row(columns.clone(), job.rows.pixel(row));
                convert_row(from, &mut memory[region.row(y)]);
            }
            return;
        }
        // All that a filter reads is held at once, which a strong zoom can make a lot.
        let is_modest = |part: Area| {
            job.stages.filter.is_empty()
                || job.needed(part.moved_by(band.corner)).size.pixels() < 1 << 20
        };
        for part in tiles::split(band.size, is_modest).into_iter().flatten() {
            let (region, part) = (&region.crop(part), part.moved_by(band.corner));
            match &self.convolution {
                Some(convolution) => convolution.convert(job, source, part, memory, region),
                None => reference::convert(job, source, part, memory, region),
            }
        }
    }

    /// The histogram and range of a tile of a [`Job::measured`].
    pub fn measure(&self, source: Window, tile: Area) -> Statistics {
        let by_codes = self.is_fast && statistics::covers(&self.job);
        let rows = if by_codes {
            (Self::FAST_BAND / tile.size.width).max(1)
        } else {
            self.band_rows(tile)
        };
        let measure = if by_codes { statistics::measure } else { reference::measure };
        (0..tile.size.height.div_ceil(rows))
            .into_par_iter()
            .map(|n| measure(&self.job, source, band(tile, rows, n)))
            .reduce(Statistics::default, |mut total, more| {
                total.merge(&more);
                total
            })
    }
}

/// Band number `n` of a tile that is cut every `rows` rows.
fn band(tile: Area, rows: u32, n: u32) -> Area {
    let size = Size::new(tile.size.width, rows.min(tile.size.height - n * rows));
    Area { corner: Point { y: tile.corner.y + n * rows, ..tile.corner }, size }
}
