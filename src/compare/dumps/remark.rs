//! What loading or comparing has to say about a dump.

use std::fmt;

/// Something that was not compared, or was changed on loading. It prints as a sentence.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Remark {
    /// A fixed name for programs, such as `alpha` or `frames`.
    pub id: &'static str,
    /// What happened.
    pub text: String,
    /// Whether something was left out that may differ. A [strict](crate::compare::Options::strict)
    /// comparison then fails.
    pub is_omission: bool,
}

impl Remark {
    pub(crate) fn new(id: &'static str, text: String, is_omission: bool) -> Self {
        Self { id, text, is_omission }
    }
}

impl fmt::Display for Remark {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}
