//! Reads files and pipes up to a size limit.

use std::{
    fs::File,
    io::{self, Read, Seek, SeekFrom},
    path::Path,
};

use tempfile::SpooledTempFile;

use crate::pixel::{Error, Result, zeroed};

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
    let mut bytes = Vec::new();
    if path == Path::new("-") {
        io::stdin().take(limit + 1).read_to_end(&mut bytes)?;
    } else {
        let file = File::open(path)?;
        let length = file.metadata()?.len();
        check_length(length, limit)?;
        bytes.try_reserve_exact(length as usize)?;
        file.take(limit + 1).read_to_end(&mut bytes)?;
    }
    check_length(bytes.len() as u64, limit).map(|()| bytes)
}

fn check_length(length: u64, limit: u64) -> io::Result<()> {
    match length > limit {
        true => Err(io::Error::other(format!("it is longer than the limit of {limit} bytes"))),
        false => Ok(()),
    }
}

/// A file or pipe of which any part can be read, so that a video need not be in memory.
#[derive(Debug)]
pub(crate) struct Input {
    source: Source,
    pub length: u64,
}

#[derive(Debug)]
enum Source {
    File(File),
    /// Everything that came through a pipe. It is kept in memory if it is short, and otherwise in a
    /// nameless file.
    Piped(SpooledTempFile),
}

impl Input {
    /// The most bytes of a pipe or a video that are simply kept in memory.
    pub const SHORT: u64 = 16 << 20;

    /// The path `-` is standard input. A pipe is read to its end, which must come within `limit`.
    pub fn open(path: &Path, limit: u64) -> io::Result<Self> {
        let spool = |pipe: &mut dyn Read| {
            let mut kept = SpooledTempFile::new(Self::SHORT as usize);
            let length = io::copy(&mut pipe.take(limit + 1), &mut kept)?;
            check_length(length, limit).map(|()| Self { source: Source::Piped(kept), length })
        };
        if path == Path::new("-") {
            return spool(&mut io::stdin());
        }
        let mut file = File::open(path)?;
        match file.metadata()? {
            metadata if metadata.is_file() => {
                Ok(Self { source: Source::File(file), length: metadata.len() })
            }
            _ => spool(&mut file),
        }
    }

    /// Reads `most` bytes from `offset` on, or fewer if the input ends first.
    pub fn bytes_at(&mut self, offset: u64, most: u64) -> io::Result<Vec<u8>> {
        let mut bytes =
            zeroed(most.min(self.length.saturating_sub(offset))).map_err(io::Error::other)?;
        match &mut self.source {
            Source::File(file) => {
                file.seek(SeekFrom::Start(offset)).and_then(|_| file.read_exact(&mut bytes))
            }
            Source::Piped(kept) => {
                kept.seek(SeekFrom::Start(offset)).and_then(|_| kept.read_exact(&mut bytes))
            }
        }?;
        Ok(bytes)
    }

    pub fn all(&mut self, limit: u64) -> io::Result<Vec<u8>> {
        check_length(self.length, limit).and_then(|()| self.bytes_at(0, limit))
    }
}

/// Decodes UTF-8 or UTF-16. All of pixfer's formats start with an ASCII character, so a zero byte
/// there reveals UTF-16 that has no byte-order mark.
pub(crate) fn decode_text(bytes: &[u8]) -> io::Result<String> {
    let (name, decoded) = match bytes {
        [0xff, 0xfe, text @ ..] | text @ [1..=127, 0, ..] => {
            ("UTF-16LE", decode_utf16(text, u16::from_le_bytes))
        }
        [0xfe, 0xff, text @ ..] | text @ [0, 1..=127, ..] => {
            ("UTF-16BE", decode_utf16(text, u16::from_be_bytes))
        }
        [0xef, 0xbb, 0xbf, text @ ..] | text => ("UTF-8", decode_utf8(text)),
    };
    decoded.map_err(|before| {
        let line = before.matches('\n').count() + 1;
        io::Error::other(format!("line {line} is not valid {name}; save it as UTF-8"))
    })
}

/// The text, or as the error the part of it that comes before the first damage.
type Decoded = std::result::Result<String, String>;

fn decode_utf8(bytes: &[u8]) -> Decoded {
    let text = bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid()).to_owned();
    if text.len() == bytes.len() { Ok(text) } else { Err(text) }
}

fn decode_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Decoded {
    let units = bytes.as_chunks().0.iter().copied().map(unit);
    let text: String = char::decode_utf16(units).map_while(Result::ok).collect();
    if 2 * text.encode_utf16().count() == bytes.len() { Ok(text) } else { Err(text) }
}

#[cfg(test)]
mod tests {
    use super::decode_text;

    #[test]
    fn text_is_decoded_whole_or_refused_at_its_line() {
        for mark in ["", "\u{feff}"] {
            let text = format!("{mark}a\n\u{fffd}\n😀");
            let utf16 = |bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
            for bytes in
                [text.clone().into_bytes(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)]
            {
                assert_eq!(decode_text(&bytes).unwrap(), "a\n\u{fffd}\n😀");
                for missing in [1, 2] {
                    let refusal = decode_text(&bytes[..bytes.len() - missing]).unwrap_err();
                    assert!(
                        refusal.to_string().starts_with("line 3 is not valid UTF-"),
                        "{refusal}"
                    );
                }
            }
        }
        assert_eq!(decode_text(&[]).unwrap(), "");
    }
}
