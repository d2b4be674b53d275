//! The threads that an engine runs beside the application: one polls the device for futures, and
//! one compiles kernels.
//!
//! A thread that is still inside the driver when the process exits can crash it. So a helper is
//! joined when its engine is dropped. Some engines never are, because they are in a `static` or the
//! program calls `exit`; their helpers are joined when the main thread ends.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{
        Arc, Mutex, PoisonError, Weak,
        atomic::{AtomicBool, Ordering},
    },
    thread::{self, JoinHandle},
    time::Duration,
};

use crate::pixel::{Error, Result};

/// How long a helper rests after one step of its work.
pub(super) enum Rest {
    None,
    For(Duration),
    UntilWoken,
}

/// A thread that starts when it is first woken.
pub(super) struct Helper {
    name: &'static str,
    running: Mutex<Option<Running>>,
}

struct Running {
    thread: JoinHandle<()>,
    is_stopping: Arc<AtomicBool>,
}

/// The rest after a step that has panicked.
const AFTER_PANIC: Duration = Duration::from_millis(10);

static ALL: Mutex<Vec<Weak<Helper>>> = Mutex::new(Vec::new());

impl Helper {
    pub fn new(name: &'static str) -> Arc<Self> {
        stop_all_when_main_ends();
        let helper = Arc::new(Self { name, running: Mutex::default() });
        let mut all = ALL.lock().unwrap_or_else(PoisonError::into_inner);
        all.retain(|helper| helper.strong_count() > 0);
        all.push(Arc::downgrade(&helper));
        helper
    }

    /// Ends the thread's rest. If there is no thread yet, this starts one that repeats `step`.
    pub fn wake(&self, mut step: impl FnMut() -> Rest + Send + 'static) -> Result<()> {
        stop_all_when_main_ends();
        let mut running = self.running.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(running) = &*running {
            running.thread.thread().unpark();
            return Ok(());
        }
        let is_stopping = Arc::new(AtomicBool::new(false));
        let must_stop = Arc::clone(&is_stopping);
        let work = move || {
            while !must_stop.load(Ordering::Acquire) {
                // The panic has been printed, and there may be more work that needs this thread.
                match catch_unwind(AssertUnwindSafe(&mut step)).unwrap_or(Rest::For(AFTER_PANIC)) {
                    Rest::None => {}
                    // On Windows only `sleep` has a timer that is finer than 15.6 ms.
                    Rest::For(time) if cfg!(windows) => thread::sleep(time),
                    Rest::For(time) => thread::park_timeout(time),
                    Rest::UntilWoken => thread::park(),
                }
            }
        };
        let thread = thread::Builder::new().name(self.name.into()).spawn(work);
        let thread = thread.map_err(|error| {
            Error::Device(format!("the thread \"{}\" could not start: {error}", self.name))
        })?;
        *running = Some(Running { thread, is_stopping });
        Ok(())
    }

    /// Returns when the thread has finished its current step, and has ended.
    fn stop(&self) {
        let running = self.running.lock().unwrap_or_else(PoisonError::into_inner).take();
        let Some(Running { thread, is_stopping }) = running else { return };
        is_stopping.store(true, Ordering::Release);
        thread.thread().unpark();
        // If one of wgpu's callbacks held the last clone of the engine, this runs on the helper thread,
        // which cannot join itself.
        if thread.thread().id() != thread::current().id() {
            // A panic has been printed already, and there is nobody to pass it to.
            let _ = thread.join();
        }
    }
}

impl Drop for Helper {
    fn drop(&mut self) {
        self.stop();
    }
}

/// The destructors of the main thread's own variables run before those of the driver's libraries.
fn stop_all_when_main_ends() {
    struct StopAll;

    impl Drop for StopAll {
        fn drop(&mut self) {
            let all = ALL.lock().unwrap_or_else(PoisonError::into_inner).clone();
            all.iter().filter_map(Weak::upgrade).for_each(|helper| helper.stop());
        }
    }

    thread_local!(static AT_EXIT: StopAll = const { StopAll });
    // Windows ends the other threads itself, before it unloads any library.
    if cfg!(not(windows)) && thread::current().name() == Some("main") {
        // This fails only if the destructor has run already.
        let _ = AT_EXIT.try_with(|_| {});
    }
}
