//! Collecting commands, together with the staging buffers that they refer to.
//!
//! Everything that can fail (compiling, allocating, binding) happens while commands are collected.
//! Only a complete list goes into an encoder, so a refused call leaves the application's as it was.

use std::{cell::Cell, ops::Range, sync::Arc};

use super::{
    Download, Gpu, PipelineKey, Specimen, Stopwatch,
    commands::{self, Command, Map, Transfer},
    pool::{Lease, Role},
    rehearsal,
    wait::hold,
};
use crate::{
    pixel::{Error, Result},
    version,
};

pub struct Recorder<'a> {
    pub gpu: &'a Gpu,
    pub(super) commands: Vec<Command>,
    pub(super) maps: Vec<Map>,
    /// The application's own buffers that are to be mapped.
    pub(super) guests: Vec<Download>,
    /// Buffers that are filled by `Queue::write_buffer`. All such writes happen before the
    /// encoder's first command, so each buffer can be used only once in it.
    uploads: Vec<Lease>,
    /// Filled by commands, so later commands of this encoder may fill them again.
    pub(super) spare: Vec<Lease>,
    /// The bytes of all buffers taken so far, except those for the host to read.
    taken_bytes: Cell<u64>,
    /// Whether buffers must outlast the work itself, and not just its submission.
    holds_until_done: bool,
    /// There is a stopwatch only if kernels are being timed.
    pub stopwatch: Option<Stopwatch>,
    /// Whether the kernel that compiles quickly takes the place of those that pack runs.
    pub is_hurried: bool,
    /// Present in a dry run, which only lists the pipelines that the work needs.
    pub(super) dry_run: Option<Vec<Specimen>>,
    /// The kernel that is being checked. No other is dispatched meanwhile.
    pub(super) on_trial: Option<PipelineKey>,
    /// What the call has taken for granted about its kernels. Each is held against that as it is used.
    pub presumption: Presumption,
    /// Whether the commands use a buffer of the application's, or one texture at both ends. wgpu's
    /// verdict then depends on more than their shape.
    pub needs_rehearsal: bool,
}

/// What a call has taken for granted about its kernels, in order to be spared a dry run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Presumption {
    Nothing,
    Compiled,
    /// The kernels are presumed to have been compiled, and to have passed their checks.
    Checked,
    /// A kernel was not as ready as that, so the recording has failed.
    Refuted,
}

/// A range of a buffer, as a kernel binds it.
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
    pub fn submit<T>(&self, work: impl FnOnce(&mut Recorder) -> Result<T>) -> Result<T> {
        self.guarded(|| {
            let mut recorder = Recorder::new(self);
            let value = work(&mut recorder)?;
            let encoder = self.encoded(&recorder.commands);
            recorder.maps.into_iter().for_each(|map| map.register(&encoder));
            // Upload and scratch buffers can be reused at once, because the queue runs any later use
            // after this submission.
            let leases = (recorder.uploads, recorder.spare);
            if recorder.holds_until_done {
                hold(&encoder, leases);
            }
            let is_taken = version::submit(&self.device, &self.queue, Some(encoder.finish()));
            if !is_taken && self.capabilities.backend != wgpu::Backend::BrowserWebGpu {
                return Err(Error::Device("it is lost or destroyed, and took no work".into()));
            }
            Ok(value)
        })
    }

    /// Records `work` into the application's encoder: all of it, or nothing.
    pub fn record<T>(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        work: impl FnOnce(&mut Recorder) -> Result<T>,
    ) -> Result<T> {
        let mut recorder = Recorder::new(self);
        let (value, passes, new_shape) = self.guarded(|| {
            let value = work(&mut recorder)?;
            let passes = commands::count_passes(&recorder.commands);
            self.capabilities.check_passes(self.waiting_passes() + passes)?;
            let shape =
                rehearsal::shape_of(&recorder.commands).filter(|_| !recorder.needs_rehearsal);
            if shape.is_some_and(|shape| self.rehearsed.has(shape)) {
                return Ok((value, passes, None));
            }
            drop(self.encoded(&recorder.commands).finish());
            Ok((value, passes, shape))
        })?;
        new_shape.inspect(|&shape| self.rehearsed.add(shape));
        commands::encode(&recorder.commands, encoder);
        recorder.maps.into_iter().for_each(|map| map.register(encoder));
        if passes > 0 || recorder.taken_bytes.get() > 0 {
            let passes = vec![Arc::clone(&self.pass_token); passes as usize];
            let recorded = self.pool.recorded(recorder.taken_bytes.get());
            hold(encoder, (recorder.uploads, recorder.spare, passes, recorded));
        }
        Ok(value)
    }

    /// The pipelines that `work` would use. It goes through the very steps of recording, so the
    /// list cannot be wrong, but it compiles nothing, moves no pixels and takes only tiny buffers.
    pub fn pipelines_of(
        &self,
        work: impl FnOnce(&mut Recorder) -> Result<()>,
    ) -> Result<Vec<Specimen>> {
        let mut recorder = Recorder { dry_run: Some(Vec::new()), ..Recorder::new(self) };
        self.guarded(|| work(&mut recorder))?;
        Ok(recorder.dry_run.unwrap_or_default())
    }

    /// Passes in the application's encoders that have neither run nor been dropped.
    pub(super) fn waiting_passes(&self) -> u64 {
        Arc::strong_count(&self.pass_token) as u64 - 1
    }

    fn encoded(&self, commands: &[Command]) -> wgpu::CommandEncoder {
        let descriptor = wgpu::CommandEncoderDescriptor { label: Some("pixfer transfer") };
        let mut encoder = self.device.create_command_encoder(&descriptor);
        commands::encode(commands, &mut encoder);
        encoder
    }
}

