//! The cpu route, which converts any job on the host.
//!
//! A job is lowered to a list of small vector operations, and that list is simplified into a
//! program. A [`Converter`] then runs the program over bands of rows, on several threads. Filters
//! and planar formats have code of their own, with ordinary jobs before and after them.
//!
//! 1. [`lower`] writes the job down naively, one operation for each step of each channel.
//! 2. [`simplify`] and [`tabulate`] shorten the list by rules that change no result. If only bytes
//!    move it becomes one [`shuffle`], and if each byte decides its own fields, [`byte_tables`].
//! 3. [`blocks`] runs what is left over a few hundred pixels at a time, each operation a loop of
//!    [`vector`] code from registers to a register. A register holds one component of those
//!    pixels, and all of them stay within the first-level cache.
//!
//! Most operations take one to four cycles for eight pixels, so a typical transfer costs about as
//! much as moving its bytes does. Around the list, [`rows`] handles zoom and bitmaps, [`convolve`]
//! and [`resize`] each join two lists by a filter, and [`statistics`] adds up what a list gives.
//! [`from_planes`] and [`to_planes`] stand before or after it when one end is YUV.

#[macro_use]
mod macros;

mod bitmap;
mod blocks;
mod byte_tables;
mod convolve;
mod from_planes;
mod list;
mod lower;
mod op;
mod precision;
mod program;
mod resize;
mod rows;
mod shuffle;
mod simplify;
mod statistics;
mod tabulate;
#[cfg(test)]
mod tests;
pub(crate) mod threads;
mod to_planes;
mod uncached;
mod vector;
mod wide_tables;

use std::{
    cell::RefCell,
    fmt,
    sync::{Arc, Mutex, PoisonError},
};

use arrayvec::ArrayVec;
use convolve::Convolution;
use fearless_simd::Level;
use from_planes::FromPlanes;
use lower::Product;
use program::Program;
use resize::Resizer;
use rows::Work;
use statistics::Meter;
use to_planes::ToPlanes;
use wgpu::WriteOnly;

use crate::{
    pixel::{Area, Point, Size, Statistics},
    plan::{Job, Region, Regions, SlicesMut, Stage, Window, tiles},
    reference,
    version::MappedRows,
};

/// A job, ready to run on the host.
pub(crate) struct Converter {
    pub job: Job,
    filter: Option<Box<Filter>>,
    method: Method,
    /// Whether its source is mapped memory that the CPU may not cache.
    pub reads_uncached: bool,
}

/// A job's last filter, with all that comes before it.
enum Filter {
    Convolution(Convolution),
    Resize(Resizer),
}

impl Filter {
    /// The rest of the job, from the filter's results on.
    fn after(&self) -> &Job {
        match self {
            Self::Convolution(filter) => &filter.after,
            Self::Resize(filter) => &filter.after,
        }
    }
}

enum Method {
    Reference,
    /// Each output row is a plain copy of a source row.
    Copy,
    Convert(Arc<Program>),
    Measure(Box<Meter>),
    FromPlanes(Box<FromPlanes>),
    ToPlanes(Box<ToPlanes>),
}

impl Converter {
    /// The size of one thread's piece of work, in bytes of the source or the target, whichever is
    /// larger. Less than this is not worth waking another thread for.
    const BAND_BYTES: u32 = 1 << 16;

    /// Unless `is_fast`, it runs the reference.
    pub fn new(job: Job, is_fast: bool) -> Self {
        match is_fast && job.writes() {
            true if job.is_copy() => Self::by(job, Method::Copy),
            true => Self::converting(job, Level::new()),
            false => Self::by(job, Method::Reference),
        }
    }

    fn by(job: Job, method: Method) -> Self {
        Self { job, filter: None, method, reads_uncached: false }
    }

    /// Makes a converter for a [`Job::measured`], which only counts pixels and writes no rows.
    pub fn for_statistics(job: Job, is_fast: bool) -> Self {
        if is_fast { Self::measuring(job, Level::new()) } else { Self::new(job, false) }
    }

    fn converting(job: Job, level: Level) -> Self {
        let method = match (job.input.planar, job.output.planar) {
            (Some(coding), _) => {
                Method::FromPlanes(FromPlanes::new(&job, coding, level, Self::converting).into())
            }
            (_, Some(coding)) => Method::ToPlanes(ToPlanes::new(&job, coding, level).into()),
            _ => {
                let method = |job: &Job| Method::Convert(Program::of(job, Product::Pixels, level));
                return Self::after_filter(job, level, method);
            }
        };
        Self::by(job, method)
    }

    fn measuring(job: Job, level: Level) -> Self {
        if let Some(coding) = job.input.planar {
            let method =
                Method::FromPlanes(FromPlanes::new(&job, coding, level, Self::measuring).into());
            return Self::by(job, method);
        }
        Self::after_filter(job, level, |job| Method::Measure(Box::new(Meter::new(job, level))))
    }

