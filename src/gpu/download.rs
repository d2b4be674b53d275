//! Bytes on their way to the host, and waiting for them.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{Arc, OnceLock},
    time::{Duration, Instant},
};

use super::{Gpu, pool::Lease};
use crate::pixel::{Error, Result};

/// A staging buffer that is mapped once its encoder has been submitted and has run. It goes back
/// to the pool when both its owners and the device are done with it.
#[derive(Clone)]
pub struct Download(Arc<Mapping>);

struct Mapping {
    lease: Lease,
    length: u64,
    outcome: OnceLock<Outcome>,
}

enum Outcome {
    Mapped,
    Failed,
    NeverSubmitted,
}

/// The device's share of a mapping. wgpu drops it unused if the encoder is dropped.
struct Signal(Arc<Mapping>);

impl Drop for Signal {
    fn drop(&mut self) {
        self.0.outcome.get_or_init(|| Outcome::NeverSubmitted);
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        match self.outcome.get() {
            Some(Outcome::Mapped) => self.lease.unmap(),
            Some(Outcome::NeverSubmitted) => {}
            Some(Outcome::Failed) | None => self.lease.discard(),
        }
    }
}

impl Download {
    /// Maps the first `length` bytes of `lease`, a multiple of four, after `encoder` has run.
    pub(super) fn new(encoder: &wgpu::CommandEncoder, lease: Lease, length: u64) -> Self {
        let mapping = Arc::new(Mapping { lease, length, outcome: OnceLock::new() });
        let signal = Signal(Arc::clone(&mapping));
        encoder.map_buffer_on_submit(
            &mapping.lease,
            wgpu::MapMode::Read,
            ..length,
            move |result| {
                let signal = signal;
                signal
                    .0
                    .outcome
                    .get_or_init(|| result.map_or(Outcome::Failed, |()| Outcome::Mapped));
            },
        );
        Self(mapping)
    }

    /// Whether [`Self::view`] has an answer.
    pub fn is_settled(&self) -> bool {
        self.0.outcome.get().is_some()
    }

    /// The bytes. The view must be dropped before the last handle is.
    pub fn view(&self) -> Result<wgpu::BufferView> {
        let lost = || Error::Device("it was lost or destroyed before the read finished".into());
        match self.0.outcome.get() {
            Some(Outcome::Mapped) => {
                self.0.lease.get_mapped_range(..self.0.length).map_err(|_| lost())
            }
            Some(Outcome::NeverSubmitted) => {
                Err(Error::InvalidState("the read's encoder was dropped without being submitted"))
            }
            Some(Outcome::Failed) | None => Err(lost()),
        }
    }
}

/// One of the engine's own submissions. Those of the application are known only by their effects.
#[derive(Clone, Default)]
pub struct Submission(pub(super) Option<wgpu::SubmissionIndex>);

impl Gpu {
    /// How long the engine waits for one of its own tiles before it calls the device hung.
    pub const PATIENCE: Duration = Duration::from_secs(120);

    /// How often a wait for an unknown submission looks up. wgpu can then wait only for the latest
    /// one, which would drain the frames queued behind ours.
    const GLANCE: Duration = Duration::from_micros(200);

    /// Drives the device until `is_done`.
    pub fn wait_until(
        &self,
        submission: &Submission,
        timeout: Duration,
        is_done: impl Fn() -> bool,
    ) -> Result<()> {
        let start = Instant::now();
        while !is_done() {
            let left = timeout.saturating_sub(start.elapsed());
            let slice = if submission.0.is_some() { left } else { left.min(Self::GLANCE) };
            let is_idle = self.poll(submission, slice)?;
            if is_done() {
                break;
            } else if left.is_zero() {
                return Err(Error::Timeout(timeout));
            } else if is_idle {
                // The encoder is not submitted yet, or another thread is running our callback.
                std::thread::sleep(left.min(Self::GLANCE));
            }
        }
        Ok(())
    }

    /// Waits for one of the engine's own submissions.
    pub fn finish(&self, submission: &Submission) -> Result<()> {
        match self.poll(submission, Self::PATIENCE)? {
            true => Ok(()),
            false => Err(Error::Timeout(Self::PATIENCE)),
        }
    }

    /// Whether the submission, or else the latest one, finished in time.
    fn poll(&self, submission: &Submission, timeout: Duration) -> Result<bool> {
        let wait =
            wgpu::PollType::Wait { submission_index: submission.0.clone(), timeout: Some(timeout) };
        // wgpu panics if the driver reports a lost device here.
        match catch_unwind(AssertUnwindSafe(|| self.device.poll(wait))) {
            Ok(Ok(_)) => Ok(true),
            Ok(Err(wgpu::PollError::Timeout)) => Ok(false),
            Ok(Err(error)) => Err(Error::Device(error.to_string())),
            Err(_) => Err(Error::Device("it was lost".into())),
        }
    }
}
