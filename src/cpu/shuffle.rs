//! A faster form for lists in which each output byte is an input byte or a constant.
//!
//! That covers swizzles, dropping and adding alpha, byte swaps and 4:2:2. It also covers widening,
//! since 0xAB as a 16-bit component is exactly 0xABAB.

use std::{array::from_fn, fmt};

use arrayvec::ArrayVec;
use fearless_simd::{prelude::*, u8x16, u8x64};

use super::{
    list::{Id, List, Unit},
    op::Op,
    wide_tables::has_wide_permutes,
};

const VECTOR: usize = 16;
/// AVX-512 can move bytes anywhere within this many.
const WIDE: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Byte {
    Input(u8),
    Constant(u8),
}

const ZERO: Byte = Byte::Constant(0);

/// How one unit is rearranged.
pub struct Shuffle {
    input_bytes: usize,
    bytes: ArrayVec<Byte, VECTOR>,
    narrow: Pattern<VECTOR>,
    wide: Pattern<WIDE>,
}

/// The shuffle of as many units as fit a vector of `N` bytes.
struct Pattern<const N: usize> {
    /// How many bytes one step reads, and how many it writes.
    steps: (usize, usize),
    /// Which byte to take, whether to keep it, and what to add.
    vectors: [[u8; N]; 3],
}

impl<const N: usize> Pattern<N> {
    fn new(input_bytes: usize, bytes: &[Byte]) -> Self {
        let units = N / input_bytes.max(bytes.len());
        let [mut indices, mut kept, mut constants] = [[0; N]; 3];
        for at in 0..units * bytes.len() {
            match bytes[at % bytes.len()] {
                Byte::Input(byte) => {
                    (indices[at], kept[at]) = ((at / bytes.len() * input_bytes) as u8 + byte, 0xff);
                }
                Byte::Constant(constant) => constants[at] = constant,
            }
        }
        Self {
            steps: (units * input_bytes, units * bytes.len()),
            vectors: [indices, kept, constants],
        }
    }
}

impl Shuffle {
    pub fn of(list: &List) -> Option<Self> {
        if list.input.bytes().max(list.output.bytes()) > VECTOR {
            return None;
        }
        let words: ArrayVec<_, 8> =
            list.words.iter().map(|&id| bytes_of(list, id)).collect::<Option<_>>()?;
        let byte = |stored| words.as_flattened()[list.output.padded_byte(stored)];
        Some(Self::new(list.input.bytes(), (0..list.output.bytes()).map(byte)))
    }

    /// The shuffle that pads stored pixels to whole words.
    pub fn padding(unit: Unit) -> Self {
        Self::new(unit.pixel_bytes, (0..unit.padded_pixel_bytes()).map(|at| stored(unit, at)))
    }

    /// The shuffle that takes the padding out of words, and leaves stored pixels.
    pub fn unpadding(unit: Unit) -> Self {
        let byte = |at| Byte::Input(unit.padded_byte(at) as u8);
        Self::new(unit.padded_pixel_bytes(), (0..unit.pixel_bytes).map(byte))
    }

    fn new(input_bytes: usize, bytes: impl Iterator<Item = Byte>) -> Self {
        let bytes: ArrayVec<_, VECTOR> = bytes.collect();
        let (narrow, wide) = (Pattern::new(input_bytes, &bytes), Pattern::new(input_bytes, &bytes));
        Self { input_bytes, bytes, narrow, wide }
    }

    /// Whether it leaves every byte where it is.
    pub fn is_copy(&self) -> bool {
        self.bytes.iter().copied().eq((0..self.input_bytes as u8).map(Byte::Input))
    }

    pub fn run<S: Simd>(&self, simd: S, from: &[u8], to: &mut [u8]) {
        let (taken, made) =
            if has_wide_permutes(simd.level()) { self.run_wide(simd, from, to) } else { (0, 0) };
        self.run_narrow(simd, &from[taken..], &mut to[made..]);
    }

    /// Shuffles with 64-byte vectors, and stops before the last whole one. It returns how many bytes it
    /// has read and written.
    fn run_wide<S: Simd>(&self, simd: S, from: &[u8], to: &mut [u8]) -> (usize, usize) {
        let Pattern { steps, vectors } = &self.wide;
        vectorized!(simd, {
            let vector = inline!(|n: usize| u8x64::load_array_ref(simd, &vectors[n]));
            let (indices, kept, constants, mut taken, mut made) =
                (vector(0), vector(1), vector(2), 0, 0);
            while let (Some(from), Some(to)) =
                (from[taken..].first_chunk(), to[made..].first_chunk_mut())
            {
                (u8x64::load_array_ref(simd, from).swizzle_dyn(indices) & kept | constants)
                    .store_array(to);
                (taken, made) = (taken + steps.0, made + steps.1);
            }
            (taken, made)
        })
    }

