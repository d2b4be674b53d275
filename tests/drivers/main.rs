//! How many regressions each kind of rule catches, once it is wide enough for other drivers.
//!
//! A process sees one driver, so `scripts/golden-study` runs `render` once for each, and then
//! `judge`.

mod judge;
mod render;
mod scene;
mod target;

use std::path::PathBuf;

use anyhow::{Result, bail};

fn main() -> Result<()> {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let [task, seeds, folder, rest @ ..] = &arguments[..] else {
        bail!("scripts/golden-study runs this program");
    };
    let (scenes, folder) = (scene::all(seeds.parse()?), PathBuf::from(folder));
    match (task.as_str(), rest) {
        ("render", []) => render::save(&scenes, &[], &folder),
        ("render", [_with_regressions]) => render::save(&scenes, &scene::Regression::ALL, &folder),
        ("judge", []) => judge::report(&scenes, &folder),
        _ => bail!("there is no task {task}"),
    }
}
