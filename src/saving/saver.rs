//! Threads that encode and write files, so that a frame loop need not.

use std::{
    collections::VecDeque,
    fmt,
    num::NonZero,
    path::PathBuf,
    sync::{
        Arc, Mutex, PoisonError,
        mpsc::{Receiver, Sender, channel},
    },
    thread::{self, JoinHandle},
};

use super::Save;
use crate::pixel::{Error, Result};

/// Saves pictures and [`Grid`](crate::Grid)s on threads of its own.
///
/// At most twice as many files as it has threads are unfinished at any time. Beyond that,
/// [`save`](Self::save) waits, so memory stays flat when the disk or the encoders cannot keep up. Each file
/// appears whole or not at all, and files of one name are written in order.
///
/// ```no_run
/// use pixfer::{Engine, Saver, Screenshot, wgpu};
///
/// # fn run(engine: &Engine, frames: &[wgpu::Texture]) -> pixfer::Result<()> {
/// let mut saver = Saver::new();
/// for (number, frame) in frames.iter().enumerate() {
///     saver.save(engine.fetch(frame, &Screenshot::new())?, format!("frames/{number:04}.png"))?;
/// }
/// saver.finish()?;
/// # Ok(()) }
/// ```
///
/// Dropping it waits for the files too, but can only log an error.
pub struct Saver {
    /// The saver's threads end when this sender is dropped.
    jobs: Option<Sender<Job>>,
    queue: Arc<Mutex<Receiver<Job>>>,
    threads: Vec<JoinHandle<()>>,
    most_threads: usize,
    /// The files whose outcomes have not been looked at, oldest first. The lock only makes this `Sync`.
    unfinished: Mutex<VecDeque<(PathBuf, Receiver<Result<()>>)>>,
}

struct Job {
    result: Box<dyn Save>,
    path: PathBuf,
    outcome: Sender<Result<()>>,
}

impl Default for Saver {
    fn default() -> Self {
        Self::new()
    }
}

impl Saver {
    /// A saver with a thread for each core, and at most 16.
    pub fn new() -> Self {
        Self::with_threads(thread::available_parallelism().map_or(1, NonZero::get).min(16))
    }

    /// A saver with this many threads, and at least one. They start as they are needed.
    pub fn with_threads(threads: usize) -> Self {
        let (jobs, queue) = channel();
        Self {
            jobs: Some(jobs),
            queue: Arc::new(queue.into()),
            threads: Vec::new(),
            most_threads: threads.max(1),
            unfinished: Mutex::default(),
        }
    }

    /// Has `result` saved as [`Save::save_whole`] does it.
    ///
    /// # Errors
    /// [`Error::File`] for an earlier file that could not be saved. This one is taken even so.
    pub fn save(&mut self, result: impl Save, path: impl Into<PathBuf>) -> Result<()> {
        let path = path.into();
        self.add_thread();
        if self.threads.is_empty() {
            return result.save_whole(&path);
        }
        let allowed = self.most_threads.saturating_mul(2) - 1;
        let unfinished = self.unfinished();
        let namesake = unfinished.iter().rposition(|(earlier, _)| *earlier == path);
        let due =
            namesake.map_or(0, |place| place + 1).max(unfinished.len().saturating_sub(allowed));
        let earlier = self.wait_for(due);
        let (outcome, receiver) = channel();
        self.unfinished().push_back((path.clone(), receiver));
        // Sending cannot fail, since the saver itself holds the other end.
        let _ = self
            .jobs
            .as_ref()
            .map(|jobs| jobs.send(Job { result: Box::new(result), path, outcome }));
        earlier
    }

    /// Waits until every file is written.
    ///
    /// # Errors
    /// [`Error::File`] for the first that failed and has not been reported. Later failures are logged.
    pub fn finish(mut self) -> Result<()> {
        self.wait_for(usize::MAX)
    }

    fn unfinished(&mut self) -> &mut VecDeque<(PathBuf, Receiver<Result<()>>)> {
        self.unfinished.get_mut().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits for the oldest `count` files.
    fn wait_for(&mut self, count: usize) -> Result<()> {
        let unfinished = self.unfinished();
        let mut first = Ok(());
        for (path, outcome) in unfinished.drain(..count.min(unfinished.len())) {
            match outcome.recv().unwrap_or_else(|_| Err(Error::file(path, "its encoder panicked")))
            {
                Err(error) if first.is_err() => log::error!("{error}"),
                outcome => first = first.and(outcome),
            }
        }
        first
    }

    fn add_thread(&mut self) {
        if self.threads.len() < self.most_threads {
            let queue = Arc::clone(&self.queue);
            let thread =
                thread::Builder::new().name("pixfer saver".into()).spawn(move || work(&queue));
            self.threads.extend(thread.ok());
        }
    }
}

fn work(queue: &Mutex<Receiver<Job>>) {
    let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).recv();
    while let Ok(Job { result, path, outcome }) = next() {
        // After a panic the outcome is dropped unsent, and the thread goes on with the next file.
        let save = std::panic::AssertUnwindSafe(move || outcome.send(result.save_whole(&path)));
        let _ = std::panic::catch_unwind(save);
    }
}

impl Drop for Saver {
    fn drop(&mut self) {
        self.wait_for(usize::MAX).unwrap_or_else(|error| log::error!("{error}"));
        self.jobs = None;
        self.threads.drain(..).for_each(|thread| drop(thread.join()));
    }
}

impl fmt::Debug for Saver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Saver").field("threads", &self.most_threads).finish_non_exhaustive()
    }
}
