//! Sources with one byte a component. However many stages there are, a byte has only 256 values:
//! the whole pipeline folds into one table for each, and a pixel is the OR of its bytes' entries.

use std::ops::BitOr;

use bytemuck::Pod;

use super::{RowFn, probe};
use crate::{
    pixel::Channel,
    plan::{Field, Job},
};

pub fn path(job: &Job) -> Option<RowFn> {
    let (input, output) = (&job.input, &job.output);
    let is_separable = job.stages.is_per_channel() && !output.has(Channel::Luminance);
    if !input.fields().all(|field| field.width == 8 && field.offset % 8 == 0)
        || !(is_separable || input.bytes() == 1)
        || input.subsampled.or(output.subsampled).is_some()
        || job.output_size().pixels() < 256
    {
        return None;
    }
    match input.bytes() {
        1 => for_input::<1>(job),
        2 => for_input::<2>(job),
        3 => for_input::<3>(job),
        _ => for_input::<4>(job),
    }
}

fn for_input<const IN: usize>(job: &Job) -> Option<RowFn> {
    Some(match job.output.bytes() {
        1 => row_fn::<IN, 1, u8>(job),
        2 => row_fn::<IN, 2, u16>(job),
        3 => row_fn::<IN, 3, u32>(job),
        4 => row_fn::<IN, 4, u32>(job),
        6 => row_fn::<IN, 6, u64>(job),
        8 => row_fn::<IN, 8, u64>(job),
        12 => row_fn::<IN, 12, u128>(job),
        16 => row_fn::<IN, 16, u128>(job),
        _ => return None,
    })
}

fn row_fn<const IN: usize, const OUT: usize, T>(job: &Job) -> RowFn
where
    T: Pod + BitOr<Output = T> + Send + Sync,
{
    let converted = probe(job, &ramp(IN));
    let tables: Box<[[T; 256]; IN]> = Box::new(std::array::from_fn(|byte| {
        let mask = bits_decided_by(job, byte).to_le_bytes();
        std::array::from_fn(|code| {
            let mut entry = T::zeroed();
            let bytes = bytemuck::bytes_of_mut(&mut entry).iter_mut().take(OUT).enumerate();
            bytes.for_each(|(n, byte)| *byte = converted[code * OUT + n] & mask[n]);
            entry
        })
    }));
    Box::new(move |from, to| {
        for (from, to) in from.as_chunks::<IN>().0.iter().zip(to.as_chunks_mut::<OUT>().0) {
            let entry = |byte: usize| tables[byte][usize::from(from[byte])];
            let pixel = (1..IN).fold(entry(0), |pixel, byte| pixel | entry(byte));
            to.copy_from_slice(&bytemuck::bytes_of(&pixel)[..OUT]);
        }
    })
}

/// 256 pixels, each with its own number in every byte.
pub fn ramp(pixel_bytes: usize) -> Vec<u8> {
    (0..=255).flat_map(|code| std::iter::repeat_n(code, pixel_bytes)).collect()
}

/// The stored byte of a source pixel that supplies `lane`.
pub fn byte_of_lane(job: &Job, lane: usize) -> Option<usize> {
    let (_, field) = job.input.source_of(lane)?;
    Some(job.input.stored_byte(field, 0))
}

/// The stored output bits that depend on one input byte. Constants go with the first.
fn bits_decided_by(job: &Job, byte: usize) -> u128 {
    let source = |field: &Field| byte_of_lane(job, field.channel.lane()?);
    let fields = job.output.fields().filter(|field| source(field).unwrap_or(0) == byte);
    job.output.swap(fields.fold(0, |bits, field| bits | u128::from(field.mask()) << field.offset))
}
