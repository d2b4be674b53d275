//! RGBA8 or BGRA8 to 8-bit luminance.

use fearless_simd::{Level, dispatch};

use super::RowFn;
use crate::{
    pixel::{Format, Type},
    plan::{Encoding, Job},
};

pub fn path(job: &Job) -> Option<RowFn> {
    let bytes = |format| Encoding::plain(format, Type::UnsignedByte);
    let is_covered = [Format::Rgba, Format::Bgra].map(bytes).contains(&job.input)
        && job.output == bytes(Format::Luminance)
        && job.stages.changes_nothing();
    let level = Level::new();
    is_covered.then(|| -> RowFn { Box::new(move |from, to| dispatch!(level, _ => sum(from, to))) })
}

#[inline(always)]
fn sum(from: &[u8], to: &mut [u8]) {
    for (pixel, luminance) in from.as_chunks().0.iter().zip(to) {
        let pixel = u32::from_le_bytes(*pixel);
        *luminance = ((pixel & 0xff) + (pixel >> 8 & 0xff) + (pixel >> 16 & 0xff)).min(255) as u8;
    }
}
