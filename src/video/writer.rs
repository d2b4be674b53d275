//! The thread that writes a video's frames, so that the frame loop never waits for a disk or an
//! encoder that keeps up. On the `cpu` route, frames are converted on this thread too.

use std::{
    panic::resume_unwind,
    sync::{
        Mutex, PoisonError,
        mpsc::{Receiver, Sender, channel},
    },
    thread::{self, JoinHandle},
};

use super::VideoFile;
use crate::{
    YuvReadback,
    pixel::{Error, Result},
};

pub(super) struct Writer {
    frames: Sender<YuvReadback>,
    /// A message for each frame that has been written. The lock only makes it `Sync`.
    written: Mutex<Receiver<()>>,
    backlog: usize,
    /// It ends early only if writing fails.
    thread: JoinHandle<Result<VideoFile>>,
}

impl Writer {
    pub fn start(mut file: VideoFile) -> Result<Self> {
        let ((frames, arrivals), (report, written)) = (channel::<YuvReadback>(), channel());
        let thread = thread::Builder::new().name("pixfer video".into()).spawn(move || {
            for frame in arrivals {
                file.write(frame.bytes())?;
                // Whoever waits for the report may be waiting for this frame's staging.
                drop(frame);
                let _ = report.send(());
            }
            Ok(file)
        });
        let thread = thread
            .map_err(|_| Error::Unsupported("a video needs a thread, and none could be started"))?;
        Ok(Self { frames, written: written.into(), backlog: 0, thread })
    }

    /// After a failure the frame goes nowhere, and [`Self::stop`] tells why.
    pub fn send(&mut self, frame: YuvReadback) {
        self.backlog += usize::from(self.frames.send(frame).is_ok());
    }

    /// How many frames it has yet to write.
    pub fn backlog(&mut self) -> usize {
        let written = self.written.get_mut().unwrap_or_else(PoisonError::into_inner);
        self.backlog -= written.try_iter().count();
        self.backlog
    }

    /// Waits until it has at most so many frames left to write, or has failed.
    pub fn catch_up(&mut self, backlog: usize) {
        let written = self.written.get_mut().unwrap_or_else(PoisonError::into_inner);
        while self.backlog > backlog && written.recv().is_ok() {
            self.backlog -= 1;
        }
    }

    pub fn has_failed(&self) -> bool {
        self.thread.is_finished()
    }

    /// Waits until every frame is written. The file has yet to be finished.
    pub fn stop(self) -> Result<VideoFile> {
        drop(self.frames);
        self.thread.join().unwrap_or_else(|panic| resume_unwind(panic))
    }
}