impl<'a> Recorder<'a> {
    fn new(gpu: &'a Gpu) -> Self {
        let (maps, guests, uploads, spare) = Default::default();
        Self {
            gpu,
            // Most calls have a command or two, and the copy of a stamp.
            commands: Vec::with_capacity(3),
            maps,
            guests,
            uploads,
            spare,
            taken_bytes: Cell::new(0),
            holds_until_done: false,
            stopwatch: None,
            is_hurried: false,
            dry_run: None,
            on_trial: None,
            presumption: Presumption::Nothing,
            needs_rehearsal: false,
        }
    }

    /// Drops all that has been collected.
    pub fn start_again(&mut self) {
        *self = Self::new(self.gpu);
    }

    pub(super) fn is_dry_run(&self) -> bool {
        self.dry_run.is_some()
    }

    /// A buffer of at least `bytes` from the pool, with stale contents.
    pub(super) fn take(&self, role: Role, bytes: u64) -> Lease {
        let lease = self.gpu.pool.take(role, if self.is_dry_run() { 4 } else { bytes });
        self.taken_bytes.update(|taken| taken + if role.is_read() { 0 } else { lease.size() });
        lease
    }

    pub(super) fn transfer(&mut self, transfer: Transfer) {
        if !self.is_dry_run() {
            log::debug!(target: super::commands::LOG_TARGET, "copy {} bytes", transfer.bytes_copied());
        }
        self.commands.push(Command::Transfer(transfer));
    }

    /// Records a copy between two buffers, each of which is given with an offset.
    pub fn copy_buffer(
        &mut self,
        from: (&wgpu::Buffer, u64),
        to: (&wgpu::Buffer, u64),
        length: u64,
    ) {
        let from = Slice { buffer: from.0.clone(), bytes: from.1..from.1 + length };
        self.transfer(Transfer::BufferToBuffer { from, to: to.0.clone(), offset: to.1 });
    }

    pub(super) fn clear(&mut self, buffer: &wgpu::Buffer, length: u64) {
        self.transfer(Transfer::Clear(Slice::start_of(buffer, length)));
    }

    /// A storage buffer for commands to fill. Hand it to [`Self::recycle`] after its last use.
    pub fn scratch(&mut self, bytes: u64) -> Lease {
        let is_reusable = |lease: &Lease| lease.usage().contains(wgpu::BufferUsages::STORAGE);
        match self.spare.iter().position(|lease| is_reusable(lease) && lease.size() >= bytes) {
            Some(at) => self.spare.swap_remove(at),
            None => self.take(Role::Scratch, bytes),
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
        let lease = self.gpu.pool.take_written(&self.gpu.queue, (role, length), words);
        self.taken_bytes.update(|taken| taken + lease.size());
        let slice = Slice::start_of(&lease, length);
        self.uploads.push(lease);
        slice
    }
}
