//! Rounding to odd: the way to pass through `f64` without rounding twice.
//!
//! If a number that `f64` cannot hold is replaced by whichever neighbour has an odd last bit, any
//! later rounding to fewer bits gives what rounding the number itself would have given.

/// `nearest + error` rounded to odd, where `error` is less than a unit in the last place.
fn to_odd(nearest: f64, error: f64) -> f64 {
    match nearest.to_bits() % 2 {
        0 if error > 0.0 => nearest.next_up(),
        0 if error < 0.0 => nearest.next_down(),
        _ => nearest,
    }
}

pub fn quotient_to_odd(numerator: f64, denominator: f64) -> f64 {
    let quotient = numerator / denominator;
    to_odd(quotient, (-quotient).mul_add(denominator, numerator))
}

/// The exact sum of finite terms, rounded to odd.
pub fn sum_to_odd<const N: usize>(terms: &[f64; N]) -> f64 {
    // Shewchuk's expansion: parts that add up exactly, ascending and sharing no bit position.
    let mut parts = *terms;
    for newest in 1..N {
        for older in 0..newest {
            (parts[newest], parts[older]) = two_sum(parts[newest], parts[older]);
        }
    }
    let mut sum = 0.0;
    for part in parts.into_iter().rev() {
        let (nearest, error) = two_sum(sum, part);
        if error != 0.0 {
            return to_odd(nearest, error);
        }
        sum = nearest;
    }
    sum
}

/// The rounded sum, and exactly what it lost.
fn two_sum(a: f64, b: f64) -> (f64, f64) {
    let sum = a + b;
    let from_b = sum - a;
    (sum, (a - (sum - from_b)) + (b - from_b))
}
