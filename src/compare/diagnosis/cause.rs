//! The classic mistakes of rendering and readback code that a comparison can name.

use std::fmt;

/// A mistake that turns the expected pixels into the actual ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cause {
    /// The rows are in the opposite order.
    FlippedRows,
    /// Red and blue have changed places.
    RedBlueSwapped,
    /// The actual rows are really this many bytes apart.
    RowStride(u64),
    /// The bytes of each element, or of each 4-byte pixel, are reversed.
    SwappedBytes,
    /// sRGB encoding was applied once too often.
    SrgbTwice,
    /// sRGB encoding is missing.
    SrgbMissing,
    /// The actual colours are multiplied by alpha.
    Premultiplied,
    /// The expected colours are multiplied by alpha, and the actual ones are not.
    NotPremultiplied,
    /// The whole picture has moved by a pixel or two.
    #[non_exhaustive]
    Shifted {
        /// Columns to the right; below 0, to the left.
        right: i32,
        /// Rows down; below 0, up.
        down: i32,
    },
    /// Every colour is multiplied by the same factor.
    #[non_exhaustive]
    Gain {
        /// The factor, times a million.
        millionths: u32,
        /// Whether it multiplies the light that sRGB codes stand for, and not the codes.
        in_linear_light: bool,
    },
    /// Every actual pixel has the same value.
    EmptyFrame,
    /// Every expected pixel is zero.
    EmptyGolden,
}

impl Cause {
    /// A fixed name for programs, such as `flipped-rows`.
    pub fn id(&self) -> &'static str {
        self.texts().0
    }

    fn texts(self) -> (&'static str, &'static str) {
        match self {
            Self::FlippedRows => {
                ("flipped-rows", "the rows are flipped (GL's first row is the bottom one)")
            }
            Self::RedBlueSwapped => {
                ("red-blue-swapped", "red and blue are swapped (RGBA against BGRA)")
            }
            Self::RowStride(_) => ("row-stride", "the row stride is wrong"),
            Self::SwappedBytes => {
                ("swapped-bytes", "the bytes are swapped (big- against little-endian)")
            }
            Self::SrgbTwice => ("srgb-twice", "sRGB encoding was applied twice"),
            Self::SrgbMissing => ("srgb-missing", "sRGB encoding was not applied"),
            Self::Premultiplied => {
                ("premultiplied-alpha", "the actual colours have premultiplied alpha")
            }
            Self::NotPremultiplied => {
                ("not-premultiplied", "only the expected colours have premultiplied alpha")
            }
            Self::Shifted { .. } => ("shifted", "the picture is shifted"),
            Self::Gain { .. } => ("gain", "there is a uniform gain"),
            Self::EmptyFrame => (
                "empty-frame",
                "the actual frame is empty, with one value in every pixel (was the work submitted?)",
            ),
            Self::EmptyGolden => {
                ("empty-golden", "the expected image is empty, with zero in every pixel")
            }
        }
    }
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.texts().1)?;
        match self {
            Self::RowStride(bytes) => write!(f, ": the actual rows are {bytes} bytes apart"),
            Self::Shifted { right, down } => {
                let moves = [(*right, "left", "right"), (*down, "up", "down")]
                    .into_iter()
                    .filter(|(by, ..)| *by != 0);
                let words = moves.map(|(by, back, forth)| {
                    let pixels = if by.abs() == 1 { "pixel" } else { "pixels" };
                    format!("{} {pixels} {}", by.abs(), if by < 0 { back } else { forth })
                });
                write!(f, " by {}", words.collect::<Vec<_>>().join(" and "))
            }
            Self::Gain { millionths, in_linear_light } => {
                let light = if *in_linear_light { ", in linear light" } else { "" };
                write!(
                    f,
                    ": the actual values are {:.3} times the expected ones{light}",
                    f64::from(*millionths) / 1e6
                )
            }
            _ => Ok(()),
        }
    }
}
