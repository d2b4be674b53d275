//! Loads TIFF files. The `tiff` crate drops extra samples and does not support palettes. So it is
//! told that every image is grey with extra samples, and this module gives the samples their real
//! meaning.

use std::io::Cursor;

use image::ImageFormat;
use tiff::{
    TiffError, TiffFormatError,
    tags::{PhotometricInterpretation as Photometric, Tag},
};

use super::{
    DENSEST_DEFLATE, Flaw, Image, Indexed, MAX_FILE_SIZE, MAX_METADATA, Note, Result,
    check_density, checked_size, common, damaged, refusal, unpack_bits, unsupported,
};
use crate::pixel::{Error, Size, Type, check_memory, zeroed};

const ACCEPTED: &str = "grey, palette, RGB and CMYK TIFF with integers of 1, 2, 4, 8, 16 or 32 bits or \
    floats, uncompressed or under LZW, Deflate, PackBits, JPEG or Fax 4";

type Decoder<'a> = tiff::decoder::Decoder<Cursor<&'a [u8]>>;

/// How the samples of the first image are stored.
#[derive(Clone, Copy)]
struct Header {
    size: Size,
    count: usize,
    bits: usize,
    is_signed: bool,
    is_float: bool,
    is_planar: bool,
}

pub fn decode(bytes: &[u8]) -> Result<Image> {
    let mut decoder = open(bytes)?;
    let (width, height) = decoder.dimensions().map_err(explained)?;
    let mut tag = |tag, default| {
        let values = decoder.find_tag_unsigned_vec::<u16>(tag).ok().flatten();
        values.and_then(|values| values.first().copied()).unwrap_or(default)
    };
    let header = Header {
        size: checked_size(width, height)?,
        count: tag(Tag::SamplesPerPixel, 1).into(),
        bits: tag(Tag::BitsPerSample, 1).into(),
        is_signed: tag(Tag::SampleFormat, 1) == 2,
        is_float: tag(Tag::SampleFormat, 1) == 3,
        is_planar: tag(Tag::PlanarConfiguration, 1) == 2,
    };
    // Fax 4 takes only a bit for a row that is like the one before.
    let is_fax = tag(Tag::Compression, 1) == 4;
    check_density(
        header.size,
        bytes.len() as u64,
        if is_fax { 8 * 16384 } else { 4 * DENSEST_DEFLATE },
    )?;
    let orientation = tag(Tag::Orientation, 1).try_into().unwrap_or(1);
    let (is_jpeg, is_reversed) = (tag(Tag::Compression, 1) == 7, tag(Tag::FillOrder, 1) == 2);
    let mut image = match Photometric::from_u16(tag(Tag::PhotometricInterpretation, 1)) {
        _ if is_reversed => {
            return Err(unsupported("a TIFF with its bits in reverse order", ACCEPTED));
        }
        _ if tag(Tag::SampleFormat, 1) > 4 => {
            return Err(unsupported("a TIFF of complex numbers", ACCEPTED));
        }
        Some(Photometric::CMYK) => {
            let mut image = common::any(ImageFormat::Tiff, bytes)?;
            image.notes.push(Note::dropping("color-model", "its CMYK was turned into RGB", bytes));
            image
        }
        Some(Photometric::WhiteIsZero | Photometric::BlackIsZero | Photometric::RGB) if is_jpeg => {
            common::any(ImageFormat::Tiff, bytes)?
        }
        Some(
            meaning @ (Photometric::WhiteIsZero
            | Photometric::BlackIsZero
            | Photometric::RGB
            | Photometric::RGBPalette),
        ) => {
            let mut list = |tag| decoder.find_tag_unsigned_vec::<u16>(tag).map_err(explained);
            let (extras, palette) =
                (list(Tag::ExtraSamples)?, list(Tag::ColorMap)?.unwrap_or_default());
            let directory = decoder.ifd_pointer().map_or(0, |pointer| pointer.0 as usize);
            let grey = as_grey(bytes, directory).ok_or_else(|| damaged("its directory is cut"))?;
            interpret(&header, meaning, samples(&header, &grey)?, extras, &palette)?
                .oriented(orientation)
        }
        other => {
            let name = other.map_or("an unknown colour space".into(), |space| format!("{space:?}"));
            return Err(unsupported(format!("a TIFF in {name}"), ACCEPTED));
        }
    };
    image.notes.extend(decoder.more_images().then(|| Note::more_frames(bytes)));
    Ok(image)
}

