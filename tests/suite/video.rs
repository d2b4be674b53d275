//! Planar YCbCr: worked answers, and every route against the reference.

use std::collections::VecDeque;

use pixfer::{
    Engine, Error, Format, Minmax, Raster, Rect, Route, Srgb, Transfer, Yuv, YuvFormat, YuvMatrix,
    YuvRange, YuvSiting,
    compare::{Dump, Tolerance, compare, yuv_against_reference},
    wgpu::{BufferUsages, TextureFormat},
};
use proptest::{prelude::*, sample::select};

use crate::{
    strategies::{Scenario, for_all, scenario},
    support::*,
};

tests! {
    Host: dumps_are_compared_plane_by_plane, ffmpegs_names_are_accepted;
    Routes: colour_bars_have_the_standard_codes, chroma_is_sited, drawing_interpolates,
        mistakes_are_typed_and_change_nothing, stages_come_first, each_axis_is_halved_on_its_own,
        grey_is_luma_alone;
    Device + Sweep: reads_match, draws_match;
    Device: large_frames_are_nearly_all_exact, tickets_lend_only_planes;
    Alone: staging_stays_flat;
}

fn shorts(codes: &[u16]) -> Vec<u8> {
    codes.iter().flat_map(|code| (code << 6).to_le_bytes()).collect()
}

fn colour_bars_have_the_standard_codes(engine: &Engine) {
    let (sd, uhd, full) = (YuvMatrix::Bt601, YuvMatrix::Bt2020, YuvRange::Full);
    let table = [
        (Yuv::nv12(), [255, 255, 0], [219, 16, 138]),
        (Yuv::i420(), [0, 0, 255], [32, 240, 118]),
        (Yuv::i420().matrix(sd), [255, 0, 0], [81, 90, 240]),
        (Yuv::nv12().matrix(sd), [0, 255, 0], [145, 54, 34]),
        (Yuv::nv12().matrix(sd).range(full), [255, 0, 0], [76, 85, 255]),
        (Yuv::nv12().matrix(sd).range(full), [255, 255, 0], [226, 1, 149]),
        (Yuv::p010(), [255, 255, 255], [940, 512, 512]),
        (Yuv::p010(), [0, 255, 255], [754, 615, 64]),
        (Yuv::p010().matrix(uhd), [255, 0, 0], [294, 387, 960]),
        (Yuv::p010().range(full), [255, 255, 255], [1023, 512, 512]),
    ];
    for (yuv, [r, g, b], [y, cb, cr]) in table {
        let raster =
            engine.upload(TextureFormat::Bgra8UnormSrgb, 1, 2, &[b, g, r, 7].repeat(2)).unwrap();
        let codes = [y, y, cb, cr];
        let expected = if yuv.format() == YuvFormat::P010 {
            shorts(&codes)
        } else {
            codes.map(|code| code as u8).into()
        };
        assert_eq!(engine.read_yuv(&raster, &yuv).unwrap(), expected, "{yuv:?}");
    }
}

/// Blue alone, in full range, gives Cb = 128 + B / 2.
fn chroma_is_sited(engine: &Engine) {
    let blues = [0, 16, 32, 64, 128, 16, 32, 48, 80, 144, 240, 0, 0, 0, 8];
    let raster = engine
        .upload(TextureFormat::Rgba8Unorm, 5, 3, blues.map(|b| [0, 0, b, 0]).as_flattened())
        .unwrap();
    let cb = |siting| {
        engine.read_yuv(&raster, &Yuv::i420().range(YuvRange::Full).siting(siting)).unwrap()[15..21]
            .to_vec()
    };
    assert_eq!(cb(YuvSiting::Center), [136, 156, 196, 188, 128, 132]);
    assert_eq!(cb(YuvSiting::Left), [134, 150, 188, 218, 128, 131]);
}

