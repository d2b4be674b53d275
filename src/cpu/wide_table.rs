//! Four bytes to four bytes through tables, on processors that can look up 64 bytes at once. A
//! table is four vectors, so this beats [`table`](super::table) only with AVX-512's permutes.

use fearless_simd::{Level, dispatch, prelude::*, u8x64};

use super::{RowFn, table};
use crate::plan::Job;

struct Tables {
    /// For each byte of a block of four output pixels, the input byte that decides it.
    order: [u8; 64],
    /// For each byte of an output pixel, its value for each code.
    values: [[u8; 256]; 4],
}

pub fn path(job: &Job) -> Option<RowFn> {
    let (level, output) = (Level::new(), &job.output);
    let is_bytes =
        (job.input.bits, output.bits) == (32, 32) && output.fields().all(|field| field.width == 8);
    let narrow = (is_bytes && level.as_avx512().is_some()).then(|| table::path(job)).flatten()?;

    let mut sources = [0; 4];
    for field in output.fields() {
        let source = field.channel.lane().and_then(|lane| table::byte_of_lane(job, lane));
        sources[output.stored_byte(field, 0)] = source.unwrap_or(0);
    }
    let mut converted = [0; 4 * 256];
    narrow(&table::ramp(4), &mut converted);
    let tables = Tables {
        order: std::array::from_fn(|at| (at % 16 / 4 * 4 + sources[at % 4]) as u8),
        values: std::array::from_fn(|byte| std::array::from_fn(|code| converted[4 * code + byte])),
    };
    Some(Box::new(move |from, to| {
        let ((from, from_left), (to, to_left)) = (from.as_chunks(), to.as_chunks_mut());
        dispatch!(level, simd => tables.look_up(simd, from, to));
        narrow(from_left, to_left);
    }))
}

impl Tables {
    #[inline(always)]
    fn look_up<S: Simd>(&self, simd: S, from: &[[u8; 64]], to: &mut [[u8; 64]]) {
        let order = u8x64::from_slice(simd, &self.order);
        let byte_in_pixel = u8x64::from_fn(simd, |at| at as u8 % 4);
        for (from, to) in from.iter().zip(to) {
            let codes = u8x64::from_slice(simd, from).swizzle_dyn_within_blocks(order);
            let (low_bits, is_high) = (codes & 127, codes.simd_ge(128));
            let mut result = codes;
            for (byte, table) in (0..).zip(&self.values) {
                let quarter = |n: usize| u8x64::from_slice(simd, &table[64 * n..][..64]);
                let low = quarter(0).concat_swizzle_dyn(quarter(1), low_bits);
                let high = quarter(2).concat_swizzle_dyn(quarter(3), low_bits);
                result = byte_in_pixel.simd_eq(byte).select(is_high.select(high, low), result);
            }
            result.store_slice(to);
        }
    }
}
