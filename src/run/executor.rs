//! Taking the tasks of one call through their tiles.

use std::{collections::VecDeque, sync::Arc};

use arrayvec::ArrayVec;
use web_time::Instant;

use super::{
    Driver, Parcel, Place, Report, Task,
    moment::{self, Snapshots},
    parcel::Material,
    routing::Router,
    task::Progress,
};
use crate::{
    cpu,
    gpu::{Download, Gpu, Recorder, Reservation, Signal},
    pixel::{Area, Error, Result, Statistics, zeroed},
    plan::{Region, tiles},
    schedule::{Options, Route, STREAMED},
};

/// Parcels that may be on their way at once: the device works on one while the host finishes the
/// last.
const IN_FLIGHT: usize = 2;

pub struct Executor<'a> {
    gpu: Option<&'a Arc<Gpu>>,
    driver: &'a Driver,
    options: Options,
    report: Report,
    /// The start and end of each kernel, if they are being timed.
    timestamps: Option<Vec<Download>>,
}

/// A task that has been started. Its schedule keeps the tiles that are yet to be recorded.
struct Started {
    task: Task,
    progress: Progress,
    in_flight: VecDeque<Parcel>,
}

impl<'a> Executor<'a> {
    pub fn new(
        gpu: Option<&'a Arc<Gpu>>,
        driver: &'a Driver,
        options: Options,
        times_kernels: bool,
    ) -> Self {
        let (report, timestamps) = (Report::new(options.route), times_kernels.then(Vec::new));
        Self { gpu, driver, options, report, timestamps }
    }

    /// Carries out `tasks`. `input` and `output` are the caller's memory: one slice, or one for
    /// each plane. Results for the host are complete at the end, and the rest is submitted.
    pub async fn run(
        mut self,
        tasks: Vec<Task>,
        input: &[&[u8]],
        output: &mut [&mut [u8]],
    ) -> Result<Report> {
        for started in self.start(tasks).await? {
            self.run_task(started, input, output).await?;
        }
        if let Some(timestamps) = self.timestamps.take() {
            for download in &timestamps {
                self.wait(&download.arrival).await?;
            }
            self.report.timing.kernel = Some(self.gpu()?.kernel_time(&timestamps)?);
        }
        Ok(self.report)
    }

    /// Records every tile of `tasks`, and returns the parcels that the host must finish. The
    /// driver must be one that blocks.
    pub fn record(
        mut self,
        recorder: &mut Recorder,
        tasks: Vec<Task>,
        input: &[&[u8]],
    ) -> Result<(Report, Vec<Parcel>)> {
        self.options.is_recorded = true;
        let mut router = self.router();
        let tasks = self.schedule(&mut router, tasks)?;
        let gpu = recorder.gpu;
        let mut needed: u64 = tasks.iter().map(Task::upload_bytes).sum();
        if needed > 0 {
            needed += tasks.iter().map(Task::scratch_bytes).max().unwrap_or(0);
        }
        let results = tasks.iter().map(Task::parcel_bytes).sum();
        if results > 0 && !gpu.pool.has_room(results) {
            gpu.pool.admit_read(results)?;
            needed += results;
        }
        let _room = self.driver.block_on(Some(gpu), Driver::PATIENCE, self.make_room(needed))?;
        router.report_missed();

        let mut parcels = Vec::new();
        for mut task in tasks {
            let texels = match &task.source {
                Place::Raster(host, _) => Some(host.snapshot()),
                _ => None,
            };
            let held = texels.as_deref().map(|texels| [&texels[..]]);
            let memory = held.as_ref().map_or(input, |it| it);
            let mut progress = task.start(Some(gpu), true);
            parcels.extend(task.record_all(recorder, memory, &mut progress)?);
        }
        Ok((self.report, parcels))
    }

    /// Compiles what `tasks` would use if they were recorded.
    pub fn compile_for_ticket(mut self, tasks: Vec<Task>) -> Result<()> {
        self.options.is_recorded = true;
        for task in self.schedule(&mut self.router(), tasks)? {
            let gpu = self.gpu()?;
            task.pipelines(gpu, true)?.iter().try_for_each(|key| gpu.pipelines.compile(key))?;
        }
        Ok(())
    }

