//! The pixel path as scalar, obvious Rust. It defines the right answer, and needs no adapter.
//!
//! Each stage's file has a twin of the same name in `shaders/`. The twins take the same steps in
//! the same order but share no tricks: where the kernels juggle 32-bit words, this uses wide
//! integers and `f64`.

pub(crate) mod color;
mod convolve;
pub(crate) mod decode;
mod distance;
pub(crate) mod encode;
mod index;
pub(crate) mod light;
mod luminance;
pub(crate) mod pack;
mod planes;
mod resize;
pub(crate) mod rounding;
mod statistics;
pub(crate) mod tolerance;
pub(crate) mod unpack;

use crate::{
    pixel::{Area, Channel, Size, Statistics},
    plan::{Footprint, Job, Regions, Stage, Window, size_after},
};
use convolve::Image;
pub(crate) use decode::Value;

/// Four components on their way: R, G, B and A, or a depth or an index in the first.
pub(crate) type Group = [Value; 4];

/// Converts one tile of a job's output into `regions`, which are that tile's and have a slice each.
pub(crate) fn convert(
    job: &Job,
    source: Window,
    tile: Area,
    memory: &mut [&mut [u8]],
    regions: &Regions,
) {
    let pipeline = Pipeline::new(job, source, tile);
    if let Some(coding) = job.output.planar {
        let color_at = |x, y| pipeline.group(x, y).map(Value::real);
        return planes::pack(coding, color_at, tile, regions, memory);
    }
    for (y, row) in (0..).zip(tile.rows()) {
        for (x, column) in (0..).zip(tile.columns()) {
            let mut group = pipeline.group(column, row);
            let is_odd = job.output.subsampled.is_some() && job.is_odd(column);
            if is_odd {
                group =
                    pack::with_partner(&job.output, group, pipeline.group(column.max(1) - 1, row));
            }
            pack::store(&job.output, &group, is_odd, memory[0], regions[0].bit_of(x, y));
        }
    }
}

/// The histogram and range of one tile of a [`Job::measured`].
pub(crate) fn measure(job: &Job, source: Window, tile: Area) -> Statistics {
    let pipeline = Pipeline::new(job, source, tile);
    let mut statistics = Statistics::with_bins(job.stages.measures().histogram_bins);
    for y in tile.rows() {
        for x in tile.columns() {
            for (lane, component) in pipeline.staged(x, y).map(Value::real).into_iter().enumerate()
            {
                statistics::count(
                    &job.stages,
                    (crate::pixel::Point { x, y }, lane),
                    component,
                    &mut statistics,
                );
            }
        }
    }
    statistics
}

/// Takes the pixels of one tile through every stage of a job. It skips none, whatever the planner
/// believes of them, so that a wrong belief shows as a difference from the other routes.
struct Pipeline<'a> {
    job: &'a Job,
    source: Window<'a>,
    /// What the latest filter has made, as far as the tile needs it.
    filtered: Option<Image>,
    /// The stages since then, or since the source.
    stages: Vec<Box<dyn Fn(Group) -> Group + 'a>>,
    sums_luminance: bool,
}

impl<'a> Pipeline<'a> {
    fn new(job: &'a Job, source: Window<'a>, tile: Area) -> Self {
        let sums_luminance = job.output.has(Channel::Luminance);
        let mut pipeline = Self { job, source, filtered: None, stages: Vec::new(), sums_luminance };
        for (at, stage) in job.stages.list.iter().enumerate() {
            let size = size_after(&job.stages.list[..at], job.size);
            let later = job.stages.with_list(&job.stages.list[at + 1..]);
            pipeline.add(stage, size, |size_after| later.reach(job.shown(tile), size_after).0);
        }
        pipeline
    }

