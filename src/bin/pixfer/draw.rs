//! `pixfer draw`.

use std::path::PathBuf;

use anyhow::{Context, Result};
use pixfer::{
    Engine, Format, Origin, Raster, Read, Type,
    compare::Dump,
    image::{DynamicImage, ImageFormat, Rgba32FImage},
    wgpu::TextureFormat,
};

use crate::{
    Verdict,
    device::{self, Device},
    modes::{Direction, Modes, with_gl_code},
    output,
    raw::Raw,
};

#[derive(clap::Args)]
pub struct Options {
    /// The raw bytes
    input: PathBuf,
    /// The picture to write: .png, .jpg, .tiff or .exr. Depth and indices are grey, and
    /// integers show as their codes
    #[arg(short, long, value_name = "PICTURE")]
    output: PathBuf,
    #[command(flatten)]
    raw: Raw,
    #[command(flatten)]
    modes: Modes,
    #[command(flatten)]
    device: Device,
}

pub fn run(options: &Options) -> Result<Verdict> {
    let keeps_floats = output::picture_kind(&options.output)? == ImageFormat::OpenExr;
    let (store, transfer) = options.modes.state(Direction::Unpack, &[])?;
    let dump = options.raw.load(&options.input, &options.modes.memory, store)?;
    let layout = dump.layout()?;
    let (target, read) = target_for(&dump, options.modes.has_palette(), keeps_floats);

    let engine = options.device.open()?;
    let mut raster = engine.create_raster(target, layout.width(), layout.height())?;
    if dump.format() == Format::DepthStencil {
        raster = raster.with_stencil(engine.create_raster(
            TextureFormat::Stencil8,
            layout.width(),
            layout.height(),
        )?);
    }
    let report = engine.draw(&raster, &dump.draw(transfer), dump.bytes()).map_err(with_gl_code)?;
    let mut picture = match target {
        TextureFormat::Rgba32Uint | TextureFormat::Rgba32Sint => {
            as_floats(&engine, &raster, &read)?
        }
        _ => engine.read_image_with(&raster, &read)?,
    };
    if let Some(bits) = picture.as_mut_luma8().filter(|_| dump.ty() == Type::Bitmap) {
        bits.iter_mut().filter(|index| **index == 1).for_each(|index| *index = u8::MAX);
    }
    output::save(&[(&options.output, &output::encode_picture(picture, &options.output)?)])?;
    device::announce(&engine, &report);
    Ok(Verdict::Passed)
}

/// The values of an integer texture, which `read` gives in 32 bits, as a picture of floats.
fn as_floats(engine: &Engine, raster: &Raster, read: &Read) -> Result<DynamicImage> {
    let read = read.clone().origin(Origin::TopLeft);
    let floats = match raster.format() {
        TextureFormat::Rgba32Sint => {
            engine.read_values::<i32>(raster, &read)?.into_iter().map(|it| it as f32).collect()
        }
        _ => engine.read_values::<u32>(raster, &read)?.into_iter().map(|it| it as f32).collect(),
    };
    let picture = Rgba32FImage::from_raw(raster.width(), raster.height(), floats);
    Ok(picture.context("the picture is too large")?.into())
}

/// A texture format that holds the dump, and how to read that as a picture.
fn target_for(dump: &Dump, has_palette: bool, keeps_floats: bool) -> (TextureFormat, Read) {
    let (format, ty) = (dump.format(), dump.ty());
    let is_packed = dump.layout().is_ok_and(|layout| layout.pixel_bits() == ty.element_bits());
    let is_deep = ty.element_bits() > 8 * if is_packed { format.components() as u32 } else { 1 }
        || matches!(ty, Type::UnsignedInt1010102 | Type::UnsignedInt2101010Rev);
    let has_alpha = format.components() == 4
        || matches!(format, Format::Alpha | Format::LuminanceAlpha | Format::ColorIndex)
        || matches!(format, Format::AlphaInteger | Format::LuminanceAlphaInteger);
    let colors = if has_alpha { Format::Rgba } else { Format::Rgb };
    let integers = if has_alpha { Format::RgbaInteger } else { Format::RgbInteger };
    let (target, format, ty) = match format {
        Format::DepthComponent | Format::DepthStencil => {
            (TextureFormat::Depth16Unorm, Format::DepthComponent, Type::UnsignedShort)
        }
        Format::StencilIndex => (TextureFormat::Stencil8, format, Type::UnsignedByte),
        Format::ColorIndex if !has_palette && is_deep => {
            (TextureFormat::R16Uint, format, Type::UnsignedShort)
        }
        Format::ColorIndex if !has_palette => (TextureFormat::R8Uint, format, Type::UnsignedByte),
        _ if format.is_integer() => match (keeps_floats, ty) {
            (true, Type::UnsignedInt) => (TextureFormat::Rgba32Uint, Format::RgbaInteger, ty),
            (true, _) => (TextureFormat::Rgba32Sint, Format::RgbaInteger, Type::Int),
            _ if is_deep => (TextureFormat::Rgba16Uint, integers, Type::UnsignedShort),
            _ => (TextureFormat::Rgba8Uint, integers, Type::UnsignedByte),
        },
        _ if keeps_floats => (TextureFormat::Rgba32Float, colors, Type::Float),
        _ if is_deep => (TextureFormat::Rgba16Unorm, colors, Type::UnsignedShort),
        _ => (TextureFormat::Rgba8Unorm, colors, Type::UnsignedByte),
    };
    (target, Read::new(format, ty))
}
