//! Learning that the device has done something.
//!
//! wgpu reports that through callbacks, which outside a browser run only while some thread polls
//! the device. A blocking call polls for itself, and a future has the engine's helper thread do it.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    pin::Pin,
    sync::{Arc, OnceLock},
    time::Duration,
};

use futures_intrusive::sync::ManualResetEvent;
use web_time::Instant;

use super::Gpu;
use crate::{
    pixel::{Error, Result},
    version::WAITS_WITH_TIMEOUT,
};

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
        self.0.set();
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

    pub(super) fn set(&self) {
        self.0.event.set();
    }

    /// Runs wgpu's callbacks, after one wait of at most `slice`. `waited` is how long all the
    /// earlier ones took.
    pub(super) fn poll_for(
        &self,
        device: &wgpu::Device,
        slice: Duration,
        waited: Duration,
    ) -> Result<()> {
        const NAP: Duration = Duration::from_micros(100);
        let submission_index = self.0.submission.get().cloned();
        let wait = match WAITS_WITH_TIMEOUT && cfg!(not(target_family = "wasm")) {
            true => wgpu::PollType::Wait { submission_index, timeout: Some(slice) },
            false => wgpu::PollType::Poll,
        };
        // wgpu panics if the driver reports a lost device here.
        match catch_unwind(AssertUnwindSafe(|| device.poll(wait))) {
            Ok(Ok(_)) if self.is_set() || slice.is_zero() => {}
            // wgpu did not wait: it cannot, the encoder is not submitted yet, or another thread is
            // running the callback. A sleep would take longer than a small read does.
            Ok(Ok(_)) if waited < 2 * NAP => std::thread::yield_now(),
            Ok(Ok(_)) => std::thread::sleep(slice.min(NAP)),
            Ok(Err(wgpu::PollError::Timeout)) => {}
            Ok(Err(error)) => return Err(Error::Device(error.to_string())),
            Err(_) => return Err(Error::Device("it was lost".into())),
        }
        Ok(())
    }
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
        if !self.capabilities.can_block() && !timeout.is_zero() && !signal.is_set() {
            return Err(Error::WouldBlock);
        }
        let start = Instant::now();
        let slice = self.capabilities.wait_slice(signal.0.submission.get().is_some());
        while !signal.is_set() {
            let left = timeout.saturating_sub(start.elapsed());
            signal.poll_for(&self.device, left.min(slice), start.elapsed())?;
            if left.is_zero() && !signal.is_set() {
                return Err(Error::Timeout(timeout));
            }
        }
        Ok(())
    }

    /// Ends when `signal` is set, even if the application never polls the device.
    pub async fn until(&self, signal: &Signal) -> Result<()> {
        let watched = Arc::new(signal.clone());
        #[cfg(not(target_family = "wasm"))]
        if !watched.is_set() {
            self.poller.watch(self, &watched)?;
        }
        watched.wait().await;
        Ok(())
    }
}

/// A future that is `Send` wherever wgpu's handles are.
pub type Boxed<T> = Pin<Box<dyn Awaitable<T>>>;

pub trait Awaitable<T>: Future<Output = T> + wgpu::WasmNotSend {}

impl<T, F: Future<Output = T> + wgpu::WasmNotSend> Awaitable<T> for F {}

/// Keeps `held` until `encoder` has run, or is dropped.
pub(super) fn hold(encoder: &wgpu::CommandEncoder, held: impl wgpu::WasmNotSend + 'static) {
    // The callback must be `Send` even in a browser, where it never leaves the thread.
    #[cfg(target_family = "wasm")]
    let held = send_wrapper::SendWrapper::new(held);
    encoder.on_submitted_work_done(move || drop(held));
}
