//! Decides whether each pixel is the same, differs within the tolerance, or fails. Rows whose bytes
//! are identical are skipped, which keeps an exact comparison fast.

use std::cmp::Ordering;

use super::{
    Dump, Options, Threshold, Tolerance, distance::Distance, pairing::Pair, verdict::Failing,
    view::View,
};
use crate::{
    Error, Origin, Result,
    pixel::{Area, Channel, Size},
    plan::Clipped,
    reference::tolerance::{Component, Gap},
};

/// How one pixel fared.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Mark {
    /// It is the same on both sides.
    Same,
    /// It differs within the tolerance.
    Tolerated,
    /// It differs beyond the tolerance, or only one side has it.
    Failing,
    /// The rectangle or the mask leaves it out.
    Ignored,
}

pub(super) struct Judge<'a> {
    /// The expected dump, and then any others that are equally right.
    pub expected: Vec<View<'a>>,
    pub actual: View<'a>,
    pub pairs: Vec<Pair>,
    pub options: &'a Options,
    /// The rule's, or else the exact one.
    pub tolerance: Tolerance,
    pub failing: Failing,
    /// Large enough for both sides.
    pub size: Size,
    /// The part of that size which is inside the rectangle to compare.
    pub area: Area,
    /// The pixels that both sides have.
    pub shared: Size,
}

impl<'a> Judge<'a> {
    pub fn new(expected: &'a [Dump], actual: &'a Dump, options: &'a Options) -> Result<Self> {
        let (a, b) = (expected[0].size, actual.size);
        if let Some(Size { width, height }) =
            options.mask.as_ref().map(|it| it.size).filter(|&it| it != a)
        {
            let sizes =
                format!("{width}x{height}, and the expected image {}x{}", a.width, a.height);
            return Err(Error::Malformed(format!("the mask is {sizes}")));
        }
        let size = Size::new(a.width.max(b.width), a.height.max(b.height));
        if a != b {
            Error::check_limit(
                "the pixels that cover both images",
                size.pixels(),
                super::MAX_IMAGE_PIXELS,
            )?;
        }
        let area =
            options.rect.map_or(size.area(), |rect| Clipped::new(rect, Origin::TopLeft, size).area);
        let shared = Size::new(a.width.min(b.width), a.height.min(b.height));
        let (expected, actual) =
            (expected.iter().map(Dump::view).collect::<Result<Vec<_>>>()?, actual.view()?);
        Ok(Self {
            pairs: Pair::all(&expected[0], &actual)?,
            expected,
            actual,
            options,
            tolerance: options.rule.tolerance.unwrap_or_default(),
            failing: Failing { thresholds: Vec::new(), beyond_tolerance: true },
            size,
            area,
            shared,
        })
    }

    pub fn is_compared(&self, x: u32, y: u32) -> bool {
        let is_masked = self.options.mask.as_ref().is_some_and(|mask| {
            let Size { width, height } = mask.size;
            x < width && y < height && !mask.is_compared[y as usize * width as usize + x as usize]
        });
        self.area.columns().contains(&x) && self.area.rows().contains(&y) && !is_masked
    }

    pub fn is_shared(&self, x: u32, y: u32) -> bool {
        x < self.shared.width && y < self.shared.height
    }

    /// The rows that are compared, in pieces that suit a thread.
    pub fn bands(&self) -> impl Iterator<Item = std::ops::Range<u32>> + use<> {
        let (rows, band) = (self.area.rows(), ((1 << 16) / self.size.width.max(1)).max(1));
        rows.clone()
            .step_by(band as usize)
            .map(move |first| first..rows.end.min(first.saturating_add(band)))
    }

    fn fails(&self, distance: Distance) -> bool {
        let Failing { thresholds, beyond_tolerance } = &self.failing;
        *beyond_tolerance && distance.is_beyond_tolerance
            || thresholds.iter().any(|&it| distance.is_beyond(it))
    }

