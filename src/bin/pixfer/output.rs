//! Everything that leaves the process. `println!` would panic on a closed pipe.

use std::{
    fmt::Display,
    io::{self, Cursor, Write},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, anyhow};
use indicatif::{ProgressBar, ProgressStyle};
use pixfer::image::{DynamicImage, ImageFormat};

/// A line of results, on standard output.
pub fn line(text: impl Display) -> Result<()> {
    writeln!(io::stdout(), "{text}").context("cannot write to standard output")
}

/// A line about the run, on standard error.
pub fn note(text: impl Display) {
    // There is nowhere left to report a failure to.
    let _ = writeln!(io::stderr(), "{text}");
}

/// Writes all of the files or none. The path `-` is standard output.
pub fn save(files: &[(&Path, &[u8])]) -> Result<()> {
    let (piped, named): (Vec<_>, Vec<_>) =
        files.iter().copied().partition(|(path, _)| *path == Path::new("-"));
    for (_, bytes) in piped {
        let mut stdout = io::stdout();
        stdout
            .write_all(bytes)
            .and_then(|()| stdout.flush())
            .context("cannot write to standard output")?;
    }
    pixfer::files::write_whole(&named).map_err(|error| anyhow!("cannot write {error}"))
}

/// [`save`] for those reports that were given a path.
pub fn save_reports(reports: &[(&Option<PathBuf>, String)]) -> Result<()> {
    let files = reports.iter().filter_map(|(path, text)| Some((path.as_deref()?, text.as_bytes())));
    save(&files.collect::<Vec<_>>())
}

/// The kind of image file that a path is named like.
pub fn picture_kind(path: &Path) -> Result<ImageFormat> {
    if path == Path::new("-") {
        return Ok(ImageFormat::Png);
    }
    let kind = ImageFormat::from_path(path).ok().filter(ImageFormat::writing_enabled);
    kind.with_context(|| {
        format!("{}: a picture's name must end in .png, .jpg, .tiff or .exr", path.display())
    })
}

/// The picture as that kind of file, with as much precision as the kind has.
pub fn encode_picture(picture: DynamicImage, path: &Path) -> Result<Vec<u8>> {
    let kind = picture_kind(path)?;
    let picture = match kind {
        ImageFormat::Jpeg => picture.into_rgb8().into(),
        ImageFormat::OpenExr => picture.into_rgba32f().into(),
        ImageFormat::Tiff if picture.color().channel_count() == 2 => picture.into_rgba16().into(),
        _ => picture,
    };
    let mut file = Cursor::new(Vec::new());
    picture
        .write_to(&mut file, kind)
        .with_context(|| format!("cannot write {}", path.display()))?;
    Ok(file.into_inner())
}

/// A bar on standard error, which is hidden unless that is a terminal.
pub fn progress(steps: usize) -> ProgressBar {
    let style = ProgressStyle::with_template("{bar:32} {pos}/{len} {elapsed} {wide_msg}");
    let bar = ProgressBar::new(steps as u64)
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    bar.with_finish(indicatif::ProgressFinish::AndClear)
}

/// Text that stays text inside XML or SVG, in an element or an attribute.
pub fn escaped(text: impl Display) -> String {
    let escape = |character: char| match character {
        '&' | '<' | '>' | '"' | '\'' | '\n' | '\t' => format!("&#{};", u32::from(character)),
        // XML has no way to write these at all.
        '\0'..='\u{1f}' | '\u{fffe}' | '\u{ffff}' => char::REPLACEMENT_CHARACTER.into(),
        other => other.into(),
    };
    text.to_string().chars().map(escape).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn markup_in_names_stays_text() {
        let name = "</text><script a=\"b\" c='d'>&amp;]]>\n\u{1}";
        let document = format!("<a b=\"{0}\">{0}</a>", super::escaped(name));
        let parsed = roxmltree::Document::parse(&document).unwrap();
        let wanted = name.replace('\u{1}', "\u{fffd}");
        assert_eq!(parsed.root_element().text(), Some(&wanted[..]));
        assert_eq!(parsed.root_element().attribute("b"), Some(&wanted[..]));
    }
}
