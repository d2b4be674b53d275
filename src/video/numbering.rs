//! Names such as `frames/%04d.png`, which stand for a file for each frame.

use std::path::{Path, PathBuf};

/// A file name with `%d`, or `%04d` for at least four digits.
pub(super) struct Numbering<'a> {
    path: &'a Path,
    before: &'a str,
    digits: usize,
    after: &'a str,
}

impl<'a> Numbering<'a> {
    pub fn of(path: &'a Path) -> Option<Self> {
        let name = path.file_name()?.to_str()?;
        name.match_indices('%').find_map(|(at, _)| {
            let (digits, after) = name[at + 1..].split_once('d')?;
            let digits: u8 = if digits.is_empty() { 0 } else { digits.parse().ok()? };
            Some(Self { path, before: &name[..at], digits: digits.into(), after })
        })
    }

    /// The file of a frame, counted from 0.
    pub fn file(&self, frame: u64) -> PathBuf {
        let Self { before, digits, after, .. } = self;
        self.path.with_file_name(format!("{before}{frame:0digits$}{after}"))
    }
}
