//! Pipelined reads.

use std::{collections::VecDeque, time::Duration};

use pixfer::{
    Engine, Error, Format, InFlight, Minmax, Origin, Pick, Raster, Read, Rect, Route, Store,
    Ticket, Transfer, Type,
    wgpu::{self, TextureFormat},
};

use crate::support::*;

tests! {
    Host: the_types_cross_threads;
    Device + Queue: each_ticket_has_its_own_parameters, poll_wait_and_await, rows_are_borrowed,
        auto_chooses_by_the_work, the_staging_limit_holds, a_pick_costs_one_pixel,
        a_ticket_knows_whether_it_was_submitted;
    Alone + Queue: timed_kernels_share_one_query_set,
        a_steady_stream_creates_nothing, dropped_tickets_free_their_buffers,
        values_never_compile_a_shader, a_first_read_compiles_only_what_it_runs,
        a_submitted_read_arrives_however_slow_other_callbacks_are,
        a_picking_loop_recovers_from_a_failed_frame;
}

fn start(engine: &Engine, raster: &Raster, read: &Read) -> Ticket {
    submit(engine, |encoder| engine.record_read(encoder, raster, read)).unwrap()
}

fn the_types_cross_threads() {
    fn shared<T: Send + Sync>() {}
    let _ = (
        shared::<Engine>,
        shared::<Ticket>,
        shared::<pixfer::Readback>,
        shared::<pixfer::gl::Context>,
    );
    let raster = Raster::host(TextureFormat::R8Unorm, 1, 1, [7]).unwrap();
    assert_eq!(
        std::thread::spawn(move || Engine::host().read(raster, &Read::frame(Format::Red)))
            .join()
            .unwrap()
            .unwrap(),
        [7]
    );
}

fn each_ticket_has_its_own_parameters(engine: &Engine) {
    let raster = engine.upload(TextureFormat::R8Unorm, 1, 1, &[10]).unwrap();
    let scaled = |n: u8| {
        Read::frame(Format::Red)
            .transfer(Transfer::new().scale([f32::from(n); 4]).minmax(Minmax::new()))
    };
    for engine in [Route::Gpu, Route::Cpu].map(|route| engine.with_route(route)) {
        let in_one_encoder = |first: u8| {
            submit(&engine, |encoder| {
                [0, 1, 2].map(|n| {
                    (first + n, engine.record_read(encoder, &raster, &scaled(first + n)).unwrap())
                })
            })
        };
        for (n, mut ticket) in [2, 5, 8].map(in_one_encoder).into_iter().flatten().rev() {
            let readback = ticket.wait(PATIENCE).unwrap();
            assert_eq!(readback.bytes(), [10 * n]);
            assert_close(&readback.report().statistics.max[..1], &[f32::from(10 * n) / 255.0]);
        }
    }
}

fn poll_wait_and_await(engine: &Engine) {
    let ((device, queue), read) = (device(engine), Read::frame(Format::Red));
    let raster = engine.upload(TextureFormat::R8Unorm, 1, 1, &[7]).unwrap();
    let mut encoder = device.create_command_encoder(&Default::default());
    let [mut polled, mut waited, awaited] =
        [(); 3].map(|()| engine.record_read(&mut encoder, &raster, &read).unwrap());
    assert!(polled.try_wait().unwrap().is_none());
    assert!(matches!(waited.wait(Duration::from_millis(5)), Err(Error::Timeout(_))));

    // The executor never polls the device, and the encoder is submitted only once it is asleep.
    let (sender, receiver) = std::sync::mpsc::channel();
    let executor = std::thread::spawn(move || {
        sender.send(pollster::block_on(awaited).map(|readback| readback.bytes().to_vec()))
    });
    std::thread::sleep(Duration::from_millis(20));
    queue.submit([encoder.finish()]);
    assert_eq!(receiver.recv_timeout(PATIENCE).unwrap().unwrap(), [7]);
    executor.join().unwrap().unwrap();
    assert_eq!(waited.wait(PATIENCE).unwrap().bytes(), [7]);
    assert!(matches!(waited.wait(PATIENCE), Err(Error::InvalidState(_))));
    assert_eq!(
        std::iter::repeat_with(|| polled.try_wait().unwrap()).flatten().next().unwrap().bytes(),
        [7]
    );

    let mut abandoned = engine
        .record_read(&mut device.create_command_encoder(&Default::default()), &raster, &read)
        .unwrap();
    assert!(matches!(abandoned.wait(PATIENCE), Err(Error::InvalidState(_))));
}

