//! Bad requests and bad luck: a typed error each time, and never a panic or a hang.

use std::sync::mpsc;

use pixfer::{
    Alignment, Draw, Engine, Error, Format, GlError, InternalFormat, Raster, Read, Rect, Route,
    Store, Subsample, Transfer, Type,
    wgpu::{BufferUsages, TextureFormat, TextureUsages},
};

use crate::support::*;

tests! {
    Routes + Faults: errors_of_the_pages_change_nothing, sizes_near_the_integer_limits_never_wrap;
    Device + Faults: missing_usages_name_the_flag, a_destroyed_texture_is_an_error,
        eight_threads_share_one_engine;
    Alone + Faults: a_destroyed_device_is_an_error, a_texture_destroyed_before_the_submit,
        ten_thousand_reads_keep_memory_flat;
}

fn errors_of_the_pages_change_nothing(engine: &Engine) {
    let raster = engine.upload(TextureFormat::Rgba8Unorm, 3, 2, &[1; 24]).unwrap();
    let subsampled = Store::new().subsample(Subsample::Rate2424);
    let pair = Read::frame(Format::Rgb).rect(Rect::new(0, 0, 2, 1));
    let requests = [
        (Read::new(Format::Rgb, Type::Bitmap), GlError::InvalidEnum, "GL_BITMAP needs"),
        (Read::new(Format::DepthStencil, Type::Float), GlError::InvalidEnum, "GL_FLOAT"),
        (
            Read::new(Format::Bgr, Type::UnsignedShort565),
            GlError::InvalidOperation,
            "needs GL_RGB, not GL_BGR",
        ),
        (Read::new(Format::Rgb, Type::UnsignedInt8888), GlError::InvalidOperation, "needs GL_RGBA"),
        (Read::frame(Format::ColorIndex), GlError::InvalidOperation, "colour index"),
        (Read::frame(Format::StencilIndex), GlError::InvalidOperation, "stencil"),
        (Read::frame(Format::DepthComponent), GlError::InvalidOperation, "depth"),
        (Read::frame(Format::Rgb).store(subsampled), GlError::InvalidOperation, "width is 3"),
        (pair.clone().store(subsampled.skip_pixels(1)), GlError::InvalidOperation, "skip is 1"),
        (pair.store(subsampled.row_length(5)), GlError::InvalidOperation, "length is 5"),
        (Read::frame(Format::Rg).store(subsampled), GlError::InvalidOperation, "GL_RG"),
        (
            Read::new(Format::Rgb, Type::UnsignedByte),
            GlError::InvalidOperation,
            "needs 21 bytes, but there are only 20",
        ),
    ];
    for (read, code, words) in requests {
        let mut memory = [GUARD; 20];
        let error = engine.read_into(&raster, &read, &mut memory).unwrap_err();
        assert!(
            error.gl_code() == code && error.to_string().contains(words) && memory == [GUARD; 20],
            "{error}"
        );
    }
    assert!(engine.draw(&raster, &Draw::frame(Format::Rgb, 3, 2), &[0; 17]).is_err());
    assert_eq!(contents(engine, &raster).bytes(), [1; 24]);
    assert!(matches!(
        engine.create_raster(TextureFormat::R64Uint, 1, 1),
        Err(Error::TextureFormat(_))
    ));
    assert!(matches!(
        Raster::host(TextureFormat::R8Unorm, 2, 2, [0; 3]),
        Err(Error::InvalidValue { .. })
    ));
}

fn sizes_near_the_integer_limits_never_wrap(engine: &Engine) {
    let (raster, most) = (engine.upload(TextureFormat::R8Unorm, 2, 1, &[7, 8]).unwrap(), u32::MAX);
    let wide = Read::new(Format::Rgba, Type::Float);
    assert_eq!(
        engine.read(&raster, &wide.clone().rect(Rect::new(0, 0, most, most))),
        Err(Error::SizeOverflow)
    );
    assert!(matches!(
        engine.read(&raster, &wide.store(Store::new().skip_rows(most).row_length(1 << 16))),
        Err(Error::TooLarge { .. })
    ));
    let everything = Store::new()
        .alignment(Alignment::Eight)
        .row_length(most)
        .image_height(most)
        .image_depth(most)
        .skip_volumes(most);
    assert_eq!(
        everything.layout(Format::Rgba, Type::Float, [1, 1, 1, 1]),
        Err(Error::SizeOverflow)
    );
    // 2^32 bits of skip would wrap to none at all.
    let skipped = Read::frame(Format::Red).store(Store::tight().skip_pixels(1 << 29));
    assert!(matches!(
        engine.read_into(&raster, &skipped, &mut [0; 2]),
        Err(Error::MemoryTooShort { needed: 0x2000_0002, .. })
    ));

    // Strides that are never stepped over, and rectangles far outside, are fine.
    assert_eq!(engine.read(&raster, &Read::frame(Format::Red).store(everything)).unwrap(), [7, 8]);
    for (x, y) in [(i32::MAX, 0), (i32::MIN, 0), (0, i32::MAX), (i32::MIN, i32::MIN)] {
        assert_eq!(
            engine.read(&raster, &Read::frame(Format::Red).rect(Rect::new(x, y, 2, 2))).unwrap(),
            [0; 4]
        );
    }
    engine.draw(&raster, &Draw::frame(Format::Red, 1, 1).store(everything), &[9]).unwrap();
    engine.draw(&raster, &Draw::frame(Format::Red, 0, most), &[]).unwrap();
    assert_eq!(contents(engine, &raster).bytes(), [9, 8]);
    let endless = Draw::frame(Format::Red, 1 << 16, 1 << 16).store(Store::tight().row_length(1));
    let endless = endless.transfer(Transfer::new().minmax(pixfer::Minmax::new()));
    assert!(matches!(
        engine.draw(&raster, &endless, &vec![0; 1 << 17]),
        Err(Error::TooLarge { .. })
    ));
    assert!(engine.create_texture(InternalFormat::Rgba32f, [1, 1, 1 << 16, 1 << 16]).is_err());
    assert!(matches!(
        engine.create_raster(TextureFormat::Rgba32Float, most, most),
        Err(Error::TooLarge { .. })
    ));
}

