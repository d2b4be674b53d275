//! L = R + G + B, with nothing rounded.

use super::Value;

pub fn sum(rgb: [Value; 3]) -> Value {
    rgb.into_iter().try_fold(Value::ZERO, add_fractions).unwrap_or_else(|| {
        let reals = rgb.map(Value::real);
        let floats = reals.map(|real| real as f32);
        // Stored floats are summed exactly. The results of arithmetic are inexact already.
        if floats.map(f64::from) == reals && floats.iter().all(|float| float.is_finite()) {
            Value::Sum(floats)
        } else {
            Value::Real(reals.iter().sum())
        }
    })
}

fn add_fractions(left: Value, right: Value) -> Option<Value> {
    let (
        Value::Fixed { numerator: a, denominator: b },
        Value::Fixed { numerator: c, denominator: d },
    ) = (left, right)
    else {
        return None;
    };
    // A texture's R, G and B share a denominator, unless they are the 0 of an absent channel.
    (b == d || a == 0 || c == 0)
        .then_some(Value::Fixed { numerator: a + c, denominator: if a == 0 { d } else { b } })
}
