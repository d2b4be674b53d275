//! A texture against a file, as a test assertion.

use std::{
    io::Write,
    path::{Path, PathBuf},
};

use super::{
    Leftovers, Variant,
    mode::{self, Mode},
    parts::Part,
    storage, usage,
};
use crate::{
    Engine, Error, Raster, Read, Result,
    compare::{
        dumps::{Dump, Remark},
        judging::Options,
        learning::Learned,
        reports::{Comparison, check_sizes},
        rules::Rule,
    },
    environment,
    pixel::setters,
    reference::tolerance::Tolerance,
};

/// Holds a texture against a golden file.
///
/// A `.png` holds unsigned components of 8 or 16 bits, and an `.exr` floats. Other kinds of image
/// are read, but not written. Any other name holds the raw texels, with a description beside them.
///
/// All of the texture is checked. Further layers, mip levels and stencil have files of their own,
/// such as `frame@layer1.png` and `frame@stencil.png`. To check less, pick a [layer](Raster::layer) or
/// a [level](Raster::level), or say what to [read](Self::read).
///
/// ```
/// use pixfer::{Engine, compare::Golden, wgpu};
///
/// fn check_frame(engine: &Engine, frame: &wgpu::Texture) {
///     Golden::new("tests/golden/frame.png").assert(engine, frame);
/// }
/// ```
///
/// | In the environment | Effect |
/// |---|---|
/// | `PIXFER_UPDATE_GOLDEN=1` | writes a file anew if it is missing or fails. With `force`, even if it passes |
/// | `PIXFER_LEARN_GOLDEN=1` | says that this driver's frames are right too. Where one fails, it [learns](Learned) a rule that allows for it. The test's own rule still passes what it did |
/// | `PIXFER_GOLDEN_LOG=FILE` | lists the goldens that are used in that file, for `pixfer compare --unused` |
/// | `PIXFER_GOLDEN_VARIANT=gl` | prefers `frame.gl.png` to `frame.png`, and makes updating write that |
///
/// `0`, `false`, `no` and `off` turn a variable off. [Variants](Variant::for_backend) for the engine's backend and the operating system are always
/// preferred to the shared file, if they exist.
#[derive(Clone, Debug)]
#[must_use]
pub struct Golden {
    path: PathBuf,
    read: Option<Read>,
    options: Options,
}

impl Golden {
    /// The variable that turns checking into updating.
    pub const UPDATE_VARIABLE: &str = mode::UPDATE_VARIABLE;

    /// The variable that makes a check learn from the frame.
    pub const LEARN_VARIABLE: &str = mode::LEARN_VARIABLE;

    /// The variable that names a [`Variant`].
    pub const VARIANT_VARIABLE: &str = "PIXFER_GOLDEN_VARIANT";

    /// The variable that names a file in which to list the goldens that are used.
    pub const LOG_VARIABLE: &str = usage::LOG_VARIABLE;

