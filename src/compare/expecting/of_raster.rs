//! Holds a texture, or an image in a buffer, against a reference.

use super::{Findings, survey::Places};
use crate::{
    Engine, Error, Format, Origin, Raster, Result, SignedRule, Store, Texels, Type,
    compare::{dumps::Dump, judging::Options},
    images::Array,
    pixel::{Aspect, Size},
    plan::TexelFormat,
    reference::color::linear_to_srgb,
};

type Source<'a> = (&'a Engine, &'a Raster);

pub(super) fn compare_image(
    expected: &Dump,
    source: Source,
    options: &Options,
) -> Result<Findings> {
    check_is_one_image(source.1)?;
    let actual = read(source, TexelFormat::plain(source.1.format())?, 1)?;
    Findings::of(options.compare(expected, &actual)?, Places::Image)
}

pub(super) fn compare_pixels(
    pixels: &dyn Fn(Size) -> Result<Array<'static>>,
    source @ (_, raster): Source,
    options: &Options,
) -> Result<Findings> {
    check_is_one_image(raster)?;
    let pixels = pixels(raster.size())?;
    let given = pixels.count() / (raster.size().pixels() as usize).max(1);
    if !(1..=4).contains(&given) {
        return Err(Error::value(
            "the number of a pixel's components",
            given as f64,
            "from 1 to 4",
        ));
    }
    let texel = texel_for(&pixels, raster)?;
    // As with a fragment shader, components that the format lacks are dropped.
    let (channels, number) = (given.min(texel.format.components()), pixels.number_bytes());
    let kept = pixels.bytes.chunks(given * number).flat_map(|pixel| &pixel[..channels * number]);
    let mut pixels = Array { bytes: kept.copied().collect(), ..pixels.clone() };
    if pixels.is_float() {
        let stored = |(at, value): (usize, f64)| match texel.is_srgb() && at % channels < 3 {
            true => linear_to_srgb(value.clamp(0.0, 1.0)) as f32,
            false => value as f32,
        };
        let floats = (0..pixels.count()).map(|at| (at, pixels.number(at))).map(stored);
        pixels =
            Array { bytes: floats.flat_map(f32::to_le_bytes).collect(), ty: Type::Float, ..pixels };
    }
    compare(&pixels, channels, read(source, texel, 1)?, texel, options)
}

pub(super) fn compare_values(
    values: &Array,
    source @ (_, raster): Source,
    options: &Options,
) -> Result<Findings> {
    let texel = texel_for(values, raster)?;
    let (layers, channels) = (layers_of(raster), texel.format.components());
    let actual = read(source, texel, layers)?;
    let (width, pixels) = (raster.width() as usize, actual.size.pixels() as usize);
    // An array of the right length can still be transposed.
    let mut rows = values.shape.clone();
    rows.pop_if(|last| *last == channels && (channels > 1 || width > 1));
    let fits_rows =
        rows.len() < 2 || rows.last() == Some(&width) || rows.last() == Some(&(width * channels));
    if values.count() != pixels * channels || !fits_rows {
        let layers = if layers > 1 { format!("{layers}, ") } else { String::new() };
        let (shape, height) = (&values.shape, raster.height());
        let mut findings = Findings::of_match(0);
        findings.misfit = Some(format!(
            "the expected values have the shape {shape:?}, but the image has [{layers}{height}, {width}, {channels}]"
        ));
        return Ok(findings);
    }
    compare(values, channels, actual, texel, options)
}

fn compare(
    values: &Array,
    channels: usize,
    actual: Dump,
    texel: TexelFormat,
    options: &Options,
) -> Result<Findings> {
    let mut expected = dump(values.ty, channels, actual.size, &values.bytes);
    expected.format = match texel.aspect() {
        Aspect::Depth | Aspect::Stencil => texel.format,
        // The values are the texture's own codes, and they get a better diagnosis if they are treated
        // as colours.
        Aspect::Color if values.ty == texel.ty => COLORS[channels - 1],
        _ => expected.format,
    };
    let mut comparison = options.compare(&expected, &actual)?;
    // Floats are meant to be brought to the texture's format.
    comparison
        .remarks
        .retain(|remark| !values.is_float() || !["rounded", "clamped"].contains(&remark.id));
    Findings::of(comparison, Places::Image)
}

const COLORS: [Format; 4] = [Format::Red, Format::Rg, Format::Rgb, Format::Rgba];
const INTEGERS: [Format; 4] =
    [Format::RedInteger, Format::RgInteger, Format::RgbInteger, Format::RgbaInteger];

/// Plain numbers with 1 to 4 channels, in tight rows from the top.
pub(super) fn dump(ty: Type, channels: usize, size: Size, bytes: &[u8]) -> Dump {
    let formats = if matches!(ty, Type::Float | Type::HalfFloat) { COLORS } else { INTEGERS };
    tight(Dump::new(formats[channels - 1], ty, size.width, size.height, bytes))
}

fn tight(dump: Dump) -> Dump {
    dump.store(Store::tight()).origin(Origin::TopLeft).signed(SignedRule::Modern)
}

fn texel_for(values: &Array, raster: &Raster) -> Result<TexelFormat> {
    let is_stencil = raster.has_stencil() && !values.is_float();
    TexelFormat::plain(if is_stencil { wgpu::TextureFormat::Stencil8 } else { raster.format() })
}

/// How many layers it stands for.
fn layers_of(raster: &Raster) -> u32 {
    if raster.is_whole()[1] { raster.layers().len().max(1) as u32 } else { 1 }
}

/// Checking only the first layer would pass a fault in the others.
fn check_is_one_image(raster: &Raster) -> Result<()> {
    raster.check_has_pixels()?;
    match layers_of(raster) {
        1 => Ok(()),
        _ => Err(Error::InvalidState(
            "the texture has several layers; choose one with Raster::from(texture).layer(n)",
        )),
    }
}

/// The stored texels, with any layers one below the other.
fn read((engine, raster): Source, texel: TexelFormat, layers: u32) -> Result<Dump> {
    let texels = Texels::of(texel.aspect());
    let bytes = match layers {
        1 => engine.fetch(raster, &texels)?,
        _ => raster
            .layers()
            .map(|layer| engine.fetch(layer, &texels))
            .collect::<Result<Vec<_>>>()?
            .concat(),
    };
    let height = raster.height().checked_mul(layers).ok_or(Error::SizeOverflow)?;
    Ok(tight(Dump::new(texel.format, texel.ty, raster.width(), height, bytes)))
}
