//! Says where the failing pixels are. Their shape often points at the bug: strips along the edges at
//! a dispatch that was rounded down, and a grid at the seams between workgroups.

use std::ops::Range;

use crate::{
    compare::judging::{Judge, PixelSet},
    pixel::{Area, Point},
};

/// Says where the failing pixels are, in two images of the same size. It returns `None` for a single
/// pixel, since the report gives the worst pixel anyway.
pub(crate) fn locate(judge: &Judge, failing: &PixelSet) -> Option<String> {
    let profile = Profile::of(judge.size.area(), failing);
    if profile.count < 2 {
        return None;
    }
    let spans = [0, 1].map(|axis| profile.span(axis));
    let crosses = [0, 1].map(|axis| 10 * spans[axis].len() >= 9 * profile.lines[axis].len());
    let shape = match profile.count == judge.size.pixels() {
        true => Some("every pixel".into()),
        false => {
            crosses.contains(&true).then(|| profile.edges()).flatten().or_else(|| profile.grid())
        }
    };
    let shape = shape.unwrap_or_else(|| {
        let is_solid = profile.count == spans[0].len() as u64 * spans[1].len() as u64;
        let [columns, rows] = [0, 1].map(|axis| span_text(axis, &spans[axis]));
        match crosses {
            [true, true] => "all over the frame".into(),
            _ if is_solid => format!("the whole of {columns} in {rows}"),
            _ => format!("within {columns} and {rows}"),
        }
    });
    Some(
        common_value(judge, failing).map_or(shape.clone(), |value| format!("{shape}, all {value}")),
    )
}

const NOUNS: [&str; 2] = ["column", "row"];

/// How many pixels fail in each column, which is axis 0, and in each row.
struct Profile<'a> {
    failing: &'a PixelSet,
    lines: [Vec<u32>; 2],
    count: u64,
}

impl<'a> Profile<'a> {
    fn of(area: Area, failing: &'a PixelSet) -> Self {
        let mut lines = [area.size.width, area.size.height].map(|length| vec![0; length as usize]);
        for Point { x, y } in failing.points() {
            lines[0][x as usize] += 1;
            lines[1][y as usize] += 1;
        }
        Self { failing, lines, count: failing.count() }
    }

    /// The range from the first line that has a failure to the last one.
    fn span(&self, axis: usize) -> Range<usize> {
        let mut lines = self.lines[axis].iter();
        let first = lines.clone().position(|&count| count > 0).unwrap_or(0);
        first..lines.rposition(|&count| count > 0).map_or(0, |last| last + 1)
    }

    /// Describes failures that fill strips along the edges. It peels off the fullest outer line, for
    /// as long as one is at least half full.
    fn edges(&self) -> Option<String> {
        let (mut lines, mut left) = (self.lines.clone(), self.count);
        let mut inside = [0, 1].map(|axis| 0..lines[axis].len());
        while left > 0 {
            let outer = [0, 1]
                .into_iter()
                .flat_map(|axis| [(axis, inside[axis].start), (axis, inside[axis].end - 1)]);
            let share = |&(axis, line): &(usize, usize)| {
                f64::from(lines[axis][line]) / inside[1 - axis].len() as f64
            };
            let (axis, line) = outer
                .max_by(|a, b| share(a).total_cmp(&share(b)))
                .filter(|fullest| share(fullest) >= 0.5)?;
            left -= u64::from(lines[axis][line]);
            for other in inside[1 - axis].clone() {
                let [x, y] =
                    if axis == 0 { [line, other] } else { [other, line] }.map(|at| at as u32);
                lines[1 - axis][other] -= u32::from(self.failing.contains(Point { x, y }));
            }
            let Range { start, end } = inside[axis];
            inside[axis] = if line == start { start + 1..end } else { start..end - 1 };
            if inside[axis].is_empty() {
                return None;
            }
        }
        let [[first_columns, last_columns], [first_rows, last_rows]] =
            [0, 1].map(|axis| [inside[axis].start, lines[axis].len() - inside[axis].end]);
        // Peeling also gets through most of a frame that fails all over.
        if self.count > 16 * inside[0].len() as u64 * inside[1].len() as u64 {
            return None;
        } else if first_columns > 0 && [last_columns, first_rows, last_rows] == [first_columns; 3] {
            return Some(format!("a border {} wide", counted(first_columns, "pixel")));
        }
        let ends = [("first", [first_columns, first_rows]), ("last", [last_columns, last_rows])];
        let ends = ends.into_iter().filter(|(_, counts)| *counts != [0; 2]).map(|(end, counts)| {
            let strips = counts.into_iter().zip(NOUNS).filter(|(count, _)| *count > 0);
            let strips = strips.map(|(count, noun)| {
                if counts.iter().all(|&count| count < 2) {
                    noun.into()
                } else {
                    counted(count, noun)
                }
            });
            format!("the {end} {}", strips.collect::<Vec<_>>().join(" and "))
        });
        Some(ends.collect::<Vec<_>>().join(", and "))
    }

