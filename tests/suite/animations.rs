//! GIF, APNG, numbered pictures and transparent videos; real time; and partial files.

use std::{fs, io::BufReader, path::Path, time::Duration};

use pixfer::{
    ColorConversion, ColorSpace, Engine, Error, Pick, Raster, Route, Screenshot, Transfer, Video,
    Yuv,
    compare::{Comparison, Dump},
    image::{self, ColorType},
    video::{Ffmpeg, FrameRate, VideoFile},
    wgpu::TextureFormat,
};

use crate::{
    recording::{flat, frames_in, output_of, record},
    support::*,
};

tests! {
    Host: a_gif_keeps_its_length, a_gif_stores_only_what_changed, a_gif_clears_what_vanishes,
        odd_numbers_are_refused, long_videos_are_read_a_frame_at_a_time,
        types_keep_their_auto_traits;
    Device: pictures_equal_screenshots, frames_are_placed_by_time, the_clock_places_frames,
        earlier_recordings_survive, what_a_file_cannot_hold_is_refused;
    Alone: a_recording_starves_no_small_read;
    Device + Ffmpeg: alpha_survives, #[cfg(unix)] another_encoder_stands_in,
        a_finished_mp4_is_an_ordinary_one;
}

/// The frames of a GIF, as it stores them.
fn patches_of(path: &Path) -> Vec<gif::Frame<'static>> {
    let mut options = gif::DecodeOptions::new();
    options.set_color_output(gif::ColorOutput::RGBA);
    let decoder = options.read_info(fs::File::open(path).unwrap()).unwrap();
    assert_eq!(decoder.repeat(), gif::Repeat::Infinite);
    decoder.into_iter().map(Result::unwrap).collect()
}

/// What a player shows of each frame of a GIF that is this wide.
fn played(patches: &[gif::Frame], width: usize) -> Vec<Vec<[u8; 4]>> {
    let mut canvas = vec![[0; 4]; patches[0].buffer.len() / 4];
    let show = |patch: &gif::Frame| {
        let [left, top, across] = [patch.left, patch.top, patch.width].map(usize::from);
        let pixels = patch
            .buffer
            .as_chunks()
            .0
            .iter()
            .enumerate()
            .map(|(n, &pixel)| ((top + n / across) * width + left + n % across, pixel));
        pixels.clone().filter(|(_, pixel)| pixel[3] > 0).for_each(|(at, pixel)| canvas[at] = pixel);
        let shown = canvas.clone();
        pixels
            .filter(|_| patch.dispose == gif::DisposalMethod::Background)
            .for_each(|(at, _)| canvas[at] = [0; 4]);
        shown
    };
    patches.iter().map(show).collect()
}

fn gif_of(frames: &[Vec<[u8; 4]>], size: [u32; 2], rate: FrameRate) -> Vec<gif::Frame<'static>> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.gif");
    let mut file =
        VideoFile::of_pictures(&path, ColorType::Rgba8, size, rate, &Ffmpeg::new()).unwrap();
    frames.iter().for_each(|frame| file.write(frame.as_flattened()).unwrap());
    file.finish().unwrap();
    patches_of(&path)
}

fn a_gif_keeps_its_length() {
    for (rate, frames, hundredths) in [
        ("60", 120, 200),
        ("240", 241, 100),
        ("29.97", 90, 300),
        ("50", 7, 14),
        ("0.5", 2, 400),
        ("1000", 1, 2),
        ("51", 102, 200),
    ] {
        let frames: Vec<_> = (0..frames).map(|n| vec![[n, 0, 0, 255]]).collect();
        let delays: Vec<_> = gif_of(&frames, [1, 1], rate.parse().unwrap())
            .iter()
            .map(|patch| patch.delay)
            .collect();
        assert!(
            delays.iter().sum::<u16>() == hundredths && delays.iter().all(|&delay| delay >= 2),
            "{rate}: {delays:?}"
        );
    }
}

