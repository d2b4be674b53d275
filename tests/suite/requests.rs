//! Every kind of request gives the same result in each way of asking, and draws can be recorded and
//! prepared.

use std::fmt::Debug;

use pixfer::{
    Bitmap, BufferKind, CopyPixels, Draw, Engine, Error, Format, Histogram, InternalFormat, Layers,
    Measure, Minmax, Origin, Pick, Raster, Read, Readback, Rect, Report, Request, Route, Store,
    TexImage, Texels, Transfer, Type, Values, Yuv, YuvFormat,
    wgpu::{self, TextureFormat, TextureUsages as Usage},
};

use crate::support::*;

tests! {
    Routes: a_pick_counts_from_the_top_left, a_fetched_readback_leaves_other_bytes_alone;
    Device: every_request_works_in_every_way, layers_work_in_every_way,
        a_prepared_request_compiles_nothing_more, a_prepared_draw_compiles_nothing_more,
        recorded_updates_run_in_the_encoders_order;
}

const ROUTES: [Route; 4] = [Route::Auto, Route::Gpu, Route::Cpu, Route::Reference];

/// By blocking, by awaiting, and by a ticket that is waited for or awaited.
fn in_every_way<R: Request>(engine: &Engine, source: &Raster, request: &R) -> [R::Output; 4] {
    // Executors with several threads take only futures that are `Send`.
    fn awaited<T>(future: impl Future<Output = pixfer::Result<T>> + Send) -> T {
        pollster::block_on(future).unwrap()
    }
    let ticket =
        || submit(engine, |encoder| engine.record_fetch(encoder, source, request)).unwrap();
    [
        engine.fetch(source, request).unwrap(),
        awaited(engine.fetch_async(source, request)),
        ticket().wait(PATIENCE).unwrap(),
        awaited(ticket()),
    ]
}

#[track_caller]
fn check<R: Request + Debug, T: PartialEq>(
    engine: &Engine,
    (raster, host): &(Raster, Raster),
    request: R,
    compared: impl Fn(R::Output) -> T,
) {
    let expected = compared(reference().fetch(host, &request).unwrap());
    for (way, result) in in_every_way(engine, raster, &request).into_iter().enumerate() {
        assert!(compared(result) == expected, "way {way} on {}: {request:?}", engine.route());
    }
}

fn every_request_works_in_every_way(engine: &Engine) {
    for engine in &ROUTES.map(|route| engine.with_route(route)) {
        let colors = &twins(engine, 1, TextureFormat::Bgra8Unorm, 71, 67);
        let clipped = Read::new(Format::Rgb, Type::UnsignedShort).rect(Rect::new(-2, 3, 70, 70));
        check(engine, colors, clipped.clone(), |result| result.bytes().to_vec());
        check(engine, colors, clipped.clone(), Readback::into_bytes);
        check(engine, colors, Values::<[u16; 3]>::new(clipped), |result| result);
        check(engine, colors, Pick::<[f32; 4]>::at(70, 2), |result| result);
        check(engine, colors, Texels::new(), |result| result);
        let counted = Transfer::new().minmax(Minmax::new()).histogram(Histogram::new(4).unwrap());
        let counted = Read::frame(Format::Rgba).transfer(counted);
        check(engine, colors, Measure::new(counted), |report: Report| report.statistics.histogram);

        // One colour, so that no route rounds otherwise.
        let red = [255, 0, 0, 255].repeat(21 * 5);
        let flat = [engine, &reference()]
            .map(|engine| engine.upload(TextureFormat::Rgba8Unorm, 21, 5, &red).unwrap());
        check(engine, &flat.into(), Yuv::new(YuvFormat::I422P10), |result| result.into_bytes());

        let depths = &twins(engine, 2, TextureFormat::Depth32Float, 9, 5);
        check(engine, depths, Pick::<f32>::at(3, 4), |result| result);
        check(
            engine,
            &twins(engine, 3, TextureFormat::R16Sint, 9, 5),
            Pick::<i32>::at(8, 0),
            |result| result,
        );
    }
}

fn layers_work_in_every_way(engine: &Engine) {
    let usage = Usage::COPY_SRC | Usage::COPY_DST | Usage::TEXTURE_BINDING;
    let mut layered = descriptor(TextureFormat::Rgba8Unorm, 2, 1, usage);
    layered.size.depth_or_array_layers = 3;
    let texture = try_texture(engine, &layered).unwrap();
    let texels: Vec<u8> = (0..24).collect();
    for (layer, texels) in (0..).zip(texels.chunks(8)) {
        let target = Raster::from(&texture).layer(layer);
        engine.draw(target, &Draw::frame(Format::Rgba, 2, 1), texels).unwrap();
    }
    for engine in &ROUTES.map(|route| engine.with_route(route)) {
        let (raster, greens) = (Raster::from(&texture), Layers::new(Read::frame(Format::Green)));
        assert_eq!(in_every_way(engine, &raster, &greens), [[1, 5, 9, 13, 17, 21]; 4]);
        assert_eq!(in_every_way(engine, &raster, &Layers::texels()), [&texels[..]; 4]);
    }
}

fn a_pick_counts_from_the_top_left(engine: &Engine) {
    let ids = engine.upload(TextureFormat::R8Uint, 2, 3, &[1, 2, 3, 4, 5, 6]).unwrap();
    let pick = |x, y| engine.fetch(&ids, &Pick::<u32>::at(x, y));
    assert_eq!([pick(0, 0), pick(1, 0), pick(0, 2)], [Ok(1), Ok(2), Ok(5)]);
    assert_eq!(pick(2, 0).unwrap_err().to_string(), "x is 2, but must be below 2");
    assert!(matches!(pick(0, u32::MAX), Err(Error::InvalidValue { argument: "y", .. })));
    assert!(matches!(engine.fetch(&ids, &Pick::<f32>::at(0, 0)), Err(Error::ValueType { .. })));
}

