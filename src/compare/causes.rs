//! Recognising the classic mistakes of readback code. Each is tried on a sample of pixels, and
//! named if undoing it makes nearly all of the difference go away.

use std::fmt;

use super::{comparison::Judge, dump::View};
use crate::{
    pixel::{Aspect, Size},
    plan::{Number, Region},
    reference::color::{Color, srgb_to_linear},
};

/// A mistake that turns the expected pixels into the actual ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cause {
    /// The rows are in the opposite order.
    FlippedRows,
    /// Red and blue have changed places.
    RedBlueSwapped,
    /// The actual rows are really this many bytes apart.
    RowStride(u64),
    /// The bytes of each element, or of each 4-byte pixel, are reversed.
    SwappedBytes,
    /// sRGB encoding was applied once too often.
    SrgbTwice,
    /// sRGB encoding is missing.
    SrgbMissing,
    /// The actual colours are multiplied by alpha.
    Premultiplied,
    /// The expected colours are multiplied by alpha, and the actual ones are not.
    NotPremultiplied,
}

impl Cause {
    /// A fixed name for programs, such as `flipped-rows`.
    pub fn id(&self) -> &'static str {
        self.texts().0
    }

    fn texts(self) -> (&'static str, &'static str) {
        match self {
            Self::FlippedRows => {
                ("flipped-rows", "the rows are flipped (GL's first row is the bottom one)")
            }
            Self::RedBlueSwapped => {
                ("red-blue-swapped", "red and blue are swapped (RGBA against BGRA)")
            }
            Self::RowStride(_) => ("row-stride", "the row stride is wrong"),
            Self::SwappedBytes => {
                ("swapped-bytes", "the bytes are swapped (big- against little-endian)")
            }
            Self::SrgbTwice => ("srgb-twice", "sRGB encoding was applied twice"),
            Self::SrgbMissing => ("srgb-missing", "sRGB encoding was not applied"),
            Self::Premultiplied => {
                ("premultiplied-alpha", "the actual colours have premultiplied alpha")
            }
            Self::NotPremultiplied => {
                ("not-premultiplied", "only the expected colours have premultiplied alpha")
            }
        }
    }
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.texts().1)?;
        match self {
            Self::RowStride(bytes) => write!(f, ": the actual rows are {bytes} bytes apart"),
            _ => Ok(()),
        }
    }
}

const SAMPLES: u64 = 2048;

pub(super) fn find(judge: &Judge) -> Vec<Cause> {
    let Size { width, height } = judge.actual.region.size;
    let pixels = judge.actual.region.size.pixels();
    let mut random = fastrand::Rng::with_seed(0);
    let sample: Vec<_> = match pixels <= SAMPLES {
        true => (0..height).flat_map(|y| (0..width).map(move |x| (x, y))).collect(),
        false => (0..SAMPLES).map(|_| (random.u32(..width), random.u32(..height))).collect(),
    };
    let unexplained = |causes: &[Cause]| {
        let (checked, failed) = count(judge, causes, &sample);
        // A guessed stride that leaves most pixels outside the bytes proves nothing.
        if 4 * checked < sample.len() { 1.0 } else { failed as f64 / checked as f64 }
    };
    let at_first = unexplained(&[]);
    let scored = candidates(judge).into_iter().map(|causes| (unexplained(&causes), causes));
    // `min_by` keeps the first of equals, and the simplest come first.
    let best =
        scored.filter(|(left, _)| *left < at_first / 20.0).min_by(|a, b| a.0.total_cmp(&b.0));
    best.map(|(_, causes)| causes).unwrap_or_default()
}

