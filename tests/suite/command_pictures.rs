//! Pictures and videos from the command come out as they look.

use pixfer::{
    compare::Dump,
    image::{self, ImageBuffer, Luma, Rgb, RgbImage, Rgba, RgbaImage},
};

use crate::{command::Shell, command_video::ffmpeg, support::*};

tests! {
    Host: unpremultiplying_happens_in_linear_light, scrgb_becomes_hdr10,
        linear_light_in_video_is_remarked_on, frame_rates,
        folders_and_patterns_are_in_numeric_order, resizing_and_distance;
    Host + Zscale: colour_spaces_agree_with_zscale, resizing_agrees_with_zscale;
    Host + Ffmpeg: ffmpeg_opens_every_y4m, ffmpegs_own_y4m_is_drawn_in_its_colours,
        an_mp4_plays_in_the_right_colours;
}

fn flat(shell: &Shell, name: &str, [width, height]: [u32; 2], color: [u8; 3]) {
    RgbImage::from_pixel(width, height, Rgb(color)).save(shell.path(name)).unwrap();
}

/// Grey pixels of linear light, two rows high and two columns each.
fn linear(shell: &Shell, name: &str, lights: &[f32]) {
    let pixel = |x: u32, _| Rgb([lights[x as usize / 2]; 3]);
    ImageBuffer::from_fn(2 * lights.len() as u32, 2, pixel).save(shell.path(name)).unwrap();
}

fn unpremultiplying_happens_in_linear_light() {
    let shell = Shell::new(false);
    RgbaImage::from_pixel(1, 1, Rgba([147, 93, 41, 128])).save(shell.path("a.png")).unwrap();
    shell.ok("read a.png --from-space srgb --to-space srgb --unpremultiply --verify -o a.raw");
    assert_eq!(shell.bytes("a.raw"), [201, 129, 59, 128]);
}

fn scrgb_becomes_hdr10() {
    let shell = Shell::new(false);
    linear(&shell, "a.exr", &[1.0, 4.0, 12.5]);
    shell.ok("read a.exr --to-space bt2100-pq --white 80 --yuv p010 -o a.yuv --describe");
    let codes = values_of::<u16>(&shell.bytes("a.yuv"));
    assert_eq!([0, 2, 4].map(|at| codes[at] >> 6), [490, 615, 723]);
    shell.ok("draw a.yuv --from-space bt2100-pq --to-space linear-srgb --white 80 -o b.exr");
    shell.ok("compare a.exr b.exr --absolute 0.06");
}

fn linear_light_in_video_is_remarked_on() {
    let shell = Shell::new(false);
    linear(&shell, "a.exr", &[0.2]);
    let remarks =
        |line: &str| shell.ok(&format!("read {line} --yuv i420 -o a.yuv")).err.contains("linear");
    assert!(
        remarks("a.exr")
            && remarks("in.png --srgb decode")
            && remarks("in.png --to-space linear-srgb")
    );
    assert!(
        !remarks("a.exr --to-space srgb") && !remarks("a.exr --srgb encode") && !remarks("in.png")
    );
}

fn frame_rates() {
    let shell = Shell::new(false);
    shell.ok("read in.png --fps 29.97 -o a.y4m");
    assert_eq!(
        Dump::load(shell.path("a.y4m")).unwrap().frame_rate().unwrap().ratio(),
        [30000, 1001]
    );
    let piped = shell.command("read in.png --fps 29.97 --y4m -o -").output().unwrap();
    assert_eq!(piped.stdout, shell.bytes("a.y4m"));
    shell.ok("read in.png --fps 50 -o b.y4m");
    assert!(shell.ok("compare a.y4m b.y4m").out.contains("frame rate"));
    assert_eq!(shell.run("compare --strict a.y4m b.y4m").status, 1);
}

fn folders_and_patterns_are_in_numeric_order() {
    let shell = Shell::new(false);
    shell.write("f/notes.txt", "no image");
    [1, 2, 10].into_iter().for_each(|n| flat(&shell, &format!("f/{n}.png"), [1, 1], [n; 3]));
    let read = |inputs: &str| {
        let ran = shell.ok(&format!("read {inputs} --format RED -o a.raw"));
        (shell.bytes("a.raw"), ran.err.contains("order"))
    };
    assert_eq!(read("f"), (vec![1, 2, 10], false));
    assert_eq!(read("f/*.png"), (vec![1, 2, 10], false));
    assert_eq!(read("f/1.png f/10.png f/2.png"), (vec![1, 10, 2], true));
    assert_eq!(read("f/2.png f/1.png"), (vec![2, 1], false));
    shell.run("read f/*.jpg -o a.raw").assert_one_line("no image");
}

fn resizing_and_distance() {
    let shell = Shell::new(false);
    shell.ok("read in.png --resize 1x1 --format RGB -o a.raw --describe");
    assert!(matches!(shell.bytes("a.raw")[..], [8 | 9, 9 | 10, 10 | 11]));
    shell.ok("draw a.raw --resize 5x4 --resize-filter lanczos3 -o a.png");
    assert_eq!(image::image_dimensions(shell.path("a.png")).unwrap(), (5, 4));

    ImageBuffer::from_fn(2, 1, |x, _| Luma([65535 * x as u16])).save(shell.path("z.png")).unwrap();
    let depth = "read z.png --format DEPTH_COMPONENT --type FLOAT -o z.raw --describe";
    shell.ok(&format!("{depth} --distance inf,0.5"));
    assert_eq!(values_of::<f32>(&shell.bytes("z.raw")), [f32::INFINITY, 0.5]);
    shell.ok(depth);
    assert_eq!(
        shell.ok("draw z.raw --distance -1,7 --orthographic --normalize -o a.png").out,
        "range: -1 to 7\n"
    );
    shell.run("read z.png --distance 1,2 -o z.raw").assert_one_line("DEPTH_COMPONENT");
}

