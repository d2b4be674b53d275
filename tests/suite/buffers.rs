//! Buffers as sources: `Elements`, and images in buffers.

use pixfer::{
    Elements, Engine, Error, Format, Measure, Minmax, Pick, Raster, Read, Request, Route,
    Screenshot, Texels, Transfer, Type, Video, Yuv,
    compare::{Dump, Golden},
    wgpu::{self, BufferUsages as Usage, TextureFormat},
};

use crate::support::{PATIENCE, buffer, bytes_of, device, fresh, random_bytes, random_texels};

tests! {
    Device + Reading: any_range_of_any_usage_in_all_three_ways,
        a_buffer_may_exceed_the_staging_limit, elements_are_lent_or_read_into_a_slice,
        a_recorded_read_sees_its_place_in_the_encoder, mistakes_are_typed_errors,
        a_buffer_that_is_mapped_is_left_alone, every_request_takes_an_image_in_a_buffer,
        videos_and_goldens_take_an_image_in_a_buffer, an_image_in_a_buffer_can_be_drawn_to;
    Routes + Reading: nans_and_infinities_are_counted;
}

const USAGES: [Usage; 3] = [Usage::COPY_SRC, Usage::STORAGE, Usage::MAP_READ];

/// The results of blocking, of awaiting and of a ticket.
fn three_ways<R: Request>(
    engine: &Engine,
    source: impl Into<Raster>,
    request: &R,
) -> [R::Output; 3] {
    let (source, (device, queue)) = (source.into(), device(engine));
    let (blocked, awaited) =
        (engine.fetch(&source, request), pollster::block_on(engine.fetch_async(&source, request)));
    let results = [blocked.unwrap(), awaited.unwrap()];
    let mut encoder = device.create_command_encoder(&Default::default());
    let mut ticket = engine.record_fetch(&mut encoder, &source, request).unwrap();
    queue.submit([encoder.finish()]);
    let [blocked, awaited] = results;
    [blocked, awaited, ticket.wait(PATIENCE).unwrap()]
}

fn any_range_of_any_usage_in_all_three_ways(engine: &Engine) {
    let (bytes, mut random) = (random_bytes(1, 40_000), fastrand::Rng::with_seed(2));
    for usage in USAGES {
        let buffer = buffer(engine, &bytes, usage);
        engine.prepare(&buffer, &Elements::<u32>::new()).unwrap();
        for words in three_ways(engine, &buffer, &Elements::<u32>::new()) {
            assert!(bytes_of(&words) == bytes, "{usage:?}");
        }
        let anywhere = (0..6).map(|_| random.usize(..6_000)..random.usize(6_000..=13_333));
        for range in [0..0, 1..2, 13_332..13_333].into_iter().chain(anywhere) {
            for triples in
                three_ways(engine, &buffer, &Elements::<[u8; 3]>::new().range(range.clone()))
            {
                assert!(
                    triples.as_flattened() == &bytes[3 * range.start..3 * range.end],
                    "{usage:?} {range:?}"
                );
            }
        }
    }
}

fn a_buffer_may_exceed_the_staging_limit(engine: &Engine) {
    const LIMIT: u64 = 1 << 20;
    let bytes = random_bytes(3, 5 * LIMIT as usize);
    for usage in USAGES {
        let engine = fresh(engine, Route::Auto);
        engine.set_staging_limit(LIMIT);
        let (buffer, request) = (buffer(&engine, &bytes, usage), Elements::<u8>::new().range(1..));
        assert!(engine.fetch(&buffer, &request).unwrap() == bytes[1..], "{usage:?}");
        assert!(pollster::block_on(engine.fetch_async(&buffer, &request)).unwrap() == bytes[1..]);
        if usage == Usage::COPY_SRC {
            assert!(engine.counters().peak_staging_bytes <= LIMIT);
            let mut encoder = device(&engine).0.create_command_encoder(&Default::default());
            assert!(matches!(
                engine.record_fetch(&mut encoder, &buffer, &request),
                Err(Error::TooLarge { .. })
            ));
        }
    }
}

fn elements_are_lent_or_read_into_a_slice(engine: &Engine) {
    let numbers: Vec<u32> = (0..1000).collect();
    for usage in USAGES {
        let (buffer, request) =
            (buffer(engine, &bytes_of(&numbers), usage), Elements::<u32>::new().range(3..=502));
        let lent = fresh(engine, Route::Auto).fetch(&buffer, &request.borrowed()).unwrap();
        assert!(*lent == numbers[3..503] && lent.is_borrowed());
        drop(lent);
        let mut own = [0; 500];
        request.read_into(engine, &buffer, &mut own).unwrap();
        assert_eq!(own, numbers[3..503]);
        assert!(matches!(
            request.read_into(engine, &buffer, &mut own[1..]),
            Err(Error::InvalidValue { .. })
        ));
    }
}

