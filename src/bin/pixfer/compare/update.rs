//! `--update`, which accepts actual files as the expected ones.

use std::{fs, path::PathBuf};

use anyhow::{Context, Result, ensure};
use pixfer::{
    compare::Dump,
    files::{Lock, WholeFile},
};

use super::{
    Options,
    folders::Pair,
    outcome::{Outcome, Status},
};
use crate::output;

/// Carries out `--update` for a pair. `actual` is its actual file, if that has pixels.
pub fn apply(options: &Options, pair: &Pair, actual: Option<&Dump>, outcome: &mut Outcome) {
    let is_wanted = outcome.status != Status::Match || options.force && outcome.differs;
    if !options.update || !is_wanted || !pair.paths[1].is_file() {
        return;
    }
    match accept(pair) {
        Ok(()) => {
            outcome.is_updated = true;
            if let Some(value) = actual.and_then(Dump::single_value) {
                outcome.text += &format!(
                    "\nwarning: every pixel of the new expected file has the single value {value:?}"
                );
            }
        }
        Err(error) => {
            let cause = output::explained(&error);
            outcome.text += &format!("\nnot updated: {cause}");
            outcome.unwritten = Some(cause);
        }
    }
}

/// Replaces the expected file, and its description, with the actual one's.
fn accept(pair: &Pair) -> Result<()> {
    let (expected, actual) = (&pair.accepted, &pair.paths[1]);
    let kinds =
        [expected, actual].map(|path| path.extension().filter(|_| Dump::is_image_name(path)));
    ensure!(kinds[0] == kinds[1], "{} is another kind of file", actual.display());
    output::make_room_for(expected)?;
    let _lock = Lock::on(expected)?;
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
