//! The result of holding a GPU result against a reference.

use std::{
    env, fmt, fs,
    panic::Location,
    path::{Path, PathBuf},
    thread,
};

use super::survey::{Places, Survey};
use crate::{
    Error, Result,
    compare::reports::{Comparison, check_sizes},
    files,
};

/// The result of [`Expected::check`](super::Expected::check). It prints as a report of a few lines.
#[derive(Clone, Debug)]
#[must_use]
pub struct Findings {
    survey: Survey,
    /// Absent if a quick look has been enough, or if there was nothing to pair up.
    comparison: Option<Comparison>,
    is_image: bool,
    /// Why the two sides cannot match, whatever their values are.
    pub(super) misfit: Option<String>,
    pub(super) patterns: Vec<String>,
    picture: Option<Result<PathBuf>>,
}

impl Findings {
    pub(super) fn of_match(compared: usize) -> Self {
        let (mut survey, (comparison, misfit, patterns, picture)) =
            (Survey::default(), Default::default());
        survey.compared = compared as u64;
        Self { survey, comparison, is_image: false, misfit, patterns, picture }
    }

    pub(super) fn of(comparison: Comparison, places: Places) -> Result<Self> {
        // A reference that ends at 1 would take a brightness of 40 for right.
        let is_clamped = comparison.remarks.iter().any(|remark| remark.id == "clamped")
            && !comparison.dumps()[0].view()?.encoding.number.is_float();
        let clamped = is_clamped
            .then(|| "the result has values that the reference's type cannot hold".into());
        let frames = (comparison.frames[0] > 1).then(|| "the reference has several frames".into());
        let survey = match comparison.pixels_match() {
            true => Self::of_match(comparison.pixels as usize * comparison.channels.len()).survey,
            false => Survey::of(&comparison, &places)?,
        };
        Ok(Self {
            survey,
            is_image: matches!(places, Places::Image),
            misfit: check_sizes(comparison.sizes)
                .err()
                .map(|error| error.to_string())
                .or(frames)
                .or(clamped),
            patterns: comparison.causes.iter().map(ToString::to_string).collect(),
            picture: None,
            comparison: Some(comparison),
        })
    }

    /// Whether the lengths agree, and every value is close enough.
    pub fn matches(&self) -> bool {
        self.misfit.is_none() && self.comparison.as_ref().is_none_or(Comparison::matches)
    }

    /// How many values were compared. Each channel of a pixel is one.
    pub fn compared(&self) -> u64 {
        self.survey.compared
    }

    /// How many of them make the comparison fail.
    pub fn failing(&self) -> u64 {
        self.survey.failing
    }

    /// Sentences on classic mistakes that would explain a failure.
    pub fn patterns(&self) -> &[String] {
        &self.patterns
    }

    /// The comparison of the pixels, if it was an image that was checked.
    pub fn of_pixels(&self) -> Option<&Comparison> {
        self.comparison.as_ref().filter(|_| self.is_image)
    }

    /// The file that shows a failing image beside the expected one and their difference.
    pub fn picture(&self) -> Option<&Path> {
        self.picture.as_ref()?.as_deref().ok()
    }

    /// What was not compared, and allowances that are too wide to fail.
    pub(super) fn notes(&self) -> Vec<String> {
        let of = |comparison: &Comparison| {
            let remarks = comparison.remarks.iter().map(ToString::to_string);
            remarks.chain(comparison.warnings().iter().cloned()).collect()
        };
        self.of_pixels().map(of).unwrap_or_default()
    }

    /// A picture that cannot be written must not hide the failure, so its error is only reported.
    pub(super) fn with_picture(self, caller: &Location) -> Self {
        let write = |comparison: &Comparison| {
            let (folder, name) = (target_folder().join("pixfer"), picture_name(caller));
            fs::create_dir_all(&folder).map_err(|error| Error::file(&folder, error))?;
            files::write_whole(&[(&folder.join(&name), &comparison.to_png()?)])
                .map(|()| folder.join(name))
        };
        Self { picture: self.of_pixels().filter(|_| !self.matches()).map(write), ..self }
    }
}

/// Cargo leaves files of its own at the top of its target folder. A program that runs from elsewhere has none.
fn target_folder() -> PathBuf {
    let program = env::current_exe().unwrap_or_default();
    let marked = program.ancestors().find(|folder| {
        ["CACHEDIR.TAG", ".rustc_info.json"].iter().any(|mark| folder.join(mark).is_file())
    });
    marked
        .map(PathBuf::from)
        .or_else(|| env::var_os("CARGO_TARGET_DIR").map(PathBuf::from))
        .unwrap_or_else(env::temp_dir)
}

/// A test's thread is named after it. Tests that share a helper function therefore get different files.
fn picture_name(caller: &Location) -> String {
    let (thread, file) =
        (thread::current(), Path::new(caller.file()).file_stem().unwrap_or_default());
    let name = format!(
        "{}-{}-{:.150}",
        file.to_string_lossy(),
        caller.line(),
        thread.name().unwrap_or("thread")
    );
    name.replace(|character: char| !character.is_ascii_alphanumeric() && character != '_', "-")
        + ".diff.png"
}

impl fmt::Display for Findings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Survey { compared, failing, .. } = self.survey;
        let failed = self.comparison.as_ref().filter(|comparison| !comparison.pixels_match());
        match &self.misfit {
            None if self.matches() => write!(f, "match: all {compared} values are close enough")?,
            None => {
                write!(f, "different: {failing} of {compared} values are beyond the tolerance")?
            }
            Some(misfit) if failing == 0 => write!(f, "different: {misfit}")?,
            Some(misfit) => write!(
                f,
                "different: {misfit}\n{failing} of the {compared} that both have are beyond the tolerance"
            )?,
        }
        if let Some(comparison) = failed {
            write!(f, "{}", self.survey)?;
            comparison.location().map_or(Ok(()), |location| write!(f, "\nwhere: {location}"))?;
            if !comparison.rule().is_only_tolerance() {
                comparison
                    .breaches()
                    .iter()
                    .try_for_each(|breach| write!(f, "\nnot met: {breach}"))?;
            }
        }
        self.patterns.iter().try_for_each(|pattern| write!(f, "\nlikely cause: {pattern}"))?;
        self.notes().iter().try_for_each(|note| write!(f, "\nnote: {note}"))?;
        match &self.picture {
            Some(Ok(path)) => write!(f, "\nsee {}", path.display()),
            Some(Err(error)) => {
                write!(f, "\nthe picture of the difference could not be written: {error}")
            }
            None => Ok(()),
        }
    }
}
