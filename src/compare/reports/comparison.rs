//! Compares two dumps frame by frame, and holds the result.

use std::sync::OnceLock;

use crate::{
    Error, Result,
    compare::{
        diagnosis::{Cause, find_causes, locate},
        dumps::{Dump, Remark},
        judging::{Breach, Difference, Gauge, Judge, Options, Pair, Spread, Verdict, remarks},
        rules::Rule,
    },
    cpu::threads,
    pixel::{Point, Size},
    reference::tolerance::Tolerance,
};

/// How one pixel fared.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Mark {
    /// The pixel is the same on both sides.
    Same,
    /// The pixel differs within the tolerance.
    Tolerated,
    /// The pixel differs beyond the tolerance, or only one side has it.
    Failing,
    /// The rectangle or the mask leaves the pixel out.
    Ignored,
}

/// The result of [`compare`]. It prints as a report of a few lines. With `{:#}`, a failure also
/// [suggests a rule](Self::suggested_rule) that would pass.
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
    /// The channels in which some pixel is beyond the tolerance.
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
    pub(crate) expected: Vec<Dump>,
    pub(crate) actual: Dump,
    pub(crate) options: Options,
    /// The two dumps with all of their frames, if they have several.
    videos: Option<[Dump; 2]>,
    pub(crate) verdict: Verdict,
    location: Option<String>,
    /// The tightest rule takes a search of its own, so it is worked out only when it is asked for.
    pub(super) tightest_rule: OnceLock<Rule>,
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

pub(crate) fn check_sizes([[width, height], other]: [[u32; 2]; 2]) -> Result<()> {
    let sizes = format!("expected {width}x{height}, actual {}x{}", other[0], other[1]);
    if [width, height] == other {
        Ok(())
    } else {
        Err(Error::Malformed(format!("the images differ in size: {sizes}")))
    }
}

impl Options {
    /// As [`compare`], but sizes may differ: the pixels that only one side has fail, and the result
    /// is no match.
    ///
    /// # Errors
    /// If no channel is in both, either dump's bytes are too few, the mask is of another size,
    /// the rectangle and the mask leave no pixel, or a number in the rule is out of range.
    pub fn compare(&self, expected: &Dump, actual: &Dump) -> Result<Comparison> {
        self.check_rules()?;
        let comparison = Comparison::of_frames(expected, actual, self)?;
        let Some(own_rule) = self.own_rule.clone().filter(|_| !comparison.pixels_match()) else {
            return Ok(comparison);
        };
        let under_own_rule = Comparison::of_frames(expected, actual, &self.clone().rule(own_rule))?;
        Ok(if under_own_rule.pixels_match() { under_own_rule } else { comparison })
    }
}

impl Comparison {
    fn of_frames(expected: &Dump, actual: &Dump, options: &Options) -> Result<Self> {
        let of = |frame| -> Result<_> {
            Ok(Self {
                frame,
                ..Self::undiagnosed(vec![expected.frame(frame)?], actual.frame(frame)?, options)?
            })
        };
        let (mut shown, shared_frames) = (of(0)?, expected.frames.min(actual.frames));
        for frame in 1..shared_frames {
            let mut other = of(frame)?;
            let is_worse = !other.matches()
                || other.rmse > shown.rmse
                || other.remarks.len() > shown.remarks.len();
            if shown.matches() && is_worse {
                std::mem::swap(&mut shown, &mut other);
            }
            shown.verdict.widen(&other.verdict);
        }
        shown.remarks.extend(remarks::on_files([expected, actual]));
        let videos = (shared_frames > 1).then(|| [expected.clone(), actual.clone()]);
        Self { frames: [expected.frames, actual.frames], videos, ..shown }.diagnosed()
    }

    /// Compares one frame with the best of several that are equally right.
    pub(crate) fn of_frame(expected: Vec<Dump>, actual: Dump, options: &Options) -> Result<Self> {
        Self::undiagnosed(expected, actual, options)?.diagnosed()
    }

