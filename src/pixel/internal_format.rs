//! The `internalformat` argument of textures, colour tables, filters and statistics.

use super::{Channel, gl_table};
use Channel::{Alpha as A, Blue as B, Green as G, Red as R};

gl_table! {
    /// Which components a texture, colour table or filter keeps.
    BaseFormat, "base internal format", [Option<Channel>; 4] {
        Alpha = ALPHA => [None, None, None, Some(A)],
        Luminance = LUMINANCE => [Some(R), Some(R), Some(R), None],
        LuminanceAlpha = LUMINANCE_ALPHA => [Some(R), Some(R), Some(R), Some(A)],
        Intensity = INTENSITY => [Some(R); 4],
        Rgb = RGB => [Some(R), Some(G), Some(B), None],
        Rgba = RGBA => [Some(R), Some(G), Some(B), Some(A)],
    }
}

impl BaseFormat {
    /// For each of R, G, B and A, the kept component that stands for it.
    pub(crate) fn sources(self) -> [Option<Channel>; 4] {
        self.row()
    }

    /// Whether this lane of an RGBA group is kept. Luminance and intensity are kept as red.
    pub(crate) fn keeps(self, lane: usize) -> bool {
        self.sources()[lane] == Some(Channel::RGBA[lane])
    }

    /// For each of R, G, B and A, the value in `entry` that applies to it.
    pub(crate) fn spread(self, entry: [f32; 4]) -> [Option<f32>; 4] {
        self.sources().map(|source| Some(entry[source?.lane()?]))
    }

    /// `entry` with the lanes that are not kept set to zero.
    pub(crate) fn kept<T: Copy + Default>(self, entry: [T; 4]) -> [T; 4] {
        std::array::from_fn(|lane| if self.keeps(lane) { entry[lane] } else { T::default() })
    }

    /// Groups a flat list of kept components into RGBA entries.
    pub(crate) fn entries(self, components: &[f32]) -> super::Result<Vec<[f32; 4]>> {
        let lanes: Vec<usize> = (0..4).filter(|&lane| self.keeps(lane)).collect();
        if !components.len().is_multiple_of(lanes.len()) {
            let rule = format!("a multiple of {} for {self}", lanes.len());
            return Err(super::Error::value("number of components", components.len() as f64, rule));
        }
        let entry = |values: &[f32]| {
            let mut entry = [0.0; 4];
            lanes.iter().zip(values).for_each(|(&lane, &value)| entry[lane] = value);
            entry
        };
        Ok(components.chunks(lanes.len()).map(entry).collect())
    }
}

/// How a texture's components are stored: never with fewer bits than were asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Precision {
    Bits8,
    Srgb8,
    Bits10,
    Bits16,
    Half,
    Float,
}

use BaseFormat as Base;
use Precision::{Bits8, Bits10, Bits16, Float, Half, Srgb8};

gl_table! {
    /// A texture's components and their least precision.
    InternalFormat, "internal format", (BaseFormat, Precision) {
        Alpha = ALPHA => (Base::Alpha, Bits8),
        Alpha4 = ALPHA4 => (Base::Alpha, Bits8),
        Alpha8 = ALPHA8 => (Base::Alpha, Bits8),
        Alpha12 = ALPHA12 => (Base::Alpha, Bits16),
        Alpha16 = ALPHA16 => (Base::Alpha, Bits16),
        Luminance = LUMINANCE => (Base::Luminance, Bits8),
        Luminance4 = LUMINANCE4 => (Base::Luminance, Bits8),
        Luminance8 = LUMINANCE8 => (Base::Luminance, Bits8),
        Luminance12 = LUMINANCE12 => (Base::Luminance, Bits16),
        Luminance16 = LUMINANCE16 => (Base::Luminance, Bits16),
        LuminanceAlpha = LUMINANCE_ALPHA => (Base::LuminanceAlpha, Bits8),
        Luminance4Alpha4 = LUMINANCE4_ALPHA4 => (Base::LuminanceAlpha, Bits8),
        Luminance6Alpha2 = LUMINANCE6_ALPHA2 => (Base::LuminanceAlpha, Bits8),
        Luminance8Alpha8 = LUMINANCE8_ALPHA8 => (Base::LuminanceAlpha, Bits8),
        Luminance12Alpha4 = LUMINANCE12_ALPHA4 => (Base::LuminanceAlpha, Bits16),
        Luminance12Alpha12 = LUMINANCE12_ALPHA12 => (Base::LuminanceAlpha, Bits16),
        Luminance16Alpha16 = LUMINANCE16_ALPHA16 => (Base::LuminanceAlpha, Bits16),
        Intensity = INTENSITY => (Base::Intensity, Bits8),
        Intensity4 = INTENSITY4 => (Base::Intensity, Bits8),
        Intensity8 = INTENSITY8 => (Base::Intensity, Bits8),
        Intensity12 = INTENSITY12 => (Base::Intensity, Bits16),
        Intensity16 = INTENSITY16 => (Base::Intensity, Bits16),
        Rgb = RGB => (Base::Rgb, Bits8),
        R3G3B2 = R3_G3_B2 => (Base::Rgb, Bits8),
        Rgb4 = RGB4 => (Base::Rgb, Bits8),
        Rgb5 = RGB5 => (Base::Rgb, Bits8),
        Rgb8 = RGB8 => (Base::Rgb, Bits8),
        Srgb8 = SRGB8 => (Base::Rgb, Srgb8),
        Rgb10 = RGB10 => (Base::Rgb, Bits10),
        Rgb12 = RGB12 => (Base::Rgb, Bits16),
        Rgb16 = RGB16 => (Base::Rgb, Bits16),
        Rgb16f = RGB16F => (Base::Rgb, Half),
        Rgb32f = RGB32F => (Base::Rgb, Float),
        Rgba = RGBA => (Base::Rgba, Bits8),
        Rgba2 = RGBA2 => (Base::Rgba, Bits8),
        Rgba4 = RGBA4 => (Base::Rgba, Bits8),
        Rgb5A1 = RGB5_A1 => (Base::Rgba, Bits8),
        Rgba8 = RGBA8 => (Base::Rgba, Bits8),
        Srgb8Alpha8 = SRGB8_ALPHA8 => (Base::Rgba, Srgb8),
        Rgb10A2 = RGB10_A2 => (Base::Rgba, Bits10),
        Rgba12 = RGBA12 => (Base::Rgba, Bits16),
        Rgba16 = RGBA16 => (Base::Rgba, Bits16),
        Rgba16f = RGBA16F => (Base::Rgba, Half),
        Rgba32f = RGBA32F => (Base::Rgba, Float),
    }
}

impl InternalFormat {
    /// Which components it keeps.
    pub const fn base(self) -> BaseFormat {
        self.row().0
    }

    pub(crate) const fn precision(self) -> Precision {
        self.row().1
    }
}
