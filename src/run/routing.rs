//! Chooses routes according to which kernels are ready, so that `auto` never waits for a compile and
//! never uses a kernel that gives wrong pixels. A kernel is ready once it has been compiled and has
//! passed its check.
//!
//! The schedule says where a job is best done once everything is ready. Until then, `auto` does it
//! on the host if it can. Where only a kernel can do the job, it takes the one that compiles
//! fastest. Either way, it tells the engine's compiler which kernel it lacked.

use std::{
    hash::{Hash, Hasher},
    mem::discriminant,
    sync::Arc,
};

use super::{
    Waiting,
    task::{Scheduled, Task},
};
use crate::{
    gpu::{Check, Gpu, Presumption, Specimen, is_whole_words},
    pixel::{Error, Result},
    schedule::{Options, Place, Route, Schedule, Shape, stays_on_device},
};

/// Schedules the tasks of one call.
pub(super) struct Router<'a> {
    gpu: Option<&'a Gpu>,
    options: Options,
    waiting: Waiting,
    missed: Vec<Specimen>,
    /// Checks that are under way, of kernels that the call cannot do without. Its results may be
    /// handed over only once these have passed.
    pub unfinished: Vec<Arc<Check>>,
    /// The failure of a kernel that made `auto` turn to the host.
    pub fallback: Option<Error>,
    knowledge: Knowledge,
}

/// What a router knows about the kernels of its call.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Knowledge {
    /// The router has not had to look at any kernel.
    None,
    /// The router takes all kernels to be ready, and does not look.
    Presumed,
    AllReady,
    SomeUnready,
}

/// A hash that is the same for calls that are likely to need the same kernels. It is only a hint.
pub(super) fn kind_of_call(tasks: &[Task], options: Options) -> u64 {
    let kind = &mut rustc_hash::FxHasher::default();
    (options.route, options.checks_kernels(), options.avoids_kernels).hash(kind);
    for Task { job, source, .. } in tasks {
        (job.input.bits, job.size, job.output.bits, job.output_size(), discriminant(source))
            .hash(kind);
        job.stages.list.iter().for_each(|stage| discriminant(stage).hash(kind));
    }
    kind.finish()
}

/// Whether a kernel can be used now. The kernels of a task are as ready as the least ready of them.
#[derive(Clone, PartialEq)]
pub enum Readiness {
    Ready,
    NotYet,
    Failed(Error),
}

impl Readiness {
    fn and(self, other: Self) -> Self {
        match (self, other) {
            (failed @ Self::Failed(_), _) => failed,
            (kept, Self::Ready) => kept,
            (_, worse) => worse,
        }
    }

    pub fn failure(self) -> Option<Error> {
        if let Self::Failed(error) = self { Some(error) } else { None }
    }
}

impl From<Option<Result<()>>> for Readiness {
    fn from(outcome: Option<Result<()>>) -> Self {
        outcome.map_or(Self::NotYet, |outcome| outcome.map_or_else(Self::Failed, |()| Self::Ready))
    }
}

impl<'a> Router<'a> {
    pub fn new(gpu: Option<&'a Gpu>, mut options: Options, waiting: Waiting) -> Self {
        // A browser reports a failed compile only after the call that caused it, so an earlier
        // failure is looked up here.
        let fallback =
            gpu.and_then(|gpu| gpu.scopes.late.kernel()).filter(|_| options.route == Route::Auto);
        options.avoids_kernels |= fallback.is_some();
        options.staging_limit = gpu.map(|gpu| gpu.pool.limit());
        let (missed, unfinished) = Default::default();
        Self { gpu, options, waiting, missed, unfinished, fallback, knowledge: Knowledge::None }
    }

    /// Has every task take its best route. The recorder must then hold each kernel against the result.
    pub fn presume(&mut self) -> Presumption {
        self.knowledge = Knowledge::Presumed;
        if self.options.checks_kernels() { Presumption::Checked } else { Presumption::Compiled }
    }

    /// Whether it has had to look at kernels, and all of them were ready.
    pub fn has_found_all_ready(&self) -> bool {
        self.knowledge == Knowledge::AllReady
    }

    fn note(&mut self, is_ready: bool) {
        let are_all_ready = is_ready && self.knowledge != Knowledge::SomeUnready;
        self.knowledge = if are_all_ready { Knowledge::AllReady } else { Knowledge::SomeUnready };
    }

    pub fn route(&mut self, task: Task) -> Result<Scheduled> {
        let best = self.best(task)?;
        let Some(gpu) = self.gpu.filter(|_| self.knowledge != Knowledge::Presumed) else {
            return Ok(best);
        };
        if self.options.route != Route::Auto || !best.schedule.way.runs_kernels() {
            return self.insist(gpu, &best).map(|()| best);
        }
        let mut failure = match self.wish_for(gpu, &best)? {
            Readiness::Ready => return Ok(best),
            other => other.failure(),
        };
        let on_host = self.on_host(gpu, &best.task);
        let on_host = on_host.map(|schedule| Scheduled { schedule, ..best.clone() });
        let mut refusal = None;
        for mut second_best in on_host.into_iter().chain([best]) {
            second_best.is_hurried =
                second_best.schedule.way.runs_kernels() && !self.is_ready(gpu, &second_best)?;
            match self.insist(gpu, &second_best) {
                Ok(()) => {
                    if second_best.schedule.route != Route::Gpu {
                        self.fallback = self.fallback.take().or(failure.take());
                    }
                    return Ok(second_best);
                }
                Err(error) => refusal = refusal.or(Some(error)),
            }
        }
        Err(refusal.unwrap_or_else(Error::no_device))
    }

