//! Finds the tightest rule that a failed comparison would pass, and whether it is worth suggesting.

use super::Comparison;
use crate::{
    Result,
    compare::{
        judging::{Gauge, Judge, Pair, Spread},
        rules::{Allowance, ChannelGroup, FlipLimit, Limit, Rule, Threshold, rounded_up},
    },
};

/// A limit still catches something if it allows at most this share of the pixels, and at most this
/// share of the range of the expected image.
const USEFUL_SHARE: f64 = 0.25;

impl Comparison {
    /// The tightest rule with the same radius under which every frame would pass. It has no margin,
    /// so for a rule that is to last, [learn](crate::compare::Learned) one.
    pub fn tightest_rule(&self) -> Rule {
        // Only a video file that has gone since it was compared can fail here.
        self.tightest_rule.get_or_init(|| self.find_tightest_rule().unwrap_or_default()).clone()
    }

    /// The [tightest rule](Self::tightest_rule), if a difference that needs it can be a driver's noise
    /// and the rule would still catch a fault.
    pub fn suggested_rule(&self) -> Option<Rule> {
        let judge = self.judge().ok().filter(|_| self.causes.is_empty())?;
        let rule = self.tightest_rule();
        let is_useful = |limit: &Limit| {
            self.are_few(limit.pixels.of(self.pixels))
                && judge
                    .pairs_in(limit.channels)
                    .all(|pair| is_narrow(&judge, pair, limit.threshold.allowance()))
        };
        let mut groups = rule.limits.chunk_by(|a, b| a.channels == b.channels);
        let catches = groups.all(|limits| limits.iter().any(is_useful))
            && rule.flip.iter().all(|limit| limit.most < 1.0);
        catches.then_some(rule)
    }

    /// Whether the tolerance in [`Self::passing`] would still catch a fault.
    pub(super) fn passing_is_useful(&self) -> bool {
        let allowance = |pair: &Pair| Allowance {
            value: self.passing.absolute[pair.slot],
            ..Allowance::default()
        };
        let is_useful =
            |judge: Judge| judge.pairs.iter().all(|pair| is_narrow(&judge, pair, allowance(pair)));
        self.are_few(self.passing.bad_pixels) && self.judge().is_ok_and(is_useful)
    }

    pub(super) fn are_few(&self, pixels: u64) -> bool {
        pixels as f64 <= USEFUL_SHARE * self.pixels as f64
    }

    fn find_tightest_rule(&self) -> Result<Rule> {
        let (judge, rule) = (self.judge()?, self.rule());
        let flip = self
            .verdict
            .flip
            .iter()
            .map(|&found| FlipLimit { most: rounded_up(found.most).min(1.0), ..found });
        let mut tightest = Rule { flip: flip.collect(), ..Rule::new() };
        if rule.active_tolerance().is_none() && rule.limits.is_empty() {
            return Ok(tightest);
        }
        // One threshold can serve all channels only if a step means the same in each.
        let are_alike = |pair: &Pair| pair.unit.is_like(judge.pairs[0].unit);
        let groups = if judge.pairs.iter().all(are_alike) {
            vec![ChannelGroup::All]
        } else {
            judge.groups()
        };
        for group in groups {
            let has_floats =
                judge.pairs_in(group).any(|pair| pair.is_float() && !pair.is_identifier());
            let gauge = if has_floats {
                Gauge::of_values(&judge, group)
            } else {
                Gauge::of_steps(&judge, group, None)
            };
            let spread = self.spread(&gauge, rule.radius)?;
            let mut limits = match judge.pairs_in(group).any(Pair::is_identifier) {
                true => vec![Limit::new(0, spread.beyond(0.0))],
                false => limits_just_met(&spread, has_floats, self.pixels),
            };
            let widest = judge.pairs_in(group).map(Pair::widest_gap).max().unwrap_or(0);
            if limits.len() > 1 {
                limits.retain(|limit| limit.threshold.allowance().steps < widest);
            }
            tightest.limits.extend(limits.into_iter().map(|limit| limit.on(group)));
        }
        Ok(tightest.radius(rule.radius))
    }
}

/// Limits that these differences just meet. It takes each size at which far fewer pixels are left
/// than at the one before, since more limits would say little more.
fn limits_just_met(spread: &Spread, is_in_values: bool, pixels: u64) -> Vec<Limit> {
    let (mut limits, mut left) = (Vec::<Limit>::new(), pixels);
    for size in std::iter::once(0.0).chain(spread.sizes()) {
        let beyond = spread.beyond(size);
        if beyond <= left / 8 || size == spread.largest() {
            let threshold = if is_in_values {
                Threshold::Value(rounded_up(size))
            } else {
                Threshold::Steps(size.ceil() as u32)
            };
            // Two sizes can be rounded up to one threshold, and the later limit is the tighter.
            limits.retain(|earlier| earlier.threshold != threshold);
            limits.push(Limit::new(threshold, beyond));
            left = beyond;
        }
    }
    limits
}

/// Whether an allowance is well below what a fault would do to this channel.
fn is_narrow(judge: &Judge, pair: &Pair, allowance: Allowance) -> bool {
    let widest = allowance
        .value
        .max(pair.steps_in_one().map_or(0.0, |steps| f64::from(allowance.steps) / steps));
    // However little the image varies, one step of a byte is a rounding.
    let most = (USEFUL_SHARE * judge.expected_range(pair)).max(if pair.widest_gap() == 255 {
        1.0 / 255.0
    } else {
        0.0
    });
    widest == 0.0 || !pair.is_identifier() && widest <= most
}
