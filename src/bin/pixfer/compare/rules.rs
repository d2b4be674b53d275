//! The options that say how much difference passes, and the rule that a pair gets from them.

use std::path::Path;

use anyhow::{Context, Result};
use pixfer::compare::{self, Dump, Learned, Limit, Pixels, Rule, Tolerance};

use crate::{
    output,
    parse::{per_channel, with_causes},
};

#[derive(clap::Args)]
#[command(next_help_heading = "Rules (every one that is given must hold)")]
pub struct Rules {
    /// These actual files are right, and come from another driver. Where one fails, widen the rule
    /// beside its expected file, NAME.rule.json, to allow for it. Later comparisons use it, unless they
    /// give a rule
    #[arg(long, conflicts_with_all = ["update", "limits", "steps", "ulps", "absolute", "relative", "bad_pixels", "flip_mean", "flip_percentiles"])]
    pub learn: bool,
    /// At most PIXELS may differ by more than STEPS, such as 1:200 or 4:0.5%. It can be repeated.
    /// For floats and depth, give a difference in value with a decimal point, such as 0.001:20.
    /// color:, alpha:, depth: or stencil: in front makes it a limit on only those channels
    #[arg(long = "limit", value_name = "STEPS:PIXELS", value_delimiter = ',')]
    limits: Vec<Limit>,
    /// Hold each pixel against the most similar one within N columns and rows, up to 8
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(..=i64::from(Rule::MAX_RADIUS)))]
    radius: Option<u32>,
    /// Steps to allow, which for floats are ULPs: one number, or R,G,B,A, or Y,Cb,Cr
    #[arg(long, value_name = "N", value_parser = with_causes(per_channel::<u32>))]
    steps: Option<[u32; 4]>,
    /// Units in the last place to allow, for float types only
    #[arg(long, value_name = "N", value_parser = with_causes(per_channel::<u32>))]
    ulps: Option<[u32; 4]>,
    /// Difference in value to allow, where 1 is full intensity
    #[arg(long, value_name = "X", value_parser = with_causes(per_channel::<f64>))]
    absolute: Option<[f64; 4]>,
    /// Difference to allow as a share of the expected value, such as 1e-4
    #[arg(long, value_name = "X", value_parser = with_causes(per_channel::<f64>))]
    relative: Option<[f64; 4]>,
    /// Pixels that may be beyond those four: a count, or a percentage such as 0.5%
    #[arg(long, value_name = "N")]
    bad_pixels: Option<Pixels>,
    /// The most that the mean of NVIDIA's FLIP error may be, from 0 to 1
    #[arg(long, value_name = "X", value_parser = with_causes(flip_error))]
    flip_mean: Option<f64>,
    /// The most that a weighted percentile of FLIP may be, such as 99:0.2. It can be repeated
    #[arg(long = "flip-percentile", value_name = "P:X", value_parser = with_causes(percentile))]
    flip_percentiles: Vec<(f64, f64)>,
}

fn flip_error(text: &str) -> Result<f64> {
    text.trim()
        .parse()
        .ok()
        .filter(|value| (0.0..=1.0).contains(value))
        .context("FLIP's error is from 0 to 1")
}

fn percentile(text: &str) -> Result<(f64, f64)> {
    let form = "give a percentile from 0 to 100 and an error, such as 99:0.2";
    let (percentile, most) = text.split_once(':').context(form)?;
    let percentile = percentile
        .trim()
        .trim_end_matches('%')
        .parse()
        .ok()
        .filter(|value| (0.0..=100.0).contains(value));
    Ok((percentile.context(form)?, flip_error(most)?))
}

impl Rules {
    /// `None` if no option gives any part of one.
    pub fn given(&self) -> Option<Rule> {
        let Self { steps, ulps, absolute, relative, bad_pixels, .. } = *self;
        let mut rule = Rule::new().radius(self.radius.unwrap_or(0));
        if (steps, ulps, absolute, relative, bad_pixels) != Default::default() {
            let tolerance = match bad_pixels {
                Some(Pixels::Count(count)) => Tolerance::exact().bad_pixels(count),
                Some(Pixels::Percent(percent)) => Tolerance::exact().bad_percent(percent),
                _ => Tolerance::exact(),
            };
            let tolerance =
                tolerance.steps(steps.unwrap_or_default()).ulps(ulps.unwrap_or_default());
            rule = rule.tolerance(
                tolerance
                    .absolute(absolute.unwrap_or_default())
                    .relative(relative.unwrap_or_default()),
            );
        }
        rule = self.limits.iter().copied().fold(rule, Rule::with);
        rule = self.flip_mean.into_iter().fold(rule, Rule::flip_mean);
        rule = self
            .flip_percentiles
            .iter()
            .fold(rule, |rule, &(at, most)| rule.flip_percentile(at, most));
        (rule != Rule::new() || self.radius.is_some()).then_some(rule)
    }

    /// The options for one pair: `options` with the rule that is given, or else with a learned one.
    /// Under `--learn`, that first learns from these dumps.
    pub fn for_pair(
        &self,
        options: &compare::Options,
        golden: &Path,
        [expected, actual]: [&Dump; 2],
    ) -> pixfer::Result<compare::Options> {
        let (options, file) = (options.clone(), Learned::path_beside(golden));
        if self.learn {
            let scope = options.clone().rule(self.given().unwrap_or_default());
            let warning = Learned::accept_beside(golden, expected, actual, &scope)?;
            warning.inspect(|warning| {
                output::note(format!("warning: {}: {warning}", golden.display()))
            });
        } else if let Some(rule) = self.given() {
            if file.exists() {
                output::note(format!(
                    "note: {} is not used, since a rule was given",
                    file.display()
                ));
            }
            return Ok(options.rule(rule));
        }
        options.rule_beside(golden)
    }
}
