//! Trying commands in an encoder of our own before they go into the application's.
//!
//! wgpu finds some mistakes, such as a texture of another device, only when an encoder is finished. A
//! rehearsal finds them while they are still ours to report. It costs as much as the recording itself,
//! so a list is rehearsed only if none of its shape has been seen to work.

use std::{
    hash::{Hash, Hasher},
    mem::discriminant,
    sync::{Mutex, MutexGuard, PoisonError},
};

use rustc_hash::{FxHashSet, FxHasher};

use super::{
    Subresource,
    commands::{Command, Transfer},
};
use crate::version;

/// Hashes of things that have been seen to work.
#[derive(Default)]
pub struct Precedents(Mutex<FxHashSet<u64>>);

impl Precedents {
    /// An application has a handful. A sweep over formats never needs an old one again.
    const CAPACITY: usize = 1024;

    pub fn has(&self, hash: u64) -> bool {
        self.lock().contains(&hash)
    }

    pub fn add(&self, hash: u64) {
        let mut all = self.lock();
        if all.len() >= Self::CAPACITY {
            all.clear();
        }
        all.insert(hash);
    }

    pub fn forget(&self, hash: u64) {
        self.lock().remove(&hash);
    }

    fn lock(&self) -> MutexGuard<'_, FxHashSet<u64>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A hash of all that wgpu's verdict on `commands` depends on, given that their buffers are pixfer's
/// own. Positions are left out, since the plan keeps them in bounds. `None` if it cannot be known.
pub fn shape_of(commands: &[Command]) -> Option<u64> {
    let shape = &mut FxHasher::default();
    for command in commands {
        discriminant(command).hash(shape);
        match command {
            Command::Transfer(transfer) => add_transfer(shape, transfer)?,
            Command::Render(render) => {
                add_image(shape, &render.target)?;
                render.program.render.hash(shape);
            }
            // wgpu has checked its resources when it made their bind group.
            Command::Dispatch(dispatch) => dispatch.kernels.hash(shape),
            Command::FillSamples(_) => return None,
        }
    }
    Some(shape.finish())
}

fn add_transfer(shape: &mut FxHasher, transfer: &Transfer) -> Option<()> {
    discriminant(transfer).hash(shape);
    match transfer {
        Transfer::Clear(_) | Transfer::BufferToBuffer { .. } => Some(()),
        Transfer::TextureToBuffer { from: image, rows, .. }
        | Transfer::BufferToTexture { to: image, rows, .. } => {
            rows.size.hash(shape);
            add_image(shape, image)
        }
        Transfer::TextureToTexture { from, to, size, .. } => {
            size.hash(shape);
            add_image(shape, from).and(add_image(shape, to))
        }
        Transfer::ResolveTimestamps { .. } => None,
    }
}

fn add_image(shape: &mut FxHasher, image: &Subresource) -> Option<()> {
    let Subresource { texture, level, texel, .. } = image;
    (version::owner_of(texture)?, level, texel, texture.format(), texture.usage()).hash(shape);
    (texture.size(), texture.dimension(), texture.sample_count()).hash(shape);
    Some(())
}
