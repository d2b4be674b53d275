//! The executor carries out the tasks of one call. It schedules them all, and then for each tile
//! records the device's commands, waits for them, and does the host's part. Two tiles are in
//! flight, so the device and the host work at the same time.

mod recording;
mod starting;
mod tiles;
mod waits;

use std::{sync::Arc, time::Duration};

pub use recording::Recorded;
use web_time::Instant;

use super::{
    Parcel, Report, Task, Waiting,
    routing::{Readiness, Router},
    task::Scheduled,
};
use crate::{
    gpu::{Gpu, Recorder, Stopwatch},
    pixel::{Error, Result, Statistics},
    schedule::{LARGEST, Options},
};

pub struct Executor<'a> {
    gpu: Option<&'a Arc<Gpu>>,
    waiting: Waiting,
    options: Options,
    report: Report,
    times_kernels: bool,
    stopwatch: Option<Stopwatch>,
}

impl<'a> Executor<'a> {
    pub fn new(
        gpu: Option<&'a Arc<Gpu>>,
        waiting: Waiting,
        options: Options,
        times_kernels: bool,
    ) -> Self {
        Self {
            gpu,
            waiting,
            options,
            report: Report::new(options.route),
            times_kernels,
            stopwatch: None,
        }
    }

    /// Carries out `tasks`. `input` and `output` are the caller's memory: one slice, or one for
    /// each plane. Results for the host are complete at the end, and the rest is submitted.
    pub async fn run(
        mut self,
        tasks: Vec<Task>,
        input: &[&[u8]],
        output: &mut [&mut [u8]],
    ) -> Result<Report> {
        let start = self.times_kernels.then(Instant::now);
        if self.times_kernels {
            self.stopwatch = self.gpu()?.stopwatch()?;
        }
        let mut router = self.router();
        let tasks = self.schedule(&mut router, tasks)?;
        if self.stream(&tasks, output).await? {
            router.report_missed();
        } else {
            for running in self.start(router, tasks).await? {
                self.run_task(running, input, output).await?;
            }
        }
        if let Some(start) = start {
            self.report.timing.kernel = self.kernel_time(start).await?;
            if self.report.timing.kernel.is_none() {
                log::debug!(
                    "the kernels have no time: their timestamps are missing or make no sense"
                );
            }
        }
        Ok(self.report)
    }

    /// Waits for the kernels of a call that began at `start`, and then for their timestamps.
    async fn kernel_time(&mut self, start: Instant) -> Result<Option<Duration>> {
        let (gpu, Some(stopwatch)) = (self.gpu()?, self.stopwatch.take()) else { return Ok(None) };
        if !stopwatch.has_timed_a_pass() {
            return Ok(Some(Duration::ZERO));
        }
        self.wait(&gpu.caught_up()).await?;
        let stamps = gpu.submit(|recorder| Ok(stopwatch.resolve(recorder)))?;
        self.wait(&stamps.arrival).await?;
        Ok(stopwatch.total(gpu, &stamps.view()?, start.elapsed()))
    }

    /// Carries out reads in as few tiles as it can, and returns their parcels once they have arrived.
    pub async fn gather(mut self, tasks: Vec<Task>) -> Result<(Report, Vec<Parcel>)> {
        let mut parcels = Vec::new();
        self.options.tile_bytes = Some(LARGEST);
        let mut router = self.router();
        let tasks = self.schedule(&mut router, tasks)?;
        for mut running in self.start(router, tasks).await? {
            if !running.tiles.is_empty() {
                self.submit(|recorder| running.record_all(recorder, &[]))?;
            }
            parcels.extend(running.in_flight);
        }
        for parcel in &parcels {
            self.wait(&parcel.download.arrival).await?;
        }
        Ok((self.report, parcels))
    }

    /// Compiles what `tasks` would use, if they were recorded or if they were not.
    pub fn compile(mut self, tasks: Vec<Task>, is_recorded: bool) -> Result<()> {
        self.options = Options { is_recorded, compiles_at_once: true, ..self.options };
        let tasks = self.schedule(&mut self.router(), tasks)?;
        let Some(gpu) = self.gpu else { return Ok(()) };
        for task in tasks {
            let kernels = task.kernels(gpu, is_recorded)?;
            kernels.iter().try_for_each(|kernel| gpu.pipelines.compile(&kernel.key))?;
        }
        Ok(())
    }

    /// Whether `task` can run as it is best run without a compile. If not, this counts as a call
    /// that has missed its kernels.
    pub fn readiness_for(&self, task: Task) -> Readiness {
        let mut router = self.router();
        let readiness = router.readiness(task).unwrap_or(Readiness::NotYet);
        router.report_missed();
        readiness
    }

    fn router(&self) -> Router<'a> {
        Router::new(self.gpu.map(|gpu| &**gpu), self.options, self.waiting)
    }

    /// Schedules every task before any starts, so that a refused call changes nothing.
    fn schedule(&mut self, router: &mut Router, tasks: Vec<Task>) -> Result<Vec<Scheduled>> {
        profiling::scope!("pixfer schedule");
        // A scheduled task is a large value, and `collect` would make room for four of them.
        let (given, mut tasks) = (tasks, Vec::with_capacity(1));
        for task in given.into_iter().flat_map(Task::with_measuring) {
            tasks.push(router.route(task)?);
        }
        if let Some(first) = tasks.iter().find(|scheduled| scheduled.task.measures()) {
            self.report.statistics =
                Statistics::with_bins(first.task.job.stages.measures().histogram_bins);
        }
        self.report_route(router, &tasks);
        tasks.retain(|task| !task.schedule.tiles.is_empty());
        Ok(tasks)
    }

    fn report_route(&mut self, router: &Router, tasks: &[Scheduled]) {
        let writing = tasks.iter().find(|scheduled| !scheduled.task.measures());
        if let Some(first) = writing.or(tasks.first()) {
            self.report.route = first.schedule.route;
        }
        self.report.fallback.clone_from(&router.fallback);
    }

    fn submit<T>(&mut self, work: impl FnOnce(&mut Recorder) -> Result<T>) -> Result<T> {
        profiling::scope!("pixfer submit");
        self.gpu()?.submit(|recorder| {
            recorder.stopwatch = self.stopwatch.take();
            let result = work(recorder);
            self.stopwatch = recorder.stopwatch.take();
            result
        })
    }

    fn gpu(&self) -> Result<&'a Arc<Gpu>> {
        self.gpu.ok_or_else(Error::no_device)
    }
}
