//! `pixfer read`.

use std::{
    io::Write,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use pixfer::{
    Format, Read, Rect, Store, Type, Yuv, YuvFormat,
    compare::Dump,
    video::{FrameRate, Y4mWriter},
};

use crate::{
    Verdict,
    device::{self, Device},
    frames::{Frame, Request},
    imaging::Imaging,
    modes::{Direction, Modes},
    output::{self, Stream},
    parse::{self, with_causes},
    source::Source,
    video::Video,
};

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("result")
    .args(["output", "preview", "verify", "explain"]).required(true).multiple(true))]
pub struct Options {
    /// An image; - is standard input. Several become consecutive frames
    #[arg(required = true)]
    inputs: Vec<PathBuf>,
    /// The GL format, such as RGB, BGRA, LUMINANCE or DEPTH_COMPONENT
    #[arg(long, default_value = "RGBA")]
    format: Format,
    /// The GL type, such as UNSIGNED_BYTE, FLOAT or UNSIGNED_SHORT_5_6_5
    #[arg(long = "type", value_name = "TYPE", default_value = "UNSIGNED_BYTE")]
    ty: Type,
    /// The pixels to read. For YUV, y counts from the top [default: all]
    #[arg(long, value_name = "X,Y,W,H", value_parser = with_causes(parse::rect))]
    #[arg(allow_hyphen_values = true)]
    rect: Option<Rect>,
    /// Where to write the packed bytes, with zeros as padding; - is standard output. A name
    /// that ends in .y4m gets a video
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Also write FILE.json, so that draw and compare need no options for FILE
    #[arg(long, requires = "output")]
    describe: bool,
    /// Write the result, or its first frame, as a picture
    #[arg(long, value_name = "PICTURE")]
    preview: Option<PathBuf>,
    /// Also run the reference, and fail if the results differ
    #[arg(long)]
    verify: bool,
    /// Print the operations that the cpu route takes
    #[arg(long)]
    explain: bool,
    /// Frames a second in a .y4m file, such as 60, 29.97 or 30000/1001
    #[arg(long, value_name = "RATE", default_value = "30")]
    fps: FrameRate,
    #[command(flatten)]
    video: Video,
    #[command(flatten)]
    modes: Modes,
    #[command(flatten)]
    imaging: Imaging,
    #[command(flatten)]
    device: Device,
}

impl Options {
    fn is_piped(&self) -> bool {
        self.output.as_deref() == Some(Path::new("-"))
    }

    fn writes_y4m(&self) -> bool {
        let extension = self.output.as_deref().and_then(Path::extension);
        extension.is_some_and(|it| it.eq_ignore_ascii_case("y4m"))
    }

    fn yuv_format(&self) -> Option<YuvFormat> {
        self.video.format().or(self.writes_y4m().then_some(YuvFormat::I420))
    }

    fn load(&self, path: &Path) -> Result<(Source, Request)> {
        let source = Source::load(path, self.format, self.modes.works_on_indices())?;
        let (store, transfer) = self.modes.state(Direction::Pack, &source.palette)?;
        let transfer = self.imaging.add_to(transfer);
        let request = match self.video.applied_to(self.yuv_format().map(Yuv::new))? {
            Some(yuv) => {
                let is_plain = (self.format, self.ty, store)
                    == (Format::Rgba, Type::UnsignedByte, Store::new());
                ensure!(is_plain, "YUV has tight planes, and no GL format, type or store modes");
                Request::Yuv(self.rect.into_iter().fold(yuv, Yuv::rect).transfer(transfer))
            }
            None => {
                let read =
                    Read::new(self.format, self.ty).origin(self.modes.memory.origin()).store(store);
                Request::Gl(self.rect.into_iter().fold(read, Read::rect).transfer(transfer))
            }
        };
        request.size(&source).map(|_| (source, request))
    }
}

