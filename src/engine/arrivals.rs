//! The pixels of a finished read, before they become the result type of its request.
//!
//! A blocking or awaited read has written them to a vector. A ticket's pixels are still in mapped
//! memory, from where they can often be lent without a copy.

use std::sync::{Arc, OnceLock};

use bytemuck::Pod;
use web_time::Instant;

use super::Report;
use crate::{
    gpu::Pool,
    pixel::Result,
    plan::{Encoding, Region, Regions, Slices, SlicesMut},
    run::{Parcel, Task},
    schedule::Shape,
};

/// The one piece of host memory that a result is laid out in.
#[derive(Clone, Copy)]
pub(super) struct Frame {
    pub length: u64,
    /// Where the planes of a video frame are in it.
    pub planes: Option<Regions>,
}

impl Frame {
    pub fn packed(length: u64) -> Self {
        Self { length, planes: None }
    }

    pub fn planar(planes: Regions) -> Self {
        Self { length: planes.end(), planes: Some(planes) }
    }

    /// The slices that the regions of tasks refer to.
    pub fn split_mut<'a>(&self, memory: &'a mut [u8]) -> SlicesMut<'a> {
        match self.planes {
            Some(planes) => planes.split_mut(memory),
            None => SlicesMut::from_iter([memory]),
        }
    }

    fn split<'a>(&self, memory: &'a [u8]) -> Slices<'a> {
        self.planes.map_or_else(|| Slices::from_iter([memory]), |planes| planes.split(memory))
    }

    /// What these tasks write to host memory, and where.
    pub fn written_by(tasks: &[Task]) -> Vec<(Encoding, Regions)> {
        let written = |task: &Task| match task.target.shape() {
            Shape::Memory(regions) if task.job.writes() => Some((task.job.output, regions)),
            _ => None,
        };
        tasks.iter().filter_map(written).collect()
    }
}

/// The view comes first, because it must be dropped before its buffer is unmapped.
pub(super) struct Mapped {
    pub bytes: wgpu::BufferView,
    pub parcel: Parcel,
}

pub(super) struct Arrivals<E = u8> {
    pub report: Report,
    frame: Frame,
    pixels: Pixels<E>,
}

enum Pixels<E> {
    Owned { values: Vec<E>, written: Vec<(Encoding, Regions)> },
    Mapped { parcels: Vec<Mapped>, assembled: Assembled },
}

/// A ticket's result on the host, made on demand if mapped memory is not it already.
struct Assembled {
    bytes: OnceLock<Vec<u8>>,
    pool: Arc<Pool>,
}

impl Drop for Assembled {
    fn drop(&mut self) {
        self.bytes.take().into_iter().for_each(|frame| self.pool.return_frame(frame));
    }
}

impl<E: Pod> Arrivals<E> {
    pub fn owned(
        frame: Frame,
        values: Vec<E>,
        written: Vec<(Encoding, Regions)>,
        report: Report,
    ) -> Self {
        Self { report, frame, pixels: Pixels::Owned { values, written } }
    }

    /// Parcels of statistics go into the report, and those of pixels are kept.
    pub fn mapped(
        frame: Frame,
        arrived: Vec<Parcel>,
        mut report: Report,
        pool: Arc<Pool>,
    ) -> Result<Self> {
        let mut parcels = Vec::with_capacity(arrived.len());
        for parcel in arrived {
            let mapped = Mapped { bytes: parcel.download.view()?, parcel };
            match mapped.parcel.statistics(&mapped.bytes) {
                Some(statistics) => report.statistics.merge(&statistics),
                None => parcels.push(mapped),
            }
        }
        let assembled = Assembled { bytes: OnceLock::new(), pool };
        Ok(Self { report, frame, pixels: Pixels::Mapped { parcels, assembled } })
    }

    /// The parcels that hold pixels. Only a ticket has any.
    pub fn parcels(&self) -> &[Mapped] {
        match &self.pixels {
            Pixels::Mapped { parcels, .. } => parcels,
            Pixels::Owned { .. } => &[],
        }
    }

    /// The whole frame, with zeros wherever it has no pixel.
    pub fn into_vec(self) -> Vec<E> {
        if let Pixels::Owned { values, .. } = self.pixels {
            return values;
        }
        let mut values = bytemuck::zeroed_vec(self.frame.length as usize / size_of::<E>());
        self.write(&mut self.frame.split_mut(bytemuck::cast_slice_mut(&mut values)));
        values
    }

    /// The whole frame, which is lent without a copy if mapped memory has its very `layout`.
    pub fn bytes(&self, layout: &Regions) -> &[u8] {
        let (parcels, assembled) = match &self.pixels {
            Pixels::Owned { values, .. } => return bytemuck::cast_slice(values),
            Pixels::Mapped { parcels, assembled } => (parcels, assembled),
        };
        if let [Mapped { bytes, parcel }] = &parcels[..]
            && parcel.has_clean_padding()
            && parcel.finished().is_some_and(|rows| is_laid_out_as(&rows, layout))
        {
            return &bytes[..self.frame.length as usize];
        }
        assembled.bytes.get_or_init(|| {
            let mut stale = assembled.pool.take_frame(self.frame.length as usize);
            if !self.writes_every_byte() {
                stale.fill(0);
            }
            self.write(&mut self.frame.split_mut(&mut stale));
            stale
        })
    }

    /// Writes the pixels, and nothing else, to a slice for each plane. The report has the time that
    /// this took.
    pub fn copy_to(&self, memory: &mut [&mut [u8]]) -> Report {
        let (start, mut report) = (Instant::now(), self.report.clone());
        self.write(memory);
        report.timing.host += start.elapsed();
        report
    }

    fn write(&self, memory: &mut [&mut [u8]]) {
        profiling::scope!("pixfer finish");
        match &self.pixels {
            Pixels::Mapped { parcels, .. } => {
                parcels.iter().for_each(|Mapped { bytes, parcel }| parcel.write(bytes, memory));
            }
            Pixels::Owned { values, written } => {
                let slices = self.frame.split(bytemuck::cast_slice(values));
                for (encoding, regions) in written {
                    for ((from, to), region) in slices.iter().zip(&mut *memory).zip(&**regions) {
                        region.copy(encoding, from, to, region);
                    }
                }
            }
        }
    }

    /// Whether a ticket's frame has no padding, and no pixel that lies outside the texture.
    pub fn writes_every_byte(&self) -> bool {
        let bits_of = |Mapped { parcel, .. }: &Mapped| -> Option<u64> {
            let bits = |rows: &Region| {
                let is_solid = rows.stride_bits == rows.row_bits()
                    && !parcel.converter.job.output.is_partial();
                is_solid.then(|| rows.row_bits() * u64::from(rows.size.height))
            };
            parcel.destination()?.crop(parcel.tile).iter().map(bits).sum()
        };
        self.parcels().iter().map(bits_of).sum::<Option<u64>>() == Some(8 * self.frame.length)
    }
}

fn is_laid_out_as(ours: &Regions, wanted: &Regions) -> bool {
    let is_same = |(ours, wanted): (&Region, &Region)| match ours.size.height {
        // With only one row the stride is never used, so any stride matches.
        1 => Region { stride_bits: wanted.stride_bits, ..*ours } == *wanted,
        _ => ours == wanted,
    };
    ours.iter().zip(&**wanted).all(is_same) && ours.end() >= wanted.end()
}
