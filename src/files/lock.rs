//! A lock on a path, which works between processes.

use std::{
    fs::{self, File},
    io,
    path::{Path, PathBuf},
};

use super::{is_special, resolved};
use crate::pixel::{Error, Result};

/// Keeps other threads and processes that lock the same path waiting, until it is dropped.
///
/// Hold one to change a file that depends on its earlier contents, or to replace a raw dump together
/// with its description. It is a hidden file beside the path for as long as it is held, and the
/// system releases it if the process dies.
#[derive(Debug)]
#[must_use]
pub struct Lock(Option<(PathBuf, File)>);

impl Lock {
    /// Waits until nobody else holds the lock on `path`, which need not exist. Devices, pipes and
    /// file systems without locks are not locked. A thread that locks a path twice waits for ever.
    ///
    /// # Errors
    /// [`Error::File`] if nothing can be written beside `path`.
    pub fn on(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        if is_special(path) {
            return Ok(Self(None));
        }
        let (target, mut name) = (resolved(path), std::ffi::OsString::from("."));
        name.extend([target.file_name().unwrap_or_default(), ".lock".as_ref()]);
        Self::wait_for(target.with_file_name(name)).map_err(|error| Error::file(path, error))
    }

    fn wait_for(path: PathBuf) -> io::Result<Self> {
        // Windows refuses to open a file that its last holder is just removing.
        let mut refusals_left = if cfg!(windows) { 100 } else { 0 };
        loop {
            let file = match File::options().write(true).create(true).truncate(false).open(&path) {
                Err(error)
                    if error.kind() == io::ErrorKind::PermissionDenied && refusals_left > 0 =>
                {
                    refusals_left -= 1;
                    std::thread::sleep(std::time::Duration::from_millis(10));
                    continue;
                }
                opened => opened?,
            };
            let was_removed = file.lock().is_ok() && file.metadata()?.len() > 0;
            if !was_removed {
                return Ok(Self(Some((path, file))));
            } else if fs::metadata(&path).is_ok_and(|named| named.len() > 0) {
                return Err(io::Error::other(format!(
                    "{} is in the way of its lock",
                    path.display()
                )));
            }
        }
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        // Whoever is waiting has this file open, and would lock it although it has lost its name. A
        // length above 0 tells them to start again.
        if let Some((path, file)) = &self.0
            && fs::remove_file(path).is_ok()
        {
            let _ = file.set_len(1);
        }
    }
}
