//! Recognises the kind of a file by its contents. It also knows kinds that pixfer cannot load, so
//! that an error can name them.

use std::path::Path;

use image::ImageFormat;

use super::{Result, npy, refusal};
use crate::pixel::Error;

const ACCEPTED: &str =
    "PNG, JPEG, TIFF, EXR, BMP, TGA, PNM, PFM, Radiance HDR, WebP and QOI, and numpy's .npy";

#[derive(Clone, Copy)]
pub enum Kind {
    Png,
    Tiff,
    Exr,
    Pfm,
    Npy,
    /// A format that the `image` crate decodes.
    Common(ImageFormat),
}

/// Files that turn up where images are expected: what they start with, from which byte, and what
/// they are.
const OTHERS: &[(&[u8], usize, &str)] = &[
    (b"version https://git-lfs", 0, "a Git LFS pointer (`git lfs pull` fetches the image)"),
    (b"ftyphei", 4, "a HEIC image"),
    (b"ftypmif1", 4, "a HEIF image"),
    (b"ftypavi", 4, "an AVIF image"),
    (b"ftyp", 4, "a video"),
    (b"YUV4MPEG2", 0, "a Y4M video"),
    (b"\xff\x0a", 0, "a JPEG XL image"),
    (b"JXL ", 4, "a JPEG XL image"),
    (b"jP  ", 4, "a JPEG 2000 image"),
    (b"\xabKTX", 0, "a KTX texture"),
    (b"8BPS", 0, "a Photoshop document"),
    (b"%PDF", 0, "a PDF document"),
    (b"PK\x03\x04", 0, "a ZIP archive"),
    (b"\x1f\x8b", 0, "compressed with gzip"),
    (b"<svg", 0, "an SVG drawing"),
    (b"<", 0, "HTML or XML"),
    (b"\x89PNG\n", 0, "a PNG whose line ends were converted as if it were text"),
    (b"\x89PNG\r\r", 0, "a PNG whose line ends were converted as if it were text"),
    (b"\x89PNG\r\n\x1a\r", 0, "a PNG whose line ends were converted as if it were text"),
];

/// Whether a file is named like an image of any kind, readable or not.
pub fn is_image_name(path: &Path) -> bool {
    ImageFormat::from_path(path).is_ok() || has_extension(path, "pfm")
}

fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
}

impl Kind {
    pub fn of(name: &Path, bytes: &[u8]) -> Result<Self> {
        use ImageFormat::*;
        let format = match bytes {
            [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => return Ok(Self::Tiff),
            [b'P', b'F' | b'f', space, ..] if space.is_ascii_whitespace() => return Ok(Self::Pfm),
            _ if bytes.starts_with(npy::SIGNATURE) => return Ok(Self::Npy),
            [b'#', b'?', ..] => Some(Hdr),
            // An icon starts as some TGA files do.
            _ if is_tga(name, bytes) => Some(Tga),
            _ => image::guess_format(bytes).ok(),
        };
        let is_marked = |(mark, at, _): &&(&[u8], usize, _)| {
            bytes.get(*at..).is_some_and(|rest| rest.starts_with(mark))
        };
        let what = match (format, OTHERS.iter().find(is_marked)) {
            (Some(Png), _) => return Ok(Self::Png),
            (Some(OpenExr), _) => return Ok(Self::Exr),
            (Some(format @ (Jpeg | Bmp | Tga | Pnm | Hdr | WebP | Qoi)), _) => {
                return Ok(Self::Common(format));
            }
            (_, Some((.., what))) => (*what).into(),
            (Some(other), _) => {
                format!("a file of the kind {}", format!("{other:?}").to_uppercase())
            }
            (None, None) => return Err(not_an_image(bytes).into()),
        };
        Err(refusal(format!("it is {what}; pixfer reads {ACCEPTED}")))
    }
}

fn not_an_image(bytes: &[u8]) -> Error {
    let is_text = |byte: &u8| byte.is_ascii_graphic() || byte.is_ascii_whitespace();
    let what = match bytes {
        [] => "empty, and not an image",
        _ if bytes.iter().take(256).all(is_text) => "text, and not an image",
        _ => "not an image file of a known kind",
    };
    Error::NotAnImage(format!("it is {what}; pixfer reads {ACCEPTED}"))
}

/// TGA has no signature at its start, so its header must make sense, and something else say so too.
fn is_tga(name: &Path, bytes: &[u8]) -> bool {
    let has_header = matches!(bytes, [_, 0 | 1, 1..=3 | 9..=11, ..])
        && matches!(bytes.get(16), Some(8 | 15 | 16 | 24 | 32));
    let is_unnamed = name == Path::new("-");
    has_header
        && (has_extension(name, "tga") || is_unnamed || bytes.ends_with(b"TRUEVISION-XFILE.\0"))
}
