//! The files that a failed [`Golden`](super::Golden) check leaves behind: the actual frame, and a
//! picture of the difference. The picture's metadata holds the test's options, so that `pixfer
//! compare` can repeat the comparison later.

use std::{
    fs::File,
    io::BufReader,
    path::{Path, PathBuf},
    sync::Arc,
};

use image::ImageFormat;
use serde::{Deserialize, Serialize};

use crate::{
    Format, Rect, Result,
    compare::{
        dumps::Dump,
        judging::{Mask, Options},
        reports::Comparison,
        rules::{FlipLimit, Limit, Rule, as_text},
    },
    files,
    images::MAX_IMAGE_PIXELS,
    json::Named,
    pixel::Size,
    reference::tolerance::Tolerance,
};

const KEYWORD: &str = "pixfer";

/// A golden file, with what a failed check of it left beside it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Leftovers {
    /// The golden file.
    pub golden: PathBuf,
    /// What the texture held.
    pub actual: PathBuf,
    /// How the two were compared.
    pub options: Options,
    picture: PathBuf,
    /// What the test read, which an image file does not say.
    format: Option<Format>,
}

#[derive(Serialize, Deserialize)]
struct Record {
    /// The extensions of the golden file and of the actual one.
    extensions: [String; 2],
    /// The names of those two files. Without them, both have the stem of the picture.
    #[serde(default)]
    names: Option<[String; 2]>,
    steps: [u32; 4],
    ulps: [u32; 4],
    absolute: [f64; 4],
    #[serde(default)]
    relative: [f64; 4],
    bad_pixels: (u64, f64),
    rect: Option<(i32, i32, u32, u32)>,
    /// The mask's size, and its run lengths. The first run is of pixels that are left out.
    mask: Option<([u32; 2], Vec<u32>)>,
    ignore_transparent: bool,
    strict: bool,
    /// Whether the rule does without the tolerance above.
    #[serde(default)]
    lacks_tolerance: bool,
    #[serde(default, with = "as_text")]
    limits: Vec<Limit>,
    #[serde(default)]
    radius: u32,
    #[serde(default)]
    flip: Vec<FlipLimit>,
    #[serde(default)]
    is_depth: bool,
    #[serde(default)]
    format: Option<Named<Format>>,
}

impl Leftovers {
    /// The leftovers' names for a golden file. The actual image gets a kind of file that pixfer can
    /// write, and that holds it exactly.
    pub(crate) fn beside(golden: &Path, actual: &Dump, options: &Options) -> Self {
        let extension = match (Dump::is_image_name(golden), actual.exact_kind()) {
            (false, _) => {
                golden.extension().map_or("raw".into(), |extension| extension.to_string_lossy())
            }
            (true, Some(ImageFormat::Png)) => "png".into(),
            (true, Some(_)) => "exr".into(),
            (true, None) => "raw".into(),
        };
        let base = Self::base_of(golden);
        Self {
            golden: golden.into(),
            actual: with_suffix(&base, &format!("actual.{extension}")),
            options: options.clone(),
            picture: with_suffix(&base, "diff.png"),
            format: Some(actual.format),
        }
    }

    pub(crate) fn picture_path(golden: &Path) -> PathBuf {
        with_suffix(&Self::base_of(golden), "diff.png")
    }

    /// What the leftovers' names start with. No two goldens may share that, so `cam.png` has
    /// `cam.diff.png` when it is alone, and `cam.png.diff.png` beside a `cam.exr`.
    fn base_of(golden: &Path) -> PathBuf {
        let (stem, name) = (golden.with_extension(""), golden.file_name());
        let is_namesake = |other: &Path| {
            other.file_name() != name
                && [other.file_stem(), other.file_name()].contains(&stem.file_name())
        };
        let folder = golden.parent().filter(|folder| !folder.as_os_str().is_empty());
        let mut files =
            std::fs::read_dir(folder.unwrap_or(Path::new("."))).into_iter().flatten().flatten();
        // A golden that has yet to be written is known only by its picture.
        let earlier = Self::of_picture(&with_suffix(&stem, "diff.png"));
        let is_shared = earlier.is_some_and(|earlier| is_namesake(&earlier.golden))
            || files.any(|file| is_namesake(&file.path()) && file.path().is_file());
        if is_shared { golden.into() } else { stem }
    }

    /// Takes away whatever an earlier failure left beside a golden file.
    pub(crate) fn remove_beside(golden: &Path) {
        let pictures = [golden.with_extension("diff.png"), with_suffix(golden, "diff.png")];
        let found = pictures.iter().filter_map(|picture| Self::of_picture(picture));
        found
            .filter(|leftovers| leftovers.golden.file_name() == golden.file_name())
            .for_each(|own| own.remove());
    }

