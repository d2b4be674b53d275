//! Writing to the textures and buffers that applications really have.

use pixfer::{
    Bitmap, BufferKind, CopyPixels, Draw, Engine, Error, Format, Raster, Read, Rect, Route,
    Transfer, Type,
    wgpu::{self, BufferUsages, TextureFormat, TextureUsages as Usage},
};

use crate::support::*;

tests! {
    Device + Writing: every_format_by_every_way_in, bitmaps_by_every_way_in,
        layers_of_a_storage_texture, a_mappable_buffer_takes_whole_words, many_reads_in_one_encoder,
        copies_stay_on_the_device, large_depth_draws_land_in_place,
        a_bitmap_in_a_buffer_of_one_word;
}

const WAYS_IN: [Usage; 3] = [Usage::COPY_DST, Usage::RENDER_ATTACHMENT, Usage::STORAGE_BINDING];

/// A texture that can be written in one way only, if the device has such, and its twin on the host.
fn blank_twins(engine: &Engine, format: TextureFormat, way_in: Usage) -> Option<(Raster, Raster)> {
    let way_out = if format.is_depth_stencil_format() || needs_binding(engine, format) {
        Usage::TEXTURE_BINDING
    } else if is_gl(engine) {
        // OpenGL ES copies only a few formats out of a texture.
        Usage::COPY_SRC | Usage::TEXTURE_BINDING
    } else {
        Usage::COPY_SRC
    };
    let texture = try_texture(engine, &descriptor(format, 9, 5, way_in | way_out))?;
    Some(((&texture).into(), reference().create_raster(format, 9, 5).unwrap()))
}

fn every_format_by_every_way_in(engine: &Engine) {
    let mut checked = 0;
    for (&(format, ..), way_in) in TEXELS.iter().flat_map(|texel| WAYS_IN.map(|way| (texel, way))) {
        for route in [Route::Gpu, Route::Cpu] {
            let Some((raster, host)) = blank_twins(engine, format, way_in) else { continue };
            let patch = contents(&reference(), &twins(&reference(), 1, format, 6, 3).1);
            let draw = patch.draw(Transfer::new()).position([2.0, 1.0]);
            let result = engine.with_route(route).draw(&raster, &draw, patch.bytes());
            if format.is_depth_stencil_format() && way_in == Usage::COPY_DST {
                assert!(
                    matches!(result, Err(Error::MissingUsage { add: "RENDER_ATTACHMENT", .. })),
                    "{format:?}"
                );
                continue;
            }
            assert_eq!(result.unwrap().route, route);
            reference().draw(&host, &draw, patch.bytes()).unwrap();
            assert_same(
                &contents(&reference(), &host),
                &contents(&engine.with_route(Route::Cpu), &raster),
                true,
                (format, way_in, route),
            );
            checked += 1;
        }
    }
    assert!(checked >= 70, "only {checked} combinations exist on this device");
}

fn bitmaps_by_every_way_in(engine: &Engine) {
    let bitmap =
        Bitmap::new(Rect::new(-2, 2, 10, 4)).color([0.2, 0.5, 1.5, 0.7]).index(0x1234_5678);
    let bits = random_bytes(2, 16);
    for format in [
        TextureFormat::Rgba8Unorm,
        TextureFormat::Bgra8UnormSrgb,
        TextureFormat::Rgba16Float,
        TextureFormat::R32Uint,
    ] {
        for (way_in, route) in
            WAYS_IN.into_iter().flat_map(|way| [(way, Route::Gpu), (way, Route::Cpu)])
        {
            let Some((raster, host)) = blank_twins(engine, format, way_in) else { continue };
            let under = contents(&reference(), &twins(&reference(), 3, format, 9, 5).1);
            for (engine, raster) in [(engine.with_route(route), &raster), (reference(), &host)] {
                engine.draw(raster, &under.draw(Transfer::new()), under.bytes()).unwrap();
                engine.bitmap(raster, &bitmap, &bits).unwrap();
            }
            assert!(contents(&reference(), &host) != under);
            assert_same(
                &contents(&reference(), &host),
                &contents(engine, &raster),
                true,
                (format, way_in, route),
            );
        }
    }
}

