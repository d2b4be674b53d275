//! `glMapBuffer` and its relatives.

use std::{
    borrow::Cow,
    fmt,
    ops::{Deref, DerefMut},
};

use super::{
    Context, Enum,
    state::mapping::{Access, Mapping},
};
use crate::{Error, Result, gl};

/// The bytes of a mapped buffer. It dereferences to `[u8]`, and `bytemuck::cast_slice` gives other types.
///
/// It borrows the context, so it cannot be used after the buffer is unmapped. Whatever is written to a
/// buffer that was mapped only for reading does not reach the buffer.
pub struct Mapped<'a>(Lent<'a>);

enum Lent<'a> {
    ForReading(Cow<'a, [u8]>),
    ForWriting(&'a mut [u8]),
}

impl Deref for Mapped<'_> {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        match &self.0 {
            Lent::ForReading(bytes) => bytes,
            Lent::ForWriting(bytes) => bytes,
        }
    }
}

impl DerefMut for Mapped<'_> {
    fn deref_mut(&mut self) -> &mut [u8] {
        match &mut self.0 {
            Lent::ForReading(bytes) => bytes.to_mut(),
            Lent::ForWriting(bytes) => bytes,
        }
    }
}

impl AsRef<[u8]> for Mapped<'_> {
    fn as_ref(&self) -> &[u8] {
        self
    }
}

impl fmt::Debug for Mapped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Mapped({} bytes)", self.len())
    }
}

impl Context {
    /// `glMapBuffer`, with READ_ONLY, WRITE_ONLY or READ_WRITE. It waits only for the calls that wrote
    /// to this buffer, and not for later rendering.
    #[doc(alias = "glMapBuffer")]
    pub fn map_buffer(&mut self, target: Enum, access: Enum) -> Result<Mapped<'_>> {
        let bits = self.call(|_| match access {
            gl::READ_ONLY => Ok(gl::MAP_READ_BIT),
            gl::WRITE_ONLY => Ok(gl::MAP_WRITE_BIT),
            gl::READ_WRITE => Ok(gl::MAP_READ_BIT | gl::MAP_WRITE_BIT),
            _ => Err(access.refused("buffer access")),
        })?;
        let length = self.call(|gl| Ok(gl.bound_buffer(target)?.store().len()))?;
        self.map_buffer_range(target, 0, length, bits)
    }

    /// `glMapBufferRange`. `access` is MAP_READ_BIT, MAP_WRITE_BIT and the other bits, joined with `|`.
    #[doc(alias = "glMapBufferRange")]
    pub fn map_buffer_range(
        &mut self,
        target: Enum,
        offset: u64,
        length: u64,
        access: Enum,
    ) -> Result<Mapped<'_>> {
        let range = self.call(|gl| {
            let (engine, waiting) = (gl.engine.clone(), gl.waiting);
            let object = gl.bound_buffer(target)?;
            let (range, access) = (object.range(offset, length)?, Access::of_bits(access)?);
            if range.is_empty() {
                return Err(Error::InvalidState("a mapping cannot be empty"));
            }
            let store = object.unmapped()?;
            let copy = pollster::block_on(store.fetch(&engine, waiting, &range))?;
            if access == Access::Write && copy.is_none() {
                store.prepare_for_writing(&range)?;
            }
            object.mapping = Some(Mapping { access, copy });
            Ok(range)
        })?;
        let (mapping, store) = self.bound_buffer(target)?.mapping_and_store();
        Ok(Mapped(match mapping.as_mut().ok_or(NOT_MAPPED)? {
            Mapping { copy: Some(copy), .. } => Lent::ForWriting(copy.bytes()),
            Mapping { access: Access::Write, .. } => Lent::ForWriting(store.lend_mut(&range)),
            Mapping { access: Access::Read, .. } => Lent::ForReading(store.lend(&range).into()),
        }))
    }

    /// `glUnmapBuffer`.
    #[doc(alias = "glUnmapBuffer")]
    pub fn unmap_buffer(&mut self, target: Enum) -> Result<()> {
        self.call(|gl| match gl.bound_buffer(target)?.mapping.take().ok_or(NOT_MAPPED)? {
            Mapping { access: Access::Write, copy: Some(copy) } => copy.upload(&gl.engine),
            Mapping { .. } => Ok(()),
        })
    }

    /// `glBufferSubData`.
    #[doc(alias = "glBufferSubData")]
    pub fn buffer_sub_data(&mut self, target: Enum, offset: u64, bytes: &[u8]) -> Result<()> {
        if bytes.is_empty() {
            return self.get_buffer_sub_data(target, offset, &mut []);
        }
        self.map_buffer_range(target, offset, bytes.len() as u64, gl::MAP_WRITE_BIT)?
            .copy_from_slice(bytes);
        self.unmap_buffer(target)
    }
}

const NOT_MAPPED: Error = Error::InvalidState("the buffer is not mapped");
