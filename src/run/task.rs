//! A task is a job together with the places of its source and target. This module also works out
//! how much staging a scheduled task needs.

use crate::{
    gpu::{Capabilities, Outlet, Pool},
    pixel::{Area, Error, Result},
    plan::{Job, Region},
    schedule::{KernelSource, KernelTarget, Options, Place, Schedule, Shape, Target, Way, WayIn},
};

#[derive(Clone)]
pub struct Task {
    pub job: Job,
    pub source: Place,
    pub target: Target,
}

#[derive(Clone)]
pub(super) struct Scheduled {
    pub task: Task,
    pub schedule: Schedule,
    /// Whether the kernels that it should use are not all ready, so that it takes those that compile
    /// fastest.
    pub is_hurried: bool,
}

impl Task {
    pub fn new(job: Job, source: Place, target: Place) -> Self {
        Self { job, source, target: Target::Pixels(target) }
    }

    /// The task for its histogram and minmax, if it has them, and then itself. A sink leaves only
    /// the first.
    pub(super) fn with_measuring(self) -> impl Iterator<Item = Self> {
        let measure = |job| Self { job, source: self.source.clone(), target: Target::Totals };
        let measuring = self.job.measured().map(measure);
        let is_discarded = measuring.is_some() && self.job.stages.sink;
        measuring.into_iter().chain((!is_discarded).then_some(self))
    }

    pub fn schedule(&self, device: Option<&Capabilities>, options: Options) -> Result<Schedule> {
        Schedule::new(&self.job, (&self.source, &self.target), device, options)
    }

    pub fn shapes(&self) -> [Shape; 2] {
        [self.source.shape(), self.target.shape()]
    }

    pub fn measures(&self) -> bool {
        matches!(self.target, Target::Totals)
    }

    /// Whether wgpu's verdict on its commands depends on more than their shape. wgpu does not tell
    /// which device a buffer is of, and it refuses some uses of one texture at both ends.
    pub(super) fn needs_rehearsal(&self) -> bool {
        match (&self.source, self.target.place()) {
            (Place::Buffer(..), _) | (_, Some(Place::Buffer(..))) => true,
            (Place::Texture(from, _), Some(Place::Texture(to, _))) => from.texture == to.texture,
            _ => false,
        }
    }
}

impl Scheduled {
    /// Finds out now whether a texture or buffer has been destroyed. Otherwise wgpu would report
    /// that only on submission, to the application. A texture's error goes to the current error
    /// scope.
    pub fn touch(&self) -> Result<()> {
        // If a kernel binds the source, making the bind group already shows whether it has been
        // destroyed.
        let is_bound = matches!(&self.schedule.way,
            Way::Kernels { from: KernelSource::Texture(from), .. } | Way::Fetch { from, .. }
                if from.way == WayIn::Bind);
        let source = Some(&self.task.source).filter(|_| !is_bound);
        for place in self.task.target.place().into_iter().chain(source) {
            match place {
                Place::Texture(image, _) => drop(image.texture.create_view(&Default::default())),
                // This is the only call that accepts a buffer of any usage and changes nothing.
                // wgpu's error has no variants, so its text is the only way to tell a destroyed
                // buffer from one that is merely not mapped. A test pins the word.
                Place::Buffer(buffer, _)
                    if buffer.size() >= 4 && cfg!(not(target_family = "wasm")) =>
                {
                    let refusal = buffer.get_mapped_range(..4).err().map(|error| error.to_string());
                    if refusal.is_some_and(|text| text.contains("destroyed")) {
                        return Err(Error::Device("the buffer has been destroyed".into()));
                    }
                }
                Place::Buffer(..) | Place::Host(_) => {}
            }
        }
        Ok(())
    }
}

/// These methods work out how much staging a task takes.
impl Scheduled {
    /// The bytes that its parcels hold, if all are recorded at once.
    pub fn parcel_bytes(&self) -> u64 {
        self.parcel_lengths().sum()
    }

    /// The bytes that the pool adds to [`Self::parcel_bytes`], since its buffers are larger than asked for.
    pub fn parcel_slack(&self, pool: &Pool) -> u64 {
        let lengths = self.parcel_lengths().filter(|&length| length > 0);
        lengths.map(|length| pool.slack_of_read(length)).sum()
    }

    /// The bytes of staging that each tile's parcel holds.
    fn parcel_lengths(&self) -> impl Iterator<Item = u64> {
        let job = &self.task.job;
        let of_tile = |&tile: &Area| match &self.schedule.way {
            Way::Kernels { to: KernelTarget::Host(host), .. } => {
                host.regions().crop(tile).lent().end()
            }
            Way::Fetch { .. } => Region::for_copy(job.input.bits, job.needed(tile).size).span_len(),
            Way::Download { from: (_, region, outlet), .. } => match outlet {
                Outlet::Copy => region.crop(job.needed(tile)).span_len(),
                Outlet::Bind => region.crop(job.needed(tile)).aligned().span_len(),
                Outlet::Map => 0,
            },
            Way::Idle | Way::Kernels { .. } | Way::Upload { .. } | Way::Host { .. } => 0,
        };
        self.schedule.tiles.iter().map(of_tile)
    }

    /// The bytes that its uploads hold, if all are recorded at once.
    pub fn upload_bytes(&self) -> u64 {
        match self.task.source.is_on_device() {
            true => 0,
            false => self.schedule.tile_bytes * self.schedule.tiles.len() as u64,
        }
    }

    /// The bytes that its kernels need for their parameters, input and output. All tiles of one
    /// encoder share them.
    pub fn scratch_bytes(&self) -> u64 {
        const PARAMETERS: u64 = 64 << 10;
        if self.schedule.way.runs_kernels() { 2 * self.schedule.tile_bytes + PARAMETERS } else { 0 }
    }
}
