//! A race: every contender for some frames, taking turns.

use std::time::Duration;

use anyhow::Result;
use pixfer::{Engine, Error, Report, Route};

use super::{
    contender::Contender,
    frame::{Contents, Frame},
    load::Load,
    row::{Details, Row},
    timing::{Budget, ROUNDS, Turn, Turns, quantile, time_the_machine},
};
use crate::{memory, parse::Size};

/// The staging limit that a new engine has.
const DEFAULT_STAGING_LIMIT: u64 = 256 << 20;

/// How pixfer is asked to transfer a frame.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Line {
    pub route: Route,
    pub frames_in_flight: u32,
}

/// What all races of a run share.
pub struct Track<'a> {
    pub engine: &'a Engine,
    pub lines: Vec<Line>,
    /// Whether the route that `auto` passes over gets lines of its own.
    pub shows_rivals: bool,
    pub load: Option<&'a Load>,
    pub render_ms: f64,
    pub budget: Budget,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Who {
    Pixfer(Route),
    ByHand,
    Floor,
}

/// A contender, and its results so far.
struct Entry {
    who: Who,
    contender: Contender,
    staging_bytes: u64,
    /// A higher staging limit, if the default is not enough for this contender.
    staging_limit: Option<u64>,
    turns: Turns,
}

/// A frame with its contenders.
struct Field {
    frame: Frame,
    /// The contenders that get a row in the results.
    lines: Vec<Line>,
    rival: Option<Route>,
    entries: Vec<Entry>,
}

