//! Turns frames into one kind of file, at a path that it is given.

use std::{io, path::Path};

use super::{
    Ffmpeg, Y4mWriter,
    apng::ApngWriter,
    ffmpeg::Encoder,
    gif::GifWriter,
    growing::GrowingFile,
    kind::Kind,
    pictures::PictureWriter,
    stream::{Frames, Keeping, Stream},
};

#[derive(Debug)]
pub(super) enum Sink {
    Y4m(Box<Y4mWriter<Vec<u8>>>, GrowingFile),
    Encoded(Encoder),
    Gif(Box<GifWriter>),
    Apng(ApngWriter),
    Numbered(PictureWriter),
}

impl Sink {
    /// The stream's frames must be of a kind that the file takes.
    pub fn create(
        path: &Path,
        kind: Kind,
        stream: &Stream,
        ffmpeg: &Ffmpeg,
        keeping: Keeping,
    ) -> io::Result<Self> {
        let Stream { ref frames, size, rate } = *stream;
        Ok(match (kind, frames) {
            (Kind::Encoded(container), _) => {
                Self::Encoded(Encoder::start(ffmpeg, path, container, stream, keeping)?)
            }
            (_, Frames::Yuv(yuv)) => {
                let writer = Y4mWriter::new(Vec::new(), yuv, [size.width, size.height], rate)?;
                Self::Y4m(writer.into(), GrowingFile::create(path, &[])?)
            }
            (Kind::Gif, _) => Self::Gif(GifWriter::create(path, size, rate)?.into()),
            (Kind::Numbered(format), &Frames::Pictures(color)) => Self::Numbered(PictureWriter {
                pattern: path.into(),
                format,
                color,
                size,
                frames: 0,
            }),
            (_, &Frames::Pictures(color)) => {
                Self::Apng(ApngWriter::create(path, color, size, rate)?)
            }
        })
    }

    /// Writes a frame so many times.
    pub fn write(&mut self, frame: &[u8], times: u64) -> io::Result<()> {
        let mut times_left = 0..times;
        match self {
            Self::Y4m(writer, file) => times_left
                .try_for_each(|_| writer.write(frame).and_then(|()| file.append(writer.writer()))),
            Self::Encoded(encoder) => times_left.try_for_each(|_| encoder.write(frame)),
            Self::Gif(writer) => times_left.try_for_each(|_| writer.write(frame)),
            Self::Apng(writer) => times_left.try_for_each(|_| writer.write(frame)),
            Self::Numbered(writer) => writer.write(frame, times),
        }
    }

    /// Writes whatever has been held back, and closes the file.
    pub fn finish(self) -> io::Result<()> {
        match self {
            Self::Encoded(encoder) => encoder.finish(),
            Self::Gif(writer) => writer.finish(),
            Self::Y4m(..) | Self::Apng(_) | Self::Numbered(_) => Ok(()),
        }
    }

    /// Closes a file that is not wanted.
    pub fn abort(self) {
        if let Self::Encoded(encoder) = self {
            encoder.abort();
        }
    }
}
