//! Reading the textures that applications really have: any usage, level, layer and sample count.

use pixfer::{
    Draw, Engine, Error, Format, Origin, Raster, Read, Rect, Route, Srgb, Store, Transfer, Type,
    compare::Dump,
    wgpu::{self, TextureDimension, TextureFormat, TextureUsages as Usage},
};

use crate::support::*;

tests! {
    Device + Reading: views_stand_for_their_textures, six_square_layers_are_read_right_or_refused,
        every_format_with_one_usage_only, every_srgb_code_survives_a_binding,
        levels_layers_and_dimensions, combined_depth_and_stencil, multisampled_colour_is_averaged,
        multisampled_depth_takes_sample_zero;
    Routes + Reading: images_are_ready_to_save, srgb_and_alpha_options,
        depth_and_stencil_from_two_rasters;
}

const ROUTES: [Route; 3] = [Route::Gpu, Route::Cpu, Route::Auto];

/// Gives `raster` random texels, and returns its twin on the host.
fn fill(engine: &Engine, raster: &Raster, like: TextureFormat, seed: u64) -> Raster {
    let (_, host) = twins(&reference(), seed, like, raster.width(), raster.height());
    let texels = contents(&reference(), &host);
    engine
        .with_route(Route::Cpu)
        .draw(raster, &texels.draw(Transfer::new()), texels.bytes())
        .unwrap();
    host
}

fn assert_reads_alike(
    engine: &Engine,
    raster: &Raster,
    host: &Raster,
    format: Format,
    context: impl std::fmt::Debug,
) {
    let whole = Read::new(format, if format.is_integer() { Type::Int } else { Type::Float });
    for read in [whole.clone(), whole.rect(Rect::new(1, 0, 3, 2))] {
        for route in ROUTES {
            let actual = Dump::read(&engine.with_route(route), raster, &read).unwrap();
            assert_same(
                &Dump::read(&reference(), host, &read).unwrap(),
                &actual,
                true,
                (&context, route),
            );
        }
    }
}

fn every_format_with_one_usage_only(engine: &Engine) {
    let mut checked = 0;
    for (&(format, gl_format, _), usage) in
        TEXELS.iter().flat_map(|texel| [(texel, Usage::COPY_SRC), (texel, Usage::TEXTURE_BINDING)])
    {
        let way_in = if format.is_depth_stencil_format() {
            Usage::RENDER_ATTACHMENT
        } else {
            Usage::COPY_DST
        };
        let Some(texture) = try_texture(engine, &descriptor(format, 7, 3, usage | way_in)) else {
            continue;
        };
        let (raster, gl_format) =
            (Raster::from(&texture), if gl_format.is_color() { Format::Rgba } else { gl_format });
        let host = fill(engine, &raster, format, 1);
        if needs_binding(engine, format) && usage == Usage::COPY_SRC {
            let error = engine.read(&raster, &Read::new(gl_format, Type::Float)).unwrap_err();
            assert!(matches!(error, Error::MissingUsage { add: "TEXTURE_BINDING", .. }), "{error}");
        } else {
            assert_reads_alike(engine, &raster, &host, gl_format, (format, usage));
        }
        checked += 1;
    }
    // Only the six normalised formats of 16 bits are optional.
    assert!(checked >= 2 * (TEXELS.len() - 6));
}

fn every_srgb_code_survives_a_binding(engine: &Engine) {
    let codes: Vec<u8> =
        (0..=255_u8).flat_map(|code| [code, !code, code.wrapping_add(99), code]).collect();
    for format in [TextureFormat::Rgba8UnormSrgb, TextureFormat::Bgra8UnormSrgb] {
        for way_in in [Usage::COPY_DST, Usage::RENDER_ATTACHMENT] {
            let texture =
                try_texture(engine, &descriptor(format, 256, 1, Usage::TEXTURE_BINDING | way_in))
                    .unwrap();
            engine.draw(&texture, &Draw::frame(Format::Rgba, 256, 1), &codes).unwrap();
            assert_eq!(
                engine.read(&texture, &Read::frame(Format::Rgba)).unwrap(),
                codes,
                "{format:?} {way_in:?}"
            );
        }
    }
}

