//! Animated PNG. Each frame stores the rectangle that has changed.
//!
//! The `png` crate writes an animation only if it knows the number of frames beforehand. So each
//! rectangle is encoded as a PNG of its own, whose data is then put into the animation's chunks.

use std::{io, path::Path};

use image::ColorType;

use super::{
    FrameRate,
    changes::{changed_area, rows_of},
    growing::GrowingFile,
};
use crate::{
    images::writing::png,
    pixel::{Area, Size},
};

/// The chunk that ends a PNG file.
const END: &[u8] = b"\0\0\0\0IEND\xae\x42\x60\x82";
const SIGNATURE_BYTES: usize = 8;
/// The signature and the header chunk. The chunk with the number of frames follows them.
const HEADER_BYTES: usize = 33;

#[derive(Debug)]
pub(super) struct ApngWriter {
    file: GrowingFile,
    color: ColorType,
    size: Size,
    rate: FrameRate,
    previous: Vec<u8>,
    frames: u32,
    /// The chunks of the animation are numbered in one sequence.
    chunks: u32,
}

impl ApngWriter {
    pub fn create(path: &Path, color: ColorType, size: Size, rate: FrameRate) -> io::Result<Self> {
        let file = GrowingFile::create(path, END)?;
        Ok(Self { file, color, size, rate, previous: Vec::new(), frames: 0, chunks: 0 })
    }

    pub fn write(&mut self, frame: &[u8]) -> io::Result<()> {
        let area = match self.frames {
            0 => self.size.area(),
            // A frame cannot be empty.
            _ => changed_area([&self.previous, frame], self.size).unwrap_or(Area::new(0..1, 0..1)),
        };
        let rows: Vec<_> = rows_of(area, self.size, self.color.bytes_per_pixel().into())
            .map(|row| &frame[row])
            .collect();
        let (picture, mut bytes) =
            (png(&rows.concat(), area.size, self.color).map_err(io::Error::other)?, Vec::new());
        if self.frames == 0 {
            bytes.extend(&picture[..HEADER_BYTES]);
            bytes.extend(frame_count(1));
        }
        let place =
            [self.next_chunk(), area.size.width, area.size.height, area.corner.x, area.corner.y];
        // The last two bytes say that the frame stays, and replaces the pixels under it.
        let timing = [self.delay().map(u16::to_be_bytes).as_flattened(), &[0, 0]].concat();
        bytes.extend(chunk(b"fcTL", &[place.map(u32::to_be_bytes).as_flattened(), &timing]));
        for data in image_data(&picture) {
            bytes.extend(match self.frames {
                0 => chunk(b"IDAT", &[data]),
                _ => chunk(b"fdAT", &[&self.next_chunk().to_be_bytes(), data]),
            });
        }
        self.file.append(&mut bytes)?;
        self.frames += 1;
        frame.clone_into(&mut self.previous);
        self.file.overwrite(HEADER_BYTES as u64, &frame_count(self.frames))
    }

    fn next_chunk(&mut self) -> u32 {
        self.chunks += 1;
        self.chunks - 1
    }

    /// How long the next frame lasts, in seconds, as a fraction.
    fn delay(&self) -> [u16; 2] {
        let [frames, seconds] = self.rate.ratio();
        if let (Ok(seconds), Ok(frames)) = (seconds.try_into(), frames.try_into()) {
            return [seconds, frames];
        }
        // Each frame's end is rounded, and not its length, so that the errors do not add up.
        let ticks = (u64::from(u16::MAX - 1) * u64::from(frames) / u64::from(seconds))
            .clamp(1, 10_000) as u16;
        let [start, end] = [0, 1]
            .map(|later| self.rate.ticks_before(u64::from(self.frames) + later, ticks.into()));
        [(end - start).try_into().unwrap_or(u16::MAX), ticks]
    }
}

/// The chunk that says how many frames there are, and that they loop for ever.
fn frame_count(frames: u32) -> Vec<u8> {
    chunk(b"acTL", &[&frames.to_be_bytes(), &[0; 4]])
}

fn chunk(kind: &[u8; 4], parts: &[&[u8]]) -> Vec<u8> {
    let data = parts.concat();
    let mut chunk = [&(data.len() as u32).to_be_bytes(), kind, &data[..]].concat();
    chunk.extend(crc32fast::hash(&chunk[4..]).to_be_bytes());
    chunk
}

/// The contents of a PNG file's IDAT chunks.
fn image_data(file: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut rest = &file[SIGNATURE_BYTES..];
    let chunks = std::iter::from_fn(move || {
        let (length, after) = rest.split_first_chunk()?;
        let (kind, after) = after.split_first_chunk::<4>()?;
        let (data, after) = after.split_at_checked(u32::from_be_bytes(*length) as usize)?;
        rest = after.get(4..)?;
        Some((kind, data))
    });
    chunks.filter(|(kind, _)| *kind == b"IDAT").map(|(_, data)| data)
}
