//! Turns the bit fields of a pixel into the numbers that they stand for. Nothing is rounded:
//! fixed-point values stay fractions.

use half::f16;

use super::{color, rounding};
use crate::{
    pixel::SignedRule,
    plan::{Field, Number, Range},
};

/// One component, held exactly.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Value {
    /// The fraction `numerator / denominator`. An integer pixel's are over 1.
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

    #[inline]
    pub fn within(self, range: Range) -> Self {
        let least = match range {
            Range::Unit => 0,
            Range::Signed => -1,
            Range::Any => return self,
        };
        match self {
            Self::Fixed { numerator, denominator } => {
                let one = i64::from(denominator);
                Self::Fixed { numerator: numerator.clamp(least * one, one), denominator }
            }
            Self::Sum(_) if (least as f64..1.0).contains(&self.real()) => self,
            Self::Real(_) | Self::Sum(_) => Self::Real(color::within(range, self.real())),
            Self::Index(_) | Self::Count(_) => self,
        }
    }
}

#[inline]
pub fn value(number: Number, field: Field, code: u32) -> Value {
    if field.channel.aspect().is_index() {
        return Value::Index(match number {
            // Indices have no fraction bits. The cast saturates, and sends NaN to 0.
            Number::Float => float(field, code) as i32 as u32,
            _ => integer(number, field, code) as u32,
        });
    }
    let (numerator, denominator) = match number {
        Number::Float => return Value::Real(float(field, code).into()),
        Number::SharedExponent => {
            return Value::Real(f64::from(code & field.mask()) * shared_step(code >> field.width));
        }
        Number::Integer { .. } => (integer(number, field, code), 1),
        Number::Unsigned => (code.into(), field.mask()),
        Number::Signed(SignedRule::Gl12) => (2 * sign_extended(field, code) + 1, field.mask()),
        Number::Signed(SignedRule::Modern) => {
            let max = field.mask() >> 1;
            (sign_extended(field, code).max(-i64::from(max)), max)
        }
    };
    Value::Fixed { numerator, denominator }
}

/// What one step of a mantissa is worth under a shared exponent.
pub fn shared_step(exponent: u32) -> f64 {
    f64::from(1_u32 << exponent) / f64::from(1 << 24)
}

/// The code itself, with its sign if it has one.
pub fn integer(number: Number, field: Field, code: u32) -> i64 {
    if number.is_signed() { sign_extended(field, code) } else { code.into() }
}

fn sign_extended(field: Field, code: u32) -> i64 {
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
