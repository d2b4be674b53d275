//! `Golden` learns, finds variants, and lets no difference hide.

use std::path::PathBuf;

use half::f16;
use pixfer::{
    Engine, Raster,
    compare::{Golden, Options, Rule, Tolerance, Variant},
    wgpu::TextureFormat,
};

use crate::{harness::in_own_process, support::*};

tests! {
    Host: learning_and_variants, hdr_is_never_clamped_or_widened, a_size_mismatch_names_the_file,
        a_radius_agrees_with_a_plain_search;
}

const FOLDER: &str = "GOLDEN_FOLDER";

fn row(reds: &[u8]) -> Raster {
    Raster::host(TextureFormat::R8Unorm, reds.len() as u32, 1, reds).unwrap()
}

fn save(engine: &Engine, raster: &Raster, path: impl AsRef<std::path::Path>) {
    contents(engine, raster).save(path).unwrap();
}

/// The test runs again in processes of its own, which have the variables set.
fn learning_and_variants() {
    let (engine, moved) = (Engine::host(), row(&[0, 0, 200, 0]));
    if let Some(folder) = std::env::var_os(FOLDER).map(PathBuf::from) {
        return Golden::new(folder.join("a.png")).assert(&engine, moved);
    }
    let folder = tempfile::tempdir().unwrap();
    let shared = folder.path().join("a.png");
    let again_with = |variables: &[(&str, &str)]| {
        let mut all = vec![(FOLDER, folder.path().as_os_str())];
        all.extend(variables.iter().map(|&(name, value)| (name, value.as_ref())));
        in_own_process("goldens::learning_and_variants", &all).unwrap();
    };
    let check = |frame: &Raster| Golden::new(&shared).check(&engine, frame).unwrap();
    save(&engine, &row(&[0, 200, 0, 0]), &shared);

    again_with(&[(Golden::UPDATE_VARIABLE, "1"), (Golden::VARIANT_VARIABLE, "mine")]);
    assert_eq!(names_in(folder.path()), ["a.mine.png", "a.png"]);
    assert!(!check(&moved).matches());

    again_with(&[(Golden::LEARN_VARIABLE, "1")]);
    assert!(check(&moved).matches() && check(&moved).rule_file().is_some());
    assert!(!check(&row(&[0; 4])).matches());

    let system: Variant = std::env::consts::OS.parse().unwrap();
    save(&engine, &row(&[0; 4]), system.of(&shared));
    assert!(check(&row(&[0; 4])).matches());
}

fn hdr_is_never_clamped_or_widened() {
    let (engine, folder) = (Engine::host(), tempfile::tempdir().unwrap());
    let frame = |half_float: f16| {
        Raster::host(TextureFormat::Rgba16Float, 1, 1, bytes_of(&[half_float; 4])).unwrap()
    };
    let (bright, png) = (f16::from_f32(40.0), folder.path().join("a.png"));
    save(&engine, &row(&[255]), &png);
    let error = Golden::new(png).check(&engine, frame(bright)).unwrap_err();
    assert!(error.to_string().contains("the value 40; use an .exr"), "{error}");

    let exr = folder.path().join("a.exr");
    save(&engine, &frame(bright), &exr);
    let golden = Golden::new(exr).tolerance(Tolerance::exact().ulps([1; 4]));
    let passes = |ulps| golden.check(&engine, frame(f16::from_bits(bright.to_bits() + ulps)));
    assert!(passes(1).unwrap().matches() && !passes(2).unwrap().matches());
}

fn a_size_mismatch_names_the_file() {
    let (engine, folder) = (Engine::host(), tempfile::tempdir().unwrap());
    let path = folder.path().join("menu.png");
    save(&engine, &row(&[1, 2]), &path);
    let error = Golden::new(path).check(&engine, row(&[1, 2, 3])).unwrap_err().to_string();
    assert!(error.contains("menu.png") && error.contains("3x1"), "{error}");
}

fn a_radius_agrees_with_a_plain_search() {
    const SIDE: usize = 12;
    let engine = Engine::host();
    for seed in 0..40 {
        let expected = random_bytes(seed, SIDE * SIDE);
        let changes = expected.iter().zip(random_bytes(!seed, SIDE * SIDE));
        let actual: Vec<_> =
            changes.map(|(&old, new)| if new % 3 == 0 { new } else { old }).collect();
        let radius = seed as usize % 4;
        let nearest = |from: &[u8], to: &[u8], at: usize| {
            let is_near = |other: &usize| {
                (other % SIDE).abs_diff(at % SIDE).max((other / SIDE).abs_diff(at / SIDE)) <= radius
            };
            (0..to.len()).filter(is_near).map(|other| from[at].abs_diff(to[other])).min().unwrap()
        };
        let distance = |at| nearest(&expected, &actual, at).max(nearest(&actual, &expected, at));
        let beyond = (0..SIDE * SIDE).filter(|&at| distance(at) > 5).count();

        let [a, b] = [&expected, &actual].map(|values| {
            let side = SIDE as u32;
            contents(
                &engine,
                &Raster::host(TextureFormat::R8Unorm, side, side, &values[..]).unwrap(),
            )
        });
        let options = Options::new().rule(Rule::new().radius(radius as u32).limit(5, 0));
        assert_eq!(options.compare(&a, &b).unwrap().bad_pixels, beyond as u64, "seed {seed}");
    }
}
