//! Counts what differs between two dumps, value by value, and says it in words.

use std::fmt;

use crate::{
    Result,
    compare::{
        judging::Pair,
        reports::Comparison,
        rules::{Allowance, rounded_up},
    },
    pixel::Point,
    reference::tolerance::{Component, Gap},
};

/// How many failing values are listed.
const LISTED: usize = 5;

/// How positions are named.
#[derive(Clone, Debug)]
pub(super) enum Places {
    Image,
    /// The dumps are one row, with so many numbers of the array in each pixel.
    Array {
        shape: Vec<usize>,
        channels: usize,
    },
}

impl Places {
    fn name(&self, Point { x, y }: Point, pair: &Pair) -> String {
        let Self::Array { shape, channels } = self else {
            return format!("({x}, {y}) {}", pair.name());
        };
        let (mut rest, mut indices) = (x as usize * channels + pair.sides[0].place, shape.clone());
        for index in indices.iter_mut().rev() {
            (*index, rest) = (rest % *index, rest / *index);
        }
        format!("{indices:?}")
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Survey {
    pub compared: u64,
    pub failing: u64,
    first: Vec<String>,
    worst: Option<String>,
    /// The largest of each kind of difference between finite values.
    largest: Largest,
    /// How many of the expected values are NaN, and how many of the actual ones.
    nans: [u64; 2],
    infinities: [u64; 2],
    /// How many values differ and are not both finite. No tolerance would let those pass.
    hopeless: u64,
    is_float: bool,
}

#[derive(Clone, Copy, Debug, Default)]
struct Largest {
    steps: u64,
    absolute: f64,
    relative: f64,
}

impl Survey {
    pub fn of(comparison: &Comparison, places: &Places) -> Result<Self> {
        let (judge, verdict) = (comparison.judge()?, &comparison.verdict);
        let mut survey =
            Self { is_float: judge.pairs.iter().all(Pair::is_float), ..Self::default() };
        let mut worst: Option<(f64, Point, &Pair, [Component; 2])> = None;
        let line = |at, pair: &Pair, components: [Component; 2]| {
            let is_float = [0, 1].map(|side| {
                pair.is_float() || pair.is_identifier() && pair.sides[side].number.is_float()
            });
            let [expected, actual] = [0, 1].map(|side| match is_float[side] {
                true => format!("{:?}", components[side].real as f32),
                false => components[side].ordinal.to_string(),
            });
            format!("{}: expected {expected}, actual {actual}", places.name(at, pair))
        };
        for at in judge.compared().filter(|at| judge.is_shared(at.x, at.y)) {
            let (codes, fails) = (judge.codes(at), verdict.failing.contains(at));
            for (pair, slack) in judge.pairs.iter().zip(&verdict.slack) {
                let components = pair.components(codes);
                let gap = Gap::new(components, pair.is_float());
                survey.count(components, gap);
                if !fails || is_within(*slack, components[0].real, gap) {
                    continue;
                }
                survey.failing += 1;
                if survey.first.len() < LISTED {
                    survey.first.push(line(at, pair, components));
                }
                let size = if gap.absolute.is_nan() { f64::INFINITY } else { gap.absolute };
                if worst.is_none_or(|(most, ..)| size > most) {
                    worst = Some((size, at, pair, components));
                }
            }
        }
        Ok(Self {
            worst: worst.map(|(_, at, pair, components)| line(at, pair, components)),
            ..survey
        })
    }

    fn count(&mut self, components: [Component; 2], gap: Gap) {
        self.compared += 1;
        for (side, Component { real, .. }) in components.into_iter().enumerate() {
            self.nans[side] += u64::from(real.is_nan());
            self.infinities[side] += u64::from(real.is_infinite());
        }
        if !gap.absolute.is_finite() {
            self.hopeless += 1;
        } else if gap.codes > 0 {
            let Largest { steps, absolute, relative } = self.largest;
            self.largest = Largest {
                steps: steps.max(gap.codes),
                absolute: absolute.max(gap.absolute),
                relative: relative.max(gap.absolute / components[0].real.abs()),
            };
        }
    }

    /// Names the calls that would each, on their own, make the check pass.
    fn passing(&self) -> String {
        let Largest { steps, absolute, relative } = self.largest;
        let unit = if self.is_float { "ulps" } else { "steps" };
        let ways = [
            u32::try_from(steps).ok().map(|steps| format!(".{unit}({steps})")),
            Some(format!(".absolute({:?})", rounded_up(absolute))),
            relative.is_finite().then(|| format!(".relative({:?})", rounded_up(relative))),
        ];
        ways.into_iter().flatten().collect::<Vec<_>>().join(" or ")
    }
}

fn is_within(Allowance { steps, value, relative }: Allowance, expected: f64, gap: Gap) -> bool {
    gap.codes <= steps.into()
        || gap.absolute.is_finite() && gap.absolute <= value.max(relative * expected.abs())
}

/// Each line starts with a line break.
impl fmt::Display for Survey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.first.iter().try_for_each(|line| write!(f, "\n  {line}"))?;
        if self.failing > self.first.len() as u64 {
            write!(f, "\n  and {} more", self.failing - self.first.len() as u64)?;
        }
        self.worst
            .iter()
            .filter(|_| self.failing > 1)
            .try_for_each(|worst| write!(f, "\nworst: {worst}"))?;
        let Largest { steps, absolute, relative } = self.largest;
        if steps > 0 {
            write!(f, "\nlargest difference: absolute {absolute:.3e}, relative {relative:.3e}")?;
        }
        if self.is_float {
            let ([expected_nans, nans], [expected_infinities, infinities]) =
                (self.nans, self.infinities);
            write!(
                f,
                "\nNaN: {expected_nans} expected, {nans} actual; infinite: {expected_infinities} expected, {infinities} actual"
            )?;
        }
        match self.hopeless {
            0 if self.failing == 0 => Ok(()),
            0 => write!(f, "\ntightest tolerance that passes: {}", self.passing()),
            count => write!(
                f,
                "\nno tolerance passes, since a NaN or an infinity is unmatched in {count} of the values"
            ),
        }
    }
}
