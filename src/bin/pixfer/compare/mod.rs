//! `pixfer compare` compares two files or two folders. This module has its options and the case of
//! a single pair, and `suite` handles folders.

mod folders;
mod json;
mod outcome;
mod page;
mod rules;
mod suite;
mod summary;
mod unused;
mod update;

use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use pixfer::{
    Rect,
    compare::{self, Comparison, Dump, Variant},
    image::ImageFormat,
};

use rules::Rules;

use crate::{
    Verdict,
    modes::{Direction, Memory},
    output,
    parse::{self, with_causes},
    raw::Raw,
};

#[derive(clap::Args)]
#[command(after_help = "Exit status: 0 for a match, 1 for a difference, 2 for unusable input. In \
    folders, a file that is missing, new or unreadable is a difference. A golden or a rule that \
    cannot be written gives 2.")]
pub struct Options {
    /// An image, a raw dump, or a folder of them; - is standard input
    expected: PathBuf,
    /// What to compare it with. Without this, the failures that golden tests left in EXPECTED are
    /// compared again
    actual: Option<PathBuf>,
    /// Compare only these pixels, counted from the top left
    #[arg(long, value_name = "X,Y,W,H", value_parser = with_causes(parse::rect))]
    #[arg(allow_hyphen_values = true)]
    rect: Option<Rect>,
    /// Leave out the pixels where this image is black or transparent
    #[arg(long, value_name = "IMAGE")]
    mask: Option<PathBuf>,
    /// Ignore colour where alpha is 0 on both sides
    #[arg(long)]
    ignore_transparent: bool,
    /// Fail if anything could not be compared, such as an alpha channel that only one side has
    /// [default: only for folders]
    #[arg(long)]
    strict: bool,
    /// Only print a remark about what could not be compared, even for folders
    #[arg(long, conflicts_with = "strict")]
    no_strict: bool,
    /// Where a difference is drawn, beside the two images [default: ACTUAL.diff.png]. For folders,
    /// a folder for those pictures [default: none are drawn]
    #[arg(long, value_name = "PICTURE")]
    diff: Option<PathBuf>,
    /// Draw no difference
    #[arg(long, conflicts_with = "diff")]
    no_diff: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Write JUnit XML; - is standard output
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Write one HTML page that shows every failure, and needs no other file
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// For folders: accept each actual file that differs or is new, by copying it over the expected
    /// one
    #[arg(long)]
    update: bool,
    /// Make --update also copy files that pass, if they are not identical
    #[arg(long, requires = "update")]
    force: bool,
    /// List the golden files in the folder EXPECTED that no test used. LOG is the file that
    /// PIXFER_GOLDEN_LOG named while all the tests ran
    #[arg(long, value_name = "LOG", conflicts_with_all = ["actual", "update", "learn", "junit", "report"])]
    unused: Option<PathBuf>,
    /// Prefer expected files such as NAME.gl.png to NAME.png, and make --update write those. It can
    /// be repeated, with the most specific first
    #[arg(long = "variant", value_name = "NAME")]
    variants: Vec<Variant>,
    #[command(flatten)]
    rules: Rules,
    #[command(flatten)]
    raw: Raw,
    #[command(flatten)]
    memory: Memory,
}

impl Options {
    /// Which pixels are compared. Each pair then gets its rule.
    fn scope(&self, is_strict: bool) -> Result<compare::Options> {
        let rules = compare::Options::new().ignore_transparent(self.ignore_transparent);
        let rules = self.rect.into_iter().fold(rules, compare::Options::rect).strict(is_strict);
        Ok(self.mask.iter().try_fold(rules, |rules, mask| rules.mask(&Dump::load(mask)?))?)
    }

    fn load(&self, path: &Path) -> Result<Dump> {
        self.raw.load_any(path, &self.memory, self.memory.state(Direction::Either)?.0)
    }

