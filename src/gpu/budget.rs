//! How large a tile may be on this device, and whether the device can reach both ends of a job.

use wgpu::BufferUsages;

use super::{
    Delivery, Gpu, Place, canvas::Canvas, check_buffer_usage, input::uploaded,
    measure::TOTALS_BINDING_SIZE, pack, variant::GROUP_SIZE, word_span,
};
use crate::{
    pixel::{Area, Error, Result, Size},
    plan::{Job, Region, tiles},
};

/// How much staging a tile may take, besides what the device's limits say.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pace {
    /// Small enough to stay in the host's caches. On a software adapter the driver then fills
    /// one band while the host empties the last.
    Banded,
    /// Two tiles in flight, each with up to four buffers, stay well within the staging limit.
    Streamed,
    /// As few tiles as possible: for recorded reads, which hold them all at once anyway, and for
    /// textures that can be copied only whole.
    Whole,
}

impl Pace {
    fn bytes(self) -> u64 {
        match self {
            Self::Banded => 2 << 20,
            Self::Streamed => 16 << 20,
            // Kernels count bits in 31.
            Self::Whole => 128 << 20,
        }
    }
}

impl Gpu {
    /// Whether a source of this size is a texture whose texels a plain copy can fetch.
    pub fn copies_out(&self, source: &Place, size: Size) -> bool {
        let Place::Texture(plane, corner) = source else { return false };
        plane.copies(self, wgpu::TextureUsages::COPY_SRC, size.area().moved_by(*corner))
    }

    /// Cuts a job's output into tiles, and checks that each can be read and written. `target` is
    /// `None` if the pixels stay on the host or are only measured.
    pub fn tiles(
        &self,
        job: &Job,
        source: &Place,
        target: Option<&Place>,
        pace: Pace,
    ) -> Result<Vec<Area>> {
        let device_limit =
            self.limits.max_storage_buffer_binding_size.min(self.limits.max_buffer_size);
        let split = |limit: u64| {
            let fits = |tile| {
                self.staging(job, source, target, tile) <= limit
                    && self.dispatches(job, tile)
                    && (job.stages.filter.is_empty()
                        || Canvas::Sums.can_hold(self, job.needed(tile).size))
            };
            tiles::split(job.output_size(), fits)
        };
        let at = |pace: Pace| split(device_limit.min(pace.bytes()) / 4 * 4);
        let tiles = at(pace).or_else(|| at(Pace::Whole)).ok_or_else(|| Error::TooLarge {
            what: "the bytes to bind for a single pixel",
            size: self.staging(job, source, target, Size::new(1, 1).area()),
            limit: device_limit,
        })?;
        if job.stages.measures() {
            Error::check_limit(
                "the bytes to bind for statistics",
                TOTALS_BINDING_SIZE,
                device_limit,
            )?;
        }

        match source {
            Place::Memory(_) => {}
            Place::Texture(plane, _) => plane.check_readable(self)?,
            Place::Buffer(buffer, region) => {
                let any_of = BufferUsages::STORAGE | BufferUsages::COPY_SRC;
                check_buffer_usage(buffer, any_of, "read", "STORAGE or COPY_SRC")?;
                word_span(buffer, region)?;
            }
        }
        for &tile in &tiles {
            match target {
                Some(Place::Buffer(buffer, region)) => {
                    pack::check_target(buffer, &job.output, &region.crop(tile))?;
                }
                Some(Place::Texture(plane, corner)) => {
                    Delivery::choose(self, plane, tile.moved_by(*corner))?;
                }
                Some(Place::Memory(_)) | None => {}
            }
        }
        Ok(tiles)
    }

    /// The largest buffer or binding that a tile needs.
    fn staging(&self, job: &Job, source: &Place, target: Option<&Place>, tile: Area) -> u64 {
        // A binding may have to start this far before the pixels, and end on a word.
        let slack = u64::from(self.limits.min_storage_buffer_offset_alignment) + 4;
        let needed = job.needed(tile);
        let input = match source {
            Place::Memory(region) => uploaded(&region.crop(needed)).span_len(),
            Place::Buffer(_, region) => region.crop(needed).span_len() + slack,
            Place::Texture(..) => Region::for_copy(job.input.bits, needed.size).span_len(),
        };
        let output = match target {
            None => 0,
            Some(Place::Memory(region)) => {
                region.crop(tile).span_len().max(region.crop(tile).aligned().span_len())
            }
            Some(Place::Buffer(_, region)) => region.crop(tile).span_len() + slack,
            Some(Place::Texture(..)) => Region::for_copy(job.output.bits, tile.size).span_len(),
        };
        let zoom_table = match job.is_zoomed() {
            true => 4 * (u64::from(tile.size.width) + u64::from(tile.size.height)),
            false => 0,
        };
        input.max(output).max(zoom_table)
    }

    /// Whether any kernel over the tile or its source stays within the limit on workgroups.
    fn dispatches(&self, job: &Job, tile: Area) -> bool {
        let most = u64::from(self.limits.max_compute_workgroups_per_dimension);
        // At worst an invocation for each of a pixel's four words, and a spare word and line.
        let fits = |size: Size| {
            4 * u64::from(size.width) + 2 <= most * u64::from(GROUP_SIZE.width)
                && u64::from(size.height) < most * u64::from(GROUP_SIZE.height)
        };
        most == 0 || fits(tile.size) && fits(job.needed(tile).size)
    }
}
