//! Applies each part of a rule to a whole frame, and records the parts that fail.

use std::fmt;

use super::{
    Difference, Judge, PixelSet,
    bound::Bound,
    flip::Errors,
    pixel_set::{RUN, RunMask},
    tally::{Share, Tally},
    warnings,
};
use crate::{
    Error, Result,
    compare::{
        dumps::Dump,
        rules::{Allowance, FlipLimit, Rule},
    },
    pixel::Point,
    reference::tolerance::Tolerance,
};

/// A part of a rule that does not hold. It prints as a sentence.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Breach {
    /// The part of the rule that was broken, as options of `pixfer compare`.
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

/// How one frame fares under a rule.
#[derive(Clone, Debug)]
pub(crate) struct Verdict {
    /// How many pixels were compared.
    pub pixels: u64,
    pub breaches: Vec<Breach>,
    pub differing: PixelSet,
    /// The pixels beyond a part of the rule that does not hold, and those that only one side has.
    pub failing: PixelSet,
    /// For each of the judge's pairs, whether it makes any pixel fail.
    pub failing_channels: [bool; 4],
    /// For each pair, what a component may be off by without being one of the failures.
    pub slack: Vec<Allowance>,
    /// The largest difference that fails, or else the largest of all.
    pub worst: Option<Difference>,
    pub passing: Tolerance,
    pub rmse: f64,
    /// For each pair, the mean of actual less expected values.
    pub mean_shifts: [f64; 4],
    /// The rule's limits on FLIP, each holding the value that was found instead of the value that is
    /// allowed.
    pub flip: Vec<FlipLimit>,
    /// The ways in which the rule checks less than it seems to.
    pub warnings: Vec<String>,
}

impl Verdict {
    /// `dumps` are the two that `judge` looks at.
    pub fn of(judge: &Judge, rule: &Rule, dumps: [&Dump; 2]) -> Result<Self> {
        let pixels = judge.count_compared();
        if pixels == 0 && !judge.size.is_empty() {
            return Err(Error::InvalidState(
                "the rectangle or the mask leaves no pixel to compare",
            ));
        }
        let bounds = Bound::all(judge, rule, pixels);
        let (tally, unshared) = (Tally::of(judge, &bounds), unshared_runs(judge));
        let differing = PixelSet::of(judge.size, &tally.differing.runs);

        let (mut breaches, mut failing, mut slack) = (Vec::new(), Share::default(), Vec::new());
        for (bound, beyond) in bounds.iter().zip(&tally.beyond) {
            let found: u64 = beyond
                .runs
                .iter()
                .chain(&unshared)
                .map(|run| u64::from(run.bits.count_ones()))
                .sum();
            let is_breached = found > bound.pixels;
            breaches
                .extend(is_breached.then(|| Breach { rule: bound.text(), found: found as f64 }));
            // A plain tolerance reports its bad pixels even when there are few enough of them.
            if is_breached || rule.is_only_tolerance() {
                failing.merge(beyond);
                slack.push(&bound.allowances);
            }
        }
        let flip = flip_values(judge, rule, dumps, (&differing, pixels))?;
        for (limit, found) in
            rule.flip.iter().zip(&flip).filter(|(limit, found)| found.most > limit.most)
        {
            breaches.push(Breach { rule: limit.to_string(), found: found.most });
            failing.merge(&tally.differing);
        }

        let slack_of = |pair: usize| {
            let candidates =
                slack.iter().copied().chain(bounds.iter().map(|bound| &bound.allowances));
            candidates.filter_map(|allowances| allowances[pair]).next().unwrap_or_default()
        };
        Ok(Self {
            pixels,
            breaches,
            differing,
            failing: PixelSet::of(judge.size, failing.runs.iter().chain(&unshared)),
            failing_channels: failing.channels,
            slack: (0..judge.pairs.len()).map(slack_of).collect(),
            worst: failing.worst().or(tally.differing.worst()),
            passing: tally.passing,
            rmse: (tally.squares / (pixels.max(1) as f64 * judge.pairs.len() as f64)).sqrt(),
            mean_shifts: tally.sums.map(|sum| sum / pixels.max(1) as f64),
            flip,
            warnings: warnings::on_rule(judge, rule, &bounds, (pixels, tally.differing.channels)),
        })
    }

    /// Makes the values of FLIP cover those of another frame too.
    pub fn widen(&mut self, other: &Self) {
        self.flip
            .iter_mut()
            .zip(&other.flip)
            .for_each(|(own, other)| own.most = own.most.max(other.most));
    }
}

fn flip_values(
    judge: &Judge,
    rule: &Rule,
    dumps: [&Dump; 2],
    (differing, pixels): (&PixelSet, u64),
) -> Result<Vec<FlipLimit>> {
    if rule.flip.is_empty() {
        return Ok(Vec::new());
    }
    let has_percentile = rule.flip.iter().any(|limit| limit.percentile.is_some());
    let errors = Errors::new(judge, dumps, differing, has_percentile)?;
    let found = |&limit: &FlipLimit| {
        let mean = errors.sum / pixels.max(1) as f64;
        FlipLimit { most: limit.percentile.map_or(mean, |share| errors.percentile(share)), ..limit }
    };
    Ok(rule.flip.iter().map(found).collect())
}

/// The compared pixels that only one side has.
fn unshared_runs(judge: &Judge) -> Vec<RunMask> {
    let mut runs: Vec<RunMask> = Vec::new();
    if judge.shared != judge.size {
        for Point { x, y } in judge.compared().filter(|at| !judge.is_shared(at.x, at.y)) {
            let (start, bit) = (Point { x: x - x % RUN as u32, y }, 1 << (x % RUN as u32));
            match runs.last_mut().filter(|last| last.start == start) {
                Some(last) => last.bits |= bit,
                None => runs.push(RunMask { start, bits: bit }),
            }
        }
    }
    runs
}