fn a_recorded_read_sees_its_place_in_the_encoder(engine: &Engine) {
    let (device, queue) = device(engine);
    for usage in [Usage::COPY_SRC, Usage::STORAGE] {
        let (buffer, mut encoder) = (
            buffer(engine, &[7; 64], usage | Usage::COPY_DST),
            device.create_command_encoder(&Default::default()),
        );
        let mut before =
            engine.record_fetch(&mut encoder, &buffer, &Elements::<u8>::new()).unwrap();
        encoder.clear_buffer(&buffer, 0, None);
        let mut after = engine.record_fetch(&mut encoder, &buffer, &Elements::<u8>::new()).unwrap();
        queue.submit([encoder.finish()]);
        assert_eq!(
            [before.wait(PATIENCE).unwrap(), after.wait(PATIENCE).unwrap()],
            [[7; 64], [0; 64]]
        );
    }
}

fn mistakes_are_typed_errors(engine: &Engine) {
    let (good, floats) = (buffer(engine, &[0; 64], Usage::COPY_SRC), Elements::<f32>::new());
    let texture = engine.create_raster(TextureFormat::Rgba8Unorm, 2, 2).unwrap();
    let image = || Raster::in_buffer(&good, TextureFormat::Rgba8Unorm, [4, 2]).unwrap();
    let (start, end) = (5, 4);
    let mistakes = [
        (engine.fetch(&good, &floats.range(..17)).map(drop), "at most 16"),
        (engine.fetch(&good, &floats.range(..=usize::MAX)).map(drop), "at most 16"),
        (engine.fetch(&good, &floats.range(start..end)).map(drop), "start of the range"),
        (engine.fetch(&good, &Elements::<[f32; 3]>::new()).map(drop), "multiple of the 12 bytes"),
        (engine.fetch(&good, &Elements::<()>::new()).map(drop), "size of an element"),
        (
            engine.fetch(&buffer(engine, &[0; 4], Usage::UNIFORM), &floats).map(drop),
            "COPY_SRC, STORAGE or MAP_READ",
        ),
        (engine.fetch(&texture, &floats).map(drop), "Values or Texels"),
        (Engine::host().fetch(&good, &floats).map(drop), "adapter"),
        (engine.fetch(&good, &Screenshot::new()).map(drop), "Raster::in_buffer"),
        (engine.fetch(&good, &Pick::<f32>::at(3, 3)).map(drop), "Raster::in_buffer"),
        (engine.fetch(&good, &Texels::new()).map(drop), "Raster::in_buffer"),
        (Raster::in_buffer(&good, TextureFormat::Rgba32Float, [u32::MAX; 2]).map(drop), "only 64"),
        (Raster::in_buffer(&good, TextureFormat::R8Unorm, [0, 1]).map(drop), "at least 1"),
        (image().offset(33).map(drop), "needs 65 bytes"),
        (image().row_stride(15).map(drop), "16 bytes of a row"),
        (image().row_stride(u64::MAX).map(drop), "only 64"),
        (texture.offset(0).map(drop), "in_buffer"),
    ];
    for (result, cause) in mistakes {
        assert!(
            result.as_ref().is_err_and(|error| error.to_string().contains(cause)),
            "{cause}: {result:?}"
        );
    }
    for usage in USAGES {
        let destroyed = buffer(engine, &[0; 4], usage);
        destroyed.destroy();
        assert!(engine.fetch(&destroyed, &floats).is_err(), "{usage:?}");
    }
}

fn a_buffer_that_is_mapped_is_left_alone(engine: &Engine) {
    let (buffer, request) = (buffer(engine, &[9; 8], Usage::MAP_READ), Elements::<u8>::new());
    let mut encoder = device(engine).0.create_command_encoder(&Default::default());
    let mut ticket = engine.record_fetch(&mut encoder, &buffer, &request.borrowed()).unwrap();
    device(engine).1.submit([encoder.finish()]);
    let lent = ticket.wait(PATIENCE).unwrap();
    assert!(matches!(engine.fetch(&buffer, &request), Err(Error::InvalidState(_))));
    assert_eq!(*lent, [9; 8]);
    drop(lent);
    assert_eq!(engine.fetch(&buffer, &request).unwrap(), [9; 8]);
}

/// The texels in rows that are 5 bytes further apart than they need be, from byte 3 on.
fn in_buffer(
    engine: &Engine,
    format: TextureFormat,
    [width, height]: [u32; 2],
    texels: &[u8],
    usage: Usage,
) -> Raster {
    let row = texels.len() / height as usize;
    let rows = texels.chunks(row).flat_map(|row| [row, &[0xff; 5]].concat());
    let buffer = buffer(engine, &[0xff; 3].into_iter().chain(rows).collect::<Vec<_>>(), usage);
    Raster::in_buffer(&buffer, format, [width, height])
        .and_then(|raster| raster.offset(3)?.row_stride(row as u64 + 5))
        .unwrap()
}

