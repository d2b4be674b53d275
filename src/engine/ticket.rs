//! Pipelined reads: record now, collect later.

use std::{
    fmt,
    pin::Pin,
    sync::{Arc, Mutex, PoisonError},
    task::{Context, Poll, Waker},
    time::{Duration, Instant},
};

use super::{
    Engine, Raster, Read, Readback, Report, Route,
    piece::{Piece, Purpose},
    raster::check_allocation,
    readback::Part,
    run::open_source,
    step::Routed,
};
use crate::{
    cpu::Converter,
    gpu::{Download, Gpu, Place, Recorder, Source, Submission},
    pixel::{Area, Error, Result},
    plan::{Job, Layout, Region},
};

/// A read that has been recorded. Once its encoder is submitted, take the result with
/// [`try_wait`](Self::try_wait), [`wait`](Self::wait) or `.await`.
///
/// Awaiting works on any executor: a helper thread polls the device meanwhile. Dropping a ticket,
/// at any time, gives its staging back.
#[must_use = "the read's result is lost with its ticket"]
pub struct Ticket {
    /// `None` once the result is taken.
    pending: Option<Pending>,
    /// Whom the helper thread wakes, once there is one.
    waker: Option<Arc<Mutex<Waker>>>,
}

struct Pending {
    gpu: Arc<Gpu>,
    layout: Layout,
    route: Route,
    parts: Vec<Part<Piece>>,
    receipt: Download,
}

impl Pending {
    fn downloads(&self) -> impl Iterator<Item = &Download> {
        let pieces = self.parts.iter().flat_map(|part| &part.pieces);
        pieces.map(|piece| &piece.download).chain([&self.receipt])
    }
}

impl Engine {
    /// Records a read into the caller's encoder. Any number may be in one encoder or in flight,
    /// each with its own parameters, as long as their results fit the
    /// [staging limit](Self::set_staging_limit).
    ///
    /// # Errors
    /// As for [`Self::read`], and [`Error::TooLarge`] at the staging limit.
    pub fn record_read(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        source: impl Into<Raster>,
        read: &Read,
    ) -> Result<Ticket> {
        let (layout, steps) = self.plan_read(&source.into(), read, None)?;
        if steps.iter().any(|step| step.source.host.is_some()) {
            return Err(Error::Unsupported("a raster in host memory can be read only at once"));
        }
        let gpu = self.gpu()?;
        let routed = steps.into_iter().map(|step| self.route_step(step, true));
        let routed: Vec<_> = routed.collect::<Result<_>>()?;
        check_allocation(layout.size())?;
        gpu.pool.check_room(routed.iter().map(staging_of).sum())?;
        gpu.check_alive(routed.iter().map(|routed| &routed.step.source.place))?;

        let route = routed.first().map_or(Route::Copy, |first| first.route);
        gpu.record(encoder, |recorder| {
            let mut parts = Vec::new();
            for step in routed {
                record_parts(gpu, recorder, step, &mut parts)?;
            }
            let (gpu, receipt) = (Arc::clone(gpu), recorder.receipt());
            Ok(Ticket {
                pending: Some(Pending { gpu, layout, route, parts, receipt }),
                waker: None,
            })
        })
    }
}

/// The bytes that a step's pieces will hold.
fn staging_of(routed: &Routed) -> u64 {
    let job = &routed.step.job;
    let of_tile = |&tile: &Area| match (&routed.step.target.place, routed.route) {
        (Place::Memory(region), Route::Gpu) => region.crop(tile).span_len(),
        _ => Region::for_copy(job.input.bits, job.needed(tile).size).span_len(),
    };
    routed.tiles.iter().map(of_tile).sum()
}