/// With no luma, and in full range, B = 1.772 (Cb − 128).
fn drawing_interpolates(engine: &Engine) {
    let raster = engine.create_raster(TextureFormat::Rgba8Unorm, 4, 4).unwrap();
    let blues = |siting| {
        let yuv = Yuv::i420().matrix(YuvMatrix::Bt601).range(YuvRange::Full).siting(siting);
        engine.draw_yuv(&raster, &yuv, [&[0; 16][..], &[128, 208, 168, 128], &[128; 4]]).unwrap();
        engine.read(&raster, &pixfer::Read::frame(Format::Blue)).unwrap()
    };
    assert_eq!(blues(YuvSiting::Left)[..8], [0, 71, 142, 142, 18, 62, 106, 106]);
    assert_eq!(blues(YuvSiting::Center)[..8], [0, 35, 106, 142, 18, 40, 84, 106]);
    assert_eq!(engine.pick::<[u8; 4]>(&raster, 3, 3).unwrap(), [0, 0, 0, 255]);
}

/// As above: blue alone gives Cb = 128 + B / 2, or 512 + 1023 B / 510 in ten bits.
fn each_axis_is_halved_on_its_own(engine: &Engine) {
    let blues = [0, 16, 64, 200, 40, 8];
    let texels = blues.map(|blue| [0, 0, blue, 0]);
    let raster = engine.upload(TextureFormat::Rgba8Unorm, 3, 2, texels.as_flattened()).unwrap();
    let full = |format| Yuv::new(format).matrix(YuvMatrix::Bt601).range(YuvRange::Full);
    let cb = |yuv: Yuv| engine.fetch(&raster, &yuv).unwrap().planes()[1].bytes.to_vec();
    assert_eq!(cb(full(YuvFormat::I444)), blues.map(|blue| 128 + blue / 2));
    assert_eq!(cb(full(YuvFormat::I422)), [130, 154, 208, 136]);
    assert_eq!(cb(full(YuvFormat::I422).siting(YuvSiting::Center)), [132, 160, 188, 132]);
    assert_eq!(values_of::<u16>(&cb(full(YuvFormat::I422P10))), [520, 616, 833, 544]);
    assert_eq!(values_of::<u16>(&cb(full(YuvFormat::I420P10))), [676, 580]);

    let drawn = |format, cb: &[u8]| {
        engine.draw_yuv(&raster, &full(format), [&[0; 6], cb, &[128; 6]]).unwrap();
        engine.read(&raster, &pixfer::Read::frame(Format::Blue)).unwrap()
    };
    assert_eq!(drawn(YuvFormat::I422, &[128, 208, 168, 128]), [0, 71, 142, 71, 35, 0]);
    assert_eq!(drawn(YuvFormat::I444, &[128, 208, 168, 128, 138, 148]), [0, 142, 71, 0, 18, 35]);
}

fn grey_is_luma_alone(engine: &Engine) {
    let raster =
        engine.upload(TextureFormat::Rgba8Unorm, 2, 1, &[255, 255, 0, 9, 0, 0, 0, 9]).unwrap();
    let [grey, deep] = [YuvFormat::Gray, YuvFormat::Gray10].map(Yuv::new);
    assert_eq!(engine.read_yuv(&raster, &grey).unwrap(), [219, 16]);
    assert_eq!(values_of::<u16>(&engine.read_yuv(&raster, &deep).unwrap()), [877, 64]);
    // Bits above the tenth are no part of the code.
    engine.draw_yuv(&raster, &deep, &bytes_of(&[940_u16, 0xfc00 | 283])).unwrap();
    assert_eq!(engine.read_texels(&raster).unwrap(), [255, 255, 255, 255, 64, 64, 64, 255]);
}

fn ffmpegs_names_are_accepted() {
    let names =
        "nv12 yuv420p p010le yuv422p yuv444p gray yuv420p10le yuv422p10le yuv444p10le gray10le";
    let parsed: Vec<YuvFormat> = names.split(' ').map(|name| name.parse().unwrap()).collect();
    assert_eq!(parsed, YuvFormat::ALL);
    assert!(YuvFormat::ALL.iter().all(|format| format.to_string().parse() == Ok(*format)));
}

fn stages_come_first(engine: &Engine) {
    let light = bytes_of(&[0.214_041_14_f32, 0.214_041_14, 0.214_041_14, 1.0, 9.0, 9.0, 9.0, 1.0]);
    let raster = engine.upload(TextureFormat::Rgba32Float, 2, 1, &light).unwrap();
    let (yuv, mut frame) =
        (Yuv::p010().transfer(Transfer::new().srgb(Srgb::Encode).minmax(Minmax::new())), [0; 8]);
    let report = engine.read_yuv_into(&raster, &yuv, &mut frame).unwrap();
    assert_eq!((frame.to_vec(), report.statistics.max[0]), (shorts(&[502, 940, 512, 512]), 1.0));
}

