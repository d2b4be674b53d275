//! Writes one video file. The file's name chooses between pixfer's own Y4M writer and ffmpeg.

use std::path::{Path, PathBuf};

use super::{
    Ffmpeg, FrameRate, Y4mWriter,
    ffmpeg::{Container, Encoder},
};
use crate::{
    Yuv,
    files::WholeFile,
    pixel::{Error, Result, Size},
};

/// Who writes a kind of file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Y4m,
    Encoded(Container),
}

impl Kind {
    pub fn of(path: &Path) -> Option<Self> {
        Some(match &*path.extension()?.to_str()?.to_ascii_lowercase() {
            "y4m" => Self::Y4m,
            "mp4" => Self::Encoded(Container::Mp4),
            "mov" => Self::Encoded(Container::Mov),
            "mkv" => Self::Encoded(Container::Matroska),
            "webm" => Self::Encoded(Container::WebM),
            _ => return None,
        })
    }
}

/// A video file that takes frames which have been read as [`Yuv`]. It appears when it is
/// [finished](Self::finish); if it is dropped before that, nothing is left.
///
/// pixfer writes `.y4m` itself, and `.mp4`, `.mov`, `.mkv` and `.webm` through [`Ffmpeg`]. Those
/// are tagged with the request's matrix and range, and with the colour space that its transfer
/// converts to, or else sRGB. H.264 and HEVC need even sizes, so an odd frame has its last column
/// or row repeated.
#[derive(Debug)]
pub struct VideoFile {
    path: PathBuf,
    sink: Sink,
    has_frames: bool,
}

#[derive(Debug)]
enum Sink {
    Y4m(Box<Y4mWriter<WholeFile>>),
    /// The encoder comes first, so that it is stopped before its file is removed.
    Encoded(Box<Encoder>, WholeFile),
}

impl VideoFile {
    /// Whether a path is named like a video that can be written.
    pub fn is_video_name(path: impl AsRef<Path>) -> bool {
        Kind::of(path.as_ref()).is_some()
    }

    /// A file for frames of this kind, width and height.
    ///
    /// # Errors
    /// [`Error::InvalidValue`] for a size or rate of 0. [`Error::File`] if the name is not that of
    /// a video, nothing can be written there, or ffmpeg cannot be run.
    pub fn create(
        path: impl Into<PathBuf>,
        yuv: &Yuv,
        size: [u32; 2],
        rate: impl Into<FrameRate>,
        ffmpeg: &Ffmpeg,
    ) -> Result<Self> {
        let (path, rate) = (path.into(), rate.into().check()?);
        let unknown =
            Error::Unsupported("a video's name must end in .mp4, .mkv, .mov, .webm or .y4m");
        let kind = Kind::of(&path).ok_or_else(|| Error::file(&path, unknown))?;
        if size.contains(&0) {
            return Err(Error::value("a side of the video", 0, "at least 1"));
        }
        let file = WholeFile::create(&path)?;
        let sink = match kind {
            Kind::Y4m => Y4mWriter::new(file, yuv, size, rate).map(Box::new).map(Sink::Y4m),
            Kind::Encoded(container) => {
                let frames = (Size::new(size[0], size[1]), rate);
                let encoder = Encoder::start(ffmpeg, (file.location(), container), yuv, frames);
                encoder.map(|encoder| Sink::Encoded(encoder.into(), file))
            }
        };
        let sink = sink.map_err(|error| Error::file(&path, error))?;
        Ok(Self { path, sink, has_frames: false })
    }

    /// Appends a frame that is laid out as [`Yuv::layout`] says.
    ///
    /// # Errors
    /// [`Error::File`] if the frame is too short, or writing fails. It has ffmpeg's own message.
    pub fn write(&mut self, frame: &[u8]) -> Result<()> {
        let written = match &mut self.sink {
            Sink::Y4m(writer) => writer.write(frame),
            Sink::Encoded(encoder, _) => encoder.write(frame),
        };
        self.has_frames |= written.is_ok();
        written.map_err(|error| Error::file(&self.path, error))
    }

    /// Completes the file, and puts it in its place.
    ///
    /// # Errors
    /// As for [`Self::write`], and if there was no frame. No file is then left.
    pub fn finish(self) -> Result<()> {
        if !self.has_frames {
            return Err(Error::file(self.path, Error::InvalidState("the video has no frame")));
        }
        match self.sink {
            Sink::Y4m(writer) => writer.into_inner().finish(),
            Sink::Encoded(encoder, file) => {
                encoder.finish().map_err(|error| Error::file(self.path, error))?;
                file.finish()
            }
        }
    }
}