/// A square of 4x4 that moves over a background, in a picture of 40x30.
fn moving_square(background: impl Fn(usize) -> [u8; 4]) -> Vec<Vec<[u8; 4]>> {
    let is_square = |frame: usize, at: usize| {
        (3 * frame..3 * frame + 4).contains(&(at % 40)) && (10..14).contains(&(at / 40))
    };
    (0..8)
        .map(|frame| {
            (0..1200)
                .map(
                    |at| {
                        if is_square(frame, at) {
                            [250, frame as u8, 0, 255]
                        } else {
                            background(at)
                        }
                    },
                )
                .collect()
        })
        .collect()
}

fn a_gif_stores_only_what_changed() {
    // It has far more colours than a palette.
    let frames = moving_square(|at| [(at % 40 * 3) as u8, (at / 40 * 4) as u8, 90, 255]);
    let patches = gif_of(&frames, [40, 30], 10.into());
    assert!(patches[1..].iter().all(|patch| (patch.width, patch.height) == (7, 4)));
    let shown = played(&patches, 40);
    for (frame, at) in (1..8).flat_map(|frame| (0..1200).map(move |at| (frame, at))) {
        assert!(
            shown[frame][at].iter().zip(frames[frame][at]).all(|(a, b)| a.abs_diff(b) <= 8),
            "{frame}: {at}"
        );
        assert!(
            frames[frame][at] != frames[frame - 1][at] || shown[frame][at] == shown[frame - 1][at],
            "{frame}: {at}"
        );
    }
}

fn a_gif_clears_what_vanishes() {
    let mut frames = moving_square(|at| if at % 7 == 0 { [0, 9, 200, 255] } else { [0; 4] });
    frames.insert(4, vec![[0; 4]; 1200]);
    assert!(played(&gif_of(&frames, [40, 30], 10.into()), 40) == frames);
}

fn odd_numbers_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    let gif = |size, rate| {
        VideoFile::of_pictures(
            folder.path().join("a.gif"),
            ColorType::Rgb8,
            size,
            rate,
            &Ffmpeg::new(),
        )
    };
    for (size, rate) in
        [([65_536, 1], 30.into()), ([u32::MAX; 2], 30.into()), ([1, 1], FrameRate::new(1, 1000))]
    {
        assert!(matches!(gif(size, rate), Err(Error::TooLarge { .. })), "{size:?} at {rate}");
    }
    for peak in [1e6, f32::INFINITY, f32::NAN, -1.0] {
        let conversion =
            ColorConversion::new(ColorSpace::LinearSrgb, ColorSpace::Bt2100Pq).peak(peak);
        let yuv = Yuv::p010().transfer(Transfer::new().convert(conversion));
        let created =
            VideoFile::create(folder.path().join("a.mp4"), &yuv, [16, 16], 30, &Ffmpeg::new());
        assert!(matches!(created, Err(Error::InvalidValue { .. })), "{peak}");
    }
    assert_eq!(names_in(folder.path()), [""; 0]);
}

fn long_videos_are_read_a_frame_at_a_time() {
    const FRAME: usize = 1 << 20;
    let (folder, gray) = (tempfile::tempdir().unwrap(), Yuv::new(pixfer::YuvFormat::Gray));
    let [y4m, raw, cut] = ["a.y4m", "a.yuv", "a.partial.y4m"].map(|name| folder.path().join(name));
    let mut file = VideoFile::create(&y4m, &gray, [1024; 2], 30, &Ffmpeg::new()).unwrap();
    (0..20).for_each(|n| file.write(&vec![n; FRAME]).unwrap());
    file.finish().unwrap();
    Dump::load(&y4m).unwrap().save(&raw).unwrap();
    for path in [&y4m, &raw] {
        let dump = Dump::load(path).unwrap();
        assert!(
            format!("{dump:?}").contains(&format!(" {FRAME} bytes")),
            "only one frame is in memory: {dump:?}"
        );
        assert!(
            dump.frames() == 20
                && dump.frame(19).unwrap().bytes() == vec![19; FRAME]
                && dump.frame(20).is_err()
        );
        assert!(dump.bytes().chunks(FRAME).map(|frame| frame[0]).eq(0..20));
    }
    fs::write(&cut, &fs::read(&y4m).unwrap()[..5 * FRAME]).unwrap();
    let partial = Dump::load(&cut).unwrap();
    assert_eq!((partial.frames(), partial.remarks()[0].id), (4, "damaged"));
}

