//! Colour and stencil indices: shift, offset and maps.

use super::color::Color;
use crate::plan::{IndexOps, Lookup};

pub fn apply(ops: &IndexOps, index: u32) -> u32 {
    let shifted = match ops.shift {
        0.. => index.unbounded_shl(ops.shift.unsigned_abs()),
        _ => index.unbounded_shr(ops.shift.unsigned_abs()),
    };
    let index = shifted.wrapping_add_signed(ops.offset);
    if ops.map.is_empty() { index } else { masked_entry(&ops.map, index) }
}

pub fn to_color(palette: &Lookup, index: u32) -> Color {
    palette.each_ref().map(|map| masked_entry(map, index).into())
}

fn masked_entry<T: Copy>(map: &[T], index: u32) -> T {
    map[index as usize & (map.len() - 1)]
}