fn rows_are_borrowed(engine: &Engine) {
    let (raster, host) = twins(engine, 1, TextureFormat::Rgba8Unorm, 64, 5);
    let (bottom_up, converted) = (
        Read::new(Format::Rgba, Type::UnsignedByte),
        Read::frame(Format::Bgr).rect(Rect::new(0, 0, 61, 5)).store(Store::new()),
    );
    let top_down = bottom_up.clone().origin(Origin::TopLeft);
    let reads = [
        (Route::Auto, &bottom_up, true, false),
        (Route::Auto, &top_down, true, true),
        (Route::Gpu, &converted, true, true),
        (Route::Cpu, &converted, false, true),
    ];
    for (route, read, is_borrowed, rows_lie_in_bytes) in reads {
        let readback = start(&engine.with_route(route), &raster, read).wait(PATIENCE).unwrap();
        let (expected, layout) = (reference().read(&host, read).unwrap(), readback.layout());
        let length = (layout.width() * layout.pixel_bits() / 8) as usize;
        assert!(
            readback
                .rows()
                .eq(expected.chunks(layout.row_stride() as usize).map(|row| &row[..length]))
        );
        assert_eq!(
            (readback.is_borrowed(), readback.bytes()),
            (is_borrowed, &expected[..]),
            "{route}"
        );
        assert_eq!(
            readback.rows().next().unwrap().as_ptr() == readback.bytes().as_ptr(),
            rows_lie_in_bytes,
            "{route}"
        );
        assert!(matches!(readback.copy_to(&mut [0; 3]), Err(Error::MemoryTooShort { .. })));
    }
}

fn auto_chooses_by_the_work(engine: &Engine) {
    let (raster, host) = twins(engine, 1, TextureFormat::Rgba8Unorm, 100, 100);
    let taken = |engine: &Engine, route, raster: &Raster, read: Read| {
        engine
            .with_route(route)
            .with_blocking_compiles()
            .read_into(raster, &read, &mut vec![0; 40_000])
            .map(|report| report.route)
    };
    let is_software = engine.device_type() == Some(wgpu::DeviceType::Cpu);
    let (same, converted) = (Read::frame(Format::Rgba), Read::frame(Format::Bgr));
    assert_eq!(taken(engine, Route::Auto, &raster, same), Ok(Route::Copy));
    assert_eq!(
        taken(engine, Route::Auto, &raster, converted.clone()),
        Ok(if is_software { Route::Cpu } else { Route::Gpu })
    );
    assert_eq!(
        taken(engine, Route::Auto, &raster, converted.clone().rect(Rect::new(0, 0, 2, 2))),
        Ok(Route::Cpu)
    );
    assert_eq!(taken(&Engine::host(), Route::Auto, &host, converted.clone()), Ok(Route::Cpu));
    assert_eq!(taken(engine, Route::Gpu, &host, converted.clone()), Ok(Route::Gpu));
    assert!(matches!(
        taken(engine, Route::Copy, &raster, converted.clone()),
        Err(Error::Unsupported(_))
    ));
    assert!(matches!(
        taken(&Engine::host(), Route::Gpu, &host, converted),
        Err(Error::NoAdapter(_))
    ));
}

fn the_staging_limit_holds(shared: &Engine) {
    let engine = fresh(shared, Route::Auto);
    let (raster, _) = twins(&engine, 1, TextureFormat::Rgba8Unorm, 256, 256);
    engine.set_staging_limit(600 << 10);
    let try_start = || {
        submit(&engine, |encoder| engine.record_read(encoder, &raster, &Read::frame(Format::Rgba)))
    };
    let (mut first, _second) = (try_start().unwrap(), try_start().unwrap());
    assert!(matches!(try_start(), Err(Error::TooLarge { limit: 614_400, .. })));
    assert!(engine.counters().peak_staging_bytes <= 600 << 10);
    assert_eq!(first.wait(PATIENCE).unwrap().bytes().len(), 256 << 10);
}

fn a_pick_costs_one_pixel(shared: &Engine) {
    for (format, gl_format) in [
        (TextureFormat::Rgba8Unorm, Format::Red),
        (TextureFormat::Depth32Float, Format::DepthComponent),
    ] {
        let (raster, host) = twins(shared, 1, format, 512, 512);
        let (engine, pick) = (
            fresh(shared, Route::Auto),
            Read::new(gl_format, Type::Float).rect(Rect::new(300, 7, 1, 1)),
        );
        assert_eq!(engine.read(&raster, &pick).unwrap(), reference().read(&host, &pick).unwrap());
        let counters = engine.counters();
        assert!(
            counters.bytes_downloaded == 4 && counters.peak_staging_bytes < 32 << 10,
            "{counters:?}"
        );
    }
}

