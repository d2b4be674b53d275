//! Compares two dumps, and holds the result. A `Judge` decides on each pixel, bands of rows are
//! tallied on several threads, and a `Verdict` applies the rule to the totals.

use super::{
    Breach, Cause, Dump, Mark, Options, Remark, Rule, Tolerance, causes, judge::Judge,
    pairing::Pair, remarks, spread::Spread, verdict::Verdict, view::pixels,
};
use crate::{
    Error, Result,
    cpu::threads,
    reference::tolerance::{Component, Gap},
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

/// The result of [`compare`]. It prints as a report of a few lines. With `{:#}`, a failure also
/// suggests the [tightest rule](Self::tightest_rule) that would pass.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[must_use]
pub struct Comparison {
    /// Pixels compared.
    pub pixels: u64,
    /// Pixels with a component beyond the tolerance, or beyond a limit that does not hold.
    pub bad_pixels: u64,
    /// The channels compared: those that both dumps have.
    pub channels: Vec<&'static str>,
    /// Those of them in which some pixel is beyond the tolerance.
    pub failing_channels: Vec<&'static str>,
    /// The largest difference beyond the tolerance, or else within it.
    pub worst: Option<Difference>,
    /// The least steps and ULPs that would pass, or in their place the least absolute value. Its
    /// `bad_pixels` are those where only one side is NaN.
    pub passing: Tolerance,
    /// Classic mistakes that would explain a failure.
    pub causes: Vec<Cause>,
    /// What was not compared, or was changed on loading.
    pub remarks: Vec<Remark>,
    /// The root of the mean squared difference of all components, where 1 is full intensity. Those
    /// that are infinite or NaN count as that much.
    pub rmse: f64,
    /// The width and height of the expected dump, and of the actual one.
    pub sizes: [[u32; 2]; 2],
    /// How many frames each has.
    pub frames: [u32; 2],
    /// The frame that all of this is about, from 0: the first that fails, or else the worst.
    pub frame: u32,
    /// The expected dump, and then any others that are equally right.
    pub(super) expected: Vec<Dump>,
    pub(super) actual: Dump,
    pub(super) options: Options,
    verdict: Verdict,
    /// It covers all frames, as the verdict's values of FLIP do.
    pub(super) spread: Spread,
}

/// Compares two dumps of the same size. Padding is ignored, and so are channels that only one
/// has, with a [remark](Comparison::remarks). Where their types differ, the finer is rounded to the
/// coarser. [`Options`] has more ways to compare.
///
/// # Errors
/// If the sizes differ, no channel is in both, or either dump's bytes are too few.
pub fn compare(expected: &Dump, actual: &Dump, tolerance: &Tolerance) -> Result<Comparison> {
    check_sizes([expected, actual].map(|dump| [dump.size.width, dump.size.height]))?;
    Options::new().tolerance(*tolerance).compare(expected, actual)
}

pub(super) fn check_sizes([[width, height], other]: [[u32; 2]; 2]) -> Result<()> {
    let sizes = format!("expected {width}x{height}, actual {}x{}", other[0], other[1]);
    if [width, height] == other {
        Ok(())
    } else {
        Err(Error::Malformed(format!("the images differ in size: {sizes}")))
    }
}

pub(super) fn of_frames(expected: &Dump, actual: &Dump, options: &Options) -> Result<Comparison> {
    let of = |frame| -> Result<_> {
        Ok(Comparison {
            frame,
            ..of_frame(vec![expected.frame(frame)?], actual.frame(frame)?, options)?
        })
    };
    let mut shown = of(0)?;
    for frame in 1..expected.frames.min(actual.frames) {
        let mut other = of(frame)?;
        let is_worse = !other.matches()
            || other.rmse > shown.rmse
            || other.remarks.len() > shown.remarks.len();
        if shown.matches() && is_worse {
            std::mem::swap(&mut shown, &mut other);
        }
        shown.spread.widen(&other.spread);
        shown.verdict.widen(&other.verdict);
    }
    shown.remarks.extend(remarks::on_files([expected, actual]));
    Ok(Comparison { frames: [expected.frames, actual.frames], ..shown })
}

/// The totals for a band of rows.
#[derive(Clone, Default)]
struct Tally {
    bad_pixels: u64,
    passing: Tolerance,
    /// A bit for each pair that fails.
    failing: u8,
    squares: f64,
    spread: Spread,
    /// With its rank: whether it fails, and its size.
    worst: Option<((bool, f64), Difference)>,
}

impl Tally {
    fn add_pixel(&mut self, judge: &Judge, x: u32, y: u32) {
        let mut is_hopeless = false;
        let (mark, distance) = judge.pixel(x, y, |n, components, gap, passes| {
            let pair = &judge.pairs[n];
            is_hopeless |= gap.absolute.is_nan();
            self.failing |= u8::from(!passes) << n;
            self.squares +=
                if gap.absolute.is_finite() { (gap.absolute / pair.peak()).powi(2) } else { 1.0 };
            if let Ok(codes) = u32::try_from(gap.codes) {
                let Tolerance { steps, ulps, absolute, .. } = &mut self.passing;
                let allowed =
                    if gap.is_float { &mut ulps[pair.slot] } else { &mut steps[pair.slot] };
                (*allowed, absolute[pair.slot]) =
                    (codes.max(*allowed), absolute[pair.slot].max(gap.absolute));
            }
            let rank = (!passes, if gap.absolute.is_nan() { f64::INFINITY } else { gap.absolute });
            if self.worst.is_none_or(|(worst, _)| rank > worst) {
                self.worst = Some((rank, Difference::new(x, y, pair, components, gap)));
            }
        });
        self.spread.add(distance);
        self.bad_pixels += u64::from(mark == Mark::Failing);
        self.passing.bad_pixels += u64::from(is_hopeless);
    }

    fn merged(mut self, later: Self) -> Self {
        for slot in 0..4 {
            self.passing.steps[slot] = self.passing.steps[slot].max(later.passing.steps[slot]);
            self.passing.ulps[slot] = self.passing.ulps[slot].max(later.passing.ulps[slot]);
            self.passing.absolute[slot] =
                self.passing.absolute[slot].max(later.passing.absolute[slot]);
        }
        self.passing.bad_pixels += later.passing.bad_pixels;
        self.bad_pixels += later.bad_pixels;
        self.failing |= later.failing;
        self.squares += later.squares;
        self.spread.merge(&later.spread);
        if later.worst.map(|it| it.0) > self.worst.map(|it| it.0) {
            self.worst = later.worst;
        }
        self
    }
}

pub(super) fn of_frame(expected: Vec<Dump>, actual: Dump, options: &Options) -> Result<Comparison> {
    let mut judge = Judge::new(&expected, &actual, options)?;
    let count = match options.mask {
        Some(_) => pixels(judge.area).filter(|it| judge.is_compared(it.x, it.y)).count() as u64,
        None => judge.area.size.pixels(),
    };
    if count == 0 && !judge.size.is_empty() {
        return Err(Error::InvalidState("the rectangle or the mask leaves no pixel to compare"));
    }
    let mut verdict = Verdict { failing: judge.failing.clone(), ..Verdict::default() };
    if !options.rule.is_only_tolerance() {
        verdict = Verdict::of(&judge, [&expected[0], &actual], count)?;
        judge.failing = verdict.failing.clone();
    }
    let has_floats = judge.pairs.iter().any(|pair| pair.unit.number.is_float());
    let nothing = Tally { spread: Spread::new(has_floats), ..Tally::default() };
    let mut bands: Vec<_> =
        judge.bands().filter(|_| count > 0).map(|rows| (rows, nothing.clone())).collect();
    threads::for_each(bands.iter_mut(), |(rows, tally)| {
        rows.for_each(|y| judge.suspects(y).for_each(|x| tally.add_pixel(&judge, x, y)));
    });
    let tally = bands.into_iter().map(|(_, tally)| tally).fold(nothing, Tally::merged);
    if options.rule.is_only_tolerance() && tally.bad_pixels > judge.tolerance.budget(count) {
        verdict
            .breaches
            .push(Breach { rule: options.rule.to_string(), found: tally.bad_pixels as f64 });
    }

    let fails = !verdict.breaches.is_empty();
    let failing = judge.pairs.iter().enumerate().filter(|(n, _)| tally.failing >> n & 1 == 1);
    Ok(Comparison {
        pixels: count,
        bad_pixels: tally.bad_pixels,
        channels: judge.pairs.iter().map(Pair::name).collect(),
        failing_channels: failing.map(|(_, pair)| pair.name()).collect(),
        worst: tally.worst.map(|(_, difference)| difference),
        passing: tally.passing,
        causes: if fails && judge.shared == judge.size {
            causes::find(&judge, tally.bad_pixels)
        } else {
            Vec::new()
        },
        remarks: remarks::on_pixels(&judge),
        rmse: (tally.squares / (count.max(1) as f64 * judge.pairs.len() as f64)).sqrt(),
        sizes: [&expected[0], &actual].map(|dump| [dump.size.width, dump.size.height]),
        frames: [1; 2],
        frame: 0,
        options: options.clone(),
        verdict,
        spread: tally.spread,
        expected,
        actual,
    })
}

impl Difference {
    fn new(x: u32, y: u32, pair: &Pair, components: [Component; 2], gap: Gap) -> Self {
        let shown = |it: Component| if gap.is_float { it.real } else { it.ordinal as f64 };
        let ([expected, actual], distance) =
            (components.map(shown), (gap.codes != u64::MAX).then_some(gap.codes));
        Self { x, y, channel: pair.name(), expected, actual, distance, is_float: gap.is_float }
    }

    pub(super) fn unit(&self) -> &'static str {
        if self.is_float { "ULPs" } else { "steps" }
    }
}

