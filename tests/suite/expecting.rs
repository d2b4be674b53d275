//! `Expected`: a GPU result against the user's own reference.

use std::fs;

use pixfer::{
    Engine, Format, Raster, Type,
    compare::{Dump, Expected, Findings, Numbers, Options, Rule, Tolerance},
    half::f16,
    image::{DynamicImage, RgbImage},
    wgpu::{self, BufferUsages as Usage, TextureFormat},
};

use crate::support::{buffer, bytes_of, descriptor, project_file, try_texture};

tests! {
    Host: pixels_are_what_a_shader_would_return, a_failing_image_leaves_a_picture,
        values_and_images_fit_a_texture_or_fail, an_assertion_names_the_callers_line,
        the_readme_shows_the_example;
    Device: each_allowance_has_its_edge, a_buffer_is_judged_as_a_dump_is,
        the_report_has_the_numbers, the_suggested_tolerances_pass, patterns_are_named,
        noise_has_no_pattern, lengths_must_agree, wide_numbers_are_narrowed,
        a_npy_file_is_a_reference, every_layer_is_checked;
}

fn check<T: Numbers>(engine: &Engine, expected: Expected, actual: &[T]) -> Findings {
    expected.check(engine, &buffer(engine, &bytes_of(actual), Usage::COPY_SRC)).unwrap()
}

fn roots() -> Vec<f32> {
    (1..=1000).map(|n| (n as f32).sqrt()).collect()
}

fn each_allowance_has_its_edge(engine: &Engine) {
    let (floats, near) = (
        [0.0_f32, 8.0, f32::NAN, f32::INFINITY],
        [-0.0, 8.0_f32.next_up().next_up(), -f32::NAN, f32::INFINITY],
    );
    let passes = |change: fn(Expected) -> Expected| {
        check(engine, change(Expected::values(&floats)), &near).matches()
    };
    assert!(
        !passes(|loosened| loosened)
            && !passes(|loosened| loosened.ulps(1))
            && passes(|loosened| loosened.ulps(2))
            && passes(|loosened| loosened.steps(2))
    );
    assert!(
        !passes(|loosened| loosened.absolute(1.9e-6))
            && passes(|loosened| loosened.absolute(2e-6).ulps(1))
    );
    assert!(
        !passes(|loosened| loosened.relative(2.3e-7))
            && passes(|loosened| loosened.relative(2.4e-7))
    );
    assert!(
        passes(|loosened| loosened.rule(Rule::new().limit(0, 1)))
            && !passes(|loosened| loosened.rule(Rule::new().limit(1, 0)))
    );
    for wild in [f32::NAN, f32::INFINITY] {
        assert!(
            !check(engine, Expected::values(&[1.0_f32]).relative(1e30).absolute(1e38), &[wild])
                .matches()
        );
        assert!(
            !check(engine, Expected::values(&[wild]).relative(1e30).absolute(1e38), &[1.0_f32])
                .matches()
        );
    }
    let integers = [i32::MIN, -1, 7];
    assert!(!check(engine, Expected::values(&integers).ulps(5), &[i32::MIN + 1, -1, 7]).matches());
    assert!(check(engine, Expected::values(&integers).steps(1), &[i32::MIN, 0, 8]).matches());
    let one = buffer(engine, &[0; 4], Usage::COPY_SRC);
    for size in [-1.0, f64::NAN, f64::INFINITY] {
        assert!(Expected::values(&[0.0_f32]).absolute(size).check(engine, &one).is_err());
    }
}

/// The quick look at a buffer must agree with the judge of goldens.
fn a_buffer_is_judged_as_a_dump_is(engine: &Engine) {
    let mut random = fastrand::Rng::with_seed(5);
    let values =
        [0.0, -0.0, 1e-45, -1e-45, 1.0, -1.0, 1.01, 100.0, f32::MAX, f32::INFINITY, f32::NAN];
    let mut passed = 0;
    for _ in 0..400 {
        let expected = random.choice(values).unwrap();
        let start = if random.bool() { expected } else { random.choice(values).unwrap() };
        let actual = f32::from_bits(start.to_bits().wrapping_add_signed(random.i32(-2..=2)));
        let [absolute, relative] =
            [(); 2].map(|()| random.choice([0.0, 0.0, 1e-7, 0.01, 2.0]).unwrap());
        let ulps = random.u32(..3);
        let tolerance =
            Tolerance::exact().ulps([ulps; 4]).absolute([absolute; 4]).relative([relative; 4]);
        let [ours, theirs] = [expected, actual]
            .map(|value| Dump::new(Format::Red, Type::Float, 1, 1, value.to_le_bytes()));
        let judged = Options::new().tolerance(tolerance).compare(&ours, &theirs).unwrap().matches();
        let findings = check(
            engine,
            Expected::values(&[expected]).ulps(ulps).absolute(absolute).relative(relative),
            &[actual],
        );
        assert_eq!(
            (findings.matches(), findings.failing()),
            (judged, u64::from(!judged)),
            "{expected:?} {actual:?} {tolerance:?}"
        );
        passed += u32::from(judged);
    }
    assert!((100..300).contains(&passed), "{passed}");
}

