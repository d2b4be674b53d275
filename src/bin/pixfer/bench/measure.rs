//! Timing the contenders for one scene.

use std::{
    collections::VecDeque,
    time::{Duration, Instant},
};

use anyhow::{Context, Result};
use pixfer::{Engine, Report, Route, Ticket};
use serde::{Deserialize, Serialize};

use super::{floor::Floor, handwritten::Handwritten, scene::Scene, workloads::Request};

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

/// The fields of a result that a baseline file may lack.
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
    /// See [`Floor`].
    pub floor_ms: Option<f64>,
    /// For `auto`: the route that it passed over, and the median of that.
    pub rival_route: Option<String>,
    pub rival_ms: Option<f64>,
    pub adapter: String,
}

/// How long to keep sampling.
#[derive(Clone, Copy)]
pub struct Budget {
    pub time: Duration,
    pub samples: Option<usize>,
}

/// Contenders take turns, so that a slow spell of the machine falls on all of them.
const ROUNDS: usize = 5;

impl Budget {
    const MOST: usize = 2000 / ROUNDS;

    /// The share of the budget that one contender gets in one round.
    fn turn(self, round: usize) -> Self {
        let samples = self.samples.map(|samples| (samples + ROUNDS - 1 - round) / ROUNDS);
        Self { time: self.time / ROUNDS as u32, samples }
    }

    fn wants_more(self, taken: usize, start: Instant) -> bool {
        let by_time = taken == 0 || taken < Self::MOST && start.elapsed() < self.time;
        self.samples.map_or(by_time, |samples| taken < samples)
    }
}

/// The time below which this fraction of the samples lie, in milliseconds.
fn quantile(times: impl IntoIterator<Item = Duration>, fraction: f64) -> Option<f64> {
    let mut times: Vec<_> = times.into_iter().collect();
    times.sort_unstable();
    let rank = (times.len() as f64 * fraction).ceil() as usize;
    Some(times.get(rank.max(1) - 1)?.as_nanos() as f64 / 1e6)
}

enum Contender {
    /// With the number of reads in flight.
    Route(Engine, u32),
    ByHand(Box<Handwritten>),
    Floor(Floor),
}

/// A contender, and its results so far.
struct Entry {
    contender: Contender,
    samples: Vec<(Duration, Option<Report>)>,
    busy: Duration,
}

impl Entry {
    /// Checks the contender's result first, if it has one.
    fn new(engine: &Engine, scene: &mut Scene, contender: Contender) -> Result<Self> {
        let who = match &contender {
            Contender::Route(engine, frames) => {
                Some((format!("the {} route", engine.route()), *frames))
            }
            Contender::ByHand(_) => Some(("the hand-written code".into(), 1)),
            Contender::Floor(_) => None,
        };
        let mut entry = Self { contender, samples: Vec::new(), busy: Duration::ZERO };
        if let Some((who, frames)) = who {
            let once_round = Budget { time: Duration::ZERO, samples: Some(frames as usize) };
            scene.check(engine, &who, |scene| entry.take_turn(scene, once_round))?;
        }
        Ok(Self { samples: Vec::new(), busy: Duration::ZERO, ..entry })
    }

    fn take_turn(&mut self, scene: &mut Scene, budget: Budget) -> Result<()> {
        if budget.samples == Some(0) {
            return Ok(());
        }
        if let (Contender::Route(engine, frames @ 2..), true) =
            (&self.contender, is_pipelined(scene))
        {
            let (Scene { raster, request, memory, .. }, start) = (scene, Instant::now());
            self.samples.extend(match request {
                Request::Read(read) => {
                    let record = |encoder: &mut _| engine.record_read(encoder, &*raster, read);
                    stream(engine, record, |it| it.copy_to(memory), *frames, budget)?
                }
                Request::ReadYuv(yuv) => {
                    let record = |encoder: &mut _| engine.record_read_yuv(encoder, &*raster, yuv);
                    stream(engine, record, |it| it.copy_to(&mut *memory), *frames, budget)?
                }
                _ => Vec::new(),
            });
            self.busy += start.elapsed();
            return Ok(());
        }
        let mut frame = || match &mut self.contender {
            Contender::Route(engine, _) => scene.run(engine).map(Some),
            Contender::ByHand(code) => code.run(&mut scene.memory).map(|()| None),
            Contender::Floor(floor) => floor.run(&mut scene.memory).map(|()| None),
        };
        // The first frame of a turn finds the caches full of someone else's data.
        frame()?;
        let (before, start) = (self.samples.len(), Instant::now());
        while budget.wants_more(self.samples.len() - before, start) {
            let (call, report) = (Instant::now(), frame()?);
            self.samples.push((call.elapsed(), report));
        }
        self.busy += start.elapsed();
        Ok(())
    }

    fn quantile(&self, fraction: f64) -> f64 {
        quantile(self.samples.iter().map(|sample| sample.0), fraction).unwrap_or(0.0)
    }

    fn route(&self) -> Option<(Route, u32)> {
        match &self.contender {
            Contender::Route(engine, frames) => Some((engine.route(), *frames)),
            _ => None,
        }
    }