fn a_fetched_readback_leaves_other_bytes_alone(engine: &Engine) {
    let (raster, _) = twins(engine, 1, TextureFormat::Rgba8Unorm, 5, 4);
    let read = Read::new(Format::Bgr, Type::UnsignedByte).rect(Rect::new(-1, 2, 5, 3));
    let read = read.store(Store::new().skip_rows(1));
    let (mut expected, mut actual) = ([GUARD; 70], [GUARD; 70]);
    engine.read_into(&raster, &read, &mut expected).unwrap();
    engine.fetch(&raster, &read).unwrap().copy_to(&mut actual).unwrap();
    assert_eq!(actual, expected);

    let yuv = Yuv::nv12().strides([8, 7]);
    engine.read_yuv_into(&raster, &yuv, &mut expected).unwrap();
    engine.fetch(&raster, &yuv).unwrap().copy_to(&mut actual).unwrap();
    assert_eq!(actual, expected);
}

fn discrete(shared: &Engine) -> Engine {
    Engine::for_device_type(device(shared).0, device(shared).1, wgpu::DeviceType::DiscreteGpu)
}

fn a_prepared_request_compiles_nothing_more(shared: &Engine) {
    fn prepared<R: Request>(shared: &Engine, request: R, report: fn(&R::Output) -> &Report) {
        let engine = &discrete(shared);
        let (raster, _) = twins(engine, 1, TextureFormat::Rgba8Unorm, 131, 70);
        engine.prepare(&raster, &request).unwrap();
        let compiled = engine.counters().pipelines_compiled;
        for result in in_every_way(engine, &raster, &request) {
            assert_eq!(report(&result).route, Route::Gpu);
        }
        assert_eq!(engine.counters().pipelines_compiled, compiled);
    }
    let rgb = Read::frame(Format::Rgb);
    prepared(shared, rgb.clone(), |result| result.report());
    prepared(shared, Yuv::i420(), |result| result.report());
    prepared(shared, Measure::new(rgb.transfer(Transfer::new().minmax(Minmax::new()))), |result| {
        result
    });
}

fn a_prepared_draw_compiles_nothing_more(shared: &Engine) {
    let (engine, pixels) = (&discrete(shared), random_bytes(1, 3 * 131 * 70));
    let (raster, host) = twins(engine, 1, TextureFormat::Rgba8Unorm, 131, 70);
    let (draw, yuv) = (Draw::frame(Format::Rgb, 131, 70), Yuv::nv12());
    let copy = CopyPixels::new(BufferKind::Color, Rect::new(0, 0, 99, 66)).zoom([2.0, 1.0]);
    engine.prepare_draw(&raster, &draw, &pixels).unwrap();
    engine.prepare_draw_yuv(&raster, &yuv, &pixels).unwrap();
    engine.prepare_copy_pixels(&raster, &raster, &copy).unwrap();
    assert!(engine.read_texels(&raster) == reference().read_texels(&host), "something was drawn");

    let compiled = engine.counters().pipelines_compiled;
    let reports = [
        engine.draw(&raster, &draw, &pixels),
        engine.draw_yuv(&raster, &yuv, &pixels),
        engine.copy_pixels(&raster, &raster, &copy),
        submit(engine, |encoder| engine.record_draw(encoder, &raster, &draw, &pixels)),
        submit(engine, |encoder| engine.record_draw_yuv(encoder, &raster, &yuv, &pixels)),
        submit(engine, |encoder| engine.record_copy_pixels(encoder, &raster, &raster, &copy)),
    ];
    assert_eq!(reports.map(|report| report.unwrap().route), [Route::Gpu; 6]);
    assert_eq!(engine.counters().pipelines_compiled, compiled);
}

fn recorded_updates_run_in_the_encoders_order(engine: &Engine) {
    let copies = Usage::COPY_SRC | Usage::COPY_DST;
    // No shader can write to the second, so its bitmap goes by way of a copy.
    for usage in [copies | Usage::RENDER_ATTACHMENT, copies] {
        let frame =
            try_texture(engine, &descriptor(TextureFormat::Rgba8Unorm, 4, 1, usage)).unwrap();
        let texture = engine.create_texture(InternalFormat::Rgba8, [4, 1]).unwrap();
        let image = TexImage::new(Format::Red, Type::UnsignedByte, [2, 1]);
        let copy = |x, width| CopyPixels::new(BufferKind::Color, Rect::new(x, 0, width, 1));
        let bitmap = Bitmap::new(Rect::new(0, 0, 4, 1)).origin(Origin::TopLeft);
        let reds = Read::frame(Format::Red);

        let mut encoder = device(engine).0.create_command_encoder(&Default::default());
        engine.record_tex_sub_image(&mut encoder, &texture, &[1], &image, &[10, 20]).unwrap();
        engine.record_copy_pixels(&mut encoder, texture.raster(), &frame, &copy(0, 4)).unwrap();
        engine.record_bitmap(&mut encoder, &frame, &bitmap, &[0b1000_0000]).unwrap();
        engine
            .record_copy_tex_sub_image(&mut encoder, &texture, &[2], &frame, &copy(0, 2))
            .unwrap();
        assert_eq!(engine.read(texture.raster(), &reds).unwrap(), [0; 4], "it was submitted");
        device(engine).1.submit([encoder.finish()]);
        assert_eq!(engine.read(&frame, &reds).unwrap(), [255, 10, 20, 0]);
        assert_eq!(engine.read(texture.raster(), &reds).unwrap(), [0, 10, 255, 10]);
    }
}
