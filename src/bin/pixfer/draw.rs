//! `pixfer draw`.

use std::path::PathBuf;

use anyhow::Result;
use pixfer::{Format, Read, Type, compare::Dump, image::ImageFormat, wgpu::TextureFormat};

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
    /// The picture to write: .png, .jpg, .tiff or .exr. Depth and indices are grey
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
    let mut picture = engine.read_image_with(&raster, &read)?;
    if let Some(bits) = picture.as_mut_luma8().filter(|_| dump.ty() == Type::Bitmap) {
        bits.iter_mut().filter(|index| **index == 1).for_each(|index| *index = u8::MAX);
    }
    output::save(&[(&options.output, &output::encode_picture(picture, &options.output)?)])?;
    device::announce(&engine, report.route);
    Ok(Verdict::Passed)
}

/// A texture format that holds the dump, and how to read that as a picture.
fn target_for(dump: &Dump, has_palette: bool, keeps_floats: bool) -> (TextureFormat, Read) {
    let (format, ty) = (dump.format(), dump.ty());
    let is_packed = dump.layout().is_ok_and(|layout| layout.pixel_bits() == ty.element_bits());
    let is_deep = ty.element_bits() > 8 * if is_packed { format.components() as u32 } else { 1 }
        || matches!(ty, Type::UnsignedInt1010102 | Type::UnsignedInt2101010Rev);
    let has_alpha = format.components() == 4
        || matches!(format, Format::Alpha | Format::LuminanceAlpha | Format::ColorIndex);
    let colors = if has_alpha { Format::Rgba } else { Format::Rgb };
    let (target, format, ty) = match format {
        Format::DepthComponent | Format::DepthStencil => {
            (TextureFormat::Depth16Unorm, Format::DepthComponent, Type::UnsignedShort)
        }
        Format::StencilIndex => (TextureFormat::Stencil8, format, Type::UnsignedByte),
        Format::ColorIndex if !has_palette && is_deep => {
            (TextureFormat::R16Uint, format, Type::UnsignedShort)
        }
        Format::ColorIndex if !has_palette => (TextureFormat::R8Uint, format, Type::UnsignedByte),
        _ if keeps_floats => (TextureFormat::Rgba32Float, colors, Type::Float),
        _ if is_deep => (TextureFormat::Rgba16Unorm, colors, Type::UnsignedShort),
        _ => (TextureFormat::Rgba8Unorm, colors, Type::UnsignedByte),
    };
    (target, Read::new(format, ty))
}