    fn after_filter(job: Job, level: Level, method: impl FnOnce(&Job) -> Method) -> Self {
        let filter = job.around_filter().map(|(before, filter, after)| match filter {
            Stage::Convolve(passes) => {
                Box::new(Filter::Convolution(Convolution::new(before, passes, after, level)))
            }
            Stage::Resize(resizing) => {
                Box::new(Filter::Resize(Resizer::new(before, resizing, after, level)))
            }
            other => unreachable!("{other:?} says that it filters, but the CPU has no such filter"),
        });
        let method = method(filter.as_ref().map_or(&job, |filter| filter.after()));
        Self { filter, ..Self::by(job, method) }
    }

    /// The number of rows in a band. A filter also reads the rows around each band, so its bands
    /// are higher.
    fn band_rows(&self, tile: Area) -> u32 {
        let pixel_bytes = (self.job.input.bits.max(self.job.output.bits) / 8).max(2);
        let fewest = self.job.stages.list.iter().map(|stage| match stage {
            Stage::Resize(resizing) => resize::band_rows(resizing, tile.size.height),
            other if other.footprint().is_some() => 32,
            _ => 1,
        });
        // Each band of a zoom works out its own list of columns.
        let fewest = fewest.chain(self.job.is_zoomed().then_some(32));
        // An image that is shrunk has most of its work at the wider end.
        let wider = self.job.needed(tile).size.pixels().max(tile.size.pixels())
            / u64::from(tile.size.height);
        let wider = if self.job.stages.has_filter() { wider } else { tile.size.width.into() };
        let rows = fewest
            .fold((u64::from(Self::BAND_BYTES / pixel_bytes) / wider).max(1) as u32, u32::max);
        rows.next_multiple_of(self.job.output.block().height)
    }

    /// Converts a tile of the output into `regions`, which are that tile's and have a slice each.
    pub fn convert(&self, source: Window, tile: Area, memory: &mut [&mut [u8]], regions: &Regions) {
        if !regions[0].rows_are_disjoint() {
            // If rows overlap in memory, the later one must win, so they are written in order.
            for y in 0..tile.size.height {
                let row = band(tile.size.area(), 1, y);
                self.convert_band(source, row.moved_by(tile.corner), memory, &regions.crop(row));
            }
            return;
        }
        let rows = self.band_rows(tile);
        if rows >= tile.size.height {
            return self.convert_band(source, tile, memory, regions);
        }
        let planes = memory.iter_mut().zip(regions.iter().zip(regions.planes()));
        let chunks = planes.map(|(bytes, (region, plane))| {
            let length = u64::from(rows / plane.step.height) * region.stride();
            let span = region.span().start as usize..region.span().end as usize;
            bytes[span].chunks_mut(length.min(region.span_len()) as usize)
        });
        let mut chunks: ArrayVec<_, 3> = chunks.collect();
        let bands = (0..tile.size.height.div_ceil(rows))
            .map(|n| (band(tile, rows, n), chunks.iter_mut().filter_map(Iterator::next).collect()));
        threads::for_each(bands, |(band, mut memory): (_, SlicesMut)| {
            self.convert_band(source, band, &mut memory, &regions.crop(band.size.area()).apart());
        });
    }

