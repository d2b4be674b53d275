//! A frame loop takes shortcuts once a call has been seen to work. None of them may cost a promise.

use pixfer::{
    Engine, Error, Format, Raster, Read, Route, Transfer,
    wgpu::{self, TextureFormat},
};

use crate::support::*;

tests! {
    Device + Queue: changed_values_reach_the_kernel, a_similar_call_does_not_take_an_unready_kernel;
    Alone + Queue: a_familiar_shape_is_still_refused_if_it_is_foreign_or_destroyed,
        a_rejected_encoder_is_noticed_whatever_its_stamp;
}

const SIDE: u32 = 70;

fn recorded(engine: &Engine, raster: &Raster, read: &Read) -> pixfer::Result<pixfer::Readback> {
    submit(engine, |encoder| engine.record_fetch(encoder, raster, read))?.wait(PATIENCE)
}

fn changed_values_reach_the_kernel(shared: &Engine) {
    let engine = fresh(shared, Route::Gpu);
    let white = engine.upload(TextureFormat::R8Unorm, 1, 1, &[255]).unwrap();
    for code in [10, 20, 10, 10, 30, 20] {
        let read =
            Read::frame(Format::Red).transfer(Transfer::new().scale([f32::from(code) / 255.0; 4]));
        // The values of an encoder that is dropped must not be taken for those of the next.
        if code == 30 {
            let mut dropped = device(&engine).0.create_command_encoder(&Default::default());
            drop(engine.record_fetch(&mut dropped, &white, &read).unwrap());
        }
        assert_eq!(recorded(&engine, &white, &read).unwrap().bytes(), [code]);
    }
}

fn a_similar_call_does_not_take_an_unready_kernel(shared: &Engine) {
    let engine =
        Engine::for_device_type(device(shared).0, device(shared).1, wgpu::DeviceType::DiscreteGpu);
    let (raster, host) = twins(&engine, 1, TextureFormat::Rgba8Unorm, SIDE, SIDE);
    let [settled, similar] = [Format::Rgb, Format::Bgr].map(Read::frame);
    engine.prepare(&raster, &settled).unwrap();
    let compiled = engine.counters().pipelines_compiled;
    for (read, route) in [
        (&settled, Route::Gpu),
        (&settled, Route::Gpu),
        (&similar, Route::Cpu),
        (&settled, Route::Gpu),
    ] {
        let pixels = recorded(&engine, &raster, read).unwrap();
        assert_eq!(
            (pixels.report().route, engine.counters().pipelines_compiled),
            (route, compiled)
        );
        assert!(pixels.bytes() == reference().read(&host, read).unwrap());
    }
}

/// Submitting an encoder that had been spoilt would panic.
fn a_familiar_shape_is_still_refused_if_it_is_foreign_or_destroyed(shared: &Engine) {
    let other = Engine::headless().unwrap();
    for route in [Route::Cpu, Route::Gpu] {
        let (engine, read) = (shared.with_route(route), Read::frame(Format::Rgb));
        let texture_of =
            |engine: &Engine| engine.create_raster(TextureFormat::Rgba8Unorm, SIDE, SIDE).unwrap();
        (0..3).for_each(|_| drop(recorded(&engine, &texture_of(&engine), &read).unwrap()));
        let destroyed = texture_of(&engine);
        destroyed.texture().unwrap().destroy();
        // wgpu 30 cannot tell the textures of two instances apart.
        let foreign = (env!("CARGO_PKG_NAME") == "pixfer").then(|| texture_of(&other));
        for raster in foreign.into_iter().chain([destroyed]) {
            assert!(matches!(recorded(&engine, &raster, &read), Err(Error::Device(_))), "{route}");
        }
    }
}

/// Every frame reuses one staging buffer, whose stamps start again after 1,023.
fn a_rejected_encoder_is_noticed_whatever_its_stamp(engine: &Engine) {
    let (engine, read) = (engine.with_route(Route::Cpu), Read::frame(Format::Red));
    let texture = || engine.upload(TextureFormat::R8Unorm, 1, 1, &[7]).unwrap();
    assert_eq!(recorded(&engine, &texture(), &read).unwrap().bytes(), [7]);
    device(&engine).0.on_uncaptured_error(std::sync::Arc::new(drop));
    for frame in 0..1030 {
        let doomed = texture();
        let mut ticket = submit(&engine, |encoder| {
            let ticket = engine.record_fetch(encoder, &doomed, &read).unwrap();
            doomed.texture().unwrap().destroy();
            ticket
        });
        assert!(matches!(ticket.wait(PATIENCE), Err(Error::Device(_))), "frame {frame}");
    }
    let sound = texture();
    assert!((0..1030).all(|_| recorded(&engine, &sound, &read).is_ok()));
}
