//! Hidden files and folders in which output is made, until it can be put in its place.

use std::{
    fs::{self, File},
    io,
    path::{Path, PathBuf},
    sync::{Mutex, MutexGuard, PoisonError},
};

/// Every [`Temporary`] that exists. It is `None` once they have been removed for good.
static UNFINISHED: Mutex<Option<Vec<PathBuf>>> = Mutex::new(Some(Vec::new()));

fn unfinished() -> MutexGuard<'static, Option<Vec<PathBuf>>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes the temporary files of all output that is not finished, and lets no more be started.
///
/// It is for a program that is about to end without unwinding, as after Ctrl-C. It takes a lock, so
/// call it from an ordinary thread, and not inside a signal handler. Partial recordings are kept.
pub fn remove_unfinished() {
    unfinished().take().into_iter().flatten().for_each(|path| remove(&path));
}

fn remove(path: &Path) {
    // The file has usually been renamed by now, so a failure to remove it is expected.
    let _ = fs::remove_file(path).or_else(|_| fs::remove_dir_all(path));
}

/// A hidden file or folder, which is removed when this is dropped.
#[derive(Debug)]
pub(crate) struct Temporary(PathBuf);

impl Temporary {
    pub fn file_beside(target: &Path) -> io::Result<(File, Self)> {
        // The file is created here and not by `tempfile`, which would make it readable only by its
        // owner.
        Self::beside(target, |path| File::create_new(path))
    }

    pub fn folder_beside(target: &Path) -> io::Result<Self> {
        Self::beside(target, |path| fs::create_dir(path)).map(|((), folder)| folder)
    }

    fn beside<T>(
        target: &Path,
        create: impl FnMut(&Path) -> io::Result<T>,
    ) -> io::Result<(T, Self)> {
        let folder = target.parent().filter(|parent| !parent.as_os_str().is_empty());
        let mut unfinished = unfinished();
        let unfinished =
            unfinished.as_mut().ok_or_else(|| io::Error::other("the program is ending"))?;
        let mut builder = tempfile::Builder::new();
        let (made, name) = builder
            .disable_cleanup(true)
            .make_in(folder.unwrap_or(Path::new(".")), create)?
            .into_parts();
        unfinished.push(name.to_path_buf());
        Ok((made, Self(name.to_path_buf())))
    }

    pub fn path(&self) -> &Path {
        &self.0
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        remove(&self.0);
        unfinished().iter_mut().for_each(|paths| paths.retain(|path| *path != self.0));
    }
}

/// Renames a complete file to `target`. It takes over the permissions of a file that it replaces.
pub(crate) fn put_in_place(complete: &Path, target: &Path) -> io::Result<()> {
    if let Some(existing) = fs::metadata(target).ok().filter(fs::Metadata::is_file) {
        fs::set_permissions(complete, existing.permissions())?;
    }
    fs::rename(complete, resolved(target))
}

/// Where a file is to be written, whatever the working folder becomes. A link is written through, and
/// not replaced.
pub(crate) fn resolved(path: &Path) -> PathBuf {
    fs::canonicalize(path)
        .or_else(|_| std::path::absolute(path))
        .unwrap_or_else(|_| path.to_owned())
}

/// Whether something other than a file is at `path`. A device or a pipe cannot be replaced, and is
/// written in place.
pub(crate) fn is_special(path: &Path) -> bool {
    fs::metadata(path).is_ok_and(|existing| !existing.is_file())
}
