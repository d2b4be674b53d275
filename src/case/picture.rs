//! The JSON of the three stages that GL has no calls for: colour conversion, resizing and distance.

use serde::{Deserialize, Serialize};

use super::args::Arg;
use crate::{
    ClipPlanes, ColorConversion, ColorSpace, Resize, ResizeFilter,
    json::{Named, is_default},
    pixel::Fit,
};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Conversion {
    pub from: Named<ColorSpace>,
    pub to: Named<ColorSpace>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub white: Option<f32>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub peak: Option<f32>,
}

impl From<Conversion> for ColorConversion {
    fn from(written: Conversion) -> Self {
        let conversion = Self { peak: written.peak, ..Self::new(written.from.0, written.to.0) };
        written.white.into_iter().fold(conversion, Self::white)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Resizing {
    pub width: u8,
    pub height: u8,
    #[serde(default)]
    pub(crate) fit: Named<Fit>,
    #[serde(default)]
    pub filter: Named<ResizeFilter>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub straight_alpha: bool,
}

impl From<Resizing> for Resize {
    fn from(written: Resizing) -> Self {
        let resize =
            Self { fit: written.fit.0, ..Self::to(written.width.into(), written.height.into()) };
        resize.filter(written.filter.0).straight_alpha(written.straight_alpha)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Distance {
    /// The distances at depth 0 and at depth 1. As in a call's arguments, one may be `"inf"`.
    pub planes: [Arg; 2],
    #[serde(default, skip_serializing_if = "is_default")]
    pub orthographic: bool,
}

impl From<&Distance> for ClipPlanes {
    fn from(written: &Distance) -> Self {
        let distances =
            written.planes.each_ref().map(|plane| plane.number().unwrap_or(f64::NAN) as f32);
        Self { distances, is_perspective: !written.orthographic }
    }
}
