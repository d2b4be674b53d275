//! Learning what has become of an encoder of the application's: whether it was submitted, and whether
//! it ran. wgpu tells neither.

use std::sync::{OnceLock, atomic::Ordering::Relaxed};

use wgpu::BufferUsages as Usage;

use super::{
    Download, Recorder, Signal,
    commands::{Command, Map, Transfer},
    recorder::Slice,
};
use crate::pixel::{Error, Result};

/// Proof that an encoder has run. wgpu maps buffers even after a submission that it rejected, and
/// would pass off their old contents as the result.
///
/// So the encoder copies a number, the stamp, to the last word of a buffer that it maps anyway. Each use
/// of that buffer gets a higher stamp than the one before, so an old stamp is never mistaken for it.
pub struct Receipt {
    download: Download,
    offset: u64,
    stamp: u32,
}

/// After this stamp, a buffer's last word is cleared and its stamps start again.
const LAST_STAMP: u32 = 1023;
const WORD: u64 = size_of::<u32>() as u64;

/// The two buffers that all encoders of an engine share for this.
#[derive(Default)]
pub struct Witnesses {
    /// A buffer in which word n holds the number n.
    stamps: OnceLock<wgpu::Buffer>,
    /// See [`Map::Departure`].
    always_mapped: OnceLock<wgpu::Buffer>,
}

impl Receipt {
    /// Set when [`Self::check`] has an answer.
    pub fn arrival(&self) -> &Signal {
        &self.download.arrival
    }

    /// Whether the encoder was dropped without being submitted.
    #[cfg(not(target_family = "wasm"))]
    pub fn is_abandoned(&self) -> bool {
        self.download.is_abandoned()
    }

    /// Fails unless the encoder has run.
    pub fn check(&self) -> Result<()> {
        match *self.download.view_of(self.offset..self.offset + WORD)? == self.stamp.to_le_bytes() {
            true => Ok(()),
            false => Err(Error::Device("it rejected the encoder that held the read".into())),
        }
    }
}

impl Recorder<'_> {
    /// Ask for it after the commands that fill the other buffers.
    pub fn receipt(&mut self) -> Result<Receipt> {
        if let Some(receipt) = self.stamp_a_download() {
            return Ok(receipt);
        }
        self.map_empty();
        self.stamp_a_download().ok_or(Error::Unsupported("the device's buffers are too small"))
    }

    fn stamp_a_download(&mut self) -> Option<Receipt> {
        let gpu = self.gpu;
        let (receipt, to) = self.maps.iter_mut().find_map(|map| {
            let Map::Reading(promise) = map else { return None };
            let lease = promise.lease()?;
            let (latest, offset, to) = (lease.stamp()?, lease.size() - WORD, (**lease).clone());
            if latest.load(Relaxed) == LAST_STAMP {
                gpu.queue.write_buffer(lease, offset, &[0; WORD as usize]);
                latest.store(0, Relaxed);
            }
            let stamp = latest.fetch_add(1, Relaxed) + 1;
            Some((Receipt { download: promise.extend_to_end(), offset, stamp }, to))
        })?;
        let stamps = gpu.witnesses.stamps.get_or_init(|| {
            let numbers: Vec<u32> = (0..=LAST_STAMP).collect();
            let stamps = gpu.device.create_buffer(&wgpu::BufferDescriptor {
                label: Some("pixfer stamps"),
                size: WORD * numbers.len() as u64,
                usage: Usage::COPY_SRC | Usage::COPY_DST,
                mapped_at_creation: false,
            });
            gpu.queue.write_buffer(&stamps, 0, bytemuck::cast_slice(&numbers));
            stamps
        });
        let start = WORD * u64::from(receipt.stamp);
        let from = Slice { buffer: stamps.clone(), bytes: start..start + WORD };
        let copy = Transfer::BufferToBuffer { from, to, offset: receipt.offset };
        self.commands.push(Command::Transfer(copy));
        Some(receipt)
    }

    /// A signal that is set when the encoder has been submitted, or dropped. Ask for it last, so that
    /// the other buffers are on their way by then.
    pub fn departure(&mut self) -> Signal {
        let always_mapped = self.gpu.witnesses.always_mapped.get_or_init(|| {
            self.gpu.device.create_buffer(&wgpu::BufferDescriptor {
                label: Some("pixfer submission witness"),
                size: WORD,
                usage: Usage::MAP_WRITE | Usage::COPY_SRC,
                mapped_at_creation: true,
            })
        });
        let (departure, trigger) = Signal::new();
        self.maps.push(Map::Departure(always_mapped.clone(), trigger));
        departure
    }
}