/// Smooth colours of 16 bits that are well inside every gamut.
fn pastel(shell: &Shell) {
    let pixel = |x: u32, y: u32| {
        Rgb([24000 + 90 * x, 26000 + 110 * y, 30000 + 60 * x - 50 * y].map(|code| code as u16))
    };
    ImageBuffer::from_fn(96, 64, pixel).save(shell.path("a.png")).unwrap();
}

fn colour_spaces_agree_with_zscale() {
    let shell = Shell::new(false);
    pastel(&shell);
    let spaces = [
        ("srgb", "709", "iec61966-2-1"),
        ("display-p3", "smpte432", "iec61966-2-1"),
        ("linear-srgb", "709", "linear"),
        ("bt2100-pq", "2020", "smpte2084"),
    ];
    for (from, from_primaries, from_curve) in spaces {
        for (to, primaries, curve) in spaces {
            shell.ok(&format!("read a.png --from-space {from} --to-space {to} --format RGB --type UNSIGNED_SHORT --preview ours.png"));
            let zscale = format!(
                "zscale=pin={from_primaries}:tin={from_curve}:p={primaries}:t={curve}:npl=203:agamma=0"
            );
            ffmpeg(
                &shell,
                &format!("-i a.png -vf format=gbrp16le,{zscale},format=gbrp16le theirs.png"),
            );
            // 2^-12 of the range.
            shell.ok("compare ours.png theirs.png --steps 16");
        }
    }
}

fn resizing_agrees_with_zscale() {
    let shell = Shell::new(false);
    let noise = values_of::<u16>(&random_bytes(1, 2 * 3 * 96 * 64))
        .into_iter()
        .map(|random_code| 20000 + random_code / 3);
    ImageBuffer::<Rgb<u16>, Vec<_>>::from_raw(96, 64, noise.collect())
        .unwrap()
        .save(shell.path("a.png"))
        .unwrap();
    for (ours, theirs) in [("triangle", "bilinear"), ("lanczos3", "lanczos")] {
        for [width, height] in [[41, 30], [150, 101]] {
            shell.ok(&format!("read a.png --resize {width}x{height} --resize-filter {ours} --format RGB --type UNSIGNED_SHORT --preview ours.png"));
            // zscale rounds its weights when it resizes integers, so it is given floats.
            let resize = format!("zscale={width}:{height}:f={theirs}");
            let chain = format!(
                "format=gbrp16le,zscale,format=gbrpf32le,{resize},format=gbrpf32le,zscale,format=gbrp16le"
            );
            ffmpeg(&shell, &format!("-i a.png -vf {chain} theirs.png"));
            // zscale mirrors the image at its edges, where pixfer uses only the pixels that exist.
            shell.ok(&format!(
                "compare ours.png theirs.png --steps 2 --rect 5,5,{},{}",
                width - 10,
                height - 10
            ));
        }
    }
}

fn ffmpeg_opens_every_y4m() {
    let shell = Shell::new(false);
    for options in ["--fps 30000/1001", "--fps 144", "--yuv-matrix bt2020 --yuv-siting center"] {
        shell.ok(&format!("read in.png --resize 1920x1080 {options} -o a.y4m"));
        ffmpeg(&shell, "-i a.y4m -f null -");
    }
}

fn ffmpegs_own_y4m_is_drawn_in_its_colours() {
    let shell = Shell::new(false);
    flat(&shell, "a.png", [64, 48], [0, 255, 0]);
    for layout in ["yuv420p", "yuv422p", "yuv444p"] {
        ffmpeg(&shell, &format!("-i a.png -pix_fmt {layout} a.y4m"));
        assert!(shell.ok("draw a.y4m -o b.png").err.contains("601"));
        shell.ok("compare a.png b.png --steps 2");
    }
    assert!(!shell.ok("draw a.y4m --yuv-matrix bt709 -o b.png").err.contains("601"));
    shell.ok("read a.png --yuv-matrix bt601 -o a.y4m");
    ffmpeg(&shell, "-i a.y4m b.y4m");
    shell.ok("compare --strict a.y4m b.y4m");
}

fn an_mp4_plays_in_the_right_colours() {
    let shell = Shell::new(false);
    flat(&shell, "a.png", [193, 121], [255, 0, 0]);
    flat(&shell, "c.png", [194, 122], [255, 0, 0]);
    shell.ok("read a.png a.png --output=-a.mp4");
    ffmpeg(&shell, "-i ./-a.mp4 -frames:v 1 b.png");
    shell.ok("compare c.png b.png --steps 4");

    let without_ffmpeg =
        shell.command("read a.png -o b.mp4").env("PATH", shell.path("")).output().unwrap();
    crate::command::Ran::from(without_ffmpeg).assert_one_line("cannot run ffmpeg");
    assert!(!shell.path("b.mp4").exists());
}
