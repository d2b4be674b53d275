//! The parts of a context's state, and the values that calls take. Nothing here knows the context itself,
//! which is built from these, and which the files beside this folder give their calls.

pub mod arguments;
pub mod buffer_store;
pub mod buffers;
pub mod client;
pub mod color_tables;
pub mod convolution;
pub mod fences;
pub mod framebuffer;
pub mod lists;
pub mod mapping;
pub mod matrices;
pub mod raster;
pub mod statistics;
pub mod store;
pub mod texture_objects;
