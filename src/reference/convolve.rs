//! Convolution, as a plain sum over the filter's weights for each pixel.

use super::color::Color;
use crate::{
    pixel::{Area, Border, Size},
    plan::FilterPass,
};

/// The colours in one area of a larger image.
pub struct Image {
    area: Area,
    whole: Size,
    colors: Vec<Color>,
}

impl Image {
    pub fn new(area: Area, whole: Size, color: impl Fn(u32, u32) -> Color) -> Self {
        let mut colors = Vec::with_capacity(area.size.pixels() as usize);
        for y in area.rows() {
            colors.extend(area.columns().map(|x| color(x, y)));
        }
        Self { area, whole, colors }
    }

    #[inline]
    pub fn at(&self, x: u32, y: u32) -> Color {
        let (x, y) = (x - self.area.corner.x, y - self.area.corner.y);
        self.colors[y as usize * self.area.size.width as usize + x as usize]
    }

    /// A pixel that may lie beyond the edge.
    #[inline]
    fn bordered(&self, border: &Border, x: i64, y: i64) -> Color {
        let inside_x = x.clamp(0, i64::from(self.whole.width) - 1);
        let inside_y = y.clamp(0, i64::from(self.whole.height) - 1);
        match border {
            Border::Constant(color) if (x, y) != (inside_x, inside_y) => color.map(f64::from),
            _ => self.at(inside_x as u32, inside_y as u32),
        }
    }
}

/// The `wanted` area of the image after all `passes`.
pub fn apply(passes: &[FilterPass], input: Image, wanted: Area) -> Image {
    let Some((pass, earlier)) = passes.split_last() else { return input };
    let reach = pass.reach(wanted, earlier.iter().fold(input.whole, |size, p| p.output_size(size)));
    let input = apply(earlier, input, reach);
    Image::new(wanted, pass.output_size(input.whole), |x, y| weighted_sum(pass, &input, x, y))
}

fn weighted_sum(pass: &FilterPass, input: &Image, x: u32, y: u32) -> Color {
    let left = i64::from(x) - i64::from(pass.anchor.x);
    let top = i64::from(y) - i64::from(pass.anchor.y);
    let mut sum = [0.0; 4];
    for (tap_y, row) in (top..).zip(pass.weights.chunks(pass.size.width as usize)) {
        for (tap_x, weight) in (left..).zip(row) {
            let color = input.bordered(&pass.border, tap_x, tap_y);
            for lane in 0..4 {
                // Zero times infinity is NaN, so a tap whose weight is zero is skipped. That keeps
                // the channels that the filter lacks unchanged.
                let term = f64::from(weight[lane]) * color[lane];
                sum[lane] += if weight[lane] == 0.0 { 0.0 } else { term };
            }
        }
    }
    sum
}
