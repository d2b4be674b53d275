//! The awaitable calls give what the blocking ones do, with nobody polling the device.

use pixfer::{
    BufferKind, CopyPixels, Draw, Engine, Format, Minmax, Read, Rect, Route, Transfer,
    case::Case,
    verify::{Sweep, check_async},
    wgpu::TextureFormat,
};
use pollster::block_on;

use crate::support::*;

tests! {
    Device + Queue + Sweep: awaited_calls_match_blocking_ones, cases_run_without_blocking,
        stored_cases_give_the_same_answers_when_awaited;
}

/// Executors with several threads take only futures that are `Send`.
fn awaited<T>(future: impl Future<Output = pixfer::Result<T>> + Send) -> T {
    block_on(future).unwrap()
}

fn awaited_calls_match_blocking_ones(engine: &Engine) {
    for engine in [Route::Gpu, Route::Cpu, Route::Auto].map(|route| engine.with_route(route)) {
        let (raster, host) = twins(&engine, 1, TextureFormat::Bgra8Unorm, 900, 700);
        let (minmax, read) = (Transfer::new().minmax(Minmax::new()), Read::frame(Format::Rgb));
        let draw = Draw::frame(Format::Rgb, 2, 1).transfer(minmax.clone());
        let pixels = [0, 0, 0, 255, 0, 255];
        assert_eq!(
            awaited(engine.draw_async(&raster, &draw, &pixels)).statistics,
            reference().draw(&host, &draw, &pixels).unwrap().statistics
        );
        let copy = CopyPixels::new(BufferKind::Color, Rect::new(0, 0, 99, 99)).position([3.0, 4.0]);
        awaited(engine.copy_pixels_async(&raster, &raster, &copy));
        reference().copy_pixels(&host, &host, &copy).unwrap();

        assert!(
            awaited(engine.read_async(&raster, &read)) == reference().read(&host, &read).unwrap()
        );
        assert!(
            awaited(engine.read_image_async(&raster)) == reference().read_image(&host).unwrap()
        );
        assert_eq!(awaited(engine.pick_async::<[u8; 3]>(&raster, 1, 0)), [255, 0, 255]);
        let seen = awaited(engine.measure_async(&raster, &read.transfer(minmax))).statistics;
        assert_eq!((seen.min, seen.max), ([0.0; 4], [1.0; 4]));
    }
}

/// The package for wgpu 30 has no command, so this is its whole quick sweep.
fn cases_run_without_blocking(engine: &Engine) {
    let sweep = Sweep::quick(1);
    for index in (0..sweep.count()).step_by(if cfg!(wgpu30) { 1 } else { 7 }) {
        let failure = block_on(check_async(&sweep.case(index).unwrap(), engine));
        assert!(failure.is_none(), "{failure:?}");
    }
}

/// These have the display lists, buffer objects and state queries that the sweep lacks.
fn stored_cases_give_the_same_answers_when_awaited(engine: &Engine) {
    for file in ["state", "imaging", "textures"] {
        for case in Case::load(project_file(&format!("tests/cases/{file}.jsonl"))).unwrap() {
            let engine = engine.with_route(Route::Cpu);
            assert!(
                awaited(case.run_async(&engine)) == case.run(&engine).unwrap(),
                "{}",
                case.name()
            );
        }
    }
}
