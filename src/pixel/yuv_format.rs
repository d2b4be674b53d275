//! The planar formats, as one table.
//!
//! A row lists a format's names, its planes, and how a code lies in a sample. Layouts, all routes,
//! Y4M files, the command and the sweep work from those, so a new format needs only its row.

use std::{fmt, ops::Range, str::FromStr};

use super::{Error, Result, Size, choose};

/// One plane of an image in memory.
#[derive(Clone, Debug)]
pub(crate) struct Plane {
    pub name: &'static str,
    /// Which of Y, Cb and Cr it holds, side by side.
    pub components: Range<usize>,
    /// The pixels that share one of its samples: one or two along each axis.
    pub step: Size,
}

const FULL: Size = Size::new(1, 1);
const HALF_WIDTH: Size = Size::new(2, 1);
const HALF_SIZE: Size = Size::new(2, 2);

impl Plane {
    /// The only plane of one of GL's formats.
    pub const PACKED: Self = Self { name: "", components: 0..1, step: FULL };
    const LUMA: Self = Self { name: "Y", ..Self::PACKED };
}

/// Y, then Cb, then Cr.
const fn three_planes(step: Size) -> [Plane; 3] {
    let blue = Plane { name: "Cb", components: 1..2, step };
    [Plane::LUMA, blue, Plane { name: "Cr", components: 2..3, step }]
}

/// Y, then Cb and Cr interleaved.
const fn two_planes(step: Size) -> [Plane; 2] {
    assert!(step.width == 2, "shaders/to_planes.wgsl interleaves only chroma of half the width");
    [Plane::LUMA, Plane { name: "CbCr", components: 1..3, step }]
}

/// How a code lies in a sample, which is little-endian.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Sample {
    pub bytes: u32,
    /// The bits of a code.
    pub depth: u32,
    /// The zeros below the code.
    pub shift: u32,
}

const BYTE: Sample = Sample { bytes: 1, depth: 8, shift: 0 };
const LOW_10_BITS: Sample = Sample { bytes: 2, depth: 10, shift: 0 };
const HIGH_10_BITS: Sample = Sample { bytes: 2, depth: 10, shift: 6 };

impl Sample {
    pub fn largest_code(self) -> u32 {
        (1 << self.depth) - 1
    }

    /// The code in the sample that `bytes` start with. Its other bits are ignored.
    #[inline]
    pub fn load(self, bytes: &[u8]) -> u32 {
        let high = if self.bytes == 2 { bytes[1] } else { 0 };
        u32::from(u16::from_le_bytes([bytes[0], high])) >> self.shift & self.largest_code()
    }

    /// Starts `bytes` with the sample for a code.
    #[inline]
    pub fn store(self, code: u32, bytes: &mut [u8]) {
        let length = self.bytes as usize;
        bytes[..length].copy_from_slice(&(code << self.shift).to_le_bytes()[..length]);
    }
}

struct Row {
    /// pixfer's name first, and then ffmpeg's.
    names: &'static [&'static str],
    planes: &'static [Plane],
    sample: Sample,
}

macro_rules! formats {
    ($($(#[$doc:meta])* $variant:ident: $($name:literal)|+, $planes:expr, $sample:expr;)*) => {
        /// Which planes a video frame has, and how its samples are stored.
        ///
        /// Halved sizes are rounded up, and 16-bit samples are little-endian. A format parses from
        /// its name in lower case, and from ffmpeg's name for it, such as `yuv420p`.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum YuvFormat {
            $($(#[$doc])* $variant,)*
        }

        impl YuvFormat {
            /// Every value.
            pub const ALL: &'static [Self] = &[$(Self::$variant),*];
        }

        static TABLE: &[Row] =
            &[$(Row { names: &[$($name),+], planes: &$planes, sample: $sample }),*];
    };
}

formats! {
    /// 4:2:0 in bytes: Y, then Cb and Cr interleaved, at half the width and half the height.
    #[default]
    Nv12: "nv12", two_planes(HALF_SIZE), BYTE;
    /// 4:2:0 in bytes: Y, then Cb, then Cr, at half the width and half the height.
    I420: "i420" | "yuv420p", three_planes(HALF_SIZE), BYTE;
    /// NV12 in 16-bit samples, with 10 bits at the top of each.
    P010: "p010" | "p010le", two_planes(HALF_SIZE), HIGH_10_BITS;
    /// 4:2:2 in bytes: Y, then Cb, then Cr, at half the width.
    I422: "i422" | "yuv422p", three_planes(HALF_WIDTH), BYTE;
    /// 4:4:4 in bytes: Y, then Cb, then Cr, all of one size.
    I444: "i444" | "yuv444p", three_planes(FULL), BYTE;
    /// Y alone, in bytes.
    Gray: "gray" | "gray8" | "grey", [Plane::LUMA], BYTE;
    /// I420 in 16-bit samples, with 10 bits at the bottom of each.
    I420P10: "i420p10" | "yuv420p10le" | "yuv420p10", three_planes(HALF_SIZE), LOW_10_BITS;
    /// I422 in 16-bit samples, with 10 bits at the bottom of each.
    I422P10: "i422p10" | "yuv422p10le" | "yuv422p10", three_planes(HALF_WIDTH), LOW_10_BITS;
    /// I444 in 16-bit samples, with 10 bits at the bottom of each.
    I444P10: "i444p10" | "yuv444p10le" | "yuv444p10", three_planes(FULL), LOW_10_BITS;
    /// Y alone in 16-bit samples, with 10 bits at the bottom of each.
    Gray10: "gray10" | "gray10le" | "grey10", [Plane::LUMA], LOW_10_BITS;
}

impl YuvFormat {
    pub(crate) fn planes(self) -> &'static [Plane] {
        TABLE[self as usize].planes
    }

    pub(crate) fn sample(self) -> Sample {
        TABLE[self as usize].sample
    }

    /// The pixels that share a sample of Cb and of Cr. `None` for grey.
    pub(crate) fn chroma_step(self) -> Option<Size> {
        self.planes().get(1).map(|plane| plane.step)
    }

    /// The smallest area that shares no sample with its neighbours.
    pub(crate) fn block(self) -> Size {
        self.chroma_step().unwrap_or(FULL)
    }

    /// Whether Cb and Cr are side by side in one plane.
    pub(crate) fn is_interleaved(self) -> bool {
        self.planes().iter().any(|plane| plane.components.len() > 1)
    }

    /// The bits that a pixel takes, averaged over a block.
    pub(crate) fn bits_per_pixel(self) -> u32 {
        let of_plane = |plane: &Plane| {
            8 * self.sample().bytes * plane.components.len() as u32 / plane.step.pixels() as u32
        };
        self.planes().iter().map(of_plane).sum()
    }
}

impl FromStr for YuvFormat {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let names =
            |&format: &Self| TABLE[format as usize].names.iter().map(move |&name| (name, format));
        choose("YUV format", text, Self::ALL.iter().flat_map(names))
    }
}

impl fmt::Display for YuvFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(TABLE[*self as usize].names[0])
    }
}
