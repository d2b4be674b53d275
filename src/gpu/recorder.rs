//! An encoder, and the staging buffers that the commands in it refer to.

use std::{ops::Range, time::Duration};

use super::{
    Download, Gpu, Submission,
    pool::{Lease, Role},
};
use crate::pixel::{Error, Result};

pub struct Recorder<'a> {
    pub gpu: &'a Gpu,
    pub encoder: &'a mut wgpu::CommandEncoder,
    /// Filled through the queue, which runs ahead of the whole encoder: each serves once.
    uploads: Vec<Lease>,
    /// Filled by commands, so later commands of this encoder may fill them again.
    pub(super) spare: Vec<Lease>,
    /// Whether they must outlast the work itself, and not just its submission.
    holds_until_done: bool,
    /// The start and end of each kernel, if they are being timed.
    pub timestamps: Option<Vec<Download>>,
}

/// Some bytes of a buffer, as a kernel binds them.
#[derive(Clone)]
pub struct Slice {
    pub buffer: wgpu::Buffer,
    pub bytes: Range<u64>,
}

impl Slice {
    /// The first `length` bytes, rounded up to a word.
    pub fn start_of(buffer: &wgpu::Buffer, length: u64) -> Self {
        Self { buffer: buffer.clone(), bytes: 0..length.next_multiple_of(4) }
    }

    pub fn len(&self) -> u64 {
        self.bytes.end - self.bytes.start
    }

    pub fn resource(&self) -> wgpu::BindingResource<'_> {
        wgpu::BindingResource::Buffer(wgpu::BufferBinding {
            buffer: &self.buffer,
            offset: self.bytes.start,
            size: wgpu::BufferSize::new(self.len()),
        })
    }
}

impl Gpu {
    /// Records `work` and submits it.
    pub fn submit<T>(
        &self,
        work: impl FnOnce(&mut Recorder) -> Result<T>,
    ) -> Result<(T, Submission)> {
        let (value, index) = self.guarded(|| {
            let mut encoder = self.device.create_command_encoder(&Default::default());
            let mut recorder = Recorder::new(self, &mut encoder);
            let value = work(&mut recorder)?;
            // The queue keeps later users of these behind this submission, so they need not wait.
            let leases = (recorder.uploads, recorder.spare);
            if recorder.holds_until_done {
                encoder.on_submitted_work_done(move || drop(leases));
            }
            Ok((value, self.queue.submit([encoder.finish()])))
        })?;
        match index {
            Some(_) => Ok((value, Submission(index))),
            None => Err(Error::Device("it is lost or destroyed, and took no work".into())),
        }
    }

    /// Records `work` into the application's encoder.
    pub fn record<T>(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        work: impl FnOnce(&mut Recorder) -> Result<T>,
    ) -> Result<T> {
        let mut recorder = Recorder::new(self, encoder);
        let result = self.guarded(|| work(&mut recorder));
        let leases = (recorder.uploads, recorder.spare);
        encoder.on_submitted_work_done(move || drop(leases));
        result
    }

    /// The time that timed kernels took in all.
    pub fn kernel_time(&self, timestamps: &[Download]) -> Result<Duration> {
        let mut ticks = 0;
        for download in timestamps {
            let [start, end]: [u64; 2] = bytemuck::pod_read_unaligned(&download.view()?);
            ticks += end.saturating_sub(start);
        }
        let nanoseconds = ticks as f64 * f64::from(self.queue.get_timestamp_period());
        Ok(Duration::from_nanos(nanoseconds as u64))
    }
}

impl<'a> Recorder<'a> {
    fn new(gpu: &'a Gpu, encoder: &'a mut wgpu::CommandEncoder) -> Self {
        Self {
            gpu,
            encoder,
            uploads: Vec::new(),
            spare: Vec::new(),
            holds_until_done: false,
            timestamps: None,
        }
    }

    /// A storage buffer for commands to fill. Hand it to [`Self::recycle`] after its last use.
    pub fn scratch(&mut self, bytes: u64) -> Lease {
        let is_reusable = |lease: &Lease| lease.usage().contains(wgpu::BufferUsages::STORAGE);
        match self.spare.iter().position(|lease| is_reusable(lease) && lease.size() >= bytes) {
            Some(at) => self.spare.swap_remove(at),
            None => self.gpu.pool.take(Role::Scratch, bytes),
        }
    }

    /// Keeps every buffer used so far from being filled again before the encoder has run.
    pub(super) fn hold_until_done(&mut self) {
        self.uploads.append(&mut self.spare);
        self.holds_until_done = true;
    }

    pub fn recycle(&mut self, lease: Lease) {
        self.spare.push(lease);
    }

    /// A buffer of `length` bytes that starts with `words` when the encoder runs.
    pub(super) fn written(&mut self, role: Role, length: u64, words: &[u8]) -> Slice {
        let lease = self.gpu.pool.take(role, length);
        self.gpu.queue.write_buffer(&lease, 0, words);
        let slice = Slice::start_of(&lease, length);
        self.uploads.push(lease);
        slice
    }

    /// Maps the start of a mappable buffer after the encoder has run.
    pub(super) fn map(&mut self, lease: Lease, length: u64) -> Download {
        self.gpu.pool.count_download(length);
        Download::new(self.encoder, lease, length.next_multiple_of(4))
    }

    /// Brings whole words of a buffer to the host.
    pub fn download(&mut self, buffer: &wgpu::Buffer, bytes: Range<u64>) -> Download {
        let length = bytes.end - bytes.start;
        let lease = self.gpu.pool.take(Role::Download, length);
        self.encoder.copy_buffer_to_buffer(buffer, bytes.start, &lease, 0, length);
        self.map(lease, length)
    }

    /// A word that arrives as 0 only if the encoder really ran. wgpu maps buffers even after a
    /// submission that it rejected, and would pass off their old contents as the result.
    pub fn receipt(&mut self) -> Download {
        let lease = self.gpu.pool.take(Role::Download, 4);
        self.gpu.queue.write_buffer(&lease, 0, &[0xff; 4]);
        self.encoder.clear_buffer(&lease, 0, Some(4));
        Download::new(self.encoder, lease, 4)
    }
}
