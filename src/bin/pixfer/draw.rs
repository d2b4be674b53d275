//! `pixfer draw` turns a raw dump or a video frame into a picture. It draws the bytes into a
//! texture, as an application would, and reads that back as an image.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use pixfer::{
    Engine, Format, Origin, Read, Rect, Store, Transfer, Type, compare::Dump, image::ImageFormat,
    wgpu::TextureFormat,
};

use crate::{
    Verdict,
    device::{self, Device},
    modes::{Direction, Modes, with_gl_code},
    output,
    picture::Picture,
    raw::{Raw, remark_on},
};

#[derive(clap::Args)]
pub struct Options {
    /// The raw bytes, or a .y4m video; - is standard input
    input: PathBuf,
    /// The picture to write: .png, .jpg, .tiff or .exr. Depth and indices are grey, and
    /// integers show as their codes
    #[arg(short, long, value_name = "PICTURE")]
    output: PathBuf,
    /// Stretch the values so that the least is black and the greatest white, and print that range
    #[arg(long)]
    normalize: bool,
    /// Which frame to draw, counted from 0
    #[arg(long, value_name = "N", default_value = "0")]
    frame: u32,
    #[command(flatten)]
    raw: Raw,
    #[command(flatten)]
    picture: Picture,
    #[command(flatten)]
    modes: Modes,
    #[command(flatten)]
    device: Device,
}

pub fn run(options: &Options) -> Result<Verdict> {
    let keeps_floats = output::picture_kind(&options.output)? == ImageFormat::OpenExr;
    let (store, transfer) = options.modes.state(Direction::Unpack, &[])?;
    let file = options.raw.load(&options.input, &options.modes.memory, store)?;
    remark_on(&options.input, &file);
    if file.frames() > 1 {
        output::note(format!(
            "note: drawing frame {} of {}, counted from 0",
            options.frame,
            file.frames()
        ));
    }
    let (mut dump, has_palette) = (file.frame(options.frame)?, options.modes.has_palette());
    let engine = options.device.open()?;
    let is_distance = options.picture.clip_planes().is_some();
    if let Some(planes) = options.picture.clip_planes() {
        dump = as_distances(&engine, &dump, transfer.clone().distance(planes))?;
        if !keeps_floats
            && !options.normalize
            && !dump.bytes().as_chunks().0.iter().all(is_within_unit)
        {
            output::note(
                "note: distances above 1 are white; --normalize or an .exr shows them all, and --set DEPTH_SCALE scales them",
            );
        }
    }
    let is_float = matches!(
        dump.ty(),
        Type::Float | Type::HalfFloat | Type::UnsignedInt10f11f11fRev | Type::UnsignedInt5999Rev
    );
    let transfer = options.picture.add_to(transfer, is_float);
    // Absent channels must not count as black, and a depth buffer would clamp.
    let is_lone = dump.format().components() == 1 || dump.format() == Format::DepthStencil;
    let is_grey = is_lone && dump.yuv().is_none() && !has_palette;
    if options.normalize && is_grey {
        dump = as_grey(&dump)?;
    }
    let (target, mut read) = target_for(&dump, has_palette, keeps_floats || options.normalize);
    if is_distance {
        read = Read::new(
            Format::Red,
            if keeps_floats || options.normalize { Type::Float } else { Type::UnsignedShort },
        );
    }

    let (width, height) = dump.layout().map(|layout| (layout.width(), layout.height()))?;
    let size = options.picture.size().map_or([width, height], |size| [size.width, size.height]);
    let create = |format| engine.create_raster(format, size[0], size[1]);
    let mut raster = create(target)?;
    if dump.format() == Format::DepthStencil {
        raster = raster.with_stencil(create(TextureFormat::Stencil8)?);
    }
    let report = match dump.yuv() {
        Some(yuv) => {
            let yuv = yuv.rect(Rect::new(0, 0, width, height)).transfer(transfer);
            engine.draw_yuv(&raster, &yuv, dump.bytes())?
        }
        None => engine.draw(&raster, &dump.draw(transfer), dump.bytes()).map_err(with_gl_code)?,
    };
    if target.has_depth_aspect()
        && !dump.as_floats()?.bytes().as_chunks().0.iter().all(is_within_unit)
    {
        output::note("note: depths outside 0 to 1 were clamped; --normalize shows them all");
    }

    let picture = if options.normalize || keeps_floats {
        let read =
            if is_grey && options.normalize { Read::new(Format::Red, Type::Float) } else { read };
        let floats = Dump::read(&engine, &raster, &read)?;
        let floats = if is_distance { as_grey(&floats)? } else { floats.as_floats()? };
        if options.normalize { normalized(&floats, is_grey, options)? } else { floats }
    } else if is_distance {
        let codes = engine.read(&raster, &read.store(Store::tight()))?;
        Dump::new(Format::Luminance, Type::UnsignedShort, size[0], size[1], codes)
            .store(Store::tight())
    } else {
        let mut picture = engine.read_image_with(&raster, &read)?;
        if let Some(bits) = picture.as_mut_luma8().filter(|_| dump.ty() == Type::Bitmap) {
            bits.iter_mut().filter(|index| **index == 1).for_each(|index| *index = u8::MAX);
        }
        picture.into()
    };
    remark_if_invisible(&picture, &options.output)?;
    let file = match keeps_floats {
        true => picture.to_exr()?,
        false => output::encode_picture(picture.picture()?, &options.output)?,
    };
    output::save(&[(&options.output, &file)])?;
    device::announce(&engine, &report);
    Ok(Verdict::Passed)
}

