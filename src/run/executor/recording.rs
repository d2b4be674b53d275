//! Calls that go into the application's encoder. All of their tiles are recorded at once.

use std::sync::Arc;

use super::Executor;
use crate::{
    gpu::{Check, Presumption, Recorder},
    pixel::Result,
    run::{
        Parcel, Report, Task,
        routing::{Router, kind_of_call},
        task::Scheduled,
    },
    schedule::Options,
};

/// What a recorded call leaves for its ticket.
pub struct Recorded {
    pub report: Report,
    pub parcels: Vec<Parcel>,
    /// The parcels count only if these checks pass.
    pub checks: Vec<Arc<Check>>,
}

impl Executor<'_> {
    /// Whether `tasks` can be scheduled as a recorded call. This compiles nothing.
    pub fn can_record(&self, tasks: &[Task]) -> bool {
        let options = Options { is_recorded: true, ..self.options };
        let router = Router::new(self.gpu.map(|gpu| &**gpu), options, self.waiting);
        tasks.iter().cloned().flat_map(Task::with_measuring).all(|task| router.best(task).is_ok())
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
}
