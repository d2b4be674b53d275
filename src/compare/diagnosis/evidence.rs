//! Decides which causes to name. Each is tried on a sample of pixels and then on all of them, and is
//! named if undoing it makes nearly all of the difference go away, in a way that chance would not.

use std::collections::BTreeSet;

use super::{Cause, trial::Trial};
use crate::{
    compare::{
        dumps::View,
        judging::{Judge, Pair, PixelSet, Verdict},
    },
    pixel::{Aspect, Channel, Point},
    reference::color::srgb_to_linear,
};

/// One or two pixels can match some mistake by chance, so a cause needs at least this many.
const FEWEST_WITNESSES: usize = 3;

/// This many pixels are evidence even if each only just fails, as in a blurred picture that has moved.
const MANY_WITNESSES: usize = 32;

/// A cause may leave fewer than one in this many failures unexplained.
const EXPLAINS: u64 = 20;

/// The farthest shift that is looked for, in pixels.
const FARTHEST: i32 = 2;

/// Looks for the mistakes that would explain a failure. The two images must have the same size.
pub(crate) fn find_causes(judge: &Judge, verdict: &Verdict) -> Vec<Cause> {
    let bad_pixels = verdict.failing.count();
    if bad_pixels < FEWEST_WITNESSES as u64 {
        return Vec::new();
    } else if let Some(cause) = emptiness(judge, 2 * bad_pixels > verdict.pixels) {
        return vec![cause];
    } else if judge.actual.planes.is_some() {
        return Vec::new();
    }
    let trial = Trial { judge, slack: &verdict.slack };
    let failing = sample_of(&verdict.failing, bad_pixels);
    let gross =
        failing.iter().copied().filter(|&at| trial.passes(&[], at) == Some(false)).collect();
    let evidence = Evidence { trial, failing, gross, anywhere: judge.sample() };

    let left = |causes: &[Cause]| {
        let failures =
            judge.compared().filter(|&at| evidence.trial.passes(causes, at) == Some(false));
        failures.take(bad_pixels.div_ceil(EXPLAINS) as usize).count() as u64
    };
    // If two causes explain as much, the first is kept. The list starts with the simplest.
    let mut best = (bad_pixels.div_ceil(EXPLAINS), Vec::new());
    for causes in
        evidence.candidates().into_iter().filter(|causes| evidence.supports(causes)).take(8)
    {
        match left(&causes) {
            0 => return causes,
            left if left < best.0 => best = (left, causes),
            _ => {}
        }
    }
    best.1
}

/// Names a side that has no picture in it.
fn emptiness(judge: &Judge, most_fail: bool) -> Option<Cause> {
    let first = judge.compared().next()?;
    let is_flat = |view: &View| {
        let value = view.codes(first.x, first.y);
        judge.compared().all(|at| view.codes(at.x, at.y) == value)
    };
    let is_black = |side: usize| {
        let mut colors = judge
            .pairs
            .iter()
            .filter(|pair| pair.channel != Channel::Alpha || judge.pairs.len() == 1);
        colors.all(|pair| pair.components(judge.codes(first))[side].real == 0.0)
    };
    if is_flat(&judge.actual) {
        (is_black(1) && !is_black(0) || !is_flat(&judge.expected[0])).then_some(Cause::EmptyFrame)
    } else {
        (most_fail && is_black(0) && is_flat(&judge.expected[0])).then_some(Cause::EmptyGolden)
    }
}

/// Cuts the failing pixels into a few hundred equal parts, and takes one at random from each part.
fn sample_of(failing: &PixelSet, count: u64) -> Vec<Point> {
    let (part, mut random) =
        (count.div_ceil(Judge::SAMPLES as u64) as usize, fastrand::Rng::with_seed(0));
    let (mut points, mut passed_over) = (failing.points(), 0);
    let mut next = || {
        let place = random.usize(..part);
        points.nth(std::mem::replace(&mut passed_over, part - 1 - place) + place)
    };
    std::iter::from_fn(&mut next).collect()
}

