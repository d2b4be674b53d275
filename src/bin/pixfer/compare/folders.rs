//! Pairs up the files of an expected and an actual folder by their relative paths.

use std::{
    collections::{BTreeMap, BTreeSet},
    path::{Path, PathBuf},
};

use anyhow::{Result, bail, ensure};
use pixfer::compare::{self, Dump, Leftovers, Variant};
use walkdir::WalkDir;

use super::Options;

pub struct Pair {
    /// The pair's path within the two folders, with `/` between the parts.
    pub name: String,
    /// Where the expected file and the actual one are, or would be.
    pub paths: [PathBuf; 2],
    /// Where `--update` writes.
    pub accepted: PathBuf,
    /// Whether the files are images or described dumps. Any others can only be compared byte for byte.
    pub has_pixels: bool,
    pub rules: compare::Options,
    /// Why a folder of this name could not be listed.
    pub obstacle: Option<String>,
    /// What a golden test left behind, if this pair is such a failure.
    pub leftovers: Option<Leftovers>,
}

impl Pair {
    fn new(relative: &Path, paths: [PathBuf; 2], rules: &compare::Options) -> Self {
        let name = relative.iter().map(|part| part.to_string_lossy()).collect::<Vec<_>>().join("/");
        Self {
            name,
            accepted: paths[0].clone(),
            has_pixels: true,
            paths,
            rules: rules.clone(),
            obstacle: None,
            leftovers: None,
        }
    }
}

/// Every file below a folder by its relative path, and whatever could not be listed.
pub fn list(folder: &Path) -> Result<(BTreeSet<PathBuf>, BTreeMap<PathBuf, String>)> {
    ensure!(folder.is_dir(), "{}: it is not a folder, as the other side is", folder.display());
    let (mut files, mut obstacles) = (BTreeSet::new(), BTreeMap::new());
    let relative = |path: &Path| path.strip_prefix(folder).unwrap_or(path).to_owned();
    let entries = WalkDir::new(folder).follow_links(true).into_iter();
    for entry in entries.filter_entry(|entry| entry.depth() == 0 || entry.file_name() != ".git") {
        match entry {
            Ok(entry) if entry.file_type().is_file() => drop(files.insert(relative(entry.path()))),
            Ok(_) => {}
            Err(error) => {
                drop(obstacles.insert(relative(error.path().unwrap_or(folder)), error.to_string()))
            }
        }
    }
    Ok((files, obstacles))
}

/// Whether a file is `NAME.diff.png` or `NAME.actual.*`, as earlier comparisons leave. `NAME` is one
/// of the `owners`: the name of another file, with or without its extension.
pub fn is_leftover(file: &Path, owners: &BTreeSet<PathBuf>) -> bool {
    let stem = file.with_extension("");
    stem.extension().is_some_and(|mark| mark == "diff" || mark == "actual")
        && owners.contains(&stem.with_extension(""))
}

/// The names that leftovers of these files may start with.
pub fn owners_of(files: &BTreeSet<PathBuf>) -> BTreeSet<PathBuf> {
    files.iter().flat_map(|file| [file.with_extension(""), file.clone()]).collect()
}