    /// Whether `task` can run as it is best run without a compile. If not, this counts as a call
    /// that has missed its kernels.
    pub fn has_kernels_for(&self, task: Task) -> bool {
        let mut router = self.router();
        let is_ready = router.route(task).is_ok_and(|task| !task.is_hurried);
        router.report_missed();
        is_ready
    }

    fn router(&self) -> Router<'a> {
        Router::new(self.gpu.map(|gpu| &**gpu), self.options, self.can_wait())
    }

    /// Schedules every task before any starts, so that a refused call changes nothing.
    fn schedule(&mut self, router: &mut Router, tasks: Vec<Task>) -> Result<Vec<Task>> {
        let tasks = tasks.into_iter().flat_map(Task::with_measuring);
        let mut tasks: Vec<_> = tasks.map(|task| router.route(task)).collect::<Result<_>>()?;
        if let Some(first) = tasks.iter().find(|task| matches!(task.target, Place::Totals)) {
            self.report.statistics =
                Statistics::with_bins(first.job.stages.measures().histogram_bins);
        }
        self.report_route(router, &tasks);
        tasks.retain(|task| !task.schedule.tiles.is_empty());
        Ok(tasks)
    }

    fn report_route(&mut self, router: &Router, tasks: &[Task]) {
        let writing = tasks.iter().find(|task| !matches!(task.target, Place::Totals));
        if let Some(first) = writing.or(tasks.first()) {
            self.report.route = first.schedule.route;
        }
        self.report.fallback.clone_from(&router.fallback);
    }

    /// Schedules `tasks`, and makes the one submission that looks at their sources; see
    /// [`moment`]. An awaited call gets there without being suspended, so it sees its sources as
    /// they are when it is first polled.
    async fn start(&mut self, tasks: Vec<Task>) -> Result<Vec<Started>> {
        let mut router = self.router();
        let mut tasks = self.schedule(&mut router, tasks)?;
        let Some(staging) = moment::staging_for_all_tiles(&tasks) else {
            router.report_missed();
            return Ok(tasks.into_iter().map(|task| self.started(task)).collect());
        };
        let (gpu, mut _room) = (self.gpu()?, None);
        if self.driver.blocks() {
            if tasks.iter().any(Task::sends_parcels) {
                self.let_queue_drain(None).await?;
            }
            if staging <= gpu.pool.limit() {
                _room = self.make_room(staging).await?;
            }
        }

        let (fits, mut snapshots) =
            (moment::fits_one_submission(gpu, &tasks), Snapshots::default());
        for task in tasks.iter_mut().filter(|task| task.source.is_on_device()) {
            if !fits || moment::needs_snapshot(task) {
                gpu.guarded(|| {
                    snapshots.redirect(gpu, task);
                    Ok(())
                })?;
                // A snapshot is a plain 2D texture, which may take other kernels than its original.
                *task = router.route(task.clone())?;
            }
        }
        self.report_route(&router, &tasks);
        router.report_missed();

        let mut all: Vec<_> = tasks.into_iter().map(|task| self.started(task)).collect();
        self.submit(|recorder| {
            snapshots.record(recorder);
            for Started { task, progress, in_flight } in &mut all {
                if task.source.is_on_device() && !task.reads_snapshot {
                    in_flight.extend(task.record_all(recorder, &[], progress)?);
                }
            }
            Ok(())
        })?;
        Ok(all)
    }

    fn started(&self, mut task: Task) -> Started {
        let progress = task.start(self.gpu.map(|gpu| &**gpu), false);
        Started { task, progress, in_flight: VecDeque::new() }
    }

    /// On a host route, downloads the source and target buffers, converts, and uploads the target
    /// again.
    async fn run_task(
        &mut self,
        mut started: Started,
        input: &[&[u8]],
        output: &mut [&mut [u8]],
    ) -> Result<()> {
        let task = &mut started.task;
        let on_host = task.schedule.route != Route::Gpu;
        let held;
        let mut slices: ArrayVec<&[u8], 3> = input.iter().copied().collect();
        if let Place::Raster(host, _) = &task.source {
            held = host.snapshot();
            slices = [&held[..]].into_iter().collect();
        } else if let Some((buffer, region)) = task.source.in_buffer().filter(|_| on_host) {
            let (bytes, inside) = self.download(&buffer, &region).await?;
            held = Arc::new(bytes);
            (task.source, slices) = match task.source {
                Place::BufferPlanes(_, planes) => (
                    Place::Planes(planes.apart()),
                    planes.starting_at(inside.first_bit / 8).split(&held),
                ),
                _ => (Place::Memory(inside), [&held[..]].into_iter().collect()),
            };
        }
        let Some((buffer, region)) = task.target.in_buffer().filter(|_| on_host) else {
            return self.run_tiles(started, &slices, output).await;
        };
        let (mut bytes, inside) = self.download(&buffer, &region).await?;
        let mut targets: ArrayVec<&mut [u8], 3>;
        (task.target, targets) = match task.target {
            Place::BufferPlanes(_, planes) => (
                Place::Planes(planes.apart()),
                planes.starting_at(inside.first_bit / 8).split_mut(&mut bytes),
            ),
            _ => (Place::Memory(inside), [&mut bytes[..]].into_iter().collect()),
        };
        self.run_tiles(started, &slices, &mut targets).await?;
        drop(targets);
        self.gpu()?.write_buffer(&buffer, region.words().start, &bytes)
    }

    async fn run_tiles(
        &mut self,
        Started { mut task, mut progress, mut in_flight }: Started,
        input: &[&[u8]],
        output: &mut [&mut [u8]],
    ) -> Result<()> {
        let mut tiles = std::mem::take(&mut task.schedule.tiles).into_iter();
        // What the host uploads is not waited for, but holds its staging until it has run.
        let uploaded = if task.target.is_on_device() { task.schedule.tile_bytes } else { 0 };
        loop {
            while in_flight.len() < IN_FLIGHT
                && let Some(tile) = tiles.next()
            {
                match task.source.window(input).filter(|_| !task.starts_on_device()) {
                    Some(source) => {
                        let _room = self.make_room(uploaded).await?;
                        self.finish(&task, tile, Material::Source(source), output, &mut progress)?
                    }
                    None => {
                        if task.sends_parcels() {
                            self.let_queue_drain(in_flight.back()).await?;
                        }
                        let staging = task.schedule.tile_bytes + task.scratch_bytes();
                        let _room = self.make_room(staging).await?;
                        in_flight.extend(self.submit(|recorder| {
                            task.record(recorder, input, tile, &mut progress)
                        })?);
                    }
                }
            }
            let Some(parcel) = in_flight.pop_front() else { return Ok(()) };
            self.wait(&parcel.download.arrival).await?;
            let _room = self.make_room(uploaded).await?;
            let bytes = self.driver.open(self.gpu()?, parcel.download)?;
            let material = Material::new(parcel.content, &bytes);
            self.finish(&task, parcel.tile, material, output, &mut progress)?;
        }
    }

    /// Does the host's part of a tile.
    fn finish(
        &mut self,
        task: &Task,
        tile: Area,
        material: Material,
        output: &mut [&mut [u8]],
        progress: &mut Progress,
    ) -> Result<()> {
        let (start, converter) = (Instant::now(), &*progress.converter);
        let source = if let Material::Source(source) = material { Some(source) } else { None };
        match (&task.target, source, task.paint) {
            (Place::Totals, ..) => {
                self.report.statistics.merge(&material.measure((converter, tile)))
            }
            (Place::Memory(region), ..) => {
                material.write((converter, tile), output[0], &region.crop(tile))
            }
            (Place::Planes(planes), ..) => material.write_planes((converter, tile), output, planes),
            (Place::Raster(host, region), Some(bits), Some(texel)) => {
                host.edit(|texels| cpu::paint(&task.job, bits, &texel, texels, region));
            }
            (Place::Raster(host, region), None, _) => {
                host.edit(|texels| material.write((converter, tile), texels, &region.crop(tile)));
            }
            // Other threads help to convert, so that happens outside the raster's lock.
            (Place::Raster(host, region), Some(source), None) => {
                let is_small =
                    |band: Area| band.size.pixels() * u64::from(region.pixel_bits) <= 8 << 21;
                let mut converted = Vec::new();
                for band in tiles::split(tile.size, is_small).into_iter().flatten() {
                    let (band, rows) =
                        (band.moved_by(tile.corner), Region::tight(region.pixel_bits, band.size));
                    converted.resize(rows.span_len() as usize, 0);
                    converter.convert(source, band, &mut converted, &rows);
                    host.edit(|texels| {
                        rows.copy(&task.job.output, &converted, texels, &region.crop(band))
                    });
                }
            }
            (Place::Texture(plane, _), Some(source), _) => {
                self.submit(|recorder| {
                    let texels = progress.upload(recorder, source, tile, plane)?;
                    task.deliver(recorder, tile, texels, progress)
                })?;
            }
            (Place::Texture(..) | Place::Buffer(..) | Place::BufferPlanes(..), ..) => {
                return Err(Error::Unsupported("the host has nothing to write to the device"));
            }
        }
        self.report.timing.host += start.elapsed();
        Ok(())
    }

    /// The words of `buffer` that hold `region`, and where `region` is in them.
    pub async fn download(
        &mut self,
        buffer: &wgpu::Buffer,
        region: &Region,
    ) -> Result<(Vec<u8>, Region)> {
        let words = region.words();
        let mut bytes = zeroed(words.end - words.start)?;
        for (part, start) in
            bytes.chunks_mut(STREAMED as usize).zip(words.clone().step_by(STREAMED as usize))
        {
            let range = start..start + part.len() as u64;
            self.let_queue_drain(None).await?;
            let download = self.gpu()?.submit(|recorder| Ok(recorder.download(buffer, range)))?;
            self.wait(&download.arrival).await?;
            part.copy_from_slice(&self.driver.open(self.gpu()?, download)?);
        }
        Ok((bytes, region.relative_to(words.start)))
    }

    fn submit<T>(&mut self, work: impl FnOnce(&mut Recorder) -> Result<T>) -> Result<T> {
        self.gpu()?.submit(|recorder| {
            recorder.timestamps = self.timestamps.is_some().then(Vec::new);
            let value = work(recorder)?;
            if let (Some(all), Some(new)) = (&mut self.timestamps, recorder.timestamps.take()) {
                all.extend(new);
            }
            Ok(value)
        })
    }

    /// In a browser, only an awaited call can.
    fn can_wait(&self) -> bool {
        !self.driver.blocks() || self.gpu.is_some_and(|gpu| gpu.capabilities.can_block())
    }

    /// Waits until `bytes` more fit the staging limit, whichever calls are holding the room. If
    /// only the application could free enough, the limit gives way.
    async fn make_room(&mut self, bytes: u64) -> Result<Option<Reservation>> {
        let is_replay = matches!(self.driver, Driver::Replay(_));
        let Some(gpu) = self.gpu.filter(|_| bytes > 0 && self.can_wait() && !is_replay) else {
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
    async fn let_queue_drain(&mut self, latest: Option<&Parcel>) -> Result<()> {
        let gpu = self.gpu()?;
        if !gpu.capabilities.submit_blocks {
            return Ok(());
        }
        let done = latest.map_or_else(|| gpu.caught_up(), |it| it.download.arrival.clone());
        self.wait(&done).await
    }

    async fn wait(&mut self, signal: &Signal) -> Result<()> {
        let start = Instant::now();
        self.driver.until(self.gpu()?, signal).await?;
        self.report.timing.wait += start.elapsed();
        Ok(())
    }

    fn gpu(&self) -> Result<&'a Arc<Gpu>> {
        self.gpu.ok_or_else(Error::no_device)
    }
}
