//! Convolution filters.

use std::sync::Arc;

use super::{BaseFormat, Error, Result, ScaleBias, Size, setters};

/// What a filter does where it reaches past the edge of the image.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Border {
    /// REDUCE: those pixels are dropped, so the image shrinks by the filter's size less one.
    #[default]
    Reduce,
    /// CONSTANT_BORDER: the image is surrounded by this colour, which is not clamped.
    Constant([f32; 4]),
    /// REPLICATE_BORDER: the edge pixels repeat.
    Replicate,
}

/// A rectangle of RGBA weights, row by row.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Weights {
    pub size: Size,
    pub values: Arc<[[f32; 4]]>,
}

impl Weights {
    pub fn new(size: Size, values: &[[f32; 4]]) -> Result<Self> {
        Self::check_size(size)?;
        if values.len() as u64 != size.pixels() {
            let rule = format!("{} for a {}x{} filter", size.pixels(), size.width, size.height);
            return Err(Error::value("number of weights", values.len() as f64, rule));
        }
        Ok(Self { size, values: values.into() })
    }

    pub fn check_size(size: Size) -> Result<()> {
        match [size.width, size.height].into_iter().find(|&side| side > Filter::MAX_SIZE) {
            Some(side) => {
                Err(Error::value("filter size", side, format!("at most {}", Filter::MAX_SIZE)))
            }
            None => Ok(()),
        }
    }
}

/// A convolution filter of ARB_imaging. Components that its format lacks pass through, so a
/// [`BaseFormat::Luminance`] filter works on R, G and B and leaves alpha alone.
///
/// As in GL, the filter is not mirrored: weight (0, 0) multiplies the pixel nearest the origin. One
/// with no weights makes every component 0.
///
/// ```
/// use pixfer::{BaseFormat, Border, Filter};
///
/// let taps = [0.25, 0.5, 0.25];
/// let blur = Filter::separable(BaseFormat::Luminance, &taps, &taps)?.border(Border::Replicate);
/// # Ok::<(), pixfer::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Filter {
    pub(crate) base: BaseFormat,
    /// A filter has one pass, unless it is separable. Then it has the row and then the column.
    pub(crate) passes: Vec<Weights>,
    pub(crate) border: Border,
}

impl Filter {
    /// The largest width and height.
    pub const MAX_SIZE: u32 = 15;

    /// A filter from its weights' components, row by row. A height of 1 makes a 1D filter.
    ///
    /// # Errors
    /// If a side is above [`Self::MAX_SIZE`], or the components do not fill the size.
    pub fn new(base: BaseFormat, width: u32, height: u32, components: &[f32]) -> Result<Self> {
        let weights = Weights::new(Size::new(width, height), &base.entries(components)?)?;
        Ok(Self { base, passes: vec![weights], border: Border::Reduce })
    }

    /// The outer product of a row and a column, run as two passes.
    ///
    /// # Errors
    /// If either is longer than [`Self::MAX_SIZE`].
    pub fn separable(base: BaseFormat, row: &[f32], column: &[f32]) -> Result<Self> {
        let (row, column) = (base.entries(row)?, base.entries(column)?);
        let passes = vec![
            Weights::new(Size::new(row.len() as u32, 1), &row)?,
            Weights::new(Size::new(1, column.len() as u32), &column)?,
        ];
        Ok(Self { base, passes, border: Border::Reduce })
    }

    setters! {
        /// CONVOLUTION_BORDER_MODE, with its colour.
        border: Border,
    }

    /// CONVOLUTION_FILTER_SCALE and _BIAS: applies them to every weight, now.
    pub fn scale_bias(mut self, scale: [f32; 4], bias: [f32; 4]) -> Self {
        let scale_bias = ScaleBias { scale, bias };
        for pass in &mut self.passes {
            pass.values = pass.values.iter().map(|&weight| scale_bias.apply(weight)).collect();
        }
        self
    }

    pub(crate) fn size(&self) -> Size {
        let side = |of: fn(Size) -> u32| self.passes.iter().map(|pass| of(pass.size)).product();
        Size::new(side(|size| size.width), side(|size| size.height))
    }
}
