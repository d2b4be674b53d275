//! Numeric comparison, dumps on disk, and golden files.

use pixfer::{
    Engine, Format, Origin, Raster, Read, Srgb, Store, Transfer, Type,
    compare::{Cause, Dump, Golden, Tolerance, compare},
    wgpu::TextureFormat,
};

use crate::{harness::in_own_process, strategies::pairs, support::*};

tests! {
    Host: tolerances, floats_by_ulps_and_class, padding_is_ignored_in_every_format,
        other_formats_meet_at_the_coarser, classic_causes, noise_has_no_cause,
        the_picture_marks_failures, pictures_show_codes_depths_and_lone_channels,
        dumps_survive_the_disk, version_1_dumps_open, golden_files;
}

fn rgba(bytes: &[u8]) -> Dump {
    Dump::new(Format::Rgba, Type::UnsignedByte, bytes.len() as u32 / 4, 1, bytes)
}

fn tolerances() {
    let (expected, actual) =
        (rgba(&[10, 20, 30, 40, 0, 0, 0, 0]), rgba(&[11, 20, 30, 40, 0, 0, 5, 0]));
    let passes = |tolerance| compare(&expected, &actual, &tolerance).unwrap().matches();
    let exact = Tolerance::exact();
    assert_eq!(
        [
            exact,
            exact.steps([1; 4]),
            exact.steps([1, 0, 4, 9]),
            exact.ulps([9; 4]),
            exact.bad_pixels(1)
        ]
        .map(passes),
        [false; 5]
    );
    assert_eq!(
        [
            exact.steps([1, 0, 5, 0]),
            exact.absolute([0.02; 4]),
            exact.steps([1; 4]).bad_pixels(1),
            exact.bad_pixels(2)
        ]
        .map(passes),
        [true; 4]
    );

    let comparison = compare(&expected, &actual, &exact).unwrap();
    assert!(
        passes(exact.steps(comparison.passing.steps))
            && passes(exact.absolute(comparison.passing.absolute))
    );
    assert_eq!(
        comparison.to_string(),
        "different: 2 of 2 pixels are beyond the tolerance in red, blue\n\
         where: every pixel\n\
         worst pixel: (1, 0) from the top left, blue: expected 0, actual 5 (steps apart: 5)\n\
         RMSE 7.070e-3, PSNR 43.0 dB\n\
         rule: --steps 0\n\
         would pass with: steps 1,0,5,0 or absolute 1.963e-2"
    );
    assert!(
        compare(&expected, &rgba(&[0; 4]), &exact)
            .unwrap_err()
            .to_string()
            .contains("expected 2x1, actual 1x1")
    );
}

fn floats_by_ulps_and_class() {
    let depth =
        |value: f32| Dump::new(Format::DepthComponent, Type::Float, 1, 1, value.to_le_bytes());
    let distance = |a, b| {
        compare(&depth(a), &depth(b), &Tolerance::exact())
            .unwrap()
            .worst
            .map(|worst| worst.distance)
    };
    assert_eq!(distance(1.0, 1.0_f32.next_up().next_up()), Some(Some(2)));
    assert_eq!(distance(f32::from_bits(1), -f32::from_bits(2)), Some(Some(3)));
    assert_eq!(
        [
            distance(0.0, -0.0),
            distance(f32::NAN, -f32::from_bits(0x7f80_0123)),
            distance(f32::INFINITY, f32::INFINITY)
        ],
        [None; 3]
    );
    assert_eq!(distance(f32::NAN, 0.0), Some(None));
    let loose = Tolerance::exact().ulps([u32::MAX; 4]).absolute([f64::INFINITY; 4]);
    assert!(!compare(&depth(f32::NAN), &depth(0.0), &loose).unwrap().matches());
}

