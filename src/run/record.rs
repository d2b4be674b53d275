//! The device's part of a tile: the commands that each [`Way`] records.

use std::{collections::VecDeque, sync::Arc};

use super::{
    Parcel,
    parcel::Content,
    task::{Scheduled, Task},
};
use crate::{
    cpu::Converter,
    gpu::{Access, Gpu, Recorder, Source, Specimen, Staged},
    pixel::{Area, Point, Result, Size},
    plan::{Region, Slices, Window, tiles::Holdback},
    schedule::{
        HostPlace, KernelSource, KernelTarget, Place, Route, Target, TextureSource, TextureTarget,
        Way, WayIn,
    },
};

/// A task that has been started.
pub(super) struct Running {
    pub way: Way,
    /// The tiles that are yet to be recorded.
    pub tiles: VecDeque<Area>,
    pub in_flight: VecDeque<Parcel>,
    pub tile_bytes: u64,
    pub scratch_bytes: u64,
    pub output: Output,
    /// The texels of a source that is a host raster, as they were when the task started.
    pub raster: Option<Arc<Vec<u8>>>,
    is_hurried: bool,
}

/// What the output of a task needs from one tile to the next.
pub(super) struct Output {
    /// The converter holds the job, and does the host's part of it.
    pub converter: Arc<Converter>,
    holdback: Holdback<Staged>,
    /// Whether parcels are lent to the application as they are.
    lends: bool,
}

impl Scheduled {
    pub fn start(self, gpu: Option<&Gpu>, lends: bool) -> Running {
        let (scratch_bytes, Self { task, mut schedule, is_hurried }) = (self.scratch_bytes(), self);
        // On a host route, the whole source has been copied out before anything is written, so
        // overlap does not matter.
        let corners = task.shared_image().filter(|_| schedule.route == Route::Gpu);
        let holdback = Holdback::new(&task.job, &mut schedule.tiles, corners);
        let is_fast = schedule.route != Route::Reference;
        let mut converter = match (&schedule.way, task.target) {
            // Kernels leave the host nothing to prepare, and painting needs no program.
            (Way::Kernels { .. }, _) | (_, Target::Paint(..)) => Converter::new(task.job, false),
            (_, Target::Totals) => Converter::for_statistics(task.job, is_fast),
            (_, Target::Pixels(_)) => Converter::new(task.job, is_fast),
        };
        converter.reads_uncached = matches!(schedule.way, Way::Fetch { .. } | Way::Download { .. })
            && gpu.is_some_and(|gpu| gpu.capabilities.may_map_uncached());
        let raster = match &task.source {
            Place::Host(HostPlace::Raster(texels, _)) => Some(texels.snapshot()),
            _ => None,
        };
        Running {
            raster,
            way: schedule.way,
            tiles: schedule.tiles.into(),
            in_flight: VecDeque::with_capacity(1),
            tile_bytes: schedule.tile_bytes,
            scratch_bytes,
            output: Output { converter: Arc::new(converter), holdback, lends },
            is_hurried,
        }
    }

    /// The kernels that its schedule needs, each once.
    pub fn kernels(&self, gpu: &Gpu, lends: bool) -> Result<Vec<Specimen>> {
        let mut running = self.clone().start(Some(gpu), lends);
        // A dry run looks at no pixels.
        let all = gpu.pipelines_of(|recorder| {
            running.record_all(recorder, &[&[][..]; 3])?;
            // Uploads of fetched pixels are recorded only once the host has converted them, so the dry
            // run has not met their kernels yet.
            let after_parcels = running.way.uploads_to();
            let Some(to) = after_parcels.filter(|_| !matches!(running.way, Way::Upload { .. }))
            else {
                return Ok(());
            };
            let nothing = Window::whole(&[], Region::tight(0, Size::default()));
            let mut tiles = self.schedule.tiles.iter();
            tiles.try_for_each(|&tile| running.output.upload(recorder, nothing, tile, to))
        })?;
        Ok(all.into_iter().fold(Vec::new(), |mut distinct: Vec<Specimen>, specimen| {
            if distinct.iter().all(|earlier| earlier.key != specimen.key) {
                distinct.push(specimen);
            }
            distinct
        }))
    }
}

impl Task {
    /// The corners of source and target, if they are in the same texture image.
    fn shared_image(&self) -> Option<(Point, Point)> {
        match (&self.source, self.target.place()?) {
            (Place::Texture(from, source), Place::Texture(to, target)) if from == to => {
                Some((source.corner, target.corner))
            }
            _ => None,
        }
    }
}

impl Running {
    pub fn record_all(&mut self, recorder: &mut Recorder, memory: &[&[u8]]) -> Result<()> {
        while let Some(tile) = self.tiles.pop_front() {
            self.record(recorder, memory, tile)?;
        }
        Ok(())
    }

