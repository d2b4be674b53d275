//! The arithmetic stages that work on one pixel at a time.

use std::array::from_fn;

use crate::{
    pixel::ScaleBias,
    plan::{Lookup, Range, Stages},
};

pub type Color = [f64; 4];

/// Everything up to and including COLOR_TABLE.
pub fn before_filter(stages: &Stages, mut color: Color) -> Color {
    if stages.decode_srgb {
        color = map_rgb(color, srgb_to_linear);
    }
    if stages.unpremultiply {
        let alpha = color[3];
        color = map_rgb(color, |component| if alpha > 0.0 { component / alpha } else { 0.0 });
    }
    if let Some(values) = &stages.scale_bias {
        color = scale_bias(values, color);
    }
    color = clamp(stages, color);
    color = look_up(stages, &stages.maps, color);
    look_up(stages, &stages.tables[0], color)
}

/// From the post-convolution scale and bias to POST_COLOR_MATRIX_COLOR_TABLE.
pub fn after_filter(stages: &Stages, mut color: Color) -> Color {
    if !stages.filter.is_empty() {
        color = clamp(stages, scale_bias(&stages.post_filter, color));
    }
    color = look_up(stages, &stages.tables[1], color);
    if let Some((columns, values)) = &stages.matrix {
        let row = |lane: usize| (0..4).map(|n| f64::from(columns[n][lane]) * color[n]).sum();
        color = clamp(stages, scale_bias(values, from_fn(row)));
    }
    look_up(stages, &stages.tables[2], color)
}

/// What comes after the histogram and minmax.
pub fn finish(stages: &Stages, mut color: Color) -> Color {
    if stages.premultiply {
        color = color.map(|component| within(stages.range, component));
        let alpha = color[3];
        color = map_rgb(color, |component| component * alpha);
    }
    if stages.encode_srgb { map_rgb(color, linear_to_srgb) } else { color }
}

#[inline]
pub fn within(range: Range, component: f64) -> f64 {
    match range {
        Range::Unit => saturate(component),
        Range::Signed if component.is_nan() => 0.0,
        Range::Signed => component.clamp(-1.0, 1.0),
        Range::Any => component,
    }
}

/// Within [0, 1]; NaN becomes 0.
#[inline]
pub fn saturate(component: f64) -> f64 {
    if component > 0.0 { component.min(1.0) } else { 0.0 }
}

/// The entry of a table or histogram that a component selects.
#[inline]
pub fn nearest_entry(stages: &Stages, component: f64, entries: usize) -> usize {
    let last = entries - 1;
    let position = (saturate(component) + f64::from(stages.tie_margin)) * last as f64;
    ((position + 0.5) as usize).min(last)
}

fn clamp(stages: &Stages, color: Color) -> Color {
    if stages.clamps_early { color.map(saturate) } else { color }
}

fn scale_bias(values: &ScaleBias, color: Color) -> Color {
    from_fn(|lane| color[lane] * f64::from(values.scale[lane]) + f64::from(values.bias[lane]))
}

fn look_up(stages: &Stages, tables: &Option<Lookup>, color: Color) -> Color {
    let Some(tables) = tables else { return color };
    from_fn(|lane| match &tables[lane][..] {
        [] => color[lane],
        table => table[nearest_entry(stages, color[lane], table.len())].into(),
    })
}

fn map_rgb([red, green, blue, alpha]: Color, change: impl Fn(f64) -> f64) -> Color {
    [change(red), change(green), change(blue), alpha]
}

pub fn srgb_to_linear(code: f64) -> f64 {
    if code > 0.04045 { ((code + 0.055) / 1.055).powf(2.4) } else { code / 12.92 }
}

pub fn linear_to_srgb(light: f64) -> f64 {
    if light > 0.003_130_8 { 1.055 * light.powf(1.0 / 2.4) - 0.055 } else { light * 12.92 }
}
