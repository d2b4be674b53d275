//! `--unused`, which lists the golden files that no test has used.

use std::{
    collections::BTreeSet,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, bail, ensure};
use pixfer::compare::{Dump, Golden, Variant};
use serde_json::json;

use super::{Options, folders, summary::printable};
use crate::{Verdict, output};

/// The longest log that is read: a million lines, or more.
const LONGEST_LOG: u64 = 1 << 28;

pub fn run(options: &Options, log: &Path) -> Result<Verdict> {
    let folder = &options.expected;
    ensure!(folder.is_dir(), "{}: --unused needs the folder of the golden files", folder.display());
    let (files, obstacles) = folders::list(folder)?;
    if let Some(cause) = obstacles.into_values().next() {
        bail!("{cause}");
    }
    let used = used_files(log)?;
    let is_used = |golden: &Path| {
        let shared = Variant::shared_file(golden, &options.variants);
        shared
            .as_deref()
            .into_iter()
            .chain([golden])
            .any(|file| used.contains(&resolved(&folder.join(file))))
    };
    let owners = folders::owners_of(&files);
    let goldens = files.iter().filter_map(|file| Some((file, golden_of(file, &files)?)));
    let goldens: Vec<_> =
        goldens.filter(|(_, golden)| !folders::is_leftover(golden, &owners)).collect();
    let unused: Vec<_> = goldens
        .iter()
        .filter(|(_, golden)| !is_used(golden))
        .map(|(file, _)| folder.join(file))
        .collect();
    // Such a log is of another folder or another checkout, and acting on the list would delete it all.
    ensure!(
        unused.len() < goldens.len(),
        "{} names no golden file in {}",
        log.display(),
        folder.display()
    );

    let names = unused.iter().map(|file| file.to_string_lossy());
    if options.json {
        output::line(json!({ "unused": names.collect::<Vec<_>>(), "files": goldens.len() }))?;
    } else {
        names.into_iter().try_for_each(|name| output::line(printable(&name)))?;
        output::note(format!(
            "{} of {} golden files, rules and descriptions are unused",
            unused.len(),
            goldens.len()
        ));
    }
    Ok(Verdict::of(unused.is_empty()))
}

fn used_files(log: &Path) -> Result<BTreeSet<PathBuf>> {
    let advice =
        || format!("run the tests first, with {} set to an absolute path", Golden::LOG_VARIABLE);
    let text = pixfer::files::read_text(log, LONGEST_LOG).with_context(advice)?;
    Ok(text.lines().map(|line| resolved(Path::new(line))).collect())
}

/// The path with the links in its folder followed. The file itself need not exist.
fn resolved(file: &Path) -> PathBuf {
    let folder = file.parent().and_then(|folder| folder.canonicalize().ok());
    folder.zip(file.file_name()).map_or(file.into(), |(folder, name)| folder.join(name))
}

/// The golden that a file is, or is the rule or the description of. `None` for any other file.
fn golden_of(file: &Path, files: &BTreeSet<PathBuf>) -> Option<PathBuf> {
    let name = file.file_name()?.to_str()?;
    let described = name.strip_suffix(".json").map(|raw| file.with_file_name(raw));
    match name.strip_suffix(".rule.json") {
        Some(golden) => Some(file.with_file_name(golden)),
        None if Dump::is_image_name(file)
            || name.ends_with(".npy")
            || files.contains(&Dump::description_path(file)) =>
        {
            Some(file.into())
        }
        None => described.filter(|raw| files.contains(raw)),
    }
}
