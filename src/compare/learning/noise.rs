//! Telling a real change from the noise between drivers.
//!
//! Drivers disagree in the last bits, in both directions, and along edges. A real change shifts a
//! colour one way, or covers a solid patch.

use crate::{
    Result,
    compare::{
        dumps::pixels,
        judging::{Judge, Pair, Verdict},
        reports::Comparison,
        rules::{Limit, Rule},
    },
    pixel::{Area, Point, Size},
};

/// A difference of this share of a channel's range is more than any rounding.
const GROSS: f64 = 12.0 / 255.0;

/// Why the comparison's frame looks like a real change, if it does.
pub(super) fn sign_of_change(comparison: &Comparison, radius: u32) -> Result<Option<String>> {
    let judge = comparison.judge()?;
    let sign = match comparison
        .causes
        .first()
        .map(ToString::to_string)
        .or_else(|| shift(&judge, &comparison.verdict))
    {
        None => solid_patch(comparison, &judge, radius)?
            .map(|Point { x, y }| format!("a solid patch differs at ({x}, {y})")),
        found => found,
    };
    Ok(sign.map(|sign| {
        format!("this looks like a real change, and not like a driver's noise: {sign}")
    }))
}

/// The range that a channel's differences are held against. Depth, and any other lone float, can have
/// all of its detail in a narrow one.
fn range_of(judge: &Judge, pair: &Pair) -> f64 {
    let is_alone = judge.pairs.iter().filter(|pair| !pair.is_identifier()).count() == 1;
    if is_alone && pair.widest_gap() > 255 { judge.expected_range(pair) } else { 1.0 }
}

/// Describes a channel whose mean has moved by more than a hundredth, if there is one.
fn shift(judge: &Judge, verdict: &Verdict) -> Option<String> {
    let means =
        judge.pairs.iter().zip(verdict.mean_shifts).filter(|(pair, _)| !pair.is_identifier());
    let shares = means.map(|(pair, mean)| (mean / range_of(judge, pair), pair));
    let (share, pair) = shares
        .max_by(|a, b| a.0.abs().total_cmp(&b.0.abs()))
        .filter(|(share, _)| share.abs() > 0.01)?;
    let way = if share < 0.0 { "lower" } else { "higher" };
    Some(format!("{} is {way} by {:.1}% of its range on average", pair.name(), 100.0 * share.abs()))
}

/// The corner of 2x2 pixels that are all far from anything within the radius on the other side.
fn solid_patch(comparison: &Comparison, judge: &Judge, radius: u32) -> Result<Option<Point>> {
    let limit = |group| {
        let ranges = judge
            .pairs_in(group)
            .filter(|pair| !pair.is_identifier())
            .map(|pair| range_of(judge, pair));
        Limit::new(GROSS * ranges.fold(0.0, f64::max), 0).on(group)
    };
    let rule = judge.groups().into_iter().map(limit).fold(Rule::new().radius(radius), Rule::with);
    let gross = Verdict::of(judge, &rule, comparison.dumps())?.failing;
    let is_solid = |&corner: &Point| {
        pixels(Area { corner, size: Size::new(2, 2) }).all(|at| gross.contains(at))
    };
    Ok(gross.points().find(is_solid))
}
