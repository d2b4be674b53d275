//! From an image file to the texture that a read of it needs.

use std::path::Path;

use anyhow::{Result, bail};
use pixfer::{Engine, Format, Raster, Rect, Type, compare::Dump, wgpu::TextureFormat};

use crate::{memory, output, raw::remark_on};

/// An image as texels.
pub struct Source {
    format: TextureFormat,
    pub width: u32,
    pub height: u32,
    texels: Vec<u8>,
    /// The palette, if the source's texels are indices.
    pub palette: Vec<[u16; 4]>,
}

impl Source {
    /// A grey image is whichever single component `format` asks for: luminance, depth, stencil or
    /// an index. A palette image stays indices if `format` or `wants_indices` has a use for them.
    pub fn load(path: &Path, format: Format, wants_indices: bool) -> Result<Self> {
        Self::new(path, &Dump::load(path)?, format, wants_indices)
    }

    pub fn new(path: &Path, dump: &Dump, format: Format, wants_indices: bool) -> Result<Self> {
        remark_on(path, dump);
        if dump.frames() > 1 {
            output::note(format!(
                "note: {}: only the first of {} frames is used",
                path.display(),
                dump.frames()
            ));
        }
        let wants_indices = wants_indices && format.is_color() || format == Format::ColorIndex;
        let (width, height) = (dump.layout()?.width(), dump.layout()?.height());
        // A texel has up to four components, and some are made in two steps.
        let component_bytes = u64::from(dump.ty().element_bits().div_ceil(8));
        memory::check(u64::from(width) * u64::from(height) * 5 * component_bytes)?;
        let source = |format, texels| Self { format, width, height, texels, palette: Vec::new() };
        let is_wide = matches!(dump.ty(), Type::UnsignedInt | Type::Int);
        if let Some((indices, palette)) = dump.palette().filter(|_| wants_indices) {
            return Ok(Self {
                palette: palette.to_vec(),
                ..source(TextureFormat::R8Uint, indices.to_vec())
            });
        } else if format.is_integer() && (is_wide || matches!(dump.ty(), Type::Byte | Type::Short))
        {
            let count = dump.format().components();
            let values = dump
                .values(Rect::new(0, 0, width, height))?
                .flat_map(|pixel| pixel.into_iter().take(count));
            let words: Vec<u8> =
                values.flat_map(|value| (value as i64 as u32).to_le_bytes()).collect();
            let is_signed = dump.ty() != Type::UnsignedInt;
            let texture =
                if is_signed { TextureFormat::Rgba32Sint } else { TextureFormat::Rgba32Uint };
            return Ok(source(texture, rgba(&words, dump.format(), format, 1_u32.to_le_bytes())));
        } else if wants_indices
            && is_wide
            && matches!(dump.format(), Format::Luminance | Format::LuminanceInteger)
        {
            let indices = dump.values(Rect::new(0, 0, width, height))?;
            let words = indices.flat_map(|index| (index[0] as i64 as u32).to_le_bytes());
            return Ok(source(TextureFormat::R32Uint, words.collect()));
        } else if is_wide {
            output::note(format!(
                "note: {}: its 32-bit integers were rounded to floats",
                path.display()
            ));
        }

        let image = dump.frame(0)?.as_image()?;
        let (bytes, is_grey) = (image.bytes(), image.format() == Format::Luminance);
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
        Ok(source(format, texels))
    }

    /// The size of its texels.
    pub fn bytes(&self) -> u64 {
        self.texels.len() as u64
    }

    /// Whether it is colours in floats, which image files use for linear light.
    pub fn is_float(&self) -> bool {
        self.format == TextureFormat::Rgba32Float
    }

    /// Whether it is colours with more than 8 bits.
    pub fn is_deep(&self) -> bool {
        self.is_float() || self.format == TextureFormat::Rgba16Unorm
    }

    /// Whether it is colours, of which some are not opaque.
    pub fn has_transparency(&self) -> bool {
        let opaque: &[u8] = match self.format {
            TextureFormat::Rgba8Unorm => &[u8::MAX],
            TextureFormat::Rgba16Unorm => &[u8::MAX; 2],
            TextureFormat::Rgba32Float => &1_f32.to_le_bytes(),
            _ => return false,
        };
        self.texels.chunks(4 * opaque.len()).any(|texel| !texel.ends_with(opaque))
    }

    pub fn upload(self, engine: &Engine) -> pixfer::Result<Raster> {
        match engine.device() {
            Some(_) => engine.upload(self.format, self.width, self.height, &self.texels),
            None => Raster::host(self.format, self.width, self.height, self.texels),
        }
    }

    /// The same texels in host memory, where no driver can have changed them.
    pub fn on_host(&self) -> pixfer::Result<Raster> {
        Raster::host(self.format, self.width, self.height, &self.texels[..])
    }
}

fn remark_on_depths(path: &Path, texels: &[u8]) {
    let depths = texels.as_chunks().0.iter().map(|&depth| f32::from_le_bytes(depth));
    let outside = depths.clone().filter(|depth| !(0.0..=1.0).contains(depth)).count();
    if outside > 0 {
        let (path, all) = (path.display(), depths.len());
        output::note(format!(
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
        [red, green] if matches!(stored, Format::Rg | Format::RgInteger) => {
            [red, green, [0; N], one]
        }
        [grey, alpha] => spread(grey, alpha),
        _ => [pixel[0], pixel[1], pixel[2], pixel.get(3).copied().unwrap_or(one)],
    };
    let texels: Vec<_> = bytes.as_chunks().0.chunks(stored.components()).map(texel).collect();
    texels.into_flattened().into_flattened()
}