    fn row(&self, engine: &Engine, scene: &mut Scene, frames_in_flight: u32) -> Result<Row> {
        // Queries cost time themselves, so kernels are timed in frames of their own.
        let timed = engine.with_kernel_timing();
        let kernels: Result<Vec<_>> =
            (0..3).map(|_| Ok(scene.run(&timed)?.timing.kernel)).collect();
        let reports = || self.samples.iter().filter_map(|sample| sample.1.as_ref());
        let median_of =
            |part: fn(&Report) -> Duration| quantile(reports().map(part), 0.5).unwrap_or(0.0);
        let frames_per_second = self.samples.len() as f64 / self.busy.as_secs_f64();
        Ok(Row {
            workload: scene.workload.name(),
            route: engine.route().to_string(),
            width: scene.raster.width(),
            height: scene.raster.height(),
            frames_in_flight,
            median_ms: self.quantile(0.5),
            details: Details {
                route_taken: reports().next().map(|it| it.route.to_string()).unwrap_or_default(),
                samples: self.samples.len(),
                p95_ms: self.quantile(0.95),
                frames_per_second,
                gigabytes_per_second: frames_per_second * scene.memory.len() as f64 / 1e9,
                kernel_ms: quantile(kernels?.into_iter().flatten(), 0.5),
                wait_ms: median_of(|report| report.timing.wait),
                host_ms: median_of(|report| report.timing.host),
                adapter: crate::device::adapter_of(engine),
                ..Details::default()
            },
        })
    }
}

/// Whether several of the scene's frames can be in flight.
pub fn is_pipelined(scene: &Scene) -> bool {
    matches!(scene.request, Request::Read(_) | Request::ReadYuv(_))
        && scene.raster.texture().is_some()
}

/// A row for each of `lines`, which are routes with their frames in flight.
pub fn race(
    engine: &Engine,
    scene: &mut Scene,
    lines: &[(Route, u32)],
    budget: Budget,
) -> Result<Vec<Row>> {
    let rival = match lines.iter().any(|line| line.0 == Route::Auto) {
        true => rival_of_auto(engine, scene)?,
        false => None,
    };
    let rivals =
        lines.iter().filter(|line| line.0 == Route::Auto).filter_map(|line| Some((rival?, line.1)));
    let routes = lines.iter().copied().chain(rivals.filter(|line| !lines.contains(line)));
    let contenders: Vec<_> = routes
        .map(|(route, frames)| Contender::Route(engine.with_route(route), frames))
        .chain(
            Handwritten::new(engine, &scene.raster, scene.workload)
                .map(|code| Contender::ByHand(code.into())),
        )
        .chain(Floor::new(engine, scene).map(Contender::Floor))
        .collect();
    let entries = contenders.into_iter().map(|contender| Entry::new(engine, scene, contender));
    let mut entries: Vec<_> = entries.collect::<Result<_>>()?;
    for round in 0..ROUNDS {
        entries.iter_mut().try_for_each(|entry| entry.take_turn(scene, budget.turn(round)))?;
    }

    let median_of = |is_it: &dyn Fn(&Entry) -> bool| {
        entries.iter().find(|it| is_it(it)).map(|it| it.quantile(0.5))
    };
    let row = |(&(route, frames), entry): (&(Route, u32), &Entry)| {
        let mut row = entry.row(&engine.with_route(route), scene, frames)?;
        row.details.handwritten_ms = median_of(&|it| matches!(it.contender, Contender::ByHand(_)));
        row.details.floor_ms = median_of(&|it| matches!(it.contender, Contender::Floor(_)));
        if let Some(rival) = rival.filter(|_| route == Route::Auto) {
            row.details.rival_route = Some(rival.to_string());
            row.details.rival_ms = median_of(&|it| it.route() == Some((rival, frames)));
        }
        Ok(row)
    };
    lines.iter().zip(&entries).map(row).collect()
}

/// The route that `auto` passes over, if that can run here.
fn rival_of_auto(engine: &Engine, scene: &mut Scene) -> Result<Option<Route>> {
    let taken = scene.run(&engine.with_route(Route::Auto))?.route;
    let rival = if taken == Route::Gpu { Route::Cpu } else { Route::Gpu };
    Ok(scene.run(&engine.with_route(rival)).ok().map(|_| rival))
}

/// Keeps `in_flight` reads going. Each sample runs from its recording until its bytes are in place.
fn stream<T>(
    engine: &Engine,
    record: impl Fn(&mut wgpu::CommandEncoder) -> pixfer::Result<Ticket<T>>,
    mut copy: impl FnMut(T) -> pixfer::Result<Report>,
    in_flight: u32,
    budget: Budget,
) -> Result<Vec<(Duration, Option<Report>)>> {
    let (device, queue) =
        engine.device().zip(engine.queue()).context("pipelined reads need a device")?;
    let (mut samples, start) = (Vec::new(), Instant::now());
    let mut tickets: VecDeque<(Instant, Ticket<T>)> = VecDeque::new();
    loop {
        while tickets.len() < in_flight as usize
            && budget.wants_more(samples.len() + tickets.len(), start)
        {
            let (call, mut encoder) =
                (Instant::now(), device.create_command_encoder(&Default::default()));
            tickets.push_back((call, record(&mut encoder)?));
            queue.submit([encoder.finish()]);
        }
        let Some((call, mut ticket)) = tickets.pop_front() else { return Ok(samples) };
        let report = copy(ticket.wait(Duration::from_secs(120))?)?;
        samples.push((call.elapsed(), Some(report)));
    }
}