fn every_request_takes_an_image_in_a_buffer(engine: &Engine) {
    let (format, engine) = (TextureFormat::Bgra8Unorm, engine.with_route(Route::Auto));
    let texels = random_texels(4, format, 70, 66);
    let twin = Raster::host(format, 70, 66, &texels[..]).unwrap();
    let read =
        Read::new(Format::Rgb, Type::UnsignedShort).transfer(Transfer::new().minmax(Minmax::new()));
    for usage in USAGES {
        let image = in_buffer(&engine, format, [70, 66], &texels, usage);
        macro_rules! check {
            ($request:expr, $result:expr) => {
                let expected = $result(Engine::host().fetch(&twin, &$request).unwrap());
                assert!(
                    three_ways(&engine, &image, &$request)
                        .map($result)
                        .iter()
                        .all(|found| *found == expected),
                    "{usage:?} {}",
                    stringify!($request)
                );
            };
        }
        check!(Screenshot::new(), std::convert::identity);
        check!(Texels::new(), std::convert::identity);
        check!(Pick::<[u8; 4]>::at(69, 65), std::convert::identity);
        check!(read, pixfer::Readback::into_bytes);
        check!(Measure::new(read.clone()), |report: pixfer::Report| report.statistics);
        // Kernels may round YUV another way.
        let on_the_cpu = three_ways(&engine.with_route(Route::Cpu), &image, &Yuv::i420());
        let expected = Engine::host().fetch(&twin, &Yuv::i420()).unwrap();
        assert!(on_the_cpu.iter().all(|frame| frame.bytes() == expected.bytes()), "{usage:?}");
    }
}

fn videos_and_goldens_take_an_image_in_a_buffer(engine: &Engine) {
    let (format, folder, (device, queue)) =
        (TextureFormat::Rgba8Unorm, tempfile::tempdir().unwrap(), device(engine));
    let texels = [200, 100, 50, 255].repeat(8 * 6);
    let (image, golden) =
        (in_buffer(engine, format, [8, 6], &texels, Usage::STORAGE), folder.path().join("0.png"));
    let mut video = Video::create(engine, folder.path().join("%d.png"), [8, 6], 30).unwrap();
    let mut encoder = device.create_command_encoder(&Default::default());
    video.record(&mut encoder, &image).unwrap();
    queue.submit([encoder.finish()]);
    video.finish().unwrap();
    assert_eq!(Dump::load(&golden).unwrap().bytes(), [200, 100, 50].repeat(8 * 6));
    assert!(Golden::new(&golden).check(engine, &image).unwrap().matches());
    assert!(!Golden::new(&golden).check(engine, image.offset(4).unwrap()).unwrap().matches());
}

fn an_image_in_a_buffer_can_be_drawn_to(engine: &Engine) {
    let buffer = buffer(engine, &[0; 8], Usage::STORAGE);
    let image = Raster::in_buffer(&buffer, TextureFormat::Bgra8Unorm, [1, 2]).unwrap();
    engine.draw(&image, &pixfer::Draw::frame(Format::Rgb, 1, 2), &[1, 2, 3, 4, 5, 6]).unwrap();
    assert_eq!(
        engine.fetch(&buffer, &Elements::<u8>::new()).unwrap(),
        [3, 2, 1, 255, 6, 5, 4, 255]
    );
}

fn nans_and_infinities_are_counted(engine: &Engine) {
    let mut pixels = vec![[0.5_f32; 4]; 150 * 90];
    (pixels[40 * 150 + 149][1], pixels[41 * 150][1], pixels[89 * 150 + 149][3]) =
        (f32::NAN, f32::NAN, -f32::NAN);
    (pixels[70 * 150 + 7][0], pixels[70 * 150 + 9][2]) = (f32::NEG_INFINITY, f32::INFINITY);
    let frame =
        engine.upload(wgpu::TextureFormat::Rgba32Float, 150, 90, &bytes_of(&pixels)).unwrap();
    let read = Read::new(Format::Rgba, Type::Float);
    for read in [read.clone(), read.transfer(Transfer::new().minmax(Minmax::new()))] {
        let seen = engine.fetch(&frame, &Measure::new(read)).unwrap().statistics;
        assert_eq!((seen.nans, seen.first_nan), ([0, 2, 0, 1], Some([149, 40])));
        assert_eq!((seen.infinities, seen.first_infinity), ([1, 0, 1, 0], Some([7, 70])));
    }
}
