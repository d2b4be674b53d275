//! The geometry of a resize: which source pixels make each result pixel, and with what weights.
//!
//! Each axis is a [`Line`] of its own. Where source pixel x has its centre relative to result pixel
//! i is a whole number once it is scaled by twice the result's length, so what lies within a filter
//! is decided exactly.

use std::{cell::RefCell, f64::consts::PI, ops::Range, sync::Arc};

use super::{Clipped, Footprint};
use crate::pixel::{Area, Fit, Point, Resize, ResizeFilter, Size};

/// The colour of the bars around a padded picture.
pub(crate) const BAR: [f32; 4] = [0.0, 0.0, 0.0, 1.0];

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Resizing {
    pub columns: Line,
    pub rows: Line,
}

/// One axis of a resize. The fields count pixels in the request's direction. The methods take and
/// return stored pixels, which may be in the opposite order, and leave out whatever was clipped.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Line {
    pub filter: ResizeFilter,
    /// The length of the image that was asked for, and the part of it that is inside its source.
    pub length: u32,
    pub existing: Range<u32>,
    /// The result pixels that the whole image covers.
    pub picture: Range<u32>,
    /// The result pixels whose centre is on a source pixel that exists.
    visible: Range<u32>,
    /// The result pixels that are made. Any that are not visible are bars.
    pub made: Range<u32>,
    pub is_flipped: bool,
}

impl Resizing {
    /// Only colours can be filtered, or be given bars.
    pub fn new(resize: &Resize, source: &Clipped, makes_colors: bool) -> Self {
        let (picture, Point { x, y }) = (resize.picture(source.requested), source.skipped);
        let filter = if makes_colors { resize.filter } else { ResizeFilter::Nearest };
        let Size { width, height } = source.area.size;
        let mut columns =
            Line::new(filter, source.requested.width, x..x + width, picture.columns());
        let mut rows = Line::new(filter, source.requested.height, y..y + height, picture.rows());
        rows.is_flipped = source.flipped;
        let is_seen = !columns.visible.is_empty() && !rows.visible.is_empty();
        if !is_seen {
            (columns.made, rows.made) = (0..0, 0..0);
        } else if resize.fit == Fit::Pad && makes_colors {
            (columns.made, rows.made) = (0..resize.size.width, 0..resize.size.height);
        }
        Self { columns, rows }
    }

    fn lines(&self) -> [&Line; 2] {
        [&self.columns, &self.rows]
    }

    /// Whether each pixel that it makes is simply one of the source's.
    pub fn only_picks(&self) -> bool {
        let picks =
            |line: &&Line| line.filter == ResizeFilter::Nearest && line.made == line.visible;
        self.lines().iter().all(picks) || self.size().is_empty()
    }

    pub fn size(&self) -> Size {
        Size::new(self.columns.made.len() as u32, self.rows.made.len() as u32)
    }

    /// The vertical pass and then the horizontal one, each with the other axis left as it is.
    pub fn passes(&self) -> [Self; 2] {
        let same = |pixels: &Range<u32>| {
            let length = pixels.len() as u32;
            Line::new(ResizeFilter::Nearest, length, 0..length, 0..length)
        };
        [
            Self { columns: same(&self.columns.existing), rows: self.rows.clone() },
            Self { columns: self.columns.clone(), rows: same(&self.rows.made) },
        ]
    }
}

impl Footprint for Resizing {
    fn output_size(&self, _: Size) -> Size {
        self.size()
    }

    fn reach(&self, area: Area, _: Size) -> Area {
        Area::new(self.columns.reach(area.columns()), self.rows.reach(area.rows()))
    }

    fn loads_per_pixel(&self) -> u64 {
        let loads = |line: &&Line| line.radius() / i64::from(line.length.max(1)) + 1;
        self.lines().iter().map(loads).sum::<i64>().min(16) as u64
    }

    fn largest_image(&self, area: Area, _: Size) -> Size {
        let between = self.columns.reach(area.columns()).len() as u32;
        Size::new(between.max(area.size.width), area.size.height)
    }
}

impl Line {
    fn new(filter: ResizeFilter, length: u32, existing: Range<u32>, picture: Range<u32>) -> Self {
        // The first result pixel whose centre is at `edge` of the source, or beyond it.
        let first_from = |edge: u32| {
            let doubled =
                (2 * u64::from(edge) * picture.len() as u64).div_ceil(length.max(1).into());
            picture.start + (doubled / 2) as u32
        };
        let visible = first_from(existing.start)..first_from(existing.end);
        // At the same size, every filter gives each pixel as it is.
        let filter = if picture.len() == length as usize { ResizeFilter::Nearest } else { filter };
        Self {
            filter,
            length,
            existing,
            picture,
            made: visible.clone(),
            visible,
            is_flipped: false,
        }
    }

    /// Whether it makes each stored pixel as it is.
    pub fn is_identity(&self) -> bool {
        self.picture.len() == self.length as usize && self.made == self.visible
    }

    fn requested(&self, stored: u32, within: &Range<u32>) -> u32 {
        if self.is_flipped { within.end - 1 - stored } else { within.start + stored }
    }

