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

/// Reads a file that is one JSON object with a `version` of at most `newest`, and that a person
/// may have edited. Anything after the object is an error, since a bad merge leaves two.
pub fn read_versioned<T: de::DeserializeOwned>(text: &str, newest: u32) -> Result<T> {
    #[derive(Deserialize)]
    struct Versioned {
        version: u32,
    }
    let text = relaxed(text);
    let Versioned { version } = read(&text, 1)?;
    if version > newest {
        return Err(Error::Malformed(format!(
            "version {version} is newer than this pixfer's {newest}"
        )));
    }
    match after_value(&text).trim_start() {
        "" => read(&text, 1),
        rest => {
            let line = 1 + text[..text.len() - rest.len()].matches('\n').count();
            Err(malformed(
                line,
                "",
                "there is more after the first object, which a merge may have left",
            ))
        }
    }
}

/// The text after the JSON value at its start.
pub fn after_value(text: &str) -> &str {
    let mut values = serde_json::Deserializer::from_str(text).into_iter::<de::IgnoredAny>();
    values.next();
    &text[values.byte_offset()..]
}

/// Turns what people type into strict JSON. Comments, trailing commas and the `.0` of a whole
/// number become spaces, so that everything else stays on its line.
pub fn relaxed(text: &str) -> String {
    let mut bytes = without_comments(text);
    let (mut is_in_string, mut at) = (false, 0);
    while at < bytes.len() {
        match bytes[at] {
            b'"' => is_in_string = !is_in_string,
            b'\\' => at += 1,
            // The sign of a zero survives only in a float.
            b'.' if !is_in_string && !bytes[..at].ends_with(b"-0") => {
                let end = at + 1 + bytes[at + 1..].iter().take_while(|&&byte| byte == b'0').count();
                if !bytes.get(end).is_some_and(u8::is_ascii_alphanumeric) {
                    bytes[at..end].fill(b' ');
                }
            }
            _ => {}
        }
        at += 1;
    }
    String::from_utf8_lossy(&bytes).into_owned()
}

/// The text of the comments in a file, line by line and without their markers.
pub fn comments(text: &str) -> Vec<String> {
    let removed = text.bytes().zip(without_comments(text));
    let removed = removed.map(|(old, new)| if old != new || old == b'\n' { old } else { b' ' });
    let removed = String::from_utf8_lossy(&removed.collect::<Vec<_>>()).into_owned();
    let lines = removed.lines().map(|line| {
        let line = line.trim_start_matches([',', ' ']).trim_start_matches(['/', '*', '#']);
        line.trim().trim_end_matches("*/").trim().to_owned()
    });
    lines.filter(|line| !line.is_empty()).collect()
}

fn without_comments(text: &str) -> Vec<u8> {
    let mut bytes = text.as_bytes().to_vec();
    if let Err(_stray_slash) = json_strip_comments::strip_slice(&mut bytes) {
        // Stripping has already blanked the slash. Put back, it gets the parser's error and line.
        let stopped = text.bytes().zip(&bytes).rposition(|(old, &new)| old != new).unwrap_or(0);
        bytes[stopped] = b'/';
    }
    let line_ends = bytes.iter_mut().zip(text.bytes()).filter(|(_, old)| *old == b'\n');
    line_ends.for_each(|(new, old)| *new = old);
    bytes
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
    fn from(named: NamedCoding) -> Self {
        Self {
            format: named.format.0,
            matrix: named.matrix.0,
            range: named.range.0,
            siting: named.siting.0,
        }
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

/// A single usage flag is written under wgpu's name for it.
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
