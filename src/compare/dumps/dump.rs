//! Pixels in memory, together with what it takes to understand them.

use std::{
    fmt,
    path::{Path, PathBuf},
    sync::Arc,
};

use image::DynamicImage;

use super::{Remark, frames::FrameFile};
use crate::{
    Draw, Engine, Format, Origin, Raster, Read, Result, SignedRule, Store, Transfer, Type,
    images::{Hints, Image, Indexed, Note},
    pixel::{Coding, Size, setters},
    plan::Layout,
    video::FrameRate,
};

/// An image in memory as a read leaves it: bytes, and their format, type, size and store modes.
///
/// On disk it is an image file, or the raw bytes with a description beside them in `NAME.json`.
#[derive(Clone)]
#[must_use]
pub struct Dump {
    pub(crate) format: Format,
    pub(crate) ty: Type,
    pub(crate) size: Size,
    pub(crate) store: Store,
    pub(crate) origin: Origin,
    pub(crate) signed: SignedRule,
    /// The pixels. If there is a `file`, these are only the first frame's.
    pub(crate) bytes: Arc<Vec<u8>>,
    pub(super) file: Option<Arc<FrameFile>>,
    /// If it is YUV, which the fields above then describe the Y plane of.
    pub(crate) coding: Option<Coding>,
    /// How many images the bytes hold, one after another.
    pub(crate) frames: u32,
    pub(crate) rate: Option<FrameRate>,
    pub(crate) notes: Vec<Note>,
    pub(crate) hints: Hints,
    pub(crate) indexed: Option<Arc<Indexed>>,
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
        let (bytes, (coding, rate, notes, hints, indexed)) =
            (Arc::new(bytes.into()), Default::default());
        Self {
            format,
            ty,
            size,
            store,
            origin,
            signed,
            bytes,
            file: None,
            coding,
            frames: 1,
            rate,
            notes,
            hints,
            indexed,
        }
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
    /// As for [`Engine::fetch`].
    pub fn read(engine: &Engine, source: impl Into<Raster>, read: &Read) -> Result<Self> {
        let source = source.into();
        Self::of_read(read, source.width(), source.height(), engine.read(&source, read)?)
    }

    /// Where the description of a raw file is kept: its name plus `.json`.
    pub fn description_path(raw: impl AsRef<Path>) -> PathBuf {
        let mut name = raw.as_ref().as_os_str().to_owned();
        name.push(".json");
        name.into()
    }

    /// The bytes of all its frames. A long video stays in its file until this is called, so prefer
    /// [`Self::frame`] for one. If that file can no longer be read, these are only the first frame.
    pub fn bytes(&self) -> &[u8] {
        self.all_bytes().unwrap_or(&self.bytes)
    }

    pub(super) fn all_bytes(&self) -> Result<&[u8]> {
        self.file.as_ref().map_or(Ok(&self.bytes), |file| file.all())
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

    /// What was done to it on loading, or left out.
    pub fn remarks(&self) -> Vec<Remark> {
        self.notes
            .iter()
            .map(|note| Remark::new(note.id, note.text.clone(), note.dropped.is_some()))
            .collect()
    }

    /// If it is a palette image: a byte for each pixel, top row first, and the RGBA of each index.
    pub fn palette(&self) -> Option<(&[u8], &[[u16; 4]])> {
        self.indexed.as_deref().map(|indexed| (&indexed.indices[..], &indexed.palette[..]))
    }
}

impl From<Image> for Dump {
    fn from(Image { format, ty, size, bytes, notes, hints, indexed }: Image) -> Self {
        let dump = Self::new(format, ty, size.width, size.height, bytes).store(Store::tight());
        let dump =
            Self { notes, hints, indexed: indexed.map(Arc::new), ..dump.origin(Origin::TopLeft) };
        if matches!(ty, Type::Byte | Type::Short | Type::Int) {
            dump.signed(SignedRule::Modern)
        } else {
            dump
        }
    }
}

impl From<DynamicImage> for Dump {
    fn from(image: DynamicImage) -> Self {
        Image::from(image).into()
    }
}

/// Two dumps are equal if their pixels and layout are. Remarks from loading are ignored.
impl PartialEq for Dump {
    fn eq(&self, other: &Self) -> bool {
        let meaning = |dump: &Self| {
            (
                dump.format,
                dump.ty,
                dump.size,
                dump.store,
                dump.origin,
                dump.signed,
                dump.coding,
                dump.frames,
            )
        };
        meaning(self) == meaning(other) && self.bytes() == other.bytes()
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
