//! A parcel is one tile on its way from the device to the host. It holds the staging buffer, and
//! says what is in it and where that belongs.

use std::{ops::Range, sync::Arc};

use super::finish;
use crate::{
    cpu::Converter,
    gpu::{Download, statistics_of},
    pixel::{Area, Point, Statistics},
    plan::{Region, Regions, Window},
    schedule::{HostPlace, HostTarget},
};

pub struct Parcel {
    pub tile: Area,
    pub(super) content: Content,
    pub download: Download,
    /// The converter holds the job, and does the part of it that the device has left.
    pub converter: Arc<Converter>,
}

/// What a parcel holds, and where that is going.
pub enum Content {
    /// The tile's finished pixels.
    Pixels { rows: Regions, to: HostPlace },
    /// The source pixels that the tile needs, from the pixel `corner` of the image on.
    Texels { rows: Region, corner: Point, to: HostTarget },
    /// The tile's statistics.
    Totals,
}

/// What a ticket needs of its parcels, which all end in the caller's memory or in statistics.
/// `bytes` are the parcel's own, mapped.
impl Parcel {
    /// Where the job's whole output belongs in the caller's memory, if it goes there.
    pub fn destination(&self) -> Option<Regions> {
        match &self.content {
            Content::Pixels { to, .. } | Content::Texels { to: HostTarget::Host(to), .. } => {
                Some(to.regions())
            }
            Content::Texels { .. } | Content::Totals => None,
        }
    }

    /// Writes its pixels to their [destination](Self::destination) in `memory`.
    pub fn write(&self, bytes: &[u8], memory: &mut [&mut [u8]]) {
        let (converter, tile) = (&*self.converter, self.tile);
        match &self.content {
            Content::Pixels { rows, to } => {
                finish::copy(converter, (bytes, rows), tile, to, memory)
            }
            Content::Texels { rows, corner, to: HostTarget::Host(to) } => {
                finish::convert(converter, Window::new(bytes, *rows, *corner), tile, to, memory);
            }
            Content::Texels { .. } | Content::Totals => {}
        }
    }

    /// The statistics of its tile, if those are what it is for.
    pub fn statistics(&self, bytes: &[u8]) -> Option<Statistics> {
        match self.content {
            Content::Totals => Some(statistics_of(bytes, &self.converter.job, self.tile)),
            Content::Texels { rows, corner, to: HostTarget::Totals } => {
                Some(self.converter.measure(Window::new(bytes, rows, corner), self.tile))
            }
            Content::Texels { .. } | Content::Pixels { .. } => None,
        }
    }

    /// Where its bytes hold the tile's finished pixels in their order, if they do.
    pub fn finished(&self) -> Option<Regions> {
        let job = &self.converter.job;
        match self.content {
            Content::Pixels { rows, .. } => Some(rows),
            Content::Texels { rows, .. } => {
                let is_in_order = job.rows.is_forwards() && !job.is_zoomed();
                (job.is_copy() && (is_in_order || job.output_size().height == 1))
                    .then(|| rows.into())
            }
            Content::Totals => None,
        }
    }

    /// Where its bytes hold row `row` of the job's output, if they hold it finished.
    pub fn finished_row(&self, row: u32) -> Option<Range<usize>> {
        let job = &self.converter.job;
        match self.content {
            Content::Pixels { rows, .. } => Some(rows[0].row(row - self.tile.corner.y)),
            Content::Texels { rows, corner, .. } if job.is_copy() => {
                Some(rows.row(job.rows.pixel(row) - corner.y))
            }
            Content::Texels { .. } | Content::Totals => None,
        }
    }

    /// Whether any bytes between its rows are zeros. A copy leaves them stale, and the kernel for
    /// planes writes over some.
    pub fn has_clean_padding(&self) -> bool {
        let is_tight = |rows: &Region| rows.stride_bits == rows.row_bits();
        match &self.content {
            Content::Pixels { rows, .. } => {
                self.converter.job.output.planar.is_none() || rows.iter().all(is_tight)
            }
            Content::Texels { rows, .. } => is_tight(rows) || rows.size.height == 1,
            Content::Totals => true,
        }
    }
}
