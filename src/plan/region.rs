//! Describes where the rows of one 2D image lie in memory, and copies between two such places.
//! Offsets are in bits, so that bitmaps need no special case.
//!
//! ```text
//!  first_bit
//!  v
//!  [ row 0 ......... ] padding
//!  [ row 1 ......... ] padding      stride_bits from each row to the next;
//!  [ row 2 ......... ]              it may be less than a row, and then later rows win
//! ```
//!
//! Positions count bits so that bitmaps need no arithmetic of their own.

use std::ops::Range;

use super::Encoding;
use crate::pixel::{Area, Point, Size};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Region {
    pub first_bit: u64,
    /// The distance from one row to the next, which is always a whole number of bytes.
    pub stride_bits: u64,
    pub pixel_bits: u32,
    pub size: Size,
}

impl Region {
    /// An image at the start of its memory, with rows padded to `alignment` bytes.
    pub fn padded(pixel_bits: u32, size: Size, alignment: u32) -> Self {
        let row_bits = u64::from(pixel_bits) * u64::from(size.width);
        let stride_bits = row_bits.next_multiple_of(8 * u64::from(alignment));
        Self { first_bit: 0, stride_bits, pixel_bits, size }
    }

    pub fn tight(pixel_bits: u32, size: Size) -> Self {
        Self::padded(pixel_bits, size, 1)
    }

    /// Rows padded as copies between buffers and textures need them.
    pub fn for_copy(pixel_bits: u32, size: Size) -> Self {
        Self::padded(pixel_bits, size, wgpu::COPY_BYTES_PER_ROW_ALIGNMENT)
    }

    #[inline]
    pub fn bit_of(&self, x: u32, y: u32) -> u64 {
        self.first_bit + u64::from(y) * self.stride_bits + u64::from(x) * u64::from(self.pixel_bits)
    }

    pub fn row_bits(&self) -> u64 {
        u64::from(self.size.width) * u64::from(self.pixel_bits)
    }

    pub fn stride(&self) -> u64 {
        self.stride_bits / 8
    }

    /// The bytes that hold some bit of row `y`.
    #[inline]
    pub fn row(&self, y: u32) -> Range<usize> {
        (self.bit_of(0, y) / 8) as usize..self.bit_of(self.size.width, y).div_ceil(8) as usize
    }

    /// The bytes from the first pixel to the last.
    pub fn span(&self) -> Range<u64> {
        if self.size.is_empty() {
            return 0..0;
        }
        self.first_bit / 8..self.bit_of(self.size.width, self.size.height - 1).div_ceil(8)
    }

    pub fn span_len(&self) -> u64 {
        let span = self.span();
        span.end - span.start
    }

    /// Whether no two rows share a byte.
    pub fn rows_are_disjoint(&self) -> bool {
        self.size.height < 2 || self.stride_bits >= self.first_bit % 8 + self.row_bits()
    }

    pub fn crop(&self, area: Area) -> Self {
        if area.size.is_empty() {
            return Self { size: area.size, ..*self };
        }
        Self { first_bit: self.bit_of(area.corner.x, area.corner.y), size: area.size, ..*self }
    }

    /// The same pixels, addressed from `byte` of the same memory.
    pub fn relative_to(&self, byte: u64) -> Self {
        Self { first_bit: self.first_bit - 8 * byte, ..*self }
    }

    /// The same layout, starting in the first byte of some other memory.
    pub fn at_start(&self) -> Self {
        self.relative_to(self.first_bit / 8)
    }

    /// The same pixels at the start of some other memory, with each row on 16 bytes, where kernels
    /// load and store fastest.
    pub fn aligned(&self) -> Self {
        let first_bit = self.first_bit % 8;
        Self {
            first_bit,
            stride_bits: (first_bit + self.row_bits()).next_multiple_of(128),
            ..*self
        }
    }

    /// Copies the bits that `encoding` covers to the same pixels of another region. Both regions
    /// must start at the same bit of a byte.
    pub fn copy(&self, encoding: &Encoding, from: &[u8], to: &mut [u8], to_region: &Self) {
        let is_whole = !encoding.is_partial() && self.pixel_bits > 1;
        let coverage = encoding.coverage().to_le_bytes();
        let pixels = self.first_bit % 8..self.first_bit % 8 + self.row_bits();
        let mask_of = |byte: usize| match self.pixel_bits {
            1 => {
                let is_pixel = |bit: &u64| pixels.contains(&(8 * byte as u64 + bit));
                let mask = (0..8).filter(is_pixel).fold(0_u8, |mask, bit| mask | 1 << bit);
                if encoding.msb_first { mask.reverse_bits() } else { mask }
            }
            _ => coverage[byte % encoding.bytes()],
        };
        let masks: Vec<u8> =
            if is_whole { Vec::new() } else { (0..self.row(0).len()).map(mask_of).collect() };
        // `from` may be mapped memory that is not cached, so it is only ever read in whole rows.
        let mut row = Vec::new();
        for y in 0..self.size.height {
            let (from, to) = (&from[self.row(y)], &mut to[to_region.row(y)]);
            if is_whole {
                to.copy_from_slice(from);
                continue;
            }
            from.clone_into(&mut row);
            for ((to, from), mask) in to.iter_mut().zip(&row).zip(&masks) {
                *to = *to & !mask | from & mask;
            }
        }
    }
}

/// Part of a source image in host memory.
#[derive(Clone, Copy)]
pub(crate) struct Window<'a> {
    pub bytes: &'a [u8],
    pub region: Region,
    /// Which pixel of the image the region starts with.
    pub corner: Point,
    /// The Cb and Cr of a video frame that has them. The other fields then describe all of its Y.
    pub chroma: Option<[(&'a [u8], Region); 2]>,
}

impl<'a> Window<'a> {
    pub fn whole(bytes: &'a [u8], region: Region) -> Self {
        Self::new(bytes, region, Point::default())
    }

    pub fn new(bytes: &'a [u8], region: Region, corner: Point) -> Self {
        Self { bytes, region, corner, chroma: None }
    }

    /// The first bit of a pixel of the image.
    #[inline]
    pub fn bit_of(&self, x: u32, y: u32) -> u64 {
        self.region.bit_of(x - self.corner.x, y - self.corner.y)
    }

    /// The bytes of some pixels in one row of the image.
    #[inline]
    pub fn row(&self, columns: Range<u32>, y: u32) -> &'a [u8] {
        let byte_of = |x| (self.bit_of(x, y) / 8) as usize;
        &self.bytes[byte_of(columns.start)..byte_of(columns.end)]
    }
}
