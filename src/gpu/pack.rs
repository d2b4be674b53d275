//! Running the conversion kernel into a buffer: the engine's, or the application's.

use wgpu::BufferUsages as Usage;

use super::{
    Download, Recorder, Source, check_buffer_usage,
    dispatch::{Launch, Resource, groups},
    input::kernel_stride,
    pool::{Lease, Role},
    recorder::Slice,
    variant::{Entry, Kernel, run_pixels},
    word_span,
};
use crate::{
    pixel::{Area, Result, Size},
    plan::{Encoding, Job, Region},
};

/// Smaller jobs would never earn back the time that the run kernels take to compile.
const FEWEST_PIXELS_FOR_RUNS: u64 = 1024;

/// Whether every row is whole words, all of which the job overwrites.
fn is_whole_words(output: &Encoding, region: &Region) -> bool {
    let stride = if region.size.height > 1 { region.stride_bits } else { 0 };
    !output.is_partial()
        && [region.first_bit, region.row_bits(), stride].iter().all(|n| n % 32 == 0)
}

/// Checks that [`Recorder::pack_for_buffer`] has a way into this part of `buffer`.
pub fn check_target(buffer: &wgpu::Buffer, output: &Encoding, region: &Region) -> Result<()> {
    word_span(buffer, region)?;
    let can_merge = buffer.usage().contains(Usage::COPY_SRC | Usage::COPY_DST);
    if can_merge || is_whole_words(output, region) {
        check_buffer_usage(
            buffer,
            Usage::STORAGE | Usage::COPY_DST,
            "written",
            "STORAGE or COPY_DST",
        )
    } else {
        let action = "written in rows that do not start and end on 4 bytes";
        check_buffer_usage(buffer, Usage::STORAGE, action, "STORAGE")
    }
}

impl Recorder<'_> {
    /// Converts a tile into `region` of `target`.
    pub(super) fn pack(
        &mut self,
        mut launch: Launch,
        target: Slice,
        region: &Region,
    ) -> Result<()> {
        let (output, size) = (launch.job.output, launch.tile.size);
        let is_large = launch.job.output_size().pixels() >= FEWEST_PIXELS_FOR_RUNS;
        let run = run_pixels(&output).filter(|_| is_large);
        let params = &mut launch.uniforms.params;
        let (first_bit, stride) = (region.first_bit as u32, kernel_stride(region));
        (params.target_first_bit, params.target_stride_bits) = (first_bit, stride);

        let rows_start_on = |bits: u32| (first_bit | stride) % bits == 0;
        let splits_pair = output.subsampled.is_some() && params.starts_odd == 1;
        let runs_per_row = match run {
            Some(pixels) if rows_start_on(32) && region.rows_are_disjoint() && !splits_pair => {
                params.run_columns = size.width / pixels * pixels;
                size.width / pixels
            }
            _ => 0,
        };

        // `pack_words` takes the rest as lines of words: one a row if no two rows share a word,
        // and otherwise every word from the first to the last.
        let rest_bits = (size.width - params.run_columns) * output.bits;
        let lead = if stride % 32 == 0 { first_bit % 32 } else { 31 };
        params.line_words = (lead + rest_bits).div_ceil(32);
        params.line_bits = stride.max(32 * params.line_words);
        let all_bits = first_bit % 32 + (size.height - 1) * stride + rest_bits;
        let lines = if rest_bits == 0 { 0 } else { all_bits.div_ceil(params.line_bits) };

        let dispatches = [
            (
                if rows_start_on(128) { Entry::PackVectors } else { Entry::PackRuns },
                groups(Size::new(runs_per_row, size.height)),
            ),
            (Entry::PackWords, groups(Size::new(params.line_words, lines))),
        ];
        let bound = self.bind(launch, Kernel::Pack(output), Some(Resource::Buffer(target)))?;
        self.dispatch(&bound, &dispatches)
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
        self.pack(launch, Slice::start_of(&lease, region.span().end), region)?;
        Ok(lease)
    }

    /// Converts a tile into `region` of a buffer, and maps that. Unless `zeroes_padding`, the
    /// bits between the pixels are stale.
    pub fn pack_for_host(
        &mut self,
        job: &Job,
        source: Source,
        tile: Area,
        region: &Region,
        zeroes_padding: bool,
    ) -> Result<Download> {
        let launch = self.launch(job, source, tile)?;
        let length = region.span().end.next_multiple_of(4);
        let lease = match self.gpu.maps_storage {
            true => self.gpu.pool.take(Role::MappedStorage, length),
            false => self.scratch(length),
        };
        if zeroes_padding && (region.stride_bits != region.row_bits() || job.output.is_partial()) {
            self.encoder.clear_buffer(&lease, 0, Some(length));
        }
        self.pack(launch, Slice::start_of(&lease, length), region)?;
        if self.gpu.maps_storage {
            return Ok(self.map(lease, length));
        }
        let download = self.download(&lease, 0..length);
        self.recycle(lease);
        Ok(download)
    }

    /// Converts a tile into `region` of an application's buffer that passed [`check_target`].
    pub fn pack_for_buffer(
        &mut self,
        job: &Job,
        source: Source,
        tile: Area,
        buffer: &wgpu::Buffer,
        region: &Region,
    ) -> Result<()> {
        let launch = self.launch(job, source, tile)?;
        if buffer.usage().contains(Usage::STORAGE) {
            let (slice, region) = self.gpu.bindable(buffer, region)?;
            return self.pack(launch, slice, &region);
        }
        let words = word_span(buffer, region)?;
        let length = words.end - words.start;
        let (lease, staged) = (self.scratch(length), region.relative_to(words.start));
        let is_whole_words = is_whole_words(&job.output, region);
        if !is_whole_words {
            self.encoder.copy_buffer_to_buffer(buffer, words.start, &lease, 0, length);
        }
        self.pack(launch, Slice::start_of(&lease, length), &staged)?;
        if is_whole_words && region.stride_bits > region.row_bits() {
            for row in (0..region.size.height).map(|y| staged.row(y)) {
                let (start, length) = (row.start as u64, row.len() as u64);
                self.encoder.copy_buffer_to_buffer(
                    &lease,
                    start,
                    buffer,
                    words.start + start,
                    length,
                );
            }
        } else {
            self.encoder.copy_buffer_to_buffer(&lease, 0, buffer, words.start, length);
        }
        self.recycle(lease);
        Ok(())
    }
}
