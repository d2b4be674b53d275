//! What the environment tells a golden test to do.

use crate::{
    Result,
    environment::{self, Setting},
};

pub(super) const UPDATE_VARIABLE: &str = "PIXFER_UPDATE_GOLDEN";
pub(super) const LEARN_VARIABLE: &str = "PIXFER_LEARN_GOLDEN";

#[derive(Clone, Copy)]
pub(super) enum Mode {
    Check,
    Update { even_if_passing: bool },
    Learn,
}

impl Mode {
    /// If both variables are on, updating leaves nothing to learn.
    pub fn from_environment() -> Result<Self> {
        let learns = environment::is_on(LEARN_VARIABLE, "1 or 0")?;
        let is_forced = matches!(Setting::of(UPDATE_VARIABLE), Setting::Other(value) if value.eq_ignore_ascii_case("force"));
        Ok(if is_forced || environment::is_on(UPDATE_VARIABLE, "1, 0 or force")? {
            Self::Update { even_if_passing: is_forced }
        } else if learns {
            Self::Learn
        } else {
            Self::Check
        })
    }
}
