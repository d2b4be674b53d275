//! The vector loops for operations from integers to integers.

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use fearless_simd::{i32x16, prelude::*, u32x16};

use super::{Call, LANES, Lanes, real};
use crate::cpu::op::{Bits, Codes, Operand, Table};

pub fn extract<S: Simd>(call: Call<S>, bits: Bits) {
    Call { operands: &[Operand { bits, ..Operand::WHOLE }], ..call }
        .map_codes(inline!(|codes| codes));
}

pub fn signed<S: Simd>(call: Call<S>, width: u32, doubles: bool) {
    let (left, right, odd) =
        (32 - width - call.operands[0].bits.offset, 32 - width, u32::from(doubles));
    call.map(inline!(|words: i32x16<S>| (words << left >> right) << odd | odd as i32));
}

pub fn bound<S: Simd>(call: Call<S>, least: i32, most: i32) {
    call.map(inline!(|values: i32x16<S>| values.max(least).min(most)));
}

pub fn at_most<S: Simd>(call: Call<S>, most: u32) {
    call.map(inline!(|values: u32x16<S>| values.min(most)));
}

/// The halves of the terms are added apart, so that neither sum can overflow.
pub fn wide_sum<S: Simd>(call: Call<S>, is_signed: bool, (least, most): (i64, i64)) {
    let sign_bits = if is_signed { -1 } else { 0xffff };
    let (lowest, highest) = ((least >> 16) as i32, (most >> 16) as i32);
    call.zip(inline!(|[a, b, c]: [i32x16<S>; 3]| {
        let low = (a & 0xffff) + (b & 0xffff) + (c & 0xffff);
        let high = (a >> 16 & sign_bits) + (b >> 16 & sign_bits) + (c >> 16 & sign_bits);
        let (high, simd) = (high + (low >> 16), a.token());
        let sum = high << 16 | low & 0xffff;
        let sum = match i32::try_from(most) {
            Ok(most) => sum.max(least as i32).min(most),
            Err(_) => sum,
        };
        let sum = high.simd_lt(lowest).select(i32x16::splat(simd, least as i32), sum);
        high.simd_gt(highest).select(i32x16::splat(simd, most as i32), sum)
    }));
}

pub fn shift_offset<S: Simd>(call: Call<S>, shift: i32, offset: i32) {
    let kept = if shift.unsigned_abs() < 32 { u32::MAX } else { 0 };
    let [left, right] = [shift, shift.saturating_neg()].map(|amount| amount.clamp(0, 31) as u32);
    call.map(inline!(|indices: u32x16<S>| ((indices & kept) << left >> right) + offset as u32));
}

