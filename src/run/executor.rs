//! The executor carries out the tasks of one call. It schedules them all, and then for each tile
//! records the device's commands, waits for them, and does the host's part. Two tiles are in
//! flight, so the device and the host work at the same time.

use std::{ops::Range, sync::Arc, time::Duration};

use web_time::Instant;

use super::{
    Parcel, Report, Task, Waiting, finish,
    moment::{self, Snapshots},
    parcel::Content,
    record::{Output, Running, source_slices},
    routing::{Readiness, Router, kind_of_call},
    task::Scheduled,
};
use crate::{
    cpu,
    gpu::{Check, Gpu, Presumption, Recorder, Reservation, Signal, Stopwatch, statistics_of},
    pixel::{Area, Error, Result, Statistics, zeroed},
    plan::Window,
    schedule::{HostSource, HostTarget, LARGEST, Options, STREAMED, Way},
};

/// Parcels that may be on their way at once: the device works on one while the host finishes the
/// last.
const IN_FLIGHT: usize = 2;

pub struct Executor<'a> {
    gpu: Option<&'a Arc<Gpu>>,
    waiting: Waiting,
    options: Options,
    report: Report,
    times_kernels: bool,
    stopwatch: Option<Stopwatch>,
}

/// What a recorded call leaves for its ticket.
pub struct Recorded {
    pub report: Report,
    pub parcels: Vec<Parcel>,
    /// The parcels count only if these checks pass.
    pub checks: Vec<Arc<Check>>,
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

    /// Records every tile of `tasks`. The executor must be one that blocks.
    ///
    /// A frame loop makes the same calls again and again. So if a call like this one had all of its
    /// kernels last time, it is first recorded on the presumption that it still has.
    pub fn record(
        mut self,
        recorder: &mut Recorder,
        tasks: Vec<Task>,
        input: &[&[u8]],
    ) -> Result<Recorded> {
        profiling::scope!("pixfer record");
        self.options.is_recorded = true;
        let (settled, kind) = (&recorder.gpu.settled_calls, kind_of_call(&tasks, self.options));
        if settled.has(kind) {
            let mut router = self.router();
            recorder.presumption = router.presume();
            let recorded = self.record_by(&mut router, recorder, tasks.clone(), input);
            if recorder.presumption != Presumption::Refuted {
                return recorded;
            }
            settled.forget(kind);
            recorder.start_again();
        }
        let mut router = self.router();
        let recorded = self.record_by(&mut router, recorder, tasks, input)?;
        if router.has_found_all_ready() {
            settled.add(kind);
        }
        Ok(recorded)
    }

