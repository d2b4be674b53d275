//! Walks the runs of pixels whose bytes differ, and searches around them within a radius. Rows whose
//! bytes are identical are skipped, which keeps an exact comparison fast.

use std::ops::Range;

use fearless_simd::{Level, dispatch};

use super::{
    Gauge, Judge,
    gauge::{larger, none_above},
    pixel_set::{RUN, RunMask},
    strip::{Line, Strip},
};
use crate::pixel::Point;

/// How many pixels are searched for together. They fill a few vector registers.
const LANES: usize = 16;

type Lanes = [f64; LANES];

/// Up to [`RUN`] pixels of one row, with their surroundings decoded.
pub(super) struct Run<'a> {
    /// The pixels that are compared, and that both sides have.
    pub pixels: RunMask,
    strip: &'a Strip,
    level: Level,
}

/// What a search must find out about each pixel.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Question {
    /// The search needs to know only whether the pixel is beyond its allowance.
    IsBeyond,
    Size,
}

/// The image in which a search looks for a pixel like the other image's.
#[derive(Clone, Copy)]
enum Among {
    Expected,
    Actual,
}

impl Judge<'_> {
    /// Visits each run in these rows that may differ. It can be searched up to `radius`.
    pub(super) fn for_each_run(&self, rows: Range<u32>, radius: u32, mut visit: impl FnMut(&Run)) {
        let columns = self.area.corner.x..self.area.columns().end.min(self.shared.width);
        let differs =
            |columns: Range<u32>, y| !self.expected[0].is_stored_like(&self.actual, columns, y);
        let rows = rows.start..rows.end.min(self.shared.height);
        let rows: Vec<_> =
            rows.filter(|&y| !columns.is_empty() && differs(columns.clone(), y)).collect();
        if rows.is_empty() {
            return;
        }
        let (mut strip, level) = (Strip::new(self, radius), Level::new());
        for x in (columns.start - columns.start % RUN as u32..columns.end).step_by(RUN) {
            let own = columns.start.max(x)..columns.end.min(x.saturating_add(RUN as u32));
            for &y in rows.iter().filter(|&&y| differs(own.clone(), y)) {
                let (start, mut bits) =
                    (Point { x, y }, u64::MAX >> (RUN - own.len()) << (own.start - x));
                if self.options.mask.is_some() {
                    let masked = own.clone().filter(|&column| !self.is_compared(column, y));
                    masked.for_each(|column| bits &= !(1 << (column - x)));
                }
                strip.move_to(self, start);
                visit(&Run { pixels: RunMask { start, bits }, strip: &strip, level });
            }
        }
    }
}

impl Run<'_> {
    /// Which of its pixels have a size above 0, even when held against the most similar pixel within
    /// the radius.
    pub fn beyond(&self, gauge: &Gauge, radius: u32) -> RunMask {
        let bits =
            dispatch!(self.level, _ => above_zero(self.search(gauge, radius, Question::IsBeyond)));
        RunMask { bits, ..self.pixels }
    }

    /// The size of each pixel, held against the most similar one within the radius.
    pub fn sizes(&self, gauge: &Gauge, radius: u32) -> [f64; RUN] {
        dispatch!(self.level, _ => self.search(gauge, radius, Question::Size))
    }

    /// The expected and the actual line of a channel, each with the index of the run's first pixel.
    pub fn lines(&self, pair: usize) -> [(&Line, usize); 2] {
        self.strip.row(0)[pair].each_ref().map(|line| (line, self.strip.radius as usize))
    }

    /// A pixel's size is the larger of two searches, one in each image, so that a thin line can
    /// neither vanish nor appear unseen.
    #[inline(always)]
    fn search(&self, gauge: &Gauge, radius: u32, question: Question) -> [f64; RUN] {
        let (mut sizes, row) = ([0.0; RUN], self.strip.row(0));
        for (group, sizes) in sizes.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
            let (at, wanted) =
                (self.strip.radius as usize + group * LANES, self.pixels.bits >> (group * LANES));
            // A pixel that is not wanted starts at 0, and so never keeps a search going.
            let mut direct: Lanes =
                std::array::from_fn(
                    |lane| if wanted >> lane & 1 == 1 { f64::INFINITY } else { 0.0 },
                );
            gauge.lower(&mut direct, (row, at), (row, at));
            let first = self.least(gauge, (at, radius), Among::Expected, direct, [0.0; LANES]);
            let mut enough = first;
            if question == Question::IsBeyond {
                enough
                    .iter_mut()
                    .for_each(|size| *size = if *size > 0.0 { f64::INFINITY } else { 0.0 });
            }
            let second = self.least(gauge, (at, radius), Among::Actual, direct, enough);
            for lane in 0..LANES {
                sizes[lane] = larger(first[lane], second[lane]);
            }
        }
        sizes
    }

    /// Lowers the sizes in `least` by looking at ever wider squares around the pixels at index `at`.
    /// It stops as soon as none of them is above what is `enough`.
    #[inline(always)]
    fn least(
        &self,
        gauge: &Gauge,
        (at, radius): (usize, u32),
        among: Among,
        mut least: Lanes,
        enough: Lanes,
    ) -> Lanes {
        let own = (self.strip.row(0), at);
        for reach in 1..=radius as i32 {
            if none_above(&least, &enough) {
                break;
            }
            for below in -reach..=reach {
                let row = self.strip.row(below);
                // Between its top and bottom rows, a square has only its two sides.
                let step = if below.abs() == reach { 1 } else { 2 * reach as usize };
                for column in (at - reach as usize..at + reach as usize + 1).step_by(step) {
                    let (expected, actual) = match among {
                        Among::Expected => ((row, column), own),
                        Among::Actual => (own, (row, column)),
                    };
                    gauge.lower(&mut least, expected, actual);
                }
            }
        }
        least
    }
}

#[inline(always)]
pub(super) fn above_zero(sizes: [f64; RUN]) -> u64 {
    (0..RUN).fold(0, |bits, lane| bits | u64::from(sizes[lane] > 0.0) << lane)
}
