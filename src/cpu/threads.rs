//! Sharing the bands of an image among threads.
//!
//! The helpers are pixfer's own, since rayon's global pool may be busy with an application's long
//! jobs. Three rules keep them from making a conversion slower when the cores are busy:
//!
//! - A caller asks only helpers that are idle, so it never waits behind anyone else's work.
//! - When the caller runs out of bands it takes its request back. It never waits for a helper that
//!   has not started.
//! - The system can still suspend a helper in the middle of a band, for milliseconds. So an
//!   [`Account`] weighs such waits against the time that helpers save, and callers work alone while
//!   it is in debt.
//!
//! The second rule is why `scope_lock` lends the work: rayon's own scope would wait until each helper
//! has started. That crate erases a closure's lifetime, which is sound for these reasons. The erased
//! closure holds a count that `lock_scope` waits for, also while it unwinds, and gives that count up only
//! after its borrow. A leaked closure would make it wait for ever, and never dangle. The count is behind a
//! mutex, which the last holder unlocks as its final access. The closure must be `Sync`, and here its
//! argument and result are `()`, which borrow nothing.

use std::{
    panic::{AssertUnwindSafe, catch_unwind, resume_unwind},
    sync::{
        Arc, LazyLock, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    time::Duration,
};

use web_time::Instant;

/// The pool has as many threads as rayon would start. It is `None` on one core, and where threads
/// cannot be started.
static HELPERS: LazyLock<Option<Helpers>> = LazyLock::new(|| {
    let pool = rayon_core::ThreadPoolBuilder::new().thread_name(|n| format!("pixfer {n}")).build();
    pool.ok().filter(|pool| pool.current_num_threads() > 1).map(Helpers::new)
});

/// Does `work` on each item, on this thread and on as many helpers as can be kept busy.
///
/// The caller works too: it is awake already, and its cache is the warmest. A worker of any rayon
/// pool works alone, because its application is spreading the work over the cores already.
pub fn for_each<T>(items: impl ExactSizeIterator<Item = T> + Send, work: impl Fn(T) + Sync) {
    let is_shared = items.len() > 1 && rayon_core::current_thread_index().is_none();
    match is_shared.then(|| HELPERS.as_ref()).flatten() {
        Some(helpers) => helpers.for_each(items, work),
        None => items.for_each(work),
    }
}

struct Helpers {
    pool: rayon_core::ThreadPool,
    idle: Arc<AtomicUsize>,
    account: Mutex<Account>,
}

/// The work that a caller offers to helpers, until it takes the offer back.
type Offer = Mutex<Option<Arc<dyn Fn(()) + Send + Sync>>>;

impl Helpers {
    fn new(pool: rayon_core::ThreadPool) -> Self {
        let idle = Arc::new(pool.current_num_threads().into());
        Self { pool, idle, account: Mutex::default() }
    }

    fn for_each<T>(&self, items: impl ExactSizeIterator<Item = T> + Send, work: impl Fn(T) + Sync) {
        let (count, start) = (items.len(), Instant::now());
        if lock(&self.account).is_in_debt() {
            items.for_each(work);
            return lock(&self.account).worked_alone(start.elapsed());
        }
        let (items, panic) = (Mutex::new(items), Mutex::new(None));
        let next = || lock(&items).next();
        let drain = || {
            let drained = AssertUnwindSafe(|| std::iter::from_fn(next).map(&work).count());
            catch_unwind(drained).unwrap_or_else(|cause| {
                *lock(&panic) = Some(cause);
                0
            })
        };
        let help = |()| _ = drain();
        // This returns only once no helper has hold of `help`.
        let (own_count, own_time) = scope_lock::lock_scope(|scope| {
            let offer: Arc<Offer> = Arc::new(Mutex::new(Some(Arc::new(scope.fn_(&help)))));
            // The caller works too, so one helper fewer makes one thread for each core.
            self.make_offer(&offer, count.min(self.pool.current_num_threads()) - 1);
            let own_count = drain();
            lock(&offer).take();
            (own_count, start.elapsed())
        });
        if let Some(cause) = lock(&panic).take() {
            resume_unwind(cause);
        }
        // If the caller itself was suspended, its time says little about what an item takes.
        let gain = (count as f64 / own_count.max(1) as f64).min(Account::MOST_GAIN);
        lock(&self.account).shared(own_time.mul_f64(gain), start.elapsed());
    }

    fn make_offer(&self, offer: &Arc<Offer>, helpers_wanted: usize) {
        let hire = || self.idle.fetch_update(Relaxed, Relaxed, |idle| idle.checked_sub(1)).ok();
        for _ in std::iter::from_fn(hire).take(helpers_wanted) {
            let (offer, idle) = (Arc::clone(offer), Arc::clone(&self.idle));
            self.pool.spawn(move || {
                let help = lock(&offer).clone();
                if let Some(help) = help {
                    help(());
                }
                idle.fetch_add(1, Relaxed);
            });
        }
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The time that helpers have lately saved, less the time that was lost in waiting for them.
#[derive(Default)]
struct Account {
    seconds: f64,
}

impl Account {
    /// The most credit or debt that is kept. It is enough to ride out a brief stall of an idle
    /// machine, and little enough to notice soon when the machine gets busy.
    const MOST_SECONDS: f64 = 0.02;
    /// The most that a call is credited with having been sped up.
    const MOST_GAIN: f64 = 2.0;
    /// The share of its time that a call on one thread pays back. Trying the helpers again
    /// therefore costs a busy machine no more than this share.
    const REPAYMENT: f64 = 1.0 / 16.0;

    fn is_in_debt(&self) -> bool {
        self.seconds < 0.0
    }

    fn worked_alone(&mut self, time: Duration) {
        self.seconds += Self::REPAYMENT * time.as_secs_f64();
    }

    /// A call that would have taken about `alone` on one thread took `taken` with helpers.
    fn shared(&mut self, alone: Duration, taken: Duration) {
        let balance = self.seconds + alone.as_secs_f64() - taken.as_secs_f64();
        self.seconds = balance.clamp(-Self::MOST_SECONDS, Self::MOST_SECONDS);
    }
}

#[cfg(test)]
mod tests {
    use std::sync::{Barrier, mpsc};

    use super::*;

    fn two_helpers() -> Helpers {
        Helpers::new(rayon_core::ThreadPoolBuilder::new().num_threads(2).build().unwrap())
    }

    #[test]
    fn the_caller_does_not_wait_for_a_helper_that_has_not_started() {
        let (helpers, started) = (two_helpers(), Arc::new(Barrier::new(3)));
        let (gave_up, has_given_up) = mpsc::channel();
        let _releases = [(); 2].map(|()| {
            let ((release, released), started) = (mpsc::channel::<()>(), Arc::clone(&started));
            let gave_up = gave_up.clone();
            helpers.pool.spawn(move || {
                started.wait();
                _ = released.recv_timeout(Duration::from_secs(60));
                _ = gave_up.send(());
            });
            release
        });
        started.wait();
        let sum = AtomicUsize::new(0);
        helpers.for_each(1..10, |n| _ = sum.fetch_add(n, Relaxed));
        assert!(sum.into_inner() == 45 && has_given_up.try_recv().is_err());
    }

    #[test]
    fn a_helper_takes_items_and_its_panic_reaches_the_caller() {
        let (helpers, both_at_work) = (two_helpers(), Barrier::new(2));
        let work = |_| {
            both_at_work.wait();
            assert!(rayon_core::current_thread_index().is_none(), "from a helper");
        };
        let cause = catch_unwind(AssertUnwindSafe(|| helpers.for_each(0..2, work))).unwrap_err();
        assert_eq!(cause.downcast_ref(), Some(&"from a helper"));
    }

    #[test]
    fn helpers_that_keep_stalling_cost_a_small_share_of_the_time() {
        let (alone, stalled) = (Duration::from_micros(400), Duration::from_millis(4));
        let (mut account, mut total) = (Account::default(), Duration::ZERO);
        for _ in 0..10_000 {
            if account.is_in_debt() {
                account.worked_alone(alone);
                total += alone;
            } else {
                account.shared(alone, stalled);
                total += stalled;
            }
        }
        assert!(total < (10_000 * alone).mul_f64(1.1), "{total:?}");
    }

    #[test]
    fn one_stall_does_not_cost_an_idle_machine_its_helpers() {
        let (alone, mut account) = (Duration::from_micros(400), Account::default());
        (0..100).for_each(|_| account.shared(alone, alone / 2));
        account.shared(alone, Duration::from_millis(4));
        assert!(!account.is_in_debt());
    }
}
