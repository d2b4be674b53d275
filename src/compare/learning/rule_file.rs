//! The JSON file that holds a learned rule.
//!
//! Version 2 is version 1 with limits that may name a group of channels. Version 1 also recorded the
//! frames that had been accepted, which its rule already covers.

use serde::{Deserialize, Serialize};

use crate::{
    Error, Result,
    compare::rules::{Limit, Rule, as_text},
    json,
};

const VERSION: u32 = 2;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    version: u32,
    rule: Record,
    #[serde(default, skip_serializing)]
    accepted: Vec<Record>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Record {
    #[serde(default)]
    radius: u32,
    #[serde(default, with = "as_text")]
    limits: Vec<Limit>,
}

impl Record {
    fn rule(&self) -> Rule {
        Rule { limits: self.limits.clone(), ..Rule::new().radius(self.radius) }
    }
}

pub(super) fn parse(text: &str) -> Result<Rule> {
    let File { rule, accepted, .. } = json::read_versioned(text, VERSION)?;
    accepted.iter().chain([&rule]).try_for_each(|record| record.rule().check())?;
    Ok(rule.rule())
}

/// The file for a rule, with these comments at its top.
pub(super) fn text(rule: &Rule, comments: &[String]) -> Result<String> {
    let rule = Record { radius: rule.radius, limits: rule.limits.clone() };
    let object =
        serde_json::to_string_pretty(&File { version: VERSION, rule, accepted: Vec::new() });
    let comments: String = comments.iter().map(|line| format!("// {line}\n")).collect();
    Ok(comments + &object.map_err(|error| Error::Malformed(error.to_string()))? + "\n")
}
