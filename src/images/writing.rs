//! Encodes the image files for which the `image` crate's defaults would not do.

use std::io::Cursor;

use exr::prelude::{AnyChannel, AnyChannels, Encoding, FlatSamples, Image, WritableImage};
use image::{
    ColorType, ImageEncoder,
    codecs::png::{CompressionType, FilterType, PngEncoder},
};

use crate::pixel::{Error, Result, Size};

/// A PNG file, compressed for speed.
pub fn png(pixels: &[u8], size: Size, color: ColorType) -> Result<Vec<u8>> {
    let mut file = Vec::new();
    let encoder =
        PngEncoder::new_with_quality(&mut file, CompressionType::Fast, FilterType::Adaptive);
    encoder.write_image(pixels, size.width, size.height, color.into()).map_err(failed)?;
    Ok(file)
}

/// An EXR file of grey, grey and alpha, RGB or RGBA, from the samples of each channel. Grey is the
/// channel Y. ZIP is the lossless compression that every reader has, and it suits smooth depth.
pub fn exr(size: Size, channels: Vec<FlatSamples>) -> Result<Vec<u8>> {
    let names =
        [&["Y"][..], &["Y", "A"], &["R", "G", "B"], &["R", "G", "B", "A"]][channels.len() - 1];
    let channels =
        names.iter().zip(channels).map(|(&name, samples)| AnyChannel::new(name, samples));
    let image = Image::from_encoded_channels(
        (size.width as usize, size.height as usize),
        Encoding::SMALL_LOSSLESS,
        AnyChannels::sort(channels.collect()),
    );
    let mut file = Cursor::new(Vec::new());
    image.write().to_buffered(&mut file).map_err(failed)?;
    Ok(file.into_inner())
}

/// [`exr`] for the bytes of pixels that have this many floats each.
pub fn exr_of_floats(size: Size, channels: usize, pixels: &[u8]) -> Result<Vec<u8>> {
    exr(
        size,
        (0..channels)
            .map(|lane| FlatSamples::F32(floats_in(pixels, lane, channels).collect()))
            .collect(),
    )
}

/// Picks one channel out of pixels that have `channels` floats each.
pub fn floats_in(pixels: &[u8], lane: usize, channels: usize) -> impl Iterator<Item = f32> {
    pixels.as_chunks().0.iter().skip(lane).step_by(channels).map(|&float| f32::from_le_bytes(float))
}

/// The error for an encoder that has refused an image.
pub fn failed(error: impl ToString) -> Error {
    Error::Malformed(error.to_string())
}
