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
    /// The reads that are under way. It is `None` once the result has been taken.
    pending: Option<Pending<T>>,
    /// Made when the ticket is first awaited. The lock only makes it `Sync`.
    arrival: Mutex<Option<Boxed<'static, Result<()>>>>,
}

/// What each of a ticket's reads has brought, in the order of those reads.
type Deliveries<'a> = &'a mut dyn Iterator<Item = Recorded>;

/// Makes a ticket's result of what has arrived. It is `Send` and `Sync` wherever wgpu's handles
/// are.
trait Finish<T>: FnOnce(Deliveries) -> Result<T> + wgpu::WasmNotSendSync {}

impl<T, F: FnOnce(Deliveries) -> Result<T> + wgpu::WasmNotSendSync> Finish<T> for F {}

struct Pending<T> {
    /// A ticket has one read, unless it was made by joining tickets.
    reads: Vec<Recording>,
    finish: Box<dyn Finish<T>>,
}

/// A read in the application's encoder, whatever its result is to become.
struct Recording {
    gpu: Arc<Gpu>,
    recorded: Recorded,
    receipt: Receipt,
    /// This signal is set once the encoder has been submitted, or dropped.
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

impl<T: 'static> Ticket<T> {
    /// Makes the ticket for parcels that have just been recorded.
    pub(super) fn new(
        gpu: &Arc<Gpu>,
        recorder: &mut Recorder,
        recorded: Recorded,
        finish: impl FnOnce(Vec<Parcel>, Report) -> Result<T> + wgpu::WasmNotSendSync + 'static,
    ) -> Result<Self> {
        let (receipt, errors) = (recorder.receipt()?, gpu.scopes.late.mark());
        let departure = recorder.departure();
        let read = Recording { gpu: Arc::clone(gpu), recorded, receipt, departure, errors };
        Ok(Self::of(vec![read], move |deliveries: Deliveries| {
            let Recorded { parcels, report, .. } = deliveries.next().ok_or(TAKEN)?;
            finish(parcels, report)
        }))
    }

    /// One ticket for two reads. It has a result when both have one, and fails if either does.
    ///
    /// With [`all`](Self::all) and [`tagged`](Self::tagged), this lets an [`InFlight`](crate::InFlight)
    /// hold everything that a frame reads.
    ///
    /// ```
    /// use pixfer::{Engine, Grid, Ids, InFlight, Screenshot, Ticket, image::DynamicImage, wgpu};
    ///
    /// type Frame = (u32, Vec<(DynamicImage, Grid<u32>)>);
    ///
    /// fn record(
    ///     engine: &Engine,
    ///     encoder: &mut wgpu::CommandEncoder,
    ///     (number, cameras): (u32, &[[wgpu::Texture; 2]]),
    ///     in_flight: &mut InFlight<Frame>,
    /// ) -> pixfer::Result<Option<Frame>> {
    ///     let mut tickets = Vec::new();
    ///     for [color, ids] in cameras {
    ///         let picture = engine.record_fetch(encoder, color, &Screenshot::new())?;
    ///         tickets.push(picture.and(engine.record_fetch(encoder, ids, &Ids::new())?));
    ///     }
    ///     in_flight.push(Ticket::all(tickets).tagged(number))
    /// }
    /// ```
    #[doc(alias("join", "zip"))]
    pub fn and<U: 'static>(self, other: Ticket<U>) -> Ticket<(T, U)> {
        let mut reads = Vec::new();
        let (first, second) = (self.hand_over(&mut reads), other.hand_over(&mut reads));
        Ticket::of(reads, move |deliveries: Deliveries| {
            Ok((first(deliveries)?, second(deliveries)?))
        })
    }

    /// Joins any number of reads into one ticket, which gives their results in the same order. It fails
    /// if any of them does.
    pub fn all(tickets: impl IntoIterator<Item = Self>) -> Ticket<Vec<T>> {
        let mut reads = Vec::new();
        let finishes: Vec<_> =
            tickets.into_iter().map(|ticket| ticket.hand_over(&mut reads)).collect();
        Ticket::of(reads, move |deliveries: Deliveries| {
            finishes.into_iter().map(|finish| finish(deliveries)).collect()
        })
    }

    /// The same ticket, which also gives back a value of yours, such as its frame's number or the
    /// camera's pose.
    pub fn tagged<V: wgpu::WasmNotSendSync + 'static>(self, tag: V) -> Ticket<(V, T)> {
        self.map(move |result| (tag, result))
    }

    /// The same read, with its result put through `change`.
    pub(crate) fn map<U: 'static>(
        self,
        change: impl FnOnce(T) -> U + wgpu::WasmNotSendSync + 'static,
    ) -> Ticket<U> {
        let mut reads = Vec::new();
        let finish = self.hand_over(&mut reads);
        Ticket::of(reads, move |deliveries: Deliveries| finish(deliveries).map(change))
    }

    fn of(reads: Vec<Recording>, finish: impl Finish<T> + 'static) -> Self {
        Self {
            pending: Some(Pending { reads, finish: Box::new(finish) }),
            arrival: Mutex::default(),
        }
    }

    /// Adds its reads to those of a joined ticket, and returns what makes its own result.
    fn hand_over(self, joined: &mut Vec<Recording>) -> Box<dyn Finish<T>> {
        match self.pending {
            Some(Pending { reads, finish }) => {
                joined.extend(reads);
                finish
            }
            None => Box::new(|_: Deliveries| Err(TAKEN)),
        }
    }
}

