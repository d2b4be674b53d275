//! Integer, signed and shared-exponent pixels, and reads that end in numbers. Answers are worked
//! out from the specifications.

use pixfer::{
    BufferKind, ClampRead, Clamping, CopyPixels, Draw, Engine, Error, Format, InternalFormat,
    Raster, Read, Rect, SignedRule, Store, TexImage, Transfer, Type,
    compare::{Dump, Golden, Tolerance, compare},
    half::f16,
    wgpu::{
        self, AstcBlock, AstcChannel,
        TextureFormat::{self, *},
        TextureUsages as Usage,
    },
};

use crate::support::*;

tests! {
    Routes: every_format_of_wgpu_is_read_or_refused, integers_saturate,
        integers_are_drawn_and_copied, snorm_keeps_its_sign, negative_values_round_half_up,
        shared_exponents_follow_the_extension, packed_floats_stop_at_their_largest,
        depth_and_stencil_take_two_words, depth_is_clamped_when_stored,
        final_clamping_lets_values_through, premultiplying_comes_after_the_stages, values_are_typed,
        picks_are_typed, all_layers_are_read;
    Device: multisampled_integers_take_sample_zero, wide_formats_stand_in_for_narrow_ones;
    Host: integer_dumps_compare_as_numbers, golden_files_hold_every_format;
}

/// The pattern stops this from compiling when wgpu gains a format.
macro_rules! all_formats {
    ($($format:ident)*) => {{
        let astc = Astc { block: AstcBlock::B4x4, channel: AstcChannel::Unorm };
        let ($($format)|* | Astc { .. }) = astc;
        [$($format,)* astc]
    }};
}

fn every_format_of_wgpu_is_read_or_refused(engine: &Engine) {
    let all = all_formats!(
        R8Unorm R8Snorm R8Uint R8Sint R16Uint R16Sint R16Unorm R16Snorm R16Float Rg8Unorm Rg8Snorm
        Rg8Uint Rg8Sint R32Uint R32Sint R32Float Rg16Uint Rg16Sint Rg16Unorm Rg16Snorm Rg16Float
        Rgba8Unorm Rgba8UnormSrgb Rgba8Snorm Rgba8Uint Rgba8Sint Bgra8Unorm Bgra8UnormSrgb
        Rgb9e5Ufloat Rgb10a2Uint Rgb10a2Unorm Rg11b10Ufloat R64Uint Rg32Uint Rg32Sint Rg32Float
        Rgba16Uint Rgba16Sint Rgba16Unorm Rgba16Snorm Rgba16Float Rgba32Uint Rgba32Sint Rgba32Float
        Stencil8 Depth16Unorm Depth24Plus Depth24PlusStencil8 Depth32Float Depth32FloatStencil8 NV12
        P010 Bc1RgbaUnorm Bc1RgbaUnormSrgb Bc2RgbaUnorm Bc2RgbaUnormSrgb Bc3RgbaUnorm
        Bc3RgbaUnormSrgb Bc4RUnorm Bc4RSnorm Bc5RgUnorm Bc5RgSnorm Bc6hRgbUfloat Bc6hRgbFloat
        Bc7RgbaUnorm Bc7RgbaUnormSrgb Etc2Rgb8Unorm Etc2Rgb8UnormSrgb Etc2Rgb8A1Unorm
        Etc2Rgb8A1UnormSrgb Etc2Rgba8Unorm Etc2Rgba8UnormSrgb EacR11Unorm EacR11Snorm EacRg11Unorm
        EacRg11Snorm
    );
    for format in all.into_iter().filter(|format| !format.is_depth_stencil_format()) {
        let cause = match format {
            R64Uint => "64-bit",
            _ if format.is_compressed() => "compressed",
            _ if format.is_multi_planar_format() => "planar",
            _ => {
                assert!(TEXELS.iter().any(|texel| texel.0 == format), "{format:?} is not tested");
                let texels = random_bytes(1, 6 * format.block_copy_size(None).unwrap() as usize);
                let raster = engine.upload(format, 3, 2, &texels).unwrap();
                let is_loaded = engine.device().is_some() && is_gl(engine);
                assert!(engine.read_texels(&raster).unwrap() == texels || is_loaded, "{format:?}");
                continue;
            }
        };
        let error = engine.create_raster(format, 4, 4).unwrap_err();
        assert!(matches!(error, Error::TextureFormat(_)) && error.to_string().contains(cause));
    }
}

