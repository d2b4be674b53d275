//! Tickets, for reads that are recorded now and collected later. A ticket holds the read's staging
//! buffers, and builds the result once they have all been mapped.

use std::{
    fmt,
    pin::Pin,
    sync::{Arc, Mutex, PoisonError},
    task::{Context, Poll, ready},
    time::Duration,
};

use web_time::Instant;

use super::{Readback, Report, Waiting};
use crate::{
    gpu::{Boxed, Gpu, Mark, Receipt, Recorder, Signal},
    pixel::{Error, Result},
    run::{Parcel, Recorded},
};

/// A read that [`Engine::record_fetch`](crate::Engine::record_fetch) has recorded. Once its encoder
/// is submitted, take the result with [`try_wait`](Self::try_wait), [`wait`](Self::wait) or
/// `.await`.
///
/// Awaiting works on any executor, whether the application polls the device or not: the engine has
/// one helper thread for that. Dropping a ticket, at any time, gives its staging back.
#[must_use = "the read's result is lost with its ticket"]
pub struct Ticket<T = Readback> {
    /// `None` once the result is taken.
    pending: Option<Pending<T>>,
    /// Made when the ticket is first awaited. The lock only makes it `Sync`.
    arrival: Mutex<Option<Boxed<'static, Result<()>>>>,
}

/// Makes a ticket's result of what has arrived. It is `Send` and `Sync` wherever wgpu's handles
/// are.
pub(super) trait Finish<T>:
    FnOnce(Vec<Parcel>, Report) -> Result<T> + wgpu::WasmNotSendSync
{
}

impl<T, F: FnOnce(Vec<Parcel>, Report) -> Result<T> + wgpu::WasmNotSendSync> Finish<T> for F {}

struct Pending<T> {
    read: Recording,
    finish: Box<dyn Finish<T>>,
}

/// A read in the application's encoder, whatever its result is to become.
struct Recording {
    gpu: Arc<Gpu>,
    recorded: Recorded,
    receipt: Receipt,
    /// Set once the encoder has been submitted, or dropped.
    departure: Signal,
    errors: Mark,
}

impl Recording {
    fn signals(&self) -> impl Iterator<Item = &Signal> {
        let Recorded { parcels, checks, .. } = &self.recorded;
        let of_parcels = parcels.iter().map(|parcel| &parcel.download.arrival);
        let of_checks = checks.iter().flat_map(|check| check.arrivals());
        of_parcels.chain([self.receipt.arrival()]).chain(of_checks)
    }
}

const TAKEN: Error = Error::InvalidState(
    "the ticket's result has been taken; a ticket gives one result or one error, so record a new read",
);

impl<T> Ticket<T> {
    /// For parcels that have just been recorded.
    pub(super) fn new(
        gpu: &Arc<Gpu>,
        recorder: &mut Recorder,
        recorded: Recorded,
        finish: Box<dyn Finish<T>>,
    ) -> Result<Self> {
        let (receipt, errors) = (recorder.receipt()?, gpu.scopes.late.mark());
        let departure = recorder.departure();
        let read = Recording { gpu: Arc::clone(gpu), recorded, receipt, departure, errors };
        Ok(Self { pending: Some(Pending { read, finish }), arrival: Mutex::default() })
    }

    /// The same read, with its result put through `change`.
    #[cfg(not(target_family = "wasm"))]
    pub(crate) fn map<U: 'static>(self, change: fn(T) -> U) -> Ticket<U>
    where
        T: 'static,
    {
        let pending = self.pending.map(|Pending { read, finish }| {
            let finish = Box::new(move |parcels, report| finish(parcels, report).map(change));
            Pending { read, finish }
        });
        Ticket { pending, arrival: self.arrival }
    }

    /// The staging that its result holds.
    #[cfg(not(target_family = "wasm"))]
    pub(crate) fn staging_bytes(&self) -> u64 {
        let parcels = self.pending.iter().flat_map(|pending| &pending.read.recorded.parcels);
        parcels.map(|parcel| parcel.download.staging_bytes()).sum()
    }

    /// The result, if it has arrived. This polls the device and does not block.
    ///
    /// An error ends a ticket, as its result does. In a frame loop, keep tickets in an
    /// [`InFlight`](crate::InFlight), which lets go of them in both cases.
    ///
    /// # Errors
    /// As for [`Self::wait`], but never a timeout.
    pub fn try_wait(&mut self) -> Result<Option<T>> {
        match self.wait(Duration::ZERO) {
            Err(Error::Timeout(_)) => Ok(None),
            other => other.map(Some),
        }
    }

    /// Blocks until the result has arrived. Frames submitted after it stay in flight.
    ///
    /// # Errors
    /// [`Error::Timeout`], after which the ticket is still good; [`Error::Device`] if the device
    /// is lost or rejected the encoder; [`Error::InvalidState`] if the encoder was dropped or the
    /// result has been taken; [`Error::WouldBlock`] in a browser.
    pub fn wait(&mut self, timeout: Duration) -> Result<T> {
        let (read, start) = (&self.pending.as_ref().ok_or(TAKEN)?.read, Instant::now());
        read.signals().try_for_each(|signal| read.gpu.block_until(signal, timeout))?;
        self.collect(start.elapsed())
    }

    /// Blocks until the result has arrived, but gives `None` if its encoder has not been submitted.
    pub(super) fn wait_if_submitted(&mut self) -> Result<Option<T>> {
        match self.pending.as_ref().ok_or(TAKEN)?.read.departure.is_set() {
            true => self.wait(Waiting::PATIENCE).map(Some),
            false => Ok(None),
        }
    }

    /// The result, once every download has arrived.
    fn collect(&mut self, waited: Duration) -> Result<T> {
        let Pending { read, finish } = self.pending.take().ok_or(TAKEN)?;
        self.arrival = Mutex::default();
        read.receipt.check()?;
        let Recorded { mut report, parcels, checks } = read.recorded;
        checks.iter().try_for_each(|check| check.judge().unwrap_or(Ok(())))?;
        report.timing.wait = waited;
        finish(parcels, report)
    }
}

impl<T> Future for Ticket<T> {
    type Output = Result<T>;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        let ticket = self.get_mut();
        let read = &ticket.pending.as_ref().ok_or(TAKEN)?.read;
        let arrival = ticket.arrival.get_mut().unwrap_or_else(PoisonError::into_inner);
        let arrival = arrival.get_or_insert_with(|| {
            let (gpu, errors) = (Arc::clone(&read.gpu), read.errors);
            let signals: Vec<_> = read.signals().cloned().collect();
            Box::pin(async move {
                for signal in &signals {
                    gpu.until(signal).await?;
                }
                gpu.scopes.late.since(errors).await
            })
        });
        let arrived = ready!(arrival.as_mut().poll(context));
        ticket.arrival = Mutex::default();
        Poll::Ready(arrived.and_then(|()| ticket.collect(Duration::ZERO)))
    }
}

impl<T> fmt::Debug for Ticket<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let is_pending = self.pending.is_some();
        f.debug_struct("Ticket").field("is_pending", &is_pending).finish_non_exhaustive()
    }
}
