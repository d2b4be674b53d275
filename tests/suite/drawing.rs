//! Draws, zooms and texture images, with answers worked out from the specification.

use pixfer::{
    BufferKind, CopyPixels, Draw, Engine, Format, GlError, InternalFormat, Raster, Read, Rect,
    Resample, Store, Subsample, TexImage, Texture, Type, wgpu::TextureFormat,
};

use crate::support::*;

tests! {
    Routes: zoom_follows_pixel_centres, extreme_zooms_and_positions, subsampled_pairs,
        a_clipped_pair_keeps_the_outside, internal_formats_sample_as_gl_does;
    Routes + Writing: four_dimensions_lie_in_a_3d_texture, sub_images_and_copies;
}

fn drawn(engine: &Engine, x: f32, zoom: f32) -> Vec<u8> {
    let raster = engine.create_raster(TextureFormat::R8Unorm, 8, 1).unwrap();
    engine
        .draw(
            &raster,
            &Draw::frame(Format::Red, 4, 1).position([x, 0.0]).zoom([zoom, 1.0]),
            &[1, 2, 3, 4],
        )
        .unwrap();
    contents(engine, &raster).bytes().to_vec()
}

fn zoom_follows_pixel_centres(engine: &Engine) {
    assert_eq!(drawn(engine, 0.0, 1.5), [1, 2, 2, 3, 4, 4, 0, 0]);
    assert_eq!(drawn(engine, 1.0, 0.5), [0, 2, 4, 0, 0, 0, 0, 0]);
    assert_eq!(drawn(engine, 7.0, -2.0), [4, 3, 3, 2, 2, 1, 1, 0]);
    // A centre on a pixel's left edge belongs to it, whichever way the zoom runs.
    assert_eq!(drawn(engine, 0.5, 1.0), [1, 2, 3, 4, 0, 0, 0, 0]);
    assert_eq!(drawn(engine, 0.6, 1.0), [0, 1, 2, 3, 4, 0, 0, 0]);
    assert_eq!(drawn(engine, 4.5, -1.0), [4, 3, 2, 1, 0, 0, 0, 0]);
    assert_eq!(drawn(engine, -2.0, 1.0), [3, 4, 0, 0, 0, 0, 0, 0]);
}

fn extreme_zooms_and_positions(engine: &Engine) {
    assert_eq!(drawn(engine, 2.0, f32::MAX), [0, 0, 1, 1, 1, 1, 1, 1]);
    assert_eq!(drawn(engine, -2.5e30, 1e30), [3; 8]);
    for (x, zoom) in [
        (0.0, 0.0),
        (0.5, 0.0),
        (0.0, 1e-30),
        (0.0, f32::NAN),
        (f32::NAN, 1.0),
        (f32::INFINITY, -1.0),
        (f32::MIN, 1.0),
        (3e9, 1.0),
    ] {
        assert_eq!(drawn(engine, x, zoom), [0; 8], "at {x} times {zoom}");
    }
    assert_eq!(drawn(engine, 6.0, f32::INFINITY)[..6], [0; 6]);
}

fn subsampled_pairs(engine: &Engine) {
    let raster = engine.create_raster(TextureFormat::Rgba8Unorm, 2, 1).unwrap();
    let unpacked = |rate, resample| {
        engine
            .draw(
                &raster,
                &Draw::frame(Format::Bgra, 2, 1)
                    .store(Store::new().subsample(rate).resample(resample)),
                &[1, 2, 3, 4],
            )
            .unwrap();
        contents(engine, &raster).bytes().to_vec()
    };
    assert_eq!(unpacked(Subsample::Rate2424, Resample::Replicate), [3, 2, 1, 255, 3, 4, 1, 255]);
    assert_eq!(unpacked(Subsample::Rate4242, Resample::ZeroFill), [4, 1, 2, 255, 0, 3, 0, 255]);
}

/// The second pixel of a pair has no first one to take W from, and uses its own.
fn a_clipped_pair_keeps_the_outside(engine: &Engine) {
    let raster = engine.upload(TextureFormat::Rgba8Unorm, 2, 1, &[1, 2, 3, 0, 4, 5, 6, 0]).unwrap();
    let mut memory = [GUARD; 8];
    let read = Read::frame(Format::Rgb)
        .rect(Rect::new(-1, 0, 4, 1))
        .store(Store::new().subsample(Subsample::Rate2424));
    engine.read_into(&raster, &read, &mut memory).unwrap();
    assert_eq!(memory, [GUARD, GUARD, 3, 2, 4, 5, GUARD, GUARD]);
}

