//! How far a pixel is from the other image, within the rule's radius.

use super::{Threshold, judge::Judge};
use crate::{pixel::Area, reference::tolerance::Gap};

/// The largest difference among a pixel's channels, by each measure that a rule can use.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Distance {
    /// Steps or ULPs; `u64::MAX` between a NaN and a number.
    pub codes: u64,
    /// Infinite between a NaN and a number.
    pub value: f64,
    pub is_beyond_tolerance: bool,
}

impl Distance {
    pub fn of_gap(gap: Gap, is_beyond_tolerance: bool) -> Self {
        let value = if gap.absolute.is_nan() { f64::INFINITY } else { gap.absolute };
        Self { codes: gap.codes, value, is_beyond_tolerance }
    }

    pub fn max(self, other: Self) -> Self {
        let is_beyond_tolerance = self.is_beyond_tolerance || other.is_beyond_tolerance;
        Self {
            codes: self.codes.max(other.codes),
            value: self.value.max(other.value),
            is_beyond_tolerance,
        }
    }

    fn min(self, other: Self) -> Self {
        let is_beyond_tolerance = self.is_beyond_tolerance && other.is_beyond_tolerance;
        Self {
            codes: self.codes.min(other.codes),
            value: self.value.min(other.value),
            is_beyond_tolerance,
        }
    }

    pub fn is_beyond(self, threshold: Threshold) -> bool {
        match threshold {
            Threshold::Steps(steps) => self.codes > steps.into(),
            Threshold::Value(value) => self.value > value,
        }
    }
}

impl Judge<'_> {
    /// For a pixel that both sides have.
    pub fn distance(&self, x: u32, y: u32) -> Distance {
        let (radius, sides) = (self.options.rule.radius, [&self.expected[0], &self.actual]);
        let own = sides.map(|side| side.codes(x, y));
        let around = |at: u32, length: u32| at.saturating_sub(radius)..length.min(at + radius + 1);
        let near = Area::new(around(x, self.shared.width), around(y, self.shared.height));
        let direct = self.between(own);
        // The result is the greater of two searches, so the second can stop at the first one's.
        let nearest_on = |side: usize, enough: Distance| {
            let mut least = direct;
            for other in super::view::pixels(near).filter(|it| (it.x, it.y) != (x, y)) {
                if least.max(enough) == enough {
                    break;
                }
                let mut pixels = own;
                pixels[side] = sides[side].codes(other.x, other.y);
                least = least.min(self.between(pixels));
            }
            least
        };
        let first = nearest_on(0, Distance::default());
        first.max(nearest_on(1, first))
    }

    /// Between an expected and an actual pixel.
    fn between(&self, pixels: [[u32; 4]; 2]) -> Distance {
        if self.is_unseen(pixels) {
            return Distance::default();
        }
        let distances = self.pairs.iter().filter(|pair| !pair.is_identical(pixels)).map(|pair| {
            let gap = pair.gap_between(pixels);
            Distance::of_gap(gap, !self.tolerance.allows(pair.slot, gap))
        });
        distances.fold(Distance::default(), Distance::max)
    }
}
