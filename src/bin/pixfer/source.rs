//! From an image file to the texture that a read of it needs, with no precision lost.

use std::{fs::File, io::BufReader, path::Path};

use anyhow::{Context, Result};
use pixfer::{
    Engine, Format, Raster,
    compare::load_image,
    image::{ColorType, DynamicImage},
    wgpu::TextureFormat,
};

/// An image as texels.
pub struct Source {
    format: TextureFormat,
    pub width: u32,
    pub height: u32,
    texels: Vec<u8>,
    /// The colours that the texels are indices of, if they are.
    pub palette: Vec<[u8; 4]>,
}

impl Source {
    /// A grey image is whichever single component `format` asks for: luminance, depth, stencil or
    /// an index. A palette image stays indices if `format` or `wants_indices` has a use for them.
    pub fn load(path: &Path, format: Format, wants_indices: bool) -> Result<Self> {
        let image = load_image(path)?;
        let (width, height) = (image.width(), image.height());
        let source = |format, texels| Self { format, width, height, texels, palette: Vec::new() };
        let wants_indices = wants_indices && format.is_color() || format == Format::ColorIndex;
        if wants_indices
            && let Some((indices, palette)) =
                png_indices(path).with_context(|| path.display().to_string())?
        {
            return Ok(Self { palette, ..source(TextureFormat::R8Uint, indices) });
        }
        let single = match (image.color(), format) {
            (ColorType::L8, Format::StencilIndex) => Some(TextureFormat::Stencil8),
            (ColorType::L8, _) if wants_indices => Some(TextureFormat::R8Uint),
            (ColorType::L16, _) if wants_indices => Some(TextureFormat::R16Uint),
            (ColorType::L8 | ColorType::L16, Format::DepthComponent) => {
                return Ok(source(
                    TextureFormat::Depth16Unorm,
                    DynamicImage::from(image.into_luma16()).into_bytes(),
                ));
            }
            _ => None,
        };
        if let Some(format) = single {
            return Ok(source(format, image.into_bytes()));
        }

        let is_grey = !image.color().has_color();
        let component =
            usize::from(image.color().bytes_per_pixel() / image.color().channel_count());
        let (texture_format, rgba): (_, DynamicImage) = match component {
            1 => (TextureFormat::Rgba8Unorm, image.into_rgba8().into()),
            2 => (TextureFormat::Rgba16Unorm, image.into_rgba16().into()),
            _ => (TextureFormat::Rgba32Float, image.into_rgba32f().into()),
        };
        let mut texels = rgba.into_bytes();
        // GL's luminance is R + G + B, which would triple a grey that is in all three.
        if is_grey && matches!(format, Format::Luminance | Format::LuminanceAlpha) {
            texels
                .chunks_mut(4 * component)
                .for_each(|texel| texel[component..3 * component].fill(0));
        }
        Ok(source(texture_format, texels))
    }

    pub fn upload(self, engine: &Engine) -> pixfer::Result<Raster> {
        match engine.device() {
            Some(_) => engine.upload(self.format, self.width, self.height, &self.texels),
            None => Raster::host(self.format, self.width, self.height, self.texels),
        }
    }
}

/// A byte for each pixel, and the palette.
type Indexed = (Vec<u8>, Vec<[u8; 4]>);

/// The indices of a palette PNG, which the `image` crate hands over only as colours.
fn png_indices(path: &Path) -> Result<Option<Indexed>> {
    let decoder = png::Decoder::new_with_limits(
        BufReader::new(File::open(path)?),
        png::Limits { bytes: usize::MAX },
    );
    let Some(mut reader) =
        decoder.read_info().ok().filter(|it| it.info().color_type == png::ColorType::Indexed)
    else {
        return Ok(None);
    };
    let mut packed = vec![0; reader.output_buffer_size().context("the image is too large")?];
    let frame = reader.next_frame(&mut packed)?;
    let bits = frame.bit_depth as usize;
    let index = |row: &[u8], x: usize| row[x * bits / 8] << (x * bits % 8) >> (8 - bits);
    let rows = packed.chunks(frame.line_size).take(frame.height as usize);
    let indices =
        rows.flat_map(|row| (0..frame.width as usize).map(move |x| index(row, x))).collect();

    let info = reader.info();
    let alphas =
        info.trns.iter().flat_map(|alphas| alphas.iter().copied()).chain(std::iter::repeat(255));
    let colors = info.palette.as_deref().unwrap_or_default().as_chunks().0.iter();
    Ok(Some((indices, colors.zip(alphas).map(|(&[r, g, b], a)| [r, g, b, a]).collect())))
}
