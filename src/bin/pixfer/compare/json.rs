//! A comparison as JSON.

use std::path::Path;

use pixfer::compare::{Cause, Comparison};
use serde_json::{Value, json};

/// JSON has no NaN or infinity, so those are text.
fn number(value: f64) -> Value {
    if value.is_finite() { json!(value) } else { json!(value.to_string()) }
}

pub fn of(comparison: &Comparison, picture: Option<&Path>) -> Value {
    let (passing, sizes, frames) = (comparison.passing, comparison.sizes, comparison.frames);
    let remarks = comparison.remarks.iter().map(
        |remark| json!({ "id": remark.id, "text": remark.text, "omission": remark.is_omission }),
    );
    let breaches = comparison
        .breaches()
        .iter()
        .map(|breach| json!({ "rule": breach.rule, "found": breach.found }));
    let tightest = comparison.tightest_rule();
    json!({
        "match": comparison.matches(),
        "pixels": comparison.pixels,
        "bad_pixels": comparison.bad_pixels,
        "channels": comparison.channels,
        "failing_channels": comparison.failing_channels,
        "worst": comparison.worst.map(|worst| json!({
            "x": worst.x,
            "y": worst.y,
            "channel": worst.channel,
            "expected": number(worst.expected),
            "actual": number(worst.actual),
            "distance": worst.distance,
            "unit": if worst.is_float { "ulps" } else { "steps" },
        })),
        "passing": {
            "steps": passing.steps,
            "ulps": passing.ulps,
            "absolute": passing.absolute.map(number),
            "bad_pixels": passing.bad_pixels,
        },
        "rule": comparison.rule().to_string(),
        "rule_file": comparison.rule_file().map(Path::to_string_lossy),
        "breaches": breaches.collect::<Vec<_>>(),
        "tightest_rule": { "options": tightest.to_string(), "rust": tightest.to_rust(), "suggested": comparison.suggested_rule().is_some() },
        "location": comparison.location(),
        "warnings": comparison.warnings(),
        "flip": { "mean": comparison.flip_mean(), "percentiles": comparison.flip_percentiles() },
        "rmse": number(comparison.rmse),
        "psnr": number(comparison.psnr()),
        "sizes": { "expected": sizes[0], "actual": sizes[1] },
        "frames": { "expected": frames[0], "actual": frames[1], "shown": comparison.frame },
        "remarks": remarks.collect::<Vec<_>>(),
        "picture": picture.map(Path::to_string_lossy),
        "causes": comparison.causes.iter().map(Cause::id).collect::<Vec<_>>(),
        "explanations": comparison.causes.iter().map(Cause::to_string).collect::<Vec<_>>(),
    })
}
