//! Learning a rule from frames that are known to be right.
//!
//! For a few radii, it keeps the most pixels that any accepted frame had beyond each of a ladder of
//! thresholds. The rule is made from that record anew each time, so its margin does not compound.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::{Comparison, Dump, Limit, Options, Pixels, Rule, Threshold, noise, spread::Spread};
use crate::{Error, Result, files, json};

const VERSION: u32 = 1;

/// In 255ths of full intensity.
const LADDER: [f64; 8] = [1.0, 2.0, 4.0, 8.0, 16.0, 32.0, 64.0, 128.0];

/// By how much another driver may exceed those that were seen, in size and in number.
const MARGIN: f64 = 1.25;

/// The rule for one golden file, learned from frames that other drivers have rendered correctly.
///
/// It is saved beside the golden file as `NAME.rule.json`, where [`Golden`](super::Golden) and
/// `pixfer compare` find it.
///
/// ```
/// use pixfer::{Format, Type, compare::{Dump, Learned, Options}};
///
/// let image = |bytes| Dump::new(Format::Red, Type::UnsignedByte, 4, 1, bytes);
/// let (golden, mut learned) = (image([0, 200, 0, 0]), Learned::new());
/// learned.accept(&golden, &image([1, 0, 201, 1]), &Options::new())?;
///
/// let options = Options::new().rule(learned.rule().clone());
/// assert!(options.compare(&golden, &image([0, 0, 199, 0]))?.matches());
/// assert!(!options.compare(&golden, &image([0, 0, 0, 0]))?.matches());
/// # Ok::<(), pixfer::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Learned {
    rule: Rule,
    /// For each radius that was tried: limits that all accepted frames just meet.
    accepted: Vec<Record>,
}

/// A radius and limits, as a file has them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Record {
    radius: u32,
    #[serde(with = "as_text")]
    limits: Vec<Limit>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    version: u32,
    rule: Record,
    #[serde(default)]
    accepted: Vec<Record>,
}

/// Limits as one string, such as "1:200 30:0".
pub(super) mod as_text {
    use serde::{Deserialize, Deserializer, Serializer, de};

    use super::Limit;

    pub fn serialize<S: Serializer>(limits: &[Limit], serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&limits.iter().map(Limit::to_string).collect::<Vec<_>>().join(" "))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<Limit>, D::Error> {
        let text = String::deserialize(deserializer)?;
        text.split_whitespace().map(|limit| limit.parse().map_err(de::Error::custom)).collect()
    }
}

impl Learned {
    /// It has seen nothing yet, so its rule is the exact one.
    pub fn new() -> Self {
        Self::default()
    }

    /// Where the rule for a golden file is kept: its name plus `.rule.json`.
    pub fn path_beside(golden: impl AsRef<Path>) -> PathBuf {
        let mut name = golden.as_ref().as_os_str().to_owned();
        name.push(".rule.json");
        name.into()
    }

    /// What has been learned for a golden file, if anything.
    ///
    /// # Errors
    /// [`Error::File`] if there is such a file, and it cannot be read or understood.
    pub fn load_beside(golden: impl AsRef<Path>) -> Result<Option<Self>> {
        let path = Self::path_beside(golden);
        let load = || {
            Self::parse(&files::read_text(&path, 1 << 16)?)
                .map_err(|error| Error::file(&path, error))
        };
        path.exists().then(load).transpose()
    }

    fn parse(text: &str) -> Result<Self> {
        #[derive(Deserialize)]
        struct Versioned {
            version: u32,
        }
        let Versioned { version } = json::read(text, 1)?;
        if version > VERSION {
            return Err(Error::Malformed(format!(
                "version {version} is newer than this pixfer's {VERSION}"
            )));
        }
        let File { rule, accepted, .. } = json::read(text, 1)?;
        accepted.iter().chain([&rule]).try_for_each(|record| record.rule().check())?;
        Ok(Self { rule: rule.rule(), accepted })
    }

    /// Writes it beside a golden file.
    ///
    /// # Errors
    /// [`Error::File`] if that fails.
    pub fn save_beside(&self, golden: impl AsRef<Path>) -> Result<()> {
        let rule = Record { radius: self.rule.radius, limits: self.rule.limits.clone() };
        let (file, path) = (
            File { version: VERSION, rule, accepted: self.accepted.clone() },
            Self::path_beside(golden),
        );
        let text =
            serde_json::to_string_pretty(&file).map_err(|error| Error::file(&path, error))?;
        files::write_whole(&[(&path, (text + "\n").as_bytes())])
    }

    /// A radius and limits that are just wide enough for all frames accepted so far, plus a margin.
    pub fn rule(&self) -> &Rule {
        &self.rule
    }

