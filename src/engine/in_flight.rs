//! Keeping several frames' reads in flight, and taking their results in order.

use std::{collections::VecDeque, fmt};

use super::Ticket;
use crate::pixel::{Error, Result};

/// A queue of [`Ticket`]s that gives their results in the order of their frames.
///
/// Waiting for each frame's read stalls the GPU, and never waiting lets reads pile up without
/// bound. This queue waits only when it is full, and then only for its oldest read. Use it to feed
/// an encoder of your own; [`Video`](crate::video) has one built in. If a frame has several reads,
/// [join](Ticket::and) their tickets into one.
///
/// ```
/// use pixfer::{Engine, InFlight, Yuv, wgpu};
///
/// fn stream(engine: &Engine, frames: &[wgpu::Texture], mut encode: impl FnMut(&[u8]))
/// -> pixfer::Result<()> {
///     let (device, queue) = (engine.device().unwrap(), engine.queue().unwrap());
///     let mut in_flight = InFlight::new(3);
///     for frame in frames {
///         let mut encoder = device.create_command_encoder(&Default::default());
///         let ticket = engine.record_fetch(&mut encoder, frame, &Yuv::nv12())?;
///         queue.submit([encoder.finish()]);
///         if let Some(earlier) = in_flight.push(ticket)? {
///             encode(earlier.bytes());
///         }
///     }
///     while let Some(last) = in_flight.pop()? {
///         encode(last.bytes());
///     }
///     Ok(())
/// }
/// ```
///
/// A read that fails leaves the queue, so after an error the later ones can still be taken. A
/// browser cannot wait: there, check [`is_full`](Self::is_full) before recording a read, and take
/// results with [`try_pop`](Self::try_pop).
pub struct InFlight<T> {
    tickets: VecDeque<Ticket<T>>,
    capacity: usize,
}

impl<T> InFlight<T> {
    /// A queue that keeps up to this many reads in flight, and at least one. Three suit most
    /// programs.
    pub fn new(capacity: usize) -> Self {
        Self { tickets: VecDeque::new(), capacity: capacity.max(1) }
    }

    /// Adds a read, whose encoder need not have been submitted yet. If that makes one too many,
    /// this waits for the oldest and returns its result.
    ///
    /// It never waits for a read that has not been submitted. The queue grows instead. A read counts
    /// as submitted once `Queue::submit` has returned, on whichever thread.
    ///
    /// # Errors
    /// Those of the oldest read, as for [`Ticket::wait`]. The new one is in the queue even so.
    pub fn push(&mut self, ticket: Ticket<T>) -> Result<Option<T>> {
        self.tickets.push_back(ticket);
        match self.len() > self.capacity {
            true => self.take(Ticket::wait_if_submitted),
            false => Ok(None),
        }
    }

    /// The oldest result, if it has arrived. This does not block.
    ///
    /// # Errors
    /// Those of the oldest read, as for [`Ticket::try_wait`].
    pub fn try_pop(&mut self) -> Result<Option<T>> {
        self.take(Ticket::try_wait)
    }

    /// Waits for the oldest result. It is `None` only if the queue is empty.
    ///
    /// # Errors
    /// Those of the oldest read, as for [`Ticket::wait`], and [`Error::InvalidState`] if its
    /// encoder has not been submitted.
    pub fn pop(&mut self) -> Result<Option<T>> {
        let unsubmitted = Error::InvalidState("the read's encoder has not been submitted");
        self.take(|ticket| ticket.wait_if_submitted()?.ok_or(unsubmitted).map(Some))
    }

    /// Waits for every read, and gives their results in order. Call it after the last frame.
    ///
    /// # Errors
    /// As for [`Self::pop`]. The results before the one that failed are then lost, so use `pop` where
    /// each one counts.
    pub fn pop_all(&mut self) -> Result<Vec<T>> {
        std::iter::from_fn(|| self.pop().transpose()).collect()
    }

    /// [`Self::push`] for a caller that has made room already.
    #[cfg(not(target_family = "wasm"))]
    pub(crate) fn add(&mut self, ticket: Ticket<T>) {
        self.tickets.push_back(ticket);
    }

    /// [`Self::pop`], except that a read which has not been submitted stays, and gives `None`.
    #[cfg(not(target_family = "wasm"))]
    pub(crate) fn pop_if_submitted(&mut self) -> Result<Option<T>> {
        self.take(Ticket::wait_if_submitted)
    }

    /// Whether the application has dropped the oldest read's encoder, or has yet to submit it.
    #[cfg(not(target_family = "wasm"))]
    pub(crate) fn is_oldest_unsubmitted(&self) -> bool {
        self.tickets.front().is_some_and(Ticket::is_unsubmitted)
    }

    /// How many reads it holds.
    pub fn len(&self) -> usize {
        self.tickets.len()
    }

    /// Whether it holds none.
    pub fn is_empty(&self) -> bool {
        self.tickets.is_empty()
    }

    /// Whether the next [`push`](Self::push) may have to wait.
    pub fn is_full(&self) -> bool {
        self.len() >= self.capacity
    }

    fn take(&mut self, ask: impl FnOnce(&mut Ticket<T>) -> Result<Option<T>>) -> Result<Option<T>> {
        let result = self.tickets.front_mut().map_or(Ok(None), ask);
        if !matches!(result, Ok(None) | Err(Error::WouldBlock)) {
            self.tickets.pop_front();
        }
        result
    }
}

impl<T> fmt::Debug for InFlight<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("InFlight");
        fields.field("len", &self.len()).field("capacity", &self.capacity).finish()
    }
}
