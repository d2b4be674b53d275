//! Colour and stencil indices: shifts and maps.

/// Left, or right if `amount` is negative. Zeros come in at either end.
pub fn shift(index: u32, amount: i32) -> u32 {
    match amount {
        0.. => index.unbounded_shl(amount.unsigned_abs()),
        _ => index.unbounded_shr(amount.unsigned_abs()),
    }
}

/// The map's length is a power of two.
pub fn masked_entry<T: Copy>(map: &[T], index: u32) -> T {
    map[index as usize & (map.len() - 1)]
}
