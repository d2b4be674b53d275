//! Finds the frames of a Y4M file, so that they can be read one at a time.

use super::layout::{as_stored, format_of, rearranged};
use crate::{
    files::Input,
    pixel::{Coding, Error, Result, Size, YuvMatrix, YuvRange},
    plan::Regions,
    video::FrameRate,
};

pub(crate) const SIGNATURE: &[u8] = b"YUV4MPEG2";

/// The longest line of tags, for the file or for a frame.
const LONGEST_LINE: u64 = 1024;

/// What a file holds, apart from its samples.
#[derive(Debug)]
pub(crate) struct Y4m {
    pub coding: Coding,
    pub size: Size,
    pub rate: Option<FrameRate>,
    /// Whether the file has colour and names no matrix, so that one had to be assumed.
    pub guesses_matrix: bool,
    /// Where the samples of each whole frame start. There is at least one.
    pub starts: Vec<u64>,
    /// Whether a frame that is cut short follows those.
    pub is_cut_short: bool,
    /// The planes of a frame in the file, and in memory.
    planes: [Regions; 2],
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::Malformed(format!("the video is damaged or cut short ({cause})"))
}

impl Y4m {
    /// `most_pixels` bounds a frame, before anything is allocated for it.
    pub fn index(input: &mut Input, most_pixels: u64) -> Result<Self> {
        let line = line_at(input, 0)?.ok_or_else(|| damaged("its header has no end"))?;
        let mut file = Self::of_header(&String::from_utf8_lossy(&line), most_pixels)?;
        let mut at = line.len() as u64 + 1;
        while at < input.length && !file.is_cut_short {
            let marker = line_at(input, at)?;
            if marker
                .as_ref()
                .map_or(input.length - at > LONGEST_LINE, |line| !line.starts_with(b"FRAME"))
            {
                return Err(damaged(format!("frame {} has no marker", file.starts.len())));
            }
            let start = marker.map_or(input.length, |line| at + line.len() as u64 + 1);
            at = start + file.planes[0].end();
            file.is_cut_short = at > input.length;
            file.starts.extend((!file.is_cut_short).then_some(start));
        }
        if file.starts.is_empty() { Err(damaged("it has no whole frame")) } else { Ok(file) }
    }

    /// The error for a file that must not be cut short.
    pub fn cut_short(&self) -> Error {
        damaged(format!("it ends inside frame {}", self.starts.len()))
    }

    /// Reads one frame, as tight planes.
    pub fn frame(&self, input: &mut Input, number: u32) -> std::io::Result<Vec<u8>> {
        let ([stored, wanted], format) = (&self.planes, self.coding.format);
        let planes = input.bytes_at(self.starts[number as usize], stored.end())?;
        Ok(if stored == wanted {
            planes
        } else {
            rearranged(&planes, (as_stored(format), stored), (format, wanted))
        })
    }

    fn of_header(header: &str, most_pixels: u64) -> Result<Self> {
        let tag = |name: &str| {
            header.split(' ').skip(1).filter_map(|word| word.strip_prefix(name)).last()
        };
        let [width, height] =
            ["W", "H"].map(|name| tag(name).map_or(0, |text| text.parse().unwrap_or(u32::MAX)));
        let size = Size::new(width, height);
        Error::check_limit("the number of pixels", size.pixels(), most_pixels)?;

        let (format, siting) = format_of(tag("C").unwrap_or("420")).ok_or(Error::Unsupported(
            "it is a Y4M video of another kind than 4:2:0, 4:2:2, 4:4:4 or grey, in 8 or 10 bits",
        ))?;
        let ours = tag("XPIXFER=").and_then(|text| text.split_once(','));
        let matrix: Option<YuvMatrix> =
            ours.map(|text| text.0).or(tag("XCOLORMATRIX=")).and_then(|text| text.parse().ok());
        let named_siting = ours.map(|text| text.1).or(tag("XCHROMASITING="));
        let coding = Coding {
            format,
            matrix: matrix.unwrap_or(YuvMatrix::Bt601),
            range: if tag("XCOLORRANGE=") == Some("FULL") {
                YuvRange::Full
            } else {
                YuvRange::Limited
            },
            siting: named_siting.and_then(|text| text.parse().ok()).unwrap_or(siting),
        };

        // The decoder checks the other tags. It knows no grey of 10 bits, but does know that of 12.
        let known = header.replace(" Cmono10", " Cmono12") + "\n";
        y4m::Decoder::new_with_limits(known.as_bytes(), y4m::Limits { bytes: usize::MAX })
            .map_err(damaged)?;
        let [stored, wanted] =
            [as_stored(format), format].map(|format| Regions::of_frame(format, size, &[]));
        Ok(Self {
            coding,
            size,
            rate: tag("F").and_then(|rate| rate.parse().ok()),
            guesses_matrix: matrix.is_none() && format.chroma_step().is_some(),
            starts: Vec::new(),
            is_cut_short: false,
            planes: [stored?, wanted?],
        })
    }
}

/// The line that starts at `offset`, without its end; `None` if it has no end nearby.
fn line_at(input: &mut Input, offset: u64) -> Result<Option<Vec<u8>>> {
    let mut bytes = input.bytes_at(offset, LONGEST_LINE).map_err(damaged)?;
    let end = bytes.iter().position(|&byte| byte == b'\n');
    Ok(end.map(|end| bytes.drain(..end).collect()))
}
