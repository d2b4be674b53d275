//! Converts between GL's bitmaps, which have a bit for each pixel, and the byte of 0 or 1 for each
//! pixel that the vector operations work on.

/// A 1 in each byte.
const ONES: u64 = u64::MAX / 0xff;

/// For each byte of a word, the bit of a stored byte that holds that pixel.
const fn places(msb_first: bool) -> u64 {
    if msb_first { 0x0102_0408_1020_4080 } else { 0x8040_2010_0804_0201 }
}

/// Fills `pixels` with all those of `bytes`.
pub fn expand(bytes: &[u8], msb_first: bool, pixels: &mut Vec<u8>) {
    pixels.resize(8 * bytes.len(), 0);
    for (to, &byte) in pixels.as_chunks_mut().0.iter_mut().zip(bytes) {
        let picked = (u64::from(byte) * ONES) & places(msb_first);
        // Adding 0x7f carries any set bit to the top of its byte.
        *to = ((picked + 0x7f * ONES) >> 7 & ONES).to_le_bytes();
    }
}

/// Writes `pixels` from bit `skipped` of the first of `bytes` on, and leaves the other bits alone.
pub fn pack(pixels: &[u8], msb_first: bool, skipped: usize, bytes: &mut [u8]) {
    // The multiplication gathers the eight low bits in the top byte.
    let gather =
        |pixels: [u8; 8]| (u64::from_le_bytes(pixels).wrapping_mul(places(!msb_first)) >> 56) as u8;
    let merge = |pixels: &[u8], first: usize, byte: &mut u8| {
        let [mut values, mut mask] = [[0; 8]; 2];
        values[first..][..pixels.len()].copy_from_slice(pixels);
        mask[first..][..pixels.len()].fill(1);
        *byte = *byte & !gather(mask) | gather(values);
    };
    let (head, rest) = pixels.split_at(pixels.len().min(8 - skipped));
    let (whole, tail) = rest.as_chunks();
    merge(head, skipped, &mut bytes[0]);
    bytes[1..].iter_mut().zip(whole).for_each(|(byte, &pixels)| *byte = gather(pixels));
    if !tail.is_empty() {
        merge(tail, 0, &mut bytes[1 + whole.len()]);
    }
}

/// Writes `texel` wherever `pixels` has a 1.
pub fn paint(pixels: &[u8], texel: &[u8], row: &mut [u8]) {
    fn of<const N: usize>(pixels: &[u8], texel: &[u8], row: &mut [u8]) {
        // Pixels are chosen with masks, since a branch on a bitmap's bits is mispredicted half the
        // time.
        for (to, &pixel) in row.as_chunks_mut::<N>().0.iter_mut().zip(pixels) {
            let mask = pixel.wrapping_neg();
            *to = std::array::from_fn(|n| to[n] & !mask | texel[..N][n] & mask);
        }
    }
    with_pixel_bytes!(texel.len(), N => of::<N>(pixels, texel, row));
}
