//! Image files, within limits and with nothing lost.

use std::{io::Cursor, path::Path};

use image::{DynamicImage, ImageDecoder, ImageFormat, ImageReader};

use super::Dump;
use crate::{Error, Result, Type, files, pixel::Packing};

/// The most pixels in an image file or raw dump: 16384x16384.
pub const MAX_IMAGE_PIXELS: u64 = 1 << 28;

/// That many pixels of four floats, and room for headers and padding.
pub(super) const MAX_FILE_SIZE: u64 = 17 * MAX_IMAGE_PIXELS;

/// Loads an image file, whatever its name says that it is. The library reads PNG, and whatever
/// else the `image` crate was built with.
///
/// # Errors
/// [`Error::File`] if it is missing, damaged or cut short, or has more than [`MAX_IMAGE_PIXELS`],
/// which is found out before any are decoded.
pub fn load_image(path: impl AsRef<Path>) -> Result<DynamicImage> {
    let path = path.as_ref();
    let bytes = files::read(path, MAX_FILE_SIZE)?;
    decode(&bytes).map_err(|cause| Error::file(path, cause.to_string().replace('\n', " ").trim()))
}

fn decode(bytes: &[u8]) -> Result<DynamicImage, Box<dyn std::error::Error>> {
    let kind = image::guess_format(bytes).map_err(|_| "it is not an image file of a known kind")?;
    let damaged = |error| match error {
        image::ImageError::Unsupported(_) => error.to_string(),
        _ => format!("the image is damaged or cut short ({error})"),
    };
    let mut reader = ImageReader::with_format(Cursor::new(bytes), kind);
    let mut limits = image::Limits::no_limits();
    limits.max_alloc = Some(2 * MAX_FILE_SIZE);
    reader.limits(limits);
    let decoder = reader.into_decoder().map_err(damaged)?;
    let (width, height) = decoder.dimensions();
    Error::check_limit(
        "the number of pixels",
        u64::from(width) * u64::from(height),
        MAX_IMAGE_PIXELS,
    )?;
    if kind == ImageFormat::Jpeg && !jpeg_is_whole(bytes) {
        return Err("the image is damaged or cut short (the JPEG has no end marker)".into());
    }
    Ok(DynamicImage::from_decoder(decoder).map_err(damaged)?)
}

/// The decoder fills in what a JPEG lacks, without a word. Headers are stepped over because a
/// thumbnail in them has an end marker of its own.
fn jpeg_is_whole(bytes: &[u8]) -> bool {
    const START_OF_SCAN: u8 = 0xda;
    const END_OF_IMAGE: [u8; 2] = [0xff, 0xd9];
    let mut rest = bytes.get(2..).unwrap_or_default();
    while let [0xff, marker, high, low, ..] = *rest {
        let length = match marker {
            START_OF_SCAN => break,
            0xff => 1,
            _ => 2 + usize::from(u16::from_be_bytes([high, low])),
        };
        rest = rest.get(length..).unwrap_or_default();
    }
    rest.windows(2).any(|pair| pair == END_OF_IMAGE)
}

/// A file that loads back as the same values.
pub(super) fn encode(dump: &Dump, kind: ImageFormat) -> Result<Vec<u8>> {
    let view = dump.view()?;
    let is_plain =
        matches!(dump.ty.packing(), Packing::Plain) && view.encoding.subsampled.is_none();
    let is_exact = is_plain && matches!(dump.ty, Type::UnsignedByte | Type::UnsignedShort);
    if kind != ImageFormat::Png || !is_exact {
        return Err(Error::Unsupported(
            "of image files only PNG is written, and it holds only unsigned bytes and shorts \
             exactly; choose a name that ends in .raw",
        ));
    }
    png(&dump.picture()?)
}

pub(super) fn png(picture: &DynamicImage) -> Result<Vec<u8>> {
    let mut file = Cursor::new(Vec::new());
    picture
        .write_to(&mut file, ImageFormat::Png)
        .map_err(|error| Error::Malformed(error.to_string()))?;
    Ok(file.into_inner())
}