    /// `size` is that of the image before the stage. `wanted` gives the area that later stages
    /// need of an image of some size.
    fn add(&mut self, stage: &'a Stage, size: Size, wanted: impl Fn(Size) -> Area) {
        let (tie_margin, shift) = (self.job.stages.tie_margin, self.job.stages.light_shift());
        match stage {
            Stage::ShiftIndex { shift: bits, offset } => {
                self.on_index(move |code| index::shift(code, *bits).wrapping_add_signed(*offset));
            }
            Stage::MapIndex(map) => self.on_index(move |code| index::masked_entry(map, code)),
            Stage::IndexToColor(maps) => self.on_group(move |group| {
                maps.each_ref()
                    .map(|map| Value::Real(index::masked_entry(map, group[0].index()).into()))
            }),
            Stage::DecodeSrgb => self.on_color(|rgba| color::map_rgb(rgba, color::srgb_to_linear)),
            Stage::Distance(planes) => {
                self.on_color(move |rgba| [distance::of(planes, rgba[0]); 4])
            }
            Stage::Decode(curve) => {
                self.on_color(move |rgba| light::shifted(shift, light::decode(*curve, rgba)))
            }
            Stage::Resize(resizing) => {
                let wanted = wanted(resizing.size());
                let input = self.image(resizing.reach(wanted, size), size);
                (self.filtered, self.stages) =
                    (Some(resize::apply(resizing, &input, wanted)), Vec::new());
            }
            Stage::Primaries(columns) => {
                self.on_color(move |rgba| light::change_primaries(columns, rgba))
            }
            Stage::Gain(gain) => {
                self.on_color(move |rgba| color::map_rgb(rgba, |part| part * f64::from(*gain)))
            }
            Stage::RollOff(curve) => self.on_color(move |rgba| light::roll_off(curve, rgba)),
            Stage::Encode(curve) => {
                self.on_color(move |rgba| light::encode(*curve, light::shifted(shift, rgba)))
            }
            Stage::Unpremultiply => self.on_color(color::unpremultiply),
            Stage::ScaleBias(values) => self.on_color(move |rgba| color::scale_bias(values, rgba)),
            Stage::Clamp(range) => {
                self.on_group(move |group| group.map(|value| value.within(*range)))
            }
            Stage::LookUp(tables) => {
                self.on_color(move |rgba| color::look_up(tables, tie_margin, rgba))
            }
            Stage::Convolve(passes) => {
                let wanted = wanted(passes.output_size(size));
                let input = self.image(passes.reach(wanted, size), size);
                (self.filtered, self.stages) =
                    (Some(convolve::apply(passes, input, wanted)), Vec::new());
            }
            Stage::Matrix(columns, values) => {
                self.on_color(move |rgba| {
                    color::scale_bias(values, color::multiply(columns, rgba))
                });
            }
            Stage::Measure(_) => {}
            Stage::Premultiply => self.on_color(|rgba| color::map_rgb(rgba, |part| part * rgba[3])),
            Stage::EncodeSrgb => self.on_color(|rgba| color::map_rgb(rgba, color::linear_to_srgb)),
        }
    }

    fn on_group(&mut self, stage: impl Fn(Group) -> Group + 'a) {
        self.stages.push(Box::new(stage));
    }

    fn on_index(&mut self, stage: impl Fn(u32) -> u32 + 'a) {
        self.on_group(move |group| [Value::Index(stage(group[0].index())); 4]);
    }

    /// Adds a stage that works on colours. From here on, components are floating point and no longer
    /// exact.
    fn on_color(&mut self, stage: impl Fn(color::Color) -> color::Color + 'a) {
        self.on_group(move |group| stage(group.map(Value::real)).map(Value::Real));
    }

    /// An area of the image of this size, after the stages so far.
    fn image(&self, area: Area, size: Size) -> Image {
        Image::new(area, size, |x, y| self.staged(x, y).map(Value::real))
    }

    /// A pixel after the stages so far.
    fn staged(&self, x: u32, y: u32) -> Group {
        let group = match (&self.filtered, self.job.input.planar) {
            (Some(image), _) => image.at(x, y).map(Value::Real),
            (None, Some(coding)) => {
                planes::unpack(coding, &self.source, self.job.size, x, y).map(Value::Real)
            }
            (None, None) => unpack::group(&self.job.input, &self.source, x, y),
        };
        self.stages.iter().fold(group, |group, stage| stage(group))
    }

    /// The values of an output pixel, ready to be encoded.
    fn group(&self, column: u32, row: u32) -> Group {
        let mut group = self.staged(self.job.columns.pixel(column), self.job.rows.pixel(row));
        if self.sums_luminance {
            group[0] = luminance::sum([group[0], group[1], group[2]]);
        }
        group.map(|value| value.within(self.job.stages.range))
    }
}
