//! The options of a [`Video`].

use std::path::PathBuf;

use super::{
    Ffmpeg, FrameRate, Video, VideoFile,
    kind::Kind,
    output::Output,
    reading::Reading,
    recording::Queueing,
    stream::{Frames, Keeping, Stream},
};
use crate::{
    Engine, Yuv,
    engine::{Appearance, appearance_setters},
    pixel::{
        ColorConversion, ColorSpace, Error, Resize, Result, Size, Transfer, YuvFormat, YuvMatrix,
        setters,
    },
};

/// The options of a [`Video`], from [`Video::builder`].
///
/// ```no_run
/// use pixfer::{Engine, Video};
///
/// # let engine = Engine::headless()?;
/// let hdr = Video::builder([1920, 1080], 60).hdr10(true).create(&engine, "play.mkv")?;
/// let gif = Video::builder([640, 360], 25).real_time(true).create(&engine, "play.gif")?;
/// # Ok::<(), pixfer::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct VideoBuilder {
    size: [u32; 2],
    rate: FrameRate,
    appearance: Appearance,
    hdr10: bool,
    transparent: bool,
    straight_alpha: bool,
    real_time: bool,
    drop_frames: bool,
    frames_in_flight: usize,
    ffmpeg: Ffmpeg,
}

impl Video {
    /// Starts a video of this width, height and frame rate. The name chooses the kind of file: see
    /// [`VideoFile`]. [`Self::builder`] has more options.
    ///
    /// # Errors
    /// As for [`VideoFile::create`], and if the engine has no device.
    pub fn create(
        engine: &Engine,
        path: impl Into<PathBuf>,
        size: [u32; 2],
        rate: impl Into<FrameRate>,
    ) -> Result<Self> {
        Self::builder(size, rate).create(engine, path)
    }

    /// The options for a video of this width, height and frame rate, such as HDR10.
    pub fn builder(size: [u32; 2], rate: impl Into<FrameRate>) -> VideoBuilder {
        VideoBuilder {
            size,
            rate: rate.into(),
            appearance: Appearance::default(),
            hdr10: false,
            transparent: false,
            straight_alpha: false,
            real_time: false,
            drop_frames: false,
            frames_in_flight: 3,
            ffmpeg: Ffmpeg::new(),
        }
    }
}

impl VideoBuilder {
    setters! {
        /// Writes HDR10, which is 10 bits of BT.2020 with the PQ curve, in place of 8 bits of sRGB.
        hdr10: bool,
        /// Keeps alpha, in WebM, MOV, GIF, APNG and numbered pictures. The texture is taken to be
        /// premultiplied, as for a [`Screenshot`](crate::Screenshot::transparent). In a GIF, a pixel is
        /// either opaque or clear.
        transparent: bool,
        /// Says that the texture is not premultiplied. It matters only if the video is transparent.
        straight_alpha: bool,
        /// Places each frame by the clock, so that the video lasts as long as the recording did. See
        /// [`Video::record_at`]. A frame is left out if the encoder keeps it waiting for a quarter of a
        /// second, since waiting would only give the encoder more to do.
        real_time: bool,
        /// Leaves a frame out when the GPU or the encoder has fallen behind, instead of waiting.
        /// [`Video::dropped`] counts it. Unless frames are placed by time, the video is that much shorter.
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
    /// As for [`Video::create`], and if the kind of file cannot be transparent or hold HDR10.
    pub fn create(self, engine: &Engine, path: impl Into<PathBuf>) -> Result<Video> {
        let (path, [width, height]) = (path.into(), self.size);
        let space = if self.hdr10 { ColorSpace::Bt2100Pq } else { ColorSpace::Srgb };
        let conversion = self.appearance.leveled(ColorConversion::new(space, space));
        conversion.check()?;
        Resize::to(width.max(1), height.max(1)).check(Size::default())?;
        engine.gpu()?;

        let yuv = |yuv: Yuv| Frames::Yuv(yuv.transfer(Transfer::new().convert(conversion)).into());
        let frames = match VideoFile::picture_color(&path, self.transparent)? {
            Some(_) if self.hdr10 => {
                let refusal = "HDR10 needs an opaque .mp4, .mkv, .mov, .webm or .y4m; numbered .exr pictures keep HDR without it";
                return Err(Error::file(path, Error::Unsupported(refusal)));
            }
            Some(color) => Frames::Pictures(color),
            None if self.hdr10 => yuv(Yuv::new(YuvFormat::I420P10).matrix(YuvMatrix::Bt2020)),
            // Y4M has no standard tag for the matrix, and other programs assume this one.
            None if Kind::of(&path) == Some(Kind::Y4m) => yuv(Yuv::i420().matrix(YuvMatrix::Bt601)),
            None => yuv(Yuv::i420()),
        };
        let stream = Stream::new(frames, self.size, self.rate)?;
        let output = Output::create(path, &stream, &self.ffmpeg, Keeping::Live)?;
        let Self { appearance, straight_alpha, real_time, drop_frames, frames_in_flight, .. } =
            self;
        let reading =
            Reading { frames: stream.frames, size: stream.size, appearance, space, straight_alpha };
        let queueing = Queueing {
            rate: stream.rate,
            real_time,
            drop_frames,
            frames_in_flight: frames_in_flight.max(1),
        };
        Video::new(engine, reading, queueing, output)
    }
}