impl Comparison {
    /// Whether sizes and frame counts agree, every part of the rule holds, and,
    /// if the comparison is [strict](Options::strict), no remark is an omission.
    pub fn matches(&self) -> bool {
        let is_vague = self.options.strict && self.remarks.iter().any(|remark| remark.is_omission);
        self.pixels_match()
            && self.sizes[0] == self.sizes[1]
            && self.frames[0] == self.frames[1]
            && !is_vague
    }

    pub(super) fn pixels_match(&self) -> bool {
        self.breaches().is_empty()
    }

    /// The rule that was used.
    pub fn rule(&self) -> &Rule {
        &self.options.rule
    }

    /// The file that the rule came from, if it is a [learned](super::Learned) one.
    pub fn rule_file(&self) -> Option<&std::path::Path> {
        self.options.rule_file.as_deref()
    }

    /// The parts of the rule that do not hold.
    pub fn breaches(&self) -> &[Breach] {
        &self.verdict.breaches
    }

    /// The tightest rule with the same radius under which every frame would pass. It has no margin,
    /// so for a rule that is to last, [learn](super::Learned) one.
    pub fn tightest_rule(&self) -> Rule {
        self.verdict.advice(self.rule(), &self.spread, self.pixels)
    }

    /// The mean of FLIP's error, if the rule limits it. Of several frames, the largest.
    pub fn flip_mean(&self) -> Option<f64> {
        self.flip_percentiles_or_mean()
            .find_map(|(percentile, value)| percentile.is_none().then_some(value))
    }

