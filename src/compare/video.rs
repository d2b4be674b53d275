//! Dumps of YUV, and of several frames.

use std::sync::Arc;

use y4m::Colorspace;

use super::Dump;
use crate::{
    Engine, Error, Format, Origin, Raster, Result, Store, Type, Yuv, YuvFormat, YuvRange,
    YuvSiting,
    images::{MAX_FILE_SIZE, MAX_IMAGE_PIXELS},
    pixel::{Coding, Size, zeroed},
    plan::Planes,
};

impl Dump {
    /// A frame of YUV of this size. [`compare`](super::compare) holds each of its planes against
    /// another's, as the channels "Y", "Cb" and "Cr". [`Self::layout`] is that of the Y plane.
    ///
    /// # Errors
    /// As for [`Yuv::layout`], and if the request has strides and the bytes are too few for them.
    pub fn of_yuv(yuv: &Yuv, width: u32, height: u32, bytes: impl Into<Vec<u8>>) -> Result<Self> {
        let (size, mut bytes) = (Size::new(width, height), bytes.into());
        let (given, tight) = (yuv.planes(size)?, Planes::new(yuv.coding, size, &[])?);
        if given != tight {
            let (needed, available) = (given.span().span_len(), bytes.len() as u64);
            if available < needed {
                return Err(Error::MemoryTooShort { needed, available });
            }
            let mut packed = zeroed(tight.end())?;
            given.copy(&bytes, &mut tight.split_mut(&mut packed), &tight.apart());
            bytes = packed;
        }
        Ok(Self::of_coding(yuv.coding, size, bytes))
    }

    pub(super) fn of_coding(coding: Coding, size: Size, bytes: Vec<u8>) -> Self {
        let ty = if coding.format.sample_bytes() == 1 {
            Type::UnsignedByte
        } else {
            Type::UnsignedShort
        };
        let luma = Self::new(Format::Luminance, ty, size.width, size.height, bytes);
        Self { coding: Some(coding), ..luma.store(Store::tight()).origin(Origin::TopLeft) }
    }

    /// Reads a texture as YUV.
    ///
    /// # Errors
    /// As for [`Engine::read_yuv`].
    pub fn read_yuv(engine: &Engine, source: impl Into<Raster>, yuv: &Yuv) -> Result<Self> {
        let source = source.into();
        let layout = yuv.layout(source.width(), source.height())?;
        Self::of_yuv(yuv, layout.width(), layout.height(), engine.read_yuv(source, yuv)?)
    }

    /// What its planes are, if it is YUV.
    pub fn yuv(&self) -> Option<Yuv> {
        self.coding.map(Yuv::of)
    }

    /// This dump as the description of so many frames, one straight after another.
    pub fn with_frames(self, frames: u32) -> Self {
        Self { frames: frames.max(1), ..self }
    }

    /// How many frames it has.
    pub fn frames(&self) -> u32 {
        self.frames
    }

    /// One of them, counted from 0.
    ///
    /// # Errors
    /// If there is no such frame, or the bytes end before it does.
    pub fn frame(&self, number: u32) -> Result<Self> {
        if number >= self.frames {
            return Err(Error::value("the frame", number, format!("below {}", self.frames)));
        } else if self.frames == 1 {
            return Ok(self.clone());
        }
        let (length, available) = (self.frame_bytes()?, self.bytes.len() as u64);
        let needed = length.saturating_mul(u64::from(number) + 1);
        let bytes = self.bytes.get((needed - length) as usize..needed as usize);
        let bytes = Arc::new(bytes.ok_or(Error::MemoryTooShort { needed, available })?.to_vec());
        Ok(Self { bytes, frames: 1, ..self.clone() })
    }

    pub(super) fn planes(&self) -> Result<Option<Planes>> {
        self.coding.map(|coding| Planes::new(coding, self.size, &[])).transpose()
    }

    pub(super) fn frame_bytes(&self) -> Result<u64> {
        Ok(self.planes()?.map_or(self.layout()?.size(), |planes| planes.end()))
    }
}

/// Y4M has three planes with codes at the bottom of their samples, so ten bits are made into P010.
pub fn from_y4m(file: &[u8]) -> Result<Dump> {
    let damaged = |error| Error::Malformed(format!("the video is damaged or cut short ({error})"));
    let other_kind =
        Error::Unsupported("it is a Y4M video of another kind than 4:2:0 in 8 or 10 bits");
    // The decoder multiplies the sides before it looks at its limit.
    let header =
        String::from_utf8_lossy(file.split(|&byte| byte == b'\n').next().unwrap_or_default());
    let tag =
        |name: &str| header.split(' ').skip(1).filter_map(|word| word.strip_prefix(name)).last();
    let [width, height] =
        ["W", "H"].map(|name| tag(name).map_or(0, |it| it.parse().unwrap_or(u32::MAX)));
    let size = Size::new(width, height);
    Error::check_limit("the number of pixels", size.pixels(), MAX_IMAGE_PIXELS)?;

    let limits = y4m::Limits { bytes: MAX_FILE_SIZE.try_into().unwrap_or(usize::MAX) };
    let mut decoder = match y4m::Decoder::new_with_limits(file, limits) {
        Err(y4m::Error::UnknownColorspace) => return Err(other_kind),
        other => other.map_err(damaged)?,
    };
    let (format, siting) = match decoder.get_colorspace() {
        Colorspace::C420 | Colorspace::C420jpeg => (YuvFormat::I420, YuvSiting::Center),
        Colorspace::C420mpeg2 | Colorspace::C420paldv => (YuvFormat::I420, YuvSiting::Left),
        Colorspace::C420p10 => (YuvFormat::P010, YuvSiting::Left),
        _ => return Err(other_kind),
    };
    let coding = Coding {
        format,
        matrix: tag("XCOLORMATRIX=").and_then(|it| it.parse().ok()).unwrap_or_default(),
        range: if tag("XCOLORRANGE=") == Some("FULL") { YuvRange::Full } else { YuvRange::Limited },
        siting: tag("XCHROMASITING=").and_then(|it| it.parse().ok()).unwrap_or(siting),
    };

    let (mut bytes, mut frames, mut used) = (Vec::new(), 0, header.len() + 1);
    while frames == 0 || used < file.len() {
        let frame = decoder.read_frame().map_err(damaged)?;
        let [luma, blue, red] = [frame.get_y_plane(), frame.get_u_plane(), frame.get_v_plane()];
        if format == YuvFormat::I420 {
            [luma, blue, red].iter().for_each(|plane| bytes.extend_from_slice(plane));
        } else {
            let chroma = blue.as_chunks().0.iter().zip(red.as_chunks().0).flat_map(<[_; 2]>::from);
            let samples = luma.as_chunks().0.iter().chain(chroma);
            bytes.extend(samples.flat_map(|&code| (u16::from_le_bytes(code) << 6).to_le_bytes()));
        }
        let line = "FRAME\n".len() + frame.get_raw_params().map_or(0, |it| it.len() + 1);
        (frames, used) = (frames + 1, used + line + luma.len() + 2 * blue.len());
    }
    Ok(Dump::of_coding(coding, size, bytes).with_frames(frames))
}