    /// Widens the rule so that `actual` passes. Of `options`, it takes which pixels are compared.
    /// If their rule has a radius, the learned rule gets it; otherwise the least that helps.
    ///
    /// It returns a warning if the difference looks like a real change, and not like a driver's
    /// noise.
    ///
    /// # Errors
    /// As for [`Options::compare`], and if the sizes or the numbers of frames differ. Nothing is
    /// then learned.
    pub fn accept(
        &mut self,
        expected: &Dump,
        actual: &Dump,
        options: &Options,
    ) -> Result<Option<String>> {
        let radii = if options.rule.radius > 0 { vec![options.rule.radius] } else { vec![0, 1] };
        let compare = |&radius: &u32| {
            options.clone().rule(Rule::new().radius(radius)).compare(expected, actual)
        };
        let comparisons = radii.iter().map(compare).collect::<Result<Vec<_>>>()?;
        let last = &comparisons[comparisons.len() - 1];
        super::comparison::check_sizes(last.sizes)?;
        if last.frames[0] != last.frames[1] {
            return Err(Error::Unsupported("no rule can allow for another number of frames"));
        }
        let (scale, warning) = (Scale::of(last)?, noise::sign_of_change(last)?);
        // A radius for which earlier frames were not measured would forget them.
        let earlier = std::mem::take(&mut self.accepted);
        for (radius, comparison) in radii.into_iter().zip(&comparisons) {
            let own = earlier.iter().filter(|it| it.radius <= radius).max_by_key(|it| it.radius);
            if own.is_some() || earlier.is_empty() {
                self.accepted.push(Record::covering(radius, &comparison.spread, own, scale));
            }
        }
        if self.accepted.is_empty() {
            let widest = earlier.iter().max_by_key(|it| it.radius);
            self.accepted
                .extend(widest.map(|it| Record::covering(it.radius, &last.spread, widest, scale)));
        }
        self.rule = self.chosen(scale).map(|it| it.with_margin(last, scale)).unwrap_or_default();
        Ok(warning)
    }

    /// A radius forgives edges that have moved, but also hides a little. So it is taken only if it
    /// lowers the largest difference, which is what catches a small, gross fault.
    fn chosen(&self, scale: Scale) -> Option<&Record> {
        let (first, last) = (self.accepted.first()?, self.accepted.last()?);
        Some(if first.largest() > scale.size(16.0) { last } else { first })
    }
}

/// Turns 255ths of full intensity into the sizes of a spread.
#[derive(Clone, Copy)]
struct Scale(f64);

impl Scale {
    fn of(comparison: &Comparison) -> Result<Self> {
        Ok(Self(noise::full_scale(comparison)? / 255.0))
    }

    fn size(self, rung: f64) -> f64 {
        rung * self.0
    }
}

fn size_of(threshold: Threshold) -> f64 {
    match threshold {
        Threshold::Steps(steps) => steps.into(),
        Threshold::Value(value) => value,
    }
}

impl Record {
    fn rule(&self) -> Rule {
        Rule { limits: self.limits.clone(), ..Rule::new().radius(self.radius) }
    }

    fn largest(&self) -> f64 {
        self.limits.iter().map(|it| size_of(it.threshold)).fold(0.0, f64::max)
    }

    /// The most pixels that can have been beyond this size.
    fn beyond(&self, size: f64) -> u64 {
        let below = self.limits.iter().filter(|it| size_of(it.threshold) <= size);
        below.map(|it| it.pixels.of(u64::MAX)).min().unwrap_or(0)
    }

    fn covering(radius: u32, spread: &Spread, earlier: Option<&Self>, scale: Scale) -> Self {
        let largest = earlier.map_or(0.0, Self::largest).max(spread.largest());
        let rungs = LADDER.map(|rung| scale.size(rung)).into_iter().filter(|&size| size < largest);
        let limit = |size| {
            let threshold = spread.threshold(size);
            let size = size_of(threshold);
            let count = spread.beyond(size).max(earlier.map_or(0, |it| it.beyond(size)));
            Limit { threshold, pixels: Pixels::Count(count) }
        };
        let mut limits: Vec<_> =
            std::iter::once(0.0).chain(rungs).chain([largest]).map(limit).collect();
        limits.dedup();
        Self { radius, limits }
    }

    fn with_margin(&self, comparison: &Comparison, scale: Scale) -> Rule {
        let (spread, mut rule) = (&comparison.spread, Rule::new().radius(self.radius));
        let (top, mut left) =
            (spread.threshold(self.largest() * MARGIN + scale.size(1.0)), comparison.pixels);
        for threshold in LADDER.map(|rung| spread.threshold(scale.size(rung))) {
            // A pixel that was on this threshold may be just beyond it on the next driver.
            let size = size_of(threshold);
            let count = (self.beyond(size) as f64 * MARGIN
                + self.beyond(size / 2.0) as f64 * (MARGIN - 1.0))
                .ceil() as u64;
            // A limit that allows nearly as many pixels as the one below it adds nothing.
            if size < size_of(top) && count < left - left / 4 {
                (rule, left) = (rule.limit(threshold, count), count);
            }
        }
        rule.limit(top, self.beyond(f64::MAX))
    }
}
