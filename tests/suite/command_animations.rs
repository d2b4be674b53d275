//! A file from the command holds what its name says, and appears whole or not at all.

use pixfer::image::{self, Rgb, RgbImage, Rgba, RgbaImage};

use crate::{
    command::{Ran, Shell},
    command_video::ffmpeg,
    recording::{frames_in, output_of},
    support::*,
};

tests! {
    Host: numbered_pictures_are_lossless, raw_bytes_never_pose_as_a_video,
        alpha_is_kept_or_remarked_on, #[cfg(unix)] an_interrupted_command_leaves_nothing;
    Host + Ffmpeg: animations_need_no_ffmpeg, a_fast_gif_keeps_its_length,
        a_transparent_mov_keeps_alpha;
}

fn half_red(shell: &Shell) {
    RgbaImage::from_pixel(64, 48, Rgba([255, 0, 0, 128])).save(shell.path("red.png")).unwrap();
}

fn numbered_pictures_are_lossless() {
    let shell = Shell::new(false);
    shell.ok("read in.png --set RED_SCALE=0.3 --type UNSIGNED_SHORT --preview deep.png");
    shell.ok("read deep.png in.png in.png -o f/%04d.png");
    shell.ok("read deep.png in.png -o f/%04d.png");
    assert_eq!(names_in(&shell.path("f")), ["0000.png", "0001.png"]);
    assert_eq!(
        image::open(shell.path("f/0000.png")).unwrap(),
        image::open(shell.path("deep.png")).unwrap().into_rgb16().into()
    );
    shell.ok("compare in.png f/0001.png --strict");
    shell.run("read f/0001.png -o f/%04d.png").assert_one_line("its own input");
    shell.run("read in.png absent.png -o f/%04d.png").assert_one_line("absent.png");
    assert_eq!(names_in(&shell.path("f")), ["0000.png", "0001.png"]);
}

fn raw_bytes_never_pose_as_a_video() {
    let shell = Shell::new(false);
    for (options, words) in [
        ("-o o.avi", "no .avi video"),
        ("-o o.M4V", "no .m4v video"),
        ("-o %d.jpg", "%04d.png"),
        ("--format RED -o o.gif", "no GL format"),
        ("--to-space bt2100-pq -o o.gif", "sRGB"),
    ] {
        shell.run(&format!("read in.png {options}")).assert_one_line(words);
    }
    assert_eq!(names_in(&shell.path("")), ["in.png"]);
}

fn alpha_is_kept_or_remarked_on() {
    let shell = Shell::new(false);
    half_red(&shell);
    shell.run("read red.png --transparent -o o.y4m").assert_one_line("alpha");
    assert!(!shell.path("o.y4m").exists());
    assert!(["o.y4m", "o.gif"].iter().all(|name| {
        shell.ok(&format!("read red.png -o {name}")).err.contains("alpha was dropped")
    }));
    assert!(
        ["in.png -o o.gif", "red.png --transparent -o o.apng"]
            .iter()
            .all(|line| !shell.ok(&format!("read {line}")).err.contains("alpha"))
    );
    shell.ok("compare red.png o.apng --strict");
}

/// The command has written its first frame when it waits for the second on standard input.
#[cfg_attr(not(unix), allow(dead_code, reason = "it needs a Unix shell"))]
fn an_interrupted_command_leaves_nothing() {
    for output in ["o.raw", "o.y4m", "o.gif", "%d.png"] {
        let (shell, start) = (Shell::new(false), std::time::Instant::now());
        let mut child = shell
            .command(&format!("read in.png - -o {output}"))
            .stdin(std::process::Stdio::piped())
            .spawn()
            .unwrap();
        let _kept_open = child.stdin.take();
        while names_in(&shell.path("")).len() == 1 && start.elapsed() < PATIENCE {
            std::thread::sleep(std::time::Duration::from_millis(10));
        }
        std::process::Command::new("sh")
            .args(["-c", &format!("kill {}", child.id())])
            .status()
            .unwrap();
        assert_eq!(
            (child.wait().unwrap().code(), names_in(&shell.path(""))),
            (None, vec!["in.png".into()])
        );
    }
}

fn animations_need_no_ffmpeg() {
    let shell = Shell::new(false);
    for (name, color) in [("a.png", [255, 0, 0]), ("b.png", [3, 70, 251])] {
        RgbImage::from_fn(64, 48, |x, y| Rgb(if x > y { color } else { [x as u8; 3] }))
            .save(shell.path(name))
            .unwrap();
    }
    for name in ["o.gif", "o.apng"] {
        let ran = Ran::from(
            shell
                .command(&format!("read a.png b.png --fps 10 -o {name}"))
                .env("PATH", "/nonexistent")
                .output()
                .unwrap(),
        );
        assert_eq!((ran.status, frames_in(&shell.path(name))), (0, Some(2)), "{}", ran.err);
        ffmpeg(&shell, &format!("-i {name} -r 10 -pix_fmt rgb24 f%d.png"));
        shell.ok("compare a.png f1.png");
        shell.ok("compare b.png f2.png");
    }
}

fn a_fast_gif_keeps_its_length() {
    let shell = Shell::new(false);
    shell.write("f/.keep", []);
    ffmpeg(&shell, "-f lavfi -i testsrc=s=64x48:r=60:d=2 f/%d.png");
    shell.ok("read f --fps 60 -o o.gif");
    let delays = output_of(
        "ffprobe",
        &shell.path("o.gif"),
        "-show_entries packet=duration -of default=nw=1:nk=1",
    );
    assert_eq!(
        String::from_utf8(delays)
            .unwrap()
            .lines()
            .map(|delay| delay.parse::<u32>().unwrap())
            .sum::<u32>(),
        200
    );
}

fn a_transparent_mov_keeps_alpha() {
    let shell = Shell::new(false);
    half_red(&shell);
    shell.ok("read red.png red.png --transparent -o o.mov");
    ffmpeg(&shell, "-i o.mov -frames:v 1 -pix_fmt rgba back.png");
    shell.ok("compare red.png back.png --steps 3 --strict");
    assert!(shell.ok("read red.png -o o.mp4").err.contains("alpha was dropped"));
}
