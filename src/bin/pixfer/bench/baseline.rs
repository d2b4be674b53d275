//! Saves benchmark results to a file, and finds regressions against such a file.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

use super::measure::Row;

const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
pub struct Baseline {
    version: u32,
    pub adapter: String,
    results: Vec<Row>,
}

#[derive(Deserialize)]
struct Versioned {
    version: u32,
}

impl Baseline {
    pub fn text(adapter: &str, results: &[Row]) -> Result<String> {
        let baseline =
            Self { version: VERSION, adapter: adapter.into(), results: results.to_vec() };
        Ok(serde_json::to_string_pretty(&baseline)? + "\n")
    }

    pub fn load(path: &Path) -> Result<Self> {
        let text = crate::parse::text_file(path)?;
        let parse = || {
            let Versioned { version } = serde_json::from_str(&text)?;
            ensure!(version <= VERSION, "version {version} is newer than this pixfer's {VERSION}");
            Ok(serde_json::from_str(&text)?)
        };
        parse().with_context(|| format!("{} is no usable baseline", path.display()))
    }

    /// A line for each result whose median is more than `percent` above the baseline's.
    pub fn regressions(&self, results: &[Row], percent: f64) -> Result<Vec<String>> {
        let key = |row: &Row| {
            (row.workload.clone(), row.route.clone(), row.width, row.height, row.frames_in_flight)
        };
        let paired = |now| Some((now, self.results.iter().find(|then| key(then) == key(now))?));
        let pairs: Vec<(&Row, &Row)> = results.iter().filter_map(paired).collect();
        ensure!(
            !pairs.is_empty(),
            "the baseline has none of these workloads, routes, sizes and frames in flight"
        );
        let slower = pairs
            .into_iter()
            .filter(|(now, then)| now.median_ms > then.median_ms * (1.0 + percent / 100.0));
        let describe = |(now, then): (&Row, &Row)| {
            let Row { workload, route, width, height, median_ms, .. } = now;
            format!(
                "{workload} on {route} at {width}x{height}: {median_ms:.3} ms, up from {:.3}",
                then.median_ms
            )
        };
        Ok(slower.map(describe).collect())
    }
}
