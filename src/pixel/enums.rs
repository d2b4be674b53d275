//! `GLenum`, and the lookup of names as people type them.

use std::{fmt, ops::BitOr, str::FromStr};

use super::{
    Error, Result,
    constants::{self as gl, NAMES},
};

/// A `GLenum`. Prints as its GL name; parses from one in any letter case, with or without `GL_`
/// and a vendor suffix, or from a decimal or `0x` number.
///
/// ```
/// use pixfer::gl;
/// assert_eq!("pack_invert".parse::<gl::Enum>()?, gl::PACK_INVERT_MESA);
/// assert_eq!(gl::Enum(0x80E0).to_string(), "GL_BGR");
/// # Ok::<(), pixfer::Error>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Enum(pub u32);

impl Enum {
    /// Values below this have many names (0 is NONE, POINTS and FALSE), so they print as numbers.
    const FIRST_UNIQUE: u32 = 0x100;

    /// The name without `GL_`.
    pub(crate) fn name(self) -> Option<&'static str> {
        let named = NAMES.iter().find(|(_, value)| *value == self);
        named.filter(|_| self.0 >= Self::FIRST_UNIQUE).map(|(name, _)| *name)
    }

    /// The value itself, unless it is an extension's number for something that GL has too.
    pub(crate) fn in_core(self) -> Self {
        match self {
            gl::HALF_FLOAT_OES => gl::HALF_FLOAT,
            gl::PACK_REVERSE_ROW_ORDER_ANGLE => gl::PACK_INVERT_MESA,
            other => other,
        }
    }

    /// The error for a value that `argument` does not accept.
    pub(crate) fn refused(self, argument: &'static str) -> Error {
        Error::InvalidEnum { argument, value: self }
    }
}

impl fmt::Display for Enum {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.name() {
            Some(name) => write!(f, "GL_{name}"),
            None => write!(f, "{:#06X}", self.0),
        }
    }
}

impl fmt::Debug for Enum {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl From<u32> for Enum {
    fn from(value: u32) -> Self {
        Self(value)
    }
}

/// Joins the bits of a `GLbitfield`.
impl BitOr for Enum {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl From<Enum> for i32 {
    fn from(value: Enum) -> Self {
        value.0 as i32
    }
}

impl From<Enum> for f64 {
    fn from(value: Enum) -> Self {
        value.0.into()
    }
}

impl FromStr for Enum {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match parse_number(text) {
            Some(value) => Ok(value),
            None => find_name(text, "GL name", NAMES.iter().copied()),
        }
    }
}

/// Parses the GL name or number of one of `choices`.
pub(crate) fn parse_among<T: Copy>(
    text: &str,
    what: &'static str,
    choices: &[T],
    value_of: impl Fn(T) -> Enum,
) -> Result<T> {
    let number = text.parse().ok().map(Enum::in_core);
    if let Some(&choice) = choices.iter().find(|&&choice| Some(value_of(choice)) == number) {
        return Ok(choice);
    }
    let named = choices.iter().filter_map(|&choice| Some((value_of(choice).name()?, choice)));
    find_name(text, what, named)
}

/// The one of `choices` that `text` names, in any letter case.
pub(crate) fn choose<T>(
    what: &'static str,
    text: &str,
    choices: impl Iterator<Item = (&'static str, T)> + Clone,
) -> Result<T> {
    let found = choices.clone().find(|(name, _)| name.eq_ignore_ascii_case(text.trim()));
    found.map(|(_, value)| value).ok_or_else(|| Error::UnknownName {
        what,
        name: text.chars().take(LONGEST_NAME).collect(),
        suggestion: closest(text, choices.map(|(name, _)| name)),
    })
}

fn parse_number(text: &str) -> Option<Enum> {
    let text = text.trim().to_ascii_lowercase();
    match text.strip_prefix("0x") {
        Some(digits) => u32::from_str_radix(digits, 16).ok().map(Enum),
        None => text.parse().ok().map(Enum),
    }
}

fn find_name<T>(
    text: &str,
    what: &'static str,
    names: impl Iterator<Item = (&'static str, T)> + Clone,
) -> Result<T> {
    let upper = text.trim().to_ascii_uppercase().replace('-', "_");
    let wanted = upper.strip_prefix("GL_").unwrap_or(&upper);
    let found = names.clone().find(|(name, _)| without_vendor(name) == without_vendor(wanted));
    found.map(|(_, value)| value).ok_or_else(|| Error::UnknownName {
        what,
        name: text.chars().take(LONGEST_NAME).collect(),
        suggestion: closest(wanted, names.map(|(name, _)| name)),
    })
}

fn without_vendor(name: &str) -> &str {
    let vendors = ["_EXT", "_ARB", "_SGIS", "_SGIX", "_MESA", "_ANGLE", "_WEBGL"];
    vendors.iter().find_map(|vendor| name.strip_suffix(vendor)).unwrap_or(name)
}

/// Longer text is no misspelling, and is cut short in messages.
const LONGEST_NAME: usize = 64;

/// The candidate that `wanted` is most likely a misspelling of.
fn closest(wanted: &str, candidates: impl Iterator<Item = &'static str>) -> Option<&'static str> {
    if wanted.len() > LONGEST_NAME {
        return None;
    }
    let wanted = wanted.to_ascii_uppercase();
    candidates
        .map(|name| (strsim::osa_distance(&wanted, &name.to_ascii_uppercase()), name))
        .filter(|(distance, name)| *distance <= name.len().max(wanted.len()) / 2)
        .min_by_key(|(distance, name)| (*distance, name.len().abs_diff(wanted.len())))
        .map(|(_, name)| name)
}
