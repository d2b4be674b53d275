//! Where `pixfer read` sends its frames.

use std::{io::Write, path::Path};

use anyhow::{Context, Result, anyhow};
use pixfer::{
    Yuv,
    video::{Ffmpeg, FrameRate, VideoFile, Y4mWriter},
};

use crate::output::Stream;

/// What an output holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Raw,
    Y4m,
    /// A video that ffmpeg compresses.
    Encoded,
}

impl Kind {
    pub fn of(path: &Path) -> Self {
        match path.extension() {
            Some(extension) if extension.eq_ignore_ascii_case("y4m") => Self::Y4m,
            _ if VideoFile::is_video_name(path) => Self::Encoded,
            _ => Self::Raw,
        }
    }
}

pub struct Sink {
    writer: Writer,
    /// What to say if it fails.
    failure: String,
}

enum Writer {
    Raw(Stream),
    Y4m(Box<Y4mWriter<Stream>>),
    Encoded(Box<VideoFile>),
}

impl Sink {
    /// Videos need `yuv`, and raw bytes do not.
    pub fn create(
        path: &Path,
        kind: Kind,
        yuv: Option<&Yuv>,
        size: [u32; 2],
        rate: FrameRate,
    ) -> Result<Self> {
        let name = if path == Path::new("-") {
            "to standard output".into()
        } else {
            path.to_string_lossy()
        };
        let failure = format!("cannot write {name}");
        let writer = match (kind, yuv) {
            (Kind::Y4m, Some(yuv)) => {
                let writer = Y4mWriter::new(Stream::create(path)?, yuv, size, rate);
                Writer::Y4m(writer.with_context(|| failure.clone())?.into())
            }
            (Kind::Encoded, Some(yuv)) => {
                let file = VideoFile::create(path, yuv, size, rate, &Ffmpeg::new());
                Writer::Encoded(file.map_err(cannot_write)?.into())
            }
            (Kind::Raw, _) | (_, None) => Writer::Raw(Stream::create(path)?),
        };
        Ok(Self { writer, failure })
    }

    pub fn write(&mut self, frame: &[u8]) -> Result<()> {
        match &mut self.writer {
            Writer::Raw(stream) => stream.write_all(frame).with_context(|| self.failure.clone()),
            Writer::Y4m(video) => video.write(frame).with_context(|| self.failure.clone()),
            Writer::Encoded(video) => video.write(frame).map_err(cannot_write),
        }
    }

    pub fn finish(self) -> Result<()> {
        match self.writer {
            Writer::Raw(stream) => stream.finish(),
            Writer::Y4m(video) => video.into_inner().finish(),
            Writer::Encoded(video) => video.finish().map_err(cannot_write),
        }
    }
}

fn cannot_write(error: pixfer::Error) -> anyhow::Error {
    match error {
        pixfer::Error::File { .. } => anyhow!("cannot write {error}"),
        _ => error.into(),
    }
}
