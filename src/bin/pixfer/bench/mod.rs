//! `pixfer bench` times transfers on this machine's adapter. It sets up each frame, races the
//! contenders on it, and prints the results as sentences, a table or JSON.

mod answer;
mod baseline;
mod choice;
mod code;
mod contender;
mod floor;
mod frame;
mod handwritten;
mod load;
mod measure;
mod report;
mod row;
mod scene;
mod space;
mod staging;
mod table;
mod timing;
mod workloads;

use std::{path::PathBuf, time::Duration};

use anyhow::{Context, Result, ensure};
use pixfer::{Engine, Route};

use crate::{
    Verdict,
    device::{self, Adapter},
    output,
    parse::{Size, with_causes},
};
use baseline::Baseline;
use choice::Choice;
use frame::Contents;
use load::Load;
use measure::{Line, Track};
use row::Row;
use timing::Budget;

/// A race in which a line has exceeded its baseline is run up to this many more times, in case the machine
/// had a slow spell.
const RETRIES: usize = 2;

#[derive(clap::Args)]
pub struct Options {
    /// Texture sizes. This, the next two and --workload take lists, such as 1280x720,3840x2160
    #[arg(long = "size", value_name = "WxH", default_value = "1920x1080", value_delimiter = ',')]
    sizes: Vec<Size>,
    /// Routes: auto, gpu, cpu or reference [default: auto; for your own frame, also the route that auto
    /// passes over]
    #[arg(long = "route", value_name = "ROUTE", value_delimiter = ',')]
    routes: Vec<Route>,
    /// Frames to keep in flight; with 1, each is waited for at once [default: 1; for your own frame, 1,2,3]
    #[arg(long, value_name = "N")]
    #[arg(value_delimiter = ',', value_parser = clap::value_parser!(u32).range(1..=64))]
    frames_in_flight: Vec<u32>,
    /// Keep the device busy for this many milliseconds before each frame's transfer, as rendering does
    #[arg(long, value_name = "MS", default_value = "0", value_parser = with_causes(render_time))]
    render_ms: f64,
    /// Seconds to spend on each line of results
    #[arg(long, default_value = "0.5", value_parser = with_causes(seconds))]
    seconds: Duration,
    /// Take exactly this many samples instead
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    samples: Option<u32>,
    /// Print one line of JSON for each result, in place of the table
    #[arg(long)]
    json: bool,
    /// Also show percentiles, the throughput, the noise, and where the time goes
    #[arg(long, conflicts_with = "json")]
    details: bool,
    /// Write a chart
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
    /// Save the results as a baseline
    #[arg(long, value_name = "FILE")]
    save_baseline: Option<PathBuf>,
    /// Fail if any median is slower than in this baseline, or cannot be compared with it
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

fn render_time(text: &str) -> Result<f64> {
    let ms = text.parse()?;
    // A longer pass could set off the system's watchdog.
    ensure!((0.0..=500.0).contains(&ms), "it must be from 0 to 500");
    Ok(ms)
}

pub fn run(options: &Options) -> Result<Verdict> {
    ensure!(
        options.threshold >= 0.0,
        "--threshold is {}, but must be 0 or more",
        options.threshold
    );
    let baseline = options.baseline.as_deref().map(Baseline::load).transpose()?;
    let own_frames = options.choice.own_frames()?;
    let engine = options.adapter.open(if options.routes.contains(&Route::Gpu) {
        Route::Gpu
    } else {
        Route::Auto
    })?;
    // The benchmark measures the steady state, in which `auto` already has its kernels.
    let engine = engine.with_blocking_compiles();
    let adapter = device::adapter_of(&engine);
    output::note(format!("adapter: {adapter}"));

    let rows = measure_all(options, &engine, &own_frames, baseline.as_ref())?;
    let is_software = engine
        .device()
        .is_some_and(|device| device.adapter_info().device_type == wgpu::DeviceType::Cpu);
    let answers = answer::answers(&own_frames, &rows, is_software);
    if options.json {
        report::summary(&rows).into_iter().chain(answers).for_each(output::note);
    } else {
        let headline = if answers.is_empty() { report::headline(&rows) } else { Vec::new() };
        let findings = [headline, report::summary(&rows)].concat().join("\n");
        let parts = [findings, table::table(&rows, options.details)].into_iter().chain(answers);
        output::line(parts.filter(|part| !part.is_empty()).collect::<Vec<_>>().join("\n\n"))?;
    }
    save_and_judge(options, &adapter, &rows, baseline)
}

impl Options {
    /// The most that a median may be, as a multiple of its baseline.
    fn most_ratio(&self) -> f64 {
        1.0 + self.threshold / 100.0
    }

