//! Pixels in memory, together with what it takes to understand them.

use std::{
    fmt,
    path::{Path, PathBuf},
    sync::Arc,
};

use image::{DynamicImage, ImageFormat};

use super::{description::Description, image_file};
use crate::{
    Alignment, Draw, Engine, Error, Format, Origin, Raster, Read, Result, SignedRule, Store,
    Transfer, Type, files,
    pixel::{Size, setters},
    plan::{Encoding, Layout, Region},
    reference::unpack,
};

/// An image in memory as a read leaves it: bytes, and their format, type, size and store modes.
///
/// On disk it is an image file, or the raw bytes with a description beside them in `NAME.json`.
#[derive(Clone, PartialEq)]
#[must_use]
pub struct Dump {
    pub(super) format: Format,
    pub(super) ty: Type,
    pub(super) size: Size,
    pub(super) store: Store,
    pub(super) origin: Origin,
    pub(super) signed: SignedRule,
    pub(super) bytes: Arc<Vec<u8>>,
}

impl Dump {
    /// Bytes under GL's defaults: bottom row first, rows padded to four bytes.
    pub fn new(
        format: Format,
        ty: Type,
        width: u32,
        height: u32,
        bytes: impl Into<Vec<u8>>,
    ) -> Self {
        let ((store, origin, signed), size) = (Default::default(), Size::new(width, height));
        Self { format, ty, size, store, origin, signed, bytes: Arc::new(bytes.into()) }
    }

    setters! {
        /// The store modes that the bytes were packed under.
        store: Store,
        /// Which end of the picture the first row is.
        origin: Origin,
        /// The meaning of signed components.
        signed: SignedRule,
    }

    /// The `bytes` that `read` returned for a texture of this size.
    ///
    /// # Errors
    /// As for [`Read::layout`].
    pub fn of_read(
        read: &Read,
        texture_width: u32,
        texture_height: u32,
        bytes: Vec<u8>,
    ) -> Result<Self> {
        let layout = read.layout(texture_width, texture_height)?;
        let dump = Self::new(read.format, read.ty, layout.width(), layout.height(), bytes);
        Ok(dump.store(read.store).origin(read.origin).signed(read.transfer.signed))
    }

    /// Reads a texture.
    ///
    /// # Errors
    /// As for [`Engine::read`].
    pub fn read(engine: &Engine, source: impl Into<Raster>, read: &Read) -> Result<Self> {
        let source = source.into();
        Self::of_read(read, source.width(), source.height(), engine.read(&source, read)?)
    }