fn levels_layers_and_dimensions(engine: &Engine) {
    let color = (TextureFormat::Rgba8Unorm, Format::Bgr, Usage::COPY_DST);
    let depth = (TextureFormat::Depth32Float, Format::DepthComponent, Usage::RENDER_ATTACHMENT);
    let shapes = [
        (color, TextureDimension::D1, 1, 1),
        (color, TextureDimension::D2, 5, 3),
        (color, TextureDimension::D3, 8, 2),
        (depth, TextureDimension::D2, 3, 2),
    ];
    for ((format, gl_format, way_in), dimension, layers, levels) in shapes {
        let ways_out =
            [Usage::TEXTURE_BINDING, Usage::TEXTURE_BINDING | Usage::COPY_SRC, Usage::COPY_SRC];
        for usage in ways_out.into_iter().take(if is_gl(engine) && format.has_depth_aspect() {
            2
        } else {
            3
        }) {
            let mut descriptor = descriptor(
                format,
                21,
                if dimension == TextureDimension::D1 { 1 } else { 13 },
                usage | way_in,
            );
            (
                descriptor.dimension,
                descriptor.size.depth_or_array_layers,
                descriptor.mip_level_count,
            ) = (dimension, layers, levels);
            let texture = try_texture(engine, &descriptor).unwrap();
            let places = [(0, 0), (levels - 1, layers.min(3) - 1), (0, layers - 1)]
                .map(|(level, layer)| Raster::from(&texture).level(level).layer(layer));
            let seeds = if layers == 1 { [0; 3] } else { [1, 2, 3] };
            let hosts: Vec<_> = places
                .iter()
                .zip(seeds)
                .map(|(raster, seed)| fill(engine, raster, format, seed))
                .collect();
            let lacking = match (dimension, usage) {
                _ if !is_gl(engine) => None,
                (TextureDimension::D1, Usage::TEXTURE_BINDING) => Some("COPY_SRC"),
                (TextureDimension::D3, Usage::COPY_SRC) if cfg!(wgpu30) => Some("TEXTURE_BINDING"),
                _ => None,
            };
            if let Some(flag) = lacking {
                let read = engine.read(&places[2], &Read::frame(gl_format));
                assert!(matches!(read, Err(Error::MissingUsage { add, .. }) if add == flag));
                continue;
            }
            for (raster, host) in places.iter().zip(&hosts) {
                assert_reads_alike(engine, raster, host, gl_format, (dimension, format, usage));
            }
            for missing in [
                Raster::from(&texture).level(levels),
                Raster::from(&texture).layer(layers),
                Raster::from(&texture).level(u32::MAX),
            ] {
                assert!(matches!(
                    engine.read(missing, &Read::new(gl_format, Type::Float)),
                    Err(Error::InvalidValue { .. })
                ));
            }
        }
    }
}

