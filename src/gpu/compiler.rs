//! Compiling kernels behind the application's back, for transfers that repeat.
//!
//! A compile takes from a tenth of a second to many seconds, and the CPU converts a frame in
//! milliseconds. So `auto` does without a kernel that is not there, and reports here that it would
//! have liked it. The second such report starts the compile. A one-off transfer compiles nothing.

use std::{
    collections::{HashSet, VecDeque},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

#[cfg(not(target_family = "wasm"))]
use super::helper::{Helper, Rest};
use super::pipelines::{Cache, PipelineKey};

pub struct Compiler {
    #[cfg(not(target_family = "wasm"))]
    helper: Arc<Helper>,
    shared: Arc<Shared>,
}

struct Shared {
    pipelines: Arc<Cache>,
    wishes: Mutex<Wishes>,
}

#[derive(Default)]
struct Wishes {
    missed_once: HashSet<PipelineKey>,
    /// The first of these stays here while it is being compiled.
    queue: VecDeque<PipelineKey>,
}

impl Wishes {
    /// Only a sweep over formats gets this far, and it repeats nothing.
    const MOST_REMEMBERED: usize = 512;
}

#[cfg_attr(
    target_family = "wasm",
    allow(clippy::arc_with_non_send_sync, reason = "wgpu has a feature that makes it Send")
)]
impl Compiler {
    pub(super) fn new(pipelines: &Arc<Cache>) -> Self {
        let shared = Shared { pipelines: Arc::clone(pipelines), wishes: Mutex::default() };
        Self {
            #[cfg(not(target_family = "wasm"))]
            helper: Helper::new("pixfer compiler"),
            shared: Arc::new(shared),
        }
    }

    /// Notes that one call has done without these pipelines.
    pub fn missed(&self, pipelines: HashSet<PipelineKey>) {
        let mut wishes = self.shared.lock();
        if wishes.missed_once.len() >= Wishes::MOST_REMEMBERED {
            wishes.missed_once.clear();
        }
        for key in pipelines {
            if !wishes.missed_once.insert(key.clone()) && !wishes.queue.contains(&key) {
                wishes.queue.push_back(key);
            }
        }
        let has_work = !wishes.queue.is_empty();
        drop(wishes);
        if has_work {
            self.start();
        }
    }

    /// Pipelines that are being compiled, or wait their turn.
    pub(super) fn waiting(&self) -> u64 {
        self.shared.lock().queue.len() as u64
    }

    #[cfg(not(target_family = "wasm"))]
    fn start(&self) {
        let shared = Arc::clone(&self.shared);
        let step = move || if shared.compile_next() { Rest::None } else { Rest::UntilWoken };
        // Without a thread the transfer goes on as it did, and the next call tries again.
        let _ = self.helper.wake(step);
    }

    /// A browser compiles in a process of its own, and returns at once.
    #[cfg(target_family = "wasm")]
    fn start(&self) {
        while self.shared.compile_next() {}
    }
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, Wishes> {
        self.wishes.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Returns whether there was anything to compile.
    fn compile_next(&self) -> bool {
        let Some(key) = self.lock().queue.front().cloned() else { return false };
        // The cache keeps a failure, and the next transfer reports it.
        let _ = self.pipelines.compile(&key);
        self.lock().queue.pop_front();
        true
    }
}