/// With m = 2^width − 1 and the target's largest code written as q·m + r, the result is v·q plus
/// v·r / m, and that last product fits 32 bits.
pub fn rescale<S: Simd>(call: Call<S>, width: u32, to: Codes) {
    if let Some(Operand { factor, addend, shift, .. }) = Operand::rescaling(width, to) {
        return call.map_codes(inline!(|codes| (codes * factor + addend) >> shift));
    }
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
        let operands: [Operand; N] = std::array::from_fn(|n| call.operands[n]);
        let masks = operands.map(|operand| operand.bits.mask());
        let field =
            inline!(|n: usize, words: u32x16<S>| words >> operands[n].bits.offset & masks[n]);
        if operands.iter().any(|operand| operand.is_single) {
            return of_singles::<S, N>(call, offsets, base);
        } else if operands.iter().any(|operand| operand.shift > 0) {
            return sum::<S, N>(
                call,
                base,
                inline!(|n: usize, words| {
                    let Operand { factor, addend, shift, .. } = operands[n];
                    (field(n, words) * factor + addend) >> shift << offsets[n]
                }),
            );
        }
        match (operands == [Operand::WHOLE; N], offsets == [0; 4]) {
            (true, _) => sum::<S, N>(call, base, inline!(|n: usize, codes| codes << offsets[n])),
            (false, true) => sum::<S, N>(call, base, field),
            (false, false) => {
                sum::<S, N>(call, base, inline!(|n: usize, words| field(n, words) << offsets[n]))
            }
        }
    }

    /// At most one of the inputs is a code. It is moved to the end.
    fn of_singles<S: Simd, const N: usize>(call: Call<S>, offsets: [u32; 4], base: u32) {
        let mut order: [usize; N] = std::array::from_fn(|n| n);
        order.sort_by_key(|&n| !call.operands[n].is_single);
        let (operands, offsets) = (order.map(|n| call.operands[n]), order.map(|n| offsets[n]));
        let call = Call { inputs: &order.map(|n| call.inputs[n]), ..call };
        // Each rounded single has these bits above its code, and the base takes them all away again.
        let above =
            |n: usize| u32::from(operands[n].is_single) * (real::INTEGER_BITS << offsets[n]);
        let base = (0..N).map(above).fold(base, u32::wrapping_sub);
        let largest = operands.map(|operand| f64::from(operand.factor));
        let single =
            inline!(|n: usize, bits: u32x16<S>| real::code_bits(bits.bitcast(), largest[n])
                << offsets[n]);
        let Operand { bits, factor, addend, shift, is_single } = operands[N - 1];
        if is_single {
            return sum::<S, N>(call, base, single);
        }
        let code = inline!(|words: u32x16<S>| ((words >> bits.offset & bits.mask()) * factor
            + addend)
            >> shift
            << offsets[N - 1]);
        sum::<S, N>(
            call,
            base,
            inline!(|n: usize, words| if n < N - 1 { single(n, words) } else { code(words) }),
        );
    }

    #[inline(always)]
    fn sum<S: Simd, const N: usize>(
        call: Call<S>,
        base: u32,
        term: impl Fn(usize, u32x16<S>) -> u32x16<S>,
    ) {
        let simd = call.simd;
        call.zip(inline!(|inputs: [u32x16<S>; N]| {
            let mut word = u32x16::splat(simd, base);
            for n in 0..N {
                word += term(n, inputs[n]);
            }
            word
        }));
    }
    with_count!(call.inputs.len(), N => of::<S, N>(call, offsets, base));
}

/// Scalar loads, which are no slower than the gathers of most processors.
pub fn look_up<S: Simd>(call: Call<S>, table: &Table) {
    match table.holds_doubles {
        true => look_up_in::<S, [u8; 8]>(call, cast_slice(&table.words)),
        false => look_up_in::<S, [u8; 4]>(call, cast_slice(&table.words)),
    }
}

fn look_up_in<S: Simd, T: Pod>(call: Call<S>, table: &[T]) {
    #[inline(always)]
    fn each<K: Pod, T: Pod>(keys: &[Lanes], output: &mut [Lanes], entry: impl Fn(&K) -> T) {
        let output = cast_slice_mut::<_, T>(output).as_chunks_mut::<LANES>().0;
        for (to, keys) in output.iter_mut().zip(cast_slice::<_, K>(keys).as_chunks::<LANES>().0) {
            for n in 0..LANES {
                to[n] = entry(&keys[n]);
            }
        }
    }
    let Call { simd, inputs, operands, output } = call;
    let (keys, bits) = (inputs[0], operands[0].bits);
    // A key of whole bytes is loaded from where it is, with no shift and no mask.
    let place = |width| {
        let is_whole =
            bits == Bits::ALL || bits.width == width && bits.offset.is_multiple_of(width);
        is_whole.then_some((bits.offset / width) as usize)
    };
    if let (Some(at), Ok(table)) = (place(8), <&[T; 1 << 8]>::try_from(table)) {
        vectorized!(simd, each(keys, output, |key: &[u8; 4]| table[usize::from(key[at % 4])]));
    } else if let (Some(at), Ok(table)) = (place(16), <&[T; 1 << 16]>::try_from(table)) {
        let entry = move |key: &[[u8; 2]; 2]| table[usize::from(u16::from_le_bytes(key[at % 2]))];
        vectorized!(simd, each(keys, output, entry));
    } else {
        vectorized!(simd, {
            let mask = (table.len() - 1) & bits.mask() as usize;
            // Slicing the table shows the compiler that no key is out of bounds.
            let table = &table[..=mask];
            each(keys, output, |&key| {
                table[(u32::from_le_bytes(key) >> bits.offset) as usize & mask]
            });
        });
    }
}
