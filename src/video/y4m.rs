//! Y4M files: a line of tags, and then each frame's raw planes.
//!
//! ```text
//! YUV4MPEG2 W1920 H1080 F60:1 C420mpeg2 XCOLORRANGE=LIMITED XPIXFER=bt709,left
//! FRAME
//! (Y, Cb, Cr)
//! ```
//!
//! The file always has separate planes, with codes at the bottom of their samples. XCOLORRANGE is
//! ffmpeg's tag. The format has none for the matrix, nor for the siting of most layouts, so XPIXFER
//! holds both; it is terse because ffmpeg 5 refuses a header of more than 96 bytes. The same facts
//! are also read from the tags XCOLORMATRIX and XCHROMASITING. A file that names no matrix is
//! taken as BT.601, because that is what ffmpeg writes and assumes.

use std::io::{self, Read, Write};

use super::FrameRate;
use crate::{
    Yuv,
    pixel::{Coding, Error, Result, Size, YuvFormat, YuvMatrix, YuvRange, YuvSiting},
    plan::Regions,
};

/// The value of the C tag.
fn layout_tag(format: YuvFormat, siting: YuvSiting) -> String {
    let subsampling = format.chroma_step().map(|step| {
        let across = 4 / step.width;
        format!("4{across}{}", if step.height == 2 { 0 } else { across })
    });
    match (subsampling.as_deref(), format.sample().depth, siting) {
        (None, 8, _) => "mono".into(),
        (None, depth, _) => format!("mono{depth}"),
        (Some("420"), 8, YuvSiting::Left) => "420mpeg2".into(),
        (Some("420"), 8, YuvSiting::Center) => "420jpeg".into(),
        (Some(subsampling), 8, _) => subsampling.into(),
        (Some(subsampling), depth, _) => format!("{subsampling}p{depth}"),
    }
}

/// The format whose tight frames are byte for byte those of a file for `format`.
fn as_stored(format: YuvFormat) -> YuvFormat {
    let kind = |format: YuvFormat| (format.chroma_step(), format.sample().depth);
    let is_stored_so = |other: &YuvFormat| !other.is_interleaved() && other.sample().shift == 0;
    let mut candidates = YuvFormat::ALL.iter().copied().filter(is_stored_so);
    candidates.find(|&other| kind(other) == kind(format)).unwrap_or(format)
}

/// A frame's codes in the planes of another format with the same samples.
fn rearranged(frame: &[u8], from: (YuvFormat, &Regions), to: (YuvFormat, &Regions)) -> Vec<u8> {
    let (mut result, samples) = (vec![0; to.1.end() as usize], [from.0.sample(), to.0.sample()]);
    for ((_, source), (_, target)) in from.1.components().into_iter().zip(to.1.components()) {
        let [source_step, target_step] = [source, target].map(|it| it.pixel_bits as usize / 8);
        for y in 0..source.size.height {
            let sources = frame[source.row(y).start..].chunks(source_step);
            let targets = result[target.row(y).start..].chunks_mut(target_step);
            for (from, to) in sources.zip(targets).take(source.size.width as usize) {
                samples[1].store(samples[0].load(from), to);
            }
        }
    }
    result
}

/// Writes frames that have been read as [`Yuv`] to a Y4M file or pipe.
///
/// ```
/// use pixfer::{Yuv, YuvFormat, video::Y4mWriter};
///
/// let mut video = Y4mWriter::new(Vec::new(), &Yuv::new(YuvFormat::Gray), [2, 1], 60)?;
/// video.write(b"ab")?;
/// assert!(video.into_inner().ends_with(b"\nFRAME\nab"));
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Debug)]
pub struct Y4mWriter<W> {
    writer: W,
    format: YuvFormat,
    given: Regions,
    stored: Regions,
}

impl<W: Write> Y4mWriter<W> {
    /// Writes the header for frames of this kind, width and height.
    ///
    /// # Errors
    /// If the writer fails; or, as `InvalidInput`, if the size or the rate is 0 or too large.
    pub fn new(
        mut writer: W,
        yuv: &Yuv,
        size: [u32; 2],
        rate: impl Into<FrameRate>,
    ) -> io::Result<Self> {
        let Coding { format, matrix, range, siting } = yuv.coding;
        let (size @ Size { width, height }, range) =
            (Size::new(size[0], size[1]), range.to_string());
        if size.is_empty() {
            return Err(invalid(Error::value("a side of the video", 0, "at least 1")));
        }
        let [frames, seconds] = rate.into().check().map_err(invalid)?.ratio();
        let given = yuv.planes(size).map_err(invalid)?;
        let stored = Regions::of_frame(as_stored(format), size, &[]).map_err(invalid)?;
        writeln!(
            writer,
            "YUV4MPEG2 W{width} H{height} F{frames}:{seconds} C{} XCOLORRANGE={} XPIXFER={matrix},{siting}",
            layout_tag(format, siting),
            range.to_uppercase(),
        )?;
        Ok(Self { writer, format, given, stored })
    }

