//! Taking the tasks of one call through their tiles.

use std::{collections::VecDeque, sync::Arc};

use arrayvec::ArrayVec;
use web_time::Instant;

use super::{Driver, Parcel, Place, Report, Task, parcel::Material, task::Progress};
use crate::{
    cpu,
    gpu::{Download, Gpu, Recorder, Signal},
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
    /// Submissions that send nothing back, oldest first.
    submitted: VecDeque<Signal>,
}

impl<'a> Executor<'a> {
    pub fn new(
        gpu: Option<&'a Arc<Gpu>>,
        driver: &'a Driver,
        options: Options,
        times_kernels: bool,
    ) -> Self {
        let (mut report, timestamps) = (Report::new(options.route), times_kernels.then(Vec::new));
        // A browser tells too late for the call that compiled the kernel.
        report.fallback =
            gpu.and_then(|gpu| gpu.late.kernel()).filter(|_| options.route == Route::Auto);
        let options = Options { kernels_failed: report.fallback.is_some(), ..options };
        Self { gpu, driver, options, report, timestamps, submitted: VecDeque::new() }
    }

    /// Carries out `tasks`. `input` and `output` are the caller's memory: one slice, or one for
    /// each plane. Results for the host are complete at the end, and the rest is submitted.
    pub async fn run(
        mut self,
        tasks: Vec<Task>,
        input: &[&[u8]],
        output: &mut [&mut [u8]],
    ) -> Result<Report> {
        for task in self.schedule(tasks)? {
            let statistics = self.report.statistics.clone();
            let spare = (self.options.route == Route::Auto).then(|| task.clone());
            if let Err(error) = self.run_task(task, input, output).await {
                // A copy within one image cannot start again once a tile may have been written.
                let spare = spare
                    .filter(|task| task.shared_image().is_none() || task.schedule.tiles.len() < 2);
                let task = self.on_host(spare, error)?;
                self.report.statistics = statistics;
                self.run_task(task, input, output).await?;
            }
        }
        if let Some(timestamps) = self.timestamps.take() {
            for download in &timestamps {
                self.wait(&download.arrival).await?;
            }
            self.report.timing.kernel = Some(self.gpu()?.kernel_time(&timestamps)?);
        }
        Ok(self.report)
    }

    /// Records every tile of `tasks`, and returns the parcels that the host must finish.
    pub fn record(
        mut self,
        recorder: &mut Recorder,
        tasks: Vec<Task>,
        input: &[&[u8]],
    ) -> Result<(Report, Vec<Parcel>)> {
        self.options.is_recorded = true;
        let tasks = self.schedule(tasks)?;
        let (gpu, bytes) = (recorder.gpu, tasks.iter().map(Task::parcel_bytes).sum());
        if bytes > 0 && !gpu.pool.has_room(bytes) {
            gpu.pool.admit_read(bytes)?;
            // Draws that are still running hold the room.
            if gpu.capabilities.can_block() {
                gpu.block_until(&gpu.caught_up(), Driver::PATIENCE)?;
            }
        }
        let mut record = |mut task: Task| {
            let texels = if let Place::Raster(host, _) = &task.source {
                Some(host.snapshot())
            } else {
                None
            };
            let held = texels.as_deref().map(|texels| [&texels[..]]);
            let (memory, mut progress) = (held.as_ref().map_or(input, |it| it), task.start(true));
            recorder.attempt(|recorder| {
                let tiles = task.schedule.tiles.clone().into_iter();
                let parcels = tiles.map(|tile| task.record(recorder, memory, tile, &mut progress));
                parcels.filter_map(Result::transpose).collect::<Result<Vec<_>>>()
            })
        };
        let mut parcels = Vec::new();
        for task in tasks {
            let spare = (self.options.route == Route::Auto).then(|| task.clone());
            parcels.extend(record(task).or_else(|error| record(self.on_host(spare, error)?))?);
        }
        Ok((self.report, parcels))
    }

