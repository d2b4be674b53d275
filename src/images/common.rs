//! Loads the kinds of file for which the `image` crate loses nothing, and checks JPEG files for
//! damage that it would overlook.

use std::io::Cursor;

use image::{
    DynamicImage, ImageDecoder, ImageError, ImageFormat, ImageReader,
    codecs::{hdr::HdrDecoder, pnm::PnmDecoder, webp::WebPDecoder},
};

use super::{Flaw, Image, MAX_FILE_SIZE, Note, Result, checked_size, damaged, unsupported};

pub fn decode(format: ImageFormat, bytes: &[u8]) -> Result<Image> {
    let mut file = Cursor::new(bytes);
    let (mut image, has_more) = match format {
        ImageFormat::Jpeg => {
            let has_more = check_jpeg(bytes)?;
            (any(format, bytes)?, has_more)
        }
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

/// Checks that a JPEG file is complete and of a supported kind, and returns whether it holds
/// several pictures. The decoder reports any unsupported kind as damaged, and silently fills in a
/// file that is cut short.
fn check_jpeg(bytes: &[u8]) -> Result<bool> {
    const START_OF_SCAN: u8 = 0xda;
    const END_OF_IMAGE: [u8; 2] = [0xff, 0xd9];
    let refuse = |what| Err(unsupported(what, "baseline and progressive JPEG of 8 bits"));
    // Headers are stepped over, because a thumbnail in them has an end marker of its own.
    let (mut rest, mut has_more) = (bytes.get(2..).unwrap_or_default(), false);
    while let [0xff, marker, high, low, ref body @ ..] = *rest {
        match (marker, body) {
            (START_OF_SCAN, _) => break,
            (0xc0..=0xc2, [12, ..]) => return refuse("a JPEG of 12 bits"),
            (0xc3 | 0xc5..=0xc7, _) => return refuse("a lossless or hierarchical JPEG"),
            (0xc9..=0xcb | 0xcd..=0xcf, _) => return refuse("a JPEG with arithmetic coding"),
            (0xf7, _) => return refuse("a JPEG-LS image"),
            (0xe2, [b'M', b'P', b'F', 0, ..]) => has_more = true,
            _ => {}
        }
        let length =
            if marker == 0xff { 1 } else { 2 + usize::from(u16::from_be_bytes([high, low])) };
        rest = rest.get(length..).unwrap_or_default();
    }
    let is_whole = rest.windows(2).any(|pair| pair == END_OF_IMAGE);
    if is_whole { Ok(has_more) } else { Err(damaged("the JPEG has no end marker")) }
}
