//! [Byte tables](super::byte_tables) from four bytes to four, 64 bytes at a time. A table is four
//! vectors, so this pays only with AVX-512's permutes.

use fearless_simd::{Level, dispatch, prelude::*, u8x64};

pub struct WideTables {
    /// For each byte of a block of four output pixels, the input byte that decides it.
    order: [u8; 64],
    /// For each byte of an output pixel, its value for each code.
    values: [[u8; 256]; 4],
}

/// Whether one instruction can move bytes anywhere within 64.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub fn has_wide_permutes(level: Level) -> bool {
    level.as_avx512().is_some()
}

#[cfg(not(target_arch = "x86_64"))]
#[inline(always)]
pub fn has_wide_permutes(_: Level) -> bool {
    false
}

impl WideTables {
    /// Regroups four tables of 256 pixels each. It returns `None` if an output byte depends on several
    /// of the tables.
    pub fn new(entries: &[u8]) -> Option<Self> {
        let tables: &[[[u8; 4]; 256]] = entries.as_chunks().0.as_chunks().0;
        let (mut sources, mut values) = ([0; 4], [[0; 256]; 4]);
        for byte in 0..4 {
            let varies =
                |&n: &usize| tables[n].iter().any(|entry| entry[byte] != tables[n][0][byte]);
            let mut deciding = (0..4).filter(varies);
            let source = deciding.next().unwrap_or(0);
            if deciding.next().is_some() {
                return None;
            }
            let of_zeros = if source == 0 { 0 } else { tables[0][0][byte] };
            (sources[byte], values[byte]) =
                (source, tables[source].map(|entry| entry[byte] ^ of_zeros));
        }
        let order = std::array::from_fn(|at| (at % 16 / 4 * 4 + sources[at % 4]) as u8);
        Some(Self { order, values })
    }

    pub fn run(&self, level: Level, from: &[[u8; 64]], to: &mut [[u8; 64]]) {
        dispatch!(level, simd => self.look_up(simd, from, to));
    }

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
