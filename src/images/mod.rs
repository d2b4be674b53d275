//! Image files. They are loaded at their full precision. Whatever a file has that its pixels do not show gets
//! a [`Note`], so that a comparison never overlooks it.

mod array;
mod bmp;
mod common;
mod exr;
mod jpeg;
mod kind;
pub(crate) mod npy;
mod orientation;
mod pfm;
mod png;
mod tga;
mod tiff;
pub(crate) mod writing;

use std::{
    fmt::Display,
    hash::{DefaultHasher, Hash, Hasher},
    panic::catch_unwind,
    path::Path,
};

pub(crate) use array::Array;
pub use array::Scalar;
use image::DynamicImage;
use kind::Kind;
pub(crate) use kind::is_image_name;

use crate::pixel::{Error, Format, Size, Type};

type Source = Box<dyn std::error::Error + Send + Sync>;
type Result<T, E = Flaw> = std::result::Result<T, E>;

/// Why an image cannot be loaded: what to tell the user, and the error that showed it.
struct Flaw {
    text: String,
    source: Source,
}

impl From<Error> for Flaw {
    fn from(error: Error) -> Self {
        Self { text: error.to_string(), source: error.into() }
    }
}

/// The most pixels in an image file or raw dump: 16384x16384.
pub const MAX_IMAGE_PIXELS: u64 = 1 << 28;

/// Enough for the largest image at four floats a pixel, with room for headers and padding.
pub const MAX_FILE_SIZE: u64 = 17 * MAX_IMAGE_PIXELS;

/// The most memory for any one piece of metadata. Colour profiles and text are not even unpacked.
const MAX_METADATA: usize = 16 << 20;

/// The most pixels that one byte can stand for under Deflate, at a bit for each.
const DENSEST_DEFLATE: u64 = 8 * 1032;

/// A decoded image, in tight rows with the top row first.
pub(crate) struct Image {
    pub format: Format,
    pub ty: Type,
    pub size: Size,
    pub bytes: Vec<u8>,
    pub notes: Vec<Note>,
    pub hints: Hints,
    pub indexed: Option<Indexed>,
}

/// What a file knew of its pixels that their format and type do not tell.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Hints {
    /// Whether the image's floats were halves, so that differences between them count in a half's last
    /// place.
    pub holds_halves: bool,
    /// Whether the image's only channel is depth.
    pub is_depth: bool,
}

/// A palette image before its indices are turned into colours.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Indexed {
    pub indices: Vec<u8>,
    pub palette: Vec<[u16; 4]>,
}

/// A remark on something that was done to the image as it was loaded.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Note {
    pub id: &'static str,
    pub text: String,
    /// If something was dropped: a hash that covers it, which tells whether two files had the same.
    pub dropped: Option<u64>,
}

impl Note {
    pub fn new(id: &'static str, text: impl Into<String>) -> Self {
        Self { id, text: text.into(), dropped: None }
    }

    pub fn dropping(id: &'static str, text: impl Into<String>, what: impl Hash) -> Self {
        let mut hasher = DefaultHasher::new();
        what.hash(&mut hasher);
        Self { dropped: Some(hasher.finish()), ..Self::new(id, text) }
    }

    fn more_frames(what: impl Hash) -> Self {
        Self::dropping("frames", "it has more frames or pages, and only the first was loaded", what)
    }
}

impl Image {
    fn new(format: Format, ty: Type, size: Size, bytes: Vec<u8>) -> Self {
        Self { format, ty, size, bytes, notes: Vec::new(), hints: Hints::default(), indexed: None }
    }

    /// Makes an image of one to four channels: grey, grey and alpha, RGB or RGBA.
    fn with_channels(channels: usize, ty: Type, size: Size, bytes: Vec<u8>) -> Self {
        let formats = [Format::Luminance, Format::LuminanceAlpha, Format::Rgb, Format::Rgba];
        Self::new(formats[channels.clamp(1, 4) - 1], ty, size, bytes)
    }
}