fn padding_is_ignored_in_every_format() {
    let store = Store::new().row_length(9).skip_pixels(1).skip_rows(1);
    for (format, ty) in pairs() {
        let layout = store.layout(format, ty, [3, 2]).unwrap();
        let bytes = vec![0; layout.size() as usize + 1];
        let dump = |bytes: &[u8]| Dump::new(format, ty, 3, 2, bytes).store(store.lsb_first(true));
        let is_noticed = |bit: usize| {
            let mut changed = bytes.clone();
            changed[bit / 8] ^= 1 << (bit % 8);
            !compare(&dump(&bytes), &dump(&changed), &Tolerance::exact()).unwrap().matches()
        };
        let noticed = (0..8 * bytes.len()).filter(|&bit| is_noticed(bit)).count() as u32;
        // The sign of a float's zero is no difference, nor are spare bits or the exponent of black.
        let idle = match ty {
            Type::Float | Type::HalfFloat => format.components() as u32,
            Type::Float32UnsignedInt248Rev => 25,
            Type::UnsignedInt5999Rev => 5,
            _ => 0,
        };
        assert_eq!(noticed, 6 * (layout.pixel_bits() - idle), "{format} {ty}");
    }
}

fn other_formats_meet_at_the_coarser() {
    let (raster, _) = twins(&reference(), 1, TextureFormat::Rgba8Unorm, 9, 4);
    let picture =
        Dump::from(pixfer::image::DynamicImage::from(reference().read_image(&raster).unwrap()));
    for (format, ty) in [
        (Format::Bgr, Type::Float),
        (Format::Rgb, Type::UnsignedShort565),
        (Format::Alpha, Type::Int),
    ] {
        let comparison = compare(
            &picture,
            &Dump::read(&reference(), &raster, &Read::new(format, ty)).unwrap(),
            &Tolerance::exact(),
        )
        .unwrap();
        assert_eq!(
            (comparison.matches(), comparison.channels.len()),
            (true, format.components()),
            "{comparison}"
        );
    }
    let grey = Dump::new(Format::Luminance, Type::UnsignedByte, 1, 1, [7]);
    assert_eq!(
        [[7, 7, 7, 0], [7, 7, 8, 0]].map(|color| compare(
            &grey,
            &rgba(&color),
            &Tolerance::exact()
        )
        .unwrap()
        .matches()),
        [true, false]
    );
    assert!(
        compare(
            &Dump::new(Format::StencilIndex, Type::UnsignedByte, 1, 1, [7]),
            &rgba(&[7; 4]),
            &Tolerance::exact()
        )
        .is_err()
    );
}

fn classic_causes() {
    let (raster, _) = twins(&reference(), 1, TextureFormat::Rgba8Unorm, 61, 50);
    let (frame, shorts) = (Read::frame(Format::Rgba), verbatim(Format::Rgb, Type::UnsignedShort));
    let causes = |claimed: &Read, really: Read| {
        let actual =
            Dump::of_read(claimed, 61, 50, reference().read(&raster, &really).unwrap()).unwrap();
        compare(&Dump::read(&reference(), &raster, claimed).unwrap(), &actual, &Tolerance::exact())
            .unwrap()
            .causes
    };
    let through = |transfer| frame.clone().transfer(transfer);
    assert_eq!(causes(&frame, frame.clone().origin(Origin::BottomLeft)), [Cause::FlippedRows]);
    assert_eq!(causes(&frame, Read::frame(Format::Bgra)), [Cause::RedBlueSwapped]);
    assert_eq!(
        causes(&frame, Read::new(Format::Bgra, Type::UnsignedByte)),
        [Cause::FlippedRows, Cause::RedBlueSwapped]
    );
    assert_eq!(
        causes(&frame, frame.clone().store(Store::new().row_length(64))),
        [Cause::RowStride(256)]
    );
    assert_eq!(
        causes(&Read::frame(Format::Rgb), Read::frame(Format::Rgb).store(Store::new())),
        [Cause::RowStride(184)]
    );
    assert_eq!(causes(&frame, Read::frame(Format::Abgr)), [Cause::SwappedBytes]);
    let scaled = shorts.transfer(Transfer::new().scale([0.7; 4]));
    assert_eq!(
        causes(&scaled, scaled.clone().store(Store::tight().swap_bytes(true))),
        [Cause::SwappedBytes]
    );
    assert_eq!(causes(&frame, through(Transfer::new().srgb(Srgb::Encode))), [Cause::SrgbTwice]);
    assert_eq!(causes(&frame, through(Transfer::new().srgb(Srgb::Decode))), [Cause::SrgbMissing]);

    let straight = random_bytes(2, 400);
    let multiply = |pixel: &[u8]| {
        [0, 1, 2, 3].map(|n| {
            (u16::from(pixel[n]) * u16::from(if n < 3 { pixel[3] } else { 255 }) / 255) as u8
        })
    };
    let (straight, multiplied) =
        (rgba(&straight), rgba(&straight.chunks(4).flat_map(multiply).collect::<Vec<_>>()));
    assert_eq!(
        compare(&straight, &multiplied, &Tolerance::exact()).unwrap().causes,
        [Cause::Premultiplied]
    );
    assert_eq!(
        compare(&multiplied, &straight, &Tolerance::exact()).unwrap().causes,
        [Cause::NotPremultiplied]
    );
}

