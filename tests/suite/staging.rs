//! The staging limit holds for blocking reads, and for draws however far the queue is behind.

use pixfer::{Draw, Engine, Format, Read, Route, Yuv, wgpu::TextureFormat};

use crate::support::*;

tests! {
    Alone + Queue: many_draws_stay_within_the_limit, threads_share_the_limit,
        draws_in_an_unsubmitted_encoder_hold_up_no_other, reads_near_the_limit_stay_within_it;
}

const SIDE: u32 = 512;
const LIMIT: u64 = 8 << 20;
/// Together they stage several times the limit.
const DRAWS: u8 = 30;

/// Runs `draws` on each route behind a busy queue. They end with a frame of this grey.
fn check(shared: &Engine, draws: impl Fn(&Engine, &pixfer::Raster) -> u8) {
    for route in [Route::Auto, Route::Gpu] {
        let engine = fresh(shared, route).with_blocking_compiles();
        engine.set_staging_limit(LIMIT);
        let raster = engine.create_raster(TextureFormat::Rgba8Unorm, SIDE, SIDE).unwrap();
        // The first round compiles, during which the queue would catch up.
        draws(&engine, &raster);
        let _busy = keep_busy(shared);
        let grey = draws(&engine, &raster);
        assert!(engine.counters().peak_staging_bytes <= LIMIT, "{route}: {:?}", engine.counters());
        assert!(
            engine
                .read(&raster, &Read::frame(Format::Red))
                .unwrap()
                .iter()
                .all(|&byte| byte == grey)
        );
    }
}

fn frame(grey: u8) -> (Draw, Vec<u8>) {
    (Draw::frame(Format::Bgra, SIDE, SIDE), vec![grey; (4 * SIDE * SIDE) as usize])
}

fn many_draws_stay_within_the_limit(shared: &Engine) {
    check(shared, |engine, raster| {
        let video = vec![128; (SIDE * SIDE * 3 / 2) as usize];
        for n in 1..=DRAWS {
            let (draw, pixels) = frame(n);
            match n % 4 {
                0 => pollster::block_on(engine.draw_async(raster, &draw, &pixels)),
                1 => engine.draw_yuv(raster, &Yuv::nv12(), &video),
                2 => submit(engine, |encoder| engine.record_draw(encoder, raster, &draw, &pixels)),
                _ => engine.draw(raster, &draw, &pixels),
            }
            .unwrap();
        }
        DRAWS
    });
}

fn threads_share_the_limit(shared: &Engine) {
    check(shared, |engine, raster| {
        let (draw, pixels) = frame(9);
        crossbeam_utils::thread::scope(|scope| {
            for _ in 0..10 {
                scope.spawn(|_| {
                    (0..3).for_each(|_| drop(engine.draw(raster, &draw, &pixels).unwrap()))
                });
            }
        })
        .unwrap();
        9
    });
}

/// Waiting would never free their staging, so the limit gives way.
fn draws_in_an_unsubmitted_encoder_hold_up_no_other(shared: &Engine) {
    let engine = fresh(shared, Route::Auto);
    engine.set_staging_limit(LIMIT);
    let raster = engine.create_raster(TextureFormat::Rgba8Unorm, SIDE, SIDE).unwrap();
    submit(&engine, |encoder| {
        for (draw, pixels) in (1..=12).map(frame) {
            engine.record_draw(encoder, &raster, &draw, &pixels).unwrap();
        }
        let (draw, pixels) = frame(0);
        engine.draw(&raster, &draw, &pixels).unwrap();
    });
    assert_eq!(engine.pick::<u8>(&raster, 7, 7).unwrap(), 12);
}

/// Buffers are somewhat larger than the pixels in them, so a result that just fits may need too much.
fn reads_near_the_limit_stay_within_it(shared: &Engine) {
    let read = Read::frame(Format::Bgr);
    for height in [2048, 2000, 1900, 1700] {
        let (raster, _) = twins(shared, 1, TextureFormat::Rgba8Unorm, 1024, height);
        let expected = shared.with_route(Route::Cpu).read(&raster, &read).unwrap();
        for route in [Route::Cpu, Route::Gpu] {
            let (engine, limit) = (fresh(shared, route), 4 * 1024 * u64::from(height));
            engine.set_staging_limit(limit);
            assert!(engine.read(&raster, &read).unwrap() == expected, "{route}, {height} rows");
            let peak = engine.counters().peak_staging_bytes;
            assert!(peak <= limit, "{route}, {height} rows: {peak} of {limit} bytes");
        }
    }
}
