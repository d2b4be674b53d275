//! `pixfer compare`, `verify` and `bench`, run as a CI job runs them.

use std::collections::HashSet;

use pixfer::Engine;

use crate::{command::Shell, support::*};

tests! {
    Host: compare_has_three_exit_statuses, shards_cover_the_sweep_once, verify_reports_failures,
        baselines;
    Device: verify_checks_the_adapter, bench_runs_every_workload;
}

fn compare_has_three_exit_statuses() {
    let shell = Shell::new(false);
    shell.ok("read in.png --format BGR --type UNSIGNED_SHORT --set PACK_ALIGNMENT=8 -o plain.raw");
    shell.ok("read in.png --format RGB --set BLUE_BIAS=0.1 -o bluer.raw --describe");
    let described = "--size 3x2 --format BGR --type UNSIGNED_SHORT --set PACK_ALIGNMENT=8";
    assert_eq!(
        shell.ok(&format!("compare in.png plain.raw {described} --json --diff diff.png")).json()["match"],
        true
    );
    assert!(!shell.path("diff.png").exists());
    shell.ok("compare in.png bluer.raw --steps 0,0,26");
    shell.ok("compare in.png bluer.raw --absolute 0.11");

    let flipped = shell
        .run(&format!("compare in.png plain.raw {described} --top-left --json --diff diff.png"));
    let json = flipped.json();
    assert_eq!(
        (flipped.status, &json["causes"][0], &json["worst"]["distance"], &json["bad_pixels"]),
        (1, &"flipped-rows".into(), &9.into(), &6.into())
    );
    assert!(shell.path("diff.png").exists());

    assert_eq!(
        shell.run("compare in.png bluer.raw --no-diff --json").json()["picture"],
        serde_json::Value::Null
    );
    assert!(
        shell.run("compare in.png bluer.raw").out.ends_with("picture: bluer.diff.png\n")
            && shell.path("bluer.diff.png").exists()
    );

    shell.run("compare in.png absent.png").assert_one_line("absent.png");
    shell.run("compare in.png plain.raw").assert_one_line("--size");
    shell.run("compare in.png plain.raw --size 2x2").assert_one_line("differ in size");
    shell.run("compare in.png plain.raw --size 30x2").assert_one_line("needs 240 bytes");
}

/// The name of each test case in a JUnit file, and whether it failed.
fn junit_cases(shell: &Shell) -> Vec<(String, bool)> {
    let text = String::from_utf8(shell.bytes("junit.xml")).unwrap();
    let document = roxmltree::Document::parse(&text).unwrap();
    let cases = document.descendants().filter(|node| node.has_tag_name("testcase"));
    cases.map(|case| (case.attribute("name").unwrap().to_owned(), case.has_children())).collect()
}

fn shards_cover_the_sweep_once() {
    let shell = Shell::new(false);
    let cases_of = |shard: &str| {
        shell.ok(&format!("verify --route cpu --shard {shard} --junit junit.xml"));
        junit_cases(&shell)
    };
    let (whole, parts) = (cases_of("1/1"), ["1/3", "2/3", "3/3"].map(cases_of).concat());
    assert_eq!(
        (parts.len(), parts.iter().collect::<HashSet<_>>()),
        (whole.len(), whole.iter().collect())
    );
    assert_eq!(shell.run("verify --shard 0/3").status, 2);
    shell.run("verify").assert_one_line("no GPU adapter");
}

/// The copy route cannot convert, so it fails nearly every case.
fn verify_reports_failures() {
    let shell = Shell::new(false);
    let ran = shell.run("verify --route copy --shard 1/200 --junit junit.xml --json");
    let failure = &ran.json()["failures"][0];
    assert_eq!(
        (ran.status, junit_cases(&shell)[0].clone()),
        (1, (failure["name"].as_str().unwrap().to_owned(), true))
    );
    let file = failure["case_file"].as_str().unwrap();
    shell.ok(&format!("replay {file} --route reference --check"));
    assert_ne!(shell.run(&format!("replay {file} --route copy --check")).status, 0);
}

fn verify_checks_the_adapter(_: &Engine) {
    let report = Shell::new(true).ok("verify --shard 7/40 --json").json();
    assert_eq!(
        (&report["route"], &report["passed"], &report["failed"]),
        (&"gpu".into(), &10.into(), &0.into())
    );
}

fn baselines() {
    let shell = Shell::new(false);
    let bench = "bench --size 16x16 --workload read-rgb8 --route cpu --samples 3";
    assert!(shell.ok(&format!("{bench} --save-baseline own.json")).out.contains("median ms"));
    shell.ok(&format!("{bench} --baseline own.json --threshold 1e12"));

    std::fs::copy(project_file("tests/data/baseline-v1.json"), shell.path("v1.json")).unwrap();
    let regressed = shell.run(&format!("{bench} --baseline v1.json"));
    assert!(
        regressed.status == 1 && regressed.err.contains("regression: read-rgb8 on cpu at 16x16"),
        "{}",
        regressed.err
    );
    assert_eq!(
        shell.run(&format!("{} --baseline v1.json", bench.replace("16x16", "8x8"))).status,
        2
    );
    std::fs::write(shell.path("v9.json"), r#"{"version": 9}"#).unwrap();
    shell.run(&format!("{bench} --baseline v9.json")).assert_one_line("version 9 is newer");
}

/// Each result, and the hand-written code's, is checked against the reference as it runs.
fn bench_runs_every_workload(_: &Engine) {
    let shell = Shell::new(true);
    let ran = shell.ok("bench --json --size 23x9 --route gpu,auto --frames-in-flight 1,3 --samples 3 --svg chart.svg");
    let rows: Vec<serde_json::Value> =
        ran.out.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!(rows.len(), 2 * (18 + 16));
    assert_eq!((&rows[0]["workload"], &rows[0]["route"]), (&"read-rgba8".into(), &"gpu".into()));
    assert!(
        rows.iter()
            .all(|row| row["median_ms"].as_f64().unwrap() <= row["p95_ms"].as_f64().unwrap())
    );
    let chart = String::from_utf8(shell.bytes("chart.svg")).unwrap();
    assert!(
        roxmltree::Document::parse(&chart)
            .unwrap()
            .descendants()
            .filter(|node| node.has_tag_name("rect"))
            .count()
            > rows.len()
    );
}
