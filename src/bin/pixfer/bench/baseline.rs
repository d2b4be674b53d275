//! Saves benchmark results to a file, and judges later results against such a file.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

use super::row::Row;

const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
pub struct Baseline {
    version: u32,
    adapter: String,
    results: Vec<Row>,
}

#[derive(Deserialize)]
struct Versioned {
    version: u32,
}

/// What a run has shown beside a baseline.
pub struct Judgement {
    pub has_passed: bool,
    pub lines: Vec<String>,
}

/// How a result stands to its line of the baseline. Each value is a ratio of times.
struct Change {
    ratio: f64,
    /// What the noise of the two runs, and a busier machine, can account for.
    doubt: f64,
}

impl Change {
    fn between(then: &Row, now: &Row) -> Self {
        let machines = now.details.machine_ms.zip(then.details.machine_ms);
        let busier = machines.map_or(1.0, |(now, then)| (now / then).max(1.0));
        let doubt = busier * (1.0 + now.details.noise.max(then.details.noise));
        Self { ratio: now.median_ms / then.median_ms, doubt }
    }
}

impl Baseline {
    pub fn new(adapter: &str, results: &[Row]) -> Self {
        Self { version: VERSION, adapter: adapter.into(), results: results.to_vec() }
    }

    pub fn text(&self) -> Result<String> {
        Ok(serde_json::to_string_pretty(self)? + "\n")
    }

    pub fn load(path: &Path) -> Result<Self> {
        let text = crate::parse::text_file(path)?;
        let parse = || {
            let Versioned { version } = serde_json::from_str(&text)?;
            ensure!(version <= VERSION, "version {version} is newer than this pixfer's {VERSION}");
            let baseline: Self = serde_json::from_str(&text)?;
            for row in &baseline.results {
                ensure!(
                    row.median_ms > 0.0,
                    "{} has a median of {} ms",
                    row.title(),
                    row.median_ms
                );
            }
            Ok(baseline)
        };
        parse().with_context(|| format!("{} is no usable baseline", path.display()))
    }

    fn line_of(&self, row: &Row) -> Option<&Row> {
        self.results.iter().find(|saved| saved.is_line_of(row))
    }

    /// Whether the result's median is more than `most` times the baseline's, for whatever cause.
    pub fn is_exceeded_by(&self, row: &Row, most: f64) -> bool {
        self.line_of(row).is_some_and(|then| Change::between(then, row).ratio > most)
    }

    /// A run fails if a median is more than `most` times the baseline's and the noise cannot account for
    /// that, or if any of its results cannot be compared.
    pub fn judge(&self, adapter: &str, results: &[Row], most: f64) -> Result<Judgement> {
        ensure!(
            results.iter().any(|row| self.line_of(row).is_some()),
            "the baseline has none of these workloads, routes, sizes and frames in flight"
        );
        let (mut failures, mut lines, mut within) = (Vec::new(), Vec::new(), 0);
        if self.adapter != adapter {
            failures.push(format!(
                "not comparable: the baseline is from another adapter: {}",
                self.adapter
            ));
        }
        for now in results {
            let Some(then) = self.line_of(now) else {
                failures.push(format!("not compared: the baseline lacks {}", now.title()));
                continue;
            };
            let Change { ratio, doubt } = Change::between(then, now);
            let slower =
                format!("{}: {:.3} ms, up from {:.3}", now.title(), now.median_ms, then.median_ms);
            if ratio > most * doubt {
                failures.push(format!("regression: {slower}"));
            } else if ratio > most {
                let limit = then.median_ms * most * doubt;
                lines.push(format!("within the noise: {slower}; on a machine this noisy, only above {limit:.3} fails"));
            } else {
                within += 1;
            }
        }
        let untimed =
            self.results.iter().filter(|then| results.iter().all(|now| !now.is_line_of(then)));
        lines.extend(
            untimed.map(|then| format!("not compared: this run did not time {}", then.title())),
        );
        let (has_passed, percent) = (failures.is_empty(), (100.0 * (most - 1.0)) as f32);
        lines.append(&mut failures);
        if has_passed {
            lines.push(match results.len() {
                all if all == within => {
                    format!("no median is more than {percent}% above the baseline")
                }
                all => {
                    format!("{within} of {all} medians are at most {percent}% above the baseline")
                }
            });
        }
        Ok(Judgement { has_passed, lines })
    }

    /// Takes over those results that are clearly faster. If it took slower ones too, many small steps
    /// could add up to any regression.
    pub fn improve(&mut self, results: &[Row]) {
        for then in &mut self.results {
            let is_faster = |now: &&Row| {
                let Change { ratio, doubt } = Change::between(now, then);
                now.is_line_of(then) && ratio > doubt
            };
            if let Some(now) = results.iter().find(is_faster) {
                then.clone_from(now);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn row(workload: &str, median_ms: f64, noise: f64, machine_ms: f64) -> Row {
        let mut row = Row { workload: workload.into(), median_ms, ..Row::default() };
        (row.details.noise, row.details.machine_ms) = (noise, Some(machine_ms));
        row
    }

    #[test]
    fn only_the_noise_that_was_measured_excuses_a_slower_median() {
        let baseline = Baseline::new("here", &[row("a", 1.0, 0.02, 10.0)]);
        let judge = |now| baseline.judge("here", &[now], 1.25).unwrap();
        assert!(!judge(row("a", 1.5, 0.02, 10.0)).has_passed);
        for excused in [row("a", 1.5, 0.3, 10.0), row("a", 2.0, 0.02, 20.0)] {
            let Judgement { has_passed, lines } = judge(excused);
            assert!(has_passed && lines[0].starts_with("within the noise: a on"), "{lines:?}");
        }
        assert!(!judge(row("a", 4.0, 0.3, 20.0)).has_passed);
        // A machine that has become faster excuses nothing.
        assert!(
            judge(row("a", 1.2, 0.0, 5.0)).has_passed && !judge(row("a", 1.3, 0.0, 5.0)).has_passed
        );
    }

    #[test]
    fn small_steps_cannot_add_up_in_a_baseline_that_is_saved_again() {
        let mut baseline =
            Baseline::new("here", &["a", "b", "c"].map(|name| row(name, 1.0, 0.1, 10.0)));
        baseline.improve(&[
            row("a", 1.2, 0.1, 10.0),
            row("b", 0.95, 0.1, 10.0),
            row("c", 0.5, 0.1, 10.0),
        ]);
        assert_eq!(
            baseline.results.iter().map(|row| row.median_ms).collect::<Vec<_>>(),
            [1.0, 1.0, 0.5]
        );
    }
}
