//! Comparing many pairs, and reporting on them all.

use std::{
    fs,
    io::{BufRead, BufReader},
    path::{Path, PathBuf},
    sync::Mutex,
    thread,
};

use anyhow::{Context, Result, anyhow, ensure};
use pixfer::{
    compare::{Comparison, Dump, Leftovers},
    files::WholeFile,
};
use serde_json::{Value, json};

use super::{Options, folders::Pair, json, page::Page, save_picture};
use crate::{
    Verdict,
    output::{self, escaped},
};

/// Each worker holds one pair of images in memory, so their number is limited.
const MOST_WORKERS: usize = 8;

/// In the order in which they are shown.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Different,
    Unreadable,
    Missing,
    New,
    Match,
}

impl Status {
    const ALL: [Self; 5] =
        [Self::Different, Self::Unreadable, Self::Missing, Self::New, Self::Match];

    fn name(self) -> &'static str {
        ["different", "unreadable", "missing", "new", "match"][self as usize]
    }
}

/// All that is kept of a pair.
struct Outcome {
    name: String,
    status: Status,
    text: String,
    /// What [`json::of`] gives, if it was compared.
    details: Value,
    /// The number under which the HTML page holds this pair's pixels.
    pixels: Option<usize>,
    is_updated: bool,
}

impl Outcome {
    fn new(name: &str, status: Status, text: impl ToString) -> Self {
        let (name, text) = (name.into(), text.to_string());
        Self {
            name,
            status,
            text,
            details: json!({ "match": false }),
            pixels: None,
            is_updated: false,
        }
    }

    fn compared(
        name: &str,
        comparison: &Comparison,
        picture: Option<&Path>,
        page: Option<&Page>,
    ) -> Result<Self> {
        let status = if comparison.matches() { Status::Match } else { Status::Different };
        let pixels =
            page.filter(|_| status == Status::Different).map(|it| it.add_comparison(comparison));
        let details = json::of(comparison, picture);
        Ok(Self {
            details,
            pixels: pixels.transpose()?,
            ..Self::new(name, status, format!("{comparison:#}"))
        })
    }

    fn json(&self) -> Value {
        let mut all = self.details.clone();
        (all["path"], all["status"]) = (self.name.as_str().into(), self.status.name().into());
        (all["message"], all["updated"]) = (self.text.as_str().into(), self.is_updated.into());
        all
    }
}

pub fn run(options: &Options, pairs: Vec<Pair>) -> Result<Verdict> {
    let page = options.report.as_deref().map(Page::create).transpose()?;
    let (progress, waiting) = (output::progress(pairs.len()), Mutex::new(pairs.iter()));
    let work = || {
        let pairs = std::iter::from_fn(|| waiting.lock().ok()?.next());
        let outcomes = pairs.map(|pair| {
            progress.set_message(printable(&pair.name));
            check(options, pair, page.as_ref()).inspect(|_| progress.inc(1))
        });
        outcomes.collect::<Result<Vec<_>>>()
    };
    let count = thread::available_parallelism().map_or(1, |cores| cores.get().min(MOST_WORKERS));
    let parts = thread::scope(|scope| {
        let workers: Vec<_> = (0..count).map(|_| scope.spawn(work)).collect();
        let join = |it: thread::ScopedJoinHandle<_>| {
            it.join().map_err(|_| anyhow!("a comparison failed"))?
        };
        workers.into_iter().map(join).collect::<Result<Vec<_>>>()
    })?;
    drop(progress);
    let mut outcomes: Vec<_> = parts.into_iter().flatten().collect();
    outcomes.sort_by(|a, b| (a.status, &a.name).cmp(&(b.status, &b.name)));

    let has_stdout = write_reports(options, &outcomes, page)?;
    match (options.json, has_stdout) {
        (true, _) => output::line(as_json(&outcomes))?,
        (_, true) => output::line(listing(&outcomes))?,
        _ => output::note(listing(&outcomes)),
    }
    Ok(Verdict::of(outcomes.iter().all(|it| it.status == Status::Match || it.is_updated)))
}

/// Writes the requested reports for a single pair. Returns false if one of them went to standard
/// output.
pub fn report_one(options: &Options, name: &str, comparison: &Comparison) -> Result<bool> {
    let page = options.report.as_deref().map(Page::create).transpose()?;
    write_reports(options, &[Outcome::compared(name, comparison, None, page.as_ref())?], page)
}

