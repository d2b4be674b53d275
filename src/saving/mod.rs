//! Saves the results of requests as files, on the caller's thread or on others.

mod encoding;
#[cfg(not(target_family = "wasm"))]
mod saver;

pub use encoding::Save;
#[cfg(not(target_family = "wasm"))]
pub use saver::Saver;
