//! Fits each kind of rule to a scene's correct frames, and counts the regressions that it fails.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use pixfer::compare::{Comparison, Dump, Learned, Options, Rule};
use rayon::prelude::*;

use crate::{
    scene::{Regression, Scene},
    target::Target,
};

const GOLDEN: &str = "lavapipe";
const LEARNED_FROM: [&str; 2] = ["gl", "swiftshader"];
const UNSEEN: &str = "mesa-26";
const LADDER: [u32; 8] = [1, 2, 4, 8, 16, 32, 64, 128];
/// The fitted rules get about the margin that learning gives.
const MARGIN: f64 = 1.25;

/// The last is fitted to every target, and the others only to 8-bit colour.
const RULES: [&str; 5] = [
    "FLIP's mean",
    "A count of pixels beyond 2 steps",
    "Several limits",
    "Several limits, within a radius of 1",
    "`--learn`",
];

/// The share of the regressions that learned rules must catch, and of the unseen driver's frames that
/// they must pass, for each target.
const REQUIRED_PERCENT: f64 = 97.0;

/// How one rule does on one scene.
struct Score {
    target: Target,
    rule: &'static str,
    planted: usize,
    /// The regressions that it lets pass.
    missed: Vec<String>,
    /// The report on the unseen driver's frame, if that fails.
    false_alarm: Option<String>,
}

struct Outcome {
    scores: Vec<Score>,
    warnings_on_correct: usize,
    warnings_on_regressions: usize,
}

fn compare(rule: &Rule, golden: &Dump, frame: &Dump) -> Result<Comparison> {
    Ok(Options::new().rule(rule.clone()).compare(golden, frame)?)
}

fn fit_limits(golden: &Dump, correct: &[Dump], thresholds: &[u32], radius: u32) -> Result<Rule> {
    thresholds.iter().try_fold(Rule::new().radius(radius), |rule, &steps| {
        let (alone, mut most) = (Rule::new().radius(radius).limit(steps, 0), 0);
        for frame in correct {
            most = most.max(compare(&alone, golden, frame)?.bad_pixels);
        }
        Ok(rule.limit(steps, (most as f64 * MARGIN).ceil() as u64))
    })
}

/// The rules that a person might write for 8-bit colour, in the order of [`RULES`].
fn written_rules(golden: &Dump, correct: &[Dump]) -> Result<Vec<Rule>> {
    let mut flip = 0.0_f64;
    for frame in correct {
        let measured = compare(&Rule::new().flip_mean(1.0), golden, frame)?;
        flip = flip.max(measured.flip_mean().context("FLIP was not measured")?);
    }
    Ok(vec![
        Rule::new().flip_mean(flip * MARGIN),
        fit_limits(golden, correct, &[2], 0)?,
        fit_limits(golden, correct, &LADDER, 0)?,
        fit_limits(golden, correct, &LADDER, 1)?,
    ])
}

fn judge(scene: Scene, folder: &Path) -> Result<Outcome> {
    let path = |driver, regression| folder.join(driver).join(scene.file_name(regression));
    let (golden, unseen) = (Dump::load(path(GOLDEN, None))?, Dump::load(path(UNSEEN, None))?);
    // Rendering has said which scenes a driver cannot do.
    let drivers: Vec<_> =
        LEARNED_FROM.into_iter().filter(|driver| path(driver, None).exists()).collect();
    ensure!(!drivers.is_empty(), "no other driver has rendered {scene:?}");
    let correct = drivers
        .iter()
        .map(|driver| Dump::load(path(driver, None)))
        .collect::<Result<Vec<_>, _>>()?;
    let (mut learned, mut warnings_on_correct, mut warnings_on_regressions) =
        (Learned::new(), 0, 0);
    for frame in &correct {
        warnings_on_correct += learned.accept(&golden, frame, &Options::new())?.iter().count();
    }
    let mut regressions = Vec::new();
    for driver in drivers {
        for regression in Regression::ALL.map(Some) {
            let frame = Dump::load(path(driver, regression))?;
            warnings_on_regressions +=
                Learned::new().accept(&golden, &frame, &Options::new())?.iter().count();
            regressions.push((format!("{driver}/{}", scene.file_name(regression)), frame));
        }
    }

    let mut rules =
        if scene.target == Target::Color8 { written_rules(&golden, &correct)? } else { Vec::new() };
    rules.push(learned.rule().clone());
    let mut scores = Vec::new();
    for (rule, &name) in rules.iter().rev().zip(RULES.iter().rev()) {
        for frame in &correct {
            ensure!(compare(rule, &golden, frame)?.matches(), "{scene:?} fails its own {rule:?}");
        }
        let mut missed = Vec::new();
        for (file, frame) in &regressions {
            missed.extend(compare(rule, &golden, frame)?.matches().then(|| file.clone()));
        }
        let on_unseen = compare(rule, &golden, &unseen)?;
        let false_alarm = on_unseen
            .breaches()
            .first()
            .map(|breach| format!("{UNSEEN}/{}: {breach}", scene.file_name(None)));
        scores.push(Score {
            target: scene.target,
            rule: name,
            planted: regressions.len(),
            missed,
            false_alarm,
        });
    }
    Ok(Outcome { scores, warnings_on_correct, warnings_on_regressions })
}

/// Prints the table, and fails unless learned rules do well enough on every target.
pub fn report(scenes: &[Scene], folder: &Path) -> Result<()> {
    let outcomes: Vec<_> =
        scenes.par_iter().map(|&scene| judge(scene, folder)).collect::<Result<_>>()?;
    let (scores, learning) =
        (outcomes.iter().flat_map(|outcome| &outcome.scores), RULES[RULES.len() - 1]);
    for score in scores.clone().filter(|score| score.rule == learning) {
        score.missed.iter().for_each(|file| println!("learning misses {file}"));
        score.false_alarm.iter().for_each(|file| println!("learning fails {file}"));
    }
    println!(
        "\n| Frames | Rule | Regressions caught | Scenes that pass on Mesa 26 |\n|---|---|--:|--:|"
    );
    let mut shortfalls = Vec::new();
    for (target, rule) in
        Target::ALL.into_iter().flat_map(|target| RULES.map(|rule| (target, rule)))
    {
        let own: Vec<_> =
            scores.clone().filter(|score| (score.target, score.rule) == (target, rule)).collect();
        let planted: usize = own.iter().map(|score| score.planted).sum();
        let caught = planted - own.iter().map(|score| score.missed.len()).sum::<usize>();
        let passed = own.iter().filter(|score| score.false_alarm.is_none()).count();
        let percents = [(caught, planted), (passed, own.len())]
            .map(|(part, all)| 100.0 * part as f64 / all as f64);
        if !own.is_empty() {
            println!(
                "| {} | {rule} | {:.1}% of {planted} | {passed} of {} |",
                target.title(),
                percents[0],
                own.len()
            );
        }
        if rule == learning && !percents.iter().all(|&percent| percent >= REQUIRED_PERCENT) {
            shortfalls.push(target.title());
        }
    }
    println!(
        "\nLearning warns of {} correct frames, and of {} regressions.",
        outcomes.iter().map(|outcome| outcome.warnings_on_correct).sum::<usize>(),
        outcomes.iter().map(|outcome| outcome.warnings_on_regressions).sum::<usize>(),
    );
    ensure!(
        shortfalls.is_empty(),
        "learned rules are below {REQUIRED_PERCENT}% for {shortfalls:?}"
    );
    Ok(())
}