    /// The centre of a result pixel, in units of half a source pixel over the picture's length.
    fn centre(&self, output: u32) -> i64 {
        // A pixel in a padding bar uses the position of the nearest picture pixel.
        let pixel =
            self.requested(output, &self.made).clamp(self.visible.start, self.visible.end - 1);
        (2 * i64::from(pixel - self.picture.start) + 1) * i64::from(self.length)
    }

    /// How far from that centre the filter ends, in the same units.
    fn radius(&self) -> i64 {
        let (source, result) = (i64::from(self.length), self.picture.len() as i64);
        match self.filter {
            ResizeFilter::Nearest => 0,
            ResizeFilter::Area => source + result,
            ResizeFilter::Triangle => 2 * source.max(result),
            ResizeFilter::Lanczos3 => 6 * source.max(result),
        }
    }

    /// The source pixels under the filter of a result pixel. There is always at least one.
    pub fn span(&self, output: u32) -> Range<u32> {
        let (centre, result) = (self.centre(output), self.picture.len() as i64);
        // Source pixel x has its centre at (2x + 1) · result.
        let first_beyond = |position: i64| (position + result).div_euclid(2 * result);
        let (start, end) = match self.radius() {
            0 => (centre / (2 * result), centre / (2 * result) + 1),
            radius => (first_beyond(centre - radius), first_beyond(centre + radius - 1)),
        };
        let existing = &self.existing;
        let [start, end] =
            [start, end].map(|at| at.clamp(existing.start.into(), existing.end.into()) as u32);
        match self.is_flipped {
            true => existing.end - end..existing.end - start,
            false => start - existing.start..end - existing.start,
        }
    }

    fn reach(&self, outputs: Range<u32>) -> Range<u32> {
        match outputs.is_empty() {
            true => 0..0,
            false => self.span(outputs.start).start..self.span(outputs.end - 1).end,
        }
    }

    /// The weight of a source pixel within the [span](Self::span), before they are made to add up
    /// to 1.
    fn weight(&self, output: u32, pixel: u32) -> f64 {
        let (source, result) = (i64::from(self.length), self.picture.len() as i64);
        let own_centre = (2 * i64::from(self.requested(pixel, &self.existing)) + 1) * result;
        let (distance, unit) = ((own_centre - self.centre(output)).abs(), 2 * source.max(result));
        let angle = PI * distance as f64 / unit as f64;
        match self.filter {
            ResizeFilter::Nearest => 1.0,
            ResizeFilter::Area => (self.radius() - distance).min(2 * source.min(result)) as f64,
            ResizeFilter::Triangle => (unit - distance) as f64,
            ResizeFilter::Lanczos3 if distance % unit == 0 => f64::from(distance == 0),
            ResizeFilter::Lanczos3 => 3.0 * angle.sin() * (angle / 3.0).sin() / (angle * angle),
        }
    }

    /// The weights that resize this line. A frame loop asks for the same ones again and again, so the
    /// latest are kept.
    pub fn taps(&self) -> Arc<Taps> {
        const KEPT: usize = 8;
        thread_local!(static RECENT: RefCell<Vec<(Line, Arc<Taps>)>> = RefCell::default());
        RECENT.with_borrow_mut(|recent| {
            let known = recent.iter().position(|(line, _)| line == self);
            let taps = known.map_or_else(|| Arc::new(Taps::new(self)), |at| recent.remove(at).1);
            recent.truncate(KEPT - 1);
            recent.insert(0, (self.clone(), Arc::clone(&taps)));
            taps
        })
    }
}

/// For each result pixel of a line, the source pixels that it is made of and their weights.
pub(crate) struct Taps {
    /// The source pixels of each result pixel. A pixel in a padding bar has none.
    pub spans: Vec<Range<u32>>,
    /// The longest span. Each pixel has so many weights, of which
    /// those beyond its span are 0.
    pub stride: usize,
    pub weights: Vec<f32>,
}

impl Taps {
    fn new(line: &Line) -> Self {
        let span = |output| match line.visible.contains(&line.requested(output, &line.made)) {
            true => line.span(output),
            false => line.span(output).start..line.span(output).start,
        };
        let spans: Vec<_> = (0..line.made.len() as u32).map(span).collect();
        let stride = spans.iter().map(Range::len).fold(1, usize::max);
        let mut weights = vec![0.0; stride * spans.len()];
        for ((output, span), weights) in (0..).zip(&spans).zip(weights.chunks_mut(stride)) {
            let raw: Vec<f64> = span.clone().map(|pixel| line.weight(output, pixel)).collect();
            let total: f64 = raw.iter().sum();
            weights.iter_mut().zip(raw).for_each(|(weight, raw)| *weight = (raw / total) as f32);
        }
        Self { spans, stride, weights }
    }

    pub fn of(&self, output: u32) -> (Range<u32>, &[f32]) {
        let output = output as usize;
        (self.spans[output].clone(), &self.weights[output * self.stride..][..self.stride])
    }
}
