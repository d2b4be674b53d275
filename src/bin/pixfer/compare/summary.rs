//! Reports on the outcomes of all pairs: as a listing, as JSON, as JUnit XML and as a page.

use std::{path::Path, time::Duration};

use anyhow::Result;
use serde_json::{Value, json};

use super::{
    Options,
    outcome::{Outcome, Status},
    page::Page,
};
use crate::output::{self, escaped};

/// Writes the requested reports. Returns false if one of them went to standard output.
pub fn write_reports(options: &Options, outcomes: &[Outcome], page: Option<Page>) -> Result<bool> {
    if let Some(path) = &options.junit {
        output::make_room_for(path)?;
        output::save(&[(path, junit(outcomes).as_bytes())])?;
    }
    let entry = |outcome: &Outcome| {
        json!({
            "name": outcome.name, "status": outcome.status.name(), "text": outcome.text, "pixels": outcome.pixels,
            "worst": ([0, 1].map(|axis| outcome.worst.map(|worst| worst[axis]))), "rule": outcome.rule, "accept": how_to_accept(options),
        })
    };
    page.map_or(Ok(()), |page| page.finish(&outcomes.iter().map(entry).collect()))?;
    Ok([&options.junit, &options.report].iter().all(|path| path.as_deref() != Some(Path::new("-"))))
}

fn how_to_accept(options: &Options) -> &'static str {
    match &options.actual {
        None => {
            "If the change is meant, run the tests with PIXFER_UPDATE_GOLDEN=1. If it is another driver's correct frame, with PIXFER_LEARN_GOLDEN=1."
        }
        Some(actual) if actual.is_dir() => {
            "If the change is meant, run pixfer compare again with --update. If it is another driver's correct frame, with --learn."
        }
        Some(_) => {
            "If the change is meant, copy the actual file over the expected one. If it is another driver's correct frame, run pixfer compare again with --learn."
        }
    }
}

fn count(outcomes: &[Outcome], status: Status) -> usize {
    outcomes.iter().filter(|outcome| outcome.status == status).count()
}

/// Escapes control characters, so that a file's name cannot send commands to the terminal.
pub fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control(), "\u{fffd}")
}

/// Whatever is not a plain match, and then the totals.
pub fn listing(outcomes: &[Outcome]) -> String {
    let mut text = String::new();
    for outcome in outcomes {
        let is_worth_saying = |line: &&str| {
            outcome.status != Status::Match && line.starts_with("rule")
                || [
                    "note:",
                    "warning:",
                    "where:",
                    "likely cause:",
                    "not updated:",
                    "not met",
                    "tightest",
                ]
                .iter()
                .any(|start| line.starts_with(start))
        };
        let (mut lines, status) = (outcome.text.lines(), outcome.status.name());
        let first = lines.next().unwrap_or_default().trim_start_matches(&format!("{status}: "));
        let rest: String = lines
            .filter(is_worth_saying)
            .map(|line| format!("    {}\n", printable(line)))
            .collect();
        if outcome.status != Status::Match || outcome.is_updated || !rest.is_empty() {
            let updated = if outcome.is_updated { " (updated)" } else { "" };
            text += &format!(
                "{status}: {}: {}{updated}\n{rest}",
                printable(&outcome.name),
                printable(first)
            );
        }
    }
    let totals = Status::ALL.map(|status| format!("{} {}", count(outcomes, status), status.name()));
    let updated = outcomes.iter().filter(|outcome| outcome.is_updated).count();
    let learned = outcomes.iter().filter(|outcome| outcome.has_learned_rule).count();
    if learned > 0 {
        text += &format!("files with a learned rule beside them: {learned}\n");
    }
    text + &totals.join(", ")
        + &if updated > 0 { format!("; {updated} updated") } else { String::new() }
}

pub fn as_json(outcomes: &[Outcome]) -> Value {
    let counts: serde_json::Map<_, _> = Status::ALL
        .iter()
        .map(|&status| (status.name().into(), count(outcomes, status).into()))
        .collect();
    json!({
        "match": count(outcomes, Status::Match) == outcomes.len(),
        "counts": counts,
        "files": outcomes.iter().map(Outcome::json).collect::<Vec<_>>(),
    })
}

fn junit(outcomes: &[Outcome]) -> String {
    let case = |outcome: &Outcome| {
        let (status, first) =
            (outcome.status.name(), outcome.text.lines().next().unwrap_or_default());
        let body = match outcome.status {
            Status::Match => String::new(),
            _ => format!(
                r#"<failure type="{status}" message="{}">{}</failure>"#,
                escaped(first),
                escaped(&outcome.text)
            ),
        };
        format!(
            "    <testcase classname=\"pixfer.compare\" name=\"{}\" time=\"{:.3}\">{body}</testcase>\n",
            escaped(&outcome.name),
            outcome.time.as_secs_f64()
        )
    };
    let counts = format!(
        r#"tests="{}" failures="{}" time="{:.3}""#,
        outcomes.len(),
        outcomes.len() - count(outcomes, Status::Match),
        outcomes.iter().map(|outcome| outcome.time).sum::<Duration>().as_secs_f64()
    );
    output::junit("pixfer compare", &counts, &outcomes.iter().map(case).collect::<String>())
}
