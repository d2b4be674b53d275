//! Numeric comparison of pixels in any format and type, for tests and CI.
//!
//! ```
//! use pixfer::{Format, Type, compare::{Cause, Dump, Tolerance, compare}};
//!
//! let expected = Dump::new(Format::Rgba, Type::UnsignedByte, 1, 1, [200, 100, 0, 255]);
//! let actual = Dump::new(Format::Rgba, Type::UnsignedByte, 1, 1, [0, 100, 200, 255]);
//! let comparison = compare(&expected, &actual, &Tolerance::exact().steps([1; 4]))?;
//! assert!(!comparison.matches());
//! assert_eq!(comparison.causes, [Cause::RedBlueSwapped]);
//! # Ok::<(), pixfer::Error>(())
//! ```

mod causes;
mod comparison;
mod description;
mod dump;
#[cfg(not(target_family = "wasm"))]
mod golden;
mod judge;
#[cfg(not(target_family = "wasm"))]
mod leftovers;
mod loading;
mod options;
mod pairing;
mod picture;
mod reference;
mod remarks;
mod saving;
mod video;
mod view;

pub use causes::Cause;
pub use comparison::{Comparison, Difference, compare};
pub use dump::Dump;
#[cfg(not(target_family = "wasm"))]
pub use golden::Golden;
pub use judge::Mark;
#[cfg(not(target_family = "wasm"))]
pub use leftovers::Leftovers;
pub use loading::load_image;
pub use options::Options;
pub use reference::{against_reference, yuv_against_reference};
pub use remarks::Remark;
pub use view::Channel;

pub use crate::{images::MAX_IMAGE_PIXELS, reference::tolerance::Tolerance};
