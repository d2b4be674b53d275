//! The size and strides of an image in client memory.

use super::{Encoding, Region};
use crate::pixel::{Error, Extent, Format, Result, SignedRule, Store, Type};

/// Where the pixels of an image lie in memory. Made by [`Store::layout`] and
/// [`Read::layout`](crate::Read::layout).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    extent: Extent,
    pixel_bits: u32,
    first_bit: u64,
    /// Bytes from one row, image and volume to the next.
    strides: [u64; 3],
    size: u64,
}

impl Store {
    /// The layout of an image under these modes.
    ///
    /// # Errors
    /// If GL forbids this combination of format, type and modes, or the image would not fit in
    /// any memory.
    pub fn layout(&self, format: Format, ty: Type, extent: impl Into<Extent>) -> Result<Layout> {
        let encoding = Encoding::new(format, ty, self, SignedRule::default())?;
        Layout::new(&encoding, self, extent.into())
    }
}

impl Layout {
    /// Leaves room to count bits, plus a buffer offset, in 64 bits.
    const MAX_SIZE: u128 = 1 << 60;

    pub(crate) fn new(encoding: &Encoding, store: &Store, extent: Extent) -> Result<Self> {
        let [width, height, depth, volumes] = extent.sizes;
        if encoding.subsampled.is_some() {
            let counts = [
                ("width", width),
                ("row length", store.row_length),
                ("pixel skip", store.skip_pixels),
            ];
            if let Some(&(what, value)) = counts.iter().find(|(_, count)| count % 2 == 1) {
                return Err(Error::SubsampledOdd { what, value });
            }
        }
        // Saturating in 128 bits: a stride that is never stepped over may be as large as it likes.
        let or = |mode: u32, size: u32| u128::from(if mode > 0 { mode } else { size });
        let pixel = u128::from(encoding.bits);
        let alignment = 8 * u128::from(store.alignment.bytes());
        let row = (or(store.row_length, width) * pixel).next_multiple_of(alignment);
        let image = row * or(store.image_height, height);
        let volume = image.saturating_mul(or(store.image_depth, depth));
        let bit_of = |counts: [u32; 4]| {
            let steps = counts.into_iter().zip([pixel, row, image, volume]);
            steps.fold(0_u128, |bit, (n, step)| bit.saturating_add(step.saturating_mul(n.into())))
        };

        let (mut first_bit, mut size) = (0, 0);
        if !extent.is_empty() {
            let skip_images = if extent.dimensions >= 3 { store.skip_images } else { 0 };
            let skip_volumes = if extent.dimensions >= 4 { store.skip_volumes } else { 0 };
            first_bit = bit_of([store.skip_pixels, store.skip_rows, skip_images, skip_volumes]);
            let end = first_bit.saturating_add(bit_of([width, height - 1, depth - 1, volumes - 1]));
            size = end.div_ceil(8);
        }
        if size > Self::MAX_SIZE {
            return Err(Error::SizeOverflow);
        }
        Ok(Self {
            extent,
            pixel_bits: encoding.bits,
            first_bit: first_bit as u64,
            strides: [row, image, volume].map(|bits| (bits / 8).try_into().unwrap_or(u64::MAX)),
            size: size as u64,
        })
    }

    /// Bytes needed: up to the end of the last pixel, with no padding after the last row.
    pub fn size(&self) -> u64 {
        self.size
    }

    /// The image's size in pixels.
    pub fn extent(&self) -> Extent {
        self.extent
    }

    /// Pixels in a row.
    pub fn width(&self) -> u32 {
        self.extent.sizes[0]
    }

    /// Rows in an image.
    pub fn height(&self) -> u32 {
        self.extent.sizes[1]
    }

    /// Bits in a pixel.
    pub fn pixel_bits(&self) -> u32 {
        self.pixel_bits
    }

    /// The byte in which the first pixel starts, after the skips.
    pub fn offset(&self) -> u64 {
        self.first_bit / 8
    }

    /// Bytes from one row to the next.
    pub fn row_stride(&self) -> u64 {
        self.strides[0]
    }

    /// Bytes from one image to the next.
    pub fn image_stride(&self) -> u64 {
        self.strides[1]
    }

    /// Bytes from one volume to the next.
    pub fn volume_stride(&self) -> u64 {
        self.strides[2]
    }

    /// Checks that the image fits in `length` bytes when it starts at `offset`.
    pub(crate) fn check_fits(&self, offset: u64, length: u64) -> Result<()> {
        let needed = offset.saturating_add(self.size);
        if self.size > 0 && needed > length {
            return Err(Error::MemoryTooShort { needed, available: length });
        }
        Ok(())
    }

    /// The 2D image at `[image, volume]`, in memory that passed [`Self::check_fits`].
    pub(crate) fn slice(&self, offset: u64, [image, volume]: [u32; 2]) -> Region {
        let start = if self.size == 0 { 0 } else { offset }
            + u64::from(image) * self.image_stride()
            + u64::from(volume) * self.volume_stride();
        Region {
            first_bit: self.first_bit + 8 * start,
            stride_bits: 8 * self.row_stride(),
            pixel_bits: self.pixel_bits,
            size: self.extent.image(),
        }
    }

    /// The first, or only, 2D image.
    pub(crate) fn region(&self) -> Region {
        self.slice(0, [0, 0])
    }
}
