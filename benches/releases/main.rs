//! One side of `scripts/bench-release`, which builds this program twice: on a release of pixfer, and
//! on today's code. The modules are those of the release's own `pixfer bench`.
//!
//! It prints the names of its transfers. For each number that it then reads, it times that transfer
//! for one turn, and prints the median milliseconds of `auto` and of the floor.

#![allow(warnings, reason = "the modules were written for the command, which uses more of them")]

mod floor;
mod scene;
mod space;
mod staging;
mod workloads;

use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use floor::Floor;
use pixfer::Engine;
use scene::Scene;
use space::Point;
use workloads::Workload;

const TURN: Duration = Duration::from_millis(30);

fn median_ms(mut frame: impl FnMut() -> Result<()>) -> Result<f64> {
    // The first frame of a turn finds the caches full of the other side's data.
    frame()?;
    let (mut samples, turn) = (Vec::new(), Instant::now());
    while turn.elapsed() < TURN {
        let call = Instant::now();
        frame()?;
        samples.push(call.elapsed());
    }
    samples.sort_unstable();
    Ok(samples[samples.len() / 2].as_secs_f64() * 1e3)
}

/// The earliest releases lack this method, because they always compiled at once. Where `Engine` has it,
/// that one is called.
trait BlockingCompiles: Sized {
    fn with_blocking_compiles(&self) -> Engine;
}

impl BlockingCompiles for Engine {
    fn with_blocking_compiles(&self) -> Engine {
        self.clone()
    }
}

fn main() -> Result<()> {
    let size = std::env::args().nth(1).context("the size is missing")?;
    let (width, height) = size.split_once('x').context("the size is not like 1920x1080")?;
    let engine = Engine::headless()?.with_blocking_compiles();
    let named = Workload::ALL.map(|(_, workload)| workload);
    let workloads: Vec<_> = Point::everyday().into_iter().map(Workload::Any).chain(named).collect();
    println!("{}", workloads.iter().map(|workload| workload.name()).collect::<Vec<_>>().join(" "));

    let mut current: Option<(Scene, Option<Floor>)> = None;
    for line in std::io::stdin().lines() {
        let workload = workloads[line?.parse::<usize>()?];
        let (scene, floor) = match current.take().filter(|(scene, _)| scene.workload == workload) {
            Some(kept) => current.insert(kept),
            None => {
                let scene = Scene::new(&engine, workload, width.parse()?, height.parse()?)?;
                let floor = Floor::new(&engine, &scene);
                current.insert((scene, floor))
            }
        };
        let auto = median_ms(|| scene.run(&engine).map(drop))?;
        let floor = floor.as_mut().map(|floor| median_ms(|| floor.run(&mut scene.memory)));
        println!("{auto} {}", floor.transpose()?.unwrap_or(f64::NAN));
    }
    Ok(())
}
