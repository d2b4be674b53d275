//! A quick look that passes the usual buffer, so that only the others are judged in full. It may doubt
//! a buffer that is right, but never passes one that the judge would fail.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use fearless_simd::{Level, dispatch};

use crate::{
    Type,
    compare::rules::{Allowance, Rule},
    cpu::threads,
};

const BAND_BYTES: usize = 1 << 18;

pub(super) fn surely_passes(ty: Type, [expected, actual]: [&[u8]; 2], rule: &Rule) -> bool {
    let Some(tolerance) = rule
        .active_tolerance()
        .filter(|_| rule.is_only_tolerance() && expected.len() == actual.len())
    else {
        return false;
    };
    let least = |sizes: [f64; 4]| sizes.into_iter().fold(f64::INFINITY, f64::min);
    let allowance = Allowance {
        steps: (0..4).map(|slot| tolerance.steps_of(slot, true)).min().unwrap_or(0),
        value: least(tolerance.absolute),
        relative: least(tolerance.relative),
    };
    let (level, is_doubted) = (Level::new(), AtomicBool::new(false));
    threads::for_each(
        expected.chunks(BAND_BYTES).zip(actual.chunks(BAND_BYTES)),
        |(expected, actual)| {
            let passes = || {
                expected == actual
                    || ty == Type::Float
                        && dispatch!(level, _ => floats_pass(expected, actual, allowance))
            };
            if !is_doubted.load(Relaxed) && !passes() {
                is_doubted.store(true, Relaxed);
            }
        },
    );
    !is_doubted.into_inner()
}

/// This function has no branch, so that it compiles to vector code.
#[inline(always)]
fn floats_pass(
    expected: &[u8],
    actual: &[u8],
    Allowance { steps, value, relative }: Allowance,
) -> bool {
    let pairs = expected.as_chunks().0.iter().zip(actual.as_chunks().0);
    pairs.fold(true, |all, (&expected, &actual)| {
        let bits = [expected, actual].map(u32::from_le_bytes);
        let [expected, actual] = bits.map(|bits| f64::from(f32::from_bits(bits)));
        let difference = (expected - actual).abs();
        let has_same_sign = (bits[0] ^ bits[1]) >> 31 == 0;
        let is_near = has_same_sign & (bits[0].abs_diff(bits[1]) <= steps)
            | (difference <= value)
            | (difference <= relative * expected.abs());
        all & ((bits[0] == bits[1]) | is_near & (difference < f64::INFINITY))
    })
}
