//! Depth as distance along the view axis.

use super::color::saturate;
use crate::pixel::ClipPlanes;

pub fn of(planes: &ClipPlanes, depth: f64) -> f64 {
    let ([at_0, at_1], depth) = (planes.distances.map(f64::from), saturate(depth));
    match planes.is_perspective {
        true => 1.0 / ((1.0 - depth) / at_0 + depth / at_1),
        false => at_0 + depth * (at_1 - at_0),
    }
}
