//! Plans `glReadPixels`, and a read that gives only statistics. The other read requests build on
//! this.

use super::{
    Engine, Memory, MemoryMut, Planned, Raster, Read, Readback, Report, Request,
    arrivals::Frame,
    end::{End, plan},
    fetch::{Fetch, Plan},
    request::Rules,
};
use crate::{
    pixel::{Aspect, ClampRead, Format, Minmax, Rect, Result, Statistics, Transfer},
    plan::{Layout, Number, Range, TexelFormat},
    run::Task,
};

impl Request for Read {
    type Output = Readback;
}

impl Plan<Readback> for Read {
    type Element = u8;

    fn plan(&self, engine: &Engine, source: &Raster) -> Result<Fetch<u8, Readback>> {
        let (layout, tasks) = self.tasks_for_new_memory(source)?;
        let frame = Frame::packed(layout.size());
        Ok(Fetch::new(engine, tasks, frame, move |arrivals| Readback::new(arrivals, layout)))
    }
}

/// A [`Request`] for the histogram and minmax of a read, without its pixels. The result is a
/// [`Report`]. On the `gpu` route, which `auto` takes on hardware, only the statistics cross to the
/// host. A read of colours as `FLOAT` always counts the [NaNs](Statistics::nans) and infinities.
///
/// ```
/// use pixfer::{Engine, Format, Measure, Minmax, Raster, Read, Transfer, Type, wgpu};
///
/// let frame = Raster::host(wgpu::TextureFormat::R8Unorm, 3, 1, [51, 255, 102])?;
/// let minmax = Transfer::new().minmax(Minmax::new());
/// let range = Measure::new(Read::new(Format::Rgba, Type::Float).transfer(minmax));
/// let seen = Engine::host().fetch(&frame, &range)?.statistics;
/// assert_eq!((seen.min[0], seen.max[0]), (0.2, 1.0));
/// # Ok::<(), pixfer::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Measure(Read);

impl Measure {
    /// Runs `read` as far as the histogram and minmax stages of its transfer.
    pub fn new(read: Read) -> Self {
        Self(read)
    }
}

impl Request for Measure {
    type Output = Report;
}

impl Plan<Report> for Measure {
    type Element = u8;

    fn plan(&self, engine: &Engine, source: &Raster) -> Result<Fetch<u8, Report>> {
        let (mut read, has_range) = (self.0.clone(), self.0.transfer.minmax.is_some());
        // Minmax is what counts NaNs, and a count of 0 must never mean that nothing has looked.
        if !has_range && TexelFormat::primary(source.format())?.encoding().number.is_float() {
            read.transfer.minmax = Some(Minmax::new());
            read.transfer.histogram =
                read.transfer.histogram.map(|histogram| histogram.sink(false));
        }
        let (_, mut tasks) = read.tasks_for_new_memory(source)?;
        tasks.iter_mut().for_each(|task| task.job.stages.sink = true);
        Ok(Fetch::new(engine, tasks, Frame::packed(0), move |arrivals| {
            let (mut report, unseen) = (arrivals.report, Statistics::default());
            if !has_range {
                (report.statistics.min, report.statistics.max) = (unseen.min, unseen.max);
            }
            report
        }))
    }
}

