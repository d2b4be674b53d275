//! The one model of tolerance. A `Tolerance` and a `Limit` are two ways to write a bound.

use super::{Gauge, Judge, Pair};
use crate::compare::rules::{Allowance, Limit, Rule, tolerance_options};

/// A limit on how many pixels may differ by more than their channel's allowance.
pub(super) struct Bound {
    pub source: Source,
    /// The allowance for each of the judge's pairs. It is `None` for a channel that the bound does not
    /// look at.
    pub allowances: Vec<Option<Allowance>>,
    pub gauge: Gauge,
    pub radius: u32,
    pub pixels: u64,
}

/// The part of a rule that a bound comes from.
pub(super) enum Source {
    /// The bound comes from a tolerance, which has these options.
    Tolerance(String),
    Limit(Limit),
    /// The channels that the rule's limits leave out, by name. They must be equal.
    Uncovered(String),
}

impl Bound {
    /// The bounds of a rule, for images in which so many pixels are compared.
    pub fn all(judge: &Judge, rule: &Rule, pixels: u64) -> Vec<Self> {
        let bound =
            |source, radius, pixels, allowance_of: &dyn Fn(&Pair) -> Option<Allowance>| Self {
                source,
                allowances: judge.pairs.iter().map(allowance_of).collect(),
                gauge: Gauge::of_excess(judge, allowance_of),
                radius,
                pixels,
            };
        let mut bounds = Vec::from_iter(rule.active_tolerance().map(|tolerance| {
            let source = Source::Tolerance(tolerance_options(&tolerance));
            bound(source, rule.radius, tolerance.budget(pixels), &|pair| {
                Some(Allowance {
                    steps: tolerance.steps_of(pair.slot, pair.is_float()),
                    value: tolerance.absolute[pair.slot],
                    relative: tolerance.relative[pair.slot],
                })
            })
        }));
        bounds.extend(rule.limits.iter().map(|&limit| {
            let allowance =
                |pair: &Pair| pair.is_in(limit.channels).then(|| limit.threshold.allowance());
            bound(
                Source::Limit(limit),
                limit.radius.unwrap_or(rule.radius),
                limit.pixels.of(pixels),
                &allowance,
            )
        }));
        // A rule with no limits, such as FLIP alone, leaves no channel uncovered.
        let is_uncovered = |pair: &Pair| {
            let is_covered = rule.limits.iter().any(|limit| pair.is_in(limit.channels));
            rule.tolerance.is_none() && !rule.limits.is_empty() && !is_covered
        };
        let uncovered: Vec<_> =
            judge.pairs.iter().filter(|pair| is_uncovered(pair)).map(Pair::name).collect();
        if !uncovered.is_empty() {
            let source = Source::Uncovered(uncovered.join(", "));
            bounds.push(bound(source, 0, 0, &|pair| is_uncovered(pair).then(Allowance::default)));
        }
        bounds
    }

    /// The part of the rule that it comes from, as options of `pixfer compare` where there are any.
    pub fn text(&self) -> String {
        match &self.source {
            Source::Tolerance(options) => options.clone(),
            Source::Limit(limit) => format!("--limit {limit}"),
            Source::Uncovered(channels) => {
                format!("no difference in {channels}, which no limit covers")
            }
        }
    }
}
