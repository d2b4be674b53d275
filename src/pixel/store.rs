//! `glPixelStore`: how an image lies in memory.

use super::{Error, Result, gl_table, setters};

/// The boundary that each row starts on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Alignment {
    /// No padding.
    One = 1,
    /// Even addresses.
    Two = 2,
    /// Four bytes, GL's default.
    #[default]
    Four = 4,
    /// Eight bytes.
    Eight = 8,
}

impl Alignment {
    /// Every value, ascending.
    pub const ALL: &'static [Self] = &[Self::One, Self::Two, Self::Four, Self::Eight];

    /// The alignment in bytes.
    pub const fn bytes(self) -> u32 {
        self as u32
    }
}

impl TryFrom<i32> for Alignment {
    type Error = Error;

    fn try_from(bytes: i32) -> Result<Self> {
        let found = Self::ALL.iter().find(|known| **known as i32 == bytes);
        found.copied().ok_or_else(|| Error::value("alignment", bytes, "1, 2, 4 or 8"))
    }
}

gl_table! {
    /// SGIX_subsample. With U, V, W the format's first three components, a pair of pixels is
    /// stored as U0 V0 W0 V1 (`Rate2424`) or V0 U0 V1 W0 (`Rate4242`); `Rate4444` is off.
    Subsample, "subsample rate", Option<[u32; 2]> {
        Rate4444 = PIXEL_SUBSAMPLE_4444_SGIX => None,
        Rate2424 = PIXEL_SUBSAMPLE_2424_SGIX => Some([0, 1]),
        Rate4242 = PIXEL_SUBSAMPLE_4242_SGIX => Some([1, 0]),
    }
}

impl Subsample {
    /// Which of a pixel's two elements holds the half-rate and which the full-rate component.
    pub(crate) fn elements(self) -> Option<[u32; 2]> {
        self.row()
    }
}

gl_table! {
    /// What the second pixel of a subsampled pair gets for U and W when it is unpacked: the first
    /// pixel's values, or zero. Packing always decimates.
    Resample, "resample mode" {
        Replicate = RESAMPLE_REPLICATE_SGIX,
        ZeroFill = RESAMPLE_ZERO_FILL_SGIX,
    }
}

/// The pack or unpack modes of `glPixelStore`, starting from GL's defaults.
///
/// ```
/// use pixfer::{Alignment, Format, Store, Type};
///
/// let store = Store::new().alignment(Alignment::Eight).skip_rows(1);
/// let layout = store.layout(Format::Rgb, Type::UnsignedByte, [3, 2])?;
/// assert_eq!((layout.offset(), layout.row_stride(), layout.size()), (16, 16, 41));
/// # Ok::<(), pixfer::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[must_use]
#[doc(alias("glPixelStore", "GL_PACK_ALIGNMENT", "GL_UNPACK_ALIGNMENT"))]
pub struct Store {
    pub(crate) swap_bytes: bool,
    pub(crate) lsb_first: bool,
    pub(crate) invert: bool,
    pub(crate) alignment: Alignment,
    pub(crate) row_length: u32,
    pub(crate) image_height: u32,
    pub(crate) image_depth: u32,
    pub(crate) skip_pixels: u32,
    pub(crate) skip_rows: u32,
    pub(crate) skip_images: u32,
    pub(crate) skip_volumes: u32,
    pub(crate) subsample: Subsample,
    pub(crate) resample: Resample,
}

impl Default for Store {
    fn default() -> Self {
        Self::new()
    }
}

impl Store {
    /// GL's defaults. Note that they pad rows to four bytes.
    pub const fn new() -> Self {
        Self {
            swap_bytes: false,
            lsb_first: false,
            invert: false,
            alignment: Alignment::Four,
            row_length: 0,
            image_height: 0,
            image_depth: 0,
            skip_pixels: 0,
            skip_rows: 0,
            skip_images: 0,
            skip_volumes: 0,
            subsample: Subsample::Rate4444,
            resample: Resample::Replicate,
        }
    }

    /// Rows with no padding, as image files and video encoders have them.
    pub const fn tight() -> Self {
        Self { alignment: Alignment::One, ..Self::new() }
    }

    setters! {
        /// SWAP_BYTES: elements are big-endian.
        swap_bytes: bool,
        /// LSB_FIRST: the first pixel in each byte of a bitmap is its least significant bit.
        lsb_first: bool,
        /// PACK_INVERT_MESA, PACK_REVERSE_ROW_ORDER_ANGLE and UNPACK_FLIP_Y_WEBGL: the rows of
        /// each image are in reverse order.
        invert: bool,
        /// ALIGNMENT: the boundary that each row starts on.
        alignment: Alignment,
        /// ROW_LENGTH: pixels from one row to the next; 0 means the width.
        row_length: u32,
        /// IMAGE_HEIGHT: rows from one image to the next; 0 means the height.
        image_height: u32,
        /// IMAGE_DEPTH_SGIS: images from one volume to the next; 0 means the depth.
        image_depth: u32,
        /// SKIP_PIXELS: pixels before the first of each row.
        skip_pixels: u32,
        /// SKIP_ROWS: rows before the first of each image.
        skip_rows: u32,
        /// SKIP_IMAGES: images before the first, in 3D and 4D transfers.
        skip_images: u32,
        /// SKIP_VOLUMES_SGIS: volumes before the first, in 4D transfers.
        skip_volumes: u32,
        /// SUBSAMPLE_RATE_SGIX: 4:2:2 storage.
        subsample: Subsample,
        /// UNPACK_RESAMPLE_SGIX: how subsampled pairs are expanded.
        resample: Resample,
    }
}
