//! numpy's `.npy`: a signature, a Python dictionary that gives the type and the shape, and the numbers.
//!
//! The crates for it bring a parser generator and big integers for that one line. Here the dictionary is
//! respelled as JSON instead.

use std::{borrow::Cow, path::Path};

use serde::Deserialize;

use super::{Array, Image, Note, Scalar, checked_size};
use crate::pixel::{Error, Format, Result, Size, Type};

pub const SIGNATURE: &[u8] = b"\x93NUMPY";

/// numpy's names for them, without the byte order. A boolean is a byte.
const SCALARS: [(&str, Scalar); 12] = [
    ("u1", Scalar::Gl(Type::UnsignedByte)),
    ("i1", Scalar::Gl(Type::Byte)),
    ("u2", Scalar::Gl(Type::UnsignedShort)),
    ("i2", Scalar::Gl(Type::Short)),
    ("u4", Scalar::Gl(Type::UnsignedInt)),
    ("i4", Scalar::Gl(Type::Int)),
    ("f2", Scalar::Gl(Type::HalfFloat)),
    ("f4", Scalar::Gl(Type::Float)),
    ("u8", Scalar::U64),
    ("i8", Scalar::I64),
    ("f8", Scalar::F64),
    ("b1", Scalar::Gl(Type::UnsignedByte)),
];

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Header {
    /// The type of the elements. It is a list if they are records.
    descr: serde_json::Value,
    fortran_order: bool,
    shape: Vec<usize>,
}

pub fn is_name(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("npy"))
}

#[cfg(not(target_family = "wasm"))]
pub fn parse(file: &[u8]) -> Result<Array<'_>> {
    let (scalar, shape, bytes) = contents(file)?;
    Array::new(scalar, shape, bytes)
}

/// The kind of number, the shape, and the numbers as an [`Array`] orders them.
fn contents(file: &[u8]) -> Result<(Scalar, Vec<usize>, Cow<'_, [u8]>)> {
    let (Header { descr, fortran_order, shape }, data) = header(file)?;
    let name = descr.as_str().unwrap_or("a record");
    let bare = name.strip_prefix(['<', '>', '|', '=']).unwrap_or(name);
    let (_, scalar) = SCALARS.into_iter().find(|(known, _)| *known == bare).ok_or_else(|| {
        Error::Malformed(format!(
            "its type is {name}; pixfer reads integers, booleans and floats of up to 64 bits"
        ))
    })?;
    let size = scalar.bytes();
    let needed =
        shape.iter().fold(size as u64, |bytes, &length| bytes.saturating_mul(length as u64));
    if needed != data.len() as u64 {
        let found = data.len();
        return Err(Error::Malformed(format!(
            "the shape {shape:?} of {name} takes {needed} bytes, but it has {found}"
        )));
    }
    let mut bytes = Cow::from(data);
    if fortran_order {
        let stored_at = |index: usize| {
            let step = |(rest, at): (usize, usize), &length: &usize| {
                (rest / length, at * length + rest % length)
            };
            shape.iter().rev().fold((index, 0), step).1
        };
        bytes = (0..data.len() / size)
            .flat_map(|index| &data[stored_at(index) * size..][..size])
            .copied()
            .collect();
    }
    if name.starts_with('>') {
        bytes.to_mut().chunks_mut(size).for_each(<[u8]>::reverse);
    }
    Ok((scalar, shape, bytes))
}

