//! Between colours and planar YCbCr.

use super::color::{Color, saturate};
use crate::{
    pixel::{Area, Coding, Size, YuvSiting},
    plan::{Regions, Window},
};

/// Y within [0, 1], and Cb and Cr within [−½, ½].
fn to_ycbcr(coding: Coding, [red, green, blue, _]: Color) -> [f64; 3] {
    let [kr, kg, kb] = coding.matrix.weights();
    let luma = kr * red + kg * green + kb * blue;
    [luma, (blue - luma) / (2.0 - 2.0 * kb), (red - luma) / (2.0 - 2.0 * kr)]
}

fn to_color(coding: Coding, [luma, cb, cr]: [f64; 3]) -> Color {
    let [kr, kg, kb] = coding.matrix.weights();
    let (red, blue) = (luma + cr * (2.0 - 2.0 * kr), luma + cb * (2.0 - 2.0 * kb));
    [red, (luma - kr * red - kb * blue) / kg, blue, 1.0].map(saturate)
}

/// The pixels along one axis that make a sample, with their weights. `first` is the first of the
/// `step` pixels that share it.
fn pixels_of_sample(first: u32, step: u32, siting: YuvSiting) -> Vec<(u32, f64)> {
    match (step, siting) {
        (1, _) => vec![(first, 1.0)],
        (_, YuvSiting::Left) => {
            vec![(first.saturating_sub(1), 0.25), (first, 0.5), (first + 1, 0.25)]
        }
        (_, YuvSiting::Center) => vec![(first, 0.5), (first + 1, 0.5)],
    }
}

/// The two samples along one axis that a pixel lies between, with their weights. The axis has
/// `length` pixels.
fn samples_of_pixel(pixel: u32, step: u32, siting: YuvSiting, length: u32) -> [(u32, f64); 2] {
    let first_centre = if siting == YuvSiting::Left { 0.0 } else { f64::from(step - 1) / 2.0 };
    let position = (f64::from(pixel) - first_centre) / f64::from(step);
    let (before, share) = (position.floor(), position - position.floor());
    let inside = |sample: f64| (sample as u32).min((length - 1) / step);
    [(inside(before), 1.0 - share), (inside(before + 1.0), share)]
}

fn weighted_sum(columns: &[(u32, f64)], rows: &[(u32, f64)], at: impl Fn(u32, u32) -> f64) -> f64 {
    let of_row = |y| columns.iter().map(|&(x, weight)| weight * at(x, y)).sum::<f64>();
    rows.iter().map(|&(y, weight)| weight * of_row(y)).sum()
}

/// Writes a tile of an image to `regions`, which are that tile's and have a slice each.
pub fn pack(
    coding: Coding,
    color_at: impl Fn(u32, u32) -> Color,
    tile: Area,
    regions: &Regions,
    memory: &mut [&mut [u8]],
) {
    // Far below any step, and far above the error of doubles: exact halves go up.
    const TIE_MARGIN: f64 = 1e-9;
    let sample = coding.format.sample();
    for (component, (plane, region)) in regions.components().into_iter().enumerate() {
        let value_at = |x: u32, y: u32| {
            let (x, y) = (x.min(tile.columns().end - 1), y.min(tile.rows().end - 1));
            to_ycbcr(coding, color_at(x, y))[component]
        };
        let ([scale, offset], step) =
            (coding.scales_and_offsets()[component], regions.planes()[plane].step);
        for y in 0..region.size.height {
            let top = tile.corner.y + y * step.height;
            let rows = pixels_of_sample(top, step.height, YuvSiting::Center);
            for x in 0..region.size.width {
                let left = tile.corner.x + x * step.width;
                let columns = pixels_of_sample(left, step.width, coding.siting);
                let value = weighted_sum(&columns, &rows, value_at);
                let code = (value * scale + offset + 0.5 + TIE_MARGIN) as u32;
                let to = &mut memory[plane][(region.bit_of(x, y) / 8) as usize..];
                sample.store(code.min(sample.largest_code()), to);
            }
        }
    }
}

/// A pixel of a frame of this size.
pub fn unpack(coding: Coding, source: &Window, size: Size, x: u32, y: u32) -> Color {
    let levels = coding.scales_and_offsets();
    let value = |component: usize, step: Size| {
        let columns = samples_of_pixel(x, step.width, coding.siting, size.width);
        let rows = samples_of_pixel(y, step.height, YuvSiting::Center, size.height);
        let code_at = |x, y| f64::from(source.code(coding.format, component, x, y));
        (weighted_sum(&columns, &rows, code_at) - levels[component][1]) / levels[component][0]
    };
    let chroma = |component| coding.format.chroma_step().map_or(0.0, |step| value(component, step));
    to_color(coding, [value(0, Size::new(1, 1)), chroma(1), chroma(2)])
}