fn mistakes_are_typed_and_change_nothing(engine: &Engine) {
    let (raster, host) = twins(engine, 1, TextureFormat::Rgba8Unorm, 5, 3);
    let (mut luma, mut chroma) = ([GUARD; 15], [GUARD; 11]);
    let mut read =
        |yuv: Yuv| engine.read_yuv_into(&raster, &yuv, [&mut luma[..], &mut chroma]).unwrap_err();
    assert!(matches!(
        read(Yuv::nv12()),
        Error::PlaneTooShort { plane: "CbCr", needed: 12, available: 11, .. }
    ));
    assert!(matches!(
        read(Yuv::nv12().strides([5, 5])),
        Error::PlaneStride { stride: 5, least: 6, .. }
    ));
    assert!(matches!(
        read(Yuv::p010().strides([11, 12])),
        Error::PlaneStride { plane: "Y", stride: 11, .. }
    ));
    assert!(matches!(read(Yuv::nv12().strides([u32::MAX; 2])), Error::TooLarge { .. }));
    for yuv in [Yuv::i420(), Yuv::nv12().strides([8]), Yuv::nv12().rect(Rect::new(4, 0, 2, 2))] {
        assert!(matches!(read(yuv), Error::InvalidValue { .. }));
    }
    assert_eq!((luma, chroma), ([GUARD; 15], [GUARD; 11]));

    let short = engine.draw_yuv(&raster, &Yuv::i420(), &[0; 26]).unwrap_err();
    assert_eq!(short.to_string(), "the Cr plane needs 6 bytes, but there are only 5");
    assert_eq!(engine.read_texels(&raster).unwrap(), reference().read_texels(&host).unwrap());
    let ids = engine.create_raster(TextureFormat::Rg8Uint, 2, 2).unwrap();
    assert!(matches!(engine.read_yuv(&ids, &Yuv::nv12()), Err(Error::MissingBuffer { .. })));
    for (width, height) in [(0, 2), (2, 0)] {
        let nothing = Yuv::nv12().rect(Rect::new(1, 1, width, height));
        assert_eq!(engine.read_yuv(&raster, &nothing).unwrap().len(), 0);
        engine.draw_yuv(&raster, &nothing.strides([4, 4]), &[]).unwrap();
    }
}

/// A colour scenario's texture and stages, with a frame of any kind and any padding.
fn frames() -> impl Strategy<Value = (Scenario, Yuv, [u32; 3])> {
    let has_colors = |given: &Scenario| {
        given.format.is_color()
            && TEXELS.iter().any(|texel| texel.0 == given.texture && texel.1.is_color())
    };
    let kinds = (
        select(YuvFormat::ALL),
        select(YuvMatrix::ALL),
        select(YuvRange::ALL),
        select(YuvSiting::ALL),
    );
    let yuv = kinds.prop_map(|(format, matrix, range, siting)| {
        Yuv::new(format).matrix(matrix).range(range).siting(siting)
    });
    (
        scenario().prop_filter("colours", has_colors),
        yuv,
        [select(&[0, 0, 2, 6, 64][..]), select(&[0, 2, 4][..]), select(&[0, 10][..])],
    )
}

fn padded(yuv: Yuv, [width, height]: [u32; 2], padding: [u32; 3]) -> Yuv {
    let planes = yuv.layout(width, height).unwrap().planes();
    yuv.strides(
        planes
            .iter()
            .zip(padding)
            .map(|(plane, more)| plane.stride as u32 + more)
            .collect::<Vec<_>>(),
    )
}

