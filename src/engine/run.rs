//! Carrying out steps, tile by tile, with the device working on one while the host handles the
//! last.

use std::{
    collections::VecDeque,
    sync::Arc,
    time::{Duration, Instant},
};

use super::{
    Engine, Report, Route, bitmap,
    piece::{Piece, Purpose},
    step::{Routed, Step},
};
use crate::{
    cpu::{self, Converter},
    gpu::{Download, Gpu, Lease, Place, Plane, Recorder, Source, Submission},
    pixel::{Area, Error, Point, Result, Statistics},
    plan::{Job, Region, Window, tiles::Holdback},
};

/// Tiles that may be on the device at once.
const IN_FLIGHT: usize = 2;

impl Engine {
    /// Runs `steps`. `input` and `output` are the caller's memory, for ends that are in it.
    /// Results for the host are complete on return; the rest is submitted.
    pub(super) fn execute(
        &self,
        steps: Vec<Step>,
        input: &[u8],
        output: &mut [u8],
    ) -> Result<Report> {
        let routed: Result<Vec<_>> =
            steps.into_iter().map(|step| self.route_step(step, false)).collect();
        let routed = routed?;
        let report = Report::new(routed.first().map_or(self.route, |first| first.route));
        let mut run =
            Run { engine: self, report, submitted: VecDeque::new(), timestamps: Vec::new() };
        for step in routed {
            run.step(step, input, output)?;
        }
        run.finish()
    }

    /// Records steps that end on the device into the application's encoder.
    pub(super) fn record(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        steps: Vec<Step>,
        input: &[u8],
    ) -> Result<Report> {
        let needs_host = |step: &Step| step.job.stages.measures() || step.target.host.is_some();
        if !matches!(self.route, Route::Auto | Route::Gpu) || steps.iter().any(needs_host) {
            return Err(Error::Unsupported(
                "a transfer that ends in the caller's encoder needs the gpu route, a target on \
                 the device, and no histogram or minmax",
            ));
        }
        let (gpu, engine) = (self.gpu()?, self.with_route(Route::Gpu));
        let routed: Result<Vec<_>> =
            steps.into_iter().map(|step| engine.route_step(step, true)).collect();
        let routed = routed?;
        gpu.check_alive(routed.iter().flat_map(|r| [&r.step.source.place, &r.step.target.place]))?;
        gpu.record(encoder, |recorder| {
            for Routed { mut step, mut tiles, .. } in routed {
                open_source(gpu, &mut step, &tiles, |plane| Ok(recorder.snapshot(plane)))?;
                let texels = step.source.host.as_ref().map(|host| Arc::clone(&host.lock()));
                let source = Source {
                    place: &step.source.place,
                    memory: texels.as_deref().map_or(input, |t| t),
                };
                let mut holdback = Holdback::new(&step.job, &mut tiles, step.shared_image());
                for tile in tiles {
                    record_tile(recorder, &step, source, tile, &mut holdback)?;
                }
            }
            Ok(Report::new(Route::Gpu))
        })
    }
}

/// Replaces a source that kernels cannot bind with a snapshot, if `tiles` will need a kernel.
pub(super) fn open_source(
    gpu: &Gpu,
    step: &mut Step,
    tiles: &[Area],
    snapshot: impl FnOnce(&Plane) -> Result<Plane>,
) -> Result<()> {
    if let Place::Texture(plane, _) = &mut step.source.place
        && plane.needs_snapshot(gpu)
        && (!tiles.is_empty() || step.job.stages.measures())
    {
        *plane = snapshot(plane)?;
    }
    Ok(())
}

/// One tile on the `gpu` route, for a target on the device.
fn record_tile(
    recorder: &mut Recorder,
    step: &Step,
    source: Source,
    tile: Area,
    holdback: &mut Holdback<Lease>,
) -> Result<()> {
    let job = &step.job;
    match (&step.target.place, step.paint) {
        (Place::Buffer(buffer, region), _) => {
            recorder.pack_for_buffer(job, source, tile, buffer, &region.crop(tile))
        }
        (Place::Texture(plane, corner), Some(texel)) => {
            let paint = bitmap::for_shader(&job.output, &texel);
            recorder.paint((job, source, tile), paint, plane, tile.moved_by(*corner))
        }
        (Place::Texture(plane, corner), None) => {
            let region = plane.rows_for_copy(tile);
            // With nothing to convert, a kernel would only be one more pass.
            if let (Place::Memory(from), true) = (source.place, job.is_copy()) {
                let (rows, copier) =
                    (Window::whole(source.memory, *from), Converter::new(job.clone(), true));
                let texels = recorder
                    .gpu
                    .upload(region.span_len(), |to| copier.stage(rows, tile, to, &region))?;
                return recorder.deliver_upload(texels, plane, tile.moved_by(*corner));
            }
            let texels = recorder.pack_for_device(job, source, tile, &region)?;
            let mut due = holdback.push(tile, texels).into_iter();
            due.try_for_each(|(tile, texels)| {
                recorder.deliver(texels, plane, tile.moved_by(*corner))
            })
        }
        (Place::Memory(_), _) => Err(Error::Unsupported("the target is not on the device")),
    }
}

