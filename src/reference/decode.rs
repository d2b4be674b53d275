//! Codes to the numbers that they stand for, with nothing rounded.

use half::f16;

use super::{color, rounding};
use crate::{
    pixel::SignedRule,
    plan::{Field, Number},
};

/// One component, held exactly.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Value {
    /// The fraction `numerator / denominator`.
    Fixed {
        numerator: i64,
        denominator: u32,
    },
    Real(f64),
    /// A sum of `f32` values, which may need more bits than an `f64` has.
    Sum([f32; 3]),
    /// A colour or stencil index: it is masked to fit its type.
    Index(u32),
    /// A histogram count: it is clamped to fit its type.
    Count(u64),
}

impl Value {
    pub const ZERO: Self = Self::Fixed { numerator: 0, denominator: 1 };
    pub const ONE: Self = Self::Fixed { numerator: 1, denominator: 1 };

    /// The nearest `f64`.
    #[inline]
    pub fn real(self) -> f64 {
        match self {
            Self::Fixed { numerator, denominator } => numerator as f64 / f64::from(denominator),
            Self::Real(real) => real,
            Self::Sum(terms) => rounding::sum_to_odd(&terms.map(f64::from)),
            Self::Index(index) => (index as i32).into(),
            Self::Count(count) => count as f64,
        }
    }

    pub fn index(self) -> u32 {
        if let Self::Index(index) = self { index } else { 0 }
    }

    /// Within [0, 1]; NaN becomes 0.
    #[inline]
    pub fn clamped(self) -> Self {
        match self {
            Self::Fixed { numerator, denominator } => {
                Self::Fixed { numerator: numerator.clamp(0, denominator.into()), denominator }
            }
            Self::Real(real) => Self::Real(color::saturate(real)),
            Self::Sum(_) if self.real() >= 1.0 => Self::ONE,
            other => other,
        }
    }
}

#[inline]
pub fn value(number: Number, field: Field, code: u32) -> Value {
    if field.channel.aspect().is_index() {
        return Value::Index(match number {
            Number::Unsigned => code,
            Number::Signed(_) => sign_extended(field, code) as u32,
            // Indices have no fraction bits. The cast saturates, and sends NaN to 0.
            Number::Float => float(field, code) as i32 as u32,
        });
    }
    let (numerator, denominator) = match number {
        Number::Float => return Value::Real(float(field, code).into()),
        Number::Unsigned => (code.into(), field.mask()),
        Number::Signed(SignedRule::Gl12) => (2 * sign_extended(field, code) + 1, field.mask()),
        Number::Signed(SignedRule::Modern) => {
            let max = field.mask() >> 1;
            (sign_extended(field, code).max(-i64::from(max)), max)
        }
    };
    Value::Fixed { numerator, denominator }
}

pub fn sign_extended(field: Field, code: u32) -> i64 {
    let unused = 32 - field.width;
    ((code << unused) as i32 >> unused).into()
}

pub fn float(field: Field, code: u32) -> f32 {
    match field.width {
        32 => f32::from_bits(code),
        16 => f16::from_bits(code as u16).to_f32(),
        // The 11- and 10-bit floats are halves with no sign and a shorter mantissa.
        width => f16::from_bits((code << (15 - width)) as u16).to_f32(),
    }
}
