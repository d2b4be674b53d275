//! Mutation fuzzing of the case parser and of plan validation. Nothing may panic, and each
//! route must refuse what the reference refuses.
//!
//! It runs a fixed number of seeded rounds; `PIXFER_FUZZ_SECONDS=N` goes on for that long instead,
//! from a new seed. Keep any input that it catches in `tests/cases`.

use std::{
    panic::AssertUnwindSafe,
    time::{Duration, Instant},
};

use fastrand::Rng;
use pixfer::{Engine, case::Case, verify::Sweep};
use serde_json::{Value, json};

use crate::{cases::kept_cases, support::reference};

tests! {
    Host: damaged_text_never_panics, extreme_arguments_never_panic;
    Device + Exhaustive: extreme_arguments_never_fail_the_device;
}

pub fn rounds(count: usize, mut round: impl FnMut(&mut Rng)) {
    let seconds = crate::harness::setting("PIXFER_FUZZ_SECONDS")
        .map(|seconds| Duration::from_secs(seconds.parse().unwrap()));
    let (mut random, start) =
        (if seconds.is_some() { Rng::new() } else { Rng::with_seed(1) }, Instant::now());
    (0..)
        .take_while(|&done| seconds.map_or(done < count, |seconds| start.elapsed() < seconds))
        .for_each(|_| round(&mut random));
}

fn corpus() -> Vec<String> {
    let sweep = Sweep::quick(3);
    let cases =
        kept_cases().into_iter().chain((0..sweep.count()).map(|index| sweep.case(index).unwrap()));
    cases.map(|case| case.to_string()).filter(|line| line.len() < 6000).collect()
}

/// Parses and runs, and names the input if that panics.
fn exercise(engine: &Engine, text: &[u8]) {
    let attempt = std::panic::catch_unwind(AssertUnwindSafe(|| match Case::parse(text) {
        Err(error) => assert!(!error.to_string().contains('\n')),
        Ok(cases) => {
            for case in cases {
                let errors = [&reference(), engine].map(|engine| {
                    let answer: Value =
                        serde_json::from_str(&case.run(engine).unwrap().to_string()).unwrap();
                    answer["results"]
                        .as_array()
                        .unwrap()
                        .iter()
                        .map(|result| result["error"].clone())
                        .collect::<Vec<_>>()
                });
                assert_eq!(errors[0], errors[1]);
            }
        }
    }));
    assert!(attempt.is_ok(), "on this input:\n{}", String::from_utf8_lossy(text));
}

fn damaged_text_never_panics() {
    let corpus = corpus();
    let pieces: &[&[u8]] = &[
        b"\"",
        b"{",
        b"]",
        b",",
        b"[[",
        b"\n",
        b"-",
        b"1e999",
        b"null",
        b"\\u0000",
        b"\xff",
        b"\0",
        "é".as_bytes(),
        b"9",
    ];
    rounds(6000, |random| {
        let mut text = random.choice(&corpus).unwrap().clone().into_bytes();
        for _ in 0..random.u32(1..4) {
            let at = random.usize(..=text.len());
            let end = (at + random.usize(..4).pow(3)).min(text.len());
            match random.u8(..8) {
                0 => text.truncate(at),
                1..4 => drop(text.drain(at..end)),
                _ => drop(text.splice(at..at, random.choice(pieces).unwrap().iter().copied())),
            }
        }
        exercise(&Engine::host(), &text);
    });
}

fn extreme_arguments_never_panic() {
    extreme_arguments(&Engine::host(), 12_000);
}

fn extreme_arguments_never_fail_the_device(engine: &Engine) {
    extreme_arguments(engine, 60);
}

fn extreme_arguments(engine: &Engine, count: usize) {
    let corpus: Vec<Value> =
        corpus().iter().map(|line| serde_json::from_str(line).unwrap()).collect();
    let calls: Vec<&Value> =
        corpus.iter().flat_map(|case| case["calls"].as_array().unwrap()).collect();
    let integers = [
        0,
        1,
        2,
        3,
        -1,
        7,
        255,
        65_536,
        1 << 29,
        1 << 30,
        i64::from(i32::MAX),
        i64::from(i32::MAX) - 1,
        i32::MIN.into(),
        u32::MAX.into(),
    ];
    let others = [
        json!("NaN"),
        json!("inf"),
        json!("-inf"),
        json!(1e38),
        json!(-1e-40),
        json!(0.5),
        json!([]),
        json!("GL_DEPTH_STENCIL"),
        json!("GL_BITMAP"),
    ];
    rounds(count, |random| {
        let mut case = random.choice(&corpus).unwrap().clone();
        let list = case["calls"].as_array_mut().unwrap();
        for _ in 0..random.u32(1..5) {
            let (at, other) = (random.usize(..list.len()), *random.choice(&calls).unwrap());
            let count = list[at]["args"].as_array().map_or(0, Vec::len);
            match random.u8(..10) {
                0 | 1 => list.insert(at, other.clone()),
                2 => list[at]["offset"] = json!(random.choice([0, 1, 1 << 32, 1 << 61, u64::MAX])),
                _ if count == 0 => list[at]["memory"] = json!(""),
                3 => {
                    list[at]["args"][random.usize(..count)] =
                        random.choice(&others).unwrap().clone()
                }
                4 => list[at]["args"][random.usize(..count)] = other["args"][0].clone(),
                _ => list[at]["args"][random.usize(..count)] = json!(random.choice(integers)),
            }
        }
        exercise(engine, case.to_string().as_bytes());
    });
}
