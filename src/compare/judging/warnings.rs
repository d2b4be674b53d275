//! Finds the parts of a rule that cannot fail on these images, and the channels that no part checks.

use super::{
    Judge, Pair,
    bound::{Bound, Source},
};
use crate::{
    compare::rules::{Allowance, ChannelGroup, Limit, Rule, Threshold},
    pixel::Channel,
};

/// `differs` says for each of the judge's pairs whether the two images differ in it.
pub(super) fn on_rule(
    judge: &Judge,
    rule: &Rule,
    bounds: &[Bound],
    (pixels, differs): (u64, [bool; 4]),
) -> Vec<String> {
    if pixels == 0 {
        return Vec::new();
    }
    let checks = |bound: &Bound, pair: usize| {
        bound.pixels < pixels
            && bound.allowances[pair]
                .is_some_and(|allowance| !allows_anything(allowance, &judge.pairs[pair]))
    };
    let mut warnings = Vec::new();
    for bound in bounds {
        if !(0..judge.pairs.len()).any(|pair| checks(bound, pair)) {
            warnings.push(format!(
                "{} cannot fail, since {}",
                bound.text(),
                reason(judge, bound, pixels)
            ));
        } else if bound.allowances.iter().flatten().any(|allowance| allowance.relative >= 1.0) {
            warnings.push(format!(
                "{} lets 0 match any value; a relative threshold is a share, so 1% is 0.01",
                bound.text()
            ));
        }
    }
    let useless_flip = rule.flip.iter().filter(|limit| limit.most >= 1.0);
    warnings.extend(
        useless_flip
            .map(|limit| format!("{limit} cannot fail, since FLIP's error is never above 1")),
    );

    let is_checked = |index: usize| {
        let pair = &judge.pairs[index];
        // Whoever chooses FLIP knows that it ignores alpha, and is told only when that matters.
        let escapes_flip =
            differs[index] && matches!(pair.channel, Channel::Alpha | Channel::Stencil);
        !rule.flip.is_empty() && !escapes_flip || bounds.iter().any(|bound| checks(bound, index))
    };
    let unchecked = (0..judge.pairs.len()).filter(|&index| !is_checked(index));
    let unchecked: Vec<_> = unchecked.map(|index| judge.pairs[index].name()).collect();
    // If no channel is checked, the warnings above have already said why.
    if (1..judge.pairs.len()).contains(&unchecked.len()) {
        warnings.push(format!(
            "the rule leaves {} unchecked: no difference there can fail it",
            unchecked.join(", ")
        ));
    }
    warnings
}

fn allows_anything(allowance: Allowance, pair: &Pair) -> bool {
    let widest_value =
        pair.steps_in_one().map_or(f64::MAX, |steps| f64::from(pair.widest_gap()) / steps);
    allowance.steps >= pair.widest_gap() || allowance.value >= widest_value
}

/// Explains why a bound checks no channel.
fn reason(judge: &Judge, bound: &Bound, pixels: u64) -> String {
    let looked_at = judge
        .pairs
        .iter()
        .zip(&bound.allowances)
        .filter_map(|(pair, allowance)| Some((pair, (*allowance)?)));
    let Some((pair, allowance)) = looked_at.max_by_key(|(pair, _)| pair.widest_gap()) else {
        let group = if let Source::Limit(limit) = bound.source {
            limit.channels
        } else {
            ChannelGroup::All
        };
        return format!("the images have no {group}");
    };
    if bound.pixels >= pixels {
        return format!("it lets all {pixels} pixels differ");
    } else if allowance.steps >= pair.widest_gap() {
        return format!("two values are at most {} steps apart", pair.widest_gap());
    }
    let steps = allowance.value as u32;
    let in_steps = match bound.source {
        Source::Limit(limit) => {
            format!("--limit {}", Limit { threshold: Threshold::Steps(steps), ..limit })
        }
        _ => format!("--steps {steps}"),
    };
    format!(
        "{:?} is a difference in value, where 1 is full intensity; for {steps} steps, write {in_steps}",
        allowance.value
    )
}
