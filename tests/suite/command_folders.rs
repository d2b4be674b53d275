//! `pixfer compare` on folders, and the habits of people at a shell.

use std::{
    io::Write,
    process::{Command, Stdio},
};

use pixfer::{
    Engine, Raster,
    compare::{Golden, Tolerance},
    image,
    wgpu::TextureFormat,
};

use crate::{
    command::{Ran, Shell},
    support::*,
};

tests! {
    Host: every_outcome_is_listed, updating_accepts_whole_files, golden_failures_make_a_report,
        other_sizes_get_a_picture_and_json, standard_input, dumps_are_measured_and_stretched,
        descriptions_stay_true, number_files, a_huge_profile_takes_no_memory;
    Device + Programs: a_wrong_name_needs_no_driver;
}

const ODD: &str = if cfg!(windows) { "a&b.png" } else { "<b>&\"<!--<script>.png" };

fn suite() -> Shell {
    let shell = Shell::new(false);
    shell.ok("read in.png --format RGB --set RED_BIAS=0.1 --preview redder.png");
    shell.ok("read in.png --set ALPHA_SCALE=0 --preview clear.png");
    let [plain, redder, clear] =
        ["in.png", "redder.png", "clear.png"].map(|name| shell.bytes(name));
    let files = [
        ("deep/same.png", Some(&plain), Some(&plain)),
        (ODD, Some(&plain), Some(&redder)),
        ("clear.png", Some(&plain), Some(&clear)),
        ("cut.png", Some(&plain), Some(&plain[..40].to_vec())),
        ("gone.png", Some(&plain), None),
        ("fresh/new.png", None, Some(&plain)),
    ];
    for (name, expected, actual) in files {
        expected.inspect(|bytes| shell.write(&format!("e/{name}"), bytes));
        actual.inspect(|bytes| shell.write(&format!("a/{name}"), bytes));
    }
    shell.ok("read in.png --format BGR -o e/dump.raw --describe");
    shell.ok("read redder.png --format RGB --type FLOAT -o a/dump.raw --describe");
    shell
}

fn statuses(ran: &Ran) -> Vec<String> {
    let describe = |file: &serde_json::Value| {
        format!("{} {}", file["status"].as_str().unwrap(), file["path"].as_str().unwrap())
    };
    ran.json()["files"].as_array().unwrap().iter().map(describe).collect()
}

fn every_outcome_is_listed() {
    let shell = suite();
    let before = ["e", "a"].map(|folder| names_in(&shell.path(folder)));
    let ran = shell.run("compare e a --json --junit out/junit.xml --report out/report.html");
    let expected = [
        &format!("different {ODD}"),
        "different clear.png",
        "different dump.raw",
        "unreadable cut.png",
        "missing gone.png",
        "new fresh/new.png",
        "match deep/same.png",
    ];
    assert_eq!((ran.status, statuses(&ran)), (1, expected.map(String::from).to_vec()));
    assert_eq!(ran.json()["files"][1]["remarks"][0]["id"], "alpha");
    assert_eq!(before, ["e", "a"].map(|folder| names_in(&shell.path(folder))));

    let junit = String::from_utf8(shell.bytes("out/junit.xml")).unwrap();
    let junit = roxmltree::Document::parse(&junit).unwrap();
    assert_eq!(junit.root_element().attribute("failures"), Some("6"));
    assert!(junit.descendants().any(|node| node.attribute("name") == Some(ODD)));
    assert!(!String::from_utf8(shell.bytes("out/report.html")).unwrap().contains("<b>"));

    let lenient = shell.run("compare e a --no-strict --bad-pixels 100% --diff pictures").out;
    assert!(
        lenient.ends_with("0 different, 1 unreadable, 1 missing, 1 new, 4 match\n"),
        "{lenient}"
    );
    shell.run("compare e a --diff pictures");
    assert_eq!(names_in(&shell.path("pictures")).len(), 3);
    shell.run("compare out out").assert_one_line_after_notes("neither folder");
    shell.run("compare e in.png").assert_one_line("not a folder");
}

impl Ran {
    fn assert_one_line_after_notes(self, words: &str) {
        let err = self
            .err
            .lines()
            .filter(|line| !line.starts_with("note:"))
            .collect::<Vec<_>>()
            .join("\n");
        Self { err, ..self }.assert_one_line(words);
    }
}

