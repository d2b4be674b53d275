//! Fits each kind of rule to a scene's correct frames, and counts the regressions that it fails.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use pixfer::compare::{Comparison, Dump, Learned, Options, Rule};
use rayon::prelude::*;

use crate::scene::{Regression, Scene};

const GOLDEN: &str = "lavapipe";
const LEARNED_FROM: [&str; 2] = ["gl", "swiftshader"];
const UNSEEN: &str = "mesa-26";
const LADDER: [u32; 8] = [1, 2, 4, 8, 16, 32, 64, 128];
/// The fitted rules get about the margin that learning gives.
const MARGIN: f64 = 1.25;

const RULES: [&str; 5] = [
    "FLIP's mean",
    "A count of pixels beyond 2 steps",
    "Several limits",
    "Several limits, within a radius of 1",
    "`--learn`",
];

struct Outcome {
    /// For each of the rules, the regressions that it let pass.
    missed: [Vec<String>; 5],
    passes_unseen: [bool; 5],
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

fn judge(scene: Scene, folder: &Path) -> Result<Outcome> {
    let load =
        |driver, regression| Dump::load(folder.join(driver).join(scene.file_name(regression)));
    let golden = load(GOLDEN, None)?;
    let correct = [load(LEARNED_FROM[0], None)?, load(LEARNED_FROM[1], None)?];
    let (mut learned, mut flip, mut warnings_on_correct) = (Learned::new(), 0.0_f64, 0);
    for frame in &correct {
        warnings_on_correct += learned.accept(&golden, frame, &Options::new())?.iter().count();
        let measured = compare(&Rule::new().flip_mean(1.0), &golden, frame)?;
        flip = flip.max(measured.flip_mean().context("FLIP was not measured")?);
    }
    let rules = [
        Rule::new().flip_mean(flip * MARGIN),
        fit_limits(&golden, &correct, &[2], 0)?,
        fit_limits(&golden, &correct, &LADDER, 0)?,
        fit_limits(&golden, &correct, &LADDER, 1)?,
        learned.rule().clone(),
    ];
    let mut outcome = Outcome {
        missed: Default::default(),
        passes_unseen: [false; 5],
        warnings_on_correct,
        warnings_on_regressions: 0,
    };
    let unseen = load(UNSEEN, None)?;
    for (rule, passes) in rules.iter().zip(&mut outcome.passes_unseen) {
        *passes = compare(rule, &golden, &unseen)?.matches();
        for frame in &correct {
            ensure!(compare(rule, &golden, frame)?.matches(), "{scene:?} fails its own {rule:?}");
        }
    }
    for driver in LEARNED_FROM {
        for regression in Regression::ALL.map(Some) {
            let frame = load(driver, regression)?;
            for (rule, missed) in rules.iter().zip(&mut outcome.missed) {
                if compare(rule, &golden, &frame)?.matches() {
                    missed.push(format!("{driver}/{}", scene.file_name(regression)));
                }
            }
            let warning = Learned::new().accept(&golden, &frame, &Options::new())?;
            outcome.warnings_on_regressions += warning.iter().count();
        }
    }
    Ok(outcome)
}

/// Prints the table, and fails unless learned rules pass the unseen driver and catch 97%.
pub fn report(scenes: &[Scene], folder: &Path) -> Result<()> {
    let outcomes: Vec<_> = scenes.par_iter().map(|&it| judge(it, folder)).collect::<Result<_>>()?;
    let sum = |count: &dyn Fn(&Outcome) -> usize| outcomes.iter().map(count).sum::<usize>();
    let planted = scenes.len() * LEARNED_FROM.len() * Regression::ALL.len();
    let caught =
        |rule: usize| 100.0 - 100.0 * sum(&|it| it.missed[rule].len()) as f64 / planted as f64;
    let passed = |rule: usize| sum(&|it| it.passes_unseen[rule].into());
    let learned = RULES.len() - 1;
    for (scene, outcome) in scenes.iter().zip(&outcomes) {
        outcome.missed[learned].iter().for_each(|it| println!("learning misses {it}"));
        if !outcome.passes_unseen[learned] {
            println!("learning fails {UNSEEN}/{}", scene.file_name(None));
        }
    }
    println!("\n{} scenes, {planted} regressions\n", scenes.len());
    println!("| Rule | Regressions caught | Scenes that pass on Mesa 26 |\n|---|--:|--:|");
    for (rule, name) in RULES.iter().enumerate() {
        println!("| {name} | {:.1}% | {} |", caught(rule), passed(rule));
    }
    println!(
        "\nLearning warns of {} correct frames, and of {} regressions.",
        sum(&|it| it.warnings_on_correct),
        sum(&|it| it.warnings_on_regressions),
    );
    ensure!(passed(learned) == scenes.len(), "learned rules must pass every scene on Mesa 26");
    ensure!(caught(learned) >= 97.0, "learned rules must catch 97% of the regressions");
    Ok(())
}
