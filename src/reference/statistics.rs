//! Counts one component into the histogram and the minmax range.

use super::color;
use crate::{pixel::Statistics, plan::Stages};

/// Records one component of a pixel.
pub fn count(stages: &Stages, lane: usize, component: f64, statistics: &mut Statistics) {
    let measures = stages.measures();
    if measures.histogram_bins > 0 {
        let bin = color::nearest_entry(stages.tie_margin, component, statistics.histogram.len());
        statistics.histogram[bin][lane] += 1;
    }
    if measures.minmax {
        statistics.include(lane, component as f32);
    }
}
