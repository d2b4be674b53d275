//! Files as people have them, and what a comparison says of whatever it could not compare.

use std::{borrow::Cow, io::Cursor, path::Path};

use exr::prelude::{
    self as openexr, AnyChannel, AnyChannels, FlatSamples, IntegerBounds, WritableImage,
};
use pixfer::{
    Engine, Format, Raster, Rect, Type,
    compare::{Cause, Dump, Golden, Leftovers, Options, Tolerance, compare, load_image},
    image::{DynamicImage, ImageFormat, RgbImage},
    wgpu::TextureFormat,
};

use crate::support::*;

tests! {
    Host: errors_keep_their_causes, tiff_samples_of_every_type,
        files_are_read_as_they_mean_or_refused_by_name, tiff_extras_and_planes, orientations,
        exr_layers_and_windows, the_common_kinds, refusals_say_what_a_file_is,
        omissions_are_remarked_on, options_choose_pixels, a_cause_must_explain_the_failure,
        golden_files_agree_with_loading, load_image_keeps_grey_grey, a_bmp_with_alpha_says_so,
        a_jpeg_that_lacks_data_says_so;
}

fn load_named(name: &str, bytes: &[u8]) -> pixfer::Result<Dump> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(name), bytes).unwrap();
    Dump::load(folder.path().join(name))
}

fn load(bytes: &[u8]) -> Dump {
    load_named("image", bytes).unwrap()
}

fn values(dump: &Dump) -> Vec<f64> {
    let count = dump.channels().unwrap().len();
    dump.values(Rect::new(0, 0, 99, 99))
        .unwrap()
        .flat_map(|pixel| pixel.into_iter().take(count))
        .collect()
}

fn ids(dump: &Dump) -> Vec<&'static str> {
    dump.remarks().iter().map(|remark| remark.id).collect()
}

const BITS: u16 = 258;
const PHOTOMETRIC: u16 = 262;
const ORIENTATION: u16 = 274;
const SAMPLES: u16 = 277;
const PLANAR: u16 = 284;
const EXTRAS: u16 = 338;
const SAMPLE_FORMAT: u16 = 339;

/// A BigTIFF, whose entries have room for four shorts. Each plane is one strip.
pub fn tiff([width, height]: [u16; 2], tags: &[(u16, &[u16])], planes: &[&[u8]]) -> Vec<u8> {
    let lengths: Vec<u16> = planes.iter().map(|plane| plane.len() as u16).collect();
    let offsets: Vec<u16> =
        (0..planes.len()).map(|n| 16 + lengths[..n].iter().sum::<u16>()).collect();
    let (width, height) = ([width], [height]);
    let defaults = [
        (256, &width[..]),
        (257, &height),
        (BITS, &[8]),
        (PHOTOMETRIC, &[1]),
        (273, &offsets),
        (279, &lengths),
    ];
    let entries: std::collections::BTreeMap<_, _> =
        defaults.into_iter().chain(tags.iter().copied()).collect();
    let data = planes.concat();
    let mut file =
        [&b"II\x2b\0\x08\0\0\0"[..], &(16 + data.len() as u64).to_le_bytes(), &data].concat();
    file.extend((entries.len() as u64).to_le_bytes());
    for (tag, shorts) in entries {
        let mut entry = [tag, 3, shorts.len() as u16, 0, 0, 0, 0, 0, 0, 0];
        entry[6..][..shorts.len()].copy_from_slice(shorts);
        file.extend(bytes_of(&entry));
    }
    [file, vec![0; 8]].concat()
}