fn combined_depth_and_stencil(engine: &Engine) {
    let packed = random_bytes(1, 4 * 40 * 30);
    let draw =
        |format, ty| Draw::new(format, ty, 40, 30).store(Store::tight()).origin(Origin::TopLeft);
    for format in [
        TextureFormat::Depth24PlusStencil8,
        TextureFormat::Depth32FloatStencil8,
        TextureFormat::Depth24Plus,
    ] {
        for usage in [Usage::TEXTURE_BINDING, Usage::COPY_SRC].into_iter().take(if is_gl(engine) {
            1
        } else {
            2
        }) {
            let Some(texture) =
                try_texture(engine, &descriptor(format, 40, 30, usage | Usage::RENDER_ATTACHMENT))
            else {
                assert_eq!(
                    format,
                    TextureFormat::Depth32FloatStencil8,
                    "only this one is optional"
                );
                continue;
            };
            let mut raster = Raster::from(&texture);
            if !format.has_stencil_aspect() {
                raster = raster
                    .with_stencil(engine.create_raster(TextureFormat::Stencil8, 40, 30).unwrap());
            }
            for engine in ROUTES.map(|route| engine.with_route(route)) {
                let read = || -> Vec<u32> {
                    values_of(
                        &engine
                            .read(&raster, &verbatim(Format::DepthStencil, Type::UnsignedInt248))
                            .unwrap(),
                    )
                };
                // Depth24Plus shows itself only through the driver's conversion to a float, which
                // on llvmpipe is up to one step high. Stencil, and real floats, must be exact.
                let slack = u32::from(format != TextureFormat::Depth32FloatStencil8);
                let assert_holds = |expected: &[u32]| {
                    let is_right = |(a, b): (&u32, u32)| {
                        (a >> 8).abs_diff(b >> 8) <= slack && a & 0xff == b & 0xff
                    };
                    assert!(
                        expected.iter().zip(read()).all(is_right),
                        "{format:?} {usage:?} {}",
                        engine.route()
                    );
                };
                engine
                    .draw(&raster, &draw(Format::DepthStencil, Type::UnsignedInt248), &packed)
                    .unwrap();
                assert_holds(&values_of(&packed));

                // Each aspect is drawn without disturbing the other.
                let before = read();
                engine
                    .draw(&raster, &draw(Format::StencilIndex, Type::UnsignedByte), &[0x5a; 1200])
                    .unwrap();
                assert!(read().iter().zip(before).all(|(now, was)| *now == was & !0xff | 0x5a));
                engine
                    .draw(&raster, &draw(Format::DepthComponent, Type::UnsignedByte), &[0x33; 1200])
                    .unwrap();
                assert_holds(&[0x3333_335a; 1200]);
            }
        }
    }
}

/// A 4x texture in which sample n has the colour, depth or stencil `values[n]`.
pub fn multisampled(
    engine: &Engine,
    format: TextureFormat,
    usage: Usage,
    values: [f32; 4],
) -> wgpu::Texture {
    let (device, is_color) = (device(engine).0, !format.is_depth_stencil_format());
    let texture = device.create_texture(&wgpu::TextureDescriptor {
        sample_count: 4,
        ..descriptor(format, 5, 4, usage | Usage::RENDER_ATTACHMENT)
    });
    let view = &texture.create_view(&Default::default());
    for (sample, value) in values.into_iter().enumerate() {
        let source = format!(
            "@vertex fn vertex(@builtin(vertex_index) n: u32) -> @builtin(position) vec4f {{
                 return vec4(f32(n == 1u) * 4.0 - 1.0, f32(n == 2u) * 4.0 - 1.0, {}, 1.0);
             }}
             @fragment fn fragment(@builtin(sample_index) sample: u32) {} {{
                 if sample != {sample}u {{ discard; }}
                 {}
             }}",
            value.min(1.0),
            if is_color { "-> @location(0) vec4f" } else { "" },
            if is_color { format!("return vec4f({value:?});") } else { String::new() },
        );
        let module = &device.create_shader_module(wgpu::ShaderModuleDescriptor {
            label: None,
            source: wgpu::ShaderSource::Wgsl(source.into()),
        });
        let face = wgpu::StencilFaceState {
            pass_op: wgpu::StencilOperation::Replace,
            ..Default::default()
        };
        let targets = [Some(format.into())];
        let pipeline = device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label: None,
            layout: None,
            vertex: wgpu::VertexState {
                module,
                entry_point: None,
                compilation_options: Default::default(),
                buffers: &[],
            },
            fragment: Some(wgpu::FragmentState {
                module,
                entry_point: None,
                compilation_options: Default::default(),
                targets: &targets[..usize::from(is_color)],
            }),
            primitive: Default::default(),
            depth_stencil: (!is_color).then(|| wgpu::DepthStencilState {
                format,
                depth_write_enabled: Some(true),
                depth_compare: Some(wgpu::CompareFunction::Always),
                stencil: wgpu::StencilState {
                    front: face,
                    back: face,
                    read_mask: 0xff,
                    write_mask: 0xff,
                },
                bias: Default::default(),
            }),
            multisample: wgpu::MultisampleState { count: 4, ..Default::default() },
            multiview_mask: None,
            cache: None,
        });
        submit(engine, |encoder| {
            fn keep<V>() -> wgpu::Operations<V> {
                wgpu::Operations { load: wgpu::LoadOp::Load, store: wgpu::StoreOp::Store }
            }
            let color = [Some(wgpu::RenderPassColorAttachment {
                view,
                depth_slice: None,
                resolve_target: None,
                ops: keep(),
            })];
            let depth = wgpu::RenderPassDepthStencilAttachment {
                view,
                depth_ops: Some(keep()),
                stencil_ops: Some(keep()),
            };
            let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
                color_attachments: &color[..usize::from(is_color)],
                depth_stencil_attachment: (!is_color).then_some(depth),
                ..Default::default()
            });
            pass.set_pipeline(&pipeline);
            pass.set_stencil_reference((value * 255.0).round() as u32);
            pass.draw(0..3, 0..1);
        });
    }
    texture
}

