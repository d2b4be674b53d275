//! Pixel buffer objects. Each is a `wgpu::Buffer`, or host memory if there is no device. While one
//! is bound, the pointer of a pixel call is an offset into it.

use std::{collections::HashMap, sync::Arc};

use wgpu::BufferUsages as Usage;

use super::{Context, Enum};
use crate::{Error, Memory, Result, engine::BufferCopy, gl, pixel::zeroed};

#[derive(Clone)]
pub(super) enum BufferObject {
    Host(Arc<Vec<u8>>),
    /// With its length, since wgpu's is rounded up to a word.
    Device(wgpu::Buffer, u64),
}

pub(super) type Buffers = HashMap<u32, BufferObject>;

impl BufferObject {
    pub fn len(&self) -> u64 {
        match self {
            Self::Host(bytes) => bytes.len() as u64,
            Self::Device(_, length) => *length,
        }
    }

    /// Checks that `size` bytes from `offset` on are inside it.
    pub fn check_range(&self, offset: u64, size: u64) -> Result<()> {
        match offset.saturating_add(size) {
            needed if size > 0 && needed > self.len() => {
                Err(Error::MemoryTooShort { needed, available: self.len() })
            }
            _ => Ok(()),
        }
    }

    pub fn memory(&self, offset: u64) -> Memory<'_> {
        match self {
            Self::Host(bytes) => Memory::Slice(&bytes[offset.min(self.len()) as usize..]),
            Self::Device(buffer, _) => Memory::Buffer(buffer, offset),
        }
    }
}

/// A buffer that was bound and never filled is empty.
impl Default for BufferObject {
    fn default() -> Self {
        Self::Host(Arc::default())
    }
}

impl Context {
    blocking! {
        /// `glGetBufferSubData`.
        #[doc(alias = "glGetBufferSubData")]
        get_buffer_sub_data => get_buffer_sub_data_async(
            target: Enum, offset: u64, bytes: &mut [u8],
        );
    }

    /// `glBindBuffer`, for PIXEL_PACK_BUFFER and PIXEL_UNPACK_BUFFER. While one is bound, pixel
    /// calls take a [`Data::Offset`](super::Data::Offset) into it. Name 0 unbinds.
    #[doc(alias = "glBindBuffer")]
    pub fn bind_buffer(&mut self, target: Enum, name: u32) -> Result<()> {
        self.call(|gl| gl.binding(target).map(|bound| *bound = name))
    }

    /// `glBufferData`. The buffer is on the device, if there is one.
    #[doc(alias = "glBufferData")]
    pub fn buffer_data(&mut self, target: Enum, bytes: &[u8]) -> Result<()> {
        self.call(|gl| gl.define_buffer(target, bytes.len() as u64, bytes))
    }

    /// `glBufferData` with a null pointer: `size` bytes of zeros.
    #[doc(alias = "glBufferData")]
    pub fn buffer_zeroed(&mut self, target: Enum, size: u64) -> Result<()> {
        self.call(|gl| gl.define_buffer(target, size, &[]))
    }

    /// `size` bytes, which start with `bytes`.
    fn define_buffer(&mut self, target: Enum, size: u64, bytes: &[u8]) -> Result<()> {
        let name = self.bound_name(target)?;
        let others = self.buffers.iter().filter(|(other, _)| **other != name);
        let total = others.fold(size, |total, (_, buffer)| total.saturating_add(buffer.len()));
        Error::check_limit("the bytes in all buffers", total, self.limits.buffer_bytes)?;
        let object = match self.engine.gpu() {
            Err(_) => {
                let mut contents = zeroed(size)?;
                contents[..bytes.len()].copy_from_slice(bytes);
                BufferObject::Host(Arc::new(contents))
            }
            Ok(gpu) => {
                let limit = gpu.capabilities.limits.max_buffer_size / 4 * 4;
                Error::check_limit("the buffer's size in bytes", size, limit)?;
                let mut words = bytes.to_vec();
                words.resize(bytes.len().next_multiple_of(4), 0);
                gpu.guarded(|| {
                    let buffer = gpu.device.create_buffer(&wgpu::BufferDescriptor {
                        label: Some("pixfer pixel buffer"),
                        size: size.next_multiple_of(4),
                        usage: Usage::STORAGE | Usage::COPY_SRC | Usage::COPY_DST,
                        mapped_at_creation: false,
                    });
                    gpu.queue.write_buffer(&buffer, 0, &words);
                    Ok(BufferObject::Device(buffer, size))
                })?
            }
        };
        self.buffers.insert(name, object);
        Ok(())
    }

    pub(crate) async fn get_buffer_sub_data_async(
        &mut self,
        target: Enum,
        offset: u64,
        bytes: &mut [u8],
    ) -> Result<()> {
        self.check_outside_begin()?;
        let (name, size) = (self.bound_name(target)?, bytes.len() as u64);
        let object = self.object(name);
        if offset.saturating_add(size) > object.len() {
            let rule = format!("at most the buffer's {}", object.len());
            return Err(Error::value("offset + size", offset as f64 + size as f64, rule));
        }
        bytes.copy_from_slice(&self.host_bytes(object.memory(offset), size).await?);
        Ok(())
    }

    /// Makes the application's own buffer the buffer object `name`.
    pub fn import_buffer(&mut self, name: u32, buffer: &wgpu::Buffer) {
        self.buffers.insert(name, BufferObject::Device(buffer.clone(), buffer.size()));
    }

    /// The `wgpu::Buffer` behind a buffer object.
    pub fn buffer(&self, name: u32) -> Option<&wgpu::Buffer> {
        match self.buffers.get(&name)? {
            BufferObject::Device(buffer, _) => Some(buffer),
            BufferObject::Host(_) => None,
        }
    }

    /// `glDeleteBuffers`.
    #[doc(alias = "glDeleteBuffers")]
    pub fn delete_buffers(&mut self, names: &[u32]) -> Result<()> {
        self.call(|gl| {
            gl.buffers.retain(|name, _| !names.contains(name));
            for bound in [&mut gl.client.pack_buffer, &mut gl.client.unpack_buffer] {
                *bound = if names.contains(bound) { 0 } else { *bound };
            }
            Ok(())
        })
    }

    fn binding(&mut self, target: Enum) -> Result<&mut u32> {
        match target {
            gl::PIXEL_PACK_BUFFER => Ok(&mut self.client.pack_buffer),
            gl::PIXEL_UNPACK_BUFFER => Ok(&mut self.client.unpack_buffer),
            _ => Err(target.refused("buffer target")),
        }
    }

    fn bound_name(&mut self, target: Enum) -> Result<u32> {
        match *self.binding(target)? {
            0 => Err(Error::InvalidState("no buffer is bound to that target")),
            name => Ok(name),
        }
    }

    pub(super) fn object(&self, name: u32) -> BufferObject {
        self.buffers.get(&name).cloned().unwrap_or_default()
    }

    /// The first `length` bytes of memory that has them.
    pub(super) async fn host_bytes(&self, memory: Memory<'_>, length: u64) -> Result<Vec<u8>> {
        match memory {
            Memory::Slice(bytes) => Ok(bytes[..length as usize].to_vec()),
            Memory::Buffer(..) if length == 0 => Ok(Vec::new()),
            Memory::Buffer(buffer, offset) => {
                let copy =
                    BufferCopy::download(&self.engine, self.waiting, buffer, (offset, length));
                Ok(copy.await?.bytes().to_vec())
            }
        }
    }
}
