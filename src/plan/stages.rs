//! The ordered list of stages that are at work in one transfer.

use super::{Effect, FilterPass, Lookup, Measures, Range, Stage};
use crate::pixel::{
    Area, Aspect, Clamping, ColorTable, IDENTITY_MATRIX, PixelMap, ScaleBias, Size, Srgb, Transfer,
};

/// A colour this little below halfway between two table entries counts as halfway, and so takes
/// the upper one. Everyday values such as a scale of 0.5 land exactly on ties, where the last bit
/// of a driver's arithmetic would otherwise pick the entry.
const TIE_MARGIN: f32 = 1.0 / (1 << 22) as f32;

/// How far rounding errors may carry a colour across the halfway point between two table entries.
pub(crate) const TIE_DOUBT: f32 = 1.0 / (1 << 18) as f32;

/// The default does nothing, not even clamp.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Stages {
    pub list: Vec<Stage>,
    /// What the result is clamped to, after the last stage and the luminance sum.
    pub range: Range,
    /// Whether the list clamps to [0, 1] wherever a colour could leave it, so that lookups, filters
    /// and the final conversion can take that for granted.
    pub clamps_early: bool,
    /// Whether the pixels end here, and reach no target.
    pub sink: bool,
    /// See [`TIE_MARGIN`].
    pub tie_margin: f32,
}

impl Stages {
    /// The stages of `transfer` that apply between these kinds of pixel, in GL's order. `flipped`
    /// says that the image is stored last row first.
    pub fn new(transfer: &Transfer, from: Aspect, to: Aspect, range: Range, flipped: bool) -> Self {
        let range = match to {
            Aspect::Color => range,
            Aspect::Depth => Range::Unit,
            Aspect::Integer | Aspect::Index | Aspect::Stencil => Range::Any,
        };
        let mut stages = Self {
            range,
            clamps_early: range == Range::Unit && transfer.clamping == Clamping::EachStage,
            tie_margin: TIE_MARGIN + transfer.tie_shift,
            ..Self::default()
        };
        let (shift, offset) = (transfer.index_shift, transfer.index_offset);
        stages.add_if(from.is_index() && (shift, offset) != (0, 0), || Stage::ShiftIndex {
            shift,
            offset,
        });
        let index_map = |map| {
            Stage::MapIndex(transfer.map_entries(map).iter().map(|&index| index as u32).collect())
        };
        match to {
            Aspect::Index => stages.add_if(transfer.map_color, || index_map(PixelMap::IToI)),
            Aspect::Stencil => stages.add_if(transfer.map_stencil, || index_map(PixelMap::SToS)),
            Aspect::Depth => stages.add_scale_bias(transfer.depth),
            Aspect::Integer => {}
            Aspect::Color => {
                stages.add_color(transfer, from);
                stages.add_imaging(transfer, flipped);
                stages.add_finish(transfer);
            }
        }
        stages
    }

    fn add_if(&mut self, is_on: bool, stage: impl FnOnce() -> Stage) {
        self.list.extend(is_on.then(stage));
    }

    fn add_early_clamp(&mut self) {
        self.add_if(self.clamps_early, || Stage::Clamp(Range::Unit));
    }

    /// GL clamps here even if the scale and bias change nothing.
    fn add_scale_bias(&mut self, values: ScaleBias) {
        self.list.extend(values.active().map(Stage::ScaleBias));
        self.add_early_clamp();
    }

    fn add_color(&mut self, transfer: &Transfer, from: Aspect) {
        let lookup = |maps: [PixelMap; 4]| -> Lookup {
            maps.map(|map| transfer.map_entries(map).iter().map(|&entry| entry as f32).collect())
        };
        let was_index = from.is_index();
        self.add_if(was_index, || Stage::IndexToColor(lookup(PixelMap::INDEX_TO_COLOR)));
        self.add_if(transfer.srgb == Srgb::Decode, || Stage::DecodeSrgb);
        self.add_if(transfer.unpremultiply, || Stage::Unpremultiply);
        self.add_scale_bias(if was_index { ScaleBias::IDENTITY } else { transfer.color });
        self.add_if(transfer.map_color && !was_index, || {
            Stage::LookUp(lookup(PixelMap::COLOR_TO_COLOR))
        });
    }

