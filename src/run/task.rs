//! A job between two places, and the commands that each of its tiles takes.

use std::sync::Arc;

use super::{Parcel, Place, parcel::Content};
use crate::{
    cpu::Converter,
    gpu::{Access, Capabilities, Gpu, PipelineKey, Recorder, Source, Staged, Subresource},
    pixel::{Area, Error, Point, Result, Size},
    plan::{Encoding, Job, Planes, Region, Window, tiles::Holdback},
    reference::{Value, unpack},
    schedule::{Options, Route, Schedule, Shape, WayIn, WayOut},
};

#[derive(Clone)]
pub struct Task {
    pub job: Job,
    pub source: Place,
    pub target: Place,
    /// For `glBitmap`: the texel that set bits write.
    pub paint: Option<[u8; 16]>,
    /// Empty until the executor takes the task.
    pub(super) schedule: Schedule,
    /// Whether the kernels that it should use are not all compiled, and must not be waited for.
    pub(super) is_hurried: bool,
    /// Whether its source is a private copy, which nobody else writes to.
    pub(super) reads_snapshot: bool,
}

/// What a task keeps from one tile to the next.
pub(super) struct Progress {
    pub converter: Arc<Converter>,
    pub holdback: Holdback<Staged>,
    /// Whether parcels are lent to the application as they are.
    pub lends: bool,
}

impl Task {
    pub fn new(job: Job, source: Place, target: Place) -> Self {
        let (schedule, is_hurried, reads_snapshot) = Default::default();
        Self { job, source, target, paint: None, schedule, is_hurried, reads_snapshot }
    }

    /// The task for its histogram and minmax, if it has them, and then itself. A sink leaves only
    /// the first.
    pub(super) fn with_measuring(self) -> impl Iterator<Item = Self> {
        let measuring =
            self.job.measured().map(|job| Self::new(job, self.source.clone(), Place::Totals));
        let is_discarded = measuring.is_some() && self.job.stages.sink;
        measuring.into_iter().chain((!is_discarded).then_some(self))
    }

    pub(super) fn scheduled(self, device: Option<&Capabilities>, options: Options) -> Result<Self> {
        let options = Options { paints: self.paint.is_some(), ..options };
        Ok(Self { schedule: Schedule::new(&self.job, &self.shapes(), device, options)?, ..self })
    }

    pub fn shapes(&self) -> [Shape; 2] {
        [self.source.shape(), self.target.shape()]
    }

    /// The pipelines that its schedule needs.
    pub(super) fn pipelines(&self, gpu: &Gpu, lends: bool) -> Result<Vec<PipelineKey>> {
        let mut task = Self { is_hurried: false, ..self.clone() };
        let mut progress = task.start(Some(gpu), lends);
        // A dry run looks at no pixels.
        let memory = [&[][..]; 3];
        gpu.pipelines_of(|recorder| task.record_all(recorder, &memory, &mut progress).map(drop))
    }

    /// The corners of source and target, if they are in the same texture image.
    fn shared_image(&self) -> Option<(Point, Point)> {
        match (&self.source, &self.target) {
            (Place::Texture(from, source), Place::Texture(to, target)) if from == to => {
                Some((*source, *target))
            }
            _ => None,
        }
    }

    /// Whether the device has to do anything for a tile before the host can.
    pub(super) fn starts_on_device(&self) -> bool {
        self.schedule.route == Route::Gpu || matches!(self.source, Place::Texture(..))
    }

    /// Whether the host waits for what the device does for a tile.
    pub(super) fn sends_parcels(&self) -> bool {
        self.starts_on_device()
            && (self.schedule.route != Route::Gpu || !self.target.is_on_device())
    }

    /// The bytes that its parcels hold, if all are recorded at once.
    pub(super) fn parcel_bytes(&self) -> u64 {
        let of_tile = |&tile: &Area| match (&self.target, self.schedule.route) {
            (Place::Memory(region), Route::Gpu) => region.crop(tile).span_len(),
            (Place::Planes(planes), Route::Gpu) => Planes::staged(planes.coding, tile.size).end(),
            (_, Route::Gpu) => 0,
            _ if !self.starts_on_device() => 0,
            _ => Region::for_copy(self.job.input.bits, self.job.needed(tile).size).span_len(),
        };
        self.schedule.tiles.iter().map(of_tile).sum()
    }