fn pixel<T: bytemuck::Pod>(engine: &Engine, format: TextureFormat, components: &[T]) -> Raster {
    engine.upload(format, 1, 1, &bytes_of(components)).unwrap()
}

#[track_caller]
fn values<T: pixfer::Value>(engine: &Engine, raster: &Raster, format: Format, ty: Type) -> Vec<T> {
    engine.read_values(raster, &verbatim(format, ty)).unwrap()
}

fn integers_saturate(engine: &Engine) {
    let signed = pixel(engine, Rgba32Sint, &[-7, 300, i32::MIN, i32::MAX]);
    let rgba = Format::RgbaInteger;
    assert_eq!(values::<u8>(engine, &signed, rgba, Type::UnsignedByte), [0, 255, 0, 255]);
    assert_eq!(
        values::<i8>(engine, &signed, Format::BgraInteger, Type::Byte),
        [-128, 127, -7, 127]
    );
    assert_eq!(values::<u32>(engine, &signed, rgba, Type::UnsignedInt), [0, 300, 0, 0x7fff_ffff]);
    assert_eq!(values::<u16>(engine, &signed, rgba, Type::UnsignedShort5551), [31 << 6 | 1]);
    assert_eq!(
        values::<i32>(engine, &signed, Format::LuminanceInteger, Type::Int),
        [i32::MIN + 293]
    );

    let unsigned = pixel(engine, Rg32Uint, &[u32::MAX, 5]);
    assert_eq!(values::<i32>(engine, &unsigned, rgba, Type::Int), [i32::MAX, 5, 0, 1]);
    let sum = values::<u32>(engine, &unsigned, Format::LuminanceAlphaInteger, Type::UnsignedInt);
    assert_eq!(sum, [u32::MAX, 1]);

    let scaled = verbatim(Format::GreenInteger, Type::UnsignedByte)
        .transfer(Transfer::new().scale([9.0; 4]));
    assert_eq!(engine.read(&unsigned, &scaled).unwrap(), [5]);
    let error = engine.read(&unsigned, &Read::frame(Format::Rgba)).unwrap_err().to_string();
    assert!(error.contains("Rg32Uint; use an _INTEGER format"), "{error}");
    let error = engine.read(&unsigned, &Read::new(rgba, Type::Float)).unwrap_err();
    assert!(matches!(error, Error::IntegerFormat { .. }), "{error}");
}

fn integers_are_drawn_and_copied(engine: &Engine) {
    let [narrow, ids, colors] =
        [Rg8Sint, R32Uint, Rgba8Unorm].map(|format| engine.create_raster(format, 1, 1).unwrap());
    let draw = Draw::new(Format::BgrInteger, Type::Short, 1, 1);
    engine.draw(&narrow, &draw, &bytes_of(&[1_i16, -400, 99])).unwrap();
    assert_eq!(engine.pick::<[i32; 4]>(&narrow, 0, 0).unwrap(), [99, -128, 0, 1]);

    let copy = CopyPixels::new(BufferKind::Color, Rect::new(0, 0, 1, 1));
    engine.copy_pixels(&narrow, &ids, &copy).unwrap();
    assert_eq!(engine.pick::<u32>(&ids, 0, 0).unwrap(), 99);
    for result in
        [engine.copy_pixels(&narrow, &colors, &copy), engine.draw(&colors, &draw, &[0; 6])]
    {
        assert!(matches!(result, Err(Error::MissingBuffer { needs: "integer", .. })));
    }
}

