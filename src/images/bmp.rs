//! BMP, whose pixels of 16 and 32 bits can have bits that the header gives to no channel.
//!
//! Some programs keep alpha there and others leave rubbish, so those bits are left out with a note.

use image::ImageFormat;

use super::{Image, Note, Result, common};
use crate::pixel::Format;

/// Where the headers have each of these, in bytes from the start of the file.
const PIXEL_OFFSET: usize = 10;
const HEADER_SIZE: usize = 14;
const PIXEL_BITS: usize = 28;
const COMPRESSION: usize = 30;
const COLOR_MASKS: [usize; 3] = [54, 58, 62];

/// The oldest header has no pixels with spare bits, and other places for its fields.
const CORE_HEADER_SIZE: u32 = 12;
const UNCOMPRESSED: u32 = 0;
const BIT_FIELDS: u32 = 3;

pub fn decode(bytes: &[u8]) -> Result<Image> {
    let mut image = common::any(ImageFormat::Bmp, bytes)?;
    if image.format == Format::Rgb {
        image.notes.extend(note_on_spare_bits(bytes, &image));
    }
    Ok(image)
}

fn note_on_spare_bits(bytes: &[u8], image: &Image) -> Option<Note> {
    let little_endian =
        |bytes: &[u8]| bytes.iter().rfold(0, |word, &byte| word << 8 | u32::from(byte));
    let field = |at: usize, length: usize| bytes.get(at..at + length).map(little_endian);
    let bits = field(PIXEL_BITS, 2).filter(|_| field(HEADER_SIZE, 4) != Some(CORE_HEADER_SIZE))?;
    let used = match (bits, field(COMPRESSION, 4)?) {
        (16, UNCOMPRESSED) => 0x7fff,
        (32, UNCOMPRESSED) => 0xff_ffff,
        (16 | 32, BIT_FIELDS) => {
            COLOR_MASKS.iter().try_fold(0, |all, &at| Some(all | field(at, 4)?))?
        }
        _ => return None,
    };
    let (mask, pixel_bytes) = (!used & u32::MAX >> (32 - bits), bits as usize / 8);
    let row_bytes = pixel_bytes * image.size.width as usize;
    let rows = bytes.get(field(PIXEL_OFFSET, 4)? as usize..)?.chunks(row_bytes.next_multiple_of(4));
    let pixels = rows
        .take(image.size.height as usize)
        .flat_map(|row| row.chunks(pixel_bytes).take(image.size.width as usize));
    let spare: Vec<u32> = pixels.map(|pixel| little_endian(pixel) & mask).collect();
    if spare.iter().all(|&bits| bits == mask) {
        // Read as alpha, these bits would make the image opaque, which it is without them too.
        None
    } else if spare.iter().all(|&bits| bits == 0) {
        Some(Note::new(
            "padding",
            "the spare bits of its pixels are all 0, and were not taken for alpha",
        ))
    } else {
        let text = "its alpha was not loaded, since its header does not declare any";
        Some(Note::dropping("alpha", text, spare))
    }
}
