//! The memory side of a transfer: a slice, or a `wgpu::Buffer` as GL's pixel buffer.

use super::{Engine, end::End};
use crate::{
    pixel::Result,
    plan::{Encoding, Layout, Range, Region},
    run::Place,
    schedule::BufferShape,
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
    /// The host's bytes; none for a buffer.
    pub(super) fn host(&self) -> &'a [u8] {
        match self {
            Self::Slice(bytes) => bytes,
            Self::Buffer(..) => &[],
        }
    }

    pub(crate) fn check_holds(&self, layout: &Layout) -> Result<()> {
        match self {
            Self::Slice(bytes) => layout.check_fits(0, bytes.len() as u64),
            Self::Buffer(buffer, offset) => layout.check_fits(*offset, buffer.size()),
        }
    }

    /// One 2D image of a layout that this memory holds.
    pub(super) fn end(&self, layout: &Layout, slice: [u32; 2], encoding: Encoding) -> End {
        let place = match self {
            Self::Slice(_) => Place::Memory(layout.slice(0, slice)),
            Self::Buffer(buffer, offset) => {
                Place::Buffer((*buffer).clone(), layout.slice(*offset, slice))
            }
        };
        End { place, size: layout.extent().image(), encoding, range: Range::of(encoding.number) }
    }
}

impl MemoryMut<'_> {
    pub(super) fn shared(&self) -> Memory<'_> {
        match self {
            Self::Slice(bytes) => Memory::Slice(bytes),
            Self::Buffer(buffer, offset) => Memory::Buffer(buffer, *offset),
        }
    }

    pub(super) fn host(&mut self) -> &mut [u8] {
        match self {
            Self::Slice(bytes) => bytes,
            Self::Buffer(..) => &mut [],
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

impl Engine {
    /// The words of `buffer` that hold `region`, and where `region` is in them.
    pub(crate) fn download(
        &self,
        buffer: &wgpu::Buffer,
        region: &Region,
    ) -> Result<(Vec<u8>, Region)> {
        BufferShape::new(buffer, *region).check_readable_by_host()?;
        self.block_on(async |mut executor| executor.download(buffer, region).await)
    }

    /// Runs `change` on a host copy of `region` of `buffer`, and writes that back.
    pub(crate) fn edit_buffer(
        &self,
        buffer: &wgpu::Buffer,
        region: &Region,
        change: impl FnOnce(&mut [u8], Region),
    ) -> Result<()> {
        BufferShape::new(buffer, *region).check_writable_by_host()?;
        let (mut bytes, inside) = self.download(buffer, region)?;
        change(&mut bytes, inside);
        self.gpu()?.write_buffer(buffer, region.words().start, &bytes)
    }
}
