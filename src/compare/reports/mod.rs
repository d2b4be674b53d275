//! The result of a comparison, and the ways to show it: in words, as advice, and as a picture.

mod advice;
mod comparison;
mod sheet;
mod text;

pub(crate) use comparison::check_sizes;
pub use comparison::{Comparison, Mark, compare};
