//! Numeric comparison of pixels in any format and type, for tests and CI.
//!
//! In a test, [`Expected`] holds a buffer or a texture against your own CPU code, and [`Golden`] holds a
//! texture against a file. A [`Rule`] says how much difference passes,
//! and [`Learned`] finds one that allows for other drivers.
//!
//! ```
//! use pixfer::{Format, Type, compare::{Cause, Dump, Tolerance, compare}};
//!
//! let expected = Dump::new(Format::Rgba, Type::UnsignedByte, 2, 2, [200, 100, 0, 255].repeat(4));
//! let actual = Dump::new(Format::Rgba, Type::UnsignedByte, 2, 2, [0, 100, 200, 255].repeat(4));
//! let comparison = compare(&expected, &actual, &Tolerance::exact().steps([1; 4]))?;
//! assert!(!comparison.matches());
//! assert_eq!(comparison.causes, [Cause::RedBlueSwapped]);
//! # Ok::<(), pixfer::Error>(())
//! ```

// Each folder uses only those before it in this order: dumps, rules, judging, diagnosis, reports,
// learning, goldens, expecting.
mod diagnosis;
mod dumps;
#[cfg(not(target_family = "wasm"))]
mod expecting;
mod goldens;
mod judging;
mod learning;
mod reference;
mod reports;
mod rules;

pub use diagnosis::Cause;
pub use dumps::{Channel, Dump, Remark, load_image};
#[cfg(not(target_family = "wasm"))]
pub use expecting::{Expected, Findings, Numbers};
pub use goldens::Variant;
#[cfg(not(target_family = "wasm"))]
pub use goldens::{Golden, Leftovers};
pub use judging::{Breach, Difference, Options};
pub use learning::Learned;
pub use reference::{against_reference, yuv_against_reference};
pub use reports::{Comparison, Mark, compare};
pub use rules::{ChannelGroup, Limit, Pixels, Rule, Threshold};

pub use crate::{images::MAX_IMAGE_PIXELS, reference::tolerance::Tolerance};
