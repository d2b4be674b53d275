//! What a check knows of a kernel, and the stage values that it runs the kernel with.

use crate::{
    gpu::PipelineKey,
    pixel::{Border, ClipPlanes, Curve, MAX_TABLE_SIZE, Point, ScaleBias, Size, hlg, pq},
    plan::{FilterPass, Job, Lookup, Measures, RollOff, Stage, Stages, TexelFormat},
};

/// A kernel that a transfer needs, with enough of that transfer to make another that runs the same
/// kernel.
#[derive(Clone)]
pub struct Specimen {
    pub key: PipelineKey,
    /// The part of the transfer that the kernel does.
    pub(in crate::gpu) job: Job,
    /// The format and size of the texture that the kernel loads from, if it does.
    pub(in crate::gpu) texture: Option<(TexelFormat, Size)>,
}

impl Specimen {
    /// Its stages, with values of the check's own.
    ///
    /// The application's values could hide a fault, as a scale of 0 does. They could also magnify
    /// rounding errors until a correct kernel looked wrong. These values keep most colours within
    /// range, and every result grows with its inputs, so that no errors cancel or grow large.
    pub(super) fn stages(&self, random: &mut fastrand::Rng, round: usize) -> Stages {
        let stages = &self.job.stages;
        let mut list: Vec<_> =
            stages.list.iter().map(|stage| with_own_values(stage, random, round)).collect();
        if round.is_multiple_of(2) {
            // Most of a real HDR picture lies far below full scale, where errors are then magnified.
            let decoded = list.iter().find_map(|stage| {
                if let Stage::Decode(curve) = stage { Some(*curve) } else { None }
            });
            let encoded = list.iter().find_map(|stage| {
                if let Stage::Encode(curve) = stage { Some(*curve) } else { None }
            });
            let (up, down) =
                (full_scale(decoded.or(stages.sample_curve)), full_scale(encoded).recip());
            list.iter_mut()
                .find_map(Stage::gains)
                .into_iter()
                .flatten()
                .for_each(|gain| *gain *= up);
            list.iter_mut()
                .rev()
                .find_map(Stage::gains)
                .into_iter()
                .flatten()
                .for_each(|gain| *gain *= down);
        }
        stages.with_list(list).with_ties_shifted(0.0)
    }
}

/// Reference white in cd/m².
const WHITE: f64 = 203.0;

/// How many times reference white a curve reaches.
fn full_scale(curve: Option<Curve>) -> f32 {
    match curve {
        Some(Curve::Pq) => (pq::PEAK / WHITE) as f32,
        Some(Curve::Hlg) => (hlg::PEAK / WHITE) as f32,
        Some(Curve::Srgb | Curve::ExtendedSrgb) | None => 1.0,
    }
}

fn with_own_values(stage: &Stage, random: &mut fastrand::Rng, round: usize) -> Stage {
    const SCALE_BIAS: ScaleBias =
        ScaleBias { scale: [1.131, 0.837, 1.073, 0.919], bias: [-0.047, 0.089, -0.029, 0.113] };
    let (entries, shift) = if round.is_multiple_of(2) { (MAX_TABLE_SIZE, 1) } else { (16, -2) };
    // Each channel rises to another height. Indices would otherwise all become greys, which look the same
    // when a kernel mixes up the channels.
    let mut tables = |like: &Lookup| {
        std::array::from_fn(|lane| {
            let height = [0.83, 1.0, 0.67, 0.91][lane];
            rising(random, if like[lane].is_empty() { 0 } else { entries }, height)
        })
    };
    match stage {
        Stage::ShiftIndex { .. } => Stage::ShiftIndex { shift, offset: 3 * shift },
        Stage::MapIndex(_) => {
            Stage::MapIndex((0..entries).map(|_| random.u32(..1 << 24)).collect())
        }
        Stage::IndexToColor(maps) => Stage::IndexToColor(tables(maps)),
        Stage::LookUp(maps) => Stage::LookUp(tables(maps)),
        // A distance is promised for any planes. Those that are far apart magnify the last bits of depth.
        Stage::Distance(planes) => {
            let far_apart = if planes.is_perspective { [0.0003, 0.871] } else { [613.0, 0.013] };
            let distances = if round.is_multiple_of(2) { far_apart } else { [0.213, 0.871] };
            Stage::Distance(ClipPlanes { distances, ..*planes })
        }
        Stage::Primaries(_) => Stage::Primaries(mixing(random)),
        Stage::Matrix(..) => Stage::Matrix(mixing(random), SCALE_BIAS),
        Stage::Gain(_) => Stage::Gain(1.093),
        Stage::ScaleBias(_) => Stage::ScaleBias(SCALE_BIAS),
        Stage::RollOff(_) => {
            let [source_peak, target] = [1000.0, WHITE].map(|peak| pq::encode(peak / pq::PEAK));
            let (white, target_peak) = (WHITE / pq::PEAK, target / source_peak);
            Stage::RollOff(RollOff { white, source_peak, target_peak })
        }
        Stage::Convolve(passes) => {
            Stage::Convolve(passes.iter().map(|pass| blurring(pass, random)).collect())
        }
        &Stage::Measure(Measures { histogram_bins, minmax }) => {
            let histogram_bins = if histogram_bins > 0 { entries as u32 } else { 0 };
            Stage::Measure(Measures { histogram_bins, minmax })
        }
        // A resize depends on the size of the image, which each probe chooses.
        Stage::Resize(_)
        | Stage::DecodeSrgb
        | Stage::Decode(_)
        | Stage::Unpremultiply
        | Stage::Clamp(_)
        | Stage::Premultiply
        | Stage::Encode(_)
        | Stage::EncodeSrgb => stage.clone(),
    }
}

/// Entries that rise unevenly from 0.1 to below `height`.
fn rising(random: &mut fastrand::Rng, entries: usize, height: f32) -> Vec<f32> {
    let step = (height - 0.1) / entries as f32;
    (0..entries).map(|n| 0.1 + step * (n as f32 + 0.5 * random.f32())).collect()
}

/// A matrix that is mostly its diagonal, and has no two entries alike.
fn mixing<const N: usize>(random: &mut fastrand::Rng) -> [[f32; N]; N] {
    let mut entry = |is_diagonal: bool| 0.6 * f32::from(is_diagonal) + 0.2 * random.f32();
    std::array::from_fn(|column| std::array::from_fn(|row| entry(column == row)))
}

/// A pass of the same size and kind of border, whose weights add up to about 1.
fn blurring(pass: &FilterPass, random: &mut fastrand::Rng) -> FilterPass {
    let mean = 1.0 / pass.weights.len() as f32;
    let weights = pass.weights.iter().map(|_| [(); 4].map(|()| mean * (0.5 + random.f32())));
    let border = match pass.border {
        Border::Constant(_) => Border::Constant([0.31, 0.57, 0.83, 0.69]),
        _ => Border::Replicate,
    };
    let anchor = Point { x: pass.size.width / 2, y: pass.size.height / 2 };
    FilterPass { size: pass.size, weights: weights.collect(), anchor, border }
}
