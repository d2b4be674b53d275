//! Numeric comparison of pixels in any format and type, for tests and CI.
//!
//! [`Golden`] holds a texture against a file in a test. A [`Rule`] says how much difference passes,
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

mod causes;
mod comparison;
mod description;
mod distance;
mod dump;
mod flip;
#[cfg(not(target_family = "wasm"))]
mod golden;
mod judge;
mod learned;
#[cfg(not(target_family = "wasm"))]
mod leftovers;
mod loading;
mod noise;
mod options;
mod pairing;
mod picture;
mod reference;
mod remarks;
mod report;
mod rule;
mod saving;
mod spread;
mod variant;
mod verdict;
mod video;
mod view;

pub use causes::Cause;
pub use comparison::{Comparison, Difference, compare};
pub use dump::Dump;
#[cfg(not(target_family = "wasm"))]
pub use golden::Golden;
pub use judge::Mark;
pub use learned::Learned;
#[cfg(not(target_family = "wasm"))]
pub use leftovers::Leftovers;
pub use loading::load_image;
pub use options::Options;
pub use reference::{against_reference, yuv_against_reference};
pub use remarks::Remark;
pub use rule::{Limit, Pixels, Rule, Threshold};
pub use variant::Variant;
pub use verdict::Breach;
pub use view::Channel;

pub use crate::{images::MAX_IMAGE_PIXELS, reference::tolerance::Tolerance};