/// # Reading into memory of your own
impl Engine {
    /// Reads pixels into a slice, or into a buffer by a submission of the engine's own. Every
    /// byte that holds no pixel keeps its value.
    ///
    /// # Errors
    /// As for [`Self::fetch`], and if the memory is shorter than [`Read::layout`] says.
    pub fn read_into<'a>(
        &self,
        source: impl Into<Raster>,
        read: &Read,
        memory: impl Into<MemoryMut<'a>>,
    ) -> Result<Report> {
        self.plan_read_into(&source.into(), read, memory.into())?.wait()
    }

    /// Records a read into `buffer`, from any byte `offset` on: GL's pack buffer. Nothing is
    /// submitted or waited for. [`MemoryMut::Buffer`] says what the buffer needs.
    ///
    /// # Errors
    /// As for [`Self::read_into`]. A host route, a histogram or minmax cannot be recorded so.
    pub fn record_read_into(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        source: impl Into<Raster>,
        read: &Read,
        buffer: &wgpu::Buffer,
        offset: u64,
    ) -> Result<Report> {
        self.plan_read_into(&source.into(), read, (buffer, offset).into())?.record(encoder)
    }

    pub(crate) fn plan_read_into<'a>(
        &self,
        source: &Raster,
        read: &Read,
        memory: MemoryMut<'a>,
    ) -> Result<Planned<'a>> {
        let layout = read.layout(source.width(), source.height())?;
        let red = read.as_red_of_copied_depth(source);
        let read = red.as_ref().unwrap_or(read);
        // GL reports a missing buffer in preference to memory that is too short.
        read.format.aspects().into_iter().try_for_each(|aspect| source.source(aspect).map(drop))?;
        memory.shared().check_holds(&layout)?;
        let tasks = read.tasks(source, memory.shared(), &layout, 0)?;
        Ok(self.planned(tasks).writing(memory.into_slice()))
    }
}

impl Read {
    pub(crate) fn tasks_for_new_memory(&self, source: &Raster) -> Result<(Layout, Vec<Task>)> {
        let layout = self.layout(source.width(), source.height())?;
        Ok((layout, self.tasks(source, Memory::Slice(&[]), &layout, 0)?))
    }

    /// The same read as RED, if it asks for distances from a copy of depth under another name.
    fn as_red_of_copied_depth(&self, source: &Raster) -> Option<Self> {
        let is_wanted = self.transfer.distance.is_some()
            && matches!(self.format, Format::DepthComponent | Format::Luminance)
            && source.can_copy_depth();
        is_wanted.then(|| Self { format: Format::Red, ..self.clone() })
    }

    /// Makes a task for each buffer that the format takes from. Together they write one image of
    /// `layout`.
    pub(super) fn tasks(
        &self,
        source: &Raster,
        memory: Memory,
        layout: &Layout,
        image: u32,
    ) -> Result<Vec<Task>> {
        if let Some(red) = self.as_red_of_copied_depth(source) {
            return red.tasks(source, memory, layout, image);
        }
        if matches!(self.rules, Rules::Own) && self.format.is_color() {
            source.check_has_colors(&self.transfer)?;
        }
        let output = self.encoding()?;
        let rect = self.rect.unwrap_or(Rect::new(0, 0, source.width(), source.height()));
        let task = |aspect| {
            let source = source.source(aspect)?;
            let range = match (aspect, &self.transfer) {
                (Aspect::Depth, _) if output.number.is_float() => Range::Any,
                (_, Transfer { distance: Some(_), .. })
                    if output.number.is_float()
                        && output.is_red()
                        && source.encoding.can_copy_depth() =>
                {
                    Range::Any
                }
                // Converted colours can leave the range that the texture holds.
                (_, Transfer { conversion: Some(_), clamp_read, .. })
                    if output.number.is_float() =>
                {
                    read_range(Range::Any, output.number, *clamp_read)
                }
                (_, transfer) => read_range(source.range, output.number, transfer.clamp_read),
            };
            let target = End { range, ..memory.end(layout, [image, 0], output.only(aspect)) };
            let (source, target) =
                (source.within(rect, self.origin), target.filled(self.store.invert));
            plan(source, &self.transfer, target)
        };
        // A task is a large value, and `collect` would make room for four.
        let mut tasks = Vec::with_capacity(1);
        for aspect in self.format.aspects() {
            tasks.push(task(aspect)?);
        }
        Ok(tasks)
    }
}

/// What a read clamps to, from a texture that holds the `stored` range.
fn read_range(stored: Range, output: Number, mode: ClampRead) -> Range {
    match (Range::of(output), stored, mode) {
        (_, _, ClampRead::True) | (Range::Any, Range::Unit, ClampRead::FixedOnly) => Range::Unit,
        (Range::Signed, Range::Signed, _) => Range::Signed,
        (Range::Any, ..) => Range::Any,
        (Range::Unit | Range::Signed, ..) => Range::Unit,
    }
}
