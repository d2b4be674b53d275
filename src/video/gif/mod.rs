//! Animated GIF. The `Canvas` works out what each frame must draw, with a palette of its own, and the
//! `GifWriter` keeps the time.

mod canvas;
mod palette;
mod writer;

pub(super) use writer::GifWriter;
