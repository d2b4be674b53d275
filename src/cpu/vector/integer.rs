//! Integers to integers.

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use fearless_simd::{i32x16, prelude::*, u32x16};

use super::{Call, LANES};
use crate::cpu::op::{Bits, Codes, Table};

pub fn extract<S: Simd>(call: Call<S>, bits: Bits) {
    Call { bits, ..call }.map_codes(inline!(|codes| codes));
}

pub fn signed<S: Simd>(call: Call<S>, width: u32, doubles: bool) {
    let (left, right, odd) = (32 - width - call.bits.offset, 32 - width, u32::from(doubles));
    call.map(inline!(|words: i32x16<S>| (words << left >> right) << odd | odd as i32));
}

pub fn bound<S: Simd>(call: Call<S>, least: i32, most: i32) {
    call.map(inline!(|values: i32x16<S>| values.max(least).min(most)));
}

pub fn shift_offset<S: Simd>(call: Call<S>, shift: i32, offset: i32) {
    let kept = if shift.unsigned_abs() < 32 { u32::MAX } else { 0 };
    let [left, right] = [shift, shift.saturating_neg()].map(|amount| amount.clamp(0, 31) as u32);
    call.map(inline!(|indices: u32x16<S>| ((indices & kept) << left >> right) + offset as u32));
}

/// With m = 2^width − 1 and the target's largest code written as q·m + r, the result is v·q plus
/// v·r / m, and that last product fits 32 bits.
pub fn rescale<S: Simd>(call: Call<S>, width: u32, to: Codes) {
    let m = Bits::low(width).mask();
    let (q, r, halving) = (to.max() / m, to.max() % m, u32::from(to.is_halved));
    let half = if to.is_halved { 0 } else { m / 2 };
    let part = inline!(|codes: u32x16<S>| {
        let product = codes * r + half;
        // Exactly product / m, for products below 2^(2 width).
        (product + (product >> width) + 1) >> width
    });
    match (q, r) {
        (_, 0) => call.map_codes(inline!(|codes| (codes * q) >> halving)),
        (0, _) => call.map_codes(inline!(|codes| part(codes) >> halving)),
        _ => call.map_codes(inline!(|codes| (codes * q + part(codes)) >> halving)),
    }
}

/// Fields do not overlap, so adding joins them. With no offsets this is a plain sum.
pub fn pack<S: Simd>(call: Call<S>, offsets: [u32; 4], base: u32) {
    fn of<S: Simd, const N: usize>(call: Call<S>, offsets: [u32; 4], base: u32) {
        let simd = call.simd;
        call.zip(inline!(|codes: [u32x16<S>; N]| {
            let mut word = u32x16::splat(simd, base);
            for n in 0..N {
                word += codes[n] << offsets[n];
            }
            word
        }));
    }
    with_count!(call.inputs.len(), N => of::<S, N>(call, offsets, base));
}

/// Scalar loads, which are no slower than the gathers of most processors.
pub fn look_up<S: Simd>(call: Call<S>, table: &Table) {
    match table.holds_doubles {
        true => look_up_in(call, table.words.as_chunks::<2>().0),
        false => look_up_in(call, &table.words),
    }
}

fn look_up_in<S: Simd, T: Pod>(call: Call<S>, table: &[T]) {
    #[inline(always)]
    fn each<T>(keys: &[[u8; 4]], output: &mut [T], entry: impl Fn([u8; 4]) -> T) {
        for (to, keys) in
            output.as_chunks_mut::<LANES>().0.iter_mut().zip(keys.as_chunks::<LANES>().0)
        {
            for n in 0..LANES {
                to[n] = entry(keys[n]);
            }
        }
    }
    let Call { simd, inputs, bits, output } = call;
    let (bytes, output): (&[u8], &mut [T]) = (cast_slice(inputs[0]), cast_slice_mut(output));
    // A key of whole bytes is loaded from where it is, with no shift and no mask. Planes have room
    // to spare at their ends.
    let keys = bytes[bits.offset as usize / 8..].as_chunks().0;
    let is_whole =
        |width| bits.offset.is_multiple_of(8) && (bits == Bits::ALL || bits.width == width);
    if let (true, Ok(table)) = (is_whole(8), <&[T; 1 << 8]>::try_from(table)) {
        vectorized!(simd, each(keys, output, |key| table[usize::from(key[0])]));
    } else if let (true, Ok(table)) = (is_whole(16), <&[T; 1 << 16]>::try_from(table)) {
        vectorized!(
            simd,
            each(keys, output, |[low, high, ..]| table
                [usize::from(u16::from_le_bytes([low, high]))])
        );
    } else {
        vectorized!(simd, {
            let mask = (table.len() - 1) & bits.mask() as usize;
            // So that the compiler sees that no key is out of bounds.
            let table = &table[..=mask];
            let entry = |key| table[(u32::from_le_bytes(key) >> bits.offset) as usize & mask];
            each(bytes.as_chunks().0, output, entry);
        });
    }
}
