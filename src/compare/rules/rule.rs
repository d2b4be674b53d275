//! The rule that decides whether two images match.

use std::fmt;

use super::{ChannelGroup, Limit, Pixels, Threshold};
use crate::{Error, Result, reference::tolerance::Tolerance};

/// How much two images may differ. Every part that is given must hold; with none, they must be
/// equal.
///
/// One tolerance is rarely enough. Another driver moves many pixels by a step and a few edges by a
/// pixel, while a bug changes a few pixels by a lot. Several limits, within a radius, tell those
/// apart. [`Learned`](crate::compare::Learned) finds the numbers for you.
///
/// ```
/// use pixfer::compare::{Options, Pixels, Rule};
///
/// // At most 200 pixels may be more than 1 step off, and none more than 30.
/// let rule = Rule::new().radius(1).limit(1, 200).limit(30, 0);
/// assert_eq!(rule.to_string(), "--radius 1 --limit 1:200 --limit 30:0");
/// // For floats and depth, a difference in value.
/// let options = Options::new().rule(Rule::new().limit(0.001, Pixels::Percent(0.5)));
/// ```
///
/// It prints as the options of `pixfer compare`.
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct Rule {
    pub(crate) tolerance: Option<Tolerance>,
    pub(crate) limits: Vec<Limit>,
    pub(crate) radius: u32,
    pub(crate) flip: Vec<FlipLimit>,
}

/// The most that FLIP's mean, or one of its weighted percentiles, may be.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct FlipLimit {
    /// `None` for the mean.
    pub percentile: Option<f64>,
    pub most: f64,
}

impl Rule {
    /// The largest radius. Beyond a pixel or two, a radius hides more than it is worth.
    pub const MAX_RADIUS: u32 = 8;

    /// The images must be equal.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a limit: at most these pixels may differ by more than the threshold. A NaN is beyond
    /// any threshold, unless the other side is one too.
    pub fn limit(self, threshold: impl Into<Threshold>, pixels: impl Into<Pixels>) -> Self {
        self.with(Limit::new(threshold, pixels))
    }

    /// Adds a limit that may be for only some channels. Channels that no part of the rule covers
    /// must be equal, pixel for pixel.
    pub fn with(mut self, limit: Limit) -> Self {
        self.limits.push(limit);
        self
    }

    /// Sets the one limit that has a threshold for each of R, G, B and A.
    pub fn tolerance(self, tolerance: Tolerance) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    /// Holds each pixel against the most similar one within so many columns and rows on the other
    /// side. That is done in both directions, so a thin line can move, but not vanish or appear.
    pub fn radius(self, radius: u32) -> Self {
        Self { radius, ..self }
    }

    /// Limits the mean of NVIDIA's LDR-FLIP error, at 67 pixels a degree, as wgpu's own tests do.
    /// FLIP ignores alpha and the radius. It misses small regressions, so prefer limits.
    pub fn flip_mean(mut self, most: f64) -> Self {
        self.flip.push(FlipLimit { percentile: None, most });
        self
    }

    /// Limits a weighted percentile of FLIP, from 0 to 100: the error below which that share of the
    /// sum of all errors lies.
    pub fn flip_percentile(mut self, percentile: f64, most: f64) -> Self {
        self.flip.push(FlipLimit { percentile: Some(percentile), most });
        self
    }

    /// The Rust expression that makes it, apart from any tolerance.
    pub fn to_rust(&self) -> String {
        let radius = (self.radius > 0).then(|| format!(".radius({})", self.radius));
        let limits = self.limits.iter().map(|limit| match (limit.channels, limit.radius) {
            (ChannelGroup::All, None) => format!(".limit({})", limit.arguments_in_rust()),
            _ => format!(".with({})", limit.to_rust()),
        });
        let flip = self.flip.iter().map(|FlipLimit { percentile, most }| match percentile {
            Some(percentile) => format!(".flip_percentile({percentile:?}, {most:?})"),
            None => format!(".flip_mean({most:?})"),
        });
        std::iter::once("Rule::new()".into()).chain(radius).chain(limits).chain(flip).collect()
    }

    /// The tolerance that is in force. A rule that has nothing else is the exact one.
    pub(crate) fn active_tolerance(&self) -> Option<Tolerance> {
        self.tolerance.or((self.limits.is_empty() && self.flip.is_empty()).then(Tolerance::exact))
    }

    /// Whether it has no limit, radius or limit on FLIP.
    pub(crate) fn is_only_tolerance(&self) -> bool {
        self.limits.is_empty() && self.flip.is_empty() && self.radius == 0
    }

    pub(crate) fn check(&self) -> Result<()> {
        let within = |name, value: f64, most: f64| match (0.0..=most).contains(&value) {
            true => Ok(()),
            false if most.is_finite() => {
                Err(Error::value(name, value, format!("from 0 to {most}")))
            }
            false => Err(Error::value(name, value, "at least 0")),
        };
        within("the radius", self.radius.into(), Self::MAX_RADIUS.into())?;
        for Limit { threshold, pixels, radius, .. } in &self.limits {
            within("the radius", radius.unwrap_or(0).into(), Self::MAX_RADIUS.into())?;
            for size in [threshold.allowance().value, threshold.allowance().relative] {
                within("a limit's threshold", size, f64::INFINITY)?;
            }
            if let Pixels::Percent(percent) = pixels {
                within("a limit's percentage", *percent, 100.0)?;
            }
        }
        self.flip.iter().try_for_each(|limit| {
            within("a percentile of FLIP", limit.percentile.unwrap_or(0.0), 100.0)?;
            within("a limit on FLIP", limit.most, 1.0)
        })
    }
}

impl fmt::Display for FlipLimit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.percentile {
            Some(percentile) => write!(f, "--flip-percentile {percentile}:{}", self.most),
            None => write!(f, "--flip-mean {}", self.most),
        }
    }
}

/// The options that give a tolerance.
pub(crate) fn tolerance_options(tolerance: &Tolerance) -> String {
    fn option<T: PartialEq + Default + ToString>(name: &str, values: [T; 4]) -> Option<String> {
        let count = if values.iter().all(|value| *value == values[0]) { 1 } else { 4 };
        let list = values[..count].iter().map(T::to_string).collect::<Vec<_>>().join(",");
        (values != <[T; 4]>::default()).then(|| format!("--{name} {list}"))
    }
    let Tolerance { steps, ulps, absolute, relative, bad_pixels, bad_percent } = *tolerance;
    let budget = match (bad_pixels, bad_percent > 0.0) {
        (_, true) => Some(format!("--bad-pixels {bad_percent}%")),
        (count, false) => (count > 0).then(|| format!("--bad-pixels {count}")),
    };
    let options = [
        option("steps", steps),
        option("ulps", ulps),
        option("absolute", absolute),
        option("relative", relative),
        budget,
    ];
    let options: Vec<_> = options.into_iter().flatten().collect();
    if options.is_empty() { "--steps 0".into() } else { options.join(" ") }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut options =
            Vec::from_iter((self.radius > 0).then(|| format!("--radius {}", self.radius)));
        options.extend(self.active_tolerance().as_ref().map(tolerance_options));
        options.extend(self.limits.iter().map(|limit| format!("--limit {limit}")));
        options.extend(self.flip.iter().map(FlipLimit::to_string));
        f.write_str(&options.join(" "))
    }
}
