//! Holding two dumps against each other, and saying how they differ.

use std::fmt;

use super::{
    Cause, Dump, Mark, Options, Remark, Tolerance, causes, judge::Judge, pairing::Pair, remarks,
    view::pixels,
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

/// The result of [`compare`]. It prints as a report of a few lines.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[must_use]
pub struct Comparison {
    /// Pixels compared.
    pub pixels: u64,
    /// Pixels with a component beyond the tolerance.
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
    /// The first is the expected dump; any others are as good.
    pub(super) expected: Vec<Dump>,
    pub(super) actual: Dump,
    pub(super) options: Options,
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
        if !shown.matches() {
            break;
        }
        let next = of(frame)?;
        if !next.matches() || next.rmse > shown.rmse || next.remarks.len() > shown.remarks.len() {
            shown = next;
        }
    }
    shown.remarks.extend(remarks::on_files([expected, actual]));
    Ok(Comparison { frames: [expected.frames, actual.frames], ..shown })
}

/// What some rows add up to.
#[derive(Clone, Default)]
struct Tally {
    bad_pixels: u64,
    passing: Tolerance,
    /// A bit for each pair that fails.
    failing: u8,
    squares: f64,
    /// With its rank: whether it fails, and its size.
    worst: Option<((bool, f64), Difference)>,
}

impl Tally {
    fn add_pixel(&mut self, judge: &Judge, x: u32, y: u32) {
        let mut is_hopeless = false;
        let mark = judge.pixel(x, y, |n, components, gap, passes| {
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
        if later.worst.map(|it| it.0) > self.worst.map(|it| it.0) {
            self.worst = later.worst;
        }
        self
    }
}

pub(super) fn of_frame(expected: Vec<Dump>, actual: Dump, options: &Options) -> Result<Comparison> {
    let judge = Judge::new(&expected, &actual, options)?;
    let count = match options.mask {
        Some(_) => pixels(judge.area).filter(|it| judge.is_compared(it.x, it.y)).count() as u64,
        None => judge.area.size.pixels(),
    };
    if count == 0 && !judge.size.is_empty() {
        return Err(Error::InvalidState("the rectangle or the mask leaves no pixel to compare"));
    }
    let (rows, band) = (
        if count == 0 { 0..0 } else { judge.area.rows() },
        ((1 << 16) / judge.size.width.max(1)).max(1),
    );
    let mut tallies = vec![Tally::default(); rows.len().div_ceil(band as usize)];
    threads::for_each(
        tallies.iter_mut().zip(rows.clone().step_by(band as usize)),
        |(tally, first)| {
            for y in first..rows.end.min(first.saturating_add(band)) {
                judge.suspects(y).for_each(|x| tally.add_pixel(&judge, x, y));
            }
        },
    );
    let tally = tallies.into_iter().fold(Tally::default(), Tally::merged);

    let fails = tally.bad_pixels > options.tolerance.budget(count);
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

    fn unit(&self) -> &'static str {
        if self.is_float { "ULPs" } else { "steps" }
    }
}

impl Comparison {
    /// Whether sizes and frame counts agree, no more pixels failed than the tolerance allows, and,
    /// if the comparison is [strict](Options::strict), no remark is an omission.
    pub fn matches(&self) -> bool {
        let is_vague = self.options.strict && self.remarks.iter().any(|remark| remark.is_omission);
        self.pixels_match()
            && self.sizes[0] == self.sizes[1]
            && self.frames[0] == self.frames[1]
            && !is_vague
    }

    fn pixels_match(&self) -> bool {
        self.bad_pixels <= self.options.tolerance.budget(self.pixels)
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
        let judge = Judge::new(&self.expected, &self.actual, &self.options)?;
        let mut marks = vec![Mark::Same; judge.size.pixels() as usize];
        let rows = marks.chunks_mut(judge.size.width.max(1) as usize).enumerate();
        threads::for_each(rows, |(y, row)| judge.mark_row(y as u32, row));
        Ok(marks)
    }

    fn write_verdict(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { pixels, bad_pixels, frames: [expected, actual], .. } = self;
        write!(f, "{}: ", if self.matches() { "match" } else { "different" })?;
        if let Err(error) = check_sizes(self.sizes) {
            return write!(f, "{error}");
        } else if expected != actual {
            write!(f, "expected {expected} frames, actual {actual}; ")?;
        } else if !self.matches() && self.pixels_match() {
            f.write_str("not everything could be compared, though ")?;
        }
        if *expected.min(actual) > 1 {
            match self.worst {
                Some(_) => write!(f, "in frame {} (counted from 0), ", self.frame)?,
                None => write!(f, "in {} frames, ", expected.min(actual))?,
            }
        }
        let channels =
            if *bad_pixels > 0 { &self.failing_channels } else { &self.channels }.join(", ");
        match self.worst {
            Some(_) => {
                write!(f, "{bad_pixels} of {pixels} pixels are beyond the tolerance in {channels}")
            }
            None => write!(f, "all {pixels} pixels are identical in {channels}"),
        }
    }

    fn write_advice(&self, f: &mut fmt::Formatter<'_>, worst: &Difference) -> fmt::Result {
        let passing = self.passing;
        let [r, g, b, a] = if worst.is_float { passing.ulps } else { passing.steps };
        // Rounded up, so that the figure as printed does pass.
        let absolute = passing.absolute.into_iter().fold(0.0, f64::max) * 1.001;
        write!(
            f,
            "\nwould pass with: {} {r},{g},{b},{a} or absolute {absolute:.3e}",
            worst.unit()
        )?;
        if passing.bad_pixels > 0 {
            write!(f, ", each with {} bad pixels for NaNs", passing.bad_pixels)?;
        }
        write!(f, "; or bad pixels {}", self.bad_pixels)?;
        self.causes.iter().try_for_each(|cause| write!(f, "\nlikely cause: {cause}"))
    }
}

impl fmt::Display for Difference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { x, y, channel, .. } = self;
        let [expected, actual] = [self.expected, self.actual].map(|value| match self.is_float {
            true => format!("{:?}", value as f32),
            false => value.to_string(),
        });
        write!(f, "({x}, {y}) from the top left, {channel}: expected {expected}, actual {actual}")?;
        self.distance.map_or(Ok(()), |distance| write!(f, " ({} apart: {distance})", self.unit()))
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write_verdict(f)?;
        if let Some(worst) = &self.worst {
            write!(
                f,
                "\nworst pixel: {worst}\nRMSE {:.3e}, PSNR {:.1} dB",
                self.rmse,
                self.psnr()
            )?;
            if !self.pixels_match() && self.sizes[0] == self.sizes[1] {
                self.write_advice(f, worst)?;
            }
        }
        self.remarks.iter().try_for_each(|remark| write!(f, "\nnote: {remark}"))
    }
}
