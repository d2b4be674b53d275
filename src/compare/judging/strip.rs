//! Decodes a strip of both images into numbers, so that a search within a radius decodes each pixel
//! once and then needs only arithmetic.
//!
//! A strip is one run wide, plus the radius on each side. It keeps just the rows within the radius
//! of the current one, in a ring.

use std::ops::Range;

use super::{Judge, Pair, pixel_set::RUN};
use crate::{
    compare::rules::Rule,
    pixel::Point,
    plan::Number,
    reference::{
        decode,
        tolerance::{Component, Gap},
    },
};

const WIDEST: usize = RUN + 2 * Rule::MAX_RADIUS as usize;

// Finite numbers stand for what is not finite. Each then differs from itself by 0, and from
// anything else by more than any threshold, with no special case in the search.
pub(super) const INFINITY: f64 = 1e200;
pub(super) const NAN: f64 = 1e300;
const OUTSIDE_THE_IMAGE: f64 = -1e305;

/// One row of one channel of one image.
#[derive(Clone)]
pub(super) struct Line {
    /// Each component's place among all codes, in order of value. A shared exponent has no such
    /// order, and keeps the size of its step here.
    pub ordinals: [f64; WIDEST],
    pub values: [f64; WIDEST],
}

const EMPTY: Line =
    Line { ordinals: [OUTSIDE_THE_IMAGE; WIDEST], values: [OUTSIDE_THE_IMAGE; WIDEST] };

pub(super) struct Strip {
    pub radius: u32,
    channels: usize,
    /// For each row of the ring, and in it for each channel: the expected line and the actual one.
    lines: Vec<[Line; 2]>,
    /// The first column of the run, and the row, that each row of the ring holds.
    held: Vec<Option<(u32, i64)>>,
    /// Where the ring has each of the rows around the current one, from the top.
    order: Vec<usize>,
}

impl Strip {
    pub fn new(judge: &Judge, radius: u32) -> Self {
        let (rows, channels) = (2 * radius as usize + 1, judge.pairs.len());
        let lines = vec![[EMPTY; 2]; rows * channels];
        Self { radius, channels, lines, held: vec![None; rows], order: vec![0; rows] }
    }

    /// Decodes whatever it lacks of the surroundings of the run that starts here.
    pub fn move_to(&mut self, judge: &Judge, start: Point) {
        let rows = self.held.len();
        for (place, y) in (i64::from(start.y) - i64::from(self.radius)..).take(rows).enumerate() {
            let slot = y.rem_euclid(rows as i64) as usize;
            self.order[place] = slot;
            if self.held[slot].replace((start.x, y)) != Some((start.x, y)) {
                self.decode(judge, slot, start.x, y);
            }
        }
    }

    /// The lines of each channel, so many rows below the current one. The run's first pixel is at
    /// index `radius` in them.
    #[inline(always)]
    pub fn row(&self, below: i32) -> &[[Line; 2]] {
        let slot = self.order[self.radius.wrapping_add_signed(below) as usize];
        &self.lines[slot * self.channels..][..self.channels]
    }

    fn decode(&mut self, judge: &Judge, slot: usize, run_start: u32, y: i64) {
        let lines = &mut self.lines[slot * self.channels..][..self.channels];
        let end = judge.shared.width.min(run_start.saturating_add(RUN as u32 + self.radius));
        let columns = run_start.saturating_sub(self.radius)..end;
        let y = u32::try_from(y).ok().filter(|&y| y < judge.shared.height);
        if y.is_none() || columns.len() < RUN + 2 * self.radius as usize {
            lines.fill([EMPTY; 2]);
        }
        let Some(y) = y else { return };
        let first = (columns.start + self.radius - run_start) as usize;
        let mut codes = [[[0; WIDEST]; 4]; 2];
        judge.expected[0].codes_of_run(columns.clone(), y, &mut codes[0]);
        judge.actual.codes_of_run(columns.clone(), y, &mut codes[1]);
        for (pair, lines) in judge.pairs.iter().zip(lines) {
            let codes = [0, 1].map(|side| &codes[side][pair.sides[side].place][..columns.len()]);
            fill(pair, codes, lines, first);
            if judge.expected.len() > 1 {
                take_best_candidates(judge, pair, (columns.clone(), y), lines, first);
            }
        }
    }
}

/// Puts the expected and the actual codes into their lines, from index `first` on.
fn fill(pair: &Pair, codes: [&[u32]; 2], lines: &mut [Line; 2], first: usize) {
    let needs_no_rounding = pair.sides.iter().all(|side| side.is_like(pair.unit));
    match (pair.unit.number, pair.steps_in_one()) {
        (Number::Unsigned, Some(steps)) if needs_no_rounding => {
            for (line, codes) in lines.iter_mut().zip(codes) {
                for ((ordinal, value), &code) in
                    line.ordinals[first..].iter_mut().zip(&mut line.values[first..]).zip(codes)
                {
                    (*ordinal, *value) = (code.into(), f64::from(code) / steps);
                }
            }
        }
        _ => {
            for (at, (&expected, &actual)) in (first..).zip(codes[0].iter().zip(codes[1])) {
                put(pair, [expected, actual], lines, at);
            }
        }
    }
}

fn put(pair: &Pair, codes: [u32; 2], lines: &mut [Line; 2], at: usize) {
    for (side, Component { real, ordinal }) in pair.components_of(codes).into_iter().enumerate() {
        let value = if real.is_nan() { NAN } else { real.clamp(-INFINITY, INFINITY) };
        lines[side].values[at] = value;
        lines[side].ordinals[at] = match pair.unit.number {
            Number::SharedExponent => {
                decode::shared_step(pair.in_unit(codes)[side] >> pair.unit.field.width)
            }
            // A float that is compared with integers may have a fraction.
            Number::Integer { .. } => value,
            _ if real.is_nan() => NAN,
            _ => ordinal as f64,
        };
    }
}

/// Where several expected images are equally right, takes the one that is closest to the actual
/// image, for each component.
fn take_best_candidates(
    judge: &Judge,
    pair: &Pair,
    (columns, y): (Range<u32>, u32),
    lines: &mut [Line; 2],
    first: usize,
) {
    for (at, x) in (first..).zip(columns) {
        let actual = judge.actual.codes(x, y)[pair.sides[1].place];
        let candidates =
            judge.expected.iter().map(|view| [view.codes(x, y)[pair.sides[0].place], actual]);
        let has_one = |order| {
            let mut components = candidates.clone().map(|codes| pair.components_of(codes));
            components
                .any(|[expected, actual]| expected.real.partial_cmp(&actual.real) == Some(order))
        };
        let steps = |&codes: &[u32; 2]| Gap::new(pair.components_of(codes), pair.is_float()).codes;
        if judge.options.accepts_between
            && has_one(std::cmp::Ordering::Less)
            && has_one(std::cmp::Ordering::Greater)
        {
            (lines[0].ordinals[at], lines[0].values[at]) =
                (lines[1].ordinals[at], lines[1].values[at]);
        } else if let Some(closest) = candidates.min_by_key(steps) {
            put(pair, closest, lines, at);
        }
    }
}
