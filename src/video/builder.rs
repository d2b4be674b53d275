//! The options of a [`Video`], and the read that they make of each frame.

use std::path::PathBuf;

use super::{Ffmpeg, FrameRate, Video, VideoFile, file::Kind};
use crate::{
    Engine, Raster, Yuv,
    engine::{Appearance, appearance_setters},
    pixel::{
        ColorConversion, ColorSpace, Resize, ResizeFilter, Result, Size, Transfer, YuvFormat,
        YuvMatrix, setters,
    },
};

/// The options of a [`Video`], from [`Video::builder`].
///
/// ```no_run
/// use pixfer::{Engine, Video};
///
/// # let engine = Engine::headless()?;
/// let hdr = Video::builder([1920, 1080], 60).hdr10(true).create(&engine, "play.mkv")?;
/// # Ok::<(), pixfer::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct VideoBuilder {
    size: [u32; 2],
    rate: FrameRate,
    appearance: Appearance,
    hdr10: bool,
    pub(super) drop_frames: bool,
    pub(super) frames_in_flight: usize,
    ffmpeg: Ffmpeg,
}

impl VideoBuilder {
    pub(super) fn new(size: [u32; 2], rate: FrameRate) -> Self {
        let (appearance, hdr10, drop_frames, ffmpeg) = Default::default();
        Self { size, rate, appearance, hdr10, drop_frames, frames_in_flight: 3, ffmpeg }
    }

    setters! {
        /// Writes HDR10, which is 10 bits of BT.2020 with the PQ curve, in place of 8 bits of sRGB.
        hdr10: bool,
        /// Leaves a frame out when the GPU or the encoder has fallen behind, instead of waiting.
        /// The video is then shorter by that frame, and [`Video::dropped`] counts it.
        drop_frames: bool,
        /// How many frames may be on their way from the GPU, and how many more may wait to be
        /// written. It starts as 3.
        frames_in_flight: usize,
        /// The program that encodes, and its codec.
        ffmpeg: Ffmpeg,
    }

    appearance_setters!();

    /// Starts the video.
    ///
    /// # Errors
    /// As for [`Video::create`].
    pub fn create(mut self, engine: &Engine, path: impl Into<PathBuf>) -> Result<Video> {
        let (path, [width, height]) = (path.into(), self.size);
        self.frames_in_flight = self.frames_in_flight.max(1);
        let yuv = match Kind::of(&path) {
            _ if self.hdr10 => Yuv::new(YuvFormat::I420P10).matrix(YuvMatrix::Bt2020),
            // Y4M has no standard tag for the matrix, and other programs assume this one.
            Some(Kind::Y4m) => Yuv::i420().matrix(YuvMatrix::Bt601),
            _ => Yuv::i420(),
        };
        let conversion = self.appearance.leveled(ColorConversion::new(self.space(), self.space()));
        let yuv = yuv.transfer(Transfer::new().convert(conversion));
        conversion.check()?;
        Resize::to(width.max(1), height.max(1)).check(Size::default())?;
        engine.gpu()?;
        let file = VideoFile::create(path, &yuv, self.size, self.rate, &self.ffmpeg)?;
        Video::new(engine, self, yuv, file)
    }

    fn space(&self) -> ColorSpace {
        if self.hdr10 { ColorSpace::Bt2100Pq } else { ColorSpace::Srgb }
    }

    /// What gives `frame` the video's colours and size.
    pub(super) fn transfer_for(&self, frame: &Raster) -> Transfer {
        let [width, height] = self.size;
        // The area filter would make an enlarged picture blocky.
        let is_enlarged = frame.width() < width && frame.height() < height;
        let filter = if is_enlarged { ResizeFilter::Triangle } else { ResizeFilter::Area };
        let fitted = Resize::padded(width, height).filter(filter);
        Transfer {
            resize: ([frame.width(), frame.height()] != self.size).then_some(fitted),
            ..Transfer::new().convert(self.appearance.conversion(frame, self.space()))
        }
    }
}
