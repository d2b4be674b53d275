//! `Video`, `VideoFile` and `InFlight`.

use std::{path::Path, process::Command};

use pixfer::{
    Engine, Error, InFlight, Pick, Raster, Route, Video, Yuv,
    compare::Dump,
    half::f16,
    video::{Ffmpeg, VideoFile},
    wgpu::TextureFormat,
};

use crate::support::*;

tests! {
    Host: a_missing_ffmpeg_is_named, bad_videos_leave_no_file;
    Device: results_come_in_order, every_frame_is_fitted_in,
        frames_that_were_never_submitted_are_counted, a_dropped_video_is_finished;
    Alone: memory_stays_flat, frames_wait_for_staging, frames_are_dropped_only_on_request;
    Host + Ffmpeg: names_are_never_options_or_protocols;
    Device + Ffmpeg: every_container_plays_in_its_colours, hdr10_keeps_its_highlights,
        a_failing_ffmpeg_has_its_say;
}

pub fn flat(engine: &Engine, [width, height]: [u32; 2], [red, green, blue]: [u8; 3]) -> Raster {
    let texels = [red, green, blue, 255].repeat((width * height) as usize);
    engine.upload(TextureFormat::Rgba8UnormSrgb, width, height, &texels).unwrap()
}

pub fn record(engine: &Engine, video: &mut Video, frame: &Raster) -> pixfer::Result<()> {
    submit(engine, |encoder| video.record(encoder, frame))
}

/// What ffmpeg or ffprobe prints.
#[track_caller]
pub fn output_of(program: &str, file: &Path, arguments: &str) -> Vec<u8> {
    let mut command = Command::new(program);
    let output =
        command.args(["-v", "error", "-i"]).arg(file).args(arguments.split(' ')).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    output.stdout
}

/// How many frames ffprobe can decode, if it can open the file.
pub fn frames_in(file: &Path) -> Option<u64> {
    let arguments =
        "-v quiet -count_frames -show_entries stream=nb_read_frames -of default=nw=1:nk=1";
    let printed =
        Command::new("ffprobe").args(arguments.split(' ')).arg(file).output().unwrap().stdout;
    String::from_utf8(printed).unwrap().trim().parse().ok()
}

fn tags(file: &Path) -> String {
    let entries = "stream=pix_fmt,color_space,color_transfer,color_primaries,color_range";
    let printed = output_of("ffprobe", file, &format!("-show_entries {entries} -of csv=p=0"));
    String::from_utf8(printed).unwrap().trim().trim_end_matches(',').into()
}

fn results_come_in_order(engine: &Engine) {
    let frames: Vec<_> = (0..7).map(|n| flat(engine, [1, 1], [n; 3])).collect();
    let read = |encoder: &mut _, frame| {
        engine.record_fetch(encoder, frame, &Pick::<u8>::at(0, 0)).unwrap()
    };
    let (mut queue, mut seen) = (InFlight::new(2), Vec::new());
    for frame in &frames {
        seen.extend(submit(engine, |encoder| queue.push(read(encoder, frame)).unwrap()));
        assert!(queue.len() <= 2);
    }
    seen.extend(std::iter::from_fn(|| queue.pop().unwrap()));
    assert_eq!(seen, [0, 1, 2, 3, 4, 5, 6]);

    // Waiting for a read that is still in the encoder would never end.
    submit(engine, |encoder| {
        frames[..4].iter().for_each(|frame| assert_eq!(queue.push(read(encoder, frame)), Ok(None)))
    });
    assert_eq!(std::iter::from_fn(|| queue.pop().unwrap()).collect::<Vec<_>>(), [0, 1, 2, 3]);
    submit(engine, |encoder| {
        queue.push(read(encoder, &frames[0])).unwrap();
        assert!(matches!(queue.pop(), Err(Error::InvalidState(_))));
    });
}

fn every_frame_is_fitted_in(engine: &Engine) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("play.y4m");
    for engine in [Route::Gpu, Route::Cpu].map(|route| engine.with_route(route)) {
        let mut video = Video::create(&engine, &path, [32, 16], 60).unwrap();
        let sizes = [[32, 16], [64, 32], [7, 7], [100, 100], [128, 32], [32, 16]];
        for size in sizes {
            record(&engine, &mut video, &flat(&engine, size, [255; 3])).unwrap();
        }
        assert_eq!(video.finish().map(|counts| (counts.written, counts.dropped)), Ok((6, 0)));

        let file = Dump::load(&path).unwrap();
        assert_eq!(file.frame_rate(), Some(60.into()));
        for (n, [left, top]) in
            [[0, 0], [0, 0], [8, 0], [8, 0], [0, 4], [0, 0]].into_iter().enumerate()
        {
            let is_inside =
                |at| (left..32 - left).contains(&(at % 32)) && (top..16 - top).contains(&(at / 32));
            let luma = (0..32 * 16).map(|at| if is_inside(at) { 235 } else { 16 });
            assert_eq!(
                file.frame(n as u32).unwrap().bytes(),
                luma.chain([128; 256]).collect::<Vec<u8>>(),
                "{n}"
            );
        }
    }
}

