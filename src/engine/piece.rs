//! One tile on its way from the device to the host. Blocking and recorded reads share this.

use super::Route;
use crate::{
    cpu::Converter,
    gpu::{Download, Place, Recorder, Source, statistics_of},
    pixel::{Area, Error, Point, Result, Statistics},
    plan::{Job, Region, Window},
};

pub(super) struct Piece {
    pub tile: Area,
    content: Content,
    pub download: Download,
}

enum Content {
    /// The tile's finished pixels.
    Packed(Region),
    /// The source texels that the tile needs, from this pixel on.
    Texels(Region, Point),
    /// The tile's statistics.
    Totals,
}

/// What a piece is for.
#[derive(Clone, Copy)]
pub(super) enum Purpose<'a> {
    /// Pixels laid out like this region. If `is_lent`, they may be lent out as they are, and their
    /// padding is zeroed.
    Pixels {
        region: &'a Region,
        is_lent: bool,
    },
    /// Pixels that the host will convert for a texture.
    Texture,
    Statistics,
}

impl Piece {
    pub fn record(
        recorder: &mut Recorder,
        (job, source): (&Job, Source),
        route: Route,
        purpose: Purpose,
        tile: Area,
    ) -> Result<Self> {
        let (download, content) = match (route, purpose, source.place) {
            (Route::Gpu, Purpose::Statistics, _) => {
                (recorder.measure(job, source, tile)?, Content::Totals)
            }
            (Route::Gpu, Purpose::Pixels { region, is_lent }, _) => {
                // Rows that the host will move anyway go where the kernel is fastest.
                let region = region.crop(tile);
                let region = if is_lent { region.at_start() } else { region.aligned() };
                let download = recorder.pack_for_host(job, source, tile, &region, is_lent)?;
                (download, Content::Packed(region))
            }
            (_, _, Place::Texture(plane, corner)) => {
                let needed = job.needed(tile);
                let (download, region) = recorder.fetch(plane, needed.moved_by(*corner))?;
                (download, Content::Texels(region, needed.corner))
            }
            _ => return Err(Error::Unsupported("only textures are fetched to the host")),
        };
        Ok(Self { tile, content, download })
    }

    /// Writes the tile's pixels, given the piece's mapped `bytes`, to `region` of `memory`.
    pub fn write(&self, bytes: &[u8], converter: &Converter, memory: &mut [u8], region: &Region) {
        match self.content {
            Content::Packed(packed) => packed.copy(&converter.job.output, bytes, memory, region),
            Content::Texels(texels, corner) => {
                converter.convert(
                    Window { bytes, region: texels, corner },
                    self.tile,
                    memory,
                    region,
                );
            }
            Content::Totals => {}
        }
    }

    /// The source texels in the piece's mapped `bytes`, if that is what it holds.
    pub fn texels<'a>(&self, bytes: &'a [u8]) -> Option<Window<'a>> {
        match self.content {
            Content::Texels(region, corner) => Some(Window { bytes, region, corner }),
            Content::Packed(_) | Content::Totals => None,
        }
    }

    pub fn statistics(&self, bytes: &[u8], converter: &Converter) -> Statistics {
        match self.content {
            Content::Texels(region, corner) => {
                converter.measure(Window { bytes, region, corner }, self.tile)
            }
            Content::Totals => statistics_of(bytes),
            Content::Packed(_) => Statistics::default(),
        }
    }

    /// Where the mapped bytes hold row `row` of the job's output, if they hold it finished.
    pub fn finished_row(&self, job: &Job, row: u32) -> Option<std::ops::Range<usize>> {
        match self.content {
            Content::Packed(region) => Some(region.row(row - self.tile.corner.y)),
            Content::Texels(region, corner) if job.is_copy() => {
                Some(region.row(job.rows.pixel(row) - corner.y))
            }
            Content::Texels(..) | Content::Totals => None,
        }
    }

    /// Whether the mapped bytes are, byte for byte, the job's whole output as `wanted` lays it out.
    pub fn is_exactly(&self, job: &Job, wanted: &Region) -> bool {
        match self.content {
            Content::Packed(region) => region == *wanted,
            Content::Texels(region, _) => {
                let has_padding = region.stride_bits > region.row_bits() && region.size.height > 1;
                let same_rows =
                    region.size.height == 1 || region == *wanted && job.rows.is_forwards();
                job.is_copy()
                    && same_rows
                    && !has_padding
                    && (region.size, 0) == (wanted.size, wanted.first_bit)
            }
            Content::Totals => false,
        }
    }
}
