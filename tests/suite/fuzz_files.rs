//! Mutation fuzzing of the file formats and short texts that pixfer parses itself. Each input gives
//! a value or a one-line error, and whatever loads can be used.

use std::{fs, panic::AssertUnwindSafe, path::Path};

use fastrand::Rng;
use pixfer::{
    Format, Type, YuvFormat,
    compare::{Dump, Learned, Limit, Tolerance, Variant, compare},
    image::{DynamicImage, ImageFormat, RgbaImage},
    video::FrameRate,
};

use crate::{
    fuzz::rounds,
    image_files::{encoded, tiff},
    support::*,
};

tests! {
    Host: damaged_images_and_videos_never_panic, damaged_descriptions_and_rules_never_panic,
        damaged_words_never_panic;
}

const NUMBERS: [&str; 12] = [
    "0",
    "1",
    "-1",
    "7",
    "65536",
    "268435456",
    "4294967295",
    "18446744073709551615",
    "1e999",
    "0.5",
    "nan",
    "",
];

/// Cuts, changes and inserts bytes, and puts extreme values in the place of numbers.
fn damaged(original: &[u8], random: &mut Rng) -> Vec<u8> {
    let mut bytes = original.to_vec();
    for _ in 0..random.u32(1..4) {
        let at = random.usize(..=bytes.len());
        let end = (at + random.usize(1..5)).min(bytes.len());
        let digits = bytes[at..].iter().position(u8::is_ascii_digit).map(|skipped| {
            let length =
                bytes[at + skipped..].iter().take_while(|byte| byte.is_ascii_digit()).count();
            at + skipped..at + skipped + length
        });
        match (random.u8(..10), digits) {
            (0, _) => bytes.truncate(at),
            (1, _) => drop(bytes.drain(at..end)),
            (2, _) => bytes.insert(at, *random.choice(b"\n \0\xff,:\"{[(%/#").unwrap()),
            (3..7, Some(digits)) => {
                drop(bytes.splice(digits, random.choice(NUMBERS).unwrap().bytes()))
            }
            _ => bytes[at..end].fill(random.choice([0, 1, 2, 16, 0x7f, 0x80, 0xff]).unwrap()),
        }
    }
    bytes
}

/// Names the input if `attempt` panics.
fn exercise<T>(input: &[u8], attempt: impl FnOnce() -> pixfer::Result<T>) -> bool {
    let outcome = std::panic::catch_unwind(AssertUnwindSafe(|| {
        attempt().map(drop).inspect_err(|error| {
            let text = error.to_string();
            assert!(!text.contains('\n') && !text.contains("its decoder failed"), "{text}");
        })
    }));
    outcome.unwrap_or_else(|_| panic!("on this input: b\"{}\"", input.escape_ascii())).is_ok()
}

fn load_and_use(path: &Path) -> pixfer::Result<()> {
    let dump = Dump::load(path)?;
    let last = dump.frame(dump.frames() - 1)?;
    // A large image that is mostly missing is allowed, and would only make this slow.
    if last.bytes().len() < 1 << 16
        && last.layout().is_ok_and(|layout| layout.width().max(layout.height()) < 256)
    {
        assert_eq!(compare(&last, &last, &Tolerance::exact())?.bad_pixels, 0);
        last.picture()?;
    }
    Ok(())
}

