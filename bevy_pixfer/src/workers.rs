//! The threads that wait for captures, encode them and finish videos, so that no frame has to.

use std::{
    num::NonZero,
    sync::{
        Arc, Mutex, PoisonError,
        mpsc::{Receiver, Sender, channel},
    },
    thread::{self, JoinHandle},
};

use crate::outcomes::{Address, Outbox, Outcome};

type Job = Box<dyn FnOnce() + Send>;

/// Bevy's task pools will not do, since they drop their tasks when the app exits.
///
/// The queue needs no bound of its own. A capture that waits holds staging, which the engine limits.
pub(crate) struct Workers {
    /// The workers' threads end when this sender is dropped.
    jobs: Option<Sender<Job>>,
    queue: Arc<Mutex<Receiver<Job>>>,
    threads: Vec<JoinHandle<()>>,
    outbox: Outbox,
}

impl Workers {
    pub fn new(outbox: Outbox) -> Self {
        let (jobs, queue) = channel();
        Self { jobs: Some(jobs), queue: Arc::new(queue.into()), threads: Vec::new(), outbox }
    }

    pub fn report(&self, address: Address, outcome: Outcome) {
        self.outbox.post(address, outcome);
    }

    pub fn run(&mut self, address: Address, work: impl FnOnce() -> Outcome + Send + 'static) {
        let outbox = self.outbox.clone();
        let job: Job = Box::new(move || outbox.post(address, work()));
        let most_threads =
            thread::available_parallelism().map_or(2, NonZero::get).div_ceil(2).clamp(2, 8);
        if self.threads.len() < most_threads {
            let queue = Arc::clone(&self.queue);
            let next = move || queue.lock().unwrap_or_else(PoisonError::into_inner).recv().ok();
            let work = move || std::iter::from_fn(next).for_each(|job| job());
            self.threads.extend(thread::Builder::new().name("bevy_pixfer".into()).spawn(work).ok());
        }
        match self.jobs.as_ref().filter(|_| !self.threads.is_empty()) {
            Some(jobs) => drop(jobs.send(job)),
            None => job(),
        }
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        self.jobs = None;
        self.threads.drain(..).for_each(|thread| drop(thread.join()));
    }
}
