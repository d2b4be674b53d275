//! The parts of a dump that concern video: planar YUV, and several frames.

use std::sync::Arc;

use super::Dump;
use crate::{
    Engine, Error, Format, Origin, Raster, Result, Store, Type, Yuv,
    pixel::{Coding, Size, zeroed},
    plan::{Encoding, Regions},
    video::FrameRate,
};

/// The id of the remark on a file that names no matrix.
pub(super) const GUESSED_MATRIX: &str = "yuv-matrix";

impl Dump {
    /// A frame of YUV of this size. [`compare`](crate::compare::compare) holds each of its planes against
    /// another's, as the channels "Y", "Cb" and "Cr". [`Self::layout`] is that of the Y plane.
    ///
    /// # Errors
    /// As for [`Yuv::layout`], and if the request has strides and the bytes are too few for them.
    pub fn of_yuv(yuv: &Yuv, width: u32, height: u32, bytes: impl Into<Vec<u8>>) -> Result<Self> {
        let (size, mut bytes) = (Size::new(width, height), bytes.into());
        let (given, tight) = (yuv.planes(size)?, Regions::of_frame(yuv.coding.format, size, &[])?);
        if given != tight {
            let (needed, available) = (given.span().end, bytes.len() as u64);
            if available < needed {
                return Err(Error::MemoryTooShort { needed, available });
            }
            let mut packed = zeroed(tight.end())?;
            given.copy(
                &Encoding::planes(yuv.coding),
                &bytes,
                &mut tight.split_mut(&mut packed),
                &tight.apart(),
            );
            bytes = packed;
        }
        Ok(Self::of_coding(yuv.coding, size, bytes))
    }

    pub(crate) fn of_coding(coding: Coding, size: Size, bytes: Vec<u8>) -> Self {
        let ty = if coding.format.sample().bytes == 1 {
            Type::UnsignedByte
        } else {
            Type::UnsignedShort
        };
        let luma = Self::new(Format::Luminance, ty, size.width, size.height, bytes);
        Self { coding: Some(coding), ..luma.store(Store::tight()).origin(Origin::TopLeft) }
    }

    /// Reads a texture as YUV.
    ///
    /// # Errors
    /// As for [`Engine::fetch`].
    pub fn read_yuv(engine: &Engine, source: impl Into<Raster>, yuv: &Yuv) -> Result<Self> {
        let source = source.into();
        let layout = yuv.layout(source.width(), source.height())?;
        Self::of_yuv(yuv, layout.width(), layout.height(), engine.read_yuv(source, yuv)?)
    }

    /// What its planes are, if it is YUV.
    pub fn yuv(&self) -> Option<Yuv> {
        self.coding.map(Yuv::of)
    }

    /// This dump as the description of so many frames, one straight after another.
    pub fn with_frames(self, frames: u32) -> Self {
        Self { frames: frames.max(1), ..self }
    }

    /// How many frames it has.
    pub fn frames(&self) -> u32 {
        self.frames
    }

    /// The frame rate, if the dump comes from a video file.
    pub fn frame_rate(&self) -> Option<FrameRate> {
        self.rate
    }

    /// The same planes, with the matrix, range and siting of `yuv`. This is for files that do not
    /// say what their samples mean. A dump that is not YUV stays as it is.
    pub fn with_meaning_of(mut self, yuv: &Yuv) -> Self {
        if self.coding.is_some_and(|own| own.matrix != yuv.coding.matrix) {
            self.notes.retain(|note| note.id != GUESSED_MATRIX);
        }
        Self { coding: self.coding.map(|own| Coding { format: own.format, ..yuv.coding }), ..self }
    }

    /// One of its frames, counted from 0.
    ///
    /// # Errors
    /// If there is no such frame, the bytes end before it does, or its file can no longer be read.
    pub fn frame(&self, number: u32) -> Result<Self> {
        if number >= self.frames {
            return Err(Error::value("the frame", number, format!("below {}", self.frames)));
        } else if let Some(file) = &self.file {
            let bytes =
                if number == 0 { Arc::clone(&self.bytes) } else { Arc::new(file.frame(number)?) };
            return Ok(Self { bytes, file: None, frames: 1, ..self.clone() });
        } else if self.frames == 1 {
            return Ok(self.clone());
        }
        let (length, available) = (self.frame_bytes()?, self.bytes.len() as u64);
        let needed = length.saturating_mul(u64::from(number) + 1);
        let bytes = self.bytes.get((needed - length) as usize..needed as usize);
        let bytes = Arc::new(bytes.ok_or(Error::MemoryTooShort { needed, available })?.to_vec());
        Ok(Self { bytes, frames: 1, ..self.clone() })
    }

    pub(crate) fn planes(&self) -> Result<Option<Regions>> {
        self.coding.map(|coding| Regions::of_frame(coding.format, self.size, &[])).transpose()
    }

    pub(crate) fn frame_bytes(&self) -> Result<u64> {
        Ok(self.planes()?.map_or(self.layout()?.size(), |planes| planes.end()))
    }
}