/// One blocking call in progress.
struct Run<'a> {
    engine: &'a Engine,
    report: Report,
    /// Submissions that nothing on the host waits for, oldest first.
    submitted: VecDeque<Submission>,
    timestamps: Vec<Download>,
}

fn timed<T>(total: &mut Duration, work: impl FnOnce() -> T) -> T {
    let start = Instant::now();
    let value = work();
    *total += start.elapsed();
    value
}

impl Run<'_> {
    /// Finds the host memory behind both ends of a step, and runs it.
    fn step(&mut self, mut routed: Routed, input: &[u8], output: &mut [u8]) -> Result<()> {
        let engine = self.engine;
        let on_host = routed.route != Route::Gpu;
        if let Some(gpu) = &engine.gpu {
            let snapshot = |plane: &Plane| gpu.submit(|r| Ok(r.snapshot(plane))).map(|done| done.0);
            open_source(gpu, &mut routed.step, &routed.tiles, snapshot)?;
        }
        let mut texels = routed.step.source.host.as_ref().map(|host| Arc::clone(&host.lock()));
        if let (Place::Buffer(buffer, region), true) = (&routed.step.source.place, on_host) {
            let (bytes, region) = engine.download(buffer, region)?;
            (texels, routed.step.source.place) = (Some(Arc::new(bytes)), Place::Memory(region));
        }
        let input = texels.as_deref().map_or(input, |texels| texels);

        if let Some((job, tiles)) = routed.measured.take() {
            let source = Source { place: &routed.step.source.place, memory: input };
            self.measure(job, source, routed.route, &tiles)?;
        }
        if routed.tiles.is_empty() {
            return Ok(());
        }
        match (routed.step.target.place.clone(), routed.step.target.host.clone()) {
            (Place::Memory(region), Some(host)) => self.fill_memory(
                routed,
                input,
                Arc::make_mut(&mut host.lock()).as_mut_slice(),
                &region,
            ),
            (Place::Memory(region), None) => self.fill_memory(routed, input, output, &region),
            (Place::Buffer(buffer, region), _) if on_host => {
                engine.edit_buffer(&buffer, &region, |bytes, region| {
                    self.fill_memory(routed, input, bytes, &region)
                })
            }
            (Place::Texture(plane, corner), _) if on_host => {
                self.fill_texture(routed, input, &plane, corner)
            }
            _ => self.stay_on_device(routed, input),
        }
    }

    fn measure(&mut self, job: Job, source: Source, route: Route, tiles: &[Area]) -> Result<()> {
        let mut total = Statistics::with_bins(job.stages.histogram_bins);
        let converter = Converter::for_statistics(job, matches!(route, Route::Cpu | Route::Copy));
        if let (Place::Memory(region), false) = (source.place, route == Route::Gpu) {
            let window = Window::whole(source.memory, *region);
            let mut measure = |&tile| total.merge(&converter.measure(window, tile));
            timed(&mut self.report.timing.host, || tiles.iter().for_each(&mut measure));
        } else {
            let work = (&converter.job, source);
            self.stream(work, route, Purpose::Statistics, tiles, |_, piece, bytes| {
                total.merge(&piece.statistics(bytes, &converter));
                Ok(())
            })?;
        }
        self.report.statistics.merge(&total);
        Ok(())
    }

    fn fill_memory(
        &mut self,
        routed: Routed,
        input: &[u8],
        memory: &mut [u8],
        region: &Region,
    ) -> Result<()> {
        let Routed { step, route, tiles, .. } = routed;
        let converter = Converter::new(
            step.job,
            matches!(route, Route::Cpu | Route::Copy) && step.paint.is_none(),
        );
        if let (Place::Memory(from), false) = (&step.source.place, route == Route::Gpu) {
            let window = Window::whole(input, *from);
            timed(&mut self.report.timing.host, || match step.paint {
                Some(texel) => cpu::paint(&converter.job, window, &texel, memory, region),
                None => converter.convert(window, region.size.area(), memory, region),
            });
            return Ok(());
        }
        let source = Source { place: &step.source.place, memory: input };
        let purpose = Purpose::Pixels { region, is_lent: false };
        self.stream((&converter.job, source), route, purpose, &tiles, |_, piece, bytes| {
            piece.write(bytes, &converter, memory, &region.crop(piece.tile));
            Ok(())
        })
    }

    /// Converts on the host, and uploads the texels.
    fn fill_texture(
        &mut self,
        routed: Routed,
        input: &[u8],
        plane: &Plane,
        corner: Point,
    ) -> Result<()> {
        let Routed { step, route, mut tiles, .. } = routed;
        let mut holdback = Holdback::new(&step.job, &mut tiles, step.shared_image());
        let converter = Converter::new(step.job, route != Route::Reference);
        let gpu = self.engine.gpu()?;
        let mut upload = |run: &mut Self, tile: Area, source: Window| {
            let region = plane.rows_for_copy(tile);
            let texels =
                gpu.upload(region.span_len(), |to| converter.stage(source, tile, to, &region))?;
            holdback.push(tile, texels).into_iter().try_for_each(|(tile, texels)| {
                run.send(|recorder| recorder.deliver_upload(texels, plane, tile.moved_by(corner)))
            })
        };
        if let Place::Memory(from) = step.source.place {
            let (start, waited) = (Instant::now(), self.report.timing.wait);
            tiles
                .into_iter()
                .try_for_each(|tile| upload(self, tile, Window::whole(input, from)))?;
            self.report.timing.host +=
                start.elapsed().saturating_sub(self.report.timing.wait - waited);
            return Ok(());
        }
        let work = (&converter.job, Source { place: &step.source.place, memory: input });
        self.stream(work, route, Purpose::Texture, &tiles, |run, piece, bytes| {
            piece.texels(bytes).map_or(Ok(()), |texels| upload(run, piece.tile, texels))
        })
    }

    fn stay_on_device(&mut self, routed: Routed, input: &[u8]) -> Result<()> {
        let Routed { step, mut tiles, .. } = routed;
        let source = Source { place: &step.source.place, memory: input };
        let mut holdback = Holdback::new(&step.job, &mut tiles, step.shared_image());
        for tile in tiles {
            self.send(|recorder| record_tile(recorder, &step, source, tile, &mut holdback))?;
        }
        Ok(())
    }

    /// Brings each tile to the host, in order, and hands its mapped bytes to `arrive`.
    fn stream(
        &mut self,
        work: (&Job, Source),
        route: Route,
        purpose: Purpose,
        tiles: &[Area],
        mut arrive: impl FnMut(&mut Self, &Piece, &[u8]) -> Result<()>,
    ) -> Result<()> {
        let gpu = self.engine.gpu()?;
        let mut tiles = tiles.iter();
        let mut in_flight = VecDeque::new();
        loop {
            for &tile in tiles.by_ref().take(IN_FLIGHT - in_flight.len()) {
                in_flight.push_back(self.submit(|r| Piece::record(r, work, route, purpose, tile))?);
            }
            let Some((piece, submission)) = in_flight.pop_front() else { return Ok(()) };
            let has_arrived = || piece.download.is_settled();
            timed(&mut self.report.timing.wait, || {
                gpu.wait_until(&submission, Gpu::PATIENCE, has_arrived)
            })?;
            let start = Instant::now();
            arrive(self, &piece, &piece.download.view()?)?;
            self.report.timing.host += start.elapsed();
        }
    }

    fn submit<T>(
        &mut self,
        work: impl FnOnce(&mut Recorder) -> Result<T>,
    ) -> Result<(T, Submission)> {
        self.engine.gpu()?.submit(|recorder| {
            recorder.timestamps = self.engine.times_kernels.then(Vec::new);
            let value = work(recorder);
            self.timestamps.extend(recorder.timestamps.take().into_iter().flatten());
            value
        })
    }

    /// Submits work with no result for the host. Uploads pile up in wgpu until they have run, so
    /// this stays only a little ahead of the device.
    fn send(&mut self, work: impl FnOnce(&mut Recorder) -> Result<()>) -> Result<()> {
        if self.submitted.len() >= IN_FLIGHT
            && let Some(oldest) = self.submitted.pop_front()
        {
            timed(&mut self.report.timing.wait, || self.engine.gpu()?.finish(&oldest))?;
        }
        let ((), submission) = self.submit(work)?;
        self.submitted.push_back(submission);
        Ok(())
    }

    fn finish(mut self) -> Result<Report> {
        if self.engine.times_kernels {
            let gpu = self.engine.gpu()?;
            let have_arrived = || self.timestamps.iter().all(Download::is_settled);
            gpu.wait_until(&Submission::default(), Gpu::PATIENCE, have_arrived)?;
            self.report.timing.kernel = Some(gpu.kernel_time(&self.timestamps)?);
        }
        Ok(self.report)
    }
}
