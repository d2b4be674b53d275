//! The thread that writes a video's frames, so that the frame loop never waits for a disk or an
//! encoder that keeps up. On the `cpu` route, frames are converted on this thread too.

use std::{
    io,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{
        Mutex, PoisonError,
        mpsc::{Receiver, Sender, channel},
    },
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

use super::output::Output;
use crate::{
    Readback, YuvReadback,
    pixel::{Error, Result},
};

/// A frame that has arrived from the device. It holds its staging.
pub(super) enum Frame {
    Yuv(YuvReadback),
    Picture(Readback),
}

/// One piece of the writer's work.
pub(super) struct Delivery {
    /// How often the frame before is repeated first. If there is none, this frame is.
    pub repeats: u64,
    pub frame: Option<Frame>,
}

pub(super) struct Writer {
    deliveries: Sender<Delivery>,
    /// A message for each delivery that has been written. The lock only makes it `Sync`.
    written: Mutex<Receiver<()>>,
    backlog: usize,
    /// The thread ends early only if writing fails.
    thread: JoinHandle<Result<Output>>,
}

impl Writer {
    pub fn start(output: Output) -> Result<Self> {
        let ((deliveries, arrivals), (report, written), (hand_over, handed)) =
            (channel(), channel(), channel());
        let thread = thread::Builder::new().name("pixfer video".into()).spawn(move || {
            let mut output: Output = handed.recv().map_err(|_| NO_THREAD)?;
            // Even a bug in an encoder must leave the frames so far in a file that can be played.
            let written =
                catch_unwind(AssertUnwindSafe(|| write_all(&mut output, &arrivals, &report)));
            match written.unwrap_or_else(|_| Err(io::Error::other("its writer panicked"))) {
                Ok(()) => Ok(output),
                Err(cause) => Err(output.give_up(cause)),
            }
        });
        let Ok(thread) = thread else { return output.discard().and(Err(NO_THREAD)) };
        let _ = hand_over.send(output);
        Ok(Self { deliveries, written: written.into(), backlog: 0, thread })
    }

    /// After a failure the delivery goes nowhere, and [`Self::stop`] tells why.
    pub fn send(&mut self, delivery: Delivery) {
        self.backlog += usize::from(self.deliveries.send(delivery).is_ok());
    }

    /// How many deliveries it has yet to write.
    pub fn backlog(&mut self) -> usize {
        let written = self.written.get_mut().unwrap_or_else(PoisonError::into_inner);
        self.backlog -= written.try_iter().count();
        self.backlog
    }

    /// Waits until it has at most so many deliveries left to write, has failed, or `patience` is over.
    /// Returns whether it has caught up.
    pub fn catch_up(&mut self, backlog: usize, patience: Duration) -> bool {
        let (written, start) =
            (self.written.get_mut().unwrap_or_else(PoisonError::into_inner), Instant::now());
        while self.backlog > backlog
            && written.recv_timeout(patience.saturating_sub(start.elapsed())).is_ok()
        {
            self.backlog -= 1;
        }
        self.backlog <= backlog
    }

    pub fn has_failed(&self) -> bool {
        self.thread.is_finished()
    }

    /// Waits until every frame is written. The file has yet to be finished.
    pub fn stop(self) -> Result<Output> {
        drop(self.deliveries);
        self.thread.join().unwrap_or(Err(NO_THREAD))
    }
}

const NO_THREAD: Error = Error::Unsupported("a video needs a thread, and none could be run");

fn write_all(
    output: &mut Output,
    deliveries: &Receiver<Delivery>,
    report: &Sender<()>,
) -> io::Result<()> {
    // The latest frame is copied, so that repeating it holds no staging.
    let mut latest = Vec::new();
    for Delivery { mut repeats, frame } in deliveries {
        if !latest.is_empty() && repeats > 0 {
            output.write(&latest, std::mem::take(&mut repeats))?;
        }
        if let Some(frame) = frame {
            match &frame {
                Frame::Yuv(frame) => frame.bytes().clone_into(&mut latest),
                Frame::Picture(frame) => frame.bytes().clone_into(&mut latest),
            }
            drop(frame);
            output.write(&latest, repeats + 1)?;
        }
        let _ = report.send(());
    }
    Ok(())
}
