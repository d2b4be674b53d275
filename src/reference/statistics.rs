//! Counts one component into the histogram and the minmax range.

use super::color;
use crate::{
    pixel::{Point, Statistics},
    plan::Stages,
};

/// Records one component of a pixel.
pub fn count(
    stages: &Stages,
    (pixel, lane): (Point, usize),
    component: f64,
    statistics: &mut Statistics,
) {
    let measures = stages.measures();
    if measures.histogram_bins > 0 {
        let bin = color::nearest_entry(stages.tie_margin, component, statistics.histogram.len());
        statistics.histogram[bin][lane] += 1;
    }
    if measures.minmax {
        statistics.include(lane, component as f32);
        statistics.count_unusual(lane, component as f32, pixel);
    }
}
