//! Writes Y4M.

use std::io::{self, Write};

use super::layout::{as_stored, layout_tag, rearranged};
use crate::{
    Yuv,
    pixel::{Coding, Error, Size, YuvFormat},
    plan::Regions,
    video::FrameRate,
};

/// Writes frames that have been read as [`Yuv`] to a Y4M file or pipe.
///
/// ```
/// use pixfer::{Yuv, YuvFormat, video::Y4mWriter};
///
/// let mut video = Y4mWriter::new(Vec::new(), &Yuv::new(YuvFormat::Gray), [2, 1], 60)?;
/// video.write(b"ab")?;
/// assert!(video.into_inner().ends_with(b"\nFRAME\nab"));
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Debug)]
pub struct Y4mWriter<W> {
    writer: W,
    format: YuvFormat,
    given: Regions,
    stored: Regions,
}

impl<W: Write> Y4mWriter<W> {
    /// Writes the header for frames of this kind, width and height.
    ///
    /// # Errors
    /// If the writer fails; or, as `InvalidInput`, if the size or the rate is 0 or too large.
    pub fn new(
        mut writer: W,
        yuv: &Yuv,
        size: [u32; 2],
        rate: impl Into<FrameRate>,
    ) -> io::Result<Self> {
        let Coding { format, matrix, range, siting } = yuv.coding;
        let (size @ Size { width, height }, range) =
            (Size::new(size[0], size[1]), range.to_string());
        if size.is_empty() {
            return Err(invalid(Error::value("a side of the video", 0, "at least 1")));
        }
        let [frames, seconds] = rate.into().check().map_err(invalid)?.ratio();
        let given = yuv.planes(size).map_err(invalid)?;
        let stored = Regions::of_frame(as_stored(format), size, &[]).map_err(invalid)?;
        writeln!(
            writer,
            "YUV4MPEG2 W{width} H{height} F{frames}:{seconds} C{} XCOLORRANGE={} XPIXFER={matrix},{siting}",
            layout_tag(format, siting),
            range.to_uppercase(),
        )?;
        Ok(Self { writer, format, given, stored })
    }

    /// Appends a frame that is laid out as [`Yuv::layout`] says.
    ///
    /// # Errors
    /// If the writer fails; or, as `InvalidInput`, if the frame is too short.
    pub fn write(&mut self, frame: &[u8]) -> io::Result<()> {
        let (needed, available) = (self.given.span().end, frame.len() as u64);
        if available < needed {
            return Err(invalid(Error::MemoryTooShort { needed, available }));
        }
        self.writer.write_all(b"FRAME\n")?;
        if self.given == self.stored {
            return self.writer.write_all(&frame[..needed as usize]);
        }
        let stored = (as_stored(self.format), &self.stored);
        self.writer.write_all(&rearranged(frame, (self.format, &self.given), stored))
    }

    pub(crate) fn writer(&mut self) -> &mut W {
        &mut self.writer
    }

    /// The writer, which has not been flushed.
    pub fn into_inner(self) -> W {
        self.writer
    }
}

fn invalid(error: Error) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidInput, error)
}
