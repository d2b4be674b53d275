//! A job with its two ends: what every call of the engine is planned into.

use std::sync::Arc;

use super::{Engine, Route, raster::HostTexels};
use crate::{
    gpu::{Pace, Place},
    pixel::{Area, Error, Point, Result, Transfer},
    plan::{Clipped, Encoding, Job, Placement, Range, Stages},
};

#[derive(Clone)]
pub(super) struct End {
    pub place: Place,
    /// The memory of a host raster. Other host memory is the caller's, and is passed along.
    pub host: Option<Arc<HostTexels>>,
}

impl End {
    pub fn at(place: Place) -> Self {
        Self { place, host: None }
    }

    pub fn cropped(mut self, area: Area) -> Self {
        match &mut self.place {
            Place::Memory(region) | Place::Buffer(_, region) => *region = region.crop(area),
            Place::Texture(_, corner) => *corner = area.moved_by(*corner).corner,
        }
        self
    }
}

pub(super) struct Step {
    pub job: Job,
    pub source: End,
    pub target: End,
    /// For `glBitmap`: the texel that set bits write.
    pub paint: Option<[u8; 16]>,
}

/// A whole image to take pixels from, and the part of it that is taken.
pub(super) struct Taken {
    pub end: End,
    pub encoding: Encoding,
    pub clipped: Clipped,
}

/// A whole image to put pixels in, and where in it they go.
pub(super) struct Put {
    pub end: End,
    pub encoding: Encoding,
    pub placement: Placement,
    pub range: Range,
}

impl Step {
    pub fn new(job: Job, source: End, target: End) -> Self {
        Self { job, source, target, paint: None }
    }

    /// The corners of source and target, if they are in the same texture image.
    pub fn shared_image(&self) -> Option<(Point, Point)> {
        match (&self.source.place, &self.target.place) {
            (Place::Texture(from, source), Place::Texture(to, target)) if from == to => {
                Some((*source, *target))
            }
            _ => None,
        }
    }
}

/// A step that has passed every check.
pub(super) struct Routed {
    pub step: Step,
    pub route: Route,
    /// The tiles of its output; none if nothing is written.
    pub tiles: Vec<Area>,
    /// The job and tiles for its histogram and minmax.
    pub measured: Option<(Job, Vec<Area>)>,
}

impl Engine {
    pub(super) fn plan(&self, from: Taken, transfer: &Transfer, to: Put) -> Step {
        let (source, target) = (from.encoding.aspect(), to.encoding.aspect());
        let stages = Stages {
            tie_margin: self.tie_margin,
            ..Stages::new(transfer, source, target, to.range, from.clipped.flipped)
        };
        let (job, area) =
            Job::new((from.encoding, &from.clipped), stages, (to.encoding, &to.placement));
        Step::new(job, from.end.cropped(from.clipped.area), to.end.cropped(area))
    }

    /// Chooses the route and the tiles. Whatever can be refused is refused here.
    pub(super) fn route_step(&self, step: Step, is_recorded: bool) -> Result<Routed> {
        let route = self.choose(&step)?;
        let tiles_of =
            |job: &Job, target| self.tiles(job, &step.source.place, target, route, is_recorded);
        let tiles = if step.job.writes() {
            tiles_of(&step.job, Some(&step.target.place))?
        } else {
            Vec::new()
        };
        let measured = step.job.stages.measures().then(|| {
            // Overlapping rows let a little memory pose as an image that would take days to count.
            Error::check_limit("the number of pixels to measure", step.job.size.pixels(), 1 << 30)?;
            let job = step.job.measured();
            tiles_of(&job, None).map(|tiles| (job, tiles))
        });
        Ok(Routed { route, tiles, measured: measured.transpose()?, step })
    }

    fn tiles(
        &self,
        job: &Job,
        source: &Place,
        target: Option<&Place>,
        route: Route,
        is_recorded: bool,
    ) -> Result<Vec<Area>> {
        // Host routes first bring a buffer's bytes over, and tile only for a texture's sake.
        let on_host = |place: &Place| route != Route::Gpu && !matches!(place, Place::Texture(..));
        let (target, size) = (target.filter(|place| !on_host(place)), job.output_size());
        let source = match source {
            _ if on_host(source) && target.is_none() => {
                return Ok(if size.is_empty() { Vec::new() } else { vec![size.area()] });
            }
            Place::Buffer(_, region) if on_host(source) => &Place::Memory(*region),
            other => other,
        };
        let gpu = self.gpu()?;
        // wgpu copies depth and stencil only whole; a part takes a kernel or a render pass.
        let pace = match route {
            _ if is_recorded => Pace::Whole,
            Route::Gpu => Pace::Streamed,
            _ if source.is_depth_or_stencil() && gpu.copies_out(source, job.size) => Pace::Whole,
            _ if gpu.is_software() && !target.is_some_and(Place::is_depth_or_stencil) => {
                Pace::Banded
            }
            _ => Pace::Streamed,
        };
        gpu.tiles(job, source, target, pace)
    }
}