fn get(engine: &Engine, texture: &Texture, format: Format) -> Vec<u8> {
    let mut memory = vec![
        0;
        Store::tight().layout(format, Type::UnsignedByte, texture.extent()).unwrap().size()
            as usize
    ];
    engine.get_tex_image(texture, &Read::frame(format), &mut memory).unwrap();
    memory
}

fn internal_formats_sample_as_gl_does(engine: &Engine) {
    let formats = [
        (InternalFormat::Alpha, [0, 0, 0, 4], [0, 0, 0, 4]),
        (InternalFormat::Luminance16, [1, 1, 1, 255], [1, 0, 0, 255]),
        (InternalFormat::Luminance8Alpha8, [1, 1, 1, 4], [1, 0, 0, 4]),
        (InternalFormat::Intensity, [1; 4], [1, 0, 0, 255]),
        (InternalFormat::Rgb10, [1, 2, 3, 255], [1, 2, 3, 255]),
        (InternalFormat::Rgba16f, [1, 2, 3, 4], [1, 2, 3, 4]),
    ];
    for (internal, sampled, returned) in formats {
        let (texture, _) = engine
            .tex_image(
                internal,
                &TexImage::new(Format::Rgba, Type::UnsignedByte, [1]),
                &[1, 2, 3, 4],
            )
            .unwrap();
        assert_eq!(texture.raster().texture().is_some(), engine.device().is_some());
        assert_eq!(
            engine.read(texture.raster(), &Read::frame(Format::Rgba)).unwrap(),
            sampled,
            "{internal}"
        );
        assert_eq!(get(engine, &texture, Format::Rgba), returned, "{internal}");
        assert_eq!(get(engine, &texture, Format::Luminance), returned[..1], "{internal}");
    }
}

fn four_dimensions_lie_in_a_3d_texture(engine: &Engine) {
    let store = Store::tight().image_height(2).image_depth(4).skip_images(1).skip_volumes(1);
    let image = TexImage::new(Format::Red, Type::UnsignedByte, [1, 1, 3, 2]).store(store);
    let (texture, _) =
        engine.tex_image(InternalFormat::Rgb8, &image, &(0..23).collect::<Vec<u8>>()).unwrap();
    let layer = |layer| {
        engine.read(texture.raster().clone().layer(layer), &Read::frame(Format::Red)).unwrap()[0]
    };
    assert_eq!([0, 1, 2, 3, 4, 5].map(layer), [10, 12, 14, 18, 20, 22]);

    let mut memory = [GUARD; 23];
    engine.get_tex_image(&texture, &Read::frame(Format::Red).store(store), &mut memory).unwrap();
    assert!(
        memory
            .iter()
            .zip(0..)
            .all(|(&byte, at)| byte
                == if [10, 12, 14, 18, 20, 22].contains(&at) { at } else { GUARD })
    );
}

fn sub_images_and_copies(engine: &Engine) {
    let window: Raster = engine.upload(TextureFormat::R8Unorm, 2, 2, &[1, 2, 3, 4]).unwrap();
    let copy = |rect| CopyPixels::new(BufferKind::Color, rect);
    // The window's bottom row becomes the texture's first.
    let (texture, _) = engine
        .copy_tex_image(InternalFormat::Luminance, &window, &copy(Rect::new(0, 0, 2, 2)))
        .unwrap();
    assert_eq!(get(engine, &texture, Format::Red), [3, 4, 1, 2]);

    let volume = engine.create_texture(InternalFormat::Rgba8, [2, 2, 2]).unwrap();
    engine.copy_tex_sub_image(&volume, &[1, 0, 1], &window, &copy(Rect::new(0, 0, 1, 2))).unwrap();
    let one = TexImage::new(Format::Red, Type::UnsignedByte, [1, 1, 1]);
    engine.tex_sub_image(&volume, &[0, 1, 0], &one, &[9]).unwrap();
    assert_eq!(
        engine.tex_sub_image(&volume, &[0, 0, 2], &one, &[9]).unwrap_err().gl_code(),
        GlError::InvalidValue
    );
    assert_eq!(get(engine, &volume, Format::Red), [0, 0, 9, 0, 0, 3, 0, 1]);
}