/// The GL type of each component of such pixels.
pub(crate) fn type_of(color: image::ColorType) -> Type {
    match color.bytes_per_pixel() / color.channel_count() {
        1 => Type::UnsignedByte,
        2 => Type::UnsignedShort,
        _ => Type::Float,
    }
}

impl From<DynamicImage> for Image {
    fn from(image: DynamicImage) -> Self {
        let (color, size) = (image.color(), Size::new(image.width(), image.height()));
        Self::with_channels(color.channel_count().into(), type_of(color), size, image.into_bytes())
    }
}

/// `name` is for errors, and tells the kinds that have no signature.
pub(crate) fn decode(name: &Path, bytes: &[u8]) -> Result<Image, Error> {
    let decoded = Kind::of(name, bytes).and_then(|kind| {
        let decode = || match kind {
            Kind::Png => png::decode(bytes),
            Kind::Tiff => tiff::decode(bytes),
            Kind::Exr => exr::decode(bytes),
            Kind::Npy => npy::decode(bytes),
            Kind::Pfm => pfm::decode(bytes),
            Kind::Common(image::ImageFormat::Tga) => tga::decode(bytes),
            Kind::Common(image::ImageFormat::Bmp) => bmp::decode(bytes),
            Kind::Common(image::ImageFormat::Jpeg) => jpeg::decode(bytes),
            Kind::Common(format) => common::decode(format, bytes),
        };
        catch_unwind(decode).unwrap_or_else(|_| Err(refusal("its decoder failed on it")))
    });
    decoded.map_err(|Flaw { text, source }| Error::file_saying(name, &text, source))
}

fn refusal(text: impl Into<String>) -> Flaw {
    Error::Malformed(text.into()).into()
}

fn damaged(cause: impl Into<Source>) -> Flaw {
    let source = cause.into();
    Flaw { text: format!("the image is damaged or cut short ({source})"), source }
}

/// The error for a sound file of a variety that pixfer does not read.
fn unsupported(what: impl Display, accepted: &str) -> Flaw {
    refusal(format!("it is {what}, which is not supported; pixfer reads {accepted}"))
}

/// Checks an image's size against the limits, before any pixel is decoded.
fn checked_size(width: impl TryInto<u32>, height: impl TryInto<u32>) -> Result<Size> {
    let size =
        Size::new(width.try_into().unwrap_or(u32::MAX), height.try_into().unwrap_or(u32::MAX));
    Error::check_limit("the number of pixels", size.pixels(), MAX_IMAGE_PIXELS)?;
    if size.is_empty() { Err(damaged("it has no pixels")) } else { Ok(size) }
}

/// Refuses an image that a file of `length` bytes could hold only with more than `densest` pixels in
/// each byte. Up to the size of an 8K frame nothing is refused, since a small file can be a mostly
/// empty frame, or one that is cut short.
pub(crate) fn check_density(size: Size, length: u64, densest: u64) -> Result<(), Error> {
    const ALWAYS_ALLOWED: u64 = 1 << 25;
    let (Size { width, height }, most) = (size, length.saturating_mul(densest).max(ALWAYS_ALLOWED));
    match size.pixels().max(width.max(height).into()) > most {
        true => Err(Error::Malformed(format!(
            "it claims {width}x{height} pixels, but a file of {length} bytes may have at most {most}"
        ))),
        false => Ok(()),
    }
}

/// A byte for each sample of 1 to 8 bits, from rows of `width` samples that each start on a byte.
fn unpack_bits(rows: &[u8], width: usize, bits: usize) -> Vec<u8> {
    let sample = |row: &[u8], x: usize| row[x * bits / 8] << (x * bits % 8) >> (8 - bits);
    let rows = rows.chunks_exact((width * bits).div_ceil(8));
    rows.flat_map(|row| (0..width).map(move |x| sample(row, x))).collect()
}
