//! What became of one pair of files.

use std::{path::Path, time::Duration};

use anyhow::Result;
use pixfer::compare::Comparison;
use serde_json::{Value, json};

use super::{Options, json, page::Page};

/// The verdict on a pair. Reports list the verdicts in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Different,
    Unreadable,
    Missing,
    New,
    Match,
}

impl Status {
    pub const ALL: [Self; 5] =
        [Self::Different, Self::Unreadable, Self::Missing, Self::New, Self::Match];

    pub fn name(self) -> &'static str {
        ["different", "unreadable", "missing", "new", "match"][self as usize]
    }
}

/// What reports need to know about a pair, once its images have been dropped.
pub struct Outcome {
    pub name: String,
    pub status: Status,
    pub text: String,
    /// Whether its pixels differ at all, even within the rule.
    pub differs: bool,
    /// The column and row of its worst pixel.
    pub worst: Option<[u32; 2]>,
    pub rule: Option<String>,
    pub has_learned_rule: bool,
    /// What [`json::of`] gives, if it was compared and JSON was asked for.
    details: Option<Value>,
    /// The number under which the HTML page holds this pair's pixels.
    pub pixels: Option<usize>,
    pub is_updated: bool,
    /// Why its expected file or its rule could not be written.
    pub unwritten: Option<String>,
    pub time: Duration,
}

impl Outcome {
    pub fn new(name: &str, status: Status, text: impl ToString) -> Self {
        Self {
            name: name.into(),
            status,
            text: text.to_string(),
            differs: status != Status::Match,
            worst: None,
            rule: None,
            has_learned_rule: false,
            details: None,
            pixels: None,
            is_updated: false,
            unwritten: None,
            time: Duration::ZERO,
        }
    }

    pub fn compared(
        options: &Options,
        name: &str,
        comparison: &Comparison,
        picture: Option<&Path>,
        page: Option<&Page>,
    ) -> Result<Self> {
        let status = if comparison.matches() { Status::Match } else { Status::Different };
        let pixels = page
            .filter(|_| status == Status::Different)
            .map(|page| page.add_comparison(comparison));
        Ok(Self {
            differs: status != Status::Match || comparison.worst.is_some(),
            worst: comparison.worst.map(|worst| [worst.x, worst.y]),
            rule: Some(comparison.rule().to_string()),
            has_learned_rule: comparison.rule_file().is_some(),
            details: options.json.then(|| json::of(comparison, picture)),
            pixels: pixels.transpose()?,
            ..Self::new(name, status, format!("{comparison:#}"))
        })
    }

    pub fn with_pixels(self, pixels: Option<usize>) -> Self {
        Self { pixels, ..self }
    }

    pub fn json(&self) -> Value {
        let mut all =
            self.details.clone().unwrap_or(json!({ "match": self.status == Status::Match }));
        (all["path"], all["status"]) = (self.name.as_str().into(), self.status.name().into());
        (all["message"], all["updated"]) = (self.text.as_str().into(), self.is_updated.into());
        all
    }
}
