//! `pixfer compare` passes a driver's differences, and hides no regression.

use pixfer::image::{Rgb, RgbImage};

use crate::{command::Shell, support::*};

tests! {
    Host: every_limit_must_hold, a_radius_forgives_a_line_that_moved, the_advice_passes_when_pasted,
        floats_take_limits_in_value, flip_limits, learning, learning_warns_of_a_real_change,
        bad_rules_are_refused, variants_fall_back_to_the_shared_file, files_of_unknown_kinds_count,
        one_pixel_names_no_cause, wide_grey_is_read_as_indices;
}

fn save(shell: &Shell, name: &str, grey: impl Fn(u32, u32) -> u8) {
    shell.write(name, []);
    RgbImage::from_fn(32, 32, |x, y| Rgb([grey(x, y); 3])).save(shell.path(name)).unwrap();
}

fn lines(columns: &[u32]) -> impl Fn(u32, u32) -> u8 {
    |x, _| if columns.contains(&x) { 220 } else { 40 }
}

fn every_limit_must_hold() {
    let shell = Shell::new(false);
    save(&shell, "a.png", |_, _| 100);
    save(&shell, "noisy.png", |_, y| if y < 4 { 105 } else { 101 });
    save(&shell, "speck.png", |x, y| if (x, y) == (9, 9) { 255 } else { 100 });
    for (actual, limits, status) in [
        ("noisy", "--limit 1:128 --limit 30:0", 0),
        ("noisy", "--limit 1:127 --limit 30:0", 1),
        ("noisy", "--limit 1:12.5%", 0),
        ("noisy", "--limit 1:12.4%", 1),
        ("speck", "--limit 1:128", 0),
        ("speck", "--limit 1:128 --limit 30:0", 1),
    ] {
        let ran = shell.run(&format!("compare a.png {actual}.png {limits}"));
        assert_eq!(ran.status, status, "{actual} {limits}: {}{}", ran.out, ran.err);
    }
}

fn a_radius_forgives_a_line_that_moved() {
    let shell = Shell::new(false);
    save(&shell, "a.png", lines(&[8, 20]));
    save(&shell, "near.png", lines(&[9, 20]));
    save(&shell, "far.png", lines(&[10, 20]));
    save(&shell, "missing.png", lines(&[8]));
    shell.ok("compare a.png near.png --radius 1");
    shell.ok("compare a.png far.png --radius 2");
    for pair in ["a.png far.png", "a.png missing.png", "missing.png a.png"] {
        assert_eq!(shell.run(&format!("compare {pair} --radius 1")).status, 1, "{pair}");
    }
}

fn the_advice_passes_when_pasted() {
    let shell = Shell::new(false);
    save(&shell, "a.png", |_, _| 100);
    save(&shell, "b.png", |x, y| if (x, y) == (9, 9) { 130 } else { 101 });
    let advice = shell.run("compare a.png b.png").out;
    assert!(advice.contains("Rule::new().limit(1, 1).limit(30, 0)"), "{advice}");
    assert!(advice.contains("--limit 1:1 --limit 30:0"), "{advice}");
    shell.ok("compare a.png b.png --limit 1:1 --limit 30:0");
}

fn floats_take_limits_in_value() {
    let shell = Shell::new(false);
    shell.write("a.raw", bytes_of(&[0.5_f32, 0.5]));
    shell.write("b.raw", bytes_of(&[0.5005_f32, 0.6]));
    let pair = "compare a.raw b.raw --size 2x1 --format DEPTH_COMPONENT --type FLOAT";
    shell.ok(&format!("{pair} --limit 0.001:1"));
    assert_eq!(shell.run(&format!("{pair} --limit 0.0001:1")).status, 1);
}

/// NVIDIA's flip-evaluator 1.7 gives this pair a mean of 0.12269.
fn flip_limits() {
    let shell = Shell::new(false);
    save(&shell, "a.png", lines(&[8, 20]));
    save(&shell, "b.png", lines(&[8]));
    shell.ok("compare a.png b.png --flip-mean 0.12279 --flip-percentile 50:1");
    shell.ok("compare a.png a.png --flip-mean 0");
    for rule in ["--flip-mean 0.12259", "--flip-mean 1 --flip-percentile 95:0.3"] {
        assert_eq!(shell.run(&format!("compare a.png b.png {rule}")).status, 1, "{rule}");
    }
}

