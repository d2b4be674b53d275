//! Depths and object IDs beside colour: their requests, their files, and tickets for whole frames.

use std::{path::Path, time::Duration};

use pixfer::{
    ClipPlanes, Depths, Engine, Error, Format, Grid, Ids, InFlight, Pick, PixelMap, Raster, Read,
    Rect, Route, Save, Saver, Screenshot, Ticket, Transfer, Type, Values, Yuv, compare::Dump, gl,
    wgpu::TextureFormat,
};

use crate::support::*;

tests! {
    Routes: integers_are_not_taken_for_colours, distances_come_from_a_copy_of_depth,
        the_sky_is_found_under_any_projection, ids_are_whole_or_refused;
    Host: grids_are_saved_without_loss_or_refused, a_depth_exr_is_small_and_grey,
        a_saver_keeps_order_and_reports_failures;
    Device: a_frame_of_tickets_stays_together, a_joined_ticket_fails_with_any_of_its_reads,
        the_staging_limit_names_its_setting;
}

fn integers_are_not_taken_for_colours(engine: &Engine) {
    for (format, bytes) in
        [(TextureFormat::R8Uint, 4), (TextureFormat::R16Uint, 8), (TextureFormat::R32Uint, 16)]
    {
        let (ids, red) = (
            engine.upload(format, 2, 2, &vec![1; bytes]).unwrap(),
            Read::new(Format::Red, Type::UnsignedInt),
        );
        let refusals = [
            engine.fetch(&ids, &Values::<u32>::new(red.clone())).map(drop),
            engine.fetch(&ids, &Read::frame(Format::Red)).map(drop),
            engine.read_into(&ids, &Read::frame(Format::Rgb), &mut [0; 12]).map(drop),
            engine.fetch(&ids, &Yuv::nv12()).map(drop),
            engine.read_image(&ids).map(drop),
            engine.read_image_with(&ids, &Read::new(Format::Rgb, Type::UnsignedByte)).map(drop),
        ];
        for refusal in refusals {
            assert!(refusal.unwrap_err().to_string().contains("Format::RedInteger"));
        }

        // GL's answer stays for GL's calls, and a palette still works.
        assert_eq!(engine.fetch(&ids, &red).unwrap().bytes(), [0; 16]);
        let mut context = gl::Context::new(engine, gl::Framebuffer::new().color(&ids));
        context.copy_color_table(gl::COLOR_TABLE, gl::RGBA, 0, 0, 2).unwrap();
        let palette = Transfer::new().map(PixelMap::IToR, &[0.0, 1.0]).unwrap();
        assert_eq!(
            engine.fetch(&ids, &Read::frame(Format::Red).transfer(palette)).unwrap().bytes(),
            [255; 4]
        );
    }
}

fn distances_come_from_a_copy_of_depth(engine: &Engine) {
    let planes = ClipPlanes::perspective(0.5, 100.0);
    let pairs = [
        (TextureFormat::R32Float, TextureFormat::Depth32Float),
        (TextureFormat::R16Unorm, TextureFormat::Depth16Unorm),
    ];
    for (color, depth) in pairs {
        let texels = random_texels(4, depth, 67, 35);
        let (copy, original) = (
            engine.upload(color, 67, 35, &texels).unwrap(),
            Raster::host(depth, 67, 35, texels).unwrap(),
        );
        let expected = reference().fetch(&original, &Depths::distances(planes)).unwrap();
        let assert_agree = |found: &[f32], scale: f32| {
            assert_eq!(found.len(), expected.values().len());
            for (found, expected) in found.iter().zip(expected.values()) {
                assert!(
                    (found / scale / expected - 1.0).abs() < 4e-6,
                    "{color:?}: {found} for {expected}"
                );
            }
        };
        assert_agree(engine.fetch(&copy, &Depths::distances(planes)).unwrap().values(), 1.0);
        let transfer = Transfer::new().distance(planes).depth_scale_bias(2.0, 0.0).scale([4.0; 4]);
        for format in [Format::Red, Format::Luminance, Format::DepthComponent] {
            let read = verbatim(format, Type::Float).transfer(transfer.clone());
            assert_agree(&engine.fetch(&copy, &Values::new(read)).unwrap(), 8.0);
        }
        let picked = engine.fetch(&copy, &Pick::at(5, 3).distance(planes)).unwrap();
        assert!((picked / expected[[5, 3]] - 1.0).abs() < 4e-6);
    }
}

