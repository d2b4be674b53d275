//! Golden files that are meant for one backend or operating system, such as `frame.gl.png` beside
//! `frame.png`.

use std::{
    fmt,
    path::{Path, PathBuf},
    str::FromStr,
};

use crate::{Error, Result};

/// The name of a variant of golden files: letters, digits, `-` and `_`.
///
/// ```
/// use pixfer::compare::Variant;
///
/// let variant: Variant = "gl".parse()?;
/// assert_eq!(variant.of("golden/frame.png"), std::path::Path::new("golden/frame.gl.png"));
/// # Ok::<(), pixfer::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Variant(String);

const SYSTEMS: [&str; 5] = ["linux", "windows", "macos", "android", "ios"];

impl Variant {
    /// The variants that a `Golden` looks for on this system, the most specific first:
    /// for example `vulkan-linux`, `vulkan` and `linux`.
    pub fn for_backend(backend: Option<wgpu::Backend>) -> Vec<Self> {
        let (system, backend) = (std::env::consts::OS, backend.map(wgpu::Backend::to_str));
        let names =
            backend.into_iter().flat_map(|backend| [format!("{backend}-{system}"), backend.into()]);
        names.chain([system.into()]).map(Self).collect()
    }

    /// This variant of a shared file.
    pub fn of(&self, shared: impl AsRef<Path>) -> PathBuf {
        let (shared, mut extension) = (shared.as_ref(), std::ffi::OsString::from(&self.0));
        shared.extension().inspect(|own| extension.extend([".".as_ref(), *own]));
        shared.with_extension(extension)
    }

    /// The first of these variants that exists, or else the shared file.
    pub fn find(variants: &[Self], shared: impl AsRef<Path>) -> PathBuf {
        let found = variants.iter().map(|variant| variant.of(&shared)).find(|path| path.exists());
        found.unwrap_or_else(|| shared.as_ref().into())
    }

    /// The shared file, if `path` is named like its variant for a backend, an operating system, or
    /// one of `others`.
    pub fn shared_file(path: &Path, others: &[Self]) -> Option<PathBuf> {
        let stem = path.with_extension("");
        let name = stem.extension()?.to_str()?;
        let is_known = |part: &str| {
            SYSTEMS.contains(&part)
                || wgpu::Backend::ALL.iter().any(|backend| backend.to_str() == part)
        };
        let is_variant =
            name.split('-').all(is_known) || others.iter().any(|other| other.0 == name);
        is_variant.then_some(stem.with_extension(path.extension()?))
    }
}

impl FromStr for Variant {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let is_plain =
            text.chars().all(|letter| letter.is_ascii_alphanumeric() || "-_".contains(letter));
        match is_plain && !["", "actual", "diff"].contains(&text) {
            true => Ok(Self(text.into())),
            false => Err(Error::Malformed(format!(
                "{text:?} cannot name a variant; use a word such as gl or windows"
            ))),
        }
    }
}

impl fmt::Display for Variant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}
