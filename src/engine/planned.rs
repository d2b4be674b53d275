//! A call that has been checked and planned, and the ways to carry it out.

use super::{Engine, Report, Waiting};
use crate::{
    pixel::{Error, Result},
    plan::{Slices, SlicesMut},
    run::{Executor, Task},
    schedule::{Place, Route},
};

#[must_use]
pub(crate) struct Planned<'a> {
    engine: Engine,
    /// The tasks of a step see what earlier steps have written. Nearly every call has one step.
    steps: Vec<Vec<Task>>,
    /// The caller's memory, for ends that are in it.
    input: Slices<'a>,
    output: SlicesMut<'a>,
    /// The failure of a kernel that made the planning choose the host.
    fallback: Option<Error>,
}

impl Engine {
    pub(super) fn planned<'a>(&self, tasks: Vec<Task>) -> Planned<'a> {
        let (input, output) = Default::default();
        Planned { engine: self.clone(), steps: vec![tasks], input, output, fallback: None }
    }

    pub(super) fn executor(&self, waiting: Waiting) -> Executor<'_> {
        Executor::new(self.gpu.as_ref(), waiting, self.options, self.times_kernels)
    }
}

impl<'a> Planned<'a> {
    pub(super) fn then(mut self, tasks: Vec<Task>) -> Self {
        self.steps.push(tasks);
        self
    }

    pub(super) fn because_of(self, fallback: Option<Error>) -> Self {
        Self { fallback, ..self }
    }

    pub(super) fn reading(self, input: impl IntoIterator<Item = &'a [u8]>) -> Self {
        Self { input: input.into_iter().collect(), ..self }
    }

    pub(super) fn writing(self, output: impl IntoIterator<Item = &'a mut [u8]>) -> Self {
        Self { output: output.into_iter().collect(), ..self }
    }

    /// Carries it out on this thread.
    pub fn wait(self) -> Result<Report> {
        pollster::block_on(self.finish(Waiting::Blocking))
    }

    /// Carries it out. Results for the host are then complete, and the rest is submitted.
    pub async fn finish(self, waiting: Waiting) -> Result<Report> {
        let Self { engine, steps, input, mut output, fallback } = self;
        // A browser reports errors late, and only a call that is awaited can wait for them.
        let late = engine.gpu.as_ref().filter(|_| waiting == Waiting::Awaited);
        let late = late.map(|gpu| (&gpu.scopes.late, gpu.scopes.late.mark()));
        let mut result = Ok(Report::new(engine.route()));
        for tasks in steps {
            if result.is_ok() {
                result = engine.executor(waiting).run(tasks, &input, &mut output).await;
            }
        }
        let result =
            result.map(|report| Report { fallback: fallback.or(report.fallback), ..report });
        match late {
            Some((errors, mark)) => errors.since(mark).await.and(result),
            None => result,
        }
    }

    /// Records it into the application's encoder. It must end on the device.
    pub fn record(self, encoder: &mut wgpu::CommandEncoder) -> Result<Report> {
        let (engine, tasks) = (self.engine, self.steps.concat());
        let needs_host = |task: &Task| {
            task.job.stages.measuring().is_some()
                || task.target.place().is_some_and(Place::is_host_raster)
        };
        if !matches!(engine.route(), Route::Auto | Route::Gpu) || tasks.iter().any(needs_host) {
            return Err(Error::Unsupported(
                "a transfer that ends in the caller's encoder needs the auto or gpu route, a \
                 target on the device, and no histogram or minmax",
            ));
        }
        let executor = engine.executor(Waiting::Blocking);
        engine
            .gpu()?
            .record(encoder, |recorder| Ok(executor.record(recorder, tasks, &self.input)?.report))
    }

    /// Compiles the pipelines that it would use, whether it is recorded or not. The two can differ,
    /// because they cut and lay out their tiles in other ways.
    pub fn compile(self) -> Result<()> {
        let (engine, tasks) = (self.engine, self.steps.concat());
        engine.executor(Waiting::Blocking).compile(tasks.clone(), false)?;
        let executor = engine.executor(Waiting::Blocking);
        if !executor.can_record(&tasks) {
            return Ok(());
        }
        match executor.compile(tasks, true) {
            // The call has just been found to work unrecorded. If a kernel that only recording needs
            // is wrong, it is the recorded call that reports this.
            Err(Error::WrongKernel { .. }) => Ok(()),
            other => other,
        }
    }
}