fn the_sky_is_found_under_any_projection(engine: &Engine) {
    let depth =
        engine.upload(TextureFormat::Depth32Float, 1, 3, &bytes_of(&[0.0_f32, 0.5, 1.0])).unwrap();
    assert_eq!(engine.fetch(&depth, &Depths::new()).unwrap().values(), [0.0, 0.5, 1.0]);
    assert!(matches!(engine.fetch(&depth, &Depths::new().sky(0.0)), Err(Error::InvalidState(_))));
    for (planes, millimetres) in [
        (ClipPlanes::perspective(1.0, 3.0), [1000, 1500, 0]),
        (ClipPlanes::perspective(3.0, 1.0), [0, 1500, 1000]),
        (ClipPlanes::perspective(f32::INFINITY, 0.1), [0, 200, 100]),
        (ClipPlanes::orthographic(-1.0, 5.0), [0, 2000, 0]),
        (ClipPlanes::orthographic(65.535, 99.0), [65535, 0, 0]),
    ] {
        assert_eq!(
            engine.fetch(&depth, &Depths::millimetres(planes)).unwrap().values(),
            millimetres,
            "{planes:?}"
        );
        let marked = engine.fetch(&depth, &Depths::distances(planes).sky(f32::NAN)).unwrap();
        assert_eq!(
            marked.values().iter().filter(|distance| distance.is_nan()).count(),
            1,
            "{planes:?}"
        );
    }
    let part =
        Depths::millimetres(ClipPlanes::perspective(1.0, 3.0)).sky(9).rect(Rect::new(0, 1, 1, 2));
    assert_eq!(engine.fetch(&depth, &part).unwrap().into_values(), [1500, 9]);
}

fn ids_are_whole_or_refused(engine: &Engine) {
    let upload = |format, texels: &[u8]| engine.upload(format, 1, 2, texels).unwrap();
    let (wide, signed) = (
        upload(TextureFormat::R32Uint, &bytes_of(&[u32::MAX, 7])),
        upload(TextureFormat::R8Sint, &[255, 7]),
    );
    assert_eq!(engine.fetch(&wide, &Ids::new()).unwrap().values(), [u32::MAX, 7]);
    assert_eq!(engine.fetch(&signed, &Ids::signed()).unwrap().values(), [-1, 7]);
    assert_eq!(
        engine.fetch(upload(TextureFormat::Stencil8, &[200, 7]), &Ids::new()).unwrap().values(),
        [200, 7]
    );
    for (refusal, advice) in [
        (engine.fetch(&signed, &Ids::new()).map(drop), "Ids::signed"),
        (engine.fetch(&wide, &Ids::signed()).map(drop), "Ids::new"),
        (engine.fetch(upload(TextureFormat::Rg8Uint, &[0; 4]), &Ids::new()).map(drop), "Values"),
        (engine.fetch(upload(TextureFormat::R8Unorm, &[0; 2]), &Ids::new()).map(drop), "Texels"),
    ] {
        assert!(refusal.unwrap_err().to_string().contains(advice), "{advice}");
    }
}

fn ids_of(values: [u32; 6]) -> Grid<u32> {
    reference()
        .fetch(Raster::host(TextureFormat::R32Uint, 3, 2, bytes_of(&values)).unwrap(), &Ids::new())
        .unwrap()
}

fn loaded(path: &Path) -> Vec<f64> {
    // A dump has an EXR's integers as floats, which cannot hold the largest.
    if let Ok(image) = exr::prelude::read_first_flat_layer_from_file(path) {
        let [channel] = &image.layer_data.channel_data.list[..] else { panic!("it is not grey") };
        return match &channel.sample_data {
            exr::prelude::FlatSamples::U32(ids) => ids.iter().map(|&id| id.into()).collect(),
            floats => floats.values_as_f32().map(f64::from).collect(),
        };
    }
    let dump = Dump::load(path).unwrap();
    assert_eq!(dump.format().components(), 1, "{}", path.display());
    match dump.ty() {
        Type::Float => values_of::<f32>(dump.bytes()).into_iter().map(f64::from).collect(),
        Type::UnsignedShort => values_of::<u16>(dump.bytes()).into_iter().map(f64::from).collect(),
        Type::Int => values_of::<i32>(dump.bytes()).into_iter().map(f64::from).collect(),
        _ => values_of::<u32>(dump.bytes()).into_iter().map(f64::from).collect(),
    }
}

fn grids_are_saved_without_loss_or_refused() {
    fn check<T: pixfer::Value + Into<f64>>(grid: &Grid<T>, refused: &str) {
        let folder = tempfile::tempdir().unwrap();
        for kind in ["npy", "exr", "tiff", "png", "jpg"] {
            let path = folder.path().join("new/grid").with_extension(kind);
            if refused.contains(kind) {
                assert!(
                    matches!(grid.save(&path), Err(Error::File { .. })) && !path.exists(),
                    "{kind}"
                );
            } else {
                grid.save(&path).unwrap();
                assert_eq!(
                    loaded(&path),
                    grid.values().iter().map(|&value| value.into()).collect::<Vec<f64>>(),
                    "{kind}"
                );
            }
        }
    }
    let (engine, planes) = (reference(), ClipPlanes::perspective(f32::INFINITY, 0.3));
    let depth = Raster::host(
        TextureFormat::Depth32Float,
        3,
        2,
        bytes_of(&[0.0_f32, 0.1, 0.2, 0.3, 0.7, 1.0]),
    )
    .unwrap();
    let signed = Raster::host(TextureFormat::R8Sint, 3, 2, [255, 1, 2, 3, 4, 5]).unwrap();
    check(&engine.fetch(&depth, &Depths::distances(planes)).unwrap(), "png jpg");
    check(&engine.fetch(&depth, &Depths::millimetres(planes)).unwrap(), "jpg");
    check(&ids_of([0, 1, 2, 3, 4, 65535]), "jpg");
    check(&ids_of([0, 1, 2, 3, 65536, u32::MAX - 1]), "png jpg");
    check(&engine.fetch(&signed, &Ids::signed()).unwrap(), "exr png jpg");
}

