//! `cargo bench`: the routes beside live Mesa, the floor, the `garb` crate and hand-written code,
//! and the project's speed targets as ratios within this one run.
//!
//! Arguments choose parts by name: a named workload, `growth`, `everyday`, `small`, `random`, `draws`,
//! `video`, `gif`, `buffers`, `pack-buffers`, `pictures`, `depth`, `recording`, `prepare` or `busy`. `seed=N` and `count=N` change the random sample.

mod buffers;
mod busy;
mod contenders;
#[path = "../../src/bin/pixfer/bench/floor.rs"]
#[expect(dead_code, reason = "the command uses the rest")]
mod floor;
mod gif;
#[path = "../../src/bin/pixfer/bench/handwritten.rs"]
#[expect(dead_code, reason = "the command uses the rest")]
mod handwritten;
mod kernel;
#[path = "../../tests/suite/mesa_gl.rs"]
mod mesa_gl;
mod pack_buffers;
mod pictures;
mod preparing;
mod recording;
#[path = "../../src/bin/pixfer/bench/scene.rs"]
#[expect(dead_code, reason = "the command uses the rest")]
mod scene;
#[path = "../../src/bin/pixfer/bench/space.rs"]
mod space;
#[path = "../../examples/common/mod.rs"]
mod spheres;
#[path = "../../src/bin/pixfer/bench/staging.rs"]
mod staging;
mod survey;
mod video;
#[path = "../../src/bin/pixfer/bench/workloads.rs"]
#[expect(dead_code, reason = "the command uses the rest")]
mod workloads;

use std::{
    collections::BTreeMap,
    time::{Duration, Instant},
};

use anyhow::Result;
use contenders::Who;
use mesa_gl::Mesa;
use pixfer::Engine;
use scene::Scene;
use space::Point;
use survey::Targets;
use workloads::Workload;

const FRAME: [u32; 2] = [1920, 1080];
/// At this size, what each call costs whatever its size begins to show.
const SMALL: [u32; 2] = [640, 480];
/// Ten times the pixels of a frame.
const LARGE: [u32; 2] = [6400, 3240];

/// Contenders take turns, so that a slow spell of the machine falls on all of them.
const ROUNDS: usize = 9;
const TURN: Duration = Duration::from_millis(40);

/// Median milliseconds.
type Times = BTreeMap<Who, f64>;

fn race(
    engine: &Engine,
    mesa: Option<&Mesa>,
    workload: Workload,
    [width, height]: [u32; 2],
    field: &[Who],
) -> Result<Times> {
    let mut scene = Scene::new(engine, workload, width, height)?;
    let mut entrants = Vec::new();
    for &who in field {
        if let Some(mut contender) = who.enter(engine, mesa, &scene)? {
            if who.can_be_checked(workload) {
                scene.spoil(engine)?;
                contender(&mut scene)?;
                scene.check(engine, &format!("{who:?}"))?;
            }
            entrants.push((who, contender));
        }
    }
    let times = take_turns(entrants.len(), |turn| entrants[turn].1(&mut scene))?;
    Ok(entrants.iter().map(|(who, _)| *who).zip(times).collect())
}

/// The median milliseconds of each of so many contenders. `frame` runs one of them, by its number.
fn take_turns(contenders: usize, mut frame: impl FnMut(usize) -> Result<()>) -> Result<Vec<f64>> {
    let mut samples = vec![Vec::new(); contenders];
    for _ in 0..ROUNDS {
        for (contender, samples) in samples.iter_mut().enumerate() {
            // The first frame of a turn finds the caches full of someone else's data.
            frame(contender)?;
            let turn = Instant::now();
            while turn.elapsed() < TURN {
                let call = Instant::now();
                frame(contender)?;
                samples.push(call.elapsed());
            }
        }
    }
    Ok(samples.into_iter().map(median_ms).collect())
}

fn median_ms(mut samples: Vec<Duration>) -> f64 {
    samples.sort_unstable();
    samples[samples.len() / 2].as_secs_f64() * 1e3
}

