//! A pool of staging buffers, since creating a buffer costs more than a small transfer. The pool
//! also counts the bytes in use, and so enforces the engine's staging limit.

use std::{
    ops::Deref,
    sync::{Arc, Mutex, MutexGuard, PoisonError, atomic::AtomicU32},
};

use wgpu::BufferUsages as Usage;

use super::{Signal, wait::Trigger};
use crate::pixel::{Error, Result};

/// What an engine has done so far, for tests and profiles.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counters {
    /// Staging and uniform buffers created.
    pub buffers_created: u64,
    /// Compute and render pipelines compiled.
    pub pipelines_compiled: u64,
    /// Pipelines that `auto` is compiling or checking in the background, or has queued for that.
    pub pipelines_waiting: u64,
    /// Kernels that have given the reference's answer in their check.
    pub kernels_passed: u64,
    /// Kernels that have given wrong pixels in their check, and so are not used; see
    /// [`Error::WrongKernel`].
    pub kernels_rejected: u64,
    /// Bytes of staging that exist now, in use or pooled.
    pub staging_bytes: u64,
    /// The part of the staging that transfers, tickets and results hold.
    pub staging_bytes_in_use: u64,
    /// The most staging that has existed at once.
    pub peak_staging_bytes: u64,
    /// Bytes that have been sent to the host.
    pub bytes_downloaded: u64,
    /// Passes that are recorded in the application's encoders, and not yet known to have run.
    pub passes_waiting: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Uniform,
    /// Written through the queue, for a kernel to read.
    Table,
    Scratch,
    Download,
    /// Written by a kernel and then mapped.
    MappedStorage,
    /// Written by the host. It is mapped whenever it is in the pool.
    Upload,
    /// An upload buffer that a kernel can read.
    UploadStorage,
    Timestamps,
}

impl Role {
    pub fn is_read(self) -> bool {
        self.usage().contains(Usage::MAP_READ)
    }

    fn usage(self) -> Usage {
        match self {
            Self::Uniform => Usage::UNIFORM | Usage::COPY_DST,
            Self::Table => Usage::STORAGE | Usage::COPY_DST,
            Self::Scratch => Usage::STORAGE | Usage::COPY_SRC | Usage::COPY_DST,
            Self::Download => Usage::MAP_READ | Usage::COPY_DST,
            Self::MappedStorage => Usage::MAP_READ | Usage::STORAGE | Usage::COPY_DST,
            Self::Upload => Usage::MAP_WRITE | Usage::COPY_SRC,
            Self::UploadStorage => Usage::MAP_WRITE | Usage::COPY_SRC | Usage::STORAGE,
            Self::Timestamps => Usage::QUERY_RESOLVE | Usage::COPY_SRC,
        }
    }
}

pub struct Pool {
    device: wgpu::Device,
    max_buffer_size: u64,
    state: Mutex<State>,
}

/// A buffer, with what is known of its contents.
struct Pooled {
    buffer: wgpu::Buffer,
    role: Role,
    /// What the queue last wrote to its start, unless commands may have written to it since.
    written: Vec<u8>,
    /// The latest stamp that its last word was to get; see [`Receipt`](super::Receipt).
    stamp: AtomicU32,
}

struct State {
    /// The buffers that are not in use, the least recently used first.
    idle: Vec<Pooled>,
    /// Host memory that results were put together in.
    frames: Vec<Vec<u8>>,
    limit: u64,
    /// How many of the bytes in use will be mapped for reading.
    held_by_reads: u64,
    /// Bytes that calls have made room for, and are about to take.
    reserved: u64,
    /// How many of the other bytes in use are recorded in the application's encoders.
    held_by_encoders: u64,
    /// How many [`Bulk`]s there are.
    bulk_readers: usize,
    /// Triggers that wake the calls which wait for room. They fire when a buffer is next returned.
    waiting: Vec<Trigger>,
    /// This counts device errors. A buffer that was leased before the latest error may be invalid,
    /// so it is not taken back.
    generation: u64,
    counters: Counters,
}

