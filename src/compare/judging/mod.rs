//! Holds two dumps against a rule.
//!
//! A `Judge` pairs up their channels, and walks the runs of pixels whose bytes differ. The rule
//! becomes a list of `Bound`s, each of which measures a run with its `Gauge`. The totals make the
//! `Verdict`.

mod bound;
mod flip;
mod gauge;
mod judge;
mod options;
mod pairing;
mod pixel_set;
pub(crate) mod remarks;
mod run;
mod spread;
mod strip;
mod tally;
mod verdict;
mod warnings;

pub(crate) use gauge::Gauge;
pub(crate) use judge::Judge;
#[cfg(not(target_family = "wasm"))]
pub(crate) use options::Mask;
pub use options::Options;
pub(crate) use pairing::Pair;
pub(crate) use pixel_set::PixelSet;
pub(crate) use spread::Spread;
pub use tally::Difference;
pub use verdict::Breach;
pub(crate) use verdict::Verdict;
