//! Moves pixels between memory, where a pixel's words are side by side, and registers, each of
//! which holds one word of many pixels.

use fearless_simd::{prelude::*, u8x16, u8x32, u16x16, u32x16};

use super::{Lanes, cut, vectors};

/// Fills the first vectors of `registers`, which are `stride` apart. `from` holds whole vectors.
pub fn load<S: Simd>(
    simd: S,
    unit_bytes: usize,
    from: &[u8],
    registers: &mut [Lanes],
    stride: usize,
) {
    match unit_bytes {
        1 => vectorized!(simd, {
            for (to, from) in registers.iter_mut().zip(from.as_chunks().0) {
                let (low, high) = u8x16::load_array_ref(simd, from).widen();
                let (low, high) = low.combine(high).widen();
                to.set(low.combine(high));
            }
        }),
        2 => vectorized!(simd, {
            for (to, from) in registers.iter_mut().zip(from.as_chunks().0) {
                let (low, high) = u8x32::load_array_ref(simd, from).bitcast::<u16x16<S>>().widen();
                to.set(low.combine(high));
            }
        }),
        4 => load_words::<S, 1>(simd, from, registers, stride),
        8 => load_words::<S, 2>(simd, from, registers, stride),
        16 => load_words::<S, 4>(simd, from, registers, stride),
        _ => load_words::<S, 8>(simd, from, registers, stride),
    }
}

/// `to` holds whole vectors.
pub fn store<S: Simd>(simd: S, unit_bytes: usize, registers: &[&[Lanes]], to: &mut [u8]) {
    match unit_bytes {
        1 => vectorized!(simd, {
            for (to, from) in to.as_chunks_mut().0.iter_mut().zip(registers[0]) {
                let (low, high) = from.get(simd).split();
                let (low, high) = low.relaxed_narrow(high).split();
                low.relaxed_narrow(high).store_array(to);
            }
        }),
        2 => vectorized!(simd, {
            for (to, from) in to.as_chunks_mut().0.iter_mut().zip(registers[0]) {
                let (low, high) = from.get(simd).split();
                low.relaxed_narrow(high).bitcast::<u8x32<S>>().store_array(to);
            }
        }),
        4 => store_words::<S, 1>(simd, registers, to),
        8 => store_words::<S, 2>(simd, registers, to),
        16 => store_words::<S, 4>(simd, registers, to),
        _ => store_words::<S, 8>(simd, registers, to),
    }
}

/// Each round sends the even words to the front. After log2(N) of them, every word has a vector.
fn load_words<S: Simd, const N: usize>(
    simd: S,
    from: &[u8],
    registers: &mut [Lanes],
    stride: usize,
) {
    vectorized!(simd, {
        let from: &[[Lanes; N]] = bytemuck::cast_slice(from).as_chunks().0;
        for (at, from) in from.iter().enumerate() {
            let mut words = [u32x16::splat(simd, 0); N];
            for n in 0..N {
                words[n] = from[n].get(simd);
            }
            for _ in 0..N.ilog2() {
                let mixed = words;
                for n in 0..N / 2 {
                    (words[n], words[N / 2 + n]) = mixed[2 * n].deinterleave(mixed[2 * n + 1]);
                }
            }
            for n in 0..N {
                registers[n * stride + at].set(words[n]);
            }
        }
    });
}

fn store_words<S: Simd, const N: usize>(simd: S, registers: &[&[Lanes]], to: &mut [u8]) {
    vectorized!(simd, {
        let to: &mut [[Lanes; N]] = bytemuck::cast_slice_mut(to).as_chunks_mut().0;
        let registers = cut::<N>(registers, to.len());
        for at in 0..to.len() {
            let mut words: [u32x16<S>; N] = vectors(simd, registers, at);
            for _ in 0..N.ilog2() {
                let apart = words;
                for n in 0..N / 2 {
                    (words[2 * n], words[2 * n + 1]) = apart[n].interleave(apart[N / 2 + n]);
                }
            }
            for n in 0..N {
                to[at][n].set(words[n]);
            }
        }
    });
}
