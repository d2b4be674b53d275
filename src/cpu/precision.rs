//! Decides whether a job's arithmetic can use singles (`f32`), which are twice as fast as doubles
//! (`f64`).
//!
//! Doubles take the same steps as the reference, and so give the same bytes. Singles are used only
//! where a bound on their error is well inside what `docs/semantics.md` allows.

use super::op::Precision;
use crate::{
    pixel::{Channel, ScaleBias},
    plan::{Encoding, Job, Number, Stage, Stages},
};

/// The relative error that decoding, sRGB and unpremultiplying can build up in singles.
const ERROR: f32 = 1.0 / (1 << 21) as f32;
/// The slope of the sRGB curve at black.
const STEEPEST_ENCODING: f32 = 12.92;

pub fn for_pixels(job: &Job) -> Precision {
    // Jobs on narrow fields end up as tables, where double precision costs nothing.
    let is_narrow = job.stages.is_per_channel() && job.input.fields().all(|field| field.width < 16);
    match is_narrow || !error(job).le(&(allowed(job) / 2.0)) {
        true => Precision::Double,
        false => Precision::Single,
    }
}

/// Whether a colour conversion's last curve may be off by a sixth of a 10-bit step. Nothing is
/// gained where the curve ends up in a table.
pub fn allows_coarse_curve(stages: &Stages, output: &Encoding) -> bool {
    let is_narrow =
        output.number == Number::Unsigned && output.fields().all(|field| field.width <= 10);
    is_narrow && !stages.is_per_channel()
}

/// The most that a component can be off by, as a share of the range or of its own size.
fn error(job: &Job) -> f32 {
    const UNBOUNDED: f32 = f32::INFINITY;
    let stages = &job.stages;
    let is_bounded = stages.clamps_early
        || !job.input.number.is_float() && !stages.list.contains(&Stage::Unpremultiply);
    let gives_singles =
        job.output.number.is_float() && job.output.fields().any(|field| field.width == 32);
    // Terms of any size can cancel, and an unbounded range can magnify what is left.
    let summing = |gain: f32| if is_bounded { gain } else { UNBOUNDED };
    let (mut gain, mut has_sums) = (1.0, false);
    for stage in &stages.list {
        gain *= match stage {
            Stage::ShiftIndex { .. } | Stage::MapIndex(_) => 1.0,
            Stage::Clamp(_) | Stage::Measure(_) | Stage::Unpremultiply => 1.0,
            // In a lookup, even the smallest error can select another entry.
            Stage::IndexToColor(_) | Stage::LookUp(_) => UNBOUNDED,
            // A bias, or a filter's weights, can cancel all but the error.
            Stage::ScaleBias(_) | Stage::Resize(_) | Stage::Convolve(_) => UNBOUNDED,
            // Far away, all that tells two distances apart is the last bits of depth.
            Stage::Distance(_) => UNBOUNDED,
            // A colour conversion promises far less than singles give.
            Stage::Decode(_)
            | Stage::Primaries(_)
            | Stage::Gain(_)
            | Stage::RollOff(_)
            | Stage::Encode(_) => 1.0,
            // The curve takes values far beyond 1, where a single's last bits are large.
            Stage::DecodeSrgb if !is_bounded && gives_singles => UNBOUNDED,
            Stage::DecodeSrgb => 1.0,
            Stage::Matrix(columns, values) => {
                has_sums = true;
                summing(matrix_gain(columns, values))
            }
            Stage::Premultiply if has_sums && !stages.clamps_early => UNBOUNDED,
            Stage::Premultiply => 2.0,
            // A sum's error does not shrink with its value, so the curve magnifies it near black.
            Stage::EncodeSrgb if has_sums => STEEPEST_ENCODING,
            Stage::EncodeSrgb => 1.0,
        };
    }
    ERROR * gain * if job.output.has(Channel::Luminance) { summing(3.0) } else { 1.0 }
}

fn matrix_gain(columns: &[[f32; 4]; 4], values: &ScaleBias) -> f32 {
    let gains = (0..4).map(|lane| {
        let weights: f32 = columns.iter().map(|column| column[lane].abs()).sum();
        weights * values.scale[lane].abs() + values.bias[lane].abs()
    });
    // Under `total_cmp` a NaN is the greatest value, so it is not lost.
    gains.map(f32::abs).max_by(f32::total_cmp).unwrap_or(0.0)
}

fn allowed(job: &Job) -> f32 {
    let widest = job.output.fields().map(|field| field.width).max().unwrap_or(0);
    let bits = if job.output.number.is_float() { 18 } else { widest.min(18) };
    1.0 / (1 << bits) as f32
}
