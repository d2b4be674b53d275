//! Loads the kinds of file for which the `image` crate loses nothing.

use std::io::Cursor;

use image::{
    DynamicImage, ImageDecoder, ImageError, ImageFormat, ImageReader,
    codecs::{hdr::HdrDecoder, pnm::PnmDecoder, webp::WebPDecoder},
};

use super::{
    DENSEST_DEFLATE, Flaw, Image, MAX_FILE_SIZE, Note, Result, check_density, checked_size, damaged,
};
use crate::pixel::check_memory;

/// More pixels than one byte can stand for in JPEG, or under any of the run-length codes.
const DENSEST_RUNS: u64 = 1024;

pub fn decode(format: ImageFormat, bytes: &[u8]) -> Result<Image> {
    let mut file = Cursor::new(bytes);
    let (mut image, has_more) = match format {
        ImageFormat::WebP => {
            let decoder = WebPDecoder::new(file).map_err(explained)?;
            let is_animated = decoder.has_animation();
            // A lossless image of one colour takes a few bytes at any size.
            (pixels(decoder, bytes, u64::MAX)?, is_animated)
        }
        ImageFormat::Pnm => {
            let image = pixels(PnmDecoder::new(&mut file).map_err(explained)?, bytes, 8)?;
            let rest = bytes.get(file.position() as usize..).unwrap_or_default();
            (image, rest.trim_ascii_start().starts_with(b"P"))
        }
        // Programs put their own names in the signature.
        ImageFormat::Hdr => (
            pixels(HdrDecoder::new_nonstrict(file).map_err(explained)?, bytes, DENSEST_RUNS)?,
            false,
        ),
        _ => (any(format, bytes)?, false),
    };
    image.notes.extend(has_more.then(|| Note::more_frames(bytes)));
    Ok(image)
}

pub fn any(format: ImageFormat, bytes: &[u8]) -> Result<Image> {
    let mut reader = ImageReader::with_format(Cursor::new(bytes), format);
    let mut limits = image::Limits::no_limits();
    limits.max_alloc = Some(2 * MAX_FILE_SIZE);
    reader.limits(limits);
    let densest = if format == ImageFormat::Tiff { DENSEST_DEFLATE } else { DENSEST_RUNS };
    pixels(reader.into_decoder().map_err(explained)?, bytes, densest)
}

fn pixels(mut decoder: impl ImageDecoder, file: &[u8], densest: u64) -> Result<Image> {
    let (width, height) = decoder.dimensions();
    check_density(checked_size(width, height)?, file.len() as u64, densest)?;
    // The decoders have buffers of their own, up to twice the size of the image.
    check_memory(3 * decoder.total_bytes())?;
    let orientation = decoder.orientation().map_or(1, |found| found.to_exif());
    let image = DynamicImage::from_decoder(decoder).map_err(explained)?;
    Ok(Image::from(image).oriented(orientation))
}

fn explained(error: ImageError) -> Flaw {
    match error {
        ImageError::Unsupported(_) | ImageError::Limits(_) => {
            Flaw { text: format!("{error}; save it as PNG, TIFF or EXR"), source: error.into() }
        }
        _ => damaged(error),
    }
}
