//! The frames of a long video, which stay in its file until each is needed.

use std::{
    path::{Path, PathBuf},
    sync::{Mutex, OnceLock, PoisonError},
};

use crate::{Error, Result, files::Input, pixel::check_allocation, video::y4m::Y4m};

#[derive(Debug)]
pub(super) struct FrameFile {
    path: PathBuf,
    input: Mutex<Input>,
    framing: Framing,
    frames: u32,
    /// The bytes of all frames, which are loaded when they are first asked for.
    all: OnceLock<Result<Vec<u8>>>,
}

// The error that it may keep is never changed, so a panic cannot leave that half changed.
impl std::panic::RefUnwindSafe for FrameFile {}

/// Where the frames are in a file.
#[derive(Debug)]
pub(super) enum Framing {
    /// Each frame starts where the last one ends.
    Raw {
        frame_bytes: u64,
    },
    Y4m(Box<Y4m>),
}

impl FrameFile {
    pub fn new(path: &Path, input: Input, framing: Framing, frames: u32) -> Self {
        Self { path: path.into(), input: input.into(), framing, frames, all: OnceLock::new() }
    }

    pub fn is_short(&self) -> bool {
        self.input.lock().unwrap_or_else(PoisonError::into_inner).length <= Input::SHORT
    }

    pub fn frame(&self, number: u32) -> Result<Vec<u8>> {
        if number >= self.frames {
            return Err(Error::value("the frame", number, format!("below {}", self.frames)));
        }
        let input = &mut self.input.lock().unwrap_or_else(PoisonError::into_inner);
        let read = match &self.framing {
            Framing::Raw { frame_bytes } => {
                input.bytes_at(frame_bytes * u64::from(number), *frame_bytes)
            }
            Framing::Y4m(video) => video.frame(input, number),
        };
        read.map_err(|error| Error::file(&self.path, error))
    }

    pub fn all(&self) -> Result<&[u8]> {
        self.all.get_or_init(|| self.read_all()).as_deref().map_err(Error::clone)
    }

    pub fn read_all(&self) -> Result<Vec<u8>> {
        let mut all = self.frame(0)?;
        let length = (all.len() as u64).saturating_mul(self.frames.into());
        check_allocation(length)?;
        all.try_reserve_exact(length as usize - all.len())
            .map_err(|_| Error::OutOfMemory(length))?;
        for number in 1..self.frames {
            all.extend(self.frame(number)?);
        }
        Ok(all)
    }
}
