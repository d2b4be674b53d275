//! PFM: `PF` or `Pf`, the size, and a scale whose sign is the byte order; then floats, bottom row
//! first.

use super::{Image, Note, Result, checked_size, damaged};
use crate::pixel::Type;

pub fn decode(bytes: &[u8]) -> Result<Image> {
    let (channels, mut rest) = (if bytes[1] == b'F' { 3 } else { 1 }, &bytes[2..]);
    let mut word = || {
        rest = rest.trim_ascii_start();
        let word = rest.split_off(..rest.iter().position(u8::is_ascii_whitespace)?)?;
        str::from_utf8(word).ok()
    };
    let mut header = || {
        Some((
            word()?.parse::<u64>().ok()?,
            word()?.parse::<u64>().ok()?,
            word()?.parse::<f32>().ok()?,
        ))
    };
    let (width, height, scale) =
        header().ok_or_else(|| damaged("its header is not three numbers"))?;
    let size = checked_size(width, height)?;

    let (row, length) = (4 * channels * width as usize, 4 * channels as u64 * size.pixels());
    // The header ends with one character of white space, or with the two of a Windows line ending.
    let ending = if rest.starts_with(b"\r\n") && rest.len() as u64 > length + 1 { 2 } else { 1 };
    let samples = rest[ending..].split_at_checked(length.try_into().unwrap_or(usize::MAX));
    let (samples, more) =
        samples.ok_or_else(|| damaged(format!("its pixels need {length} bytes")))?;
    let mut floats: Vec<u8> = samples.chunks(row).rev().flatten().copied().collect();
    if scale > 0.0 {
        floats.chunks_mut(4).for_each(<[u8]>::reverse);
    }
    let mut image = Image::with_channels(channels, Type::Float, size, floats);
    if scale.abs() != 1.0 {
        let text = format!("its scale of {} was not applied", scale.abs());
        image.notes.push(Note::dropping("scale", text, scale.abs().to_bits()));
    }
    image.notes.extend(more.trim_ascii_start().starts_with(b"P").then(|| Note::more_frames(more)));
    Ok(image)
}
