//! Staging buffers that carry bytes from the device to the host. Each is mapped when its encoder
//! has run, and sets a signal that its owner can wait for.

use std::{
    ops::Range,
    sync::{Arc, OnceLock},
};

use super::{
    Recorder, Signal,
    commands::Map,
    pool::{Lease, Role},
    recorder::Slice,
    wait::Trigger,
};
use crate::{
    pixel::{Error, Result},
    version,
};

/// A staging buffer that is mapped once its encoder has been submitted and has run. It goes back
/// to the pool when both its owner and the device are done with it.
#[derive(Clone)]
pub struct Download {
    mapping: Arc<Mapping>,
    /// This signal is set when [`Self::view`] has an answer.
    pub arrival: Signal,
    /// A download has a witness if the copy that fills it can fail without any error.
    witness: Option<Witness>,
}

/// A second copy of the first texel, which shows whether copies out of a texture work at all. The
/// two places start out with different bytes, so they agree only if they were written.
#[derive(Clone, Copy)]
pub(super) struct Witness {
    /// Where the second copy is.
    pub offset: u64,
    pub texel_bytes: usize,
}

struct Mapping {
    mapped: Mapped,
    length: u64,
    outcome: OnceLock<Outcome>,
}

enum Mapped {
    Staging(Lease),
    /// A buffer of the application's that cannot be copied from.
    Guest(wgpu::Device, wgpu::Buffer),
}

impl Mapped {
    fn buffer(&self) -> &wgpu::Buffer {
        match self {
            Self::Staging(lease) => lease,
            Self::Guest(_, buffer) => buffer,
        }
    }
}

const ALREADY_MAPPED: Error = Error::InvalidState(
    "the buffer could not be mapped; with only MAP_READ, it must be unmapped and have no other read in flight",
);

enum Outcome {
    Mapped,
    Failed,
    NeverSubmitted,
    /// A panic in an earlier callback made wgpu skip ours. The buffer may well be mapped.
    Untold,
}

/// The part of a mapping that its callback owns. If the encoder is dropped, wgpu drops the callback
/// without calling it, which also sets the signal.
pub struct Promise {
    mapping: Arc<Mapping>,
    /// How many bytes are mapped.
    length: u64,
    /// Fields are dropped last, so the outcome is there before anyone is woken.
    arrival: Trigger,
}

impl Promise {
    /// The bytes to map.
    pub(super) fn slice(&self) -> Slice {
        Slice::start_of(self.mapping.mapped.buffer(), self.length)
    }

    /// The buffer that the result arrives in, if it is one of the pool's.
    pub(super) fn lease(&self) -> Option<&Lease> {
        match &self.mapping.mapped {
            Mapped::Staging(lease) => Some(lease),
            Mapped::Guest(..) => None,
        }
    }

    /// Maps all of the buffer, and gives another handle to it.
    pub(super) fn extend_to_end(&mut self) -> Download {
        self.length = self.mapping.mapped.buffer().size();
        let (mapping, arrival) = (Arc::clone(&self.mapping), self.arrival.signal());
        Download { mapping, arrival, witness: None }
    }

    pub(super) fn keep(self, is_mapped: bool) {
        let outcome = if is_mapped { Outcome::Mapped } else { Outcome::Failed };
        self.mapping.outcome.get_or_init(|| outcome);
    }
}

impl Drop for Promise {
    fn drop(&mut self) {
        let is_skipped = std::thread::panicking();
        self.mapping.outcome.get_or_init(|| match is_skipped {
            true => Outcome::Untold,
            false => Outcome::NeverSubmitted,
        });
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        match (&mut self.mapped, self.outcome.get()) {
            (_, Some(Outcome::NeverSubmitted)) => {}
            (Mapped::Staging(lease), Some(Outcome::Mapped)) => lease.unmap_quietly(),
            (Mapped::Staging(lease), _) => lease.discard(),
            (Mapped::Guest(device, buffer), Some(Outcome::Mapped)) => {
                version::unmap(device, buffer)
            }
            // If the application's buffer is mapped now, somebody else has mapped it, so it is left
            // alone.
            (Mapped::Guest(..), _) => {}
        }
    }
}

impl Download {
    /// The size of its staging buffer.
    #[cfg(not(target_family = "wasm"))]
    pub fn staging_bytes(&self) -> u64 {
        match &self.mapping.mapped {
            Mapped::Staging(lease) => lease.size(),
            Mapped::Guest(..) => 0,
        }
    }