    fn saves_over_its_baseline(&self) -> bool {
        let real = |path: &Option<PathBuf>| path.as_ref()?.canonicalize().ok();
        real(&self.baseline).is_some_and(|baseline| Some(baseline) == real(&self.save_baseline))
    }

    /// What the user did not list is tried out for their own frame. A program that reads the output, or a
    /// baseline, gets only the lines that were asked for.
    fn track<'a>(
        &self,
        engine: &'a Engine,
        load: Option<&'a Load>,
        is_own_frame: bool,
    ) -> Track<'a> {
        let explores =
            is_own_frame && !self.json && self.baseline.is_none() && self.save_baseline.is_none();
        let routes = if self.routes.is_empty() { &[Route::Auto] } else { &self.routes[..] };
        let depths: &[u32] = match &self.frames_in_flight[..] {
            [] if explores => &[1, 2, 3],
            [] => &[1],
            listed => listed,
        };
        let lines = routes.iter().flat_map(|&route| {
            depths.iter().map(move |&frames_in_flight| Line { route, frames_in_flight })
        });
        Track {
            engine,
            lines: lines.collect(),
            shows_rivals: explores && self.routes.is_empty(),
            load,
            render_ms: self.render_ms,
            budget: Budget {
                time: self.seconds,
                samples: self.samples.map(|samples| samples as usize),
            },
        }
    }
}

fn save_and_judge(
    options: &Options,
    adapter: &str,
    rows: &[Row],
    baseline: Option<Baseline>,
) -> Result<Verdict> {
    let judgement =
        baseline.as_ref().map(|baseline| baseline.judge(adapter, rows, options.most_ratio()));
    let has_passed = judgement
        .as_ref()
        .is_none_or(|judged| judged.as_ref().is_ok_and(|judged| judged.has_passed));
    let (mut path, mut saved) = (&options.save_baseline, Baseline::new(adapter, rows));
    match baseline.filter(|_| options.saves_over_its_baseline()) {
        Some(kept) if has_passed => {
            saved = kept;
            saved.improve(rows);
        }
        Some(_) => {
            output::note("note: the baseline is left as it was, since this run does not pass it");
            path = &None;
        }
        None => {}
    }
    output::save_reports(&[(&options.svg, report::chart(adapter, rows)), (path, saved.text()?)])?;
    judgement.transpose()?.into_iter().flat_map(|judged| judged.lines).for_each(output::note);
    Ok(Verdict::of(has_passed))
}

fn measure_all(
    options: &Options,
    engine: &Engine,
    own_frames: &[Contents],
    baseline: Option<&Baseline>,
) -> Result<Vec<Row>> {
    let limit = engine.device().map_or(u32::MAX, |device| device.limits().max_texture_dimension_2d);
    if let Some(size) = options.sizes.iter().find(|size| size.width.max(size.height) > limit) {
        anyhow::bail!("{size} is above this adapter's limit of {limit} pixels a side");
    }
    let load = (options.render_ms > 0.0)
        .then(|| Load::new(engine, Duration::from_secs_f64(options.render_ms / 1e3)))
        .transpose()?;
    if let Some(load) = &load {
        output::note(format!(
            "render load: {:.2} ms a frame, measured alone",
            1e3 * load.time.as_secs_f64()
        ));
    }
    let stock_frames = options.choice.stock_frames(engine);
    let races = stock_frames.chunks(1).map(|frames| (frames, false)).chain([(own_frames, true)]);
    let races: Vec<_> = races.filter(|(frames, _)| !frames.is_empty()).collect();
    let (progress, mut all) = (output::progress(options.sizes.len() * races.len()), Vec::new());
    for &size in &options.sizes {
        for &(frames, is_own_frame) in &races {
            let title = format!(
                "{} at {size}",
                frames.iter().map(Contents::name).collect::<Vec<_>>().join(" or ")
            );
            progress.set_message(title.clone());
            let race = || {
                options
                    .track(engine, load.as_ref(), is_own_frame)
                    .race(frames, size)
                    .context(title.clone())
            };
            let is_suspect = |row: &Row| {
                baseline.is_some_and(|baseline| baseline.is_exceeded_by(row, options.most_ratio()))
            };
            let mut rows = race()?;
            for _ in 0..RETRIES {
                if rows.iter().any(is_suspect) {
                    let again = rows
                        .iter_mut()
                        .zip(race()?)
                        .filter(|(first, again)| again.median_ms < first.median_ms);
                    again.for_each(|(first, again)| *first = again);
                }
            }
            for row in rows.iter().filter(|_| options.json) {
                progress.suspend(|| output::line(serde_json::to_string(row)?))?;
            }
            all.extend(rows);
            progress.inc(1);
        }
    }
    Ok(all)
}