fn noise_has_no_cause() {
    let square = |bytes: Vec<u8>| Dump::new(Format::Rgba, Type::UnsignedByte, 20, 20, bytes);
    let (original, mut speck) = (random_bytes(1, 1600), random_bytes(1, 1600));
    speck[777] ^= 0x80;
    for actual in [random_bytes(2, 1600), original.iter().map(|code| code ^ 1).collect(), speck] {
        let comparison =
            compare(&square(original.clone()), &square(actual), &Tolerance::exact()).unwrap();
        assert_eq!((comparison.matches(), comparison.causes), (false, vec![]));
    }
}

fn the_picture_marks_failures() {
    let row = |bytes: [u8; 3]| Dump::new(Format::Luminance, Type::UnsignedByte, 3, 1, bytes);
    let picture = compare(&row([120; 3]), &row([120, 121, 200]), &Tolerance::exact().steps([1; 4]))
        .unwrap()
        .picture()
        .unwrap();
    let at = |panel: u32, x: u32| picture[(panel * (255 + 8) + x * 85 + 40, 40)].0;
    assert_eq!([at(0, 2), at(1, 2)], [[120, 120, 120, 255], [200, 200, 200, 255]]);
    assert_eq!(
        [at(2, 0), at(2, 1), at(2, 2)],
        [[30, 30, 30, 255], [240, 200, 0, 255], [255, 32, 32, 255]]
    );
}

fn pictures_show_codes_depths_and_lone_channels() {
    let picture = |format, ty, bytes: Vec<u8>| {
        Dump::new(format, ty, 2, 1, bytes).picture().unwrap().into_bytes()
    };
    let index = |ty, bytes| picture(Format::ColorIndex, ty, bytes);
    assert_eq!(index(Type::Bitmap, vec![0x40]), [0, 255]);
    assert_eq!(index(Type::Byte, bytes_of(&[-3_i8, 100])), [0, 100]);
    assert_eq!(index(Type::Short, bytes_of(&[32767_i16, 1])), bytes_of(&[32767_u16, 1]));
    assert_eq!(index(Type::Int, bytes_of(&[65534, -9])), bytes_of(&[65534_u16, 0]));
    assert_eq!(index(Type::UnsignedInt, bytes_of(&[70_000, 513])), bytes_of(&[65535_u16, 513]));
    assert_eq!(index(Type::Float, bytes_of(&[65534.0_f32, 7.0])), bytes_of(&[65534_u16, 7]));
    let depths = bytes_of(&[0xffff_ff00_u32, 0x1212_12ff]);
    assert_eq!(
        picture(Format::DepthStencil, Type::UnsignedInt248, depths),
        bytes_of(&[0xffff_u16, 0x1212])
    );
    assert_eq!(picture(Format::Alpha, Type::UnsignedByte, vec![5, 6]), [5, 6]);
    assert_eq!(picture(Format::Green, Type::UnsignedByte, vec![5, 6]), [0, 5, 0, 0, 6, 0]);
    let column = Dump::new(Format::Luminance, Type::UnsignedByte, 1, 2, [1, 0, 0, 0, 2]);
    assert_eq!(column.picture().unwrap().into_bytes(), [2, 1]);
}

