//! Transfers that are larger than the device's limits.

use pixfer::{
    BaseFormat, Border, Draw, Engine, Filter, Format, Headless, Histogram, Minmax, Read, Rect,
    Route, Transfer, Type,
    compare::Dump,
    wgpu::{self, TextureFormat},
};

use crate::{
    properties::{check_copy, check_draw, check_read},
    strategies::{for_all, scenario},
    support::*,
};

tests! {
    Alone: random_transfers_under_tiny_limits, filters_and_statistics_have_no_seams;
    Alone + Exhaustive: the_largest_texture_on_default_buffer_limits;
}

/// No optional feature either, so results go through a second buffer as they do on hardware.
fn tiny_device(binding: u64) -> Engine {
    let limits = wgpu::Limits {
        max_storage_buffer_binding_size: binding,
        max_buffer_size: 256 << 10,
        max_compute_workgroups_per_dimension: 5,
        ..wgpu::Limits::downlevel_defaults()
    };
    Headless::new().baseline(true).limits(limits).open().unwrap().with_route(Route::Gpu)
}

fn random_transfers_under_tiny_limits(_: &Engine) {
    let engine = tiny_device(2048);
    for_all(25, scenario(), |given| {
        [check_read, check_draw, check_copy].iter().for_each(|check| check(&engine, &given))
    });
}

fn filters_and_statistics_have_no_seams(_: &Engine) {
    let engine = tiny_device(8192);
    let (raster, host) = twins(&engine, 1, TextureFormat::Rgba8Unorm, 150, 40);
    let taps = [0.05, -0.1, 0.3, 0.5, 0.2, 0.1, -0.05];
    let filters = [
        Filter::separable(BaseFormat::Intensity, &taps, &taps).unwrap(),
        Filter::new(BaseFormat::Intensity, 5, 5, &[0.04; 25]).unwrap(),
    ];
    for (filter, border) in filters.iter().flat_map(|filter| {
        [Border::Reduce, Border::Replicate, Border::Constant([0.5; 4])]
            .map(|border| (filter, border))
    }) {
        let read = Read::new(Format::Rgba, Type::Float)
            .transfer(Transfer::new().filter(filter.clone().border(border)));
        for route in [Route::Gpu, Route::Cpu] {
            assert_same(
                &Dump::read(&reference(), &host, &read).unwrap(),
                &Dump::read(&engine.with_route(route), &raster, &read).unwrap(),
                false,
                (border, route),
            );
        }
    }
    let measuring = Read::frame(Format::Rgb)
        .transfer(Transfer::new().histogram(Histogram::new(64).unwrap()).minmax(Minmax::new()));
    let expected = reference().measure(&host, &measuring).unwrap().statistics;
    for route in [Route::Gpu, Route::Cpu] {
        assert_eq!(
            engine.with_route(route).measure(&raster, &measuring).unwrap().statistics,
            expected
        );
    }
}

fn the_largest_texture_on_default_buffer_limits(_: &Engine) {
    // 16384 on lavapipe; a device with smaller textures gets its own largest.
    let side = Headless::new().find().unwrap().limits().max_texture_dimension_2d.min(16384);
    let limits =
        wgpu::Limits { max_texture_dimension_2d: side, ..wgpu::Limits::downlevel_defaults() };
    let engine = Headless::new().baseline(true).limits(limits).open().unwrap();
    let raster = engine.create_raster(TextureFormat::Rgba8Unorm, side, side).unwrap();
    assert!(raster.texture().is_some());

    // A prime period, so that no two nearby rows are alike.
    let frame: Vec<u8> =
        random_bytes(1, 65_537).into_iter().cycle().take(3 * (side * side) as usize).collect();
    engine.draw(&raster, &Draw::frame(Format::Rgb, side, side), &frame).unwrap();
    let mut memory = vec![0; frame.len()];
    for route in [Route::Gpu, Route::Auto] {
        memory.fill(0);
        engine
            .with_route(route)
            .read_into(&raster, &Read::frame(Format::Rgb), &mut memory)
            .unwrap();
        assert!(memory == frame, "{route}");
    }
    let corner = engine
        .read(
            &raster,
            &Read::new(Format::Rgb, Type::UnsignedByte).rect(Rect::new(side as i32 - 1, 0, 1, 1)),
        )
        .unwrap();
    assert_eq!(corner, frame[frame.len() - 3..]);
    assert!(engine.counters().peak_staging_bytes <= 256 << 20, "{:?}", engine.counters());
}