    /// An exact check of the whole texture against this file.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), read: None, options: Options::new() }
    }

    setters! {
        /// What to read of each layer, in place of every level and aspect at its own precision.
        read: Read,
        /// Which pixels are compared, and how. This includes the tolerance.
        options: Options,
    }

    /// How much difference still passes.
    pub fn tolerance(self, tolerance: Tolerance) -> Self {
        Self { options: self.options.tolerance(tolerance), ..self }
    }

    /// How much difference still passes, in place of any tolerance.
    pub fn rule(self, rule: Rule) -> Self {
        Self { options: self.options.rule(rule), ..self }
    }

    /// Compares, updates or learns. A failure leaves the actual frame and a picture of the difference
    /// beside the golden file, and a pass takes them away again. `pixfer compare FOLDER --report FILE`
    /// makes a page of all that are left. Of a texture with several parts, the result is that of the
    /// first that fails.
    ///
    /// # Errors
    /// If the texture cannot be read, or has values that the kind of file cannot hold; if the golden
    /// file is missing, damaged or of another size; or if a variable is neither on nor off.
    pub fn check(&self, engine: &Engine, source: impl Into<Raster>) -> Result<Comparison> {
        self.check_all(engine, &source.into()).map(|(_, comparison)| comparison)
    }

    /// Does the work of [`Self::check`], and also returns the file that the comparison is about.
    fn check_all(&self, engine: &Engine, source: &Raster) -> Result<(PathBuf, Comparison)> {
        let named =
            environment::name_in(Self::VARIANT_VARIABLE).map(|name| name.parse()).transpose()?;
        let backend = engine.device().map(|device| device.adapter_info().backend);
        let variants = named.iter().cloned().chain(Variant::for_backend(backend)).collect();
        let run = Run { golden: self, engine, mode: Mode::from_environment()?, named, variants };

        // A rectangle and a mask are in the pixels of the first level.
        let has_area = self.options.rect.is_some() || self.options.mask.is_some();
        let (parts, absent) = Part::all(source, self.read.is_some(), has_area);
        // Every part is checked even after one has failed, so that each leaves its files.
        let mut results: Vec<_> = parts.iter().map(|part| run.check(part)).collect();
        let surplus =
            absent.iter().map(|name| Variant::find(&run.variants, name.file_of(&self.path)));
        let fails = |result: &Result<(PathBuf, Comparison)>| {
            !result.as_ref().is_ok_and(|(_, comparison)| comparison.matches())
        };
        let (failures, first_failure) =
            (results.iter().filter(|result| fails(result)).count(), results.iter().position(fails));
        if let Some(file) = surplus.into_iter().find(|file| file.exists() && failures == 0) {
            let advice = "the texture has no such part any more; if that is meant, delete this file and those of later parts";
            return Err(Error::file(file, advice));
        }
        let (path, mut comparison) = results.swap_remove(first_failure.unwrap_or(0))?;
        if let Some(part) = first_failure.filter(|_| parts.len() > 1).map(|index| &parts[index]) {
            let text = format!(
                "this is {}; {failures} of the texture's {} parts fail",
                part.name,
                parts.len()
            );
            comparison.remarks.push(Remark::new("part", text, false));
        }
        Ok((path, comparison))
    }

    /// [`Self::check`] as an assertion.
    ///
    /// # Panics
    /// With the comparison's report, unless the texture matches.
    #[track_caller]
    pub fn assert(&self, engine: &Engine, source: impl Into<Raster>) {
        match self.check_all(engine, &source.into()) {
            Ok((path, comparison)) if comparison.matches() => {
                let learned = comparison
                    .rule_file()
                    .map(|file| format!("it has the rule in {}", file.display()));
                let remarks = comparison.remarks.iter().filter(|remark| !remark.is_omission);
                let notes = remarks.map(ToString::to_string).chain(learned);
                notes.for_each(|note| eprintln!("{}: note: {note}", path.display()));
            }
            Ok((path, comparison)) => panic!(
                "{}: {comparison:#}\nsee {}; to accept the change, run with {}=1; if this is another \
                 driver's correct frame, run with {}=1",
                path.display(),
                Leftovers::picture_path(&path).display(),
                Self::UPDATE_VARIABLE,
                Self::LEARN_VARIABLE,
            ),
            Err(error) => panic!("{error}"),
        }
    }
}

/// One check of a golden, together with the settings from the environment.
struct Run<'a> {
    golden: &'a Golden,
    engine: &'a Engine,
    mode: Mode,
    /// The variant that updating writes.
    named: Option<Variant>,
    /// The variants to look for, the most specific first.
    variants: Vec<Variant>,
}