pub fn run(options: &Options) -> Result<Verdict> {
    options.preview.as_deref().map(output::picture_kind).transpose()?;
    let is_raw_file = !options.is_piped() && !options.writes_y4m();
    ensure!(is_raw_file || !options.describe, "--describe needs a raw file to describe");

    let (source, request) = options.load(&options.inputs[0])?;
    let engine = options.device.open()?;
    if options.explain {
        let text = request.explain(&source)?;
        if options.is_piped() {
            output::note(text.trim_end())
        } else {
            output::line(text.trim_end())?
        }
    }
    let first = request.run(&engine, source, options.verify)?;
    let later = options.inputs[1..].iter().map(|path| {
        let (source, request) = options.load(path)?;
        let frame = request.run(&engine, source, options.verify)?;
        first.check_next(&frame, path).map(|()| frame)
    });
    let checks = save(options, &first, later)?;

    device::announce(&engine, &first.report);
    output::note(summary(options, &first)?);
    match &checks {
        Checks::Failed(report) => {
            output::note(format!("verify: FAILED, and nothing was written\n{report}"))
        }
        _ if !options.verify => {}
        Checks::Rounded => output::note("verify: matches the reference to within rounding"),
        Checks::Exact => output::note("verify: matches the reference exactly"),
    }
    match options.output.as_deref() {
        _ if options.writes_y4m() => options.video.y4m_advice().into_iter().for_each(output::note),
        Some(path) if Dump::is_image_name(path) => output::note(format!(
            "note: {} is named like a picture, but holds raw bytes; --preview writes a picture",
            path.display()
        )),
        _ => {}
    }
    Ok(Verdict::of(!matches!(checks, Checks::Failed(_))))
}

/// How the frames compared with the reference.
enum Checks {
    Exact,
    Rounded,
    Failed(String),
}

/// Writes every file, unless a frame fails its check.
fn save(
    options: &Options,
    first: &Frame,
    later: impl Iterator<Item = Result<Frame>>,
) -> Result<Checks> {
    let mut file = options.output.as_deref().map(Stream::create).transpose()?;
    let name = options.output.as_deref().filter(|_| !options.is_piped());
    let failure = || {
        format!("cannot write {}", name.map_or("to standard output".into(), Path::to_string_lossy))
    };
    let (mut y4m, mut raw) = match (&mut file, first.dump.yuv().filter(|_| options.writes_y4m())) {
        (Some(file), Some(yuv)) => {
            let writer = Y4mWriter::new(file, &yuv, first.size()?, options.fps);
            (Some(writer.with_context(failure)?), None)
        }
        (file, _) => (None, file.as_mut()),
    };

    let progress = output::progress(options.inputs.len());
    let frames = std::iter::once(Ok((first.dump.clone(), first.comparison.clone())));
    let frames = frames.chain(later.map(|frame| frame.map(|it| (it.dump, it.comparison))));
    let mut checks = Checks::Exact;
    for (path, frame) in options.inputs.iter().zip(frames) {
        let (dump, comparison) = frame?;
        match comparison {
            Some(it) if !it.matches() => {
                return Ok(Checks::Failed(format!("{}: {it}", path.display())));
            }
            Some(it) if it.worst.is_some() => checks = Checks::Rounded,
            _ => {}
        }
        y4m.iter_mut().try_for_each(|video| video.write(dump.bytes())).with_context(failure)?;
        raw.iter_mut().try_for_each(|file| file.write_all(dump.bytes())).with_context(failure)?;
        if options.inputs.len() > 1 {
            progress.set_message(path.display().to_string());
            progress.inc(1);
        }
    }

    let mut extras = Vec::new();
    // A description that is there already would no longer be true.
    if let Some(path) = name.filter(|path| options.describe || Dump::load_description(path).is_ok())
    {
        let description = first.dump.clone().with_frames(options.inputs.len() as u32).description();
        extras.push((Dump::description_path(path), description.into_bytes()));
    }
    if let Some(path) = &options.preview {
        extras.push((path.clone(), output::encode_picture(first.dump.picture()?, path)?));
    }
    output::save(
        &extras.iter().map(|(path, bytes)| (path.as_path(), &bytes[..])).collect::<Vec<_>>(),
    )?;
    file.map_or(Ok(()), Stream::finish).map(|()| checks)
}

fn summary(options: &Options, Frame { dump, .. }: &Frame) -> Result<String> {
    let (layout, size) = (dump.layout()?, dump.bytes().len());
    let frames = match options.inputs.len() {
        1 => String::new(),
        count => format!("{count} frames, each "),
    };
    let (what, rows) = match options.yuv_format() {
        Some(format) => (format.to_string(), "tight planes".into()),
        None => (
            format!("{} {}", dump.format(), dump.ty()),
            format!("rows {} bytes apart", layout.row_stride()),
        ),
    };
    Ok(format!(
        "result: {frames}{}x{} {what}, {size} bytes, {rows}",
        layout.width(),
        layout.height()
    ))
}