/// Each way out alone. The GL backend cannot copy depth or stencil.
fn usages(engine: &Engine) -> impl Iterator<Item = Usage> {
    [Usage::TEXTURE_BINDING, Usage::COPY_SRC].into_iter().take(if is_gl(engine) { 1 } else { 2 })
}

/// The usages to try, after checking that the GL backend, which has none that work, says so.
pub fn multisampled_usages(engine: &Engine) -> Vec<Usage> {
    if !is_gl(engine) {
        return usages(engine).collect();
    }
    let texture = multisampled(engine, TextureFormat::Rgba8Unorm, Usage::empty(), [0.0; 4]);
    assert!(matches!(engine.read_image(&texture), Err(Error::Unsupported(_))));
    Vec::new()
}

fn multisampled_colour_is_averaged(engine: &Engine) {
    for usage in multisampled_usages(engine) {
        let bytes = multisampled(
            engine,
            TextureFormat::Bgra8Unorm,
            usage,
            [10.0, 20.0, 40.0, 252.0].map(|code| code / 255.0),
        );
        let halves = multisampled(engine, TextureFormat::Rgba16Float, usage, [0.25, 0.5, 1.0, 6.0]);
        for engine in ROUTES.map(|route| engine.with_route(route)) {
            assert_eq!(
                engine.read(&bytes, &Read::frame(Format::Rgb)).unwrap(),
                [81; 60],
                "80.5 rounds up"
            );
            assert_eq!(
                values_of::<f32>(
                    &engine.read(&halves, &verbatim(Format::Red, Type::Float)).unwrap()
                ),
                [1.9375; 20]
            );
        }
        // A draw replaces every sample of its pixels, and none of their neighbours'.
        let draw = Draw::frame(Format::Rgb, 1, 1).position([1.0, 1.0]);
        engine.draw(&bytes, &draw, &[1, 2, 3]).unwrap();
        let mut expected = [81; 60];
        expected[18..21].copy_from_slice(&[1, 2, 3]);
        assert_eq!(engine.read(&bytes, &Read::frame(Format::Rgb)).unwrap(), expected);
    }
}

fn multisampled_depth_takes_sample_zero(engine: &Engine) {
    for usage in multisampled_usages(engine) {
        let texture =
            multisampled(engine, TextureFormat::Depth24PlusStencil8, usage, [0.2, 0.4, 0.6, 0.8]);
        for engine in ROUTES.map(|route| engine.with_route(route)) {
            assert_eq!(
                engine.read(&texture, &Read::frame(Format::DepthComponent)).unwrap(),
                [51; 20]
            );
            assert_eq!(
                engine.read(&texture, &Read::frame(Format::StencilIndex)).unwrap(),
                [51; 20]
            );
        }
    }
}

fn images_are_ready_to_save(engine: &Engine) {
    let raster = engine
        .upload(TextureFormat::Bgra8Unorm, 1, 3, &[3, 2, 1, 4, 7, 6, 5, 8, 11, 10, 9, 12])
        .unwrap();
    assert_eq!(engine.read_image(&raster).unwrap().into_raw(), (1..=12).collect::<Vec<u8>>());
    // GL's rectangle is the bottom two rows, and the picture is still the right way up.
    let lower = Read::new(Format::Red, Type::UnsignedShort).rect(Rect::new(0, 0, 1, 2));
    assert_eq!(
        engine.read_image_with(&raster, &lower).unwrap().as_luma16().unwrap().as_raw(),
        &[0x0505, 0x0909]
    );
    assert!(matches!(
        engine.read_image_with(&raster, &Read::frame(Format::Bgr)),
        Err(Error::Unsupported(_))
    ));
}

