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
//! | take a screenshot or a thumbnail | [`Screenshot`] |
//! | record a video | [`video`] |
//! | read anything from a texture | [`Engine::fetch`], with a [`Request`] |
//! | read GL's bytes, numbers, or one pixel | [`Read`], [`Values`], [`Pick`] |
//! | keep several reads in flight | [`Engine::record_fetch`], [`Ticket`], [`InFlight`] |
//! | read or draw video frames | [`Yuv`], [`Engine::draw_yuv`] |
//! | read in a browser, or from async code | [`Engine::fetch_async`] |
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
pub mod video;

pub use engine::{
    Bitmap, BufferKind, CopyPixels, Draw, Engine, Headless, InFlight, Layers, Measure, Memory,
    MemoryMut, Pick, PlaneLayout, Raster, Read, Readback, Request, Screenshot, TexImage, Texels,
    Texture, Ticket, Value, Values, Yuv, YuvLayout, YuvMemory, YuvMemoryMut, YuvPlane, YuvReadback,
};
pub use gpu::Counters;
pub use half;
pub use image;
pub use pixel::{
    Alignment, BaseFormat, Border, Cause, ClampRead, Clamping, ClipPlanes, ColorConversion,
    ColorSpace, ColorTable, Error, Extent, Filter, Format, GlError, Histogram, InternalFormat,
    MAX_TABLE_SIZE, Minmax, Origin, PixelMap, Rect, Resample, Resize, ResizeFilter, Result,
    SignedRule, Srgb, Statistics, Store, Subsample, TableStage, Transfer, Type, YuvFormat,
    YuvMatrix, YuvRange, YuvSiting,
};
pub use plan::Layout;
pub use run::{Report, Timing};
pub use schedule::Route;
#[cfg(not(target_family = "wasm"))]
pub use video::Video;
pub use wgpu;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
#[doc = include_str!("../docs/recipes.md")]
#[doc = include_str!("../docs/platforms.md")]
struct ExamplesInTheManualRun;
