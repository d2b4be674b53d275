//! How large a tile may be: by its bytes, by its work, and by the device's limits.

use super::{Options, Route, Shape};
use crate::{
    gpu::{Canvas, Capabilities, GROUP_SIZE, Outlet, TOTALS_BINDING_SIZE},
    pixel::{Area, Error, Result, Size},
    plan::{Job, Region, tiles},
};

/// Bytes that stay in the host's caches. A software driver then fills one tile while the host
/// empties the last.
const CACHED: u64 = 2 << 20;

/// Two tiles in flight, each with up to four buffers, stay well within the usual staging limit.
pub const STREAMED: u64 = 16 << 20;

/// Bit offsets in a shader must fit an `i32`, which limits the size of a binding.
pub const LARGEST: u64 = 128 << 20;

/// Under a staging limit that is too low even for this, smaller tiles would only be slow.
const SMALLEST: u64 = 64 << 10;

/// The tiles, and the largest buffer that any of them needs. `options` has the chosen route.
pub fn cut(
    job: &Job,
    ends: &[Shape; 2],
    device: &Capabilities,
    options: Options,
) -> Result<(Vec<Area>, u64)> {
    let limits = &device.limits;
    let runs_kernels = options.route == Route::Gpu;
    let device_limit = match device.check_kernels() {
        Ok(()) => limits.max_storage_buffer_binding_size.min(limits.max_buffer_size),
        Err(_) => limits.max_buffer_size,
    };
    if runs_kernels && matches!(ends[1], Shape::Totals) {
        Error::check_limit("the bytes to bind for statistics", TOTALS_BINDING_SIZE, device_limit)?;
    }
    let is_only_copied = !runs_kernels
        && matches!(ends[0], Shape::Buffer(buffer) if buffer.outlet().is_ok_and(|outlet| outlet != Outlet::Bind))
        && !ends[1].is_texture();
    let staging = |tile| staging(job, ends, device, runs_kernels, tile);
    let suits_kernels = |tile| {
        job.work(tile) <= Capabilities::MAX_WORK
            && job
                .stages
                .intermediate_sizes(job.shown(tile), job.size)
                .all(|size| Canvas::Sums.can_hold(limits, size))
    };
    let split = |bytes: u64| {
        let fits = |tile| {
            staging(tile) <= bytes.min(device_limit) / 4 * 4
                && (is_only_copied || has_few_workgroups(job, limits, tile))
                && (!runs_kernels || suits_kernels(tile))
        };
        tiles::split_blocks(job.output_size(), job.output.block(), fits)
    };
    let wanted = options.tile_bytes.unwrap_or(preferred_bytes(job, ends, device, options));
    let tiles = split(wanted).or_else(|| split(LARGEST)).ok_or_else(|| Error::TooLarge {
        quota: None,
        what: "the bytes to bind for a single pixel",
        size: staging(Size::new(1, 1).area()),
        limit: device_limit,
    })?;
    let tile_bytes = tiles.iter().map(|&tile| staging(tile)).max().unwrap_or(0);
    Ok((tiles, tile_bytes))
}

fn preferred_bytes(
    job: &Job,
    [source, target]: &[Shape; 2],
    device: &Capabilities,
    options: Options,
) -> u64 {
    // wgpu copies depth and stencil only whole; a part takes a kernel or a render pass.
    let is_copied_whole = source.is_depth_or_stencil()
        && matches!(source, Shape::Texture(texture) if texture.copies_out(device, job.size.area()));
    let streamed =
        options.staging_limit.map_or(STREAMED, |limit| (limit / 10).clamp(SMALLEST, STREAMED));
    match options.route {
        // A recorded call holds all of its tiles at once anyway.
        _ if options.is_recorded => LARGEST,
        Route::Gpu => streamed,
        _ if is_copied_whole => LARGEST,
        // Tiles of a filter overlap, and each must be worth sharing among threads.
        _ if job.stages.has_filter() => streamed,
        // All tiles of such a texture go into one submission, so small ones would only wake the helpers
        // more often.
        _ if matches!(source, Shape::Texture(texture) if texture.usage.contains(wgpu::TextureUsages::COPY_DST)) => {
            streamed
        }
        _ if device.is_software() && !target.is_depth_or_stencil() => CACHED.min(streamed),
        _ => streamed,
    }
}

/// The largest buffer or binding that a tile needs.
fn staging(
    job: &Job,
    [source, target]: &[Shape; 2],
    device: &Capabilities,
    runs_kernels: bool,
    tile: Area,
) -> u64 {
    // A binding may have to start this far before the pixels, and end on a word.
    let slack = u64::from(device.limits.min_storage_buffer_offset_alignment) + 4;
    let needed = job.needed(tile);
    let input = match source {
        Shape::Texture(_) => Region::for_copy(job.input.bits, needed.size).span_len(),
        Shape::Buffer(buffer) => {
            let regions = buffer.regions.crop(needed);
            let (span, words) = (regions.span(), regions.words());
            match buffer.outlet() {
                _ if runs_kernels => span.end - span.start + slack,
                Ok(Outlet::Bind) => regions.aligned().end().max(span.end - span.start + slack),
                _ => words.end - words.start,
            }
        }
        Shape::Memory(regions) => regions.crop(needed).uploaded().end(),
        Shape::Totals => 0,
    };
    let output = match target {
        Shape::Texture(_) => Region::for_copy(job.output.bits, tile.size).span_len(),
        Shape::Buffer(buffer) if runs_kernels => {
            // Planes are packed together, and then each is moved to its place.
            let regions = buffer.regions.crop(tile);
            let together = job.output.planar.map_or(0, |_| regions.aligned().end());
            regions.iter().map(Region::span_len).fold(together, u64::max) + slack
        }
        Shape::Memory(regions) if runs_kernels => {
            regions.crop(tile).lent().end().max(regions.crop(tile).aligned().end())
        }
        Shape::Buffer(_) | Shape::Memory(_) | Shape::Totals => 0,
    };
    let zoom_table = match job.is_zoomed() {
        true => 4 * (u64::from(tile.size.width) + u64::from(tile.size.height)),
        false => 0,
    };
    input.max(output).max(zoom_table)
}

/// Whether any kernel over the tile or its source stays within the limit on workgroups.
fn has_few_workgroups(job: &Job, limits: &wgpu::Limits, tile: Area) -> bool {
    let most = u64::from(limits.max_compute_workgroups_per_dimension);
    // At worst there is an invocation for each of a pixel's four words, and a spare word and line.
    let fits = |size: Size| {
        4 * u64::from(size.width) + 2 <= most * u64::from(GROUP_SIZE.width)
            && u64::from(size.height) < most * u64::from(GROUP_SIZE.height)
    };
    most == 0 || fits(tile.size) && fits(job.needed(tile).size)
}
