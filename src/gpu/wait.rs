//! Learning that the device has done something.
//!
//! wgpu reports that through callbacks, which outside a browser run only while some thread polls
//! the device. A blocking call polls for itself, and a future has the [`Poller`] do it.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError, Weak},
    time::Duration,
};

use futures_intrusive::sync::ManualResetEvent;
use web_time::Instant;

use super::Gpu;
use crate::pixel::{Error, Result};

/// Something that a callback will report, once.
#[derive(Clone)]
pub struct Signal(Arc<State>);

struct State {
    event: ManualResetEvent,
    /// Known only if the engine made the submission itself.
    submission: OnceLock<wgpu::SubmissionIndex>,
}

/// Sets its signal when it is dropped, which wgpu does to a callback whether it calls it or not.
pub(super) struct Trigger(Signal);

impl Drop for Trigger {
    fn drop(&mut self) {
        self.0.0.event.set();
    }
}

impl Signal {
    pub(super) fn new() -> (Self, Trigger) {
        let state = State { event: ManualResetEvent::new(false), submission: OnceLock::new() };
        let signal = Self(Arc::new(state));
        (signal.clone(), Trigger(signal))
    }

    pub(super) fn follows(&self, submission: &wgpu::SubmissionIndex) {
        self.0.submission.get_or_init(|| submission.clone());
    }

    pub fn is_set(&self) -> bool {
        self.0.event.is_set()
    }

    /// Ends when the signal is set. It does not poll the device.
    pub async fn wait(&self) {
        self.0.event.wait().await;
    }
}

/// One wait of at most `slice`. It sleeps if the device had nothing to wait for, because the
/// encoder is not submitted yet or another thread is running the callback.
fn poll(device: &wgpu::Device, signal: &Signal, slice: Duration) -> Result<()> {
    let submission_index = signal.0.submission.get().cloned();
    let wait = wgpu::PollType::Wait { submission_index, timeout: Some(slice) };
    // wgpu panics if the driver reports a lost device here.
    match catch_unwind(AssertUnwindSafe(|| device.poll(wait))) {
        Ok(Ok(_)) if !signal.is_set() => std::thread::sleep(slice.min(Duration::from_micros(200))),
        Ok(Ok(_) | Err(wgpu::PollError::Timeout)) => {}
        Ok(Err(error)) => return Err(Error::Device(error.to_string())),
        Err(_) => return Err(Error::Device("it was lost".into())),
    }
    Ok(())
}

impl Gpu {
    /// A signal for when everything that anyone has submitted so far has run.
    pub fn caught_up(&self) -> Signal {
        let (signal, trigger) = Signal::new();
        self.queue.on_submitted_work_done(move || drop(trigger));
        signal
    }

    /// Polls the device on this thread until `signal` is set: at least once, if it is not.
    pub fn block_until(&self, signal: &Signal, timeout: Duration) -> Result<()> {
        let start = Instant::now();
        let slice = self.capabilities.wait_slice(signal.0.submission.get().is_some());
        while !signal.is_set() {
            let left = timeout.saturating_sub(start.elapsed());
            poll(&self.device, signal, left.min(slice))?;
            if left.is_zero() && !signal.is_set() {
                return Err(Error::Timeout(timeout));
            }
        }
        Ok(())
    }

    /// Ends when `signal` is set, even if the application never polls the device.
    pub async fn until(&self, signal: &Signal) -> Result<()> {
        let watched = Arc::new(signal.clone());
        if self.capabilities.can_block() && !signal.is_set() {
            self.poller.watch(self, &watched)?;
        }
        signal.wait().await;
        Ok(())
    }
}

/// An engine's one helper thread. It starts with the first future that has to wait, sleeps while
/// none does, and ends with the engine.
#[derive(Default)]
pub(super) struct Poller(Arc<Shared>);

#[derive(Default)]
struct Shared {
    watched: Mutex<Watched>,
    changed: Condvar,
}

#[derive(Default)]
struct Watched {
    /// Weak, so that dropping a future ends the polling for it.
    signals: Vec<Weak<Signal>>,
    has_thread: bool,
    is_closed: bool,
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, Watched> {
        self.watched.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Sleeps until a future waits for something. `None` once the engine is gone.
    fn next(&self) -> Option<Arc<Signal>> {
        let mut watched = self.lock();
        while !watched.is_closed {
            watched.signals.retain(|signal| signal.upgrade().is_some_and(|it| !it.is_set()));
            // In turn, so that one whose encoder is never submitted holds up no other.
            if let Some(first) = watched.signals.first().and_then(Weak::upgrade) {
                watched.signals.rotate_left(1);
                return Some(first);
            } else if watched.signals.is_empty() {
                watched = self.changed.wait(watched).unwrap_or_else(PoisonError::into_inner);
            }
        }
        None
    }
}

impl Poller {
    fn watch(&self, gpu: &Gpu, signal: &Arc<Signal>) -> Result<()> {
        let mut watched = self.0.lock();
        if !watched.has_thread {
            let (shared, device) = (Arc::clone(&self.0), gpu.device.clone());
            let slice = gpu.capabilities.wait_slice(false);
            let work = move || {
                while let Some(signal) = shared.next() {
                    // No callback will come from a failed device. The future finds no result.
                    poll(&device, &signal, slice).unwrap_or_else(|_| signal.0.event.set());
                }
            };
            let thread = std::thread::Builder::new().name("pixfer poller".into()).spawn(work);
            thread.map_err(|error| Error::Device(format!("no thread could poll it: {error}")))?;
            watched.has_thread = true;
        }
        watched.signals.push(Arc::downgrade(signal));
        self.0.changed.notify_one();
        Ok(())
    }
}

impl Drop for Poller {
    fn drop(&mut self) {
        self.0.lock().is_closed = true;
        self.0.changed.notify_one();
    }
}
