//! The result of a pipelined read, still in mapped memory.

use std::{
    fmt,
    sync::{Arc, OnceLock},
};

use web_time::Instant;

use super::Report;
use crate::{
    gpu::Pool,
    pixel::Result,
    plan::{Layout, Region},
    run::Parcel,
};

/// The view comes first, because it must be dropped before its buffer is unmapped.
pub(super) struct Mapped {
    pub bytes: wgpu::BufferView,
    pub parcel: Parcel,
}

/// The parcels of a ticket.
pub(super) struct Arrivals {
    /// Those with pixels; statistics are in the report.
    pub parcels: Vec<Mapped>,
    pub report: Report,
    /// The result on the host, made on demand if mapped memory is not it already.
    assembled: OnceLock<Vec<u8>>,
    pool: Arc<Pool>,
}

impl Arrivals {
    pub fn new(arrived: Vec<Parcel>, mut report: Report, pool: Arc<Pool>) -> Result<Self> {
        let mut parcels = Vec::new();
        for parcel in arrived {
            let mapped = Mapped { bytes: parcel.download.view()?, parcel };
            match mapped.parcel.target {
                Some(_) => parcels.push(mapped),
                None => report.statistics.merge(&mapped.parcel.measure(&mapped.bytes)),
            }
        }
        Ok(Self { parcels, report, assembled: OnceLock::new(), pool })
    }

    /// `write` is called once, with stale memory.
    pub fn assembled(&self, length: u64, write: impl FnOnce(&mut [u8])) -> &[u8] {
        self.assembled.get_or_init(|| {
            let mut frame = self.pool.take_frame(length as usize);
            write(&mut frame);
            frame
        })
    }

    /// The report, with the time that `write` takes.
    pub fn timed(&self, write: impl FnOnce()) -> Report {
        let (start, mut report) = (Instant::now(), self.report.clone());
        write();
        report.timing.host += start.elapsed();
        report
    }
}

impl Drop for Arrivals {
    fn drop(&mut self) {
        self.assembled.take().into_iter().for_each(|frame| self.pool.return_frame(frame));
    }
}

/// The pixels of a [`Ticket`](crate::Ticket). They hold their staging buffer until dropped.
///
/// [`rows`](Self::rows) lends mapped memory with no copy whenever the device delivered finished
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

    /// The bytes that [`Engine::read`](crate::Engine::read) would return. They are borrowed if
    /// mapped memory has this very layout, and otherwise put together once.
    pub fn bytes(&self) -> &[u8] {
        if let [Mapped { bytes, parcel }] = &self.arrivals.parcels[..]
            && parcel.is_exactly(&self.layout.region())
        {
            return &bytes[..self.layout.size() as usize];
        }
        self.arrivals.assembled(self.layout.size(), |pixels| {
            if !self.writes_every_byte() {
                pixels.fill(0);
            }
            self.write(pixels);
        })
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

    /// Writes the pixels as [`Engine::read_into`](crate::Engine::read_into) would, straight from
    /// mapped memory.
    ///
    /// # Errors
    /// If `memory` is shorter than the layout.
    pub fn copy_to(&self, memory: &mut [u8]) -> Result<Report> {
        self.layout.check_fits(0, memory.len() as u64)?;
        Ok(self.arrivals.timed(|| self.write(memory)))
    }

    fn writes_every_byte(&self) -> bool {
        let whole = Region::tight(self.layout.pixel_bits(), self.layout.extent().image());
        let fills = |mapped: &Mapped| mapped.parcel.target == Some(whole);
        whole.row_bits().is_multiple_of(8)
            && !self.arrivals.parcels.is_empty()
            && self.arrivals.parcels.iter().all(fills)
    }

    fn write(&self, memory: &mut [u8]) {
        self.arrivals
            .parcels
            .iter()
            .for_each(|Mapped { bytes, parcel }| parcel.write(bytes, memory));
    }

    fn borrowed_row(&self, y: u32) -> Option<&[u8]> {
        let region = self.layout.region();
        let Mapped { bytes, parcel } =
            self.arrivals.parcels.iter().find(|it| it.parcel.tile.rows().contains(&y))?;
        let is_whole_row = parcel.target == Some(region)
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