impl<T> Ticket<T> {
    fn reads(&self) -> Result<&[Recording]> {
        Ok(&self.pending.as_ref().ok_or(TAKEN)?.reads)
    }

    /// What is known of its first read before that has arrived, which is its route.
    pub(crate) fn early_report(&self) -> Option<Report> {
        Some(self.reads().ok()?.first()?.recorded.report.clone())
    }

    /// Whether the application has dropped an encoder of its reads, or has yet to submit one.
    #[cfg(not(target_family = "wasm"))]
    pub(super) fn is_unsubmitted(&self) -> bool {
        let is_unsubmitted =
            |read: &Recording| !read.departure.is_set() || read.receipt.is_abandoned();
        self.reads().is_ok_and(|reads| reads.iter().any(is_unsubmitted))
    }

    /// The staging that its result holds.
    #[cfg(not(target_family = "wasm"))]
    pub(crate) fn staging_bytes(&self) -> u64 {
        let parcels =
            self.reads().unwrap_or_default().iter().flat_map(|read| &read.recorded.parcels);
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
        let start = Instant::now();
        for read in self.reads()? {
            for signal in read.signals() {
                // Even when the time is up, a wait of zero polls the device once.
                let left = timeout.saturating_sub(start.elapsed());
                read.gpu.block_until(signal, left).map_err(|error| match error {
                    Error::Timeout(_) => Error::Timeout(timeout),
                    other => other,
                })?;
            }
        }
        self.collect(start.elapsed())
    }

    /// Blocks until the result has arrived, but gives `None` if an encoder has not been submitted.
    pub(super) fn wait_if_submitted(&mut self) -> Result<Option<T>> {
        match self.reads()?.iter().all(|read| read.departure.is_set()) {
            true => self.wait(Waiting::PATIENCE).map(Some),
            false => Ok(None),
        }
    }

    /// The result, once every download has arrived.
    fn collect(&mut self, waited: Duration) -> Result<T> {
        let Pending { mut reads, finish } = self.pending.take().ok_or(TAKEN)?;
        self.arrival = Mutex::default();
        for Recording { receipt, recorded, .. } in &mut reads {
            receipt.check()?;
            recorded.checks.iter().try_for_each(|check| check.judge().unwrap_or(Ok(())))?;
            recorded.report.timing.wait = waited;
        }
        finish(&mut reads.into_iter().map(|read| read.recorded))
    }
}

impl<T> Future for Ticket<T> {
    type Output = Result<T>;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        let ticket = self.get_mut();
        let reads = &ticket.pending.as_ref().ok_or(TAKEN)?.reads;
        let arrival = ticket.arrival.get_mut().unwrap_or_else(PoisonError::into_inner);
        let arrival = arrival.get_or_insert_with(|| {
            let awaited = |read: &Recording| {
                (Arc::clone(&read.gpu), read.errors, read.signals().cloned().collect::<Vec<_>>())
            };
            let reads: Vec<_> = reads.iter().map(awaited).collect();
            Box::pin(async move {
                for (gpu, errors, signals) in reads {
                    for signal in &signals {
                        gpu.until(signal).await?;
                    }
                    gpu.scopes.late.since(errors).await?;
                }
                Ok(())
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
