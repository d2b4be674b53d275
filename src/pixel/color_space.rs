//! The colour spaces that a surface can have, and conversions between them.

use wgpu::{SurfaceColorSpace, TextureFormat};

use super::{Error, Result, macros::named, setters};

named! {
    /// What the numbers in a picture mean: its primaries, and the curve between codes and light.
    /// These are the seven that [`wgpu::SurfaceColorSpace`] names.
    ColorSpace, "colour space" {
        /// BT.709's primaries and the sRGB curve, within [0, 1].
        #[default]
        Srgb = "srgb",
        /// P3's primaries and the sRGB curve, within [0, 1].
        DisplayP3 = "display-p3",
        /// sRGB without bounds. The curve is mirrored below 0.
        ExtendedSrgb = "extended-srgb",
        /// Display P3 without bounds. The curve is mirrored below 0.
        ExtendedDisplayP3 = "extended-display-p3",
        /// BT.709's primaries in linear light, without bounds. It is also known as scRGB.
        LinearSrgb = "linear-srgb",
        /// BT.2020's primaries and the PQ curve of SMPTE ST 2084, as in HDR10.
        Bt2100Pq = "bt2100-pq",
        /// BT.2020's primaries and HLG, for a display of 1,000 cd/m².
        Bt2100Hlg = "bt2100-hlg",
    }
}

/// A curve between codes and linear light.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Curve {
    Srgb,
    ExtendedSrgb,
    Pq,
    Hlg,
}

/// The constants of SMPTE ST 2084.
pub(crate) mod pq {
    pub const M1: f64 = 2610.0 / 16384.0;
    pub const M2: f64 = 2523.0 / 32.0;
    pub const C1: f64 = 3424.0 / 4096.0;
    pub const C2: f64 = 2413.0 / 128.0;
    pub const C3: f64 = 2392.0 / 128.0;
    /// The brightest light that the curve can encode, in cd/m².
    pub const PEAK: f64 = 10_000.0;

    /// The code for a share of [`PEAK`].
    pub fn encode(light: f64) -> f64 {
        let power = light.powf(M1);
        ((C1 + C2 * power) / (1.0 + C3 * power)).powf(M2)
    }
}

/// The constants of BT.2100's hybrid log-gamma.
pub(crate) mod hlg {
    pub const A: f64 = 0.178_832_77;
    pub const B: f64 = 0.284_668_92;
    pub const C: f64 = 0.559_910_73;
    /// The display's, which has a peak of [`PEAK`] cd/m².
    pub const GAMMA: f64 = 1.2;
    pub const PEAK: f64 = 1000.0;
    pub const LUMINANCE: [f64; 3] = [0.2627, 0.6780, 0.0593];
}

type Matrix = [[f64; 3]; 3];

impl ColorSpace {
    /// What a surface that is configured with this space and format shows its texels as. Where the
    /// space leaves that open, as `Auto` does, float formats are linear and all others are sRGB.
    pub fn of_surface(space: SurfaceColorSpace, format: TextureFormat) -> Self {
        use TextureFormat::*;
        let named = Self::ALL.iter().copied().find(|&ours| SurfaceColorSpace::from(ours) == space);
        named.unwrap_or(match format {
            R16Float | Rg16Float | Rgba16Float | R32Float | Rg32Float | Rgba32Float
            | Rg11b10Ufloat | Rgb9e5Ufloat => Self::LinearSrgb,
            _ => Self::Srgb,
        })
    }

    /// The space's transfer curve, or `None` for linear light.
    pub(crate) fn curve(self) -> Option<Curve> {
        match self {
            Self::Srgb | Self::DisplayP3 => Some(Curve::Srgb),
            Self::ExtendedSrgb | Self::ExtendedDisplayP3 => Some(Curve::ExtendedSrgb),
            Self::LinearSrgb => None,
            Self::Bt2100Pq => Some(Curve::Pq),
            Self::Bt2100Hlg => Some(Curve::Hlg),
        }
    }

    /// The chromaticities of red, green and blue.
    fn primaries(self) -> [[f64; 2]; 3] {
        match self {
            Self::Srgb | Self::ExtendedSrgb | Self::LinearSrgb => {
                [[0.64, 0.33], [0.30, 0.60], [0.15, 0.06]]
            }
            Self::DisplayP3 | Self::ExtendedDisplayP3 => {
                [[0.68, 0.32], [0.265, 0.69], [0.15, 0.06]]
            }
            Self::Bt2100Pq | Self::Bt2100Hlg => [[0.708, 0.292], [0.170, 0.797], [0.131, 0.046]],
        }
    }

    /// For each primary at full strength, its X, Y and Z. Together they make D65.
    fn primaries_in_xyz(self) -> Matrix {
        let xyz = |[x, y]: [f64; 2]| [x / y, 1.0, (1.0 - x - y) / y];
        let directions = self.primaries().map(xyz);
        let strengths = mixture(directions, xyz([0.3127, 0.3290]));
        [0, 1, 2].map(|n| directions[n].map(|part| part * strengths[n]))
    }
}