fn snorm_keeps_its_sign(engine: &Engine) {
    let raster = pixel(engine, Rgba8Snorm, &[-128_i8, -1, 127, -127]);
    let rgba = Format::Rgba;
    assert_eq!(values::<i8>(engine, &raster, rgba, Type::Byte), [-127, -1, 127, -127]);
    assert_eq!(values::<i16>(engine, &raster, rgba, Type::Short), [-32767, -258, 32767, -32767]);
    assert_eq!(values::<f32>(engine, &raster, rgba, Type::Float), [-1.0, -1.0 / 127.0, 1.0, -1.0]);
    assert_eq!(values::<u8>(engine, &raster, rgba, Type::UnsignedByte), [0, 0, 255, 0]);
    assert_eq!(values::<i8>(engine, &raster, Format::Luminance, Type::Byte), [-1]);

    let old_rule = engine.read_values::<i8>(&raster, &Read::new(rgba, Type::Byte)).unwrap();
    assert_eq!(old_rule, [-128, -2, 127, -128]);
    let clamped =
        Read::new(rgba, Type::Float).transfer(Transfer::new().clamp_read(ClampRead::True));
    assert_eq!(engine.read_values::<f32>(&raster, &clamped).unwrap(), [0.0, 0.0, 1.0, 0.0]);
}

fn negative_values_round_half_up(engine: &Engine) {
    let floats = bytes_of(&[-0.5, 0.5, -3.0, f32::NAN]);
    let (raster, draw) = (
        engine.create_raster(Rgba8Snorm, 1, 1).unwrap(),
        Draw::new(Format::Rgba, Type::Float, 1, 1),
    );
    engine.draw(&raster, &draw, &floats).unwrap();
    assert_eq!(engine.pick::<[i8; 4]>(&raster, 0, 0).unwrap(), [-63, 64, -127, 0]);

    let image = TexImage::new(Format::Rgba, Type::Float, [1]);
    let (texture, _) = engine.tex_image(InternalFormat::Rgba32f, &image, &floats).unwrap();
    for (rule, expected) in [
        (SignedRule::Modern, [-0x3fff_ffff, 0x4000_0000, -i32::MAX, 0]),
        (SignedRule::Gl12, [-0x4000_0000, 0x3fff_ffff, i32::MIN, 0]),
    ] {
        let transfer = Transfer::new().signed(rule).clamp_read(ClampRead::True);
        let mut bytes = [0; 16];
        engine
            .get_tex_image(
                &texture,
                &Read::new(Format::Rgba, Type::Int).transfer(transfer),
                &mut bytes,
            )
            .unwrap();
        assert_eq!(values_of::<i32>(&bytes), expected);
    }
}

fn shared_exponents_follow_the_extension(engine: &Engine) {
    let word = |[r, g, b, exponent]: [u32; 4]| r | g << 9 | b << 18 | exponent << 27;
    for (color, fields) in [
        ([1.0, 0.5, -2.0], [256, 128, 0, 16]),
        // 511.5 steps round up, and so need the next exponent.
        ([511.5 / 512.0, 0.001_953_125, f32::NAN], [256, 1, 0, 16]),
        ([f32::INFINITY, 64.0, 63.9], [511, 1, 0, 31]),
        ([0.0, 0.5_f32.powi(25), 1e-30], [0, 1, 0, 0]),
    ] {
        let raster = pixel(engine, Rgba32Float, &[color[0], color[1], color[2], 1.0]);
        assert_eq!(
            values::<u32>(engine, &raster, Format::Rgb, Type::UnsignedInt5999Rev),
            [word(fields)]
        );
    }
    let raster = pixel(engine, Rgb9e5Ufloat, &[word([3, 511, 0, 25])]);
    assert_eq!(engine.pick::<[f32; 4]>(&raster, 0, 0).unwrap(), [6.0, 1022.0, 0.0, 1.0]);
}

fn packed_floats_stop_at_their_largest(engine: &Engine) {
    let raster = pixel(engine, Rgba32Float, &[1e30, f32::INFINITY, 65_000.0, 1.0]);
    let packed = values::<u32>(engine, &raster, Format::Rgb, Type::UnsignedInt10f11f11fRev);
    assert_eq!(packed, [0x7bf | 0x7c0 << 11 | 0x3df << 22]);
    assert_eq!(values::<f16>(engine, &raster, Format::Red, Type::HalfFloat), [f16::INFINITY]);
}

