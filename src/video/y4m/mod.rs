//! Y4M files: a line of tags, and then each frame's raw planes.
//!
//! ```text
//! YUV4MPEG2 W1920 H1080 F60:1 C420mpeg2 XCOLORRANGE=LIMITED XPIXFER=bt709,left
//! FRAME
//! (Y, Cb, Cr)
//! ```
//!
//! The file always has separate planes, with codes at the bottom of their samples. XCOLORRANGE is
//! ffmpeg's tag. The format has none for the matrix, nor for the siting of most layouts, so XPIXFER
//! holds both; it is terse because ffmpeg 5 refuses a header of more than 96 bytes. The same facts
//! are also read from the tags XCOLORMATRIX and XCHROMASITING. A file that names no matrix is
//! taken as BT.601, because that is what ffmpeg writes and assumes.

mod layout;
mod reader;
mod writer;

pub(crate) use reader::{SIGNATURE, Y4m};
pub use writer::Y4mWriter;