/// The fourth byte of an XRGB framebuffer is not alpha, and is usually 0.
fn remark_if_invisible(picture: &Dump, output: &Path) -> Result<()> {
    let (layout, alpha) =
        (picture.layout()?, picture.channels()?.iter().position(|channel| channel.name == "alpha"));
    let mut pixels = picture.values(Rect::new(0, 0, layout.width(), layout.height()))?;
    let keeps_alpha = output::picture_kind(output)? != ImageFormat::Jpeg;
    if alpha.is_some_and(|alpha| keeps_alpha && pixels.all(|pixel| pixel[alpha] == 0.0)) {
        output::note(
            "note: alpha is 0 everywhere, so the picture is invisible; if the dump has no alpha, --set ALPHA_BIAS=1 makes it opaque",
        );
    }
    Ok(())
}

/// The distance for each depth under `transfer`, as floats of luminance, since a depth buffer holds
/// nothing above 1.
fn as_distances(engine: &Engine, dump: &Dump, transfer: Transfer) -> Result<Dump> {
    let (format, grey) = (dump.format(), as_grey(dump)?);
    let is_depth =
        matches!(format, Format::DepthComponent | Format::DepthStencil | Format::Luminance);
    ensure!(
        is_depth && dump.yuv().is_none(),
        "--distance needs depth or a grey image, not {format}"
    );
    let (width, height) = grey.layout().map(|layout| (layout.width(), layout.height()))?;
    let depth = engine.upload(TextureFormat::Depth32Float, width, height, grey.bytes())?;
    let read = Read::new(Format::DepthComponent, Type::Float).transfer(transfer);
    Ok(Dump::new(Format::Luminance, Type::Float, width, height, engine.read(&depth, &read)?))
}

/// The first channel alone, as floats of luminance.
fn as_grey(dump: &Dump) -> Result<Dump> {
    let (layout, floats) = (dump.layout()?, dump.as_floats()?);
    let lane = [Format::Green, Format::GreenInteger, Format::Blue, Format::BlueInteger]
        .iter()
        .position(|&format| format == dump.format());
    let samples = floats
        .bytes()
        .chunks(4)
        .skip(lane.map_or(0, |n| 1 + n / 2))
        .step_by(floats.format().components());
    let grey = Dump::new(
        Format::Luminance,
        Type::Float,
        layout.width(),
        layout.height(),
        samples.flatten().copied().collect::<Vec<_>>(),
    );
    Ok(grey.origin(Origin::TopLeft))
}

fn is_within_unit(float: &[u8; 4]) -> bool {
    (0.0..=1.0).contains(&f32::from_le_bytes(*float))
}

/// An image of floats with its finite values, other than alpha, stretched to [0, 1].
fn normalized(floats: &Dump, is_grey: bool, options: &Options) -> Result<Dump> {
    let (layout, mut format) = (floats.layout()?, floats.format());
    let mut values: Vec<f32> = bytemuck::pod_collect_to_vec(floats.bytes());
    if is_grey {
        (values, format) =
            (values.into_iter().step_by(format.components()).collect(), Format::Luminance);
    }
    let (count, shown) = (format.components(), format.components().min(3));
    let finite =
        values.chunks(count).flat_map(|pixel| &pixel[..shown]).filter(|value| value.is_finite());
    let (least, most) = finite
        .fold((f32::MAX, f32::MIN), |(least, most), &value| (least.min(value), most.max(value)));
    ensure!(least <= most, "--normalize needs a value that is finite");
    let span = if least < most { f64::from(most) - f64::from(least) } else { 1.0 };
    for value in values.chunks_mut(count).flat_map(|pixel| &mut pixel[..shown]) {
        *value = ((f64::from(*value) - f64::from(least)) / span) as f32;
    }

    let range = format!("range: {least} to {most}");
    if options.output == Path::new("-") {
        output::note(range)
    } else {
        output::line(range)?
    }
    let dump = Dump::new(
        format,
        Type::Float,
        layout.width(),
        layout.height(),
        bytemuck::cast_slice(&values),
    );
    Ok(dump.store(Store::tight()).origin(Origin::TopLeft))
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
        Format::DepthComponent | Format::DepthStencil if keeps_floats => {
            (TextureFormat::Depth32Float, Format::DepthComponent, Type::Float)
        }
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