impl Pooled {
    fn is(&self, role: Role, size: u64) -> bool {
        self.role == role && self.buffer.size() == size
    }
}

impl State {
    /// With more idle buffers, searching for one would be slower than creating it.
    const MAX_IDLE: usize = 256;

    /// Drops idle buffers until `extra` more bytes fit the limit.
    fn make_room(&mut self, extra: u64) {
        while self.idle.len() > Self::MAX_IDLE
            || !self.idle.is_empty() && self.counters.staging_bytes + extra > self.limit
        {
            self.counters.staging_bytes -= self.idle.remove(0).buffer.size();
        }
    }
}

/// Wakes the calls that wait for room, once the pool is unlocked.
fn announce_return(mut state: MutexGuard<State>) {
    let waiting = std::mem::take(&mut state.waiting);
    drop(state);
    drop(waiting);
}

/// Room that other threads leave alone, while a call takes its buffers.
pub struct Reservation {
    bytes: u64,
    pool: Arc<Pool>,
}

impl Drop for Reservation {
    fn drop(&mut self) {
        let mut state = self.pool.state();
        state.reserved -= self.bytes;
        announce_return(state);
    }
}

/// Counts some bytes as held by an encoder of the application's, until it has run or is dropped.
pub(super) struct Recorded {
    bytes: u64,
    pool: Arc<Pool>,
}

impl Drop for Recorded {
    fn drop(&mut self) {
        let mut state = self.pool.state();
        state.held_by_encoders -= self.bytes;
        announce_return(state);
    }
}

/// A recording's claim on the staging. It reads a frame after every other, and could otherwise keep all
/// of the limit for as long as it runs.
#[cfg(not(target_family = "wasm"))]
pub struct Bulk {
    /// The staging that its latest frame took.
    pub frame_bytes: u64,
    pool: Arc<Pool>,
}

#[cfg(not(target_family = "wasm"))]
impl Bulk {
    pub fn new(pool: &Arc<Pool>) -> Self {
        pool.state().bulk_readers += 1;
        Self { frame_bytes: 0, pool: Arc::clone(pool) }
    }

    /// Whether another frame would leave a quarter of the limit to other reads.
    pub fn has_room(&self) -> bool {
        let state = self.pool.state();
        state.held_by_reads.saturating_add(self.frame_bytes) <= state.limit - state.limit / 4
    }
}

#[cfg(not(target_family = "wasm"))]
impl Drop for Bulk {
    fn drop(&mut self) {
        self.pool.state().bulk_readers -= 1;
    }
}

impl Pool {
    pub const DEFAULT_LIMIT: u64 = 256 << 20;

