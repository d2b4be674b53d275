//! Measures the difference between an expected and an actual pixel, as one number.

use arrayvec::ArrayVec;

use super::{
    Judge, Pair,
    strip::{INFINITY, Line, NAN},
};
use crate::{
    compare::rules::{Allowance, ChannelGroup},
    plan::Number,
};

/// A way to measure pixels. A pixel's size is the largest among the gauge's channels.
#[derive(Clone, Debug)]
pub(crate) struct Gauge {
    pub(super) channels: ArrayVec<ChannelGauge, 4>,
    hiding_alpha: Option<usize>,
}

/// A component's size is the smaller of its two excesses: that in steps, and that in value.
#[derive(Clone, Copy, Debug)]
pub(super) struct ChannelGauge {
    /// The index of the channel among the judge's pairs.
    pub pair: usize,
    /// What is taken off the difference in steps. Negative infinity leaves steps out.
    pub steps: f64,
    by_value: Option<ByValue>,
    has_shared_exponent: bool,
}

#[derive(Clone, Copy, Debug)]
struct ByValue {
    /// What the difference in value is multiplied by.
    scale: f64,
    /// The larger of these two is then taken off. The second is a share of the expected value.
    absolute: f64,
    relative: f64,
}

/// Allowances are widened by this factor, so that a difference that equals its allowance cannot fail
/// through rounding.
const ROUNDING: f64 = 1.0 + 1e-12;

impl Gauge {
    /// Sizes are above 0 for pixels that are beyond their allowances. A channel that has no allowance
    /// is not looked at.
    pub fn of_excess(judge: &Judge, allowance_of: impl Fn(&Pair) -> Option<Allowance>) -> Self {
        Self::new(judge, |pair| {
            let Allowance { steps, value, relative } = allowance_of(pair)?;
            // No allowance may reach a NaN, and no relative one an infinity. One that is itself NaN
            // allows nothing.
            let within = |size: f64, most: f64| if size > 0.0 { size.min(most) } else { 0.0 };
            let (absolute, relative) = (within(value, NAN / 1e50), within(relative, 1e100));
            let value_in_steps =
                pair.steps_in_one().map(|steps| (absolute * steps * ROUNDING).floor());
            let needs_values = relative > 0.0 || absolute > 0.0 && value_in_steps.is_none();
            let by_value = ByValue { scale: 1.0, absolute, relative: relative * ROUNDING };
            Some((
                value_in_steps.unwrap_or(0.0).max(steps.into()),
                needs_values.then_some(by_value),
            ))
        })
    }

    /// Sizes are steps. With `finest`, a float's steps count as no smaller than that value, since
    /// they are minute near 0.
    pub fn of_steps(judge: &Judge, group: ChannelGroup, finest: Option<f64>) -> Self {
        let by_value =
            finest.map(|step| ByValue { scale: step.recip(), absolute: 0.0, relative: 0.0 });
        Self::new(judge, |pair| pair.is_in(group).then_some((0.0, by_value)))
    }

    /// Sizes are differences in value.
    pub fn of_values(judge: &Judge, group: ChannelGroup) -> Self {
        let by_value = ByValue { scale: 1.0, absolute: 0.0, relative: 0.0 };
        Self::new(judge, |pair| pair.is_in(group).then_some((f64::NEG_INFINITY, Some(by_value))))
    }

    fn new(judge: &Judge, of_pair: impl Fn(&Pair) -> Option<(f64, Option<ByValue>)>) -> Self {
        let channels = judge.pairs.iter().enumerate().filter_map(|(index, pair)| {
            let (steps, by_value) = of_pair(pair)?;
            let has_shared_exponent = pair.unit.number == Number::SharedExponent;
            Some(ChannelGauge { pair: index, steps, by_value, has_shared_exponent })
        });
        Self { channels: channels.collect(), hiding_alpha: judge.hiding_alpha() }
    }

