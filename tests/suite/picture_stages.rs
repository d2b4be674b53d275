//! Colour spaces, resizing and distance, against values that follow from their definitions.

use pixfer::{
    Border, ClipPlanes, ColorConversion, ColorSpace, Draw, Engine, Error, Filter, Format, Pick,
    Raster, Read, Rect, Resize, ResizeFilter, Srgb, Transfer, Type, Values,
    compare::{Dump, against_reference},
    wgpu::TextureFormat,
};

use crate::support::*;

tests! {
    Host: projection_matrices_give_their_planes, a_conversion_to_the_same_space_costs_nothing,
        bad_values_are_refused;
    Routes: primaries_and_curves, filters_weigh_as_defined, only_colours_are_mixed,
        draws_are_resized, depth_becomes_distance, every_pair_of_spaces_is_accurate,
        large_resizes_are_accurate;
}

fn floats(engine: &Engine, frame: &Raster, format: Format, transfer: Transfer) -> Vec<f32> {
    engine.fetch(frame, &Values::new(verbatim(format, Type::Float).transfer(transfer))).unwrap()
}

#[track_caller]
fn assert_within(actual: &[f32], expected: &[f32], margin: f32) {
    let are_close = actual
        .iter()
        .zip(expected)
        .all(|(a, b)| a == b || (a - b).abs() <= margin * b.abs().max(1.0));
    assert!(are_close && actual.len() == expected.len(), "{actual:?} for {expected:?}");
}

fn primaries_and_curves(engine: &Engine) {
    use ColorSpace::*;
    let check = |conversion, [red, green, blue]: [f32; 3], expected: [f32; 3]| {
        let frame =
            engine.upload(TextureFormat::Rgba32Float, 1, 1, &bytes_of(&[red, green, blue, 0.25]));
        let pixel =
            floats(engine, &frame.unwrap(), Format::Rgba, Transfer::new().convert(conversion));
        assert_within(&pixel, &[&expected[..], &[0.25]].concat(), 3e-4);
    };
    let new = ColorConversion::new;
    check(new(Srgb, DisplayP3), [1.0, 0.0, 0.0], [0.9175, 0.2003, 0.1386]);
    check(new(DisplayP3, ExtendedSrgb), [1.0, 0.0, 0.0], [1.0931, -0.2267, -0.1501]);
    check(new(DisplayP3, Srgb), [1.0, 0.0, 0.0], [1.0, 0.0, 0.0]);
    check(new(LinearSrgb, Bt2100Pq).white(100.0), [1.0; 3], [0.5081; 3]);
    check(new(LinearSrgb, Bt2100Pq).white(100.0), [10.0; 3], [0.7518; 3]);
    check(new(Bt2100Hlg, LinearSrgb).white(1000.0), [1.0; 3], [1.0; 3]);
    // The source's peak lands on the target's.
    check(new(LinearSrgb, Srgb).white(100.0).peak(1000.0), [10.0, 5.0, 0.0], [1.0, 0.7354, 0.0]);
}

fn every_pair_of_spaces_is_accurate(engine: &Engine) {
    let (frame, twin) = twins(engine, 1, TextureFormat::Rgba16Float, 33, 9);
    for (n, &from) in ColorSpace::ALL.iter().enumerate() {
        for (m, &to) in ColorSpace::ALL.iter().enumerate() {
            let conversion = ColorConversion::new(from, to);
            let conversion = if (n + m) % 2 == 0 { conversion.peak(2000.0) } else { conversion };
            let read = Read::new(Format::Rgba, Type::UnsignedShort)
                .transfer(Transfer::new().convert(conversion));
            let actual = Dump::read(engine, &frame, &read).unwrap();
            let comparison = against_reference(&reference(), &twin, &read, &actual).unwrap();
            assert!(comparison.matches(), "{from} to {to}: {comparison}");
        }
    }
}