    pub(crate) fn write(&self, actual: &Dump, comparison: &Comparison) -> Result<()> {
        let Options { ref rule, rect, ref mask, ignore_transparent, strict, .. } = self.options;
        let tolerance = rule.tolerance.unwrap_or_default();
        let runs = |mask: &Arc<Mask>| {
            let first = mask.is_compared.first().filter(|is_compared| **is_compared).map(|_| 0);
            let lengths = mask.is_compared.chunk_by(|a, b| a == b).map(|run| run.len() as u32);
            ([mask.size.width, mask.size.height], first.into_iter().chain(lengths).collect())
        };
        let record = Record {
            extensions: [&self.golden, &self.actual]
                .map(|file| file.extension().unwrap_or_default().to_string_lossy().into()),
            names: Some(
                [&self.golden, &self.actual]
                    .map(|path| path.file_name().unwrap_or_default().to_string_lossy().into()),
            ),
            steps: tolerance.steps,
            ulps: tolerance.ulps,
            absolute: tolerance.absolute.map(|allowance| allowance.min(f64::MAX)),
            relative: tolerance.relative.map(|share| share.min(f64::MAX)),
            bad_pixels: (tolerance.bad_pixels, tolerance.bad_percent.min(100.0)),
            rect: rect.map(|rect| (rect.x, rect.y, rect.width, rect.height)),
            mask: mask.as_ref().map(runs),
            ignore_transparent,
            strict,
            lacks_tolerance: rule.tolerance.is_none(),
            limits: rule.limits.clone(),
            radius: rule.radius,
            flip: rule.flip.clone(),
            is_depth: self.format == Some(Format::DepthComponent),
            format: self.format.map(Named),
        };
        let text = serde_json::to_string(&record).ok().map(|text| [KEYWORD.into(), text]);
        Self::remove_beside(&self.golden);
        actual.save(&self.actual)?;
        files::write_whole(&[(&self.picture, &comparison.to_png_with(text)?)])
    }

    /// The failure that left this `NAME.diff.png`; `None` for any other file.
    pub fn of_picture(path: &Path) -> Option<Self> {
        let stem = path.file_name()?.to_str()?.strip_suffix(".diff.png")?;
        let mut decoder = png::Decoder::new(BufReader::new(File::open(path).ok()?));
        decoder.set_ignore_iccp_chunk(true);
        let reader = decoder.read_info().ok()?;
        let text = reader
            .info()
            .utf8_text
            .iter()
            .find(|chunk| chunk.keyword == KEYWORD && !chunk.compressed)?;
        let record: Record = serde_json::from_str(&text.get_text().ok()?).ok()?;

        let [golden, actual] = record.names.unwrap_or_else(|| {
            let [golden, actual] = &record.extensions;
            [
                format!("{stem}.{golden}").trim_end_matches('.').into(),
                format!("{stem}.actual.{actual}"),
            ]
        });
        // A picture from elsewhere must not make `--update` touch any other file.
        let is_beside = |name: &str| {
            !name.contains(['/', '\\']) && name.starts_with(stem.split('.').next().unwrap_or(stem))
        };
        if !is_beside(&golden) || !is_beside(&actual) || !actual.contains(".actual.") {
            return None;
        }
        let [golden, actual] = [golden, actual].map(|name| path.with_file_name(name));
        let tolerance = Tolerance::exact()
            .steps(record.steps)
            .ulps(record.ulps)
            .absolute(record.absolute)
            .relative(record.relative);
        let tolerance = tolerance.bad_pixels(record.bad_pixels.0).bad_percent(record.bad_pixels.1);
        let tolerance = (!record.lacks_tolerance).then_some(tolerance);
        let options = Options {
            rule: Rule {
                tolerance,
                limits: record.limits,
                radius: record.radius,
                flip: record.flip,
            },
            rect: record.rect.map(|(x, y, width, height)| Rect::new(x, y, width, height)),
            mask: record.mask.and_then(mask_of),
            ignore_transparent: record.ignore_transparent,
            strict: record.strict,
            ..Options::new()
        };
        let format = record
            .format
            .map(|named| named.0)
            .or(record.is_depth.then_some(Format::DepthComponent));
        Some(Self { golden, actual, options, picture: path.into(), format })
    }

    /// Restores what the test knew about one of the two files after it is loaded. For example, an
    /// image file cannot say that its grey is depth, or that its codes are object IDs.
    pub fn interpret(&self, mut dump: Dump) -> Dump {
        let fits = |format: &Format| match dump.format {
            Format::Luminance => {
                matches!(format, Format::DepthComponent | Format::StencilIndex | Format::ColorIndex)
            }
            Format::Rgba => *format == Format::RgbaInteger && format.check(dump.ty).is_ok(),
            _ => false,
        };
        dump.format = self.format.filter(fits).unwrap_or(dump.format);
        dump
    }

    /// Takes the actual file and the picture away.
    pub fn remove(&self) {
        for file in [&Dump::description_path(&self.actual), &self.actual, &self.picture] {
            // Usually there is no such file, so a failure is expected.
            let _ = std::fs::remove_file(file);
        }
    }
}

fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.extend([".", suffix].map(std::ffi::OsStr::new));
    name.into()
}

fn mask_of(([width, height], runs): ([u32; 2], Vec<u32>)) -> Option<Arc<Mask>> {
    let (size, pixels) =
        (Size::new(width, height), runs.iter().copied().map(u64::from).sum::<u64>());
    let is_compared =
        runs.iter().enumerate().flat_map(|(n, &run)| std::iter::repeat_n(n % 2 == 1, run as usize));
    (pixels == size.pixels() && pixels <= MAX_IMAGE_PIXELS)
        .then(|| Mask { size, is_compared: is_compared.collect() }.into())
}