fn header(file: &[u8]) -> Result<(Header, &[u8])> {
    let (length, rest) = match file.strip_prefix(SIGNATURE) {
        None => return Err(Error::Malformed("it does not start as a .npy file does".into())),
        Some(&[1, 0, a, b, ref rest @ ..]) => (u32::from_le_bytes([a, b, 0, 0]), rest),
        Some(&[2 | 3, 0, a, b, c, d, ref rest @ ..]) => (u32::from_le_bytes([a, b, c, d]), rest),
        Some(_) => {
            return Err(Error::Malformed("it is not a .npy file of version 1, 2 or 3".into()));
        }
    };
    let damaged = |cause: &dyn std::fmt::Display| {
        Error::Malformed(format!("its header is damaged ({cause})"))
    };
    let (text, data) =
        rest.split_at_checked(length as usize).ok_or_else(|| damaged(&"it is cut short"))?;
    let text: String = String::from_utf8_lossy(text).split_whitespace().collect();
    // Python 2 wrote an L after each length.
    let spellings = [
        ("'", "\""),
        ("(", "["),
        (")", "]"),
        ("True", "true"),
        ("False", "false"),
        ("L,", ","),
        ("L]", "]"),
        (",]", "]"),
        (",}", "}"),
    ];
    let json = spellings.into_iter().fold(text, |text, (python, json)| text.replace(python, json));
    Ok((serde_json::from_str(&json).map_err(|error| damaged(&error))?, data))
}

/// An array of height by width, or of height by width by channels, or a single row.
pub(super) fn decode(file: &[u8]) -> super::Result<Image> {
    let (scalar, shape, bytes) = contents(file)?;
    let is_rounded = |double: &[u8; 8]| {
        let double = f64::from_le_bytes(*double);
        f64::from(double as f32) != double && !double.is_nan()
    };
    let note = (scalar == Scalar::F64 && bytes.as_chunks().0.iter().any(is_rounded))
        .then(|| Note::dropping("precision", "its doubles were rounded to 32 bits", &bytes));
    let (height, width, channels) = match shape[..] {
        [] => (1, 1, 1),
        [width] => (1, width, 1),
        [height, width] => (height, width, 1),
        [height, width, channels @ 1..=4] | [1, height, width, channels @ 1..=4] => {
            (height, width, channels)
        }
        _ => {
            let what = format!("an array of the shape {shape:?}");
            return Err(super::unsupported(
                what,
                "height by width, with up to 4 channels as a third dimension",
            ));
        }
    };
    let array = Array::new(scalar, shape, bytes)?;
    // Only unsigned bytes and shorts commonly hold colours. Other integers are taken as plain numbers.
    let formats = match array.is_float()
        || matches!(array.ty, Type::UnsignedByte | Type::UnsignedShort)
    {
        true => [Format::Luminance, Format::Rg, Format::Rgb, Format::Rgba],
        false => {
            [Format::LuminanceInteger, Format::RgInteger, Format::RgbInteger, Format::RgbaInteger]
        }
    };
    let image = Image::new(
        formats[channels - 1],
        array.ty,
        checked_size(width, height)?,
        array.bytes.into_owned(),
    );
    Ok(Image { notes: note.into_iter().collect(), ..image })
}

/// The file for an array.
pub fn encode(array: &Array) -> Vec<u8> {
    let name = SCALARS
        .into_iter()
        .find(|(_, scalar)| *scalar == Scalar::Gl(array.ty))
        .map_or("u1", |(name, _)| name);
    let order = if array.number_bytes() == 1 { '|' } else { '<' };
    let shape: String = array.shape.iter().map(|length| format!("{length}, ")).collect();
    let text =
        format!("{{'descr': '{order}{name}', 'fortran_order': False, 'shape': ({shape}), }}");
    // The numbers start on 64 bytes. The version and the length come before the text, and a line break after it.
    let start = SIGNATURE.len() + 4;
    let length = (start + text.len() + 1).next_multiple_of(64) - start;
    let text = format!("{text:<0$}\n", length - 1);
    [SIGNATURE, &[1, 0], &(length as u16).to_le_bytes(), text.as_bytes(), &array.bytes].concat()
}

/// The file for tight rows of pixels. Its shape is height by width, and by channels if there are several.
pub fn encode_image(ty: Type, size: Size, channels: usize, bytes: &[u8]) -> Vec<u8> {
    let mut shape = vec![size.height as usize, size.width as usize];
    shape.extend((channels > 1).then_some(channels));
    encode(&Array { ty, shape, bytes: bytes.into() })
}
