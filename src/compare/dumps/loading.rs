//! Loads dumps from image files, videos and raw files. The command and [`Golden`](crate::compare::Golden)
//! share this code, so they agree on what a file holds.

use std::{
    fs::File,
    hash::{DefaultHasher, Hasher},
    io::Read,
    path::Path,
    sync::Arc,
};

use image::DynamicImage;

use super::{
    Dump,
    description::Description,
    frames::{FrameFile, Framing},
    video::GUESSED_MATRIX,
};
use crate::{
    Alignment, Error, Result,
    files::{self, Input},
    images::{self, MAX_FILE_SIZE, MAX_IMAGE_PIXELS, Note, npy},
    pixel::Size,
    video::{
        is_partial_name,
        y4m::{self, Y4m},
    },
};

/// Loads an image file, whatever its name says that it is: PNG, JPEG, TIFF, EXR, BMP, TGA, PNM,
/// PFM, Radiance HDR, WebP or QOI. [`Dump::load`] keeps more, and says what it could not.
///
/// # Errors
/// [`Error::File`] if it is missing, damaged or cut short, or has more than [`MAX_IMAGE_PIXELS`],
/// which is found out before any are decoded. Also for grey floats, which a `DynamicImage` could
/// only hold as colours, with three times the luminance.
pub fn load_image(path: impl AsRef<Path>) -> Result<DynamicImage> {
    let path = path.as_ref();
    let dump = Dump::from(images::decode(path, &files::read(path, MAX_FILE_SIZE)?)?);
    dump.to_dynamic_image()?.ok_or_else(|| {
        Error::file(path, "a DynamicImage cannot hold grey floats; Dump::load reads them")
    })
}

impl Dump {
    /// Whether a file's name is that of an image or a video, which describes itself.
    pub fn is_image_name(path: impl AsRef<Path>) -> bool {
        let is_video = path
            .as_ref()
            .extension()
            .is_some_and(|extension| extension.eq_ignore_ascii_case("y4m"));
        is_video || images::is_image_name(path.as_ref())
    }

    /// Whether a file is a numpy array, by its name and by its first bytes.
    pub fn is_array_file(path: impl AsRef<Path>) -> bool {
        let (path, mut start) = (path.as_ref(), [0; npy::SIGNATURE.len()]);
        npy::is_name(path)
            && path.is_file()
            && File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
            && start == npy::SIGNATURE
    }

