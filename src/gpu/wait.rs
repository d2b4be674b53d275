//! Learning that the device has done something.
//!
//! wgpu reports that through callbacks, which outside a browser run only while some thread polls
//! the device. A blocking call polls for itself, and a future has the engine's poller do it.

use std::{pin::Pin, sync::Arc, time::Duration};

use futures_intrusive::sync::ManualResetEvent;
use web_time::Instant;

use super::Gpu;
use crate::pixel::{Error, Result};

/// Something that a callback will report, once.
#[derive(Clone)]
pub struct Signal(Arc<ManualResetEvent>);

/// Sets its signal when it is dropped, which wgpu does to a callback whether it calls it or not.
pub struct Trigger(Signal);

impl Trigger {
    pub(super) fn signal(&self) -> Signal {
        self.0.clone()
    }
}

impl Drop for Trigger {
    fn drop(&mut self) {
        self.0.set();
    }
}

impl Signal {
    pub(super) fn new() -> (Self, Trigger) {
        let signal = Self(Arc::new(ManualResetEvent::new(false)));
        (signal.clone(), Trigger(signal))
    }

    pub fn is_set(&self) -> bool {
        self.0.is_set()
    }

    /// Ends when the signal is set. It does not poll the device.
    pub async fn wait(&self) {
        self.0.wait().await;
    }

    pub(super) fn set(&self) {
        self.0.set();
    }
}

impl Gpu {
    /// A signal for when everything that anyone has submitted so far has run.
    pub fn caught_up(&self) -> Signal {
        let (signal, trigger) = Signal::new();
        self.queue.on_submitted_work_done(move || drop(trigger));
        signal
    }

    /// Sets `signal` once everything that anyone has submitted so far has run, unless it is set by then.
    pub fn set_when_caught_up(&self, signal: &Signal) {
        let trigger = Trigger(signal.clone());
        self.queue.on_submitted_work_done(move || drop(trigger));
    }

    /// Polls the device on this thread until `signal` is set: at least once, if it is not.
    pub fn block_until(&self, signal: &Signal, timeout: Duration) -> Result<()> {
        self.block_while(|| !signal.is_set(), timeout)
    }

    /// [`Self::block_until`] for any condition that callbacks change.
    pub fn block_while(&self, is_pending: impl Fn() -> bool, timeout: Duration) -> Result<()> {
        if !self.capabilities.can_block() && !timeout.is_zero() && is_pending() {
            return Err(Error::WouldBlock);
        }
        profiling::scope!("pixfer wait");
        let start = Instant::now();
        while is_pending() {
            self.polling.poll()?;
            let waited = start.elapsed();
            match self.polling.blocking_nap(waited) {
                _ if !is_pending() => {}
                _ if waited >= timeout => return Err(Error::Timeout(timeout)),
                Duration::ZERO => std::thread::yield_now(),
                nap => std::thread::sleep(nap.min(timeout - waited)),
            }
        }
        Ok(())
    }

    /// Ends when `signal` is set, even if the application never polls the device.
    pub async fn until(&self, signal: &Signal) -> Result<()> {
        self.poller.until(signal).await
    }
}

/// A future that is `Send` wherever wgpu's handles are.
pub type Boxed<'a, T> = Pin<Box<dyn Awaitable<T> + 'a>>;

pub trait Awaitable<T>: Future<Output = T> + wgpu::WasmNotSend {}

impl<T, F: Future<Output = T> + wgpu::WasmNotSend> Awaitable<T> for F {}

/// Keeps `held` until `encoder` has run, or is dropped.
pub(super) fn hold(encoder: &wgpu::CommandEncoder, held: impl wgpu::WasmNotSend + 'static) {
    // The callback must be `Send` even in a browser, where it never leaves the thread.
    #[cfg(target_family = "wasm")]
    let held = send_wrapper::SendWrapper::new(held);
    encoder.on_submitted_work_done(move || drop(held));
}