fn damaged_images_and_videos_never_panic() {
    let picture = DynamicImage::from(RgbaImage::from_raw(9, 5, random_bytes(1, 180)).unwrap());
    let array = Dump::new(Format::Rg, Type::Short, 3, 2, random_bytes(2, 24)).to_npy().unwrap();
    let mut by_columns = array.clone();
    let order = array.windows(5).position(|word| word == b"False").unwrap();
    by_columns[order..order + 5].copy_from_slice(b"True ");
    let frame = [&b"FRAME\n"[..], &[9; 24]].concat();
    let corpus = [
        ("a.pfm", [&b"Pf\n2 2\n-1.0\n"[..], &[0; 16]].concat()),
        ("a.pfm", [&b"PF 1 1 2.0\r\n"[..], &[1; 12]].concat()),
        ("a.npy", array),
        ("a.npy", by_columns),
        (
            "a.y4m",
            [&b"YUV4MPEG2 W4 H4 F30:1 C420jpeg XPIXFER=bt709,left\n"[..], &frame, &frame].concat(),
        ),
        (
            "a.partial.y4m",
            [&b"YUV4MPEG2 W4 H2 F30000:1001 C420p10\n"[..], &frame, &frame[..9]].concat(),
        ),
        ("a.jpg", encoded(picture.to_rgb8().into(), ImageFormat::Jpeg)),
        ("a.bmp", encoded(picture.clone(), ImageFormat::Bmp)),
        ("a.tga", encoded(picture, ImageFormat::Tga)),
        ("a.tif", tiff([2, 1], &[(277, &[2]), (284, &[2]), (338, &[1])], &[&[1, 2], &[3, 4]])),
        ("a.tif", tiff([5, 1], &[(258, &[2]), (262, &[0]), (274, &[6])], &[&[1, 2]])),
    ];
    let (folder, mut loaded) = (tempfile::tempdir().unwrap(), 0);
    rounds(2500, |random| {
        let (name, original) = random.choice(&corpus).unwrap();
        let (path, bytes) = (folder.path().join(name), damaged(original, random));
        fs::write(&path, &bytes).unwrap();
        loaded += u32::from(exercise(&bytes, || load_and_use(&path)));
    });
    assert!(loaded > 200, "only {loaded} inputs got past the parsers");
}

fn damaged_descriptions_and_rules_never_panic() {
    let descriptions = [
        r#"{"version": 2, "format": "RGB", "type": "SHORT", "frames": 2, "width": 4, "height": 2, "alignment": 4,
            "row_length": 6, "skip_pixels": 2, "skip_rows": 1, "swap_bytes": true}"#,
        r#"{"version": 1, "format": "COLOR_INDEX", "type": "BITMAP", "width": 9, "height": 3, "row_length": 1}"#,
        r#"{"version": 2, "yuv": {"format": "nv12"}, "frames": 3, "width": 5, "height": 3}"#,
    ];
    let rule = fs::read(project_file("tests/data/rule-v1.png.rule.json")).unwrap();
    let (folder, mut loaded) = (tempfile::tempdir().unwrap(), 0);
    let raw = folder.path().join("a.raw");
    fs::write(&raw, [3; 400]).unwrap();
    rounds(2000, |random| {
        let text = damaged(random.choice(descriptions).unwrap().as_bytes(), random);
        fs::write(Dump::description_path(&raw), &text).unwrap();
        loaded += u32::from(exercise(&text, || load_and_use(&raw)));
        let text = damaged(&rule, random);
        fs::write(Learned::path_beside(&raw), &text).unwrap();
        let load = || Ok(Learned::load_beside(&raw)?.map(|learned| learned.rule().to_rust()));
        loaded += u32::from(exercise(&text, load));
    });
    assert!(loaded > 200, "only {loaded} inputs got past the parsers");
}

fn damaged_words_never_panic() {
    let corpus = [
        "2:0.5%",
        "1,2,3,4:10",
        "0.25abs:3",
        "29.97",
        "30000/1001",
        "i420p10",
        "0x1908",
        "linux-vulkan",
    ];
    let mut parsed = 0;
    rounds(20_000, |random| {
        let bytes = damaged(random.choice(corpus).unwrap().as_bytes(), random);
        let text = String::from_utf8_lossy(&bytes).replace('\n', " ");
        let outcomes = [
            exercise(&bytes, || text.parse::<Limit>().map(|limit| limit.to_string())),
            exercise(&bytes, || text.parse::<FrameRate>().map(|rate| rate.to_string())),
            exercise(&bytes, || text.parse::<YuvFormat>()),
            exercise(&bytes, || text.parse::<Format>()),
            exercise(&bytes, || text.parse::<Variant>()),
        ];
        parsed += outcomes.into_iter().filter(|&is_parsed| is_parsed).count();
    });
    assert!(parsed > 1000, "only {parsed} inputs were accepted");
}
