//! Making a call see its source at one moment.
//!
//! Between two of the engine's submissions the application may render the next frame: from another
//! thread, or while a future is suspended. So a call does everything that looks at the
//! application's source in one submission. Usually all of its tiles fit in that. If they do not,
//! that submission only takes a snapshot of the source, and the tiles are then taken from the
//! snapshot.
//!
//! On lavapipe that has a price. The host cannot start until the driver has copied everything,
//! and by then the first tiles have left the cache. So there a blocking read may submit its tiles one by
//! one, as long as it can prove afterwards that nothing else came between them.

use std::ops::Range;

use super::task::{Scheduled, Task};
use crate::{
    gpu::{Capabilities, Gpu, Recorder, Subresource},
    pixel::{Area, Point},
    schedule::{Place, Shape, Way, WayIn},
};

/// Some watchdogs time a whole submission, and not each pass of it.
const MOST_WORK: u64 = 16 * Capabilities::MAX_WORK;
/// The most tiles with kernels in one submission. This is well within the passes that Metal lets wait.
const MOST_KERNEL_TILES: usize = 256;

fn reading_the_device(tasks: &[Scheduled]) -> impl Iterator<Item = &Scheduled> + Clone {
    tasks.iter().filter(|scheduled| scheduled.task.source.is_on_device())
}

/// The staging that it takes to record all tiles that read the device at once. `None` if there are
/// no such tiles.
pub(super) fn staging_for_all_tiles(tasks: &[Scheduled]) -> Option<u64> {
    let scratch = reading_the_device(tasks).map(Scheduled::scratch_bytes).max()?;
    Some(scratch + reading_the_device(tasks).map(Scheduled::parcel_bytes).sum::<u64>())
}

/// Whether all tiles that read the device can go into one submission.
pub(super) fn fits_one_submission(gpu: &Gpu, tasks: &[Scheduled]) -> bool {
    let tiles = reading_the_device(tasks)
        .flat_map(|task| task.schedule.tiles.iter().map(move |&tile| (task, tile)));
    let for_kernels = tiles.clone().filter(|(task, _)| task.schedule.way.runs_kernels());
    let slack = reading_the_device(tasks).map(|task| task.parcel_slack(&gpu.pool));
    tiles.count() <= 1
        || for_kernels.clone().count() <= MOST_KERNEL_TILES
            && for_kernels.map(|(scheduled, tile)| scheduled.task.job.work(tile)).sum::<u64>()
                <= MOST_WORK
            && gpu.pool.has_room(staging_for_all_tiles(tasks).unwrap_or(0) + slack.sum::<u64>())
}

/// Whether the tiles of a call are worth submitting one by one, and only a submission could change their
/// source meanwhile. A texture with `COPY_DST` can also be changed by `Queue::write_texture`, which joins
/// the next submission, whosever that is, and leaves no trace.
pub(super) fn can_stream(gpu: &Gpu, tasks: &[Scheduled]) -> bool {
    let [Scheduled { task, schedule, .. }] = tasks else { return false };
    gpu.capabilities.is_software()
        && gpu.capabilities.submit_blocks
        && schedule.tiles.len() > 1
        && matches!(&schedule.way, Way::Fetch { from, .. } if from.way == WayIn::Copy)
        && matches!(task.shapes(), [Shape::Texture(source), Shape::Memory(_)]
            if !source.usage.contains(wgpu::TextureUsages::COPY_DST))
        && !task.target.place().is_some_and(Place::is_host_raster)
}

/// Whether a task that reads the device cannot record its tiles ahead, because the host takes its
/// buffer as a whole.
pub(super) fn needs_snapshot(task: &Scheduled) -> bool {
    matches!(task.schedule.way, Way::Host { .. })
}

/// The copies that a call's first submission has to make.
#[derive(Default)]
pub(super) struct Snapshots {
    /// An area of a subresource, and its copy.
    textures: Vec<(Subresource, Area, Subresource)>,
    /// Each entry is a buffer, a range of it, and the copy of that range.
    buffers: Vec<(wgpu::Buffer, Range<u64>, wgpu::Buffer)>,
}

impl Snapshots {
    /// The task reading a snapshot in place of its source. `None` if wgpu cannot copy that. Tasks
    /// with the same source share one snapshot.
    pub fn redirect(&mut self, gpu: &Gpu, task: &Task) -> Option<Task> {
        let source = match &task.source {
            Place::Texture(image, shape) if shape.copies_to_texture(&gpu.capabilities) => {
                let (area, corner) = match image.is_depth_or_stencil() || image.is_multisampled() {
                    // wgpu copies depth, stencil and multisampled textures only as a whole.
                    true => (image.size().area(), shape.corner),
                    false => (task.job.size.area().moved_by(shape.corner), Point::default()),
                };
                Place::texture(self.of_texture(gpu, image, area), corner)
            }
            Place::Buffer(buffer, shape) if shape.check_readable_by_host().is_ok() => {
                let words = shape.regions.words();
                let regions = shape.regions.relative_to(words.start);
                Place::buffer(&self.of_buffer(gpu, buffer.clone(), words), regions)
            }
            Place::Texture(..) | Place::Buffer(..) | Place::Host(_) => return None,
        };
        Some(Task { source, ..task.clone() })
    }

    fn of_texture(&mut self, gpu: &Gpu, image: &Subresource, area: Area) -> Subresource {
        // Depth and stencil are two subresources of one texture image.
        let is_same =
            |from: &Subresource| *image == Subresource { texel: image.texel, ..from.clone() };
        match self.textures.iter().find(|(from, taken, _)| *taken == area && is_same(from)) {
            Some((.., copy)) => Subresource { texel: image.texel, ..copy.clone() },
            None => {
                let copy = gpu.snapshot_texture(image, area.size);
                self.textures.push((image.clone(), area, copy.clone()));
                copy
            }
        }
    }

    fn of_buffer(&mut self, gpu: &Gpu, buffer: wgpu::Buffer, bytes: Range<u64>) -> wgpu::Buffer {
        match self.buffers.iter().find(|(from, taken, _)| *from == buffer && *taken == bytes) {
            Some((.., copy)) => copy.clone(),
            None => {
                let copy = gpu.snapshot_buffer(&buffer, bytes.end - bytes.start);
                self.buffers.push((buffer, bytes, copy.clone()));
                copy
            }
        }
    }

    pub fn record(self, recorder: &mut Recorder) {
        for (image, area, copy) in self.textures {
            recorder.copy_texture((&image, area.corner), &copy, copy.texture.size());
        }
        for (buffer, bytes, copy) in self.buffers {
            recorder.copy_buffer((&buffer, bytes.start), (&copy, 0), copy.size());
        }
    }
}
