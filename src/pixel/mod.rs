//! Formats, types, store and transfer parameters and errors: plain values with no behaviour
//! beyond checking themselves.

mod allocation;
mod base_format;
pub(crate) mod constants;
mod enums;
mod error;
mod filter;
mod format;
mod geometry;
mod internal_format;
mod macros;
mod maps;
mod statistics;
mod store;
mod transfer;
mod yuv;
mod yuv_format;

pub(crate) use allocation::{check_allocation, zeroed};
pub use base_format::BaseFormat;
pub use enums::Enum;
pub(crate) use enums::{choose, parse_among};
pub use error::{Cause, Error, GlError, Result};
pub(crate) use filter::Weights;
pub use filter::{Border, Filter};
pub(crate) use format::{Aspect, Channel, Packing, Scalar, pairs};
pub use format::{Format, Type};
pub(crate) use geometry::{Area, Point, Size};
pub use geometry::{Extent, Origin, Rect};
pub use internal_format::InternalFormat;
pub(crate) use macros::{gl_table, setters};
pub use maps::{ColorTable, MAX_TABLE_SIZE, PixelMap, TableStage};
pub(crate) use maps::{check_table_width, saturate};
pub use statistics::{Histogram, Minmax, Statistics};
pub use store::{Alignment, Resample, Store, Subsample};
pub use transfer::{ClampRead, Clamping, SignedRule, Srgb, Transfer};
pub(crate) use transfer::{IDENTITY_MATRIX, ScaleBias};
pub(crate) use yuv::Coding;
pub use yuv::{YuvMatrix, YuvRange, YuvSiting};
pub use yuv_format::YuvFormat;
pub(crate) use yuv_format::{Plane, Sample};
