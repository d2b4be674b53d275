//! From colours to planar YCbCr.
//!
//! The job's own program first makes RGBA shorts of a band. Those are then weighed into planes, by
//! [`general`] code that follows any row of the format table. The usual 4:2:0 formats have faster
//! code in [`quarter`], which can also take RGBA or BGRA bytes as they are.

mod general;
mod quarter;

use std::{cell::RefCell, fmt};

use fearless_simd::Level;
use quarter::Weights;

use super::Converter;
use crate::{
    pixel::{Area, Coding, Format, Type},
    plan::{Encoding, Job, Number, Region, Regions, Window},
};

thread_local!(static SHORTS: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) });

pub struct ToPlanes {
    coding: Coding,
    method: Method,
    level: Level,
}

/// How the planes are computed. Where a method holds a converter, that turns the source into RGBA
/// shorts first.
enum Method {
    QuarterOfBytes(Weights),
    QuarterOfShorts(Converter, Weights),
    General(Converter),
}

/// The pixels that are weighed.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Pixels {
    RgbaBytes,
    BgraBytes,
    RgbaShorts,
}

/// What the job's source holds, if that needs no converting before it is weighed.
fn plain_bytes(job: &Job) -> Option<Pixels> {
    let input = job.input;
    let places = [0, 1, 2].map(|lane| {
        let field = input.source_of(lane)?.1;
        (field.width == 8 && field.offset % 8 == 0).then_some(field.offset / 8)
    });
    let is_plain = (input.bits, input.number, input.swapped, input.subsampled)
        == (32, Number::Unsigned, None, None)
        && job.stages.changes_nothing()
        && job.columns.is_forwards();
    match places {
        [Some(0), Some(1), Some(2)] if is_plain => Some(Pixels::RgbaBytes),
        [Some(2), Some(1), Some(0)] if is_plain => Some(Pixels::BgraBytes),
        _ => None,
    }
}

impl ToPlanes {
    pub fn new(job: &Job, coding: Coding, level: Level) -> Self {
        let output = Encoding::plain(Format::Rgba, Type::UnsignedShort);
        let to_shorts = || Converter::converting(Job { output, ..job.clone() }, level);
        let method = match (Weights::suit(coding.format), plain_bytes(job)) {
            (true, Some(pixels)) => Method::QuarterOfBytes(Weights::new(coding, pixels)),
            (true, None) => {
                Method::QuarterOfShorts(to_shorts(), Weights::new(coding, Pixels::RgbaShorts))
            }
            (false, _) => Method::General(to_shorts()),
        };
        Self { coding, method, level }
    }

    /// Converts `band` of the output into `regions`, which have a slice each.
    pub fn convert(
        &self,
        job: &Job,
        source: Window,
        band: Area,
        regions: &Regions,
        memory: &mut [&mut [u8]],
    ) {
        // Chroma that is shared across columns may need the pixel to the left.
        let left = band.corner.x.saturating_sub(job.output.block().width - 1);
        let area = Area::new(left..band.columns().end, band.rows());
        match &self.method {
            Method::QuarterOfBytes(weights) => {
                let columns = job.columns.pixels(area.columns());
                let row = |y| source.row(columns.clone(), job.rows.pixel(band.corner.y + y));
                weights.encode::<1>(self.level, row, band, regions, memory);
            }
            Method::QuarterOfShorts(before, weights) => {
                with_shorts(before, source, area, |shorts| {
                    let row = |y| shorts.row(area.columns(), band.corner.y + y);
                    weights.encode::<2>(self.level, row, band, regions, memory);
                });
            }
            Method::General(before) => with_shorts(before, source, area, |shorts| {
                general::encode(self.level, self.coding, shorts, band, regions, memory);
            }),
        }
    }
}

/// Converts an area with `before`, and lends the result to `weigh`.
fn with_shorts(before: &Converter, source: Window, area: Area, weigh: impl FnOnce(Window)) {
    SHORTS.with_borrow_mut(|shorts| {
        let region = Region::tight(before.job.output.bits, area.size);
        shorts.resize(shorts.len().max(region.span_len() as usize), 0);
        before.convert_band(source, area, &mut [shorts], &region.into());
        weigh(Window::new(shorts, region, area.corner));
    });
}

impl fmt::Display for ToPlanes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Method::QuarterOfShorts(before, _) | Method::General(before) = &self.method {
            before.fmt(f)?;
        }
        let Coding { format, matrix, range, siting } = self.coding;
        let rows = if format.block().height == 2 { "two rows" } else { "a row" };
        writeln!(
            f,
            "weigh {rows} at a time into {format}: {matrix}, {range} range, chroma {siting}"
        )
    }
}
