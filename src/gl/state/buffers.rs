//! The buffer objects of a context.

use std::{
    collections::HashMap,
    ops::Range,
    sync::{Mutex, PoisonError},
};

use super::{buffer_store::BufferStore, mapping::Mapping};
use crate::{Error, Result};

#[derive(Default)]
pub struct BufferObject {
    /// The lock lets `Context::buffer` bring the device's copy up to date through a shared reference.
    pub store: Mutex<BufferStore>,
    /// The store's own buffer, outside the lock so that it can be lent.
    pub device: Option<wgpu::Buffer>,
    pub mapping: Option<Mapping>,
}

pub type Buffers = HashMap<u32, BufferObject>;

impl BufferObject {
    pub fn new(store: BufferStore) -> Self {
        Self { device: store.device().cloned(), store: store.into(), mapping: None }
    }

    pub fn store(&mut self) -> &mut BufferStore {
        self.mapping_and_store().1
    }

    pub fn mapping_and_store(&mut self) -> (&mut Option<Mapping>, &mut BufferStore) {
        (&mut self.mapping, self.store.get_mut().unwrap_or_else(PoisonError::into_inner))
    }

    /// The store, for a call that GL does not allow on a mapped buffer.
    pub fn unmapped(&mut self) -> Result<&mut BufferStore> {
        match self.mapping {
            Some(_) => Err(Error::InvalidState("the buffer is mapped; call unmap_buffer first")),
            None => Ok(self.store()),
        }
    }

    /// The `size` bytes from `offset` on, which must be inside it.
    pub fn range(&mut self, offset: u64, size: u64) -> Result<Range<u64>> {
        let length = self.store().len();
        if offset.saturating_add(size) > length {
            let rule = format!("at most the buffer's {length}");
            return Err(Error::value("offset + size", offset as f64 + size as f64, rule));
        }
        Ok(offset..offset + size)
    }
}
