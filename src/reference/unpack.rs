//! Reads the components of one pixel out of memory.

use super::{Group, Value, decode};
use crate::{
    pixel::{Channel, Resample},
    plan::{Encoding, Window},
};

/// The pixel that starts at `bit`, with its bytes in the order that its fields count in.
#[inline]
pub fn pixel_bits(encoding: &Encoding, memory: &[u8], bit: u64) -> u128 {
    let byte = (bit / 8) as usize;
    if encoding.bits == 1 {
        return u128::from(memory[byte] >> bit_in_byte(encoding, bit) & 1);
    }
    let stored = memory[byte..byte + encoding.bytes()].iter().rev();
    encoding.swap(stored.fold(0, |bits, &byte| bits << 8 | u128::from(byte)))
}

/// Which bit of its byte a bitmap's pixel is.
pub fn bit_in_byte(encoding: &Encoding, bit: u64) -> u64 {
    if encoding.msb_first { 7 - bit % 8 } else { bit % 8 }
}

/// The pixel that stores a field of pixel `x`. In a subsampled pair, the even one has U and the odd
/// one W.
#[inline]
pub fn holder(encoding: &Encoding, place: usize, x: u32) -> u32 {
    match (encoding.subsampled, place) {
        (None, _) | (_, 1) => x,
        (_, 0) => x & !1,
        _ => x | 1,
    }
}

/// Unpacks one pixel into a group of four. Absent channels are 0, 0, 0, 1.
pub fn group(encoding: &Encoding, source: &Window, x: u32, y: u32) -> Group {
    let bits_of = |x| pixel_bits(encoding, source.bytes, source.bit_of(x, y));
    let own = bits_of(x);
    let mut group = [Value::ZERO, Value::ZERO, Value::ZERO, Value::ONE];
    for (place, field) in encoding.fields().enumerate() {
        let holder = holder(encoding, place, x);
        if encoding.subsampled == Some(Resample::ZeroFill) && x % 2 == 1 && place != 1 {
            continue;
        }
        let bits = if holder == x { own } else { bits_of(holder) };
        let value = decode::value(encoding.number, field, encoding.code(field, bits));
        match (field.channel, field.channel.lane()) {
            (Channel::Luminance, _) => group[..3].fill(value),
            (_, Some(lane)) => group[lane] = value,
            (_, None) => {}
        }
    }
    group
}
