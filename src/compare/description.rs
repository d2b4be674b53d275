//! The JSON that sits beside a raw dump and says what its bytes are.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::Dump;
use crate::{
    Error, Format, Origin, Resample, Result, SignedRule, Store, Subsample, Type,
    json::{self, Named, is_default},
};

const VERSION: u32 = 1;

/// Fields that are left out take GL's defaults. Unknown ones are refused, since a mode that is
/// ignored would change what the bytes mean.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Description {
    version: u32,
    format: Named<Format>,
    #[serde(rename = "type")]
    ty: Named<Type>,
    width: u32,
    height: u32,
    #[serde(default)]
    origin: Named<Origin>,
    #[serde(default)]
    signed: Named<SignedRule>,
    alignment: Option<i32>,
    #[serde(default, skip_serializing_if = "is_default")]
    row_length: u32,
    #[serde(default, skip_serializing_if = "is_default")]
    skip_pixels: u32,
    #[serde(default, skip_serializing_if = "is_default")]
    skip_rows: u32,
    #[serde(default, skip_serializing_if = "is_default")]
    swap_bytes: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    lsb_first: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    invert: bool,
    #[serde(skip_serializing_if = "is_default")]
    subsample: Option<Named<Subsample>>,
    #[serde(skip_serializing_if = "is_default")]
    resample: Option<Named<Resample>>,
}

#[derive(Deserialize)]
struct Versioned {
    version: u32,
}

impl Description {
    pub fn of(dump: &Dump) -> Self {
        let store = dump.store;
        Self {
            version: VERSION,
            format: Named(dump.format),
            ty: Named(dump.ty),
            width: dump.size.width,
            height: dump.size.height,
            origin: Named(dump.origin),
            signed: Named(dump.signed),
            alignment: Some(store.alignment.bytes() as i32),
            row_length: store.row_length,
            skip_pixels: store.skip_pixels,
            skip_rows: store.skip_rows,
            swap_bytes: store.swap_bytes,
            lsb_first: store.lsb_first,
            invert: store.invert,
            subsample: (store.subsample != Subsample::Rate4444).then_some(Named(store.subsample)),
            resample: (store.resample != Resample::Replicate).then_some(Named(store.resample)),
        }
    }

    /// A dump with no bytes yet.
    pub fn parse(text: &str) -> Result<Dump> {
        let Versioned { version } = json::read(text, 1)?;
        if version > VERSION {
            return Err(Error::Malformed(format!(
                "version {version} is newer than this pixfer's {VERSION}"
            )));
        }
        let it: Self = json::read(text, 1)?;
        let store = Store::new()
            .alignment(it.alignment.map(TryInto::try_into).transpose()?.unwrap_or_default())
            .row_length(it.row_length)
            .skip_pixels(it.skip_pixels)
            .skip_rows(it.skip_rows)
            .swap_bytes(it.swap_bytes)
            .lsb_first(it.lsb_first)
            .invert(it.invert)
            .subsample(it.subsample.map_or(Subsample::Rate4444, |named| named.0))
            .resample(it.resample.map_or(Resample::Replicate, |named| named.0));
        let dump = Dump::new(it.format.0, it.ty.0, it.width, it.height, []);
        Ok(dump.store(store).origin(it.origin.0).signed(it.signed.0))
    }
}

impl fmt::Display for Description {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", serde_json::to_string_pretty(self).map_err(|_| fmt::Error)?)
    }
}
