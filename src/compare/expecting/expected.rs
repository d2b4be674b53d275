//! The user's reference, and how close a result must be to it.

use std::{
    fmt,
    ops::RangeBounds,
    panic::Location,
    path::{Path, PathBuf},
};

use image::DynamicImage;

use super::{Findings, Numbers, numbers::array_of, of_buffer, of_raster};
use crate::{
    Engine, Error, Raster, Result,
    compare::{dumps::Dump, judging::Options, rules::Rule},
    files,
    images::{Array, MAX_FILE_SIZE, npy},
    pixel::Size,
    reference::tolerance::Tolerance,
};

/// What a buffer or a texture should hold, according to your own CPU code.
///
/// ```
/// use pixfer::{Engine, compare::Expected, wgpu};
///
/// fn check(engine: &Engine, roots: &wgpu::Buffer, frame: &wgpu::Texture) {
///     let on_the_cpu: Vec<f32> = (0..1000).map(|n| (n as f32).sqrt()).collect();
///     Expected::values(&on_the_cpu).relative(1e-6).assert(engine, roots);
///     Expected::pixels(|x, y| [x as f32 / 255.0, y as f32 / 255.0, 0.0, 1.0]).steps(1).assert(engine, frame);
///     Expected::file("tests/blurred.npy").absolute(1e-4).assert(engine, frame);
/// }
/// ```
///
/// The comparison is exact unless a setter allows more, and a value passes if it is within any of the
/// allowances. A NaN matches only a NaN. Floats are first rounded to the precision that the result is
/// stored in. Integers are taken as the stored codes. Different lengths never match.
#[must_use]
pub struct Expected<'a> {
    reference: Reference<'a>,
    options: Options,
    /// The first element of a buffer, and the one after the last.
    range: Option<(usize, Option<usize>)>,
}

enum Reference<'a> {
    Values(Result<Array<'a>>),
    Pixels(Box<dyn Fn(Size) -> Result<Array<'static>> + 'a>),
    Image(Dump),
    File(PathBuf),
}

impl<'a> Expected<'a> {
    fn of(reference: Reference<'a>) -> Self {
        Self { reference, options: Options::new(), range: None }
    }

    /// The elements of a buffer, which must be of the same type. For a buffer of structs, cast yours to
    /// numbers with `bytemuck::cast_slice`.
    ///
    /// For a texture, these are its channels in the order R, G, B, A, with the top row and the first
    /// layer first.
    pub fn values<T: Numbers>(values: &'a [T]) -> Self {
        Self::of(Reference::Values(array_of(values)))
    }

    /// What a fragment shader would return at each x and y from the top left: a number, or an array of
    /// up to four. Floats are rounded to the texture's format, and encoded for an sRGB one. Of depth with
    /// stencil, floats are the depth and integers the stencil.
    pub fn pixels<T: Numbers>(pixel_at: impl Fn(u32, u32) -> T + 'a) -> Self {
        Self::of(Reference::Pixels(Box::new(move |Size { width, height }| {
            let all = (0..height).flat_map(|y| (0..width).map(move |x| (x, y)));
            array_of(&all.map(|(x, y)| pixel_at(x, y)).collect::<Vec<_>>()).map(Array::into_owned)
        })))
    }

    /// An image of the `image` crate, whose values are those that the texture should store.
    pub fn image(image: impl Into<DynamicImage>) -> Self {
        Self::dump(image.into().into())
    }

    /// A reference of pixels in any format and type.
    pub fn dump(dump: Dump) -> Self {
        Self::of(Reference::Image(dump))
    }

    /// A numpy `.npy` file, whose array is taken as [`Self::values`], or any image that
    /// [`Dump::load`] reads.
    #[doc(alias("npy", "numpy"))]
    pub fn file(path: impl AsRef<Path>) -> Self {
        Self::of(Reference::File(path.as_ref().into()))
    }

    /// Allows this many steps of an integer or a normalised type, or units in the last place of a float.
    pub fn steps(self, steps: u32) -> Self {
        self.allowing(|tolerance| tolerance.steps([steps; 4]))
    }

