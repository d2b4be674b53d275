//! Sharing the bands of an image among threads.
//!
//! The helpers are pixfer's own, since rayon's global pool may be busy with an application's long
//! jobs. A caller hires only helpers that are idle, so it never waits behind anyone else's work.

use std::sync::{
    LazyLock, Mutex, PoisonError,
    atomic::{AtomicUsize, Ordering::Relaxed},
};

struct Helpers {
    pool: rayon::ThreadPool,
    idle: AtomicUsize,
}

/// As many as rayon would start. `None` on one core, and where threads cannot be started.
static HELPERS: LazyLock<Option<Helpers>> = LazyLock::new(|| {
    let pool =
        rayon::ThreadPoolBuilder::new().thread_name(|n| format!("pixfer {n}")).build().ok()?;
    let count = pool.current_num_threads();
    (count > 1).then(|| Helpers { pool, idle: count.into() })
});

/// Gives a helper back when its work ends, even by a panic.
struct Hired<'a>(&'a AtomicUsize);

impl Drop for Hired<'_> {
    fn drop(&mut self) {
        self.0.fetch_add(1, Relaxed);
    }
}

/// Does `work` on each item, on this thread and on as many helpers as can be kept busy.
///
/// The caller works too: it is awake already, and its cache is the warmest. If it is a worker of
/// any rayon pool it works alone, because rayon would hand it other jobs while it waited.
pub fn for_each<T>(items: impl ExactSizeIterator<Item = T> + Send, work: impl Fn(T) + Sync) {
    let wanted = items.len().saturating_sub(1);
    let is_shared = wanted > 0 && rayon::current_thread_index().is_none();
    let Some(Helpers { pool, idle }) = is_shared.then(|| HELPERS.as_ref()).flatten() else {
        return items.for_each(work);
    };
    let hire = || {
        let was_idle = idle.fetch_update(Relaxed, Relaxed, |idle| idle.checked_sub(1)).is_ok();
        was_idle.then(|| Hired(idle))
    };
    let items = Mutex::new(items);
    let next = || items.lock().unwrap_or_else(PoisonError::into_inner).next();
    let drain = &|| std::iter::from_fn(next).for_each(&work);
    pool.in_place_scope(|scope| {
        for helper in std::iter::from_fn(hire).take(wanted) {
            scope.spawn(move |_| {
                let _helper = helper;
                drain();
            });
        }
        drain();
    });
}
