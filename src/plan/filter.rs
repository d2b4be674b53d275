//! The passes of a convolution filter, and which pixels each of them reads.

use std::sync::Arc;

use crate::pixel::{Area, Border, Filter, Point, Size, Weights};

/// One pass of convolution, in the orientation in which the image is stored:
/// out(x, y) = Σ weight(n, m) · in(x + n − anchor.x, y + m − anchor.y).
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct FilterPass {
    pub size: Size,
    pub weights: Arc<[[f32; 4]]>,
    pub anchor: Point,
    pub border: Border,
}

impl FilterPass {
    pub(super) fn all(filter: &Filter, flipped: bool) -> Vec<Self> {
        if filter.size().is_empty() {
            // The filter is replaced by a sum of no terms, so each pixel of the image becomes 0.
            let (size, weights) = (Size::new(1, 1), [[0.0; 4]].into());
            return vec![Self { size, weights, anchor: Point::default(), border: Border::Reduce }];
        }
        let mut border = filter.border;
        let pass = |weights| {
            let pass = Self::new(filter, weights, border, flipped);
            // Beyond the edge, the next pass sees what this one makes of a constant image.
            if let Border::Constant(color) = &mut border {
                let gain = |lane: usize| pass.weights.iter().map(|w| w[lane]).sum::<f32>();
                *color = std::array::from_fn(|lane| color[lane] * gain(lane));
            }
            pass
        };
        filter.passes.iter().map(pass).collect()
    }

    fn new(filter: &Filter, weights: &Weights, border: Border, flipped: bool) -> Self {
        let size = weights.size;
        let centre = Point { x: size.width / 2, y: size.height / 2 };
        let row_of = |y: u32| if flipped { size.height - 1 - y } else { y };
        let weight = |x: u32, y: u32| {
            let passes_through = f32::from(Point { x, y } == centre);
            let kept = weights.values[(y * size.width + x) as usize];
            filter.base.spread(kept).map(|weight| weight.unwrap_or(passes_through))
        };
        let taps = (0..size.height).flat_map(|y| (0..size.width).map(move |x| (x, row_of(y))));
        let anchor = match border {
            Border::Reduce => Point::default(),
            _ => Point { x: centre.x, y: row_of(centre.y) },
        };
        Self { size, weights: taps.map(|(x, y)| weight(x, y)).collect(), anchor, border }
    }

    pub fn output_size(&self, input: Size) -> Size {
        match self.border {
            Border::Reduce => Size::new(
                input.width.saturating_sub(self.size.width - 1),
                input.height.saturating_sub(self.size.height - 1),
            ),
            _ => input,
        }
    }

    /// The pixels of an `input` image that `area` of the output depends on.
    pub fn reach(&self, area: Area, input: Size) -> Area {
        let along = |outputs: std::ops::Range<u32>, anchor: u32, taps: u32, limit: u32| {
            outputs.start.saturating_sub(anchor)
                ..outputs.end.saturating_add(taps - 1 - anchor).min(limit)
        };
        Area::new(
            along(area.columns(), self.anchor.x, self.size.width, input.width),
            along(area.rows(), self.anchor.y, self.size.height, input.height),
        )
    }
}