fn open(bytes: &[u8]) -> Result<Decoder<'_>> {
    let mut limits = tiff::decoder::Limits::default();
    limits.decoding_buffer_size = MAX_FILE_SIZE.try_into().unwrap_or(usize::MAX);
    (limits.intermediate_buffer_size, limits.ifd_value_size) =
        (bytes.len().max(MAX_METADATA), MAX_METADATA);
    Ok(Decoder::new(Cursor::new(bytes)).map_err(explained)?.with_limits(limits))
}

/// Returns a copy of the file in which the directory at this byte says BlackIsZero.
fn as_grey(bytes: &[u8], directory: usize) -> Option<Vec<u8>> {
    let (is_big_endian, is_big_tiff) = (bytes[0] == b'M', bytes[2] + bytes[3] == 43);
    let short = |value: u16| if is_big_endian { value.to_be_bytes() } else { value.to_le_bytes() };
    // After their count, entries are a tag, a type, a count and a value.
    let (first, word) = if is_big_tiff { (8, 8) } else { (2, 4) };
    let mut copy = bytes.to_vec();
    let mut entries = copy.get_mut(directory + first..)?.chunks_exact_mut(4 + 2 * word);
    let entry =
        entries.find(|entry| entry[..2] == short(Tag::PhotometricInterpretation.to_u16()))?;
    entry[2..4].copy_from_slice(&short(tiff::tags::Type::SHORT.to_u16()));
    entry[4 + word..][..2].copy_from_slice(&short(Photometric::BlackIsZero.to_u16()));
    Some(copy)
}

/// Every sample of every pixel, in at least a byte each.
fn samples(header: &Header, grey: &[u8]) -> Result<Vec<u8>> {
    let Header { size, count, bits, is_planar, .. } = *header;
    match (bits, header.is_float, header.is_signed) {
        (16 | 32 | 64, true, _) | (8 | 16 | 32, false, _) | (1 | 2 | 4, false, false) => {}
        _ => return Err(unsupported(format!("a TIFF with such samples of {bits} bits"), ACCEPTED)),
    }
    let mut decoder = open(grey)?;
    let length = decoder.image_buffer_layout().map_err(explained)?.complete_len as u64;
    Error::check_limit("the bytes of its samples", length, MAX_FILE_SIZE)?;
    let mut stored = zeroed(length)?;
    // Later steps copy the samples at a byte or more each.
    check_memory(size.pixels() * (2 * count * bits.div_ceil(8)) as u64)?;
    decoder.read_image_bytes(&mut stored).map_err(explained)?;
    if bits < 8 {
        stored =
            unpack_bits(&stored, size.width as usize * if is_planar { 1 } else { count }, bits);
    }
    if !is_planar {
        return Ok(stored);
    }
    let (pixels, bytes) = (size.pixels() as usize, bits.div_ceil(8));
    let sample = |n: usize| &stored[(n % count * pixels + n / count) * bytes..][..bytes];
    Ok((0..pixels * count).flat_map(sample).copied().collect())
}

/// `extras` says which of the last samples are alpha. Without it, a lone extra one is.
fn interpret(
    header: &Header,
    meaning: Photometric,
    mut samples: Vec<u8>,
    extras: Option<Vec<u16>>,
    palette: &[u16],
) -> Result<Image> {
    let (Header { size, count, bits, .. }, mut notes) = (*header, Vec::new());
    let (colors, bytes) = (if meaning == Photometric::RGB { 3 } else { 1 }, bits.div_ceil(8));
    let extras = extras.unwrap_or_else(|| if count == colors + 1 { vec![2] } else { Vec::new() });
    let first_extra = count.checked_sub(extras.len()).filter(|&first| first >= colors);
    let first_extra =
        first_extra.ok_or_else(|| damaged("it has too few samples for its colours"))?;
    let alpha = extras
        .iter()
        .position(|kind| matches!(kind, 1 | 2))
        .filter(|_| meaning != Photometric::RGBPalette);
    if alpha.is_some_and(|n| extras[n] == 1) {
        notes.push(Note::new(
            "premultiplied",
            "its colours are premultiplied by alpha, and stay so",
        ));
    }
    let kept: Vec<usize> = (0..colors).chain(alpha.map(|n| first_extra + n)).collect();
    if kept.len() < count {
        let part = |is_kept: bool| -> Vec<u8> {
            let wanted = samples
                .chunks(bytes)
                .enumerate()
                .filter(|(n, _)| kept.contains(&(n % count)) == is_kept);
            wanted.flat_map(|(_, sample)| sample).copied().collect()
        };
        let text =
            format!("its extra samples were not loaded ({} for each pixel)", count - kept.len());
        notes.push(Note::dropping("channels", text, part(false)));
        samples = part(true);
    }

    let mut image = match meaning {
        Photometric::RGBPalette => with_palette(header, samples, palette)?,
        _ => {
            let ty = to_gl_type(header, &mut samples, &mut notes);
            Image::with_channels(kept.len(), ty, size, samples)
        }
    };
    if meaning == Photometric::WhiteIsZero {
        let bytes = image.ty.element_bits() as usize / 8;
        for grey in image.bytes.chunks_mut(bytes).step_by(kept.len()) {
            match header.is_float {
                true => grey.copy_from_slice(
                    &(1.0 - bytemuck::pod_read_unaligned::<f32>(grey)).to_le_bytes(),
                ),
                false => grey.iter_mut().for_each(|byte| *byte = !*byte),
            }
        }
    }
    image.notes = notes;
    image.hints.holds_halves = header.is_float && bits == 16 && meaning != Photometric::WhiteIsZero;
    Ok(image)
}

