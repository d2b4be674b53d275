//! What the kernels would ask of a real GPU, as AMD's shader compiler counts it.
//! `scripts/kernel-cost` runs this.
//!
//! Each transfer is recorded on a software driver and never submitted. pixfer's log of commands
//! tells which shaders it would run and how often, and AMD's compiler how long each is. These are
//! counts, not timings.
//!
//! With no argument, it fails if a count is above that in `counts.txt`. `update` writes that file,
//! `seed=N` shows another sample, and `only=TEXT` only the lines that contain that text.

mod counts;
mod radv;
mod record;
#[path = "../../src/bin/pixfer/bench/space.rs"]
#[expect(dead_code, reason = "the benchmark uses the rest")]
mod space;
#[path = "../../src/bin/pixfer/bench/workloads.rs"]
#[expect(dead_code, reason = "the benchmark uses the rest")]
mod workloads;

use std::{env, fs};

use anyhow::{Result, ensure};
use counts::Cost;

const SAVED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cost/counts.txt");

fn main() -> Result<()> {
    let seed = env::args().find_map(|argument| argument.strip_prefix("seed=")?.parse().ok());
    let compiler = radv::Compiler::open()?;
    let only = env::args().find_map(|argument| Some(argument.strip_prefix("only=")?.to_owned()));
    let transfers = record::all(seed.unwrap_or(1), only.as_deref().unwrap_or_default())?;
    let costs = transfers
        .into_iter()
        .map(|transfer| Cost::of(transfer, &compiler))
        .collect::<Result<Vec<_>>>()?;
    let table = counts::table(&costs);
    print!("{table}");
    for group in costs.chunk_by(|a, b| a.group == b.group) {
        summarise(group);
    }
    ensure!(costs.iter().all(|cost| cost.spilled == 0), "a kernel spills registers");
    match env::args().any(|argument| argument == "update") {
        _ if seed.is_some() || only.is_some() => Ok(()),
        true => Ok(fs::write(SAVED, table)?),
        false => counts::check(&costs, &fs::read_to_string(SAVED)?),
    }
}

/// Transfers that need no kernel are left out.
fn summarise(costs: &[Cost]) {
    let counts: Vec<f64> =
        costs.iter().map(|cost| cost.instructions).filter(|&cost| cost > 0.0).collect();
    let mean = (counts.iter().map(|count| count.ln()).sum::<f64>() / counts.len() as f64).exp();
    let worst = counts.iter().copied().fold(0.0, f64::max);
    println!(
        "{}: a geometric mean of {mean:.0} instructions for each pixel, and {worst:.0} at worst",
        costs[0].group
    );
}
