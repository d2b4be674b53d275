//! Histogram and minmax.

use super::color;
use crate::{pixel::Statistics, plan::Stages};

/// Records one component of `times` pixels.
pub fn count(
    stages: &Stages,
    lane: usize,
    component: f64,
    times: u64,
    statistics: &mut Statistics,
) {
    if stages.histogram_bins > 0 {
        let bin = color::nearest_entry(stages, component, statistics.histogram.len());
        statistics.histogram[bin][lane] += times;
    }
    if stages.minmax {
        // `min` and `max` ignore NaN.
        statistics.min[lane] = statistics.min[lane].min(component as f32);
        statistics.max[lane] = statistics.max[lane].max(component as f32);
    }
}
