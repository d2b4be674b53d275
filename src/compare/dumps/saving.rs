//! Saves dumps as image files or raw files. An image file is used only if it loads back as the same
//! values.

use std::{io::Cursor, path::Path};

use exr::prelude::FlatSamples;
use image::{DynamicImage, ImageFormat};

use super::Dump;
use crate::{
    Error, Result, Type, files,
    images::{npy, writing},
    pixel::Packing,
};

impl Dump {
    /// Saves an image file or a [numpy array](Self::to_npy) if the path is named like one, and otherwise the raw bytes and their
    /// description. A PNG holds unsigned bytes and shorts, and an EXR floats and halves.
    ///
    /// # Errors
    /// [`Error::File`] if writing fails, or that kind of image cannot hold these pixels exactly.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        self.view()?;
        if npy::is_name(path) {
            return files::write_whole(&[(
                path,
                &self.to_npy().map_err(|error| Error::file(path, error))?,
            )]);
        } else if !Self::is_image_name(path) {
            let (described, description) = (Self::description_path(path), self.description());
            let _lock = files::Lock::on(path)?;
            return files::write_whole(&[
                (path, self.all_bytes()?),
                (&described, description.as_bytes()),
            ]);
        }
        let file = match self
            .exact_kind()
            .filter(|&kind| ImageFormat::from_path(path).is_ok_and(|named| named == kind))
        {
            Some(ImageFormat::Png) => self.picture().and_then(|picture| png(&picture)),
            Some(_) => self.to_exr(),
            None => Err(Error::Unsupported(
                "of image files only PNG and EXR are written: one holds only unsigned bytes and shorts \
                 exactly, and the other only floats; choose a name that ends in .raw",
            )),
        };
        files::write_whole(&[(path, &file.map_err(|error| Error::file(path, error))?)])
    }

    /// The kind of image file that would load back as the same values.
    pub(crate) fn exact_kind(&self) -> Option<ImageFormat> {
        let is_plain = matches!(self.ty.packing(), Packing::Plain)
            && self.view().is_ok_and(|view| view.encoding.subsampled.is_none())
            && (self.coding, self.frames) == (None, 1);
        match self.ty {
            Type::UnsignedByte | Type::UnsignedShort if is_plain => Some(ImageFormat::Png),
            Type::Float | Type::HalfFloat if is_plain => Some(ImageFormat::OpenExr),
            _ => None,
        }
    }

    /// [`Self::as_floats`] as an EXR file. Grey is its channel Y, and halves stay halves.
    ///
    /// # Errors
    /// As for that, and if there are no pixels.
    pub fn to_exr(&self) -> Result<Vec<u8>> {
        let (floats, holds_halves) = (self.as_floats()?, self.view()?.holds_halves);
        let channels = floats.format.components();
        let samples = |lane| {
            let floats = writing::floats_in(&floats.bytes, lane, channels);
            match holds_halves {
                true => FlatSamples::F16(floats.map(half::f16::from_f32).collect()),
                false => FlatSamples::F32(floats.collect()),
            }
        };
        writing::exr(self.size, (0..channels).map(samples).collect())
    }
}

fn png(picture: &DynamicImage) -> Result<Vec<u8>> {
    let mut file = Cursor::new(Vec::new());
    picture.write_to(&mut file, ImageFormat::Png).map_err(writing::failed)?;
    Ok(file.into_inner())
}