fn updating_accepts_whole_files() {
    let shell = suite();
    assert!(shell.run("compare e a --update").out.ends_with("; 4 updated\n"));
    let left: Vec<_> = statuses(&shell.run("compare e a --json"))
        .into_iter()
        .filter(|line| !line.starts_with("match"))
        .collect();
    assert_eq!(left, ["unreadable cut.png", "missing gone.png"]);
    assert!(
        shell.bytes("e/cut.png") == shell.bytes("in.png")
            && shell.bytes("e/dump.raw.json") == shell.bytes("a/dump.raw.json")
    );
}

fn golden_failures_make_a_report() {
    let shell = Shell::new(false);
    shell.write("golden/frame.png", shell.bytes("in.png"));
    let texels: Vec<u8> = (0..6)
        .flat_map(|n| [3 * n + 2, 3 * n + 2, if n == 4 { 99 } else { 3 * n + 3 }, 255])
        .collect();
    let frame = Raster::host(TextureFormat::Rgba8Unorm, 3, 2, texels).unwrap();
    let golden =
        Golden::new(shell.path("golden/frame.png")).tolerance(Tolerance::exact().steps([1; 4]));
    assert!(!golden.check(&Engine::host(), &frame).unwrap().matches());

    let ran = shell.run("compare golden --json --report report.html");
    assert_eq!(
        (statuses(&ran), &ran.json()["files"][0]["bad_pixels"]),
        (vec!["different frame.png".into()], &1.into())
    );
    assert!(String::from_utf8(shell.bytes("report.html")).unwrap().contains("pixels0"));
    shell.ok("compare golden --update");
    assert!(
        names_in(&shell.path("golden")) == ["frame.png"]
            && golden.check(&Engine::host(), &frame).unwrap().matches()
    );
}

fn other_sizes_get_a_picture_and_json() {
    let shell = Shell::new(false);
    shell.ok("read in.png --rect 0,0,2,2 --preview narrow.png");
    let ran = shell.run("compare in.png narrow.png --json --diff new/folder/diff.png");
    assert_eq!(
        (ran.status, &ran.json()["sizes"]["actual"][0], &ran.json()["bad_pixels"]),
        (2, &2.into(), &2.into())
    );
    assert!(image::open(shell.path("new/folder/diff.png")).is_ok());
}

fn piped(shell: &Shell, line: &str, input: &[u8]) -> Ran {
    let mut child = shell
        .command(line)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    child.stdin.take().unwrap().write_all(input).unwrap();
    child.wait_with_output().unwrap().into()
}

fn standard_input() {
    let (shell, bytes) = (Shell::new(false), (1..=18).collect::<Vec<u8>>());
    let described = "--size 3x2 --format RGB --top-left --set UNPACK_ALIGNMENT=1";
    assert!(
        piped(
            &shell,
            "read - --format RGB --top-left --set PACK_ALIGNMENT=1 -o -",
            &shell.bytes("in.png")
        )
        .out
        .as_bytes()
            == bytes
    );
    assert_eq!(piped(&shell, "compare in.png -", &shell.bytes("in.png")).status, 0);
    assert_eq!(piped(&shell, &format!("compare - in.png {described}"), &bytes).status, 0);
    assert_eq!(piped(&shell, &format!("draw - {described} -o drawn.png"), &bytes).status, 0);
    shell.ok("compare in.png drawn.png");
}

fn dumps_are_measured_and_stretched() {
    let (shell, depth) =
        (Shell::new(false), "depth.raw --size 4x1 --format DEPTH_COMPONENT --type FLOAT");
    shell.write("depth.raw", bytes_of(&[2_f32, 3.0, 6.0, f32::INFINITY]));
    assert_eq!(shell.ok(&format!("stats {depth} --json")).json()["min"][0], 2.0);
    assert_eq!(shell.ok(&format!("draw {depth} --normalize -o depth.png")).out, "range: 2 to 6\n");
    assert_eq!(
        image::open(shell.path("depth.png")).unwrap().into_luma16().into_raw(),
        [0, 16384, 65535, 65535]
    );
    assert!(shell.ok(&format!("draw {depth} -o depth.png")).err.contains("clamped"));

    shell.write("depth.raw", bytes_of(&[0.1_f32, 0.123_456_79, 0.0, 1.0]));
    shell.ok(&format!("draw {depth} -o depth.exr"));
    shell.ok(&format!("compare depth.exr {depth} --strict"));
    shell.write("light.raw", bytes_of(&[-1_f32, 0.0, 3.0]));
    assert_eq!(
        shell
            .ok("draw light.raw --size 1x1 --format RGB --type FLOAT --normalize -o light.png")
            .out,
        "range: -1 to 3\n"
    );
}

