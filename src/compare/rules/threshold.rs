//! How large a difference may be.

use std::fmt;

/// A size of difference. A whole number converts to steps, and a float to a value.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Threshold {
    /// Steps of an integer type, or units in the last place of a float type. As text, `4`.
    Steps(u32),
    /// A difference in value, where 1 is full intensity. As text, `0.01`.
    Value(f64),
    /// A share of the expected value's size. As text, `1e-4x`.
    Relative(f64),
    /// Whichever of the three is widest for a component, from [`Self::or`]. As text, `4/0.01`.
    #[non_exhaustive]
    Any {
        /// As in [`Self::Steps`].
        steps: u32,
        /// As in [`Self::Value`].
        value: f64,
        /// As in [`Self::Relative`].
        relative: f64,
    },
}

/// A threshold in the one form that all of them have. A component passes if it is within any part.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Allowance {
    pub steps: u32,
    pub value: f64,
    pub relative: f64,
}

impl Threshold {
    /// A threshold that allows whatever either of the two allows. Floats often need steps for large
    /// values, and a difference in value for those near 0.
    #[must_use]
    pub fn or(self, other: impl Into<Self>) -> Self {
        let (own, other) = (self.allowance(), other.into().allowance());
        // `total_cmp` keeps a NaN, so that checking the rule can refuse it.
        let wider = |own: f64, other: f64| std::cmp::max_by(own, other, f64::total_cmp);
        match (
            own.steps.max(other.steps),
            wider(own.value, other.value),
            wider(own.relative, other.relative),
        ) {
            (steps, 0.0, 0.0) => Self::Steps(steps),
            (0, value, 0.0) => Self::Value(value),
            (0, 0.0, relative) => Self::Relative(relative),
            (steps, value, relative) => Self::Any { steps, value, relative },
        }
    }

    pub(crate) fn allowance(self) -> Allowance {
        match self {
            Self::Steps(steps) => Allowance { steps, ..Allowance::default() },
            Self::Value(value) => Allowance { value, ..Allowance::default() },
            Self::Relative(relative) => Allowance { relative, ..Allowance::default() },
            Self::Any { steps, value, relative } => Allowance { steps, value, relative },
        }
    }

    /// Whether it allows all that `other` does.
    pub(crate) fn covers(self, other: Self) -> bool {
        self.or(other).allowance() == self.allowance()
    }

    pub(super) fn parse(text: &str) -> Option<Self> {
        let size =
            |text: &str| text.parse().ok().filter(|size: &f64| size.is_finite() && *size >= 0.0);
        let mut parts = text.split('/').map(|part| match part.trim() {
            share if share.ends_with(['x', 'X']) => {
                size(&share[..share.len() - 1]).map(Self::Relative)
            }
            value if value.contains(['.', 'e', 'E']) => size(value).map(Self::Value),
            steps => steps.parse().ok().map(Self::Steps),
        });
        let first = parts.next()??;
        parts.try_fold(first, |all, part| Some(all.or(part?)))
    }

    pub(super) fn to_rust(self) -> String {
        match self {
            Self::Steps(_) | Self::Value(_) => self.to_string(),
            Self::Relative(_) => format!("Threshold::{self:?}"),
            Self::Any { .. } => {
                let mut parts = self.parts();
                let first = parts.next().map(|first| format!("Threshold::{first:?}"));
                first
                    .into_iter()
                    .chain(parts.map(|part| format!(".or({})", part.to_rust())))
                    .collect()
            }
        }
    }

    /// Splits the threshold into one for its steps, one for its value and one for its share. Any that
    /// is 0 is left out.
    fn parts(self) -> impl Iterator<Item = Self> {
        let Allowance { steps, value, relative } = self.allowance();
        let parts = [Self::Steps(steps), Self::Value(value), Self::Relative(relative)];
        parts.into_iter().filter(|part| part.allowance() != Allowance::default())
    }
}

impl From<u32> for Threshold {
    fn from(steps: u32) -> Self {
        Self::Steps(steps)
    }
}

impl From<f64> for Threshold {
    fn from(value: f64) -> Self {
        Self::Value(value)
    }
}

impl fmt::Display for Threshold {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Steps(steps) => write!(f, "{steps}"),
            // This form always has a point or an exponent.
            Self::Value(value) => write!(f, "{value:?}"),
            Self::Relative(share) => write!(f, "{share:?}x"),
            Self::Any { .. } => f.write_str(
                &self.parts().map(|part| part.to_string()).collect::<Vec<_>>().join("/"),
            ),
        }
    }
}

/// A value rounded up to two significant digits.
pub(crate) fn rounded_up(value: f64) -> f64 {
    let written = |value: f64| format!("{value:.1e}").parse().unwrap_or(value);
    let step = 10_f64.powf(value.log10().floor() - 1.0);
    if written(value) >= value {
        written(value)
    } else {
        written(value + step / 2.0).max(written(written(value) + step))
    }
}
