//! No ordinary use of `pixfer compare` makes it blind.

use pixfer::image::{Rgb, RgbImage};

use crate::{command::Shell, support::*};

tests! {
    Host: a_frame_that_passes_teaches_nothing, channels_learn_apart,
        learning_keeps_what_was_written, typing_is_forgiven_and_nothing_is_ignored,
        a_limit_that_cannot_fail_gets_a_warning, a_relative_threshold, parallel_jobs_both_learn,
        what_cannot_be_written_is_an_error, updating_can_be_forced_and_warns,
        unused_goldens_are_listed, junit_has_reasons_and_times;
}

fn save(shell: &Shell, name: &str, grey: impl Fn(u32, u32) -> u8) {
    shell.write(name, []);
    RgbImage::from_fn(160, 90, |x, y| Rgb([grey(x, y); 3])).save(shell.path(name)).unwrap();
}

fn a_frame_that_passes_teaches_nothing() {
    let shell = Shell::new(false);
    shell.ok("compare in.png in.png --learn");
    assert_eq!(names_in(&shell.path("")), ["in.png"]);
}

fn channels_learn_apart() {
    for (kind, golden, other_driver, regressed) in [
        (
            "DEPTH_STENCIL --type UNSIGNED_INT_24_8",
            0x8000_0001_u32,
            [0x8000_0101; 64],
            0x8000_0002_u32,
        ),
        ("RGBA --type UNSIGNED_INT_2_10_10_10_REV", 0xc000_0010, [0xc000_0011; 64], 0x10),
        ("RED_INTEGER --type UNSIGNED_INT", 7, std::array::from_fn(|at| 7 + u32::from(at == 0)), 8),
    ] {
        let (shell, pair) =
            (Shell::new(false), format!("compare e.raw a.raw --size 8x8 --format {kind}"));
        shell.write("e.raw", bytes_of(&[golden; 64]));
        shell.write("a.raw", bytes_of(&other_driver));
        shell.ok(&format!("{pair} --learn"));
        shell.ok(&pair);
        shell.write("a.raw", bytes_of(&[regressed; 64]));
        assert_eq!(shell.run(&pair).status, 1, "{kind}");
    }
}

fn learning_keeps_what_was_written() {
    let shell = Shell::new(false);
    save(&shell, "e.png", |_, _| 64);
    save(&shell, "brighter.png", |_, _| 73);
    save(&shell, "speck.png", |x, y| if (x, y) == (9, 9) { 200 } else { 64 });
    shell.write(
        "e.png.rule.json",
        "{\"version\": 1, /* dithered */\n\"rule\": {\"limits\": \"9:0\"}} // see the shader",
    );
    shell.ok("compare e.png speck.png --learn");
    shell.ok("compare e.png brighter.png");
    assert!(shell.bytes("e.png.rule.json").starts_with(b"// dithered\n// see the shader\n{"));
}

fn typing_is_forgiven_and_nothing_is_ignored() {
    let shell = Shell::new(false);
    shell.ok("read in.png --format RGB --set RED_BIAS=0.004 -o a.raw --describe");
    let with_rule = |text: &str| {
        shell.write("in.png.rule.json", text);
        shell.run("compare in.png a.raw")
    };
    for text in [
        "{\"version\": 1, // by hand\n \"rule\": {\"limits\": \"1:200, 30:0\",},}",
        r#"{"version": 2.0, "rule": {"radius": 1.0, "limits": "--limit colour : 1 : 0.0"}}"#,
    ] {
        assert_eq!(with_rule(text).status, 0, "{text}");
    }
    let rule = r#"{"version": 1, "rule": {"limits": "255:0"}}"#;
    for text in [
        format!("{rule}\n/* and\n*/ {rule}"),
        format!("{rule}\n\n======="),
        format!("{rule}\n\n/ 2"),
    ] {
        with_rule(&text).assert_one_line("line 3");
    }
    std::fs::remove_file(shell.path("in.png.rule.json")).unwrap();

    let description = r#"{"version": 1, "format": "RGB", "type": "UNSIGNED_BYTE", "width": 3.0, "height": 2,} # mine"#;
    shell.write("a.raw.json", description);
    shell.ok("compare in.png a.raw --steps 1");
    shell.write("a.raw.json", format!("{description}\n{description}"));
    shell.run("compare in.png a.raw").assert_one_line("line 2");
}