/// How much of each of three vectors adds up to `sum`, by Cramer's rule.
fn mixture(vectors: Matrix, sum: [f64; 3]) -> [f64; 3] {
    let determinant = |[a, b, c]: Matrix| -> f64 {
        let term =
            |n: usize| a[n] * (b[(n + 1) % 3] * c[(n + 2) % 3] - b[(n + 2) % 3] * c[(n + 1) % 3]);
        (0..3).map(term).sum()
    };
    [0, 1, 2].map(|n| {
        let mut replaced = vectors;
        replaced[n] = sum;
        determinant(replaced) / determinant(vectors)
    })
}

impl From<ColorSpace> for SurfaceColorSpace {
    fn from(space: ColorSpace) -> Self {
        match space {
            ColorSpace::Srgb => Self::Srgb,
            ColorSpace::DisplayP3 => Self::DisplayP3,
            ColorSpace::ExtendedSrgb => Self::ExtendedSrgb,
            ColorSpace::ExtendedDisplayP3 => Self::ExtendedDisplayP3,
            ColorSpace::LinearSrgb => Self::ExtendedSrgbLinear,
            ColorSpace::Bt2100Pq => Self::Bt2100Pq,
            ColorSpace::Bt2100Hlg => Self::Bt2100Hlg,
        }
    }
}

/// A conversion from one colour space to another, for
/// [`Transfer::convert`](crate::Transfer::convert).
///
/// It first decodes the source into linear light in the target's primaries, where 1 is reference
/// white. All other stages work on that light, and the target's curve comes last. Alpha is never
/// converted.
///
/// ```
/// use pixfer::{ColorConversion, ColorSpace::*};
///
/// // Windows' scRGB as HDR10.
/// let hdr10 = ColorConversion::new(LinearSrgb, Bt2100Pq).white(80.0);
/// // HDR10 for an ordinary screen, with its highlights compressed instead of clipped.
/// let sdr = ColorConversion::new(Bt2100Pq, Srgb).peak(1000.0);
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct ColorConversion {
    pub(crate) from: ColorSpace,
    pub(crate) to: ColorSpace,
    pub(crate) white: f32,
    pub(crate) peak: Option<f32>,
    /// What 1 stands for in the source, in cd/m², if that is not reference white.
    pub(crate) source_unit: Option<f32>,
}

impl ColorConversion {
    /// Converts between two colour spaces. Reference white is at 203 cd/m², as BT.2408 has it, and
    /// highlights are clipped.
    pub fn new(from: ColorSpace, to: ColorSpace) -> Self {
        Self { from, to, white: 203.0, peak: None, source_unit: None }
    }

    setters! {
        /// Reference white in cd/m²: what 1 stands for in every space but PQ and HLG.
        white: f32,
        /// The brightest that the source gets, in cd/m². Highlights that the target cannot show
        /// are then rolled off by the curve of BT.2408, instead of being clipped.
        peak: f32,
    }

    pub(crate) fn check(&self) -> Result<()> {
        let levels = [("reference white", Some(self.white)), ("the peak", self.peak)];
        levels.into_iter().try_for_each(|(name, level)| match level {
            Some(level) if !(1.0..=pq::PEAK).contains(&level.into()) => {
                Err(Error::value(name, level, "from 1 to 10000 cd/m²"))
            }
            _ => Ok(()),
        })
    }

    /// For each primary of the source, how much of the target's it takes. `None` if they are alike.
    pub(crate) fn primaries(&self) -> Option<Matrix> {
        let target = self.to.primaries_in_xyz();
        (self.from.primaries() != self.to.primaries())
            .then(|| self.from.primaries_in_xyz().map(|primary| mixture(target, primary)))
    }

    /// How many times reference white a 1 is, once it is decoded by the curve of `space`.
    pub(crate) fn full_scale(&self, space: ColorSpace) -> f64 {
        match space.curve() {
            Some(Curve::Pq) => pq::PEAK / f64::from(self.white),
            Some(Curve::Hlg) => hlg::PEAK / f64::from(self.white),
            Some(Curve::Srgb | Curve::ExtendedSrgb) | None => 1.0,
        }
    }

    /// How many times reference white a 1 of the source is, once it is decoded.
    pub(crate) fn source_scale(&self) -> f64 {
        let in_whites = |unit: f32| f64::from(unit) / f64::from(self.white);
        self.source_unit.map_or(self.full_scale(self.from), in_whites)
    }

    /// Whether it gives every colour of the source as it is.
    pub(crate) fn changes_nothing(&self) -> bool {
        let keeps_level = self.source_unit.is_none_or(|unit| unit == self.white);
        self.from == self.to && self.peaks().is_none() && keeps_level
    }

    /// The peaks of the source and of the target in cd/m², if highlights are to be rolled off.
    pub(crate) fn peaks(&self) -> Option<[f64; 2]> {
        let target = match self.to.curve()? {
            Curve::Srgb => self.white.into(),
            Curve::Hlg => hlg::PEAK,
            Curve::ExtendedSrgb | Curve::Pq => return None,
        };
        self.peak.map(f64::from).filter(|&source| source > target).map(|source| [source, target])
    }
}