fn missing_usages_name_the_flag(engine: &Engine) {
    let texture =
        |usage| try_texture(engine, &descriptor(TextureFormat::Rgba8Unorm, 1, 1, usage)).unwrap();
    let (read, draw) = (Read::frame(Format::Bgra), Draw::frame(Format::Bgra, 1, 1));
    let (usable, useless) = (
        engine.create_raster(TextureFormat::Rgba8Unorm, 1, 1).unwrap(),
        buffer(engine, &[0; 4], BufferUsages::VERTEX),
    );
    let assert_names = |error: Error, flag: &str| {
        assert!(matches!(error, Error::MissingUsage { add, .. } if add.contains(flag)), "{error}")
    };
    for engine in [Route::Gpu, Route::Cpu].map(|route| engine.with_route(route)) {
        assert_names(
            engine.read(&texture(TextureUsages::RENDER_ATTACHMENT), &read).unwrap_err(),
            "TEXTURE_BINDING",
        );
        assert_names(
            engine.draw(&texture(TextureUsages::TEXTURE_BINDING), &draw, &[0; 4]).unwrap_err(),
            "COPY_DST",
        );
        assert_names(engine.read_into(&usable, &read, &useless).unwrap_err(), "COPY_DST");
        assert_names(engine.draw(&usable, &draw, &useless).unwrap_err(), "COPY_SRC");
    }
    let storage = buffer(engine, &[0; 4], BufferUsages::STORAGE);
    assert!(matches!(
        engine.read_into(&usable, &read, (&storage, u64::MAX)),
        Err(Error::MemoryTooShort { .. })
    ));
}

fn a_destroyed_texture_is_an_error(engine: &Engine) {
    let ((raster, _), (sound, host)) = (
        twins(engine, 1, TextureFormat::Rgba8Unorm, 8, 8),
        twins(engine, 2, TextureFormat::Rgba8Unorm, 8, 8),
    );
    let (read, target) =
        (Read::frame(Format::Rgb), buffer(engine, &[0; 192], BufferUsages::STORAGE));
    raster.texture().unwrap().destroy();
    for engine in [Route::Gpu, Route::Cpu].map(|route| engine.with_route(route)) {
        assert!(matches!(engine.read(&raster, &read), Err(Error::Device(_))));
        assert!(matches!(
            engine.draw(&raster, &Draw::frame(Format::Rgb, 1, 1), &[0; 3]),
            Err(Error::Device(_))
        ));
        // The application's encoder is still good, or submitting it would panic.
        assert!(matches!(
            submit(&engine, |encoder| engine.record_read(encoder, &raster, &read)),
            Err(Error::Device(_))
        ));
        assert_eq!(engine.read(&sound, &read).unwrap(), reference().read(&host, &read).unwrap());
    }
    target.destroy();
    assert!(matches!(
        submit(engine, |encoder| engine.record_read_into(encoder, &sound, &read, &target, 0)),
        Err(Error::Device(_))
    ));
}

/// The submission fails, and wgpu maps the staging buffer all the same, with an old frame in it.
fn a_texture_destroyed_before_the_submit(engine: &Engine) {
    let ((raster, _), read) =
        (twins(engine, 1, TextureFormat::Rgba8Unorm, 8, 8), Read::frame(Format::Rgb));
    submit(engine, |encoder| engine.record_read(encoder, &raster, &read))
        .unwrap()
        .wait(PATIENCE)
        .unwrap();
    device(engine).0.on_uncaptured_error(std::sync::Arc::new(drop));
    let mut ticket = submit(engine, |encoder| {
        let ticket = engine.record_read(encoder, &raster, &read).unwrap();
        raster.texture().unwrap().destroy();
        ticket
    });
    assert!(matches!(ticket.wait(PATIENCE), Err(Error::Device(_))));
}