fn record_parts(
    gpu: &Gpu,
    recorder: &mut Recorder,
    Routed { mut step, route, tiles, measured }: Routed,
    parts: &mut Vec<Part<Piece>>,
) -> Result<()> {
    open_source(gpu, &mut step, &tiles, |plane| Ok(recorder.snapshot(plane)))?;
    let source = Source { place: &step.source.place, memory: &[] };
    let mut record = |job: &Job, purpose, tiles: Vec<Area>| -> Result<Vec<Piece>> {
        tiles
            .into_iter()
            .map(|tile| Piece::record(recorder, (job, source), route, purpose, tile))
            .collect()
    };
    if let Some((job, tiles)) = measured {
        let pieces = record(&job, Purpose::Statistics, tiles)?;
        let converter = Converter::for_statistics(job, matches!(route, Route::Cpu | Route::Copy));
        parts.push(Part { converter, region: None, pieces });
    }
    if let Place::Memory(region) = &step.target.place {
        let pieces = record(&step.job, Purpose::Pixels { region, is_lent: true }, tiles)?;
        let converter = Converter::new(step.job.clone(), matches!(route, Route::Cpu | Route::Copy));
        parts.push(Part { converter, region: Some(*region), pieces });
    }
    Ok(())
}

impl Ticket {
    /// The result, if it has arrived. This polls the device and does not block.
    ///
    /// # Errors
    /// As for [`Self::wait`], but never a timeout.
    pub fn try_wait(&mut self) -> Result<Option<Readback>> {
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
    /// result has been taken.
    pub fn wait(&mut self, timeout: Duration) -> Result<Readback> {
        let taken = || Error::InvalidState("the ticket's result has been taken");
        let (pending, start) = (self.pending.as_ref().ok_or_else(taken)?, Instant::now());
        let have_arrived = || pending.downloads().all(Download::is_settled);
        pending.gpu.wait_until(&Submission::default(), timeout, have_arrived)?;

        let pending = self.pending.take().ok_or_else(taken)?;
        if *pending.receipt.view()? != [0; 4] {
            return Err(Error::Device("it rejected the encoder that held the read".into()));
        }
        let mut report = Report::new(pending.route);
        report.timing.wait = start.elapsed();
        Readback::new(pending.parts, pending.layout, report, Arc::clone(&pending.gpu.pool))
    }

    /// Polls the device on another thread until the read has arrived or the ticket is gone.
    fn watch(pending: &Pending, waker: &Arc<Mutex<Waker>>) -> Result<()> {
        let (gpu, waker) = (Arc::clone(&pending.gpu), Arc::downgrade(waker));
        let downloads: Vec<Download> = pending.downloads().cloned().collect();
        let watch = move || {
            let is_over =
                || waker.strong_count() == 0 || downloads.iter().all(Download::is_settled);
            // The ticket meets any error again when it is woken and polls for itself.
            let _ = gpu.wait_until(&Submission::default(), Duration::MAX, is_over);
            drop(downloads);
            if let Some(waker) = waker.upgrade() {
                let waker = waker.lock().unwrap_or_else(PoisonError::into_inner).clone();
                waker.wake();
            }
        };
        let thread = std::thread::Builder::new().name("pixfer ticket".into()).spawn(watch);
        thread.map(drop).map_err(|error| Error::Device(format!("no thread could poll it: {error}")))
    }
}

impl Future for Ticket {
    type Output = Result<Readback>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        // The waker is stored before looking, so that an arrival in between wakes the right task.
        if let Some(waker) = &self.waker {
            waker.lock().unwrap_or_else(PoisonError::into_inner).clone_from(context.waker());
        }
        if let Some(result) = self.try_wait().transpose() {
            return Poll::Ready(result);
        }
        if let (Some(pending), None) = (&self.pending, &self.waker) {
            let waker = Arc::new(Mutex::new(context.waker().clone()));
            Self::watch(pending, &waker)?;
            self.waker = Some(waker);
        }
        Poll::Pending
    }
}

impl fmt::Debug for Ticket {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let is_pending = self.pending.is_some();
        f.debug_struct("Ticket").field("is_pending", &is_pending).finish_non_exhaustive()
    }
}