fn the_report_has_the_numbers(engine: &Engine) {
    let (expected, mut actual) =
        ([[1.0_f32, 2.0], [4.0, 8.0], [0.5, 0.25]], [[1.0_f32, 2.5], [4.0, 9.0], [0.5, 0.25]]);
    assert_eq!(
        check(engine, Expected::values(&expected), &actual).to_string(),
        "different: 2 of 6 values are beyond the tolerance
  [0, 1]: expected 2.0, actual 2.5
  [1, 1]: expected 8.0, actual 9.0
worst: [1, 1]: expected 8.0, actual 9.0
largest difference: absolute 1.000e0, relative 2.500e-1
NaN: 0 expected, 0 actual; infinite: 0 expected, 0 actual
tightest tolerance that passes: .ulps(2097152) or .absolute(1.0) or .relative(0.25)"
    );
    actual[2] = [f32::NAN, f32::INFINITY];
    let report = check(engine, Expected::values(&expected), &actual).to_string();
    for line in [
        "worst: [2, 0]: expected 0.5, actual NaN",
        "NaN: 0 expected, 1 actual; infinite: 0 expected, 1 actual",
        "no tolerance passes",
    ] {
        assert!(report.contains(line), "{report}");
    }
}

fn the_suggested_tolerances_pass(engine: &Engine) {
    let (expected, mut random) = (roots(), fastrand::Rng::with_seed(6));
    let actual: Vec<f32> =
        expected.iter().map(|value| value * (1.0 + 1e-4 * random.f32())).collect();
    let report = check(engine, Expected::values(&expected), &actual).to_string();
    let number = |setter: &str| {
        report.split(setter).nth(1).unwrap().split(')').next().unwrap().parse::<f64>().unwrap()
    };
    for (share, passes) in [(1.0, true), (0.9, false)] {
        let values = || Expected::values(&expected);
        let [ulps, absolute, relative] =
            [".ulps(", ".absolute(", ".relative("].map(|setter| share * number(setter));
        for reference in
            [values().ulps(ulps as u32), values().absolute(absolute), values().relative(relative)]
        {
            assert_eq!(check(engine, reference, &actual).matches(), passes, "{report}");
        }
    }
}

fn patterns_are_named(engine: &Engine) {
    let right = roots();
    let with = |change: &dyn Fn(usize) -> f32| (0..1000).map(change).collect::<Vec<_>>();
    let padded: Vec<f32> = right.chunks(3).flat_map(|pixel| [pixel, &[0.0]].concat()).collect();
    let mistakes = [
        (with(&|n| if n < 960 { right[n] } else { 0.0 }), "everything from element 960 on is zero"),
        (with(&|n| if n < 512 { right[n] } else { n as f32 }), "first 512 elements are right"),
        (with(&|_| 0.0), "everything is zero"),
        (padded[..1000].to_vec(), "padded to 16 bytes, as an array of vec3"),
        (padded, "padded to 16 bytes, as an array of vec3"),
        (
            right.iter().flat_map(|&value| [value, 0.0, 0.0, 0.0]).collect(),
            "groups of 1, each padded to 16 bytes",
        ),
        (with(&|n| right[n.max(1) - 1]), "index 1 later"),
        (with(&|n| -right[n]), "-1 times"),
        (with(&|n| right[999 - n]), "another order"),
        (with(&|n| if n % 4 == 3 { 1.0 } else { right[n] }), "one value in every 4"),
    ];
    for (actual, pattern) in mistakes {
        let findings = check(engine, Expected::values(&right).relative(1e-6), &actual);
        assert!(
            !findings.matches() && findings.patterns().concat().contains(pattern),
            "{pattern}: {findings}"
        );
    }
    let findings = check(engine, Expected::values(&[1, 2, 3]), &[1.0_f32, 2.0, 3.0]);
    assert!(findings.to_string().contains("expected values as f32"), "{findings}");
}