impl Run<'_> {
    fn check(&self, part: &Part) -> Result<(PathBuf, Comparison)> {
        let shared = part.name.file_of(&self.golden.path);
        let mut path = Variant::find(&self.variants, &shared);
        usage::record(&[&shared, &path])?;
        let actual = match &self.golden.read {
            Some(read) => Dump::read(self.engine, &part.raster, read)?,
            None => storage::read_for(&path, self.engine, part, &self.golden.options)?,
        };
        let mut result = self.compare(&path, &actual)?;
        let passes = result.as_ref().is_ok_and(Comparison::matches);
        match self.mode {
            Mode::Update { even_if_passing } if even_if_passing || !passes => {
                let written =
                    self.named.as_ref().map_or(path.clone(), |variant| variant.of(&shared));
                write(&written, &actual)?;
                Leftovers::remove_beside(&std::mem::replace(&mut path, written));
                result = self.compare(&path, &actual)?;
            }
            Mode::Learn
                if result.as_ref().is_ok_and(|failed| {
                    !failed.pixels_match() && failed.sizes[0] == failed.sizes[1]
                }) =>
            {
                let warning = Learned::accept_beside(
                    &path,
                    &Dump::load(&path)?,
                    &actual,
                    &self.golden.options,
                )?;
                say(&Learned::path_beside(&path), "learned");
                warning.inspect(|warning| say(&path, format_args!("warning: {warning}")));
                result = self.compare(&path, &actual)?;
            }
            _ => {}
        }
        self.conclude(&path, &actual, result).map(|comparison| (path, comparison))
    }

    /// The inner error is one that a new golden file would mend. The outer one is a faulty rule.
    fn compare(&self, path: &Path, actual: &Dump) -> Result<Result<Comparison>> {
        let options = self.golden.options.clone().rule_beside(path)?;
        options.check_rules()?;
        Ok(Dump::load(path).and_then(|expected| options.compare(&expected, actual)))
    }

    /// Leaves the files of a failure or takes them away, and makes errors name the golden file.
    fn conclude(
        &self,
        path: &Path,
        actual: &Dump,
        result: Result<Comparison>,
    ) -> Result<Comparison> {
        let leave = |comparison: &Comparison| {
            let kept = storage::fitted_to(path, actual).unwrap_or_else(|_| actual.clone());
            Leftovers::beside(path, &kept, &self.golden.options).write(&kept, comparison)
        };
        let comparison = result.map_err(|error| {
            // The frame is kept even so, for the report to show and for `--update` to accept.
            let _ =
                make_room_for(path).and_then(|()| leave(&Options::new().compare(actual, actual)?));
            match error {
                _ if !path.exists() => {
                    let advice = format!("run with {}=1 to write it", Golden::UPDATE_VARIABLE);
                    Error::file(path, format!("there is no such golden file; {advice}"))
                }
                Error::File { .. } => error,
                other => Error::file(path, other),
            }
        })?;
        if comparison.matches() {
            Leftovers::remove_beside(path);
            comparison
                .warnings()
                .iter()
                .for_each(|warning| say(path, format_args!("warning: {warning}")));
            let omissions = comparison.remarks.iter().filter(|remark| remark.is_omission);
            omissions.for_each(|remark| say(path, format_args!("warning: {remark}")));
        } else {
            leave(&comparison)?;
        }
        let named = |error| Error::Malformed(format!("{}: {error}", path.display()));
        check_sizes(comparison.sizes).map_err(named).map(|()| comparison)
    }
}

fn write(path: &Path, frame: &Dump) -> Result<()> {
    let fitted = storage::fitted_to(path, frame)?;
    make_room_for(path)?;
    fitted.save(path)?;
    say(path, "written");
    if let Some(value) = frame.single_value() {
        say(
            path,
            format_args!(
                "warning: every pixel has the single value {value:?}; was the frame submitted before it was checked?"
            ),
        );
    }
    frame.remarks().iter().for_each(|remark| say(path, format_args!("warning: {remark}")));
    Ok(())
}

/// Writes a line past the test harness, which hides what `eprintln!` prints in a test that passes.
fn say(path: &Path, text: impl std::fmt::Display) {
    let _ = std::io::stderr().write_all(format!("{}: {text}\n", path.display()).as_bytes());
}

fn make_room_for(path: &Path) -> Result<()> {
    let folder = path.parent().unwrap_or(Path::new(""));
    std::fs::create_dir_all(folder).map_err(|error| Error::file(folder, error))
}
