//! Telling a real change from the noise between drivers.
//!
//! Drivers disagree in the last bits, in both directions, and along edges. A real change shifts a
//! colour one way, or covers a solid patch.

use super::{Comparison, Threshold, judge::Judge, view::pixels};
use crate::{
    Rect, Result,
    pixel::{Area, Point, Size},
};

/// What full intensity is, in the sizes of the comparison's spread.
pub(super) fn full_scale(comparison: &Comparison) -> Result<f64> {
    let (judge, expected) = (comparison.judge()?, comparison.dumps()[0]);
    if !comparison.spread.is_in_values {
        // Between two identifiers or indices, any difference is as large as any other.
        let full =
            judge.pairs.iter().map(|it| if it.peak() > 1.0 { 0 } else { it.unit.field.mask() });
        return Ok(full.max().unwrap_or(0).into());
    }
    // Depth, and any other lone float, can have all of its detail in a narrow range.
    let whole = Rect::new(0, 0, expected.size.width, expected.size.height);
    let values = expected.values(whole)?.map(|it| it[0]).filter(|it| it.is_finite());
    let (least, most) =
        values.fold((f64::MAX, f64::MIN), |(least, most), it| (least.min(it), most.max(it)));
    Ok(if expected.channels()?.len() == 1 && least < most { most - least } else { 1.0 })
}

/// Why the comparison's frame looks like a real change, if it does.
pub(super) fn sign_of_change(comparison: &Comparison) -> Result<Option<String>> {
    let (judge, full) = (comparison.judge()?, full_scale(comparison)?);
    let full_value = if comparison.spread.is_in_values { full } else { 1.0 };
    let sign = comparison.causes.first().map(ToString::to_string);
    let sign = sign.or_else(|| shift(&judge, comparison.pixels, full_value));
    let gross = comparison.spread.threshold(full * 12.0 / 255.0);
    let sign = sign.or_else(|| {
        let Point { x, y } = solid_patch(&judge, gross)?;
        Some(format!("a solid patch differs at ({x}, {y})"))
    });
    Ok(sign.map(|sign| {
        format!("this looks like a real change, and not like a driver's noise: {sign}")
    }))
}

fn differing<'a>(judge: &'a Judge) -> impl Iterator<Item = Point> + 'a {
    judge.area.rows().flat_map(|y| judge.suspects(y).map(move |x| Point { x, y }))
}

/// A channel whose mean has moved by more than a hundredth.
fn shift(judge: &Judge, pixels: u64, full: f64) -> Option<String> {
    let mut sums = vec![0.0; judge.pairs.len()];
    for Point { x, y } in differing(judge) {
        let codes = [judge.expected[0].codes(x, y), judge.actual.codes(x, y)];
        for (sum, pair) in sums.iter_mut().zip(&judge.pairs).filter(|_| !judge.is_unseen(codes)) {
            let [expected, actual] = pair.components(codes).map(|it| it.real / pair.peak());
            *sum += Some(actual - expected).filter(|it| it.is_finite()).unwrap_or(0.0);
        }
    }
    let means = sums.iter().map(|sum| sum / pixels as f64 / full).zip(&judge.pairs);
    let (mean, pair) =
        means.max_by(|a, b| a.0.abs().total_cmp(&b.0.abs())).filter(|it| it.0.abs() > 0.01)?;
    let way = if mean < 0.0 { "lower" } else { "higher" };
    Some(format!("{} is {way} by {:.1}% of its range on average", pair.name(), 100.0 * mean.abs()))
}

/// The corner of 2x2 pixels that are all far from anything on the other side.
fn solid_patch(judge: &Judge, gross: Threshold) -> Option<Point> {
    let is_gross = |Point { x, y }| {
        judge.is_shared(x, y) && judge.is_compared(x, y) && judge.distance(x, y).is_beyond(gross)
    };
    differing(judge).find(|&corner| pixels(Area { corner, size: Size::new(2, 2) }).all(is_gross))
}
