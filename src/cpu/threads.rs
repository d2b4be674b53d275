//! Sharing the bands of an image among threads.

use std::sync::{Mutex, PoisonError};

/// Does `work` on each item, on this thread and on as many of rayon's as can be kept busy.
///
/// The caller works too: it is awake already, and its cache is the warmest.
pub fn for_each<T>(items: impl ExactSizeIterator<Item = T> + Send, work: impl Fn(T) + Sync) {
    if items.len() < 2 || rayon::current_num_threads() < 2 {
        return items.for_each(work);
    }
    let helpers = rayon::current_num_threads().min(items.len() - 1);
    let items = Mutex::new(items);
    let next = || items.lock().unwrap_or_else(PoisonError::into_inner).next();
    let drain = || std::iter::from_fn(next).for_each(&work);
    rayon::in_place_scope(|scope| {
        (0..helpers).for_each(|_| scope.spawn(|_| drain()));
        drain();
    });
}
