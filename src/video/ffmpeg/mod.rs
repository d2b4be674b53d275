//! Compressed video, which the `ffmpeg` program encodes.
//!
//! Opaque frames reach it as Y4M on its standard input, already in the file's own YUV, so it converts
//! nothing. Its arguments say what those samples mean, and it writes that into the file for players.
//! Y4M has no alpha, so transparent frames reach it as RGBA.

mod codec;
mod container;
mod encoder;
mod options;
mod process;
mod tags;

pub(super) use container::Container;
pub(super) use encoder::{Encoder, remux};
pub use options::Ffmpeg;
