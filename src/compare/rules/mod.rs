//! The ways to write how much two images may differ. Judging turns all of them into one list of
//! bounds.

mod limit;
mod rule;
mod threshold;

pub(crate) use limit::as_text;
pub use limit::{ChannelGroup, Limit, Pixels};
pub use rule::Rule;
pub(crate) use rule::{FlipLimit, tolerance_options};
pub use threshold::Threshold;
pub(crate) use threshold::{Allowance, rounded_up};