    /// Loads raw bytes if they have a description beside them, and otherwise an image file.
    ///
    /// # Errors
    /// [`Error::File`] if it cannot be read, is damaged, or is shorter than its description says.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let described = Self::description_path(path);
        if ImageFormat::from_path(path).is_ok() || !described.exists() {
            return image_file::load_image(path).map(Self::from);
        }
        Description::parse(&files::read_text(&described, 1 << 16)?)
            .map_err(|error| Error::file(&described, error))?
            .with_bytes_of(path)
    }

    /// This dump's description, with its bytes taken from a raw file. More than it needs are
    /// allowed, and fewer are not.
    ///
    /// # Errors
    /// [`Error::File`], which for a short file gives the size needed and any alignment that fits.
    pub fn with_bytes_of(self, path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Error::check_limit(
            "the number of pixels",
            self.size.pixels(),
            image_file::MAX_IMAGE_PIXELS,
        )?;
        let needed = self.layout()?.size();
        let bytes = files::read(path, image_file::MAX_FILE_SIZE)?;
        let available = bytes.len() as u64;
        if available >= needed {
            return Ok(Self { bytes: Arc::new(bytes), ..self });
        }
        // With or without padding after the last row.
        let fits = |alignment: &&Alignment| {
            self.store.alignment(**alignment).layout(self.format, self.ty, self.size).is_ok_and(
                |layout| {
                    let padded = layout.offset() + layout.row_stride() * u64::from(layout.height());
                    available == layout.size() || available == padded
                },
            )
        };
        let hint = Alignment::ALL.iter().find(fits).map(|alignment| {
            format!("; it would fit exactly with UNPACK_ALIGNMENT={}", alignment.bytes())
        });
        Err(Error::file(
            path,
            format!("{}{}", Error::MemoryTooShort { needed, available }, hint.unwrap_or_default()),
        ))
    }

    /// Saves an image file if the path is named like one, and otherwise the raw bytes and their
    /// description.
    ///
    /// # Errors
    /// [`Error::File`] if writing fails, or that kind of image cannot hold these pixels exactly.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        self.view()?;
        let (described, description) = (Self::description_path(path), self.description());
        match ImageFormat::from_path(path) {
            Ok(kind) => {
                let file =
                    image_file::encode(self, kind).map_err(|error| Error::file(path, error))?;
                files::write_whole(&[(path, &file)])
            }
            Err(_) => {
                files::write_whole(&[(path, &self.bytes), (&described, description.as_bytes())])
            }
        }
    }

    /// Where the description of a raw file is kept: its name plus `.json`.
    pub fn description_path(raw: impl AsRef<Path>) -> PathBuf {
        let mut name = raw.as_ref().as_os_str().to_owned();
        name.push(".json");
        name.into()
    }

    /// The JSON that describes the bytes.
    pub fn description(&self) -> String {
        Description::of(self).to_string()
    }

    /// The bytes.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The format.
    pub fn format(&self) -> Format {
        self.format
    }

    /// The type.
    pub fn ty(&self) -> Type {
        self.ty
    }

    /// The size and strides.
    ///
    /// # Errors
    /// As for [`Store::layout`].
    pub fn layout(&self) -> Result<Layout> {
        self.store.layout(self.format, self.ty, self.size)
    }

    /// The draw that puts these bytes the right way up in a raster of their size.
    pub fn draw(&self, transfer: Transfer) -> Draw {
        let draw = Draw::new(self.format, self.ty, self.size.width, self.size.height);
        draw.store(self.store).origin(self.origin).transfer(transfer.signed(self.signed))
    }

    pub(super) fn view(&self) -> Result<View<'_>> {
        let layout = self.layout()?;
        layout.check_fits(0, self.bytes.len() as u64)?;
        Ok(View {
            bytes: &self.bytes,
            encoding: Encoding::new(self.format, self.ty, &self.store, self.signed)?,
            region: layout.region(),
            is_top_first: (self.origin == Origin::TopLeft) != self.store.invert,
        })
    }
}

impl From<DynamicImage> for Dump {
    fn from(image: DynamicImage) -> Self {
        let color = image.color();
        let format = [Format::Luminance, Format::LuminanceAlpha, Format::Rgb, Format::Rgba]
            [usize::from(color.channel_count().clamp(1, 4)) - 1];
        let ty = match color.bytes_per_pixel() / color.channel_count() {
            1 => Type::UnsignedByte,
            2 => Type::UnsignedShort,
            _ => Type::Float,
        };
        Self::new(format, ty, image.width(), image.height(), image.into_bytes())
            .store(Store::tight())
            .origin(Origin::TopLeft)
    }
}

impl fmt::Debug for Dump {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Size { width, height } = self.size;
        write!(
            f,
            "Dump({width}x{height} of {} {}, {} bytes)",
            self.format,
            self.ty,
            self.bytes.len()
        )
    }
}

/// A dump whose bytes are known to be enough. Coordinates count from the picture's top left.
#[derive(Clone, Copy)]
pub(super) struct View<'a> {
    pub bytes: &'a [u8],
    pub encoding: Encoding,
    pub region: Region,
    is_top_first: bool,
}

impl View<'_> {
    pub fn stored_row(&self, y: u32) -> u32 {
        if self.is_top_first { y } else { self.region.size.height - 1 - y }
    }

    /// Whether the pixel is inside the bytes, which it may not be under a guessed stride.
    pub fn holds(&self, x: u32, y: u32) -> bool {
        let last = if self.encoding.subsampled.is_some() { x | 1 } else { x };
        self.region.bit_of(last + 1, self.stored_row(y)) <= 8 * self.bytes.len() as u64
    }

    /// The codes of a pixel's fields, in order. Both pixels of a subsampled pair show its U and W.
    pub fn codes(&self, x: u32, y: u32) -> [u32; 4] {
        let bits_of = |x| {
            unpack::pixel_bits(
                &self.encoding,
                self.bytes,
                self.region.bit_of(x, self.stored_row(y)),
            )
        };
        let (own, mut codes) = (bits_of(x), [0; 4]);
        for (place, field) in self.encoding.fields().enumerate() {
            let holder = unpack::holder(&self.encoding, place, x);
            codes[place] =
                self.encoding.code(field, if holder == x { own } else { bits_of(holder) });
        }
        codes
    }
}
