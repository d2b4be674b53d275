//! Video frames from the command, and what ffmpeg makes of them.

use std::process::Command;

use pixfer::{
    YuvFormat,
    image::{self, Rgb, RgbImage},
};

use crate::command::Shell;

tests! {
    Host: inputs_become_frames, frames_are_drawn_and_compared, every_format_survives_y4m,
        y4m_files_with_the_longer_tags_still_open;
    Host + Zscale: zscale_agrees_within_a_step;
    Host + Ffmpeg: ffmpeg_decodes_our_y4m, y4m_goes_to_ffmpeg_and_back_in_every_layout;
}

fn bars(x: u32, _: u32) -> Rgb<u8> {
    Rgb([2, 4, 1].map(|bit| if (7 - x / 16) & bit > 0 { 255 } else { 0 }))
}

/// A code for each pixel, so that it matters little what a filter takes to lie beyond the edge.
fn smooth(x: u32, y: u32) -> Rgb<u8> {
    Rgb([100 + x, 20 + y, 160 + y - x].map(|code| code as u8))
}

/// With `bars.png` and `smooth.png`, of 128x64.
fn shell() -> Shell {
    let shell = Shell::new(false);
    RgbImage::from_fn(128, 64, bars).save(shell.path("bars.png")).unwrap();
    RgbImage::from_fn(128, 64, smooth).save(shell.path("smooth.png")).unwrap();
    shell
}

