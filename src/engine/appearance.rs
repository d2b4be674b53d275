//! How a window displays a texture: its colour space, its reference white and its peak. Screenshots
//! and videos share these options, and the conversion that follows from them.

use super::Raster;
use crate::pixel::{ColorConversion, ColorSpace};

/// What the application has said about its surface.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Appearance {
    pub color_space: wgpu::SurfaceColorSpace,
    pub white: Option<f32>,
    pub peak: Option<f32>,
}

impl Appearance {
    /// The conversion that makes `frame` look the same in `target` as it does in the window.
    pub fn conversion(&self, frame: &Raster, target: ColorSpace) -> ColorConversion {
        let source = ColorSpace::of_surface(self.color_space, frame.format());
        self.leveled(ColorConversion::new(source, target))
    }

    /// A conversion with this reference white and peak.
    pub fn leveled(&self, conversion: ColorConversion) -> ColorConversion {
        let conversion = ColorConversion { peak: self.peak, ..conversion };
        self.white.into_iter().fold(conversion, ColorConversion::white)
    }
}

/// Declares the builder methods of a type that has an `appearance`.
macro_rules! appearance_setters {
    () => {
        /// The colour space that the surface is configured with, as wgpu or pixfer names it.
        /// Without this, float formats are taken as linear and all others as sRGB, as wgpu's
        /// surfaces take them.
        pub fn color_space(mut self, space: impl Into<wgpu::SurfaceColorSpace>) -> Self {
            self.appearance.color_space = space.into();
            self
        }

        /// Reference white in cd/m², which relates HDR to everything else. It starts as 203.
        /// Windows' scRGB has 80.
        pub fn white(mut self, white: f32) -> Self {
            self.appearance.white = Some(white);
            self
        }

        /// The brightest that the frame gets, in cd/m². Highlights that the result cannot show are
        /// then rolled off, instead of being clipped.
        pub fn peak(mut self, peak: f32) -> Self {
            self.appearance.peak = Some(peak);
            self
        }
    };
}
pub(crate) use appearance_setters;
