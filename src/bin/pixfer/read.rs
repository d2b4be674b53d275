//! `pixfer read` loads images into textures and reads them back, as raw bytes or as video frames.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use pixfer::{
    ColorSpace, Format, Origin, Read, Rect, Srgb, Store, Transfer, Type, Yuv, YuvFormat, YuvMatrix,
    compare::Dump, image::ColorType, video::FrameRate,
};

use crate::{
    Verdict,
    device::{self, Device},
    frames::{Frame, Request},
    imaging::Imaging,
    inputs,
    modes::{Direction, Modes},
    output,
    parse::{self, with_causes},
    picture::Picture,
    sink::{Kind, Sink},
    source::Source,
    video::Video,
};

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("result")
    .args(["output", "preview", "verify", "explain"]).required(true).multiple(true))]
pub struct Options {
    /// An image; - is standard input. Several become consecutive frames, and so do the images of a
    /// folder or of a pattern such as 'frames/*.png', in the order of their numbers
    #[arg(required = true)]
    inputs: Vec<PathBuf>,
    /// The GL format, such as RGB, BGRA, LUMINANCE or DEPTH_COMPONENT
    #[arg(long, default_value = "RGBA")]
    format: Format,
    /// The GL type, such as UNSIGNED_BYTE, FLOAT or UNSIGNED_SHORT_5_6_5
    #[arg(long = "type", value_name = "TYPE", default_value = "UNSIGNED_BYTE")]
    ty: Type,
    /// The pixels to read. For YUV and videos, y counts from the top [default: all]
    #[arg(long, value_name = "X,Y,W,H", value_parser = with_causes(parse::rect))]
    #[arg(allow_hyphen_values = true)]
    rect: Option<Rect>,
    /// Where to write the packed bytes, with zeros as padding; - is standard output. A name
    /// that ends in .y4m, .gif or .apng gets a video, and so do .mp4, .mkv, .mov and .webm, by way of
    /// ffmpeg. frames/%04d.png or .exr gets a picture for each frame, and .npy a numpy array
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
    /// Write Y4M whatever the output's name is, such as for a pipe
    #[arg(long, requires = "output")]
    y4m: bool,
    /// Keep alpha in a .webm, .mov, .gif or .apng, or in numbered pictures
    #[arg(long, requires = "output", conflicts_with_all = ["y4m", "yuv"])]
    transparent: bool,
    /// Frames a second in a video, such as 60, 29.97 or 30000/1001
    #[arg(long, value_name = "RATE", default_value = "30")]
    fps: FrameRate,
    #[command(flatten)]
    video: Video,
    #[command(flatten)]
    picture: Picture,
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

    fn kind(&self) -> Result<Kind> {
        match &self.output {
            _ if self.y4m => Ok(Kind::Y4m),
            Some(path) => Kind::of(path, self.transparent),
            None => Ok(Kind::Raw),
        }
    }

    /// What YUV the result is, if it is any. HDR calls for 10 bits and BT.2020.
    fn yuv(&self, kind: Kind) -> Result<Option<Yuv>> {
        let is_hdr = matches!(
            self.picture.target_space(),
            Some(ColorSpace::Bt2100Pq | ColorSpace::Bt2100Hlg)
        );
        let (usual, matrix) = match is_hdr {
            true => (YuvFormat::I420P10, YuvMatrix::Bt2020),
            false => (YuvFormat::I420, YuvMatrix::Bt709),
        };
        let format =
            self.video.format().or(matches!(kind, Kind::Y4m | Kind::Encoded).then_some(usual));
        self.video.applied_to(format.map(|format| Yuv::new(format).matrix(matrix)))
    }

    /// Whether the options leave this image's colours as linear light.
    fn gives_linear_light(&self, source: &Source) -> bool {
        match (self.picture.target_space(), self.modes.srgb()) {
            (Some(space), _) => space == ColorSpace::LinearSrgb,
            (None, Srgb::Keep) => source.is_float(),
            (None, srgb) => srgb == Srgb::Decode,
        }
    }

    fn load(&self, path: &Path) -> Result<Source> {
        Source::load(path, self.format, self.modes.works_on_indices())
    }

    /// Refuses a result that is huge only because of a rectangle or store modes. That is a slip of the
    /// finger, which would fill the memory and the disk with zeros.
    fn check_padding(&self, source: &Source, bytes: u64) -> Result<()> {
        const ALWAYS_ALLOWED: u64 = 256 << 20;
        const BYTES_FOR_A_PIXEL: u64 = 32;
        let pixels = |width: u32, height: u32| u64::from(width) * u64::from(height);
        let resized = self.picture.size().map_or(0, |size| pixels(size.width, size.height));
        let (width, height) = (source.width, source.height);
        let most = ALWAYS_ALLOWED
            .max(pixels(width, height).max(resized).saturating_mul(BYTES_FOR_A_PIXEL));
        ensure!(
            bytes <= most,
            "the result would be {bytes} bytes, nearly all of them outside the image of {width}x{height}, above the limit of {most} for that"
        );
        Ok(())
    }

