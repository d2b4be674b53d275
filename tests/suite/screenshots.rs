//! Screenshots look like the frame, whatever its format.

use pixfer::{
    ColorSpace, Engine, Error, Raster, Rect, Resize, ResizeFilter, Route, Screenshot,
    half::f16,
    image::{ColorType, DynamicImage, ImageFormat},
    wgpu::{self, TextureFormat},
};

use crate::{
    sources::{multisampled, multisampled_usages},
    support::*,
};

tests! {
    Routes: float_targets_are_linear_light, transparency_undoes_the_blend,
        a_thumbnail_keeps_thin_lines, transparent_pixels_do_not_bleed, hdr_surfaces_look_the_same,
        any_colour_texture_gives_a_jpeg, straight_alpha_is_kept, deeper_pictures, parts_and_bars,
        a_surface_says_how_it_is_shown;
    Device: samples_are_mixed_in_linear_light, samples_are_mixed_as_a_resolve_mixes_them,
        a_ticket_yields_the_image;
}

fn halves(engine: &Engine, pixel: [f32; 4]) -> Raster {
    engine.upload(TextureFormat::Rgba16Float, 1, 1, &bytes_of(&pixel.map(f16::from_f32))).unwrap()
}

fn shot(engine: &Engine, frame: &Raster, screenshot: Screenshot) -> Vec<u8> {
    engine.fetch(frame, &screenshot).unwrap().into_bytes()
}

#[track_caller]
fn assert_near(actual: &[u8], expected: &[u8]) {
    let are_near = actual.iter().zip(expected).all(|(a, b)| a.abs_diff(*b) <= 1);
    assert!(are_near && actual.len() == expected.len(), "{actual:?} for {expected:?}");
}

fn float_targets_are_linear_light(engine: &Engine) {
    let frame = halves(engine, [0.0356, 0.0497, 0.1946, 0.25]);
    assert_eq!(shot(engine, &frame, Screenshot::new()), [53, 63, 122]);
    for format in [TextureFormat::Bgra8Unorm, TextureFormat::Bgra8UnormSrgb] {
        let frame = engine.upload(format, 1, 1, &[122, 63, 53, 0]).unwrap();
        assert_eq!(shot(engine, &frame, Screenshot::new()), [53, 63, 122]);
    }
}

/// The colour 200, 128, 60 at half coverage, as each kind of target has it after blending.
fn transparency_undoes_the_blend(engine: &Engine) {
    let upload = |format, texel: [u8; 4]| engine.upload(format, 1, 1, &texel).unwrap();
    for frame in [
        upload(TextureFormat::Rgba8UnormSrgb, [147, 93, 41, 128]),
        upload(TextureFormat::Rgba8Unorm, [100, 64, 30, 128]),
        halves(engine, [0.2899, 0.1084, 0.0227, 0.502]),
    ] {
        assert_near(
            &shot(engine, &frame, Screenshot::new().transparent(true)),
            &[200, 128, 60, 128],
        );
    }
}

fn straight_alpha_is_kept(engine: &Engine) {
    let frame =
        engine.upload(TextureFormat::Rgba8Unorm, 2, 1, &[200, 128, 60, 100, 0, 255, 0, 0]).unwrap();
    let straight = Screenshot::new().transparent(true).straight_alpha(true);
    assert_eq!(shot(engine, &frame, straight.clone()), [200, 128, 60, 100, 0, 255, 0, 0]);
    assert_near(&shot(engine, &frame, straight.resize(Resize::to(1, 1))), &[200, 128, 60, 50]);
}

fn a_thumbnail_keeps_thin_lines(engine: &Engine) {
    let row = (0..1280).flat_map(|x| [if x % 32 == 5 { 255 } else { 0 }; 4]);
    let grid = engine.upload(
        TextureFormat::Rgba8UnormSrgb,
        1280,
        40,
        &row.collect::<Vec<u8>>().repeat(40),
    );
    let thumbnail = Screenshot::new().resize(Resize::within(256, 256));
    let picture = engine.fetch(grid.unwrap(), &thumbnail).unwrap().into_rgb8();
    assert_eq!(picture.dimensions(), (256, 8));
    // A fifth of white's light.
    let lines: Vec<_> = (0..256).map(|x| picture[(x, 3)][0]).filter(|&byte| byte > 0).collect();
    assert_eq!(lines, [124; 40]);
}

fn transparent_pixels_do_not_bleed(engine: &Engine) {
    for format in [TextureFormat::Rgba8Unorm, TextureFormat::Rgba8UnormSrgb] {
        let frame = engine.upload(format, 2, 1, &[200, 128, 60, 255, 0, 0, 0, 0]).unwrap();
        let merged = Screenshot::new().transparent(true).resize(Resize::to(1, 1));
        assert_near(&shot(engine, &frame, merged), &[200, 128, 60, 128]);
    }
}

