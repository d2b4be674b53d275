//! Tries whether a pixel would pass if some mistakes were undone.

use super::Cause;
use crate::{
    compare::{
        judging::{Judge, Pair},
        rules::Allowance,
    },
    pixel::Point,
    plan::Region,
    reference::color::{Color, linear_to_srgb, srgb_to_linear},
};

pub(super) struct Trial<'a> {
    pub judge: &'a Judge<'a>,
    /// What each of the judge's pairs may be off by.
    pub slack: &'a [Allowance],
}

impl Trial<'_> {
    /// Whether a pixel passes with `causes` undone; `None` if it is not compared, or cannot be then.
    /// With no cause, it tells whether the pixel fails by no more than a rounding.
    pub fn passes(&self, causes: &[Cause], Point { x, y }: Point) -> Option<bool> {
        let (judge, mut source) = (self.judge, Point { x, y });
        let mut actual = judge.actual;
        for cause in causes {
            match *cause {
                Cause::RowStride(bytes) => {
                    actual.region = Region { stride_bits: 8 * bytes, ..actual.region }
                }
                Cause::SwappedBytes => actual.encoding = actual.encoding.with_other_byte_order(),
                Cause::FlippedRows => source.y = judge.size.height - 1 - y,
                Cause::Shifted { right, down } => {
                    source =
                        Point { x: x.checked_add_signed(-right)?, y: y.checked_add_signed(-down)? }
                }
                _ => {}
            }
        }
        if !actual.holds(x, y) || !judge.is_compared(x, y) || !judge.is_shared(source.x, source.y) {
            return None;
        }
        let pixels = [judge.expected[0].codes(source.x, source.y), actual.codes(x, y)];
        let [mut expected, mut actual] = [[0.0; 4]; 2];
        for pair in &judge.pairs {
            [expected[pair.slot], actual[pair.slot]] =
                pair.components(pixels).map(|component| component.real);
        }
        causes.iter().for_each(|&cause| self.undo(cause, &mut expected, &mut actual));
        let is_rounded = causes.is_empty() || causes.iter().any(|cause| cause.computes_colors());
        let is_close = |(pair, &slack): (&Pair, &Allowance)| {
            are_close(pair, slack, [expected[pair.slot], actual[pair.slot]], is_rounded)
        };
        Some(judge.is_unseen(pixels) || judge.pairs.iter().zip(self.slack).all(is_close))
    }

    /// Undoes a mistake, on whichever of the two sides that makes rounding errors smaller.
    fn undo(&self, cause: Cause, expected: &mut Color, actual: &mut Color) {
        let map_rgb = |color: &mut Color, change: &dyn Fn(f64, f64) -> f64| {
            let alpha = color[3];
            color[..3].iter_mut().for_each(|component| *component = change(*component, alpha));
        };
        match cause {
            Cause::RedBlueSwapped => actual.swap(0, 2),
            Cause::SrgbTwice => map_rgb(actual, &|code, _| srgb_to_linear(code)),
            Cause::SrgbMissing => map_rgb(expected, &|code, _| srgb_to_linear(code)),
            Cause::Premultiplied => map_rgb(expected, &|color, alpha| color * alpha),
            Cause::NotPremultiplied => map_rgb(actual, &|color, alpha| color * alpha),
            Cause::Gain { millionths, in_linear_light } => {
                let most = if self.judge.pairs[0].is_float() { f64::INFINITY } else { 1.0 };
                let scaled = |value: f64| (value * f64::from(millionths) / 1e6).clamp(-most, most);
                match in_linear_light {
                    true => {
                        map_rgb(expected, &|code, _| linear_to_srgb(scaled(srgb_to_linear(code))))
                    }
                    false => map_rgb(expected, &|value, _| scaled(value)),
                }
                // Filter weights that do not add up to 1 scale alpha too, and an exposure does not.
                if (scaled(expected[3]) - actual[3]).abs() < (expected[3] - actual[3]).abs() {
                    expected[3] = scaled(expected[3]);
                }
            }
            _ => {}
        }
    }
}

impl Cause {
    /// Whether the mistake adds rounding errors of its own.
    pub(super) fn computes_colors(self) -> bool {
        use Cause::{Gain, NotPremultiplied, Premultiplied, SrgbMissing, SrgbTwice};
        matches!(self, SrgbTwice | SrgbMissing | Premultiplied | NotPremultiplied | Gain { .. })
    }
}

/// Whether two values are within the slack, or if `is_rounded` within a little more.
fn are_close(
    pair: &Pair,
    slack: Allowance,
    [expected, actual]: [f64; 2],
    is_rounded: bool,
) -> bool {
    let step = pair.step_near(expected.abs());
    let rounding = match is_rounded && !pair.is_identifier() {
        false => 0.0,
        true if pair.is_float() => 2e-3 * expected.abs().max(0.01),
        // Two steps, but less for a narrow field, where two steps would let anything pass.
        true => (2.0 * step).clamp(1e-5, 0.07),
    };
    let allowed = ((f64::from(slack.steps) + 0.5) * step)
        .max(slack.value)
        .max(slack.relative * expected.abs());
    let are_nans = expected.is_nan() && actual.is_nan();
    expected == actual
        || are_nans
        || expected.is_finite() && (expected - actual).abs() <= allowed + rounding
}
