//! Whether a job's arithmetic can be done in singles, which are twice as fast.
//!
//! Doubles take the reference's own steps, and so give its bytes. Singles are used only where a
//! bound on their error is well inside what `docs/semantics.md` allows.

use super::op::Precision;
use crate::{pixel::Channel, plan::Job};

/// The relative error that decoding, sRGB and unpremultiplying can build up in singles.
const ERROR: f32 = 1.0 / (1 << 21) as f32;
/// The slope of the sRGB curve at black.
const STEEPEST_ENCODING: f32 = 12.92;

pub fn for_pixels(job: &Job) -> Precision {
    let stages = &job.stages;
    // A lookup turns the least error into another entry, and a bias can cancel all but the error.
    let is_touchy = stages.maps.is_some()
        || stages.palette.is_some()
        || stages.tables.iter().any(Option::is_some)
        || stages.scale_bias.is_some();
    // These end up as tables, where precision costs nothing.
    let is_narrow = stages.is_per_channel() && job.input.fields().all(|field| field.width < 16);
    match is_touchy || is_narrow || !error(job).le(&(allowed(job) / 2.0)) {
        true => Precision::Double,
        false => Precision::Single,
    }
}

/// The most that a component can be off by, as a share of the range or of its own size.
fn error(job: &Job) -> f32 {
    let stages = &job.stages;
    let has_luminance = job.output.has(Channel::Luminance);
    let is_bounded = stages.clamps_early || !job.input.number.is_float() && !stages.unpremultiply;
    // Terms of any size can cancel, and an unbounded range can magnify what is left.
    let multiplies_sums = stages.premultiply && stages.matrix.is_some() && !stages.clamps_early;
    if (stages.matrix.is_some() || has_luminance) && !is_bounded || multiplies_sums {
        return f32::INFINITY;
    }
    if stages.decode_srgb
        && !is_bounded
        && job.output.number.is_float()
        && job.output.fields().any(|it| it.width == 32)
    {
        // The curve takes values far beyond 1, where a single's last bits are large.
        return f32::INFINITY;
    }
    let gain = stages.matrix.map_or(1.0, |(columns, values)| {
        let gains = (0..4).map(|lane| {
            let weights: f32 = columns.iter().map(|column| column[lane].abs()).sum();
            weights * values.scale[lane].abs() + values.bias[lane].abs()
        });
        // In this order a NaN is the greatest.
        let gain = gains.map(f32::abs).max_by(f32::total_cmp).unwrap_or(0.0);
        gain * if stages.encode_srgb { STEEPEST_ENCODING } else { 1.0 }
    });
    let gain = gain * if stages.premultiply { 2.0 } else { 1.0 };
    ERROR * gain * if has_luminance { 3.0 } else { 1.0 }
}

fn allowed(job: &Job) -> f32 {
    let widest = job.output.fields().map(|field| field.width).max().unwrap_or(0);
    let bits = if job.output.number.is_float() { 18 } else { widest.min(18) };
    1.0 / (1 << bits) as f32
}
