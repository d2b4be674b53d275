//! Writes to files, standard output and standard error. The command never uses `println!`, which
//! panics on a closed pipe.

use std::{
    fmt::Display,
    io::{self, Cursor, Write},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, anyhow};
use indicatif::{ProgressBar, ProgressStyle};
use pixfer::{
    compare::Dump,
    files::WholeFile,
    image::{DynamicImage, ImageFormat},
};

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

/// Makes the folders that a file is to be in.
pub fn make_room_for(file: &Path) -> Result<()> {
    let folder = file.parent().unwrap_or(Path::new(""));
    std::fs::create_dir_all(folder).with_context(|| format!("cannot create {}", folder.display()))
}

/// A file that is written bit by bit, and appears when it is finished; or standard output.
pub enum Stream {
    File(WholeFile),
    Standard(io::Stdout),
}

impl Stream {
    pub fn create(path: &Path) -> Result<Self> {
        if path == Path::new("-") {
            return Ok(Self::Standard(io::stdout()));
        }
        WholeFile::create(path).map(Self::File).map_err(|error| anyhow!("cannot write {error}"))
    }

    pub fn finish(self) -> Result<()> {
        match self {
            Self::File(file) => file.finish().map_err(|error| anyhow!("cannot write {error}")),
            Self::Standard(mut out) => out.flush().context("cannot write to standard output"),
        }
    }
}

impl Write for Stream {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::File(file) => file.write(bytes),
            Self::Standard(out) => out.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// [`save`] for those reports that were given a path.
pub fn save_reports(reports: &[(&Option<PathBuf>, String)]) -> Result<()> {
    let files = reports.iter().filter_map(|(path, text)| Some((path.as_deref()?, text.as_bytes())));
    save(&files.collect::<Vec<_>>())
}

/// The kind of image file that a path is named like.
pub fn picture_kind(path: &Path) -> Result<ImageFormat> {
    use ImageFormat::{Jpeg, OpenExr, Png, Tiff};
    if path == Path::new("-") {
        return Ok(Png);
    }
    let kind = ImageFormat::from_path(path)
        .ok()
        .filter(|kind| matches!(kind, Png | Jpeg | Tiff | OpenExr));
    kind.with_context(|| {
        format!("{}: a picture's name must end in .png, .jpg, .tiff or .exr", path.display())
    })
}

/// The picture as that kind of file, with as much precision as the kind has.
pub fn encode_picture(picture: DynamicImage, path: &Path) -> Result<Vec<u8>> {
    let kind = picture_kind(path)?;
    let picture = match kind {
        ImageFormat::Jpeg => picture.into_rgb8().into(),
        ImageFormat::OpenExr => return Ok(Dump::from(picture).to_exr()?),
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

/// A JUnit file of one suite. `counts` are its attributes, and `cases` its elements.
pub fn junit(name: &str, counts: &str, cases: &str) -> String {
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {counts}>\n  \
         <testsuite name=\"{}\" {counts}>\n{cases}  </testsuite>\n</testsuites>\n",
        escaped(name)
    )
}

/// Text that stays text inside XML or SVG, in an element or an attribute.
pub fn escaped(text: impl Display) -> String {
    let escape = |character: char| match character {
        '&' | '<' | '>' | '"' | '\'' | '\n' | '\t' => format!("&#{};", u32::from(character)),
        // XML has no way to write these characters at all.
        '\0'..='\u{1f}' | '\u{fffe}' | '\u{ffff}' => char::REPLACEMENT_CHARACTER.into(),
        other => other.into(),
    };
    text.to_string().chars().map(escape).collect()
}

/// An error and its causes on one line. pixfer's own errors already name their causes, so those are
/// not repeated.
pub fn explained(error: &anyhow::Error) -> String {
    let ours = error.chain().position(|cause| cause.is::<pixfer::Error>());
    let causes = error.chain().take(ours.map_or(usize::MAX, |at| at + 1));
    causes.map(ToString::to_string).collect::<Vec<_>>().join(": ")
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
