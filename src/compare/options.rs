//! Which pixels are compared, and how strictly.

use std::sync::Arc;

use super::{Comparison, Dump, Tolerance, comparison};
use crate::{
    Rect, Result,
    pixel::{Size, setters},
};

/// All that a comparison can be told.
///
/// ```
/// use pixfer::{Format, Rect, Type, compare::{Dump, Options, Tolerance}};
///
/// let dump = |bytes| Dump::new(Format::Red, Type::UnsignedByte, 2, 1, bytes);
/// let (golden, frame) = (dump([1, 2]), dump([1, 9]));
/// assert!(Options::new().rect(Rect::new(0, 0, 1, 1)).compare(&golden, &frame)?.matches());
/// let half = Options::new().tolerance(Tolerance::exact().bad_percent(50.0));
/// assert!(half.compare(&golden, &frame)?.matches());
/// # Ok::<(), pixfer::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct Options {
    pub(super) tolerance: Tolerance,
    pub(super) rect: Option<Rect>,
    pub(super) mask: Option<Arc<Mask>>,
    pub(super) ignore_transparent: bool,
    pub(super) strict: bool,
    /// If there are several expected images: whether a value between theirs is as good as they are.
    pub(super) accepts_between: bool,
}

/// For each pixel from the top left, whether it is compared.
#[derive(Debug, PartialEq)]
pub(super) struct Mask {
    pub size: Size,
    pub is_compared: Vec<bool>,
}

impl Options {
    /// Every pixel, exactly.
    pub fn new() -> Self {
        Self::default()
    }

    setters! {
        /// How much difference still passes.
        tolerance: Tolerance,
        /// Compares only these pixels, counted from the top left.
        rect: Rect,
        /// Ignores colour where alpha is 0 on both sides.
        ignore_transparent: bool,
        /// Makes a difference of whatever could not be compared; see [`Remark`](super::Remark).
        strict: bool,
    }

    /// Leaves out the pixels where a picture of the same size is black or transparent.
    ///
    /// # Errors
    /// As for [`Dump::picture`].
    pub fn mask(self, mask: &Dump) -> Result<Self> {
        let picture = mask.picture()?.into_rgba16();
        let is_compared = picture.pixels().map(|it| it[3] > 0 && it.0[..3] != [0; 3]).collect();
        Ok(Self { mask: Some(Arc::new(Mask { size: mask.size, is_compared })), ..self })
    }

    /// As [`compare`](super::compare), but sizes may differ: the pixels that only one side has
    /// fail, and the result is no match.
    ///
    /// # Errors
    /// If no channel is in both, either dump's bytes are too few, the mask is of another size, or
    /// the rectangle and the mask leave no pixel.
    pub fn compare(&self, expected: &Dump, actual: &Dump) -> Result<Comparison> {
        comparison::of_frames(expected, actual, self)
    }
}
