//! Raw dumps on the command line: described by options, or by a file beside them.

use std::path::Path;

use anyhow::{Result, bail};
use pixfer::{Error, Format, Store, Type, Yuv, compare::Dump};

use crate::{
    modes::{Memory, with_gl_code},
    parse::Size,
    video::Video,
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
    #[command(flatten)]
    video: Video,
}

impl Raw {
    pub fn is_given(&self) -> bool {
        self.size.is_some()
    }

    /// Loads a raw file as the options describe it, or else as it or its description does.
    pub fn load(&self, path: &Path, memory: &Memory, store: Store) -> Result<Dump> {
        let Some(Size { width, height }) = self.size else {
            return self.described(path, memory.changes_layout(store));
        };
        let dump = match self.video.applied_to(self.video.format().map(Yuv::new))? {
            Some(yuv) if store == Store::new() => Dump::of_yuv(&yuv, width, height, [])?,
            Some(_) => bail!("YUV has tight planes, and no store modes"),
            None => {
                let (format, ty) =
                    (self.format.unwrap_or(Format::Rgba), self.ty.unwrap_or(Type::UnsignedByte));
                let dump = Dump::new(format, ty, width, height, []).store(store);
                dump.origin(memory.origin()).signed(memory.signed())
            }
        };
        dump.with_bytes_of(path).map_err(with_gl_code)
    }

    /// An image, or else a dump. The options describe only one that has no description of its own.
    pub fn load_any(&self, path: &Path, memory: &Memory, store: Store) -> Result<Dump> {
        if Dump::is_image_name(path)
            || Dump::is_array_file(path)
            || Dump::description_path(path).exists()
        {
            return Ok(Dump::load(path)?);
        }
        self.load(path, memory, store)
    }

    fn described(&self, path: &Path, has_modes: bool) -> Result<Dump> {
        let description = Dump::description_path(path);
        // A file may be an image whatever its name is. The options for raw dumps then do not apply.
        let dump = match Dump::load(path) {
            Err(Error::File { source, .. })
                if matches!(source.downcast_ref(), Some(Error::NotAnImage(_)))
                    && !Dump::is_image_name(path) =>
            {
                bail!(
                    "{}: give the dump's --size, --format and --type, or describe it in {}",
                    path.display(),
                    description.display()
                )
            }
            _ if has_modes && description.exists() => {
                bail!("store modes, --top-left and --signed describe a dump only with --size")
            }
            other => other?,
        };
        // A Y4M file from elsewhere does not tell its matrix.
        Ok(self.video.applied_to(dump.yuv())?.iter().fold(dump, Dump::with_meaning_of))
    }
}

/// Says what loading did to a file.
pub fn remark_on(path: &Path, dump: &Dump) {
    dump.remarks()
        .iter()
        .for_each(|remark| crate::output::note(format!("note: {}: {remark}", path.display())));
}
