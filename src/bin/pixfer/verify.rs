//! `pixfer verify` runs the library's sweep on this machine's adapter, and saves each case that
//! fails.

use std::{
    collections::BTreeMap,
    path::PathBuf,
    sync::{Mutex, mpsc},
    thread,
    time::{Duration, Instant},
};

use anyhow::{Context, Result, bail};
use pixfer::{
    Engine, Route,
    verify::{Sweep, check},
};
use serde_json::json;

use crate::{
    Verdict,
    device::{self, Adapter},
    output::{self, escaped},
    parse::with_causes,
};

#[derive(clap::Args)]
pub struct Options {
    /// Run twenty times as many cases
    #[arg(long)]
    full: bool,
    /// The seed of the sweep
    #[arg(long, default_value = "1")]
    seed: u64,
    /// Run only part I of N, counted from 1
    #[arg(long, value_name = "I/N", default_value = "1/1", value_parser = with_causes(shard))]
    shard: Shard,
    /// Write JUnit XML; - is standard output
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Write JSON, to standard output if no file is named
    #[arg(long, value_name = "FILE", num_args = 0..=1, default_missing_value = "-")]
    json: Option<PathBuf>,
    /// Where each failure is saved, shrunk, as a case file
    #[arg(long, value_name = "FOLDER", default_value = "pixfer-failures")]
    failures: PathBuf,
    /// The route to check
    #[arg(long, default_value = "gpu")]
    route: Route,
    #[command(flatten)]
    adapter: Adapter,
}

#[derive(Clone, Copy)]
struct Shard {
    part: usize,
    parts: usize,
}

fn shard(text: &str) -> Result<Shard> {
    match text.split_once('/').map(|(part, parts)| (part.trim().parse(), parts.trim().parse())) {
        Some((Ok(part), Ok(parts))) if (1..=parts).contains(&part) => Ok(Shard { part, parts }),
        _ => bail!("a shard is I/N with I from 1 to N, such as 2/4"),
    }
}

struct Checked {
    name: String,
    time: Duration,
    /// What went wrong, and where the case is saved.
    failure: Option<(String, PathBuf)>,
    /// Whether it failed by an error for a wrong kernel, and not by wrong pixels.
    is_refused: bool,
}

/// Compiling shaders takes nearly all of the time, and a device compiles one at a time.
const MOST_DEVICES: usize = 4;

pub fn run(options: &Options) -> Result<Verdict> {
    let devices = thread::available_parallelism().map_or(1, |cores| cores.get().min(MOST_DEVICES));
    let engines: Vec<_> = (0..devices)
        .map(|_| Ok(options.adapter.open(options.route)?.with_blocking_compiles()))
        .collect::<Result<_>>()?;
    let adapter = device::adapter_of(&engines[0]);
    let checked = check_all(options, &engines, &adapter)?;

    let reports = [
        (&options.junit, junit(&adapter, &checked)),
        (&options.json, as_json(options, &engines, &checked)),
    ];
    output::save_reports(&reports)?;
    let failed = count_failed(&checked);
    let mut summary = format!("{} passed, {failed} failed", checked.len() - failed);
    let (rejected, refused) = (kernels_rejected(&engines), count_refused(&checked));
    if rejected > 0 {
        summary += &format!(
            "\nthe adapter is faulty: {rejected} kernels failed their check and were not used, and \
             {refused} of the failed cases gave an error for that, in place of pixels"
        );
    }
    match reports.iter().flat_map(|(path, _)| *path).any(|path| path.as_os_str() == "-") {
        true => output::note(summary),
        false => output::line(summary)?,
    }
    Ok(Verdict::of(failed == 0 && rejected == 0))
}

fn check_all(options: &Options, engines: &[Engine], adapter: &str) -> Result<Vec<Checked>> {
    let sweep = &if options.full { Sweep::full(options.seed) } else { Sweep::quick(options.seed) };
    let indices = (options.shard.part - 1..sweep.count()).step_by(options.shard.parts);
    let (total, start) = (indices.len(), Instant::now());
    output::note(format!(
        "checking {total} cases on the {} route; adapter: {adapter}",
        options.route
    ));

    if let Some((driver, features)) = device::details(&engines[0]) {
        let (version, system) = (env!("CARGO_PKG_VERSION"), std::env::consts::OS);
        output::note(format!(
            "driver: {driver}\nfeatures: [{}]\npixfer {version} on {system}, seed {}",
            features.join(", "),
            options.seed
        ));
    }
    let (progress, waiting) = (output::progress(total), &Mutex::new(indices));
    let mut checked = BTreeMap::new();
    crossbeam_utils::thread::scope(|scope| {
        let (sender, results) = mpsc::channel();
        for (engine, sender) in engines.iter().zip(std::iter::repeat(sender)) {
            scope.spawn(move |_| {
                let mut indices = std::iter::from_fn(|| waiting.lock().ok()?.next());
                indices.try_for_each(|index| {
                    sender.send((index, check_one(options, sweep, engine, index)))
                })
            });
        }
        for (index, result) in results {
            let case = checked.entry(index).or_insert(result?);
            if let Some((message, path)) = &case.failure {
                let advice =
                    format!("pixfer replay {} --route {} --check", path.display(), options.route);
                progress.suspend(|| {
                    output::note(format!("FAILED {}: {message}\n  {advice}", case.name))
                });
            }
            progress.set_message(case.name.clone());
            progress.inc(1);
            // Where there is no terminal for a progress bar, a line is printed for each tenth of
            // the work.
            if progress.is_hidden() && checked.len() % total.div_ceil(10) == 0 {
                output::note(format!("{} of {total} after {:.0?}", checked.len(), start.elapsed()));
            }
        }
        anyhow::Ok(())
    })
    .unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
    Ok(checked.into_values().collect())
}

