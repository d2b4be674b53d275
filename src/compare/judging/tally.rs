//! Adds up what differs, band by band.

use std::cmp::Reverse;

use super::{
    Gauge, Judge, Pair,
    bound::Bound,
    pixel_set::{RUN, RunMask, set_bits},
    run::{Run, above_zero},
    strip::{INFINITY, Line, NAN},
};
use crate::{
    compare::rules::ChannelGroup, cpu::threads, pixel::Point, reference::tolerance::Tolerance,
};

/// One component that differs.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Difference {
    /// The column.
    pub x: u32,
    /// The row, counted from the top of the picture.
    pub y: u32,
    /// "red", "depth" and so on.
    pub channel: &'static str,
    /// The expected code, or for a float type the value.
    pub expected: f64,
    /// The actual code, or for a float type the value.
    pub actual: f64,
    /// Steps or ULPs between them; `None` if only one is NaN.
    pub distance: Option<u64>,
    /// Whether the type is a float, so that the distance is in ULPs.
    pub is_float: bool,
}

/// Orders differences by their size in value. Of two as large, the earlier pixel and channel wins.
type Rank = (f64, Reverse<(u32, u32, usize)>);

/// A selection of the components that differ: all of them, or those beyond one bound.
#[derive(Clone, Default)]
pub(super) struct Share {
    pub runs: Vec<RunMask>,
    /// For each of the judge's pairs, whether it has such a component.
    pub channels: [bool; 4],
    worst: Option<(Rank, Difference)>,
}

#[derive(Clone, Default)]
pub(super) struct Tally {
    pub differing: Share,
    /// For each bound, the pixels that are beyond it.
    pub beyond: Vec<Share>,
    /// The least allowances that would pass, and the pixels where only one side is NaN.
    pub passing: Tolerance,
    /// The sum of the squared differences, where 1 is full intensity.
    pub squares: f64,
    /// For each pair, the sum of actual less expected values.
    pub sums: [f64; 4],
}

