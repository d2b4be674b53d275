//! Reading files within a limit, and writing them whole or not at all.

use std::{
    fs::{self, File},
    io::{self, Read, Write},
    path::Path,
};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::pixel::{Error, Result};

/// A whole file or pipe.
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
    let file = File::open(path)?;
    if file.metadata()?.len() > limit {
        return Err(too_long());
    }
    let mut bytes = Vec::new();
    file.take(limit + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > limit { Err(too_long()) } else { Ok(bytes) }
}

/// Our formats all start with ASCII, which gives unmarked UTF-16 away.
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
        staged.push((path, stage(path, bytes).map_err(|error| Error::file(path, error))?));
    }
    for (path, temporary) in staged {
        if let Some(temporary) = temporary {
            temporary.persist(resolved(path)).map_err(|error| Error::file(path, error.error))?;
        }
    }
    Ok(())
}

/// A link is written through, not replaced.
fn resolved(path: &Path) -> std::path::PathBuf {
    fs::canonicalize(path).unwrap_or_else(|_| path.to_owned())
}

fn stage(path: &Path, bytes: &[u8]) -> io::Result<Option<tempfile::NamedTempFile>> {
    let existing = fs::metadata(path).ok();
    if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
        return fs::write(path, bytes).map(|()| None);
    }
    let target = resolved(path);
    let folder = target.parent().filter(|parent| !parent.as_os_str().is_empty());
    // Made by hand, since a temporary file would be private to its owner.
    let create = |path: &Path| File::create_new(path);
    let mut temporary =
        tempfile::Builder::new().make_in(folder.unwrap_or(Path::new(".")), create)?;
    if let Some(existing) = existing {
        temporary.as_file().set_permissions(existing.permissions())?;
    }
    temporary.as_file_mut().write_all(bytes)?;
    Ok(Some(temporary))
}