    /// The bytes that its uploads hold, if all are recorded at once.
    pub(super) fn upload_bytes(&self) -> u64 {
        match self.source.is_on_device() {
            true => 0,
            false => self.schedule.tile_bytes * self.schedule.tiles.len() as u64,
        }
    }

    /// The bytes that its kernels need for their parameters, input and output. All tiles of one
    /// encoder share them.
    pub(super) fn scratch_bytes(&self) -> u64 {
        const PARAMETERS: u64 = 64 << 10;
        if self.schedule.runs_kernels() { 2 * self.schedule.tile_bytes + PARAMETERS } else { 0 }
    }

    /// This may reverse the order of the tiles.
    pub(super) fn start(&mut self, gpu: Option<&Gpu>, lends: bool) -> Progress {
        // A host route has the whole source on its way before it writes anything.
        let corners = self.shared_image().filter(|_| self.schedule.route == Route::Gpu);
        let job = self.job.clone();
        let holdback = Holdback::new(&job, &mut self.schedule.tiles, corners);
        let mut converter = match (self.schedule.route, &self.target) {
            (Route::Reference, _) => Converter::new(job, false),
            // Kernels leave the host nothing to prepare, unless it is to copy rows.
            (Route::Gpu, _) => {
                let is_copy = job.is_copy() && !matches!(self.target, Place::Totals);
                Converter::new(job, is_copy)
            }
            (_, Place::Totals) => Converter::for_statistics(job, true),
            _ => Converter::new(job, self.paint.is_none()),
        };
        converter.reads_uncached = matches!(self.source, Place::Texture(..))
            && gpu.is_some_and(|gpu| gpu.capabilities.may_map_uncached());
        Progress { converter: Arc::new(converter), holdback, lends }
    }

    /// Records every tile, and returns the parcels that the host must finish.
    pub(super) fn record_all(
        &mut self,
        recorder: &mut Recorder,
        memory: &[&[u8]],
        progress: &mut Progress,
    ) -> Result<Vec<Parcel>> {
        let tiles = std::mem::take(&mut self.schedule.tiles).into_iter();
        let parcels = tiles.map(|tile| self.record(recorder, memory, tile, progress));
        parcels.filter_map(Result::transpose).collect()
    }

    /// Records what the device does for a tile. `memory` holds the source if the host has it.
    pub(super) fn record(
        &mut self,
        recorder: &mut Recorder,
        memory: &[&[u8]],
        tile: Area,
        progress: &mut Progress,
    ) -> Result<Option<Parcel>> {
        recorder.is_hurried = self.is_hurried;
        if let (Place::Texture(image, _), WayIn::Snapshot) =
            (&mut self.source, self.schedule.way_in)
        {
            (*image, self.schedule.way_in) = (recorder.snapshot(image), WayIn::Bind);
        }
        let (job, source) = (&self.job, self.source_in(memory)?);
        let target = match self.target {
            Place::Memory(region) | Place::Raster(_, region) => Some(region),
            Place::Planes(planes) => Some(planes.luma()),
            _ => None,
        };
        let (download, content) = match (source, &self.target, self.schedule.way_out, target) {
            (Source::Texture(image, corner, access), ..) if self.schedule.route != Route::Gpu => {
                let needed = job.needed(tile);
                let (download, region) = recorder.fetch(image, needed.moved_by(corner), access)?;
                (download, Content::Unconverted(region, needed.corner))
            }
            (_, Place::Planes(planes), ..) => {
                let staged = Planes::staged(planes.coding, tile.size);
                (
                    recorder.pack_planes_for_host(job, source, tile, &staged)?,
                    Content::Planes(staged),
                )
            }
            (_, Place::BufferPlanes(buffer, planes), WayOut::Buffer(access), _) => {
                recorder.pack_planes_for_buffer(
                    job,
                    source,
                    tile,
                    (buffer, &planes.crop(tile), access),
                )?;
                return Ok(None);
            }
            (.., Some(region)) => {
                // Rows that the host will move anyway go where the kernel is fastest.
                let region = region.crop(tile);
                let region = if progress.lends { region.at_start() } else { region.aligned() };
                (
                    recorder.pack_for_host(job, source, tile, &region, progress.lends)?,
                    Content::Packed(region),
                )
            }
            (_, Place::Buffer(buffer, region), WayOut::Buffer(access), _) => {
                recorder.pack_for_buffer(
                    job,
                    source,
                    tile,
                    (buffer, &region.crop(tile), access),
                )?;
                return Ok(None);
            }
            (_, Place::Texture(image, corner), WayOut::Texture(way), _) => {
                match self.paint {
                    Some(texel) => {
                        let paint = as_shader_output(&job.output, &texel);
                        recorder.paint(
                            (job, source, tile),
                            paint,
                            (image, tile.moved_by(*corner), way),
                        )?;
                    }
                    None => {
                        let texels = self.texels(recorder, memory, tile, image, progress)?;
                        self.deliver(recorder, tile, texels, progress)?;
                    }
                }
                return Ok(None);
            }
            _ => (recorder.measure(job, source, tile)?, Content::Totals),
        };
        Ok(Some(Parcel {
            tile,
            content,
            download,
            converter: Arc::clone(&progress.converter),
            target,
        }))
    }

