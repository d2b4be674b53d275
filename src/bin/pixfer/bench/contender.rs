//! The ways to transfer a frame, behind one pair of calls. pixfer, the hand-written code and the floor
//! all get the same render load and the same number of frames in flight.

use std::time::Instant;

use anyhow::{Context, Result};
use pixfer::{Engine, Report, wgpu};

use super::{floor::Floor, frame::Frame, handwritten::Handwritten, load::Load, scene::Collect};

pub struct Contender {
    engine: Engine,
    method: Method,
    pub frames_in_flight: u32,
    /// The place in the ring of buffers that the next frame takes.
    next_slot: usize,
}

/// The two yardsticks have a ring of buffers: for each frame in flight, one for each scene.
enum Method {
    Pixfer,
    ByHand(Vec<Vec<Handwritten>>),
    Floor(Vec<Vec<Floor>>),
}

/// A frame that has been begun.
pub struct Flight {
    pub start: Instant,
    rest: Rest,
}

/// What is left to do for a frame that is in flight.
enum Rest {
    Nothing(Vec<Report>),
    Tickets(Vec<Collect>),
    Ring { slot: usize, submission: Option<wgpu::SubmissionIndex> },
}

impl Contender {
    pub fn pixfer(engine: &Engine, frames_in_flight: u32) -> Self {
        Self { engine: engine.clone(), method: Method::Pixfer, frames_in_flight, next_slot: 0 }
    }

    /// `None` unless there is hand-written code for every part of the frame.
    pub fn by_hand(engine: &Engine, frame: &Frame, frames_in_flight: u32) -> Option<Self> {
        let slot = |_| frame.scenes.iter().map(|scene| Handwritten::new(engine, scene)).collect();
        let ring = (0..frames_in_flight).map(slot).collect::<Option<_>>()?;
        Some(Self { method: Method::ByHand(ring), ..Self::pixfer(engine, frames_in_flight) })
    }

    /// `None` unless every part of the frame has a floor.
    pub fn floor(engine: &Engine, frame: &Frame, frames_in_flight: u32) -> Option<Self> {
        let slot = |_| frame.scenes.iter().map(|scene| Floor::new(engine, scene)).collect();
        let ring = (0..frames_in_flight).map(slot).collect::<Option<_>>()?;
        Some(Self { method: Method::Floor(ring), ..Self::pixfer(engine, frames_in_flight) })
    }

    /// Renders a frame and starts its transfer. One texture with one frame in flight takes a blocking
    /// call, and anything more takes one encoder for the whole frame.
    pub fn begin(&mut self, frame: &mut Frame, load: Option<&Load>) -> Result<Flight> {
        let start = Instant::now();
        if frame.can_be_recorded() && (self.frames_in_flight > 1 || frame.scenes.len() > 1) {
            return Ok(Flight { start, rest: self.record(frame, load)? });
        }
        if let Some(load) = load {
            submit(&self.engine, |encoder| {
                load.record(encoder);
                Ok(())
            })?;
        }
        let mut reports = Vec::new();
        for (n, scene) in frame.scenes.iter_mut().enumerate() {
            match &mut self.method {
                Method::Pixfer => reports.extend(scene.run(&self.engine)?),
                Method::ByHand(ring) => ring[0][n].run(&mut scene.memory)?,
                Method::Floor(ring) => ring[0][n].run(&mut scene.memory)?,
            }
        }
        Ok(Flight { start, rest: Rest::Nothing(reports) })
    }

    fn record(&mut self, frame: &Frame, load: Option<&Load>) -> Result<Rest> {
        let (slot, mut tickets) = (self.next_slot, Vec::new());
        self.next_slot = (slot + 1) % self.frames_in_flight as usize;
        let submission = submit(&self.engine, |encoder| {
            load.inspect(|load| load.record(encoder));
            match &self.method {
                Method::Pixfer => {
                    let each = frame.scenes.iter().map(|scene| scene.record(&self.engine, encoder));
                    tickets = each.collect::<Result<_>>()?;
                }
                Method::ByHand(ring) => {
                    ring[slot].iter().for_each(|code| code.staging.record(encoder))
                }
                Method::Floor(ring) => {
                    let aspects = ring[slot].iter().flat_map(|floor| &floor.aspects);
                    aspects.for_each(|staging| staging.record(encoder));
                }
            }
            Ok(())
        })?;
        Ok(match self.method {
            Method::Pixfer => Rest::Tickets(tickets),
            Method::ByHand(_) | Method::Floor(_) => Rest::Ring { slot, submission },
        })
    }

    /// Waits for a frame, and puts its results in the caller's memory. It gives pixfer's reports.
    pub fn end(&mut self, frame: &mut Frame, flight: Flight) -> Result<Vec<Report>> {
        let memories = frame.scenes.iter_mut().map(|scene| &mut scene.memory);
        match flight.rest {
            Rest::Nothing(reports) => Ok(reports),
            Rest::Tickets(tickets) => tickets
                .into_iter()
                .zip(memories)
                .filter_map(|(collect, memory)| collect(memory).transpose())
                .collect(),
            Rest::Ring { slot, submission } => {
                let wait = wgpu::PollType::Wait { submission_index: submission, timeout: None };
                self.engine.device().context(NO_DEVICE)?.poll(wait)?;
                for (n, memory) in memories.enumerate() {
                    match &mut self.method {
                        Method::ByHand(ring) => ring[slot][n].take(memory)?,
                        Method::Floor(ring) => ring[slot][n].take(memory)?,
                        Method::Pixfer => {}
                    }
                }
                Ok(Vec::new())
            }
        }
    }
}

const NO_DEVICE: &str = "frames in flight need a device";

fn submit(
    engine: &Engine,
    record: impl FnOnce(&mut wgpu::CommandEncoder) -> Result<()>,
) -> Result<Option<wgpu::SubmissionIndex>> {
    let (device, queue) = engine.device().zip(engine.queue()).context(NO_DEVICE)?;
    let mut encoder = device.create_command_encoder(&Default::default());
    record(&mut encoder)?;
    Ok(queue.submit([encoder.finish()]))
}
