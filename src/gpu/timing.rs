//! Timing kernels with timestamp queries.
//!
//! Metal sets the rules here. It loses the device if more than 32 query sets exist, so an engine has
//! a few and reuses them. And a timestamp that is resolved in the submission that takes it is mostly
//! zero there, so they are resolved only once that has run.

use std::{
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use super::{Download, Gpu, Recorder, commands::Transfer, pool::Role};
use crate::pixel::Result;

/// The calls that can be timed at once. The other sets are left to the application.
const MOST_SETS: usize = 8;
/// The timestamps in one query set. Each pass of a call takes two.
const QUERIES: u32 = 2048;

/// The query sets of an engine.
#[derive(Clone, Default)]
pub(super) struct QuerySets(Arc<Mutex<Stock>>);

#[derive(Default)]
struct Stock {
    /// The query sets that are not in use, each with the latest timestamp that it has given.
    idle: Vec<(wgpu::QuerySet, u64)>,
    created: usize,
}

impl QuerySets {
    fn lock(&self) -> MutexGuard<'_, Stock> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Times the kernels of one call.
pub struct Stopwatch {
    set: wgpu::QuerySet,
    /// No new timestamp can be earlier than this.
    latest: u64,
    /// The queries that passes have asked for, which may be more than there are.
    wanted: u32,
    home: QuerySets,
}

impl Drop for Stopwatch {
    fn drop(&mut self) {
        self.home.lock().idle.push((self.set.clone(), self.latest));
    }
}

impl Gpu {
    /// `None` if other calls are using all of the query sets.
    pub fn stopwatch(&self) -> Result<Option<Stopwatch>> {
        let mut stock = self.query_sets.lock();
        if stock.idle.is_empty() && stock.created < MOST_SETS {
            let (label, ty) = (Some("pixfer kernel timing"), wgpu::QueryType::Timestamp);
            let descriptor = wgpu::QuerySetDescriptor { label, ty, count: QUERIES };
            stock.idle.push((self.guarded(|| Ok(self.device.create_query_set(&descriptor)))?, 0));
            stock.created += 1;
        }
        let home = self.query_sets.clone();
        Ok(stock.idle.pop().map(|(set, latest)| Stopwatch { set, latest, wanted: 0, home }))
    }
}

impl Stopwatch {
    /// The set and the first of two queries, for the start and end of another pass.
    pub(super) fn next_pass(&mut self) -> Option<(wgpu::QuerySet, u32)> {
        self.wanted = self.wanted.saturating_add(2);
        (self.wanted <= QUERIES).then(|| (self.set.clone(), self.wanted - 2))
    }

    pub fn has_timed_a_pass(&self) -> bool {
        self.wanted > 0
    }

    /// Fetches its timestamps. Every pass that it has timed must have run.
    pub fn resolve(&self, recorder: &mut Recorder) -> Download {
        let count = self.wanted.min(QUERIES);
        let bytes = u64::from(count * wgpu::QUERY_SIZE);
        let resolved = recorder.take(Role::Timestamps, bytes);
        let (from, to) = (self.set.clone(), resolved.clone());
        recorder.transfer(Transfer::ResolveTimestamps { from, count, to });
        let download = recorder.download(&resolved, 0..bytes);
        recorder.recycle(resolved);
        download
    }

    /// The time of all its passes, unless the `stamps` make no sense for a call that took `elapsed`.
    pub fn total(mut self, gpu: &Gpu, stamps: &[u8], elapsed: Duration) -> Option<Duration> {
        let passes: Vec<[u64; 2]> = bytemuck::pod_collect_to_vec(stamps);
        let earlier = self.latest;
        self.latest = passes.as_flattened().iter().copied().max().unwrap_or(earlier);
        let total = total_of(&passes, earlier, gpu.queue.get_timestamp_period(), elapsed);
        total.filter(|_| self.wanted <= QUERIES)
    }
}

/// `period` is in nanoseconds. A stamp that is not after `earlier` was never written.
fn total_of(passes: &[[u64; 2]], earlier: u64, period: f32, elapsed: Duration) -> Option<Duration> {
    let ticks = |&[start, end]: &[u64; 2]| {
        end.checked_sub(start).filter(|_| start > 0 && start >= earlier).map(|ticks| ticks as f64)
    };
    let nanoseconds = passes.iter().map(ticks).sum::<Option<f64>>()? * f64::from(period);
    // The two clocks differ a little, and a browser makes both coarse.
    let longest = 2 * elapsed + Duration::from_millis(1);
    Some(Duration::from_nanos(nanoseconds as u64)).filter(|&total| period > 0.0 && total <= longest)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stamps_that_make_no_sense_give_no_time() {
        let total = |passes: &[[u64; 2]]| total_of(passes, 50, 2.0, Duration::from_millis(1));
        assert_eq!(total(&[[100, 150], [160, 170]]), Some(Duration::from_nanos(120)));
        let (unwritten, half_written, backwards) = ([0, 0], [0, 170], [170, 160]);
        let (stale, longer_than_the_call) = ([30, 50], [160, 9_000_000]);
        for pass in [unwritten, half_written, [160, 0], backwards, stale, longer_than_the_call] {
            assert_eq!(total(&[[100, 150], pass]), None, "{pass:?}");
        }
        assert_eq!(total_of(&[[100, 150]], 0, 0.0, Duration::from_millis(1)), None);
    }
}