fn tiff_samples_of_every_type() {
    let grey = |bits, format, samples: &[u8]| {
        load(&tiff([2, 1], &[(BITS, &[bits]), (SAMPLE_FORMAT, &[format])], &[samples]))
    };
    assert_eq!(values(&grey(32, 1, &bytes_of(&[1, u32::MAX - 1]))), [1.0, 4_294_967_294.0]);
    assert_eq!(values(&grey(32, 2, &bytes_of(&[-7, 1 << 30]))), [-7.0, 1_073_741_824.0]);
    assert_eq!(values(&grey(16, 3, &bytes_of(&[0x3800_u16, 0xc000]))), [0.5, -2.0]);
    assert_eq!(values(&grey(2, 1, &[0b0111_0000])), [85.0, 255.0]);
    let (exact, rounded) =
        (grey(64, 3, &bytes_of(&[0.5_f64, 3.0])), grey(64, 3, &bytes_of(&[0.1_f64, 3.0])));
    assert_eq!(
        (values(&exact), ids(&exact), ids(&rounded)),
        (vec![0.5, 3.0], vec![], vec!["precision"])
    );
    assert_eq!(values(&load(&tiff([2, 1], &[(PHOTOMETRIC, &[0])], &[&[0, 5]]))), [255.0, 250.0]);
}

fn files_are_read_as_they_mean_or_refused_by_name() {
    let header = [0, 0, 2, 0, 0, 0, 0, 0, 0, 0, 0, 0, 2, 0, 1, 0, 16, 0x21];
    let one_bit_of_alpha = [&header[..], &bytes_of(&[0x7c00_u16, 0x801f])].concat();
    let tga = load_named("a.tga", &one_bit_of_alpha).unwrap();
    assert_eq!((values(&tga), ids(&tga)), (vec![255.0, 0.0, 0.0, 0.0, 0.0, 255.0], vec!["alpha"]));

    for compression in [1, 7] {
        let tags =
            [(PHOTOMETRIC, &[6][..]), (SAMPLES, &[3]), (BITS, &[8; 3]), (259, &[compression])];
        let error = load_named("a.tif", &tiff([1, 1], &tags, &[&[1, 2, 3]])).unwrap_err();
        assert!(error.to_string().contains("YCbCr"), "{error}");
    }
}

fn load_image_keeps_grey_grey() {
    let folder = tempfile::tempdir().unwrap();
    let loaded = |bytes: &[u8]| {
        std::fs::write(folder.path().join("image"), bytes).unwrap();
        load_image(folder.path().join("image"))
    };
    let grey = |bits, format, samples: &[u8]| {
        loaded(&tiff([1, 1], &[(BITS, &[bits]), (SAMPLE_FORMAT, &[format])], &[samples]))
    };
    assert_eq!(grey(16, 1, &[1, 2]).unwrap().as_luma16().unwrap().as_raw(), &[0x201]);
    for floats in [grey(16, 3, &[0; 2]), grey(32, 3, &[0; 4]), loaded(b"Pf\n1 1\n-1\n\0\0\0\0")] {
        assert!(floats.unwrap_err().to_string().contains("Dump::load reads them"));
    }
    assert!(loaded(&[&b"PF\n1 1\n-1\n"[..], &[0; 12]].concat()).unwrap().as_rgb32f().is_some());
}

fn tiff_extras_and_planes() {
    let rgb = |extras: &[u16], planar, planes: &[&[u8]]| {
        let count = [3 + extras.len() as u16];
        load(&tiff(
            [1, 2],
            &[(PHOTOMETRIC, &[2]), (SAMPLES, &count), (EXTRAS, extras), (PLANAR, &[planar])],
            planes,
        ))
    };
    let unspecified = rgb(&[0], 1, &[&[1, 2, 3, 4, 5, 6, 7, 8]]);
    assert_eq!(
        (unspecified.bytes(), ids(&unspecified)),
        (&[1, 2, 3, 5, 6, 7][..], vec!["channels"])
    );
    assert_eq!(
        rgb(&[0, 2], 1, &[&[1, 2, 3, 0, 4, 5, 6, 7, 0, 8]]).bytes(),
        [1, 2, 3, 4, 5, 6, 7, 8]
    );
    let planes = rgb(&[2], 2, &[&[1, 5], &[2, 6], &[3, 7], &[4, 8]]);
    assert_eq!((planes.bytes(), ids(&planes)), (&[1, 2, 3, 4, 5, 6, 7, 8][..], vec![]));
    let grey = load(&tiff([2, 1], &[(SAMPLES, &[2]), (EXTRAS, &[0])], &[&[1, 0, 2, 0]]));
    assert_eq!((grey.format(), grey.bytes()), (Format::Luminance, &[1, 2][..]));
}