/// Fails only if something that was asked for cannot be written.
fn check(options: &Options, pair: &Pair, page: Option<&Page>) -> Result<Outcome> {
    let (name, [expected, actual]) = (&pair.name, &pair.paths);
    let unreadable = |error: anyhow::Error| {
        Outcome::new(name, Status::Unreadable, crate::output::explained(&error))
    };
    if let Some(cause) = &pair.obstacle {
        return Ok(Outcome::new(name, Status::Unreadable, cause));
    }
    if !pair.has_pixels {
        return Ok(updated(options, pair, by_bytes(pair).unwrap_or_else(unreadable)));
    }
    let load = |path| {
        options
            .load(path)
            .map(|dump| pair.leftovers.iter().fold(dump, |dump, it| it.interpret(dump)))
    };
    let [old, new] = [expected, actual].map(|path| path.is_file().then(|| load(path)));
    let is_sound = matches!(new, Some(Ok(_)));
    let alone = |status, text, side, dump: &Dump| -> Result<_> {
        let pixels = page.map(|page| page.add_one(side, dump)).transpose()?;
        Ok(Outcome { pixels, ..Outcome::new(name, status, text) })
    };
    let outcome = match (old, new) {
        (_, Some(Err(error))) | (Some(Err(error)), Some(_)) => unreadable(error),
        (Some(Ok(dump)), None) => alone(Status::Missing, "there is no actual file", 0, &dump)?,
        (_, None) => Outcome::new(name, Status::Missing, "there is no actual file"),
        (None, Some(Ok(dump))) => alone(Status::New, "there is no expected file", 1, &dump)?,
        (Some(Ok(old)), Some(Ok(new))) => match compare(options, pair, [&old, &new]) {
            Ok(comparison) => {
                let folder = options.diff.as_ref().filter(|_| !comparison.matches());
                let picture = folder.map(|folder| folder.join(format!("{name}.diff.png")));
                picture.iter().try_for_each(|path| save_picture(&comparison, path))?;
                Outcome::compared(name, &comparison, picture.as_deref(), page)?
            }
            Err(error) => Outcome::new(
                name,
                Status::Different,
                format!("different: {}", output::explained(&error)),
            ),
        },
    };
    Ok(if is_sound { updated(options, pair, outcome) } else { outcome })
}

fn compare(
    options: &Options,
    pair: &Pair,
    dumps @ [expected, actual]: [&Dump; 2],
) -> Result<Comparison> {
    let comparison =
        options.rules.for_pair(&pair.rules, &pair.paths[0], dumps)?.compare(expected, actual)?;
    if options.rules.learn && comparison.matches() {
        pair.leftovers.iter().for_each(Leftovers::remove);
    }
    Ok(comparison)
}

fn by_bytes(Pair { name, paths, .. }: &Pair) -> Result<Outcome> {
    let (status, text) = match paths.each_ref().map(|path| path.is_file()) {
        [_, false] => (Status::Missing, "there is no actual file"),
        [false, _] => (Status::New, "there is no expected file"),
        _ if have_same_bytes(paths)? => (Status::Match, "match: the bytes are identical"),
        _ => {
            (Status::Different, "different: the bytes differ, and it is no image or described dump")
        }
    };
    Ok(Outcome {
        details: json!({ "match": status == Status::Match }),
        ..Outcome::new(name, status, text)
    })
}

fn have_same_bytes(paths: &[PathBuf; 2]) -> Result<bool> {
    let [mut first, mut second] =
        [BufReader::new(fs::File::open(&paths[0])?), BufReader::new(fs::File::open(&paths[1])?)];
    loop {
        let (ours, theirs) = (first.fill_buf()?, second.fill_buf()?);
        let length = ours.len().min(theirs.len());
        if length == 0 || ours[..length] != theirs[..length] {
            return Ok(ours.is_empty() && theirs.is_empty());
        }
        first.consume(length);
        second.consume(length);
    }
}

/// Carries out `--update` for a pair.
fn updated(options: &Options, pair: &Pair, mut outcome: Outcome) -> Outcome {
    if options.update && outcome.status != Status::Match && pair.paths[1].is_file() {
        match accept(pair) {
            Ok(()) => outcome.is_updated = true,
            Err(error) => {
                outcome.text += &format!("\nnot updated: {}", crate::output::explained(&error))
            }
        }
    }
    outcome
}

/// Replaces the expected file, and its description, with the actual one's.
fn accept(pair: &Pair) -> Result<()> {
    let (expected, actual) = (&pair.accepted, &pair.paths[1]);
    let kinds =
        [expected, actual].map(|path| path.extension().filter(|_| Dump::is_image_name(path)));
    ensure!(kinds[0] == kinds[1], "{} is another kind of file", actual.display());
    output::make_room_for(expected)?;
    let copy = |from: &PathBuf, to: &PathBuf| -> Result<WholeFile> {
        let mut file = WholeFile::create(to)?;
        std::io::copy(&mut fs::File::open(from)?, &mut file)
            .with_context(|| format!("cannot write {}", to.display()))?;
        Ok(file)
    };
    let [old, new] = [expected, actual].map(Dump::description_path);
    let description = new.is_file().then(|| copy(&new, &old)).transpose()?;
    copy(actual, expected)?.finish()?;
    match description {
        Some(description) => description.finish()?,
        None if Dump::load_description(expected).is_ok() => fs::remove_file(old)?,
        None => {}
    }
    pair.leftovers.iter().for_each(|leftovers| leftovers.remove());
    Ok(())
}

