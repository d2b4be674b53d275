//! What the samples of a video frame mean: its matrix, its range, and where its chroma lies.

use super::{YuvFormat, macros::named};

named! {
    /// The weights of red, green and blue in luma.
    YuvMatrix, "YUV matrix" {
        /// Standard definition, and JPEG.
        Bt601 = "bt601",
        /// High definition.
        #[default]
        Bt709 = "bt709",
        /// Ultra-high definition, with non-constant luminance.
        Bt2020 = "bt2020",
    }
}

named! {
    /// Which codes stand for black and white.
    YuvRange, "YUV range" {
        /// 16 to 235 in eight bits, as most video has it.
        #[default]
        Limited = "limited",
        /// Samples use all codes.
        Full = "full",
    }
}

named! {
    /// Where a chroma sample lies across the two columns that share it. If two rows share it, it
    /// is always halfway between them.
    YuvSiting, "YUV siting" {
        /// On the left column, as in MPEG-2, H.264 and HEVC.
        #[default]
        Left = "left",
        /// Between the left column and the right one, as in JPEG.
        Center = "center",
    }
}

impl YuvMatrix {
    /// Kr, Kg and Kb.
    pub(crate) fn weights(self) -> [f64; 3] {
        let (red, blue) = match self {
            Self::Bt601 => (0.299, 0.114),
            Self::Bt709 => (0.2126, 0.0722),
            Self::Bt2020 => (0.2627, 0.0593),
        };
        [red, 1.0 - red - blue, blue]
    }
}

/// Everything that gives YUV samples their meaning.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Coding {
    pub format: YuvFormat,
    pub matrix: YuvMatrix,
    pub range: YuvRange,
    pub siting: YuvSiting,
}

impl Coding {
    /// Everyday colours land exactly halfway between two codes. Vector code adds this share of a
    /// step before it rounds, so that they go up whatever its last bit says.
    const TIE_MARGIN: f64 = 1.0 / 2048.0;

    /// For Y, Cb and Cr: the code of a value v is v × scale + offset.
    pub fn scales_and_offsets(self) -> [[f64; 2]; 3] {
        let sample = self.format.sample();
        let (step, largest) = (f64::from(1 << (sample.depth - 8)), sample.largest_code());
        let (luma, chroma) = match self.range {
            YuvRange::Limited => ([219.0 * step, 16.0 * step], 224.0 * step),
            YuvRange::Full => ([largest.into(), 0.0], largest.into()),
        };
        [luma, [chroma, 128.0 * step], [chroma, 128.0 * step]]
    }

    /// For Y, Cb and Cr: the weights of R, G, B and 1 in a sum whose whole part is the code.
    pub fn encoding_rows(self) -> [[f64; 4]; 3] {
        let (luma, levels) = (self.matrix.weights(), self.scales_and_offsets());
        let difference = |own: usize| {
            [0, 1, 2].map(|lane| (f64::from(lane == own) - luma[lane]) / (2.0 - 2.0 * luma[own]))
        };
        let rows = [luma, difference(2), difference(0)];
        std::array::from_fn(|n| {
            let ([red, green, blue], [scale, offset]) = (rows[n], levels[n]);
            [red * scale, green * scale, blue * scale, offset + 0.5 + Self::TIE_MARGIN]
        })
    }

    /// For R, G and B: the weights of Y, Cb and Cr, each as its code less its offset.
    pub fn decoding_rows(self) -> [[f64; 3]; 3] {
        let ([red, green, blue], levels) = (self.matrix.weights(), self.scales_and_offsets());
        let (to_red, to_blue) = (2.0 - 2.0 * red, 2.0 - 2.0 * blue);
        let rows = [
            [1.0, 0.0, to_red],
            [1.0, -to_blue * blue / green, -to_red * red / green],
            [1.0, to_blue, 0.0],
        ];
        rows.map(|row| std::array::from_fn(|n| row[n] / levels[n][0]))
    }
}