fn orientations() {
    for orientation in 1..=8 {
        let stored = [1, 2, 3, 4, 5, 6];
        let mut upright =
            DynamicImage::from(pixfer::image::GrayImage::from_raw(3, 2, stored.into()).unwrap());
        upright.apply_orientation(
            pixfer::image::metadata::Orientation::from_exif(orientation).unwrap(),
        );
        let exif = [
            &b"II*\0\x08\0\0\0\x01\0\x12\x01\x03\0\x01\0\0\0"[..],
            &[orientation, 0, 0, 0, 0, 0, 0, 0],
        ]
        .concat();
        let (mut info, mut png) = (png::Info::with_size(3, 2), Vec::new());
        info.exif_metadata = Some(Cow::Borrowed(&exif));
        png::Encoder::with_info(&mut png, info)
            .unwrap()
            .write_header()
            .unwrap()
            .write_image_data(&stored)
            .unwrap();
        for dump in
            [load(&png), load(&tiff([3, 2], &[(ORIENTATION, &[orientation.into()])], &[&stored]))]
        {
            assert_eq!(
                (dump.bytes(), dump.layout().unwrap().width()),
                (upright.as_bytes(), upright.width())
            );
            assert_eq!(ids(&dump), ["orientation"][..usize::from(orientation > 1)]);
        }

        let plain = encoded(RgbImage::new(3, 2).into(), ImageFormat::Jpeg);
        let segment = [&[0xff, 0xe1, 0, 8 + exif.len() as u8][..], b"Exif\0\0", &exif].concat();
        let jpeg = load(&[&plain[..2], &segment, &plain[2..]].concat());
        assert_eq!(jpeg.layout().unwrap().width(), upright.width());
    }
}

pub fn encoded(image: DynamicImage, format: ImageFormat) -> Vec<u8> {
    let mut file = Cursor::new(Vec::new());
    image.write_to(&mut file, format).unwrap();
    file.into_inner()
}

/// Two pixels in a row, at `left` in a display window of `width`.
fn exr(channels: &[(&str, [f32; 2])], left: i32, width: usize) -> Dump {
    let channels = channels
        .iter()
        .map(|(name, samples)| AnyChannel::new(*name, FlatSamples::F32(samples.into())));
    let mut image = openexr::Image::from_channels((2, 1), AnyChannels::sort(channels.collect()));
    image.layer_data.attributes.layer_position = (left, 0).into();
    image.attributes.display_window = IntegerBounds::from_dimensions((width, 1));
    let mut file = Cursor::new(Vec::new());
    image.write().to_buffered(&mut file).unwrap();
    load(file.get_ref())
}

fn exr_layers_and_windows() {
    let [a, b, c] = [[1.0, 2.0], [3.0, 4.0], [5.0, 6.0]];
    let layered = exr(&[("Z", c), ("beauty.R", a), ("beauty.G", b), ("beauty.B", c)], 0, 2);
    assert_eq!(
        (values(&layered), ids(&layered)),
        (vec![1.0, 3.0, 5.0, 2.0, 4.0, 6.0], vec!["layer", "channels"])
    );
    for (names, format) in
        [(["R", "G"], Format::Rg), (["u", "v"], Format::Rg), (["Z", "A"], Format::LuminanceAlpha)]
    {
        let two = exr(&[(names[0], a), (names[1], b)], 0, 2);
        assert_eq!((two.format(), values(&two)), (format, vec![1.0, 3.0, 2.0, 4.0]));
    }
    assert_eq!(values(&exr(&[("Y", a)], 1, 4)), [0.0, 1.0, 2.0, 0.0]);
    assert_eq!(values(&exr(&[("R", a), ("G", b), ("B", c)], 1, 2)), [0.0, 0.0, 0.0, 1.0, 3.0, 5.0]);
    let cropped = exr(&[("Y", a)], -1, 1);
    assert!(values(&cropped) == [2.0] && cropped.remarks()[0].is_omission);
}