    /// Describes failures that keep to a few columns or rows out of every 2, 4, 8 and so on.
    fn grid(&self) -> Option<String> {
        let periods = (1..=6).map(|power| 1_usize << power).filter(|_| self.count >= 32);
        let grids =
            periods.map(|period| (period, [0, 1].map(|axis| self.crowded_phases(axis, period))));
        let holds_failures = |(period, phases): &(usize, [Vec<usize>; 2])| {
            let is_on_grid = |at: &Point| {
                phases[0].contains(&(at.x as usize % period))
                    || phases[1].contains(&(at.y as usize % period))
            };
            self.failing
                .points()
                .filter(|at| !is_on_grid(at))
                .nth(self.count as usize / 50)
                .is_none()
        };
        // Column 7 of every 8 is also in column 1 of every 2. The grid with the fewest lines says most.
        let (period, phases) = grids
            .filter(holds_failures)
            .min_by_key(|(period, phases)| phases.concat().len() * 64 / period)?;
        let axes = phases.iter().zip(NOUNS).filter(|(phases, _)| !phases.is_empty());
        let axes = axes.map(|(phases, noun)| {
            let numbers: Vec<_> = phases.iter().map(usize::to_string).collect();
            format!(
                "{noun}{} {} of every {period}",
                if phases.len() > 1 { "s" } else { "" },
                numbers.join(", ")
            )
        });
        Some(axes.collect::<Vec<_>>().join(", and "))
    }

    /// The few places within a period that have far more failures than the rest, in several periods.
    fn crowded_phases(&self, axis: usize, period: usize) -> Vec<usize> {
        let lines_of = |phase: usize| self.lines[axis].iter().skip(phase).step_by(period);
        let total = |phase: usize| lines_of(phase).map(|&count| u64::from(count)).sum::<u64>();
        let mut totals: Vec<_> = (0..period).map(total).collect();
        totals.sort_unstable();
        let usual = totals[(period - 1) / 2];
        let is_crowded = |&phase: &usize| {
            total(phase) > 2 * usual && lines_of(phase).filter(|&&count| count > 0).count() >= 3
        };
        let crowded: Vec<_> = (0..period).filter(is_crowded).collect();
        if crowded.len() <= 4 { crowded } else { Vec::new() }
    }
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

fn span_text(axis: usize, span: &Range<usize>) -> String {
    match span.len() {
        1 => format!("{} {}", NOUNS[axis], span.start),
        _ => format!("{}s {} to {}", NOUNS[axis], span.start, span.end - 1),
    }
}

/// The actual value of the failing pixels, if they all have the same.
fn common_value(judge: &Judge, failing: &PixelSet) -> Option<String> {
    let first = judge.codes(failing.points().next()?);
    if !failing.points().all(|at| judge.actual.codes(at.x, at.y) == first[1]) {
        return None;
    }
    let components: Vec<_> =
        judge.pairs.iter().map(|pair| (pair.is_float(), pair.components(first)[1])).collect();
    let shown = components.iter().map(|(is_float, component)| match is_float {
        true => format!("{:?}", component.real as f32),
        false => component.ordinal.to_string(),
    });
    Some(match &shown.collect::<Vec<_>>()[..] {
        _ if components.iter().all(|(_, component)| component.real == 0.0) => "zero".into(),
        [value] => value.clone(),
        values => format!("({})", values.join(", ")),
    })
}