fn hdr_surfaces_look_the_same(engine: &Engine) {
    // BT.2408 puts reference white at 58% of PQ's range, and at 75% of HLG's.
    for (space, white) in [(ColorSpace::Bt2100Pq, 0.5807), (ColorSpace::Bt2100Hlg, 0.75)] {
        let frame = halves(engine, [white, white, white, 1.0]);
        assert_near(&shot(engine, &frame, Screenshot::new().color_space(space)), &[255; 3]);
        let dimmed =
            Screenshot::new().color_space(wgpu::SurfaceColorSpace::from(space)).white(406.0);
        assert_near(&shot(engine, &frame, dimmed), &[188; 3]);
    }
    let greys = [0.1, 1.0, 2.0, 4.0].map(|light| halves(engine, [light; 4]));
    let rolled_off =
        greys.each_ref().map(|grey| shot(engine, grey, Screenshot::new().peak(1000.0))[0]);
    assert!(rolled_off[0] == 89 && rolled_off.is_sorted_by(|a, b| a < b), "{rolled_off:?}");
    assert_eq!(greys.map(|grey| shot(engine, &grey, Screenshot::new())[0]), [89, 255, 255, 255]);
}

fn any_colour_texture_gives_a_jpeg(engine: &Engine) {
    for &(format, gl_format, _) in TEXELS {
        let (frame, twin) = twins(engine, 3, format, 5, 4);
        let picture = engine.fetch(&frame, &Screenshot::new());
        if !gl_format.is_color() {
            assert!(matches!(picture, Err(Error::MissingBuffer { .. })), "{format:?}: {picture:?}");
            continue;
        }
        let picture = picture.unwrap();
        assert_near(picture.as_bytes(), &shot(&reference(), &twin, Screenshot::new()));
        picture.write_to(std::io::Cursor::new(Vec::new()), ImageFormat::Jpeg).unwrap();
    }
}

fn deeper_pictures(engine: &Engine) {
    let frame = halves(engine, [0.5, 4.0, -0.25, 1.0]);
    let floats = engine.fetch(&frame, &Screenshot::new().float()).unwrap();
    assert_eq!(floats.as_rgb32f().unwrap().as_raw(), &[0.5, 4.0, -0.25]);
    let shorts = engine.fetch(&frame, &Screenshot::new().sixteen_bit().transparent(true)).unwrap();
    let [red, rest @ ..] = shorts.as_rgba16().unwrap()[(0, 0)].0;
    assert!(red.abs_diff(48192) <= 1 && rest == [65535, 0, 65535], "{red} {rest:?}");

    let bytes = engine.upload(TextureFormat::Rgba8Unorm, 1, 1, &[188, 0, 255, 255]).unwrap();
    let light = engine.fetch(&bytes, &Screenshot::new().float()).unwrap().into_rgb32f();
    assert_close(light.as_raw(), &[0.502_886_5, 0.0, 1.0]);
}

fn parts_and_bars(engine: &Engine) {
    let frame = engine.upload(TextureFormat::R8Unorm, 2, 2, &[10, 20, 30, 40]).unwrap();
    let reds =
        |screenshot| shot(engine, &frame, screenshot).into_iter().step_by(3).collect::<Vec<_>>();
    assert_eq!(reds(Screenshot::new().rect(Rect::new(1, 0, 2, 2))), [20, 0, 40, 0]);
    let padded = Resize::padded(4, 2).filter(ResizeFilter::Nearest);
    assert_eq!(reds(Screenshot::new().resize(padded)), [0, 10, 20, 0, 0, 30, 40, 0]);
    let nothing = engine.fetch(&frame, &Screenshot::new().resize(Resize::to(0, 4)));
    assert!(matches!(nothing, Err(Error::InvalidValue { .. })));
}

fn samples_are_mixed_in_linear_light(engine: &Engine) {
    for usage in multisampled_usages(engine) {
        for format in [TextureFormat::Bgra8UnormSrgb, TextureFormat::Rgba16Float] {
            let edge = multisampled(engine, format, usage, [0.0, 1.0, 0.0, 1.0]);
            for route in [Route::Auto, Route::Gpu, Route::Cpu, Route::Reference] {
                let engine = engine.with_route(route);
                assert_eq!(shot(&engine, &(&edge).into(), Screenshot::new()), [188; 60], "{route}");
                let small = Screenshot::new().resize(Resize::to(2, 1));
                assert_near(&shot(&engine, &(&edge).into(), small), &[188; 6]);
            }
        }
    }
}