fn reads_match(engine: &Engine) {
    for_all(50, frames(), |(given, yuv, padding)| {
        let ((raster, host), [width, height]) =
            (twins(engine, given.seed, given.texture, given.size[0], given.size[1]), given.size);
        let [x, y] = [width / 3, height / 3];
        let yuv = yuv
            .rect(Rect::new(x as i32, y as i32, width - x, height - y))
            .transfer(given.transfer.clone());
        let yuv = padded(yuv, given.size, padding);
        let layout = yuv.layout(width, height).unwrap();
        let (planes, length) = (layout.planes(), layout.size() as usize + 5);
        let check = |memory: &[u8], what: &str| {
            let is_sample = |at: usize| {
                planes.iter().any(|plane| {
                    (plane.offset..plane.offset + plane.stride * plane.rows).contains(&at)
                        && (at - plane.offset) % plane.stride < plane.row_bytes
                })
            };
            assert!(
                (0..length).all(|at| is_sample(at) || memory[at] == GUARD),
                "{what} touched padding"
            );
            let dump = Dump::of_yuv(&yuv, layout.width(), layout.height(), memory).unwrap();
            let comparison = yuv_against_reference(&reference(), &host, &yuv, &dump).unwrap();
            assert!(comparison.matches(), "{what}: {comparison}");
        };
        for engine in [Route::Cpu, Route::Gpu].map(|route| engine.with_route(route)) {
            let mut memory = vec![GUARD; length];
            engine.read_yuv_into(&raster, &yuv, &mut memory).unwrap();
            check(&memory, "a slice");
            if raster.texture().is_none() {
                continue;
            }
            let frame = submit(&engine, |encoder| engine.record_read_yuv(encoder, &raster, &yuv))
                .unwrap()
                .wait(PATIENCE)
                .unwrap();
            memory.fill(GUARD);
            frame.copy_to(&mut memory).unwrap();
            check(&memory, "a ticket");
            assert!(frame.bytes() == engine.read_yuv(&raster, &yuv).unwrap());

            let usage = BufferUsages::COPY_SRC | BufferUsages::COPY_DST;
            let usage = if given.seed % 2 == 0 { usage } else { usage | BufferUsages::STORAGE };
            let target = buffer(&engine, &vec![GUARD; length + given.offset as usize], usage);
            engine.read_yuv_into(&raster, &yuv, (&target, given.offset)).unwrap();
            check(&download(&engine, &target)[given.offset as usize..], "a buffer");
        }
    });
}

fn draws_match(engine: &Engine) {
    for_all(40, frames(), |(given, yuv, padding)| {
        let yuv = padded(yuv.rect(given.rect), given.size, padding);
        let frame = random_bytes(given.seed, yuv.layout(0, 0).unwrap().size() as usize);
        // A lookup could turn the last bit of an interpolated colour into another entry.
        let yuv = yuv.transfer(Transfer::new().scale([if given.is_exact { 1.0 } else { 0.7 }; 4]));
        let usage = BufferUsages::COPY_SRC
            | if given.seed % 2 == 0 { BufferUsages::STORAGE } else { BufferUsages::empty() };
        let source =
            buffer(engine, &[&vec![0; given.offset as usize][..], &frame, &[0; 4]].concat(), usage);
        for (route, is_buffered) in
            [(Route::Cpu, false), (Route::Gpu, false), (Route::Cpu, true), (Route::Gpu, true)]
        {
            let (raster, host) =
                twins(engine, given.seed, given.texture, given.size[0], given.size[1]);
            reference().draw_yuv(&host, &yuv, &frame).unwrap();
            match is_buffered {
                true => engine
                    .with_route(route)
                    .draw_yuv(&raster, &yuv, (&source, given.offset))
                    .unwrap(),
                false => engine.with_route(route).draw_yuv(&raster, &yuv, &frame).unwrap(),
            };
            let actual = contents(&engine.with_route(Route::Cpu), &raster);
            assert_same(&contents(&reference(), &host), &actual, false, (route, is_buffered));
        }
    });
}

/// Large enough for several tiles and bands.
fn large_frames_are_nearly_all_exact(engine: &Engine) {
    let (width, height) = (1201, 603);
    for (texture, yuv) in [
        (TextureFormat::Bgra8Unorm, Yuv::nv12()),
        (TextureFormat::Rgba16Float, Yuv::p010()),
        (TextureFormat::Rgba8Unorm, Yuv::new(YuvFormat::I422)),
    ] {
        let (raster, host) = twins(engine, 1, texture, width, height);
        let expected = reference().read_yuv(&host, &yuv).unwrap();
        reference().draw_yuv(&host, &yuv, &expected).unwrap();
        for engine in [Route::Cpu, Route::Gpu].map(|route| engine.with_route(route)) {
            let actual = pollster::block_on(engine.read_yuv_async(&raster, &yuv)).unwrap();
            assert!(
                expected.iter().zip(&actual).filter(|(a, b)| a != b).count() < expected.len() / 100
            );
            let [a, b] = [&expected, &actual]
                .map(|bytes| Dump::of_yuv(&yuv, width, height, &bytes[..]).unwrap());
            assert_same(&a, &b, false, engine.route());

            let target = engine.create_raster(texture, width, height).unwrap();
            engine.draw_yuv(&target, &yuv, &expected).unwrap();
            assert_same(
                &contents(&reference(), &host),
                &contents(&engine, &target),
                false,
                engine.route(),
            );
        }
    }
}

