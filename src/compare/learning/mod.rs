//! Learning a rule from frames that are known to be right.
//!
//! Each frame that fails gets limits that it meets with a margin, and the rule is widened to cover
//! them. A margin is only ever added to what a frame measures, so it does not compound.

mod fit;
mod join;
mod learned;
mod noise;
mod rule_file;

pub use learned::Learned;