fn noise_has_no_pattern(engine: &Engine) {
    let (right, mut random) = (roots(), fastrand::Rng::with_seed(7));
    for wrong in [1, 2, 5, 50, 5000] {
        let mut actual = right.clone();
        (0..wrong).for_each(|_| actual[random.usize(..1000)] += random.f32() + 0.1);
        let findings = check(engine, Expected::values(&right), &actual);
        assert!(!findings.matches() && findings.patterns().is_empty(), "{findings}");
    }
}

fn lengths_must_agree(engine: &Engine) {
    let generous = || Rule::new().limit(1000, 1000);
    for actual in [&[0_u32; 2][..], &[0; 4]] {
        let findings = check(engine, Expected::values(&[0_u32; 3]).rule(generous()), actual);
        assert!(
            !findings.matches() && findings.to_string().contains("expected 3 values"),
            "{findings}"
        );
    }
    assert!(!check(engine, Expected::values(&[[0_u32; 4]]), &[0_u32]).matches());
    assert!(check(engine, Expected::values(&[1_u8, 2, 3]), &[1_u8, 2, 3]).matches());
    assert!(!check(engine, Expected::values(&[1_u8, 2, 3]), &[1_u8, 2, 3, 4]).matches());
    assert!(
        check(engine, Expected::values(&[[3_u16, 4]]).range(1..2), &[1_u16, 2, 3, 4, 5, 6])
            .matches()
    );
    let some = buffer(engine, &[0; 8], Usage::COPY_SRC);
    assert!(Expected::values::<u32>(&[]).range(0..0).check(engine, &some).is_err());
    assert!(Expected::values(&[0_u32]).range(2..3).check(engine, &some).is_err());
    assert!(Expected::pixels(|_, _| 0.0).check(engine, &some).is_err());
}

fn wide_numbers_are_narrowed(engine: &Engine) {
    assert!(check(engine, Expected::values(&[0.1_f64, 1e-3]), &[0.1_f32, 1e-3]).matches());
    assert!(check(engine, Expected::values(&[-1_i64, 5]), &[-1_i32, 5]).matches());
    assert!(check(engine, Expected::values(&[u32::MAX as usize]), &[u32::MAX]).matches());
    assert!(check(engine, Expected::values(&[f16::ONE; 2]).ulps(1), &[0x3c01_u16; 2]).matches());
    let zero = buffer(engine, &[0; 4], Usage::COPY_SRC);
    assert!(Expected::values(&[1_u64 << 32]).check(engine, &zero).is_err());
}

fn a_npy_file_is_a_reference(engine: &Engine) {
    let folder = tempfile::tempdir().unwrap();
    let (path, numbers) = (folder.path().join("a.npy"), [1.0_f32, 2.0, 3.0, 4.0, 5.0, 6.0]);
    let frame = engine.upload(TextureFormat::R32Float, 3, 2, &bytes_of(&numbers)).unwrap();
    Dump::read(engine, &frame, &pixfer::Read::new(Format::Red, Type::Float))
        .unwrap()
        .save(&path)
        .unwrap();
    Expected::file(&path).assert(engine, &frame);
    assert!(check(engine, Expected::file(&path), &numbers).matches());
    let findings = check(engine, Expected::file(&path), &[1.0_f32, 2.0, 3.0, 4.0, 5.5, 6.0]);
    assert!(findings.to_string().contains("[1, 1]: expected 5.0, actual 5.5"), "{findings}");
    let transposed = engine.upload(TextureFormat::R32Float, 2, 3, &bytes_of(&numbers)).unwrap();
    assert!(!Expected::file(&path).check(engine, &transposed).unwrap().matches());
    assert!(Expected::file(folder.path().join("b.npy")).check(engine, &frame).is_err());
}

fn every_layer_is_checked(engine: &Engine) {
    let mut layered = descriptor(
        TextureFormat::Rgba8Unorm,
        2,
        1,
        wgpu::TextureUsages::COPY_SRC | wgpu::TextureUsages::COPY_DST,
    );
    layered.size.depth_or_array_layers = 2;
    let texture = try_texture(engine, &layered).unwrap();
    assert!(Expected::pixels(|_, _| [0.0; 4]).check(engine, &texture).is_err());
    Expected::pixels(|_, _| [0.0; 4]).assert(engine, Raster::from(&texture).layer(1));
    let mut values = [[0_u8; 4]; 4];
    Expected::values(&values).assert(engine, &texture);
    values[3][0] = 1;
    assert!(!Expected::values(&values).check(engine, &texture).unwrap().matches());
}

