//! How a window displays a texture: its colour space, its reference white and its peak. Screenshots
//! and videos share these options, and the conversion that follows from them.

use wgpu::{Backend, SurfaceColorSpace, TextureFormat};

use super::{Engine, Raster};
use crate::pixel::{ColorConversion, ColorSpace, Transfer};

/// What 1 stands for in scRGB, in cd/m².
const SCRGB_UNIT: f32 = 80.0;

/// What the application has said about its surface.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Appearance {
    pub color_space: SurfaceColorSpace,
    /// Present if the frame is known to be presented, and so follows the platform's rules.
    pub surface_format: Option<TextureFormat>,
    pub white: Option<f32>,
    pub peak: Option<f32>,
}

/// The ways in which platforms show a surface of half floats.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Platform {
    /// In a browser and on GL, the values are sRGB codes unless another space is asked for.
    Encoded,
    /// The values are linear, and 1 is always the desktop's white.
    Apple,
    /// The values are scRGB, and on an HDR desktop white is well above 1.
    Windows,
    /// The values are scRGB, and white is 1 unless the application knows better.
    Other,
}

impl Platform {
    fn of(engine: &Engine) -> Self {
        match engine.capabilities().map(|device| device.backend) {
            Some(Backend::BrowserWebGpu | Backend::Gl) => Self::Encoded,
            _ if cfg!(target_family = "wasm") => Self::Encoded,
            _ if cfg!(target_vendor = "apple") => Self::Apple,
            _ if cfg!(windows) => Self::Windows,
            _ => Self::Other,
        }
    }
}

impl Appearance {
    /// The stages that make `frame` look the same in `target` as it does in the window.
    pub fn transfer(&self, engine: &Engine, frame: &Raster, target: ColorSpace) -> Transfer {
        let conversion = self.conversion(Platform::of(engine), frame.format(), target);
        // A resolve averages light in an sRGB format, and the stored values in any other.
        let averages_codes = frame.format().remove_srgb_suffix() == frame.format();
        Transfer { averages_codes, ..Transfer::new().convert(conversion) }
    }

    fn conversion(
        &self,
        platform: Platform,
        format: TextureFormat,
        target: ColorSpace,
    ) -> ColorConversion {
        let is_auto = self.color_space == SurfaceColorSpace::Auto;
        let source = match self.surface_format {
            Some(TextureFormat::Rgba16Float) if is_auto && platform != Platform::Encoded => {
                ColorSpace::LinearSrgb
            }
            Some(_) if is_auto => ColorSpace::Srgb,
            surface_format => {
                ColorSpace::of_surface(self.color_space, surface_format.unwrap_or(format))
            }
        };
        let is_absolute = self.surface_format.is_some()
            && source == ColorSpace::LinearSrgb
            && (platform == Platform::Windows
                || platform == Platform::Other && self.white.is_some());
        let source_unit = is_absolute.then_some(SCRGB_UNIT);
        self.leveled(ColorConversion { source_unit, ..ColorConversion::new(source, target) })
    }

    /// Takes the desktop's white from what wgpu knows of the display.
    pub fn follow(&mut self, display: &wgpu::DisplayHdrInfo) {
        let is_sdr = display.coarse.and_then(|coarse| coarse.high_dynamic_range) == Some(false);
        let white = display.luminance.and_then(|luminance| luminance.sdr_white_nits);
        self.white = white.map(|white| if is_sdr { SCRGB_UNIT } else { white }).or(self.white);
    }

    /// A conversion with this reference white and peak.
    pub fn leveled(&self, conversion: ColorConversion) -> ColorConversion {
        let conversion = ColorConversion { peak: self.peak, ..conversion };
        self.white.into_iter().fold(conversion, ColorConversion::white)
    }
}

/// Declares the builder methods of a type that has an `appearance` and `straight_alpha`.
macro_rules! appearance_setters {
    () => {
        /// Says that the frame is presented on a surface with this configuration. The picture then
        /// follows its colour space and alpha mode, and the platform's rules for half floats: those
        /// are sRGB codes in a browser and on GL, and scRGB on Windows.
        pub fn surface(mut self, configuration: &wgpu::SurfaceConfiguration) -> Self {
            self.appearance.color_space = configuration.color_space;
            self.appearance.surface_format = Some(configuration.format);
            self.straight_alpha |=
                configuration.alpha_mode == wgpu::CompositeAlphaMode::PostMultiplied;
            self
        }

        /// Sets [`white`](Self::white) to that of the desktop, if the platform tells it. Pass what
        /// `Surface::display_hdr_info` returns.
        pub fn display(mut self, display: &wgpu::DisplayHdrInfo) -> Self {
            self.appearance.follow(display);
            self
        }

        /// The colour space of the frame, as wgpu or pixfer names it. Without this or
        /// [`surface`](Self::surface), float formats are taken as linear and all others as sRGB.
        pub fn color_space(mut self, space: impl Into<wgpu::SurfaceColorSpace>) -> Self {
            self.appearance.color_space = space.into();
            self
        }

        /// Reference white in cd/m², which relates HDR to everything else. It starts as 203.
        ///
        /// In a linear frame, 1 is this white. The exception is a linear [`surface`](Self::surface)
        /// on Windows, or on Linux and Android once this is set: there 1 is 80 cd/m².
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

#[cfg(test)]
mod tests {
    use super::*;

    /// The colour space of a surface of half floats, and how many times white its 1 is.
    fn shown(
        platform: Platform,
        color_space: SurfaceColorSpace,
        white: Option<f32>,
    ) -> (ColorSpace, f64) {
        let format = TextureFormat::Rgba16Float;
        let appearance =
            Appearance { color_space, surface_format: Some(format), white, peak: None };
        let conversion = appearance.conversion(platform, format, ColorSpace::Srgb);
        (conversion.from, conversion.source_scale())
    }

    #[test]
    fn each_platform_shows_half_floats_in_its_own_way() {
        use ColorSpace::{ExtendedSrgb, LinearSrgb, Srgb};
        let auto = SurfaceColorSpace::Auto;
        assert_eq!(shown(Platform::Encoded, auto, None), (Srgb, 1.0));
        assert_eq!(shown(Platform::Encoded, ExtendedSrgb.into(), Some(160.0)), (ExtendedSrgb, 1.0));
        assert_eq!(shown(Platform::Apple, auto, Some(160.0)), (LinearSrgb, 1.0));
        assert_eq!(shown(Platform::Windows, auto, None), (LinearSrgb, 80.0 / 203.0));
        assert_eq!(shown(Platform::Windows, LinearSrgb.into(), Some(320.0)), (LinearSrgb, 0.25));
        assert_eq!(shown(Platform::Windows, Srgb.into(), Some(320.0)), (Srgb, 1.0));
        assert_eq!(shown(Platform::Other, auto, None), (LinearSrgb, 1.0));
        assert_eq!(shown(Platform::Other, auto, Some(160.0)), (LinearSrgb, 0.5));
    }
}