    fn request(&self, source: &Source, kind: Kind) -> Result<Request> {
        let (store, transfer) = self.modes.state(Direction::Pack, &source.palette)?;
        let transfer = self.picture.add_to(self.imaging.add_to(transfer), source.is_float());
        let transfer = self.picture.clip_planes().into_iter().fold(transfer, Transfer::distance);
        let is_plain =
            (self.format, self.ty, store) == (Format::Rgba, Type::UnsignedByte, Store::new());
        let request = match (self.yuv(kind)?, kind) {
            (yuv, Kind::Pictures(color)) => {
                ensure!(
                    is_plain && yuv.is_none(),
                    "the name of this output decides its pixels, so it takes no GL format, type, store mode or YUV"
                );
                let format = if color.has_alpha() { Format::Rgba } else { Format::Rgb };
                let ty = match color.bytes_per_pixel() / color.channel_count() {
                    1 => Type::UnsignedByte,
                    2 => Type::UnsignedShort,
                    _ => Type::Float,
                };
                let read = Read::new(format, ty).origin(Origin::TopLeft).store(Store::tight());
                Request::Gl(self.rect.into_iter().fold(read, Read::rect).transfer(transfer))
            }
            (Some(yuv), _) => {
                ensure!(is_plain, "YUV has tight planes, and no GL format, type or store modes");
                Request::Yuv(self.rect.into_iter().fold(yuv, Yuv::rect).transfer(transfer))
            }
            (None, _) => {
                let read =
                    Read::new(self.format, self.ty).origin(self.modes.memory.origin()).store(store);
                Request::Gl(self.rect.into_iter().fold(read, Read::rect).transfer(transfer))
            }
        };
        self.check_padding(source, request.size(source)?).map(|()| request)
    }
}

pub fn run(options: &Options) -> Result<Verdict> {
    options.preview.as_deref().map(output::picture_kind).transpose()?;
    let mut kind = options.kind()?;
    let is_raw_file = !options.is_piped() && kind == Kind::Raw;
    ensure!(is_raw_file || !options.describe, "--describe needs a raw file to describe");
    ensure!(
        options.picture.clip_planes().is_none() || options.format == Format::DepthComponent,
        "--distance needs --format DEPTH_COMPONENT"
    );
    ensure!(
        options.picture.target_space().is_none() || options.format.is_color(),
        "only colours have a colour space, and {} is none",
        options.format
    );

    let inputs = inputs::expand(&options.inputs)?;
    ensure!(
        kind != Kind::Npy || inputs.len() == 1,
        "a .npy file holds one frame, and there are {}",
        inputs.len()
    );
    let source = options.load(&inputs[0])?;
    if let Some(output) = options.output.as_deref().filter(|_| matches!(kind, Kind::Pictures(_))) {
        check_pictures(options, output, &inputs)?;
        kind = if source.is_deep() { kind.deepened(output) } else { kind };
    }
    let request = options.request(&source, kind)?;
    let mut advice = advice(options, &source, kind)?;
    let is_opaque =
        !options.transparent && !matches!(kind, Kind::Raw | Kind::Npy) || request.yuv().is_some();
    let mut drops_alpha = is_opaque && source.has_transparency();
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
    let later = inputs[1..].iter().map(|path| {
        let source = options.load(path)?;
        drops_alpha = drops_alpha || is_opaque && source.has_transparency();
        let frame = options.request(&source, kind)?.run(&engine, source, options.verify)?;
        first.check_next(&frame, path).map(|()| frame)
    });
    let checks = save(options, (&inputs, &request, kind), &first, later)?;
    advice.extend(drops_alpha.then(|| {
        "alpha was dropped; --transparent keeps it in a .webm, .mov, .gif or .apng, or in numbered pictures".into()
    }));

    device::announce(&engine, &first.report);
    output::note(summary(&first, inputs.len())?);
    match &checks {
        Checks::Failed(report) => {
            output::note(format!("verify: FAILED, and nothing was written\n{report}"))
        }
        _ if !options.verify => {}
        Checks::Rounded => output::note("verify: matches the reference to within rounding"),
        Checks::Exact => output::note("verify: matches the reference exactly"),
    }
    advice.into_iter().for_each(|text| output::note(format!("note: {text}")));
    Ok(Verdict::of(!matches!(checks, Checks::Failed(_))))
}

/// Refuses what a video of pictures would get wrong without a word.
fn check_pictures(options: &Options, output: &Path, inputs: &[PathBuf]) -> Result<()> {
    let name = output.file_name().unwrap_or_default().to_string_lossy();
    let is_numbered = output
        .extension()
        .is_some_and(|kind| ["png", "exr"].iter().any(|still| kind.eq_ignore_ascii_case(still)));
    let Some((start, _)) = name.split_once('%').filter(|_| is_numbered) else {
        let is_srgb = options.picture.target_space().is_none_or(|space| space == ColorSpace::Srgb);
        ensure!(
            is_srgb,
            "{name} would be shown as sRGB; other colour spaces need an opaque .mp4, .mkv, .mov or .webm"
        );
        return Ok(());
    };
    let folder_of = |file: &Path| std::path::absolute(file).ok()?.parent()?.canonicalize().ok();
    let is_replaced = |input: &&PathBuf| {
        let rest = input.file_stem().and_then(|stem| stem.to_str()?.strip_prefix(start));
        rest.is_some_and(|rest| rest.starts_with(|digit: char| digit.is_ascii_digit()))
            && (input.extension(), folder_of(input)) == (output.extension(), folder_of(output))
    };
    inputs.iter().find(is_replaced).map_or(Ok(()), |input| {
        bail!(
            "{} would replace its own input {}; choose another folder",
            output.display(),
            input.display()
        )
    })
}

