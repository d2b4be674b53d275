//! Sharing a device, an encoder and a process with an application.

use std::{
    sync::{Arc, Barrier, Mutex, mpsc},
    time::Duration,
};

use pixfer::{
    BaseFormat, BufferKind, CopyPixels, Draw, Engine, Error, Filter, Format, Headless, Raster,
    Read, Rect, Route, Transfer, Type,
    wgpu::{self, BufferUsages, TextureFormat, TextureUsages as Usage},
};

use crate::support::*;

tests! {
    Device + Queue: bytes_are_widened_on_the_host_of_a_discrete_gpu, dispatches_share_a_pass,
        unusual_floats_pass_through_kernels_as_bits;
    Alone + Queue: a_busy_rayon_pool_holds_up_no_read, a_waiting_read_lets_textures_be_destroyed,
        a_refused_call_records_nothing, draws_and_copies_do_not_wait,
        a_running_draw_keeps_no_read_out;
}

fn bytes_are_widened_on_the_host_of_a_discrete_gpu(shared: &Engine) {
    let engine =
        Engine::for_device_type(device(shared).0, device(shared).1, wgpu::DeviceType::DiscreteGpu)
            .with_blocking_compiles();
    let (raster, _) = twins(&engine, 1, TextureFormat::Rgba8Unorm, 128, 64);
    for (ty, format, route, crossing) in [
        (Type::Float, Format::Rgba, Route::Cpu, 4),
        (Type::UnsignedByte, Format::Red, Route::Gpu, 1),
    ] {
        let before = engine.counters().bytes_downloaded;
        let report =
            engine.read_into(&raster, &Read::new(format, ty), &mut vec![0; 1 << 17]).unwrap();
        assert_eq!(
            (report.route, engine.counters().bytes_downloaded - before),
            (route, crossing * 128 * 64)
        );
    }
}

fn dispatches_share_a_pass(shared: &Engine) {
    let engine = fresh(shared, Route::Gpu);
    let (raster, _) = twins(&engine, 1, TextureFormat::Rgba8Unorm, 8, 8);
    let blur = Filter::separable(BaseFormat::Intensity, &[0.5; 2], &[0.5; 2]).unwrap();
    let read = Read::frame(Format::Rgb).transfer(Transfer::new().filter(blur));
    let mut encoder = device(&engine).0.create_command_encoder(&Default::default());
    let _ticket = engine.record_read(&mut encoder, &raster, &read).unwrap();
    assert_eq!(engine.counters().passes_waiting, 1);
    drop(encoder);
    assert_eq!(engine.counters().passes_waiting, 0);
}

fn unusual_floats_pass_through_kernels_as_bits(engine: &Engine) {
    // A signalling NaN with a payload, the least subnormal, minus zero and minus infinity.
    let bits = bytes_of(&[0x7f80_0123_u32, 1, 0x8000_0000, 0xff80_0000]);
    let raster = engine.create_raster(TextureFormat::Rgba32Float, 1, 1).unwrap();
    engine.draw(&raster, &Draw::new(Format::Abgr, Type::Float, 1, 1), &bits).unwrap();
    assert_eq!(engine.read(&raster, &Read::new(Format::Abgr, Type::Float)).unwrap(), bits);
}

fn a_busy_rayon_pool_holds_up_no_read(engine: &Engine) {
    let workers = rayon::current_num_threads();
    let (started, (release, released)) =
        (Arc::new(Barrier::new(workers + 1)), mpsc::channel::<()>());
    let (released, (gave_up, has_given_up)) = (Arc::new(Mutex::new(released)), mpsc::channel());
    for _ in 0..workers {
        let (started, released, gave_up) = (started.clone(), released.clone(), gave_up.clone());
        rayon::spawn(move || {
            started.wait();
            if released.lock().unwrap().recv_timeout(PATIENCE)
                == Err(mpsc::RecvTimeoutError::Timeout)
            {
                gave_up.send(()).unwrap();
            }
        });
    }
    started.wait();
    let (engine, read) = (engine.with_route(Route::Cpu), Read::frame(Format::Bgr));
    let (raster, host) = twins(&engine, 1, TextureFormat::Rgba8Unorm, 1024, 512);
    let pixels = engine.read(&raster, &read).unwrap();
    engine.draw(&host, &Draw::frame(Format::Bgr, 1024, 512), &pixels).unwrap();
    assert!(engine.read(&host, &read).unwrap() == pixels && has_given_up.try_recv().is_err());
    drop(release);
}