fn learning() {
    let shell = Shell::new(false);
    save(&shell, "e/x.png", lines(&[8, 20]));
    save(&shell, "moved/x.png", lines(&[9, 20]));
    save(&shell, "noisy/x.png", |x, y| lines(&[8, 20])(x, y) + 3 * u8::from(y == 5));
    save(&shell, "missing/x.png", lines(&[8]));
    for driver in ["moved", "noisy"] {
        assert_eq!(shell.run(&format!("compare e {driver} --no-diff")).status, 1);
        assert!(!shell.ok(&format!("compare e {driver} --learn")).err.contains("warning"));
    }
    let learned = shell.bytes("e/x.png.rule.json");
    shell.ok("compare e moved --learn");
    assert_eq!(shell.bytes("e/x.png.rule.json"), learned, "the margin must not compound");

    shell.ok("compare e noisy");
    assert!(shell.ok("compare e/x.png moved/x.png").out.contains("x.png.rule.json"));
    assert_eq!(shell.run("compare e missing").status, 1);

    shell.write("e/x.png.rule.json", r#"{"version": 1, "rule": {"radius": 0, "limits": "3:0"}}"#);
    shell.ok("compare e noisy");
    shell.write("e/x.png.rule.json", r#"{"version": 3}"#);
    shell.run("compare e/x.png noisy/x.png").assert_one_line("version 3");
}

fn learning_warns_of_a_real_change() {
    let shell = Shell::new(false);
    save(&shell, "a.png", |_, _| 100);
    save(&shell, "darker.png", |_, _| 93);
    save(&shell, "patch.png", |x, y| if (x / 2, y / 2) == (4, 4) { 255 } else { 100 });
    for actual in ["darker.png", "patch.png"] {
        assert!(shell.ok(&format!("compare a.png {actual} --learn")).err.contains("real change"));
    }
}

fn bad_rules_are_refused() {
    let shell = Shell::new(false);
    for rule in ["--limit 1", "--limit 1:101%", "--limit nan:1", "--radius 9", "--flip-mean 2"] {
        assert_eq!(shell.run(&format!("compare in.png in.png {rule}")).status, 2, "{rule}");
    }
}

fn variants_fall_back_to_the_shared_file() {
    let shell = Shell::new(false);
    for (name, grey) in [("e/x", 1), ("e/x.gl", 2), ("e/y", 3), ("a/x", 2), ("a/y", 3)] {
        save(&shell, &format!("{name}.png"), |_, _| grey);
    }
    shell.ok("compare e a --variant gl");
    assert_eq!(shell.run("compare e a --variant metal").status, 1);
}

fn files_of_unknown_kinds_count() {
    let shell = Shell::new(false);
    for name in ["e/x.png", "a/x.png"] {
        save(&shell, name, |_, _| 0);
    }
    shell.write("e/depth.npy", "1");
    shell.write("a/depth.npy", "2");
    let ran = shell.run("compare e a --json --junit junit.xml");
    assert!(ran.status == 1 && ran.out.contains("depth.npy"), "{}", ran.out);
    assert!(String::from_utf8(shell.bytes("junit.xml")).unwrap().contains("depth.npy"));
    shell.write("a/depth.npy", "1");
    shell.ok("compare e a");
}

fn one_pixel_names_no_cause() {
    let shell = Shell::new(false);
    shell.write("e.raw", "ab");
    shell.write("a.raw", "ba");
    let ran = shell.run("compare e.raw a.raw --size 1x1 --format RED --type UNSIGNED_SHORT --json");
    assert_eq!(ran.json()["causes"], serde_json::json!([]));
}

fn wide_grey_is_read_as_indices() {
    let shell = Shell::new(false);
    let file = std::fs::File::create(shell.path("ids.tif")).unwrap();
    let mut encoder = tiff::encoder::TiffEncoder::new(file).unwrap();
    encoder.write_image::<tiff::encoder::colortype::Gray32>(2, 1, &[0x0100_0001, 7]).unwrap();
    shell.ok("read ids.tif --format COLOR_INDEX --type UNSIGNED_INT -o ids.raw");
    assert_eq!(values_of::<u32>(&shell.bytes("ids.raw")), [0x0100_0001, 7]);
}
