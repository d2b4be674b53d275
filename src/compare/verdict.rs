//! Applies each part of a rule to a whole frame, and records the parts that fail.

use std::fmt;

use super::{
    Dump, Rule, Threshold,
    flip::Errors,
    judge::Judge,
    rule::{FlipLimit, tolerance_options},
    spread::{Spread, rounded_up},
};
use crate::{Result, cpu::threads};

/// A part of a rule that does not hold. It prints as a sentence.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Breach {
    /// That part, as options of `pixfer compare`.
    pub rule: String,
    /// What it was held against: a count of pixels, or a value of FLIP.
    pub found: f64,
}

impl fmt::Display for Breach {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let digits = if self.found.fract() == 0.0 { 0 } else { 6 };
        write!(f, "{}, with {:.digits$}", self.rule, self.found)
    }
}

/// What makes a pixel count as failing. It is known only once all pixels have been counted, since a
/// pixel beyond a limit that holds is no failure.
#[derive(Clone, Debug, Default)]
pub(super) struct Failing {
    pub thresholds: Vec<Threshold>,
    pub beyond_tolerance: bool,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Verdict {
    pub breaches: Vec<Breach>,
    pub failing: Failing,
    /// Each of the rule's limits on FLIP, with the value that was found in place of its own.
    pub flip: Vec<FlipLimit>,
}

impl Verdict {
    /// For a rule that is more than a tolerance. `pixels` is how many are compared.
    pub fn of(judge: &Judge, dumps: [&Dump; 2], pixels: u64) -> Result<Self> {
        let (rule, mut verdict) = (&judge.options.rule, Self::default());
        let (beyond_limits, beyond_tolerance) = count(judge);
        if let Some(tolerance) =
            rule.active_tolerance().filter(|it| beyond_tolerance > it.budget(pixels))
        {
            verdict.failing.beyond_tolerance = true;
            verdict.breaches.push(Breach {
                rule: tolerance_options(&tolerance),
                found: beyond_tolerance as f64,
            });
        }
        for (limit, found) in rule.limits.iter().zip(beyond_limits) {
            if found > limit.pixels.of(pixels) {
                verdict.failing.thresholds.push(limit.threshold);
                verdict
                    .breaches
                    .push(Breach { rule: format!("--limit {limit}"), found: found as f64 });
            }
        }
        let errors =
            (!rule.flip.is_empty()).then(|| Errors::new(judge, dumps, pixels)).transpose()?;
        for (limit, errors) in rule.flip.iter().zip(errors.iter().cycle()) {
            let found = errors.pooled(limit.percentile);
            verdict.flip.push(FlipLimit { most: found, ..*limit });
            if found > limit.most {
                verdict.failing.thresholds.push(Threshold::Steps(0));
                verdict.breaches.push(Breach { rule: limit.to_string(), found });
            }
        }
        Ok(verdict)
    }

    /// Makes the values of FLIP cover those of another frame too.
    pub fn widen(&mut self, other: &Self) {
        self.flip
            .iter_mut()
            .zip(&other.flip)
            .for_each(|(own, other)| own.most = own.most.max(other.most));
    }

    /// The tightest rule of the same kind as `rule` that would pass.
    pub fn advice(&self, rule: &Rule, spread: &Spread, pixels: u64) -> Rule {
        let counts_pixels = rule.active_tolerance().is_some() || !rule.limits.is_empty();
        let limits =
            if counts_pixels { spread.tightest(pixels).radius(rule.radius) } else { Rule::new() };
        let flip =
            self.flip.iter().map(|&it| FlipLimit { most: rounded_up(it.most).min(1.0), ..it });
        Rule { flip: flip.collect(), ..limits }
    }
}

/// The pixels beyond each limit, and those beyond the tolerance.
fn count(judge: &Judge) -> (Vec<u64>, u64) {
    let (rule, zero) = (&judge.options.rule, (vec![0; judge.options.rule.limits.len()], 0));
    if rule.limits.is_empty() && rule.active_tolerance().is_none() {
        return zero;
    }
    let mut bands: Vec<_> = judge.bands().map(|rows| (rows, zero.clone())).collect();
    threads::for_each(bands.iter_mut(), |(rows, (limits, tolerance))| {
        for y in rows.clone() {
            for distance in
                judge.suspects(y).filter(|&x| judge.is_shared(x, y)).map(|x| judge.distance(x, y))
            {
                *tolerance += u64::from(distance.is_beyond_tolerance);
                for (count, limit) in limits.iter_mut().zip(&rule.limits) {
                    *count += u64::from(distance.is_beyond(limit.threshold));
                }
            }
        }
    });
    bands.into_iter().fold(zero, |(all, tolerance), (_, band)| {
        (all.iter().zip(band.0).map(|(a, b)| a + b).collect(), tolerance + band.1)
    })
}
