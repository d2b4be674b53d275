//! Chooses routes according to which kernels have been compiled, so that `auto` never waits for a
//! compile.
//!
//! The schedule says where a job is best done once everything is compiled. Until then, `auto` does
//! it on the host if it can. Where only a kernel can do the job, it takes the one that compiles
//! fastest. Either way, it tells the engine's compiler which kernel it lacked.

use std::collections::HashSet;

use super::task::{Scheduled, Task};
use crate::{
    gpu::{Gpu, PipelineKey, is_whole_words},
    pixel::{Error, Result},
    schedule::{Options, Route, Schedule, Shape, stays_on_device},
};

/// Schedules the tasks of one call.
pub(super) struct Router<'a> {
    gpu: Option<&'a Gpu>,
    options: Options,
    /// Whether the call is able to wait for the device.
    can_wait: bool,
    missed: HashSet<PipelineKey>,
    /// The failure of a kernel that made `auto` turn to the host.
    pub fallback: Option<Error>,
}

impl<'a> Router<'a> {
    pub fn new(gpu: Option<&'a Gpu>, mut options: Options, can_wait: bool) -> Self {
        // A browser reports a failed compile only after the call that caused it, so an earlier
        // failure is looked up here.
        let fallback =
            gpu.and_then(|gpu| gpu.scopes.late.kernel()).filter(|_| options.route == Route::Auto);
        options.avoids_kernels |= fallback.is_some();
        options.staging_limit = gpu.map(|gpu| gpu.pool.limit());
        Self { gpu, options, can_wait, missed: HashSet::new(), fallback }
    }

    pub fn route(&mut self, task: Task) -> Result<Scheduled> {
        let schedule = task.schedule(self.gpu.map(|gpu| &gpu.capabilities), self.options)?;
        let has_choice = self.options.route == Route::Auto && schedule.way.runs_kernels();
        let task = Scheduled { task, schedule, is_hurried: false };
        let Some(gpu) = self.gpu.filter(|_| has_choice) else { return Ok(task) };

        let (mut is_ready, mut failure) = (true, None);
        for key in task.pipelines(gpu, self.options.is_recorded)? {
            let outcome = match self.options.compiles_at_once {
                true => Some(gpu.pipelines.compile(&key)),
                false => gpu.pipelines.outcome(&key),
            };
            is_ready &= outcome == Some(Ok(()));
            match outcome {
                Some(outcome) => failure = failure.or(outcome.err()),
                None => _ = self.missed.insert(key),
            }
        }
        if is_ready {
            return Ok(task);
        }
        let on_host = self.on_host(gpu, &task.task);
        if on_host.is_some() {
            self.fallback = self.fallback.take().or(failure);
        }
        Ok(Scheduled { schedule: on_host.unwrap_or(task.schedule), is_hurried: true, ..task })
    }

    /// A schedule in which the host converts the pixels, if it can.
    fn on_host(&self, gpu: &Gpu, task: &Task) -> Option<Schedule> {
        // The host rewrites a buffer from the first pixel to the last. That would undo what other
        // threads had written between the rows meanwhile.
        let has_gaps = match task.target.shape() {
            Shape::Buffer(buffer) => {
                let (regions, span) = (buffer.regions, buffer.regions.span());
                let pixel_bits = regions.iter().map(|it| it.row_bits() * u64::from(it.size.height));
                regions.iter().any(|region| !is_whole_words(&task.job.output, region))
                    || 8 * (span.end - span.start) > pixel_bits.sum()
            }
            Shape::Memory(_) | Shape::Texture(_) | Shape::Totals => false,
        };
        if has_gaps || !self.can_wait && stays_on_device(&task.shapes()) {
            return None;
        }
        let options = Options { avoids_kernels: true, ..self.options };
        task.schedule(Some(&gpu.capabilities), options).ok().filter(|it| it.route != Route::Gpu)
    }

    /// Tells the compiler which pipelines the call has done without.
    pub fn report_missed(&mut self) {
        let gpu = self.gpu.filter(|gpu| gpu.capabilities.compiles_in_background());
        if let Some(gpu) = gpu.filter(|_| !self.missed.is_empty()) {
            gpu.compiler.missed(std::mem::take(&mut self.missed));
        }
    }
}