fn a_steady_stream_creates_nothing(shared: &Engine) {
    for engine in [Route::Gpu, Route::Auto].map(|route| fresh(shared, route)) {
        let (raster, _) = twins(&engine, 1, TextureFormat::Rgba8Unorm, 160, 90);
        let frame = |n: u8| {
            Read::frame(Format::Rgb)
                .transfer(Transfer::new().bias([f32::from(n) / 300.0 + 0.01; 4]))
        };
        engine.warm(&raster, &frame(0)).unwrap();
        let compiled = engine.counters().pipelines_compiled;

        // Three at once in one encoder: the most that the stream below can ever hold.
        let mut in_flight: VecDeque<_> = submit(&engine, |encoder| {
            [0, 1, 2].map(|n| engine.record_read(encoder, &raster, &frame(n)).unwrap())
        })
        .into();
        let created = engine.counters().buffers_created;
        for n in 3..100 {
            assert_eq!(
                in_flight.pop_front().unwrap().wait(PATIENCE).unwrap().bytes().len(),
                3 * 160 * 90
            );
            in_flight.push_back(start(&engine, &raster, &frame(n)));
        }
        assert_eq!(
            (engine.counters().buffers_created, engine.counters().pipelines_compiled),
            (created, compiled)
        );
    }
}

fn dropped_tickets_free_their_buffers(engine: &Engine) {
    let (raster, host) = twins(engine, 1, TextureFormat::Rgba8Unorm, 64, 64);
    let (read, (device, _)) = (Read::frame(Format::Rgb), device(engine));
    // Before the encoder is submitted, after it, and together with it.
    submit(engine, |encoder| drop(engine.record_read(encoder, &raster, &read)));
    drop(start(engine, &raster, &read));
    drop(engine.record_read(
        &mut device.create_command_encoder(&Default::default()),
        &raster,
        &read,
    ));
    device.poll(wgpu::PollType::wait_indefinitely()).unwrap();
    assert_eq!(engine.counters().staging_bytes_in_use, 0);
    assert_eq!(
        start(engine, &raster, &read).wait(PATIENCE).unwrap().bytes(),
        reference().read(&host, &read).unwrap()
    );
}

fn values_never_compile_a_shader(engine: &Engine) {
    let (raster, _) = twins(engine, 1, TextureFormat::Rgba8Unorm, 70, 40);
    let read = |n: u32| {
        let transfer = Transfer::new()
            .scale([0.1 * n as f32; 4])
            .map_color(true)
            .map(pixfer::PixelMap::GToG, &vec![0.5; n as usize])
            .unwrap();
        let store = Store::tight()
            .row_length(60 + n)
            .skip_pixels(n)
            .skip_rows(n)
            .invert(n.is_multiple_of(2));
        engine
            .read(
                &raster,
                &Read::frame(Format::Rgb)
                    .rect(Rect::new(n as i32, 1, 64 - n, 30))
                    .store(store)
                    .transfer(transfer),
            )
            .unwrap()
    };
    read(1);
    let compiled = engine.counters().pipelines_compiled;
    (2..9).for_each(|n| drop(read(n)));
    assert_eq!(engine.counters().pipelines_compiled, compiled);
}

fn a_first_read_compiles_only_what_it_runs(shared: &Engine) {
    let engine = fresh(shared, Route::Gpu);
    let (raster, _) = twins(&engine, 1, TextureFormat::Rgba8Unorm, 128, 40);
    engine.read(&raster, &Read::frame(Format::Bgr)).unwrap();
    assert_eq!(engine.counters().pipelines_compiled, 1);

    // With nothing to convert there is no kernel at all, whichever way up the rows are.
    let (draw, pixels) = (
        pixfer::Draw::new(Format::Rgba, Type::UnsignedByte, 128, 40),
        random_bytes(2, 128 * 40 * 4),
    );
    assert_eq!(engine.draw(&raster, &draw, &pixels).unwrap().route, Route::Gpu);
    assert_eq!(engine.counters().pipelines_compiled, 1);
    assert!(engine.read(&raster, &Read::new(Format::Rgba, Type::UnsignedByte)).unwrap() == pixels);
}

