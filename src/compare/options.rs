//! Which pixels are compared, and how strictly.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use super::{Comparison, Dump, Learned, Rule, Tolerance, comparison};
use crate::{
    Rect, Result,
    pixel::{Size, setters},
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
    pub(super) rule: Rule,
    /// The file that the rule was learned into.
    pub(super) rule_file: Option<PathBuf>,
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

    /// How much difference still passes. This is one part of the [rule](Self::rule).
    pub fn tolerance(self, tolerance: Tolerance) -> Self {
        Self { rule: self.rule.tolerance(tolerance), ..self }
    }

    /// How much difference still passes, in place of any earlier rule or tolerance.
    pub fn rule(self, rule: Rule) -> Self {
        Self { rule, rule_file: None, ..self }
    }

    /// Takes the rule that has been [learned](Learned) for this golden file, if there is one.
    ///
    /// # Errors
    /// As for [`Learned::load_beside`].
    pub fn rule_beside(self, golden: impl AsRef<Path>) -> Result<Self> {
        Ok(match Learned::load_beside(&golden)? {
            Some(learned) => Self {
                rule_file: Some(Learned::path_beside(golden)),
                ..self.rule(learned.rule().clone())
            },
            None => self,
        })
    }

    setters! {
        /// Compares only these pixels, counted from the top left.
        rect: Rect,
        /// Ignores colour where alpha is 0 on both sides.
        ignore_transparent: bool,
        /// Fails the comparison if anything could not be compared; see [`Remark`](super::Remark).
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
    /// If no channel is in both, either dump's bytes are too few, the mask is of another size,
    /// the rectangle and the mask leave no pixel, or a number in the rule is out of range.
    pub fn compare(&self, expected: &Dump, actual: &Dump) -> Result<Comparison> {
        self.rule.check()?;
        comparison::of_frames(expected, actual, self)
    }
}
