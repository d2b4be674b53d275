//! Running the passes of a resize and of a convolution, each into a texture of floats.

use std::borrow::Cow;

use wgpu::TextureUsages as Usage;

use super::{
    Access, Recorder, Source, Subresource,
    canvas::Canvas,
    dispatch::{Launch, Resource, groups},
    uniforms::signed_point,
    variant::{Entry, Kernel, RUN, runs_down},
};
use crate::{
    pixel::{Area, Error, Point, Result, ScaleBias, Size},
    plan::{Axis, Encoding, FilterPass, Footprint, Job, Resizing, Stage, Stages},
};

/// What is left of a job, and where its source is.
struct Rest {
    job: Job,
    /// The results of the latest pass, with the pixel of the image that they start with. `None` if
    /// no pass has run, and so the source is still the job's own.
    sums: Option<(Subresource, Point)>,
}

impl Rest {
    /// What is left after a filter's pass, whose `sums` hold `area` of an image of this size.
    fn after_pass(sums: Subresource, area: Area, size: Size) -> Self {
        let floats = Encoding::floats();
        let job = Job::in_order(floats, size, Stages::default(), floats);
        Self { job, sums: Some((sums, area.corner)) }
    }
}

impl Recorder<'_> {
    /// Binds what `tile` needs. If the job has filters, those are run now, and what is bound is
    /// their results, with the rest of the job.
    pub(super) fn launch<'j>(
        &mut self,
        job: &'j Job,
        source: Source,
        tile: Area,
    ) -> Result<Launch<'j>> {
        if !job.stages.has_filter() {
            return self.bind_source(Cow::Borrowed(job), source, tile);
        }
        let mut rest = self.run_filters(job.clone(), source, job.shown(tile))?;
        // A scale and bias is added even though it changes nothing. It selects the cheaper rounding
        // that is allowed after arithmetic.
        if !matches!(rest.job.stages.list.first(), Some(Stage::ScaleBias(_))) {
            rest.job.stages.list.insert(0, Stage::ScaleBias(ScaleBias::IDENTITY));
        }
        self.bind_rest(rest, source, tile)
    }

    /// The texture whose corner holds the `wanted` area of what the job's last filter makes.
    pub(super) fn filtered(
        &mut self,
        job: Job,
        source: Source,
        wanted: Area,
    ) -> Result<Subresource> {
        let sums = self.run_filters(job, source, wanted)?.sums;
        sums.map(|(image, _)| image).ok_or(Error::Unsupported("the transfer has no filter"))
    }

    /// Runs a job as far as its last filter, for the `wanted` area of what that makes.
    fn run_filters(&mut self, job: Job, source: Source, wanted: Area) -> Result<Rest> {
        let Some((before, filter, after)) = job.around_filter() else {
            return Ok(Rest { job, sums: None });
        };
        let whole = before.output_size();
        let reach = filter.footprint().map_or(wanted, |filter| filter.reach(wanted, whole));
        let before = self.run_filters(before, source, reach)?;
        let Rest { sums, .. } = match filter {
            Stage::Resize(resizing) => self.resize(before, resizing, source, wanted)?,
            Stage::Convolve(passes) => self.convolve_all(before, passes, source, wanted)?,
            other => unreachable!("{other:?} says that it filters, but no kernel runs it"),
        };
        Ok(Rest { job: after, sums })
    }

    /// The last pass always ends in [`Canvas::MoreSums`], so a convolution can start in the other.
    fn resize(
        &mut self,
        mut rest: Rest,
        resizing: &Resizing,
        source: Source,
        wanted: Area,
    ) -> Result<Rest> {
        let [down, across] = resizing.passes();
        let between = across.reach(wanted, down.size());
        let first = if resizing.columns.is_identity() { Canvas::MoreSums } else { Canvas::Sums };
        let passes = [
            (down, &resizing.rows, between.rows(), between, first, true),
            (across, &resizing.columns, wanted.columns(), wanted, Canvas::MoreSums, false),
        ];
        for (pass, line, outputs, area, canvas, is_vertical) in passes {
            if line.is_identity() {
                continue;
            }
            let (mut launch, size) = self.bind_pass(rest, Stage::Resize(pass), source, area)?;
            let taps = line.taps();
            for (span, weights) in outputs.map(|output| taps.of(output)) {
                launch.table.extend([span.start, span.len() as u32]);
                launch.table.extend(weights.iter().map(|weight| weight.to_bits()));
            }
            launch.uniforms.params.filter_extent = 2 + taps.stride as u32;
            let sums = self.canvas(canvas, area.size)?;
            let target = Resource::Texture(sums.view(Usage::STORAGE_BINDING));
            let dispatches = [(Entry::Resize, groups(area.size))];
            self.dispatch(launch, (Kernel::Resize { is_vertical }, target), &dispatches)?;
            rest = Rest::after_pass(sums, area, size);
        }
        Ok(rest)
    }

    fn convolve_all(
        &mut self,
        mut rest: Rest,
        passes: &[FilterPass],
        source: Source,
        wanted: Area,
    ) -> Result<Rest> {
        let whole = rest.job.size;
        for ((n, pass), canvas) in passes.iter().enumerate().zip([Canvas::Sums, Canvas::MoreSums]) {
            let area = passes[n + 1..].iter().fold(wanted, |area, later| later.reach(area, whole));
            let (launch, size) =
                self.bind_pass(rest, Stage::Convolve(vec![pass.clone()]), source, area)?;
            let sums = self.canvas(canvas, area.size)?;
            self.convolve(launch, pass.size, &sums)?;
            rest = Rest::after_pass(sums, area, size);
        }
        Ok(rest)
    }

    /// Binds the source for `area` of a pass that follows the stages of `rest`. It also gives the
    /// size of the whole image after that pass.
    fn bind_pass(
        &mut self,
        mut rest: Rest,
        pass: Stage,
        source: Source,
        area: Area,
    ) -> Result<(Launch<'static>, Size)> {
        let job = &mut rest.job;
        job.stages.list.push(pass);
        (job.columns, job.rows) = (Axis::forwards(area.columns()), Axis::forwards(area.rows()));
        let size = job.stages.filtered_size(job.size);
        Ok((self.bind_rest(rest, source, area.size.area())?, size))
    }

    fn bind_rest(&mut self, rest: Rest, source: Source, tile: Area) -> Result<Launch<'static>> {
        let Some((image, corner)) = &rest.sums else {
            return self.bind_source(Cow::Owned(rest.job), source, tile);
        };
        let source = Source::Texture(image, Point::default(), Access::Bind);
        let mut launch = self.bind_source(Cow::Owned(rest.job), source, tile)?;
        launch.uniforms.params.source_corner = signed_point(*corner);
        Ok(launch)
    }

    fn convolve(&mut self, mut launch: Launch, filter: Size, sums: &Subresource) -> Result<()> {
        let Size { width, height } = launch.tile.size;
        launch.uniforms.params.filter_extent = RUN + filter.width + filter.height;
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
