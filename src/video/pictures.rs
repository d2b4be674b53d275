//! Numbered pictures: a lossless file for each frame.

use std::{
    io::{self, Cursor, Write},
    path::PathBuf,
};

use image::{ColorType, ImageFormat};

use super::numbering::Numbering;
use crate::{
    files::{self, Temporary},
    images::writing,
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
            ImageFormat::Png => writing::png(frame, self.size, self.color),
            ImageFormat::OpenExr => {
                writing::exr_of_floats(self.size, self.color.channel_count().into(), frame)
            }
            format => {
                let (mut file, Size { width, height }) = (Cursor::new(Vec::new()), self.size);
                image::write_buffer_with_format(&mut file, frame, width, height, self.color, format)
                    .map(|()| file.into_inner())
                    .map_err(writing::failed)
            }
        };
        let file = file.map_err(io::Error::other)?;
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
