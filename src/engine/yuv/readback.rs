//! The result of reading a video frame.

use std::fmt;

use super::{YuvLayout, YuvMemoryMut};
use crate::{
    engine::{
        Report,
        arrivals::{Arrivals, Mapped},
    },
    pixel::{Error, Result},
    plan::{Region, Regions},
};

/// The planes of a [`Yuv`](crate::Yuv) frame that has been read.
///
/// Those of a [`Ticket`](crate::Ticket) hold their staging buffer until dropped. On the `gpu`
/// route, their [`planes`](Self::planes) and [`rows`](Self::rows) lend mapped memory with no copy.
/// Mapped memory can be uncached, so read it once and in order.
pub struct YuvReadback {
    pub(super) arrivals: Arrivals,
    pub(super) layout: YuvLayout,
    /// Whether the request gave its strides. If it did not, planes may be lent with any stride.
    pub(super) has_strides: bool,
}

/// One plane of a [`YuvReadback`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct YuvPlane<'a> {
    /// Every row, with its padding. What the padding holds is unspecified.
    pub bytes: &'a [u8],
    /// Bytes from one row to the next.
    pub stride: usize,
}

impl YuvReadback {
    /// The size and planes of [`Self::bytes`].
    pub fn layout(&self) -> &YuvLayout {
        &self.layout
    }

    /// The route taken, and any statistics.
    pub fn report(&self) -> &Report {
        &self.arrivals.report
    }

    /// Y first. Unless the request named its strides, those of lent planes are rounded up to 16.
    pub fn planes(&self) -> Vec<YuvPlane<'_>> {
        let (bytes, planes) = self.somewhere();
        let plane = |region: &Region| {
            let (start, stride) = ((region.first_bit / 8) as usize, region.stride() as usize);
            YuvPlane { bytes: &bytes[start..][..stride * region.size.height as usize], stride }
        };
        planes.iter().map(plane).collect()
    }

    /// Each row of each plane without its padding. One after another, they are a raw video frame.
    pub fn rows(&self) -> impl Iterator<Item = &[u8]> {
        let (bytes, planes) = self.somewhere();
        let rows =
            move |region: Region| (0..region.size.height).map(move |y| &bytes[region.row(y)]);
        (0..planes.len()).flat_map(move |n| rows(planes[n]))
    }

    /// Whether [`Self::planes`] and [`Self::rows`] lend mapped memory.
    pub fn is_borrowed(&self) -> bool {
        self.mapped().is_some()
    }

    /// The planes one after another, with zeros as padding. A ticket's bytes are borrowed if mapped
    /// memory has this very layout, and otherwise put together once.
    pub fn bytes(&self) -> &[u8] {
        self.arrivals.bytes(&self.layout.0)
    }

    /// [`Self::bytes`] to keep. Only a ticket's are copied for that.
    pub fn into_bytes(self) -> Vec<u8> {
        self.arrivals.into_vec()
    }

    /// Writes the planes as [`Engine::read_yuv_into`](crate::Engine::read_yuv_into) would. A
    /// ticket's come straight from mapped memory.
    ///
    /// # Errors
    /// If a plane does not fit, or `memory` is a buffer.
    pub fn copy_to<'a>(&self, memory: impl Into<YuvMemoryMut<'a>>) -> Result<Report> {
        let (place, mut slices) = memory.into().open(self.layout.0)?;
        if place.is_on_device() {
            return Err(Error::Unsupported(
                "planes that were read can be copied only to host memory",
            ));
        }
        Ok(self.arrivals.copy_to(&mut slices))
    }

    fn mapped(&self) -> Option<(&[u8], Regions)> {
        let [Mapped { bytes, parcel }] = self.arrivals.parcels() else { return None };
        let will_do = |planes: &Regions| !self.has_strides || *planes == self.layout.0;
        Some((bytes, parcel.finished().filter(will_do)?))
    }

    fn somewhere(&self) -> (&[u8], Regions) {
        self.mapped().unwrap_or_else(|| (self.bytes(), self.layout.0))
    }
}

impl fmt::Debug for YuvReadback {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("YuvReadback");
        fields.field("layout", &self.layout).field("report", self.report()).finish_non_exhaustive()
    }
}
