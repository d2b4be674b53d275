//! Counts how many pixels differ by how much. Both the advice after a failure and learning make their
//! limits from these counts.

use std::collections::BTreeMap;

use super::{Gauge, Judge};
use crate::cpu::threads;

/// The sizes that a gauge gives the pixels.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Spread {
    /// For each size, as the bits of an `f32`, the pixels that differ by so much. Sizes are rounded
    /// up to eight significant bits, which keeps this small and is exact up to 256 steps.
    counts: BTreeMap<u32, u64>,
}

impl Spread {
    pub fn of(judge: &Judge, gauge: &Gauge, radius: u32) -> Self {
        let mut bands: Vec<_> = judge.bands().map(|rows| (rows, Self::default())).collect();
        threads::for_each(bands.iter_mut(), |(rows, spread)| {
            judge.for_each_run(rows.clone(), radius, |run| {
                let sizes = run.sizes(gauge, radius);
                for equal in sizes.chunk_by(|a, b| a == b).filter(|equal| equal[0] > 0.0) {
                    *spread.counts.entry(key_of(equal[0])).or_default() += equal.len() as u64;
                }
            });
        });
        let mut counts = BTreeMap::new();
        for (size, count) in bands.into_iter().flat_map(|(_, spread)| spread.counts) {
            *counts.entry(size).or_default() += count;
        }
        Self { counts }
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

    /// The finite sizes that occur, smallest first.
    pub fn sizes(&self) -> impl DoubleEndedIterator<Item = f64> {
        self.counts
            .keys()
            .map(|&bits| f64::from(f32::from_bits(bits)))
            .filter(|size| size.is_finite())
    }

    /// The largest difference that a threshold can allow. NaNs and infinities are beyond any.
    pub fn largest(&self) -> f64 {
        self.sizes().next_back().unwrap_or(0.0)
    }

    pub fn beyond(&self, size: f64) -> u64 {
        let larger =
            self.counts.iter().filter(|&(&bits, _)| f64::from(f32::from_bits(bits)) > size);
        larger.map(|(_, count)| count).sum()
    }
}

fn key_of(size: f64) -> u32 {
    let single = if f64::from(size as f32) < size { (size as f32).next_up() } else { size as f32 };
    single.to_bits().next_multiple_of(1 << 16)
}
