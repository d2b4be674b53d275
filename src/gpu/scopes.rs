//! Catching wgpu's errors before they reach the application's handler.
//!
//! A native error scope gives its verdict at once. A browser's gives it later, when the call that
//! caused it may have returned, so those are kept for whoever awaits the device next.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use wgpu::ErrorFilter;

use super::{Pool, Signal};
use crate::pixel::{Error, Result};

/// Makes an error of the cause that wgpu gives.
type Blame = fn(String) -> Error;

/// A device, together with the state that must learn of its errors.
#[derive(Clone)]
pub struct Scopes {
    pub(super) device: wgpu::Device,
    pool: Arc<Pool>,
    pub late: LateErrors,
}

impl Scopes {
    pub(super) fn new(device: &wgpu::Device, pool: &Arc<Pool>) -> Self {
        Self { device: device.clone(), pool: Arc::clone(pool), late: LateErrors::default() }
    }

    /// Runs `work`, and returns what wgpu would have reported of it as an error.
    pub fn guarded<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        self.guarded_as(Error::Device, work)
    }

    #[cfg(not(target_family = "wasm"))]
    pub(super) fn guarded_as<T>(
        &self,
        blame: Blame,
        work: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        let kinds = [ErrorFilter::Validation, ErrorFilter::Internal, ErrorFilter::OutOfMemory];
        let [outer, middle, inner] = kinds.map(|kind| self.device.push_error_scope(kind));
        let result = work();
        let errors = [inner, middle, outer].map(|scope| pollster::block_on(scope.pop()));
        let error = errors.into_iter().flatten().next();
        error.map_or(result, |error| Err(error_of(&error, blame, &self.pool)))
    }

    /// There is no scope for internal errors, because wgpu panics when a browser reports one.
    #[cfg(target_family = "wasm")]
    pub(super) fn guarded_as<T>(
        &self,
        blame: Blame,
        work: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        let kinds = [ErrorFilter::Validation, ErrorFilter::OutOfMemory];
        let [outer, inner] = kinds.map(|kind| self.device.push_error_scope(kind));
        let result = work();
        let verdicts = [inner, outer].map(wgpu::ErrorScopeGuard::pop);
        let (late, pool, (heard, trigger)) = (self.late.clone(), self.pool.clone(), Signal::new());
        let earlier = late.lock().all_heard.replace(heard);
        wasm_bindgen_futures::spawn_local(async move {
            if let Some(earlier) = earlier {
                earlier.wait().await;
            }
            for verdict in verdicts {
                if let Some(error) = verdict.await {
                    late.add(error_of(&error, blame, &pool));
                }
            }
            drop(trigger);
        });
        result
    }
}

/// The error with its text on one line. If it is not a validation error, the pool also drops its
/// buffers, which may be invalid. A lack of memory is always the device's, whatever the work was.
fn error_of(error: &wgpu::Error, blame: Blame, pool: &Pool) -> Error {
    if !matches!(error, wgpu::Error::Validation { .. }) {
        pool.distrust();
    }
    let cause = error.to_string().split_whitespace().collect::<Vec<_>>().join(" ");
    if matches!(error, wgpu::Error::OutOfMemory { .. }) {
        Error::Device(cause)
    } else {
        blame(cause)
    }
}

/// Errors that came after their calls had returned. Outside a browser there are none.
#[derive(Clone, Default)]
pub struct LateErrors(Arc<Mutex<Verdicts>>);

#[derive(Default)]
struct Verdicts {
    /// This signal is set once every scope so far has given its verdict.
    all_heard: Option<Signal>,
    count: u64,
    reported: u64,
    /// The first of the latest run of errors; the others mostly follow from it.
    cause: Option<Error>,
    kernel: Option<Error>,
}

/// How many errors had been reported when a call started. Those cannot have been caused by it.
#[derive(Clone, Copy)]
pub struct Mark(u64);

impl LateErrors {
    fn lock(&self) -> MutexGuard<'_, Verdicts> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    #[cfg(any(test, target_family = "wasm"))]
    fn add(&self, error: Error) {
        let mut verdicts = self.lock();
        if matches!(error, Error::Kernel(_)) {
            verdicts.kernel.get_or_insert_with(|| error.clone());
        }
        if verdicts.count == verdicts.reported {
            verdicts.cause = Some(error);
        }
        verdicts.count += 1;
    }

    pub fn mark(&self) -> Mark {
        Mark(self.lock().reported)
    }

    /// Awaits every verdict so far. An error fails all the calls that were under way, since any of
    /// them may have caused it, or else the next one.
    pub async fn since(&self, mark: Mark) -> Result<()> {
        let all_heard = self.lock().all_heard.clone();
        if let Some(signal) = all_heard {
            signal.wait().await;
        }
        let mut verdicts = self.lock();
        verdicts.reported = verdicts.count;
        verdicts.cause.clone().filter(|_| verdicts.count > mark.0).map_or(Ok(()), Err)
    }

    /// Why a kernel failed to compile, if one has.
    pub fn kernel(&self) -> Option<Error> {
        self.lock().kernel.clone()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_late_error_fails_the_calls_under_way_and_no_later_one() {
        let late = LateErrors::default();
        let under_way = late.mark();
        late.add(Error::Kernel("first".into()));
        late.add(Error::Device("a consequence".into()));
        for mark in [late.mark(), under_way] {
            assert_eq!(pollster::block_on(late.since(mark)), Err(Error::Kernel("first".into())));
        }
        assert_eq!(pollster::block_on(late.since(late.mark())), Ok(()));
        assert_eq!(late.kernel(), Some(Error::Kernel("first".into())));
    }
}
