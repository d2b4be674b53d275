//! The kinds of video file, which a file's name chooses between.

use std::path::Path;

use image::{ColorType, ImageFormat};

use super::{ffmpeg::Container, numbering::Numbering};
use crate::pixel::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Y4m,
    Encoded(Container),
    Gif,
    Apng,
    /// A PNG or EXR file for each frame.
    Numbered(ImageFormat),
}

impl Kind {
    pub fn of(path: &Path) -> Option<Self> {
        let is_numbered = Numbering::of(path).is_some();
        Some(match &*path.extension()?.to_str()?.to_ascii_lowercase() {
            "y4m" => Self::Y4m,
            "mp4" => Self::Encoded(Container::Mp4),
            "mov" => Self::Encoded(Container::Mov),
            "mkv" => Self::Encoded(Container::Matroska),
            "webm" => Self::Encoded(Container::WebM),
            "gif" => Self::Gif,
            "apng" => Self::Apng,
            "png" if is_numbered => Self::Numbered(ImageFormat::Png),
            "exr" if is_numbered => Self::Numbered(ImageFormat::OpenExr),
            _ => return None,
        })
    }

    /// [`Self::of`], with an error for any other name.
    pub fn named(path: &Path) -> Result<Self> {
        let names = "a video's name must end in .mp4, .mkv, .mov, .webm, .y4m, .gif or .apng, or be \
            numbered like frames/%04d.png or frames/%04d.exr";
        Self::of(path).ok_or_else(|| Error::file(path, Error::Unsupported(names)))
    }

    /// The pictures that it is made of; `None` if it takes YUV.
    pub fn picture_color(self, is_transparent: bool) -> Result<Option<ColorType>> {
        match (self, is_transparent) {
            (Self::Y4m | Self::Encoded(_), false) => Ok(None),
            (Self::Y4m | Self::Encoded(Container::Mp4 | Container::Matroska), true) => {
                Err(Error::Unsupported(
                    "this kind of file cannot hold alpha; a transparent video can be .webm, .mov, .gif, .apng or numbered pictures",
                ))
            }
            (Self::Numbered(ImageFormat::OpenExr), false) => Ok(Some(ColorType::Rgb32F)),
            (Self::Numbered(ImageFormat::OpenExr), true) => Ok(Some(ColorType::Rgba32F)),
            (_, false) => Ok(Some(ColorType::Rgb8)),
            (_, true) => Ok(Some(ColorType::Rgba8)),
        }
    }

    pub fn takes(self, color: ColorType) -> bool {
        let is_png = matches!(self, Self::Apng | Self::Numbered(ImageFormat::Png));
        is_png && matches!(color, ColorType::Rgb16 | ColorType::Rgba16)
            || self.picture_color(color.has_alpha()) == Ok(Some(color))
    }
}
