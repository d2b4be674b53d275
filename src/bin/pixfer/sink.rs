//! Where `pixfer read` sends its frames.

use std::{io::Write, path::Path};

use anyhow::{Context, Result, anyhow, bail, ensure};
use pixfer::{
    Yuv,
    compare::Dump,
    image::ColorType,
    video::{Ffmpeg, FrameRate, VideoFile, Y4mWriter},
};

use crate::output::{self, Stream};

/// The extensions of videos that pixfer does not write. Raw bytes must not pose as one of them.
const OTHER_VIDEOS: [&str; 28] = [
    "264", "265", "3g2", "3gp", "asf", "avi", "dv", "f4v", "flv", "h264", "h265", "hevc", "ivf",
    "m2ts", "m2v", "m4v", "mjpeg", "mng", "mpeg", "mpg", "mts", "mxf", "nut", "ogg", "ogv", "ts",
    "vob", "wmv",
];

/// What an output holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Raw,
    /// A numpy array.
    Npy,
    Y4m,
    /// A video that ffmpeg compresses.
    Encoded,
    /// A video that is made of pictures, and not of YUV.
    Pictures(ColorType),
}

impl Kind {
    pub fn of(path: &Path, transparent: bool) -> Result<Self> {
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        let is_video = VideoFile::picture_color(path, false).is_ok();
        let is_numbered = path.file_name().is_some_and(|name| name.to_string_lossy().contains('%'));
        if !is_video && OTHER_VIDEOS.contains(&&*extension) {
            bail!(
                "{}: pixfer writes no .{extension} video, only .mp4, .mkv, .mov, .webm, .y4m, .gif and .apng",
                path.display()
            );
        } else if !is_video {
            ensure!(
                !is_numbered || !Dump::is_image_name(path),
                "{}: numbered pictures are named like %04d.png or %04d.exr",
                path.display()
            );
            ensure!(
                !transparent,
                "--transparent is for videos; raw bytes keep their alpha with --format RGBA"
            );
            return Ok(if extension == "npy" { Self::Npy } else { Self::Raw });
        }
        Ok(match VideoFile::picture_color(path, transparent)? {
            Some(color) => Self::Pictures(color),
            None if extension == "y4m" => Self::Y4m,
            None => Self::Encoded,
        })
    }

    /// This kind of output with 16 bits, if it is a kind of PNG.
    pub fn deepened(self, path: &Path) -> Self {
        let is_png = path.extension().is_some_and(|extension| {
            ["png", "apng"].iter().any(|png| extension.eq_ignore_ascii_case(png))
        });
        match self {
            Self::Pictures(ColorType::Rgb8) if is_png => Self::Pictures(ColorType::Rgb16),
            Self::Pictures(ColorType::Rgba8) if is_png => Self::Pictures(ColorType::Rgba16),
            other => other,
        }
    }
}

pub struct Sink {
    writer: Writer,
    /// The message to show if writing fails.
    failure: String,
}

enum Writer {
    Raw(Stream),
    Y4m(Box<Y4mWriter<Stream>>),
    Video(Box<VideoFile>),
}

impl Writer {
    fn of_video(file: pixfer::Result<VideoFile>) -> Result<Self> {
        let file = file.map_err(cannot_write)?;
        file.remarks().iter().for_each(|remark| output::note(format!("note: {remark}")));
        Ok(Self::Video(file.into()))
    }
}

impl Sink {
    /// Opens the output. `yuv` is needed only for the kinds of file that hold YUV.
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
                Writer::of_video(VideoFile::create(path, yuv, size, rate, &Ffmpeg::new()))?
            }
            (Kind::Pictures(color), _) => {
                Writer::of_video(VideoFile::of_pictures(path, color, size, rate, &Ffmpeg::new()))?
            }
            (Kind::Raw | Kind::Npy, _) | (_, None) => Writer::Raw(Stream::create(path)?),
        };
        Ok(Self { writer, failure })
    }

    pub fn write(&mut self, frame: &[u8]) -> Result<()> {
        match &mut self.writer {
            Writer::Raw(stream) => stream.write_all(frame).with_context(|| self.failure.clone()),
            Writer::Y4m(video) => video.write(frame).with_context(|| self.failure.clone()),
            Writer::Video(video) => video.write(frame).map_err(cannot_write),
        }
    }

    pub fn finish(self) -> Result<()> {
        match self.writer {
            Writer::Raw(stream) => stream.finish(),
            Writer::Y4m(video) => video.into_inner().finish(),
            Writer::Video(video) => video.finish().map_err(cannot_write),
        }
    }
}

fn cannot_write(error: pixfer::Error) -> anyhow::Error {
    match error {
        pixfer::Error::File { .. } => anyhow!("cannot write {error}"),
        _ => error.into(),
    }
}