pub fn pairs(
    options: &Options,
    folders: [&Path; 2],
    rules: &compare::Options,
) -> Result<Vec<Pair>> {
    let ((mut files, mut obstacles), (mut others, mut more)) =
        (list(folders[0])?, list(folders[1])?);
    // A variant stands in for its shared file, and is no file of its own.
    let shared_file = |file: &Path| {
        let golden = if file.extension().is_some_and(|extension| extension == "json") {
            file.with_extension("")
        } else {
            file.into()
        };
        Variant::shared_file(&golden, &options.variants).filter(|_| !others.contains(file))
    };
    let all = files.clone();
    files.retain(|file| {
        !shared_file(file).is_some_and(|shared| all.contains(&shared) || others.contains(&shared))
    });
    files.append(&mut others);
    obstacles.append(&mut more);
    let owners = owners_of(&files);
    let is_description = |file: &Path| {
        let is_json = file.extension().is_some_and(|extension| extension == "json");
        is_json && files.contains(&file.with_extension(""))
    };
    let has_pixels = |file: &&PathBuf| {
        let dumps: &[_] = if options.raw.is_given() {
            &["raw", "yuv", "rgb", "rgba", "bin"]
        } else {
            &["raw", "yuv"]
        };
        let is_dump = file
            .extension()
            .is_some_and(|extension| dumps.iter().any(|dump| extension.eq_ignore_ascii_case(dump)));
        // An array that is no image is still compared byte for byte.
        let is_array = |folder: &&Path| {
            Dump::is_array_file(folder.join(file)) && Dump::load(folder.join(file)).is_ok()
        };
        folders.iter().any(is_array)
            || Dump::is_image_name(file)
            || is_dump
            || files.contains(&Dump::description_path(file))
    };
    let candidates =
        files.iter().filter(|file| !is_description(file) && !is_leftover(file, &owners));
    let (images, mut rest): (Vec<_>, Vec<_>) = candidates.partition(has_pixels);
    ensure!(!images.is_empty() || !obstacles.is_empty(), "neither folder has an image or a dump");
    rest.retain(|file| is_worth_comparing(options, folders.map(|folder| folder.join(file))));

    let pair = |relative: &Path| {
        let [shared, actual] = folders.map(|folder| folder.join(relative));
        let pair = Pair::new(relative, [Variant::find(&options.variants, &shared), actual], rules);
        let accepted =
            options.variants.first().map_or(shared.clone(), |variant| variant.of(&shared));
        Pair { accepted, ..pair }
    };
    let rest = rest.into_iter().map(|path| Pair { has_pixels: false, ..pair(path) });
    let blocked =
        obstacles.into_iter().map(|(path, cause)| Pair { obstacle: Some(cause), ..pair(&path) });
    Ok(images.into_iter().map(|path| pair(path)).chain(rest).chain(blocked).collect())
}

/// Whether a file that is no image should be compared byte for byte. Hidden files and pixfer's own
/// are skipped. Under `--no-strict`, so is a file that only one side has.
fn is_worth_comparing(options: &Options, paths: [PathBuf; 2]) -> bool {
    let name = paths[0].file_name().unwrap_or_default().to_string_lossy();
    let is_report = |path: &PathBuf| {
        let reports = [&options.junit, &options.report].into_iter().flatten();
        reports
            .filter_map(|other| other.canonicalize().ok())
            .any(|other| path.canonicalize().is_ok_and(|own| own == other))
    };
    let is_alone = !paths.iter().all(|path| path.is_file());
    let is_ours = name.ends_with(".rule.json") || paths.iter().any(is_report);
    !(is_ours || is_alone && (options.no_strict || name.starts_with('.')))
}

/// The failures that golden tests left in a folder. Each is compared with the options of its own
/// test.
pub fn golden_failures(folder: &Path) -> Result<Vec<Pair>> {
    let (files, obstacles) = list(folder)?;
    if let Some(cause) = obstacles.into_values().next() {
        bail!("{cause}");
    }
    let is_golden = |file: &PathBuf| {
        Dump::is_image_name(file)
            || Dump::is_array_file(folder.join(file))
            || files.contains(&Dump::description_path(file))
    };
    ensure!(files.iter().any(is_golden), "{}: it has no golden file", folder.display());
    let found = files.iter().filter_map(|file| Leftovers::of_picture(&folder.join(file)));
    let pair = |leftovers: Leftovers| {
        let name = leftovers.golden.strip_prefix(folder).unwrap_or(&leftovers.golden);
        let pair = Pair::new(
            name,
            [leftovers.golden.clone(), leftovers.actual.clone()],
            &leftovers.options,
        );
        Pair { leftovers: Some(leftovers), ..pair }
    };
    Ok(found.map(pair).collect())
}
