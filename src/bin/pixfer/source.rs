//! From an image file to the texture that a read of it needs.

use std::path::Path;

use anyhow::{Result, bail};
use pixfer::{Engine, Format, Raster, Type, wgpu::TextureFormat};

use crate::images::{self, Indexed};

/// An image as texels.
pub struct Source {
    format: TextureFormat,
    pub width: u32,
    pub height: u32,
    texels: Vec<u8>,
    /// The colours that the texels are indices of, if they are.
    pub palette: Vec<[u16; 4]>,
}

impl Source {
    /// A grey image is whichever single component `format` asks for: luminance, depth, stencil or
    /// an index. A palette image stays indices if `format` or `wants_indices` has a use for them.
    pub fn load(path: &Path, format: Format, wants_indices: bool) -> Result<Self> {
        let wants_indices = wants_indices && format.is_color() || format == Format::ColorIndex;
        if let Some(Indexed { width, height, indices, palette }) =
            wants_indices.then(|| images::load_indexed(path)).flatten()
        {
            return Ok(Self {
                format: TextureFormat::R8Uint,
                width,
                height,
                texels: indices,
                palette,
            });
        }
        let image = images::load(path)?;
        let (layout, bytes, is_grey) =
            (image.layout()?, image.bytes(), image.format() == Format::Luminance);
        let (format, texels) = match (format, image.ty()) {
            (Format::StencilIndex, Type::UnsignedByte) if is_grey => {
                (TextureFormat::Stencil8, bytes.to_vec())
            }
            (_, Type::UnsignedByte) if is_grey && wants_indices => {
                (TextureFormat::R8Uint, bytes.to_vec())
            }
            (_, Type::UnsignedShort) if is_grey && wants_indices => {
                (TextureFormat::R16Uint, bytes.to_vec())
            }
            (Format::DepthComponent, ty) if is_grey => match ty {
                Type::UnsignedByte => (
                    TextureFormat::Depth16Unorm,
                    bytes.iter().flat_map(|&code| [code; 2]).collect(),
                ),
                Type::UnsignedShort => (TextureFormat::Depth16Unorm, bytes.to_vec()),
                _ => (TextureFormat::Depth32Float, bytes.to_vec()),
            },
            (_, ty) if format.is_integer() => match ty {
                Type::UnsignedByte => {
                    (TextureFormat::Rgba8Uint, rgba(bytes, image.format(), format, [1]))
                }
                Type::UnsignedShort => {
                    (TextureFormat::Rgba16Uint, rgba(bytes, image.format(), format, [1, 0]))
                }
                _ => bail!("{}: {format} needs an image of integers, not floats", path.display()),
            },
            (_, Type::UnsignedByte) => {
                (TextureFormat::Rgba8Unorm, rgba(bytes, image.format(), format, [u8::MAX]))
            }
            (_, Type::UnsignedShort) => {
                (TextureFormat::Rgba16Unorm, rgba(bytes, image.format(), format, [u8::MAX; 2]))
            }
            _ => (
                TextureFormat::Rgba32Float,
                rgba(bytes, image.format(), format, 1_f32.to_le_bytes()),
            ),
        };
        if format == TextureFormat::Depth32Float {
            remark_on_depths(path, &texels);
        }
        Ok(Self {
            format,
            width: layout.width(),
            height: layout.height(),
            texels,
            palette: Vec::new(),
        })
    }

    pub fn upload(self, engine: &Engine) -> pixfer::Result<Raster> {
        match engine.device() {
            Some(_) => engine.upload(self.format, self.width, self.height, &self.texels),
            None => Raster::host(self.format, self.width, self.height, self.texels),
        }
    }

    /// The same texels in host memory, where no driver has had a hand in them.
    pub fn on_host(&self) -> pixfer::Result<Raster> {
        Raster::host(self.format, self.width, self.height, &self.texels[..])
    }
}

fn remark_on_depths(path: &Path, texels: &[u8]) {
    let depths = texels.as_chunks().0.iter().map(|&depth| f32::from_le_bytes(depth));
    let outside = depths.clone().filter(|depth| !(0.0..=1.0).contains(depth)).count();
    if outside > 0 {
        let (path, all) = (path.display(), depths.len());
        crate::output::note(format!(
            "note: {path}: a depth buffer holds 0 to 1, so {outside} of {all} values were clamped"
        ));
    }
}

/// Fills pixels out to four components of `N` bytes, with `one` for an absent alpha.
fn rgba<const N: usize>(bytes: &[u8], stored: Format, wanted: Format, one: [u8; N]) -> Vec<u8> {
    // GL's luminance is R + G + B, which would triple a grey that is in all three.
    let is_summed = matches!(
        wanted,
        Format::Luminance
            | Format::LuminanceAlpha
            | Format::LuminanceInteger
            | Format::LuminanceAlphaInteger
    );
    let spread = |grey, alpha| {
        if is_summed { [grey, [0; N], [0; N], alpha] } else { [grey, grey, grey, alpha] }
    };
    let texel = |pixel: &[[u8; N]]| match *pixel {
        [grey] => spread(grey, one),
        [grey, alpha] => spread(grey, alpha),
        _ => [pixel[0], pixel[1], pixel[2], pixel.get(3).copied().unwrap_or(one)],
    };
    let texels: Vec<_> = bytes.as_chunks().0.chunks(stored.components()).map(texel).collect();
    texels.into_flattened().into_flattened()
}
