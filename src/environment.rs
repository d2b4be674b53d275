//! Reads pixfer's environment variables. They all agree on the words for "off", because CI templates
//! set a variable to `false` where a person would leave it out.

use std::ffi::OsString;

use crate::pixel::{Error, Result};

const OFF: [&str; 6] = ["", "0", "false", "no", "n", "off"];
const ON: [&str; 5] = ["1", "true", "yes", "y", "on"];

/// What a variable says.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Setting {
    /// The variable is not set, or is set to a word for "off".
    Off,
    On,
    Other(OsString),
}

impl Setting {
    pub fn of(variable: &str) -> Self {
        std::env::var_os(variable).map_or(Self::Off, Self::parse)
    }

    fn parse(value: OsString) -> Self {
        let word = value.to_string_lossy().trim().to_ascii_lowercase();
        match word.as_str() {
            word if OFF.contains(&word) => Self::Off,
            word if ON.contains(&word) => Self::On,
            _ => Self::Other(value),
        }
    }
}

/// The value of a variable that names something, unless the variable is off.
pub(crate) fn name_in(variable: &str) -> Option<String> {
    let value = std::env::var_os(variable).filter(|_| Setting::of(variable) != Setting::Off)?;
    Some(value.to_string_lossy().into_owned())
}

/// Whether a variable that is a switch is on. `accepted` lists its values, for the error.
pub(crate) fn is_on(variable: &str, accepted: &str) -> Result<bool> {
    match Setting::of(variable) {
        Setting::Off => Ok(false),
        Setting::On => Ok(true),
        Setting::Other(value) => {
            Err(Error::Malformed(format!("{variable} is {value:?}, but must be {accepted}")))
        }
    }
}
