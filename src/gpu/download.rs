//! Bytes on their way to the host.

use std::{
    ops::Range,
    sync::{Arc, OnceLock},
};

use super::{
    Recorder, Signal,
    pool::{Lease, Role},
};
use crate::pixel::{Error, Result};

/// A staging buffer that is mapped once its encoder has been submitted and has run. It goes back
/// to the pool when both its owner and the device are done with it.
pub struct Download {
    mapping: Arc<Mapping>,
    /// Set when [`Self::view`] has an answer.
    pub arrival: Signal,
}

struct Mapping {
    lease: Lease,
    length: u64,
    outcome: OnceLock<Outcome>,
}

enum Outcome {
    Mapped,
    Failed,
    NeverSubmitted,
}

/// The map callback's share of a mapping. wgpu drops it unused if the encoder is dropped.
struct DeviceShare(Arc<Mapping>);

impl Drop for DeviceShare {
    fn drop(&mut self) {
        self.0.outcome.get_or_init(|| Outcome::NeverSubmitted);
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        match self.outcome.get() {
            Some(Outcome::Mapped) => self.lease.unmap_quietly(),
            Some(Outcome::NeverSubmitted) => {}
            Some(Outcome::Failed) | None => self.lease.discard(),
        }
    }
}

impl Download {
    /// The bytes. The view must be dropped before the download is.
    pub fn view(&self) -> Result<wgpu::BufferView> {
        let lost = || Error::Device("it was lost or destroyed before the read finished".into());
        let Mapping { lease, length, outcome } = &*self.mapping;
        match outcome.get() {
            Some(Outcome::Mapped) => lease.get_mapped_range(..*length).map_err(|_| lost()),
            Some(Outcome::NeverSubmitted) => {
                Err(Error::InvalidState("the read's encoder was dropped without being submitted"))
            }
            Some(Outcome::Failed) | None => Err(lost()),
        }
    }
}

impl Recorder<'_> {
    /// Maps the start of a mappable buffer after the encoder has run.
    pub(super) fn map(&mut self, lease: Lease, length: u64) -> Download {
        self.gpu.pool.count_download(length);
        self.map_words(lease, length.next_multiple_of(4))
    }

    fn map_words(&mut self, lease: Lease, length: u64) -> Download {
        let (buffer, (arrival, trigger)) = (lease.clone(), self.signal());
        let mapping = Arc::new(Mapping { lease, length, outcome: OnceLock::new() });
        // Fields drop in order, so the outcome is there before anyone is woken.
        let callback_owns = (DeviceShare(Arc::clone(&mapping)), trigger);
        self.on_submit(move |encoder| {
            encoder.map_buffer_on_submit(&buffer, wgpu::MapMode::Read, ..length, move |result| {
                let owned = callback_owns;
                owned
                    .0
                    .0
                    .outcome
                    .get_or_init(|| result.map_or(Outcome::Failed, |()| Outcome::Mapped));
            });
        });
        Download { mapping, arrival }
    }

    /// Brings whole words of a buffer to the host.
    pub fn download(&mut self, buffer: &wgpu::Buffer, bytes: Range<u64>) -> Download {
        let length = bytes.end - bytes.start;
        let lease = self.gpu.pool.take(Role::Download, length);
        self.copy_buffer((buffer, bytes.start), (&lease, 0), length);
        self.map(lease, length)
    }

    /// A word that arrives as 0 only if the encoder really ran. wgpu maps buffers even after a
    /// submission that it rejected, and would pass off their old contents as the result.
    pub fn receipt(&mut self) -> Download {
        let lease = self.gpu.pool.take(Role::Download, 4);
        self.gpu.queue.write_buffer(&lease, 0, &[0xff; 4]);
        self.clear(&lease, 4);
        self.map_words(lease, 4)
    }
}
