//! PNG, by its decoder directly: the `image` crate unpacks metadata, and hides palettes and frames.

use std::io::Cursor;

use png::{ColorType, DecodingError, Transformations};

use super::{
    DENSEST_DEFLATE, Flaw, Image, Indexed, MAX_METADATA, Note, Result, check_density, checked_size,
    damaged, refusal, unpack_bits,
};
use crate::pixel::{Size, Type, check_memory, zeroed};

type Reader<'a> = png::Reader<Cursor<&'a [u8]>>;

pub fn decode(bytes: &[u8]) -> Result<Image> {
    let (mut reader, size) = open(bytes, Transformations::EXPAND)?;
    let (mut samples, (color, depth)) = (frame(&mut reader)?, reader.output_color_type());
    let ty = if depth == png::BitDepth::Sixteen { Type::UnsignedShort } else { Type::UnsignedByte };
    if ty == Type::UnsignedShort {
        samples.as_chunks_mut::<2>().0.iter_mut().for_each(|sample| sample.reverse());
    }
    let (mut image, info) =
        (Image::with_channels(color.samples(), ty, size, samples), reader.info());
    if info.color_type == ColorType::Indexed {
        image.indexed = Some(indexed(bytes)?);
    }
    // The first image is a frame of the animation only if it has a frame's control chunk.
    let frames = info.animation_control.map_or(0, |animation| animation.num_frames);
    let has_more = frames > u32::from(info.frame_control.is_some());
    image.notes.extend(has_more.then(|| Note::more_frames(bytes)));
    let orientation =
        info.exif_metadata.as_deref().and_then(image::metadata::Orientation::from_exif_chunk);
    Ok(image.oriented(orientation.map_or(1, |found| found.to_exif())))
}

fn open(bytes: &[u8], transformations: Transformations) -> Result<(Reader<'_>, Size)> {
    let mut decoder = png::Decoder::new(Cursor::new(bytes));
    decoder.set_ignore_iccp_chunk(true);
    decoder.set_ignore_text_chunk(true);
    decoder.set_transformations(transformations);
    let (width, height) = decoder.read_header_info().map_err(explained)?.size();
    let size = checked_size(width, height)?;
    check_density(size, bytes.len() as u64, DENSEST_DEFLATE)?;
    // The limit covers a row of pixels too.
    decoder.set_limits(png::Limits { bytes: MAX_METADATA + 8 * width as usize });
    Ok((decoder.read_info().map_err(explained)?, size))
}

fn frame(reader: &mut Reader) -> Result<Vec<u8>> {
    let length = reader.output_buffer_size().map_or(u64::MAX, |bytes| bytes as u64);
    let mut samples = zeroed(length)?;
    // The decoder keeps a few rows, and turning the image takes a copy.
    check_memory(if reader.info().height < 4 { 4 * length } else { length })?;
    reader.next_frame(&mut samples).map_err(explained)?;
    Ok(samples)
}

fn indexed(bytes: &[u8]) -> Result<Indexed> {
    let (mut reader, size) = open(bytes, Transformations::IDENTITY)?;
    let (rows, info) = (frame(&mut reader)?, reader.info());
    let alphas =
        info.trns.iter().flat_map(|table| table.iter().copied()).chain(std::iter::repeat(255));
    let colors = info.palette.as_deref().unwrap_or_default().as_chunks().0.iter().zip(alphas);
    let palette =
        colors.map(|(&[r, g, b], a)| [r, g, b, a].map(|code| 257 * u16::from(code))).collect();
    Ok(Indexed {
        indices: unpack_bits(&rows, size.width as usize, info.bit_depth as usize),
        palette,
    })
}

fn explained(error: DecodingError) -> Flaw {
    match error {
        DecodingError::LimitsExceeded => {
            refusal(format!("its metadata is above the limit of {MAX_METADATA} bytes"))
        }
        _ => damaged(error),
    }
}
