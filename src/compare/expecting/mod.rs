//! Holds a GPU result against the user's own reference.
//!
//! Both sides become dumps, which are judged as a golden's are. A buffer is a dump of one row. On a
//! failure, a `Survey` counts what differs, and `patterns` looks for a classic mistake.

mod expected;
mod findings;
mod numbers;
mod of_buffer;
mod of_raster;
mod patterns;
mod screen;
mod survey;

pub use expected::Expected;
pub use findings::Findings;
pub use numbers::Numbers;