impl Track<'_> {
    /// A row for each line of each of these frames.
    pub fn race(&self, frames: &[Contents], size: Size) -> Result<Vec<Row>> {
        // The texels are also kept in the rings of the contenders, and by the checks of their results.
        let copies = 5 + 2 * self
            .lines
            .iter()
            .map(|line| u64::from(line.frames_in_flight) - 1)
            .max()
            .unwrap_or(0);
        let bytes =
            frames.iter().fold(0, |sum: u64, frame| sum.saturating_add(frame.texel_bytes(size)));
        memory::check(bytes.saturating_mul(copies + 1))?;
        let mut fields =
            frames.iter().map(|contents| self.field(contents, size)).collect::<Result<Vec<_>>>()?;
        let mut machine = Vec::new();
        for budget in (0..ROUNDS).filter_map(|round| self.budget.turn(round)) {
            machine.push(time_the_machine());
            for Field { frame, entries, .. } in &mut fields {
                for entry in entries {
                    self.engine
                        .set_staging_limit(entry.staging_limit.unwrap_or(DEFAULT_STAGING_LIMIT));
                    entry.turns.0.push(Turn::take(&mut entry.contender, frame, self.load, budget)?);
                }
            }
        }
        let (machine_ms, mut rows) = (quantile(machine, 0.5), Vec::new());
        for field in &mut fields {
            for line in field.lines.clone() {
                rows.extend(self.row(field, line, machine_ms)?);
            }
        }
        Ok(rows)
    }

    fn field(&self, contents: &Contents, size: Size) -> Result<Field> {
        let (engine, mut frame) = (self.engine, Frame::new(self.engine, contents, size)?);
        let has_auto = self.lines.iter().any(|line| line.route == Route::Auto);
        let rival = if has_auto { rival_of_auto(engine, &mut frame)? } else { None };
        // Only reads can be kept in flight. Any other workload is timed once, with one frame.
        let most = if frame.can_be_recorded() { u32::MAX } else { 1 };
        let asked = distinct(
            self.lines
                .iter()
                .map(|line| Line { frames_in_flight: line.frames_in_flight.min(most), ..*line }),
        );
        let of_auto = asked.iter().filter(|line| line.route == Route::Auto);
        let rivals = of_auto.filter_map(|line| Some(Line { route: rival?, ..*line }));
        let timed = distinct(asked.iter().copied().chain(rivals));

        let mut entries = Vec::new();
        for &Line { route, frames_in_flight } in &timed {
            let contender = Contender::pixfer(&engine.with_route(route), frames_in_flight);
            entries.push(self.enter(Who::Pixfer(route), contender, &mut frame)?);
        }
        for frames in distinct(timed.iter().map(|line| line.frames_in_flight)) {
            let yardsticks = [
                (Who::ByHand, Contender::by_hand(engine, &frame, frames)),
                (Who::Floor, Contender::floor(engine, &frame, frames)),
            ];
            for (who, contender) in yardsticks {
                entries.extend(
                    contender
                        .map(|contender| self.enter(who, contender, &mut frame))
                        .transpose()?,
                );
            }
        }
        Ok(Field { frame, lines: if self.shows_rivals { timed } else { asked }, rival, entries })
    }

    /// Checks the contender's result, if it has one, and finds the staging that it needs.
    fn enter(&self, who: Who, contender: Contender, frame: &mut Frame) -> Result<Entry> {
        let mut entry = Entry {
            who,
            contender,
            staging_bytes: 0,
            staging_limit: None,
            turns: Turns::default(),
        };
        let mut run = |frame: &mut Frame, limit| {
            self.catch_up()?;
            // This empties the pool, so that all which it holds afterwards is this contender's.
            self.engine.set_staging_limit(0);
            self.engine.set_staging_limit(limit);
            Turn::take(&mut entry.contender, frame, None, Budget::ONE_FRAME)?;
            Ok(self.engine.counters().staging_bytes)
        };
        let name = match who {
            Who::Pixfer(route) => format!("the {route} route"),
            Who::ByHand => "the hand-written code".into(),
            Who::Floor => return Ok(entry),
        };
        (entry.staging_bytes, entry.staging_limit) =
            frame.check(self.engine, &name, |frame| match run(frame, DEFAULT_STAGING_LIMIT) {
                Err(error)
                    if matches!(
                        anyhow::Error::downcast_ref(&error),
                        Some(Error::TooLarge { quota: Some(pixfer::Quota::Staging), .. })
                    ) =>
                {
                    let limit = run(frame, u64::MAX / 2)?.next_multiple_of(32 << 20);
                    Ok((run(frame, limit)?, Some(limit)))
                }
                held => Ok((held?, None)),
            })?;
        Ok(entry)
    }

    /// Waits until earlier work has given its staging back.
    fn catch_up(&self) -> Result<()> {
        let poll = |device: &wgpu::Device| device.poll(wgpu::PollType::wait_indefinitely());
        Ok(self.engine.device().map(poll).transpose().map(drop)?)
    }

    fn row(&self, field: &mut Field, line: Line, machine_ms: Option<f64>) -> Result<Option<Row>> {
        let Field { frame, entries, .. } = field;
        let entry_of = |who| {
            entries.iter().find(|entry| {
                (entry.who, entry.contender.frames_in_flight) == (who, line.frames_in_flight)
            })
        };
        let Some(Entry { turns, staging_bytes, staging_limit, .. }) =
            entry_of(Who::Pixfer(line.route))
        else {
            return Ok(None);
        };
        let times_of = |who| {
            entry_of(who)
                .map(|entry| (entry.turns.latency_ms(0.5), entry.turns.frames_per_second()))
                .unzip()
        };
        let (handwritten_ms, handwritten_frames_per_second) = times_of(Who::ByHand);
        let (floor_ms, floor_frames_per_second) = times_of(Who::Floor);
        let rival = field.rival.filter(|_| line.route == Route::Auto);
        let (rival_ms, rival_frames_per_second) =
            rival.map(|route| times_of(Who::Pixfer(route))).unwrap_or_default();
        let median_of = |part: fn(&Report) -> Duration| {
            quantile(turns.samples().map(|sample| sample.reports.iter().map(part).sum()), 0.5)
                .unwrap_or(0.0)
        };
        let reports = turns.samples().next().into_iter().flat_map(|sample| &sample.reports);
        let taken = distinct(reports.map(|report| report.route.to_string()));
        let (engine, [cpu_ms, calling_thread_ms]) =
            (self.engine.with_route(line.route), turns.cpu_ms());
        Ok(Some(Row {
            workload: frame.contents.name(),
            route: line.route.to_string(),
            width: frame.scenes[0].raster.width(),
            height: frame.scenes[0].raster.height(),
            frames_in_flight: line.frames_in_flight,
            cameras: frame.contents.cameras,
            render_ms: self.render_ms,
            median_ms: turns.latency_ms(0.5),
            details: Details {
                route_taken: if taken.is_empty() {
                    line.route.to_string()
                } else {
                    taken.join("+")
                },
                samples: turns.samples().count(),
                p95_ms: turns.latency_ms(0.95),
                p99_ms: turns.latency_ms(0.99),
                frames_per_second: turns.frames_per_second(),
                gigabytes_per_second: turns.frames_per_second() * frame.bytes() as f64 / 1e9,
                noise: turns.noise(),
                machine_ms,
                kernel_ms: kernel_ms(&engine, frame)?,
                wait_ms: median_of(|report| report.timing.wait),
                host_ms: median_of(|report| report.timing.host),
                cpu_ms,
                calling_thread_ms,
                staging_bytes: *staging_bytes,
                staging_limit: *staging_limit,
                handwritten_ms,
                handwritten_frames_per_second,
                floor_ms,
                floor_frames_per_second,
                rival_route: rival.map(|route| route.to_string()),
                rival_ms,
                rival_frames_per_second,
                adapter: crate::device::adapter_of(&engine),
            },
        }))
    }
}

/// Queries cost time themselves, so kernels are timed in frames of their own.
fn kernel_ms(engine: &Engine, frame: &mut Frame) -> Result<Option<f64>> {
    let (timed, mut times) = (engine.with_kernel_timing(), Vec::new());
    for _ in 0..3 {
        let of_scenes = frame
            .scenes
            .iter_mut()
            .map(|scene| Ok(scene.run(&timed)?.and_then(|report| report.timing.kernel)));
        times.extend(of_scenes.sum::<Result<Option<Duration>>>()?);
    }
    Ok(quantile(times, 0.5))
}

/// The route that `auto` passes over for the frame's first texture, if that can run here.
fn rival_of_auto(engine: &Engine, frame: &mut Frame) -> Result<Option<Route>> {
    let Some(report) = frame.scenes[0].run(&engine.with_route(Route::Auto))? else {
        return Ok(None);
    };
    let rival = engine.with_route(if report.route == Route::Gpu { Route::Cpu } else { Route::Gpu });
    let mut of_one_camera = frame.scenes.iter_mut().take(frame.contents.parts.len());
    Ok(of_one_camera.all(|scene| scene.run(&rival).is_ok()).then(|| rival.route()))
}

/// Each item once, in the order of their first appearance.
pub fn distinct<T: PartialEq>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    items.into_iter().fold(Vec::new(), |mut seen, item| {
        if !seen.contains(&item) {
            seen.push(item);
        }
        seen
    })
}
