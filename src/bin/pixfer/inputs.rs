//! Folders and patterns among the inputs. Windows' shells expand no pattern, and those that do sort
//! 10 before 2.

use std::path::{Path, PathBuf};

use alphanumeric_sort::{compare_path, sort_path_slice};
use anyhow::{Context, Result, ensure};
use pixfer::compare::Dump;

use crate::output;

/// The files that the arguments stand for. Those of a folder or pattern are in the order of their
/// numbers, and the arguments themselves keep the order that they were given in.
pub fn expand(arguments: &[PathBuf]) -> Result<Vec<PathBuf>> {
    if let Some([first, second]) = misordered(arguments) {
        output::note(format!(
            "note: the inputs look out of order, with {} before {}; give their folder, or the pattern \
             in quotes, to have them sorted by number",
            first.display(),
            second.display()
        ));
    }
    let files = arguments.iter().map(|argument| files_of(argument));
    Ok(files.collect::<Result<Vec<_>>>()?.concat())
}

/// Two neighbours whose numbers run backwards, in a list that is sorted as a shell sorts.
fn misordered(paths: &[PathBuf]) -> Option<[&Path; 2]> {
    // Some locales sort by letters and digits alone.
    let letters = |path: &PathBuf| {
        path.to_string_lossy().to_lowercase().replace(|c: char| !c.is_alphanumeric(), "")
    };
    let is_alphabetical =
        paths.is_sorted_by_key(|path| path.as_os_str()) || paths.is_sorted_by_key(letters);
    let pair = paths.windows(2).find(|pair| compare_path(&pair[0], &pair[1]).is_gt())?;
    is_alphabetical.then(|| [pair[0].as_path(), pair[1].as_path()])
}

fn files_of(argument: &Path) -> Result<Vec<PathBuf>> {
    let name = argument.display();
    let pattern =
        argument.to_str().filter(|text| text.contains(['*', '?', '[']) && !argument.exists());
    let mut files: Vec<_> = if argument.is_dir() {
        let paths =
            argument.read_dir().and_then(|list| list.map(|entry| Ok(entry?.path())).collect());
        let mut paths: Vec<_> = paths.with_context(|| format!("cannot list {name}"))?;
        paths.retain(|path| {
            Dump::is_image_name(path)
                || Dump::is_array_file(path)
                || Dump::description_path(path).exists()
        });
        paths
    } else if let Some(pattern) = pattern {
        let paths = glob::glob(pattern)
            .with_context(|| format!("{name} is neither a file nor a pattern"))?;
        paths.collect::<Result<_, _>>()?
    } else {
        return Ok(vec![argument.into()]);
    };
    let is_hidden = |path: &Path| {
        path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
    };
    files.retain(|path| path.is_file() && !is_hidden(path));
    ensure!(!files.is_empty(), "{name}: it stands for no image");
    sort_path_slice(&mut files);
    Ok(files)
}
