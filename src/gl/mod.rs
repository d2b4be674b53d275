//! GL's pixel state machine, for people porting GL code.
//!
//! Methods are GL's calls in snake case, with GL's arguments in GL's order. Each returns its error
//! as well as recording it for [`Context::get_error`].
//!
//! ```
//! use pixfer::{Engine, gl, wgpu::TextureFormat};
//!
//! let engine = Engine::host();
//! let window = engine.create_raster(TextureFormat::Rgba8Unorm, 4, 4)?;
//! let mut gl = gl::Context::new(&engine, gl::Framebuffer::new().color(&window));
//!
//! gl.pixel_transfer_f(gl::RED_SCALE, 0.5)?;
//! gl.window_pos_2i(1, 2)?;
//! gl.draw_pixels(1, 1, gl::LUMINANCE, gl::UNSIGNED_BYTE, &[200])?;
//!
//! let mut pixel = [0; 3];
//! gl.pixel_transfer_f(gl::RED_SCALE, 1.0)?;
//! gl.read_pixels(1, 2, 1, 1, gl::RGB, gl::UNSIGNED_BYTE, &mut pixel)?;
//! assert_eq!(pixel, [100, 200, 200]);
//! # Ok::<(), pixfer::Error>(())
//! ```

#![expect(clippy::too_many_arguments, reason = "the calls keep GL's argument lists")]

#[macro_use]
mod blocking;

mod buffers;
mod client;
mod color_tables;
mod context;
mod convolution;
mod fences;
mod framebuffer;
mod get;
mod lists;
mod mapping;
mod matrices;
mod pixels;
mod raster;
mod state;
mod statistics;
mod store;
mod texture_objects;
mod textures;
mod transfer;

pub use context::Context;
pub use fences::TIMEOUT_IGNORED;
pub use mapping::Mapped;
pub(crate) use state::{arguments::rect_of, buffer_store::Consumer, store::ClientState};
pub use state::{
    client::{Data, DataMut},
    fences::Fence,
    framebuffer::Framebuffer,
};

pub use crate::pixel::{Enum, constants::*};