fn pixels_are_what_a_shader_would_return() {
    use TextureFormat::*;
    let engine = Engine::host();
    let matches = |expected: &Expected, format, texel: &[u8]| {
        expected.check(&engine, Raster::host(format, 1, 1, texel).unwrap()).unwrap().matches()
    };
    let color = Expected::pixels(|_, _| [0.5, 0.2, 2.0, 0.2]);
    let halves = bytes_of(&[0.5, 0.2, 2.0, 0.2].map(f16::from_f32));
    let stored: [(_, &[u8]); 6] = [
        (Rgba8Unorm, &[128, 51, 255, 51]),
        (Bgra8UnormSrgb, &[255, 124, 188, 51]),
        (Rgba8Snorm, &[64, 25, 127, 25]),
        (Rgba16Float, &halves),
        (R32Float, &0.5_f32.to_le_bytes()),
        (Depth16Unorm, &0x8000_u16.to_le_bytes()),
    ];
    for (format, texel) in stored {
        let mut off = texel.to_vec();
        off[0] ^= 1;
        assert!(matches(&color, format, texel) && !matches(&color, format, &off), "{format:?}");
    }
    let id = Expected::pixels(|_, _| 200_u32);
    assert!(
        matches(&id, R32Uint, &[200, 0, 0, 0])
            && matches(&id, Stencil8, &[200])
            && !matches(&id, R16Uint, &[200, 1])
    );
    let ramp = Raster::host(Rg8Unorm, 2, 2, [0, 0, 1, 0, 0, 1, 1, 1]).unwrap();
    Expected::pixels(|x, y| [x, y]).assert(&engine, &ramp);
}

fn a_failing_image_leaves_a_picture() {
    let frame = Raster::host(TextureFormat::Rgba8Unorm, 8, 8, [0, 0, 255, 255].repeat(64)).unwrap();
    let findings = Expected::pixels(|_, _| [1.0, 0.0, 0.0, 1.0])
        .steps(1)
        .check(&Engine::host(), &frame)
        .unwrap();
    let (report, picture) = (findings.to_string(), findings.picture().unwrap());
    for line in [
        "128 of 256 values",
        "(0, 0) red: expected 255, actual 0",
        "likely cause",
        picture.to_str().unwrap(),
    ] {
        assert!(report.contains(line), "{report}");
    }
    assert!(
        Dump::load(picture).is_ok()
            && std::env::current_exe().unwrap().starts_with(picture.ancestors().nth(2).unwrap())
    );
    fs::remove_file(picture).unwrap();
}

fn values_and_images_fit_a_texture_or_fail() {
    let engine = Engine::host();
    let frame =
        Raster::host(TextureFormat::Bgra8Unorm, 1, 2, [3, 2, 1, 255, 6, 5, 4, 255]).unwrap();
    let matches =
        |expected: Expected, frame: &Raster| expected.check(&engine, frame).unwrap().matches();
    assert!(matches(Expected::values(&[[1_u8, 2, 3, 255], [4, 5, 6, 255]]), &frame));
    assert!(
        !matches(Expected::values(&[1_u8, 2, 3, 255]), &frame)
            && !matches(Expected::values(&[1_u8, 4]), &frame)
    );
    let image = |width, height| {
        DynamicImage::from(RgbImage::from_raw(width, height, vec![1, 2, 3, 4, 5, 6]).unwrap())
    };
    assert!(
        matches(Expected::image(image(1, 2)), &frame)
            && !matches(Expected::image(image(2, 1)), &frame)
    );
    let bright =
        Raster::host(TextureFormat::Rgba32Float, 1, 1, bytes_of(&[40.0_f32, 1.0, 1.0, 1.0]))
            .unwrap();
    assert!(!matches(Expected::image(RgbImage::from_pixel(1, 1, [255; 3].into())), &bright));
}

fn an_assertion_names_the_callers_line() {
    let frame = Raster::host(TextureFormat::R8Unorm, 1, 1, [0]).unwrap();
    let (line, panic) = (
        line!(),
        std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
            Expected::pixels(|_, _| 1.0).assert(&Engine::host(), &frame)
        })),
    );
    // The picture is named after the same location as the panic has.
    let message = panic.unwrap_err().downcast::<String>().unwrap();
    assert!(
        (line..line + 4).any(|line| message.contains(&format!("expecting-{line}-"))),
        "{message}"
    );
}

fn the_readme_shows_the_example() {
    let [readme, example] = ["README.md", "examples/compute_test.rs"]
        .map(|name| fs::read_to_string(project_file(name)).unwrap());
    let body = example.split_once("fn main() -> pixfer::Result<()> {").unwrap().1;
    let block = readme.split("```").find(|block| block.contains(body)).unwrap();
    assert!(block.lines().skip(1).count() < 30);
}
