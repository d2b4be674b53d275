//! Case files: a framebuffer and a list of GL calls as JSON, for regression tests and bug reports.
//! `docs/cases.md` describes the format.
//!
//! ```
//! use pixfer::{Engine, case::Case};
//!
//! let cases = Case::parse(br#"{
//!     "name": "red",
//!     "framebuffer":
//!         {"width": 1, "height": 1, "color": {"format": "bgra8unorm", "data": "0a141e28"}},
//!     "calls": [{"fn": "glReadPixels", "args": [0, 0, 1, 1, "GL_RED", "GL_UNSIGNED_BYTE"],
//!                "memory": "00"}]
//! }"#)?;
//! let answer = cases[0].run(&Engine::host())?;
//! assert!(answer.to_string().contains(r#""results":[{"memory":"1e"}]"#));
//! # Ok::<(), pixfer::Error>(())
//! ```

pub(crate) mod args;
mod functions;
mod judge;
pub(crate) mod model;
mod parse;
pub(crate) mod picture;
mod run;
pub(crate) mod runner;
mod textures;

use std::{fmt, path::Path};

use crate::{Engine, Error, Result, engine::Waiting, files};

/// The longest case file, in bytes.
pub const MAX_FILE_SIZE: u64 = 256 << 20;

/// One case. It prints as one line of a case file.
#[derive(Clone, Debug, PartialEq)]
pub struct Case(pub(crate) model::Case);

/// What a case's calls returned and left in the framebuffer. It prints as one line of JSON.
#[derive(Clone, Debug, PartialEq)]
pub struct Answer(pub(crate) model::Answer);

impl Case {
    /// Every case in a file's contents.
    ///
    /// # Errors
    /// [`Error::Malformed`] names the line and the field.
    pub fn parse(bytes: &[u8]) -> Result<Vec<Self>> {
        Error::check_limit("the case file's size in bytes", bytes.len() as u64, MAX_FILE_SIZE)?;
        let text =
            files::decode_text(bytes).map_err(|error| Error::Malformed(error.to_string()))?;
        Ok(parse::cases(&text)?.into_iter().map(Self).collect())
    }

    /// Every case in a file.
    ///
    /// # Errors
    /// [`Error::File`], with what [`Self::parse`] found.
    pub fn load(path: impl AsRef<Path>) -> Result<Vec<Self>> {
        let path = path.as_ref();
        let bytes = files::read(path, MAX_FILE_SIZE)?;
        Self::parse(&bytes).map_err(|error| Error::file(path, error))
    }

    /// The case's name.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// Runs the calls in a fresh context, on the engine's route.
    ///
    /// # Errors
    /// Only if the device fails or the route cannot be taken. GL errors are part of the answer.
    pub fn run(&self, engine: &Engine) -> Result<Answer> {
        self.run_with_ties_shifted(engine, 0.0)
    }

    /// [`Self::run`] with lookups rounding to the next entry a little earlier or later.
    pub(crate) fn run_with_ties_shifted(&self, engine: &Engine, tie_shift: f32) -> Result<Answer> {
        pollster::block_on(run::run(&self.0, engine, Waiting::Blocking, tie_shift)).map(Answer)
    }

    /// [`Self::run`] without blocking, as a browser needs it.
    ///
    /// # Errors
    /// As for [`Self::run`].
    pub async fn run_async(&self, engine: &Engine) -> Result<Answer> {
        run::run(&self.0, engine, Waiting::Awaited, 0.0).await.map(Answer)
    }

    /// How `answer` falls short of the case's `expect`; `None` if it does not, or there is none.
    pub fn fault(&self, answer: &Answer) -> Option<String> {
        judge::fault(&self.0, self.0.expect.as_ref()?, &answer.0)
    }
}

fn write_json(value: &impl serde::Serialize, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    f.write_str(&serde_json::to_string(value).map_err(|_| fmt::Error)?)
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_json(&self.0, f)
    }
}

impl fmt::Display for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_json(&self.0, f)
    }
}