fn depth_and_stencil_take_two_words(engine: &Engine) {
    let raster =
        pixel(engine, Depth32Float, &[0.0_f32]).with_stencil(pixel(engine, Stencil8, &[0_u8]));
    let (format, ty) = (Format::DepthStencil, Type::Float32UnsignedInt248Rev);
    engine
        .draw(&raster, &Draw::new(format, ty, 1, 1), &bytes_of(&[0.25_f32.to_bits(), 0xabcd_ef12]))
        .unwrap();
    let mut bytes = [GUARD; 9];
    engine
        .read_into(&raster, &Read::new(format, ty).store(Store::new().swap_bytes(true)), &mut bytes)
        .unwrap();
    assert_eq!(bytes, [0x3e, 0x80, 0, 0, 0, 0, 0, 0x12, GUARD]);
    assert_eq!(engine.pick::<f32>(&raster, 0, 0).unwrap(), 0.25);
    assert_eq!(engine.pick::<u8>(&raster, 0, 0).unwrap(), 0x12);
}

fn depth_is_clamped_when_stored(engine: &Engine) {
    let depths = bytes_of(&[20.0, -1.0, f32::NAN, 0.5]);
    let halved = Read::new(Format::DepthComponent, Type::Float)
        .transfer(Transfer::new().depth_scale_bias(0.5, 0.25));
    for raster in [
        engine.upload(Depth32Float, 4, 1, &depths),
        Raster::host(Depth32Float, 4, 1, depths.clone()),
    ] {
        assert_close(
            &engine.read_values(raster.unwrap(), &halved).unwrap(),
            &[0.75, 0.25, 0.25, 0.5],
        );
    }
}

fn final_clamping_lets_values_through(engine: &Engine) {
    let raster = pixel(engine, Rgba8Unorm, &[255_u8, 51, 0, 255]);
    let there_and_back = Transfer::new()
        .scale([-1.0, 10.0, 1.0, 1.0])
        .post_color_matrix([-0.5, 0.25, 1.0, 3.0], [0.0; 4]);
    let read = |clamping| {
        Read::new(Format::Rgba, Type::Float).transfer(there_and_back.clone().clamping(clamping))
    };
    assert_close(
        &engine.read_values(&raster, &read(Clamping::Final)).unwrap(),
        &[0.5, 0.5, 0.0, 1.0],
    );
    assert_close(
        &engine.read_values(&raster, &read(Clamping::EachStage)).unwrap(),
        &[0.0, 0.25, 0.0, 1.0],
    );

    let floats = [
        [1.5, -0.75, 0.0, 1.0],
        [-1e30, 1e30, 0.25, 1.0],
        [f32::INFINITY, -1.0, 0.0, 1.0],
        [-2.0; 4],
    ];
    let raster = engine.upload(Rgba32Float, 4, 1, &bytes_of(&floats)).unwrap();
    let sums = Read::frame(Format::Luminance).transfer(Transfer::new().clamping(Clamping::Final));
    assert_eq!(engine.read(&raster, &sums).unwrap(), [191, 64, 255, 0]);
}

fn premultiplying_comes_after_the_stages(engine: &Engine) {
    let raster = pixel(engine, Rgba8Unorm, &[255_u8, 51, 0, 102]);
    let transfer = Transfer::new().premultiply(true).scale([1.0, 1.0, 1.0, 2.0]);
    let read = Read::new(Format::Rgba, Type::Float).transfer(transfer);
    assert_close(&engine.read_values(&raster, &read).unwrap(), &[0.8, 0.16, 0.0, 0.8]);
}

fn values_are_typed(engine: &Engine) {
    let raster = engine.upload(R8Unorm, 1, 2, &[0, 255]).unwrap();
    let read = Read::new(Format::Rgb, Type::UnsignedShort).store(Store::new().swap_bytes(true));
    assert_eq!(engine.read_values::<[u16; 3]>(&raster, &read).unwrap(), [[65535, 0, 0], [0; 3]]);
    assert_eq!(
        engine.read_values::<[u16; 4]>(&raster, &read).unwrap_err().to_string(),
        "[u16; 4] does not fit GL_RGB with GL_UNSIGNED_SHORT; use u16 or [u16; 3]"
    );
    assert!(matches!(engine.read_values::<i16>(&raster, &read), Err(Error::ValueType { .. })));
}

