//! `pixfer read`.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use pixfer::{
    Format, Read, Rect, Type,
    compare::{Dump, against_reference},
};

use crate::{
    Verdict,
    device::{self, Device},
    imaging::Imaging,
    modes::{Direction, Modes, with_gl_code},
    output,
    parse::{self, with_causes},
    source::Source,
};

/// The largest result, in bytes: 16384x16384 RGBA floats.
const MAX_OUTPUT: u64 = 4 << 30;

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("result")
    .args(["output", "preview", "verify", "explain"]).required(true).multiple(true))]
pub struct Options {
    /// A PNG, JPEG, TIFF or EXR file
    input: PathBuf,
    /// The GL format, such as RGB, BGRA, LUMINANCE or DEPTH_COMPONENT
    #[arg(long, default_value = "RGBA")]
    format: Format,
    /// The GL type, such as UNSIGNED_BYTE, FLOAT or UNSIGNED_SHORT_5_6_5
    #[arg(long = "type", value_name = "TYPE", default_value = "UNSIGNED_BYTE")]
    ty: Type,
    /// The pixels to read [default: all]
    #[arg(long, value_name = "X,Y,W,H", value_parser = with_causes(parse::rect))]
    #[arg(allow_hyphen_values = true)]
    rect: Option<Rect>,
    /// Where to write the packed bytes, with zeros as padding; - is standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Also write FILE.json, so that draw and compare need no options for FILE
    #[arg(long, requires = "output")]
    describe: bool,
    /// Write the result as a picture
    #[arg(long, value_name = "PICTURE")]
    preview: Option<PathBuf>,
    /// Also run the reference, and fail if the results differ
    #[arg(long)]
    verify: bool,
    /// Print the operations that the cpu route takes
    #[arg(long)]
    explain: bool,
    #[command(flatten)]
    modes: Modes,
    #[command(flatten)]
    imaging: Imaging,
    #[command(flatten)]
    device: Device,
}

pub fn run(options: &Options) -> Result<Verdict> {
    let Options { format, ty, .. } = *options;
    options.preview.as_deref().map(output::picture_kind).transpose()?;
    ensure!(
        !(options.describe && options.output.as_deref() == Some(Path::new("-"))),
        "--describe needs a file to describe"
    );
    let source = Source::load(&options.input, format, options.modes.works_on_indices())?;
    let (store, transfer) = options.modes.state(Direction::Pack, &source.palette)?;
    let read = Read::new(format, ty).origin(options.modes.memory.origin()).store(store);
    let read =
        options.rect.into_iter().fold(read, Read::rect).transfer(options.imaging.add_to(transfer));
    let layout = read.layout(source.width, source.height).map_err(with_gl_code)?;
    let size = layout.size();
    ensure!(
        size <= MAX_OUTPUT,
        "the result would be {size} bytes, above the limit of {MAX_OUTPUT}"
    );

    let engine = options.device.open()?;
    // The reference starts from the file, so that it checks the way into the texture too.
    let original = options.verify.then(|| source.on_host()).transpose()?;
    let raster = source.upload(&engine)?;
    if options.explain {
        let text = engine.explain(&raster, &read).map_err(with_gl_code)?;
        match options.output.as_deref() == Some(Path::new("-")) {
            true => output::note(text.trim_end()),
            false => output::line(text.trim_end())?,
        }
    }
    let mut bytes = vec![0; size as usize];
    let report = engine.read_into(&raster, &read, &mut bytes).map_err(with_gl_code)?;
    let dump = Dump::of_read(&read, raster.width(), raster.height(), bytes)?;
    let comparison = original.map(|it| against_reference(&engine, it, &read, &dump)).transpose()?;
    let has_passed = comparison.as_ref().is_none_or(|comparison| comparison.matches());
    if has_passed {
        save(options, &dump)?;
    }

    device::announce(&engine, &report);
    let (width, height, stride) = (layout.width(), layout.height(), layout.row_stride());
    output::note(format!(
        "result: {width}x{height} {format} {ty}, {size} bytes, rows {stride} bytes apart"
    ));
    match comparison {
        Some(comparison) if !has_passed => {
            output::note(format!("verify: FAILED, and nothing was written\n{comparison}"))
        }
        Some(comparison) if comparison.worst.is_some() => {
            output::note("verify: matches the reference to within rounding")
        }
        Some(_) => output::note("verify: matches the reference exactly"),
        None => {}
    }
    Ok(Verdict::of(has_passed))
}

fn save(options: &Options, dump: &Dump) -> Result<()> {
    let mut extras = Vec::new();
    if let Some(path) = options.output.as_ref().filter(|_| options.describe) {
        extras.push((Dump::description_path(path), dump.description().into_bytes()));
    }
    if let Some(path) = &options.preview {
        extras.push((path.clone(), output::encode_picture(dump.picture()?, path)?));
    }
    let raw = options.output.iter().map(|path| (path.as_path(), dump.bytes()));
    output::save(
        &raw.chain(extras.iter().map(|(path, bytes)| (path.as_path(), &bytes[..])))
            .collect::<Vec<_>>(),
    )
}