fn the_common_kinds() {
    let image = DynamicImage::from(RgbImage::from_raw(3, 2, (1..=18).collect()).unwrap());
    for format in
        [ImageFormat::Bmp, ImageFormat::Tga, ImageFormat::Pnm, ImageFormat::WebP, ImageFormat::Qoi]
    {
        let dump = load_named(
            &format!("a.{}", format.extensions_str()[0]),
            &encoded(image.clone(), format),
        )
        .unwrap();
        assert_eq!((dump.bytes(), ids(&dump)), (image.as_bytes(), vec![]), "{format:?}");
    }
    let radiance =
        [&b"#?RGBE\nFORMAT=32-bit_rle_rgbe\n\n-Y 1 +X 1\n"[..], &[128, 64, 32, 131]].concat();
    assert_eq!(values(&load(&radiance)), [4.0, 2.0, 1.0]);
    assert_eq!(
        values(&load(&[&b"Pf\n1 2\n-1.0\n"[..], &bytes_of(&[1.5_f32, 9.0])].concat())),
        [9.0, 1.5]
    );
    let big_endian = [1_f32, 2.0, 3.0].map(f32::to_be_bytes);
    assert_eq!(
        values(&load(&[&b"PF 1 1 1\r\n"[..], big_endian.as_flattened()].concat())),
        [1.0, 2.0, 3.0]
    );
    assert_eq!(ids(&load(b"P5 1 1 255 aP5 1 1 255 b")), ["frames"]);
}

fn refusals_say_what_a_file_is() {
    let lab = tiff([1, 1], &[(PHOTOMETRIC, &[8]), (SAMPLES, &[3])], &[&[0; 3]]);
    let sound: [(&[u8], &str); 7] = [
        (b"version https://git-lfs.github.com/spec/v1\n", "Git LFS"),
        (b"GIF89a\x01\0\x01\0", "GIF"),
        (b"<!doctype html>", "HTML"),
        (b"\xff\xd8\xff\xc9\0\x03\x08\xff\xd9", "arithmetic"),
        (&lab, "CIELab"),
        (&tiff([2, 1], &[(BITS, &[12])], &[&[0; 3]]), "12 bits"),
        (&tiff([1, 1], &[(259, &[34712])], &[&[0]]), "variety of TIFF"),
    ];
    for (bytes, what) in sound {
        let text = load_named("a.png", bytes).unwrap_err().to_string();
        assert!(
            text.contains(what) && text.contains("pixfer reads") && !text.contains("damaged"),
            "{text}"
        );
    }
    assert!(
        load_named("a.pfm", b"Pf\n2 2\n-1\nabcd").unwrap_err().to_string().contains("cut short")
    );
}

fn row<T: bytemuck::Pod>(format: Format, ty: Type, samples: &[T]) -> Dump {
    Dump::new(format, ty, (samples.len() / format.components()) as u32, 1, bytes_of(samples))
}

fn animation(second: u8) -> Dump {
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, 1, 1);
    encoder.set_animated(2, 0).unwrap();
    let mut writer = encoder.write_header().unwrap();
    [1, second].into_iter().for_each(|grey| writer.write_image_data(&[grey]).unwrap());
    writer.finish().unwrap();
    load(&file)
}

fn omissions_are_remarked_on() {
    let bytes = |format, samples: &[u8]| row(format, Type::UnsignedByte, samples);
    let with_depth =
        |z| exr(&[("R", [0.0; 2]), ("G", [0.0; 2]), ("B", [0.0; 2]), ("Z", [z; 2])], 0, 2);
    let pairs = [
        (bytes(Format::Rgb, &[0; 3]), bytes(Format::Rgba, &[0; 4]), Some("alpha")),
        (bytes(Format::Rgb, &[0; 3]), bytes(Format::Rgba, &[0, 0, 0, 255]), None),
        (bytes(Format::Rgb, &[1, 2, 3]), bytes(Format::Rg, &[1, 2]), Some("channels")),
        (bytes(Format::Red, &[255]), row(Format::Red, Type::Float, &[7_f32]), Some("clamped")),
        (bytes(Format::Red, &[255]), row(Format::Red, Type::Float, &[1_f32]), None),
        (with_depth(1.0), with_depth(2.0), Some("channels")),
        (with_depth(1.0), with_depth(1.0), None),
        (animation(2), animation(3), Some("frames")),
        (animation(2), animation(2), None),
    ];
    for (expected, actual, omission) in pairs {
        let lenient = compare(&expected, &actual, &Tolerance::exact()).unwrap();
        let first = lenient.remarks.iter().find(|remark| remark.is_omission);
        assert_eq!(
            (lenient.matches(), first.map(|remark| remark.id)),
            (true, omission),
            "{lenient}"
        );
        let strict = Options::new().strict(true).compare(&expected, &actual).unwrap();
        assert_eq!(strict.matches(), omission.is_none(), "{strict}");
    }
}

