//! Arrays of numbers with any number of dimensions, as numpy and Rust's slices hold them.

use std::borrow::Cow;

use crate::pixel::{Error, Result, Type};

/// A kind of number. GL has none of 64 bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scalar {
    /// One of GL's plain types.
    Gl(Type),
    F64,
    I64,
    U64,
}

impl Scalar {
    pub fn bytes(self) -> usize {
        if let Self::Gl(ty) = self { ty.element_bits() as usize / 8 } else { 8 }
    }
}

/// Little-endian numbers, in an order in which the last index changes fastest.
#[derive(Clone, Debug)]
pub(crate) struct Array<'a> {
    pub ty: Type,
    pub shape: Vec<usize>,
    pub bytes: Cow<'a, [u8]>,
}

impl<'a> Array<'a> {
    /// Doubles are rounded to 32 bits. Wide integers are refused unless they all fit 32 bits, since two
    /// different ones could otherwise match.
    pub fn new(scalar: Scalar, shape: Vec<usize>, bytes: Cow<'a, [u8]>) -> Result<Self> {
        let wide = || bytes.as_chunks::<8>().0.iter().copied();
        let (ty, narrow) = match scalar {
            Scalar::Gl(ty) => return Ok(Self { ty, shape, bytes }),
            Scalar::F64 => (
                Type::Float,
                wide().flat_map(|word| (f64::from_le_bytes(word) as f32).to_le_bytes()).collect(),
            ),
            Scalar::I64 | Scalar::U64 => {
                let integers = || {
                    wide().map(|word| match scalar {
                        Scalar::I64 => i128::from(i64::from_le_bytes(word)),
                        _ => u64::from_le_bytes(word).into(),
                    })
                };
                let is_signed = scalar == Scalar::I64
                    && integers().all(|integer| i32::try_from(integer).is_ok());
                if let Some(unfit) =
                    integers().find(|&integer| !is_signed && u32::try_from(integer).is_err())
                {
                    return Err(Error::value(
                        "an integer of 64 bits",
                        unfit as f64,
                        "one that fits an i32 or a u32, as all the others do",
                    ));
                }
                let ty = if is_signed { Type::Int } else { Type::UnsignedInt };
                (ty, integers().flat_map(|integer| (integer as u32).to_le_bytes()).collect())
            }
        };
        Ok(Self { ty, shape, bytes: Cow::Owned(narrow) })
    }

    pub fn number_bytes(&self) -> usize {
        Scalar::Gl(self.ty).bytes()
    }

    pub fn is_float(&self) -> bool {
        matches!(self.ty, Type::Float | Type::HalfFloat)
    }
}

#[cfg(not(target_family = "wasm"))]
impl Array<'_> {
    pub fn into_owned(self) -> Array<'static> {
        Array { ty: self.ty, shape: self.shape, bytes: self.bytes.into_owned().into() }
    }

    /// How many numbers it has.
    pub fn count(&self) -> usize {
        self.bytes.len() / self.number_bytes()
    }

    pub fn number(&self, index: usize) -> f64 {
        use bytemuck::pod_read_unaligned as read;
        let bytes = &self.bytes[index * self.number_bytes()..][..self.number_bytes()];
        match self.ty {
            Type::Byte => read::<i8>(bytes).into(),
            Type::UnsignedShort => read::<u16>(bytes).into(),
            Type::Short => read::<i16>(bytes).into(),
            Type::UnsignedInt => read::<u32>(bytes).into(),
            Type::Int => read::<i32>(bytes).into(),
            Type::HalfFloat => read::<half::f16>(bytes).into(),
            Type::Float => read::<f32>(bytes).into(),
            _ => bytes[0].into(),
        }
    }
}
