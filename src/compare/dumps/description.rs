//! The JSON that sits beside a raw dump and says what its bytes are.

use std::{fmt, num::NonZeroU32};

use serde::{Deserialize, Serialize};

use super::Dump;
use crate::{
    Error, Format, Origin, Resample, Result, SignedRule, Store, Subsample, Type,
    json::{self, Named, NamedCoding, is_default},
    pixel::Size,
};

/// Version 2 adds `yuv` and `frames`. Descriptions that have neither are still written as 1.
const VERSION: u32 = 2;

/// Fields that are left out take GL's defaults. Unknown ones are refused, since a mode that is
/// ignored would change what the bytes mean.
#[derive(Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Description {
    version: u32,
    #[serde(skip_serializing_if = "is_default")]
    format: Option<Named<Format>>,
    #[serde(rename = "type", skip_serializing_if = "is_default")]
    ty: Option<Named<Type>>,
    #[serde(skip_serializing_if = "is_default")]
    yuv: Option<NamedCoding>,
    #[serde(skip_serializing_if = "is_default")]
    frames: Option<NonZeroU32>,
    width: u32,
    height: u32,
    #[serde(skip_serializing_if = "is_default")]
    origin: Option<Named<Origin>>,
    #[serde(skip_serializing_if = "is_default")]
    signed: Option<Named<SignedRule>>,
    #[serde(skip_serializing_if = "is_default")]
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

impl Dump {
    /// The JSON that describes the bytes.
    pub fn description(&self) -> String {
        Description::of(self).to_string()
    }
}

impl Description {
    pub fn of(dump: &Dump) -> Self {
        let (store, Size { width, height }) = (dump.store, dump.size);
        let (yuv, frames) = (
            dump.coding.map(Into::into),
            NonZeroU32::new(dump.frames).filter(|count| count.get() > 1),
        );
        if yuv.is_some() {
            return Self { version: VERSION, yuv, frames, width, height, ..Self::default() };
        }
        Self {
            version: if frames.is_some() { VERSION } else { 1 },
            format: Some(Named(dump.format)),
            ty: Some(Named(dump.ty)),
            yuv,
            frames,
            width,
            height,
            origin: Some(Named(dump.origin)),
            signed: Some(Named(dump.signed)),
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
        let written: Self = json::read_versioned(text, VERSION)?;
        let Self { version, yuv, frames, width, height, .. } = written;
        let count = frames.map_or(1, NonZeroU32::get);
        let (format, ty) = match (yuv, written.format, written.ty) {
            (None, Some(format), Some(ty)) => (format.0, ty.0),
            (None, None, _) => return Err(Error::Malformed("missing field `format`".into())),
            (None, _, None) => return Err(Error::Malformed("missing field `type`".into())),
            (Some(coding), ..)
                if written == (Self { version, yuv, frames, width, height, ..Self::default() }) =>
            {
                return Ok(Dump::of_coding(coding.into(), Size::new(width, height), Vec::new())
                    .with_frames(count));
            }
            _ => return Err(Error::Malformed("`yuv` goes only with a size and `frames`".into())),
        };
        let store = Store::new()
            .alignment(written.alignment.map(TryInto::try_into).transpose()?.unwrap_or_default())
            .row_length(written.row_length)
            .skip_pixels(written.skip_pixels)
            .skip_rows(written.skip_rows)
            .swap_bytes(written.swap_bytes)
            .lsb_first(written.lsb_first)
            .invert(written.invert)
            .subsample(written.subsample.map_or(Subsample::Rate4444, |named| named.0))
            .resample(written.resample.map_or(Resample::Replicate, |named| named.0));
        let dump = Dump::new(format, ty, width, height, []).with_frames(count);
        Ok(dump
            .store(store)
            .origin(written.origin.unwrap_or_default().0)
            .signed(written.signed.unwrap_or_default().0))
    }
}

impl fmt::Display for Description {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", serde_json::to_string_pretty(self).map_err(|_| fmt::Error)?)
    }
}
