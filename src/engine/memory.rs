//! The memory side of a transfer: a slice, or a `wgpu::Buffer` that acts as GL's pixel buffer
//! object.

use super::{Engine, Waiting, end::End};
use crate::{
    pixel::{Error, Result, Size},
    plan::{Encoding, Layout, Range, Region, Regions},
    schedule::{BufferShape, Place},
};

/// Where pixels come from. Made with `into()` from a slice, a buffer, or `(buffer, offset)`.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Memory<'a> {
    /// Host memory.
    Slice(&'a [u8]),
    /// A buffer with `STORAGE` or `COPY_SRC`, from any byte offset on. It must reach to the end of
    /// the 4-byte word that holds the last pixel.
    Buffer(&'a wgpu::Buffer, u64),
}

/// Where pixels go. Made with `into()` from a slice, a buffer, or `(buffer, offset)`.
#[derive(Debug)]
#[non_exhaustive]
pub enum MemoryMut<'a> {
    /// Host memory.
    Slice(&'a mut [u8]),
    /// A buffer with `STORAGE`, from any byte offset on; `COPY_DST` alone will do if rows start
    /// and end on 4 bytes. It must reach to the end of the 4-byte word that holds the last pixel.
    Buffer(&'a wgpu::Buffer, u64),
}

impl<'a> Memory<'a> {
    pub(super) fn slice(&self) -> Option<&'a [u8]> {
        match self {
            Self::Slice(bytes) => Some(bytes),
            Self::Buffer(..) => None,
        }
    }

    pub(crate) fn check_holds(&self, layout: &Layout) -> Result<()> {
        match self {
            Self::Slice(bytes) => layout.check_fits(0, bytes.len() as u64),
            Self::Buffer(buffer, offset) => layout.check_fits(*offset, buffer.size()),
        }
    }

    /// Makes a transfer's end from one 2D image of a layout that this memory holds.
    pub(super) fn end(&self, layout: &Layout, slice: [u32; 2], encoding: Encoding) -> End {
        let place = match self {
            Self::Slice(_) => Place::memory(layout.slice(0, slice)),
            Self::Buffer(buffer, offset) => Place::buffer(buffer, layout.slice(*offset, slice)),
        };
        End { place, size: layout.extent().image(), encoding, range: Range::of(encoding.number) }
    }
}

impl<'a> MemoryMut<'a> {
    pub(super) fn shared(&self) -> Memory<'_> {
        match self {
            Self::Slice(bytes) => Memory::Slice(bytes),
            Self::Buffer(buffer, offset) => Memory::Buffer(buffer, *offset),
        }
    }

    pub(super) fn into_slice(self) -> Option<&'a mut [u8]> {
        match self {
            Self::Slice(bytes) => Some(bytes),
            Self::Buffer(..) => None,
        }
    }
}

/// Implements `From` for the things that people have in hand.
macro_rules! memory_from {
    ($memory:ident: $($source:ty),*) => {
        $(impl<'a> From<$source> for $memory<'a> {
            fn from(bytes: $source) -> Self {
                Self::Slice(bytes)
            }
        })*

        impl<'a> From<&'a wgpu::Buffer> for $memory<'a> {
            fn from(buffer: &'a wgpu::Buffer) -> Self {
                Self::Buffer(buffer, 0)
            }
        }

        impl<'a> From<(&'a wgpu::Buffer, u64)> for $memory<'a> {
            fn from((buffer, offset): (&'a wgpu::Buffer, u64)) -> Self {
                Self::Buffer(buffer, offset)
            }
        }
    };
}
memory_from!(Memory: &'a [u8], &'a Vec<u8>);
memory_from!(MemoryMut: &'a mut [u8], &'a mut Vec<u8>);

impl<'a, const N: usize> From<&'a [u8; N]> for Memory<'a> {
    fn from(bytes: &'a [u8; N]) -> Self {
        Self::Slice(bytes)
    }
}

impl<'a, const N: usize> From<&'a mut [u8; N]> for MemoryMut<'a> {
    fn from(bytes: &'a mut [u8; N]) -> Self {
        Self::Slice(bytes)
    }
}

/// A copy on the host of some bytes of a buffer. It is widened to whole words at both ends.
pub(crate) struct BufferCopy {
    buffer: wgpu::Buffer,
    shape: BufferShape,
    words: Vec<u8>,
}

impl BufferCopy {
    pub async fn download(
        engine: &Engine,
        waiting: Waiting,
        buffer: &wgpu::Buffer,
        (offset, length): (u64, u64),
    ) -> Result<Self> {
        Error::check_limit("the bytes to move at once", length, u32::MAX.into())?;
        let region = Region::tight(8, Size::new(length as u32, 1));
        let regions = Regions::from(region).moved_by(offset);
        let shape = BufferShape::new(buffer, regions);
        shape.check_readable_by_host()?;
        let words = engine.executor(waiting).download(buffer, regions.words()).await?;
        Ok(Self { buffer: buffer.clone(), shape, words })
    }

    pub fn bytes(&mut self) -> &mut [u8] {
        let regions = self.shape.regions;
        &mut self.words[regions.relative_to(regions.words().start)[0].row(0)]
    }

    /// Writes it back to the buffer that it came from.
    pub fn upload(self, engine: &Engine) -> Result<()> {
        self.shape.check_writable_by_host()?;
        engine.gpu()?.write_buffer(&self.buffer, self.shape.regions.words().start, &self.words)
    }
}
