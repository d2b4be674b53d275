//! The loop over a task's tiles, and the host's part of each tile.

use std::ops::Range;

use web_time::Instant;

use super::Executor;
use crate::{
    cpu,
    gpu::statistics_of,
    pixel::{Area, Result, zeroed},
    plan::Window,
    run::{
        Parcel, finish,
        parcel::Content,
        record::{Output, Running, source_slices},
    },
    schedule::{HostSource, HostTarget, STREAMED, Way},
};

/// Parcels that may be on their way at once: the device works on one while the host finishes the
/// last.
const IN_FLIGHT: usize = 2;

impl Executor<'_> {
    /// Runs all tiles of a task. If the host is to write to a buffer, this downloads the buffer first,
    /// and uploads it at the end.
    pub(super) async fn run_task(
        &mut self,
        running: Running,
        input: &[&[u8]],
        output: &mut [&mut [u8]],
    ) -> Result<()> {
        let (Way::Fetch { to: HostTarget::Buffer(buffer, regions), .. }
        | Way::Host { to: HostTarget::Buffer(buffer, regions), .. }) = running.way.clone()
        else {
            return self.run_tiles(running, input, output).await;
        };
        let (first, mut words) =
            (regions.words().start, self.download(&buffer, regions.words()).await?);
        self.run_tiles(running, input, &mut regions.relative_to(first).split_mut(&mut words))
            .await?;
        self.gpu()?.write_buffer(&buffer, first, &words)
    }

    pub(super) async fn run_tiles(
        &mut self,
        mut running: Running,
        input: &[&[u8]],
        output: &mut [&mut [u8]],
    ) -> Result<()> {
        if let Way::Host { from, to } = running.way.clone() {
            return self.run_on_host(running, (&from, &to), input, output).await;
        }
        loop {
            while running.in_flight.len() < IN_FLIGHT
                && let Some(tile) = running.tiles.pop_front()
            {
                if running.way.sends_parcels() {
                    let latest =
                        running.in_flight.back().map(|parcel| parcel.download.arrival.clone());
                    self.let_queue_drain(latest).await?;
                }
                let _room = self.make_room(running.tile_bytes + running.scratch_bytes).await?;
                let start = Instant::now();
                self.submit(|recorder| running.record(recorder, input, tile))?;
                if matches!(running.way, Way::Upload { .. }) {
                    self.report.timing.host += start.elapsed();
                }
            }
            let Some(parcel) = running.in_flight.pop_front() else { return Ok(()) };
            self.wait(&parcel.download.arrival).await?;
            let _room = match &parcel.content {
                Content::Texels { to, .. } => self.make_room_for(to, running.tile_bytes).await?,
                Content::Pixels { .. } | Content::Totals => None,
            };
            self.finish(&parcel, &mut running.output, output)?;
        }
    }

    async fn run_on_host(
        &mut self,
        mut running: Running,
        (from, to): (&HostSource, &HostTarget),
        input: &[&[u8]],
        output: &mut [&mut [u8]],
    ) -> Result<()> {
        let words;
        let source = match from {
            HostSource::Host(place) => {
                place.regions().window(&source_slices(&running.raster, input))
            }
            HostSource::Buffer(buffer, regions) => {
                words = self.download(buffer, regions.words()).await?;
                regions.apart().window(&regions.relative_to(regions.words().start).split(&words))
            }
        };
        for tile in running.tiles {
            let _room = self.make_room_for(to, running.tile_bytes).await?;
            let start = Instant::now();
            self.convert(source, tile, to, &mut running.output, output)?;
            self.report.timing.host += start.elapsed();
        }
        Ok(())
    }

    /// Does the host's part of a parcel that has arrived.
    fn finish(
        &mut self,
        parcel: &Parcel,
        task: &mut Output,
        memory: &mut [&mut [u8]],
    ) -> Result<()> {
        profiling::scope!("pixfer finish");
        let (bytes, start) = (parcel.download.view()?, Instant::now());
        match &parcel.content {
            Content::Pixels { rows, to } => {
                finish::copy(&task.converter, (&bytes, rows), parcel.tile, to, memory);
            }
            Content::Texels { rows, corner, to } => {
                self.convert(Window::new(&bytes, *rows, *corner), parcel.tile, to, task, memory)?;
            }
            Content::Totals => self.report.statistics.merge(&statistics_of(
                &bytes,
                &parcel.converter.job,
                parcel.tile,
            )),
        }
        self.report.timing.host += start.elapsed();
        Ok(())
    }

    /// Converts a tile on the host. For a target that is a buffer, `memory` holds a copy of that.
    fn convert(
        &mut self,
        source: Window,
        tile: Area,
        to: &HostTarget,
        task: &mut Output,
        memory: &mut [&mut [u8]],
    ) -> Result<()> {
        profiling::scope!("pixfer convert");
        let converter = &*task.converter;
        match to {
            HostTarget::Host(place) => finish::convert(converter, source, tile, place, memory),
            HostTarget::Buffer(_, regions) => {
                converter.convert(source, tile, memory, &regions.apart().crop(tile));
            }
            HostTarget::Texture(to) => {
                self.submit(|recorder| task.upload(recorder, source, tile, to))?
            }
            HostTarget::Paint(raster, region, texel) => {
                raster.edit(|texels| cpu::paint(&converter.job, source, texel, texels, region));
            }
            HostTarget::Totals => self.report.statistics.merge(&converter.measure(source, tile)),
        }
        Ok(())
    }

    /// Brings whole words of a buffer to the host.
    pub async fn download(&mut self, buffer: &wgpu::Buffer, words: Range<u64>) -> Result<Vec<u8>> {
        let mut bytes = zeroed(words.end - words.start)?;
        let starts = words.step_by(STREAMED as usize);
        for (part, start) in bytes.chunks_mut(STREAMED as usize).zip(starts) {
            let range = start..start + part.len() as u64;
            self.let_queue_drain(None).await?;
            let download = self.gpu()?.submit(|recorder| Ok(recorder.download(buffer, range)))?;
            self.wait(&download.arrival).await?;
            part.copy_from_slice(&download.view()?);
        }
        Ok(bytes)
    }
}