fn a_waiting_read_lets_textures_be_destroyed(engine: &Engine) {
    let [small, spare] =
        [(); 2].map(|()| engine.create_raster(TextureFormat::R8Unorm, 1, 1).unwrap());
    let (mut busy, is_slow) = keep_busy(engine);
    crossbeam_utils::thread::scope(|scope| {
        let reader = scope.spawn(|_| engine.read_texels(&small));
        std::thread::sleep(Duration::from_millis(50));
        spare.texture().unwrap().destroy();
        assert!(!is_slow || busy.try_wait().unwrap().is_none(), "destroy waited for the device");
        assert_eq!(reader.join().unwrap().unwrap(), [0]);
    })
    .unwrap();
}

fn draws_and_copies_do_not_wait(engine: &Engine) {
    const SIDE: u32 = 3600;
    let raster = engine.create_raster(TextureFormat::Rgba8Unorm, SIDE, SIDE).unwrap();
    let (draw, pixels) = (Draw::frame(Format::Red, SIDE, SIDE), vec![7; (SIDE * SIDE) as usize]);
    let copy = CopyPixels::new(BufferKind::Color, Rect::new(0, 0, SIDE, SIDE)).position([1.0, 0.0]);
    let reports = [
        engine.with_route(Route::Auto).draw(&raster, &draw, &pixels),
        engine.draw(&raster, &draw, &pixels),
        engine.copy_pixels(&raster, &raster, &copy),
    ];
    assert_eq!(reports.map(|report| report.unwrap().timing.wait), [Duration::ZERO; 3]);
    assert_eq!(engine.pick::<u8>(&raster, SIDE - 1, SIDE - 1).unwrap(), 7);
}

fn a_running_draw_keeps_no_read_out(shared: &Engine) {
    const LIMIT: u64 = 300 << 10;
    let engine = fresh(shared, Route::Auto);
    engine.set_staging_limit(LIMIT);
    let (raster, host) = twins(&engine, 1, TextureFormat::Rgba8Unorm, 256, 256);
    let read = Read::frame(Format::Rgba);
    let mut ticket =
        submit(&engine, |encoder| engine.record_read(encoder, &raster, &read)).unwrap();
    assert_eq!(ticket.wait(PATIENCE).unwrap().bytes(), reference().read(&host, &read).unwrap());
    assert!(engine.counters().peak_staging_bytes <= LIMIT);
}

fn a_refused_call_records_nothing(engine: &Engine) {
    let texture = |engine: &Engine, usage| {
        Raster::from(
            &try_texture(engine, &descriptor(TextureFormat::Rgba8Unorm, 2, 2, usage)).unwrap(),
        )
    };
    let (sound, host) = twins(engine, 1, TextureFormat::Rgba8Unorm, 2, 2);
    let transient = texture(engine, Usage::RENDER_ATTACHMENT | Usage::TRANSIENT_ATTACHMENT);
    let destroyed = buffer(engine, &[0; 16], BufferUsages::COPY_SRC | BufferUsages::COPY_DST);
    destroyed.destroy();
    let (draw, read) = (Draw::frame(Format::Bgra, 2, 2), Read::frame(Format::Bgra));
    // Depth is drawn first, and then the stencil is refused.
    let depth = engine.upload(TextureFormat::Depth16Unorm, 1, 1, &[1, 2]).unwrap();
    let stencil = engine.create_raster(TextureFormat::Stencil8, 1, 1).unwrap();
    stencil.texture().unwrap().destroy();
    let both = Draw::new(Format::DepthStencil, Type::UnsignedInt248, 1, 1);

    // Submitting a spoilt encoder would panic.
    let mut ticket = submit(engine, |encoder| {
        assert!(matches!(
            engine.record_draw(encoder, &transient, &draw, &[0; 16]),
            Err(Error::Unsupported(_))
        ));
        assert!(
            engine
                .record_draw(encoder, depth.clone().with_stencil(stencil), &both, &[9; 4])
                .is_err()
        );
        assert!(engine.record_draw(encoder, &sound, &draw, &destroyed).is_err());
        assert!(engine.record_read_into(encoder, &sound, &read, &destroyed, 0).is_err());
        // Two GL contexts would take the thread from each other, and wgpu 30 mistakes the textures
        // of one instance for those of another.
        if !is_gl(engine) && cfg!(not(wgpu30)) {
            let other = Headless::new().open().unwrap();
            let foreign = texture(&other, Usage::COPY_SRC | Usage::COPY_DST);
            assert!(engine.record_draw(encoder, &foreign, &draw, &[0; 16]).is_err());
            assert!(engine.with_route(Route::Cpu).record_read(encoder, &foreign, &read).is_err());
        }
        engine.record_read(encoder, &sound, &read).unwrap()
    });
    assert_eq!(ticket.wait(PATIENCE).unwrap().bytes(), reference().read(&host, &read).unwrap());
    assert_eq!(engine.read_texels(&depth).unwrap(), [1, 2]);
}
