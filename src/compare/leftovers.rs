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

use super::{
    Comparison, Dump, Limit, MAX_IMAGE_PIXELS, Options, Rule, Tolerance, learned::as_text,
    options::Mask, rule::FlipLimit,
};
use crate::{Rect, Result, files, pixel::Size};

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
    is_depth: bool,
}

#[derive(Serialize, Deserialize)]
struct Record {
    /// Those of the golden file and of the actual one.
    extensions: [String; 2],
    steps: [u32; 4],
    ulps: [u32; 4],
    absolute: [f64; 4],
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
}

impl Leftovers {
    /// The leftovers' names for a golden file. The actual image gets a kind of file that pixfer can
    /// write, and that holds it exactly.
    pub(super) fn beside(golden: &Path, actual: &Dump, options: &Options) -> Self {
        let extension = match (Dump::is_image_name(golden), actual.exact_kind()) {
            (false, _) => golden.extension().map_or("raw".into(), |it| it.to_string_lossy()),
            (true, Some(ImageFormat::Png)) => "png".into(),
            (true, Some(_)) => "exr".into(),
            (true, None) => "raw".into(),
        };
        let actual_format = actual.format;
        let actual = golden.with_extension(format!("actual.{extension}"));
        Self {
            golden: golden.into(),
            actual,
            options: options.clone(),
            is_depth: actual_format == crate::Format::DepthComponent,
        }
    }

    pub(super) fn picture_path(golden: &Path) -> PathBuf {
        golden.with_extension("diff.png")
    }

    pub(super) fn write(&self, actual: &Dump, comparison: &Comparison) -> Result<()> {
        let Options { ref rule, rect, ref mask, ignore_transparent, strict, .. } = self.options;
        let tolerance = rule.tolerance.unwrap_or_default();
        let runs = |mask: &Arc<Mask>| {
            let first = mask.is_compared.first().filter(|it| **it).map(|_| 0);
            let lengths = mask.is_compared.chunk_by(|a, b| a == b).map(|run| run.len() as u32);
            ([mask.size.width, mask.size.height], first.into_iter().chain(lengths).collect())
        };
        let record = Record {
            extensions: [&self.golden, &self.actual]
                .map(|it| it.extension().unwrap_or_default().to_string_lossy().into()),
            steps: tolerance.steps,
            ulps: tolerance.ulps,
            absolute: tolerance.absolute.map(|it| it.min(f64::MAX)),
            bad_pixels: (tolerance.bad_pixels, tolerance.bad_percent.min(100.0)),
            rect: rect.map(|it| (it.x, it.y, it.width, it.height)),
            mask: mask.as_ref().map(runs),
            ignore_transparent,
            strict,
            lacks_tolerance: rule.tolerance.is_none(),
            limits: rule.limits.clone(),
            radius: rule.radius,
            flip: rule.flip.clone(),
            is_depth: self.is_depth,
        };
        let text = serde_json::to_string(&record).ok().map(|text| [KEYWORD.into(), text]);
        actual.save(&self.actual)?;
        files::write_whole(&[(&Self::picture_path(&self.golden), &comparison.to_png_with(text)?)])
    }

    /// The failure that left this `NAME.diff.png`; `None` for any other file.
    pub fn of_picture(path: &Path) -> Option<Self> {
        let stem = path.file_name()?.to_str()?.strip_suffix(".diff.png")?;
        let mut decoder = png::Decoder::new(BufReader::new(File::open(path).ok()?));
        decoder.set_ignore_iccp_chunk(true);
        let reader = decoder.read_info().ok()?;
        let text =
            reader.info().utf8_text.iter().find(|it| it.keyword == KEYWORD && !it.compressed)?;
        let it: Record = serde_json::from_str(&text.get_text().ok()?).ok()?;

        let is_plain = |extension: &String| !extension.contains(['/', '\\', '.']);
        let [golden, actual] = it.extensions.each_ref().map(|it| is_plain(it).then_some(it));
        let golden = path.with_file_name(format!("{stem}.{}", golden?).trim_end_matches('.'));
        let actual = path.with_file_name(format!("{stem}.actual.{}", actual?));
        let tolerance = Tolerance::exact().steps(it.steps).ulps(it.ulps).absolute(it.absolute);
        let tolerance = tolerance.bad_pixels(it.bad_pixels.0).bad_percent(it.bad_pixels.1);
        let tolerance = (!it.lacks_tolerance).then_some(tolerance);
        let options = Options {
            rule: Rule { tolerance, limits: it.limits, radius: it.radius, flip: it.flip },
            rect: it.rect.map(|(x, y, width, height)| Rect::new(x, y, width, height)),
            mask: it.mask.and_then(mask_of),
            ignore_transparent: it.ignore_transparent,
            strict: it.strict,
            ..Options::new()
        };
        Some(Self { golden, actual, options, is_depth: it.is_depth })
    }

    /// Restores what the test knew about one of the two files after it is loaded. For example, an
    /// image file cannot say that its grey is depth.
    pub fn interpret(&self, mut dump: Dump) -> Dump {
        dump.hints.is_depth |= self.is_depth && dump.format == crate::Format::Luminance;
        dump
    }

    /// Takes the actual file and the picture away.
    pub fn remove(&self) {
        for file in
            [&Dump::description_path(&self.actual), &self.actual, &Self::picture_path(&self.golden)]
        {
            // Usually there is none.
            let _ = std::fs::remove_file(file);
        }
    }
}

fn mask_of(([width, height], runs): ([u32; 2], Vec<u32>)) -> Option<Arc<Mask>> {
    let (size, pixels) =
        (Size::new(width, height), runs.iter().copied().map(u64::from).sum::<u64>());
    let is_compared =
        runs.iter().enumerate().flat_map(|(n, &run)| std::iter::repeat_n(n % 2 == 1, run as usize));
    (pixels == size.pixels() && pixels <= MAX_IMAGE_PIXELS)
        .then(|| Mask { size, is_compared: is_compared.collect() }.into())
}