/// These are part of the API too, and a private field can take them away.
fn types_keep_their_auto_traits() {
    fn is_plain<T: Send + Sync + Unpin + std::panic::UnwindSafe + std::panic::RefUnwindSafe>()
    -> bool {
        size_of::<T>() > 0
    }
    fn is_shared<T: Send + Sync>() -> bool {
        size_of::<T>() > 0
    }
    assert!(
        is_plain::<Dump>()
            && is_plain::<Comparison>()
            && is_plain::<VideoFile>()
            && is_shared::<Video>()
    );
}

fn pictures_equal_screenshots(engine: &Engine) {
    let folder = tempfile::tempdir().unwrap();
    let frames = [1, 2, 2, 3].map(|seed| twins(engine, seed, TextureFormat::Rgba16Float, 21, 9).0);
    for (name, transparent) in ["f/%02d.png", "f/%02d.exr", "a.apng"]
        .into_iter()
        .flat_map(|name| [(name, false), (name, true)])
    {
        let mut video = Video::builder([21, 9], 30)
            .transparent(transparent)
            .create(engine, folder.path().join(name))
            .unwrap();
        frames.iter().for_each(|frame| record(engine, &mut video, frame).unwrap());
        assert_eq!(video.finish().unwrap().written, 4);
        let screenshot = Screenshot::new().transparent(transparent);
        let screenshot = if name.ends_with("exr") { screenshot.float() } else { screenshot };
        let stored: Vec<_> = match name {
            "a.apng" => {
                let decoder = image::codecs::png::PngDecoder::new(BufReader::new(
                    fs::File::open(folder.path().join(name)).unwrap(),
                ));
                image::AnimationDecoder::into_frames(decoder.unwrap().apng().unwrap())
                    .map(|frame| frame.unwrap().into_buffer().into())
                    .collect()
            }
            _ => (0..4)
                .map(|n| {
                    image::open(folder.path().join(name.replace("%02d", &format!("0{n}")))).unwrap()
                })
                .collect(),
        };
        let taken =
            frames.iter().map(|frame| engine.fetch(frame, &screenshot).unwrap().into_rgba32f());
        assert!(
            stored.into_iter().map(image::DynamicImage::into_rgba32f).eq(taken),
            "{name}, {transparent}"
        );
    }
}

/// The grey of each frame of a video of one pixel.
fn greys_in(folder: &Path) -> Vec<u8> {
    names_in(folder)
        .iter()
        .map(|name| image::open(folder.join(name)).unwrap().as_bytes()[0])
        .collect()
}

fn frames_are_placed_by_time(engine: &Engine) {
    let (engine, folder) = (fresh(engine, Route::Cpu), tempfile::tempdir().unwrap());
    let mut video = Video::create(&engine, folder.path().join("%02d.png"), [1, 1], 10).unwrap();
    let mut record_at = |grey, time| {
        let (frame, before) =
            (flat(&engine, [1, 1], [grey; 3]), engine.counters().bytes_downloaded);
        submit(&engine, |encoder| video.record_at(encoder, &frame, time))
            .map(|()| engine.counters().bytes_downloaded > before)
    };
    let times = [5000, 5010, 5049, 5096, 5500, 5300, 5610];
    let were_read =
        (1..).zip(times).map(|(grey, time)| record_at(grey, Duration::from_millis(time)).unwrap());
    assert_eq!(were_read.collect::<Vec<_>>(), [true, false, false, true, true, false, true]);
    assert!(matches!(record_at(9, Duration::MAX), Err(Error::InvalidValue { .. })));
    // A frame that is never submitted leaves a gap, and the time is kept.
    let mut encoder = device(&engine).0.create_command_encoder(&Default::default());
    video
        .record_at(&mut encoder, flat(&engine, [1, 1], [8; 3]), Duration::from_millis(5700))
        .unwrap();
    drop(encoder);
    record(&engine, &mut video, &flat(&engine, [1, 1], [9; 3])).unwrap();
    let counts = video.finish().unwrap();
    assert_eq!((counts.written, counts.repeated, counts.skipped, counts.dropped), (9, 4, 3, 1));
    assert_eq!(greys_in(folder.path()), [1, 4, 4, 4, 4, 5, 7, 7, 9]);
}

