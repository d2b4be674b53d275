//! `pixfer bench`: its workloads, its answer for a user's own frame, and its gate. No test here looks at
//! how long anything takes.

use std::collections::HashSet;

use pixfer::{Engine, Format, Read, Route, Type, Yuv, wgpu};
use serde_json::Value;

use crate::{command::Shell, support::*};

tests! {
    Host: baselines, the_gate_cannot_be_fooled, impossible_transfers_are_refused;
    Device + Programs: every_workload_runs, any_transfer_can_be_timed,
        yardsticks_get_the_same_frames_in_flight, formats_go_to_the_textures_that_they_suit,
        the_answer_has_the_code_that_it_measured, a_needed_staging_limit_is_named;
}

fn rows_of(shell: &Shell, options: &str) -> Vec<Value> {
    let ran = shell.ok(&format!("bench --json {options}"));
    ran.out.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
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
fn every_workload_runs(_: &Engine) {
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

fn any_transfer_can_be_timed(_: &Engine) {
    let shell = Shell::new(true);
    let rows_of = |options: &str| {
        let ran = shell.ok(&format!("bench --json --size 40x6 --samples 2 {options}"));
        let rows = ran.out.lines().map(|line| serde_json::from_str(line).unwrap());
        (rows.collect::<Vec<serde_json::Value>>(), ran.err)
    };
    let (rows, notes) = rows_of(
        "--texture rgba16float --format RGB --type UNSIGNED_BYTE --stage srgb-encode,scale-bias",
    );
    assert_eq!(rows[0]["workload"], "read:rgba16float:rgb:unsigned_byte:scale-bias:srgb-encode");
    assert_eq!((&rows[0]["samples"], &rows[0]["rival_route"]), (&2.into(), &"gpu".into()));
    assert!(rows[0]["floor_ms"].as_f64().unwrap() > 0.0);
    assert!(
        notes.contains("auto over the floor") && notes.contains("auto took the slower route in"),
        "{notes}"
    );
    assert_eq!(
        rows_of("--texture Bgra8Unorm-srgb --zoom 4").0[0]["workload"],
        "upload:bgra8unormsrgb:bgra:unsigned_byte:zoom-4"
    );

    let names = |options: &str| -> HashSet<String> {
        rows_of(&format!("--route cpu {options}"))
            .0
            .iter()
            .map(|row| row["workload"].to_string())
            .collect()
    };
    let sample = names("--sample 40 --seed 7");
    assert_eq!((sample.len(), &sample), (40, &names("--sample 40 --seed 7")));
    assert_ne!(sample, names("--sample 40 --seed 8"));
    assert_eq!(names("--everyday").len(), 24);
}

fn impossible_transfers_are_refused() {
    let shell = Shell::new(false);
    let run = |options: &str| shell.run(&format!("bench --size 8x8 --samples 1 {options}"));
    let mismatched = run("--texture depth32float --format RGBA");
    assert!(mismatched.status == 2 && mismatched.err.contains("needs a colour buffer"));
    run("--zoom 2 --direction read").assert_one_line("--zoom is for uploads");
    run("--zoom 0").assert_one_line("--zoom is 0");
    run("--stage srgb-decode,srgb-encode").assert_one_line("not both");
    run("--format screenshot --stage matrix")
        .assert_one_line("a screenshot is a read with no stage");
    assert!(
        run("--format nv13").err.contains("NV12")
            && run("--render-ms 1").err.contains("needs an adapter")
    );
    assert!(run("--texture rgba9unorm").err.contains("rgba8unorm"));
}

fn the_gate_cannot_be_fooled() {
    let shell = Shell::new(false);
    let run =
        |options: &str| shell.run(&format!("bench --size 16x16 --route cpu --samples 5 {options}"));
    assert_eq!(run("--workload read-rgb8,read-float --save-baseline base.json").status, 0);
    let saved: Value = serde_json::from_slice(&shell.bytes("base.json")).unwrap();
    let with = |change: &dyn Fn(&mut Value)| {
        let mut changed = saved.clone();
        change(&mut changed);
        std::fs::write(shell.path("base.json"), changed.to_string()).unwrap();
    };

    with(&|baseline| baseline["results"][0]["median_ms"] = 1e-9.into());
    let before = shell.bytes("base.json");
    for _ in 0..2 {
        assert_eq!(
            run("--workload read-rgb8 --baseline base.json --save-baseline ./base.json").status,
            1
        );
        assert_eq!(shell.bytes("base.json"), before);
    }

    let lenient = "--baseline base.json --threshold 1e12";
    with(&|baseline| baseline["adapter"] = "a card".into());
    let elsewhere = run(&format!("--workload read-rgb8 {lenient}"));
    assert!(
        elsewhere.status == 1 && elsewhere.err.contains("another adapter: a card"),
        "{}",
        elsewhere.err
    );

    with(&|_| {});
    let more = run(&format!("--workload read-rgb8,read-bgra8 {lenient}"));
    assert!(more.status == 1 && more.err.contains("the baseline lacks read-bgra8"), "{}", more.err);
    let fewer = run(&format!("--workload read-rgb8 {lenient}"));
    assert!(fewer.status == 0 && fewer.err.contains("did not time read-float"), "{}", fewer.err);
    assert_eq!(run(&format!("--workload read-rgb8 --cameras 2 {lenient}")).status, 2);
}

fn yardsticks_get_the_same_frames_in_flight(_: &Engine) {
    let options = "--size 40x6 --samples 5 --frames-in-flight 1,3 --render-ms 0.5";
    let rows = rows_of(
        &Shell::new(true),
        &format!("{options} --workload read-rgb8,screenshot,elements --format BGR"),
    );
    assert_eq!(rows.len(), 8);
    for pair in rows.chunks(2) {
        let yardstick = if pair[0]["floor_ms"].is_null() { "handwritten" } else { "floor" };
        for field in [format!("{yardstick}_ms"), format!("{yardstick}_frames_per_second")] {
            let [blocking, queued] = [0, 1].map(|n| pair[n][&field].as_f64().unwrap());
            assert_ne!(blocking, queued, "{} has one {field} for both depths", pair[0]["workload"]);
        }
        assert_eq!((&pair[1]["frames_in_flight"], &pair[1]["render_ms"]), (&3.into(), &0.5.into()));
    }
}

fn formats_go_to_the_textures_that_they_suit(_: &Engine) {
    let options = "--size 40x6 --samples 1 --cameras 2 --texture rgba8unorm,depth32float,r32uint --format RGB,nv12,screenshot";
    let rows = rows_of(&Shell::new(true), options);
    let rest = "+read:depth32float:depth_component:float+read:r32uint:red_integer:unsigned_int";
    let expected = ["rgb:unsigned_byte", "nv12", "screenshot"]
        .map(|pixels| format!("read:rgba8unorm:{pixels}{rest}"));
    assert_eq!(
        rows.iter().map(|row| row["workload"].as_str().unwrap()).collect::<Vec<_>>(),
        expected
    );
    assert!(rows.iter().all(|row| row["cameras"] == 2 && row["staging_limit"].is_null()));
}

mod recorded {
    use pixfer::wgpu;
    include!("../data/bench-recorded.rs");
    pub const RUN: super::ReadFrames<2> = |device, queue, cameras, render, consume| {
        read_frames(device, queue, cameras, render, consume)
    };
}

mod blocking {
    use pixfer::wgpu;
    include!("../data/bench-blocking.rs");
    pub const RUN: super::ReadFrames<1> = |device, queue, cameras, render, consume| {
        read_frames(device, queue, cameras, render, consume)
    };
}

type ReadFrames<const N: usize> = fn(
    &wgpu::Device,
    &wgpu::Queue,
    &[[wgpu::Texture; N]],
    &mut dyn FnMut(&mut wgpu::CommandEncoder) -> bool,
    &mut dyn FnMut(&[u8]),
) -> pixfer::Result<()>;

/// What a function of the answer gives for three frames.
fn three_frames<const N: usize>(
    engine: &Engine,
    run: ReadFrames<N>,
    cameras: &[[wgpu::Texture; N]],
) -> Vec<Vec<u8>> {
    let ((device, queue), mut frames, mut results) = (device(engine), 0..3, Vec::new());
    run(device, queue, cameras, &mut |_| frames.next().is_some(), &mut |bytes| {
        results.push(bytes.to_vec())
    })
    .unwrap();
    results
}

fn the_answer_has_the_code_that_it_measured(engine: &Engine) {
    let shell = Shell::new(true);
    let answer = |options: &str| shell.ok(&format!("bench --size 40x6 --samples 2 {options}")).out;
    let explored = answer("--format RGB,NV12");
    for words in [
        "The best of 12 choices",
        "frames a second",
        "99th percentile",
        "CPU time",
        "fn read_frames",
    ] {
        assert!(explored.contains(words), "{explored}");
    }
    for (options, code) in [
        (
            "--texture rgba8unorm,r32uint --format NV12 --route cpu --frames-in-flight 2",
            include_str!("../data/bench-recorded.rs"),
        ),
        (
            "--format RGB --route auto --frames-in-flight 1",
            include_str!("../data/bench-blocking.rs"),
        ),
    ] {
        let text = answer(options);
        assert!(text.ends_with(&code.replace('\r', "")), "{text}");
    }

    let [color, ids] = [wgpu::TextureFormat::Rgba8Unorm, wgpu::TextureFormat::R32Uint]
        .map(|format| twins(engine, 1, format, 40, 6).0.texture().unwrap().clone());
    let engine = &engine.with_route(Route::Cpu);
    let read =
        |texture, format, ty| engine.fetch(texture, &Read::new(format, ty)).unwrap().into_bytes();
    let camera = [
        engine.fetch(&color, &Yuv::nv12()).unwrap().into_bytes(),
        read(&ids, Format::RedInteger, Type::UnsignedInt),
    ];
    let cameras = [(); 2].map(|()| [color.clone(), ids.clone()]);
    assert_eq!(three_frames(engine, recorded::RUN, &cameras), vec![camera; 6].concat());
    assert_eq!(
        three_frames(engine, blocking::RUN, &[[color.clone()]]),
        vec![read(&color, Format::Rgb, Type::UnsignedByte); 3]
    );
}

fn a_needed_staging_limit_is_named(_: &Engine) {
    // Each frame is 96 MiB, so the third does not fit the default of 256.
    let options = "--size 512x512 --texture rgba32float --cameras 24 --route cpu --frames-in-flight 2,3 --samples 1";
    let ran = Shell::new(true).ok(&format!("bench --json {options}"));
    let rows: Vec<Value> =
        ran.out.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let mebibytes = |row: &Value, field: &str| row[field].as_u64().map(|bytes| bytes >> 20);
    assert_eq!([0, 1].map(|n| mebibytes(&rows[n], "staging_bytes")), [Some(192), Some(288)]);
    assert_eq!([0, 1].map(|n| mebibytes(&rows[n], "staging_limit")), [None, Some(320)]);
    assert!(ran.err.contains("it needs set_staging_limit(320 << 20)"), "{}", ran.err);
}
