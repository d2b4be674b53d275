//! Asking the device what it has finished, without ever waiting inside wgpu.
//!
//! While `Device::poll` waits, it holds a lock that `present` and `destroy` need, and on Windows
//! its timeout can be 15 ms late. So pixfer only asks, and sleeps in between. The naps grow with
//! the time waited so far: short work is noticed soon, and long work wakes a thread seldom.

use std::{
    panic::{AssertUnwindSafe, catch_unwind, resume_unwind},
    time::Duration,
};

use super::{Capabilities, scopes::Scopes};
use crate::{
    pixel::{Error, Result},
    version,
};

/// How the device is asked. `Device::poll` panics if the driver answers that the device is lost,
/// and of wgpu's backends only Vulkan gives that answer to a poll that does not wait.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PollMethod {
    /// The browser runs WebGPU's callbacks by itself.
    Needless,
    Plain,
    /// wgpu's panic is caught, and becomes an error.
    CatchingPanic,
    /// For programs that cannot catch a panic. An empty submission runs the callbacks as a poll
    /// does, and reports a lost device as an error.
    EmptySubmission,
}

impl PollMethod {
    pub fn choose(device: &Capabilities, panics_unwind: bool) -> Self {
        match device.backend {
            wgpu::Backend::BrowserWebGpu => Self::Needless,
            wgpu::Backend::Vulkan if panics_unwind => Self::CatchingPanic,
            wgpu::Backend::Vulkan if !device.submit_blocks => Self::EmptySubmission,
            _ => Self::Plain,
        }
    }
}

/// All that a thread needs to poll a device.
#[derive(Clone)]
pub(super) struct Polling {
    scopes: Scopes,
    queue: wgpu::Queue,
    method: PollMethod,
}

impl Polling {
    pub fn new(scopes: &Scopes, queue: &wgpu::Queue, device: &Capabilities) -> Self {
        let method = PollMethod::choose(device, cfg!(panic = "unwind"));
        Self { scopes: scopes.clone(), queue: queue.clone(), method }
    }

    #[cfg(target_family = "wasm")]
    pub fn is_needed(&self) -> bool {
        self.method != PollMethod::Needless
    }

    /// Runs the callbacks of all work that has finished, the application's too.
    pub fn poll(&self) -> Result<()> {
        let (device, lost) = (&self.scopes.device, || Error::Device("it was lost".into()));
        let poll = || {
            let status = device.poll(wgpu::PollType::Poll);
            status.map(drop).map_err(|error| Error::Device(error.to_string()))
        };
        match self.method {
            PollMethod::Needless => Ok(()),
            PollMethod::Plain => poll(),
            PollMethod::CatchingPanic => match catch_unwind(AssertUnwindSafe(poll)) {
                Ok(result) => result,
                // wgpu marks the device as lost before it panics. On a sound device, the panic can
                // only have come from a callback of the application's.
                Err(_) if version::is_lost(device) => Err(lost()),
                Err(panic) => resume_unwind(panic),
            },
            PollMethod::EmptySubmission => self.scopes.guarded(|| {
                version::submit(device, &self.queue, None).then_some(()).ok_or_else(lost)
            }),
        }
    }

    /// How long a blocked caller sleeps before it polls again. Zero means that it only yields.
    pub fn blocking_nap(&self, waited: Duration) -> Duration {
        match self.method {
            PollMethod::EmptySubmission => background_nap(waited),
            _ => blocking_nap(waited),
        }
    }
}

const LONGEST_NAP: Duration = Duration::from_millis(4);

/// A blocked caller has nothing better to do, so it is at most a sixteenth late. At first it does
/// not sleep at all, because the shortest sleep takes longer than a small read does.
fn blocking_nap(waited: Duration) -> Duration {
    const WITHOUT_SLEEP: Duration = Duration::from_millis(1);
    if waited < WITHOUT_SLEEP { Duration::ZERO } else { (waited / 16).min(LONGEST_NAP) }
}

/// The nap between two polls for a future. The application's own submissions poll the device too,
/// so this can be long.
pub(super) fn background_nap(waited: Duration) -> Duration {
    (waited / 2).clamp(Duration::from_micros(200), LONGEST_NAP)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The polls during a wait of this length.
    fn polls(nap: fn(Duration) -> Duration, wait: Duration) -> usize {
        let next = |&waited: &Duration| Some(waited + nap(waited)).filter(|&next| next < wait);
        std::iter::successors(Some(Duration::from_millis(1)), next).count()
    }

    #[test]
    fn a_long_wait_wakes_a_thread_seldom() {
        assert!(polls(background_nap, Duration::from_millis(16)) <= 8);
        assert!(polls(background_nap, Duration::from_secs(1)) <= 260);
        assert!(polls(blocking_nap, Duration::from_secs(1)) <= 310);
    }
}
