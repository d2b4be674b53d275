//! Video files.
//!
//! `Video` records an application. It is built from two parts that also work alone:
//! [`InFlight`](crate::InFlight) queues the reads, and [`VideoFile`] writes the frames. A browser
//! has neither threads nor files, so `Video` is absent there.

mod apng;
#[cfg(not(target_family = "wasm"))]
mod builder;
mod changes;
mod destination;
mod ffmpeg;
mod file;
mod gif;
mod growing;
mod kind;
mod numbering;
mod output;
#[cfg(not(target_family = "wasm"))]
mod pace;
mod pictures;
mod rate;
#[cfg(not(target_family = "wasm"))]
mod reading;
#[cfg(not(target_family = "wasm"))]
mod recording;
mod sink;
mod stream;
#[cfg(not(target_family = "wasm"))]
mod writer;
pub(crate) mod y4m;

#[cfg(not(target_family = "wasm"))]
pub use builder::VideoBuilder;
pub(crate) use destination::is_partial_name;
pub use ffmpeg::Ffmpeg;
pub use file::VideoFile;
pub use rate::FrameRate;
#[cfg(not(target_family = "wasm"))]
pub use recording::{FrameCounts, Video};
pub use y4m::Y4mWriter;