    /// Records what the device does for a tile. If that sends a parcel, it is then in flight.
    pub fn record(&mut self, recorder: &mut Recorder, memory: &[&[u8]], tile: Area) -> Result<()> {
        recorder.is_hurried = self.is_hurried;
        let (output, memory) = (&mut self.output, source_slices(&self.raster, memory));
        let parcel = match &mut self.way {
            Way::Kernels { from, to } => match from {
                KernelSource::Host(host) => {
                    output.convert(recorder, Source::Memory(&memory, host.regions()), tile, to)?
                }
                KernelSource::Buffer(buffer, regions, access) => {
                    output.convert(recorder, Source::Buffer(buffer, *regions, *access), tile, to)?
                }
                KernelSource::Texture(from) => {
                    let access = open(from, recorder);
                    let source = Source::Texture(&from.image, from.corner, access);
                    output.convert(recorder, source, tile, to)?
                }
            },
            Way::Fetch { from, to } => {
                let (access, job) = (open(from, recorder), &output.converter.job);
                let needed = job.needed(tile);
                let (download, rows) =
                    recorder.fetch(job, (&from.image, needed.moved_by(from.corner), access))?;
                let content = Content::Texels { rows, corner: needed.corner, to: to.clone() };
                Some(Parcel { tile, content, download, converter: Arc::clone(&output.converter) })
            }
            Way::Download { from: (buffer, region, outlet), to } => {
                let (job, converter) = (&output.converter.job, Arc::clone(&output.converter));
                let needed = job.needed(tile);
                let (download, rows) = recorder
                    .fetch_from_buffer(job.input, (buffer, region.crop(needed), *outlet))?;
                let content = Content::Texels { rows, corner: needed.corner, to: to.clone() };
                Some(Parcel { tile, content, download, converter })
            }
            Way::Upload { from, to } => {
                output.upload(recorder, from.regions().window(&memory), tile, to)?;
                None
            }
            // The device has no part until the host has done its own.
            Way::Idle | Way::Host { .. } => None,
        };
        self.in_flight.extend(parcel);
        Ok(())
    }
}

/// The slices of a source on the host: a [`Running::raster`], or else the caller's `memory`.
pub(super) fn source_slices<'a>(
    raster: &'a Option<Arc<Vec<u8>>>,
    memory: &[&'a [u8]],
) -> Slices<'a> {
    match raster {
        Some(texels) => Slices::from_iter([&texels[..]]),
        None => memory.iter().copied().collect(),
    }
}

/// How to get at the texels. If that takes a snapshot, this records it for all tiles.
fn open(source: &mut TextureSource, recorder: &mut Recorder) -> Access {
    if source.way == WayIn::Snapshot {
        (source.image, source.way) = (recorder.snapshot(&source.image), WayIn::Bind);
    }
    if source.way == WayIn::Copy { Access::Copy } else { Access::Bind }
}

impl Output {
    /// Converts a tile with kernels.
    fn convert(
        &mut self,
        recorder: &mut Recorder,
        source: Source,
        tile: Area,
        target: &KernelTarget,
    ) -> Result<Option<Parcel>> {
        let converter = Arc::clone(&self.converter);
        let job = &converter.job;
        let sent = match target {
            KernelTarget::Host(host) => {
                // Rows that the host will move anyway go where the kernel is fastest.
                let rows = host.regions().crop(tile);
                let rows = if self.lends { rows.lent() } else { rows.aligned() };
                let download = recorder.pack_for_host(job, source, tile, &rows, self.lends)?;
                Some((download, Content::Pixels { rows, to: host.clone() }))
            }
            KernelTarget::Totals => Some((recorder.measure(job, source, tile)?, Content::Totals)),
            KernelTarget::Buffer(buffer, regions, access) => {
                let target = (buffer, &regions.crop(tile), *access);
                recorder.pack_for_buffer(job, source, tile, target)?;
                None
            }
            KernelTarget::Texture(to) => {
                let rows = to.image.rows_for_copy(tile);
                let texels = recorder.pack_for_device(job, source, tile, &rows)?;
                self.deliver(recorder, tile, Staged::Packed(texels), to)?;
                None
            }
            KernelTarget::Paint(to, texel) => {
                let target = (&to.image, tile.moved_by(to.corner), to.delivery);
                recorder.paint((job, source, tile), texel, target)?;
                None
            }
        };
        Ok(sent.map(|(download, content)| Parcel { tile, content, download, converter }))
    }

    /// Converts a tile on the host, straight into a staging buffer, and delivers that.
    pub fn upload(
        &mut self,
        recorder: &mut Recorder,
        source: Window,
        tile: Area,
        to: &TextureTarget,
    ) -> Result<()> {
        let rows = to.image.rows_for_copy(tile);
        let texels = recorder.upload(rows.span_len(), |staging| {
            self.converter.stage(source, tile, staging, &rows)
        })?;
        self.deliver(recorder, tile, Staged::Uploaded(texels), to)
    }

    /// Writes a tile's texels to the target texture, as soon as no later tile reads their place.
    fn deliver(
        &mut self,
        recorder: &mut Recorder,
        tile: Area,
        texels: Staged,
        to: &TextureTarget,
    ) -> Result<()> {
        self.holdback.push(tile, texels).into_iter().try_for_each(|(tile, texels)| {
            recorder.deliver(texels, &to.image, tile.moved_by(to.corner), to.delivery)
        })
    }
}