fn descriptions_stay_true() {
    let shell = Shell::new(false);
    shell.ok("read in.png --describe -o out.raw");
    shell.ok("read in.png --format BGR --type FLOAT -o out.raw");
    shell.ok("compare in.png out.raw --strict");
    assert!(shell.ok("stats out.raw --bins 2").out.contains("3x2"));

    shell.write("out.raw", [shell.bytes("out.raw"), vec![0; 5]].concat());
    assert!(shell.ok("compare in.png out.raw").out.contains("77 bytes, of which 72 are used"));
    assert!(shell.ok("draw out.raw -o out.png").err.contains("longer than its description"));
    assert_eq!(shell.run("compare in.png out.raw --strict").status, 1);
    assert!(shell.ok("read in.png -o raw.png").err.contains("--preview"));
}

fn number_files() {
    let shell = Shell::new(false);
    let table = |text: &str| {
        shell.write("table.txt", text);
        shell.run("read in.png --format RED --rect 0,0,1,1 --color-table @table.txt -o -")
    };
    for text in [
        "0.2,0.5",
        "# dark, then light\r\n0.2 # 1,5\r\n1\r\n",
        "1/5,1",
        "0.2,0\n1,1\n",
        "0.2;1",
        "\"0.2\",\"1\"",
        "[0.2, 1]",
    ] {
        assert_eq!(table(text).out, "3", "{text:?}");
    }
    for text in [
        "0,2\n1,0\n",
        "0\n0,2\n0,5\n1",
        "0,2\t0,5",
        "0,2;0,5",
        "0,2, 0,5",
        "\"0,2\",\"0,5\"",
        "0,25",
        "0,05,0,5",
        "2,0E-1 1",
    ] {
        let ran = table(text);
        assert!(ran.status == 2 && ran.err.contains("decimal comma"), "{text:?}: {}", ran.err);
    }
    assert!(table("#N/A,0.5\n0.7,1.0").err.contains("spreadsheet error #N/A"));
    assert!(["", " \n# nothing\n"].iter().all(|text| table(text).err.contains("empty")));
}

fn a_huge_profile_takes_no_memory() {
    let (shell, mut file) = (Shell::new(false), Vec::new());
    let mut profile =
        flate2::write::ZlibEncoder::new(b"huge\0\0".to_vec(), flate2::Compression::fast());
    (0..300).for_each(|_| profile.write_all(&vec![0; 1 << 20]).unwrap());
    let (profile, mut writer) =
        (profile.finish().unwrap(), png::Encoder::new(&mut file, 1, 1).write_header().unwrap());
    [png::chunk::iCCP, png::chunk::zTXt]
        .into_iter()
        .for_each(|kind| writer.write_chunk(kind, &profile).unwrap());
    writer.write_image_data(&[65]).and_then(|()| writer.finish()).unwrap();
    shell.write("profile.png", file);

    let line = format!(
        "ulimit -d 60000; exec '{}' read profile.png --format RED --route reference -o -",
        env!("CARGO_BIN_EXE_pixfer")
    );
    let ran = Ran::from(
        Command::new("sh").args(["-c", &line]).current_dir(shell.path("")).output().unwrap(),
    );
    assert_eq!((ran.status, &*ran.out), (0, "A"), "{}", ran.err);
}

fn a_wrong_name_needs_no_driver(_: &Engine) {
    let shell = Shell::new(true);
    for (variable, value) in [("WGPU_BACKEND", "vulcan"), ("WGPU_ADAPTER_NAME", "no such")] {
        let ran = Ran::from(
            shell
                .command("read in.png --route gpu -o out.raw")
                .env(variable, value)
                .output()
                .unwrap(),
        );
        ran.assert_one_line(value);
        assert!(!ran.err.contains("install"), "{}", ran.err);
    }
}
