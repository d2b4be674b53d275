//! Golden files in tests. A browser has no files, so it has only the names of variants.

#[cfg(not(target_family = "wasm"))]
mod golden;
#[cfg(not(target_family = "wasm"))]
mod leftovers;
#[cfg(not(target_family = "wasm"))]
mod mode;
#[cfg(not(target_family = "wasm"))]
mod parts;
#[cfg(not(target_family = "wasm"))]
mod storage;
#[cfg(not(target_family = "wasm"))]
mod usage;
mod variant;

#[cfg(not(target_family = "wasm"))]
pub use golden::Golden;
#[cfg(not(target_family = "wasm"))]
pub use leftovers::Leftovers;
pub use variant::Variant;