fn candidates(judge: &Judge) -> Vec<Vec<Cause>> {
    use Cause::{FlippedRows, NotPremultiplied, Premultiplied, RedBlueSwapped, RowStride};
    use Cause::{SrgbMissing, SrgbTwice, SwappedBytes};
    let mut singles = vec![SwappedBytes];
    let has = |slot| {
        judge.pairs.iter().any(|pair| pair.slot == slot && pair.channel.aspect() == Aspect::Color)
    };
    if has(0) && has(2) {
        singles.insert(0, RedBlueSwapped);
    }
    let are_integers =
        judge.pairs.iter().any(|it| matches!(it.unit.number, Number::Integer { .. }));
    if (0..3).any(has) && !are_integers {
        singles.extend([SrgbTwice, SrgbMissing]);
        singles.extend([Premultiplied, NotPremultiplied].into_iter().filter(|_| has(3)));
    }
    let region = judge.actual.region;
    let row = region.row_bits().div_ceil(8);
    let aligned = (0..=10).map(|power| row.next_multiple_of(1 << power));
    let mut strides: Vec<u64> = aligned.chain(row.saturating_sub(16).max(1)..row + 64).collect();
    strides.retain(|&stride| stride != region.stride());

    let mut all = vec![vec![FlippedRows]];
    all.extend(singles.iter().map(|&cause| vec![cause]));
    all.extend(strides.into_iter().map(|stride| vec![RowStride(stride)]));
    all.extend(singles.iter().map(|&cause| vec![FlippedRows, cause]));
    all
}

/// How many sampled pixels could be checked with `causes` undone, and how many of them still fail.
fn count(judge: &Judge, causes: &[Cause], sample: &[(u32, u32)]) -> (usize, usize) {
    let has = |cause| causes.contains(&cause);
    let mut actual: View = judge.actual;
    for cause in causes {
        match *cause {
            Cause::RowStride(bytes) => {
                actual.region = Region { stride_bits: 8 * bytes, ..actual.region }
            }
            Cause::SwappedBytes => actual.encoding = actual.encoding.with_other_byte_order(),
            _ => {}
        }
    }
    let (mut checked, mut failed) = (0, 0);
    for &(x, y) in sample.iter().filter(|&&(x, y)| actual.holds(x, y)) {
        let expected_y =
            if has(Cause::FlippedRows) { actual.region.size.height - 1 - y } else { y };
        let pixels = [judge.expected[0].codes(x, expected_y), actual.codes(x, y)];
        let [mut expected, mut actual] = [[0.0; 4]; 2];
        for pair in &judge.pairs {
            [expected[pair.slot], actual[pair.slot]] = pair.components(pixels).map(|it| it.real);
        }
        causes.iter().for_each(|&cause| undo(cause, &mut expected, &mut actual));
        checked += 1;
        failed += usize::from(!are_close(judge, expected, actual));
    }
    (checked, failed)
}

/// Always works on the side where rounding errors shrink.
fn undo(cause: Cause, expected: &mut Color, actual: &mut Color) {
    let map_rgb = |color: &mut Color, change: fn(f64, f64) -> f64| {
        let alpha = color[3];
        color[..3].iter_mut().for_each(|component| *component = change(*component, alpha));
    };
    match cause {
        Cause::RedBlueSwapped => actual.swap(0, 2),
        Cause::SrgbTwice => map_rgb(actual, |code, _| srgb_to_linear(code)),
        Cause::SrgbMissing => map_rgb(expected, |code, _| srgb_to_linear(code)),
        Cause::Premultiplied => map_rgb(expected, |color, alpha| color * alpha),
        Cause::NotPremultiplied => map_rgb(actual, |color, alpha| color * alpha),
        Cause::FlippedRows | Cause::RowStride(_) | Cause::SwappedBytes => {}
    }
}

/// Within the tolerance, plus the rounding that the mistake itself adds.
fn are_close(judge: &Judge, expected: Color, actual: Color) -> bool {
    judge.pairs.iter().all(|pair| {
        let (a, b, slot) = (expected[pair.slot], actual[pair.slot], pair.slot);
        let steps = f64::from(judge.tolerance.steps[slot]);
        let step = 1.0 / f64::from(pair.unit.field.mask());
        let slack = match pair.unit.number {
            _ if pair.channel.aspect().is_index() => steps,
            Number::Integer { .. } => steps,
            Number::Float | Number::SharedExponent => 2e-3 * a.abs().max(0.01),
            // Two steps, but not so much of a narrow field that anything would pass.
            _ => (2.0 * step).clamp(1e-5, 0.07) + steps * step,
        };
        a == b
            || a.is_nan() && b.is_nan()
            || (a - b).abs() <= slack + judge.tolerance.absolute[slot]
    })
}