    /// Lowers each of `least` to the size of one of `N` neighbouring pixels, but not below 0. Each side
    /// is a row of a strip and an index in its lines.
    #[inline(always)]
    pub(super) fn lower<const N: usize>(
        &self,
        least: &mut [f64; N],
        expected: (&[[Line; 2]], usize),
        actual: (&[[Line; 2]], usize),
    ) {
        let lines_of =
            |pair: usize| [(&expected.0[pair][0], expected.1), (&actual.0[pair][1], actual.1)];
        let mut sizes = [0.0; N];
        for (place, channel) in self.channels.iter().enumerate() {
            let own = channel.sizes::<N>(lines_of(channel.pair));
            for lane in 0..N {
                sizes[lane] = larger(sizes[lane], own[lane]);
            }
            // In most of a picture, one channel shows that these pixels are no nearer than others.
            if place == 0 && self.hiding_alpha.is_none() && none_above(least, &sizes) {
                return;
            }
        }
        if let Some(alpha) = self.hiding_alpha {
            let [expected, actual] = lines_of(alpha);
            let (expected, actual) = (
                lanes::<N>(&expected.0.values, expected.1),
                lanes::<N>(&actual.0.values, actual.1),
            );
            for lane in 0..N {
                sizes[lane] =
                    if expected[lane] == 0.0 && actual[lane] == 0.0 { 0.0 } else { sizes[lane] };
            }
        }
        for lane in 0..N {
            least[lane] = smaller(least[lane], sizes[lane]);
        }
    }
}

impl ChannelGauge {
    /// The sizes of `N` neighbouring components, from an index in the expected and the actual line.
    #[inline(always)]
    pub fn sizes<const N: usize>(&self, [expected, actual]: [(&Line, usize); 2]) -> [f64; N] {
        let ordinals = [
            lanes::<N>(&expected.0.ordinals, expected.1),
            lanes::<N>(&actual.0.ordinals, actual.1),
        ];
        let values = || [expected, actual].map(|(line, at)| lanes::<N>(&line.values, at));
        let mut sizes = [0.0; N];
        if self.has_shared_exponent {
            let values = values();
            for lane in 0..N {
                let step = larger(ordinals[0][lane], ordinals[1][lane]);
                sizes[lane] = shared_steps([values[0][lane], values[1][lane]], step) - self.steps;
            }
        } else {
            for lane in 0..N {
                sizes[lane] = (ordinals[0][lane] - ordinals[1][lane]).abs() - self.steps;
            }
        }
        if let Some(ByValue { scale, absolute, relative }) = self.by_value {
            let values = values();
            for lane in 0..N {
                let magnitude = values[0][lane].abs();
                let allowed =
                    larger(absolute, if magnitude < INFINITY { relative * magnitude } else { 0.0 });
                sizes[lane] = smaller(
                    sizes[lane],
                    (values[0][lane] - values[1][lane]).abs() * scale - allowed,
                );
            }
        }
        sizes
    }
}

/// How many of the coarser side's steps lie between two values that have shared exponents.
fn shared_steps([expected, actual]: [f64; 2], step: f64) -> f64 {
    let steps = ((expected / step).round() - (actual / step).round()).abs();
    if expected == actual { 0.0 } else { steps.max(1.0) }
}

#[inline(always)]
fn lanes<const N: usize>(line: &[f64], at: usize) -> &[f64; N] {
    line[at..].first_chunk().expect("a line has room for the radius on each side of its run")
}

#[inline(always)]
pub(super) fn none_above<const N: usize>(sizes: &[f64; N], limits: &[f64; N]) -> bool {
    (0..N).fold(true, |all, lane| all & (sizes[lane] <= limits[lane]))
}

// Lines hold no NaN. Unlike `f64::max` and `f64::min`, these do not look for one, and so compile
// to single vector instructions.
#[inline(always)]
pub(super) fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[inline(always)]
fn smaller(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}
