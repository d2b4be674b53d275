//! The result of a [`Read`](super::Read).

use std::fmt;

use super::{
    Report,
    arrivals::{Arrivals, Mapped},
};
use crate::{pixel::Result, plan::Layout};

/// The pixels of a [`Read`](crate::Read).
///
/// Those of a [`Ticket`](crate::Ticket) hold their staging buffer until dropped. Their
/// [`rows`](Self::rows) lend mapped memory with no copy whenever the device delivered finished
/// pixels: on the `gpu` and `copy` routes. Mapped memory can be uncached, so read it once and in
/// order.
pub struct Readback {
    arrivals: Arrivals,
    layout: Layout,
}

impl Readback {
    pub(super) fn new(arrivals: Arrivals, layout: Layout) -> Self {
        Self { arrivals, layout }
    }

    /// The size and strides of [`Self::bytes`].
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// The route taken, and any statistics.
    pub fn report(&self) -> &Report {
        &self.arrivals.report
    }

    /// What `glReadPixels` would write to zeroed memory: padding, skipped bytes and pixels outside
    /// the texture are 0. A ticket's bytes are borrowed if mapped memory has this very layout, and
    /// otherwise put together once.
    pub fn bytes(&self) -> &[u8] {
        self.arrivals.bytes(&self.layout.region().into())
    }

    /// [`Self::bytes`] to keep. Only a ticket's are copied for that.
    pub fn into_bytes(self) -> Vec<u8> {
        self.arrivals.into_vec()
    }

    /// Each row of [`Self::bytes`] without its padding, in the same order.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = &[u8]> + DoubleEndedIterator {
        let region = self.layout.region();
        let rows = if region.size.is_empty() { 0 } else { region.size.height };
        (0..rows).map(move |y| self.borrowed_row(y).unwrap_or_else(|| &self.bytes()[region.row(y)]))
    }

    /// Whether [`Self::rows`] lends mapped memory.
    pub fn is_borrowed(&self) -> bool {
        self.borrowed_row(0).is_some()
    }

    /// Writes the pixels as [`Engine::read_into`](crate::Engine::read_into) would. A
    /// ticket's come straight from mapped memory.
    ///
    /// # Errors
    /// If `memory` is shorter than the layout.
    pub fn copy_to(&self, memory: &mut [u8]) -> Result<Report> {
        self.layout.check_fits(0, memory.len() as u64)?;
        Ok(self.arrivals.copy_to(&mut [memory]))
    }

    /// Whether every byte of [`Self::bytes`] belongs to a pixel that a ticket has read.
    pub(crate) fn is_solid(&self) -> bool {
        self.arrivals.writes_every_byte()
    }

    fn borrowed_row(&self, y: u32) -> Option<&[u8]> {
        let region = self.layout.region();
        let Mapped { bytes, parcel } =
            self.arrivals.parcels().iter().find(|mapped| mapped.parcel.tile.rows().contains(&y))?;
        let is_whole_row = parcel.destination() == Some(region.into())
            && region.rows_are_disjoint()
            && parcel.tile.size.width == region.size.width
            && !parcel.converter.job.output.is_partial();
        Some(&bytes[parcel.finished_row(y).filter(|_| is_whole_row)?])
    }
}

impl fmt::Debug for Readback {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Readback");
        fields
            .field("layout", &self.layout)
            .field("report", &self.arrivals.report)
            .finish_non_exhaustive()
    }
}
