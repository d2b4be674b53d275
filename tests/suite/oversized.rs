//! A small input cannot claim all the memory. Each command here has 4 GB of address space, and ends
//! with a refusal that names a size.

use std::process::Command;

use pixfer::{
    Engine,
    image::{DynamicImage, ImageFormat, RgbImage},
};

use crate::{
    command::{Ran, Shell},
    image_files::{encoded, tiff},
};

tests! {
    Host: files_that_claim_too_much_are_refused, options_that_ask_too_much_are_refused_on_the_host,
        a_sound_image_that_does_not_fit_is_refused;
    Device + Programs: options_that_ask_too_much_are_refused_on_a_device;
}

/// The limit on processor time only turns a hang into a failure.
fn run_within(kilobytes: u32, shell: &Shell, line: &str) -> Result<Ran, String> {
    let (inner, mut outer) = (shell.command(line), Command::new("sh"));
    outer.args(["-c", &format!("ulimit -v {kilobytes}; ulimit -t 20; exec \"$@\""), "sh"]);
    outer.arg(inner.get_program()).args(inner.get_args()).current_dir(shell.path(""));
    outer.envs(inner.get_envs().filter_map(|(name, value)| Some((name, value?))));
    // Each thread takes address space, so the outcome would depend on the number of cores.
    let output =
        outer.envs([("RAYON_NUM_THREADS", "2"), ("LP_NUM_THREADS", "2")]).output().unwrap();
    match output.status.code() {
        Some(_) => Ok(output.into()),
        None => Err(format!("{}: {}", output.status, String::from_utf8_lossy(&output.stderr))),
    }
}

#[track_caller]
fn assert_all_refused(kilobytes: u32, shell: &Shell, lines: impl IntoIterator<Item = String>) {
    let names_a_size = |text: &str| {
        text.split(|letter: char| !letter.is_ascii_digit()).any(|digits| digits.len() >= 5)
    };
    let fault = |line: String| match run_within(kilobytes, shell, &line) {
        Ok(ran) if ran.status == 2 && names_a_size(&ran.err) => None,
        Ok(ran) => Some(format!("{line}: status {}: {}", ran.status, ran.err)),
        Err(signal) => Some(format!("{line}: {signal}")),
    };
    let faults: Vec<_> = lines.into_iter().filter_map(fault).collect();
    assert!(faults.is_empty(), "{faults:#?}");
}

fn uses_of(name: &str) -> [String; 4] {
    [
        format!("read {name} -o out.raw"),
        format!("draw {name} -o out.png"),
        format!("stats {name}"),
        format!("compare {name} {name} --diff diff.png"),
    ]
}

/// A file of 2x2 pixels, with `patch` written `skipped` bytes after the first `marker`.
fn patched(format: ImageFormat, marker: &[u8], skipped: usize, patch: &[u8]) -> Vec<u8> {
    let small = DynamicImage::from(RgbImage::new(2, 2));
    let mut file = encoded(
        if format == ImageFormat::OpenExr { small.to_rgb32f().into() } else { small },
        format,
    );
    let at = file.windows(marker.len()).position(|bytes| bytes == marker).unwrap()
        + marker.len()
        + skipped;
    file[at..at + patch.len()].copy_from_slice(patch);
    if format == ImageFormat::Png {
        let checksum = crc32fast::hash(&file[12..29]);
        file[29..33].copy_from_slice(&checksum.to_be_bytes());
    }
    file
}