/// What is likely to surprise whoever uses the result.
fn advice(options: &Options, source: &Source, kind: Kind) -> Result<Vec<String>> {
    let (mut advice, yuv) = (Vec::new(), options.yuv(kind)?);
    let holds_light = matches!(kind, Kind::Pictures(ColorType::Rgb32F | ColorType::Rgba32F));
    if holds_light && !options.gives_linear_light(source) {
        advice.push("EXR is taken for linear light, so these pictures will look too bright; --to-space linear-srgb decodes them".into());
    } else if !holds_light
        && (yuv.is_some() || kind != Kind::Raw)
        && options.gives_linear_light(source)
    {
        advice.push(
            "linear light went into the video unencoded, and will look too dark; --to-space srgb \
             encodes it, and --to-space bt2100-pq makes HDR10"
                .into(),
        );
    }
    if options.picture.clip_planes().is_some()
        && !matches!(options.ty, Type::Float | Type::HalfFloat)
    {
        advice.push("distances above 1 were clamped; --type FLOAT keeps them".into());
    }
    let is_misread = |yuv: Yuv| yuv.clone().matrix(YuvMatrix::Bt601) != yuv;
    if kind == Kind::Y4m && yuv.is_some_and(is_misread) {
        advice.push(
            "Y4M has no standard tag for the matrix, so ffmpeg and most players will take it for \
             bt601; give --yuv-matrix bt601, or have pixfer write an .mp4"
                .into(),
        );
    }
    let misnamed =
        options.output.as_deref().filter(|path| kind == Kind::Raw && Dump::is_image_name(path));
    advice.extend(misnamed.map(|path| {
        format!(
            "{} is named like a picture, but holds raw bytes; --preview writes a picture",
            path.display()
        )
    }));
    Ok(advice)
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
    (inputs, request, kind): (&[PathBuf], &Request, Kind),
    first: &Frame,
    later: impl Iterator<Item = Result<Frame>>,
) -> Result<Checks> {
    let size = first.size()?;
    let create = |path| Sink::create(path, kind, request.yuv(), size, options.fps);
    let mut sink = options.output.as_deref().map(create).transpose()?;
    let name = options.output.as_deref().filter(|_| !options.is_piped() && kind == Kind::Raw);

    let progress = output::progress(inputs.len());
    let frames = std::iter::once(Ok((first.dump.clone(), first.comparison.clone())));
    let frames = frames.chain(later.map(|frame| frame.map(|frame| (frame.dump, frame.comparison))));
    let mut checks = Checks::Exact;
    for (path, frame) in inputs.iter().zip(frames) {
        let (dump, comparison) = frame?;
        match comparison {
            Some(found) if !found.matches() => {
                return Ok(Checks::Failed(format!("{}: {found}", path.display())));
            }
            Some(found) if found.worst.is_some() => checks = Checks::Rounded,
            _ => {}
        }
        let array = (kind == Kind::Npy).then(|| dump.to_npy()).transpose()?;
        sink.iter_mut()
            .try_for_each(|sink| sink.write(array.as_deref().unwrap_or(dump.bytes())))?;
        if inputs.len() > 1 {
            progress.set_message(path.display().to_string());
            progress.inc(1);
        }
    }

    // Another writer must not get between the output and its description.
    let _lock = name.map(pixfer::files::Lock::on).transpose()?;
    let mut extras = Vec::new();
    // If the output already has a description, it is rewritten to match the new contents.
    if let Some(path) = name.filter(|path| options.describe || Dump::load_description(path).is_ok())
    {
        let description = first.dump.clone().with_frames(inputs.len() as u32).description();
        extras.push((Dump::description_path(path), description.into_bytes()));
    }
    if let Some(path) = &options.preview {
        extras.push((path.clone(), output::encode_picture(first.dump.picture()?, path)?));
    }
    output::save(
        &extras.iter().map(|(path, bytes)| (path.as_path(), &bytes[..])).collect::<Vec<_>>(),
    )?;
    sink.map_or(Ok(()), Sink::finish).map(|()| checks)
}

fn summary(Frame { dump, .. }: &Frame, count: usize) -> Result<String> {
    let (layout, size) = (dump.layout()?, dump.bytes().len());
    let frames = match count {
        1 => String::new(),
        count => format!("{count} frames, each "),
    };
    let (what, rows) = match dump.yuv() {
        Some(yuv) => (yuv.format().to_string(), "tight planes".into()),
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