    pub fn new(device: &wgpu::Device) -> Self {
        let (limit, counters) = (Self::DEFAULT_LIMIT, Counters::default());
        let state = Mutex::new(State {
            idle: Vec::new(),
            frames: Vec::new(),
            limit,
            held_by_reads: 0,
            reserved: 0,
            held_by_encoders: 0,
            bulk_readers: 0,
            waiting: Vec::new(),
            generation: 0,
            counters,
        });
        let max_buffer_size = device.limits().max_buffer_size / 4 * 4;
        Self { device: device.clone(), max_buffer_size, state }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A buffer of at least `bytes`, with stale contents.
    pub fn take(self: &Arc<Self>, role: Role, bytes: u64) -> Lease {
        let size = self.size_for(role, bytes);
        // The most recently used is the most likely to be in a cache.
        let mut lease =
            self.lease(role, size, |idle| idle.iter().rposition(|pooled| pooled.is(role, size)));
        lease.pooled.written.clear();
        lease
    }

    /// A buffer of at least `bytes` that starts with `words` when the next submission runs. No command
    /// may write to it. A frame loop asks for the same words again and again, and then needs no write.
    pub fn take_written(
        self: &Arc<Self>,
        queue: &wgpu::Queue,
        (role, bytes): (Role, u64),
        words: &[u8],
    ) -> Lease {
        let size = self.size_for(role, bytes);
        let mut lease = self.lease(role, size, |idle| {
            let same =
                idle.iter().rposition(|pooled| pooled.is(role, size) && pooled.written == words);
            // If no buffer holds these words already, the least recently used one is overwritten, since
            // its words are the least likely to be wanted again.
            same.or_else(|| idle.iter().position(|pooled| pooled.is(role, size)))
        });
        if lease.pooled.written != words {
            queue.write_buffer(&lease, 0, words);
            words.clone_into(&mut lease.pooled.written);
        }
        lease
    }

    /// The idle buffer that `choose` picks, or else a new one.
    fn lease(
        self: &Arc<Self>,
        role: Role,
        size: u64,
        choose: impl FnOnce(&[Pooled]) -> Option<usize>,
    ) -> Lease {
        let mut state = self.state();
        let pooled = choose(&state.idle).map(|at| state.idle.remove(at)).unwrap_or_else(|| {
            state.make_room(size);
            let counters = &mut state.counters;
            counters.buffers_created += 1;
            counters.staging_bytes += size;
            counters.peak_staging_bytes = counters.peak_staging_bytes.max(counters.staging_bytes);
            let buffer = self.device.create_buffer(&wgpu::BufferDescriptor {
                label: Some(&format!("pixfer staging: {role:?}")),
                size,
                usage: role.usage(),
                mapped_at_creation: role.usage().contains(Usage::MAP_WRITE),
            });
            Pooled { buffer, role, written: Vec::new(), stamp: AtomicU32::new(0) }
        });
        state.counters.staging_bytes_in_use += size;
        state.held_by_reads += if role.is_read() { size } else { 0 };
        Lease { pooled, generation: state.generation, pool: Arc::clone(self) }
    }

    /// Eight sizes to each power of two: similar requests share buffers, and little is wasted. A
    /// buffer for the host to read has one more word, for a stamp.
    fn size_for(&self, role: Role, bytes: u64) -> u64 {
        let step = (bytes.next_power_of_two() / 16).max(256);
        let stamp = if role.is_read() { size_of::<u32>() as u64 } else { 0 };
        (bytes.max(1).next_multiple_of(step) + stamp).min(self.max_buffer_size)
    }

    /// The bytes by which the buffer for a read of `bytes` exceeds them, through rounding and its stamp.
    pub fn slack_of_read(&self, bytes: u64) -> u64 {
        self.size_for(Role::Download, bytes).saturating_sub(bytes)
    }

    /// Whether `bytes` more, and all that is in use, are within the limit.
    pub fn has_room(&self, bytes: u64) -> bool {
        let state = self.state();
        state.counters.staging_bytes_in_use.saturating_add(bytes) <= state.limit
    }

    /// Reserves `bytes` if they fit the limit, or if waiting would free next to nothing. Otherwise
    /// it returns a signal that is set when any buffer is next returned.
    ///
    /// Waiting does not help with buffers that reads hold, since only the application can drop
    /// those. The same goes for encoders that have not been submitted, so `waits_for_encoders` says
    /// whether they may have been.
    pub fn reserve(
        self: &Arc<Self>,
        bytes: u64,
        waits_for_encoders: bool,
    ) -> Result<Reservation, Signal> {
        // A buffer can be an eighth larger than what was asked for.
        let (bytes, mut state) = (bytes.saturating_add(bytes / 8), self.state());
        let taken = state.counters.staging_bytes_in_use + state.reserved;
        let staying =
            state.held_by_reads + if waits_for_encoders { 0 } else { state.held_by_encoders };
        let returning = taken.saturating_sub(staying);
        if taken.saturating_add(bytes) <= state.limit || returning <= bytes / 16 {
            state.reserved += bytes;
            return Ok(Reservation { bytes, pool: Arc::clone(self) });
        }
        let (next_return, trigger) = Signal::new();
        state.waiting.push(trigger);
        Err(next_return)
    }

    pub(super) fn recorded(self: &Arc<Self>, bytes: u64) -> Recorded {
        self.state().held_by_encoders += bytes;
        Recorded { bytes, pool: Arc::clone(self) }
    }

    pub fn limit(&self) -> u64 {
        self.state().limit
    }

    /// Refuses a read of `bytes` if other reads leave no room for it. Only the application can free
    /// their buffers, whereas all others return by themselves.
    pub fn admit_read(&self, bytes: u64) -> Result<()> {
        let state = self.state();
        let wanted = state.held_by_reads.saturating_add(bytes);
        // A single frame of a recording may take all of the limit, and must not starve a small read.
        let grace = state.limit / 16;
        let has_grace = state.bulk_readers > 0 && bytes <= grace;
        if wanted <= state.limit.saturating_add(if has_grace { grace } else { 0 }) {
            return Ok(());
        }
        Err(Error::TooLarge {
            what: "the bytes of staging held by reads in flight",
            size: wanted,
            limit: state.limit,
            quota: Some(crate::pixel::Quota::Staging),
        })
    }

    pub fn set_limit(&self, bytes: u64) {
        let mut state = self.state();
        state.limit = bytes;
        state.make_room(0);
    }

    /// Forgets every buffer, since one whose creation failed looks like any other.
    pub fn distrust(&self) {
        let mut state = self.state();
        state.generation += 1;
        let dropped = std::mem::take(&mut state.idle).len();
        state.counters.staging_bytes = state.counters.staging_bytes_in_use;
        drop(state);
        log::debug!("{dropped} pooled buffers were dropped after an error of the device");
    }

    /// Whether the device has run out of memory, or failed otherwise, in work on this pool.
    pub(super) fn has_met_failure(&self) -> bool {
        self.state().generation > 0
    }

    /// Host memory of this length, with stale contents. Fresh pages would cost more than the
    /// conversion that fills them.
    pub fn take_frame(&self, length: usize) -> Vec<u8> {
        let mut state = self.state();
        let found = state.frames.iter().position(|frame| frame.len() == length);
        found.map_or_else(|| vec![0; length], |at| state.frames.remove(at))
    }

    /// Keeps the latest few, up to a quarter of the limit.
    pub fn return_frame(&self, frame: Vec<u8>) {
        let mut state = self.state();
        state.frames.push(frame);
        while state.frames.len() > 4
            || state.frames.iter().map(Vec::len).sum::<usize>() as u64 > state.limit / 4
        {
            state.frames.remove(0);
        }
    }

    pub fn count_download(&self, bytes: u64) {
        self.state().counters.bytes_downloaded += bytes;
    }

    pub fn counters(&self) -> Counters {
        self.state().counters
    }
}

/// A pooled buffer, which goes back when this is dropped.
pub struct Lease {
    pooled: Pooled,
    generation: u64,
    pool: Arc<Pool>,
}

impl Lease {
    pub fn unmap_quietly(&self) {
        crate::version::unmap(&self.pool.device, self);
    }

    /// Keeps a buffer in an unknown state out of the pool.
    pub fn discard(&mut self) {
        self.generation = u64::MAX;
    }

    /// The latest stamp that its last word was to get, unless the device's limit left no such word.
    pub(super) fn stamp(&self) -> Option<&AtomicU32> {
        (self.size() < self.pool.max_buffer_size).then_some(&self.pooled.stamp)
    }
}

impl Deref for Lease {
    type Target = wgpu::Buffer;

    fn deref(&self) -> &wgpu::Buffer {
        &self.pooled.buffer
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        let Pooled { buffer, role, written, stamp } = &mut self.pooled;
        let (size, mut state) = (buffer.size(), self.pool.state());
        state.counters.staging_bytes_in_use -= size;
        state.held_by_reads -= if role.is_read() { size } else { 0 };
        if self.generation == state.generation {
            let (written, stamp) = (std::mem::take(written), std::mem::take(stamp));
            state.idle.push(Pooled { buffer: buffer.clone(), role: *role, written, stamp });
            state.make_room(0);
        } else {
            state.counters.staging_bytes -= size;
        }
        announce_return(state);
    }
}
