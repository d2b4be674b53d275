//! Reads pixels back from wgpu textures: screenshots, video, picks, and everything that
//! `glReadPixels` can return. It also has the rest of OpenGL's pixel path, and golden tests.
//!
//! Make one [`Engine`] for your device and keep it. Then pass a texture and a request to
//! [`Engine::fetch`], after the frame has been submitted.
//!
//! ```
//! use pixfer::{Engine, Format, Pick, Read, Screenshot, Type, wgpu::TextureFormat};
//!
//! // An application calls `Engine::new(&device, &queue)`, and passes its own `&wgpu::Texture`.
//! let engine = Engine::headless().unwrap_or_else(|_| Engine::host());
//! let frame = engine.upload(TextureFormat::Bgra8Unorm, 1, 1, &[0, 128, 255, 255])?;
//!
//! // What the window shows, as an image that can be saved.
//! let image = engine.fetch(&frame, &Screenshot::new())?;
//! assert_eq!(image.as_bytes(), [255, 128, 0]);
//!
//! // The bytes of glReadPixels, in any GL format and type.
//! let shorts = engine.fetch(&frame, &Read::new(Format::Rgb, Type::UnsignedShort))?;
//! assert_eq!(shorts.bytes(), [0xff, 0xff, 0x80, 0x80, 0, 0]);
//!
//! // One pixel, counted from the top left.
//! assert_eq!(engine.fetch(&frame, &Pick::<[u8; 4]>::at(0, 0))?, [255, 128, 0, 255]);
//! # Ok::<(), pixfer::Error>(())
//! ```
//!
//! `fetch` waits for the GPU. In a frame loop, use [`Engine::record_fetch`] and collect the result a
//! few frames later.
//!
//! | To | Start at |
//! |---|---|
//! | take a screenshot or a thumbnail | [`Screenshot`] |
//! | record a video | [`video`] |
//! | save depth and object IDs beside colour | [`Depths`], [`Ids`], [`Ticket::and`], [`Save`] |
//! | read anything from a texture | [`Engine::fetch`], with a [`Request`] |
//! | read GL's bytes, numbers, or one pixel | [`Read`], [`Values`], [`Pick`] |
//! | keep several reads in flight | [`Engine::record_fetch`], [`Ticket`], [`InFlight`] |
//! | read or draw video frames | [`Yuv`], [`Engine::draw_yuv`] |
//! | read in a browser, or from async code | [`Engine::fetch_async`] |
//! | draw, copy or upload | [`Engine::draw`], [`Engine::copy_pixels`], [`Engine::tex_image`] |
//! | set `glPixelStore` and `glPixelTransfer` modes | [`Store`], [`Transfer`] |
//! | choose where pixels are converted | [`Route`] |
//! | port GL code call for call | [`gl`] |
//! | check rendered frames in tests | [`compare::Golden`] |
//! | check what a shader has computed against the CPU | [`compare::Expected`] |
//! | check a driver, or reproduce a bug | [`verify`], [`case`] |

#![forbid(unsafe_code)]

// In `pixfer-wgpu30` this file is a module, whose private items the crate could not see.
pub mod case;
pub mod compare;
pub(crate) mod cpu;
pub(crate) mod engine;
pub(crate) mod environment;
pub mod files;
pub mod gl;
pub(crate) mod gpu;
pub(crate) mod images;
pub(crate) mod json;
pub(crate) mod pixel;
pub(crate) mod plan;
pub(crate) mod reference;
pub(crate) mod run;
pub(crate) mod saving;
pub(crate) mod schedule;
pub mod verify;
pub(crate) mod version;
pub mod video;

pub use bytemuck;
pub use engine::{
    Bitmap, BorrowedElements, BufferKind, CopyPixels, Depths, Draw, Elements, ElementsReadback,
    Engine, Grid, Headless, Ids, InFlight, Layers, Measure, Memory, MemoryMut, Pick, PlaneLayout,
    Raster, Read, Readback, Request, Screenshot, TexImage, Texels, Texture, Ticket, Value, Values,
    Yuv, YuvLayout, YuvMemory, YuvMemoryMut, YuvPlane, YuvReadback,
};
pub use gpu::Counters;
pub use half;
pub use image;
pub use pixel::{
    Alignment, BaseFormat, Border, Cause, ClampRead, Clamping, ClipPlanes, ColorConversion,
    ColorSpace, ColorTable, Error, Extent, Filter, Format, GlError, Histogram, InternalFormat,
    MAX_TABLE_SIZE, Minmax, Origin, PixelMap, Quota, Rect, Resample, Resize, ResizeFilter, Result,
    SignedRule, Srgb, Statistics, Store, Subsample, TableStage, Transfer, Type, YuvFormat,
    YuvMatrix, YuvRange, YuvSiting,
};
pub use plan::Layout;
pub use run::{Report, Timing};
pub use saving::Save;
#[cfg(not(target_family = "wasm"))]
pub use saving::Saver;
pub use schedule::Route;
#[cfg(not(target_family = "wasm"))]
pub use video::Video;
pub use wgpu;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
#[doc = include_str!("../docs/recipes.md")]
#[doc = include_str!("../docs/platforms.md")]
#[doc = include_str!("../docs/ci.md")]
#[doc = include_str!("../docs/gl.md")]
struct ExamplesInTheManualRun;
