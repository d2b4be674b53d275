//! The typed API.
//!
//! Each call checks its arguments and plans them into tasks, which touches no device. The result is
//! a [`Planned`] call. That can then be waited for, awaited, recorded or only compiled, so each
//! kind of transfer is planned in one place, however it is asked for.

// rustdoc shows the methods of `Engine` in this order, so the few that everyone needs come first.
mod setup;

#[cfg(not(target_family = "wasm"))]
mod shared;

mod fetch;

mod draw;

mod read;

mod yuv;

mod bitmap;
mod raster;
mod texture;

mod explain;
mod settings;
mod shorthands;

mod appearance;
mod arrivals;
mod elements;
mod end;
mod grid;
mod headless;
mod in_buffer;
mod in_flight;
mod labels;
mod memory;
mod mip_chain;
mod planned;
mod readback;
mod request;
mod screenshot;
mod stored;
mod ticket;
mod values;

use std::{fmt, sync::Arc};

#[cfg(not(target_family = "wasm"))]
pub(crate) use crate::gpu::Bulk;
pub(crate) use appearance::{Appearance, appearance_setters};
#[cfg(not(target_family = "wasm"))]
pub(crate) use elements::ends_of;
pub use elements::{BorrowedElements, Elements, ElementsReadback};
pub use fetch::Request;
pub use grid::Grid;
pub use headless::Headless;
pub use in_flight::InFlight;
pub use labels::{Depths, Ids};
pub(crate) use memory::BufferCopy;
pub use memory::{Memory, MemoryMut};
pub(crate) use planned::Planned;
pub use raster::Raster;
pub use read::Measure;
pub use readback::Readback;
pub use request::{Bitmap, BufferKind, CopyPixels, Draw, Read, TexImage};
pub use screenshot::Screenshot;
pub(crate) use shorthands::image_of;
pub use stored::{Layers, Texels};
pub use texture::Texture;
pub(crate) use texture::{aspects_taken, check_dimensions};
pub use ticket::Ticket;
pub use values::{Pick, Value, Values};
pub use yuv::{PlaneLayout, Yuv, YuvLayout, YuvMemory, YuvMemoryMut, YuvPlane, YuvReadback};

use crate::{gpu::Gpu, run::Report, schedule::Options};
pub(crate) use crate::{
    gpu::{Boxed, Signal},
    run::Waiting,
};

/// Moves pixels between textures and memory. It holds caches, and no GL state.
///
/// Most programs need only [`new`](Self::new), and then [`fetch`](Self::fetch) or
/// [`record_fetch`](Self::record_fetch) with a [`Request`]. [`draw`](Self::draw) goes the other
/// way.
///
/// An engine is `Send + Sync` wherever wgpu's device is, and clones share its pipelines and staging
/// buffers: make one for each device, and keep it. Dropping the last clone ends the engine's
/// threads, and waits for a background compile if one is under way.
///
/// ```
/// use pixfer::{Engine, Format, Pick, Read, Type, wgpu};
///
/// # fn read(device: &wgpu::Device, queue: &wgpu::Queue, frame: &wgpu::Texture)
/// # -> pixfer::Result<()> {
/// let engine = Engine::new(device, queue);
/// let rgb = engine.fetch(frame, &Read::new(Format::Rgb, Type::UnsignedByte))?;
/// let corner: [f32; 4] = engine.fetch(frame, &Pick::at(0, 0))?;
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct Engine {
    gpu: Option<Arc<Gpu>>,
    pub(crate) options: Options,
    times_kernels: bool,
}

impl fmt::Debug for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let adapter = self.device().map(|device| device.adapter_info().name);
        f.debug_struct("Engine").field("adapter", &adapter).field("route", &self.route()).finish()
    }
}