    pub(crate) fn undiagnosed(
        expected: Vec<Dump>,
        actual: Dump,
        options: &Options,
    ) -> Result<Self> {
        let judge = Judge::new(&expected, &actual, options)?;
        let verdict = Verdict::of(&judge, &options.rule, [&expected[0], &actual])?;
        let failing = judge.pairs.iter().zip(verdict.failing_channels).filter(|(_, fails)| *fails);
        Ok(Self {
            pixels: verdict.pixels,
            bad_pixels: verdict.failing.count(),
            channels: judge.pairs.iter().map(Pair::name).collect(),
            failing_channels: failing.map(|(pair, _)| pair.name()).collect(),
            worst: verdict.worst,
            passing: verdict.passing,
            causes: Vec::new(),
            remarks: remarks::on_pixels(&judge),
            rmse: verdict.rmse,
            sizes: [&expected[0], &actual].map(|dump| [dump.size.width, dump.size.height]),
            frames: [1; 2],
            frame: 0,
            options: options.clone(),
            videos: None,
            verdict,
            location: None,
            tightest_rule: OnceLock::new(),
            expected,
            actual,
        })
    }

    fn diagnosed(self) -> Result<Self> {
        if self.pixels_match() || self.sizes[0] != self.sizes[1] {
            return Ok(self);
        }
        let judge = self.judge()?;
        let (causes, location) =
            (find_causes(&judge, &self.verdict), locate(&judge, &self.verdict.failing));
        Ok(Self { causes, location, ..self })
    }

    /// Whether sizes and frame counts agree, every part of the rule holds, and,
    /// if the comparison is [strict](Options::strict), no remark is an omission.
    pub fn matches(&self) -> bool {
        let is_vague = self.options.strict && self.remarks.iter().any(|remark| remark.is_omission);
        self.pixels_match()
            && self.sizes[0] == self.sizes[1]
            && self.frames[0] == self.frames[1]
            && !is_vague
    }

    pub(crate) fn pixels_match(&self) -> bool {
        self.breaches().is_empty()
    }

    /// The rule that was used.
    pub fn rule(&self) -> &Rule {
        &self.options.rule
    }

    /// The file that the rule came from, if it is a [learned](crate::compare::Learned) one.
    pub fn rule_file(&self) -> Option<&std::path::Path> {
        self.options.rule_file.as_deref()
    }

    /// The parts of the rule that do not hold.
    pub fn breaches(&self) -> &[Breach] {
        &self.verdict.breaches
    }

    /// Where the failing pixels are, such as "the last 4 columns and 3 rows, all zero". `None` if
    /// fewer than two fail.
    pub fn location(&self) -> Option<&str> {
        self.location.as_deref()
    }

    /// Sentences on each limit that cannot fail on these images, and on channels that the rule leaves
    /// unchecked.
    pub fn warnings(&self) -> &[String] {
        &self.verdict.warnings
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
        self.verdict.flip.iter().map(|limit| (limit.percentile, limit.most))
    }

    pub(crate) fn judge(&self) -> Result<Judge<'_>> {
        Judge::new(&self.expected, &self.actual, &self.options)
    }

    /// The sizes that a gauge from [`Self::judge`] gives the pixels, in the worst of all frames.
    pub(crate) fn spread(&self, gauge: &Gauge, radius: u32) -> Result<Spread> {
        let Some([expected, actual]) = &self.videos else {
            return Ok(Spread::of(&self.judge()?, gauge, radius));
        };
        (0..expected.frames.min(actual.frames)).try_fold(Spread::default(), |mut spread, frame| {
            let (expected, actual) = ([expected.frame(frame)?], actual.frame(frame)?);
            spread.widen(&Spread::of(
                &Judge::new(&expected, &actual, &self.options)?,
                gauge,
                radius,
            ));
            Ok(spread)
        })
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
        let size = self.covering_size();
        let mut marks = vec![Mark::Same; size.pixels() as usize];
        let rows = marks.chunks_mut(size.width.max(1) as usize).enumerate();
        threads::for_each(rows, |(y, row)| self.mark_row(y as u32, row));
        Ok(marks)
    }

    /// The larger width and the larger height of the two dumps.
    pub(super) fn covering_size(&self) -> Size {
        let [expected, actual] = self.sizes;
        Size::new(expected[0].max(actual[0]), expected[1].max(actual[1]))
    }

    /// Fills in a row of marks that all start as [`Mark::Same`].
    pub(super) fn mark_row(&self, y: u32, row: &mut [Mark]) {
        if self.options.rect.is_some() || self.options.mask.is_some() {
            let area = self.options.area_in(self.covering_size());
            let ignored =
                (0..).zip(&mut *row).filter(|&(x, _)| !self.options.includes(area, Point { x, y }));
            ignored.for_each(|(_, mark)| *mark = Mark::Ignored);
        }
        self.verdict.differing.columns_in(y).for_each(|x| row[x as usize] = Mark::Tolerated);
        self.verdict.failing.columns_in(y).for_each(|x| row[x as usize] = Mark::Failing);
    }
}