fn dumps_survive_the_disk() {
    let folder = tempfile::tempdir().unwrap();
    let store =
        Store::new().swap_bytes(true).row_length(6).skip_pixels(2).skip_rows(1).invert(true);
    for (format, ty) in pairs() {
        let dump = Dump::new(format, ty, 3, 2, random_bytes(1, 400))
            .store(store)
            .signed(pixfer::SignedRule::Modern);
        dump.save(folder.path().join("a.raw")).unwrap();
        assert_eq!(Dump::load(folder.path().join("a.raw")).unwrap(), dump);
        // A PNG either holds it exactly or refuses.
        match dump.save(folder.path().join("a.png")) {
            Ok(()) => assert_same(
                &Dump::load(folder.path().join("a.png")).unwrap(),
                &dump,
                true,
                (format, ty),
            ),
            Err(error) => {
                assert!(!matches!(ty, Type::UnsignedByte | Type::UnsignedShort), "{error}")
            }
        }
    }
}

fn version_1_dumps_open() {
    let dump = Dump::load(project_file("tests/data/dump-v1.raw")).unwrap();
    assert_eq!(
        dump.picture().unwrap().into_rgb16().into_raw(),
        [0x0c0d, 0x0a0b, 0x0809, 0x0405, 0x0203, 0x0001]
    );
}

/// The test runs again in a process of its own, to update the files.
fn golden_files() {
    let frame = |reds: [u8; 2]| Raster::host(TextureFormat::R8Unorm, 2, 1, reds).unwrap();
    let depth = Raster::host(TextureFormat::Depth32Float, 1, 1, 0.123_f32.to_le_bytes()).unwrap();
    if let Some(folder) = std::env::var_os("GOLDEN_FOLDER").map(std::path::PathBuf::from) {
        Golden::new(folder.join("new/frame.png")).assert(&Engine::host(), frame([1, 2]));
        return Golden::new(folder.join("new/depth.raw")).assert(&Engine::host(), depth);
    }
    let (temporary, engine) = (tempfile::tempdir().unwrap(), Engine::host());
    let folder = temporary.path().join("new");
    let (golden, names) = (Golden::new(folder.join("frame.png")), || names_in(&folder));
    assert!(
        golden
            .check(&engine, frame([1, 2]))
            .unwrap_err()
            .to_string()
            .contains("PIXFER_UPDATE_GOLDEN=1")
    );
    assert!(folder.join("frame.actual.png").exists());

    in_own_process(
        "comparing::golden_files",
        &[("GOLDEN_FOLDER", temporary.path().as_ref()), (Golden::UPDATE_VARIABLE, "1".as_ref())],
    )
    .unwrap();
    Golden::new(folder.join("depth.raw")).assert(&engine, depth);
    let panic = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
        golden.assert(&engine, frame([1, 3]))
    }))
    .unwrap_err();
    assert!(panic.downcast_ref::<String>().unwrap().contains("red: expected 2, actual 3"));
    assert_eq!(
        names(),
        ["depth.raw", "depth.raw.json", "frame.actual.png", "frame.diff.png", "frame.png"]
    );
    golden.tolerance(Tolerance::exact().steps([1; 4])).assert(&engine, frame([1, 3]));
    assert_eq!(names(), ["depth.raw", "depth.raw.json", "frame.png"]);
}
