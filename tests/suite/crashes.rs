//! However a program ends, its recordings can be played.
//!
//! Each test runs itself again through a shell, in a process group of its own. That run finds its
//! folder in [`FOLDER`], records every kind of file at once, and ends as [`ENDING`] says.

use std::{
    env, fs,
    os::unix::process::CommandExt,
    path::{Path, PathBuf},
    process::{Child, Command, Stdio},
    time::{Duration, Instant},
};

use pixfer::{Engine, Video, wgpu::TextureFormat};

use crate::{recording::frames_in, support::*};

tests! {
    Device + Ffmpeg + Programs: every_ending_leaves_every_kind_playable,
        a_full_disk_is_an_error_that_keeps_the_frames, a_relative_path_stays_where_it_was;
}

const FOLDER: &str = "RECORDING_FOLDER";
const ENDING: &str = "RECORDING_ENDING";
const NAMES: [&str; 11] = [
    "a.mp4",
    "a.mov",
    "a.mkv",
    "a.webm",
    "a.y4m",
    "a.gif",
    "a.apng",
    "%03d.png",
    "%03d.exr",
    "clear.webm",
    "hdr.mp4",
];
const FRAMES: u64 = 30;
/// Three on the device, three that wait for the writer, one in its hands, and one in the file's.
const IN_FLIGHT: u64 = 8;

fn start_again(test: &str, folder: &Path, setup: &str, ending: &str) -> Child {
    let mut command = Command::new("sh");
    command
        .args(["-c", &format!("ulimit -c 0; {setup} exec \"$@\" \"$0\" --exact crashes::{test}")])
        .arg(env::current_exe().unwrap());
    command
        .env(FOLDER, folder)
        .env(ENDING, ending)
        .process_group(0)
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    command.spawn().unwrap()
}

#[track_caller]
fn assert_passes(child: Child) {
    let output = child.wait_with_output().unwrap();
    let printed = String::from_utf8_lossy(&output.stdout) + String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && printed.contains("1 passed"), "{printed}");
}

fn create(engine: &Engine, folder: &Path, name: &str) -> Video {
    let options = Video::builder([64, 48], 30)
        .transparent(name.starts_with("clear"))
        .hdr10(name.starts_with("hdr"));
    options.create(engine, folder.join(name)).unwrap()
}

/// Noise, which no codec makes much smaller.
fn record(engine: &Engine, video: &mut Video, number: u64) -> pixfer::Result<()> {
    let frame =
        engine.upload(TextureFormat::Rgba8Unorm, 64, 48, &random_bytes(number, 64 * 48 * 4))?;
    submit(engine, |encoder| video.record(encoder, &frame))
}

fn partial(folder: &Path, name: &str) -> PathBuf {
    folder.join(name.replace('.', ".partial."))
}

fn shell(line: &str) {
    Command::new("sh").args(["-c", line]).status().unwrap();
}

/// The processes that were started for a file in this folder. Only Linux tells.
fn encoders_in(folder: &Path) -> Vec<String> {
    let processes = fs::read_dir("/proc").into_iter().flatten().flatten();
    let writes_there = |process: &fs::DirEntry| {
        let line = fs::read(process.path().join("cmdline")).unwrap_or_default();
        String::from_utf8_lossy(&line).contains(&format!("file:{}", folder.display()))
    };
    processes
        .filter(writes_there)
        .map(|process| process.file_name().into_string().unwrap())
        .collect()
}

#[track_caller]
fn wait_until(what: &str, is_so: impl Fn() -> bool) {
    let start = Instant::now();
    while !is_so() {
        assert!(start.elapsed() < PATIENCE, "{what}");
        std::thread::sleep(Duration::from_millis(50));
    }
}

fn record_and_end(engine: &Engine, folder: &Path, ending: &str) {
    let mut videos = NAMES.map(|name| create(engine, folder, name));
    for number in 0..FRAMES {
        videos.iter_mut().for_each(|video| record(engine, video, number).unwrap());
    }
    match ending {
        "panic" => panic!("the application has a bug"),
        "exit" => std::process::exit(3),
        "abort" => std::process::abort(),
        "kill" => shell("kill -KILL $PPID"),
        "ctrl-c" => shell("kill -INT 0"),
        "ctrl-c, survived" => {
            shell("kill -INT 0");
            for mut video in videos {
                record(engine, &mut video, FRAMES).unwrap();
                video.finish().unwrap();
            }
            return;
        }
        _ => {}
    }
    std::thread::sleep(PATIENCE);
}