fn srgb_and_alpha_options(engine: &Engine) {
    let raster = engine
        .upload(TextureFormat::Rgba8UnormSrgb, 2, 1, &[188, 50, 10, 100, 9, 9, 9, 0])
        .unwrap();
    let read =
        |transfer| engine.read(&raster, &Read::frame(Format::Rgba).transfer(transfer)).unwrap();
    assert_eq!(read(Transfer::new())[..4], [188, 50, 10, 100]);
    assert_eq!(read(Transfer::new().srgb(Srgb::Decode))[..4], [128, 8, 1, 100]);
    assert_eq!(read(Transfer::new().srgb(Srgb::Encode))[..4], [223, 122, 56, 100]);
    let straight = read(Transfer::new().unpremultiply(true));
    assert!(
        straight[0] == 255
            && (127..=128).contains(&straight[1])
            && straight[3..] == [100, 0, 0, 0, 0],
        "{straight:?}"
    );
}

fn depth_and_stencil_from_two_rasters(engine: &Engine) {
    let depth =
        engine.upload(TextureFormat::Depth16Unorm, 2, 1, &bytes_of(&[0xffff_u16, 0x1212])).unwrap();
    let both = depth.with_stencil(engine.upload(TextureFormat::Stencil8, 2, 1, &[7, 200]).unwrap());
    let read =
        Read::new(Format::DepthStencil, Type::UnsignedInt248).store(Store::new().swap_bytes(true));
    assert_eq!(engine.read(&both, &read).unwrap(), [0xff, 0xff, 0xff, 7, 0x12, 0x12, 0x12, 200]);
}

fn views_stand_for_their_textures(engine: &Engine) {
    let view_of = |levels, layers, usage| {
        let mut descriptor = descriptor(TextureFormat::R8Unorm, 2, 2, usage);
        (descriptor.mip_level_count, descriptor.size.depth_or_array_layers) = (levels, layers);
        try_texture(engine, &descriptor).unwrap().create_view(&Default::default())
    };
    let (usage, read) = (Usage::COPY_SRC | Usage::COPY_DST, Read::frame(Format::Red));
    let plain = view_of(1, 1, usage);
    engine.draw(&plain, &Draw::frame(Format::Red, 2, 2), &[1, 2, 3, 4]).unwrap();
    assert_eq!(engine.read(&plain, &read).unwrap(), [1, 2, 3, 4]);

    let deep = Raster::from(&view_of(2, 2, usage));
    for vague in [deep.clone(), deep.clone().level(1), deep.clone().layer(1)] {
        assert!(engine.read(vague, &read).unwrap_err().to_string().contains(".layer(n)"));
    }
    assert_eq!(engine.read(deep.level(1).layer(1), &read).unwrap(), [0]);

    // As a surface is configured by default.
    let error = engine.read(&view_of(1, 1, Usage::RENDER_ATTACHMENT), &read).unwrap_err();
    assert!(error.to_string().contains("add COPY_SRC to SurfaceConfiguration::usage"), "{error}");
}

/// The GL backend of wgpu 30 makes cube maps of them.
fn six_square_layers_are_read_right_or_refused(engine: &Engine) {
    for (width, layers) in [(2, 6), (2, 12), (2, 5), (3, 6)] {
        for way_out in [Usage::COPY_SRC, Usage::TEXTURE_BINDING] {
            let mut descriptor =
                descriptor(TextureFormat::R8Unorm, width, 2, Usage::COPY_DST | way_out);
            descriptor.size.depth_or_array_layers = layers;
            let layer = Raster::from(&try_texture(engine, &descriptor).unwrap()).layer(4);
            let pixels = random_bytes(1, 2 * width as usize);
            engine.draw(&layer, &Draw::frame(Format::Red, width, 2), &pixels).unwrap();
            let read = engine.read(&layer, &Read::frame(Format::Red));
            match cfg!(wgpu30) && is_gl(engine) && width == 2 && layers != 5 {
                true => assert!(matches!(read, Err(Error::Unsupported(_))), "{read:?}"),
                false => assert_eq!(read.unwrap(), pixels),
            }
        }
    }
}
