//! Fences, `glFlush` and `glFinish`. They cover everything on the queue, the application's own
//! submissions included.

use std::time::Duration;

use super::{Context, Enum, state::fences::Fence};
use crate::{Error, Result, engine::Waiting, gl};

/// `GL_TIMEOUT_IGNORED`: a timeout that never ends.
#[doc(alias = "GL_TIMEOUT_IGNORED")]
pub const TIMEOUT_IGNORED: u64 = u64::MAX;

impl Context {
    /// `glFenceSync`: a fence after all that has been submitted to the queue so far. The condition is
    /// SYNC_GPU_COMMANDS_COMPLETE, and the flags are 0.
    #[doc(alias = "glFenceSync")]
    pub fn fence_sync(&mut self, condition: Enum, flags: impl Into<Enum>) -> Result<Fence> {
        self.call(|gl| match (condition, flags.into()) {
            (gl::SYNC_GPU_COMMANDS_COMPLETE, Enum(0)) => {
                let signal = gl.engine.gpu().ok().map(|gpu| gpu.caught_up());
                gl.fences.latest.0 += 1;
                gl.fences.signals.insert(gl.fences.latest, signal);
                Ok(gl.fences.latest)
            }
            (gl::SYNC_GPU_COMMANDS_COMPLETE, flags) => Err(Error::value("flags", flags, "0")),
            _ => Err(condition.refused("fence condition")),
        })
    }

    /// `glClientWaitSync`: waits for up to `timeout` nanoseconds, and returns ALREADY_SIGNALED,
    /// CONDITION_SATISFIED or TIMEOUT_EXPIRED. An error takes the place of WAIT_FAILED.
    #[doc(alias = "glClientWaitSync")]
    pub fn client_wait_sync(
        &mut self,
        sync: Fence,
        flags: impl Into<Enum>,
        timeout: u64,
    ) -> Result<Enum> {
        self.call(|gl| {
            let signal = gl.fences.signals.get(&sync).ok_or_else(|| sync.unknown())?;
            let flags = flags.into();
            if flags | gl::SYNC_FLUSH_COMMANDS_BIT != gl::SYNC_FLUSH_COMMANDS_BIT {
                return Err(Error::value("flags", flags, "0 or GL_SYNC_FLUSH_COMMANDS_BIT"));
            }
            let Some(signal) = signal else { return Ok(gl::ALREADY_SIGNALED) };
            let waits = [(0, gl::ALREADY_SIGNALED), (timeout, gl::CONDITION_SATISFIED)];
            for (nanoseconds, status) in waits {
                match gl.engine.gpu()?.block_until(signal, Duration::from_nanos(nanoseconds)) {
                    Err(Error::Timeout(_)) => {}
                    other => return other.map(|()| status),
                }
            }
            Ok(gl::TIMEOUT_EXPIRED)
        })
    }

    /// `glDeleteSync`. As in GL, the null fence is ignored.
    #[doc(alias = "glDeleteSync")]
    pub fn delete_sync(&mut self, sync: Fence) -> Result<()> {
        self.call(|gl| match gl.fences.signals.remove(&sync) {
            None if sync != Fence::default() => Err(sync.unknown()),
            _ => Ok(()),
        })
    }

    /// `glFlush`. It has nothing to do, because every call submits its own work.
    #[doc(alias = "glFlush")]
    pub fn flush(&mut self) -> Result<()> {
        self.call(|_| Ok(()))
    }

    /// `glFinish`: waits for all that has been submitted to the queue.
    #[doc(alias = "glFinish")]
    pub fn finish(&mut self) -> Result<()> {
        self.call(|gl| match gl.engine.gpu() {
            Ok(gpu) => gpu.block_until(&gpu.caught_up(), Waiting::PATIENCE),
            Err(_) => Ok(()),
        })
    }
}
