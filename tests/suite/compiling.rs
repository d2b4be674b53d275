//! `auto` does not wait for a compile, with the choices that a discrete GPU gets.

use std::time::{Duration, Instant};

use pixfer::{
    BaseFormat, Bitmap, BufferKind, CopyPixels, Draw, Engine, Filter, Format, Minmax, Raster, Read,
    Rect, Report, Route, Transfer, Yuv,
    wgpu::{self, BufferUsages, TextureFormat, TextureUsages as Usage},
};

use crate::support::*;

tests! {
    Device + Queue: a_transfer_moves_to_its_kernel_once_it_repeats,
        warm_and_forced_routes_compile_at_once, a_job_for_kernels_alone_starts_with_the_quickest;
}

const WIDTH: u32 = 130;
const HEIGHT: u32 = 70;

fn discrete(shared: &Engine) -> Engine {
    Engine::for_device_type(device(shared).0, device(shared).1, wgpu::DeviceType::DiscreteGpu)
}

fn await_compiles(engine: &Engine) {
    let start = Instant::now();
    while engine.counters().pipelines_waiting > 0 {
        assert!(start.elapsed() < PATIENCE);
        std::thread::sleep(Duration::from_millis(5));
    }
}

fn compiled_or_queued(engine: &Engine) -> u64 {
    engine.counters().pipelines_waiting + engine.counters().pipelines_compiled
}

fn a_transfer_moves_to_its_kernel_once_it_repeats(shared: &Engine) {
    type Call<'a> = &'a dyn Fn(&Engine, &Raster) -> pixfer::Result<Report>;
    let (rgb, pixels) = (Read::frame(Format::Rgb), random_bytes(1, (3 * WIDTH * HEIGHT) as usize));
    let (draw, whole) = (Draw::frame(Format::Rgb, WIDTH, HEIGHT), Rect::new(0, 0, WIDTH, HEIGHT));
    let blur = Filter::separable(BaseFormat::Intensity, &[0.5; 2], &[0.5; 2]).unwrap();
    let blurred = rgb.clone().transfer(Transfer::new().filter(blur).minmax(Minmax::new()));
    let copies = BufferUsages::COPY_SRC | BufferUsages::COPY_DST;
    let packed = buffer(shared, &vec![0; (2 * WIDTH * HEIGHT) as usize], copies);
    let calls: [Call; 8] = [
        &|engine, raster| {
            let mut ticket = submit(engine, |encoder| engine.record_read(encoder, raster, &rgb))?;
            Ok(ticket.wait(PATIENCE)?.report().clone())
        },
        &|engine, raster| engine.read_into(raster, &blurred, &mut pixels.clone()),
        &|engine, raster| engine.read_into(raster, &Read::frame(Format::Rg), &packed),
        &|engine, raster| engine.read_yuv_into(raster, &Yuv::nv12(), &mut pixels.clone()),
        &|engine, raster| engine.draw(raster, &draw, &pixels),
        &|engine, raster| {
            submit(engine, |encoder| engine.record_draw(encoder, raster, &draw, &pixels))
        },
        &|engine, raster| {
            engine.copy_pixels(raster, raster, &CopyPixels::new(BufferKind::Color, whole))
        },
        &|engine, raster| engine.bitmap(raster, &Bitmap::new(whole), &pixels),
    ];
    for (n, call) in calls.into_iter().enumerate() {
        let engine = discrete(shared);
        let (raster, _) = twins(&engine, 1, TextureFormat::Rgba8Unorm, WIDTH, HEIGHT);
        assert_ne!(call(&engine, &raster).unwrap().route, Route::Gpu, "call {n}");
        assert_eq!(compiled_or_queued(&engine), 0, "call {n}");
        let first = engine.read_texels(&raster).unwrap();

        assert_ne!(call(&engine, &raster).unwrap().route, Route::Gpu, "call {n}");
        await_compiles(&engine);
        // On wgpu 30 no thread of ours may submit. So one more call submits the kernel's check, and the
        // call after that has it judged.
        for _ in (0..2).filter(|_| cfg!(wgpu30)) {
            call(&engine, &raster).unwrap();
            device(&engine).0.poll(wgpu::PollType::wait_indefinitely()).unwrap();
            await_compiles(&engine);
        }
        let compiled = engine.counters().pipelines_compiled;
        // On GL a compile on any thread would stop the application's rendering.
        assert_eq!(call(&engine, &raster).unwrap().route == Route::Gpu, !is_gl(shared), "call {n}");
        assert_eq!(compiled_or_queued(&engine), compiled, "call {n}");
        assert!(engine.read_texels(&raster).unwrap() == first, "call {n}");
    }
}

fn warm_and_forced_routes_compile_at_once(shared: &Engine) {
    let (raster, _) = twins(shared, 1, TextureFormat::Rgba8Unorm, WIDTH, HEIGHT);
    let (read, warmed) = (Read::frame(Format::Rgb), discrete(shared));
    warmed.warm(&raster, &read).unwrap();
    let others =
        [discrete(shared).with_route(Route::Gpu), discrete(shared).with_blocking_compiles()];
    for engine in others.into_iter().chain([warmed]) {
        let mut ticket =
            submit(&engine, |encoder| engine.record_read(encoder, &raster, &read)).unwrap();
        assert_eq!(ticket.wait(PATIENCE).unwrap().report().route, Route::Gpu);
    }
}

fn a_job_for_kernels_alone_starts_with_the_quickest(shared: &Engine) {
    let engine = discrete(shared);
    let usage = Usage::TEXTURE_BINDING | Usage::COPY_DST;
    let texture = descriptor(TextureFormat::Rgba8Unorm, WIDTH, HEIGHT, usage);
    let texture = try_texture(&engine, &texture).unwrap();
    let (_, host) = twins(&engine, 1, TextureFormat::Rgba8Unorm, WIDTH, HEIGHT);
    let texels = reference().read_texels(&host).unwrap();
    engine.draw(&texture, &Draw::frame(Format::Rgba, WIDTH, HEIGHT), &texels).unwrap();

    // One kernel fetches the texels for all of these. Each has two of its own, for runs and ends.
    for read in [Format::Bgr, Format::Luminance, Format::Rg].map(Read::frame) {
        assert!(engine.read(&texture, &read).unwrap() == reference().read(&host, &read).unwrap());
        assert_eq!(compiled_or_queued(&engine), 1);
    }
    let (read, storage) =
        (Read::frame(Format::Red), BufferUsages::STORAGE | BufferUsages::COPY_SRC);
    let target = buffer(&engine, &vec![0; (WIDTH * HEIGHT) as usize], storage);
    let read = read.rect(Rect::new(0, 0, 128, HEIGHT));
    let expected = reference().read(&host, &read).unwrap();
    for compiled in [2, 3, 3] {
        submit(&engine, |encoder| engine.record_read_into(encoder, &texture, &read, &target, 0))
            .unwrap();
        await_compiles(&engine);
        assert_eq!(compiled_or_queued(&engine), if is_gl(shared) { 2 } else { compiled });
        assert!(download(&engine, &target).starts_with(&expected));
    }
}
