//! Counts how many pixels differ by how much. Both the advice after a failure and `Learned` make
//! their limits from these counts.

use std::collections::BTreeMap;

use super::{Rule, Threshold, distance::Distance};

/// Differences, counted in steps for integer types and in value for floats.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Spread {
    pub is_in_values: bool,
    /// For each size, as the bits of an `f32`, the pixels that differ by so much. Sizes are rounded
    /// up to eight significant bits, which keeps this small and is exact up to 256 steps.
    counts: BTreeMap<u32, u64>,
}

impl Spread {
    pub fn new(is_in_values: bool) -> Self {
        Self { is_in_values, counts: BTreeMap::new() }
    }

    pub fn add(&mut self, distance: Distance) {
        let size = if self.is_in_values { distance.value } else { distance.codes as f64 };
        if size > 0.0 {
            let single =
                if f64::from(size as f32) < size { (size as f32).next_up() } else { size as f32 };
            *self.counts.entry(single.to_bits().next_multiple_of(1 << 16)).or_default() += 1;
        }
    }

    /// Adds the pixels of another part of the same image.
    pub fn merge(&mut self, other: &Self) {
        other
            .counts
            .iter()
            .for_each(|(&size, count)| *self.counts.entry(size).or_default() += count);
    }

    /// Makes it cover another frame too: beyond each size, it has as many pixels as either has.
    pub fn widen(&mut self, other: &Self) {
        let mut sizes: Vec<_> = self.counts.keys().chain(other.counts.keys()).copied().collect();
        sizes.sort_unstable();
        sizes.dedup();
        let (mut counts, mut totals, mut covered) = (BTreeMap::new(), [0; 2], 0);
        for size in sizes.into_iter().rev() {
            for (total, spread) in totals.iter_mut().zip([&*self, other]) {
                *total += spread.counts.get(&size).unwrap_or(&0);
            }
            let needed = totals[0].max(totals[1]);
            counts.extend((needed > covered).then_some((size, needed - covered)));
            covered = needed;
        }
        self.counts = counts;
    }

    /// Each size that occurs, from the least up.
    fn sizes(&self) -> impl DoubleEndedIterator<Item = f64> {
        self.counts.keys().map(|&bits| f32::from_bits(bits).into())
    }

    /// The largest difference that a threshold can allow. NaNs and infinities are beyond any.
    pub fn largest(&self) -> f64 {
        self.sizes().rfind(|size| size.is_finite()).unwrap_or(0.0)
    }

    pub fn beyond(&self, size: f64) -> u64 {
        self.sizes()
            .zip(self.counts.values())
            .filter(|(own, _)| *own > size)
            .map(|(_, count)| count)
            .sum()
    }

    /// The least threshold that allows this size and is short to write.
    pub fn threshold(&self, size: f64) -> Threshold {
        match self.is_in_values {
            true => Threshold::Value(rounded_up(size)),
            false => Threshold::Steps(size.ceil() as u32),
        }
    }

    /// Limits that these differences just meet. It takes each size at which far fewer pixels are
    /// left than at the one before, since more limits would say little more.
    pub fn tightest(&self, pixels: u64) -> Rule {
        let (mut rule, mut left) = (Rule::new(), pixels);
        let mut beyond: u64 = self.counts.values().sum();
        let steps =
            std::iter::once((0.0, 0)).chain(self.sizes().zip(self.counts.values().copied()));
        for (size, count) in steps.filter(|(size, _)| size.is_finite()) {
            beyond -= count;
            if beyond <= left / 8 || size == self.largest() {
                // Two sizes can be rounded up to one threshold, and the later limit is the tighter.
                let threshold = self.threshold(size);
                rule.limits.retain(|earlier| earlier.threshold != threshold);
                (rule, left) = (rule.limit(threshold, beyond), beyond);
            }
        }
        rule
    }
}

/// To two significant digits.
pub(super) fn rounded_up(value: f64) -> f64 {
    let written = |value: f64| format!("{value:.1e}").parse().unwrap_or(value);
    let step = 10_f64.powf(value.log10().floor() - 1.0);
    if written(value) >= value {
        written(value)
    } else {
        written(value + step / 2.0).max(written(written(value) + step))
    }
}
