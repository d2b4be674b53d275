//! All that a call waits for: room in the staging limit, the queue, and its own results.

use web_time::Instant;

use super::Executor;
use crate::{
    gpu::{Reservation, Signal},
    pixel::Result,
    schedule::HostTarget,
};

impl Executor<'_> {
    pub(super) fn can_wait(&self) -> bool {
        self.gpu.is_some_and(|gpu| self.waiting.can_wait(gpu))
    }

    /// Waits for room before an upload. The call does not wait for the upload itself, which holds
    /// its staging until it has run.
    pub(super) async fn make_room_for(
        &mut self,
        to: &HostTarget,
        bytes: u64,
    ) -> Result<Option<Reservation>> {
        self.make_room(if matches!(to, HostTarget::Texture(_)) { bytes } else { 0 }).await
    }

    /// Waits until `bytes` more fit the staging limit, whichever calls are holding the room. If
    /// only the application could free enough, the limit gives way.
    pub(super) async fn make_room(&mut self, bytes: u64) -> Result<Option<Reservation>> {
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
    pub(super) async fn let_queue_drain(&mut self, latest: Option<Signal>) -> Result<()> {
        let gpu = self.gpu()?;
        if !gpu.capabilities.submit_blocks {
            return Ok(());
        }
        self.wait(&latest.unwrap_or_else(|| gpu.caught_up())).await
    }

    pub(super) async fn wait(&mut self, signal: &Signal) -> Result<()> {
        let start = Instant::now();
        self.waiting.until(self.gpu()?, signal).await?;
        self.report.timing.wait += start.elapsed();
        Ok(())
    }
}
