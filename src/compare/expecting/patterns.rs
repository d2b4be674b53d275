//! Classic mistakes in the result of a compute shader. Each is named only if it explains every value
//! that fails, and if enough values bear it out.

use crate::{Type, compare::rules::Rule, images::Array};

/// Fewer values than this can fit a pattern by chance.
const EVIDENCE: usize = 4;

struct Sides<'a> {
    expected: &'a Array<'a>,
    actual: Array<'a>,
    /// How many numbers both have.
    shared: usize,
    /// How many of them make one element.
    per_element: usize,
    /// Generous allowances, in value and as a share, so that rounding hides no pattern.
    noise: [f64; 2],
    /// The places of the numbers that differ by more than `noise`.
    wrong: Vec<usize>,
}

pub(super) fn find(expected: &Array, actual: &[u8], rule: &Rule) -> Vec<String> {
    let actual = Array { bytes: actual.into(), shape: Vec::new(), ty: expected.ty };
    let tolerance = rule.tolerance.unwrap_or_default();
    let noise = match expected.ty {
        Type::Float => [tolerance.absolute[0], tolerance.relative[0].max(1e-5)],
        Type::HalfFloat => [tolerance.absolute[0], tolerance.relative[0].max(4e-3)],
        _ => [tolerance.absolute[0].max(tolerance.steps[0].into()), tolerance.relative[0]],
    };
    let (shared, per_element) = (
        expected.count().min(actual.count()),
        expected.count() / expected.shape.first().unwrap_or(&1),
    );
    let mut sides = Sides { expected, actual, shared, per_element, noise, wrong: Vec::new() };
    sides.wrong = (0..shared).filter(|&at| !sides.agree(at, at)).collect();
    if sides.wrong.is_empty() {
        return Vec::new();
    }
    let patterns = [
        Sides::padding,
        Sides::zeros,
        Sides::other_type,
        Sides::shift,
        Sides::factor,
        Sides::other_order,
        Sides::period,
        Sides::tail,
    ];
    patterns.into_iter().find_map(|pattern| pattern(&sides)).into_iter().collect()
}

