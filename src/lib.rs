//! OpenGL's pixel path for [wgpu]: `glReadPixels`, `glDrawPixels`, texture images and the imaging
//! subset, for every GL format and type, in WGSL kernels with an exact CPU reference.
//!
//! ```
//! use pixfer::{Engine, Format, Read, Type, wgpu::TextureFormat};
//!
//! // An application calls `Engine::new(&device, &queue)`, and passes its own `&wgpu::Texture`.
//! let engine = Engine::headless().unwrap_or_else(|_| Engine::host());
//! let texture = engine.upload(TextureFormat::Bgra8Unorm, 1, 1, &[0, 128, 255, 255])?;
//!
//! let rgb = engine.read(&texture, &Read::new(Format::Rgb, Type::UnsignedInt))?;
//! assert_eq!(rgb, [[0xff; 4], [0x80; 4], [0; 4]].concat());
//! assert_eq!(engine.read_image(&texture)?[(0, 0)].0, [255, 128, 0, 255]);
//! # Ok::<(), pixfer::Error>(())
//! ```
//!
//! | To | Start at |
//! |---|---|
//! | read pixels | [`Engine::read`], [`Engine::read_image`], [`Read`] |
//! | read numbers, or one pixel | [`Engine::read_values`], [`Engine::pick`], [`Engine::read_texels`] |
//! | keep several reads in flight | [`Engine::record_read`], [`Ticket`] |
//! | read or draw video frames | [`Engine::read_yuv`], [`Engine::draw_yuv`], [`Yuv`] |
//! | read in a browser, or from async code | [`Engine::read_async`] |
//! | draw, copy or upload | [`Engine::draw`], [`Engine::copy_pixels`], [`Engine::tex_image`] |
//! | set `glPixelStore` and `glPixelTransfer` modes | [`Store`], [`Transfer`] |
//! | choose where pixels are converted | [`Route`] |
//! | port GL code call for call | [`gl`] |
//! | check rendered frames in tests | [`compare`] |
//! | check a driver, or reproduce a bug | [`verify`], [`case`] |

#![forbid(unsafe_code)]

// In `pixfer-wgpu30` this file is a module, whose private items the crate could not see.
pub mod case;
pub mod compare;
pub(crate) mod cpu;
pub(crate) mod engine;
pub mod files;
pub mod gl;
pub(crate) mod gpu;
pub(crate) mod images;
pub(crate) mod json;
pub(crate) mod pixel;
pub(crate) mod plan;
pub(crate) mod reference;
pub(crate) mod run;
pub(crate) mod schedule;
pub mod verify;
pub(crate) mod version;

pub use engine::{
    Bitmap, BufferKind, CopyPixels, Draw, Engine, Headless, Memory, MemoryMut, PlaneLayout, Raster,
    Read, Readback, TexImage, Texture, Ticket, Value, Yuv, YuvLayout, YuvMemory, YuvMemoryMut,
    YuvPlane, YuvReadback,
};
pub use gpu::Counters;
pub use half;
pub use image;
pub use pixel::{
    Alignment, BaseFormat, Border, ClampRead, Clamping, ColorTable, Error, Extent, Filter, Format,
    GlError, Histogram, InternalFormat, MAX_TABLE_SIZE, Minmax, Origin, PixelMap, Rect, Resample,
    Result, SignedRule, Srgb, Statistics, Store, Subsample, TableStage, Transfer, Type, YuvFormat,
    YuvMatrix, YuvRange, YuvSiting,
};
pub use plan::Layout;
pub use run::{Report, Timing};
pub use schedule::Route;
pub use wgpu;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
#[doc = include_str!("../docs/recipes.md")]
#[doc = include_str!("../docs/platforms.md")]
struct ExamplesInTheManualRun;