/// Samples of the pixels, against which each possible cause is tried.
struct Evidence<'a> {
    trial: Trial<'a>,
    failing: Vec<Point>,
    /// Those of them that fail by more than a rounding. The others would pass with almost any
    /// mistake undone that computes colours.
    gross: Vec<Point>,
    anywhere: Vec<Point>,
}

impl Evidence<'_> {
    fn candidates(&self) -> Vec<Vec<Cause>> {
        use Cause::{FlippedRows, NotPremultiplied, Premultiplied, RedBlueSwapped, RowStride};
        use Cause::{SrgbMissing, SrgbTwice, SwappedBytes};
        let judge = self.trial.judge;
        let has = |slot| {
            judge
                .pairs
                .iter()
                .any(|pair| pair.slot == slot && pair.channel.aspect() == Aspect::Color)
        };
        let has_identifiers = judge.pairs.iter().any(Pair::is_identifier);
        let mut singles = Vec::from_iter((has(0) && has(2)).then_some(RedBlueSwapped));
        singles.push(SwappedBytes);
        if (0..3).any(has) && !has_identifiers {
            singles.extend([SrgbTwice, SrgbMissing]);
            singles.extend([Premultiplied, NotPremultiplied].into_iter().filter(|_| has(3)));
        }
        let around = || -FARTHEST..=FARTHEST;
        let mut shifts: Vec<_> =
            around().flat_map(|down| around().map(move |right| (right, down))).collect();
        shifts.sort_by_key(|(right, down)| right.abs() + down.abs());
        let shifts = shifts.into_iter().skip(1).map(|(right, down)| Cause::Shifted { right, down });
        let gains = [false, true]
            .into_iter()
            .filter(|_| !has_identifiers)
            .filter_map(|linear| self.gain(linear));

        let region = judge.actual.region;
        let row = region.row_bits().div_ceil(8);
        let aligned = (0..=10).map(|power| row.next_multiple_of(1 << power));
        let strides = aligned.chain(row.saturating_sub(16).max(1)..row + 64);
        let strides = strides.filter(|&stride| stride != region.stride()).map(RowStride);

        let alone = [FlippedRows]
            .into_iter()
            .chain(singles.clone())
            .chain(shifts)
            .chain(gains)
            .chain(strides);
        alone
            .map(|cause| vec![cause])
            .chain(singles.iter().map(|&cause| vec![FlippedRows, cause]))
            .collect()
    }

    /// The median factor between the brighter half of the gross failures.
    fn gain(&self, in_linear_light: bool) -> Option<Cause> {
        let is_float = self.trial.judge.pairs[0].is_float();
        let is_unclipped =
            |value: &f64| if is_float { value.is_finite() } else { value.abs() < 1.0 };
        let light = |value: f64| if in_linear_light { srgb_to_linear(value) } else { value };
        let values = self.colors().flat_map(|pair| self.values(pair, &self.gross));
        let mut values: Vec<_> =
            values.filter(|[expected, actual]| *expected != 0.0 && is_unclipped(actual)).collect();
        values.sort_by(|a, b| b[0].abs().total_cmp(&a[0].abs()));
        values.truncate(values.len().div_ceil(2));
        let mut factors: Vec<_> =
            values.iter().map(|&[expected, actual]| light(actual) / light(expected)).collect();
        factors.sort_by(f64::total_cmp);
        let factor =
            *factors.get(factors.len() / 2).filter(|factor| (1e-3..=1e3).contains(*factor))?;
        (!(is_float && in_linear_light))
            .then_some(Cause::Gain { millionths: (factor * 1e6).round() as u32, in_linear_light })
    }

    /// Whether the samples speak for these causes.
    fn supports(&self, causes: &[Cause]) -> bool {
        let judge = self.trial.judge;
        let are_gross = |share: usize| {
            share * self.gross.len() > self.failing.len() && self.gross.len() >= FEWEST_WITNESSES
        };
        let witnesses = match causes {
            _ if are_gross(2) => &self.gross,
            [Cause::Gain { .. }] if are_gross(4) => &self.gross,
            [Cause::Shifted { .. }] if self.failing.len() >= MANY_WITNESSES => &self.failing,
            _ => return false,
        };
        if !self.mends(causes, witnesses)
            || judge.options.mask.is_none() && !self.mends(causes, &self.anywhere)
        {
            return false;
        }
        let mended =
            || witnesses.iter().copied().filter(|&at| self.trial.passes(causes, at) == Some(true));
        match causes {
            // Something that has vanished at an edge also looks as if it had moved out of the picture.
            // An offset that is added to a smooth ramp looks like a shift too.
            [Cause::Shifted { .. }] => {
                let values: BTreeSet<_> =
                    mended().map(|at| judge.actual.codes(at.x, at.y)).collect();
                values.len() > 1
                    && !judge.pairs.iter().all(|pair| self.is_one_offset([pair], witnesses))
            }
            [Cause::Gain { .. }] => !self.is_one_offset(self.colors(), witnesses),
            [Cause::RowStride(_)] => self.looks_sheared(mended()),
            _ => true,
        }
    }

    /// Whether undoing the causes lets nearly all of a sample pass. A guess that leaves most of its
    /// pixels outside the image proves nothing.
    fn mends(&self, causes: &[Cause], sample: &[Point]) -> bool {
        let results = sample.iter().filter_map(|&at| self.trial.passes(causes, at));
        let mut failures = results.clone().filter(|passes| !passes);
        failures.nth(sample.len() / (EXPLAINS / 2) as usize).is_none()
            && 4 * results.count() >= sample.len()
    }

    /// A wrong stride moves each row by another amount. It can account for anything that has moved in
    /// just a row or two, and for any stray pixel in a flat image, by putting it in the padding. So it
    /// must restore something other than the background in several rows.
    fn looks_sheared(&self, mended: impl Iterator<Item = Point>) -> bool {
        let judge = self.trial.judge;
        let expected = |at: &Point| judge.expected[0].codes(at.x, at.y);
        let mut values: Vec<_> = self.anywhere.iter().map(expected).collect();
        values.sort_unstable();
        let commonest = values.chunk_by(|a, b| a == b).max_by_key(|equal| equal.len());
        let background = commonest.filter(|equal| equal.len() > 1).map(|equal| equal[0]);
        let (rows, plain_rows): (Vec<_>, Vec<_>) =
            mended.partition(|at| Some(expected(at)) != background);
        let count =
            |points: Vec<Point>| points.iter().map(|at| at.y).collect::<BTreeSet<_>>().len();
        // Only the first stored row is in its right place, so an image of few rows has few that can
        // show the shear.
        let all_but_one = judge.area.size.height as usize - 1;
        count(rows) >= all_but_one.clamp(2, 3)
            || count(plain_rows) >= (all_but_one / 2).clamp(8, 16)
    }

    fn colors(&self) -> impl Iterator<Item = &Pair> {
        self.trial.judge.pairs.iter().filter(|pair| pair.channel != Channel::Alpha)
    }

    /// The expected and the actual value of one channel, at each of these pixels.
    fn values(&self, pair: &Pair, points: &[Point]) -> impl Iterator<Item = [f64; 2]> {
        points
            .iter()
            .map(|&at| pair.components(self.trial.judge.codes(at)).map(|component| component.real))
    }

    /// Whether these channels differ by about the same amount at all of these pixels.
    fn is_one_offset<'p>(
        &self,
        pairs: impl IntoIterator<Item = &'p Pair>,
        points: &[Point],
    ) -> bool {
        let (mut least, mut most, mut step) = (f64::MAX, f64::MIN, 0.0_f64);
        for pair in pairs {
            for [expected, actual] in self.values(pair, points) {
                (least, most) = (least.min(actual - expected), most.max(actual - expected));
                step = step.max(pair.step_near(expected.abs()));
            }
        }
        most - least <= 1.5 * step
    }
}