fn tickets_lend_only_planes(engine: &Engine) {
    let engine = &fresh(engine, Route::Gpu);
    let ((raster, _), yuv) = (twins(engine, 1, TextureFormat::Rgba8Unorm, 96, 30), Yuv::i420());
    let (target, copy) = (
        buffer(engine, &[0; 4320], BufferUsages::STORAGE),
        engine.create_raster(raster.format(), 96, 30).unwrap(),
    );
    let mut ticket = submit(engine, |encoder| {
        engine.record_read_yuv_into(encoder, &raster, &yuv, &target, 0).unwrap();
        engine.record_draw_yuv(encoder, &copy, &yuv, &target).unwrap();
        engine.record_read_yuv(encoder, &raster, &yuv).unwrap()
    });
    let frame = ticket.wait(PATIENCE).unwrap();
    assert_eq!(engine.counters().bytes_downloaded, 96 * 30 * 3 / 2);
    let planes = frame.planes();
    assert!(frame.is_borrowed() && std::ptr::eq(planes[0].bytes.as_ptr(), frame.bytes().as_ptr()));
    assert_eq!(
        planes.iter().map(|plane| (plane.stride, plane.bytes.len())).collect::<Vec<_>>(),
        [(96, 2880), (48, 720), (48, 720)]
    );
    assert!(frame.rows().collect::<Vec<_>>().concat() == engine.read_yuv(&raster, &yuv).unwrap());

    engine.draw_yuv(&raster, &yuv, [planes[0].bytes, planes[1].bytes, planes[2].bytes]).unwrap();
    assert!(engine.read_texels(&raster).unwrap() == engine.read_texels(&copy).unwrap());
}

fn staging_stays_flat(engine: &Engine) {
    let raster: Raster = engine.create_raster(TextureFormat::Rgba8Unorm, 16, 8).unwrap();
    let mut tickets = VecDeque::new();
    for _ in 0..10_000 {
        tickets.push_back(
            submit(engine, |encoder| engine.record_read_yuv(encoder, &raster, &Yuv::nv12()))
                .unwrap(),
        );
        for mut oldest in tickets.drain(..tickets.len().saturating_sub(3)) {
            assert_eq!(oldest.wait(PATIENCE).unwrap().bytes()[0], 16);
        }
    }
    assert!(engine.counters().buffers_created <= 20, "{:?}", engine.counters());
}

fn dumps_are_compared_plane_by_plane() {
    let nv12 = Dump::of_yuv(&Yuv::nv12(), 3, 1, [1, 2, 3, 10, 20, 11, 21]).unwrap();
    let i420 = |red| Dump::of_yuv(&Yuv::i420(), 3, 1, [1, 2, 3, 10, 11, 20, red]).unwrap();
    assert!(compare(&nv12, &i420(21), &Tolerance::exact()).unwrap().matches());
    let comparison = compare(&nv12, &i420(23), &Tolerance::exact().steps([2, 2, 1, 0])).unwrap();
    let worst = comparison.worst.unwrap();
    assert_eq!(
        (&comparison.failing_channels[..], worst.x, worst.distance),
        (&["Cr"][..], 2, Some(2))
    );

    let deep = |code| Dump::of_yuv(&Yuv::p010(), 1, 1, shorts(&[code, 512, 512])).unwrap();
    assert!(compare(&deep(500), &deep(501), &Tolerance::exact().steps([1; 4])).unwrap().matches());
    assert!(
        compare(
            &deep(500),
            &Dump::of_yuv(&Yuv::nv12(), 1, 1, [125, 128, 128]).unwrap(),
            &Tolerance::exact()
        )
        .is_err()
    );
}
