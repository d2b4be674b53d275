//! The one engine that all the tests of a program share.
//!
//! A program can crash at exit if any thread is still inside the driver. Tests run on threads of their
//! own, so the main thread never learns of this engine, and cannot wait for it. Instead the engine
//! compiles on its callers' threads, and each thread that has asked for it ends only when the device has
//! done all that was submitted. That covers a test that panics with work in flight.

use std::{
    sync::{OnceLock, mpsc},
    thread,
    time::Duration,
};

use super::Engine;
use crate::pixel::{Error, Result};

/// The longest that a thread's end is put off.
const PATIENCE: Duration = Duration::from_secs(30);

struct Shared {
    engine: Engine,
    /// Each sender that it is given is dropped once the device has caught up.
    when_caught_up: mpsc::Sender<mpsc::Sender<()>>,
}

static SHARED: OnceLock<Result<Shared>> = OnceLock::new();

/// # One engine for all tests
impl Engine {
    /// One headless engine for the whole program, which is opened on the first call as
    /// [`Self::headless`] opens one. Call it in each test: a device for each test is slow, and several
    /// drivers crash or hang when tests open theirs in parallel.
    ///
    /// A test's panic or validation error stays on its own thread. The engine has
    /// [blocking compiles](Self::with_blocking_compiles), so no result depends on the order of the
    /// tests. Its staging limit and its counters are common to all of them.
    ///
    /// # Errors
    /// As for [`Self::headless`], on every call.
    pub fn shared() -> Result<Self> {
        thread_local!(static LAST_WORD: WaitsForDevice = const { WaitsForDevice });
        let shared = SHARED.get_or_init(Shared::open).as_ref().map_err(Error::clone)?;
        // Windows ends the other threads itself, before it unloads any library.
        if cfg!(not(windows)) {
            // This fails only if the thread is ending already.
            let _ = LAST_WORD.try_with(|_| {});
        }
        Ok(shared.engine.clone())
    }
}

impl Shared {
    fn open() -> Result<Self> {
        let engine = Engine::headless()?.with_blocking_compiles();
        let (gpu, (when_caught_up, requests)) = (engine.gpu()?.clone(), mpsc::channel());
        // wgpu has thread-local variables, which a thread that is ending may have lost. So the waiting is
        // done here, and between requests this thread is outside the driver.
        let answer = move || {
            for request in requests {
                // An error means that the device is lost or hung, and then there is nothing to wait for.
                let wait =
                    std::panic::AssertUnwindSafe(|| gpu.block_until(&gpu.caught_up(), PATIENCE));
                let _ = std::panic::catch_unwind(wait);
                drop(request);
            }
        };
        let spawned = thread::Builder::new().name("pixfer shared".into()).spawn(answer);
        spawned.map_err(|error| Error::Device(format!("a thread could not start: {error}")))?;
        Ok(Self { engine, when_caught_up })
    }
}

struct WaitsForDevice;

impl Drop for WaitsForDevice {
    fn drop(&mut self) {
        let (request, answered) = mpsc::channel();
        if let Some(Ok(shared)) = SHARED.get()
            && shared.when_caught_up.send(request).is_ok()
        {
            let _ = answered.recv_timeout(PATIENCE);
        }
    }
}
