//! Float sources with no stage at work: HDR targets and depth buffers. Each element is converted
//! where it stands, and a shuffle then puts the components in order.

use fearless_simd::{Level, dispatch};
use half::{f16, slice::HalfFloatSliceExt};

use super::{RowFn, shuffle};
use crate::plan::{Job, Number, Stages};

/// Pixels converted at a time, through buffers on the stack.
const CHUNK: usize = 256;

pub fn path(job: &Job) -> Option<RowFn> {
    let (input, output) = (job.input, job.output);
    let from_width = input.fields().next()?.width;
    let to_width = output.fields().next()?.width;
    let has_target = match output.number {
        Number::Unsigned => matches!(to_width, 8 | 16),
        Number::Float => to_width == 32,
        Number::Signed(_) => false,
    };
    let has_source = input.number == Number::Float
        && matches!(from_width, 16 | 32)
        && input.swapped.is_none()
        && input.subsampled.is_none()
        && !input.aspect().is_index()
        && !input.is_partial();
    if !(has_source && has_target && job.stages.changes_nothing()) {
        return None;
    }
    let middle = input.retyped(output.number, to_width);
    let reorder = match middle == output {
        true => None,
        false => Some(shuffle::path(&Job::in_order(middle, job.size, Stages::default(), output))?),
    };
    let (level, clamp) = (Level::new(), job.stages.clamp);
    Some(Box::new(move |from, to| {
        let mut floats = [0.0_f32; 4 * CHUNK];
        let mut converted = [0_u8; 16 * CHUNK];
        let chunks = from.chunks(CHUNK * input.bytes()).zip(to.chunks_mut(CHUNK * output.bytes()));
        for (from, to) in chunks {
            let floats = &mut floats[..from.len() * 8 / from_width as usize];
            load(from, floats);
            let Some(reorder) = &reorder else {
                dispatch!(level, _ => store(floats, to, clamp));
                continue;
            };
            let converted = &mut converted[..floats.len() * to_width as usize / 8];
            dispatch!(level, _ => store(floats, converted, clamp));
            reorder(converted, to);
        }
    }))
}

/// Halves or floats, as the lengths say.
fn load(from: &[u8], floats: &mut [f32]) {
    if from.len() == size_of_val(floats) {
        return bytemuck::cast_slice_mut(floats).copy_from_slice(from);
    }
    let mut halves = [f16::ZERO; 4 * CHUNK];
    let halves = &mut halves[..floats.len()];
    bytemuck::cast_slice_mut(halves).copy_from_slice(from);
    halves.convert_to_f32_slice(floats);
}

/// Bytes, shorts or floats, as the lengths say.
#[inline(always)]
fn store(floats: &[f32], to: &mut [u8], clamp: bool) {
    match to.len() / floats.len() {
        1 => each(floats, to, |float| [nearest(float, 255.0) as u8]),
        2 => each(floats, to, |float| (nearest(float, 65535.0) as u16).to_le_bytes()),
        _ if clamp => each(floats, to, |float| crate::pixel::saturate(float).to_le_bytes()),
        _ => each(floats, to, f32::to_le_bytes),
    }
}

#[inline(always)]
fn each<const N: usize>(floats: &[f32], to: &mut [u8], convert: impl Fn(f32) -> [u8; N]) {
    to.as_chunks_mut().0.iter_mut().zip(floats).for_each(|(to, &float)| *to = convert(float));
}

/// The product is exact in `f64`. Adding 2^52 leaves it rounded in the low bits, with no cast to
/// stop vectorisation. That rounds ties to even, but the only tie is 0.5, where even is also up.
#[inline(always)]
fn nearest(float: f32, max: f64) -> u64 {
    (f64::from(crate::pixel::saturate(float)) * max + (1_u64 << 52) as f64).to_bits()
}