#[track_caller]
pub fn ffmpeg(shell: &Shell, arguments: &str) {
    let mut command = Command::new("ffmpeg");
    command
        .args(["-nostdin", "-y", "-v", "error"])
        .args(arguments.split(' '))
        .current_dir(shell.path(""));
    let output = command.output().expect("ffmpeg is needed");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

fn zscale_agrees_within_a_step() {
    let shell = shell();
    for (format, planar, theirs) in [
        ("nv12", "yuv420p", "nv12"),
        ("i420", "yuv420p", "yuv420p"),
        ("p010", "yuv420p10le", "p010le"),
        ("yuv422p", "yuv422p", "yuv422p"),
        ("yuv444p10le", "yuv444p10le", "yuv444p10le"),
    ] {
        let kinds = [
            ("bt709", "709", "limited", "left"),
            ("bt601", "170m", "full", "center"),
            ("bt2020", "2020_ncl", "limited", "center"),
            ("bt709", "709", "full", "left"),
        ];
        for (matrix, their_matrix, range, siting) in kinds {
            let yuv = format!(
                "--yuv {format} --yuv-matrix {matrix} --yuv-range {range} --yuv-siting {siting}"
            );
            let zscale =
                format!("zscale=rin=full:m={their_matrix}:r={range}:c={siting}:f=bilinear");
            // Bilinear scaling by a half weighs four columns 1, 3, 3, 1 about the centre, and so
            // smears an edge further than two do. The bars are compared between their edges.
            let inside = (0..8).map(|bar| format!("--rect {},0,12,64", 16 * bar + 2));
            let whole = ("smooth", vec![String::new()]);
            for (picture, rects) in [
                whole,
                ("bars", if siting == "left" { vec![String::new()] } else { inside.collect() }),
            ] {
                let filters = format!(
                    "format=gbrp,{zscale},format={planar},scale=in_range={range}:out_range={range}"
                );
                ffmpeg(
                    &shell,
                    &format!(
                        "-i {picture}.png -vf {filters} -pix_fmt {theirs} -f rawvideo theirs.yuv"
                    ),
                );
                shell.ok(&format!("read {picture}.png {yuv} -o ours.yuv"));
                for rect in rects {
                    shell.ok(&format!(
                        "compare theirs.yuv ours.yuv --size 128x64 {yuv} --steps 1 --strict {rect}"
                    ));
                }
            }
        }
    }
}

fn ffmpeg_decodes_our_y4m() {
    let shell = shell();
    let kinds = [
        ("--yuv nv12", "-vf scale=in_color_matrix=bt709 "),
        ("--yuv i420 --yuv-matrix bt601 --yuv-range full --yuv-siting center", ""),
        ("--yuv p010 --yuv-matrix bt601", ""),
    ];
    for (ours, theirs) in kinds {
        shell.ok(&format!("read smooth.png bars.png {ours} -o out.y4m"));
        ffmpeg(&shell, &format!("-i out.y4m {theirs}-pix_fmt rgb24 frame%d.png"));
        let decoded = image::open(shell.path("frame2.png")).unwrap().into_rgb8();
        for x in (8..128).step_by(16) {
            let is_close =
                decoded[(x, 30)].0.iter().zip(bars(x, 30).0).all(|(a, b)| a.abs_diff(b) <= 3);
            assert!(is_close, "{ours}: {:?} at {x}", decoded[(x, 30)]);
        }
    }
}

fn y4m_goes_to_ffmpeg_and_back_in_every_layout() {
    let shell = shell();
    let layouts = "yuv420p yuv422p yuv444p gray yuv420p10le yuv422p10le yuv444p10le gray10le";
    for layout in layouts.split(' ') {
        // An odd size, and the longest header.
        let read =
            format!("read smooth.png bars.png --yuv {layout} --rect 0,0,127,63 --fps 120000/1001");
        let read = format!("{read} --yuv-matrix bt2020 --yuv-siting center");
        shell.ok(&format!("{read} -o ours.y4m"));
        shell.ok(&format!("{read} -o ours.yuv --describe"));
        ffmpeg(&shell, "-i ours.y4m -f rawvideo theirs.yuv");
        assert!(shell.bytes("theirs.yuv") == shell.bytes("ours.yuv"), "{layout}");
        // ffmpeg 5 cuts the chroma rows of deep frames short if their width is odd.
        shell.ok(&format!("read smooth.png --yuv {layout} -o even.y4m"));
        ffmpeg(&shell, "-i even.y4m -strict -1 theirs.y4m");
        shell.ok("compare even.y4m theirs.y4m");
    }
}

fn every_format_survives_y4m() {
    let shell = shell();
    for format in YuvFormat::ALL {
        let read =
            format!("read bars.png smooth.png --yuv {format} --rect 1,1,99,51 --yuv-siting center");
        shell.ok(&format!("{read} --verify -o two.yuv --describe"));
        shell.ok(&format!("{read} -o two.y4m"));
        assert!(shell.ok("compare two.yuv two.y4m --strict").out.contains("in 2 frames"));
        shell.ok("draw two.yuv -o raw.png");
        shell.ok("draw two.y4m -o video.png");
        shell.ok("compare raw.png video.png");
    }
}

fn y4m_files_with_the_longer_tags_still_open() {
    let shell = shell();
    let tags = "C420p10 XCOLORRANGE=FULL XCOLORMATRIX=bt2020 XCHROMASITING=center";
    let header = format!("YUV4MPEG2 W1 H1 F30:1 {tags}\nFRAME\n");
    shell.write("old.y4m", [header.as_bytes(), &[1, 0, 2, 0, 3, 0]].concat());
    let dump = pixfer::compare::Dump::load(shell.path("old.y4m")).unwrap();
    let yuv = pixfer::Yuv::p010().matrix(pixfer::YuvMatrix::Bt2020).range(pixfer::YuvRange::Full);
    assert_eq!(dump.yuv(), Some(yuv.siting(pixfer::YuvSiting::Center)));
    assert_eq!(dump.bytes(), [64, 0, 128, 0, 192, 0]);
}

fn inputs_become_frames() {
    let shell = shell();
    for format in ["--yuv i420", "--format BGR"] {
        let read = |inputs: &str| {
            shell.ok(&format!("read {inputs} {format} --verify -o out.raw"));
            shell.bytes("out.raw")
        };
        assert!(read("bars.png smooth.png") == [read("bars.png"), read("smooth.png")].concat());
        shell
            .run(&format!("read bars.png in.png {format} -o none.raw"))
            .assert_one_line("3x2, but the first is 128x64");
        shell
            .run(&format!("read bars.png absent.png {format} -o none.raw"))
            .assert_one_line("absent.png");
        assert!(!shell.path("none.raw").exists());
    }
    shell.ok("read in.png --fps 30000/1001 -o out.y4m");
    assert!(shell.bytes("out.y4m").starts_with(b"YUV4MPEG2 W3 H2 F30000:1001 "));
    shell.run("read in.png --yuv-range full -o out.raw").assert_one_line("need --yuv");
    shell
        .run("read in.png --yuv nv12 --rect 1,0,3,2 -o out.raw")
        .assert_one_line("right edge is 4");
}

fn frames_are_drawn_and_compared() {
    let shell = shell();
    let yuv = "--yuv p010 --yuv-range full --yuv-siting center --yuv-matrix bt2020";
    shell.ok(&format!("read bars.png smooth.png {yuv} -o two.yuv --describe"));
    shell.ok(&format!("read bars.png smooth.png {yuv} -o two.y4m"));
    shell.write("bare.yuv", shell.bytes("two.yuv"));
    for input in ["two.yuv", "two.y4m", &format!("bare.yuv --size 128x64 {yuv}")] {
        shell.ok(&format!("draw {input} --frame 1 -o back.png"));
        shell.ok("compare smooth.png back.png --steps 2");
        assert!(shell.ok(&format!("compare two.yuv {input} --strict")).out.contains("in 2 frames"));
    }

    shell.ok(&format!("read bars.png bars.png {yuv} -o other.yuv --describe"));
    let ran = shell.run("compare two.yuv other.yuv --json");
    assert_eq!(
        (ran.status, &ran.json()["frames"]["shown"], &ran.json()["channels"][1]),
        (1, &1.into(), &"Cb".into())
    );
    shell.ok(&format!("read bars.png {yuv} -o other.yuv"));
    assert!(
        shell
            .run("compare two.yuv other.yuv")
            .out
            .starts_with("different: expected 2 frames, actual 1")
    );
    shell.write("cut.y4m", &shell.bytes("two.y4m")[..30_000]);
    shell.run("draw cut.y4m -o back.png").assert_one_line("cut short");
}
