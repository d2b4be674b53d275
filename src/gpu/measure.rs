//! Running the histogram and minmax kernel.

use super::{
    Download, Recorder, Source,
    dispatch::Resource,
    recorder::Slice,
    variant::{BLOCK_SIZE, Entry, Kernel},
};
use crate::{
    pixel::{Area, MAX_TABLE_SIZE, Result, Size, Statistics},
    plan::{Job, Range},
};

/// Bytes of the totals with this many bins. `statistics.wgsl` draws their layout.
const fn totals_size(bins: u64) -> u64 {
    16 * (5 + bins)
}

/// The bytes at the start of the totals that stay on the device. They are about NaNs and infinities, which
/// fixed-point pixels under a clamp never have.
fn skipped_bytes(job: &Job) -> u64 {
    if job.input.number.is_float() || job.stages.range == Range::Any { 0 } else { 3 * 16 }
}

/// The bytes of totals that the kernel binds, whatever the number of bins.
pub const TOTALS_BINDING_SIZE: u64 = totals_size(MAX_TABLE_SIZE as u64);

impl Recorder<'_> {
    /// Measures one tile of a [`Job::measured`]. Only the totals go to the host.
    pub fn measure(&mut self, job: &Job, source: Source, tile: Area) -> Result<Download> {
        let launch = self.launch(job, source, tile)?;
        let totals = self.scratch(TOTALS_BINDING_SIZE);
        self.clear(&totals, TOTALS_BINDING_SIZE);
        let target = Resource::Buffer(Slice::start_of(&totals, TOTALS_BINDING_SIZE));
        let blocks = Size::new(
            tile.size.width.div_ceil(BLOCK_SIZE.width),
            tile.size.height.div_ceil(BLOCK_SIZE.height),
        );
        self.dispatch(launch, (Kernel::Measure, target), &[(Entry::Measure, blocks)])?;
        let download = self.download(
            &totals,
            skipped_bytes(job)..totals_size(job.stages.measures().histogram_bins.into()),
        );
        self.recycle(totals);
        Ok(download)
    }
}

/// Decodes what [`Recorder::measure`] downloaded for a tile.
pub fn statistics_of(totals: &[u8], job: &Job, tile: Area) -> Statistics {
    let totals = [&vec![0; skipped_bytes(job) as usize], totals].concat();
    let slots: Vec<[u32; 4]> = bytemuck::pod_collect_to_vec(&totals);
    let float = |key: u32| f32::from_bits(if key >> 31 == 1 { key ^ 1 << 31 } else { !key });
    let pixel = |slot: u32| {
        let (number, Area { corner, size }) = (!slot, tile);
        (slot != 0).then(|| [corner.x + number % size.width, corner.y + number / size.width])
    };
    Statistics {
        min: slots[3].map(|slot| if slot == 0 { f32::INFINITY } else { float(!slot) }),
        max: slots[4].map(|slot| if slot == 0 { f32::NEG_INFINITY } else { float(slot) }),
        first_nan: pixel(slots[0][0]),
        first_infinity: pixel(slots[0][1]),
        nans: slots[1].map(u64::from),
        infinities: slots[2].map(u64::from),
        histogram: slots[5..].iter().map(|bin| bin.map(u64::from)).collect(),
    }
}
