//! An engine's one helper thread, which polls the device for futures. It starts with the first that
//! has to wait, sleeps while none does, and ends with the engine.

use std::{
    sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError, Weak},
    time::Duration,
};

use super::{Gpu, Signal};
use crate::pixel::{Error, Result};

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
    /// Polls the device until `signal` is set or dropped.
    pub fn watch(&self, gpu: &Gpu, signal: &Arc<Signal>) -> Result<()> {
        let mut watched = self.0.lock();
        if !watched.has_thread {
            let (shared, device) = (Arc::clone(&self.0), gpu.device.clone());
            let slice = gpu.capabilities.wait_slice(false);
            let work = move || {
                while let Some(signal) = shared.next() {
                    // No callback will come from a failed device. The future finds no result.
                    signal.poll_for(&device, slice, Duration::MAX).unwrap_or_else(|_| signal.set());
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
