//! Builds the ordered list of stages for a transfer from its options. A stage that would change
//! nothing is left out.

use super::{Effect, FilterPass, Footprint, Line, Lookup, Measures, Range, Resizing, Stage};
use crate::pixel::{
    Area, Aspect, Clamping, ColorTable, Curve, IDENTITY_MATRIX, PixelMap, ResizeFilter, ScaleBias,
    Size, Srgb, Transfer,
};

/// A colour this little below halfway between two table entries counts as halfway, and so takes
/// the upper one. Everyday values such as a scale of 0.5 land exactly on ties, where the last bit
/// of a driver's arithmetic would otherwise pick the entry.
const TIE_MARGIN: f32 = 1.0 / (1 << 22) as f32;

/// How far rounding errors may carry a colour across the halfway point between two table entries.
pub(crate) const TIE_DOUBT: f32 = 1.0 / (1 << 18) as f32;

/// What the choice of stages needs to know about a job's source.
#[derive(Clone)]
pub(crate) struct Source {
    pub aspect: Aspect,
    /// Whether the image is stored last row first.
    pub is_flipped: bool,
    pub is_multisampled: bool,
    /// The resize, if it takes a stage.
    pub resizing: Option<Resizing>,
}

impl From<Aspect> for Source {
    fn from(aspect: Aspect) -> Self {
        Self { aspect, is_flipped: false, is_multisampled: false, resizing: None }
    }
}

/// The stages of a job, in order. The default does nothing, and does not even clamp.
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
    /// For a multisampled source: the curve that decodes each sample before they are averaged. It
    /// comes before the list, and only a kernel can apply it. The job's input is then floats.
    pub sample_curve: Option<Curve>,
    /// Whether the first stage decodes sRGB and may be half a code off, as a GPU's own decoding is.
    pub allows_rough_srgb: bool,
}

impl Stages {
    /// The stages of `transfer` that apply between these kinds of pixel, in their order.
    pub fn new(transfer: &Transfer, source: impl Into<Source>, to: Aspect, range: Range) -> Self {
        let source = source.into();
        let range = match to {
            Aspect::Color => range,
            Aspect::Depth if transfer.distance.is_some() => range,
            Aspect::Depth => Range::Unit,
            Aspect::Integer | Aspect::Index | Aspect::Stencil => Range::Any,
        };
        let works_on_light = to == Aspect::Color && transfer.conversion.is_some();
        let mut stages = Self {
            range,
            clamps_early: range == Range::Unit
                && transfer.clamping == Clamping::EachStage
                && !works_on_light,
            tie_margin: TIE_MARGIN + transfer.tie_shift,
            ..Self::default()
        };
        let (shift, offset) = (transfer.index_shift, transfer.index_offset);
        stages.add_if(source.aspect.is_index() && (shift, offset) != (0, 0), || {
            Stage::ShiftIndex { shift, offset }
        });
        let index_map = |map| {
            Stage::MapIndex(transfer.map_entries(map).iter().map(|&index| index as u32).collect())
        };
        match to {
            Aspect::Index => stages.add_if(transfer.map_color, || index_map(PixelMap::IToI)),
            Aspect::Stencil => stages.add_if(transfer.map_stencil, || index_map(PixelMap::SToS)),
            Aspect::Depth => {
                stages.list.extend(transfer.distance.map(Stage::Distance));
                stages.add_scale_bias(transfer.depth);
                // Depth that was copied to a colour texture is also that texture's red.
                if source.aspect == Aspect::Color {
                    stages.add_scale_bias(transfer.color);
                }
            }
            Aspect::Integer => {}
            Aspect::Color => stages.add_color(transfer, source),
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

    fn add_color(&mut self, transfer: &Transfer, source: Source) {
        let (was_index, conversion) = (source.aspect.is_index(), transfer.conversion.as_ref());
        self.add_if(was_index, || Stage::IndexToColor(lookup(transfer, PixelMap::INDEX_TO_COLOR)));
        self.add_if(transfer.unpremultiply_codes, || Stage::Unpremultiply);

        let (before_decoding, curve) =
            (self.list.len(), conversion.and_then(|conversion| conversion.from.curve()));
        match source.is_multisampled && self.list.is_empty() && !transfer.averages_codes {
            true => self.sample_curve = curve,
            false => self.list.extend(curve.map(Stage::Decode)),
        }
        self.add_if(transfer.srgb == Srgb::Decode, || Stage::DecodeSrgb);
        let is_filtered = source.resizing.is_some() || self.sample_curve.is_some();
        if let Some((resizing, resize)) = source.resizing.zip(transfer.resize) {
            self.add_if(resize.straight_alpha, || Stage::Premultiply);
            self.list.push(Stage::Resize(resizing));
            self.add_if(resize.straight_alpha, || Stage::Unpremultiply);
        }
        // A matrix gives the same before a resize as after it, where there are mostly fewer pixels.
        conversion.inspect(|conversion| self.add_primaries(conversion));

        let after_decoding = self.list.len();
        self.add_if(transfer.unpremultiply, || Stage::Unpremultiply);
        self.add_scale_bias(if was_index { ScaleBias::IDENTITY } else { transfer.color });
        self.add_if(transfer.map_color && !was_index, || {
            Stage::LookUp(lookup(transfer, PixelMap::COLOR_TO_COLOR))
        });
        self.add_imaging(transfer, source.is_flipped);
        self.add_finish(transfer);

        let has_nothing_between = self.list.len() == after_decoding && !is_filtered;
        match conversion {
            Some(conversion) if conversion.changes_nothing() && has_nothing_between => {
                self.list.truncate(before_decoding);
            }
            Some(conversion) => self.add_encoding(conversion),
            None => {}
        }
    }

    fn add_imaging(&mut self, transfer: &Transfer, flipped: bool) {
        let look_up = |table: &ColorTable| {
            let column =
                |lane| table.entries.iter().filter_map(move |&e| table.base.spread(e)[lane]);
            Stage::LookUp(std::array::from_fn(|lane| column(lane).collect()))
        };
        let [before_filter, after_filter, after_matrix] = &transfer.tables;
        self.list.extend(before_filter.iter().map(look_up));
        if let Some(filter) = &transfer.filter {
            self.list.push(Stage::Convolve(FilterPass::all(filter, flipped)));
            self.add_scale_bias(transfer.post_convolution);
        }
        self.list.extend(after_filter.iter().map(look_up));
        let columns = transfer.color_matrix.unwrap_or(IDENTITY_MATRIX);
        if (columns, transfer.post_color_matrix) != (IDENTITY_MATRIX, ScaleBias::IDENTITY) {
            self.list.push(Stage::Matrix(columns, transfer.post_color_matrix));
            self.add_early_clamp();
        }
        self.list.extend(after_matrix.iter().map(look_up));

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
            let clamps = range != Range::Any && !self.clamps_early && transfer.conversion.is_none();
            self.add_if(clamps, || Stage::Clamp(range));
            self.list.push(Stage::Premultiply);
        }
        if transfer.srgb == Srgb::Encode {
            self.list.push(Stage::EncodeSrgb);
            self.add_early_clamp();
        }
    }

    /// Whether sRGB codes are only averaged in linear light and encoded again. An error in their
    /// decoding then comes out no larger than it went in.
    pub fn only_averages_srgb(&self) -> bool {
        let averages = |line: &Line| line.filter != ResizeFilter::Lanczos3;
        matches!(&self.list[..], [Stage::Decode(Curve::Srgb), Stage::Resize(resize), Stage::Encode(Curve::Srgb)]
            if averages(&resize.columns) && averages(&resize.rows))
    }

    /// Other stages under the same rules for clamping and rounding.
    pub fn with_list(&self, list: impl Into<Vec<Stage>>) -> Self {
        Self { list: list.into(), ..*self }
    }

    /// The same stages, with the point at which a lookup's tie goes up moved by `shift`. The
    /// reference then moves the light of a colour conversion too; see [`Self::light_shift`].
    pub fn with_ties_shifted(&self, shift: f32) -> Self {
        Self { tie_margin: TIE_MARGIN + shift, ..self.clone() }
    }

    /// The strongest effect that any of the stages has.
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
        self.filters_backwards(input).fold((area, 0), |(area, loads), (filter, input)| {
            let area = filter.reach(area, input);
            (area, loads + filter.loads_per_pixel() * area.size.pixels())
        })
    }

