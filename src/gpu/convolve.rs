//! Running the passes of a filter, each into a texture of floats.

use std::borrow::Cow;

use wgpu::TextureUsages as Usage;

use super::{
    Place, Plane, Recorder, Source,
    canvas::Canvas,
    dispatch::{Launch, Resource, groups},
    uniforms::signed_point,
    variant::{Entry, Kernel, runs_down},
};
use crate::{
    pixel::{Area, Point, Result, Size},
    plan::{Axis, Encoding, Job, Stages},
};

/// Pixels that one invocation of `convolve.wgsl` sums.
const RUN: u32 = 8;

impl Recorder<'_> {
    /// Binds what `tile` needs. If the job has a filter, that is run now, and what is bound is its
    /// sums, with the rest of the job.
    pub(super) fn launch<'j>(
        &mut self,
        job: &'j Job,
        source: Source,
        tile: Area,
    ) -> Result<Launch<'j>> {
        let Some((mut before, mut after)) = job.around_filter() else {
            return self.bind_source(Cow::Borrowed(job), source, tile);
        };
        let (passes, mut place, mut corner) =
            (&job.stages.filter, source.place.clone(), Point::default());
        for ((n, pass), canvas) in passes.iter().enumerate().zip([Canvas::Sums, Canvas::MoreSums]) {
            let later = passes[n + 1..].iter();
            let area = later.fold(job.shown(tile), |area, later| later.reach(area, job.size));
            let stages = Stages { filter: vec![pass.clone()], ..before.stages };
            let (columns, rows) = (Axis::forwards(area.columns()), Axis::forwards(area.rows()));
            let this = Cow::Owned(Job { stages, columns, rows, ..before });
            let launch =
                self.bind_source(this, Source { place: &place, ..source }, area.size.area())?;
            let sums = self.gpu.canvas(canvas, area.size)?;
            self.convolve(launch.starting_at(corner), pass.size, &sums)?;

            let (floats, size) = (Encoding::floats(), pass.output_size(before.size));
            before = Job::in_order(floats, size, Stages::default(), floats);
            (place, corner) = (Place::Texture(sums, Point::default()), area.corner);
        }
        // Always, so that the sums are rounded the cheap way, as after any arithmetic.
        after.stages.scale_bias = Some(job.stages.post_filter);
        Ok(self
            .bind_source(Cow::Owned(after), Source { place: &place, ..source }, tile)?
            .starting_at(corner))
    }

    fn convolve(&mut self, launch: Launch, filter: Size, sums: &Plane) -> Result<()> {
        let Size { width, height } = launch.tile.size;
        let runs = match runs_down(filter) {
            true => Size::new(width, height.div_ceil(RUN)),
            false => Size::new(width.div_ceil(RUN), height),
        };
        let target = Resource::Texture(sums.view(Usage::STORAGE_BINDING));
        let bound = self.bind(launch, Kernel::Convolve(filter), Some(target))?;
        self.dispatch(&bound, &[(Entry::Convolve, groups(runs))])
    }
}

impl Launch<'_> {
    /// For a source that holds the job's image only from the pixel `corner` on.
    fn starting_at(mut self, corner: Point) -> Self {
        let (at, [x, y]) = (&mut self.uniforms.params.source_corner, signed_point(corner));
        *at = [at[0] + x, at[1] + y];
        self
    }
}
