//! Loads the kinds of file for which the `image` crate loses nothing.

use std::io::Cursor;

use image::{
    DynamicImage, ImageDecoder, ImageError, ImageFormat, ImageReader,
    codecs::{hdr::HdrDecoder, pnm::PnmDecoder, webp::WebPDecoder},
};

use super::{Flaw, Image, MAX_FILE_SIZE, Note, Result, checked_size, damaged};

pub fn decode(format: ImageFormat, bytes: &[u8]) -> Result<Image> {
    let mut file = Cursor::new(bytes);
    let (mut image, has_more) = match format {
        ImageFormat::WebP => {
            let decoder = WebPDecoder::new(file).map_err(explained)?;
            let is_animated = decoder.has_animation();
            (pixels(decoder)?, is_animated)
        }
        ImageFormat::Pnm => {
            let image = pixels(PnmDecoder::new(&mut file).map_err(explained)?)?;
            let rest = bytes.get(file.position() as usize..).unwrap_or_default();
            (image, rest.trim_ascii_start().starts_with(b"P"))
        }
        // Programs put their own names in the signature.
        ImageFormat::Hdr => (pixels(HdrDecoder::new_nonstrict(file).map_err(explained)?)?, false),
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
    pixels(reader.into_decoder().map_err(explained)?)
}

fn pixels(mut decoder: impl ImageDecoder) -> Result<Image> {
    let (width, height) = decoder.dimensions();
    checked_size(width, height)?;
    let orientation = decoder.orientation().map_or(1, |it| it.to_exif());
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
