//! Compares many pairs of files, on several threads.

use std::{
    fs,
    io::{BufRead, BufReader},
    path::{Path, PathBuf},
    sync::Mutex,
    thread,
    time::Instant,
};

use anyhow::{Result, anyhow, bail};
use pixfer::compare::{Comparison, Dump, Learned, Leftovers};

use super::{
    Options,
    folders::Pair,
    outcome::{Outcome, Status},
    page::Page,
    save_picture,
    summary::{as_json, listing, printable, write_reports},
    update,
};
use crate::{Verdict, output};

/// Each worker holds one pair of images in memory, so their number is limited.
const MOST_WORKERS: usize = 8;

pub fn run(options: &Options, pairs: Vec<Pair>) -> Result<Verdict> {
    let page = options.report.as_deref().map(Page::create).transpose()?;
    let (progress, waiting) = (output::progress(pairs.len()), Mutex::new(pairs.iter()));
    let work = || {
        let pairs = std::iter::from_fn(|| waiting.lock().ok()?.next());
        let outcomes = pairs.map(|pair| {
            progress.set_message(printable(&pair.name));
            let start = Instant::now();
            let mut outcome = check(options, pair, page.as_ref())?;
            outcome.time = start.elapsed();
            progress.inc(1);
            Ok(outcome)
        });
        outcomes.collect::<Result<Vec<_>>>()
    };
    let count = thread::available_parallelism().map_or(1, |cores| cores.get().min(MOST_WORKERS));
    #[expect(clippy::disallowed_methods, reason = "these threads use no device")]
    let parts = thread::scope(|scope| {
        let workers: Vec<_> = (0..count).map(|_| scope.spawn(work)).collect();
        let join = |thread: thread::ScopedJoinHandle<_>| {
            thread.join().map_err(|_| anyhow!("a comparison failed"))?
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
    if options.actual.is_none() && outcomes.is_empty() {
        output::note(
            "note: no test has left a failure here. That does not say that the tests ran; --unused does",
        );
    }
    if let Some((name, cause)) =
        outcomes.iter().find_map(|outcome| Some((&outcome.name, outcome.unwritten.as_ref()?)))
    {
        bail!("{} was not accepted: {cause}", printable(name));
    }
    Ok(Verdict::of(
        outcomes.iter().all(|outcome| outcome.status == Status::Match || outcome.is_updated),
    ))
}

/// Writes the requested reports for a single pair. Returns false if one of them went to standard
/// output.
pub fn report_one(
    options: &Options,
    name: &str,
    comparison: &Comparison,
    start: Instant,
) -> Result<bool> {
    if options.junit.is_none() && options.report.is_none() {
        return Ok(true);
    }
    let page = options.report.as_deref().map(Page::create).transpose()?;
    let mut outcome = Outcome::compared(options, name, comparison, None, page.as_ref())?;
    outcome.time = start.elapsed();
    write_reports(options, &[outcome], page)
}

/// Compares one pair. It returns an error only if something that was asked for cannot be written.
fn check(options: &Options, pair: &Pair, page: Option<&Page>) -> Result<Outcome> {
    let (name, [expected, actual]) = (&pair.name, &pair.paths);
    let unreadable = |error: anyhow::Error| {
        Outcome::new(name, Status::Unreadable, crate::output::explained(&error))
    };
    if let Some(cause) = &pair.obstacle {
        return Ok(Outcome::new(name, Status::Unreadable, cause));
    }
    if !pair.has_pixels {
        let mut outcome = by_bytes(pair).unwrap_or_else(unreadable);
        update::apply(options, pair, None, &mut outcome);
        return Ok(outcome);
    }
    let load = |path| {
        options
            .load(path)
            .map(|dump| pair.leftovers.iter().fold(dump, |dump, leftover| leftover.interpret(dump)))
    };
    let [old, new] = [expected, actual].map(|path| path.is_file().then(|| load(path)));
    let sound = new.as_ref().and_then(|new| new.as_ref().ok()).cloned();
    let alone = |status, text, side, dump: &Dump| -> Result<_> {
        let pixels = page.map(|page| page.add_one(side, dump)).transpose()?;
        Ok(Outcome::new(name, status, text).with_pixels(pixels))
    };
    let mut outcome = match (old, new) {
        (_, Some(Err(error))) | (Some(Err(error)), Some(_)) => unreadable(error),
        (Some(Ok(dump)), None) => alone(Status::Missing, "there is no actual file", 0, &dump)?,
        (_, None) => Outcome::new(name, Status::Missing, "there is no actual file"),
        (None, Some(Ok(dump))) => alone(Status::New, "there is no expected file", 1, &dump)?,
        (Some(Ok(old)), Some(Ok(new))) => match compare(options, pair, [&old, &new]) {
            Ok(comparison) => {
                let folder = options.diff.as_ref().filter(|_| !comparison.matches());
                let picture = folder.map(|folder| folder.join(format!("{name}.diff.png")));
                picture.iter().try_for_each(|path| save_picture(&comparison, path))?;
                Outcome::compared(options, name, &comparison, picture.as_deref(), page)?
            }
            // A new golden would not mend a rule that cannot be read or written.
            Err(error) if is_about_file(&error, &Learned::path_beside(expected)) => {
                let mut outcome = unreadable(error.into());
                outcome.unwritten = options.rules.learn.then(|| outcome.text.clone());
                return Ok(outcome);
            }
            Err(error) => Outcome::new(name, Status::Different, format!("different: {error}")),
        },
    };
    if sound.is_some() {
        update::apply(options, pair, sound.as_ref(), &mut outcome);
    }
    Ok(outcome)
}

fn compare(
    options: &Options,
    pair: &Pair,
    dumps @ [expected, actual]: [&Dump; 2],
) -> pixfer::Result<Comparison> {
    let comparison =
        options.rules.for_pair(&pair.rules, &pair.paths[0], dumps)?.compare(expected, actual)?;
    if options.rules.learn && comparison.matches() {
        pair.leftovers.iter().for_each(Leftovers::remove);
    }
    Ok(comparison)
}

fn is_about_file(error: &pixfer::Error, file: &Path) -> bool {
    matches!(error, pixfer::Error::File { path, .. } if path == file)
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
    Ok(Outcome::new(name, status, text))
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