    /// Schedules every task before any starts, so that a refused call changes nothing.
    fn schedule(&mut self, tasks: Vec<Task>) -> Result<Vec<Task>> {
        let device = self.gpu.map(|gpu| &gpu.capabilities);
        let tasks = tasks.into_iter().flat_map(Task::with_measuring);
        let tasks: Vec<_> =
            tasks.map(|task| task.scheduled(device, self.options)).collect::<Result<_>>()?;
        let (measuring, writing): (Vec<_>, Vec<_>) =
            tasks.iter().partition(|task| matches!(task.target, Place::Totals));
        if let Some(first) = writing.first().or(measuring.first()) {
            self.report.route = first.schedule.route;
        }
        if let Some(first) = measuring.first() {
            self.report.statistics = Statistics::with_bins(first.job.stages.histogram_bins);
        }
        Ok(tasks.into_iter().filter(|task| !task.schedule.tiles.is_empty()).collect())
    }

    /// The task again without its kernels, if `error` is that one of them failed to compile.
    fn on_host(&mut self, task: Option<Task>, error: Error) -> Result<Task> {
        let task = task
            .filter(|task| task.schedule.route == Route::Gpu && matches!(error, Error::Kernel(_)));
        let (device, options) = (
            self.gpu.map(|gpu| &gpu.capabilities),
            Options { kernels_failed: true, ..self.options },
        );
        let task =
            task.and_then(|task| task.scheduled(device, options).ok()).ok_or(error.clone())?;
        (self.report.route, self.report.fallback) = (task.schedule.route, Some(error));
        Ok(task)
    }

    /// Puts host memory in the place of whatever the host must work on and cannot reach.
    async fn run_task(
        &mut self,
        mut task: Task,
        input: &[&[u8]],
        output: &mut [&mut [u8]],
    ) -> Result<()> {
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
            return self.run_tiles(task, &slices, output).await;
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
        self.run_tiles(task, &slices, &mut targets).await?;
        drop(targets);
        self.gpu()?.write_buffer(&buffer, region.words().start, &bytes)
    }

    async fn run_tiles(
        &mut self,
        mut task: Task,
        input: &[&[u8]],
        output: &mut [&mut [u8]],
    ) -> Result<()> {
        let mut progress = task.start(false);
        let (mut tiles, mut in_flight) = (task.schedule.tiles.clone().into_iter(), VecDeque::new());
        loop {
            while in_flight.len() < IN_FLIGHT
                && let Some(tile) = tiles.next()
            {
                self.make_room().await?;
                match task.source.window(input).filter(|_| !task.starts_on_device()) {
                    Some(source) => {
                        self.finish(&task, tile, Material::Source(source), output, &mut progress)?
                    }
                    None => {
                        if task.sends_parcels() {
                            self.let_queue_drain(in_flight.back()).await?;
                        }
                        in_flight.extend(self.submit(|recorder| {
                            task.record(recorder, input, tile, &mut progress)
                        })?);
                    }
                }
            }
            let Some(parcel) = in_flight.pop_front() else { return Ok(()) };
            self.wait(&parcel.download.arrival).await?;
            let bytes = self.driver.open(self.gpu()?, parcel.download)?;
            self.finish(
                &task,
                parcel.tile,
                Material::new(parcel.content, &bytes),
                output,
                &mut progress,
            )?;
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
                let texels = progress.upload(self.gpu()?, source, tile, plane)?;
                self.submit(|recorder| {
                    task.deliver(recorder, tile, texels, progress).map(|()| None)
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

    fn submit(
        &mut self,
        work: impl FnOnce(&mut Recorder) -> Result<Option<Parcel>>,
    ) -> Result<Option<Parcel>> {
        self.gpu()?.submit(|recorder| {
            recorder.timestamps = self.timestamps.is_some().then(Vec::new);
            let parcel = work(recorder)?;
            if let (Some(all), Some(new)) = (&mut self.timestamps, recorder.timestamps.take()) {
                all.extend(new);
            }
            if parcel.is_none() {
                self.submitted.push_back(recorder.completion());
            }
            Ok(parcel)
        })
    }

    /// A tile that sends nothing back is not waited for, but holds its staging until it has run.
    /// Only when another tile would break the staging limit does this wait for an earlier one.
    async fn make_room(&mut self) -> Result<()> {
        let is_full =
            |gpu: &Arc<Gpu>| gpu.capabilities.can_block() && !gpu.pool.has_room(4 * STREAMED);
        while self.submitted.len() >= IN_FLIGHT
            && self.gpu.is_some_and(is_full)
            && let Some(oldest) = self.submitted.pop_front()
        {
            self.wait(&oldest).await?;
        }
        Ok(())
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