/// Another thread's submission takes this read's callbacks, and runs a slow one before them.
fn a_submitted_read_arrives_however_slow_other_callbacks_are(shared: &Engine) {
    let engine = fresh(shared, Route::Auto);
    let ((device, queue), (raster, _)) =
        (device(&engine), twins(&engine, 1, TextureFormat::Rgba8Unorm, 8, 8));
    let own = buffer(&engine, &[0; 4], wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST);
    let (entered, has_entered) = std::sync::mpsc::channel();
    let mut in_flight = InFlight::new(1);
    submit(&engine, |encoder| {
        encoder.clear_buffer(&own, 0, None);
        encoder.map_buffer_on_submit(&own, wgpu::MapMode::Read, .., move |_| {
            entered.send(()).unwrap();
            std::thread::sleep(Duration::from_millis(300));
        });
        in_flight
            .push(engine.record_fetch(encoder, &raster, &Read::frame(Format::Rgb)).unwrap())
            .unwrap();
    });
    crossbeam_utils::thread::scope(|scope| {
        scope.spawn(|_| {
            queue.submit([]);
            device.poll(wgpu::PollType::wait_indefinitely()).unwrap();
        });
        has_entered.recv_timeout(PATIENCE).unwrap();
        assert_eq!(in_flight.pop().unwrap().unwrap().bytes().len(), 3 * 64);
    })
    .unwrap();
}

/// This also pins what wgpu's own documentation denies: that it refuses to map a mapped buffer by
/// way of the callback, with no panic and no error for the application.
fn a_ticket_knows_whether_it_was_submitted(shared: &Engine) {
    let engine = fresh(shared, Route::Auto);
    let ((device, queue), (raster, _)) =
        (device(&engine), twins(&engine, 1, TextureFormat::Rgba8Unorm, 8, 8));
    let scope = device.push_error_scope(wgpu::ErrorFilter::Validation);
    let (mut in_flight, mut encoder) =
        (InFlight::new(1), device.create_command_encoder(&Default::default()));
    let read =
        |encoder: &mut _| engine.record_fetch(encoder, &raster, &Read::frame(Format::Rgb)).unwrap();
    in_flight.push(read(&mut encoder)).unwrap();
    let commands = encoder.finish();
    for _ in 0..2 {
        assert!(in_flight.push(submit(&engine, read)).unwrap().is_none());
    }
    queue.submit([commands]);
    assert_eq!(std::iter::from_fn(|| in_flight.pop().unwrap()).count(), 3);
    assert!(pollster::block_on(scope.pop()).is_none());
}

/// The loop of the manual's recipe.
fn a_picking_loop_recovers_from_a_failed_frame(engine: &Engine) {
    let ids = engine.upload(TextureFormat::R32Uint, 2, 1, &bytes_of(&[5_u32, 6])).unwrap();
    let (device, queue) = device(engine);
    let mut picks = InFlight::<u32>::new(1);
    let mut frame = |x: u32, submits: bool| {
        let mut encoder = device.create_command_encoder(&Default::default());
        let mut update = || {
            let object = picks.try_pop()?;
            if !picks.is_full() {
                picks.push(engine.record_fetch(&mut encoder, &ids, &Pick::at(x, 0))?)?;
            }
            Ok::<_, Error>(object)
        };
        let object = update();
        queue.submit(submits.then(|| encoder.finish()));
        device.poll(wgpu::PollType::wait_indefinitely()).unwrap();
        object.ok()
    };
    let frames = [(0, false), (0, true), (0, true), (1, true), (9, true), (1, true), (1, true)];
    let objects = frames.map(|(x, submits)| frame(x, submits));
    let (nothing, failure) = (Some(None), None);
    assert_eq!(
        objects,
        [nothing, failure, nothing, Some(Some(5)), failure, nothing, Some(Some(6))]
    );
}

/// Metal loses the device if it has more than 32 query sets.
fn timed_kernels_share_one_query_set(shared: &Engine) {
    let mut engine = fresh(shared, Route::Gpu).with_kernel_timing();
    let has_queries = device(&engine).0.features().contains(wgpu::Features::TIMESTAMP_QUERY);
    engine.set_staging_limit(1 << 16);
    let (raster, _) = twins(&engine, 1, TextureFormat::Rgba8Unorm, 1024, 1024);
    let (read, mut memory) = (Read::frame(Format::Rgb), vec![0; 3 << 20]);
    // On GL, llvmpipe takes timestamps on its drawing threads. Those of the first call sometimes make no
    // sense, and pixfer then rightly gives no time.
    if is_gl(&engine) {
        engine.read_into(&raster, &read, &mut memory).unwrap();
    }
    // Each of these has over 32 tiles, and together they are more calls than an engine has sets.
    for _ in 0..10 {
        let start = std::time::Instant::now();
        let time = engine.read_into(&raster, &read, &mut memory).unwrap().timing.kernel;
        assert_eq!(time.is_some_and(|time| !time.is_zero() && time < start.elapsed()), has_queries);
    }
    engine = engine.with_route(Route::Cpu);
    let time = engine.read_into(&raster, &read, &mut memory).unwrap().timing.kernel;
    assert_eq!(time, has_queries.then_some(Duration::ZERO));
}
