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
    gpu::{Boxed, Download, Gpu, Mark, Recorder, Signal},
    pixel::{Error, Result},
    run::Parcel,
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
    gpu: Arc<Gpu>,
    finish: Box<dyn Finish<T>>,
    report: Report,
    parcels: Vec<Parcel>,
    receipt: Download,
    errors: Mark,
}

impl<T> Pending<T> {
    fn signals(&self) -> Vec<Signal> {
        let downloads = self.parcels.iter().map(|parcel| &parcel.download).chain([&self.receipt]);
        downloads.map(|download| download.arrival.clone()).collect()
    }
}

const TAKEN: Error = Error::InvalidState("the ticket's result has been taken");

impl<T> Ticket<T> {
    /// For parcels that have just been recorded.
    pub(super) fn new(
        gpu: &Arc<Gpu>,
        recorder: &mut Recorder,
        (parcels, report): (Vec<Parcel>, Report),
        finish: Box<dyn Finish<T>>,
    ) -> Self {
        let (receipt, errors) = (recorder.receipt(), gpu.scopes.late.mark());
        let pending = Pending { gpu: Arc::clone(gpu), finish, report, parcels, receipt, errors };
        Self { pending: Some(pending), arrival: Mutex::default() }
    }

    /// The same read, with its result put through `change`.
    #[cfg(not(target_family = "wasm"))]
    pub(crate) fn map<U: 'static>(self, change: fn(T) -> U) -> Ticket<U>
    where
        T: 'static,
    {
        let pending =
            self.pending.map(|Pending { gpu, finish, report, parcels, receipt, errors }| {
                let finish = Box::new(move |parcels, report| finish(parcels, report).map(change));
                Pending { gpu, finish, report, parcels, receipt, errors }
            });
        Ticket { pending, arrival: self.arrival }
    }

    /// The staging that its result holds.
    #[cfg(not(target_family = "wasm"))]
    pub(crate) fn staging_bytes(&self) -> u64 {
        let parcels = self.pending.iter().flat_map(|pending| &pending.parcels);
        parcels.map(|parcel| parcel.download.staging_bytes()).sum()
    }

    /// The result, if it has arrived. This polls the device and does not block.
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
        let (pending, start) = (self.pending.as_ref().ok_or(TAKEN)?, Instant::now());
        pending.signals().iter().try_for_each(|signal| pending.gpu.block_until(signal, timeout))?;
        self.collect(start.elapsed())
    }

    /// Blocks until the result has arrived, but gives `None` if its encoder has not been submitted.
    /// wgpu does not tell that, but it follows once all submitted work has run without this read.
    pub(super) fn wait_if_submitted(&mut self) -> Result<Option<T>> {
        if let Some(result) = self.try_wait()? {
            return Ok(Some(result));
        }
        let pending = self.pending.as_ref().ok_or(TAKEN)?;
        let (signals, caught_up) = (pending.signals(), pending.gpu.caught_up());
        let has_arrived = || signals.iter().all(Signal::is_set);
        pending.gpu.block_while(|| !has_arrived() && !caught_up.is_set(), Waiting::PATIENCE)?;
        // Another thread's poll may have taken this read's callbacks, and not have run them yet.
        match self.wait(Duration::from_millis(20)) {
            Err(Error::Timeout(_)) => Ok(None),
            arrived => arrived.map(Some),
        }
    }

    /// The result, once every download has arrived.
    fn collect(&mut self, waited: Duration) -> Result<T> {
        let Pending { finish, mut report, parcels, receipt, .. } =
            self.pending.take().ok_or(TAKEN)?;
        self.arrival = Mutex::default();
        if *receipt.view()? != [0; 4] {
            return Err(Error::Device("it rejected the encoder that held the read".into()));
        }
        report.timing.wait = waited;
        finish(parcels, report)
    }
}

impl<T> Future for Ticket<T> {
    type Output = Result<T>;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        let ticket = self.get_mut();
        let pending = ticket.pending.as_ref().ok_or(TAKEN)?;
        let arrival = ticket.arrival.get_mut().unwrap_or_else(PoisonError::into_inner);
        let arrival = arrival.get_or_insert_with(|| {
            let (gpu, signals, errors) =
                (Arc::clone(&pending.gpu), pending.signals(), pending.errors);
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