fn samples_are_mixed_as_a_resolve_mixes_them(engine: &Engine) {
    use TextureFormat::{Bgra8Unorm, Rgb10a2Unorm, Rgba8UnormSrgb, Rgba16Float};
    for usage in multisampled_usages(engine) {
        for format in [Bgra8Unorm, Rgba8UnormSrgb, Rgb10a2Unorm, Rgba16Float] {
            let edge = multisampled(engine, format, usage, [0.0, 1.0, 0.0, 1.0]);
            let usage = wgpu::TextureUsages::RENDER_ATTACHMENT | wgpu::TextureUsages::COPY_SRC;
            let resolved = try_texture(engine, &descriptor(format, 5, 4, usage)).unwrap();
            let [view, target] =
                [&edge, &resolved].map(|texture| texture.create_view(&Default::default()));
            let ops = wgpu::Operations { load: wgpu::LoadOp::Load, store: wgpu::StoreOp::Store };
            let (view, resolve_target) = (&view, Some(&target));
            let attachment =
                wgpu::RenderPassColorAttachment { view, depth_slice: None, resolve_target, ops };
            let color_attachments = &[Some(attachment)];
            let pass = wgpu::RenderPassDescriptor { color_attachments, ..Default::default() };
            submit(engine, |encoder| drop(encoder.begin_render_pass(&pass)));

            // Two bits of alpha have no middle, and a resolve may round either way.
            let (opaque, has_alpha) = (Screenshot::new(), format != Rgb10a2Unorm);
            let encoded = opaque.clone().color_space(ColorSpace::ExtendedSrgb);
            for screenshot in [opaque.clone(), opaque.transparent(has_alpha), encoded] {
                let expected = shot(engine, &(&resolved).into(), screenshot.clone());
                for engine in [Route::Gpu, Route::Auto].map(|route| engine.with_route(route)) {
                    assert_near(&shot(&engine, &(&edge).into(), screenshot.clone()), &expected);
                }
            }
        }
    }
}

fn a_surface_says_how_it_is_shown(engine: &Engine) {
    let surface = wgpu::SurfaceConfiguration {
        usage: wgpu::TextureUsages::RENDER_ATTACHMENT,
        format: TextureFormat::Rgba16Float,
        color_space: wgpu::SurfaceColorSpace::ExtendedSrgbLinear,
        width: 1,
        height: 1,
        present_mode: wgpu::PresentMode::Fifo,
        desired_maximum_frame_latency: 2,
        alpha_mode: wgpu::CompositeAlphaMode::PostMultiplied,
        view_formats: Vec::new(),
    };
    let (frame, is_gl) = (halves(engine, [0.5; 4]), engine.device().is_some() && is_gl(engine));
    let encoded = wgpu::SurfaceConfiguration {
        color_space: ColorSpace::ExtendedSrgb.into(),
        ..surface.clone()
    };
    assert_near(
        &shot(engine, &frame, Screenshot::new().surface(&encoded).transparent(true)),
        &[128; 4],
    );
    if is_gl {
        let auto = wgpu::SurfaceConfiguration { color_space: Default::default(), ..surface };
        assert_near(&shot(engine, &frame, Screenshot::new().surface(&auto)), &[128; 3]);
    } else if cfg!(not(target_vendor = "apple")) {
        // On a desktop whose white is 240 cd/m², scRGB has it at 3.
        let luminance =
            Some(wgpu::DisplayLuminance { sdr_white_nits: Some(240.0), ..Default::default() });
        let display = wgpu::DisplayHdrInfo { luminance, ..Default::default() };
        let (frame, screenshot) =
            (halves(engine, [3.0, 1.5, 0.0, 1.0]), Screenshot::new().surface(&surface));
        assert_near(&shot(engine, &frame, screenshot.clone().white(240.0)), &[255, 188, 0]);
        let light = engine.fetch(&frame, &screenshot.display(&display).float()).unwrap();
        assert_close(light.into_rgb32f().as_raw(), &[1.0, 0.5, 0.0]);
    }
}

fn a_ticket_yields_the_image(engine: &Engine) {
    let (frame, _) = twins(engine, 5, TextureFormat::Rgba16Float, 70, 50);
    let request = Screenshot::new().resize(Resize::within(21, 21));
    for engine in [Route::Gpu, Route::Cpu].map(|route| engine.with_route(route)) {
        let mut ticket =
            submit(&engine, |encoder| engine.record_fetch(encoder, &frame, &request).unwrap());
        let picture: DynamicImage = ticket.wait(PATIENCE).unwrap();
        assert_eq!((picture.width(), picture.height(), picture.color()), (21, 15, ColorType::Rgb8));
        assert_eq!(picture, engine.fetch(&frame, &request).unwrap());
        assert_eq!(picture, pollster::block_on(engine.fetch_async(&frame, &request)).unwrap());
    }
}
