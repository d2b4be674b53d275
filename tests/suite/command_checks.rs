//! `pixfer compare` and `verify`, run as a CI job runs them.

use std::collections::HashSet;

use pixfer::Engine;

use crate::command::Shell;

tests! {
    Host: compare_has_three_exit_statuses, shards_cover_the_sweep_once, verify_reports_failures,
        explain_lists_the_operations;
    Device + Programs: verify_checks_the_adapter;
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
        (
            &"gpu".into(),
            &(6..pixfer::verify::Sweep::quick(1).count()).step_by(40).len().into(),
            &0.into()
        )
    );
    assert!(report["driver"].is_string() && report["features"].is_array(), "{report}");
}

fn explain_lists_the_operations() {
    let shell = Shell::new(false);
    let text = shell.ok("read in.png --format BGR --type FLOAT --set RED_SCALE=0.5 --explain").out;
    assert!(text.contains("scale by 0.5, add 0") && text.contains("store 12 bytes"), "{text}");
    let piped = shell.ok("read in.png --format BGR --explain -o -");
    assert!(piped.err.contains("shuffle each 4 bytes into: [2] [1] [0]"), "{}", piped.err);
}
