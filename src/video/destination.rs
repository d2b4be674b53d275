//! Where a video is while it is written, and how it gets its own name at the end.

use std::{
    ffi::OsString,
    fs::{self, File},
    io,
    path::{Path, PathBuf},
};

use super::{kind::Kind, numbering::Numbering, stream::Keeping};
use crate::files::{self, Temporary};

const PARTIAL: &str = "partial";

/// Whether a file is named like a recording that was not finished.
pub(crate) fn is_partial_name(path: &Path) -> bool {
    path.with_extension("").extension().is_some_and(|mark| mark == PARTIAL)
}

#[derive(Debug)]
pub(super) struct Destination {
    /// The path is absolute, so that the application may change its working folder.
    target: PathBuf,
    /// Where the frames go for now.
    pub location: PathBuf,
    staging: Staging,
    is_numbered: bool,
}

#[derive(Debug)]
enum Staging {
    /// The target is a device or a pipe, and is written directly.
    None,
    /// A folder, so that an ffmpeg which outlives the program cannot make its file again.
    Hidden(#[expect(dead_code, reason = "dropping it removes the folder")] Temporary),
    Partial,
}

impl Destination {
    pub fn new(path: &Path, kind: Kind, keeping: Keeping) -> io::Result<Self> {
        let (target, is_numbered) = (files::resolved(path), matches!(kind, Kind::Numbered(_)));
        let mut destination =
            Self { location: target.clone(), target, staging: Staging::None, is_numbered };
        if path.is_dir() {
            return Err(io::ErrorKind::IsADirectory.into());
        } else if is_numbered {
            destination.target.parent().map_or(Ok(()), fs::create_dir_all)?;
        }
        match keeping {
            _ if files::is_special(path) => (),
            Keeping::Live => destination.claim_partial_name()?,
            Keeping::Whole => {
                let folder = Temporary::folder_beside(&destination.target)?;
                destination.location =
                    folder.path().join(destination.target.file_name().unwrap_or_default());
                destination.staging = Staging::Hidden(folder);
            }
        }
        Ok(destination)
    }

    /// Takes `NAME.partial.EXT`. If another recording has that, whether it is running or has failed,
    /// this takes `NAME.2.partial.EXT`, and so on.
    fn claim_partial_name(&mut self) -> io::Result<()> {
        for attempt in 1_u32.. {
            let mut extension = OsString::from(if attempt == 1 {
                format!("{PARTIAL}.")
            } else {
                format!("{attempt}.{PARTIAL}.")
            });
            extension.push(self.target.extension().unwrap_or_default());
            self.location = self.target.with_extension(extension);
            match File::create_new(self.file_of(&self.location, 0)) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
                created => {
                    self.staging = Staging::Partial;
                    return created.map(drop);
                }
            }
        }
        Err(io::ErrorKind::AlreadyExists.into())
    }

    pub fn is_partial(&self) -> bool {
        matches!(self.staging, Staging::Partial)
    }

    /// The file under `name` that has this frame.
    fn file_of(&self, name: &Path, frame: u64) -> PathBuf {
        Numbering::of(name)
            .filter(|_| self.is_numbered)
            .map_or(name.into(), |numbering| numbering.file(frame))
    }

    /// The files that exist under `name`.
    fn files_of(&self, name: &Path) -> Vec<PathBuf> {
        let frames = 0..if self.is_numbered { u64::MAX } else { 1 };
        frames.map(|frame| self.file_of(name, frame)).take_while(|file| file.is_file()).collect()
    }

    /// Gives the complete video its own name, in place of any earlier one.
    pub fn put_in_place(&self) -> io::Result<()> {
        if matches!(self.staging, Staging::None) {
            return Ok(());
        }
        let files = self.files_of(&self.location);
        if files.is_empty() {
            return Err(io::Error::new(
                io::ErrorKind::NotFound,
                format!("{} has gone", self.location.display()),
            ));
        }
        // The last pictures of a longer, earlier recording would seem to belong to this one.
        let earlier = self.files_of(&self.target);
        // The first file is what keeps others from taking the partial name, so it is moved last.
        for (frame, file) in files.iter().enumerate().rev() {
            files::put_in_place(file, &self.file_of(&self.target, frame as u64))?;
        }
        earlier.iter().skip(files.len()).try_for_each(fs::remove_file)
    }

    /// Gives the video's name to what `rewrite` makes of the partial file, which it then removes.
    pub fn put_rewritten_in_place(
        &self,
        rewrite: impl FnOnce(&Path, &Path) -> io::Result<()>,
    ) -> io::Result<()> {
        let folder = Temporary::folder_beside(&self.target)?;
        let rewritten = folder.path().join("video");
        rewrite(&self.location, &rewritten)?;
        // The partial file is about to go, so this one must survive a loss of power.
        File::options().write(true).open(&rewritten)?.sync_all()?;
        files::put_in_place(&rewritten, &self.target)?;
        // The video is safe by now, and a file too many is no failure of it.
        let _ = self.remove();
        Ok(())
    }

    /// Whether a partial file has anything in it.
    pub fn has_kept_something(&self) -> bool {
        self.is_partial()
            && fs::metadata(self.file_of(&self.location, 0)).is_ok_and(|file| file.len() > 0)
    }

    /// Removes the partial files.
    pub fn remove(&self) -> io::Result<()> {
        let files = if self.is_partial() { self.files_of(&self.location) } else { Vec::new() };
        files.iter().rev().try_for_each(fs::remove_file)
    }
}
