//! Holding two dumps against each other, and saying how they differ.

use std::fmt;

use super::{Cause, Dump, Tolerance, causes, dump::View, pairing::Pair};
use crate::{
    Engine, Error, Raster, Read, Result, Route,
    pixel::Size,
    plan::{Range, Stages, TIE_DOUBT, TexelFormat},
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
    /// The largest difference beyond the tolerance, or else within it.
    pub worst: Option<Difference>,
    /// The least steps and ULPs that would pass, or in their place the least absolute value. Its
    /// `bad_pixels` are those where only one side is NaN.
    pub passing: Tolerance,
    /// Classic mistakes that would explain a failure.
    pub causes: Vec<Cause>,
    /// The first is the expected dump; any others are as good.
    pub(super) expected: Vec<Dump>,
    pub(super) actual: Dump,
    pub(super) tolerance: Tolerance,
}

/// Compares two dumps of the same size. Padding is ignored, and so are channels that only one
/// has. Where their types differ, the finer is rounded to the coarser.
///
/// # Errors
/// If the sizes differ, no channel is in both, or either dump's bytes are too few.
pub fn compare(expected: &Dump, actual: &Dump, tolerance: &Tolerance) -> Result<Comparison> {
    compare_with_any(vec![expected.clone()], actual, tolerance)
}

/// Checks the `actual` result of a read against the reference, to the accuracy that pixfer
/// promises: exactly, or within a step if an arithmetic stage is at work.
///
/// # Errors
/// As for [`Engine::read`] and [`compare`].
pub fn against_reference(
    engine: &Engine,
    source: impl Into<Raster>,
    read: &Read,
    actual: &Dump,
) -> Result<Comparison> {
    let (source, to) = (source.into(), read.format.aspects()[0]);
    let from = TexelFormat::of(source.format(), to)?.aspect();
    let is_exact = !Stages::new(&read.transfer, from, to, Range::Unit, false).is_arithmetic();
    let tolerance =
        if is_exact { Tolerance::exact() } else { Tolerance::after_arithmetic(read.ty) };
    let expect = |doubt: f32| {
        let mut reference = engine.with_route(Route::Reference);
        reference.tie_margin += doubt;
        Dump::read(&reference, &source, read)
    };
    let expected = expect(0.0)?;
    match compare(&expected, actual, &tolerance)? {
        comparison if comparison.matches() || is_exact => Ok(comparison),
        // A value within rounding error of halfway may pick either table entry.
        _ => compare_with_any(
            vec![expected, expect(-TIE_DOUBT)?, expect(TIE_DOUBT)?],
            actual,
            &tolerance,
        ),
    }
}

pub(super) struct Judge<'a> {
    pub expected: Vec<View<'a>>,
    pub actual: View<'a>,
    pub pairs: Vec<Pair>,
    pub tolerance: &'a Tolerance,
}

impl<'a> Judge<'a> {
    pub fn new(expected: &'a [Dump], actual: &'a Dump, tolerance: &'a Tolerance) -> Result<Self> {
        let (Size { width, height }, other) = (expected[0].size, actual.size);
        if expected[0].size != other {
            let sizes =
                format!("expected {width}x{height}, actual {}x{}", other.width, other.height);
            return Err(Error::Malformed(format!("the images differ in size: {sizes}")));
        }
        let expected: Vec<_> = expected.iter().map(Dump::view).collect::<Result<_>>()?;
        let actual = actual.view()?;
        Ok(Self {
            pairs: Pair::all(&expected[0].encoding, &actual.encoding)?,
            expected,
            actual,
            tolerance,
        })
    }

    pub fn row_is_identical(&self, y: u32) -> bool {
        let [expected, actual] = [&self.expected[0], &self.actual];
        let bytes = |view: &View<'a>| {
            (view.region.first_bit % 8, &view.bytes[view.region.row(view.stored_row(y))])
        };
        expected.encoding == actual.encoding && bytes(expected) == bytes(actual)
    }

    /// Calls `differs` for each component of a pixel that does, with whether it passes anyway.
    pub fn pixel(&self, x: u32, y: u32, mut differs: impl FnMut(&Pair, [Component; 2], Gap, bool)) {
        let (actual, first) = (self.actual.codes(x, y), self.expected[0].codes(x, y));
        for pair in self.pairs.iter().filter(|pair| !pair.is_identical([first, actual])) {
            let others = self.expected[1..].iter().map(|view| view.codes(x, y));
            let candidates = std::iter::once(first).chain(others).map(|expected| {
                let components = pair.components([expected, actual]);
                (components, pair.gap(components))
            });
            if let Some((components, gap)) = candidates.min_by_key(|(_, gap)| gap.codes)
                && gap.codes > 0
            {
                differs(pair, components, gap, self.tolerance.allows(pair.slot, gap));
            }
        }
    }
}

fn compare_with_any(
    expected: Vec<Dump>,
    actual: &Dump,
    tolerance: &Tolerance,
) -> Result<Comparison> {
    let judge = Judge::new(&expected, actual, tolerance)?;
    let (mut bad_pixels, mut passing) = (0, Tolerance::exact());
    let mut worst: Option<((bool, f64), Difference)> = None;
    for y in
        (0..actual.size.height).filter(|&y| actual.size.width > 0 && !judge.row_is_identical(y))
    {
        for x in 0..actual.size.width {
            let (mut is_bad, mut is_hopeless) = (false, false);
            judge.pixel(x, y, |pair, components, gap, passes| {
                is_bad |= !passes;
                is_hopeless |= gap.absolute.is_nan();
                widen(&mut passing, pair.slot, gap);
                let rank =
                    (!passes, if gap.absolute.is_nan() { f64::INFINITY } else { gap.absolute });
                if worst.is_none_or(|(worst, _)| rank > worst) {
                    worst = Some((rank, Difference::new(x, y, pair, components, gap)));
                }
            });
            bad_pixels += u64::from(is_bad);
            passing.bad_pixels += u64::from(is_hopeless);
        }
    }
    Ok(Comparison {
        pixels: actual.size.pixels(),
        bad_pixels,
        channels: judge.pairs.iter().map(Pair::name).collect(),
        worst: worst.map(|(_, difference)| difference),
        passing,
        causes: if bad_pixels > tolerance.bad_pixels { causes::find(&judge) } else { Vec::new() },
        actual: actual.clone(),
        tolerance: *tolerance,
        expected,
    })
}

fn widen(passing: &mut Tolerance, slot: usize, gap: Gap) {
    if let Ok(codes) = u32::try_from(gap.codes) {
        let allowed = if gap.is_float { &mut passing.ulps[slot] } else { &mut passing.steps[slot] };
        *allowed = codes.max(*allowed);
        passing.absolute[slot] = passing.absolute[slot].max(gap.absolute);
    }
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
    /// Whether no more pixels failed than the tolerance allows.
    pub fn matches(&self) -> bool {
        self.bad_pixels <= self.tolerance.bad_pixels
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
        let (Self { pixels, bad_pixels, passing, .. }, channels) = (self, self.channels.join(", "));
        let Some(worst) = self.worst else {
            return write!(f, "match: all {pixels} pixels are identical in {channels}");
        };
        let verdict = if self.matches() { "match" } else { "different" };
        writeln!(
            f,
            "{verdict}: {bad_pixels} of {pixels} pixels are beyond the tolerance in {channels}"
        )?;
        write!(f, "worst pixel: {worst}")?;
        if self.matches() {
            return Ok(());
        }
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
        write!(f, "; or bad pixels {bad_pixels}")?;
        self.causes.iter().try_for_each(|cause| write!(f, "\nlikely cause: {cause}"))
    }
}
