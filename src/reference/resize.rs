//! Resizing. The weights are worked out here from their definition, and not taken from the plan.

use std::f64::consts::PI;

use super::{color::Color, convolve::Image};
use crate::{
    pixel::{Area, ResizeFilter},
    plan::{BAR, Line, Resizing},
};

/// The `wanted` area of the resized image.
pub fn apply(resizing: &Resizing, input: &Image, wanted: Area) -> Image {
    let columns: Vec<_> = wanted.columns().map(|x| weights(&resizing.columns, x)).collect();
    let rows: Vec<_> = wanted.rows().map(|y| weights(&resizing.rows, y)).collect();
    Image::new(wanted, resizing.size(), |x, y| {
        let (columns, rows) =
            (&columns[(x - wanted.corner.x) as usize], &rows[(y - wanted.corner.y) as usize]);
        weighted_sum(rows, |y| weighted_sum(columns, |x| input.at(x, y)))
    })
}

fn weighted_sum(weights: &[(u32, f64)], color_at: impl Fn(u32) -> Color) -> Color {
    if weights.is_empty() {
        return BAR.map(f64::from);
    }
    weights.iter().fold([0.0; 4], |sum, &(pixel, weight)| {
        let color = color_at(pixel);
        std::array::from_fn(|lane| sum[lane] + weight * color[lane])
    })
}

/// The stored source pixels that a stored result pixel is made of, with their weights. A bar has
/// none.
fn weights(line: &Line, output: u32) -> Vec<(u32, f64)> {
    let place = if line.is_flipped { line.made.end - 1 - output } else { line.made.start + output };
    if !line.picture.contains(&place) {
        return Vec::new();
    }
    // Positions are whole numbers, in units of which a source pixel has 2 × `result`.
    let (source, result) = (i64::from(line.length), line.picture.len() as i64);
    let centre = (2 * i64::from(place - line.picture.start) + 1) * source;
    let nearest = (centre / (2 * result)) as u32;
    if !line.existing.contains(&nearest) {
        return Vec::new();
    }
    let weight = |x: u32| {
        let (left, right) = (2 * i64::from(x) * result, 2 * (i64::from(x) + 1) * result);
        let t = ((left + result - centre) as f64 / (2 * source.max(result)) as f64).abs();
        match line.filter {
            ResizeFilter::Nearest => f64::from(x == nearest),
            ResizeFilter::Area => {
                (right.min(centre + source) - left.max(centre - source)).max(0) as f64
            }
            ResizeFilter::Triangle => (1.0 - t).max(0.0),
            ResizeFilter::Lanczos3 if t < 3.0 => sinc(t) * sinc(t / 3.0),
            ResizeFilter::Lanczos3 => 0.0,
        }
    };
    let reach = 4 * (source / result + 1) as u32;
    let near = nearest.saturating_sub(reach).max(line.existing.start)
        ..line.existing.end.min(nearest + reach);
    let total: f64 = near.clone().map(weight).sum();
    let stored =
        |x| if line.is_flipped { line.existing.end - 1 - x } else { x - line.existing.start };
    near.filter(|&x| weight(x) != 0.0).map(|x| (stored(x), weight(x) / total)).collect()
}

fn sinc(t: f64) -> f64 {
    if t.fract() == 0.0 { f64::from(t == 0.0) } else { (PI * t).sin() / (PI * t) }
}
