//! Polling the device for futures, so that they end even if the application never polls.
//!
//! Outside a browser a helper thread does it, and sleeps while no future is waiting. With WebGL
//! there are no threads, so a timer does. WebGPU needs no polling at all.

#[cfg(target_family = "wasm")]
pub(super) use in_browser::Poller;
#[cfg(not(target_family = "wasm"))]
pub(super) use on_thread::Poller;

#[cfg(not(target_family = "wasm"))]
mod on_thread {
    use std::{
        panic::{AssertUnwindSafe, catch_unwind},
        sync::{Arc, Mutex, MutexGuard, PoisonError, Weak},
        time::Instant,
    };

    use crate::{
        gpu::{
            Signal,
            helper::{Helper, Rest},
            polling::{Polling, background_nap},
        },
        pixel::Result,
    };

    pub struct Poller {
        helper: Arc<Helper>,
        shared: Arc<Shared>,
    }

    struct Shared {
        polling: Polling,
        watched: Mutex<Watched>,
    }

    #[derive(Default)]
    struct Watched {
        /// Oldest first, each with the time at which its wait began. They are weak, so that
        /// dropping a future ends the polling for it.
        signals: Vec<(Weak<Signal>, Instant)>,
        /// This signal is set once the thread has returned from its latest poll.
        end_of_poll: Option<Signal>,
    }

    impl Poller {
        pub fn new(polling: Polling) -> Self {
            let shared = Arc::new(Shared { polling, watched: Mutex::default() });
            Self { helper: Helper::new("pixfer poller"), shared }
        }

        /// Ends when `signal` is set, and the thread has left the poll that set it. The program
        /// may then exit at once.
        pub async fn until(&self, signal: &Signal) -> Result<()> {
            let watched = Arc::new(signal.clone());
            if !watched.is_set() {
                self.shared.lock().signals.push((Arc::downgrade(&watched), Instant::now()));
                let shared = Arc::clone(&self.shared);
                self.helper.wake(move || shared.poll_once())?;
            }
            watched.wait().await;
            let end_of_poll = self.shared.lock().end_of_poll.clone();
            if let Some(end_of_poll) = end_of_poll {
                end_of_poll.wait().await;
            }
            Ok(())
        }
    }

    impl Shared {
        fn lock(&self) -> MutexGuard<'_, Watched> {
            self.watched.lock().unwrap_or_else(PoisonError::into_inner)
        }

        fn poll_once(&self) -> Rest {
            let mut watched = self.lock();
            watched
                .signals
                .retain(|(signal, _)| signal.upgrade().is_some_and(|event| !event.is_set()));
            let Some(&(_, latest_start)) = watched.signals.last() else { return Rest::UntilWoken };
            let (end_of_poll, _sets_it_on_return) = Signal::new();
            watched.end_of_poll = Some(end_of_poll);
            drop(watched);

            // A poll runs the application's callbacks too. If one of them panics, its message has
            // been printed, and the futures still need this thread.
            let polled = catch_unwind(AssertUnwindSafe(|| self.polling.poll()));
            if let Ok(Err(error)) = polled {
                log::warn!("the reads that are being awaited are given up: {error}");
                // No callback will come from a lost device. The futures will find no result.
                let signals = std::mem::take(&mut self.lock().signals);
                signals
                    .iter()
                    .filter_map(|(signal, _)| signal.upgrade())
                    .for_each(|event| event.set());
            }
            Rest::For(background_nap(latest_start.elapsed()))
        }
    }
}

#[cfg(target_family = "wasm")]
mod in_browser {
    use std::sync::Arc;

    use web_time::Instant;

    use crate::{
        gpu::{
            Signal,
            polling::{Polling, background_nap},
        },
        pixel::Result,
    };

    pub struct Poller(Polling);

    impl Poller {
        pub fn new(polling: Polling) -> Self {
            Self(polling)
        }

        /// Ends when `signal` is set.
        pub async fn until(&self, signal: &Signal) -> Result<()> {
            let watched = Arc::new(signal.clone());
            if self.0.is_needed() {
                // The polling task holds the signal weakly, so that dropping the future ends the
                // polling for it.
                let (polling, signal, start) =
                    (self.0.clone(), Arc::downgrade(&watched), Instant::now());
                // The timer has a task of its own, because it is not `Send` and futures may be.
                wasm_bindgen_futures::spawn_local(async move {
                    while signal.upgrade().is_some_and(|event| !event.is_set()) {
                        gloo_timers::future::sleep(background_nap(start.elapsed())).await;
                        if let (Err(_), Some(signal)) = (polling.poll(), signal.upgrade()) {
                            signal.set();
                        }
                    }
                });
            }
            watched.wait().await;
            Ok(())
        }
    }
}
