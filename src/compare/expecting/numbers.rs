//! The Rust types that a reference can be made of.

use bytemuck::Pod;

use crate::{
    Result, Type,
    images::{Array, Scalar},
};

/// A number, or an array of numbers that may be nested: any integer of up to 64 bits, [`half::f16`],
/// `f32` or `f64`.
///
/// WGSL's own numbers have at most 32 bits. So an `f64` is rounded to an `f32`, and a wider integer must
/// fit an `i32` or a `u32`.
pub trait Numbers: Pod + sealed::Shape {}

mod sealed {
    pub trait Shape {
        const SCALAR: crate::images::Scalar;

        /// The lengths of its arrays, the outermost first.
        fn shape() -> Vec<usize> {
            Vec::new()
        }
    }
}

macro_rules! scalars {
    ($($rust:ty = $scalar:expr),*) => {$(
        impl Numbers for $rust {}

        impl sealed::Shape for $rust {
            const SCALAR: Scalar = $scalar;
        }
    )*};
}

scalars!(
    u8 = Scalar::Gl(Type::UnsignedByte),
    i8 = Scalar::Gl(Type::Byte),
    u16 = Scalar::Gl(Type::UnsignedShort),
    i16 = Scalar::Gl(Type::Short),
    u32 = Scalar::Gl(Type::UnsignedInt),
    i32 = Scalar::Gl(Type::Int),
    u64 = Scalar::U64,
    i64 = Scalar::I64,
    usize = if usize::BITS == 64 { Scalar::U64 } else { Scalar::Gl(Type::UnsignedInt) },
    half::f16 = Scalar::Gl(Type::HalfFloat),
    f32 = Scalar::Gl(Type::Float),
    f64 = Scalar::F64
);

impl<T: Numbers, const N: usize> Numbers for [T; N] where Self: Pod {}

impl<T: Numbers, const N: usize> sealed::Shape for [T; N] {
    const SCALAR: Scalar = T::SCALAR;

    fn shape() -> Vec<usize> {
        [vec![N], T::shape()].concat()
    }
}

pub(super) fn array_of<T: Numbers>(values: &[T]) -> Result<Array<'_>> {
    let bytes = bytemuck::try_cast_slice(values).unwrap_or_default();
    Array::new(T::SCALAR, [vec![values.len()], T::shape()].concat(), bytes.into())
}
