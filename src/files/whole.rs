//! Files that appear whole or not at all.

use std::{
    fs::File,
    io::{self, Write},
    path::{Path, PathBuf},
};

use super::{Temporary, is_special, put_in_place, resolved};
use crate::pixel::{Error, Result};

/// Writes several files so that none appears unless all could be written. Devices and pipes
/// cannot be replaced, and are written in place.
///
/// # Errors
/// [`Error::File`], for the first that failed.
pub fn write_whole(files: &[(&Path, &[u8])]) -> Result<()> {
    let mut staged = Vec::new();
    for &(path, bytes) in files {
        let mut file = WholeFile::create(path)?;
        file.write_all(bytes).map_err(|error| Error::file(path, error))?;
        staged.push(file);
    }
    staged.into_iter().try_for_each(WholeFile::finish)
}

/// A file that is written bit by bit, and appears only if it is [finished](Self::finish).
#[derive(Debug)]
pub struct WholeFile {
    path: PathBuf,
    file: File,
    /// Where it is written until it is finished, and where it then goes. `None` for a device or a
    /// pipe, which is written directly.
    temporary: Option<(Temporary, PathBuf)>,
}

impl WholeFile {
    /// Whatever is at `path` stays as it is for now.
    ///
    /// # Errors
    /// [`Error::File`] if nothing can be written there.
    pub fn create(path: impl Into<PathBuf>) -> Result<Self> {
        let path = path.into();
        let (file, temporary) = stage(&path).map_err(|error| Error::file(&path, error))?;
        Ok(Self { path, file, temporary })
    }

    /// Puts it in its place.
    ///
    /// # Errors
    /// [`Error::File`] if that fails.
    pub fn finish(self) -> Result<()> {
        let Self { path, file, temporary } = self;
        drop(file);
        let moved =
            temporary.map_or(Ok(()), |(temporary, target)| put_in_place(temporary.path(), &target));
        moved.map_err(|error| Error::file(path, error))
    }
}

impl Write for WholeFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

fn stage(path: &Path) -> io::Result<(File, Option<(Temporary, PathBuf)>)> {
    if is_special(path) {
        return Ok((File::create(path)?, None));
    }
    let target = resolved(path);
    let (file, temporary) = Temporary::file_beside(&target)?;
    // What replaces a private file must not be readable meanwhile.
    if let Ok(existing) = std::fs::metadata(&target) {
        file.set_permissions(existing.permissions())?;
    }
    Ok((file, Some((temporary, target))))
}
