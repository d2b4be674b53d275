//! Bytes on their way from the host.
//!
//! They are written straight into mapped buffers that the pool keeps. `Queue::write_buffer` and
//! `write_texture` would copy them once more, into memory that is allocated each time.

use wgpu::{BufferUsages, WriteOnly};

use super::{
    Gpu, Recorder,
    commands::Map,
    pool::{Lease, Role},
    recorder::Slice,
};
use crate::pixel::{Error, Result};

/// A buffer that the host has filled. It goes back to the pool only if it is mapped again.
pub struct Upload {
    lease: Lease,
    length: u64,
    is_mapped: bool,
}

impl Upload {
    pub(super) fn slice(&self) -> Slice {
        Slice::start_of(&self.lease, self.length)
    }

    /// Gives the buffer back, once the device has finished with it.
    pub(super) fn release(mut self, is_mapped: bool) {
        self.is_mapped = is_mapped;
    }
}

impl Drop for Upload {
    fn drop(&mut self) {
        if !self.is_mapped {
            self.lease.discard();
        }
    }
}

impl Gpu {
    /// Writes whole words to an application's buffer, ahead of any later submission.
    pub fn write_buffer(&self, buffer: &wgpu::Buffer, offset: u64, words: &[u8]) -> Result<()> {
        self.submit(|_| {
            self.queue.write_buffer(buffer, offset, words);
            Ok(())
        })
    }
}

impl Recorder<'_> {
    /// Lends `fill` a buffer of `length` bytes, with stale contents.
    pub fn upload(&self, length: u64, fill: impl FnOnce(WriteOnly<[u8]>)) -> Result<Upload> {
        let is_bound = self.gpu.capabilities.maps_storage();
        let role = if is_bound { Role::UploadStorage } else { Role::Upload };
        let lease = self.gpu.guarded(|| Ok(self.take(role, length)))?;
        let upload = Upload { lease, length, is_mapped: self.is_dry_run() };
        if !self.is_dry_run() {
            let view = upload.lease.get_mapped_range_mut(..length.next_multiple_of(4));
            fill(view.map_err(|error| Error::Device(error.to_string()))?.slice(..length as usize));
            upload.lease.unmap();
        }
        Ok(upload)
    }

    /// The upload's bytes, for commands of this encoder to copy from.
    pub(super) fn uploaded(&mut self, upload: Upload) -> Slice {
        let slice = upload.slice();
        self.maps.push(Map::Writing(upload));
        slice
    }

    /// The upload's bytes for a shader to bind, with the scratch that they were copied to if they
    /// had to be.
    pub(super) fn bindable_upload(&mut self, upload: Upload) -> (Slice, Option<Lease>) {
        let slice = self.uploaded(upload);
        if slice.buffer.usage().contains(BufferUsages::STORAGE) {
            return (slice, None);
        }
        let scratch = self.scratch(slice.len());
        self.copy_buffer((&slice.buffer, 0), (&scratch, 0), slice.len());
        (Slice::start_of(&scratch, slice.len()), Some(scratch))
    }
}
