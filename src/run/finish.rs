//! The host's part of a tile whose target is in host memory: it copies finished pixels there, or
//! converts them there.

use crate::{
    cpu::Converter,
    pixel::Area,
    plan::{Region, Regions, Window, tiles},
    schedule::HostPlace,
};

/// Moves the finished pixels of a tile from `rows` of `bytes` to their place.
pub fn copy(
    converter: &Converter,
    (bytes, rows): (&[u8], &Regions),
    tile: Area,
    to: &HostPlace,
    memory: &mut [&mut [u8]],
) {
    let (output, place) = (&converter.job.output, to.regions().crop(tile));
    match to {
        HostPlace::Memory(_) => rows.copy(output, bytes, memory, &place),
        HostPlace::Raster(raster, _) => {
            raster.edit(|texels| rows.copy(output, bytes, &mut [texels], &place));
        }
    }
}

/// Converts a tile into its place.
pub fn convert(
    converter: &Converter,
    source: Window,
    tile: Area,
    to: &HostPlace,
    memory: &mut [&mut [u8]],
) {
    let bits = match to {
        HostPlace::Memory(regions) => {
            return converter.convert(source, tile, memory, &regions.crop(tile));
        }
        HostPlace::Raster(_, region) => region.pixel_bits,
    };
    // Other threads help to convert, so that must happen outside the raster's lock.
    const BAND_BYTES: u64 = 2 << 20;
    let is_small = |band: Area| band.size.pixels() * u64::from(bits) <= 8 * BAND_BYTES;
    let mut converted = Vec::new();
    for band in tiles::split(tile.size, is_small).into_iter().flatten() {
        let (band, rows) = (band.moved_by(tile.corner), Region::tight(bits, band.size).into());
        converted.resize(Regions::end(&rows) as usize, 0);
        converter.convert(source, band, &mut [&mut converted], &rows);
        copy(converter, (&converted, &rows), band, to, memory);
    }
}
