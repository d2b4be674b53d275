//! The arithmetic stages that work on one pixel at a time.

use std::array::from_fn;

use crate::{
    pixel::ScaleBias,
    plan::{Lookup, Range},
};

pub type Color = [f64; 4];

pub fn unpremultiply(color: Color) -> Color {
    let alpha = color[3];
    map_rgb(color, |component| if alpha > 0.0 { component / alpha } else { 0.0 })
}

pub fn multiply(columns: &[[f32; 4]; 4], color: Color) -> Color {
    from_fn(|lane| (0..4).map(|n| f64::from(columns[n][lane]) * color[n]).sum())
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
pub fn nearest_entry(tie_margin: f32, component: f64, entries: usize) -> usize {
    let last = entries - 1;
    let position = (saturate(component) + f64::from(tie_margin)) * last as f64;
    ((position + 0.5) as usize).min(last)
}

pub fn scale_bias(values: &ScaleBias, color: Color) -> Color {
    from_fn(|lane| color[lane] * f64::from(values.scale[lane]) + f64::from(values.bias[lane]))
}

pub fn look_up(tables: &Lookup, tie_margin: f32, color: Color) -> Color {
    from_fn(|lane| match &tables[lane][..] {
        [] => color[lane],
        table => table[nearest_entry(tie_margin, color[lane], table.len())].into(),
    })
}

pub fn map_rgb([red, green, blue, alpha]: Color, change: impl Fn(f64) -> f64) -> Color {
    [change(red), change(green), change(blue), alpha]
}

pub fn srgb_to_linear(code: f64) -> f64 {
    if code > 0.04045 { ((code + 0.055) / 1.055).powf(2.4) } else { code / 12.92 }
}

pub fn linear_to_srgb(light: f64) -> f64 {
    if light > 0.003_130_8 { 1.055 * light.powf(1.0 / 2.4) - 0.055 } else { light * 12.92 }
}