    /// What a component may be off by without being one of the failures.
    pub fn slack(&self) -> Tolerance {
        match self.failing.thresholds.first() {
            Some(&Threshold::Steps(steps)) => Tolerance::exact().steps([steps; 4]),
            Some(&Threshold::Value(value)) => Tolerance::exact().absolute([value; 4]),
            None => self.tolerance,
        }
    }

    /// The columns of a row that are compared and whose bytes differ. These are the suspects.
    pub fn suspects(&self, y: u32) -> impl Iterator<Item = u32> {
        const RUN: u32 = 32;
        let is_same = move |columns: std::ops::Range<u32>| {
            self.is_shared(columns.end - 1, y)
                && self.expected[0].is_stored_like(&self.actual, columns, y)
        };
        let columns = self.area.columns();
        let is_done =
            columns.is_empty() || !self.area.rows().contains(&y) || is_same(columns.clone());
        let starts = if is_done { 0..0 } else { columns.clone() }.step_by(RUN as usize);
        let runs = starts.map(move |start| start..columns.end.min(start.saturating_add(RUN)));
        runs.filter(move |run| !is_same(run.clone()))
            .flatten()
            .filter(move |&x| self.is_compared(x, y))
    }

    /// Judges one pixel, and returns its distance within the radius. For each component that
    /// differs, it calls `differs` with the index of the channel pair, and whether the difference
    /// is tolerated.
    pub fn pixel(
        &self,
        x: u32,
        y: u32,
        mut differs: impl FnMut(usize, [Component; 2], Gap, bool),
    ) -> (Mark, Distance) {
        if !self.is_shared(x, y) {
            return (Mark::Failing, Distance::default());
        }
        let nearest = (self.options.rule.radius > 0).then(|| self.distance(x, y));
        let (is_excused, mut direct) =
            (nearest.is_some_and(|it| !self.fails(it)), Distance::default());
        let (first, actual, mut mark) =
            (self.expected[0].codes(x, y), self.actual.codes(x, y), Mark::Same);
        for (n, pair) in
            self.pairs.iter().enumerate().filter(|(_, it)| !it.is_identical([first, actual]))
        {
            let others = self.expected[1..].iter().map(|view| view.codes(x, y));
            let candidates = std::iter::once(first).chain(others).map(|expected| {
                let components = pair.components([expected, actual]);
                (components, pair.gap(components))
            });
            let has_one = |side| {
                let order = |([expected, actual], _): ([Component; 2], _)| {
                    expected.real.partial_cmp(&actual.real)
                };
                candidates.clone().any(|candidate| order(candidate) == Some(side))
            };
            let is_between = self.options.accepts_between
                && has_one(Ordering::Less)
                && has_one(Ordering::Greater);
            if let Some((components, gap)) = candidates.min_by_key(|(_, gap)| gap.codes)
                && !is_between
                && gap.codes > 0
                && !self.is_unseen([first, actual])
            {
                let distance = Distance::of_gap(gap, !self.tolerance.allows(pair.slot, gap));
                let passes = is_excused || !self.fails(distance);
                direct = direct.max(distance);
                mark = mark.max(if passes { Mark::Tolerated } else { Mark::Failing });
                differs(n, components, gap, passes);
            }
        }
        (mark, nearest.unwrap_or(direct))
    }

    /// Whether both pixels are transparent, and their colours are to be ignored.
    pub fn is_unseen(&self, pixels: [[u32; 4]; 2]) -> bool {
        let is_clear = |pair: &Pair| {
            pair.channel == Channel::Alpha
                && pair.components(pixels).iter().all(|it| it.real == 0.0)
        };
        self.options.ignore_transparent && self.pairs.iter().any(is_clear)
    }

    /// Fills in a row of marks that all start as [`Mark::Same`].
    pub fn mark_row(&self, y: u32, row: &mut [Mark]) {
        if self.options.rect.is_some() || self.options.mask.is_some() {
            let ignored = (0..).zip(&mut *row).filter(|(x, _)| !self.is_compared(*x, y));
            ignored.for_each(|(_, mark)| *mark = Mark::Ignored);
        }
        self.suspects(y).for_each(|x| row[x as usize] = self.pixel(x, y, |_, _, _, _| {}).0);
    }
}
