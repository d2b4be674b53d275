//! The things that a transfer can do to its pixels, and what the planner knows of each.
//!
//! To add a stage, add a variant. The compiler then names each place that must know of it: the
//! properties below, the reference, the CPU's lowering and precision, and the shaders' table.

use super::{FilterPass, Number, Resizing, RollOff};
use crate::pixel::{Area, ClipPlanes, Curve, ScaleBias, Size};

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
    /// The range of the values that such codes can stand for.
    pub fn of(number: Number) -> Self {
        match number {
            Number::Unsigned => Self::Unit,
            Number::Signed(_) => Self::Signed,
            Number::Float | Number::SharedExponent | Number::Integer { .. } => Self::Any,
        }
    }
}

/// One step of the pixel path, with its values.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Stage {
    /// Shifts an index left, or right if `shift` is negative, and then adds the offset.
    ShiftIndex {
        shift: i32,
        offset: i32,
    },
    /// I_TO_I or S_TO_S.
    MapIndex(Vec<u32>),
    /// The I_TO_c maps, which make a colour of an index.
    IndexToColor(Lookup),
    /// Makes a depth the distance along the view axis.
    Distance(ClipPlanes),
    DecodeSrgb,
    /// Decodes the codes of a colour space to linear light, in which 1 is the curve's full scale.
    Decode(Curve),
    Resize(Resizing),
    /// A matrix for R, G and B, by columns.
    Primaries([[f32; 3]; 3]),
    /// A factor for R, G and B.
    Gain(f32),
    Unpremultiply,
    ScaleBias(ScaleBias),
    Clamp(Range),
    /// The colour maps, or one of the three colour tables.
    LookUp(Lookup),
    /// Convolves in one pass, or in the two passes of a separable filter.
    Convolve(Vec<FilterPass>),
    /// The colour matrix, by columns, and the scale and bias that follow it.
    Matrix([[f32; 4]; 4], ScaleBias),
    Measure(Measures),
    Premultiply,
    RollOff(RollOff),
    /// The inverse of [`Self::Decode`].
    Encode(Curve),
    EncodeSrgb,
}

/// What the histogram and minmax stages are to count.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Measures {
    /// The number of bins, which is 0 if there is no histogram.
    pub histogram_bins: u32,
    pub minmax: bool,
}

/// How far a stage's effect reaches. Each variant allows fewer shortcuts than the one before.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Effect {
    /// Values that are within range stay exactly as they are.
    None,
    /// The stage works on indices, in exact integer arithmetic.
    OnIndices,
    /// The stage computes each component from that component alone, in floating point.
    WithinChannel,
    /// A component can depend on the pixel's other components.
    WithinPixel,
    /// A pixel depends on its neighbours, and the image can change its size. The kernels and the
    /// CPU cut a job in two at such a stage, and keep an image of floats in between.
    Filter,
}

impl Stage {
    pub fn effect(&self) -> Effect {
        match self {
            Self::Clamp(_) | Self::Measure(_) => Effect::None,
            Self::ShiftIndex { .. } | Self::MapIndex(_) => Effect::OnIndices,
            // HLG's gamma depends on the pixel's luminance.
            Self::Decode(Curve::Hlg) | Self::Encode(Curve::Hlg) => Effect::WithinPixel,
            Self::Distance(_)
            | Self::DecodeSrgb
            | Self::Decode(_)
            | Self::Gain(_)
            | Self::ScaleBias(_)
            | Self::LookUp(_)
            | Self::Encode(_)
            | Self::EncodeSrgb => Effect::WithinChannel,
            Self::IndexToColor(_)
            | Self::Primaries(_)
            | Self::Unpremultiply
            | Self::Matrix(..)
            | Self::Premultiply
            | Self::RollOff(_) => Effect::WithinPixel,
            Self::Resize(_) | Self::Convolve(_) => Effect::Filter,
        }
    }

    /// Which pixels it reads for each that it makes. `None` if that is only the pixel itself.
    pub fn footprint(&self) -> Option<&dyn Footprint> {
        match self {
            Self::Resize(resizing) => Some(resizing),
            Self::Convolve(passes) => Some(passes),
            Self::ShiftIndex { .. }
            | Self::MapIndex(_)
            | Self::IndexToColor(_)
            | Self::Distance(_)
            | Self::DecodeSrgb
            | Self::Decode(_)
            | Self::Primaries(_)
            | Self::Gain(_)
            | Self::RollOff(_)
            | Self::Encode(_)
            | Self::Unpremultiply
            | Self::ScaleBias(_)
            | Self::Clamp(_)
            | Self::LookUp(_)
            | Self::Matrix(..)
            | Self::Measure(_)
            | Self::Premultiply
            | Self::EncodeSrgb => None,
        }
    }
}

/// The geometry of a stage that filters. It is all that clipping, tiling and staging need to know
/// of one.
pub(crate) trait Footprint {
    /// The size of what it makes of an image of this size.
    fn output_size(&self, input: Size) -> Size;

    /// The pixels of an `input` image that `area` of the output depends on.
    fn reach(&self, area: Area, input: Size) -> Area;

    /// Roughly how many times it loads each pixel within its reach.
    fn loads_per_pixel(&self) -> u64;

    /// A size that holds each of the images that its passes write for `area`.
    fn largest_image(&self, area: Area, input: Size) -> Size;
}

impl Footprint for Vec<FilterPass> {
    fn output_size(&self, input: Size) -> Size {
        self.iter().fold(input, |size, pass| pass.output_size(size))
    }

    fn reach(&self, area: Area, input: Size) -> Area {
        // The passes of a separable filter work on different axes, so each can use the same size.
        self.iter().rev().fold(area, |area, pass| pass.reach(area, input))
    }

    fn loads_per_pixel(&self) -> u64 {
        self.iter().map(|pass| pass.size.pixels()).sum()
    }

    fn largest_image(&self, area: Area, input: Size) -> Size {
        self.reach(area, input).size
    }
}
