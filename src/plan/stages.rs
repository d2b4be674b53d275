//! The stages that are at work in one transfer, with their values.

use std::sync::Arc;

use super::Number;
use crate::pixel::{
    Area, Aspect, Border, Clamping, ColorTable, Filter, IDENTITY_MATRIX, PixelMap, Point,
    ScaleBias, Size, Srgb, Transfer, Weights,
};

/// A colour this little below halfway between two table entries counts as halfway, and so takes
/// the upper one. Everyday values such as a scale of 0.5 land exactly on ties, where the last bit
/// of a driver's arithmetic would otherwise pick the entry.
pub(crate) const TIE_MARGIN: f32 = 1.0 / (1 << 22) as f32;

/// How far rounding errors may carry a colour across the halfway point between two table entries.
pub(crate) const TIE_DOUBT: f32 = 1.0 / (1 << 18) as f32;

/// A table for each of R, G, B and A. An empty one lets its component through.
pub(crate) type Lookup = [Vec<f32>; 4];

/// What colours are clamped to before they are stored. NaN becomes 0 in a bounded range.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Range {
    /// [0, 1]
    Unit,
    /// [−1, 1]
    Signed,
    #[default]
    Any,
}

impl Range {
    /// All that such codes can stand for.
    pub fn of(number: Number) -> Self {
        match number {
            Number::Unsigned => Self::Unit,
            Number::Signed(_) => Self::Signed,
            Number::Float | Number::SharedExponent | Number::Integer { .. } => Self::Any,
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct IndexOps {
    pub shift: i32,
    pub offset: i32,
    /// I_TO_I or S_TO_S; empty when off.
    pub map: Vec<u32>,
}

/// One pass of convolution, in the orientation in which the image is stored:
/// out(x, y) = Σ weight(n, m) · in(x + n − anchor.x, y + m − anchor.y).
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct FilterPass {
    pub size: Size,
    pub weights: Arc<[[f32; 4]]>,
    pub anchor: Point,
    pub border: Border,
}

impl FilterPass {
    fn all(filter: &Filter, flipped: bool) -> Vec<Self> {
        if filter.size().is_empty() {
            // A sum of no terms, for each pixel of the image.
            let (size, weights) = (Size::new(1, 1), [[0.0; 4]].into());
            return vec![Self { size, weights, anchor: Point::default(), border: Border::Reduce }];
        }
        let mut border = filter.border;
        let pass = |weights| {
            let pass = Self::new(filter, weights, border, flipped);
            // Beyond the edge, the next pass sees what this one makes of a constant image.
            if let Border::Constant(color) = &mut border {
                let gain = |lane: usize| pass.weights.iter().map(|w| w[lane]).sum::<f32>();
                *color = std::array::from_fn(|lane| color[lane] * gain(lane));
            }
            pass
        };
        filter.passes.iter().map(pass).collect()
    }

    fn new(filter: &Filter, weights: &Weights, border: Border, flipped: bool) -> Self {
        let size = weights.size;
        let centre = Point { x: size.width / 2, y: size.height / 2 };
        let row_of = |y: u32| if flipped { size.height - 1 - y } else { y };
        let weight = |x: u32, y: u32| {
            let passes_through = f32::from(Point { x, y } == centre);
            let kept = weights.values[(y * size.width + x) as usize];
            filter.base.spread(kept).map(|weight| weight.unwrap_or(passes_through))
        };
        let taps = (0..size.height).flat_map(|y| (0..size.width).map(move |x| (x, row_of(y))));
        let anchor = match border {
            Border::Reduce => Point::default(),
            _ => Point { x: centre.x, y: row_of(centre.y) },
        };
        Self { size, weights: taps.map(|(x, y)| weight(x, y)).collect(), anchor, border }
    }

    pub fn output_size(&self, input: Size) -> Size {
        match self.border {
            Border::Reduce => Size::new(
                input.width.saturating_sub(self.size.width - 1),
                input.height.saturating_sub(self.size.height - 1),
            ),
            _ => input,
        }
    }

    /// The pixels of an `input` image that `area` of the output depends on.
    pub fn reach(&self, area: Area, input: Size) -> Area {
        let along = |outputs: std::ops::Range<u32>, anchor: u32, taps: u32, limit: u32| {
            outputs.start.saturating_sub(anchor)
                ..outputs.end.saturating_add(taps - 1 - anchor).min(limit)
        };
        Area::new(
            along(area.columns(), self.anchor.x, self.size.width, input.width),
            along(area.rows(), self.anchor.y, self.size.height, input.height),
        )
    }
}

/// In pipeline order. The default does nothing, not even clamp.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Stages {
    pub index: IndexOps,
    /// The I_TO_c maps, when indices become colours.
    pub palette: Option<Lookup>,
    pub decode_srgb: bool,
    pub unpremultiply: bool,
    pub scale_bias: Option<ScaleBias>,
    pub maps: Option<Lookup>,
    /// The colour tables before convolution, after it, and after the matrix.
    pub tables: [Option<Lookup>; 3],
    pub filter: Vec<FilterPass>,
    pub post_filter: ScaleBias,
    pub matrix: Option<([[f32; 4]; 4], ScaleBias)>,
    pub histogram_bins: u32,
    pub minmax: bool,
    /// Whether the pixels end here.
    pub sink: bool,
    pub premultiply: bool,
    pub encode_srgb: bool,
    pub range: Range,
    /// Whether colours are kept within [0, 1] all the way, and not only at the end.
    pub clamps_early: bool,
    pub tie_margin: f32,
}

impl Stages {
    /// The stages of `transfer` that apply between these kinds of pixel. `flipped` says that the
    /// image is stored last row first.
    pub fn new(transfer: &Transfer, from: Aspect, to: Aspect, range: Range, flipped: bool) -> Self {
        let range = match to {
            Aspect::Color => range,
            Aspect::Depth => Range::Unit,
            Aspect::Integer | Aspect::Index | Aspect::Stencil => Range::Any,
        };
        let clamps_early = range == Range::Unit && transfer.clamping == Clamping::EachStage;
        let mut stages = Self { range, clamps_early, tie_margin: TIE_MARGIN, ..Self::default() };
        if from.is_index() {
            (stages.index.shift, stages.index.offset) =
                (transfer.index_shift, transfer.index_offset);
        }
        let indices = |is_on: bool, map| match is_on {
            true => transfer.map_entries(map).iter().map(|&index| index as u32).collect(),
            false => Vec::new(),
        };
        match to {
            Aspect::Index => stages.index.map = indices(transfer.map_color, PixelMap::IToI),
            Aspect::Stencil => stages.index.map = indices(transfer.map_stencil, PixelMap::SToS),
            Aspect::Depth => stages.scale_bias = transfer.depth.active(),
            Aspect::Integer => {}
            Aspect::Color => {
                stages.add_color(transfer, from);
                stages.add_imaging(transfer, flipped);
            }
        }
        stages
    }

    fn add_color(&mut self, transfer: &Transfer, from: Aspect) {
        let lookup = |maps: [PixelMap; 4]| {
            maps.map(|map| transfer.map_entries(map).iter().map(|&entry| entry as f32).collect())
        };
        if from.is_index() {
            self.palette = Some(lookup(PixelMap::INDEX_TO_COLOR));
        } else {
            self.scale_bias = transfer.color.active();
            self.maps = transfer.map_color.then(|| lookup(PixelMap::COLOR_TO_COLOR));
        }
        self.decode_srgb = transfer.srgb == Srgb::Decode;
        (self.unpremultiply, self.premultiply) = (transfer.unpremultiply, transfer.premultiply);
        self.encode_srgb = transfer.srgb == Srgb::Encode;
    }

    fn add_imaging(&mut self, transfer: &Transfer, flipped: bool) {
        let lookup = |table: &ColorTable| {
            let column =
                |lane| table.entries.iter().filter_map(move |&e| table.base.spread(e)[lane]);
            std::array::from_fn(|lane| column(lane).collect())
        };
        self.tables = transfer.tables.each_ref().map(|table| table.as_ref().map(lookup));
        if let Some(filter) = &transfer.filter {
            self.filter = FilterPass::all(filter, flipped);
            self.post_filter = transfer.post_convolution;
        }
        let matrix = (transfer.color_matrix.unwrap_or(IDENTITY_MATRIX), transfer.post_color_matrix);
        self.matrix = (matrix != (IDENTITY_MATRIX, ScaleBias::IDENTITY)).then_some(matrix);
        if let Some(histogram) = transfer.histogram {
            (self.histogram_bins, self.sink) = (histogram.bins, histogram.sink);
        }
        if let Some(minmax) = transfer.minmax.filter(|_| !self.sink) {
            (self.minmax, self.sink) = (true, minmax.sink);
        }
    }

    /// Whether components go through floating point. If not, results are correctly rounded.
    pub fn is_arithmetic(&self) -> bool {
        !self.is_per_channel()
            || self.decode_srgb
            || self.scale_bias.is_some()
            || self.maps.is_some()
            || self.tables.iter().any(Option::is_some)
            || self.encode_srgb
    }

    /// Whether each component of the result depends on that component of one pixel alone.
    pub fn is_per_channel(&self) -> bool {
        self.palette.is_none()
            && !self.unpremultiply
            && !self.premultiply
            && self.filter.is_empty()
            && self.matrix.is_none()
    }

    /// Whether values come out as they went in, apart from clamping.
    pub fn changes_nothing(&self) -> bool {
        !self.is_arithmetic() && self.index == IndexOps::default()
    }

    pub fn measures(&self) -> bool {
        self.histogram_bins > 0 || self.minmax
    }

    /// The size of an `input` image after convolution.
    pub fn filtered_size(&self, input: Size) -> Size {
        self.filter.iter().fold(input, |size, pass| pass.output_size(size))
    }

    /// The stages before the filter and those after it, if there is one. The second half starts
    /// with the post-convolution scale and bias.
    pub fn around_filter(&self) -> Option<(Self, Self)> {
        self.filter.first()?;
        let [before_filter, after_filter, after_matrix] = self.tables.clone();
        let before = Self {
            tables: [before_filter, None, None],
            filter: Vec::new(),
            matrix: None,
            premultiply: false,
            encode_srgb: false,
            range: if self.clamps_early { Range::Unit } else { Range::Any },
            sink: false,
            ..self.clone()
        };
        let after = Self {
            scale_bias: self.post_filter.active(),
            tables: [None, after_filter, after_matrix],
            matrix: self.matrix,
            histogram_bins: self.histogram_bins,
            minmax: self.minmax,
            premultiply: self.premultiply,
            encode_srgb: self.encode_srgb,
            range: self.range,
            clamps_early: self.clamps_early,
            tie_margin: self.tie_margin,
            ..Self::default()
        };
        Some((before, after))
    }
}
