//! The state of the three convolution filters.

use super::{arguments::imaging_format, client::Shape};
use crate::{
    Border, Filter, InternalFormat, Result, gl,
    pixel::{Enum, ScaleBias, Size, Weights},
};

pub const TARGETS: [Enum; 3] = [gl::CONVOLUTION_1D, gl::CONVOLUTION_2D, gl::SEPARABLE_2D];

pub fn index_of(target: Enum) -> Result<usize> {
    TARGETS.iter().position(|known| *known == target).ok_or(target.refused("convolution target"))
}

pub struct FilterState {
    pub is_enabled: bool,
    pub internal: InternalFormat,
    /// The passes, as [`Filter`] has them. Until the filter is defined, there is one pass with no
    /// weights.
    pub passes: Vec<Weights>,
    pub border_mode: Enum,
    pub border_color: [f32; 4],
    pub scale_bias: ScaleBias,
}

impl Default for FilterState {
    fn default() -> Self {
        Self {
            is_enabled: false,
            internal: InternalFormat::Rgba,
            passes: vec![Weights { size: Size::default(), values: [].into() }],
            border_mode: gl::REDUCE,
            border_color: [0.0; 4],
            scale_bias: ScaleBias::IDENTITY,
        }
    }
}

impl FilterState {
    pub fn filter(&self) -> Filter {
        let border = match self.border_mode {
            gl::CONSTANT_BORDER => Border::Constant(self.border_color),
            gl::REPLICATE_BORDER => Border::Replicate,
            _ => Border::Reduce,
        };
        Filter { base: self.internal.base(), passes: self.passes.clone(), border }
    }

    pub fn define(&mut self, internal: Enum, passes: &[(Size, Vec<[f32; 4]>)]) -> Result<()> {
        let internal = imaging_format(internal)?;
        let weights = |(size, colors): &(Size, Vec<[f32; 4]>)| {
            let kept = |&color: &[f32; 4]| internal.base().kept(self.scale_bias.apply(color));
            Weights::new(*size, &colors.iter().map(kept).collect::<Vec<_>>())
        };
        (self.passes, self.internal) =
            (passes.iter().map(weights).collect::<Result<_>>()?, internal);
        Ok(())
    }

    /// The weights of one pass, and their shape in a format and type.
    pub fn pass(&self, n: usize, format: Enum, ty: Enum) -> Result<(Vec<[f32; 4]>, Shape)> {
        let (size, values) =
            self.passes.get(n).map(|pass| (pass.size, pass.values.to_vec())).unwrap_or_default();
        // A separable filter's column is packed as a row.
        let sizes = if n == 0 { [size.width, size.height] } else { [size.height, 1] };
        Ok((values, Shape::of_colors(format, ty, &sizes.map(|side| side as i32))?))
    }
}
