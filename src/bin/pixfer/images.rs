//! Image files with nothing lost. The `image` crate reads most; what it refuses or flattens (grey
//! floats, grey with alpha in TIFF, palettes) goes to its decoders directly.

use std::{
    fs::File,
    io::{BufReader, Cursor, Read},
    path::Path,
};

use anyhow::{Context, Result, bail, ensure};
use pixfer::{
    Format, Origin, Store, Type,
    compare::{Dump, MAX_IMAGE_PIXELS, load_image},
    image::{ImageFormat, guess_format},
};
use tiff::{decoder::DecodingResult, tags::Tag};

/// An image as indices.
pub struct Indexed {
    pub width: u32,
    pub height: u32,
    pub indices: Vec<u8>,
    pub palette: Vec<[u16; 4]>,
}

/// Tight rows, top row first, of LUMINANCE, LUMINANCE_ALPHA, RGB or RGBA.
pub fn load(path: &Path) -> Result<Dump> {
    load_image(path).map(Dump::from).or_else(|refusal| {
        let decoders: &[fn(&Path) -> Result<Dump>] = match kind_of(path) {
            Some(ImageFormat::Tiff) => {
                &[grey_tiff, |path| palette_tiff(path).map(|it| it.colors())]
            }
            Some(ImageFormat::OpenExr) => &[grey_exr],
            _ => &[],
        };
        for decode in decoders {
            match decode(path) {
                Ok(dump) => return Ok(dump),
                Err(error) if is_damage(&error) => {
                    bail!("{}: the image is damaged or cut short ({error})", path.display());
                }
                Err(_) => {}
            }
        }
        Err(refusal.into())
    })
}

/// As opposed to an image of a kind that the decoder is not for.
fn is_damage(error: &anyhow::Error) -> bool {
    use {exr::error::Error as Exr, tiff::TiffError as Tiff};
    matches!(error.downcast_ref(), Some(Tiff::IoError(_) | Tiff::FormatError(_)))
        || matches!(error.downcast_ref(), Some(Exr::Io(_) | Exr::Invalid(_)))
}

/// The indices of a palette image that [`load`] accepts; `None` for any other.
pub fn load_indexed(path: &Path) -> Option<Indexed> {
    match kind_of(path)? {
        ImageFormat::Png => palette_png(path).ok(),
        ImageFormat::Tiff => palette_tiff(path).ok(),
        _ => None,
    }
}

fn kind_of(path: &Path) -> Option<ImageFormat> {
    let mut magic = [0; 16];
    // A pipe cannot be read a second time.
    path.is_file().then(|| File::open(path).ok()?.read_exact(&mut magic).ok())??;
    guess_format(&magic).ok()
}

fn dump(format: Format, ty: Type, (width, height): (u32, u32), bytes: Vec<u8>) -> Dump {
    Dump::new(format, ty, width, height, bytes).store(Store::tight()).origin(Origin::TopLeft)
}

fn check_size((width, height): (u32, u32)) -> Result<(u32, u32)> {
    ensure!((1..=MAX_IMAGE_PIXELS).contains(&(u64::from(width) * u64::from(height))));
    Ok((width, height))
}

impl Indexed {
    /// From rows of `bits` for each index, each row starting on a byte.
    fn unpack(
        (width, height): (u32, u32),
        bits: usize,
        rows: &[u8],
        palette: Vec<[u16; 4]>,
    ) -> Result<Self> {
        ensure!(matches!(bits, 1 | 2 | 4 | 8) && !palette.is_empty());
        let index = |row: &[u8], x: usize| row[x * bits / 8] << (x * bits % 8) >> (8 - bits);
        let rows = rows.chunks_exact((width as usize * bits).div_ceil(8)).take(height as usize);
        let indices =
            rows.flat_map(|row| (0..width as usize).map(move |x| index(row, x))).collect();
        Ok(Self { width, height, indices, palette })
    }

    fn colors(&self) -> Dump {
        let color = |&index: &u8| self.palette.get(usize::from(index)).copied().unwrap_or_default();
        let bytes = self.indices.iter().flat_map(color).flat_map(u16::to_le_bytes).collect();
        dump(Format::Rgba, Type::UnsignedShort, (self.width, self.height), bytes)
    }
}

fn palette_png(path: &Path) -> Result<Indexed> {
    let limits = png::Limits { bytes: usize::MAX };
    let mut reader =
        png::Decoder::new_with_limits(BufReader::new(File::open(path)?), limits).read_info()?;
    ensure!(reader.info().color_type == png::ColorType::Indexed);
    let size = check_size(reader.info().size())?;
    let mut rows = vec![0; reader.output_buffer_size().context("too large")?];
    let bits = reader.next_frame(&mut rows)?.bit_depth as usize;

    let info = reader.info();
    let alphas =
        info.trns.iter().flat_map(|alphas| alphas.iter().copied()).chain(std::iter::repeat(255));
    let colors = info.palette.as_deref().unwrap_or_default().as_chunks().0.iter().zip(alphas);
    let palette = colors.map(|(&[r, g, b], a)| [r, g, b, a].map(|code| 257 * u16::from(code)));
    Indexed::unpack(size, bits, &rows, palette.collect())
}

