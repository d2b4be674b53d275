//! The pixel path as scalar, obvious Rust. It defines the right answer, and needs no adapter.
//!
//! Each stage's file has a twin of the same name in `shaders/`. The twins take the same steps in
//! the same order but share no tricks: where the kernels juggle 32-bit words, this uses wide
//! integers and `f64`.

pub(crate) mod color;
mod convolve;
pub(crate) mod decode;
pub(crate) mod encode;
mod index;
mod luminance;
pub(crate) mod pack;
mod planes;
pub(crate) mod rounding;
mod statistics;
pub(crate) mod tolerance;
pub(crate) mod unpack;

use crate::{
    pixel::{Area, Aspect, Channel, Statistics},
    plan::{Job, Planes, Range, Region, Window},
};
use convolve::Image;
pub(crate) use decode::Value;

/// Four components on their way: R, G, B and A, or a depth or an index in the first.
pub(crate) type Group = [Value; 4];

/// Converts one tile of a job's output into `region` of `memory`.
pub(crate) fn convert(job: &Job, source: Window, tile: Area, memory: &mut [u8], region: &Region) {
    let pipeline = Pipeline::new(job, source, tile);
    for (y, row) in (0..).zip(tile.rows()) {
        for (x, column) in (0..).zip(tile.columns()) {
            let mut group = pipeline.group(column, row);
            let is_odd = job.output.subsampled.is_some() && job.is_odd(column);
            if is_odd {
                group =
                    pack::with_partner(&job.output, group, pipeline.group(column.max(1) - 1, row));
            }
            pack::store(&job.output, &group, is_odd, memory, region.bit_of(x, y));
        }
    }
}

/// Converts one tile of a job's output into `planes`, which are that tile's and have a slice each.
pub(crate) fn convert_to_planes(
    job: &Job,
    source: Window,
    tile: Area,
    planes: &Planes,
    memory: &mut [&mut [u8]],
) {
    let pipeline = Pipeline::new(job, source, tile);
    planes::pack(|x, y| pipeline.group(x, y).map(Value::real), tile, planes, memory);
}

/// The histogram and range of one tile of a [`Job::measured`].
pub(crate) fn measure(job: &Job, source: Window, tile: Area) -> Statistics {
    let pipeline = Pipeline::new(job, source, tile);
    let mut statistics = Statistics::with_bins(job.stages.histogram_bins);
    for y in tile.rows() {
        for x in tile.columns() {
            for (lane, component) in pipeline.color(x, y).into_iter().enumerate() {
                statistics::count(&job.stages, lane, component, &mut statistics);
            }
        }
    }
    statistics
}

struct Pipeline<'a> {
    job: &'a Job,
    source: Window<'a>,
    is_arithmetic: bool,
    keeps_indices: bool,
    sums_luminance: bool,
    /// The part of the convolved image that the tile shows, if there is a filter.
    filtered: Option<Image>,
}

impl<'a> Pipeline<'a> {
    fn new(job: &'a Job, source: Window<'a>, tile: Area) -> Self {
        let mut pipeline = Self {
            job,
            source,
            is_arithmetic: job.stages.is_arithmetic(),
            keeps_indices: matches!(job.output.aspect(), Aspect::Index | Aspect::Stencil),
            sums_luminance: job.output.has(Channel::Luminance),
            filtered: None,
        };
        if !job.stages.filter.is_empty() {
            let input = Image::new(job.needed(tile), job.size, |x, y| pipeline.unfiltered(x, y));
            pipeline.filtered = Some(convolve::apply(&job.stages.filter, input, job.shown(tile)));
        }
        pipeline
    }

    fn unpacked(&self, x: u32, y: u32) -> Group {
        match self.job.input.planar {
            Some(coding) => {
                planes::unpack(coding, &self.source, self.job.size, x, y).map(Value::Real)
            }
            None => unpack::group(&self.job.input, &self.source, x, y),
        }
    }

    fn unfiltered(&self, x: u32, y: u32) -> color::Color {
        let (stages, group) = (&self.job.stages, self.unpacked(x, y));
        let color = match &stages.palette {
            Some(palette) => {
                index::to_color(palette, index::apply(&stages.index, group[0].index()))
            }
            None => group.map(Value::real),
        };
        color::before_filter(stages, color)
    }

    /// A pixel of the filtered image, as the histogram and minmax stages see it.
    fn color(&self, x: u32, y: u32) -> color::Color {
        let color = match &self.filtered {
            Some(image) => image.at(x, y),
            None => self.unfiltered(x, y),
        };
        color::after_filter(&self.job.stages, color)
    }

    /// The values of an output pixel, ready to be encoded.
    fn group(&self, column: u32, row: u32) -> Group {
        let stages = &self.job.stages;
        let (x, y) = (self.job.columns.pixel(column), self.job.rows.pixel(row));
        if self.keeps_indices {
            return [Value::Index(index::apply(&stages.index, self.unpacked(x, y)[0].index())); 4];
        }
        let mut group = match self.is_arithmetic {
            true => color::finish(stages, self.color(x, y)).map(Value::Real),
            false => self.unpacked(x, y),
        };
        if stages.clamps_early {
            group = group.map(|value| value.within(Range::Unit));
        }
        if self.sums_luminance {
            group[0] = luminance::sum([group[0], group[1], group[2]]);
        }
        group.map(|value| value.within(stages.range))
    }
}
