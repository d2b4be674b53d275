//! One tile on its way from the device to the host.

use std::{ops::Range, sync::Arc};

use crate::{
    cpu::Converter,
    gpu::{Download, statistics_of},
    pixel::{Area, Point, Statistics},
    plan::{Region, Window},
};

pub struct Parcel {
    pub tile: Area,
    pub(super) content: Content,
    pub download: Download,
    /// It has the job, and does what is left of it.
    pub converter: Arc<Converter>,
    /// Where the job's whole output belongs in host memory; `None` if it goes anywhere else.
    pub target: Option<Region>,
}

/// What some bytes hold of a tile.
#[derive(Clone, Copy)]
pub enum Content {
    /// Its finished pixels.
    Packed(Region),
    /// The source pixels that it needs, from this pixel of the image on.
    Unconverted(Region, Point),
    /// Its statistics.
    Totals,
}

impl Content {
    pub fn source(self, bytes: &[u8]) -> Option<Window<'_>> {
        match self {
            Self::Unconverted(region, corner) => Some(Window { bytes, region, corner }),
            Self::Packed(_) | Self::Totals => None,
        }
    }

    /// Writes a tile's pixels to `region` of `memory`.
    pub fn write(
        self,
        bytes: &[u8],
        (converter, tile): (&Converter, Area),
        memory: &mut [u8],
        region: &Region,
    ) {
        match (self, self.source(bytes)) {
            (Self::Packed(packed), _) => packed.copy(&converter.job.output, bytes, memory, region),
            (_, Some(source)) => converter.convert(source, tile, memory, region),
            (_, None) => {}
        }
    }

    pub fn measure(self, bytes: &[u8], (converter, tile): (&Converter, Area)) -> Statistics {
        self.source(bytes)
            .map_or_else(|| statistics_of(bytes), |source| converter.measure(source, tile))
    }
}

/// `bytes` are the parcel's own, mapped.
impl Parcel {
    /// Writes its pixels to their place in `memory`.
    pub fn write(&self, bytes: &[u8], memory: &mut [u8]) {
        if let Some(target) = self.target {
            self.content.write(
                bytes,
                (&self.converter, self.tile),
                memory,
                &target.crop(self.tile),
            );
        }
    }

    pub fn measure(&self, bytes: &[u8]) -> Statistics {
        self.content.measure(bytes, (&self.converter, self.tile))
    }

    /// Where its bytes hold row `row` of the job's output, if they hold it finished.
    pub fn finished_row(&self, row: u32) -> Option<Range<usize>> {
        let job = &self.converter.job;
        match self.content {
            Content::Packed(region) => Some(region.row(row - self.tile.corner.y)),
            Content::Unconverted(region, corner) if job.is_copy() => {
                Some(region.row(job.rows.pixel(row) - corner.y))
            }
            Content::Unconverted(..) | Content::Totals => None,
        }
    }

    /// Whether its bytes are, byte for byte, the job's whole output as `wanted` lays it out.
    pub fn is_exactly(&self, wanted: &Region) -> bool {
        let job = &self.converter.job;
        match self.content {
            Content::Packed(region) => region == *wanted,
            Content::Unconverted(region, _) => {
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