    /// Decoding takes most of the time, so both files are loaded at once.
    #[expect(clippy::disallowed_methods, reason = "these threads use no device")]
    fn load_both(&self, expected: &Path, actual: &Path) -> [Result<Dump>; 2] {
        std::thread::scope(|scope| {
            let (other, actual) = (scope.spawn(|| self.load(expected)), self.load(actual));
            [other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)), actual]
        })
    }
}

pub fn run(options: &Options) -> Result<Verdict> {
    let expected = &options.expected;
    let is_piped = |path: &Option<PathBuf>| path.as_deref() == Some(Path::new("-"));
    let outputs = [options.json, is_piped(&options.junit), is_piped(&options.report)];
    ensure!(
        outputs.iter().filter(|is_piped| **is_piped).count() < 2,
        "only one report can go to standard output"
    );
    if let Some(log) = &options.unused {
        return unused::run(options, log);
    }
    match &options.actual {
        None if expected.is_dir() => suite::run(options, folders::golden_failures(expected)?),
        None => bail!(
            "give two files or two folders; one folder alone is for the failures of golden tests"
        ),
        Some(actual) if expected.is_dir() || actual.is_dir() => {
            let rules = options.scope(!options.no_strict)?;
            suite::run(options, folders::pairs(options, [expected, actual], &rules)?)
        }
        Some(actual) => two_files(options, expected, actual),
    }
}

fn two_files(options: &Options, expected: &Path, actual: &Path) -> Result<Verdict> {
    ensure!(!options.update, "--update is for folders");
    ensure!([expected, actual] != [Path::new("-"); 2], "only one side can be standard input");
    options.diff.as_deref().map(output::picture_kind).transpose()?;
    ensure!(
        !options.rules.learn || expected != Path::new("-"),
        "--learn needs an expected file to write beside"
    );
    let start = std::time::Instant::now();
    let expected = &Variant::find(&options.variants, expected);
    let (scope, [first, second]) =
        (options.scope(options.strict)?, options.load_both(expected, actual));
    let (first, second) = (first?, second?);
    let comparison =
        options.rules.for_pair(&scope, expected, [&first, &second])?.compare(&first, &second)?;
    let picture = draw_difference(options, actual, &comparison)?;
    let name = actual.to_string_lossy();
    let has_stdout = suite::report_one(options, &name, &comparison, start)?;

    let text = picture.iter().fold(format!("{comparison:#}"), |text, file| {
        format!("{text}\npicture: {}", file.display())
    });
    if options.json {
        output::line(json::of(&comparison, picture.as_deref()))?;
    }
    if comparison.sizes[0] != comparison.sizes[1] {
        let sizes = text.lines().next().unwrap_or_default().trim_start_matches("different: ");
        bail!(
            "{sizes}{}",
            picture.map_or(String::new(), |file| format!("; see {}", file.display()))
        );
    } else if !options.json {
        if has_stdout { output::line(text)? } else { output::note(text) }
    }
    Ok(Verdict::of(comparison.matches()))
}

/// Writes the picture of the difference, and returns its path. If the user did not ask for the
/// picture, a failure to write it does not change the exit status.
fn draw_difference(
    options: &Options,
    actual: &Path,
    comparison: &Comparison,
) -> Result<Option<PathBuf>> {
    let beside = (actual != Path::new("-")).then(|| actual.with_extension("diff.png"));
    let Some(path) =
        options.diff.clone().or(beside).filter(|_| !comparison.matches() && !options.no_diff)
    else {
        return Ok(None);
    };
    match save_picture(comparison, &path) {
        Err(error) if options.diff.is_none() => {
            output::note(format!("note: {error}"));
            Ok(None)
        }
        saved => saved.map(|()| Some(path)),
    }
}

fn save_picture(comparison: &Comparison, path: &Path) -> Result<()> {
    let file = match output::picture_kind(path)? {
        ImageFormat::Png => comparison.to_png()?,
        _ => output::encode_picture(comparison.picture()?.into(), path)?,
    };
    output::make_room_for(path)?;
    output::save(&[(path, &file)])
}
