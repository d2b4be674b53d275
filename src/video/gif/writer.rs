//! Writes the frames of a GIF, and keeps its time.

use std::{fmt, io, path::Path};

use gif::{DisposalMethod, Encoder, Frame, Repeat};

use super::canvas::{Canvas, Patch};
use crate::{
    pixel::{Error, Size},
    video::{FrameRate, growing::GrowingFile},
};

/// The byte that ends a GIF file.
const TRAILER: &[u8] = b";";

/// A GIF counts in hundredths of a second.
const TICKS_A_SECOND: u64 = 100;

/// Players show a frame with a shorter delay for a whole tenth of a second.
const SHORTEST_DELAY: u64 = 2;

pub(crate) struct GifWriter {
    file: GrowingFile,
    encoder: Encoder<Vec<u8>>,
    canvas: Canvas,
    rate: FrameRate,
    /// The latest frame and its delay. It waits, because the next may need it to clear some pixels.
    pending: Option<(Patch, u64)>,
    /// How many frames it was given, and how many of those it left out to keep the time.
    given: u64,
    pub left_out: u64,
    /// The length of the frames so far.
    ticks: u64,
}

impl GifWriter {
    pub fn check(size: Size, rate: FrameRate) -> crate::Result<()> {
        Error::check_limit(
            "a side of the GIF",
            size.width.max(size.height).into(),
            u16::MAX.into(),
        )?;
        let longest = u64::from(u16::MAX) - SHORTEST_DELAY;
        Error::check_limit(
            "a frame of the GIF, in hundredths of a second,",
            rate.ticks_before(1, TICKS_A_SECOND),
            longest,
        )
    }

    /// The size and the rate must have passed [`Self::check`].
    pub fn create(path: &Path, size: Size, rate: FrameRate) -> io::Result<Self> {
        let mut encoder = Encoder::new(Vec::new(), size.width as u16, size.height as u16, &[])
            .map_err(io::Error::other)?;
        encoder.set_repeat(Repeat::Infinite).map_err(io::Error::other)?;
        let (file, canvas) = (GrowingFile::create(path, TRAILER)?, Canvas::new(size));
        Ok(Self { file, encoder, canvas, rate, pending: None, given: 0, left_out: 0, ticks: 0 })
    }

    pub fn write(&mut self, frame: &[u8]) -> io::Result<()> {
        self.given += 1;
        let due = self.ticks_due();
        if due < SHORTEST_DELAY && self.pending.is_some() {
            self.left_out += 1;
            return Ok(());
        }
        // Equal delays look smoother than a mix of short and long ones.
        let is_too_fast = self.rate.ticks_before(TICKS_A_SECOND, TICKS_A_SECOND)
            < TICKS_A_SECOND * SHORTEST_DELAY;
        let delay = if is_too_fast { SHORTEST_DELAY } else { due.max(SHORTEST_DELAY) };
        let patch = self.canvas.draw(frame, self.pending.as_mut().map(|(patch, _)| patch))?;
        self.ticks += delay;
        self.pending
            .replace((patch, delay))
            .map_or(Ok(()), |(patch, delay)| self.store(patch, delay))
    }

    pub fn finish(mut self) -> io::Result<()> {
        if let Some((patch, delay)) = self.pending.take() {
            self.store(patch, delay + self.ticks_due())?;
        }
        self.file.finish()
    }

    /// How many ticks the file is shorter than the frames that it was given.
    fn ticks_due(&self) -> u64 {
        self.rate.ticks_before(self.given, TICKS_A_SECOND).saturating_sub(self.ticks)
    }

    fn store(
        &mut self,
        Patch { area, palette, indices, is_cleared }: Patch,
        delay: u64,
    ) -> io::Result<()> {
        let colors = palette.iter().chain(&[[0; 4]]).flat_map(|color| &color[..3]);
        let frame = Frame {
            delay: delay as u16,
            dispose: if is_cleared { DisposalMethod::Background } else { DisposalMethod::Keep },
            transparent: Some(palette.len() as u8),
            left: area.corner.x as u16,
            top: area.corner.y as u16,
            width: area.size.width as u16,
            height: area.size.height as u16,
            palette: Some(colors.copied().collect()),
            buffer: indices.into(),
            ..Frame::default()
        };
        self.encoder.write_frame(&frame).map_err(io::Error::other)?;
        self.file.append(self.encoder.get_mut())
    }
}

impl fmt::Debug for GifWriter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("GifWriter").field("given", &self.given).finish_non_exhaustive()
    }
}