fn tiff_decoder(bytes: &[u8]) -> Result<tiff::decoder::Decoder<Cursor<&[u8]>>> {
    let mut limits = tiff::decoder::Limits::default();
    (limits.decoding_buffer_size, limits.intermediate_buffer_size) =
        (8 * MAX_IMAGE_PIXELS as usize, bytes.len());
    let mut decoder = tiff::decoder::Decoder::new(Cursor::new(bytes))?.with_limits(limits);
    check_size(decoder.dimensions()?)?;
    Ok(decoder)
}

fn read_tiff(path: &Path) -> Result<Vec<u8>> {
    Ok(pixfer::files::read(path, 9 * MAX_IMAGE_PIXELS)?)
}

/// The decoder knows no palettes, so it is told that the indices are greys.
fn palette_tiff(path: &Path) -> Result<Indexed> {
    const BLACK_IS_ZERO: u16 = 1;
    const PALETTE: u16 = 3;
    let mut bytes = read_tiff(path)?;
    let directory = tiff_decoder(&bytes)?.ifd_pointer().context("no directory")?.0 as usize;
    // A directory entry: the tag, the type SHORT, a count of 1 in 32 bits, and the value.
    let tag = Tag::PhotometricInterpretation.to_u16();
    let entry = |value: u16| match bytes[0] {
        b'M' => [tag, 3, 0, 1, value].map(u16::to_be_bytes).concat(),
        _ => [tag, 3, 1, 0, value].map(u16::to_le_bytes).concat(),
    };
    let (old, new) = (entry(PALETTE), entry(BLACK_IS_ZERO));
    let at = directory
        + bytes[directory..].windows(old.len()).position(|it| it == old).context("no palette")?;
    bytes[at..at + new.len()].copy_from_slice(&new);

    let mut decoder = tiff_decoder(&bytes)?;
    let map = decoder.get_tag_u16_vec(Tag::ColorMap)?;
    let count = map.len() / 3;
    let palette =
        (0..count).map(|n| [map[n], map[count + n], map[2 * count + n], u16::MAX]).collect();
    let (tiff::ColorType::Gray(bits), DecodingResult::U8(rows)) =
        (decoder.colortype()?, decoder.read_image()?)
    else {
        bail!("the indices are not bytes");
    };
    Indexed::unpack(decoder.dimensions()?, bits.into(), &rows, palette)
}

fn grey_tiff(path: &Path) -> Result<Dump> {
    let bytes = read_tiff(path)?;
    let mut decoder = tiff_decoder(&bytes)?;
    let format = match decoder.colortype()? {
        tiff::ColorType::Gray(_) => Format::Luminance,
        tiff::ColorType::GrayA(_) | tiff::ColorType::Multiband { num_samples: 2, .. } => {
            Format::LuminanceAlpha
        }
        _ => bail!("not grey"),
    };
    let (ty, bytes) = match decoder.read_image()? {
        DecodingResult::U8(samples) => (Type::UnsignedByte, samples),
        DecodingResult::U16(samples) => {
            (Type::UnsignedShort, bytemuck::cast_slice(&samples).to_vec())
        }
        DecodingResult::F16(samples) => {
            (Type::Float, samples.iter().flat_map(|half| half.to_f32().to_le_bytes()).collect())
        }
        DecodingResult::F32(samples) => (Type::Float, bytemuck::cast_slice(&samples).to_vec()),
        _ => bail!("no texture holds these samples"),
    };
    let dump = dump(format, ty, decoder.dimensions()?, bytes);
    ensure!(dump.layout()?.size() == dump.bytes().len() as u64);
    Ok(dump)
}

/// One channel of any name, such as Y or Z, with or without A.
fn grey_exr(path: &Path) -> Result<Dump> {
    for header in exr::meta::MetaData::read_from_file(path, false)?.headers {
        check_size((
            header.layer_size.width().try_into()?,
            header.layer_size.height().try_into()?,
        ))?;
        ensure!(header.channels.list.len() <= 2);
    }
    let layer = exr::image::read::read_first_flat_layer_from_file(path)?.layer_data;
    // Channels are sorted by name.
    let (format, channels) = match &layer.channel_data.list[..] {
        [grey] => (Format::Luminance, vec![grey]),
        [alpha, grey] if alpha.name.eq("A") => (Format::LuminanceAlpha, vec![grey, alpha]),
        _ => bail!("not grey"),
    };
    ensure!(channels.iter().all(|channel| channel.sample_data.len() == layer.size.area()));
    let pixel =
        |n| channels.iter().map(move |channel| channel.sample_data.value_by_flat_index(n).to_f32());
    let bytes = (0..layer.size.area()).flat_map(pixel).flat_map(f32::to_le_bytes).collect();
    Ok(dump(format, Type::Float, (layer.size.width() as u32, layer.size.height() as u32), bytes))
}