/// Writes the requested reports. Returns false if one of them went to standard output.
fn write_reports(options: &Options, outcomes: &[Outcome], page: Option<Page>) -> Result<bool> {
    if let Some(path) = &options.junit {
        output::make_room_for(path)?;
        output::save(&[(path, junit(outcomes).as_bytes())])?;
    }
    let entry = |it: &Outcome| {
        let worst = &it.details["worst"];
        json!({
            "name": it.name, "status": it.status.name(), "text": it.text, "pixels": it.pixels,
            "worst": [worst["x"], worst["y"]], "rule": it.details["rule"], "accept": how_to_accept(options),
        })
    };
    page.map_or(Ok(()), |page| page.finish(&outcomes.iter().map(entry).collect()))?;
    Ok([&options.junit, &options.report].iter().all(|path| path.as_deref() != Some(Path::new("-"))))
}

fn how_to_accept(options: &Options) -> &'static str {
    match &options.actual {
        None => {
            "If the change is meant, run the tests with PIXFER_UPDATE_GOLDEN=1. If it is another driver's correct frame, with PIXFER_LEARN_GOLDEN=1."
        }
        Some(actual) if actual.is_dir() => {
            "If the change is meant, run pixfer compare again with --update. If it is another driver's correct frame, with --learn."
        }
        Some(_) => {
            "If the change is meant, copy the actual file over the expected one. If it is another driver's correct frame, run pixfer compare again with --learn."
        }
    }
}

fn count(outcomes: &[Outcome], status: Status) -> usize {
    outcomes.iter().filter(|it| it.status == status).count()
}

/// Escapes control characters, so that a file's name cannot send commands to the terminal.
fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control(), "\u{fffd}")
}

/// Whatever is not a plain match, and then the totals.
fn listing(outcomes: &[Outcome]) -> String {
    let mut text = String::new();
    for it in outcomes {
        let is_worth_saying = |line: &&str| {
            ["note:", "likely cause:", "not updated:", "not met:", "tightest"]
                .iter()
                .any(|start| line.starts_with(start))
        };
        let (mut lines, status) = (it.text.lines(), it.status.name());
        let first = lines.next().unwrap_or_default().trim_start_matches(&format!("{status}: "));
        let rest: String = lines
            .filter(is_worth_saying)
            .map(|line| format!("    {}\n", printable(line)))
            .collect();
        if it.status != Status::Match || !rest.is_empty() {
            let updated = if it.is_updated { " (updated)" } else { "" };
            text += &format!(
                "{status}: {}: {}{updated}\n{rest}",
                printable(&it.name),
                printable(first)
            );
        }
    }
    let totals = Status::ALL.map(|status| format!("{} {}", count(outcomes, status), status.name()));
    let updated = outcomes.iter().filter(|it| it.is_updated).count();
    let learned = outcomes.iter().filter(|it| it.details["rule_file"].is_string()).count();
    if learned > 0 {
        text += &format!("files with a learned rule beside them: {learned}\n");
    }
    text + &totals.join(", ")
        + &if updated > 0 { format!("; {updated} updated") } else { String::new() }
}

fn as_json(outcomes: &[Outcome]) -> Value {
    let counts: serde_json::Map<_, _> =
        Status::ALL.iter().map(|&it| (it.name().into(), count(outcomes, it).into())).collect();
    json!({
        "match": count(outcomes, Status::Match) == outcomes.len(),
        "counts": counts,
        "files": outcomes.iter().map(Outcome::json).collect::<Vec<_>>(),
    })
}

fn junit(outcomes: &[Outcome]) -> String {
    let case = |it: &Outcome| {
        let (status, first) = (it.status.name(), it.text.lines().next().unwrap_or_default());
        let body = match it.status {
            Status::Match => String::new(),
            _ => format!(
                r#"<failure type="{status}" message="{}">{}</failure>"#,
                escaped(first),
                escaped(&it.text)
            ),
        };
        format!(
            "    <testcase classname=\"pixfer.compare\" name=\"{}\">{body}</testcase>\n",
            escaped(&it.name)
        )
    };
    let counts = format!(
        r#"tests="{}" failures="{}""#,
        outcomes.len(),
        outcomes.len() - count(outcomes, Status::Match)
    );
    output::junit("pixfer compare", &counts, &outcomes.iter().map(case).collect::<String>())
}
