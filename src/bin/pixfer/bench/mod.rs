//! `pixfer bench` times transfers on this machine's adapter. It sets up each workload as a scene,
//! races the contenders on it, and prints the results as sentences, a table or JSON.

mod baseline;
mod choice;
mod floor;
mod handwritten;
mod measure;
mod report;
mod scene;
mod space;
mod staging;
mod table;
mod workloads;

use std::{path::PathBuf, time::Duration};

use anyhow::{Context, Result, ensure};
use pixfer::{Engine, Route};

use crate::{
    Verdict,
    device::{self, Adapter},
    memory, output,
    parse::{Size, with_causes},
};
use baseline::Baseline;
use choice::Choice;
use measure::{Budget, Row};
use scene::Scene;
use workloads::Workload;

#[derive(clap::Args)]
pub struct Options {
    /// Texture sizes. This, the next two and --workload take lists, such as 1280x720,3840x2160
    #[arg(long = "size", value_name = "WxH", default_value = "1920x1080", value_delimiter = ',')]
    sizes: Vec<Size>,
    /// Routes: auto, gpu, cpu or reference
    #[arg(long = "route", value_name = "ROUTE", default_value = "auto", value_delimiter = ',')]
    routes: Vec<Route>,
    /// Reads to keep in flight; 1 is the blocking call
    #[arg(long, value_name = "N", default_value = "1")]
    #[arg(value_delimiter = ',', value_parser = clap::value_parser!(u32).range(1..=64))]
    frames_in_flight: Vec<u32>,
    /// Seconds to spend on each line of results
    #[arg(long, default_value = "0.5", value_parser = with_causes(seconds))]
    seconds: Duration,
    /// Take exactly this many samples instead
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    samples: Option<u32>,
    /// Print one line of JSON for each result, in place of the table
    #[arg(long)]
    json: bool,
    /// Also show the 95th percentile, the throughput, and where the time goes
    #[arg(long, conflicts_with = "json")]
    details: bool,
    /// Write a chart
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
    /// Save the results as a baseline
    #[arg(long, value_name = "FILE")]
    save_baseline: Option<PathBuf>,
    /// Fail if any median is slower than in this baseline
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,
    /// How much slower counts as a regression
    #[arg(long, value_name = "PERCENT", default_value = "25", requires = "baseline")]
    threshold: f64,
    #[command(flatten)]
    choice: Choice,
    #[command(flatten)]
    adapter: Adapter,
}

fn seconds(text: &str) -> Result<Duration> {
    Ok(Duration::try_from_secs_f64(text.parse()?)?)
}

pub fn run(options: &Options) -> Result<Verdict> {
    ensure!(
        options.threshold >= 0.0,
        "--threshold is {}, but must be 0 or more",
        options.threshold
    );
    let baseline = options.baseline.as_deref().map(Baseline::load).transpose()?;
    let engine = options.adapter.open(if options.routes.contains(&Route::Gpu) {
        Route::Gpu
    } else {
        Route::Auto
    })?;
    // It is the steady state that is measured, in which `auto` has its kernels.
    let engine = engine.with_blocking_compiles();
    // The user chose the number of frames in flight, so the staging limit must not refuse them.
    engine.set_staging_limit(8 << 30);
    let (adapter, workloads) = (device::adapter_of(&engine), options.choice.workloads(&engine)?);
    output::note(format!("adapter: {adapter}"));

    let rows = measure_all(options, &engine, &workloads)?;
    if options.json {
        report::summary(&rows).into_iter().for_each(output::note);
    } else {
        let findings = [report::headline(&rows), report::summary(&rows)].concat().join("\n");
        output::line(format!("{findings}\n\n{}", table::table(&rows, options.details)))?;
    }
    output::save_reports(&[
        (&options.svg, report::chart(&adapter, &rows)),
        (&options.save_baseline, Baseline::text(&adapter, &rows)?),
    ])?;

    let Some(baseline) = baseline else { return Ok(Verdict::Passed) };
    if baseline.adapter != adapter {
        output::note(format!("note: the baseline is from another adapter: {}", baseline.adapter));
    }
    let regressions = baseline.regressions(&rows, options.threshold)?;
    regressions.iter().for_each(|regression| output::note(format!("regression: {regression}")));
    if regressions.is_empty() {
        output::note(format!("no median is more than {}% above the baseline", options.threshold));
    }
    Ok(Verdict::of(regressions.is_empty()))
}

fn measure_all(options: &Options, engine: &Engine, workloads: &[Workload]) -> Result<Vec<Row>> {
    let budget =
        Budget { time: options.seconds, samples: options.samples.map(|samples| samples as usize) };
    let progress = output::progress(options.sizes.len() * workloads.len());
    let mut rows = Vec::new();
    for (size, &workload) in
        options.sizes.iter().flat_map(|size| workloads.iter().map(move |workload| (size, workload)))
    {
        let title = format!("{} at {size}", workload.name());
        progress.set_message(title.clone());
        let limit =
            engine.device().map_or(u32::MAX, |device| device.limits().max_texture_dimension_2d);
        ensure!(
            size.width.max(size.height) <= limit,
            "{size} is above this adapter's limit of {limit} pixels a side"
        );
        for row in measure_scene(options, engine, workload, *size, budget).context(title)? {
            if options.json {
                progress.suspend(|| output::line(serde_json::to_string(&row)?))?;
            }
            rows.push(row);
        }
        progress.inc(1);
    }
    Ok(rows)
}

fn measure_scene(
    options: &Options,
    engine: &Engine,
    workload: Workload,
    size: Size,
    budget: Budget,
) -> Result<Vec<Row>> {
    // The texels are also kept by the contenders, and by the checks of their results.
    let texel_bytes = workload.texture().block_copy_size(None).unwrap_or(4).max(4);
    memory::check(u64::from(size.width) * u64::from(size.height) * u64::from(6 * texel_bytes))?;
    let mut scene = Scene::new(engine, workload, size.width, size.height)?;
    let mut lines = Vec::new();
    for &route in &options.routes {
        for &in_flight in &options.frames_in_flight {
            // Only reads can be kept in flight. Any other workload is timed once, with one frame.
            let line = (route, if measure::is_pipelined(&scene) { in_flight } else { 1 });
            if !lines.contains(&line) {
                lines.push(line);
            }
        }
    }
    measure::race(engine, &mut scene, &lines, budget)
}