    /// [`Self::convert`] for staging memory, which cannot be read. `region` starts it.
    pub fn stage(&self, source: Window, tile: Area, mut memory: WriteOnly<[u8]>, region: &Region) {
        thread_local!(static BAND: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) });
        let rows = self.band_rows(tile);
        let bands = (0..tile.size.height.div_ceil(rows)).map(|n| {
            let length = memory.len().min(rows as usize * region.stride() as usize);
            (band(tile, rows, n), MappedRows::new(memory.split_off(..length).unwrap_or_default()))
        });
        threads::for_each(bands.collect::<Vec<_>>().into_iter(), |(band, mut memory)| {
            let region = Region { size: band.size, ..*region };
            if let Method::Copy = self.method {
                for (y, row) in (0..).zip(band.rows()) {
                    memory.write(region.row(y).start, self.source_row(source, band, row));
                }
                return;
            }
            // The rows are converted into a cached buffer and then copied, since staging memory may
            // be slow to write in small pieces.
            BAND.with_borrow_mut(|converted| {
                let length = region.span_len() as usize;
                converted.resize(converted.len().max(length), 0);
                self.convert_band(source, band, &mut [converted], &region.into());
                memory.write(0, &converted[..length]);
            });
        });
    }

    /// The source bytes that [`Method::Copy`] copies to one row of a band.
    fn source_row<'a>(&self, source: Window<'a>, band: Area, row: u32) -> &'a [u8] {
        source.row(self.job.columns.pixels(band.columns()), self.job.rows.pixel(row))
    }

    /// Runs `work` on the part of `source` that `band` needs, in memory that is quick to read.
    fn with_source(&self, source: Window, band: Area, work: impl FnOnce(Window)) {
        // A copy reads each row once anyway.
        match self.reads_uncached && !matches!(self.method, Method::Copy) {
            true => uncached::with_cached(source, self.job.needed(band), work),
            false => work(source),
        }
    }

    fn convert_band(
        &self,
        source: Window,
        band: Area,
        memory: &mut [&mut [u8]],
        regions: &Regions,
    ) {
        let job = &self.job;
        let regions_of = |part: Area| regions.crop(part.relative_to(band.corner));
        self.with_source(source, band, |source| match &self.method {
            Method::Copy => {
                for (y, row) in (0..).zip(band.rows()) {
                    memory[0][regions[0].row(y)]
                        .copy_from_slice(self.source_row(source, band, row));
                }
            }
            Method::Convert(program) => self.filtered(source, band, |job, source, patch| {
                let (work, region) = (Work::Convert(program), regions_of(patch)[0]);
                rows::convert(job, work, source, patch, memory[0], &region);
            }),
            Method::FromPlanes(planes) => planes.run(source, band, |patch, colors| {
                planes.after.convert_band(colors, patch, memory, &regions_of(patch));
            }),
            Method::ToPlanes(planes) => planes.convert(job, source, band, regions, memory),
            Method::Reference | Method::Measure(_) => {
                // The reference holds all pixels that a filter reads at once. Under a strong zoom those
                // are many, so the band is cut into patches.
                let is_modest =
                    |part| !job.stages.has_filter() || job.needed(part).size.pixels() < 1 << 20;
                for part in tiles::patches(band, job.output.block(), is_modest) {
                    reference::convert(job, source, part, memory, &regions_of(part));
                }
            }
        });
    }

    /// Hands `band` to `finish`, in one patch or several, with what is left of the job after its
    /// filter and the source of that.
    fn filtered(&self, source: Window, band: Area, mut finish: impl FnMut(&Job, Window, Area)) {
        match self.filter.as_deref() {
            Some(Filter::Convolution(filter)) => {
                filter
                    .run(&self.job, source, band, |patch, sums| finish(&filter.after, sums, patch))
            }
            Some(Filter::Resize(filter)) => filter
                .run(&self.job, source, band, |patch, sums| finish(&filter.after, sums, patch)),
            None => finish(&self.job, source, band),
        }
    }

    /// The histogram and range of a tile of a [`Job::measured`].
    pub fn measure(&self, source: Window, tile: Area) -> Statistics {
        let (rows, total) = (
            self.band_rows(tile).max((1 << 17) / tile.size.width),
            Mutex::new(Statistics::default()),
        );
        threads::for_each(0..tile.size.height.div_ceil(rows), |n| {
            let mut seen = Statistics::with_bins(self.job.stages.measures().histogram_bins);
            self.measure_band(source, band(tile, rows, n), &mut seen);
            total.lock().unwrap_or_else(PoisonError::into_inner).merge(&seen);
        });
        total.into_inner().unwrap_or_else(PoisonError::into_inner)
    }

    fn measure_band(&self, source: Window, band: Area, seen: &mut Statistics) {
        self.with_source(source, band, |source| match &self.method {
            Method::Measure(meter) => {
                self.filtered(source, band, |_, source, patch| meter.measure(source, patch, seen));
            }
            Method::FromPlanes(planes) => {
                planes.run(source, band, |patch, colors| {
                    planes.after.measure_band(colors, patch, seen)
                });
            }
            _ => seen.merge(&reference::measure(&self.job, source, band)),
        });
    }
}

/// `glBitmap`: writes `texel` in `region` of `memory` wherever the job's source has a set bit.
pub(crate) fn paint(job: &Job, bits: Window, texel: &[u8], memory: &mut [u8], region: &Region) {
    let texel = &texel[..job.output.bytes()];
    rows::convert(job, Work::Paint(texel), bits, region.size.area(), memory, region);
}

/// Band number `n` of a tile that is cut every `rows` rows.
fn band(tile: Area, rows: u32, n: u32) -> Area {
    let size = Size::new(tile.size.width, rows.min(tile.size.height - n * rows));
    Area { corner: Point { y: tile.corner.y + n * rows, ..tile.corner }, size }
}

/// A converter prints as its operations, one on each line.
impl fmt::Display for Converter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.filter.as_deref() {
            Some(Filter::Convolution(filter)) => filter.fmt(f)?,
            Some(Filter::Resize(filter)) => filter.fmt(f)?,
            None => {}
        }
        match &self.method {
            Method::Reference => writeln!(f, "nothing is written"),
            Method::Copy => writeln!(f, "copy each row"),
            Method::Convert(program) => program.fmt(f),
            Method::Measure(meter) => meter.fmt(f),
            Method::FromPlanes(planes) => {
                write!(f, "interpolate YUV into floats\n{}", planes.after)
            }
            Method::ToPlanes(planes) => planes.fmt(f),
        }
    }
}
