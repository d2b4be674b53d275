//! Timing one contender: its turns, and the statistics of their samples.

use std::{
    collections::VecDeque,
    hint::black_box,
    time::{Duration, Instant},
};

use anyhow::Result;
use cpu_time::{ProcessTime, ThreadTime};
use pixfer::Report;

use super::{contender::Contender, frame::Frame, load::Load};

/// Contenders take turns, so that a slow spell of the machine falls on all of them.
pub const ROUNDS: usize = 5;

/// How long to keep sampling.
#[derive(Clone, Copy)]
pub struct Budget {
    pub time: Duration,
    pub samples: Option<usize>,
}

impl Budget {
    pub const ONE_FRAME: Self = Self { time: Duration::ZERO, samples: Some(1) };
    const MOST: usize = 2000 / ROUNDS;

    /// The share of the budget that one contender gets in one round. `None` if that is nothing.
    pub fn turn(self, round: usize) -> Option<Self> {
        let samples = self.samples.map(|samples| (samples + ROUNDS - 1 - round) / ROUNDS);
        (samples != Some(0)).then_some(Self { time: self.time / ROUNDS as u32, samples })
    }

    fn wants_more(self, taken: usize, start: Instant) -> bool {
        let by_time = taken == 0 || taken < Self::MOST && start.elapsed() < self.time;
        self.samples.map_or(by_time, |samples| taken < samples)
    }
}

/// The measurements of one frame.
pub struct Sample {
    /// The time from the start of the frame's rendering until its pixels are in place.
    pub latency: Duration,
    pub reports: Vec<Report>,
}

/// Consecutive frames of a steady stream.
pub struct Turn {
    pub samples: Vec<Sample>,
    elapsed: Duration,
    cpu: Duration,
    calling_thread: Duration,
}

impl Turn {
    pub fn take(
        contender: &mut Contender,
        frame: &mut Frame,
        load: Option<&Load>,
        budget: Budget,
    ) -> Result<Self> {
        let (mut flights, depth) = (VecDeque::new(), contender.frames_in_flight as usize);
        let mut next_sample = || -> Result<Sample> {
            loop {
                flights.push_back(contender.begin(frame, load)?);
                if let Some(oldest) =
                    (flights.len() == depth).then(|| flights.pop_front()).flatten()
                {
                    let (start, reports) = (oldest.start, contender.end(frame, oldest)?);
                    return Ok(Sample { latency: start.elapsed(), reports });
                }
            }
        };
        // The first frames find the queue empty, and the caches full of someone else's data.
        (0..depth).try_for_each(|_| next_sample().map(drop))?;
        let (start, cpu, calling_thread) =
            (Instant::now(), ProcessTime::try_now()?, ThreadTime::try_now()?);
        let mut samples = Vec::new();
        while budget.wants_more(samples.len(), start) {
            samples.push(next_sample()?);
        }
        let (elapsed, cpu, calling_thread) =
            (start.elapsed(), cpu.try_elapsed()?, calling_thread.try_elapsed()?);
        flights.into_iter().try_for_each(|flight| contender.end(frame, flight).map(drop))?;
        Ok(Self { samples, elapsed, cpu, calling_thread })
    }
}

/// All turns of one contender.
#[derive(Default)]
pub struct Turns(pub Vec<Turn>);

impl Turns {
    pub fn samples(&self) -> impl Iterator<Item = &Sample> {
        self.0.iter().flat_map(|turn| &turn.samples)
    }

    pub fn latency_ms(&self, fraction: f64) -> f64 {
        quantile(self.samples().map(|sample| sample.latency), fraction).unwrap_or(0.0)
    }

    pub fn frames_per_second(&self) -> f64 {
        1e3 / self.ms_a_frame(|turn| turn.elapsed)
    }

    /// The CPU time that a frame takes: first on all threads, and then on the calling thread alone.
    pub fn cpu_ms(&self) -> [f64; 2] {
        [self.ms_a_frame(|turn| turn.cpu), self.ms_a_frame(|turn| turn.calling_thread)]
    }

    fn ms_a_frame(&self, time: fn(&Turn) -> Duration) -> f64 {
        1e3 * self.0.iter().map(time).sum::<Duration>().as_secs_f64()
            / self.samples().count() as f64
    }

    /// How far the turns disagree, in their medians or in their frame rates.
    pub fn noise(&self) -> f64 {
        let medians = self
            .0
            .iter()
            .filter_map(|turn| quantile(turn.samples.iter().map(|sample| sample.latency), 0.5));
        let periods =
            self.0.iter().map(|turn| turn.elapsed.as_secs_f64() / turn.samples.len() as f64);
        spread(medians.collect()).max(spread(periods.collect()))
    }
}

/// Half the range of the values, as a share of their median.
fn spread(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    match values[..] {
        [least, .., most] if least > 0.0 => (most - least) / 2.0 / values[values.len() / 2],
        _ => 0.0,
    }
}

/// The time below which this fraction of the samples lie, in milliseconds.
pub fn quantile(times: impl IntoIterator<Item = Duration>, fraction: f64) -> Option<f64> {
    let mut times: Vec<_> = times.into_iter().collect();
    times.sort_unstable();
    let rank = (times.len() as f64 * fraction).ceil() as usize;
    Some(times.get(rank.max(1) - 1)?.as_nanos() as f64 / 1e6)
}

/// The time that every core takes for a fixed piece of work. Between two runs on one machine, it shows how
/// much of that machine was busy with something else.
#[expect(clippy::disallowed_methods, reason = "these threads use no device")]
pub fn time_the_machine() -> Duration {
    // This is several of a scheduler's time slices, so a thread that has to share its core shows it.
    const STEPS: u64 = 1 << 24;
    let work = || (0..STEPS).fold(1_u64, |number, step| (number ^ step).wrapping_mul(number | 3));
    let (start, cores) =
        (Instant::now(), std::thread::available_parallelism().map_or(1, usize::from));
    std::thread::scope(|scope| {
        (1..cores).for_each(|_| {
            drop(std::thread::Builder::new().spawn_scoped(scope, || black_box(work())))
        });
        black_box(work());
    });
    start.elapsed()
}