/// Runs one case, and saves it if it fails.
fn check_one(options: &Options, sweep: &Sweep, engine: &Engine, index: usize) -> Result<Checked> {
    let (case, start, folder) = (sweep.case(index)?, Instant::now(), &options.failures);
    let failure = check(&case, engine);
    let is_refused = failure.as_ref().is_some_and(|failure| failure.is_refused);
    let failure = failure.map(|failure| {
        let path = folder.join(format!("seed-{}-{}.jsonl", options.seed, case.name()));
        std::fs::create_dir_all(folder)
            .with_context(|| format!("cannot create {}", folder.display()))?;
        output::save(&[(&path, format!("{}\n", failure.case).as_bytes())])?;
        anyhow::Ok((failure.message, path))
    });
    Ok(Checked {
        name: case.name().into(),
        time: start.elapsed(),
        failure: failure.transpose()?,
        is_refused,
    })
}

fn count_failed(checked: &[Checked]) -> usize {
    checked.iter().filter(|case| case.failure.is_some()).count()
}

fn count_refused(checked: &[Checked]) -> usize {
    checked.iter().filter(|case| case.is_refused).count()
}

fn kernels_rejected(engines: &[Engine]) -> u64 {
    engines.iter().map(|engine| engine.counters().kernels_rejected).sum()
}

fn junit(adapter: &str, checked: &[Checked]) -> String {
    let case = |Checked { name, time, failure, .. }: &Checked| {
        let failure = failure.as_ref().map_or(String::new(), |(message, path)| {
            format!(
                r#"<failure message="{}">{}</failure>"#,
                escaped(message),
                // GitLab shows only the body of a failure, so the message is repeated there.
                escaped(format!("{message}\ncase file: {}", path.display()))
            )
        });
        let (name, seconds) = (escaped(name), time.as_secs_f64());
        format!(
            "    <testcase classname=\"pixfer.verify\" name=\"{name}\" time=\"{seconds:.3}\">{failure}</testcase>\n"
        )
    };
    let seconds = checked.iter().map(|case| case.time).sum::<Duration>().as_secs_f64();
    let counts = format!(
        r#"tests="{}" failures="{}" time="{seconds:.3}""#,
        checked.len(),
        count_failed(checked)
    );
    output::junit(
        &format!("pixfer verify: {adapter}"),
        &counts,
        &checked.iter().map(case).collect::<String>(),
    )
}

fn as_json(options: &Options, engines: &[Engine], checked: &[Checked]) -> String {
    let engine = &engines[0];
    let (driver, features) = device::details(engine).unzip();
    let failure = |case: &Checked| {
        let (message, path) = case.failure.as_ref()?;
        Some(json!({ "name": case.name, "message": message, "case_file": path.to_string_lossy() }))
    };
    let report = json!({
        "adapter": device::adapter_of(engine),
        "driver": driver,
        "features": features,
        "route": options.route.to_string(),
        "seed": options.seed,
        "full": options.full,
        "shard": [options.shard.part, options.shard.parts],
        "passed": checked.len() - count_failed(checked),
        "failed": count_failed(checked),
        "refused": count_refused(checked),
        "kernels_rejected": kernels_rejected(engines),
        "failures": checked.iter().filter_map(failure).collect::<Vec<_>>(),
    });
    format!("{report}\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn junit_reports_failures_and_keeps_names_as_text() {
        let failure = Some(("a < b".to_owned(), "\"&\".jsonl".into()));
        let cases = [None, failure].map(|failure| Checked {
            name: "<x>".into(),
            time: Duration::ZERO,
            failure,
            is_refused: false,
        });
        let text = junit("\"/><evil>", &cases);
        let document = roxmltree::Document::parse(&text).unwrap();
        let find = |tag: &str| document.descendants().find(|node| node.has_tag_name(tag)).unwrap();
        assert_eq!(find("testsuite").attribute("name"), Some("pixfer verify: \"/><evil>"));
        assert_eq!(find("testsuite").attribute("failures"), Some("1"));
        assert_eq!(find("testcase").attribute("name"), Some("<x>"));
        assert_eq!(
            (find("failure").attribute("message"), find("failure").text()),
            (Some("a < b"), Some("a < b\ncase file: \"&\".jsonl"))
        );
    }
}
