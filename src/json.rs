//! How pixfer's values are spelt in its JSON files. Wrappers keep serde out of the public API.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::{
    Clamping, ColorSpace, Error, Format, GlError, Origin, Resample, ResizeFilter, Result,
    SignedRule, Srgb, Subsample, Type, YuvFormat, YuvMatrix, YuvRange, YuvSiting,
    pixel::Fit,
    pixel::{Coding, choose},
    plan::TexelFormat,
};

pub fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// Reads the JSON value at the start of `text`, which begins on line `first_line` of its file.
/// An error names the line and the field.
pub fn read<T: de::DeserializeOwned>(text: &str, first_line: usize) -> Result<T> {
    serde_path_to_error::deserialize(&mut serde_json::Deserializer::from_str(text)).map_err(
        |error| {
            let (path, line) =
                (error.path().to_string(), first_line + error.inner().line().max(1) - 1);
            let message = error.inner().to_string();
            let cause = message.rsplit_once(" at line ").map_or(&message[..], |(cause, _)| cause);
            malformed(line, path.trim_end_matches(['.', '?']), cause)
        },
    )
}

pub fn malformed(line: usize, field: &str, cause: impl std::fmt::Display) -> Error {
    let field = if field.is_empty() { String::new() } else { format!(", field {field}") };
    let message = format!("line {line}{field}: {cause}");
    // serde quotes the value that it refuses, which can be megabytes of hex.
    Error::Malformed(
        message.chars().take(300).map(|c| if c.is_control() { ' ' } else { c }).collect(),
    )
}

/// Bytes as hex digits, in either case and with any white space.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Hex(pub Vec<u8>);

impl Serialize for Hex {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&hex::encode(&self.0))
    }
}

impl<'de> Deserialize<'de> for Hex {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut digits = String::deserialize(deserializer)?;
        digits.retain(|c| !c.is_whitespace());
        let bytes = hex::decode(digits)
            .map_err(|cause| format!("not hex bytes: {}", cause.to_string().to_lowercase()));
        bytes.map(Self).map_err(de::Error::custom)
    }
}

/// A value that is written as its name.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Named<T>(pub T);

pub trait Name: Sized {
    fn name(&self) -> String;
    fn from_name(text: &str) -> Result<Self>;
}

impl<T: Name> Serialize for Named<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.0.name())
    }
}

impl<'de, T: Name> Deserialize<'de> for Named<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        T::from_name(&String::deserialize(deserializer)?).map(Self).map_err(de::Error::custom)
    }
}

macro_rules! gl_names {
    ($($kind:ty),*) => {$(
        impl Name for $kind {
            fn name(&self) -> String {
                self.to_string()
            }

            fn from_name(text: &str) -> Result<Self> {
                text.parse()
            }
        }
    )*};
}
gl_names!(ColorSpace, ResizeFilter);
gl_names!(Format, Type, GlError, Subsample, Resample, YuvFormat, YuvMatrix, YuvRange, YuvSiting);

/// What planes of YUV mean. All but the format may be left out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct NamedCoding {
    format: Named<YuvFormat>,
    #[serde(default)]
    matrix: Named<YuvMatrix>,
    #[serde(default)]
    range: Named<YuvRange>,
    #[serde(default)]
    siting: Named<YuvSiting>,
}

impl From<Coding> for NamedCoding {
    fn from(Coding { format, matrix, range, siting }: Coding) -> Self {
        Self {
            format: Named(format),
            matrix: Named(matrix),
            range: Named(range),
            siting: Named(siting),
        }
    }
}

impl From<NamedCoding> for Coding {
    fn from(it: NamedCoding) -> Self {
        Self { format: it.format.0, matrix: it.matrix.0, range: it.range.0, siting: it.siting.0 }
    }
}

macro_rules! own_names {
    ($($kind:ident, $what:literal: $($variant:ident = $name:literal),*;)*) => {$(
        impl Name for $kind {
            fn name(&self) -> String {
                match self { $(Self::$variant => $name.into()),* }
            }

            fn from_name(text: &str) -> Result<Self> {
                choose($what, text, [$(($name, Self::$variant)),*].into_iter())
            }
        }
    )*};
}
own_names! {
    SignedRule, "signed rule": Gl12 = "gl12", Modern = "modern";
    Srgb, "sRGB conversion": Keep = "keep", Decode = "decode", Encode = "encode";
    Clamping, "clamping": EachStage = "each-stage", Final = "final";
    Fit, "fit": Stretch = "stretch", Within = "within", Pad = "padded";
    Origin, "origin": BottomLeft = "bottom-left", TopLeft = "top-left";
}

/// One flag, under wgpu's name.
impl Name for wgpu::TextureUsages {
    fn name(&self) -> String {
        self.iter_names().map(|(name, _)| name).collect()
    }

    fn from_name(text: &str) -> Result<Self> {
        choose("texture usage", text, Self::all().iter_names().collect::<Vec<_>>().into_iter())
    }
}

impl Name for TexelFormat {
    fn name(&self) -> String {
        self.name.into()
    }

    fn from_name(text: &str) -> Result<Self> {
        choose("texture format", text, Self::ALL.iter().map(|texel| (texel.name, *texel)))
    }
}
