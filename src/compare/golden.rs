//! A texture against a file, as a test assertion.

use std::{
    io::Write,
    path::{Path, PathBuf},
};

use image::ImageFormat;

use super::{
    Comparison, Dump, Learned, Leftovers, Options, Rule, Tolerance, Variant,
    comparison::check_sizes, judge::Judge, view::pixels,
};
use crate::{
    Engine, Error, Format, Origin, Raster, Read, Rect, Result, SignedRule, Store, Transfer, Type,
    pixel::{Aspect, setters},
    plan::{Range, TexelFormat},
};

/// Holds a texture against a golden file.
///
/// A `.png` holds unsigned components of 8 or 16 bits, and an `.exr` floats. Other kinds of image
/// are read, but not written. Any other name holds the raw texels, with a description beside them.
///
/// ```
/// use pixfer::{Engine, compare::Golden, wgpu};
///
/// fn check_frame(engine: &Engine, frame: &wgpu::Texture) {
///     Golden::new("tests/golden/frame.png").assert(engine, frame);
/// }
/// ```
///
/// | In the environment | Effect |
/// |---|---|
/// | `PIXFER_UPDATE_GOLDEN=1` | writes a file anew if it is missing or differs |
/// | `PIXFER_LEARN_GOLDEN=1` | says that this driver's frames are right too, and [learns](Learned) a rule that allows for them. A learned rule takes the place of the test's own |
/// | `PIXFER_GOLDEN_VARIANT=gl` | prefers `frame.gl.png` to `frame.png`, and makes updating write that |
///
/// [Variants](Variant::for_backend) for the engine's backend and the operating system are always
/// preferred to the shared file, if they exist.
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

    /// The variable that makes a check learn from the frame.
    pub const LEARN_VARIABLE: &str = "PIXFER_LEARN_GOLDEN";

    /// The variable that names a [`Variant`].
    pub const VARIANT_VARIABLE: &str = "PIXFER_GOLDEN_VARIANT";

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

    /// How much difference still passes, in place of any tolerance.
    pub fn rule(self, rule: Rule) -> Self {
        Self { options: self.options.rule(rule), ..self }
    }

    /// Compares, updates or learns. A failure leaves `NAME.actual.EXT` and `NAME.diff.png` beside
    /// the golden file, and a pass takes them away again. `pixfer compare FOLDER --report FILE`
    /// makes a page of all that are left.
    ///
    /// # Errors
    /// If the texture cannot be read, or has values that the kind of file cannot hold; or if the
    /// golden file is missing, damaged or of another size.
    pub fn check(&self, engine: &Engine, source: impl Into<Raster>) -> Result<Comparison> {
        self.check_file(engine, &source.into()).map(|(_, comparison)| comparison)
    }

    /// It also tells which variant of the file it used.
    fn check_file(&self, engine: &Engine, source: &Raster) -> Result<(PathBuf, Comparison)> {
        let named = std::env::var(Self::VARIANT_VARIABLE).ok().filter(|it| !it.is_empty());
        let named: Option<Variant> = named.map(|it| it.parse()).transpose()?;
        let backend = engine.device().map(|device| device.adapter_info().backend);
        let variants: Vec<_> = named.iter().cloned().chain(Variant::for_backend(backend)).collect();
        let mut path = Variant::find(&variants, &self.path);

        let read = self.read.clone().map_or_else(|| self.whole(source), Ok)?;
        let actual = Dump::read(engine, source, &read)?;
        self.refuse_clamping(engine, source, &path, &read)?;
        let against = |path: &Path| {
            self.options.clone().rule_beside(path)?.compare(&Dump::load(path)?, &actual)
        };
        if is_set(Self::UPDATE_VARIABLE) && !against(&path).is_ok_and(|it| it.matches()) {
            Leftovers::beside(&path, &actual, &self.options).remove();
            path = named.map_or(path, |variant| variant.of(&self.path));
            make_room_for(&path)?;
            actual.save(&path)?;
        } else if is_set(Self::LEARN_VARIABLE) && path.exists() {
            self.learn(&path, &actual)?;
        }

        let leftovers = Leftovers::beside(&path, &actual, &self.options);
        let comparison = against(&path).map_err(|error| {
            // The frame is kept even so, for the report to show and for `--update` to accept.
            let alone = Options::new().compare(&actual, &actual);
            let _ = make_room_for(&path).and(alone).and_then(|it| leftovers.write(&actual, &it));
            let missing = format!(
                "there is no such golden file; run with {}=1 to write it",
                Self::UPDATE_VARIABLE
            );
            match error {
                _ if !path.exists() => Error::file(&path, missing),
                Error::File { .. } => error,
                other => Error::file(&path, other),
            }
        })?;
        match comparison.matches() {
            true => leftovers.remove(),
            false => leftovers.write(&actual, &comparison)?,
        }
        let named = |error| Error::Malformed(format!("{}: {error}", path.display()));
        check_sizes(comparison.sizes).map_err(named).map(|()| (path.clone(), comparison))
    }

    fn learn(&self, path: &Path, actual: &Dump) -> Result<()> {
        let mut learned = Learned::load_beside(path)?.unwrap_or_default();
        let warning = learned
            .accept(&Dump::load(path)?, actual, &self.options)
            .map_err(|error| Error::file(path, error))?;
        if let Some(warning) = warning {
            // The test harness would hide what `eprintln!` prints in a test that passes.
            let _ = writeln!(std::io::stderr(), "{}: warning: {warning}", path.display());
        }
        learned.save_beside(path)
    }

    /// A file of integers holds nothing above 1, so that a brightness of 40 would match one of 400.
    fn refuse_clamping(
        &self,
        engine: &Engine,
        source: &Raster,
        path: &Path,
        read: &Read,
    ) -> Result<()> {
        let holds_floats = || {
            read.ty != Type::UnsignedShort
                && Dump::load(path).ok().is_none_or(|it| it.ty == Type::Float)
        };
        let is_hdr = TexelFormat::primary(source.format())?.encoding().number.is_float()
            && read.format.is_color();
        if self.read.is_some() || !is_hdr || !Dump::is_image_name(path) || holds_floats() {
            return Ok(());
        }
        let floats = Dump::read(engine, source, &Read { ty: Type::Float, ..read.clone() })?;
        let judge = Judge::new(std::slice::from_ref(&floats), &floats, &self.options)?;
        let whole = Rect::new(0, 0, source.width(), source.height());
        let compared = floats
            .values(whole)?
            .zip(pixels(judge.size.area()))
            .filter(|(_, at)| judge.is_compared(at.x, at.y));
        // A sum can overshoot by a rounding, which hides nothing.
        match compared.flat_map(|(values, _)| values).find(|it| !(-0.002..=1.002).contains(it)) {
            Some(value) => Err(Error::file(
                path,
                format!(
                    "it holds only 0 to 1, but the frame has the value {value}; use an .exr file"
                ),
            )),
            None => Ok(()),
        }
    }

    /// [`Self::check`] as an assertion.
    ///
    /// # Panics
    /// With the comparison's report, unless the texture matches.
    #[track_caller]
    pub fn assert(&self, engine: &Engine, source: impl Into<Raster>) {
        match self.check_file(engine, &source.into()) {
            Ok((path, comparison)) if comparison.matches() => {
                let learned =
                    comparison.rule_file().map(|it| format!("it has the rule in {}", it.display()));
                let notes = comparison.remarks.iter().map(ToString::to_string).chain(learned);
                notes.for_each(|it| eprintln!("{}: note: {it}", path.display()));
            }
            Ok((path, comparison)) => panic!(
                "{}: {comparison:#}\nsee {}; to accept the change, run with {}=1; if this is another \
                 driver's correct frame, run with {}=1",
                path.display(),
                Leftovers::picture_path(&path).display(),
                Self::UPDATE_VARIABLE,
                Self::LEARN_VARIABLE,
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
                true if texel.encoding().number.is_float() && texel.ty != Type::Float => {
                    Type::HalfFloat
                }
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

fn is_set(variable: &str) -> bool {
    std::env::var_os(variable).is_some_and(|value| !value.is_empty() && value != "0")
}

fn make_room_for(path: &Path) -> Result<()> {
    let folder = path.parent().unwrap_or(Path::new(""));
    std::fs::create_dir_all(folder).map_err(|error| Error::file(folder, error))
}