fn layers_of_a_storage_texture(engine: &Engine) {
    for dimension in [wgpu::TextureDimension::D2, wgpu::TextureDimension::D3] {
        let mut descriptor =
            descriptor(TextureFormat::Rgba8Unorm, 1, 1, Usage::STORAGE_BINDING | Usage::COPY_SRC);
        (descriptor.dimension, descriptor.size.depth_or_array_layers) = (dimension, 3);
        let raster = Raster::from(&try_texture(engine, &descriptor).unwrap());
        let result =
            engine.draw(raster.clone().layer(1), &Draw::frame(Format::Rgba, 1, 1), &[1, 2, 3, 4]);
        if is_gl(engine) && dimension == wgpu::TextureDimension::D3 {
            assert!(matches!(result, Err(Error::MissingUsage { add: "COPY_DST", .. })));
            continue;
        }
        result.unwrap();
        let layers = [0, 1, 2].map(|layer| {
            engine.read(raster.clone().layer(layer), &Read::frame(Format::Rgba)).unwrap()
        });
        assert_eq!(layers, [[0; 4], [1, 2, 3, 4], [0; 4]], "{dimension:?}");
    }
}

/// The usual pixel buffer has `MAP_READ` and `COPY_DST`, and can be neither bound nor copied from.
fn a_mappable_buffer_takes_whole_words(engine: &Engine) {
    let (raster, host) = twins(engine, 1, TextureFormat::Rgba8Unorm, 3, 2);
    let target = buffer(engine, &[GUARD; 40], BufferUsages::MAP_READ | BufferUsages::COPY_DST);
    let padded =
        Read::new(Format::Bgra, Type::UnsignedByte).store(pixfer::Store::new().row_length(4));
    engine.read_into(&raster, &padded, (&target, 8)).unwrap();
    let mut expected = [GUARD; 40];
    reference().read_into(&host, &padded, &mut expected[8..]).unwrap();
    assert_eq!(download(engine, &target), expected);

    let error = engine.read_into(&raster, &padded, (&target, 1)).unwrap_err();
    assert!(matches!(error, Error::MissingUsage { add: "STORAGE", .. }), "{error}");
    assert_eq!(download(engine, &target), expected);
}

/// Neighbours share words, and each has uniforms of its own.
fn many_reads_in_one_encoder(engine: &Engine) {
    let raster = engine.upload(TextureFormat::R8Unorm, 3, 1, &[10, 20, 30]).unwrap();
    let target = buffer(engine, &[GUARD; 16], BufferUsages::STORAGE | BufferUsages::COPY_SRC);
    submit(engine, |encoder| {
        for n in 0..5_u8 {
            let read =
                Read::frame(Format::Red).transfer(Transfer::new().scale([f32::from(n + 2); 4]));
            engine.record_read_into(encoder, &raster, &read, &target, 3 * u64::from(n)).unwrap();
        }
    });
    assert_eq!(
        download(engine, &target),
        [20, 40, 60, 30, 60, 90, 40, 80, 120, 50, 100, 150, 60, 120, 180, GUARD]
    );
}

fn copies_stay_on_the_device(shared: &Engine) {
    let engine = fresh(shared, Route::Gpu);
    let raster = engine.upload(TextureFormat::R8Unorm, 4, 1, &[1, 2, 3, 4]).unwrap();
    engine
        .copy_pixels(
            &raster,
            &raster,
            &CopyPixels::new(BufferKind::Color, Rect::new(0, 0, 3, 1)).position([1.0, 0.0]),
        )
        .unwrap();
    assert_eq!(engine.counters().bytes_downloaded, 0);
    assert_eq!(contents(&engine, &raster).bytes(), [1, 1, 2, 3]);
}

/// Software drivers take these by way of a texture, which is kept and may be larger.
fn large_depth_draws_land_in_place(engine: &Engine) {
    for (route, [width, height]) in [(Route::Cpu, [190, 140]), (Route::Gpu, [150, 120])] {
        let (raster, host) = twins(engine, 1, TextureFormat::Depth32Float, 200, 150);
        let draw = Draw::new(Format::DepthComponent, Type::UnsignedShort, width, height)
            .position([7.0, 3.0]);
        let pixels = random_bytes(2, (2 * width * height) as usize);
        engine.with_route(route).draw(&raster, &draw, &pixels).unwrap();
        reference().draw(&host, &draw, &pixels).unwrap();
        assert_same(&contents(&reference(), &host), &contents(engine, &raster), true, route);
    }
}

/// On GL, a render pass binds at least 16 bytes.
fn a_bitmap_in_a_buffer_of_one_word(engine: &Engine) {
    let (raster, host) =
        blank_twins(engine, TextureFormat::Rgba8Unorm, Usage::RENDER_ATTACHMENT).unwrap();
    let (bitmap, bits) =
        (Bitmap::new(Rect::new(1, 2, 7, 1)).color([1.0; 4]), [0b1011_0010, 0, 0, 0]);
    engine.bitmap(&raster, &bitmap, &buffer(engine, &bits, BufferUsages::STORAGE)).unwrap();
    reference().bitmap(&host, &bitmap, &bits).unwrap();
    assert_same(&contents(&reference(), &host), &contents(engine, &raster), true, ());
}