fn a_limit_that_cannot_fail_gets_a_warning() {
    let shell = Shell::new(false);
    for (rule, words) in [
        ("--limit 4.0:0", "--limit 4.0:0 cannot fail"),
        ("--limit 1:0,4.0:0", "for 4 steps, write --limit 4:0"),
        ("--absolute 2", "write --steps 2"),
        ("--steps 255", "at most 255 steps apart"),
        ("--limit 0:6", "lets all 6 pixels differ"),
        ("--limit stencil:0:0", "have no stencil"),
        ("--steps 0,255,0", "leaves green unchecked"),
        ("--relative 5", "1% is 0.01"),
    ] {
        let printed = shell.ok(&format!("compare in.png in.png {rule}")).out;
        assert!(printed.contains("warning: ") && printed.contains(words), "{printed}");
    }
    assert!(!shell.ok("compare in.png in.png --limit 254:5").out.contains("warning"));
}

fn a_relative_threshold() {
    let shell = Shell::new(false);
    for (expected, status) in [(1000_f32, 0), (1.0, 1)] {
        shell.write("e.raw", expected.to_le_bytes());
        shell.write("a.raw", (expected + 0.0625).to_le_bytes());
        assert_eq!(
            shell
                .run("compare e.raw a.raw --size 1x1 --format RED --type FLOAT --relative 1e-4")
                .status,
            status
        );
    }
}

fn parallel_jobs_both_learn() {
    let shell = Shell::new(false);
    save(&shell, "e.png", |_, _| 64);
    save(&shell, "a.png", |_, _| 72);
    save(&shell, "b.png", |x, y| if x / 3 == 3 && y / 3 == 3 { 255 } else { 64 });
    for _ in 0..5 {
        let (shell, lines) = (&shell, ["compare e.png a.png", "compare e.png b.png"]);
        crossbeam_utils::thread::scope(|scope| {
            lines.map(|line| drop(scope.spawn(move |_| shell.ok(&format!("{line} --learn")))))
        })
        .unwrap();
        lines.iter().for_each(|line| drop(shell.ok(line)));
        std::fs::remove_file(shell.path("e.png.rule.json")).unwrap();
    }
}

fn what_cannot_be_written_is_an_error() {
    let shell = Shell::new(false);
    save(&shell, "e/x.png", |_, _| 64);
    save(&shell, "a/x.png", |_, _| 65);
    save(&shell, "a/deep/y.png", |_, _| 65);
    // Permissions would not stop a test that runs as root.
    shell.write("e/deep", "a file in the place of a folder");
    std::fs::create_dir(shell.path("e/x.png.rule.json")).unwrap();
    let golden = shell.bytes("e/x.png");
    for line in ["compare e a --learn", "compare e a --update", "compare e/x.png a/x.png --learn"] {
        assert_eq!(shell.run(line).status, 2, "{line}");
    }
    assert_eq!(shell.bytes("e/x.png"), golden, "a rule that cannot be read is no reason to update");
}

fn updating_can_be_forced_and_warns() {
    let shell = Shell::new(false);
    save(&shell, "e/x.png", |_, _| 64);
    save(&shell, "a/x.png", |_, _| 65);
    assert!(!shell.ok("compare e a --steps 1 --update").out.contains("updated"));
    let printed = shell.ok("compare e a --steps 1 --update --force").out;
    assert!(
        printed.contains("x.png")
            && printed.contains("(updated)")
            && printed.contains("single value"),
        "{printed}"
    );
    shell.ok("compare e a");
}

fn unused_goldens_are_listed() {
    let shell = Shell::new(false);
    for name in [
        "a.png",
        "a.metal.png",
        "a.png.rule.json",
        "a.diff.png",
        "notes.txt",
        "old/b.raw",
        "old/b.raw.json",
        "c.png.rule.json",
    ] {
        shell.write(&format!("golden/{name}"), []);
    }
    shell.write("log", format!("{}\n", shell.path("golden/a.png").display()));
    let ran = shell.run("compare golden --unused log");
    assert_eq!(
        (ran.status, ran.out.replace('\\', "/")),
        (1, "golden/c.png.rule.json\ngolden/old/b.raw\ngolden/old/b.raw.json\n".into())
    );
    shell.run("compare golden/old --unused log").assert_one_line("names no golden");
    shell.run("compare golden --unused absent").assert_one_line("PIXFER_GOLDEN_LOG");
    shell.write("empty/notes.txt", []);
    shell.run("compare empty").assert_one_line("no golden file");
}

fn junit_has_reasons_and_times() {
    let shell = Shell::new(false);
    save(&shell, "e.png", |x, _| x as u8);
    save(&shell, "a.png", |_, _| 0);
    let printed = shell.run("compare e.png a.png --junit -").out;
    let document = roxmltree::Document::parse(&printed).unwrap();
    let case = document.descendants().find(|node| node.has_tag_name("testcase")).unwrap();
    assert!(case.attribute("time").unwrap().parse::<f64>().is_ok());
    assert!(case.first_child().unwrap().text().unwrap().contains("frame is empty"), "{printed}");
}