fn options_choose_pixels() {
    let pixels = |samples: &[u8]| row(Format::LuminanceAlpha, Type::UnsignedByte, samples);
    let (expected, actual) =
        (pixels(&[1, 0, 2, 9, 3, 9, 4, 9]), pixels(&[52, 0, 2, 9, 54, 9, 4, 9]));
    let counts = |options: Options| {
        options.compare(&expected, &actual).map(|found| (found.bad_pixels, found.pixels))
    };
    let mask = row(Format::Luminance, Type::UnsignedByte, &[255_u8, 1, 0, 255]);
    assert_eq!(counts(Options::new()), Ok((2, 4)));
    assert_eq!(counts(Options::new().ignore_transparent(true)), Ok((1, 4)));
    assert_eq!(counts(Options::new().rect(Rect::new(1, 0, 99, 99))), Ok((1, 3)));
    assert_eq!(counts(Options::new().mask(&mask).unwrap().ignore_transparent(true)), Ok((0, 3)));
    assert!(counts(Options::new().rect(Rect::new(4, 0, 1, 1))).is_err());
    assert!(counts(Options::new().mask(&pixels(&[1, 1])).unwrap()).is_err());

    let within =
        |percent| compare(&expected, &actual, &Tolerance::exact().bad_percent(percent)).unwrap();
    assert!(within(50.0).matches() && !within(49.0).matches());
    // Two of eight components are 0.2 apart.
    assert!((within(0.0).rmse - 0.1).abs() < 1e-12 && (within(0.0).psnr() - 20.0).abs() < 1e-9);
    assert_eq!(within(0.0).failing_channels, ["luminance"]);

    let lenient = Options::new().tolerance(Tolerance::exact().bad_pixels(99));
    let shorter = lenient.compare(&expected, &pixels(&[1, 0])).unwrap();
    assert_eq!(
        (shorter.matches(), shorter.bad_pixels, shorter.sizes),
        (false, 3, [[4, 1], [1, 1]])
    );
    let picture = shorter.picture().unwrap();
    assert_eq!(picture[(picture.width() - 1, 0)].0, [255, 32, 32, 255]);
}

fn a_cause_must_explain_the_failure() {
    for (width, height) in [(3, 2), (32, 32), (300, 200)] {
        let image =
            |floats: &[f32]| Dump::new(Format::Rgb, Type::Float, width, height, bytes_of(floats));
        let flat = vec![0.5; (3 * width * height) as usize];
        for (at, stray) in [
            (4, f32::NAN),
            (flat.len() / 2 + 4, f32::NAN),
            (flat.len() - 1, 0.9),
            (3 * width as usize, 0.0),
        ] {
            let mut spoilt = flat.clone();
            spoilt[at] = stray;
            for [expected, actual] in [[&flat, &spoilt], [&spoilt, &flat]] {
                assert_eq!(
                    compare(&image(expected), &image(actual), &Tolerance::exact()).unwrap().causes,
                    []
                );
            }
        }
    }
    // A true one is found even if it shows only in a few pixels.
    let dot = |color: [u8; 3]| {
        let image = RgbImage::from_fn(300, 200, |x, y| {
            pixfer::image::Rgb(if (x / 3, y / 3) == (9, 9) { color } else { [50; 3] })
        });
        Dump::from(DynamicImage::from(image))
    };
    assert_eq!(
        compare(&dot([200, 9, 9]), &dot([9, 9, 200]), &Tolerance::exact()).unwrap().causes,
        [Cause::RedBlueSwapped]
    );
}

