//! Widens limits so that they pass all that they did, and more.

use super::fit::GroupRule;
use crate::compare::rules::{ChannelGroup, Limit, Rule};

impl GroupRule {
    /// What a rule's limits ask of one group. `applies` says whether a limit's channels include it.
    /// It is `None` if none does, so that the group must be equal.
    pub fn within(rule: &Rule, applies: impl Fn(ChannelGroup) -> bool) -> Option<Self> {
        if rule.limits.is_empty() {
            return (rule.radius > 0)
                .then(|| Self { radius: rule.radius, limits: vec![Limit::new(0, 0)] });
        }
        let own = rule.limits.iter().filter(|limit| applies(limit.channels));
        let radius = own.clone().map(|limit| limit.radius.unwrap_or(rule.radius)).max()?;
        Some(Self {
            radius,
            limits: own.map(|limit| Limit::new(limit.threshold, limit.pixels)).collect(),
        })
    }

    /// Limits that pass whatever either list passes, in images of so many pixels.
    ///
    /// Each limit of one list is paired with each of the other, and the pair takes the wider threshold
    /// and the larger count. A frame that meets all of either list then meets every pair.
    pub fn joined(&self, other: &Self, pixels: u64) -> Self {
        let count = |limit: &Limit| limit.pixels.of(pixels);
        let pairs = self.limits.iter().flat_map(|own| {
            other.limits.iter().map(move |other| {
                Limit::new(
                    own.threshold.or(other.threshold),
                    std::cmp::max_by_key(other, own, |limit| count(limit)).pixels,
                )
            })
        });
        let implies = |tight: &Limit, loose: &Limit| {
            loose.threshold.covers(tight.threshold) && count(tight) <= count(loose)
        };
        let mut limits: Vec<Limit> = Vec::new();
        for pair in pairs {
            if !limits.iter().any(|kept| implies(kept, &pair)) {
                limits.retain(|kept| !implies(&pair, kept));
                limits.push(pair);
            }
        }
        limits.sort_by_key(|limit| std::cmp::Reverse(count(limit)));
        Self { radius: self.radius.max(other.radius), limits }
    }
}

/// Joins the rules of several channel groups into one.
pub(super) fn rule_of(groups: &[(ChannelGroup, GroupRule)]) -> Rule {
    let radius = groups.iter().map(|(_, rule)| rule.radius).max().unwrap_or(0);
    let limits = groups.iter().flat_map(|(group, rule)| {
        let own_radius = (rule.radius != radius).then_some(rule.radius);
        rule.limits.iter().map(move |&limit| Limit { radius: own_radius, ..limit.on(*group) })
    });
    limits.fold(Rule::new().radius(radius), Rule::with)
}
