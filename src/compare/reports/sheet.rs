//! A comparison as a picture: expected, actual and their difference, side by side.

use std::borrow::Cow;

use image::RgbaImage;

use super::{Comparison, Mark};
use crate::{
    Error, Format, Origin, Result, Store, Type,
    cpu::threads,
    pixel::{Size, check_memory, zeroed},
};

impl Comparison {
    /// Expected, actual and their difference side by side. In the third panel failing pixels are
    /// red, those that differ within the tolerance are yellow, those left out are blue, and the
    /// rest are dimmed. Small images are enlarged.
    ///
    /// # Errors
    /// If there is not enough memory.
    pub fn picture(&self) -> Result<RgbaImage> {
        let sheet = Sheet::new(self)?;
        let (Size { width, height }, mut pixels) = (sheet.size, zeroed(4 * sheet.size.pixels())?);
        let rows = pixels.chunks_mut(4 * width as usize).enumerate();
        threads::for_each(rows, |(y, row)| sheet.fill_row(y as u32, row.as_chunks_mut().0));
        RgbaImage::from_raw(width, height, pixels).ok_or(Error::SizeOverflow)
    }

    /// [`Self::picture`] as a PNG file, compressed for speed.
    ///
    /// # Errors
    /// As for that.
    pub fn to_png(&self) -> Result<Vec<u8>> {
        self.to_png_with(None)
    }

    /// The picture as a PNG file, which can also hold a keyword and its text.
    pub(crate) fn to_png_with(&self, text: Option<[String; 2]>) -> Result<Vec<u8>> {
        let failed = |error: png::EncodingError| Error::Malformed(error.to_string());
        let (sheet, mut file) = (self.picture()?, Vec::new());
        let mut encoder = png::Encoder::new(&mut file, sheet.width(), sheet.height());
        encoder.set_color(png::ColorType::Rgba);
        encoder.set_compression(png::Compression::Fastest);
        text.map_or(Ok(()), |[keyword, text]| encoder.add_itxt_chunk(keyword, text))
            .map_err(failed)?;
        let mut writer = encoder.write_header().map_err(failed)?;
        writer.write_image_data(&sheet).and_then(|()| writer.finish()).map_err(failed)?;
        Ok(file)
    }
}

/// The picture of a comparison, to be made row by row.
struct Sheet<'a> {
    comparison: &'a Comparison,
    /// Expected and actual in RGBA bytes.
    sides: [Cow<'a, [u8]>; 2],
    scale: u32,
    size: Size,
}

impl<'a> Sheet<'a> {
    const GAP: u32 = 8;
    const SMALLEST_PANEL: u32 = 256;

    fn new(comparison: &'a Comparison) -> Result<Self> {
        // The `image` crate panics if it has no memory for the two sides in RGBA.
        check_memory(8 * comparison.covering_size().pixels())?;
        let [expected, actual] = comparison.dumps().map(|dump| -> Result<_> {
            let layout = (dump.format, dump.ty, dump.store, dump.origin);
            Ok(
                match layout == (Format::Rgba, Type::UnsignedByte, Store::tight(), Origin::TopLeft)
                {
                    true => Cow::Borrowed(&dump.bytes[..]),
                    false => Cow::Owned(dump.picture()?.into_rgba8().into_raw()),
                },
            )
        });
        let Size { width, height } = comparison.covering_size();
        let scale = (Self::SMALLEST_PANEL / width.max(height).max(1)).max(1);
        let size = Size::new(3 * width * scale + 2 * Self::GAP, (height * scale).max(1));
        Ok(Self { comparison, sides: [expected?, actual?], scale, size })
    }

    fn fill_row(&self, y: u32, row: &mut [[u8; 4]]) {
        let (y, scale, width) =
            (y / self.scale, self.scale as usize, self.comparison.covering_size().width as usize);
        let sizes = self.comparison.dumps().map(|dump| dump.size);
        let [expected, actual] = [0, 1].map(|n| {
            let (pixels, width) = (self.sides[n].as_chunks::<4>().0, sizes[n].width as usize);
            if y < sizes[n].height { &pixels[y as usize * width..][..width] } else { &[][..] }
        });
        let mut marks = vec![Mark::Same; width];
        if y < self.comparison.covering_size().height {
            self.comparison.mark_row(y, &mut marks);
        }
        row.fill([128, 128, 128, 255]);
        let mut panels = row.chunks_mut(width * scale + Self::GAP as usize);
        let (Some(first), Some(second), Some(third)) =
            (panels.next(), panels.next(), panels.next())
        else {
            return;
        };
        first[..expected.len()].copy_from_slice(expected);
        second[..actual.len()].copy_from_slice(actual);
        for (to, [red, green, blue, _]) in third.iter_mut().zip(expected) {
            let dimmed = u32::from(red / 12 + green / 12 + blue / 12);
            *to = (dimmed * 0x01_01_01 + 0xff00_0000).to_le_bytes();
        }
        for (to, mark) in third.iter_mut().zip(marks).filter(|(_, mark)| *mark != Mark::Same) {
            *to = match mark {
                Mark::Failing => [255, 32, 32, 255],
                Mark::Tolerated => [240, 200, 0, 255],
                _ => [0, 0, 96, 255],
            };
        }
        for panel in [first, second, third].into_iter().filter(|_| scale > 1) {
            (0..width * scale).rev().for_each(|x| panel[x] = panel[x / scale]);
        }
    }
}
