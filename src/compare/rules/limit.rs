//! One limit of a rule, and its text.

use std::{fmt, str::FromStr};

use super::Threshold;
use crate::{Error, Result, pixel::named, reference::tolerance::Tolerance};

/// At most so many pixels may differ by more than a threshold.
///
/// It parses from text such as `1:200`, `4:0.5%` or `0.001:0`. A group of channels may come first,
/// and a radius last, as in `depth:16:0@1`.
///
/// ```
/// use pixfer::compare::{ChannelGroup, Limit, Rule};
///
/// // Depth may be 16 steps off. No limit covers stencil, so that must be equal.
/// let rule = Rule::new().with(Limit::new(16, 0).on(ChannelGroup::Depth));
/// assert_eq!(rule.to_string(), "--limit depth:16:0");
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Limit {
    /// The threshold applies to the largest difference among a pixel's channels.
    pub threshold: Threshold,
    /// How many may be beyond it.
    pub pixels: Pixels,
    /// The channels that it looks at.
    pub channels: ChannelGroup,
    /// A radius for this limit alone, which replaces the rule's.
    pub radius: Option<u32>,
}

named! {
    /// The channels that a [`Limit`] looks at. A grey image may hold any of them, so every limit
    /// applies to it.
    ChannelGroup, "group of channels" {
        /// Every channel.
        #[default]
        All = "all",
        /// Red, green and blue; or luminance, YUV or indices.
        Color = "color",
        /// Alpha.
        Alpha = "alpha",
        /// Depth.
        Depth = "depth",
        /// Stencil.
        Stencil = "stencil",
    }
}

/// A number of pixels. A whole number converts to a count.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Pixels {
    /// A number of pixels.
    Count(u64),
    /// A percentage of the pixels that are compared.
    Percent(f64),
}

impl Limit {
    /// A limit on every channel.
    pub fn new(threshold: impl Into<Threshold>, pixels: impl Into<Pixels>) -> Self {
        Self {
            threshold: threshold.into(),
            pixels: pixels.into(),
            channels: ChannelGroup::All,
            radius: None,
        }
    }

    /// Makes it look only at these channels.
    #[must_use]
    pub fn on(self, channels: ChannelGroup) -> Self {
        Self { channels, ..self }
    }

    /// Gives it a [radius](super::Rule::radius) of its own.
    #[must_use]
    pub fn radius(self, radius: u32) -> Self {
        Self { radius: Some(radius), ..self }
    }

    pub(super) fn arguments_in_rust(&self) -> String {
        match self.pixels {
            Pixels::Count(count) => format!("{}, {count}", self.threshold.to_rust()),
            percent => format!("{}, Pixels::{percent:?}", self.threshold.to_rust()),
        }
    }

    pub(super) fn to_rust(self) -> String {
        let channels = (self.channels != ChannelGroup::All)
            .then(|| format!(".on(ChannelGroup::{:?})", self.channels));
        let radius = self.radius.map(|radius| format!(".radius({radius})"));
        [format!("Limit::new({})", self.arguments_in_rust())]
            .into_iter()
            .chain(channels)
            .chain(radius)
            .collect()
    }
}

impl Pixels {
    pub(crate) fn of(self, all: u64) -> u64 {
        match self {
            Self::Count(count) => count,
            Self::Percent(percent) => Tolerance::exact().bad_percent(percent).budget(all),
        }
    }
}

impl From<u64> for Pixels {
    fn from(count: u64) -> Self {
        Self::Count(count)
    }
}

/// A whole number, which may be written with `.0`.
fn whole<T: FromStr>(text: &str) -> Option<T> {
    text.trim().strip_suffix(".0").unwrap_or(text.trim()).parse().ok()
}

impl FromStr for Pixels {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let percent =
            |number: &str| number.trim().parse().ok().filter(|share| (0.0..=100.0).contains(share));
        let pixels = match text.trim().strip_suffix('%') {
            Some(number) => percent(number).map(Self::Percent),
            None => whole(text).map(Self::Count),
        };
        pixels.ok_or_else(|| {
            Error::Malformed("give a count of pixels, or a percentage from 0% to 100%".into())
        })
    }
}

impl FromStr for Limit {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let malformed = || {
            let form = "a limit is STEPS:PIXELS, such as 1:200 or 4:0.5%; or with a decimal point, VALUE:PIXELS";
            Error::Malformed(form.into())
        };
        let (text, radius) = match text.split_once('@') {
            Some((text, radius)) => (text, Some(whole(radius).ok_or_else(malformed)?)),
            None => (text, None),
        };
        let (channels, threshold, pixels) = match text.split(':').collect::<Vec<_>>()[..] {
            [threshold, pixels] => (ChannelGroup::All, threshold, pixels),
            [channels, threshold, pixels] => {
                (channels.replace("colour", "color").parse()?, threshold, pixels)
            }
            _ => return Err(malformed()),
        };
        let threshold = Threshold::parse(threshold).ok_or_else(malformed)?;
        Ok(Self { threshold, pixels: pixels.parse()?, channels, radius })
    }
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.channels != ChannelGroup::All {
            write!(f, "{}:", self.channels)?;
        }
        match self.pixels {
            Pixels::Count(count) => write!(f, "{}:{count}", self.threshold)?,
            Pixels::Percent(percent) => write!(f, "{}:{percent}%", self.threshold)?,
        }
        self.radius.map_or(Ok(()), |radius| write!(f, "@{radius}"))
    }
}

/// Limits as one JSON string, such as "1:200 30:0".
pub(crate) mod as_text {
    use serde::{Deserialize, Deserializer, Serializer, de};

    use super::Limit;

    pub fn serialize<S: Serializer>(limits: &[Limit], serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&limits.iter().map(Limit::to_string).collect::<Vec<_>>().join(" "))
    }

    /// Reads a list of limits. It also accepts commas between limits, spaces inside them, and options
    /// pasted from a failure.
    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<Limit>, D::Error> {
        let text = String::deserialize(deserializer)?.replace("--limit", " ");
        let text = text.split(':').map(str::trim).collect::<Vec<_>>().join(":").replace(" %", "%");
        let words = text
            .split(|letter: char| letter.is_whitespace() || ",;".contains(letter))
            .filter(|word| !word.is_empty());
        let parse = |word: &str| {
            word.parse().map_err(|error| de::Error::custom(format!("{word:?}: {error}")))
        };
        words.map(parse).collect()
    }
}
