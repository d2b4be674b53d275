//! A file that is complete after every frame.

use std::{
    fs::File,
    io::{self, Seek, SeekFrom, Write},
    path::Path,
};

/// Each frame is written over the bytes that end the file, and ends it again. A frame that cannot be
/// written is taken back, so a full disk leaves a file that can be played.
#[derive(Debug)]
pub(super) struct GrowingFile {
    file: File,
    ending: &'static [u8],
    /// The bytes before the ending. `None` for a pipe, which gets its ending only once.
    length: Option<u64>,
    /// Once a frame is missing, later ones would be drawn over the wrong picture.
    failure: Option<io::ErrorKind>,
}

impl GrowingFile {
    pub fn create(path: &Path, ending: &'static [u8]) -> io::Result<Self> {
        let file = File::create(path)?;
        Ok(Self { length: file.metadata()?.is_file().then_some(0), file, ending, failure: None })
    }

    /// Writes these bytes, and leaves them empty.
    pub fn append(&mut self, bytes: &mut Vec<u8>) -> io::Result<()> {
        if let Some(failure) = self.failure {
            return Err(failure.into());
        }
        let added = bytes.len() as u64;
        let written = match self.length {
            None => self.file.write_all(bytes),
            Some(length) => {
                bytes.extend(self.ending);
                let written = self.overwrite(length, bytes);
                if written.is_ok() {
                    self.length = Some(length + added);
                } else if self.file.set_len(length).is_ok() && length > 0 {
                    let _ = self.overwrite(length, self.ending);
                }
                written
            }
        };
        bytes.clear();
        self.failure = written.as_ref().err().map(io::Error::kind);
        written
    }

    pub fn overwrite(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.file.seek(SeekFrom::Start(offset))?;
        self.file.write_all(bytes)
    }

    pub fn finish(mut self) -> io::Result<()> {
        if self.length.is_none() { self.file.write_all(self.ending) } else { Ok(()) }
    }
}
