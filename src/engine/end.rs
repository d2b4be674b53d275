//! From a request to tasks, and from tasks to the executor.

use super::Engine;
use crate::{
    gpu::Recorder,
    pixel::{Error, Origin, Rect, Result, Size, Transfer},
    plan::{Clipped, Encoding, Job, Placement, Range, Stages},
    run::{Driver, Executor, Parcel, Place, Report, Task},
    schedule::Route,
};

/// A whole 2D image, as the source or the target of a transfer.
#[derive(Clone)]
pub(super) struct End {
    pub place: Place,
    pub size: Size,
    pub encoding: Encoding,
    /// What its colours lie within, or for a target what they are clamped to.
    pub range: Range,
}

impl End {
    /// This target, with where an image goes in it.
    pub fn at(
        self,
        position: [impl Into<f64>; 2],
        zoom: [f32; 2],
        origin: Origin,
    ) -> (Self, Placement) {
        let (position, zoom) = (position.map(Into::into), zoom.map(Into::into));
        let placement =
            Placement { position, zoom, target: self.size, flipped: origin == Origin::BottomLeft };
        (self, placement)
    }

    /// This target, filled pixel for pixel.
    pub fn filled(self, is_inverted: bool) -> (Self, Placement) {
        let placement = Placement::filling(self.size, is_inverted);
        (self, placement)
    }

    /// All of this source.
    pub fn whole(self, is_inverted: bool) -> (Self, Clipped) {
        let clipped = Clipped::whole(self.size, is_inverted);
        (self, clipped)
    }

    /// The part of this source that `rect` covers.
    pub fn within(self, rect: Rect, origin: Origin) -> (Self, Clipped) {
        let clipped = Clipped::new(rect, origin, self.size);
        (self, clipped)
    }
}

impl Engine {
    pub(super) fn plan(
        &self,
        (source, clipped): (End, Clipped),
        transfer: &Transfer,
        (target, placement): (End, Placement),
    ) -> Task {
        let (from, to) = (source.encoding.aspect(), target.encoding.aspect());
        let stages = Stages::new(transfer, from, to, target.range, clipped.flipped);
        let (job, area) =
            Job::new((source.encoding, &clipped), stages, (target.encoding, &placement));
        Task::new(job, source.place.cropped(clipped.area), target.place.cropped(area))
    }

    pub(super) fn executor<'a>(&'a self, driver: &'a Driver) -> Executor<'a> {
        Executor::new(self.gpu.as_ref(), driver, self.options, self.times_kernels)
    }

    /// Drives an executor on this thread.
    pub(super) fn block_on<T>(&self, work: impl AsyncFnOnce(Executor) -> Result<T>) -> Result<T> {
        let driver = self.replay.clone().map_or_else(Driver::caller, Driver::Replay);
        driver.block_on(self.gpu.as_deref(), Driver::PATIENCE, work(self.executor(&driver)))
    }

    /// `input` and `output` are the caller's memory, for ends that are in it.
    pub(super) fn execute(
        &self,
        tasks: Vec<Task>,
        input: &[u8],
        output: &mut [u8],
    ) -> Result<Report> {
        self.block_on(async |executor| executor.run(tasks, &[input], &mut [output]).await)
    }

    pub(super) fn record_tasks(
        &self,
        recorder: &mut Recorder,
        tasks: Vec<Task>,
        input: &[&[u8]],
    ) -> Result<(Report, Vec<Parcel>)> {
        tasks.iter().flat_map(|task| [&task.source, &task.target]).try_for_each(Place::touch)?;
        self.executor(&Driver::caller()).record(recorder, tasks, input)
    }

    /// Records tasks that end on the device into the application's encoder.
    pub(super) fn record(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        tasks: Vec<Task>,
        input: &[&[u8]],
    ) -> Result<Report> {
        let needs_host = |task: &Task| {
            task.job.stages.measuring().is_some() || matches!(task.target, Place::Raster(..))
        };
        if !matches!(self.route(), Route::Auto | Route::Gpu) || tasks.iter().any(needs_host) {
            return Err(Error::Unsupported(
                "a transfer that ends in the caller's encoder needs the auto or gpu route, a \
                 target on the device, and no histogram or minmax",
            ));
        }
        self.gpu()?.record(encoder, |recorder| Ok(self.record_tasks(recorder, tasks, input)?.0))
    }
}
