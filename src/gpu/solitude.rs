//! Finding out whether anyone else submits to the queue during a call.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::Gpu;
use crate::{pixel::Result, version};

/// How many more calls are to take it that other threads are submitting.
#[derive(Default)]
pub struct Solitude(AtomicU32);

impl Solitude {
    /// A call that was disturbed has to be repeated. This keeps such calls to a small share.
    const PAUSE: u32 = 64;

    /// Whether a call should count on being alone. Asking shortens any pause.
    pub fn is_likely(&self) -> bool {
        self.0.fetch_update(Relaxed, Relaxed, |calls| calls.checked_sub(1)).is_err()
    }

    pub fn disturb(&self) {
        self.0.store(Self::PAUSE, Relaxed);
    }
}

impl Gpu {
    /// Makes an empty submission. The numbers of two of them tell how many came between. `None` if this
    /// wgpu does not give those numbers.
    pub fn number_a_submission(&self) -> Result<Option<u64>> {
        self.guarded(|| Ok(version::number_a_submission(&self.queue)))
    }
}