fn frames_that_were_never_submitted_are_counted(engine: &Engine) {
    let folder = tempfile::tempdir().unwrap();
    let mut video = Video::create(engine, folder.path().join("a.y4m"), [4, 4], 30).unwrap();
    let (frame, encoder) = (flat(engine, [4, 4], [9; 3]), || {
        device(engine).0.create_command_encoder(&Default::default())
    });
    video.record(&mut encoder(), &frame).unwrap();
    // A mistake in one frame does not end the video.
    let depth = engine.create_raster(TextureFormat::Depth32Float, 4, 4).unwrap();
    assert!(matches!(record(engine, &mut video, &depth), Err(Error::MissingBuffer { .. })));
    submit(engine, |encoder| (0..5).for_each(|_| video.record(encoder, &frame).unwrap()));
    let mut last = encoder();
    video.record(&mut last, &frame).unwrap();
    assert_eq!(video.finish().map(|counts| (counts.written, counts.dropped)), Ok((5, 2)));
}

fn a_dropped_video_is_finished(engine: &Engine) {
    let folder = tempfile::tempdir().unwrap();
    let mut video = Video::create(engine, folder.path().join("a.y4m"), [4, 4], 30).unwrap();
    record(engine, &mut video, &flat(engine, [4, 4], [9; 3])).unwrap();
    assert!(!folder.path().join("a.y4m").exists());
    drop(video);
    assert_eq!(names_in(folder.path()), ["a.y4m"]);
}

fn memory_stays_flat(engine: &Engine) {
    let (engine, folder) = (fresh(engine, Route::Auto), tempfile::tempdir().unwrap());
    let mut video = Video::create(&engine, folder.path().join("a.y4m"), [16, 16], 30).unwrap();
    let frames = [[16, 16], [40, 30]].map(|size| flat(&engine, size, [9; 3]));
    (0..2000).for_each(|n| record(&engine, &mut video, &frames[n / 7 % 2]).unwrap());
    assert!(engine.counters().buffers_created < 100, "{:?}", engine.counters());
    assert_eq!(video.finish().unwrap().written, 2000);
}

fn frames_wait_for_staging(engine: &Engine) {
    let (engine, folder) = (fresh(engine, Route::Cpu), tempfile::tempdir().unwrap());
    let frame = flat(&engine, [512, 512], [9; 3]);
    engine.set_staging_limit(3 << 19);
    let mut video = Video::create(&engine, folder.path().join("a.y4m"), [512, 512], 30).unwrap();
    (0..12).for_each(|_| record(&engine, &mut video, &frame).unwrap());
    assert_eq!(video.finish().map(|counts| (counts.written, counts.dropped)), Ok((12, 0)));
}

fn frames_are_dropped_only_on_request(engine: &Engine) {
    let (folder, frame) = (tempfile::tempdir().unwrap(), flat(engine, [4, 4], [9; 3]));
    let path = folder.path().join("a.y4m");
    let mut video = Video::builder([4, 4], 30)
        .drop_frames(true)
        .frames_in_flight(2)
        .create(engine, &path)
        .unwrap();
    // Nothing arrives before the submission, as with a GPU that has fallen behind.
    submit(engine, |encoder| (0..9).for_each(|_| video.record(encoder, &frame).unwrap()));
    assert_eq!(video.dropped(), 7);
    assert_eq!((video.finish().unwrap().written, Dump::load(path).unwrap().frames()), (2, 2));
}

fn every_container_plays_in_its_colours(engine: &Engine) {
    let (folder, colors) =
        (tempfile::tempdir().unwrap(), [[255, 0, 0], [53, 63, 122], [30, 200, 90]]);
    for name in ["a.mp4", "a.MKV", "a.mov", "a.webm"] {
        let path = folder.path().join(name);
        let mut video = Video::create(engine, &path, [65, 47], 25).unwrap();
        colors
            .iter()
            .for_each(|&color| record(engine, &mut video, &flat(engine, [65, 47], color)).unwrap());
        video.finish().unwrap();
        assert_eq!(tags(&path), "yuv420p,tv,bt709,iec61966-2-1,bt709", "{name}");
        let corners =
            output_of("ffmpeg", &path, "-vf format=rgb24,crop=1:1:iw-1:ih-1 -f rawvideo -");
        let are_close = corners.iter().zip(colors.as_flattened()).all(|(a, b)| a.abs_diff(*b) <= 4);
        assert!(are_close && corners.len() == 9, "{name}: {corners:?}");
    }
}

