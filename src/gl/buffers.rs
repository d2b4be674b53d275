//! The calls that make, fill and read pixel buffer objects. While one is bound, the pointer of a pixel
//! call is an offset into it.

use std::sync::PoisonError;

use super::{
    Context, Enum,
    state::{
        buffer_store::{BufferStore, Consumer},
        buffers::BufferObject,
        client::Data,
    },
};
use crate::{Error, Result, gl};

impl Context {
    blocking! {
        /// `glGetBufferSubData`. It waits only for the calls that wrote those bytes.
        #[doc(alias = "glGetBufferSubData")]
        get_buffer_sub_data => get_buffer_sub_data_async(
            target: Enum, offset: u64, bytes: &mut [u8],
        );
    }

    /// `glGenBuffers`: fills `names` with names that are not in use.
    #[doc(alias = "glGenBuffers")]
    pub fn gen_buffers(&mut self, names: &mut [u32]) -> Result<()> {
        self.call(|gl| {
            let unused = (1..=u32::MAX).filter(|name| !gl.buffers.contains_key(name));
            names.iter_mut().zip(unused).for_each(|(slot, name)| *slot = name);
            gl.buffers.extend(names.iter().map(|&name| (name, BufferObject::default())));
            Ok(())
        })
    }

    /// `glBindBuffer`, for PIXEL_PACK_BUFFER and PIXEL_UNPACK_BUFFER. While one is bound, pixel
    /// calls take a [`Data::Offset`] into it. Name 0 unbinds.
    #[doc(alias = "glBindBuffer")]
    pub fn bind_buffer(&mut self, target: Enum, name: u32) -> Result<()> {
        self.call(|gl| {
            *gl.binding(target)? = name;
            gl.buffers.entry(name).or_default();
            Ok(())
        })
    }

    /// `glBufferData` with all of GL's arguments, under the name that the extension gives it. `data` is
    /// a slice of at least `size` bytes, or [`Data::Null`] for zeros.
    ///
    /// With a `_COPY` usage, pixels that are read into the buffer stay on the device. With any other,
    /// they set out for the host at once. Either way, the buffer then follows how it is really used.
    #[doc(alias("glBufferData", "glBufferDataARB"))]
    pub fn buffer_data_arb<'a>(
        &mut self,
        target: Enum,
        size: u64,
        data: impl Into<Data<'a>>,
        usage: Enum,
    ) -> Result<()> {
        self.call(|gl| {
            let consumer = match usage {
                gl::STREAM_COPY | gl::STATIC_COPY | gl::DYNAMIC_COPY => Consumer::Device,
                gl::STREAM_READ | gl::STATIC_READ | gl::DYNAMIC_READ => Consumer::Host,
                gl::STREAM_DRAW | gl::STATIC_DRAW | gl::DYNAMIC_DRAW => Consumer::Host,
                _ => return Err(usage.refused("buffer usage")),
            };
            let bytes = match data.into() {
                Data::Slice(bytes) if size <= bytes.len() as u64 => &bytes[..size as usize],
                Data::Slice(bytes) => {
                    return Err(Error::MemoryTooShort {
                        needed: size,
                        available: bytes.len() as u64,
                    });
                }
                Data::Null => &[],
                Data::Offset(_) => {
                    return Err(Error::InvalidState("a buffer's data cannot be an offset"));
                }
            };
            gl.define_buffer(target, size, bytes, consumer)
        })
    }

    /// `glBufferData` with the size of `bytes`.
    #[doc(alias = "glBufferData")]
    pub fn buffer_data(&mut self, target: Enum, bytes: &[u8]) -> Result<()> {
        self.call(|gl| gl.define_buffer(target, bytes.len() as u64, bytes, gl.first_consumer))
    }

    /// `glBufferData` with a null pointer: `size` bytes of zeros.
    #[doc(alias = "glBufferData")]
    pub fn buffer_zeroed(&mut self, target: Enum, size: u64) -> Result<()> {
        self.call(|gl| gl.define_buffer(target, size, &[], gl.first_consumer))
    }

    /// `size` bytes, which start with `bytes`.
    fn define_buffer(
        &mut self,
        target: Enum,
        size: u64,
        bytes: &[u8],
        consumer: Consumer,
    ) -> Result<()> {
        let name = self.bound_name(target)?;
        let others = self.buffers.iter_mut().filter(|(other, _)| **other != name);
        let total =
            others.fold(size, |total, (_, other)| total.saturating_add(other.store().len()));
        Error::check_limit("the bytes in all buffers", total, self.limits.buffer_bytes)?;
        let store = BufferStore::new(&self.engine, size, bytes, consumer)?;
        self.buffers.insert(name, BufferObject::new(store));
        Ok(())
    }

    pub(crate) async fn get_buffer_sub_data_async(
        &mut self,
        target: Enum,
        offset: u64,
        bytes: &mut [u8],
    ) -> Result<()> {
        self.check_outside_begin()?;
        let (engine, waiting) = (self.engine.clone(), self.waiting);
        let object = self.bound_buffer(target)?;
        let (range, store) = (object.range(offset, bytes.len() as u64)?, object.unmapped()?);
        if range.is_empty() {
            return Ok(());
        }
        match store.fetch(&engine, waiting, &range).await? {
            Some(mut copy) => bytes.copy_from_slice(copy.bytes()),
            None => store.copy_to(&range, bytes)?,
        }
        Ok(())
    }

    /// Makes the application's own buffer the buffer object `name`. Since the application may write to
    /// it too, mapping it or getting its data waits for everything that has been submitted.
    pub fn import_buffer(&mut self, name: u32, buffer: &wgpu::Buffer) {
        self.buffers.insert(name, BufferObject::new(BufferStore::imported(buffer)));
    }

    /// The `wgpu::Buffer` behind a buffer object, which from then on is like an
    /// [imported](Self::import_buffer) one. If pixels are on their way to the host, this waits for them.
    /// It is `None` without a device, or if the device has failed.
    pub fn buffer(&self, name: u32) -> Option<&wgpu::Buffer> {
        let object = self.buffers.get(&name)?;
        let mut store = object.store.lock().unwrap_or_else(PoisonError::into_inner);
        let exposed = store.expose(&self.engine);
        exposed.inspect_err(|error| log::error!("buffer {name} is lost: {error}")).ok()?;
        object.device.as_ref()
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

    /// Sends what the latest call has packed into a buffer on its way to the host.
    pub(super) fn announce_packing(&mut self) {
        if let Some(object) = self.buffers.get_mut(&self.client.pack_buffer) {
            object.store().announce(&self.engine);
        }
    }

    pub(super) fn bound_buffer(&mut self, target: Enum) -> Result<&mut BufferObject> {
        let name = self.bound_name(target)?;
        Ok(self.buffers.entry(name).or_default())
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
}
