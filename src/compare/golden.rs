//! A texture against a file, as a test assertion.

use std::path::{Path, PathBuf};

use image::ImageFormat;

use super::{Comparison, Dump, Leftovers, Options, Tolerance, comparison::check_sizes};
use crate::{
    Engine, Error, Format, Origin, Raster, Read, Result, SignedRule, Store, Transfer, Type,
    pixel::{Aspect, setters},
    plan::{Range, TexelFormat},
};

/// Holds a texture against a golden file.
///
/// With `PIXFER_UPDATE_GOLDEN=1` in the environment, a file that is missing or differs is written
/// anew instead. A `.png` holds unsigned components of 8 or 16 bits, and an `.exr` floats. Other
/// kinds of image are read, but not written. Any other name holds the raw texels, with a
/// description beside them.
///
/// ```
/// use pixfer::{Engine, compare::{Golden, Tolerance}, wgpu};
///
/// fn check_frame(engine: &Engine, frame: &wgpu::Texture) {
///     let close = Tolerance::exact().steps([1; 4]).bad_pixels(10);
///     Golden::new("tests/golden/frame.png").tolerance(close).assert(engine, frame);
/// }
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Golden {
    path: PathBuf,
    read: Option<Read>,
    options: Options,
}

impl Golden {
    /// The variable that turns checking into updating.
    pub const UPDATE_VARIABLE: &str = "PIXFER_UPDATE_GOLDEN";

    /// An exact check of the whole texture against this file.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), read: None, options: Options::new() }
    }

    setters! {
        /// What to read, in place of the whole texture at its own precision.
        read: Read,
        /// Which pixels are compared, and how. This includes the tolerance.
        options: Options,
    }

    /// How much difference still passes.
    pub fn tolerance(self, tolerance: Tolerance) -> Self {
        Self { options: self.options.tolerance(tolerance), ..self }
    }

    /// Compares, or updates. A failure leaves `NAME.actual.EXT` and `NAME.diff.png` beside the
    /// golden file, and a pass takes them away again. `pixfer compare FOLDER --report FILE` makes a
    /// page of all that are left.
    ///
    /// # Errors
    /// If the texture cannot be read, or the golden file is missing, damaged or of another size.
    pub fn check(&self, engine: &Engine, source: impl Into<Raster>) -> Result<Comparison> {
        let source = source.into();
        let read = self.read.clone().map_or_else(|| self.whole(&source), Ok)?;
        let actual = Dump::read(engine, source, &read)?;
        let against_file = || self.options.compare(&Dump::load(&self.path)?, &actual);

        let updates = std::env::var_os(Self::UPDATE_VARIABLE)
            .is_some_and(|value| !value.is_empty() && value != "0");
        if updates && !against_file().is_ok_and(|comparison| comparison.matches()) {
            let folder = self.path.parent().unwrap_or(Path::new(""));
            std::fs::create_dir_all(folder).map_err(|error| Error::file(folder, error))?;
            actual.save(&self.path)?;
        } else if !self.path.exists() {
            let cause = format!(
                "there is no such golden file; run with {}=1 to write it",
                Self::UPDATE_VARIABLE
            );
            return Err(Error::file(&self.path, cause));
        }

        let comparison = against_file()?;
        let leftovers = Leftovers::beside(&self.path, &actual, &self.options);
        if comparison.matches() {
            leftovers.remove();
        } else {
            leftovers.write(&actual, &comparison)?;
        }
        check_sizes(comparison.sizes).map(|()| comparison)
    }

    /// [`Self::check`] as an assertion.
    ///
    /// # Panics
    /// With the comparison's report, unless the texture matches.
    #[track_caller]
    pub fn assert(&self, engine: &Engine, source: impl Into<Raster>) {
        match self.check(engine, source) {
            Ok(comparison) if comparison.matches() => {
                comparison
                    .remarks
                    .iter()
                    .for_each(|it| eprintln!("{}: note: {it}", self.path.display()));
            }
            Ok(comparison) => panic!(
                "{}: {comparison}\nsee {}; to accept the change, run with {}=1",
                self.path.display(),
                Leftovers::picture_path(&self.path).display(),
                Self::UPDATE_VARIABLE,
            ),
            Err(error) => panic!("{error}"),
        }
    }

    /// The texels as they are, or as near as the kind of image gets.
    fn whole(&self, source: &Raster) -> Result<Read> {
        let texel = TexelFormat::primary(source.format())?;
        let read = if Dump::is_image_name(&self.path) {
            let format = match texel.aspect() {
                Aspect::Color => Format::Rgba,
                Aspect::Integer => Format::RgbaInteger,
                _ => texel.format,
            };
            // A picture would hide signs and wide integers, so saving these as they are fails.
            let is_wide = texel.ty == Type::UnsignedInt && format.is_integer();
            let is_kept = texel.ty == Type::UnsignedByte || texel.encoding().number.is_signed();
            let is_png = ImageFormat::from_path(&self.path).is_ok_and(|it| it == ImageFormat::Png);
            let is_exr =
                ImageFormat::from_path(&self.path).is_ok_and(|it| it == ImageFormat::OpenExr);
            let ty = match texel.encoding().number.is_float() && !is_png
                || is_exr && !format.is_integer()
            {
                true => Type::Float,
                false if is_kept || is_wide => texel.ty,
                false => Type::UnsignedShort,
            };
            Read::new(format, ty)
        } else {
            Read::new(texel.format, texel.ty)
        };
        let rule =
            if texel.range() == Range::Signed { SignedRule::Modern } else { SignedRule::Gl12 };
        let read = read.transfer(Transfer::new().signed(rule));
        Ok(read.origin(Origin::TopLeft).store(Store::tight()))
    }
}
