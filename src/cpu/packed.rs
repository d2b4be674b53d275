//! RGBA8 or BGRA8 to the packed types of 16 bits, such as 5_6_5.

use fearless_simd::{Level, dispatch};

use super::{RowFn, table::byte_of_lane};
use crate::plan::{Job, Number};

/// One output field: the shift that finds its byte, its largest code, and its place.
type Narrowing = [u32; 3];

pub fn path(job: &Job) -> Option<RowFn> {
    let (input, output) = (&job.input, &job.output);
    let is_covered = (input.bits, input.number, output.bits, output.number)
        == (32, Number::Unsigned, 16, Number::Unsigned)
        && input.fields().all(|field| field.width == 8)
        && output.fields().all(|field| field.width < 8)
        && input.subsampled.is_none()
        && output.swapped.is_none()
        && job.stages.changes_nothing();
    if !is_covered {
        return None;
    }
    let mut fields: [Narrowing; 4] = [[0; 3]; 4];
    for (narrowing, field) in fields.iter_mut().zip(output.fields()) {
        *narrowing =
            [8 * byte_of_lane(job, field.channel.lane()?)? as u32, field.mask(), field.offset];
    }
    let level = Level::new();
    Some(Box::new(move |from, to| dispatch!(level, _ => narrow(fields, from, to))))
}

#[inline(always)]
fn narrow(fields: [Narrowing; 4], from: &[u8], to: &mut [u8]) {
    for (from, to) in from.as_chunks().0.iter().zip(to.as_chunks_mut().0) {
        let mut packed = 0;
        for [shift, max, offset] in fields {
            let code = (u32::from_le_bytes(*from) >> shift) as u8;
            packed |= ((u16::from(code) * max as u16 + 127) / 255) << offset;
        }
        *to = packed.to_le_bytes();
    }
}