impl Sides<'_> {
    fn is_near(&self, expected: f64, actual: f64) -> bool {
        let allowed = self.noise[0].max(self.noise[1] * expected.abs());
        expected == actual
            || expected.is_nan() && actual.is_nan()
            || allowed.is_finite() && (expected - actual).abs() <= allowed
    }

    fn agree(&self, expected: usize, actual: usize) -> bool {
        self.is_near(self.expected.number(expected), self.actual.number(actual))
    }

    fn has_evidence(&self) -> Option<()> {
        (self.wrong.len() >= EVIDENCE).then_some(())
    }

    fn padding(&self) -> Option<String> {
        let padded = 16 / self.expected.number_bytes();
        let explains = |&(used, stride): &(usize, usize)| {
            let rows = (self.expected.count() / used).min(self.actual.count().div_ceil(stride));
            let mut pairs = (0..rows * used)
                .map(|at| (at, at / used * stride + at % used))
                .filter(|pair| pair.1 < self.actual.count());
            let moved_values = pairs
                .clone()
                .filter(|&(at, there)| at != there && self.expected.number(at) != 0.0)
                .count();
            moved_values >= 2 && pairs.all(|(at, there)| self.agree(at, there))
        };
        let (used, stride) = [(3, 4), (2, padded), (1, padded)].into_iter().find(explains)?;
        let bytes = stride * self.expected.number_bytes();
        Some(match used {
            3 => format!(
                "the buffer has the expected values in groups of 3, each padded to {bytes} bytes, as an array of vec3 is"
            ),
            _ => format!(
                "the buffer has the expected values in groups of {used}, each padded to {bytes} bytes"
            ),
        })
    }

    fn zeros(&self) -> Option<String> {
        let zeros_from =
            (0..self.shared).rfind(|&at| self.actual.number(at) != 0.0).map_or(0, |at| at + 1);
        if zeros_from == 0 {
            return Some("everything is zero; was the dispatch submitted, and is this the buffer that it writes?".into());
        }
        // Zeros that were expected leave some doubt where the work stopped. Workgroups are round numbers.
        let starts = zeros_from.div_ceil(self.per_element)..=self.wrong[0] / self.per_element;
        let start =
            starts.max_by_key(|start| start.trailing_zeros()).filter(|_| self.wrong.len() > 1)?;
        Some(format!(
            "everything from element {start} on is zero, as if the dispatch was too small"
        ))
    }

    fn other_type(&self) -> Option<String> {
        let others = match self.expected.ty {
            Type::Float => [(Type::UnsignedInt, "u32"), (Type::Int, "i32")],
            Type::UnsignedInt | Type::Int => [(Type::Float, "f32"); 2],
            _ => return None,
        };
        let explains = |&(ty, _): &(Type, &str)| {
            let actual = Array { ty, bytes: (*self.actual.bytes).into(), shape: Vec::new() };
            (0..self.shared).all(|at| self.is_near(self.expected.number(at), actual.number(at)))
        };
        let (_, name) = others.into_iter().find(explains)?;
        Some(format!("the buffer has the expected values as {name}; give Expected that type"))
    }

    fn shift(&self) -> Option<String> {
        self.has_evidence()?;
        let explains = |&elements: &isize| {
            let by = elements * self.per_element as isize;
            let moved = |at: usize| at.checked_add_signed(by).filter(|&there| there < self.shared);
            self.wrong.iter().filter(|&&at| moved(at).is_some()).count() >= EVIDENCE
                && (0..self.shared).all(|at| moved(at).is_none_or(|there| self.agree(at, there)))
        };
        let elements = [1, -1, 2, -2, 3, -3, 4, -4].into_iter().find(explains)?;
        let (count, way) = (elements.abs(), if elements > 0 { "later" } else { "earlier" });
        Some(format!("each value is at an index {count} {way} than expected"))
    }

    fn factor(&self) -> Option<String> {
        self.has_evidence()?;
        let factor = self.actual.number(self.wrong[0]) / self.expected.number(self.wrong[0]);
        let is_scaled =
            |at| self.is_near(factor * self.expected.number(at), self.actual.number(at));
        let varies = self
            .wrong
            .iter()
            .any(|&at| self.expected.number(at) != self.expected.number(self.wrong[0]));
        (factor.is_finite() && varies && (0..self.shared).all(is_scaled))
            .then(|| format!("every value is {} times the expected one", factor as f32))
    }

    fn other_order(&self) -> Option<String> {
        self.has_evidence()?;
        let [expected, actual] = [self.expected, &self.actual].map(|side| {
            let mut numbers: Vec<_> = self.wrong.iter().map(|&at| side.number(at)).collect();
            numbers.sort_unstable_by(f64::total_cmp);
            numbers
        });
        let is_same = expected
            .into_iter()
            .zip(actual)
            .all(|(expected, actual)| self.is_near(expected, actual));
        is_same.then(|| "the buffer has the expected values, but in another order".into())
    }

    fn period(&self) -> Option<String> {
        self.has_evidence()?;
        let (first, period) = (self.wrong[0], self.wrong[1] - self.wrong[0]);
        let is_regular = (first..self.shared).step_by(period).eq(self.wrong.iter().copied());
        (is_regular && period > 1 && first < period)
            .then(|| format!("one value in every {period} is wrong, starting with value {first}"))
    }

    fn tail(&self) -> Option<String> {
        self.has_evidence()?;
        let (first, last) = (self.wrong[0], self.wrong[self.wrong.len() - 1]);
        let is_solid = last + self.per_element >= self.shared
            && 10 * self.wrong.len() >= 9 * (self.shared - first);
        (is_solid && first >= EVIDENCE * self.per_element).then(|| {
            format!("the first {} elements are right and the rest are wrong, as if the dispatch was too small", first / self.per_element)
        })
    }
}
