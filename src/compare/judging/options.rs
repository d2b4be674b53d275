//! Which pixels are compared, and how strictly.

use std::{path::PathBuf, sync::Arc};

use crate::{
    Rect, Result,
    compare::{dumps::Dump, rules::Rule},
    pixel::{Size, setters},
    reference::tolerance::Tolerance,
};

/// The options of a comparison: its rule, and which pixels it covers.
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
    pub(crate) rule: Rule,
    /// The file that the rule was learned into.
    pub(crate) rule_file: Option<PathBuf>,
    /// The rule that was given before a learned one was taken. A frame that it passes is a match.
    pub(crate) own_rule: Option<Rule>,
    pub(crate) rect: Option<Rect>,
    pub(crate) mask: Option<Arc<Mask>>,
    pub(crate) ignore_transparent: bool,
    pub(crate) strict: bool,
    /// If there are several expected images: whether a value between theirs is as good as they are.
    pub(crate) accepts_between: bool,
}

/// For each pixel from the top left, whether it is compared.
#[derive(Debug, PartialEq)]
pub(crate) struct Mask {
    pub size: Size,
    pub is_compared: Vec<bool>,
}

impl Options {
    /// Every pixel, exactly.
    pub fn new() -> Self {
        Self::default()
    }

    /// How much difference still passes. This is one part of the [rule](Self::rule).
    pub fn tolerance(self, tolerance: Tolerance) -> Self {
        Self { rule: self.rule.tolerance(tolerance), ..self }
    }

    /// How much difference still passes, in place of any earlier rule or tolerance.
    pub fn rule(self, rule: Rule) -> Self {
        Self { rule, rule_file: None, own_rule: None, ..self }
    }

    setters! {
        /// Compares only these pixels, counted from the top left.
        rect: Rect,
        /// Ignores colour where alpha is 0 on both sides.
        ignore_transparent: bool,
        /// Fails the comparison if anything could not be compared; see [`Remark`](crate::compare::Remark).
        strict: bool,
    }

    /// Leaves out the pixels where a picture of the same size is black or transparent.
    ///
    /// # Errors
    /// As for [`Dump::picture`].
    pub fn mask(self, mask: &Dump) -> Result<Self> {
        let picture = mask.picture()?.into_rgba16();
        let is_compared =
            picture.pixels().map(|pixel| pixel[3] > 0 && pixel.0[..3] != [0; 3]).collect();
        Ok(Self { mask: Some(Arc::new(Mask { size: mask.size, is_compared })), ..self })
    }
}
