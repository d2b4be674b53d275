//! Checks and conversions of the arguments and results that many calls have.

use crate::{
    Error, Extent, InternalFormat, Rect, Result, gl,
    pixel::{Channel, Enum},
    plan::TexelFormat,
};

pub fn extent_of(sizes: &[i32]) -> Result<Extent> {
    let named = ["width", "height", "depth", "number of volumes"].into_iter().zip(sizes);
    let sizes: Result<Vec<u32>> = named.map(|(name, &size)| unsigned(name, size)).collect();
    Ok(Extent::from_sizes(&sizes?))
}

pub fn rect_of(x: i32, y: i32, width: i32, height: i32) -> Result<Rect> {
    Ok(Rect::new(x, y, unsigned("width", width)?, unsigned("height", height)?))
}

/// The internal format of a table, filter or statistic.
pub fn imaging_format(internal: Enum) -> Result<InternalFormat> {
    let format = InternalFormat::try_from(internal).ok().filter(|format| format.suits_imaging());
    format.ok_or(internal.refused("internal format"))
}

/// The four values of a scale, bias or colour parameter.
pub fn four(values: &[f32]) -> Result<[f32; 4]> {
    values.try_into().map_err(|_| Error::value("number of values", values.len() as f64, "4"))
}

/// A count or size, which GL passes signed.
pub fn unsigned(argument: &'static str, value: i32) -> Result<u32> {
    value.try_into().map_err(|_| Error::value(argument, value, "0 or more"))
}

/// How many bits of a channel such a texture has.
pub fn bits_of(format: wgpu::TextureFormat, channel: Channel) -> u32 {
    let texel = TexelFormat::of(format, channel.aspect()).or(TexelFormat::primary(format));
    let width = |texel: TexelFormat| {
        let field = texel.encoding().fields().find(|field| field.channel == channel)?;
        Some(if texel.wgpu == wgpu::TextureFormat::Depth24Plus { 24 } else { field.width })
    };
    texel.ok().and_then(width).unwrap_or(0)
}

/// The values of `name` as an integer getter returns them.
pub fn as_integers(name: Enum, values: &[f64]) -> Vec<i32> {
    let is_color =
        matches!(name, gl::CURRENT_COLOR | gl::CURRENT_RASTER_COLOR | gl::CONVOLUTION_BORDER_COLOR);
    let integer = |value: f64| if is_color { value * f64::from(i32::MAX) } else { value.round() };
    values.iter().map(|&value| integer(value) as i32).collect()
}

/// Checks the target of a call that accepts only one.
pub fn check_target(target: Enum, only: Enum) -> Result<()> {
    if target == only { Ok(()) } else { Err(target.refused("target")) }
}