    fn source_in<'a>(&'a self, memory: &'a [&'a [u8]]) -> Result<Source<'a>> {
        let access = if self.schedule.way_in == WayIn::Copy { Access::Copy } else { Access::Bind };
        Ok(match &self.source {
            Place::Memory(region) | Place::Raster(_, region) => Source::Memory(memory[0], *region),
            Place::Planes(planes) => Source::Planes(memory, *planes),
            Place::BufferPlanes(buffer, planes) => Source::BufferPlanes(buffer, *planes, access),
            Place::Buffer(buffer, region) => Source::Buffer(buffer, *region, access),
            Place::Texture(image, corner) => Source::Texture(image, *corner, access),
            Place::Totals => return Err(Error::Unsupported("statistics are no source of pixels")),
        })
    }

    /// A tile's finished texels.
    fn texels(
        &self,
        recorder: &mut Recorder,
        memory: &[&[u8]],
        tile: Area,
        image: &Subresource,
        progress: &Progress,
    ) -> Result<Staged> {
        // With nothing to convert, a kernel would only be one more pass.
        let is_for_host = self.schedule.route != Route::Gpu || self.job.is_copy();
        match self.source.window(memory).filter(|_| is_for_host) {
            Some(source) => progress.upload(recorder, source, tile, image),
            None => recorder
                .pack_for_device(
                    &self.job,
                    self.source_in(memory)?,
                    tile,
                    &image.rows_for_copy(tile),
                )
                .map(Staged::Packed),
        }
    }

    /// Writes a tile's texels to the target texture, as soon as no later tile reads their place.
    pub(super) fn deliver(
        &self,
        recorder: &mut Recorder,
        tile: Area,
        texels: Staged,
        progress: &mut Progress,
    ) -> Result<()> {
        let (Place::Texture(image, corner), WayOut::Texture(way)) =
            (&self.target, self.schedule.way_out)
        else {
            return Err(Error::Unsupported("the target is no texture"));
        };
        let mut due = progress.holdback.push(tile, texels).into_iter();
        due.try_for_each(|(tile, texels)| {
            recorder.deliver(texels, image, tile.moved_by(*corner), way)
        })
    }
}

impl Progress {
    /// Converts a tile on the host, straight into a staging buffer for `image`.
    pub fn upload(
        &self,
        recorder: &Recorder,
        source: Window,
        tile: Area,
        image: &Subresource,
    ) -> Result<Staged> {
        let region = image.rows_for_copy(tile);
        recorder
            .upload(region.span_len(), |to| self.converter.stage(source, tile, to, &region))
            .map(Staged::Uploaded)
    }
}

/// A texel as a shader outputs it. It is rounded already, so the driver's rounding has no say.
fn as_shader_output(encoding: &Encoding, texel: &[u8; 16]) -> [u32; 4] {
    let texel = Window::whole(texel, Region::tight(encoding.bits, Size::new(1, 1)));
    unpack::group(encoding, &texel, 0, 0).map(|value| match value {
        Value::Index(index) => index,
        other => (other.real() as f32).to_bits(),
    })
}
