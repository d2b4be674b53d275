//! Between colours and planar YCbCr.

use super::color::{Color, saturate};
use crate::{
    pixel::{Area, Coding, Size, YuvSiting},
    plan::{Planes, Window},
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

/// Writes a tile of an image to `planes`, which are that tile's and have a slice each.
pub fn pack(
    color_at: impl Fn(u32, u32) -> Color,
    tile: Area,
    planes: &Planes,
    memory: &mut [&mut [u8]],
) {
    // Far below any step, and far above the error of doubles: exact halves go up.
    const TIE_MARGIN: f64 = 1e-9;
    let (coding, format) = (planes.coding, planes.coding.format);
    let value_at = |component: usize, x: u32, y: u32| {
        let (x, y) = (x.min(tile.columns().end - 1), y.min(tile.rows().end - 1));
        to_ycbcr(coding, color_at(x, y))[component]
    };
    let across = match coding.siting {
        YuvSiting::Left => [0.25, 0.5, 0.25],
        YuvSiting::Center => [0.0, 0.5, 0.5],
    };
    let chroma_at = |component: usize, x: u32, y: u32| -> f64 {
        let column = |x| (value_at(component, x, y) + value_at(component, x, y + 1)) / 2.0;
        [x.saturating_sub(1), x, x + 1]
            .into_iter()
            .zip(across)
            .map(|(x, weight)| weight * column(x))
            .sum()
    };

    for (component, (plane, region)) in planes.components().into_iter().enumerate() {
        let [scale, offset] = coding.scales_and_offsets()[component];
        for (x, y) in
            (0..region.size.height).flat_map(|y| (0..region.size.width).map(move |x| (x, y)))
        {
            let value = match component {
                0 => value_at(0, tile.corner.x + x, tile.corner.y + y),
                _ => chroma_at(component, tile.corner.x + 2 * x, tile.corner.y + 2 * y),
            };
            let code =
                ((value * scale + offset + 0.5 + TIE_MARGIN) as u32).min(format.largest_code());
            let sample = &(code << format.shift()).to_le_bytes()[..format.sample_bytes() as usize];
            memory[plane][(region.bit_of(x, y) / 8) as usize..][..sample.len()]
                .copy_from_slice(sample);
        }
    }
}

/// A pixel of a frame of this size.
pub fn unpack(coding: Coding, source: &Window, size: Size, x: u32, y: u32) -> Color {
    // The two chroma samples around a pixel, with their weights. The first lies at `start`.
    let around = |pixel: u32, start: f64, pixels: u32| {
        let position = (f64::from(pixel) - start) / 2.0;
        let (before, share) = (position.floor(), position - position.floor());
        let inside = |sample: f64| (sample as u32).min((pixels - 1) / 2);
        [(inside(before), 1.0 - share), (inside(before + 1.0), share)]
    };
    let columns = around(x, if coding.siting == YuvSiting::Left { 0.0 } else { 0.5 }, size.width);
    let code = |component, x, y| f64::from(source.sample(coding.format, component, x, y));
    let chroma = |component| -> f64 {
        let of_row =
            |y| columns.iter().map(|&(x, weight)| weight * code(component, x, y)).sum::<f64>();
        around(y, 0.5, size.height).iter().map(|&(y, weight)| weight * of_row(y)).sum()
    };
    let (codes, levels) = ([code(0, x, y), chroma(1), chroma(2)], coding.scales_and_offsets());
    to_color(coding, std::array::from_fn(|n| (codes[n] - levels[n][1]) / levels[n][0]))
}
