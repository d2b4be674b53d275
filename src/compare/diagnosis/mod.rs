//! Helps to find the bug behind a failure: says where the bad pixels are, and what may have caused
//! them.

mod cause;
mod evidence;
mod location;
mod trial;

pub use cause::Cause;
pub(crate) use evidence::find_causes;
pub(crate) use location::locate;
