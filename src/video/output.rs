//! One video on its way to the disk, and what becomes of it when it ends well or badly.

use std::{
    io,
    path::{Path, PathBuf},
};

use super::{
    Ffmpeg,
    destination::Destination,
    ffmpeg::remux,
    gif::GifWriter,
    kind::Kind,
    sink::Sink,
    stream::{Frames, Keeping, Stream},
};
use crate::pixel::{Error, Result};

#[derive(Debug)]
pub(super) struct Output {
    /// The sink comes first, so that ffmpeg is stopped before its file is removed.
    sink: Sink,
    ending: Ending,
    frame_bytes: u64,
}

/// What is needed to finish the file once the sink is closed.
#[derive(Debug)]
struct Ending {
    /// The path as the caller gave it, which errors show.
    path: PathBuf,
    kind: Kind,
    ffmpeg: Ffmpeg,
    destination: Destination,
    has_frames: bool,
}

impl Output {
    pub fn create(
        path: PathBuf,
        stream: &Stream,
        ffmpeg: &Ffmpeg,
        keeping: Keeping,
    ) -> Result<Self> {
        let (kind, ffmpeg) = (Kind::named(&path)?, ffmpeg.anchored());
        let mismatch = match stream.frames {
            Frames::Yuv(_) if kind.picture_color(false) != Ok(None) => {
                Some("YUV can go only into .mp4, .mkv, .mov, .webm and .y4m")
            }
            Frames::Pictures(color) if !kind.takes(color) => {
                Some("this kind of file does not take pictures of that type")
            }
            _ => None,
        };
        if let Some(mismatch) = mismatch {
            return Err(Error::file(path, Error::Unsupported(mismatch)));
        } else if kind == Kind::Gif {
            GifWriter::check(stream.size, stream.rate)?;
        }
        let frame_bytes = stream.frame_bytes()?;
        let destination =
            Destination::new(&path, kind, keeping).map_err(|error| Error::file(&path, error))?;
        let sink = Sink::create(&destination.location, kind, stream, &ffmpeg, keeping);
        let ending = Ending { path, kind, ffmpeg, destination, has_frames: false };
        match sink {
            Ok(sink) => Ok(Self { sink, ending, frame_bytes }),
            Err(error) => Err(ending.failed(error)),
        }
    }

    /// Where the frames go until the video is finished.
    #[cfg(not(target_family = "wasm"))]
    pub fn location(&self) -> &Path {
        &self.ending.destination.location
    }

    pub fn path(&self) -> &Path {
        &self.ending.path
    }

    pub fn remarks(&self) -> &[String] {
        if let Sink::Encoded(encoder) = &self.sink { encoder.remark.as_slice() } else { &[] }
    }

    /// How many of the frames that it was given are not in the file, because a GIF is too slow for them.
    #[cfg(not(target_family = "wasm"))]
    pub fn left_out(&self) -> u64 {
        if let Sink::Gif(writer) = &self.sink { writer.left_out } else { 0 }
    }

    /// Writes a frame so many times.
    pub fn write(&mut self, frame: &[u8], times: u64) -> io::Result<()> {
        let too_short =
            Error::MemoryTooShort { needed: self.frame_bytes, available: frame.len() as u64 };
        let frame = frame
            .get(..self.frame_bytes as usize)
            .ok_or(io::Error::new(io::ErrorKind::InvalidInput, too_short))?;
        self.sink.write(frame, times)?;
        self.ending.has_frames |= times > 0;
        Ok(())
    }

    /// Completes the file, and gives it its own name.
    pub fn finish(self) -> Result<()> {
        if !self.ending.has_frames {
            let error = Error::file(self.path(), Error::InvalidState("the video has no frame"));
            return self.discard().and(Err(error));
        }
        let Self { sink, ending, .. } = self;
        sink.finish().and_then(|()| ending.put_in_place()).map_err(|error| ending.failed(error))
    }

    /// Completes the file as far as that can be done after `cause`, and leaves it under its partial
    /// name. The error says where that is.
    #[cfg(not(target_family = "wasm"))]
    pub fn give_up(self, cause: io::Error) -> Error {
        // Any failure now only follows from the one that is being reported.
        let _ = self.sink.finish();
        self.ending.failed(cause)
    }

    pub fn discard(self) -> Result<()> {
        self.sink.abort();
        self.ending
            .destination
            .remove()
            .map_err(|error| Error::file(&self.ending.destination.location, error))
    }
}

impl Ending {
    fn put_in_place(&self) -> io::Result<()> {
        match self.kind {
            Kind::Encoded(container) if container.has_index() && self.destination.is_partial() => {
                self.destination
                    .put_rewritten_in_place(|from, to| remux(&self.ffmpeg, container, from, to))
            }
            _ => self.destination.put_in_place(),
        }
    }

    fn failed(&self, cause: io::Error) -> Error {
        if self.has_frames && self.destination.has_kept_something() {
            let text = format!(
                "{cause}; what was recorded is kept in {}",
                self.destination.location.display()
            );
            return Error::file_saying(&self.path, &text, cause);
        }
        // An empty file would only keep the partial name from the next recording.
        let _ = self.destination.remove();
        Error::file(&self.path, cause)
    }
}