fn main() -> Result<()> {
    let arguments = std::env::args().skip(1).filter(|arg| !arg.starts_with('-'));
    let (settings, filters): (Vec<_>, Vec<_>) = arguments.partition(|arg| arg.contains('='));
    let setting = |name: &str, default: u64| {
        settings
            .iter()
            .find_map(|argument| argument.strip_prefix(name))
            .map_or(Ok(default), str::parse)
    };
    let (seed, count) = (setting("seed=", 1)?, setting("count=", 60)? as usize);
    let is_wanted = |name: &str| filters.is_empty() || filters.iter().any(|filter| filter == name);
    let engine = Engine::headless()?.with_blocking_compiles();
    let mesa = Mesa::open().inspect_err(|error| println!("Mesa is left out: {error}")).ok();
    if let Some(info) = engine.device().map(|device| device.adapter_info()) {
        println!("adapter: {} on {:?}, {:?}", info.name, info.backend, info.device_type);
    }
    mesa.iter().for_each(|mesa| println!("peer: OpenGL {}", mesa.with(Mesa::version)));

    if is_wanted("everyday") {
        let targets = Targets { auto_over_floor: 1.3, mesa_over_auto: 1.0 };
        survey::run(&engine, mesa.as_ref(), "everyday", &Point::everyday(), FRAME, targets)?;
    }
    if is_wanted("small") {
        let targets = Targets { auto_over_floor: 1.4, mesa_over_auto: 1.0 };
        survey::run(&engine, mesa.as_ref(), "everyday", &Point::everyday(), SMALL, targets)?;
    }
    if is_wanted("random") {
        let features = engine.device().map(|device| device.features()).unwrap_or_default();
        let points =
            Point::sample(count, seed, |texture| features.contains(texture.required_features()));
        let targets = Targets { auto_over_floor: 1.5, mesa_over_auto: 3.5 };
        let title = format!("the sample of seed {seed}");
        survey::run(&engine, mesa.as_ref(), &title, &points, FRAME, targets)?;
    }
    if is_wanted("draws") {
        survey::draws(&engine)?;
    }

    let mut results = BTreeMap::new();
    for (name, workload) in Workload::ALL.into_iter().filter(|(name, _)| is_wanted(name)) {
        if results.is_empty() {
            println!("\n{:<25}{}", "median ms at 1920x1080", heading(&Who::ALL));
        }
        let times = race(&engine, mesa.as_ref(), workload, FRAME, &Who::ALL)?;
        println!("{name:<25}{}", cells(&Who::ALL, &times));
        results.insert(name, times);
    }
    if !results.is_empty() {
        print_targets(&results);
    }
    if is_wanted("video") {
        video::run(&engine)?;
    }
    if is_wanted("gif") {
        gif::run(&engine)?;
    }
    if is_wanted("buffers") {
        buffers::run(&engine)?;
    }
    if is_wanted("pack-buffers") {
        pack_buffers::run(&engine)?;
    }
    if is_wanted("pictures") {
        pictures::run(&engine)?;
    }
    if is_wanted("depth") {
        survey::sampled_depth(&engine)?;
    }
    if is_wanted("recording") {
        recording::run(&engine)?;
    }
    if is_wanted("prepare") {
        preparing::run(&engine)?;
    }
    if is_wanted("busy") {
        busy::run()?;
    }
    if is_wanted("growth") {
        print_growth(&engine)?;
    }
    Ok(())
}

fn heading(field: &[Who]) -> String {
    field.iter().map(|who| format!("{:>9}", format!("{who:?}"))).collect()
}

fn cells(field: &[Who], times: &Times) -> String {
    let cell = |who| times.get(who).map_or(format!("{:>9}", "-"), |ms| format!("{ms:9.3}"));
    field.iter().map(cell).collect()
}

fn geometric_mean(ratios: &[f64]) -> Option<f64> {
    let logarithms: f64 = ratios.iter().map(|ratio| ratio.ln()).sum();
    (!ratios.is_empty()).then(|| (logarithms / ratios.len() as f64).exp())
}

enum Target {
    AtLeast(f64),
    AtMost(f64),
}

