//! The first submissions of a call, which decide at what moment it sees its sources; see [`moment`].

use std::sync::Arc;

use super::Executor;
use crate::{
    gpu::{Check, Gpu},
    pixel::Result,
    run::{
        Waiting,
        moment::{self, Snapshots},
        record::Running,
        routing::Router,
        task::Scheduled,
    },
};

impl<'a> Executor<'a> {
    /// Tries a read with a submission for each tile; see [`moment`]. It returns whether the result is
    /// complete, and of one moment.
    pub(super) async fn stream(
        &mut self,
        tasks: &[Scheduled],
        output: &mut [&mut [u8]],
    ) -> Result<bool> {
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
    pub(super) async fn start(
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
}
