//! Numbered pictures: a lossless file for each frame.

use std::{
    io::{self, Cursor, Write},
    path::PathBuf,
};

use image::{
    ColorType, ImageEncoder, ImageFormat,
    codecs::png::{CompressionType, FilterType, PngEncoder},
};

use super::numbering::Numbering;
use crate::{
    files::{self, Temporary},
    pixel::Size,
};

#[derive(Debug)]
pub(super) struct PictureWriter {
    pub pattern: PathBuf,
    pub format: ImageFormat,
    pub color: ColorType,
    pub size: Size,
    pub frames: u64,
}

impl PictureWriter {
    /// Writes a frame so many times. Each file appears whole.
    pub fn write(&mut self, frame: &[u8], times: u64) -> io::Result<()> {
        let file = match self.format {
            ImageFormat::Png => png(frame, self.size, self.color)?,
            format => {
                let (mut file, Size { width, height }) = (Cursor::new(Vec::new()), self.size);
                image::write_buffer_with_format(
                    &mut file, frame, width, height, self.color, format,
                )
                .map_err(io::Error::other)?;
                file.into_inner()
            }
        };
        let numbering = Numbering::of(&self.pattern).ok_or(io::ErrorKind::InvalidFilename)?;
        for _ in 0..times {
            let (mut opened, temporary) = Temporary::file_beside(&self.pattern)?;
            opened.write_all(&file)?;
            drop(opened);
            files::put_in_place(temporary.path(), &numbering.file(self.frames))?;
            self.frames += 1;
        }
        Ok(())
    }
}

/// A PNG file, compressed for speed.
pub(super) fn png(pixels: &[u8], size: Size, color: ColorType) -> io::Result<Vec<u8>> {
    let mut file = Vec::new();
    let encoder =
        PngEncoder::new_with_quality(&mut file, CompressionType::Fast, FilterType::Adaptive);
    encoder.write_image(pixels, size.width, size.height, color.into()).map_err(io::Error::other)?;
    Ok(file)
}
