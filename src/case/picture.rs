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
    fn from(it: Conversion) -> Self {
        let conversion = Self { peak: it.peak, ..Self::new(it.from.0, it.to.0) };
        it.white.into_iter().fold(conversion, Self::white)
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
    fn from(it: Resizing) -> Self {
        let resize = Self { fit: it.fit.0, ..Self::to(it.width.into(), it.height.into()) };
        resize.filter(it.filter.0).straight_alpha(it.straight_alpha)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Distance {
    /// At depth 0 and at depth 1. As in a call's arguments, one may be `"inf"`.
    pub planes: [Arg; 2],
    #[serde(default, skip_serializing_if = "is_default")]
    pub orthographic: bool,
}

impl From<&Distance> for ClipPlanes {
    fn from(it: &Distance) -> Self {
        let distances = it.planes.each_ref().map(|it| it.number().unwrap_or(f64::NAN) as f32);
        Self { distances, is_perspective: !it.orthographic }
    }
}
