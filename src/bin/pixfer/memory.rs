//! Allocations whose size the input decides. They give an error where `Vec` would abort.

use anyhow::{Result, anyhow};

/// Allocates `count` zeros, and returns an error if the memory is not there.
pub fn zeroed<T: bytemuck::Zeroable>(count: u64) -> Result<Vec<T>> {
    let refusal =
        || anyhow!(pixfer::Error::OutOfMemory(count.saturating_mul(size_of::<T>() as u64)));
    bytemuck::try_zeroed_vec(count.try_into().map_err(|_| refusal())?).map_err(|()| refusal())
}

/// Fails unless so many bytes can be had just now. The steps that follow may then take that many.
pub fn check(bytes: u64) -> Result<()> {
    zeroed::<u8>(bytes).map(|memory| drop(std::hint::black_box(memory)))
}