    /// Appends a frame that is laid out as [`Yuv::layout`] says.
    ///
    /// # Errors
    /// If the writer fails; or, as `InvalidInput`, if the frame is too short.
    pub fn write(&mut self, frame: &[u8]) -> io::Result<()> {
        let (needed, available) = (self.given.span().end, frame.len() as u64);
        if available < needed {
            return Err(invalid(Error::MemoryTooShort { needed, available }));
        }
        self.writer.write_all(b"FRAME\n")?;
        if self.given == self.stored {
            return self.writer.write_all(&frame[..needed as usize]);
        }
        let stored = (as_stored(self.format), &self.stored);
        self.writer.write_all(&rearranged(frame, (self.format, &self.given), stored))
    }

    /// The writer, which has not been flushed.
    pub fn into_inner(self) -> W {
        self.writer
    }
}

fn invalid(error: Error) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidInput, error)
}

/// All of a file.
pub(crate) struct Y4m {
    pub coding: Coding,
    pub size: Size,
    pub frames: u32,
    pub rate: Option<FrameRate>,
    /// Whether the file has colour and names no matrix, so that one had to be assumed.
    pub guesses_matrix: bool,
    /// Tight frames, one after another.
    pub bytes: Vec<u8>,
}

/// The format that a file with this C tag is loaded as, and the siting that the tag implies.
fn format_of(tag: &str) -> Option<(YuvFormat, YuvSiting)> {
    let tag = match tag {
        "420" => "420jpeg",
        "420paldv" => "420mpeg2",
        // Programs rely on getting this one as P010.
        "420p10" => return Some((YuvFormat::P010, YuvSiting::Left)),
        other => other,
    };
    let sitings = |&format| YuvSiting::ALL.iter().map(move |&siting| (as_stored(format), siting));
    YuvFormat::ALL
        .iter()
        .flat_map(sitings)
        .find(|&(format, siting)| layout_tag(format, siting) == tag)
}

/// `most_pixels` bounds a frame, before anything is allocated for it.
pub(crate) fn decode(file: &[u8], most_pixels: u64) -> Result<Y4m> {
    let damaged = |error| Error::Malformed(format!("the video is damaged or cut short ({error})"));
    let line = file.split(|&byte| byte == b'\n').next().unwrap_or_default();
    let header = String::from_utf8_lossy(line);
    let tag =
        |name: &str| header.split(' ').skip(1).filter_map(|word| word.strip_prefix(name)).last();
    let [width, height] =
        ["W", "H"].map(|name| tag(name).map_or(0, |it| it.parse().unwrap_or(u32::MAX)));
    let size = Size::new(width, height);
    Error::check_limit("the number of pixels", size.pixels(), most_pixels)?;

    let (format, siting) = format_of(tag("C").unwrap_or("420")).ok_or(Error::Unsupported(
        "it is a Y4M video of another kind than 4:2:0, 4:2:2, 4:4:4 or grey, in 8 or 10 bits",
    ))?;
    let ours = tag("XPIXFER=").and_then(|it| it.split_once(','));
    let matrix: Option<YuvMatrix> =
        ours.map(|it| it.0).or(tag("XCOLORMATRIX=")).and_then(|it| it.parse().ok());
    let named_siting = ours.map(|it| it.1).or(tag("XCHROMASITING="));
    let coding = Coding {
        format,
        matrix: matrix.unwrap_or(YuvMatrix::Bt601),
        range: if tag("XCOLORRANGE=") == Some("FULL") { YuvRange::Full } else { YuvRange::Limited },
        siting: named_siting.and_then(|it| it.parse().ok()).unwrap_or(siting),
    };

    // The decoder knows no grey of 10 bits, whose frames are as long as those of 12.
    let known = header.replace(" Cmono10", " Cmono12");
    let limits = y4m::Limits { bytes: usize::MAX };
    let mut decoder =
        y4m::Decoder::new_with_limits(known.as_bytes().chain(&file[line.len()..]), limits)
            .map_err(damaged)?;
    let [stored, wanted] = [as_stored(format), format].map(|it| Regions::of_frame(it, size, &[]));
    let (stored, wanted) = (stored?, wanted?);
    let (mut bytes, mut frames, mut used) = (Vec::new(), 0, line.len() + 1);
    while frames == 0 || used < file.len() {
        let frame = decoder.read_frame().map_err(damaged)?;
        let planes = [frame.get_y_plane(), frame.get_u_plane(), frame.get_v_plane()].concat();
        used +=
            "FRAME\n".len() + frame.get_raw_params().map_or(0, |it| it.len() + 1) + planes.len();
        frames += 1;
        bytes.extend(match stored == wanted {
            true => planes,
            false => rearranged(&planes, (as_stored(format), &stored), (format, &wanted)),
        });
    }
    let rate = tag("F").and_then(|it| it.parse().ok());
    let guesses_matrix = matrix.is_none() && format.chroma_step().is_some();
    Ok(Y4m { coding, size, frames, rate, guesses_matrix, bytes })
}
