//! Recognising the classic mistakes of readback code. Each is tried on a sample of pixels and then
//! on all of them, and named if undoing it makes nearly all of the difference go away.

use std::fmt;

use super::{Mark, judge::Judge, view::pixels};
use crate::{
    pixel::{Aspect, Point, Size},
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

const SAMPLES: usize = 512;

/// One or two pixels can match some mistake by chance, so a cause needs at least this many.
const FEWEST_WITNESSES: usize = 3;

/// A cause may leave fewer than one in this many failures unexplained.
const EXPLAINS: u64 = 20;

pub(super) fn find(judge: &Judge, bad_pixels: u64) -> Vec<Cause> {
    if judge.actual.planes.is_some() {
        return Vec::new();
    }
    let mut random = fastrand::Rng::with_seed(0);
    let (columns, rows) = (judge.area.columns(), judge.area.rows());
    let somewhere = |_| Point { x: random.u32(columns.clone()), y: random.u32(rows.clone()) };
    let anywhere: Vec<_> = match judge.area.size.pixels() <= SAMPLES as u64 {
        true => pixels(judge.area).collect(),
        false => (0..SAMPLES).map(somewhere).collect(),
    };
    let failing = failing_sample(judge, bad_pixels);
    // Pixels that only just fail would pass with almost any mistake undone, so they are no
    // evidence.
    let gross: Vec<_> =
        failing.iter().copied().filter(|&at| fares(judge, &[], at) == Some(false)).collect();
    if 2 * gross.len() <= failing.len() || gross.len() < FEWEST_WITNESSES {
        return Vec::new();
    }

    // A guessed stride that leaves most pixels outside the bytes proves nothing.
    let mends = |causes: &[Cause], sample: &[Point], share: u64| {
        let results = sample.iter().filter_map(|&at| fares(judge, causes, at));
        let mut failures = results.clone().filter(|passes| !passes);
        failures.nth(sample.len() / share as usize).is_none() && 4 * results.count() >= sample.len()
    };
    let is_sheared = looks_sheared(judge, &gross, bad_pixels);
    let explains = |causes: &Vec<Cause>| {
        (is_sheared || !matches!(causes[..], [Cause::RowStride(_)]))
            && mends(causes, &gross, EXPLAINS / 2)
            && (judge.options.mask.is_some() || mends(causes, &anywhere, EXPLAINS / 2))
    };
    let left = |causes: &[Cause]| {
        let failures = pixels(judge.area).filter(|&at| fares(judge, causes, at) == Some(false));
        failures.take(bad_pixels.div_ceil(EXPLAINS) as usize).count() as u64
    };
    // If two causes explain as much, the first is kept. The list starts with the simplest.
    let mut best = (bad_pixels.div_ceil(EXPLAINS), Vec::new());
    for causes in candidates(judge).into_iter().filter(explains).take(8) {
        match left(&causes) {
            0 => return causes,
            left if left < best.0 => best = (left, causes),
            _ => {}
        }
    }
    best.1
}

/// Failing pixels, evenly spread.
fn failing_sample(judge: &Judge, bad_pixels: u64) -> Vec<Point> {
    let of_row = |y| {
        let failing = judge
            .suspects(y)
            .filter(move |&x| judge.pixel(x, y, |_, _, _, _| {}).0 == Mark::Failing);
        failing.map(move |x| Point { x, y })
    };
    // If there are many failures, looking at some of the rows finds enough of them.
    let rows = judge
        .area
        .rows()
        .step_by(((bad_pixels / u64::from(judge.area.size.width)) >> 5).max(1) as usize);
    let mut failing: Vec<_> = rows.flat_map(of_row).collect();
    fastrand::Rng::with_seed(0).shuffle(&mut failing);
    failing.truncate(SAMPLES);
    failing
}

/// Whether the image looks as if it was read with a wrong row stride. In a flat image, any stride
/// that moves a stray pixel into the padding would seem to explain it. A real mistake spoils most
/// rows, or displaces something that the expected image has.
fn looks_sheared(judge: &Judge, failing: &[Point], bad_pixels: u64) -> bool {
    let (expected, Size { width, height }) = (&judge.expected[0], judge.size);
    let differs_from_next =
        |at: &&Point| expected.codes(at.x, at.y) != expected.codes((at.x + 1) % width, at.y);
    let mut rows: Vec<_> = failing.iter().map(|at| at.y).collect();
    rows.sort_unstable();
    rows.dedup();
    let spoils_rows = bad_pixels >= u64::from(height / 2).max(2)
        && rows.len() >= (height as usize / 2).clamp(2, 16);
    spoils_rows || failing.iter().filter(differs_from_next).count() >= 2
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

/// Whether a pixel passes with `causes` undone; `None` if it is not compared, or cannot be then.
fn fares(judge: &Judge, causes: &[Cause], Point { x, y }: Point) -> Option<bool> {
    let (mut actual, mut expected_y) = (judge.actual, y);
    for cause in causes {
        match *cause {
            Cause::RowStride(bytes) => {
                actual.region = Region { stride_bits: 8 * bytes, ..actual.region }
            }
            Cause::SwappedBytes => actual.encoding = actual.encoding.with_other_byte_order(),
            Cause::FlippedRows => expected_y = judge.size.height - 1 - y,
            _ => {}
        }
    }
    if !actual.holds(x, y) || !judge.is_compared(x, y) {
        return None;
    }
    let pixels = [judge.expected[0].codes(x, expected_y), actual.codes(x, y)];
    let [mut expected, mut actual] = [[0.0; 4]; 2];
    for pair in &judge.pairs {
        [expected[pair.slot], actual[pair.slot]] = pair.components(pixels).map(|it| it.real);
    }
    causes.iter().for_each(|&cause| undo(cause, &mut expected, &mut actual));
    // Only a mistake that computes colours adds rounding of its own.
    let is_rounded = causes.iter().any(|it| {
        matches!(
            it,
            Cause::SrgbTwice | Cause::SrgbMissing | Cause::Premultiplied | Cause::NotPremultiplied
        )
    });
    Some(
        judge.is_unseen(pixels)
            || are_close(judge, expected, actual, is_rounded || causes.is_empty()),
    )
}

/// Undoes a mistake, on whichever of the two sides that makes rounding errors smaller.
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

/// Within the tolerance, and if `is_rounded` a little more.
fn are_close(judge: &Judge, expected: Color, actual: Color, is_rounded: bool) -> bool {
    let (tolerance, more) = (judge.slack(), f64::from(is_rounded));
    judge.pairs.iter().all(|pair| {
        let (a, b, slot) = (expected[pair.slot], actual[pair.slot], pair.slot);
        let steps = f64::from(tolerance.steps[slot]);
        let step = 1.0 / f64::from(pair.unit.field.mask());
        let slack = match pair.unit.number {
            _ if pair.peak() > 1.0 || pair.channel.aspect().is_index() => steps,
            Number::Float | Number::SharedExponent => 2e-3 * a.abs().max(0.01),
            // Allows two steps, but less for a narrow field, where two steps would let anything
            // pass.
            _ => more * (2.0 * step).clamp(1e-5, 0.07) + (steps + 0.5) * step,
        };
        a == b || a.is_nan() && b.is_nan() || (a - b).abs() <= slack + tolerance.absolute[slot]
    })
}
