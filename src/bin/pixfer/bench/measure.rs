//! Timing one scene on one route.

use std::{
    collections::VecDeque,
    time::{Duration, Instant},
};

use anyhow::{Context, Result};
use pixfer::{Engine, Read, Report, Ticket};
use serde::{Deserialize, Serialize};

use super::{handwritten::Handwritten, scene::Scene, workloads::Request};

/// One line of results. Times are in milliseconds.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Row {
    pub workload: String,
    /// The route that was asked for.
    pub route: String,
    pub width: u32,
    pub height: u32,
    pub frames_in_flight: u32,
    pub median_ms: f64,
    #[serde(flatten)]
    pub details: Details,
}

/// What a baseline can do without.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Details {
    pub route_taken: String,
    pub samples: usize,
    pub p95_ms: f64,
    pub frames_per_second: f64,
    /// Of the caller's bytes.
    pub gigabytes_per_second: f64,
    pub kernel_ms: Option<f64>,
    pub wait_ms: f64,
    pub host_ms: f64,
    pub handwritten_ms: Option<f64>,
    pub adapter: String,
}

/// How long to keep sampling.
#[derive(Clone, Copy)]
pub struct Budget {
    pub time: Duration,
    pub samples: Option<usize>,
}

impl Budget {
    const FEWEST: usize = 5;
    const MOST: usize = 2000;

    fn wants_more(self, taken: usize, start: Instant) -> bool {
        let by_time = taken < Self::FEWEST || taken < Self::MOST && start.elapsed() < self.time;
        self.samples.map_or(by_time, |samples| taken < samples)
    }

    /// Times `frame`, after one that is not counted.
    fn sample<T>(self, mut frame: impl FnMut() -> Result<T>) -> Result<Vec<(Duration, T)>> {
        frame()?;
        let (mut samples, start) = (Vec::new(), Instant::now());
        while self.wants_more(samples.len(), start) {
            let (call, value) = (Instant::now(), frame()?);
            samples.push((call.elapsed(), value));
        }
        Ok(samples)
    }
}

/// The time below which this fraction of the samples lie, in milliseconds.
fn quantile(times: impl IntoIterator<Item = Duration>, fraction: f64) -> Option<f64> {
    let mut times: Vec<_> = times.into_iter().collect();
    times.sort_unstable();
    let rank = (times.len() as f64 * fraction).ceil() as usize;
    Some(times.get(rank.max(1) - 1)?.as_nanos() as f64 / 1e6)
}

/// The median of the hand-written code, if it can run here.
pub fn handwritten(engine: &Engine, scene: &mut Scene, budget: Budget) -> Result<Option<f64>> {
    let Some(mut code) = Handwritten::new(engine, &scene.raster, scene.workload) else {
        return Ok(None);
    };
    scene.check(engine, "the hand-written code", |scene| code.run(&mut scene.memory))?;
    Ok(quantile(
        budget.sample(|| code.run(&mut scene.memory))?.into_iter().map(|(time, ())| time),
        0.5,
    ))
}

/// The scene's read, if several can be in flight.
pub fn pipelined_read(scene: &Scene) -> Option<&Read> {
    match &scene.request {
        Request::Read(read) if scene.raster.texture().is_some() => Some(read),
        _ => None,
    }
}

pub fn route(engine: &Engine, scene: &mut Scene, in_flight: u32, budget: Budget) -> Result<Row> {
    let pipelined = pipelined_read(scene).filter(|_| in_flight > 1).cloned();
    let who = format!("the {} route", engine.route());
    let (samples, busy) = if let Some(read) = &pipelined {
        let once_round = Budget { samples: Some(in_flight as usize), ..budget };
        scene.check(engine, &who, |scene| {
            stream(engine, scene, read, in_flight, once_round).map(drop)
        })?;
        let start = Instant::now();
        (stream(engine, scene, read, in_flight, budget)?, start.elapsed())
    } else {
        scene.check(engine, &who, |scene| scene.run(engine).map(drop))?;
        let samples = budget.sample(|| scene.run(engine))?;
        let busy = samples.iter().map(|(time, _)| *time).sum();
        (samples, busy)
    };

    // Queries cost time themselves, so kernels are timed in frames of their own.
    let timed = engine.with_kernel_timing();
    let kernels: Result<Vec<_>> = (0..3).map(|_| Ok(scene.run(&timed)?.timing.kernel)).collect();
    let median_of = |part: fn(&(Duration, Report)) -> Duration| {
        quantile(samples.iter().map(part), 0.5).unwrap_or(0.0)
    };
    let frames_per_second = samples.len() as f64 / busy.as_secs_f64();
    Ok(Row {
        workload: scene.workload.name().into(),
        route: engine.route().to_string(),
        width: scene.raster.width(),
        height: scene.raster.height(),
        frames_in_flight: in_flight,
        median_ms: median_of(|sample| sample.0),
        details: Details {
            route_taken: samples
                .first()
                .map(|(_, report)| report.route.to_string())
                .unwrap_or_default(),
            samples: samples.len(),
            p95_ms: quantile(samples.iter().map(|sample| sample.0), 0.95).unwrap_or(0.0),
            frames_per_second,
            gigabytes_per_second: frames_per_second * scene.memory.len() as f64 / 1e9,
            kernel_ms: quantile(kernels?.into_iter().flatten(), 0.5),
            wait_ms: median_of(|sample| sample.1.timing.wait),
            host_ms: median_of(|sample| sample.1.timing.host),
            handwritten_ms: None,
            adapter: crate::device::adapter_of(engine),
        },
    })
}

/// Keeps `in_flight` reads going. Each sample runs from its recording until its bytes are in place.
fn stream(
    engine: &Engine,
    scene: &mut Scene,
    read: &Read,
    in_flight: u32,
    budget: Budget,
) -> Result<Vec<(Duration, Report)>> {
    let (device, queue) =
        engine.device().zip(engine.queue()).context("pipelined reads need a device")?;
    let (mut samples, start) = (Vec::new(), Instant::now());
    let mut tickets: VecDeque<(Instant, Ticket)> = VecDeque::new();
    loop {
        while tickets.len() < in_flight as usize
            && budget.wants_more(samples.len() + tickets.len(), start)
        {
            let (call, mut encoder) =
                (Instant::now(), device.create_command_encoder(&Default::default()));
            tickets.push_back((call, engine.record_read(&mut encoder, &scene.raster, read)?));
            queue.submit([encoder.finish()]);
        }
        let Some((call, mut ticket)) = tickets.pop_front() else { return Ok(samples) };
        let report = ticket.wait(Duration::from_secs(120))?.copy_to(&mut scene.memory)?;
        samples.push((call.elapsed(), report));
    }
}