fn golden_files_agree_with_loading() {
    let folder = tempfile::tempdir().unwrap();
    let (path, engine) = (folder.path().join("light.pfm"), Engine::host());
    std::fs::write(
        &path,
        [&b"PF 2 1 -1\n"[..], &bytes_of(&[7_f32, 0.0, 0.0, 1.0, 0.0, 0.0])].concat(),
    )
    .unwrap();
    let frame =
        |reds: [f32; 2]| Raster::host(TextureFormat::R32Float, 2, 1, bytes_of(&reds)).unwrap();
    let mask = row(Format::Luminance, Type::UnsignedByte, &[1_u8, 0]);
    let options =
        Options::new().tolerance(Tolerance::exact().ulps([3; 4])).mask(&mask).unwrap().strict(true);
    let golden = Golden::new(&path).options(options.clone());
    assert!(golden.check(&engine, frame([7.0, 5.0])).unwrap().matches());
    assert!(!golden.check(&engine, frame([8.0, 1.0])).unwrap().matches());

    let left = Leftovers::of_picture(&folder.path().join("light.diff.png")).unwrap();
    assert_eq!((&left.golden, &left.options), (&path, &options));
    assert_eq!(values(&Dump::load(&left.actual).unwrap())[0], 8.0);
    assert!(Leftovers::of_picture(Path::new("absent.diff.png")).is_none());
}

fn errors_keep_their_causes() {
    use std::error::Error as _;
    let folder = tempfile::tempdir().unwrap();
    let error_for = |name: &str, bytes: Option<&[u8]>| {
        let path = folder.path().join(name);
        bytes.into_iter().for_each(|bytes| std::fs::write(&path, bytes).unwrap());
        pixfer::compare::Dump::load(path).unwrap_err()
    };
    let absent = error_for("absent.png", None);
    let cause = absent.source().and_then(|source| source.downcast_ref::<std::io::Error>());
    assert_eq!(cause.map(std::io::Error::kind), Some(std::io::ErrorKind::NotFound));
    let cut = error_for("cut.png", Some(b"\x89PNG\r\n\x1a\n\0"));
    assert!(cut.source().unwrap().is::<png::DecodingError>(), "{cut}");
    let text = error_for("notes.png", Some(b"hello"));
    assert!(matches!(text.source().unwrap().downcast_ref(), Some(pixfer::Error::NotAnImage(_))));
}

fn a_bmp_with_alpha_says_so() {
    let bmp = |alphas: [u8; 2]| {
        let header = bytes_of(&[62_u32, 0, 54, 40, 2, 1, 32 << 16 | 1, 0, 8, 0, 0, 0, 0]);
        load(&[b"BM", &header[..], &[1, 2, 3, alphas[0], 4, 5, 6, alphas[1]]].concat())
    };
    let passes = |a, b| Options::new().strict(true).compare(&bmp(a), &bmp(b)).unwrap().matches();
    assert_eq!(
        [[255, 128], [255; 2], [0; 2]].map(|alphas| ids(&bmp(alphas))),
        [vec!["alpha"], vec![], vec!["padding"]]
    );
    assert!(
        passes([255, 128], [255, 128])
            && !passes([255, 128], [255, 127])
            && !passes([255; 2], [255, 0])
    );
}

fn a_jpeg_that_lacks_data_says_so() {
    let noise = RgbImage::from_raw(64, 48, random_bytes(1, 64 * 48 * 3)).unwrap();
    let whole = encoded(noise.into(), ImageFormat::Jpeg);
    assert!(ids(&load(&whole)).is_empty());
    let length = whole.len();
    for cut in [length / 2..length - 2, length / 3..2 * length / 3, length - 40..length - 2] {
        let mut damaged = whole.clone();
        damaged.drain(cut.clone());
        assert_eq!(ids(&load(&damaged)), ["damaged"], "{cut:?}");
    }
}
