//! A faster form for lists in which each output field depends on a single byte of a small pixel.
//!
//! The whole list then becomes one table for each source byte, and an output pixel is the XOR of
//! the entries for its bytes. That needs no registers, and one store for all the channels.

use std::ops::BitXor;

use bytemuck::{Pod, Zeroable};
use fearless_simd::Level;

use super::{
    list::{Id, List},
    op::Op,
    wide_tables::{WideTables, has_wide_permutes},
};

type RowFn = Box<dyn Fn(&[u8], &mut [u8]) + Send + Sync>;

pub struct ByteTables {
    pub run: RowFn,
}

impl ByteTables {
    /// Whether the tables could stand in for `list`.
    pub fn cover(list: &List) -> bool {
        let is_of_one_byte = |&id: &Id| bytes_behind(list, id).count_ones() <= 1;
        let is_separable = |word: &Id| match list[*word].op {
            Op::Pack { .. } => list[*word].inputs.iter().all(is_of_one_byte),
            _ => is_of_one_byte(word),
        };
        list.input.pixels == 1 && list.input.bytes() <= 4 && list.words.iter().all(is_separable)
    }

    /// What the tables of `list` would cost to run, in the unit of [`Op::cost`].
    pub fn cost(list: &List) -> u32 {
        let words = list.output.words().div_ceil(2);
        8 * (list.input.bytes() * (1 + words) + words + 2) as u32
    }

    /// The tables of a list that they [cover](Self::cover), and which `convert` runs.
    pub fn new(list: &List, level: Level, convert: impl Fn(&[u8], &mut [u8])) -> Self {
        let (input, output) = (list.input.bytes(), list.output.bytes());
        // The probe pixels hold every code in every byte position, with their other bytes 0.
        let mut probes = vec![0; input * 256 * input];
        for (n, pixel) in probes.chunks_mut(input).enumerate() {
            pixel[n / 256] = n as u8;
        }
        let mut entries = vec![0; input * 256 * output];
        convert(&probes, &mut entries);
        // Every table includes the output for a pixel of zeros. It must remain in only one of them,
        // or the XOR would apply it several times.
        let (first, others) = entries.split_at_mut(256 * output);
        others
            .iter_mut()
            .zip(first[..output].iter().cycle())
            .for_each(|(byte, zero)| *byte ^= zero);

        let narrow = with_count!(input, IN => match output {
            1 => row_fn::<IN, 1, u8>(&entries),
            2 => row_fn::<IN, 2, u16>(&entries),
            3 => row_fn::<IN, 3, u32>(&entries),
            4 => row_fn::<IN, 4, u32>(&entries),
            6 => row_fn::<IN, 6, u64>(&entries),
            8 => row_fn::<IN, 8, u64>(&entries),
            12 => row_fn::<IN, 12, Wide>(&entries),
            _ => row_fn::<IN, 16, Wide>(&entries),
        });
        let fits_wide = (input, output) == (4, 4) && has_wide_permutes(level);
        let Some(wide) = fits_wide.then(|| WideTables::new(&entries)).flatten() else {
            return Self { run: narrow };
        };
        let run = move |from: &[u8], to: &mut [u8]| {
            let ((from, from_left), (to, to_left)) = (from.as_chunks(), to.as_chunks_mut());
            wide.run(level, from, to);
            narrow(from_left, to_left);
        };
        Self { run: Box::new(run) }
    }
}

/// An entry of sixteen bytes. Unlike a `u128`, the compiler keeps it in one vector register.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(16))]
struct Wide([u32; 4]);

impl BitXor for Wide {
    type Output = Self;

    #[inline(always)]
    fn bitxor(self, other: Self) -> Self {
        Self(std::array::from_fn(|lane| self.0[lane] ^ other.0[lane]))
    }
}

fn row_fn<const IN: usize, const OUT: usize, T>(entries: &[u8]) -> RowFn
where
    T: Pod + BitXor<Output = T> + Send + Sync,
{
    let mut tables = Box::new([[T::zeroed(); 256]; IN]);
    for (to, from) in tables.as_flattened_mut().iter_mut().zip(entries.as_chunks::<OUT>().0) {
        bytemuck::bytes_of_mut(to)[..OUT].copy_from_slice(from);
    }
    Box::new(move |from, to| {
        let tables = &*tables;
        for (from, to) in from.as_chunks::<IN>().0.iter().zip(to.as_chunks_mut::<OUT>().0) {
            let entry = |byte: usize| tables[byte][usize::from(from[byte])];
            let pixel = (1..IN).fold(entry(0), |pixel, byte| pixel ^ entry(byte));
            to.copy_from_slice(&bytemuck::bytes_of(&pixel)[..OUT]);
        }
    })
}

/// A bit for each byte of the source's only word that a register depends on.
pub fn bytes_behind(list: &List, id: Id) -> u8 {
    let inputs = &list[id].inputs;
    match list[id].op {
        Op::Load(_) => (1 << list.input.bytes().min(4)) - 1,
        Op::Extract(bits) if matches!(list[inputs[0]].op, Op::Load(_)) => {
            let bytes = bits.offset / 8..(bits.offset + bits.width).div_ceil(8);
            bytes.fold(0, |set, byte| set | 1 << byte)
        }
        _ => inputs.iter().fold(0, |set, &input| set | bytes_behind(list, input)),
    }
}
