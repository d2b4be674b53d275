//! Running the passes of a filter, each into a texture of floats.

use std::borrow::Cow;

use wgpu::TextureUsages as Usage;

use super::{
    Access, Recorder, Source, Subresource,
    canvas::Canvas,
    dispatch::{Launch, Resource, groups},
    uniforms::signed_point,
    variant::{Entry, Kernel, runs_down},
};
use crate::{
    pixel::{Area, Point, Result, ScaleBias, Size},
    plan::{Axis, Encoding, FilterPass, Job, Stage, Stages},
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
        let Some((before, filter, mut after)) = job.around_filter() else {
            return self.bind_source(Cow::Borrowed(job), source, tile);
        };
        let sums = match filter {
            Stage::Convolve(passes) => {
                self.convolve_all(before, passes, source, job.shown(tile))?
            }
            other => unreachable!("{other:?} says that it filters, but no kernel runs it"),
        };
        // Even an idle scale and bias selects the kernel that rounds cheaply, to within a step.
        if !matches!(after.stages.list.first(), Some(Stage::ScaleBias(_))) {
            after.stages.list.insert(0, Stage::ScaleBias(ScaleBias::IDENTITY));
        }
        self.bind_sums(after, source, sums.as_ref(), tile)
    }

    /// Runs `before` and then each pass, for the `wanted` area of the result. Returns the last
    /// sums, with the pixel of the image that they start with.
    fn convolve_all(
        &mut self,
        mut before: Job,
        passes: &[FilterPass],
        source: Source,
        wanted: Area,
    ) -> Result<Option<(Subresource, Point)>> {
        let (whole, mut sums) = (before.size, None);
        for ((n, pass), canvas) in passes.iter().enumerate().zip([Canvas::Sums, Canvas::MoreSums]) {
            let area = passes[n + 1..].iter().fold(wanted, |area, later| later.reach(area, whole));
            let (floats, size) = (Encoding::floats(), pass.output_size(before.size));
            before.stages.list.push(Stage::Convolve(vec![pass.clone()]));
            let (columns, rows) = (Axis::forwards(area.columns()), Axis::forwards(area.rows()));
            let this = Job { columns, rows, ..before };
            let launch = self.bind_sums(this, source, sums.as_ref(), area.size.area())?;
            let target = self.canvas(canvas, area.size)?;
            self.convolve(launch, pass.size, &target)?;
            before = Job::in_order(floats, size, Stages::default(), floats);
            sums = Some((target, area.corner));
        }
        Ok(sums)
    }

    /// Binds the sums of an earlier pass, or `source` if there was none.
    fn bind_sums<'j>(
        &mut self,
        job: Job,
        source: Source,
        sums: Option<&(Subresource, Point)>,
        tile: Area,
    ) -> Result<Launch<'j>> {
        let Some((image, corner)) = sums else {
            return self.bind_source(Cow::Owned(job), source, tile);
        };
        let source = Source::Texture(image, Point::default(), Access::Bind);
        let mut launch = self.bind_source(Cow::Owned(job), source, tile)?;
        launch.uniforms.params.source_corner = signed_point(*corner);
        Ok(launch)
    }

    fn convolve(&mut self, launch: Launch, filter: Size, sums: &Subresource) -> Result<()> {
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
