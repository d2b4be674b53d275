//! Running the conversion kernel into a buffer: the engine's, or the application's.

use super::{
    Access, Download, Recorder, Source,
    dispatch::{Launch, Resource, groups},
    input::kernel_stride,
    pool::{Lease, Role},
    recorder::Slice,
    variant::{Entry, Kernel, run_pixels},
};
use crate::{
    pixel::{Area, Result, Size},
    plan::{Encoding, Job, Region, Regions},
};

/// For smaller jobs, the kernels that pack whole runs would take longer to compile than they could
/// ever save.
const FEWEST_PIXELS_FOR_RUNS: u64 = 1024;

/// Whether every row is whole words, all of which the job overwrites.
pub fn is_whole_words(output: &Encoding, region: &Region) -> bool {
    let stride = if region.size.height > 1 { region.stride_bits } else { 0 };
    !output.is_partial()
        && [region.first_bit, region.row_bits(), stride].iter().all(|n| n % 32 == 0)
}

/// How many columns of `region` can be packed in runs. `pack_words` takes the others.
pub(super) fn run_columns(job: &Job, region: &Region) -> u32 {
    let rows_start_on_words = (region.first_bit as u32 | kernel_stride(region)).is_multiple_of(32);
    let pixels = run_pixels(job).filter(|_| rows_start_on_words && region.rows_are_disjoint());
    pixels.map_or(0, |pixels| region.size.width / pixels * pixels)
}

impl Recorder<'_> {
    /// Converts a tile into `regions` of `target`.
    pub(super) fn pack(&mut self, launch: Launch, target: Slice, regions: &Regions) -> Result<()> {
        match launch.job.output.planar {
            Some(coding) => self.pack_planes(launch, coding, target, regions),
            None => self.pack_pixels(launch, target, &regions[0]),
        }
    }

    fn pack_pixels(&mut self, mut launch: Launch, target: Slice, region: &Region) -> Result<()> {
        let (output, size) = (launch.job.output, launch.tile.size);
        let (first_bit, stride) = (region.first_bit as u32, kernel_stride(region));
        let rows_start_on = |bits: u32| (first_bit | stride) % bits == 0;
        let run_entry = if rows_start_on(128) { Entry::PackVectors } else { Entry::PackRuns };
        let is_large = launch.job.output_size().pixels() >= FEWEST_PIXELS_FOR_RUNS;
        let params = &mut launch.uniforms.params;
        (params.target_first_bit, params.target_stride_bits) = (first_bit, stride);

        // `pack_words` can do the whole job, and compiles several times faster.
        let wants_runs = is_large && !self.is_hurried || self.on_trial.is_some();
        let splits_pair = output.subsampled.is_some() && params.starts_odd == 1;
        if wants_runs && !splits_pair {
            params.run_columns = run_columns(&launch.job, region);
        }
        let runs_per_row = run_pixels(&launch.job).map_or(0, |pixels| params.run_columns / pixels);

        // `pack_words` takes the rest as lines of words: one a row if no two rows share a word,
        // and otherwise every word from the first to the last.
        let rest_bits = (size.width - params.run_columns) * output.bits;
        let lead = if stride % 32 == 0 { first_bit % 32 } else { 31 };
        params.line_words = (lead + rest_bits).div_ceil(32);
        params.line_bits = stride.max(32 * params.line_words);
        let all_bits = first_bit % 32 + (size.height - 1) * stride + rest_bits;
        let lines = if rest_bits == 0 { 0 } else { all_bits.div_ceil(params.line_bits) };

        let dispatches = [
            (run_entry, groups(Size::new(runs_per_row, size.height))),
            (Entry::PackWords, groups(Size::new(params.line_words, lines))),
        ];
        self.dispatch(launch, (Kernel::Pack(output), Resource::Buffer(target)), &dispatches)
    }

    /// Converts a tile into `region` of a scratch buffer.
    pub fn pack_for_device(
        &mut self,
        job: &Job,
        source: Source,
        tile: Area,
        region: &Region,
    ) -> Result<Lease> {
        let launch = self.launch(job, source, tile)?;
        let lease = self.scratch(region.span().end);
        self.pack_pixels(launch, Slice::start_of(&lease, region.span().end), region)?;
        Ok(lease)
    }

    /// Converts a tile into `regions` of a buffer, and maps that. The bits between the pixels are
    /// stale, unless `zeroes_padding` is set and the format is one of GL's.
    pub fn pack_for_host(
        &mut self,
        job: &Job,
        source: Source,
        tile: Area,
        regions: &Regions,
        zeroes_padding: bool,
    ) -> Result<Download> {
        let launch = self.launch(job, source, tile)?;
        let length = regions.end().next_multiple_of(4);
        let lease = match self.gpu.capabilities.maps_storage() {
            true => self.take(Role::MappedStorage, length),
            false => self.scratch(length),
        };
        let has_padding = regions[0].stride_bits != regions[0].row_bits();
        if zeroes_padding && job.output.planar.is_none() && (has_padding || job.output.is_partial())
        {
            self.clear(&lease, length);
        }
        self.pack(launch, Slice::start_of(&lease, length), regions)?;
        if self.gpu.capabilities.maps_storage() {
            return Ok(self.map(lease, length));
        }
        let download = self.download(&lease, 0..length);
        self.recycle(lease);
        Ok(download)
    }

    /// Converts a tile into `regions` of an application's buffer.
    pub fn pack_for_buffer(
        &mut self,
        job: &Job,
        source: Source,
        tile: Area,
        (buffer, regions, access): (&wgpu::Buffer, &Regions, Access),
    ) -> Result<()> {
        let launch = self.launch(job, source, tile)?;
        if job.output.planar.is_some() {
            return self.pack_planes_for_buffer(launch, (buffer, regions, access));
        } else if access == Access::Bind {
            let (slice, regions) = self.gpu.bindable(buffer, regions);
            return self.pack(launch, slice, &regions);
        }
        let (region, words) = (&regions[0], regions.words());
        let (first, length) = (words.start, words.end - words.start);
        let (lease, staged) = (self.scratch(length), region.relative_to(first));
        let is_whole_words = is_whole_words(&job.output, region);
        if !is_whole_words {
            // The kernel merges its pixels into what is there.
            self.copy_buffer((buffer, first), (&lease, 0), length);
        }
        self.pack_pixels(launch, Slice::start_of(&lease, length), &staged)?;
        if is_whole_words && region.stride_bits > region.row_bits() {
            for row in (0..region.size.height).map(|y| staged.row(y)) {
                let start = row.start as u64;
                self.copy_buffer((&lease, start), (buffer, first + start), row.len() as u64);
            }
        } else {
            self.copy_buffer((&lease, 0), (buffer, first), length);
        }
        self.recycle(lease);
        Ok(())
    }
}
