//! Reads files up to a size limit, and writes files whole or not at all. A file is written under a
//! temporary name, and renamed when it is complete.

use std::{
    fs::{self, File},
    io::{self, Read, Write},
    path::{Path, PathBuf},
};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::pixel::{Error, Result};

/// A whole file or pipe. The path `-` is standard input.
///
/// # Errors
/// [`Error::File`] if it cannot be read, or is longer than `limit` bytes.
pub fn read(path: impl AsRef<Path>, limit: u64) -> Result<Vec<u8>> {
    read_limited(path.as_ref(), limit).map_err(|error| Error::file(path.as_ref(), error))
}

/// A text file as editors save it: UTF-8 or UTF-16, with or without a byte-order mark.
///
/// # Errors
/// As for [`read`], and if it is neither.
pub fn read_text(path: impl AsRef<Path>, limit: u64) -> Result<String> {
    decode_text(&read(&path, limit)?).map_err(|error| Error::file(path.as_ref(), error))
}

fn read_limited(path: &Path, limit: u64) -> io::Result<Vec<u8>> {
    let too_long = || io::Error::other(format!("it is longer than the limit of {limit} bytes"));
    let mut bytes = Vec::new();
    if path == Path::new("-") {
        io::stdin().take(limit + 1).read_to_end(&mut bytes)?;
    } else {
        let file = File::open(path)?;
        let length = file.metadata()?.len();
        if length > limit {
            return Err(too_long());
        }
        bytes.try_reserve_exact(length as usize)?;
        file.take(limit + 1).read_to_end(&mut bytes)?;
    }
    if bytes.len() as u64 > limit { Err(too_long()) } else { Ok(bytes) }
}

/// Decodes UTF-8 or UTF-16. All of pixfer's formats start with an ASCII character, so a zero byte
/// there reveals UTF-16 that has no byte-order mark.
pub(crate) fn decode_text(bytes: &[u8]) -> io::Result<String> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or(match bytes {
        [1..=127, 0, ..] => (UTF_16LE, 0),
        [0, 1..=127, ..] => (UTF_16BE, 0),
        _ => (UTF_8, 0),
    });
    let (text, is_damaged) = encoding.decode_without_bom_handling(&bytes[mark..]);
    if is_damaged {
        let before = text.split(char::REPLACEMENT_CHARACTER).next().unwrap_or_default();
        let (line, name) = (before.matches('\n').count() + 1, encoding.name());
        return Err(io::Error::other(format!("line {line} is not valid {name}; save it as UTF-8")));
    }
    Ok(text.into_owned())
}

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
    /// Where it is written until it is finished. `None` for a device or a pipe, which is written
    /// directly.
    temporary: Option<tempfile::TempPath>,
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

    /// Where its bytes go for now, for another program to write them.
    pub(crate) fn location(&self) -> &Path {
        self.temporary.as_deref().unwrap_or(&self.path)
    }

    /// Puts it in its place.
    ///
    /// # Errors
    /// [`Error::File`] if that fails.
    pub fn finish(self) -> Result<()> {
        let Self { path, file, temporary } = self;
        drop(file);
        let moved = temporary.map_or(Ok(()), |temporary| temporary.persist(resolved(&path)));
        moved.map_err(|error| Error::file(path, error.error))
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
        if fs::metadata(path).is_ok_and(|existing| !existing.is_file()) {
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

/// A link is written through, not replaced.
fn resolved(path: &Path) -> PathBuf {
    fs::canonicalize(path).unwrap_or_else(|_| path.to_owned())
}

fn stage(path: &Path) -> io::Result<(File, Option<tempfile::TempPath>)> {
    let existing = fs::metadata(path).ok();
    if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
        return Ok((File::create(path)?, None));
    }
    let target = resolved(path);
    let folder = target.parent().filter(|parent| !parent.as_os_str().is_empty());
    // The file is created here and not by `tempfile`, which would make it readable only by its
    // owner.
    let create = |path: &Path| File::create_new(path);
    let (file, temporary) =
        tempfile::Builder::new().make_in(folder.unwrap_or(Path::new(".")), create)?.into_parts();
    if let Some(existing) = existing {
        file.set_permissions(existing.permissions())?;
    }
    Ok((file, Some(temporary)))
}
