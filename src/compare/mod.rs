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
mod image_file;
mod pairing;
mod picture;

pub use causes::Cause;
pub use comparison::{Comparison, Difference, against_reference, compare};
pub use dump::Dump;
#[cfg(not(target_family = "wasm"))]
pub use golden::Golden;
pub use image_file::{MAX_IMAGE_PIXELS, load_image};

pub use crate::reference::tolerance::Tolerance;