fn judge(what: &str, ratio: Option<f64>, target: Target) {
    let Some(ratio) = ratio else { return };
    let (is_met, bound) = match target {
        Target::AtLeast(least) => (ratio >= least, format!("at least {least:.2}")),
        Target::AtMost(most) => (ratio <= most, format!("at most {most:.2}")),
    };
    println!("{what:<58}{ratio:6.2}   {bound:<16}{}", if is_met { "met" } else { "MISSED" });
}

fn print_targets(results: &BTreeMap<&str, Times>) {
    use Target::{AtLeast, AtMost};
    let ratio = |workload: Workload, above, below| {
        let times = results.get(&*workload.name())?;
        Some(times.get(&above)? / times.get(&below)?)
    };
    let row = |workload: Workload, above: Who, below: Who, target| {
        judge(
            &format!("{}: {above:?} / {below:?}", workload.name()),
            ratio(workload, above, below),
            target,
        );
    };
    println!("\nratios of time");
    row(Workload::ScaleBias, Who::Mesa, Who::Gpu, AtLeast(2.0));
    row(Workload::ScaleBiasMap, Who::Mesa, Who::Gpu, AtLeast(2.0));
    row(Workload::Luminance, Who::Mesa, Who::Gpu, AtLeast(1.0));

    let converting = &Workload::ALL[2..9];
    let gains: Option<Vec<f64>> =
        converting.iter().map(|&(_, workload)| ratio(workload, Who::Mesa, Who::Auto)).collect();
    let mean = gains.as_deref().and_then(geometric_mean);
    judge("seven converting workloads: Mesa / Auto, geometric mean", mean, AtLeast(4.0));
    judge(
        "seven converting workloads: Mesa / Auto, least",
        gains.and_then(|gains| gains.into_iter().reduce(f64::min)),
        AtLeast(1.0),
    );

    // The plain copy, map and memcpy is the hand-written code of read-rgba8.
    let plain = results.get(&*Workload::Rgba8.name()).and_then(|times| times.get(&Who::ByHand));
    for workload in [Workload::Rgba8, Workload::Bgra8] {
        let auto = results.get(&*workload.name()).and_then(|times| times.get(&Who::Auto));
        judge(
            &format!("{}: Auto / copy, map and memcpy", workload.name()),
            auto.zip(plain).map(|(a, b)| a / b),
            AtMost(1.1),
        );
        row(workload, Who::Borrowed, Who::Mesa, AtMost(1.25));
    }
    if let Some(floor) = ratio(Workload::Rgba8, Who::Mapped, Who::Mesa) {
        println!("{:<58}{floor:6.2}", "read-rgba8: Mapped / Mesa, the floor for those two");
    }
    row(Workload::Rgb8, Who::Gpu, Who::Kernel, AtMost(1.15));
    row(Workload::ScaleBias, Who::Gpu, Who::Kernel, AtMost(1.15));
    row(Workload::Pick, Who::Auto, Who::ByHand, AtMost(1.5));
    row(Workload::Convolve3x3, Who::Auto, Who::ByHand, AtMost(1.0));
    row(Workload::Separable7x7, Who::Auto, Who::ByHand, AtMost(1.0));
}

/// Time per pixel at ten times the pixels, over that at 1080p.
fn print_growth(engine: &Engine) -> Result<()> {
    println!("\ngrowth of time per pixel from 1920x1080 to 6400x3240");
    let mut allowed = 1.3_f64;
    for workload in [Workload::Rgba8, Workload::Rgb8, Workload::ScaleBias] {
        let [small, large] = [FRAME, LARGE]
            .map(|size| race(engine, None, workload, size, &[Who::Memcpy, Who::Auto, Who::Gpu]));
        let (small, large) = (small?, large?);
        let growth = |who| Some(large.get(&who)? / small.get(&who)? / 10.0);
        if let Some(memcpy) = growth(Who::Memcpy) {
            println!("{:<58}{memcpy:6.2}", "memcpy");
            allowed = allowed.max(memcpy);
        }
        for who in [Who::Auto, Who::Gpu] {
            judge(&format!("{}: {who:?}", workload.name()), growth(who), Target::AtMost(allowed));
        }
    }
    Ok(())
}
