//! Compiling and checking kernels behind the application's back, for transfers that repeat.
//!
//! A compile takes from a tenth of a second to many seconds, and the CPU converts a frame in
//! milliseconds. So `auto` does without a kernel that is not there, and reports here that it would
//! have liked it. The second such report starts the compile. A one-off transfer compiles nothing.

use std::{
    collections::{HashMap, VecDeque},
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

#[cfg(not(target_family = "wasm"))]
use super::helper::{Helper, Rest};
use super::{
    Specimen,
    check::{Check, Checks},
    pipelines::{Cache, PipelineKey},
};
use crate::pixel::{Error, Result};

pub struct Compiler {
    #[cfg(not(target_family = "wasm"))]
    helper: Arc<Helper>,
    shared: Arc<Shared>,
}

struct Shared {
    pipelines: Arc<Cache>,
    checks: Arc<Checks>,
    wishes: Mutex<Wishes>,
}

#[derive(Default)]
struct Wishes {
    misses: HashMap<PipelineKey, Misses>,
    /// The kernels to compile. The first stays in the queue while it is being compiled.
    queue: VecDeque<Wish>,
}

#[derive(Clone)]
struct Wish {
    specimen: Specimen,
    needs_check: bool,
}

/// How often calls have done without a kernel.
#[derive(Default)]
struct Misses {
    /// The misses since the latest attempt to compile that failed.
    count: u32,
    failed_attempts: u32,
}

impl Misses {
    /// Each failure doubles the number of misses before the next attempt, so one that never ends
    /// costs little.
    fn is_due(&self) -> bool {
        self.count >= 2 << self.failed_attempts.min(12)
    }
}

impl Wishes {
    /// Only a sweep over formats misses this many kernels, and a sweep never asks for one twice.
    const MOST_REMEMBERED: usize = 512;
}

#[cfg_attr(
    target_family = "wasm",
    allow(clippy::arc_with_non_send_sync, reason = "wgpu has a feature that makes it Send")
)]
impl Compiler {
    pub(super) fn new(pipelines: &Arc<Cache>, checks: &Arc<Checks>) -> Self {
        let (pipelines, checks) = (Arc::clone(pipelines), Arc::clone(checks));
        Self {
            #[cfg(not(target_family = "wasm"))]
            helper: Helper::new("pixfer compiler"),
            shared: Arc::new(Shared { pipelines, checks, wishes: Mutex::default() }),
        }
    }

    /// Notes that one call has done without these kernels. No two may be the same.
    pub fn missed(&self, kernels: Vec<Specimen>, needs_check: bool) {
        let mut wishes = self.shared.lock();
        if wishes.misses.len() >= Wishes::MOST_REMEMBERED {
            wishes.misses.clear();
        }
        for specimen in kernels {
            let misses = wishes.misses.entry(specimen.key.clone()).or_default();
            misses.count = misses.count.saturating_add(1);
            if misses.is_due() && wishes.queue.iter().all(|wish| wish.specimen.key != specimen.key)
            {
                wishes.queue.push_back(Wish { specimen, needs_check });
            }
        }
        let has_work = !wishes.queue.is_empty();
        drop(wishes);
        if has_work {
            self.start();
        }
    }

    /// Pipelines that are being compiled or checked, or wait their turn.
    pub(super) fn waiting(&self) -> u64 {
        self.shared.lock().queue.len() as u64
    }

    #[cfg(not(target_family = "wasm"))]
    fn start(&self) {
        let shared = Arc::clone(&self.shared);
        let step = move || if shared.grant_next() { Rest::None } else { Rest::UntilWoken };
        if let Err(error) = self.helper.wake(step) {
            log::debug!("the transfer stays on the CPU, and the next call tries again: {error}");
        }
    }

    /// A browser compiles in a process of its own, and returns at once.
    #[cfg(target_family = "wasm")]
    fn start(&self) {
        while self.shared.grant_next() {}
    }
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, Wishes> {
        self.wishes.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Compiles the next kernel that is wished for, and returns whether there was one.
    fn grant_next(&self) -> bool {
        let Some(wish) = self.lock().queue.front().cloned() else { return false };
        // A check polls the device, which runs the application's callbacks too.
        let outcome = catch_unwind(AssertUnwindSafe(|| self.grant(&wish)))
            .unwrap_or_else(|_| Err(Error::Kernel("its check was interrupted by a panic".into())));
        let key = &wish.specimen.key;
        // A failed check and a failed compile are not tried again. Both have been logged, and the next
        // transfer reports them.
        let is_final = matches!(outcome, Err(Error::WrongKernel { .. }))
            || matches!(self.pipelines.outcome(key), Some(Err(_)));

        let mut wishes = self.lock();
        wishes.queue.pop_front();
        if let Some(error) = outcome.err().filter(|_| !is_final) {
            let misses = wishes.misses.entry(key.clone()).or_default();
            *misses = Misses { count: 0, failed_attempts: misses.failed_attempts + 1 };
            drop(wishes);
            log::warn!("the kernel \"{}\" will be tried again later: {error}", key.label());
        }
        true
    }

    fn grant(&self, Wish { specimen, needs_check }: &Wish) -> Result<()> {
        if !needs_check {
            return self.pipelines.compile(&specimen.key);
        }
        let check = self.checks.begin(specimen)?;
        if Check::IS_FINISHED_IN_BACKGROUND {
            return check.finish();
        }
        // The next call that misses the kernel submits the check, and a later one has it judged here.
        check.judge().unwrap_or(Ok(()))
    }
}
