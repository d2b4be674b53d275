//! Writes the components of one pixel into memory, bit by bit.

use super::{Group, Value, encode, unpack};
use crate::{
    pixel::Channel,
    plan::{Encoding, Number},
};

/// The second pixel of a subsampled pair carries the first one's W.
pub fn with_partner(encoding: &Encoding, mut second: Group, first: Group) -> Group {
    if let Some(lane) = encoding.fields().nth(2).and_then(|w| w.channel.lane()) {
        second[lane] = first[lane];
    }
    second
}

/// Writes one pixel at `bit`, and leaves every other bit as it was.
pub fn store(encoding: &Encoding, group: &Group, is_odd: bool, memory: &mut [u8], bit: u64) {
    // Even pixels of a subsampled pair leave out W, and odd ones U.
    let left_out = encoding.subsampled.map(|_| if is_odd { 0 } else { 2 });
    let mut bits = 0;
    for (_, field) in encoding.fields().enumerate().filter(|(place, _)| Some(*place) != left_out) {
        let value = match field.channel.lane() {
            Some(lane) => group[lane],
            None if field.channel == Channel::One => Value::ONE,
            None => Value::ZERO,
        };
        bits |= u128::from(encode::code(encoding.number, field, value)) << field.offset;
    }
    if encoding.number == Number::SharedExponent {
        // The exponent is stored once, where blue's code has it.
        let [red, green, blue] = encode::shared([group[0], group[1], group[2]]);
        bits = (red & 511 | (green & 511) << 9 | blue << 18).into();
    }
    let shift = if encoding.bits == 1 { unpack::bit_in_byte(encoding, bit) } else { 0 };
    let [bits, covered] =
        [encoding.swap(bits), encoding.coverage()].map(|bits| (bits << shift).to_le_bytes());
    let bytes = &mut memory[(bit / 8) as usize..][..encoding.bytes().max(1)];
    for (n, byte) in bytes.iter_mut().enumerate() {
        *byte = *byte & !covered[n] | bits[n];
    }
}
