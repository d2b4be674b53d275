//! `pixfer compare`.

use std::path::{Path, PathBuf};

use anyhow::Result;
use pixfer::{
    compare::{Cause, Comparison, Dump, Tolerance, compare},
    image::ImageFormat,
};
use serde_json::json;

use crate::{
    Verdict, images,
    modes::{Direction, Memory},
    output,
    parse::{per_channel, with_causes},
    raw::Raw,
};

#[derive(clap::Args)]
#[command(after_help = "Exit status: 0 for a match, 1 for a difference, 2 for unusable input.")]
pub struct Options {
    /// An image or a raw dump
    expected: PathBuf,
    /// An image or a raw dump of the same size
    actual: PathBuf,
    /// Steps of an integer type to allow: one number, or R,G,B,A
    #[arg(long, value_name = "N", default_value = "0")]
    #[arg(value_parser = with_causes(per_channel::<u32>))]
    steps: [u32; 4],
    /// Units in the last place of a float type to allow
    #[arg(long, value_name = "N", default_value = "0")]
    #[arg(value_parser = with_causes(per_channel::<u32>))]
    ulps: [u32; 4],
    /// Difference in value to allow, where 1 is full intensity
    #[arg(long, value_name = "X", default_value = "0")]
    #[arg(value_parser = with_causes(per_channel::<f64>))]
    absolute: [f64; 4],
    /// Pixels that may fail all the same
    #[arg(long, value_name = "N", default_value = "0")]
    bad_pixels: u64,
    /// Where a difference is drawn, beside the two images [default: ACTUAL.diff.png]
    #[arg(long, value_name = "PICTURE")]
    diff: Option<PathBuf>,
    /// Draw no difference
    #[arg(long, conflicts_with = "diff")]
    no_diff: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    raw: Raw,
    #[command(flatten)]
    memory: Memory,
}

pub fn run(options: &Options) -> Result<Verdict> {
    options.diff.as_deref().map(output::picture_kind).transpose()?;
    let tolerance =
        Tolerance::exact().steps(options.steps).ulps(options.ulps).absolute(options.absolute);
    let (expected, actual) = (load(options, &options.expected)?, load(options, &options.actual)?);
    let comparison = compare(&expected, &actual, &tolerance.bad_pixels(options.bad_pixels))?;

    let picture = draw_difference(options, &comparison)?;
    match (options.json, &picture) {
        (true, _) => output::line(as_json(&comparison, picture.as_deref()))?,
        (false, Some(path)) => output::line(format!("{comparison}\npicture: {}", path.display()))?,
        (false, None) => output::line(&comparison)?,
    }
    Ok(Verdict::of(comparison.matches()))
}

/// Returns where the picture is. Failing to write one that nobody asked for changes no verdict.
fn draw_difference(options: &Options, comparison: &Comparison) -> Result<Option<PathBuf>> {
    if comparison.matches() || options.no_diff {
        return Ok(None);
    }
    let path = options.diff.clone().unwrap_or_else(|| options.actual.with_extension("diff.png"));
    match output::save(&[(&path, &output::encode_picture(comparison.picture()?.into(), &path)?)]) {
        Err(error) if options.diff.is_none() => {
            output::note(format!("note: {error}"));
            Ok(None)
        }
        saved => saved.map(|()| Some(path)),
    }
}

/// The options describe only those raw dumps that have no description of their own.
fn load(options: &Options, path: &Path) -> Result<Dump> {
    let (store, _) = options.memory.state(Direction::Either)?;
    if ImageFormat::from_path(path).is_ok() {
        return images::load(path);
    } else if Dump::description_path(path).exists() {
        return Ok(Dump::load(path)?);
    }
    // An image may still hide behind any other name.
    match (!options.raw.is_given()).then(|| images::load(path)) {
        Some(Ok(image)) => Ok(image),
        _ => options.raw.load(path, &options.memory, store),
    }
}

fn as_json(comparison: &Comparison, picture: Option<&Path>) -> serde_json::Value {
    let number =
        |value: f64| if value.is_finite() { json!(value) } else { json!(value.to_string()) };
    let passing = comparison.passing;
    json!({
        "match": comparison.matches(),
        "pixels": comparison.pixels,
        "bad_pixels": comparison.bad_pixels,
        "channels": comparison.channels,
        "worst": comparison.worst.map(|worst| json!({
            "x": worst.x,
            "y": worst.y,
            "channel": worst.channel,
            "expected": number(worst.expected),
            "actual": number(worst.actual),
            "distance": worst.distance,
            "unit": if worst.is_float { "ulps" } else { "steps" },
        })),
        "passing": {
            "steps": passing.steps,
            "ulps": passing.ulps,
            "absolute": passing.absolute.map(number),
            "bad_pixels": passing.bad_pixels,
        },
        "picture": picture.map(Path::to_string_lossy),
        "causes": comparison.causes.iter().map(Cause::id).collect::<Vec<_>>(),
        "explanations": comparison.causes.iter().map(Cause::to_string).collect::<Vec<_>>(),
    })
}
