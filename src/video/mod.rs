//! Video files.
//!
//! `Video` records an application. It is built from two parts that also work alone:
//! [`InFlight`](crate::InFlight) queues the reads, and [`VideoFile`] writes the frames. A browser
//! has neither threads nor files, so `Video` is absent there.

#[cfg(not(target_family = "wasm"))]
mod builder;
mod ffmpeg;
mod file;
mod rate;
#[cfg(not(target_family = "wasm"))]
mod recording;
#[cfg(not(target_family = "wasm"))]
mod writer;
pub(crate) mod y4m;

#[cfg(not(target_family = "wasm"))]
pub use builder::VideoBuilder;
pub use ffmpeg::Ffmpeg;
pub use file::VideoFile;
pub use rate::FrameRate;
#[cfg(not(target_family = "wasm"))]
pub use recording::{FrameCounts, Video};
pub use y4m::Y4mWriter;
