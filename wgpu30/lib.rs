#![doc = include_str!("README.md")]

// `src` and `shaders` are symbolic links, which `cargo package` turns into files. A checkout on
// Windows may have no links, but it has the originals.
#[cfg_attr(has_links, path = "src/lib.rs")]
#[cfg_attr(not(has_links), path = "../src/lib.rs")]
mod shared;

pub use shared::*;
