//! What every writer of frames is told before it starts.

use image::ColorType;

use super::FrameRate;
use crate::{
    Yuv,
    pixel::{Error, Result, Size, check_allocation},
};

#[derive(Clone, Debug)]
pub(crate) struct Stream {
    pub frames: Frames,
    pub size: Size,
    pub rate: FrameRate,
}

/// What the bytes of a frame are.
#[derive(Clone, Debug)]
pub(crate) enum Frames {
    Yuv(Box<Yuv>),
    /// Tight rows with the top one first, and straight alpha.
    Pictures(ColorType),
}

/// What becomes of a file that is not finished.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Keeping {
    /// The file never appears.
    Whole,
    /// The file stays as `NAME.partial.EXT`, and can be played.
    Live,
}

impl Stream {
    pub fn new(frames: Frames, [width, height]: [u32; 2], rate: FrameRate) -> Result<Self> {
        let stream = Self { frames, size: Size::new(width, height), rate: rate.check()? };
        if stream.size.is_empty() {
            return Err(Error::value("a side of the video", 0, "at least 1"));
        } else if let Frames::Yuv(yuv) = &stream.frames {
            yuv.transfer.conversion.iter().try_for_each(|conversion| conversion.check())?;
        }
        // Sizes are rounded up for codecs, and ffmpeg takes them as signed.
        Error::check_limit("a side of the video", width.max(height).into(), 1 << 30)?;
        check_allocation(stream.frame_bytes()?).map(|()| stream)
    }

    pub fn frame_bytes(&self) -> Result<u64> {
        match &self.frames {
            Frames::Yuv(yuv) => Ok(yuv.planes(self.size)?.span().end),
            Frames::Pictures(color) => {
                Ok(self.size.pixels().saturating_mul(color.bytes_per_pixel().into()))
            }
        }
    }
}
