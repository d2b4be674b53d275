//! `pixfer stats` measures an image with GL's histogram and minmax stages, and prints the result.

use std::path::PathBuf;

use anyhow::Result;
use pixfer::{Format, Histogram, Minmax, Read, Statistics, Transfer, Type};
use serde_json::json;

use crate::{
    Verdict,
    device::{self, Device},
    imaging::Imaging,
    modes::{Direction, Memory, with_gl_code},
    output,
    raw::Raw,
    source::Source,
};

const CHANNELS: [&str; 4] = ["red", "green", "blue", "alpha"];

#[derive(clap::Args)]
pub struct Options {
    /// An image or a raw dump; - is standard input
    input: PathBuf,
    /// Bins from 0 to 1, a power of two up to 256 [default: 16, or 256 with --json]
    #[arg(long, value_parser = clap::value_parser!(u32).range(1..))]
    bins: Option<u32>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    raw: Raw,
    #[command(flatten)]
    memory: Memory,
    #[command(flatten)]
    imaging: Imaging,
    #[command(flatten)]
    device: Device,
}

pub fn run(options: &Options) -> Result<Verdict> {
    let histogram = Histogram::new(options.bins.unwrap_or(if options.json { 256 } else { 16 }))
        .map_err(with_gl_code)?;
    let transfer =
        options.imaging.add_to(Transfer::new().histogram(histogram).minmax(Minmax::new()));
    let (store, _) = options.memory.state(Direction::Either)?;
    let dump = options.raw.load_any(&options.input, &options.memory, store)?;
    let source = Source::new(&options.input, &dump, Format::Rgba, false)?;
    let (width, height, engine) = (source.width, source.height, options.device.open()?);
    let read = Read::new(Format::Rgba, Type::Float).transfer(transfer);
    let report = engine.measure(source.upload(&engine)?, &read)?;

    let seen = &report.statistics;
    if options.json {
        let counts = |lane: usize| seen.histogram.iter().map(|bin| bin[lane]).collect::<Vec<_>>();
        // The value goes through its text, so that 0.2 does not widen to 0.20000000298023224.
        let short = |values: [f32; 4]| values.map(|value| value.to_string().parse::<f64>().ok());
        output::line(json!({
            "width": width,
            "height": height,
            "route": report.route.to_string(),
            "channels": CHANNELS,
            "min": short(seen.min),
            "max": short(seen.max),
            "nans": seen.nans,
            "infinities": seen.infinities,
            "first_nan": seen.first_nan,
            "first_infinity": seen.first_infinity,
            "histogram": ([0, 1, 2, 3].map(counts)),
        }))?;
    } else {
        output::line(format!("{}: {width}x{height}\n\n{}", options.input.display(), table(seen)))?;
    }
    device::announce(&engine, &report);
    Ok(Verdict::Passed)
}

/// A column for each channel: its range, then a bar and a count for each bin.
fn table(seen: &Statistics) -> String {
    const BAR: usize = 8;
    let row = |label: String, cell: &dyn Fn(usize) -> String| {
        let cells: String = (0..4).map(|lane| format!("  {:<16}", cell(lane))).collect();
        format!("{label:>6}{cells}").trim_end().to_owned()
    };
    let mut rows = vec![
        row(String::new(), &|lane| CHANNELS[lane].into()),
        row("min".into(), &|lane| format!("{:.6}", seen.min[lane])),
        row("max".into(), &|lane| format!("{:.6}", seen.max[lane])),
    ];
    let unusual = [
        ("NaN", "NaN", seen.nans, seen.first_nan),
        ("inf", "infinite", seen.infinities, seen.first_infinity),
    ];
    let mut sentences = Vec::new();
    for (label, name, counts, first) in unusual {
        let Some([x, y]) = first else { continue };
        rows.push(row(label.into(), &|lane| counts[lane].to_string()));
        let count: u64 = counts.iter().sum();
        let values = if count == 1 { "value" } else { "values" };
        sentences
            .push(format!("{count} {name} {values}; the first is at ({x}, {y}) from the top left"));
    }
    rows.extend(sentences.into_iter().chain([String::new()]));
    let tallest = [0, 1, 2, 3]
        .map(|lane| seen.histogram.iter().map(|bin| bin[lane]).max().unwrap_or(0).max(1));
    for (n, bin) in seen.histogram.iter().enumerate() {
        let centre = n as f64 / (seen.histogram.len() - 1).max(1) as f64;
        rows.push(row(format!("{centre:.3}"), &|lane| {
            let eighths = (8 * BAR as u64 * bin[lane]).div_ceil(tallest[lane]) as usize;
            let bar =
                "█".repeat(eighths / 8) + ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"][eighths % 8];
            format!("{bar:<BAR$} {}", bin[lane])
        }));
    }
    rows.join("\n")
}