fn a_conversion_to_the_same_space_costs_nothing() {
    let frame = Raster::host(TextureFormat::Bgra8Unorm, 1, 1, [0; 4]).unwrap();
    let explain =
        |transfer| Engine::host().explain(&frame, &Read::frame(Format::Rgb).transfer(transfer));
    for &space in ColorSpace::ALL {
        assert_eq!(
            explain(Transfer::new().convert(ColorConversion::new(space, space))),
            explain(Transfer::new())
        );
    }
}

fn filters_weigh_as_defined(engine: &Engine) {
    let frame =
        engine.upload(TextureFormat::R32Float, 3, 1, &bytes_of(&[0.0_f32, 3.0, 9.0])).unwrap();
    let resized = |width, filter| {
        floats(
            engine,
            &frame,
            Format::Red,
            Transfer::new().resize(Resize::to(width, 1).filter(filter)),
        )
    };
    assert_within(&resized(2, ResizeFilter::Area), &[1.0, 7.0], 1e-6);
    assert_within(&resized(2, ResizeFilter::Triangle), &[1.125, 6.75], 1e-6);
    assert_within(&resized(6, ResizeFilter::Triangle), &[0.0, 0.75, 2.25, 4.5, 7.5, 9.0], 1e-6);
    assert_eq!(resized(2, ResizeFilter::Nearest), [0.0, 9.0]);
    assert_eq!(resized(3, ResizeFilter::Lanczos3), [0.0, 3.0, 9.0]);
    assert!(resized(9, ResizeFilter::Lanczos3)[0] < 0.0, "nothing clamps the ringing of floats");
}

fn large_resizes_are_accurate(engine: &Engine) {
    let blur =
        Filter::new(pixfer::BaseFormat::Intensity, 3, 1, &[0.3; 3]).unwrap().border(Border::Reduce);
    let sizes = [(TextureFormat::Bgra8Unorm, [700, 300]), (TextureFormat::Rgba16Float, [2100, 40])];
    for (format, [width, height]) in sizes {
        let (frame, twin) = twins(engine, 2, format, width, height);
        let resizes =
            [Resize::to(1, 1), Resize::to(333, 77), Resize::padded(900, 400), Resize::to(2500, 3)];
        let filters = [ResizeFilter::Area, ResizeFilter::Lanczos3, ResizeFilter::Triangle]
            .into_iter()
            .cycle();
        for (n, (resize, filter)) in resizes.into_iter().cycle().zip(filters).take(6).enumerate() {
            let transfer = Transfer::new().resize(resize.filter(filter));
            let read = Read::new(Format::Rgb, [Type::UnsignedByte, Type::UnsignedShort][n / 5]);
            let read = match n {
                1 => read.transfer(transfer.filter(blur.clone())),
                2 => read.transfer(transfer).rect(Rect::new(-20, 5, width, height)),
                _ => read.transfer(transfer),
            };
            let actual = Dump::read(engine, &frame, &read).unwrap();
            let comparison = against_reference(&reference(), &twin, &read, &actual).unwrap();
            assert!(comparison.matches(), "{format:?} {read:?}: {comparison}");
        }
    }
}

fn only_colours_are_mixed(engine: &Engine) {
    let halved = Transfer::new().resize(Resize::to(2, 1));
    let ids = engine.upload(TextureFormat::R8Uint, 4, 1, &[1, 50, 2, 90]).unwrap();
    assert_eq!(
        engine.read(&ids, &Read::frame(Format::RedInteger).transfer(halved.clone())).unwrap(),
        [50, 90]
    );
    let depth =
        engine.upload(TextureFormat::Depth32Float, 4, 1, &bytes_of(&[0.0_f32, 1.0, 0.5, 0.25]));
    assert_eq!(floats(engine, &depth.unwrap(), Format::DepthComponent, halved), [1.0, 0.25]);
}

fn draws_are_resized(engine: &Engine) {
    let target = engine.upload(TextureFormat::R8Unorm, 4, 1, &[7; 4]).unwrap();
    let draw = Draw::frame(Format::Red, 4, 2)
        .position([1.0, 0.0])
        .transfer(Transfer::new().resize(Resize::to(2, 1)));
    engine.draw(&target, &draw, &[0, 20, 100, 100, 40, 60, 200, 200]).unwrap();
    assert_eq!(engine.read_texels(&target).unwrap(), [7, 30, 150, 7]);
}

