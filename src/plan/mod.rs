//! Validation, addressing and clipping. Every transfer becomes one or more [`Job`]s, which the
//! routes carry out without knowing whether they are reading, drawing or copying.

mod axis;
mod encoding;
mod filter;
mod idle;
mod job;
mod layout;
mod light;
mod placement;
mod region;
mod regions;
mod resize;
mod stage;
mod stages;
mod texel;
pub(crate) mod tiles;

pub(crate) use axis::Axis;
pub(crate) use encoding::{Encoding, Field, Number};
pub(crate) use filter::FilterPass;
pub(crate) use job::Job;
pub use layout::Layout;
pub(crate) use light::RollOff;
pub(crate) use placement::{Clipped, Placement};
pub(crate) use region::{Region, Window};
pub(crate) use regions::{Regions, Slices, SlicesMut};
pub(crate) use resize::{BAR, Line, Resizing, Taps};
pub(crate) use stage::{Effect, Footprint, Lookup, Measures, Range, Stage};
pub(crate) use stages::{Source, Stages, TIE_DOUBT, size_after};
pub(crate) use texel::TexelFormat;
