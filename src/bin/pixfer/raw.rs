//! Raw dumps on the command line: described by options, or by a file beside them.

use std::path::Path;

use anyhow::{Result, bail};
use pixfer::{Format, Store, Type, compare::Dump};

use crate::{
    modes::{Memory, with_gl_code},
    parse::Size,
};

#[derive(clap::Args)]
#[command(next_help_heading = "Raw dumps")]
pub struct Raw {
    /// The size in pixels [default: all of this comes from the dump's FILE.json]
    #[arg(long, value_name = "WxH")]
    size: Option<Size>,
    /// The GL format [default: RGBA]
    #[arg(long, requires = "size")]
    format: Option<Format>,
    /// The GL type [default: UNSIGNED_BYTE]
    #[arg(long = "type", value_name = "TYPE", requires = "size")]
    ty: Option<Type>,
}

impl Raw {
    pub fn is_given(&self) -> bool {
        self.size.is_some()
    }

    /// Loads a raw file as the options describe it, or else as its description does.
    pub fn load(&self, path: &Path, memory: &Memory, store: Store) -> Result<Dump> {
        let Some(Size { width, height }) = self.size else {
            let described = Dump::description_path(path);
            if path.exists() && !described.exists() {
                bail!(
                    "{}: give the dump's --size, --format and --type, or describe it in {}",
                    path.display(),
                    described.display()
                );
            } else if memory.changes_layout(store) {
                bail!("store modes, --top-left and --signed describe a dump only with --size");
            }
            return Ok(Dump::load(path)?);
        };
        let dump = Dump::new(
            self.format.unwrap_or(Format::Rgba),
            self.ty.unwrap_or(Type::UnsignedByte),
            width,
            height,
            [],
        );
        dump.store(store)
            .origin(memory.origin())
            .signed(memory.signed())
            .with_bytes_of(path)
            .map_err(with_gl_code)
    }
}