fn depth_becomes_distance(engine: &Engine) {
    let depth =
        engine.upload(TextureFormat::Depth32Float, 3, 1, &bytes_of(&[0.0_f32, 0.5, 1.0])).unwrap();
    for (planes, expected) in [
        (ClipPlanes::perspective(1.0, 3.0), [1.0, 1.5, 3.0]),
        (ClipPlanes::perspective(3.0, 1.0), [3.0, 1.5, 1.0]),
        (ClipPlanes::perspective(f32::INFINITY, 0.1), [f32::INFINITY, 0.2, 0.1]),
        (ClipPlanes::perspective(0.1, f32::INFINITY), [0.1, 0.2, f32::INFINITY]),
        (ClipPlanes::orthographic(-2.0, 10.0), [-2.0, 4.0, 10.0]),
    ] {
        let picked =
            [0, 1, 2].map(|x| engine.fetch(&depth, &Pick::at(x, 0).distance(planes)).unwrap());
        assert_within(&picked, &expected, 4e-6);
    }
    // Next to the far plane, one code makes a difference of metres.
    let codes = engine.upload(TextureFormat::Depth16Unorm, 1, 1, &65534_u16.to_le_bytes()).unwrap();
    let far = Transfer::new().distance(ClipPlanes::perspective(0.1, f32::INFINITY));
    assert_within(&floats(engine, &codes, Format::DepthComponent, far), &[6553.5], 4e-6);
}

fn projection_matrices_give_their_planes() {
    let matrix = |[zz, zw, wz, ww]: [f32; 4]| {
        ClipPlanes::from_projection([
            [2.0, 0.0, 0.0, 0.0],
            [0.0, 2.0, 0.0, 0.0],
            [0.1, 0.0, zz, zw],
            [0.0, 0.0, wz, ww],
        ])
    };
    assert_eq!(matrix([-2.0, -1.0, -2.0, 0.0]), Ok(ClipPlanes::perspective(1.0, 2.0)));
    assert_eq!(matrix([2.0, 1.0, -2.0, 0.0]), Ok(ClipPlanes::perspective(1.0, 2.0)));
    assert_eq!(matrix([0.0, -1.0, 0.5, 0.0]), Ok(ClipPlanes::perspective(f32::INFINITY, 0.5)));
    assert_eq!(matrix([-1.0, -1.0, -0.5, 0.0]), Ok(ClipPlanes::perspective(0.5, f32::INFINITY)));
    assert_eq!(matrix([-0.25, 0.0, -0.25, 1.0]), Ok(ClipPlanes::orthographic(1.0, 5.0)));
    assert!(matrix([0.0; 4]).is_err() && matrix([f32::NAN; 4]).is_err());
}

fn bad_values_are_refused() {
    let frame = Raster::host(TextureFormat::Rgba8Unorm, 1, 1, [0; 4]).unwrap();
    let refusal = |transfer| {
        Engine::host().read(&frame, &Read::frame(Format::Rgb).transfer(transfer)).unwrap_err()
    };
    let conversion = ColorConversion::new(ColorSpace::Srgb, ColorSpace::Bt2100Pq);
    assert!(matches!(
        refusal(Transfer::new().convert(conversion).srgb(Srgb::Decode)),
        Error::InvalidState(_)
    ));
    for transfer in [
        Transfer::new().convert(conversion.white(0.0)),
        Transfer::new().convert(conversion.peak(f32::NAN)),
        Transfer::new().resize(Resize::within(0, 5)),
        Transfer::new().distance(ClipPlanes::perspective(0.0, 1.0)),
    ] {
        assert!(matches!(refusal(transfer), Error::InvalidValue { .. }));
    }
    assert!(matches!(
        refusal(Transfer::new().resize(Resize::to(1 << 20, 1))),
        Error::TooLarge { .. }
    ));
}