fn hdr10_keeps_its_highlights(engine: &Engine) {
    let folder = tempfile::tempdir().unwrap();
    for name in ["a.mp4", "a.webm"] {
        let path = folder.path().join(name);
        let mut video = Video::builder([64, 8], 25)
            .hdr10(true)
            .white(80.0)
            .peak(1000.0)
            .create(engine, &path)
            .unwrap();
        for light in [1.0, 4.0, 12.5] {
            let frame = engine.upload(
                TextureFormat::Rgba16Float,
                64,
                8,
                &bytes_of(&[f16::from_f32(light); 4 * 64 * 8]),
            );
            record(engine, &mut video, &frame.unwrap()).unwrap();
        }
        video.finish().unwrap();
        assert_eq!(tags(&path), "yuv420p10le,tv,bt2020nc,smpte2084,bt2020", "{name}");
        let samples = values_of::<u16>(&output_of("ffmpeg", &path, "-vf crop=2:2 -f rawvideo -"));
        let are_close = samples
            .chunks(6)
            .zip([490, 615, 723])
            .all(|(frame, luma)| frame[0].abs_diff(luma) <= 3);
        assert!(are_close && samples.len() == 18, "{name}: {samples:?}");
    }
}

fn a_failing_ffmpeg_has_its_say(engine: &Engine) {
    let (folder, frame) = (tempfile::tempdir().unwrap(), flat(engine, [256, 256], [9; 3]));
    let path = folder.path().join("a.mp4");
    std::fs::write(&path, "earlier").unwrap();
    let broken = Ffmpeg::new().codec(["-c:v", "no-such-codec"]);
    let mut video = Video::builder([256, 256], 30).ffmpeg(broken).create(engine, &path).unwrap();
    let error = (0..1000).find_map(|_| record(engine, &mut video, &frame).err()).unwrap();
    assert!(error.to_string().contains("no-such-codec"), "{error}");
    assert_eq!(video.finish(), Err(error));
    assert_eq!(
        (names_in(folder.path()), std::fs::read(path).unwrap()),
        (vec!["a.mp4".into()], b"earlier".into())
    );
}

fn a_missing_ffmpeg_is_named() {
    let folder = tempfile::tempdir().unwrap();
    let missing = Ffmpeg::new().program("no-such-ffmpeg");
    let error = VideoFile::create(folder.path().join("a.mp4"), &Yuv::i420(), [2, 2], 30, &missing)
        .unwrap_err();
    assert!(error.to_string().contains("cannot run no-such-ffmpeg"), "{error}");
    assert_eq!(names_in(folder.path()), [""; 0]);
}

fn bad_videos_leave_no_file() {
    let folder = tempfile::tempdir().unwrap();
    let create = |name, size, rate: u32| {
        VideoFile::create(folder.path().join(name), &Yuv::i420(), size, rate, &Ffmpeg::new())
    };
    assert!(create("a.gif", [2, 2], 30).unwrap_err().to_string().contains(".webm"));
    assert!(matches!(create("a.y4m", [0, 2], 30), Err(Error::InvalidValue { .. })));
    assert!(matches!(create("a.y4m", [2, 2], 0), Err(Error::InvalidValue { .. })));
    let mut file = create("a.y4m", [2, 2], 30).unwrap();
    assert!(file.write(&[0; 5]).is_err());
    assert!(file.finish().unwrap_err().to_string().contains("no frame"));
    assert_eq!(names_in(folder.path()), [""; 0]);
}

fn names_are_never_options_or_protocols() {
    let folder = tempfile::tempdir().unwrap();
    let odd = if cfg!(windows) { "-y %d" } else { "concat:-y %d|a" };
    std::fs::create_dir(folder.path().join(odd)).unwrap();
    let path = folder.path().join(odd).join(format!("{odd}.mp4"));
    let mut file =
        VideoFile::create(&path, &Yuv::nv12().strides([4, 4]), [3, 1], 30, &Ffmpeg::new()).unwrap();
    file.write(&[128; 8]).unwrap();
    file.finish().unwrap();
    assert_eq!(output_of("ffmpeg", &path, "-f rawvideo -"), [128; 12]);
}
