//! One tile on its way from the device to the host.

use std::{ops::Range, sync::Arc};

use crate::{
    cpu::Converter,
    gpu::{Download, statistics_of},
    pixel::{Area, Point, Statistics},
    plan::{Planes, Region, Window},
};

pub struct Parcel {
    pub tile: Area,
    pub(super) content: Content,
    pub download: Download,
    /// It has the job, and does what is left of it.
    pub converter: Arc<Converter>,
    /// Where the job's whole output, or its Y plane, belongs in host memory. `None` if it goes
    /// anywhere else.
    pub target: Option<Region>,
}

/// What some bytes hold of a tile.
#[derive(Clone, Copy)]
pub enum Content {
    /// Its finished pixels.
    Packed(Region),
    /// The source pixels that it needs, from this pixel of the image on.
    Unconverted(Region, Point),
    /// Its finished YUV.
    Planes(Planes),
    /// Its statistics.
    Totals,
}

/// What the host has to finish a tile from.
#[derive(Clone, Copy)]
pub enum Material<'a> {
    Source(Window<'a>),
    Finished(Content, &'a [u8]),
}

impl<'a> Material<'a> {
    pub fn new(content: Content, bytes: &'a [u8]) -> Self {
        match content {
            Content::Unconverted(region, corner) => {
                Self::Source(Window::new(bytes, region, corner))
            }
            _ => Self::Finished(content, bytes),
        }
    }

    /// Writes a tile's pixels to `region` of `memory`.
    pub fn write(self, (converter, tile): (&Converter, Area), memory: &mut [u8], region: &Region) {
        match self {
            Self::Source(source) => converter.convert(source, tile, memory, region),
            Self::Finished(Content::Packed(packed), bytes) => {
                packed.copy(&converter.job.output, bytes, memory, region)
            }
            Self::Finished(..) => {}
        }
    }

    /// Writes a tile to its place in the `planes` of the whole output, which have a slice each.
    pub fn write_planes(
        self,
        (converter, tile): (&Converter, Area),
        memory: &mut [&mut [u8]],
        planes: &Planes,
    ) {
        match self {
            Self::Source(source) => {
                converter.convert_to_planes(source, tile, &planes.crop(tile), memory)
            }
            Self::Finished(Content::Planes(packed), bytes) => {
                packed.copy(bytes, memory, &planes.crop(tile))
            }
            Self::Finished(..) => {}
        }
    }

    pub fn measure(self, (converter, tile): (&Converter, Area)) -> Statistics {
        match self {
            Self::Source(source) => converter.measure(source, tile),
            Self::Finished(_, totals) => statistics_of(totals),
        }
    }
}

/// `bytes` are the parcel's own, mapped.
impl Parcel {
    /// Writes its pixels to their place in `memory`.
    pub fn write(&self, bytes: &[u8], memory: &mut [u8]) {
        if let Some(region) = self.target.map(|target| target.crop(self.tile)) {
            Material::new(self.content, bytes).write((&self.converter, self.tile), memory, &region);
        }
    }

    pub fn write_planes(&self, bytes: &[u8], memory: &mut [&mut [u8]], planes: &Planes) {
        Material::new(self.content, bytes).write_planes(
            (&self.converter, self.tile),
            memory,
            planes,
        );
    }

    pub fn measure(&self, bytes: &[u8]) -> Statistics {
        Material::new(self.content, bytes).measure((&self.converter, self.tile))
    }

    /// Where its bytes hold finished YUV, if they do.
    pub fn planes(&self) -> Option<Planes> {
        if let Content::Planes(planes) = self.content { Some(planes) } else { None }
    }

    /// Where its bytes hold row `row` of the job's output, if they hold it finished.
    pub fn finished_row(&self, row: u32) -> Option<Range<usize>> {
        let job = &self.converter.job;
        match self.content {
            Content::Packed(region) => Some(region.row(row - self.tile.corner.y)),
            Content::Unconverted(region, corner) if job.is_copy() => {
                Some(region.row(job.rows.pixel(row) - corner.y))
            }
            Content::Unconverted(..) | Content::Planes(_) | Content::Totals => None,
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
            Content::Planes(_) | Content::Totals => false,
        }
    }
}