/// The bounds hold however slow the machine is.
fn the_clock_places_frames(engine: &Engine) {
    let (folder, frame) = (tempfile::tempdir().unwrap(), flat(engine, [2, 2], [9; 3]));
    let mut video = Video::builder([2, 2], 100)
        .real_time(true)
        .create(engine, folder.path().join("a.y4m"))
        .unwrap();
    let start = std::time::Instant::now();
    for _ in 0..3 {
        record(engine, &mut video, &frame).unwrap();
        std::thread::sleep(Duration::from_millis(100));
    }
    let counts = video.finish().unwrap();
    assert!(
        (29..=start.elapsed().as_millis() as u64 / 10 + 1).contains(&counts.written),
        "{counts:?}"
    );
    assert_eq!(counts.written, counts.repeated + 3 - counts.dropped);
}

fn earlier_recordings_survive(engine: &Engine) {
    let (folder, frame) = (tempfile::tempdir().unwrap(), flat(engine, [1, 1], [9; 3]));
    let start = |name: &str, frames: usize| {
        let mut video = Video::create(engine, folder.path().join(name), [1, 1], 30).unwrap();
        (0..frames).for_each(|_| record(engine, &mut video, &frame).unwrap());
        video
    };
    let earlier = ["a.gif", "a.partial.gif"];
    earlier.iter().for_each(|name| fs::write(folder.path().join(name), name).unwrap());
    let video = start("a.gif", 9);
    assert!(video.partial_path().ends_with("a.2.partial.gif") && video.partial_path().exists());
    video.discard().unwrap();
    assert!(start("a.gif", 0).finish().is_err());
    assert_eq!(names_in(folder.path()), earlier);
    assert!(
        earlier.iter().all(|name| fs::read(folder.path().join(name)).unwrap() == name.as_bytes())
    );

    let video = start("b.gif", 2);
    fs::create_dir_all(folder.path().join("b.gif/in the way")).unwrap();
    let error = video.finish().unwrap_err().to_string();
    assert!(
        error.contains("b.partial.gif")
            && patches_of(&folder.path().join("b.partial.gif")).len() == 2,
        "{error}"
    );

    for (frames, is_kept) in [(5, true), (9, false), (2, true)] {
        let video = start("f/%d.png", frames);
        if is_kept { video.finish().map(drop) } else { video.discard() }.unwrap();
        assert_eq!(greys_in(&folder.path().join("f")).len(), frames.min(5));
    }
}