    fn add_imaging(&mut self, transfer: &Transfer, flipped: bool) {
        let look_up = |table: &ColorTable| {
            let column =
                |lane| table.entries.iter().filter_map(move |&e| table.base.spread(e)[lane]);
            Stage::LookUp(std::array::from_fn(|lane| column(lane).collect()))
        };
        let [before_filter, after_filter, after_matrix] =
            transfer.tables.each_ref().map(|table| table.as_ref().map(look_up));
        self.list.extend(before_filter);
        if let Some(filter) = &transfer.filter {
            self.list.push(Stage::Convolve(FilterPass::all(filter, flipped)));
            self.add_scale_bias(transfer.post_convolution);
        }
        self.list.extend(after_filter);
        let columns = transfer.color_matrix.unwrap_or(IDENTITY_MATRIX);
        if (columns, transfer.post_color_matrix) != (IDENTITY_MATRIX, ScaleBias::IDENTITY) {
            self.list.push(Stage::Matrix(columns, transfer.post_color_matrix));
            self.add_early_clamp();
        }
        self.list.extend(after_matrix);

        let mut measures = Measures::default();
        if let Some(histogram) = transfer.histogram {
            (measures.histogram_bins, self.sink) = (histogram.bins, histogram.sink);
        }
        // If the histogram discards its pixels, minmax does not see them.
        if let Some(minmax) = transfer.minmax.filter(|_| !self.sink) {
            (measures.minmax, self.sink) = (true, minmax.sink);
        }
        self.add_if(measures != Measures::default(), || Stage::Measure(measures));
    }

    fn add_finish(&mut self, transfer: &Transfer) {
        if transfer.premultiply {
            let range = self.range;
            self.add_if(range != Range::Any && !self.clamps_early, || Stage::Clamp(range));
            self.list.push(Stage::Premultiply);
        }
        if transfer.srgb == Srgb::Encode {
            self.list.push(Stage::EncodeSrgb);
            self.add_early_clamp();
        }
    }

    /// The same rules with other stages.
    pub fn with_list(&self, list: impl Into<Vec<Stage>>) -> Self {
        Self { list: list.into(), ..*self }
    }

    /// That of the stage which reaches furthest.
    fn effect(&self) -> Effect {
        self.list.iter().map(Stage::effect).max().unwrap_or(Effect::None)
    }

    /// Whether values come out as they went in, apart from clamping.
    pub fn changes_nothing(&self) -> bool {
        self.effect() == Effect::None
    }

    /// Whether components go through floating point. If not, results are correctly rounded.
    pub fn is_arithmetic(&self) -> bool {
        self.effect() >= Effect::WithinChannel
    }

    /// Whether each component of the result depends on that component of one pixel alone.
    pub fn is_per_channel(&self) -> bool {
        self.effect() <= Effect::WithinChannel
    }

    pub fn has_filter(&self) -> bool {
        self.effect() == Effect::Filter
    }

    /// What is counted, and the stages before that. `None` without a histogram or minmax.
    pub fn measuring(&self) -> Option<(Measures, &[Stage])> {
        self.list.iter().enumerate().find_map(|(at, stage)| match stage {
            Stage::Measure(measures) => Some((*measures, &self.list[..at])),
            _ => None,
        })
    }

    pub fn measures(&self) -> Measures {
        self.measuring().map(|(measures, _)| measures).unwrap_or_default()
    }

    /// The size of an `input` image after every stage.
    pub fn filtered_size(&self, input: Size) -> Size {
        size_after(&self.list, input)
    }

    /// The pixels of an `input` image that `area` of the result depends on, and roughly how many
    /// loads the filters take to make that area.
    pub fn reach(&self, area: Area, input: Size) -> (Area, u64) {
        let filters =
            self.list.iter().enumerate().filter_map(|(at, it)| Some((at, it.footprint()?)));
        filters.rev().fold((area, 0), |(area, loads), (at, filter)| {
            let area = filter.reach(area, size_after(&self.list[..at], input));
            (area, loads + filter.loads_per_pixel() * area.size.pixels())
        })
    }

    /// The stages before the last filter, that filter, and the stages after it.
    pub fn around_filter(&self) -> Option<(Self, &Stage, Self)> {
        let at = self.list.iter().rposition(|stage| stage.effect() == Effect::Filter)?;
        let (before, rest) = self.list.split_at(at);
        let (filter, after) = rest.split_first()?;
        let range = if self.clamps_early { Range::Unit } else { Range::Any };
        let before = Self { range, sink: false, ..self.with_list(before) };
        Some((before, filter, Self { sink: false, ..self.with_list(after) }))
    }
}

/// The size of an `input` image after these stages.
pub(crate) fn size_after(stages: &[Stage], input: Size) -> Size {
    stages.iter().filter_map(Stage::footprint).fold(input, |size, filter| filter.output_size(size))
}
