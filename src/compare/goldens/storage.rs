//! Reads a texture for the kind of file that its golden is, and makes sure that the file hides
//! nothing of it.

use std::path::Path;

use image::ImageFormat;

use super::parts::Part;
use crate::{
    Engine, Error, Format, Origin, Read, Rect, Result, SignedRule, Store, Transfer, Type,
    compare::{
        dumps::{Dump, pixels},
        judging::Options,
    },
    images::Note,
    pixel::Aspect,
    plan::{Range, TexelFormat},
};

/// The texels of a part as they are, or as near as the golden's kind of image gets.
pub(super) fn read_for(
    golden: &Path,
    engine: &Engine,
    part: &Part,
    options: &Options,
) -> Result<Dump> {
    let format =
        if part.name.is_stencil { wgpu::TextureFormat::Stencil8 } else { part.raster.format() };
    let texel = TexelFormat::primary(format)?;
    let read = if Dump::is_image_name(golden) {
        as_image(texel, golden)
    } else {
        Read::new(texel.format, texel.ty)
    };
    let rule = if texel.range() == Range::Signed { SignedRule::Modern } else { SignedRule::Gl12 };
    let read =
        read.transfer(Transfer::new().signed(rule)).origin(Origin::TopLeft).store(Store::tight());
    let mut dump = Dump::read(engine, &part.raster, &read)?;

    let holds_floats = || {
        read.ty != Type::UnsignedShort
            && Dump::load(golden).ok().is_none_or(|file| file.ty == Type::Float)
    };
    if texel.encoding().number.is_float() && Dump::is_image_name(golden) && !holds_floats() {
        if read.format.is_color() {
            refuse_clamping(
                golden,
                &Dump::read(engine, &part.raster, &Read { ty: Type::Float, ..read })?,
                options,
            )?;
        }
        if dump.ty == Type::UnsignedShort {
            let text =
                "its floats were rounded to the 16 bits of a PNG; an .exr file checks every bit";
            dump.notes.push(Note::new("rounded", text));
        }
    }
    Ok(dump)
}

fn as_image(texel: TexelFormat, golden: &Path) -> Read {
    let format = match texel.aspect() {
        Aspect::Color => Format::Rgba,
        Aspect::Integer => Format::RgbaInteger,
        _ => texel.format,
    };
    let (number, kind) = (texel.encoding().number, ImageFormat::from_path(golden).ok());
    let ty = match texel.ty {
        // Wide integers are compared in full, whatever the file holds.
        Type::UnsignedInt => texel.ty,
        Type::Float if kind != Some(ImageFormat::Png) => Type::Float,
        _ if number.is_float() && kind != Some(ImageFormat::Png) => Type::HalfFloat,
        _ if kind == Some(ImageFormat::OpenExr) && !format.is_integer() => Type::Float,
        // A PNG would hide a sign, so saving signed codes as they are fails.
        _ if texel.ty == Type::UnsignedByte || number.is_signed() => texel.ty,
        _ => Type::UnsignedShort,
    };
    Read::new(format, ty)
}

/// A file of integers holds nothing above 1, so that a brightness of 40 would match one of 400.
fn refuse_clamping(golden: &Path, floats: &Dump, options: &Options) -> Result<()> {
    let area = options.area_in(floats.size);
    let all = floats.values(whole(floats))?.zip(pixels(floats.size.area()));
    let mut compared =
        all.filter(|&(_, at)| options.includes(area, at)).flat_map(|(values, _)| values);
    // A sum can overshoot by a rounding, which hides nothing.
    compared.find(|value| !(-0.002..=1.002).contains(value)).map_or(Ok(()), |value| {
        Err(Error::file(
            golden,
            format!("it holds only 0 to 1, but the frame has the value {value}; use an .exr file"),
        ))
    })
}

/// The frame in a type that the golden's kind of image can have. Only 32-bit indices need another,
/// and they are refused unless each of them survives it.
pub(super) fn fitted_to(golden: &Path, frame: &Dump) -> Result<Dump> {
    let kind = ImageFormat::from_path(golden).ok();
    let (ty, largest) = match kind
        .filter(|_| (frame.format, frame.ty) == (Format::ColorIndex, Type::UnsignedInt))
    {
        Some(ImageFormat::Png) => (Type::UnsignedShort, f64::from(u16::MAX)),
        Some(ImageFormat::OpenExr) => (Type::Float, f64::from(1 << f32::MANTISSA_DIGITS)),
        _ => return Ok(frame.clone()),
    };
    let mut bytes = Vec::new();
    for [id, ..] in frame.values(whole(frame))? {
        match ty {
            _ if id > largest => {
                let text = format!(
                    "it holds whole numbers only up to {largest}, but the frame has {id}; use a .raw file"
                );
                return Err(Error::file(golden, text));
            }
            Type::Float => bytes.extend((id as f32).to_le_bytes()),
            _ => bytes.extend((id as u16).to_le_bytes()),
        }
    }
    let fitted = Dump::new(frame.format, ty, frame.size.width, frame.size.height, bytes);
    Ok(fitted.origin(Origin::TopLeft).store(Store::tight()))
}

fn whole(dump: &Dump) -> Rect {
    Rect::new(0, 0, dump.size.width, dump.size.height)
}
