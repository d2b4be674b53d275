//! TGA, whose pixels of 16 bits can have one bit of alpha.
//!
//! Programs disagree on whether a set bit means opaque or transparent, so it is left out with a
//! note.

use image::ImageFormat;

use super::{Image, Note, Result, common};
use crate::pixel::Format;

/// The place in the header whose low four bits count the bits of alpha.
const DESCRIPTOR: usize = 17;

pub fn decode(bytes: &[u8]) -> Result<Image> {
    let mut image = common::any(ImageFormat::Tga, bytes)?;
    if bytes[DESCRIPTOR] & 0xf == 1 && image.format == Format::Rgb {
        let text = "its one bit of alpha was not loaded, since programs disagree on its meaning";
        image.notes.push(Note::dropping("alpha", text, bytes));
    }
    Ok(image)
}