fn picks_are_typed(engine: &Engine) {
    let ids =
        engine.upload(Rgba16Uint, 1, 2, &bytes_of(&[1_u16, 2, 3, 4, 5, 6, 7, 65535])).unwrap();
    assert_eq!(engine.pick::<[u32; 4]>(&ids, 0, 1).unwrap(), [5, 6, 7, 65535]);
    assert_eq!(
        engine.pick::<i16>(&ids, 0, 0).unwrap_err().to_string(),
        "i16 does not fit Rgba16Uint; use u16, u32, i32, or an array of 1 to 4"
    );
    assert_eq!(
        engine.pick::<u16>(&ids, 0, 2).unwrap_err().to_string(),
        "y is 2, but must be below 2"
    );

    let colors = pixel(engine, Bgra8Unorm, &[0_u8, 51, 255, 255]);
    assert_eq!(engine.pick::<[u8; 3]>(&colors, 0, 0).unwrap(), [255, 51, 0]);
    assert!(matches!(engine.pick::<[u32; 4]>(&colors, 0, 0), Err(Error::ValueType { .. })));
}

fn all_layers_are_read(engine: &Engine) {
    let image =
        TexImage::new(Format::RedInteger, Type::UnsignedByte, [1, 2, 3]).store(Store::tight());
    let (volume, _) = engine.tex_image(InternalFormat::R8ui, &image, &[1, 2, 3, 4, 5, 6]).unwrap();
    assert_eq!(engine.read_layers(volume.raster(), None).unwrap(), [1, 2, 3, 4, 5, 6]);
    let store = Store::tight().image_height(3).skip_images(1);
    let read = Read::new(Format::RedInteger, Type::Byte).store(store);
    assert_eq!(
        engine.read_layers(volume.raster(), &read).unwrap(),
        [0, 0, 0, 2, 1, 0, 4, 3, 0, 6, 5]
    );
}

fn multisampled_integers_take_sample_zero(engine: &Engine) {
    let usage = Usage::RENDER_ATTACHMENT | Usage::TEXTURE_BINDING;
    let descriptor =
        wgpu::TextureDescriptor { sample_count: 4, ..descriptor(Rg16Sint, 1, 1, usage) };
    let Some(texture) = try_texture(engine, &descriptor).filter(|_| !is_gl(engine)) else {
        return assert!(is_gl(engine));
    };
    engine
        .draw(&texture, &Draw::new(Format::RgInteger, Type::Short, 1, 1), &bytes_of(&[-9_i16, 9]))
        .unwrap();
    // Another value in the other samples, which a mean would show.
    let device = device(engine).0;
    let module = device.create_shader_module(wgpu::ShaderModuleDescriptor {
        label: None,
        source: wgpu::ShaderSource::Wgsl(
            "@vertex fn cover(@builtin(vertex_index) n: u32) -> @builtin(position) vec4f {
                return vec4(f32(n & 1u) * 4.0 - 1.0, f32(n & 2u) * 2.0 - 1.0, 0.0, 1.0);
            }
            @fragment fn fill() -> @location(0) vec4i { return vec4(1000); }"
                .into(),
        ),
    });
    let (compilation_options, entry_point) = (wgpu::PipelineCompilationOptions::default, None);
    let pipeline = device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
        label: None,
        layout: None,
        vertex: wgpu::VertexState {
            module: &module,
            entry_point,
            compilation_options: compilation_options(),
            buffers: &[],
        },
        fragment: Some(wgpu::FragmentState {
            module: &module,
            entry_point,
            compilation_options: compilation_options(),
            targets: &[Some(Rg16Sint.into())],
        }),
        primitive: Default::default(),
        depth_stencil: None,
        multisample: wgpu::MultisampleState { count: 4, mask: 0b1110, ..Default::default() },
        multiview_mask: None,
        cache: None,
    });
    submit(engine, |encoder| {
        let ops = wgpu::Operations { load: wgpu::LoadOp::Load, store: wgpu::StoreOp::Store };
        let view = &texture.create_view(&Default::default());
        let target =
            wgpu::RenderPassColorAttachment { view, depth_slice: None, resolve_target: None, ops };
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &[Some(target)],
            ..Default::default()
        });
        pass.set_pipeline(&pipeline);
        pass.draw(0..3, 0..1);
    });
    assert_eq!(engine.pick::<[i16; 2]>(&texture, 0, 0).unwrap(), [-9, 9]);
    assert_eq!(engine.read_texels(&texture).unwrap(), bytes_of(&[-9_i16, 9]));
}