    fn run_narrow<S: Simd>(&self, simd: S, from: &[u8], to: &mut [u8]) {
        let Pattern { steps: (from_step, to_step), ref vectors } = self.narrow;
        vectorized!(simd, {
            let indices = u8x16::load_array_ref(simd, &vectors[0]);
            let kept = u8x16::load_array_ref(simd, &vectors[1]);
            let constants = u8x16::load_array_ref(simd, &vectors[2]);
            // Each store may spill into what the next one writes.
            let step = inline!(|from: &[u8], to: &mut [u8]| {
                let bytes = u8x16::from_slice(simd, &from[..VECTOR]);
                (bytes.swizzle_dyn_within_blocks(indices) & kept | constants)
                    .store_slice(&mut to[..VECTOR]);
            });
            // Bounding the steps by the vector's size lets the compiler remove the bounds checks.
            let (from_step, to_step) = (from_step.min(VECTOR), to_step.min(VECTOR));
            let (mut from, mut to) = (from, to);
            while from.len() >= 4 * VECTOR && to.len() >= 4 * VECTOR {
                for n in 0..4 {
                    step(
                        &from[..4 * VECTOR][n * from_step..],
                        &mut to[..4 * VECTOR][n * to_step..],
                    );
                }
                (from, to) = (&from[4 * from_step..], &mut to[4 * to_step..]);
            }
            while from.len() >= VECTOR && to.len() >= VECTOR {
                step(from, to);
                (from, to) = (&from[from_step..], &mut to[to_step..]);
            }
            // The last few units go through a whole vector on the stack.
            for (from, to) in from.chunks(from_step).zip(to.chunks_mut(to_step)) {
                let [mut input, mut output] = [[0; VECTOR]; 2];
                input[..from.len()].copy_from_slice(from);
                step(&input, &mut output);
                to.copy_from_slice(&output[..to.len()]);
            }
        });
    }
}

fn stored(unit: Unit, padded: usize) -> Byte {
    unit.stored_byte(padded).map_or(ZERO, |at| Byte::Input(at as u8))
}

/// The four bytes of a register's values, if no operation behind it does more than move bytes.
fn bytes_of(list: &List, id: Id) -> Option<[Byte; 4]> {
    let inputs = &list[id].inputs;
    let whole = |bits: u32| bits.is_multiple_of(8).then_some(bits as usize / 8);
    match list[id].op {
        Op::Load(word) => Some(from_fn(|n| stored(list.input, 4 * word + n))),
        Op::Constant(bits) => Some(bits.to_le_bytes().map(Byte::Constant)),
        Op::Extract(bits) => {
            let (first, count) = (whole(bits.offset)?, whole(bits.width)?);
            let word = bytes_of(list, inputs[0])?;
            Some(from_fn(|n| if n < count { word[first + n] } else { ZERO }))
        }
        Op::Rescale { width, to } if !to.is_halved && to.width.is_multiple_of(width) => {
            let (period, count) = (whole(width)?, whole(to.width)?);
            let code = bytes_of(list, inputs[0])?;
            Some(from_fn(|n| if n < count { code[n % period] } else { ZERO }))
        }
        Op::Pack { offsets, base } => {
            let mut word = base.to_le_bytes().map(Byte::Constant);
            for (&input, offset) in inputs.iter().zip(offsets) {
                for (to, byte) in word[whole(offset)?..].iter_mut().zip(bytes_of(list, input)?) {
                    match (*to, byte) {
                        (_, ZERO) => {}
                        (ZERO, _) => *to = byte,
                        _ => return None,
                    }
                }
            }
            Some(word)
        }
        _ => None,
    }
}

impl fmt::Display for Shuffle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "shuffle each {} bytes into:", self.input_bytes)?;
        self.bytes.iter().try_for_each(|byte| match byte {
            Byte::Input(at) => write!(f, " [{at}]"),
            Byte::Constant(constant) => write!(f, " {constant:#04x}"),
        })
    }
}
