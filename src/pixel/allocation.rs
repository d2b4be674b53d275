//! Allocates memory for images. A size that is too large gives an error here, where `Vec` would
//! abort the process.

use super::{Error, Result};

/// The most that pixfer allocates for one image: four times 16384x16384 RGBA floats.
const MAX_ALLOCATION: u64 = 16 << 30;

pub(crate) fn check_allocation(bytes: u64) -> Result<()> {
    Error::check_limit("the image's size in bytes", bytes, MAX_ALLOCATION.min(isize::MAX as u64))
}

/// `bytes` of zeros, as values of any type.
pub(crate) fn zeroed<T: bytemuck::Zeroable>(bytes: u64) -> Result<Vec<T>> {
    check_allocation(bytes)?;
    bytemuck::try_zeroed_vec(bytes as usize / size_of::<T>())
        .map_err(|()| Error::OutOfMemory(bytes))
}

/// Fails if so many bytes cannot be had just now. This is for memory that another crate is about to
/// allocate in a way that cannot fail. The bytes are never touched, so asking costs next to nothing.
pub(crate) fn check_memory(bytes: u64) -> Result<()> {
    zeroed::<u8>(bytes).map(|memory| drop(std::hint::black_box(memory)))
}