/// The differences of one channel in one run.
struct Gaps<'a> {
    index: usize,
    pair: &'a Pair,
    start: Point,
    lines: [(&'a Line, usize); 2],
    steps: [f64; RUN],
    /// The gaps in value. A gap is [`NAN`] between a NaN and anything else.
    values: [f64; RUN],
}

impl Tally {
    pub fn of(judge: &Judge, bounds: &[Bound]) -> Self {
        let nothing = Self { beyond: vec![Share::default(); bounds.len()], ..Self::default() };
        let exact = Gauge::of_steps(judge, ChannelGroup::All, None);
        let radius = bounds.iter().map(|bound| bound.radius).max().unwrap_or(0);
        let mut bands: Vec<_> = judge.bands().map(|rows| (rows, nothing.clone())).collect();
        threads::for_each(bands.iter_mut(), |(rows, tally)| {
            judge.for_each_run(rows.clone(), radius, |run| tally.add(judge, run, &exact, bounds));
        });
        bands.into_iter().map(|(_, tally)| tally).fold(nothing, Self::merged)
    }

    fn add(&mut self, judge: &Judge, run: &Run, exact: &Gauge, bounds: &[Bound]) {
        let differing = run.beyond(exact, 0);
        if differing.bits == 0 {
            return;
        }
        self.differing.runs.push(differing);
        let (mut gaps, mut lone_nans) = (arrayvec::ArrayVec::<_, 4>::new(), 0);
        for (channel, pair) in exact.channels.iter().zip(&judge.pairs) {
            let lines = run.lines(channel.pair);
            let own = Gaps::new(channel.pair, pair, differing.start, lines, channel.sizes(lines));
            let bits = above_zero(own.steps) & differing.bits;
            lone_nans |= self.add_channel(&own, bits);
            self.differing.add(&own, bits);
            gaps.push(own);
        }
        self.passing.bad_pixels += u64::from(lone_nans.count_ones());
        for (bound, share) in bounds.iter().zip(&mut self.beyond) {
            let beyond = run.beyond(&bound.gauge, bound.radius);
            if beyond.bits != 0 {
                share.runs.push(beyond);
                for channel in &bound.gauge.channels {
                    let own = &gaps[channel.pair];
                    share.add(own, above_zero(channel.sizes(own.lines)) & beyond.bits);
                }
            }
        }
    }

    /// Adds these components to the totals, and returns those where only one side is NaN.
    fn add_channel(&mut self, gaps: &Gaps, bits: u64) -> u64 {
        let (pair, per_peak) = (gaps.pair, gaps.pair.peak().recip());
        let [expected, actual] = gaps.lines.map(|(line, first)| &line.values[first..]);
        let (mut lone_nans, mut most_steps, mut most_value) = (0, 0.0_f64, 0.0_f64);
        for lane in set_bits(bits) {
            let value = gaps.values[lane];
            if value < INFINITY {
                self.squares += (value * per_peak).powi(2);
                self.sums[gaps.index] += actual[lane] - expected[lane];
            } else {
                self.squares += 1.0;
            }
            if value >= NAN {
                lone_nans |= 1 << lane;
            } else if gaps.steps[lane] > most_steps || value > most_value {
                (most_steps, most_value) =
                    (most_steps.max(gaps.steps[lane]), most_value.max(value));
            }
        }
        let Tolerance { steps, ulps, absolute, .. } = &mut self.passing;
        let allowed = if pair.is_float() { &mut ulps[pair.slot] } else { &mut steps[pair.slot] };
        *allowed = (*allowed).max(most_steps.ceil() as u32);
        absolute[pair.slot] = absolute[pair.slot].max(restored(most_value));
        lone_nans
    }

    fn merged(mut self, later: Self) -> Self {
        let (own, other) = (&mut self.passing, later.passing);
        for n in 0..4 {
            own.steps[n] = own.steps[n].max(other.steps[n]);
            own.ulps[n] = own.ulps[n].max(other.ulps[n]);
            own.absolute[n] = own.absolute[n].max(other.absolute[n]);
            self.sums[n] += later.sums[n];
        }
        own.bad_pixels += other.bad_pixels;
        self.squares += later.squares;
        self.differing.merge(&later.differing);
        self.beyond.iter_mut().zip(&later.beyond).for_each(|(own, later)| own.merge(later));
        self
    }
}

impl Share {
    pub fn worst(&self) -> Option<Difference> {
        self.worst.map(|(_, difference)| difference)
    }

    pub fn merge(&mut self, other: &Self) {
        self.runs.extend(&other.runs);
        self.channels.iter_mut().zip(other.channels).for_each(|(own, other)| *own |= other);
        if other.worst.map(|(rank, _)| rank) > self.worst.map(|(rank, _)| rank) {
            self.worst = other.worst;
        }
    }

    fn add(&mut self, gaps: &Gaps, bits: u64) {
        let larger = |best: usize, lane: usize| {
            if gaps.values[lane] > gaps.values[best] { lane } else { best }
        };
        let Some(lane) = set_bits(bits).reduce(larger) else { return };
        self.channels[gaps.index] = true;
        let rank =
            (gaps.values[lane], Reverse((gaps.start.y, gaps.start.x + lane as u32, gaps.index)));
        if self.worst.is_none_or(|(worst, _)| rank > worst) {
            self.worst = Some((rank, gaps.difference(lane)));
        }
    }
}

impl<'a> Gaps<'a> {
    fn new(
        index: usize,
        pair: &'a Pair,
        start: Point,
        lines: [(&'a Line, usize); 2],
        steps: [f64; RUN],
    ) -> Self {
        let [expected, actual] = lines.map(|(line, first)| &line.values[first..first + RUN]);
        let values = match pair.steps_in_one() {
            // Taken from the steps, equal differences are equal whatever the two values are.
            Some(steps_in_one) => steps.map(|steps| steps / steps_in_one),
            None => std::array::from_fn(|lane| (expected[lane] - actual[lane]).abs()),
        };
        Self { index, pair, start, lines, steps, values }
    }

    fn difference(&self, lane: usize) -> Difference {
        let is_float = self.pair.is_float();
        let shown = |(line, first): (&Line, usize)| {
            restored(if is_float { &line.values } else { &line.ordinals }[first + lane])
        };
        let [expected, actual] = self.lines.map(shown);
        let distance = (self.values[lane] < NAN).then(|| self.steps[lane].ceil() as u64);
        let (x, y) = (self.start.x + lane as u32, self.start.y);
        Difference { x, y, channel: self.pair.name(), expected, actual, distance, is_float }
    }
}

/// Turns the values that stand in for NaN and infinity back into NaN and infinity.
fn restored(value: f64) -> f64 {
    match value.abs() {
        NAN.. => f64::NAN,
        INFINITY.. => f64::INFINITY.copysign(value),
        _ => value,
    }
}
