//! Chooses a palette for some pixels.
//!
//! There is no dithering. It would change from frame to frame, and make the file several times larger.

use std::io;

use quantizr::{Histogram, Image, Options, QuantizeResult};

/// One index is kept for transparency.
const MOST_COLORS: i32 = 255;

/// The palette is fitted to about so many of the pixels, and to so many of their distinct colours.
const SAMPLED_PIXELS: usize = 1 << 16;
const SAMPLED_COLORS: usize = 1 << 12;

/// A palette, and the index in it of each of these opaque pixels.
pub(super) fn quantize(pixels: &[[u8; 4]]) -> io::Result<(Vec<[u8; 4]>, Vec<u8>)> {
    if pixels.is_empty() {
        return Ok(Default::default());
    }
    let (colors, color_of_pixel) = distinct(pixels);
    let mut histogram = Histogram::new();
    // The second sample lets a small object of an unusual colour have its say.
    for (all, wanted) in [(pixels, SAMPLED_PIXELS), (&colors[..], SAMPLED_COLORS)] {
        // An odd step does not keep to the same columns of every row.
        let sample: Vec<_> = all.iter().copied().step_by((all.len() / wanted) | 1).collect();
        histogram.add_image(&row(&sample)?);
    }
    let mut options = Options::default();
    options.set_max_colors(MOST_COLORS).map_err(io::Error::other)?;
    let mut result = QuantizeResult::quantize_histogram(&histogram, &options);
    result.set_dithering_level(0.0).map_err(io::Error::other)?;
    let mut index_of_color = vec![0; colors.len()];
    result.remap_image(&row(&colors)?, &mut index_of_color).map_err(io::Error::other)?;

    let palette = result.get_palette();
    let entries = palette.entries[..palette.count as usize]
        .iter()
        .map(|entry| [entry.r, entry.g, entry.b, u8::MAX]);
    Ok((
        entries.collect(),
        color_of_pixel.iter().map(|&color| index_of_color[color as usize]).collect(),
    ))
}

fn row(pixels: &[[u8; 4]]) -> io::Result<Image<'_>> {
    Image::new(pixels.as_flattened(), pixels.len(), 1).map_err(io::Error::other)
}

/// The colours of the pixels, and each pixel's place among them. Searching the palette is the slow
/// part, and a frame has far fewer colours than pixels. A few colours may be listed twice.
fn distinct(pixels: &[[u8; 4]]) -> (Vec<[u8; 4]>, Vec<u32>) {
    let bits = pixels.len().ilog2().clamp(8, 18);
    let (mut colors, mut recent) = (Vec::new(), vec![u32::MAX; 1 << bits]);
    let places = pixels.iter().map(|&pixel| {
        let slot = &mut recent
            [(u32::from_le_bytes(pixel).wrapping_mul(0x9e37_79b9) >> (32 - bits)) as usize];
        if colors.get(*slot as usize) != Some(&pixel) {
            *slot = colors.len() as u32;
            colors.push(pixel);
        }
        *slot
    });
    let places = places.collect();
    (colors, places)
}