    /// Loads raw bytes if they have a description beside them, and otherwise an image file, a `.npy` array or a
    /// Y4M video. [`Self::remarks`] then says what was left out. A long file of several frames is kept
    /// open, and [each frame](Self::frame) is read when it is needed.
    ///
    /// # Errors
    /// [`Error::File`] if it cannot be read, is damaged, or is shorter than its description says.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let (path, described) = (path.as_ref(), Self::description_path(&path));
        // Earlier versions saved raw bytes and a description under the name of a `.npy` file.
        if !Self::is_image_name(path) && described.exists() && !Self::is_array_file(path) {
            return Self::load_description(path)?.with_bytes_of(path);
        }
        let unreadable = |error| Error::file(path, error);
        let mut input = Input::open(path, MAX_FILE_SIZE).map_err(unreadable)?;
        match input.bytes_at(0, y4m::SIGNATURE.len() as u64).map_err(unreadable)? == y4m::SIGNATURE
        {
            true => Self::load_y4m(path, input),
            false => {
                images::decode(path, &input.all(MAX_FILE_SIZE).map_err(unreadable)?).map(Self::from)
            }
        }
    }

    fn load_y4m(path: &Path, mut input: Input) -> Result<Self> {
        let video =
            Y4m::index(&mut input, MAX_IMAGE_PIXELS).map_err(|error| Error::file(path, error))?;
        let frames = video.starts.len().try_into().unwrap_or(u32::MAX);
        let mut dump = Self {
            rate: video.rate,
            ..Self::of_coding(video.coding, video.size, Vec::new()).with_frames(frames)
        };
        if video.guesses_matrix {
            dump.notes.push(Note::new(
                GUESSED_MATRIX,
                "it names no matrix, so it is taken as bt601, as ffmpeg does",
            ));
        }
        // A recording that was killed can end anywhere, and its name says so.
        if video.is_cut_short && is_partial_name(path) {
            dump.notes.push(Note::dropping(
                "damaged",
                "its last frame is cut short, and was left out",
                input.length,
            ));
        } else if video.is_cut_short {
            return Err(Error::file(path, video.cut_short()));
        }
        dump.with_frames_of(FrameFile::new(path, input, Framing::Y4m(video.into()), frames))
    }

    /// A short file is read at once, so that the dump does not depend on what becomes of it.
    fn with_frames_of(self, file: FrameFile) -> Result<Self> {
        Ok(match self.frames == 1 || file.is_short() {
            true => Self { bytes: Arc::new(file.read_all()?), file: None, ..self },
            false => Self { bytes: Arc::new(file.frame(0)?), file: Some(Arc::new(file)), ..self },
        })
    }

    /// The description beside a raw file, as a dump with no bytes yet.
    ///
    /// # Errors
    /// [`Error::File`] if there is none, or it cannot be understood.
    pub fn load_description(raw: impl AsRef<Path>) -> Result<Self> {
        let path = Self::description_path(raw);
        Description::parse(&files::read_text(&path, 1 << 16)?)
            .map_err(|error| Error::file(&path, error))
    }

    /// Reads the bytes for this description from a raw file. A file that is too long gets a
    /// [remark](Self::remarks), and one that is too short is an error. A YUV file may hold any
    /// number of frames.
    ///
    /// # Errors
    /// [`Error::File`], which for a short file gives the size needed and any alignment that fits.
    pub fn with_bytes_of(mut self, path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Error::check_limit("the number of pixels", self.size.pixels(), MAX_IMAGE_PIXELS)?;
        let unreadable = |error| Error::file(path, error);
        let (frame, mut input) =
            (self.frame_bytes()?, Input::open(path, MAX_FILE_SIZE).map_err(unreadable)?);
        let available = input.length;
        if self.coding.is_some() {
            self.frames =
                self.frames.max((available / frame.max(1)).try_into().unwrap_or(u32::MAX));
        }
        let needed = frame.saturating_mul(self.frames.into());
        if available >= needed {
            self.check_claims(frame, available).map_err(|error| Error::file(path, error))?;
        }
        // A file fits with or without padding after its last row.
        let fits = |alignment: &Alignment| {
            let layout = self.store.alignment(*alignment).layout(self.format, self.ty, self.size);
            layout.is_ok_and(|layout| {
                let padded = layout
                    .offset()
                    .saturating_add(layout.row_stride().saturating_mul(layout.height().into()));
                self.coding.is_none() && [layout.size(), padded].contains(&available)
            })
        };
        let hint = Alignment::ALL.iter().find(|alignment| fits(alignment)).map_or(
            String::new(),
            |alignment| {
                format!("; it would fit exactly with UNPACK_ALIGNMENT={}", alignment.bytes())
            },
        );
        if available < needed {
            let short = Error::MemoryTooShort { needed, available };
            return Err(Error::file_saying(path, &format!("{short}{hint}"), short));
        } else if available > needed && !fits(&self.store.alignment) {
            let text = format!(
                "it is longer than its description: {available} bytes, of which {needed} are used{hint}"
            );
            let mut trailing = DefaultHasher::new();
            for start in (needed..available).step_by(Input::SHORT as usize) {
                trailing.write(&input.bytes_at(start, Input::SHORT).map_err(unreadable)?);
            }
            self.notes.push(Note::dropping("trailing-bytes", text, trailing.finish()));
        }
        if self.frames == 1 || available <= Input::SHORT {
            let bytes = input.all(MAX_FILE_SIZE).map_err(unreadable)?;
            return Ok(Self { bytes: Arc::new(bytes), file: None, ..self });
        }
        let file = FrameFile::new(path, input, Framing::Raw { frame_bytes: frame }, self.frames);
        self.with_frames_of(file)
    }

    /// Refuses a description that asks for much work with no bytes to show for it: rows that overlap,
    /// or rows and frames that are empty.
    fn check_claims(&self, frame_bytes: u64, available: u64) -> Result<()> {
        const MOST_EMPTY_FRAMES: u64 = 1 << 16;
        if frame_bytes == 0 {
            Error::check_limit(
                "the number of empty frames",
                self.frames.into(),
                MOST_EMPTY_FRAMES,
            )?;
        }
        let rows = self.size.height.saturating_mul(self.frames);
        let all_frames = Size { height: rows, ..self.size };
        images::check_density(all_frames, available, 8)
    }
}