fn what_a_file_cannot_hold_is_refused(engine: &Engine) {
    let (folder, options) = (tempfile::tempdir().unwrap(), Video::builder([4, 4], 30));
    let (clear, hdr) = (options.clone().transparent(true), options.clone().hdr10(true));
    for (options, name, words) in [
        (&clear, "a.mp4", "alpha"),
        (&clear, "a.y4m", "alpha"),
        (&hdr, "a.gif", "HDR10"),
        (&options, "a.avi", ".gif"),
        (&options, "a.png", "%04d"),
    ] {
        let error =
            options.clone().create(engine, folder.path().join(name)).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
    assert_eq!(names_in(folder.path()), [""; 0]);
}

fn a_recording_starves_no_small_read(engine: &Engine) {
    let (engine, folder) = (fresh(engine, Route::Cpu), tempfile::tempdir().unwrap());
    let frame = engine.create_raster(TextureFormat::Rgba16Float, 512, 256).unwrap();
    for frames_that_fit in [1, 2, 4] {
        engine.set_staging_limit(frames_that_fit << 20);
        let mut video =
            Video::create(&engine, folder.path().join("a.apng"), [512, 256], 30).unwrap();
        for _ in 0..12 {
            let mut pick = submit(&engine, |encoder| {
                video.record(encoder, &frame).unwrap();
                engine.record_fetch(encoder, &frame, &Pick::<f32>::at(1, 1)).unwrap()
            });
            assert_eq!(pick.wait(PATIENCE), Ok(0.0));
        }
        assert_eq!(video.finish().unwrap().written, 12);
    }
}

fn alpha_survives(engine: &Engine) {
    let folder = tempfile::tempdir().unwrap();
    let half_red: Raster = engine
        .upload(TextureFormat::Rgba8Unorm, 33, 17, &[128, 0, 0, 128].repeat(33 * 17))
        .unwrap();
    let lossless = Ffmpeg::new().codec(["-c:v", "png"]);
    for (name, ffmpeg) in [
        ("a.mov", Ffmpeg::new()),
        ("a.webm", Ffmpeg::new()),
        ("a.apng", Ffmpeg::new()),
        ("b.mov", lossless),
    ] {
        let path = folder.path().join(name);
        let mut video = Video::builder([33, 17], 30)
            .transparent(true)
            .ffmpeg(ffmpeg)
            .create(engine, &path)
            .unwrap();
        (0..2).for_each(|_| record(engine, &mut video, &half_red).unwrap());
        video.finish().unwrap();
        // ffmpeg's own VP9 decoder ignores alpha.
        let mut command = std::process::Command::new("ffmpeg");
        command
            .args(["-c:v", "libvpx-vp9"].iter().filter(|_| name == "a.webm"))
            .arg("-i")
            .arg(&path);
        let pixels = command
            .args("-vf format=rgba,crop=1:1 -r 30 -f rawvideo -".split(' '))
            .output()
            .unwrap()
            .stdout;
        let are_close =
            pixels.iter().zip([255_u8, 0, 0, 128].repeat(2)).all(|(a, b)| a.abs_diff(b) <= 3);
        assert!(are_close && pixels.len() == 8, "{name}: {pixels:?}");
    }
}

#[cfg_attr(not(unix), allow(dead_code, reason = "it needs a Unix shell"))]
fn another_encoder_stands_in(engine: &Engine) {
    let folder = tempfile::tempdir().unwrap();
    let without = |name: &str, encoders: &str| {
        let program = folder.path().join(name);
        let script = format!(
            "#!/bin/sh\ncase \"$*\" in {encoders}) echo Unknown encoder >&2; exit 1;; esac\nexec ffmpeg \"$@\"\n"
        );
        // Another program writes it, since a file cannot be run while any child of this one has it open.
        let line = ["-c", "printf %s \"$1\" > \"$0\" && chmod +x \"$0\""];
        assert!(
            std::process::Command::new("sh")
                .args(line)
                .arg(&program)
                .arg(script)
                .status()
                .unwrap()
                .success()
        );
        Video::builder([64, 48], 30)
            .ffmpeg(Ffmpeg::new().program(program))
            .create(engine, folder.path().join("a.mp4"))
    };
    let mut video = without("lgpl", "*libx26*").unwrap();
    assert!(
        video.remarks()[0].contains("cannot encode with libx264, so "),
        "{:?}",
        video.remarks()
    );
    (0..3).for_each(|_| record(engine, &mut video, &flat(engine, [64, 48], [9; 3])).unwrap());
    video.finish().unwrap();
    assert_eq!(frames_in(&folder.path().join("a.mp4")), Some(3));
    let error = without("bare", "*-c:v*").unwrap_err().to_string();
    assert!(error.contains("no encoder") && error.contains("mpeg4"), "{error}");
    assert_eq!(names_in(folder.path()), ["a.mp4", "bare", "lgpl"]);
}

fn a_finished_mp4_is_an_ordinary_one(engine: &Engine) {
    let folder = tempfile::tempdir().unwrap();
    for name in ["a.mp4", "a.mov", "a.mkv", "a.webm"] {
        let path = folder.path().join(name);
        let mut video = Video::create(engine, &path, [64, 48], 25).unwrap();
        (0..50).for_each(|n| record(engine, &mut video, &flat(engine, [64, 48], [n; 3])).unwrap());
        video.finish().unwrap();
        let times =
            output_of("ffprobe", &path, "-show_entries format=start_time,duration -of csv=p=0");
        assert_eq!(String::from_utf8(times).unwrap().trim(), "0.000000,2.000000", "{name}");
        assert!(
            !fs::read(&path).unwrap().windows(4).any(|tag| tag == b"moof"),
            "{name} is in fragments"
        );
    }
}