fn a_depth_exr_is_small_and_grey() {
    let floor: Vec<f32> = (0..512 * 256).map(|n| 0.1 + (n / 512) as f32 / 300.0).collect();
    let dump = Dump::new(Format::DepthComponent, Type::Float, 512, 256, bytes_of(&floor));
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("depth.exr");
    dump.save(&path).unwrap();
    assert_eq!(loaded(&path).len(), floor.len());
    assert!(path.metadata().unwrap().len() < 4 * floor.len() as u64 / 50);
}

fn a_saver_keeps_order_and_reports_failures() {
    let (folder, mut saver) = (tempfile::tempdir().unwrap(), Saver::with_threads(3));
    let path = |name: &str| folder.path().join(name);
    for number in 0..40 {
        saver.save(ids_of([number; 6]), path(&format!("{number}.npy"))).unwrap();
        assert!(
            number < 6 || path(&format!("{}.npy", number - 6)).exists(),
            "too many are unfinished"
        );
    }
    (0..40).for_each(|number| saver.save(ids_of([number; 6]), path("latest.png")).unwrap());
    saver.save(ids_of([1 << 20; 6]), path("wide.png")).unwrap();
    saver.save(pixfer::image::DynamicImage::new_rgb8(3, 2), path("picture.npy")).unwrap();
    assert!(saver.finish().unwrap_err().to_string().contains("wide.png"));
    assert_eq!((loaded(&path("latest.png"))[0], names_in(folder.path()).len()), (39.0, 42));
    assert!(pixfer::image::DynamicImage::new_rgb8(3, 2).save_whole(&path("codes.exr")).is_err());
}

fn a_frame_of_tickets_stays_together(engine: &Engine) {
    let (mut in_flight, mut frames) = (InFlight::new(2), Vec::new());
    for frame in 0..5_u8 {
        let tickets = submit(engine, |encoder| {
            [0, 1, 2].map(|camera| {
                let texel = [10 * frame + camera];
                let [color, ids] = [TextureFormat::R8Unorm, TextureFormat::R8Uint]
                    .map(|format| engine.upload(format, 1, 1, &texel).unwrap());
                let picture = engine.record_fetch(encoder, &color, &Screenshot::new()).unwrap();
                picture.and(engine.record_fetch(encoder, &ids, &Ids::new()).unwrap())
            })
        });
        frames.extend(in_flight.push(Ticket::all(tickets).tagged(frame)).unwrap());
        assert_eq!(in_flight.len(), usize::from(frame + 1).min(2));
    }
    frames.extend(in_flight.pop_all().unwrap());
    assert!(frames.iter().map(|(frame, _)| *frame).eq(0..5));
    for (frame, cameras) in frames {
        let found: Vec<_> = cameras
            .iter()
            .map(|(picture, ids)| (picture.as_bytes()[0], ids[[0, 0]] as u8))
            .collect();
        assert_eq!(found, [0, 1, 2].map(|camera| (10 * frame + camera, 10 * frame + camera)));
    }
}

fn a_joined_ticket_fails_with_any_of_its_reads(engine: &Engine) {
    let ids = engine.upload(TextureFormat::R8Uint, 1, 1, &[7]).unwrap();
    let record =
        |encoder: &mut _| engine.record_fetch(encoder, &ids, &Pick::<u8>::at(0, 0)).unwrap();
    assert_eq!(pollster::block_on(submit(engine, record).and(submit(engine, record))), Ok((7, 7)));
    assert_eq!(Ticket::<u8>::all([]).wait(Duration::ZERO), Ok(vec![]));

    let mut unsubmitted = device(engine).0.create_command_encoder(&Default::default());
    let mut joined = submit(engine, record).and(record(&mut unsubmitted));
    assert_eq!(
        joined.wait(Duration::from_millis(20)),
        Err(Error::Timeout(Duration::from_millis(20)))
    );
    drop(unsubmitted);
    assert!(matches!(joined.wait(PATIENCE), Err(Error::InvalidState(_))));
    assert!(matches!(
        submit(engine, record).and(joined).wait(PATIENCE),
        Err(Error::InvalidState(_))
    ));
}

fn the_staging_limit_names_its_setting(shared: &Engine) {
    let engine = fresh(shared, Route::Auto);
    engine.set_staging_limit(1 << 16);
    let ids = engine.create_raster(TextureFormat::R32Uint, 256, 256).unwrap();
    let refusal =
        submit(&engine, |encoder| engine.record_fetch(encoder, &ids, &Ids::new())).unwrap_err();
    assert!(refusal.to_string().contains("Engine::set_staging_limit"), "{refusal}");
}
