//! Conversions in which each output byte is an input byte or a constant.
//!
//! That is more than it seems: swizzles, dropping and adding alpha, byte swaps, 4:2:2, and
//! widening, since 0xAB as a 16-bit component is exactly 0xABAB.

use fearless_simd::{Level, dispatch, prelude::*, u8x16};

use super::{RowFn, probe};
use crate::{
    pixel::{Channel, Resample},
    plan::{Encoding, Field, Job, Number},
};

const VECTOR: usize = 16;

/// How one unit, which is a pixel or a subsampled pair, is rearranged.
struct Shuffle {
    input_bytes: usize,
    /// For each output byte, the input byte that it is, or else its constant value.
    bytes: Vec<Result<usize, u8>>,
}

pub fn path(job: &Job) -> Option<RowFn> {
    let shuffle = Shuffle::new(job)?;
    let level = Level::new();
    let (input, output) = (shuffle.input_bytes, shuffle.bytes.len());
    let units = VECTOR / input.max(output);
    let (mut indices, mut kept, mut constants) = ([0; VECTOR], [0; VECTOR], [0; VECTOR]);
    for at in 0..units * output {
        match shuffle.bytes[at % output] {
            Ok(byte) => (indices[at], kept[at]) = ((at / output * input + byte) as u8, 0xff),
            Err(constant) => constants[at] = constant,
        }
    }
    let vectors = Vectors { indices, kept, constants, steps: [units * input, units * output] };
    Some(Box::new(move |from, to| {
        let done = dispatch!(level, simd => vectors.run(simd, from, to));
        shuffle.run(&from[done * units * input..], &mut to[done * units * output..]);
    }))
}

impl Shuffle {
    fn new(job: &Job) -> Option<Self> {
        let (input, output) = (&job.input, &job.output);
        let is_exact = match input.number {
            Number::Unsigned => true,
            Number::Float => !job.stages.clamp,
            Number::Signed(_) => false,
        };
        let is_bytes = |field: Field| (field.offset | field.width).is_multiple_of(8);
        let is_covered = is_exact
            && input.number == output.number
            && job.stages.changes_nothing()
            && input.fields().chain(output.fields()).all(is_bytes)
            && !output.has(Channel::Luminance);
        if !is_covered {
            return None;
        }
        let pixels = if input.subsampled.or(output.subsampled).is_some() { 2 } else { 1 };
        let input_bytes = pixels * input.bytes();
        let mut bytes: Vec<_> = probe(job, &vec![0; input_bytes]).into_iter().map(Err).collect();
        for pixel in 0..pixels {
            for (place, to) in output.fields().enumerate() {
                let (shown, stored_in) = match (output.subsampled, place) {
                    (None, _) | (_, 1) => (pixel, pixel),
                    (_, place) => (0, place / 2),
                };
                let Some((held_in, from)) = source_of(input, to, shown) else { continue };
                let widens = input.number == Number::Unsigned && !to.channel.aspect().is_index();
                if to.width != from.width && !(widens && to.width.is_multiple_of(from.width)) {
                    return None;
                }
                for n in 0..to.width / 8 {
                    let byte = stored_byte(input, held_in, from, n % (from.width / 8));
                    bytes[stored_byte(output, stored_in, to, n)] = Ok(byte);
                }
            }
        }
        (input_bytes.max(bytes.len()) <= VECTOR).then_some(Self { input_bytes, bytes })
    }

    fn run(&self, from: &[u8], to: &mut [u8]) {
        for (from, to) in from.chunks(self.input_bytes).zip(to.chunks_mut(self.bytes.len())) {
            for (to, byte) in to.iter_mut().zip(&self.bytes) {
                *to = byte.map_or_else(|constant| constant, |at| from[at]);
            }
        }
    }
}

/// The input field that supplies `to` for one pixel of a unit, and the pixel that stores it.
fn source_of(input: &Encoding, to: Field, pixel: usize) -> Option<(usize, Field)> {
    let (place, field) = input.source_of(to.channel.lane()?)?;
    match (input.subsampled, place) {
        (None, _) | (_, 1) => Some((pixel, field)),
        (Some(Resample::ZeroFill), _) if pixel == 1 => None,
        (_, place) => Some((place / 2, field)),
    }
}

/// Where in a unit byte `n` of a field is stored.
fn stored_byte(encoding: &Encoding, pixel: usize, field: Field, n: u32) -> usize {
    pixel * encoding.bytes() + encoding.stored_byte(field, n)
}

/// As many units as fit one vector.
struct Vectors {
    indices: [u8; VECTOR],
    kept: [u8; VECTOR],
    constants: [u8; VECTOR],
    /// Bytes of input and output that one vector advances by.
    steps: [usize; 2],
}

impl Vectors {
    /// Returns the number of steps taken. Each store may spill into what the next one writes.
    #[inline(always)]
    fn run<S: Simd>(&self, simd: S, from: &[u8], to: &mut [u8]) -> usize {
        let indices = u8x16::from_slice(simd, &self.indices);
        let kept = u8x16::from_slice(simd, &self.kept);
        let constants = u8x16::from_slice(simd, &self.constants);
        let [from_step, to_step] = self.steps;
        let (Some(last_from), Some(last_to)) =
            (from.len().checked_sub(VECTOR), to.len().checked_sub(VECTOR))
        else {
            return 0;
        };
        let (mut from_at, mut to_at) = (0, 0);
        while from_at <= last_from && to_at <= last_to {
            let bytes = u8x16::from_slice(simd, &from[from_at..from_at + VECTOR]);
            let shuffled = bytes.swizzle_dyn_within_blocks(indices) & kept | constants;
            shuffled.store_slice(&mut to[to_at..to_at + VECTOR]);
            (from_at, to_at) = (from_at + from_step, to_at + to_step);
        }
        from_at / from_step
    }
}