    /// Each percentile of FLIP that the rule limits, with its value.
    pub fn flip_percentiles(&self) -> Vec<(f64, f64)> {
        self.flip_percentiles_or_mean()
            .filter_map(|(percentile, value)| Some((percentile?, value)))
            .collect()
    }

    fn flip_percentiles_or_mean(&self) -> impl Iterator<Item = (Option<f64>, f64)> {
        self.verdict.flip.iter().map(|it| (it.percentile, it.most))
    }

    pub(super) fn judge(&self) -> Result<Judge<'_>> {
        let judge = Judge::new(&self.expected, &self.actual, &self.options)?;
        Ok(Judge { failing: self.verdict.failing.clone(), ..judge })
    }

    /// The peak signal-to-noise ratio in decibels, which is infinite if nothing differs.
    pub fn psnr(&self) -> f64 {
        20.0 * self.rmse.recip().log10()
    }

    /// The expected and the actual [frame](Self::frame).
    pub fn dumps(&self) -> [&Dump; 2] {
        [&self.expected[0], &self.actual]
    }

    /// A mark for each pixel, row by row from the top left, over the larger width and height.
    ///
    /// # Errors
    /// None for a comparison that [`compare`] made.
    pub fn marks(&self) -> Result<Vec<Mark>> {
        let judge = self.judge()?;
        let mut marks = vec![Mark::Same; judge.size.pixels() as usize];
        let rows = marks.chunks_mut(judge.size.width.max(1) as usize).enumerate();
        threads::for_each(rows, |(y, row)| judge.mark_row(y as u32, row));
        Ok(marks)
    }
}