/// They hold floats, and must still clamp as the format that was asked for does.
fn wide_formats_stand_in_for_narrow_ones(_: &Engine) {
    let engine = pixfer::Headless::new().baseline(true).open().unwrap();
    let (image, floats) = (TexImage::new(Format::Rg, Type::Float, [1]), bytes_of(&[-7.0_f32, 7.0]));
    for route in [pixfer::Route::Cpu, pixfer::Route::Gpu] {
        for (internal, least) in [(InternalFormat::Rg16, 0.0), (InternalFormat::Rg16Snorm, -1.0)] {
            let (texture, _) =
                engine.with_route(route).tex_image(internal, &image, &floats).unwrap();
            assert_eq!(texture.raster().format(), Rg32Float);
            assert_eq!(engine.pick::<[f32; 2]>(texture.raster(), 0, 0).unwrap(), [least, 1.0]);
        }
    }
}

fn integer_dumps_compare_as_numbers() {
    let dump = |ty, bytes: Vec<u8>| Dump::new(Format::RedInteger, ty, 1, 1, bytes);
    let gap = |a: &Dump, b: &Dump| {
        compare(a, b, &Tolerance::exact()).unwrap().worst.map(|worst| worst.distance)
    };
    let (minus_seven, zero) =
        (dump(Type::Int, bytes_of(&[-7])), dump(Type::UnsignedInt, bytes_of(&[0])));
    assert_eq!(gap(&minus_seven, &zero), Some(Some(7)));
    assert_eq!(
        gap(&dump(Type::UnsignedByte, vec![255]), &dump(Type::Int, bytes_of(&[256]))),
        Some(Some(1))
    );
    let picture = Dump::new(Format::Luminance, Type::UnsignedByte, 1, 1, [200]);
    assert_eq!(gap(&picture, &dump(Type::Short, bytes_of(&[200_i16]))), None);

    // The same colour under two exponents, and as floats.
    let shared =
        |word: u32| Dump::new(Format::Rgb, Type::UnsignedInt5999Rev, 1, 1, word.to_le_bytes());
    let floats = Dump::new(Format::Rgb, Type::Float, 1, 1, bytes_of(&[1.001_f32, 0.001, 0.0]));
    assert_eq!(gap(&shared(256 | 16 << 27), &shared(128 | 17 << 27)), None);
    assert_eq!(gap(&shared(256 | 16 << 27), &floats), None);
    assert_eq!(gap(&shared(259 | 16 << 27), &floats), Some(Some(3)));
}

fn golden_files_hold_every_format() {
    let (engine, folder) = (Engine::host(), tempfile::tempdir().unwrap());
    for &(format, ..) in TEXELS {
        let [raster, other] = [1, 2].map(|seed| twins(&engine, seed, format, 3, 2).0);
        let path = folder.path().join("golden.raw");
        contents(&engine, &raster).save(&path).unwrap();
        assert!(Golden::new(&path).check(&engine, &raster).unwrap().matches(), "{format:?}");
        assert!(!Golden::new(&path).check(&engine, &other).unwrap().matches(), "{format:?}");
    }
    let (ids, path) =
        (pixel(&engine, Rgba16Uint, &[1_u16, 300, 0, 9]), folder.path().join("ids.png"));
    contents(&engine, &ids).save(&path).unwrap();
    assert_eq!(pixfer::image::open(&path).unwrap().into_rgba16().into_raw(), [1, 300, 0, 9]);
    assert!(Golden::new(&path).check(&engine, &ids).unwrap().matches());
}
