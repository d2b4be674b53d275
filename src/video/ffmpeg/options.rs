//! What an application can say about ffmpeg.

use std::{ffi::OsString, path::PathBuf};

/// How the `ffmpeg` program is run.
///
/// By default it encodes H.264, or HEVC for 10 bits, or VP9 for WebM, at a quality where losses are
/// hard to see and with a preset that is fast enough for recording. A transparent MOV is ProRes 4444.
/// If the program lacks that encoder, the best one that it has is taken, with a remark.
///
/// ```
/// use pixfer::video::Ffmpeg;
///
/// let smaller = Ffmpeg::new().codec(["-c:v", "libx264", "-preset", "slow", "-crf", "26"]);
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct Ffmpeg {
    pub(super) program: PathBuf,
    pub(super) codec: Option<Vec<OsString>>,
}

impl Default for Ffmpeg {
    fn default() -> Self {
        Self::new()
    }
}

impl Ffmpeg {
    /// The `ffmpeg` on the PATH, with pixfer's choice of codec.
    pub fn new() -> Self {
        Self { program: "ffmpeg".into(), codec: None }
    }

    /// Another program, such as one that ships with the application.
    pub fn program(self, program: impl Into<PathBuf>) -> Self {
        Self { program: program.into(), ..self }
    }

    /// Arguments that choose the codec and its quality, in place of pixfer's.
    pub fn codec(self, arguments: impl IntoIterator<Item = impl Into<OsString>>) -> Self {
        Self { codec: Some(arguments.into_iter().map(Into::into).collect()), ..self }
    }

    /// The same options, with a path to the program that still holds if the working folder changes.
    pub(crate) fn anchored(&self) -> Self {
        let is_path = self.program.components().count() > 1;
        let absolute = std::path::absolute(&self.program).ok().filter(|_| is_path);
        absolute.into_iter().fold(self.clone(), Self::program)
    }
}
