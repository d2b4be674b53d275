//! The curves of the colour spaces, and the roll-off of highlights, as their standards write them.

use super::color::{Color, linear_to_srgb, map_rgb, saturate, srgb_to_linear};
use crate::{
    pixel::{Curve, hlg, pq},
    plan::RollOff,
};

pub fn decode(curve: Curve, color: Color) -> Color {
    match curve {
        Curve::Srgb => map_rgb(color, |code| srgb_to_linear(saturate(code))),
        Curve::ExtendedSrgb => map_rgb(color, |code| srgb_to_linear(code.abs()).copysign(code)),
        Curve::Pq => map_rgb(color, from_pq),
        Curve::Hlg => with_gamma(map_rgb(color, from_hlg), hlg::GAMMA),
    }
}

pub fn encode(curve: Curve, color: Color) -> Color {
    match curve {
        Curve::Srgb => map_rgb(color, |light| linear_to_srgb(saturate(light))),
        Curve::ExtendedSrgb => map_rgb(color, |light| linear_to_srgb(light.abs()).copysign(light)),
        Curve::Pq => map_rgb(color, |light| pq::encode(saturate(light))),
        Curve::Hlg => map_rgb(with_gamma(map_rgb(color, saturate), 1.0 / hlg::GAMMA), to_hlg),
    }
}

fn from_pq(code: f64) -> f64 {
    let power = saturate(code).powf(1.0 / pq::M2);
    ((power - pq::C1).max(0.0) / (pq::C2 - pq::C3 * power)).powf(1.0 / pq::M1)
}

fn from_hlg(code: f64) -> f64 {
    match saturate(code) {
        code if code <= 0.5 => code * code / 3.0,
        code => (((code - hlg::C) / hlg::A).exp() + hlg::B) / 12.0,
    }
}

fn to_hlg(light: f64) -> f64 {
    match saturate(light) {
        light if light <= 1.0 / 12.0 => (3.0 * light).sqrt(),
        light => hlg::A * (12.0 * light - hlg::B).ln() + hlg::C,
    }
}

/// Raises the colour's luminance to a power, and keeps its hue.
fn with_gamma(color: Color, gamma: f64) -> Color {
    let luminance: f64 =
        hlg::LUMINANCE.iter().zip(color).map(|(weight, component)| weight * component).sum();
    map_rgb(color, |light| if luminance > 0.0 { light * luminance.powf(gamma - 1.0) } else { 0.0 })
}

pub fn change_primaries(columns: &[[f32; 3]; 3], color: Color) -> Color {
    let row = |lane: usize| (0..3).map(|n| f64::from(columns[n][lane]) * color[n]).sum();
    [row(0), row(1), row(2), color[3]]
}

pub fn roll_off(curve: &RollOff, color: Color) -> Color {
    let largest = color[0].max(color[1]).max(color[2]).min(RollOff::BRIGHTEST.into());
    let share = (pq::encode(saturate(largest * curve.white)) / curve.source_peak).min(1.0);
    let (knee, end) = (curve.knee(), curve.target_peak);
    if share <= knee || largest <= 0.0 {
        return color;
    }
    let t = (share - knee) / (1.0 - knee);
    let (square, cube) = (t * t, t * t * t);
    let share = (2.0 * cube - 3.0 * square + 1.0) * knee
        + (cube - 2.0 * square + t) * (1.0 - knee)
        + (3.0 * square - 2.0 * cube) * end;
    let scale = from_pq(share * curve.source_peak) / curve.white / largest;
    map_rgb(color, |light| light * scale)
}

/// Adds a share of the largest of R, G and B to each; see [`Stages::light_shift`].
///
/// [`Stages::light_shift`]: crate::plan::Stages::light_shift
pub fn shifted(share: f64, color: Color) -> Color {
    let largest = color[..3].iter().fold(0.0, |largest: f64, light| largest.max(light.abs()));
    map_rgb(color, |light| if share == 0.0 { light } else { light + share * largest })
}
