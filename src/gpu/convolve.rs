//! Running the passes of a filter, each into a texture of floats.

use std::borrow::Cow;

use wgpu::TextureUsages as Usage;

use super::{
    Access, Plane, Recorder, Source,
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
        // The sums of the last pass, and the pixel of the image that they start with.
        let (passes, mut sums): (_, Option<(Plane, Point)>) = (&job.stages.filter, None);
        for ((n, pass), canvas) in passes.iter().enumerate().zip([Canvas::Sums, Canvas::MoreSums]) {
            let later = passes[n + 1..].iter();
            let area = later.fold(job.shown(tile), |area, later| later.reach(area, job.size));
            let stages = Stages { filter: vec![pass.clone()], ..before.stages };
            let (columns, rows) = (Axis::forwards(area.columns()), Axis::forwards(area.rows()));
            let this = Job { stages, columns, rows, ..before };
            let launch = self.bind_sums(this, source, sums.as_ref(), area.size.area())?;
            let target = self.canvas(canvas, area.size)?;
            self.convolve(launch, pass.size, &target)?;
            let (floats, size) = (Encoding::floats(), pass.output_size(before.size));
            before = Job::in_order(floats, size, Stages::default(), floats);
            sums = Some((target, area.corner));
        }
        // Even an idle scale and bias selects the kernel that rounds cheaply, to within a step.
        after.stages.scale_bias = Some(job.stages.post_filter);
        self.bind_sums(after, source, sums.as_ref(), tile)
    }

    /// Binds the sums of an earlier pass, or `source` if there was none.
    fn bind_sums<'j>(
        &mut self,
        job: Job,
        source: Source,
        sums: Option<&(Plane, Point)>,
        tile: Area,
    ) -> Result<Launch<'j>> {
        let Some((plane, corner)) = sums else {
            return self.bind_source(Cow::Owned(job), source, tile);
        };
        let source = Source::Texture(plane, Point::default(), Access::Bind);
        let mut launch = self.bind_source(Cow::Owned(job), source, tile)?;
        launch.uniforms.params.source_corner = signed_point(*corner);
        Ok(launch)
    }

    fn convolve(&mut self, launch: Launch, filter: Size, sums: &Plane) -> Result<()> {
        let Size { width, height } = launch.tile.size;
        let runs = match runs_down(filter) {
            true => Size::new(width, height.div_ceil(RUN)),
            false => Size::new(width.div_ceil(RUN), height),
        };
        let target = Resource::Texture(sums.view(Usage::STORAGE_BINDING));
        self.dispatch(
            launch,
            (Kernel::Convolve(filter), target),
            &[(Entry::Convolve, groups(runs))],
        )
    }
}
