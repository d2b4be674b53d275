//! A job: the conversion of one 2D image from one encoding to another, through a list of stages. It
//! is the only thing that a route needs to understand.

use super::{
    Axis, Clipped, Encoding, Line, Number, Placement, Range, Resizing, Source, Stage, Stages,
};
use crate::pixel::{Area, Aspect, Point, Result, Size, Transfer};

/// One 2D image through the pipeline:
///
/// ```text
/// source (size) ─ input ─► stages ─► filtered image ─ columns, rows ─► output pixels
/// ```
#[derive(Clone, Debug)]
pub(crate) struct Job {
    pub input: Encoding,
    pub size: Size,
    pub stages: Stages,
    pub columns: Axis,
    pub rows: Axis,
    pub output: Encoding,
    /// Whether the first output column is the second pixel of a subsampled pair.
    pub starts_odd: bool,
}

impl Job {
    /// The job that takes the `clipped` source through `transfer` to `placement`, and the area of
    /// the target that it writes. `range` is what the target's colours are clamped to.
    pub fn new(
        (input, clipped, is_multisampled): (Encoding, &Clipped, bool),
        transfer: &Transfer,
        (output, placement, range): (Encoding, &Placement, Range),
    ) -> Result<(Self, Area)> {
        transfer.check(clipped.requested)?;
        let is_distance = transfer.distance.is_some() && input.can_copy_depth() && output.is_red();
        let (size, to) =
            (clipped.area.size, if is_distance { Aspect::Depth } else { output.aspect() });
        super::idle::warn_of_idle_options(transfer, input.aspect(), to);
        let resizing =
            transfer.resize.map(|resize| Resizing::new(&resize, clipped, to == Aspect::Color));
        // A nearest-pixel resize can be done as a zoom, which keeps codes exact. But a zoom comes
        // after the stages, so this is not possible if a stage looks at neighbours or counts
        // pixels.
        let sees_image =
            transfer.filter.is_some() || transfer.histogram.is_some() || transfer.minmax.is_some();
        let picks = |resizing: &Resizing| {
            let is_identity = resizing.columns.is_identity() && resizing.rows.is_identity();
            is_identity || to != Aspect::Color || resizing.only_picks() && !sees_image
        };
        let (picking, filtering) = match resizing.clone() {
            Some(resizing) if picks(&resizing) => (Some(resizing), None),
            other => (None, other),
        };
        let (aspect, is_flipped) = (input.aspect(), clipped.flipped);
        let source = Source { aspect, is_flipped, is_multisampled, resizing: filtering };
        let mut stages = Stages::new(transfer, source, to, range);
        stages.allows_rough_srgb = stages.only_averages_srgb() && output.has_byte_steps();

        let skipped = resizing.map_or(clipped.skipped, |resizing| Point {
            x: resizing.columns.made.start,
            y: resizing.rows.made.start,
        });
        let placed = stages.filtered_size(picking.as_ref().map_or(size, Resizing::size));
        let (area, mut columns, mut rows) =
            placement.place(&Clipped { skipped, ..*clipped }, placed);
        if let Some(picking) = picking {
            let picked = |axis: Axis, line: &Line| match line.is_identity() {
                true => axis,
                false => axis.through(|output| line.span(output).start),
            };
            (columns, rows) = (picked(columns, &picking.columns), picked(rows, &picking.rows));
        }
        let input = if stages.sample_curve.is_some() { Encoding::floats() } else { input };
        let starts_odd = area.corner.x % 2 == 1;
        Ok((Self { input, size, stages, columns, rows, output, starts_odd }, area))
    }

    /// A job that shows each pixel of the filtered image once, in order.
    pub fn in_order(input: Encoding, size: Size, stages: Stages, output: Encoding) -> Self {
        let filtered = stages.filtered_size(size);
        let columns = Axis::forwards(0..filtered.width);
        let rows = Axis::forwards(0..filtered.height);
        Self { input, size, stages, columns, rows, output, starts_odd: false }
    }

    /// What the histogram and minmax stages look at: every pixel, wherever it lands, as far as
    /// those stages. `None` if there are none.
    pub fn measured(&self) -> Option<Self> {
        let (measures, before) = self.stages.measuring()?;
        let stages = self.stages.with_list([before, &[Stage::Measure(measures)]].concat());
        Some(Self::in_order(self.input, self.size, stages, Encoding::floats()))
    }

    /// The job from the source to the floats that the last filter takes, that filter, and the job
    /// from its results to the output. `None` if there is no filter.
    pub fn around_filter(&self) -> Option<(Self, &Stage, Self)> {
        let (before, filter, after) = self.stages.around_filter()?;
        let (floats, size) = (Encoding::floats(), self.stages.filtered_size(self.size));
        let after = Self { input: floats, size, stages: after, ..self.clone() };
        Some((Self::in_order(self.input, self.size, before, floats), filter, after))
    }

    pub fn output_size(&self) -> Size {
        Size::new(self.columns.len(), self.rows.len())
    }

    pub fn is_zoomed(&self) -> bool {
        [&self.columns, &self.rows].iter().any(|axis| matches!(axis, Axis::Table(_)))
    }

    /// Whether any pixel reaches the target.
    pub fn writes(&self) -> bool {
        !self.stages.sink && !self.output_size().is_empty()
    }

    /// Whether each output row is a source row, byte for byte.
    pub fn is_copy(&self) -> bool {
        // Two signed codes stand for −1, and several shared exponents for one colour.
        let is_lossless = match self.input.number {
            Number::Unsigned | Number::Integer { .. } => true,
            Number::Float => self.stages.range == Range::Any,
            Number::Signed(_) | Number::SharedExponent => false,
        };
        self.input == self.output
            && is_lossless
            && self.stages.changes_nothing()
            && self.columns.is_forwards()
            && self.input.bits > 1
            && self.input.subsampled.is_none()
            && !self.input.is_partial()
    }

    /// Roughly how many pixels a kernel loads for a tile of the output.
    pub fn work(&self, tile: Area) -> u64 {
        tile.size.pixels() + self.stages.reach(self.shown(tile), self.size).1
    }

    /// Whether an output column is the second pixel of a subsampled pair.
    #[inline]
    pub fn is_odd(&self, column: u32) -> bool {
        (column % 2 == 1) != self.starts_odd
    }

    /// The pixels of the filtered image that a tile of the output shows, or takes chroma from.
    pub fn shown(&self, tile: Area) -> Area {
        let mut columns = tile.columns();
        if self.output.block().width > 1
            || self.output.subsampled.is_some() && self.is_odd(columns.start)
        {
            columns.start = columns.start.saturating_sub(1);
        }
        Area::new(self.columns.pixels(columns), self.rows.pixels(tile.rows()))
    }

    /// The source pixels that a tile of the output depends on.
    pub fn needed(&self, tile: Area) -> Area {
        let (area, _) = self.stages.reach(self.shown(tile), self.size);
        // Whole chroma samples, and one more on each side to interpolate with.
        let wider = |range: std::ops::Range<u32>, step: u32, limit: u32| match step {
            1 => range,
            _ => (range.start & !1).saturating_sub(2)..limit.min(range.end.next_multiple_of(2) + 2),
        };
        let block = self.input.block();
        let columns = wider(area.columns(), block.width, self.size.width);
        let rows = wider(area.rows(), block.height, self.size.height);
        match self.input.subsampled {
            Some(_) => Area::new(columns.start & !1..columns.end.next_multiple_of(2), rows),
            None => Area::new(columns, rows),
        }
    }
}
