//! pixfer
pub mod case;
pub mod compare;
mod cpu;
mod engine;
mod files;
pub mod gl;
mod gpu;
mod json;
mod pixel;
mod plan;
mod reference;
pub mod verify;

pub use engine::{
    Bitmap, Buffer, CopyPixels, Draw, Engine, Headless, Memory, MemoryMut, Raster, Read, Readback,
    Report, Route, TexImage, Texture, Ticket, Timing,
};
pub use gpu::Counters;
pub use image;
pub use pixel::{
    Alignment, BaseFormat, Border, ClampRead, ColorTable, Error, Extent, Filter, Format, GlError,
    Histogram, InternalFormat, MAX_TABLE_SIZE, Minmax, Origin, PixelMap, Rect, Resample, Result,
    SignedRule, Srgb, Statistics, Store, Subsample, TableStage, Transfer, Type,
};
pub use plan::Layout;
pub use wgpu;