    /// The bytes. The view must be dropped before the download is.
    pub fn view(&self) -> Result<wgpu::BufferView> {
        let view = self.view_of(0..self.mapping.length)?;
        match self.witness {
            Some(witness) if !witness.is_written(&view) => Err(Error::Unsupported(
                "this OpenGL ES or WebGL driver cannot copy texels of this format out of a \
                 texture; all of them can copy Rgba8Unorm, Rgba8UnormSrgb, Rgb10a2Unorm, \
                 Rgba32Uint and Rgba32Sint",
            )),
            _ => Ok(view),
        }
    }

    /// Whether it has arrived, and shows that the driver cannot copy such texels out of a texture.
    pub(super) fn was_not_copied(&self) -> bool {
        let view = self.view_of(0..self.mapping.length);
        self.witness.zip(view.ok()).is_some_and(|(witness, view)| !witness.is_written(&view))
    }

    /// Whether its encoder was dropped without being submitted.
    #[cfg(not(target_family = "wasm"))]
    pub fn is_abandoned(&self) -> bool {
        matches!(self.mapping.outcome.get(), Some(Outcome::NeverSubmitted))
    }

    pub(super) fn view_of(&self, bytes: Range<u64>) -> Result<wgpu::BufferView> {
        let lost = || Error::Device("it was lost or destroyed before the read finished".into());
        let Mapping { mapped, outcome, .. } = &*self.mapping;
        match outcome.get() {
            Some(Outcome::Mapped | Outcome::Untold) => {
                mapped.buffer().get_mapped_range(bytes).map_err(|_| lost())
            }
            Some(Outcome::NeverSubmitted) => {
                Err(Error::InvalidState("the read's encoder was dropped without being submitted"))
            }
            Some(Outcome::Failed) if matches!(mapped, Mapped::Guest(..)) => Err(ALREADY_MAPPED),
            Some(Outcome::Failed) | None => Err(lost()),
        }
    }

    pub(super) fn witnessed_by(self, witness: Witness) -> Self {
        Self { witness: Some(witness), ..self }
    }
}

impl Witness {
    /// The bytes of the largest texel.
    pub const SIZE: u64 = 16;

    fn is_written(self, bytes: &[u8]) -> bool {
        bytes[..self.texel_bytes] == bytes[self.offset as usize..][..self.texel_bytes]
    }
}

impl Recorder<'_> {
    /// Maps the start of a mappable buffer after the encoder has run.
    pub(super) fn map(&mut self, lease: Lease, length: u64) -> Download {
        if !self.is_dry_run() {
            self.gpu.pool.count_download(length);
        }
        self.map_words(Mapped::Staging(lease), length.next_multiple_of(4))
    }

    /// Maps all of an application's buffer after the encoder has run. A buffer can be mapped only once,
    /// so all tiles share that.
    pub(super) fn map_whole(&mut self, buffer: &wgpu::Buffer) -> Result<Download> {
        if let Some(earlier) =
            self.guests.iter().find(|guest| guest.mapping.mapped.buffer() == buffer)
        {
            return Ok(earlier.clone());
        } else if buffer.get_mapped_range(..4).is_ok() {
            return Err(ALREADY_MAPPED);
        }
        let guest = Mapped::Guest(self.gpu.device.clone(), buffer.clone());
        let download = self.map_words(guest, buffer.size() / 4 * 4);
        self.guests.push(download.clone());
        Ok(download)
    }

    /// Maps a buffer that has nothing for the host but its stamp.
    pub(super) fn map_empty(&mut self) {
        self.map_words(Mapped::Staging(self.take(Role::Download, 0)), 0);
    }

    fn map_words(&mut self, mapped: Mapped, length: u64) -> Download {
        let (arrival, trigger) = Signal::new();
        let mapping = Arc::new(Mapping { mapped, length, outcome: OnceLock::new() });
        let promise = Promise { mapping: Arc::clone(&mapping), length, arrival: trigger };
        self.maps.push(Map::Reading(promise));
        Download { mapping, arrival, witness: None }
    }

    /// Brings whole words of a buffer to the host.
    pub fn download(&mut self, buffer: &wgpu::Buffer, bytes: Range<u64>) -> Download {
        let length = bytes.end - bytes.start;
        let lease = self.take(Role::Download, length);
        self.copy_buffer((buffer, bytes.start), (&lease, 0), length);
        self.map(lease, length)
    }
}