fn a_destroyed_device_is_an_error(engine: &Engine) {
    let ((raster, _), read) =
        (twins(engine, 1, TextureFormat::Rgba8Unorm, 300, 300), Read::frame(Format::Rgb));
    let [mut waited, awaited] = submit(engine, |encoder| {
        [(); 2].map(|()| engine.record_read(encoder, &raster, &read).unwrap())
    });
    let mut encoder = device(engine).0.create_command_encoder(&Default::default());
    let mut unsent = engine.record_read(&mut encoder, &raster, &read).unwrap();
    // wgpu's `destroy` panics while any thread looks at mapped memory. So the other thread's read is held
    // in a callback, which it runs as it submits or polls, until the device is gone.
    let ((entered, has_entered), (release, is_released)) = (mpsc::channel(), mpsc::channel::<()>());
    let reader = std::thread::spawn({
        let (engine, raster, read) = (engine.clone(), raster.clone(), read.clone());
        move || {
            engine.read(&raster, &read).unwrap();
            device(&engine).1.on_submitted_work_done(move || {
                entered.send(()).unwrap();
                _ = is_released.recv();
            });
            std::iter::repeat_with(|| engine.read(&raster, &read)).find_map(Result::err).unwrap()
        }
    });
    has_entered.recv_timeout(PATIENCE).unwrap();
    device(engine).0.destroy();
    drop(release);

    assert_eq!(reader.join().unwrap().gl_code(), GlError::ContextLost);
    device(engine).1.submit([encoder.finish()]);
    assert!(matches!(unsent.wait(PATIENCE), Err(Error::Device(_))));
    // Calls that wait for nothing must notice too.
    let copy = pixfer::CopyPixels::new(pixfer::BufferKind::Color, pixfer::Rect::new(0, 0, 9, 9));
    assert!(matches!(engine.copy_pixels(&raster, &raster, &copy), Err(Error::Device(_))));
    let draw = Draw::frame(Format::Rgba, 1, 1);
    assert!(matches!(engine.draw(&raster, &draw, &[0; 4]), Err(Error::Device(_))));
    // These may have finished in time. Either way they end.
    for result in [waited.wait(PATIENCE), pollster::block_on(awaited)] {
        assert!(
            result.as_ref().map_or_else(
                |error| matches!(error, Error::Device(_)),
                |readback| readback.bytes().len() == 270_000
            ),
            "{result:?}"
        );
    }
    for route in [Route::Gpu, Route::Cpu] {
        assert!(matches!(engine.with_route(route).read(&raster, &read), Err(Error::Device(_))));
        assert!(matches!(
            engine.with_route(route).draw(&raster, &Draw::frame(Format::Rgb, 1, 1), &[0; 3]),
            Err(Error::Device(_))
        ));
    }
}

fn eight_threads_share_one_engine(engine: &Engine) {
    crossbeam_utils::thread::scope(|scope| {
        for thread in 1..=8_u8 {
            scope.spawn(move |_| {
                let engine = engine.with_route([Route::Gpu, Route::Auto][usize::from(thread % 2)]);
                let raster = engine.create_raster(TextureFormat::Rgba8Unorm, 8, 8).unwrap();
                for round in 1..=25 {
                    engine
                        .draw(&raster, &Draw::frame(Format::Luminance, 8, 8), &[round; 64])
                        .unwrap();
                    let read = Read::frame(Format::Green)
                        .transfer(Transfer::new().scale([f32::from(thread); 4]));
                    let mut ticket =
                        submit(&engine, |encoder| engine.record_read(encoder, &raster, &read))
                            .unwrap();
                    assert_eq!(engine.read(&raster, &read).unwrap(), [round * thread; 64]);
                    assert_eq!(ticket.wait(PATIENCE).unwrap().bytes(), [round * thread; 64]);
                }
            });
        }
    })
    .unwrap();
}

/// Linux only; elsewhere the engine's own counters must do.
fn resident_kibibytes() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    status
        .lines()
        .find_map(|line| line.strip_prefix("VmRSS:")?.trim().strip_suffix(" kB")?.parse().ok())
        .unwrap_or(0)
}

fn ten_thousand_reads_keep_memory_flat(engine: &Engine) {
    let ((raster, _), read) =
        (twins(engine, 1, TextureFormat::Rgba8Unorm, 16, 16), Read::frame(Format::Bgr));
    let four_reads = |_| {
        for engine in [Route::Gpu, Route::Auto].map(|route| engine.with_route(route)) {
            let mut ticket =
                submit(&engine, |encoder| engine.record_read(encoder, &raster, &read)).unwrap();
            assert_eq!(
                engine.read(&raster, &read).unwrap(),
                ticket.wait(PATIENCE).unwrap().bytes()
            );
        }
    };
    (0..250).for_each(four_reads);
    let (staging, resident) = (engine.counters().staging_bytes, resident_kibibytes());
    (0..2500).for_each(four_reads);
    assert_eq!(engine.counters().staging_bytes, staging);
    assert!(
        resident_kibibytes() < resident + 4096,
        "it grew from {resident} to {} KiB",
        resident_kibibytes()
    );
}