    /// How ready the kernels are that would run `task` best. Those that are not count as missed.
    pub fn readiness(&mut self, task: Task) -> Result<Readiness> {
        let best = self.best(task)?;
        self.gpu.map_or(Ok(Readiness::Ready), |gpu| self.wish_for(gpu, &best))
    }

    /// Schedules `task` as if all of its kernels were ready. This compiles nothing.
    pub fn best(&self, task: Task) -> Result<Scheduled> {
        let schedule = task.schedule(self.gpu.map(|gpu| &gpu.capabilities), self.options)?;
        Ok(Scheduled { task, schedule, is_hurried: false })
    }

    /// How ready a kernel is, with no work done for it.
    fn look_up(&self, gpu: &Gpu, kernel: &Specimen) -> Readiness {
        match gpu.pipelines.outcome(&kernel.key) {
            Some(Ok(())) if self.options.checks_kernels() => {
                gpu.checks.find(&kernel.key).and_then(|check| check.verdict()).into()
            }
            outcome => outcome.into(),
        }
    }

    fn is_ready(&self, gpu: &Gpu, task: &Scheduled) -> Result<bool> {
        let kernels = task.kernels(gpu, self.options.is_recorded)?;
        Ok(kernels.iter().all(|kernel| self.look_up(gpu, kernel) == Readiness::Ready))
    }

    /// How ready the task's kernels are. Those that are not are made so now, if the engine compiles
    /// at once, and otherwise count as missed.
    fn wish_for(&mut self, gpu: &Gpu, task: &Scheduled) -> Result<Readiness> {
        let mut all = Readiness::Ready;
        for kernel in task.kernels(gpu, self.options.is_recorded)? {
            let mut readiness = self.look_up(gpu, &kernel);
            if readiness == Readiness::NotYet && self.options.compiles_at_once {
                readiness = match self.make_ready(gpu, &kernel, true) {
                    Ok(None) => Readiness::Ready,
                    Ok(Some(_)) => Readiness::NotYet,
                    Err(error) => Readiness::Failed(error),
                };
            }
            if readiness == Readiness::NotYet
                && self.missed.iter().all(|missed| missed.key != kernel.key)
            {
                gpu.checks.find(&kernel.key).inspect(|check| check.submit_if_left());
                self.missed.push(kernel);
            }
            all = all.and(readiness);
        }
        self.note(all == Readiness::Ready);
        Ok(all)
    }

    /// Makes the task's kernels ready on this thread, because the call has no other way.
    fn insist(&mut self, gpu: &Gpu, task: &Scheduled) -> Result<()> {
        if !self.options.checks_kernels() || !task.schedule.way.runs_shaders() {
            return Ok(());
        }
        // A result for the host can be held back until the check has ended. Pixels for the device
        // cannot be taken back once they are written.
        let is_waiting_anyway = self.waiting == Waiting::Blocking && !self.options.is_recorded;
        let waits = is_waiting_anyway
            || self.options.compiles_at_once
            || task.task.target.place().is_some_and(Place::is_on_device);
        let mut unfinished = Vec::new();
        for kernel in task.kernels(gpu, self.options.is_recorded)? {
            unfinished.extend(self.make_ready(gpu, &kernel, waits)?);
        }
        self.note(unfinished.is_empty());
        self.unfinished.append(&mut unfinished);
        Ok(())
    }

    /// Compiles a kernel and starts its check. It returns the check if that has not ended, which is
    /// only so if the thread may not wait for it, or cannot.
    fn make_ready(&self, gpu: &Gpu, kernel: &Specimen, waits: bool) -> Result<Option<Arc<Check>>> {
        if !self.options.checks_kernels() {
            return gpu.pipelines.compile(&kernel.key).map(|()| None);
        }
        let check = gpu.checks.begin(kernel)?;
        if waits && gpu.capabilities.can_block() {
            return check.finish().map(|()| None);
        }
        check.submit();
        check.judge().map_or(Ok(Some(check)), |verdict| verdict.map(|()| None))
    }

    /// A schedule in which the host converts the pixels, if it can.
    fn on_host(&self, gpu: &Gpu, task: &Task) -> Option<Schedule> {
        // The host rewrites a buffer from the first pixel to the last. That would undo what other
        // threads had written between the rows meanwhile.
        let has_gaps = match task.target.shape() {
            Shape::Buffer(buffer) => {
                let (regions, span) = (buffer.regions, buffer.regions.span());
                let pixel_bits =
                    regions.iter().map(|region| region.row_bits() * u64::from(region.size.height));
                regions.iter().any(|region| !is_whole_words(&task.job.output, region))
                    || 8 * (span.end - span.start) > pixel_bits.sum()
            }
            Shape::Memory(_) | Shape::Texture(_) | Shape::Totals => false,
        };
        if has_gaps || !self.waiting.can_wait(gpu) && stays_on_device(&task.shapes()) {
            return None;
        }
        let options = Options { avoids_kernels: true, ..self.options };
        task.schedule(Some(&gpu.capabilities), options)
            .ok()
            .filter(|schedule| schedule.route != Route::Gpu)
    }

    /// Tells the compiler which pipelines the call has done without.
    pub fn report_missed(&mut self) {
        let gpu = self.gpu.filter(|gpu| gpu.capabilities.compiles_in_background());
        if let Some(gpu) = gpu.filter(|_| !self.missed.is_empty()) {
            gpu.compiler.missed(std::mem::take(&mut self.missed), self.options.checks_kernels());
        }
    }
}
