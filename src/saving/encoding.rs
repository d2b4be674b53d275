//! Turns a result into the kind of file that a name asks for.

use std::{io::Cursor, path::Path};

use exr::prelude::FlatSamples;
use image::{ColorType, DynamicImage, ImageFormat};
use tiff::encoder::{Compression, DeflateLevel, TiffEncoder, colortype};

use crate::{
    Grid, Value, files,
    images::{npy, type_of, writing},
    pixel::{Error, Result, Size, Type},
};

/// A result that can be saved under a name that says what kind of file it is to be.
///
/// | Result | Kinds of file |
/// |---|---|
/// | a picture | `.npy`, `.exr` for floats, and those of the `image` crate, such as `.png` and `.jpg` |
/// | a [`Grid`] | `.npy` and `.tiff`; `.exr`, unless it has negative integers; `.png`, if it has only integers from 0 to 65,535 |
///
/// Only pixfer implements this trait.
pub trait Save: Encode + Send + 'static {
    /// Writes the file, which appears whole or not at all. Missing folders are made.
    ///
    /// # Errors
    /// [`Error::File`] if writing fails, or that kind of file cannot hold this result.
    fn save_whole(&self, path: &Path) -> Result<()> {
        let file = self.encode(path).map_err(|error| Error::file(path, error))?;
        if let Some(folder) = path.parent() {
            std::fs::create_dir_all(folder).map_err(|error| Error::file(folder, error))?;
        }
        files::write_whole(&[(path, &file)])
    }
}

/// The private half of [`Save`].
pub trait Encode {
    fn encode(&self, path: &Path) -> Result<Vec<u8>>;
}

impl Save for DynamicImage {}

impl Encode for DynamicImage {
    fn encode(&self, path: &Path) -> Result<Vec<u8>> {
        let (size, color) = (Size::new(self.width(), self.height()), self.color());
        let channels = usize::from(color.channel_count());
        let ty = type_of(color);
        if npy::is_name(path) {
            return Ok(npy::encode_image(ty, size, channels, self.as_bytes()));
        }
        match (ImageFormat::from_path(path).map_err(writing::failed)?, ty == Type::Float) {
            (ImageFormat::OpenExr, true) => writing::exr_of_floats(size, channels, self.as_bytes()),
            (ImageFormat::OpenExr, false) => Err(Error::Unsupported(
                "an EXR holds linear light, and this picture has codes; take it with Screenshot::float",
            )),
            (ImageFormat::Png, false) => writing::png(self.as_bytes(), size, color),
            (format, is_float)
                if !is_float || matches!(format, ImageFormat::Hdr | ImageFormat::Tiff) =>
            {
                let mut file = Cursor::new(Vec::new());
                self.write_to(&mut file, format).map_err(writing::failed)?;
                Ok(file.into_inner())
            }
            _ => Err(Error::Unsupported(
                "a picture of floats needs a .exr, .hdr, .tiff or .npy file",
            )),
        }
    }
}

impl<T: Value> Grid<T> {
    /// Saves it without loss. The name chooses the kind of file, as [`Save`] lists them. A `.npy` file has
    /// the shape height by width.
    ///
    /// # Errors
    /// [`Error::File`] if writing fails, or that kind of file cannot hold every one of these numbers.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        self.save_whole(path.as_ref())
    }

    /// Converts the grid's integers to another type, and fails if one of them does not fit.
    fn integers<U: TryFrom<i64>>(&self, rule: &'static str) -> Result<Vec<U>> {
        let fit = |id: i64| U::try_from(id).map_err(|_| Error::value("a number", id as f64, rule));
        match T::TYPE {
            Type::UnsignedShort => self.cast::<u16>().iter().map(|&id| fit(id.into())).collect(),
            Type::Int => self.cast::<i32>().iter().map(|&id| fit(id.into())).collect(),
            _ => self.cast::<u32>().iter().map(|&id| fit(id.into())).collect(),
        }
    }

    fn cast<U: Value>(&self) -> &[U] {
        bytemuck::cast_slice(&self.values)
    }

    fn to_tiff(&self) -> tiff::TiffResult<Vec<u8>> {
        let (mut file, Size { width, height }) = (Cursor::new(Vec::new()), self.size);
        let mut encoder =
            TiffEncoder::new(&mut file)?.with_compression(Compression::Deflate(DeflateLevel::Fast));
        match T::TYPE {
            Type::Float => {
                encoder.write_image::<colortype::Gray32Float>(width, height, self.cast())
            }
            Type::UnsignedShort => {
                encoder.write_image::<colortype::Gray16>(width, height, self.cast())
            }
            Type::Int => encoder.write_image::<colortype::GrayI32>(width, height, self.cast()),
            _ => encoder.write_image::<colortype::Gray32>(width, height, self.cast()),
        }?;
        Ok(file.into_inner())
    }
}

impl<T: Value> Save for Grid<T> {}

/// Only requests make grids, so `T` is `f32`, `u16`, `u32` or `i32`.
impl<T: Value> Encode for Grid<T> {
    fn encode(&self, path: &Path) -> Result<Vec<u8>> {
        if npy::is_name(path) {
            return Ok(npy::encode_image(T::TYPE, self.size, 1, self.cast()));
        }
        match (ImageFormat::from_path(path).ok(), T::TYPE == Type::Float) {
            (Some(ImageFormat::Tiff), _) => self.to_tiff().map_err(writing::failed),
            (Some(ImageFormat::OpenExr), true) => writing::exr_of_floats(self.size, 1, self.cast()),
            (Some(ImageFormat::OpenExr), false) => {
                let ids = self.integers("0 or more in an EXR; choose .npy or .tiff")?;
                writing::exr(self.size, vec![FlatSamples::U32(ids)])
            }
            (Some(ImageFormat::Png), false) => {
                let shorts: Vec<u16> =
                    self.integers("from 0 to 65535 in a PNG; choose .npy or .tiff")?;
                writing::png(bytemuck::cast_slice(&shorts), self.size, ColorType::L16)
            }
            (_, true) => Err(Error::Unsupported(
                "floats need a .npy, .exr or .tiff file; for a .png, use Depths::millimetres",
            )),
            (_, false) => Err(Error::Unsupported("integers need a .npy, .png, .exr or .tiff file")),
        }
    }
}
