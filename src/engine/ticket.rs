//! Pipelined reads: record now, collect later.

use std::{
    fmt,
    pin::Pin,
    sync::{Arc, Mutex, PoisonError},
    task::{Context, Poll, ready},
    time::Duration,
};

use web_time::Instant;

use super::{Engine, Raster, Read, Readback, Report, readback::Arrivals};
use crate::{
    gpu::{Boxed, Download, Gpu, Mark, Signal},
    pixel::{Error, Result, check_allocation},
    run::{Driver, Parcel, Place, Task},
};

/// A read that has been recorded. Once its encoder is submitted, take the result with
/// [`try_wait`](Self::try_wait), [`wait`](Self::wait) or `.await`.
///
/// Awaiting works on any executor, whether the application polls the device or not: the engine has
/// one helper thread for that. Dropping a ticket, at any time, gives its staging back.
#[must_use = "the read's result is lost with its ticket"]
pub struct Ticket<T = Readback> {
    /// `None` once the result is taken.
    pending: Option<Pending<T>>,
    /// Made when the ticket is first awaited. The lock only makes it `Sync`.
    arrival: Mutex<Option<Boxed<Result<()>>>>,
}

/// Makes a ticket's result of what has arrived.
type Finish<T> = Box<dyn FnOnce(Arrivals) -> T + Send + Sync>;

struct Pending<T> {
    gpu: Arc<Gpu>,
    finish: Finish<T>,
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

async fn arrive(gpu: &Gpu, driver: &Driver, signals: Vec<Signal>) -> Result<()> {
    for signal in &signals {
        driver.until(gpu, signal).await?;
    }
    Ok(())
}

impl Engine {
    /// Records a read into the caller's encoder. Many may be in one encoder or in flight, each with
    /// its own parameters, as long as their results fit the
    /// [staging limit](Self::set_staging_limit). On Metal, at most 1,024 passes may be waiting to
    /// run; a read usually takes one, or none if nothing is converted by a kernel.
    ///
    /// It normally returns at once, but it can block in two cases. If draws that are still running
    /// hold the staging that it needs, it waits for them, for up to 120 s. And it compiles a kernel
    /// on this thread if the `gpu` route is forced, or if only a kernel can read the texture;
    /// [`Self::warm`] does that ahead of time.
    ///
    /// # Errors
    /// As for [`Self::read`], and [`Error::TooLarge`] at either limit. Nothing is then recorded.
    /// [`Error::Timeout`] if those draws do not finish.
    pub fn record_read(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        source: impl Into<Raster>,
        read: &Read,
    ) -> Result<Ticket> {
        let (layout, tasks) = self.plan_read(&source.into(), read, None)?;
        check_allocation(layout.size())?;
        self.record_ticket(
            encoder,
            tasks,
            Box::new(move |arrivals| Readback::new(arrivals, layout)),
        )
    }

    pub(super) fn record_ticket<T>(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        tasks: Vec<Task>,
        finish: Finish<T>,
    ) -> Result<Ticket<T>> {
        if tasks.iter().any(|task| matches!(task.source, Place::Raster(..))) {
            return Err(Error::Unsupported("a raster in host memory can be read only at once"));
        }
        let gpu = Arc::clone(self.gpu()?);
        self.gpu()?.record(encoder, |recorder| {
            let (report, parcels) = self.record_tasks(recorder, tasks, &[])?;
            let (receipt, errors) = (recorder.receipt(), gpu.scopes.late.mark());
            let pending = Pending { gpu, finish, report, parcels, receipt, errors };
            Ok(Ticket { pending: Some(pending), arrival: Mutex::default() })
        })
    }

    /// [`Self::read_into`] by way of a ticket.
    pub(crate) fn read_by_ticket(
        &self,
        source: &Raster,
        read: &Read,
        memory: &mut [u8],
    ) -> Result<Report> {
        self.by_ticket(|encoder| self.record_read(encoder, source, read), Readback::copy_to, memory)
    }

    /// Records a read into an encoder of the engine's own, and copies its result to `memory`.
    pub(crate) fn by_ticket<T: wgpu::WasmNotSend + 'static>(
        &self,
        record: impl FnOnce(&mut wgpu::CommandEncoder) -> Result<Ticket<T>>,
        copy: fn(&T, &mut [u8]) -> Result<Report>,
        memory: &mut [u8],
    ) -> Result<Report> {
        let gpu = self.gpu()?;
        let mut encoder = gpu.device.create_command_encoder(&Default::default());
        let mut ticket = record(&mut encoder)?;
        gpu.guarded(|| {
            gpu.queue.submit([encoder.finish()]);
            Ok(())
        })?;
        let Some(replay) = &self.replay else {
            return copy(&ticket.wait(Driver::PATIENCE)?, memory);
        };
        let mut bytes = memory.to_vec();
        let (report, bytes) =
            &*replay.recall(async move { Ok((copy(&ticket.await?, &mut bytes)?, bytes)) })?;
        memory.copy_from_slice(bytes);
        Ok(report.clone())
    }
}

const TAKEN: Error = Error::InvalidState("the ticket's result has been taken");

impl<T> Ticket<T> {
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
        let (gpu, signals) = (&*pending.gpu, pending.signals());
        let driver = Driver::caller();
        driver.block_on(Some(gpu), timeout, arrive(gpu, &driver, signals))?;
        self.collect(start.elapsed())
    }

    /// The result, once every download has arrived.
    fn collect(&mut self, waited: Duration) -> Result<T> {
        let Pending { gpu, finish, mut report, parcels, receipt, .. } =
            self.pending.take().ok_or(TAKEN)?;
        self.arrival = Mutex::default();
        if *receipt.view()? != [0; 4] {
            return Err(Error::Device("it rejected the encoder that held the read".into()));
        }
        report.timing.wait = waited;
        Arrivals::new(parcels, report, Arc::clone(&gpu.pool)).map(finish)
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
                arrive(&gpu, &Driver::Background, signals).await?;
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