    fn record_by(
        &mut self,
        router: &mut Router,
        recorder: &mut Recorder,
        tasks: Vec<Task>,
        input: &[&[u8]],
    ) -> Result<Recorded> {
        let tasks = self.schedule(router, tasks)?;
        for task in &tasks {
            task.touch()?;
            recorder.needs_rehearsal |= task.task.needs_rehearsal();
        }
        let gpu = recorder.gpu;
        let mut needed: u64 = tasks.iter().map(Scheduled::upload_bytes).sum();
        if needed > 0 {
            needed += tasks.iter().map(Scheduled::scratch_bytes).max().unwrap_or(0);
        }
        let results = tasks.iter().map(Scheduled::parcel_bytes).sum();
        if results > 0 && !gpu.pool.has_room(results) {
            gpu.pool.admit_read(results)?;
            needed += results;
        }
        let _room = (needed > 0).then(|| pollster::block_on(self.make_room(needed))).transpose()?;
        router.report_missed();

        let mut parcels = Vec::with_capacity(tasks.len());
        for task in tasks {
            let mut running = task.start(Some(gpu), true);
            running.record_all(recorder, input)?;
            parcels.extend(running.in_flight);
        }
        let report = std::mem::replace(&mut self.report, Report::new(self.options.route));
        Ok(Recorded { report, parcels, checks: std::mem::take(&mut router.unfinished) })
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
        // These are large values, and `collect` would make room for four of them.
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

    /// Tries a read with a submission for each tile; see [`moment`]. It returns whether the result is
    /// complete, and of one moment.
    async fn stream(&mut self, tasks: &[Scheduled], output: &mut [&mut [u8]]) -> Result<bool> {
        let may_try = |gpu: &&Arc<Gpu>| {
            self.waiting == Waiting::Blocking
                && moment::can_stream(gpu, tasks)
                && gpu.solitude.is_likely()
        };
        let Some(gpu) = self.gpu.filter(may_try) else { return Ok(false) };
        self.let_queue_drain(None).await?;
        let Some(first) = gpu.number_a_submission()? else { return Ok(false) };
        self.run_tiles(tasks[0].clone().start(Some(gpu), false), &[], output).await?;
        // wgpu also spends a number on each mapping, and on the first tile's wait for the queue.
        let own_numbers = 2 * tasks[0].schedule.tiles.len() as u64 + 1;
        let was_alone = gpu.number_a_submission()? == Some(first + own_numbers + 1);
        if !was_alone {
            log::debug!("a read is repeated, because other work was submitted between its tiles");
            gpu.solitude.disturb();
        }
        Ok(was_alone)
    }

    /// Makes the one submission that looks at the sources of `tasks`; see
    /// [`moment`]. An awaited call gets there without being suspended, so it sees its sources as
    /// they are when it is first polled.
    async fn start(
        &mut self,
        mut router: Router<'a>,
        tasks: Vec<Scheduled>,
    ) -> Result<Vec<Running>> {
        let Some(staging) = moment::staging_for_all_tiles(&tasks) else {
            router.report_missed();
            self.await_checks(router.unfinished).await?;
            let gpu = self.gpu.map(|gpu| &**gpu);
            return Ok(tasks.into_iter().map(|task| task.start(gpu, false)).collect());
        };
        let (gpu, mut _room) = (self.gpu()?, None);
        if self.waiting == Waiting::Blocking {
            if tasks.iter().any(|task| task.schedule.way.sends_parcels()) {
                self.let_queue_drain(None).await?;
            }
            if staging <= gpu.pool.limit() {
                _room = self.make_room(staging).await?;
            }
        }

        let fits = moment::fits_one_submission(gpu, &tasks);
        let (mut tasks, mut snapshots) = (tasks, Snapshots::default());
        let mut reads_original: Vec<_> =
            tasks.iter().map(|scheduled| scheduled.task.source.is_on_device()).collect();
        for (task, reads_original) in tasks.iter_mut().zip(&mut reads_original) {
            if *reads_original
                && (!fits || moment::needs_snapshot(task))
                && let Some(redirected) = gpu.guarded(|| Ok(snapshots.redirect(gpu, &task.task)))?
            {
                // A snapshot is a plain 2D texture, which may take other kernels than its original.
                (*task, *reads_original) = (router.route(redirected)?, false);
            }
        }
        self.report_route(&router, &tasks);
        router.report_missed();

        let mut all: Vec<_> = tasks.into_iter().map(|task| task.start(Some(gpu), false)).collect();
        self.submit(|recorder| {
            snapshots.record(recorder);
            let mut first = all.iter_mut().zip(reads_original).filter(|(_, is_first)| *is_first);
            first.try_for_each(|(running, _)| running.record_all(recorder, &[]))
        })?;
        self.await_checks(router.unfinished).await?;
        Ok(all)
    }

    /// Fails unless these checks pass. A call that cannot wait goes on without their verdicts.
    async fn await_checks(&mut self, checks: Vec<Arc<Check>>) -> Result<()> {
        if !self.can_wait() {
            return Ok(());
        }
        for check in checks {
            for signal in check.arrivals() {
                self.wait(signal).await?;
            }
            check.judge().transpose()?;
        }
        Ok(())
    }

    /// If the host is to write to a buffer, this downloads that first, and uploads it at the end.
    async fn run_task(
        &mut self,
        running: Running,
        input: &[&[u8]],
        output: &mut [&mut [u8]],
    ) -> Result<()> {
        let (Way::Fetch { to: HostTarget::Buffer(buffer, regions), .. }
        | Way::Host { to: HostTarget::Buffer(buffer, regions), .. }) = running.way.clone()
        else {
            return self.run_tiles(running, input, output).await;
        };
        let (first, mut words) =
            (regions.words().start, self.download(&buffer, regions.words()).await?);
        self.run_tiles(running, input, &mut regions.relative_to(first).split_mut(&mut words))
            .await?;
        self.gpu()?.write_buffer(&buffer, first, &words)
    }

    async fn run_tiles(
        &mut self,
        mut running: Running,
        input: &[&[u8]],
        output: &mut [&mut [u8]],
    ) -> Result<()> {
        if let Way::Host { from, to } = running.way.clone() {
            return self.run_on_host(running, (&from, &to), input, output).await;
        }
        loop {
            while running.in_flight.len() < IN_FLIGHT
                && let Some(tile) = running.tiles.pop_front()
            {
                if running.way.sends_parcels() {
                    let latest =
                        running.in_flight.back().map(|parcel| parcel.download.arrival.clone());
                    self.let_queue_drain(latest).await?;
                }
                let _room = self.make_room(running.tile_bytes + running.scratch_bytes).await?;
                let start = Instant::now();
                self.submit(|recorder| running.record(recorder, input, tile))?;
                if matches!(running.way, Way::Upload { .. }) {
                    self.report.timing.host += start.elapsed();
                }
            }
            let Some(parcel) = running.in_flight.pop_front() else { return Ok(()) };
            self.wait(&parcel.download.arrival).await?;
            let _room = match &parcel.content {
                Content::Texels { to, .. } => self.make_room_for(to, running.tile_bytes).await?,
                Content::Pixels { .. } | Content::Totals => None,
            };
            self.finish(&parcel, &mut running.output, output)?;
        }
    }

    async fn run_on_host(
        &mut self,
        mut running: Running,
        (from, to): (&HostSource, &HostTarget),
        input: &[&[u8]],
        output: &mut [&mut [u8]],
    ) -> Result<()> {
        let words;
        let source = match from {
            HostSource::Host(place) => {
                place.regions().window(&source_slices(&running.raster, input))
            }
            HostSource::Buffer(buffer, regions) => {
                words = self.download(buffer, regions.words()).await?;
                regions.apart().window(&regions.relative_to(regions.words().start).split(&words))
            }
        };
        for tile in running.tiles {
            let _room = self.make_room_for(to, running.tile_bytes).await?;
            let start = Instant::now();
            self.convert(source, tile, to, &mut running.output, output)?;
            self.report.timing.host += start.elapsed();
        }
        Ok(())
    }

    /// Does the host's part of a parcel that has arrived.
    fn finish(
        &mut self,
        parcel: &Parcel,
        task: &mut Output,
        memory: &mut [&mut [u8]],
    ) -> Result<()> {
        profiling::scope!("pixfer finish");
        let (bytes, start) = (parcel.download.view()?, Instant::now());
        match &parcel.content {
            Content::Pixels { rows, to } => {
                finish::copy(&task.converter, (&bytes, rows), parcel.tile, to, memory);
            }
            Content::Texels { rows, corner, to } => {
                self.convert(Window::new(&bytes, *rows, *corner), parcel.tile, to, task, memory)?;
            }
            Content::Totals => self.report.statistics.merge(&statistics_of(
                &bytes,
                &parcel.converter.job,
                parcel.tile,
            )),
        }
        self.report.timing.host += start.elapsed();
        Ok(())
    }

    /// Converts a tile on the host. For a target that is a buffer, `memory` holds a copy of that.
    fn convert(
        &mut self,
        source: Window,
        tile: Area,
        to: &HostTarget,
        task: &mut Output,
        memory: &mut [&mut [u8]],
    ) -> Result<()> {
        profiling::scope!("pixfer convert");
        let converter = &*task.converter;
        match to {
            HostTarget::Host(place) => finish::convert(converter, source, tile, place, memory),
            HostTarget::Buffer(_, regions) => {
                converter.convert(source, tile, memory, &regions.apart().crop(tile));
            }
            HostTarget::Texture(to) => {
                self.submit(|recorder| task.upload(recorder, source, tile, to))?
            }
            HostTarget::Paint(raster, region, texel) => {
                raster.edit(|texels| cpu::paint(&converter.job, source, texel, texels, region));
            }
            HostTarget::Totals => self.report.statistics.merge(&converter.measure(source, tile)),
        }
        Ok(())
    }

    /// Brings whole words of a buffer to the host.
    pub async fn download(&mut self, buffer: &wgpu::Buffer, words: Range<u64>) -> Result<Vec<u8>> {
        let mut bytes = zeroed(words.end - words.start)?;
        let starts = words.step_by(STREAMED as usize);
        for (part, start) in bytes.chunks_mut(STREAMED as usize).zip(starts) {
            let range = start..start + part.len() as u64;
            self.let_queue_drain(None).await?;
            let download = self.gpu()?.submit(|recorder| Ok(recorder.download(buffer, range)))?;
            self.wait(&download.arrival).await?;
            part.copy_from_slice(&download.view()?);
        }
        Ok(bytes)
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

    fn can_wait(&self) -> bool {
        self.gpu.is_some_and(|gpu| self.waiting.can_wait(gpu))
    }

    /// Waits for room before an upload. The call does not wait for the upload itself, which holds
    /// its staging until it has run.
    async fn make_room_for(&mut self, to: &HostTarget, bytes: u64) -> Result<Option<Reservation>> {
        self.make_room(if matches!(to, HostTarget::Texture(_)) { bytes } else { 0 }).await
    }

    /// Waits until `bytes` more fit the staging limit, whichever calls are holding the room. If
    /// only the application could free enough, the limit gives way.
    async fn make_room(&mut self, bytes: u64) -> Result<Option<Reservation>> {
        let Some(gpu) = self.gpu.filter(|_| bytes > 0 && self.can_wait()) else {
            return Ok(None);
        };
        // Encoders that still hold staging once this is set have not been submitted.
        let mut caught_up: Option<Signal> = None;
        loop {
            let waits_for_encoders = caught_up.as_ref().is_none_or(|signal| !signal.is_set());
            let next_return = match gpu.pool.reserve(bytes, waits_for_encoders) {
                Ok(room) => return Ok(Some(room)),
                Err(next_return) => next_return,
            };
            if waits_for_encoders {
                caught_up.get_or_insert_with(|| gpu.caught_up());
                gpu.set_when_caught_up(&next_return);
            }
            self.wait(&next_return).await?;
        }
    }

    /// Where submitting would block under wgpu's lock, this waits first, and outside it.
    async fn let_queue_drain(&mut self, latest: Option<Signal>) -> Result<()> {
        let gpu = self.gpu()?;
        if !gpu.capabilities.submit_blocks {
            return Ok(());
        }
        self.wait(&latest.unwrap_or_else(|| gpu.caught_up())).await
    }

    async fn wait(&mut self, signal: &Signal) -> Result<()> {
        let start = Instant::now();
        self.waiting.until(self.gpu()?, signal).await?;
        self.report.timing.wait += start.elapsed();
        Ok(())
    }

    fn gpu(&self) -> Result<&'a Arc<Gpu>> {
        self.gpu.ok_or_else(Error::no_device)
    }
}