fn every_ending_leaves_every_kind_playable(engine: &Engine) {
    const TEST: &str = "every_ending_leaves_every_kind_playable";
    if let Some(folder) = env::var_os(FOLDER) {
        return record_and_end(engine, folder.as_ref(), &env::var(ENDING).unwrap());
    }
    let is_nearly_whole = |folder: &Path, name| {
        frames_in(&partial(folder, name)).is_some_and(|frames| frames >= FRAMES - IN_FLIGHT)
    };
    // Ctrl-C does nothing to a program that was started with it ignored, as in the background.
    let is_deaf = Command::new("sh").args(["-c", "kill -INT $$"]).status().unwrap().success();
    for ending in ["panic", "exit", "abort", "kill", "ctrl-c", "kill, with ffmpeg"] {
        let temporary = tempfile::tempdir().unwrap();
        let folder = &temporary.path().canonicalize().unwrap();
        fs::write(folder.join("a.mp4"), "earlier").unwrap();
        let setup = if is_deaf { "set -- env --default-signal=INT;" } else { "" };
        let mut child = start_again(TEST, folder, setup, ending);
        if ending == "kill, with ffmpeg" {
            NAMES.iter().for_each(|name| wait_until(name, || is_nearly_whole(folder, name)));
            shell(&format!("kill -KILL {} {}", child.id(), encoders_in(folder).join(" ")));
        }
        assert!(!child.wait().unwrap().success(), "{ending}");
        wait_until("ffmpeg is still running", || encoders_in(folder).is_empty());
        for name in NAMES {
            let is_playable = || is_nearly_whole(folder, name);
            // Where processes cannot be listed, ffmpeg may still be completing the file.
            if cfg!(target_os = "linux") {
                assert!(is_playable(), "{name} after {ending}")
            } else {
                wait_until(name, is_playable)
            }
        }
        assert_eq!(fs::read(folder.join("a.mp4")).unwrap(), b"earlier");
    }

    let folder = tempfile::tempdir().unwrap();
    assert_passes(start_again(TEST, folder.path(), "trap '' INT;", "ctrl-c, survived"));
    NAMES.iter().for_each(|name| {
        assert_eq!(frames_in(&folder.path().join(name)), Some(FRAMES + 1), "{name}")
    });
    assert!(
        !names_in(folder.path())
            .iter()
            .any(|name| name.contains("partial") || name.starts_with('.'))
    );
}

fn a_full_disk_is_an_error_that_keeps_the_frames(engine: &Engine) {
    // Numbered pictures are each too small to meet a limit on the size of a file.
    let names = NAMES.into_iter().filter(|name| !name.contains('%'));
    if let Some(folder) = env::var_os(FOLDER).map(PathBuf::from) {
        // A driver may keep the kernels that it compiles in a file, which the limit would stop too.
        let engine = engine.with_route(pixfer::Route::Cpu);
        for name in names {
            let mut video = create(&engine, &folder, name);
            let failure = (0..300).find_map(|number| record(&engine, &mut video, number).err());
            let error = video.finish().unwrap_err();
            assert!(failure.is_none_or(|failure| failure == error));
            assert!(error.to_string().contains(&*name.replace('.', ".partial.")), "{error}");
        }
        return;
    }
    let folder = tempfile::tempdir().unwrap();
    names.clone().for_each(|name| fs::write(folder.path().join(name), "earlier").unwrap());
    assert_passes(start_again(
        "a_full_disk_is_an_error_that_keeps_the_frames",
        folder.path(),
        "trap '' XFSZ; ulimit -f 128;",
        "",
    ));
    for name in names {
        assert_eq!(fs::read(folder.path().join(name)).unwrap(), b"earlier");
        assert!(
            frames_in(&partial(folder.path(), name)).is_some_and(|frames| frames >= 3),
            "{name}"
        );
    }
}

fn a_relative_path_stays_where_it_was(engine: &Engine) {
    if let Some(folder) = env::var_os(FOLDER) {
        env::set_current_dir(folder).unwrap();
        let videos = NAMES.map(|name| create(engine, Path::new(""), name));
        env::set_current_dir("elsewhere").unwrap();
        for mut video in videos {
            record(engine, &mut video, 0).unwrap();
            video.finish().unwrap();
        }
        return;
    }
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir(folder.path().join("elsewhere")).unwrap();
    assert_passes(start_again("a_relative_path_stays_where_it_was", folder.path(), "", ""));
    assert_eq!(names_in(folder.path()).len(), NAMES.len() + 1);
    assert!(names_in(&folder.path().join("elsewhere")).is_empty());
}
