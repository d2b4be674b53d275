//! Writes one video file, whole or not at all, from frames that are already in memory.

use std::path::{Path, PathBuf};

use image::ColorType;

use super::{
    Ffmpeg, FrameRate,
    kind::Kind,
    output::Output,
    stream::{Frames, Keeping, Stream},
};
use crate::{
    Yuv,
    pixel::{Error, Result},
};

/// A video file that takes frames which have been read already. It appears when it is
/// [finished](Self::finish); if it is dropped before that, nothing is left.
///
/// | Name | Frames | Written by |
/// |---|---|---|
/// | `.y4m` | [`Yuv`] | pixfer |
/// | `.mp4`, `.mkv` | [`Yuv`] | [`Ffmpeg`] |
/// | `.mov`, `.webm` | [`Yuv`], or transparent pictures | [`Ffmpeg`] |
/// | `.gif`, `.apng` | pictures | pixfer |
/// | `frames/%04d.png` or `.exr`: a file for each frame, counted from 0 | pictures | pixfer |
///
/// ffmpeg's files are tagged with the request's matrix and range, and with the colour space that its
/// transfer converts to, or else sRGB. H.264 and HEVC need even sizes, so an odd frame has its last
/// column or row repeated. A GIF has at most 50 frames a second, and leaves out frames to keep its
/// length right. Numbered pictures replace all of an earlier sequence with the same name.
#[derive(Debug)]
pub struct VideoFile(Output);

impl VideoFile {
    /// Whether a path is named like a video that can be written from [`Yuv`].
    pub fn is_video_name(path: impl AsRef<Path>) -> bool {
        matches!(Kind::of(path.as_ref()), Some(Kind::Y4m | Kind::Encoded(_)))
    }

    /// The type of pictures that a file of this name is [made of](Self::of_pictures), or `None` if it
    /// takes [`Yuv`]. PNG and APNG also take 16 bits in place of 8.
    ///
    /// # Errors
    /// [`Error::File`] if the name is not that of a video, or of one that can be transparent.
    pub fn picture_color(path: impl AsRef<Path>, transparent: bool) -> Result<Option<ColorType>> {
        let path = path.as_ref();
        Kind::named(path)?.picture_color(transparent).map_err(|error| Error::file(path, error))
    }

    /// A file for frames of this kind, width and height.
    ///
    /// # Errors
    /// [`Error::InvalidValue`] for a size or rate of 0, or a peak that no video has. [`Error::File`]
    /// if the name is not that of a video, nothing can be written there, or ffmpeg cannot be run or
    /// has no encoder for it.
    pub fn create(
        path: impl Into<PathBuf>,
        yuv: &Yuv,
        size: [u32; 2],
        rate: impl Into<FrameRate>,
        ffmpeg: &Ffmpeg,
    ) -> Result<Self> {
        let stream = Stream::new(Frames::Yuv(yuv.clone().into()), size, rate.into())?;
        Output::create(path.into(), &stream, ffmpeg, Keeping::Whole).map(Self)
    }

    /// A file for pictures of the type that [`Self::picture_color`] gives. They have tight rows with
    /// the top one first, and straight alpha, as a [`Screenshot`](crate::Screenshot) has.
    ///
    /// # Errors
    /// As for [`Self::create`].
    pub fn of_pictures(
        path: impl Into<PathBuf>,
        color: ColorType,
        size: [u32; 2],
        rate: impl Into<FrameRate>,
        ffmpeg: &Ffmpeg,
    ) -> Result<Self> {
        let stream = Stream::new(Frames::Pictures(color), size, rate.into())?;
        Output::create(path.into(), &stream, ffmpeg, Keeping::Whole).map(Self)
    }

    /// What is unusual about the file, such as an encoder that stands in for one that ffmpeg lacks.
    pub fn remarks(&self) -> &[String] {
        self.0.remarks()
    }

    /// Appends a picture, or a frame that is laid out as [`Yuv::layout`] says.
    ///
    /// # Errors
    /// [`Error::File`] if the frame is too short, or writing fails. It has ffmpeg's own message.
    pub fn write(&mut self, frame: &[u8]) -> Result<()> {
        self.0.write(frame, 1).map_err(|error| Error::file(self.0.path(), error))
    }

    /// Completes the file, and puts it in its place.
    ///
    /// # Errors
    /// As for [`Self::write`], and if there was no frame. No file is then left.
    pub fn finish(self) -> Result<()> {
        self.0.finish()
    }
}
