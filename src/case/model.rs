//! The JSON of cases and answers, as types.

use serde::{Deserialize, Serialize};

use super::{
    args::Arg,
    picture::{Conversion, Distance, Resizing},
};
use crate::{
    Clamping, GlError, SignedRule, Srgb,
    json::{Hex, Named, NamedCoding, is_default},
    plan::TexelFormat,
};

/// The newest version of the format. A case without the field is version 1.
pub const VERSION: u32 = 1;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Case {
    #[serde(default, skip_serializing_if = "is_default")]
    pub version: Option<u32>,
    pub name: String,
    #[serde(default)]
    pub signed: Named<SignedRule>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub srgb: Named<Srgb>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub unpremultiply: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub premultiply: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub clamping: Named<Clamping>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub conversion: Option<Conversion>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub resize: Option<Resizing>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub distance: Option<Distance>,
    /// Whether reads into client memory are recorded, and collected through a ticket.
    #[serde(default, skip_serializing_if = "is_default")]
    pub tickets: bool,
    /// Whether transfers are cut into tiles so small that they take several.
    #[serde(default, skip_serializing_if = "is_default")]
    pub tiled: bool,
    /// The coding that `pixferReadYuv` and `pixferDrawYuv` use.
    #[serde(default, skip_serializing_if = "is_default")]
    pub yuv: Option<NamedCoding>,
    pub framebuffer: Framebuffer,
    pub calls: Vec<Call>,
    #[serde(default, deserialize_with = "or_nothing", skip_serializing_if = "is_default")]
    pub exact: Option<bool>,
    #[serde(default, deserialize_with = "or_nothing", skip_serializing_if = "is_default")]
    pub expect: Option<Answer>,
    /// With a conversion: the answers for the least and the most light that is accurate enough. Any
    /// value between theirs is as right as the one in `expect`.
    #[serde(default, deserialize_with = "or_nothing", skip_serializing_if = "is_default")]
    pub bounds: Option<[Answer; 2]>,
}

/// Parses an expected answer, and gives `None` if it is malformed. A case can be replayed without
/// it.
fn or_nothing<'de, D, T>(deserializer: D) -> Result<Option<T>, D::Error>
where
    D: serde::Deserializer<'de>,
    T: serde::de::DeserializeOwned,
{
    Ok(serde_json::from_value(serde_json::Value::deserialize(deserializer)?).ok())
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Framebuffer {
    pub width: u32,
    pub height: u32,
    #[serde(skip_serializing_if = "is_default")]
    pub color: Option<Buffer>,
    #[serde(skip_serializing_if = "is_default")]
    pub index: Option<Buffer>,
    #[serde(skip_serializing_if = "is_default")]
    pub back: Option<Buffer>,
    #[serde(skip_serializing_if = "is_default")]
    pub depth: Option<Buffer>,
    #[serde(skip_serializing_if = "is_default")]
    pub stencil: Option<Buffer>,
}

impl Framebuffer {
    pub const NAMES: [&str; 5] = ["color", "index", "back", "depth", "stencil"];

    /// The buffers that it has, by name.
    pub fn buffers(&self) -> impl Iterator<Item = (&'static str, &Buffer)> {
        let all = [&self.color, &self.index, &self.back, &self.depth, &self.stencil];
        Self::NAMES.into_iter().zip(all).filter_map(|(name, buffer)| Some((name, buffer.as_ref()?)))
    }

    pub fn slots(&mut self) -> [&mut Option<Buffer>; 5] {
        [&mut self.color, &mut self.index, &mut self.back, &mut self.depth, &mut self.stencil]
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Buffer {
    pub format: Named<TexelFormat>,
    pub data: Hex,
    #[serde(default, skip_serializing_if = "is_default")]
    pub texture: Option<Texture>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub in_buffer: Option<InBuffer>,
}

/// The `wgpu::Buffer` that holds the texels, in place of a texture.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct InBuffer {
    /// Whether it is read through `STORAGE`, and not through `COPY_SRC`.
    pub storage: bool,
    pub offset: u16,
    /// The bytes between one row and the next.
    pub padding: u8,
}

/// The texture behind a buffer, if it is not to be a plain one with every usage.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Texture {
    pub usage: Vec<Named<wgpu::TextureUsages>>,
    #[serde(skip_serializing_if = "is_default")]
    pub multisampled: bool,
    #[serde(skip_serializing_if = "is_default")]
    pub layer: u8,
    #[serde(skip_serializing_if = "is_default")]
    pub level: u8,
    /// Whether a depth buffer's texture holds the stencil buffer too.
    #[serde(skip_serializing_if = "is_default")]
    pub with_stencil: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Call {
    #[serde(rename = "fn")]
    pub function: String,
    #[serde(default)]
    pub args: Vec<Arg>,
    #[serde(skip_serializing_if = "is_default")]
    pub memory: Option<Hex>,
    /// The second pointer of the separable filter calls.
    #[serde(skip_serializing_if = "is_default")]
    pub column_memory: Option<Hex>,
    /// The pointer as an offset into the bound buffer.
    #[serde(skip_serializing_if = "is_default")]
    pub offset: Option<u64>,
    #[serde(skip_serializing_if = "is_default")]
    pub column_offset: Option<u64>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Answer {
    #[serde(default, skip_serializing_if = "is_default")]
    pub name: Option<String>,
    pub results: Vec<Outcome>,
    #[serde(default)]
    pub framebuffer: std::collections::BTreeMap<String, Hex>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Outcome {
    #[serde(skip_serializing_if = "is_default")]
    pub error: Option<Named<GlError>>,
    #[serde(skip_serializing_if = "is_default")]
    pub memory: Option<Hex>,
    #[serde(skip_serializing_if = "is_default")]
    pub column_memory: Option<Hex>,
    #[serde(skip_serializing_if = "is_default")]
    pub values: Option<Vec<Arg>>,
}