    /// For each filter, a size that holds what it writes on the way to `area` of the result.
    pub fn intermediate_sizes(&self, area: Area, input: Size) -> impl Iterator<Item = Size> {
        self.filters_backwards(input).scan(area, |area, (filter, input)| {
            let size = filter.largest_image(*area, input);
            *area = filter.reach(*area, input);
            Some(size)
        })
    }

    /// The filters from last to first, each with the size of the image that it takes.
    fn filters_backwards(&self, input: Size) -> impl Iterator<Item = (&dyn Footprint, Size)> {
        self.list.iter().enumerate().rev().filter_map(move |(at, stage)| {
            Some((stage.footprint()?, size_after(&self.list[..at], input)))
        })
    }

    /// How far the reference moves the light of a colour conversion, as a share of the pixel's
    /// largest component. A shift of [`TIE_DOUBT`] gives all that other routes may be off by.
    pub fn light_shift(&self) -> f64 {
        const LIGHT_DOUBT: f64 = 1.0 / 4096.0;
        let has_shift = self.tie_margin != 0.0;
        if has_shift {
            f64::from((self.tie_margin - TIE_MARGIN) / TIE_DOUBT) * LIGHT_DOUBT
        } else {
            0.0
        }
    }

    /// The stages before the last filter, that filter, and the stages after it.
    pub fn around_filter(&self) -> Option<(Self, &Stage, Self)> {
        let at = self.list.iter().rposition(|stage| stage.effect() == Effect::Filter)?;
        let (before, rest) = self.list.split_at(at);
        let (filter, after) = rest.split_first()?;
        // A resize comes before the first clamp.
        let clamps_early = self.clamps_early && before.contains(&Stage::Clamp(Range::Unit));
        let range = if clamps_early { Range::Unit } else { Range::Any };
        let before = Self { range, clamps_early, sink: false, ..self.with_list(before) };
        Some((before, filter, Self { sink: false, sample_curve: None, ..self.with_list(after) }))
    }
}

fn lookup(transfer: &Transfer, maps: [PixelMap; 4]) -> Lookup {
    maps.map(|map| transfer.map_entries(map).iter().map(|&entry| entry as f32).collect())
}

/// The size of an `input` image after these stages.
pub(crate) fn size_after(stages: &[Stage], input: Size) -> Size {
    stages.iter().filter_map(Stage::footprint).fold(input, |size, filter| filter.output_size(size))
}
