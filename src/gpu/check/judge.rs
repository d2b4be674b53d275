//! Holds what a kernel has made against the reference, to the promised accuracy.

use std::cell::LazyCell;

use super::pattern::Pattern;
use crate::{
    pixel::{Format, Statistics, Type},
    plan::{Encoding, Field, Job, Region, Stage, TIE_DOUBT},
    reference::{
        tolerance::{Component, Gap, Tolerance},
        unpack,
    },
};

/// How far a kernel may be from the reference.
#[derive(Clone, Copy)]
pub enum Accuracy {
    Exact,
    /// The tolerance applies to the whole range of the reference's answers when its ties and its
    /// light are shifted by [`TIE_DOUBT`].
    Within(Tolerance),
}

impl Accuracy {
    pub fn of(job: &Job) -> Self {
        let converts = |stage: &Stage| {
            use Stage::{Decode, Encode, Gain, Primaries, RollOff};
            matches!(stage, Decode(_) | Primaries(_) | Gain(_) | RollOff(_) | Encode(_))
        };
        let is_single =
            job.output.number.is_float() && job.output.fields().all(|field| field.width == 32);
        let ty =
            if is_single && job.output.planar.is_none() { Type::Float } else { Type::UnsignedByte };
        if job.stages.sample_curve.is_some() || job.stages.list.iter().any(converts) {
            Self::Within(Tolerance::after_conversion(ty))
        } else if job.stages.is_arithmetic() || job.input.planar.or(job.output.planar).is_some() {
            Self::Within(Tolerance::after_arithmetic(ty))
        } else {
            Self::Exact
        }
    }

    /// A difference in value, whatever the steps.
    pub fn absolute(difference: f64) -> Self {
        Self::Within(Tolerance::exact().absolute([difference; 4]))
    }
}

/// What is wrong with `actual`. `answer` gives the right memory for a shift of the ties.
pub fn pixels(
    actual: &[u8],
    accuracy: Accuracy,
    answer: impl Fn(f32) -> Pattern,
) -> Option<String> {
    let expected = answer(0.0);
    let actual = &actual[..expected.bytes.len()];
    if actual == expected.bytes {
        return None;
    }
    let (tolerance, doubt) = match accuracy {
        Accuracy::Exact => (Tolerance::exact(), 0.0),
        Accuracy::Within(tolerance) => (tolerance, TIE_DOUBT),
    };
    let bounds = LazyCell::new(|| [-doubt, doubt].map(&answer));
    for (encoding, region) in components_of(&expected) {
        for field in encoding.fields() {
            let (number, mut rounded_otherwise) = (encoding.number_of(field), 0);
            let area = region.size.area();
            for (x, y) in area.rows().flat_map(|y| area.columns().map(move |x| (x, y))) {
                let code = |memory: &[u8]| {
                    encoding.code(field, unpack::pixel_bits(&encoding, memory, region.bit_of(x, y)))
                };
                let (right, found) = (code(&expected.bytes), code(actual));
                let pair = |code| Component::pair(number, field, [code, found]);
                let gap = |pair| Gap::new(pair, number.is_float());
                let is_close = |gap: Gap| gap.codes == 0 || gap.absolute <= tolerance.absolute[0];
                if is_close(gap(pair(right))) {
                    continue;
                }
                let pairs = [right, code(&bounds[0].bytes), code(&bounds[1].bytes)].map(pair);
                let is_between = pairs.iter().any(|[bound, found]| bound.real <= found.real)
                    && pairs.iter().any(|[bound, found]| bound.real >= found.real);
                if is_between || pairs.map(gap).into_iter().any(is_close) {
                    continue;
                }
                if !pairs.iter().any(|&pair| tolerance.allows(0, gap(pair))) {
                    let channel = field.channel;
                    return Some(format!(
                        "{channel:?} of test pixel {x}, {y} is {found:#x} in place of {right:#x}"
                    ));
                }
                rounded_otherwise += u64::from(field.width < 32);
            }
            // Arithmetic tips a value over to the next step only where it is next to the boundary.
            // A kernel that does so all over the image has a fault, which may add to such a step.
            if 3 * rounded_otherwise > region.size.pixels() {
                let (channel, all) = (field.channel, region.size.pixels());
                return Some(format!(
                    "{channel:?} is a step off in {rounded_otherwise} of {all} test pixels"
                ));
            }
        }
    }
    written_outside(&expected, actual)
}

/// The images of single numbers or pixels that the memory holds: one, or Y, Cb and Cr.
fn components_of(pattern: &Pattern) -> Vec<(Encoding, Region)> {
    let Some(coding) = pattern.encoding.planar else {
        return vec![(pattern.encoding, pattern.regions[0])];
    };
    let sample = coding.format.sample();
    let ty = if sample.bytes == 1 { Type::UnsignedByte } else { Type::UnsignedShort };
    let code =
        |field: Field| Field { offset: sample.shift, width: field.width - sample.shift, ..field };
    let encoding = Encoding::plain(Format::Luminance, ty).map_fields(|field| Some(code(field)));
    pattern.regions.components().into_iter().map(|(_, region)| (encoding, region)).collect()
}

fn written_outside(expected: &Pattern, actual: &[u8]) -> Option<String> {
    // The kernel for planes may write to the padding of its rows.
    if expected.encoding.planar.is_some() {
        return None;
    }
    let (rows, mut rest) = (expected.regions[0], actual.to_vec());
    rows.copy(&expected.encoding, &expected.bytes, &mut rest, &rows);
    let at = rest.iter().zip(&expected.bytes).position(|(found, right)| found != right)?;
    Some(format!("it changed byte {at} of the test, outside its pixels"))
}

/// What is wrong with the `actual` statistics. `answer` gives the right ones for a shift of the ties.
pub fn statistics(
    actual: &Statistics,
    accuracy: Accuracy,
    answer: impl Fn(f32) -> Statistics,
) -> Option<String> {
    let expected = answer(0.0);
    if *actual == expected {
        return None;
    }
    let unusual =
        |seen: &Statistics| (seen.nans, seen.infinities, seen.first_nan, seen.first_infinity);
    if unusual(actual) != unusual(&expected) {
        return Some("it found NaNs or infinities in a test that has none".into());
    }
    let margin = match accuracy {
        Accuracy::Exact => TIE_DOUBT,
        Accuracy::Within(tolerance) => tolerance.absolute[0] as f32,
    };
    let answers = [answer(-TIE_DOUBT), expected, answer(TIE_DOUBT)];
    let is_outside = |margin: f32, of: &dyn Fn(&Statistics) -> f32| {
        let (found, answers) = (of(actual), answers.each_ref().map(of));
        let margin = margin * found.abs().clamp(1.0, f32::MAX);
        !(answers.iter().any(|&answer| answer <= found + margin)
            && answers.iter().any(|&answer| answer >= found - margin))
    };
    (0..4).find_map(|lane| {
        // A value that is near a tie may count in either bin, so the counts are added up from below.
        let up_to = |bin: usize, seen: &Statistics| {
            seen.histogram[..=bin].iter().map(|counts| counts[lane]).sum::<u64>() as f32
        };
        let channel = ["red", "green", "blue", "alpha"][lane];
        if is_outside(margin, &|seen| seen.min[lane]) || is_outside(margin, &|seen| seen.max[lane])
        {
            return Some(format!("the range of the test's {channel} is wrong"));
        }
        let bin =
            (0..actual.histogram.len()).find(|&bin| is_outside(0.0, &|seen| up_to(bin, seen)))?;
        Some(format!("bin {bin} of the test's {channel} has a wrong count"))
    })
}
