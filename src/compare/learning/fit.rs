//! Finds limits for one group of channels that a frame meets with a margin.

use crate::{
    Result,
    compare::{
        judging::{Gauge, Judge, Pair, Spread},
        reports::Comparison,
        rules::{ChannelGroup, Limit, Threshold, rounded_up},
    },
};

/// The factor by which another driver's differences may exceed those seen so far, in size and in
/// number.
const MARGIN: f64 = 1.25;

/// The limits of one group of channels.
#[derive(Default)]
pub(super) struct GroupRule {
    pub radius: u32,
    /// These limits name no group and no radius, since they all share the same ones.
    pub limits: Vec<Limit>,
}

/// `None` if the frame does not differ in this group. The radius is at least `least_radius`.
pub(super) fn fit(
    comparison: &Comparison,
    group: ChannelGroup,
    least_radius: u32,
) -> Result<Option<GroupRule>> {
    let judge = comparison.judge()?;
    let scale = Scale::of(&judge, group, comparison.pixels);
    let gauge = Gauge::of_steps(&judge, group, scale.finest_step);
    let in_place = comparison.spread(&gauge, 0)?;
    if in_place.beyond(0.0) == 0 {
        return Ok(None);
    }
    let radius = least_radius.max(1);
    if least_radius > 0 || scale.may_have_moved_edges(&in_place) {
        let nearby = comparison.spread(&gauge, radius)?;
        if least_radius > 0 || scale.is_worth_a_radius(&in_place, &nearby) {
            return Ok(Some(GroupRule { radius, limits: scale.limits(&nearby) }));
        }
    }
    Ok(Some(GroupRule { radius: 0, limits: scale.limits(&in_place) }))
}

/// What a difference means in one group of channels.
struct Scale {
    has_identifiers: bool,
    /// The most steps that two values can be apart.
    widest_gap: u32,
    /// For floats, the step at the golden's typical value. Nearer to 0, a float's own steps get so
    /// small that any rounding would be millions of them, so this one counts there.
    finest_step: Option<f64>,
    pixels: u64,
}

impl Scale {
    fn of(judge: &Judge, group: ChannelGroup, pixels: u64) -> Self {
        let pairs = judge.pairs_in(group);
        let has_identifiers = pairs.clone().any(Pair::is_identifier);
        let float = pairs.clone().find(|pair| pair.is_float() && !has_identifiers);
        let finest_step = float.map(|float| {
            let sizes = pairs.clone().flat_map(|pair| judge.expected_values(pair)).map(f64::abs);
            let mut sizes: Vec<_> = sizes.filter(|&size| size > 0.0).collect();
            sizes.sort_by(f64::total_cmp);
            float.step_near(sizes.get(sizes.len() / 2).copied().unwrap_or(1.0))
        });
        Self {
            has_identifiers,
            widest_gap: pairs.map(Pair::widest_gap).max().unwrap_or(0),
            finest_step,
            pixels,
        }
    }

    /// Whether any difference is too large to be a rounding.
    fn may_have_moved_edges(&self, in_place: &Spread) -> bool {
        self.has_identifiers || 16.0 * in_place.largest() > self.widest_gap.min(255).into()
    }

    /// A radius forgives edges that have moved, but also hides a little. So it is taken only if it
    /// accounts for many of the largest differences, which are what hides a small, gross fault.
    fn is_worth_a_radius(&self, in_place: &Spread, nearby: &Spread) -> bool {
        let large = if self.has_identifiers { 0.0 } else { in_place.largest() / 4.0 };
        4 * nearby.beyond(large) <= 3 * in_place.beyond(large)
    }

    fn limits(&self, spread: &Spread) -> Vec<Limit> {
        // The margin never goes so far that a limit cannot fail.
        let with_margin =
            |count: u64| ((count as f64 * MARGIN).ceil() as u64).min(self.pixels - 1).max(count);
        if self.has_identifiers {
            return vec![Limit::new(0, with_margin(spread.beyond(0.0)))];
        }
        let top = ((spread.largest() * MARGIN) as u32)
            .saturating_add(1)
            .min(self.widest_gap.saturating_sub(1));
        // In a channel of few bits, even one step is too much to allow in every pixel.
        let lowest = (self.widest_gap < 16).then_some(0);
        let rungs = lowest.into_iter().chain((0..u32::BITS).map(|power| 1 << power));
        let (mut limits, mut left) = (Vec::new(), self.pixels);
        for steps in rungs.filter(|&steps| steps < top) {
            // Some of the pixels that were just within this threshold may be beyond it on the next
            // driver.
            let [beyond, beyond_half] =
                [1.0, 0.5].map(|share| spread.beyond(share * f64::from(steps)) as f64);
            let count = (beyond * MARGIN + (beyond_half - beyond) * (MARGIN - 1.0)).ceil() as u64;
            // A limit that allows nearly as many pixels as the one below it adds nothing.
            if count < left - left / 4 {
                limits.push(Limit::new(self.threshold(steps), count));
                left = count;
            }
        }
        limits.push(Limit::new(self.threshold(top), with_margin(spread.beyond(top.into()))));
        limits
    }

    fn threshold(&self, steps: u32) -> Threshold {
        Threshold::Steps(steps)
            .or(self.finest_step.map_or(0.0, |step| rounded_up(step * f64::from(steps))))
    }
}