    /// Allows this many units in the last place, for floats only.
    pub fn ulps(self, ulps: u32) -> Self {
        self.allowing(|tolerance| tolerance.ulps([ulps; 4]))
    }

    /// Allows this difference in value. Full intensity is 1.
    pub fn absolute(self, difference: f64) -> Self {
        self.allowing(|tolerance| tolerance.absolute([difference; 4]))
    }

    /// Allows a difference of this share of the expected value.
    pub fn relative(self, share: f64) -> Self {
        self.allowing(|tolerance| tolerance.relative([share; 4]))
    }

    /// Takes a golden's kind of rule, in place of the allowances so far. In a buffer, each element counts
    /// as a pixel.
    pub fn rule(self, rule: Rule) -> Self {
        Self { options: self.options.rule(rule), ..self }
    }

    /// Compares only these elements of a buffer that holds more.
    pub fn range(self, range: impl RangeBounds<usize>) -> Self {
        Self { range: Some(crate::engine::ends_of(range)), ..self }
    }

    fn allowing(self, change: impl FnOnce(Tolerance) -> Tolerance) -> Self {
        let tolerance = change(self.options.rule.tolerance.unwrap_or_default());
        Self { options: self.options.tolerance(tolerance), ..self }
    }

    /// Reads a buffer or a texture, and compares it. If an image fails, this writes a
    /// [picture of the difference](Findings::picture) under cargo's target folder.
    ///
    /// # Errors
    /// If the source or the file cannot be read, if there is nothing to compare, or if an allowance is
    /// negative or not finite.
    #[track_caller]
    pub fn check(&self, engine: &Engine, source: impl Into<Raster>) -> Result<Findings> {
        let (source, caller) = (source.into(), Location::caller());
        self.check_allowances()?;
        if self.range.is_some() && source.plain_buffer().is_none() {
            return Err(Error::InvalidState("a range is for a buffer, and not for an image"));
        }
        let of_values = |values: &Array| match source.plain_buffer() {
            _ if values.bytes.is_empty() => Err(Error::InvalidState(
                "there are no expected values, so nothing would be compared",
            )),
            Some(buffer) => of_buffer::compare(values, (engine, buffer, self.range), &self.options),
            None => of_raster::compare_values(values, (engine, &source), &self.options),
        };
        let of_image =
            |image: &Dump| of_raster::compare_image(image, (engine, &source), &self.options);
        let findings = match &self.reference {
            Reference::Values(values) => of_values(values.as_ref().map_err(Error::clone)?),
            Reference::Pixels(pixels) => {
                of_raster::compare_pixels(pixels, (engine, &source), &self.options)
            }
            Reference::Image(image) => of_image(image),
            Reference::File(path) if npy::is_name(path) => {
                let array = npy::parse(&files::read(path, MAX_FILE_SIZE)?).map(Array::into_owned);
                of_values(&array.map_err(|error| Error::file(path, error))?)
            }
            Reference::File(path) => of_image(&Dump::load(path)?),
        };
        Ok(findings?.with_picture(caller))
    }

    /// [`Self::check`] as an assertion.
    ///
    /// # Panics
    /// With the findings, unless the source matches.
    #[track_caller]
    pub fn assert(&self, engine: &Engine, source: impl Into<Raster>) {
        match self.check(engine, source) {
            Ok(findings) if findings.matches() => {
                findings.notes().iter().for_each(|note| eprintln!("note: {note}"));
            }
            Ok(findings) => panic!("{findings}"),
            Err(error) => panic!("{error}"),
        }
    }

    fn check_allowances(&self) -> Result<()> {
        let Tolerance { absolute, relative, .. } = self.options.rule.tolerance.unwrap_or_default();
        match absolute.into_iter().chain(relative).find(|size| !(0.0..f64::INFINITY).contains(size))
        {
            Some(size) => Err(Error::value("an allowed difference", size, "finite and at least 0")),
            None => self.options.check_rules(),
        }
    }
}

impl fmt::Debug for Expected<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Expected").field("rule", &self.options.rule).finish_non_exhaustive()
    }
}