fn files_that_claim_too_much_are_refused() {
    let shell = Shell::new(false);
    let mut lines = Vec::new();
    let mut add = |name: String, bytes: Vec<u8>| {
        shell.write(&name, bytes);
        lines.extend(uses_of(&name));
    };
    for [width, height] in [[16384_u32, 16384], [1 << 28, 1], [1, 1 << 28], [60000, 60000]] {
        let name = |kind: &str| format!("{width}x{height}.{kind}");
        let [big, little] = [u32::to_be_bytes, u32::to_le_bytes]
            .map(|bytes| [bytes(width), bytes(height)].concat());
        let corner = [width - 1, height - 1].map(u32::to_le_bytes).concat();
        add(name("png"), patched(ImageFormat::Png, b"IHDR", 0, &big));
        add(name("qoi"), patched(ImageFormat::Qoi, b"qoif", 0, &big));
        add(name("exr"), patched(ImageFormat::OpenExr, b"displayWindow\0box2i\0", 12, &corner));
        add(
            name("hdr"),
            format!("#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y {height} +X {width}\n1234").into(),
        );
        add(name("ppm"), format!("P6 {width} {height} 65535\n1234").into());
        add(name("pfm"), format!("PF {width} {height} -1\n1234").into());
        add(name("y4m"), format!("YUV4MPEG2 W{width} H{height} C444p10\nFRAME\n1234").into());
        let header =
            format!("{{'descr': '<f4', 'fortran_order': True, 'shape': ({height}, {width}, 4)}}");
        add(
            name("npy"),
            [&b"\x93NUMPY\x01\0"[..], &[header.len() as u8, 0], header.as_bytes()].concat(),
        );
        if let (Ok(width), Ok(height)) = (u16::try_from(width), u16::try_from(height)) {
            add(name("bmp"), patched(ImageFormat::Bmp, b"BM", 16, &little));
            add(
                name("data.exr"),
                patched(ImageFormat::OpenExr, b"dataWindow\0box2i\0", 12, &corner),
            );
            add(
                name("jpg"),
                patched(
                    ImageFormat::Jpeg,
                    b"\xff\xc0",
                    3,
                    &[height, width].map(u16::to_be_bytes).concat(),
                ),
            );
            add(
                name("tga"),
                patched(
                    ImageFormat::Tga,
                    b"\0",
                    11,
                    &[width, height].map(u16::to_le_bytes).concat(),
                ),
            );
            add(
                name("tif"),
                tiff([width, height], &[(258, &[32]), (277, &[4]), (339, &[3])], &[&[0; 4]]),
            );
        }
    }
    let descriptions = [
        r#""width": 0, "height": 0, "frames": 4294967295"#,
        r#""width": 0, "height": 4294967295"#,
        r#""width": 4294967295, "height": 0"#,
        r#""width": 1, "height": 1, "frames": 4294967295"#,
        r#""width": 1, "height": 1, "skip_rows": 4294967295"#,
        r#""width": 16384, "height": 16384"#,
        r#""width": 16384, "height": 16384, "row_length": 1"#,
    ];
    for (n, fields) in descriptions.into_iter().enumerate() {
        shell.write(
            &format!("{n}.raw.json"),
            format!(r#"{{"version": 2, "format": "RGBA", "type": "BYTE", {fields}}}"#),
        );
        add(format!("{n}.raw"), vec![0; 1 << 17]);
    }
    shell.write("yuv.raw.json", r#"{"version": 2, "yuv": {"format": "nv12"}, "width": 0, "height": 0, "frames": 4294967295}"#);
    add("yuv.raw".into(), vec![0; 4]);
    assert_all_refused(4_000_000, &shell, lines);
}

fn options_that_ask_too_much_are_refused(has_adapter: bool) {
    let shell = Shell::new(has_adapter);
    shell.write("wide.png", encoded(RgbImage::new(64, 4).into(), ImageFormat::Png));
    shell.write("in.raw", [0; 64]);
    let reads = [
        "--rect 0,0,30000,30000",
        "--rect 0,0,30000,30000 --format RED",
        "--rect 0,0,200000000,200000000",
        "--set PACK_SKIP_ROWS=15000000",
        "--set PACK_SKIP_PIXELS=900000000",
        "--set PACK_ROW_LENGTH=300000000",
        "--resize 32000x32000",
        "--resize 65536x65536",
        "--resize 16000x16000 --type FLOAT",
        "--resize 60000x47000 --yuv nv12",
    ];
    let draws = [
        "--size 30000x30000",
        "--size 16384x16384",
        "--size 2x2 --set UNPACK_SKIP_ROWS=15000000",
        "--size 2x2 --resize 40000x40000",
        "--size 2x2 --resize 16000x16000 --normalize",
        "--size 16384x16384 --yuv i444",
    ];
    let reads = reads.map(|options| format!("read wide.png -o out.raw {options}"));
    let draws = draws.map(|options| format!("draw in.raw -o out.png {options}"));
    let benches = ["bench --size 60000x60000", "bench --size 16384x16384 --texture rgba32float"];
    let benches = benches.into_iter().filter(|_| has_adapter).map(String::from);
    assert_all_refused(4_000_000, &shell, reads.into_iter().chain(draws).chain(benches));
    assert!(!shell.path("out.raw").exists() && !shell.path("out.png").exists());
}

fn options_that_ask_too_much_are_refused_on_the_host() {
    options_that_ask_too_much_are_refused(false);
}

fn options_that_ask_too_much_are_refused_on_a_device(_: &Engine) {
    options_that_ask_too_much_are_refused(true);
}

/// A blank image compresses so well that a small file can truly hold more than the memory does.
fn a_sound_image_that_does_not_fit_is_refused() {
    let (shell, mut file) = (Shell::new(false), Vec::new());
    let mut encoder = png::Encoder::new(&mut file, 16384, 16384);
    encoder.set_depth(png::BitDepth::One);
    encoder.write_header().unwrap().write_image_data(&vec![0; 16384 * 16384 / 8]).unwrap();
    shell.write("blank.png", file);
    let mut lines = uses_of("blank.png");
    lines[3] = "compare blank.png in.png --diff diff.png".into();
    assert_all_refused(1_000_000, &shell, lines);
}