/// Widens narrow samples to bytes, and makes any float a single.
fn to_gl_type(header: &Header, samples: &mut Vec<u8>, notes: &mut Vec<Note>) -> Type {
    match (header.bits, header.is_float) {
        (16, true) => {
            let halves = samples.as_chunks().0.iter().map(|&half| half::f16::from_le_bytes(half));
            *samples = halves.flat_map(|half| half.to_f32().to_le_bytes()).collect();
        }
        (64, true) => {
            let doubles = samples.as_chunks().0.iter().map(|&double| f64::from_le_bytes(double));
            if doubles.clone().any(|double| f64::from(double as f32) != double && !double.is_nan())
            {
                notes.push(Note::dropping(
                    "precision",
                    "its doubles were rounded to 32 bits",
                    &samples,
                ));
            }
            *samples = doubles.flat_map(|double| (double as f32).to_le_bytes()).collect();
        }
        (bits @ ..8, _) => samples.iter_mut().for_each(|code| *code *= u8::MAX / ((1 << bits) - 1)),
        _ => {}
    }
    let unsigned = [Type::UnsignedByte, Type::UnsignedShort, Type::UnsignedInt];
    let integers = if header.is_signed { [Type::Byte, Type::Short, Type::Int] } else { unsigned };
    if header.is_float { Type::Float } else { integers[header.bits / 16] }
}

/// `map` has every red, then every green, then every blue.
fn with_palette(header: &Header, indices: Vec<u8>, map: &[u16]) -> Result<Image> {
    let count = map.len() / 3;
    if header.bits > 16 || count < 1 << header.bits {
        return Err(damaged("its palette is too short"));
    }
    check_memory(16 * header.size.pixels())?;
    let palette: Vec<_> =
        (0..count).map(|n| [map[n], map[count + n], map[2 * count + n], u16::MAX]).collect();
    let index =
        |bytes: &[u8]| bytes.iter().rev().fold(0, |index, &byte| index << 8 | usize::from(byte));
    let colors = indices.chunks(header.bits.div_ceil(8)).flat_map(|bytes| palette[index(bytes)]);
    let image = Image::with_channels(
        4,
        Type::UnsignedShort,
        header.size,
        colors.flat_map(u16::to_le_bytes).collect(),
    );
    Ok(Image { indexed: (header.bits <= 8).then_some(Indexed { indices, palette }), ..image })
}

fn explained(error: TiffError) -> Flaw {
    match error {
        TiffError::UnsupportedError(cause) => {
            unsupported(format!("a variety of TIFF ({cause})"), ACCEPTED)
        }
        // Old writers put tiles under the tags of strips, and there are predictors beyond the
        // usual.
        TiffError::FormatError(
            cause @ (TiffFormatError::StripTileTagConflict | TiffFormatError::UnknownPredictor(_)),
        ) => unsupported(format!("a variety of TIFF ({cause})"), ACCEPTED),
        TiffError::LimitsExceeded => {
            refusal(format!("a tag or a strip of it is above the limit of {MAX_METADATA} bytes"))
        }
        _ => damaged(error),
    }
}
