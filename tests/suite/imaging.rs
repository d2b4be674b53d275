//! The imaging stages, with answers worked out from the specification.

use pixfer::{
    BaseFormat, Border, ClampRead, ColorTable, Draw, Engine, Filter, Format, Histogram,
    InternalFormat, Minmax, Raster, Read, Rect, Route, TableStage, TexImage, Transfer, Type,
    wgpu::TextureFormat,
};

use crate::support::*;

tests! {
    Routes: borders, weights_start_at_the_origin, separable_equals_the_outer_product,
        filter_formats, table_formats, stages_run_in_order,
        filters_shrink_textures_and_skip_volumes, counts_sum_to_the_pixel_count, sinks;
    Device: a_sink_downloads_only_statistics, stages_that_are_off_share_the_plain_kernel;
}

fn reds(engine: &Engine, width: u32, values: &[f32]) -> Raster {
    engine
        .upload(TextureFormat::R32Float, width, values.len() as u32 / width, &bytes_of(values))
        .unwrap()
}

fn floats(engine: &Engine, raster: &Raster, format: Format, transfer: Transfer) -> Vec<f32> {
    values_of(&engine.read(raster, &Read::new(format, Type::Float).transfer(transfer)).unwrap())
}

fn borders(engine: &Engine) {
    let raster = reds(engine, 4, &[0.1, 0.2, 0.4, 0.8]);
    let filtered = |weights: &[f32], border| {
        let filter = Filter::new(BaseFormat::Luminance, weights.len() as u32, 1, weights).unwrap();
        floats(engine, &raster, Format::Red, Transfer::new().filter(filter.border(border)))
    };
    assert_close(&filtered(&[1.0, 10.0, 0.0], Border::Reduce), &[2.1, 4.2]);
    assert_close(&filtered(&[1.0, 0.0, 2.0], Border::Replicate), &[0.5, 0.9, 1.8, 2.0]);
    assert_close(&filtered(&[1.0, 0.0, 2.0], Border::Constant([0.5; 4])), &[0.9, 0.9, 1.8, 1.4]);
    // The centre of an even filter is at half its width, rounded down.
    assert_close(&filtered(&[1.0, 0.0], Border::Constant([0.5; 4])), &[0.5, 0.1, 0.2, 0.4]);
    assert_close(&filtered(&[1.0; 5], Border::Reduce), &[]);
}

fn weights_start_at_the_origin(engine: &Engine) {
    // Top row first, so GL's rows are 0.4, 0.2, 0.1.
    let raster = reds(engine, 1, &[0.1, 0.2, 0.4]);
    let filter = Filter::new(BaseFormat::Rgb, 1, 2, &[1.0, 0.0, 0.0, 0.1, 0.0, 0.0]).unwrap();
    assert_close(
        &floats(engine, &raster, Format::Red, Transfer::new().filter(filter.clone())),
        &[0.42, 0.21],
    );
    assert_close(
        &floats(
            engine,
            &raster,
            Format::Red,
            Transfer::new().filter(filter.border(Border::Replicate)),
        ),
        &[0.44, 0.42, 0.21],
    );
}

/// The row sums leave [0, 1] here, and must not be clamped before the column pass.
fn separable_equals_the_outer_product(engine: &Engine) {
    let (raster, _) = twins(engine, 1, TextureFormat::Rgba8Unorm, 19, 16);
    let row: Vec<f32> = (0..11).map(|n| [-0.9, 0.2, 1.0][n % 3]).collect();
    let column: Vec<f32> = (0..Filter::MAX_SIZE).map(|n| [0.06, -0.05][n as usize % 2]).collect();
    let product: Vec<f32> =
        column.iter().flat_map(|down| row.iter().map(move |across| down * across)).collect();
    for border in [Border::Reduce, Border::Replicate, Border::Constant([0.9, 0.1, 0.5, 0.3])] {
        let through = |filter: Filter| {
            floats(
                engine,
                &raster,
                Format::Rgba,
                Transfer::new().filter(filter.border(border)).post_convolution([0.5; 4], [0.4; 4]),
            )
        };
        let separable = through(
            Filter::separable(
                BaseFormat::Rgb,
                &row.iter().flat_map(|&w| [w; 3]).collect::<Vec<_>>(),
                &column.iter().flat_map(|&w| [w; 3]).collect::<Vec<_>>(),
            )
            .unwrap(),
        );
        assert!(
            separable.iter().filter(|&&value| value > 0.0 && value < 1.0).count()
                > separable.len() / 2
        );
        assert_close(
            &separable,
            &through(Filter::new(BaseFormat::Luminance, 11, Filter::MAX_SIZE, &product).unwrap()),
        );
    }
}

fn pixel(engine: &Engine, color: [f32; 4]) -> Raster {
    engine.upload(TextureFormat::Rgba32Float, 1, 1, &bytes_of(&color)).unwrap()
}

fn filter_formats(engine: &Engine) {
    let raster = pixel(engine, [0.1, 0.2, 0.3, 0.4]);
    let formats: [(_, &[f32], _); 6] = [
        (BaseFormat::Alpha, &[2.0], [0.1, 0.2, 0.3, 0.8]),
        (BaseFormat::Luminance, &[2.0], [0.2, 0.4, 0.6, 0.4]),
        (BaseFormat::LuminanceAlpha, &[2.0, 0.5], [0.2, 0.4, 0.6, 0.2]),
        (BaseFormat::Intensity, &[2.0], [0.2, 0.4, 0.6, 0.8]),
        (BaseFormat::Rgb, &[2.0, 3.0, 1.0], [0.2, 0.6, 0.3, 0.4]),
        (BaseFormat::Rgba, &[2.0, 3.0, 1.0, 0.5], [0.2, 0.6, 0.3, 0.2]),
    ];
    for (base, weights, expected) in formats {
        assert_close(
            &floats(
                engine,
                &raster,
                Format::Rgba,
                Transfer::new().filter(Filter::new(base, 1, 1, weights).unwrap()),
            ),
            &expected,
        );
    }
    let scaled =
        Filter::new(BaseFormat::Luminance, 1, 1, &[2.0]).unwrap().scale_bias([3.0; 4], [-1.0; 4]);
    assert_close(
        &floats(engine, &raster, Format::Rgba, Transfer::new().filter(scaled)),
        &[0.5, 1.0, 1.5, 0.4],
    );
}

/// Each component looks itself up, even in a luminance table.
fn table_formats(engine: &Engine) {
    let raster = pixel(engine, [0.1, 0.9, 0.2, 0.7]);
    let formats: [(_, &[f32], _); 6] = [
        (BaseFormat::Alpha, &[0.3, 0.4], [0.1, 0.9, 0.2, 0.4]),
        (BaseFormat::Luminance, &[0.3, 0.4], [0.3, 0.4, 0.3, 0.7]),
        (BaseFormat::LuminanceAlpha, &[0.3, 0.5, 0.4, 0.6], [0.3, 0.4, 0.3, 0.6]),
        (BaseFormat::Intensity, &[0.3, 7.0], [0.3, 1.0, 0.3, 1.0]),
        (BaseFormat::Rgb, &[0.31, 0.32, 0.33, 0.41, 0.42, 0.43], [0.31, 0.42, 0.33, 0.7]),
        (
            BaseFormat::Rgba,
            &[0.31, 0.32, 0.33, 0.34, 0.41, 0.42, 0.43, 0.44],
            [0.31, 0.42, 0.33, 0.44],
        ),
    ];
    for ((base, entries, expected), &stage) in
        formats.into_iter().zip(TableStage::ALL.iter().cycle())
    {
        assert_close(
            &floats(
                engine,
                &raster,
                Format::Rgba,
                Transfer::new().color_table(stage, ColorTable::new(base, entries).unwrap()),
            ),
            &expected,
        );
    }
}

fn stages_run_in_order(engine: &Engine) {
    let table = |entries: [f32; 4]| ColorTable::new(BaseFormat::Luminance, &entries).unwrap();
    let transfer = Transfer::new()
        .scale([3.0; 4]) // 0.1 becomes 0.3, which is entry 1
        .color_table(TableStage::PreConvolution, table([0.0, 0.2, 0.0, 0.0]))
        .filter(Filter::new(BaseFormat::Luminance, 1, 1, &[2.0]).unwrap())
        .post_convolution([1.0; 4], [0.25; 4]) // 0.65, entry 2
        .color_table(TableStage::PostConvolution, table([0.0, 0.0, 0.5, 0.0]))
        .color_matrix([[0.0, 1.0, 0.0, 0.0], [0.0; 4], [0.0; 4], [0.0; 4]]) // red moves to green
        .post_color_matrix([1.0, 2.0, 1.0, 1.0], [0.0, 0.0, 0.0, 0.6]) // entry 3
        .color_table(TableStage::PostColorMatrix, table([0.125, 0.0, 0.0, 0.5]))
        .clamp_read(ClampRead::True);
    assert_close(
        &floats(engine, &reds(engine, 1, &[0.1]), Format::LuminanceAlpha, transfer),
        &[0.75, 0.6],
    );
    let unfiltered = Transfer::new().post_convolution([9.0; 4], [9.0; 4]);
    assert_close(&floats(engine, &reds(engine, 1, &[0.1]), Format::Red, unfiltered), &[0.1]);
}

fn filters_shrink_textures_and_skip_volumes(engine: &Engine) {
    let sum =
        Transfer::new().filter(Filter::new(BaseFormat::Luminance, 2, 1, &[1.0, 1.0]).unwrap());
    let upload = |image: TexImage| {
        engine
            .tex_image(InternalFormat::Luminance, &image.transfer(sum.clone()), &[1, 2, 4])
            .unwrap()
            .0
    };
    let line = upload(TexImage::new(Format::Red, Type::UnsignedByte, [3]));
    assert_eq!(engine.read(line.raster(), &Read::frame(Format::Red)).unwrap(), [3, 6]);
    let volume = upload(TexImage::new(Format::Red, Type::UnsignedByte, [3, 1, 1]));
    assert_eq!(engine.read(volume.raster(), &Read::frame(Format::Red)).unwrap(), [1, 2, 4]);
}

fn measuring() -> Transfer {
    Transfer::new().histogram(Histogram::new(256).unwrap()).minmax(Minmax::new())
}

/// Whatever the output's words, zoom or clipping, each pixel counts once.
fn counts_sum_to_the_pixel_count(engine: &Engine) {
    let texels: Vec<u8> =
        random_bytes(1, 4 * 301 * 67).into_iter().map(|code| code.clamp(3, 250)).collect();
    let mut expected = vec![[0; 4]; 256];
    texels.iter().enumerate().for_each(|(at, &code)| expected[usize::from(code)][at % 4] += 1);
    assert_eq!(expected.iter().map(|bin| bin[2]).sum::<u64>(), 301 * 67);

    let raster = engine.upload(TextureFormat::Rgba8Unorm, 301, 67, &texels).unwrap();
    let beyond_the_edges =
        Read::frame(Format::Rgb).rect(Rect::new(-5, -5, 400, 80)).transfer(measuring());
    let read = engine.read_into(&raster, &beyond_the_edges, &mut vec![0; 3 * 400 * 80]).unwrap();
    let mostly_outside = Draw::frame(Format::Rgba, 301, 67)
        .position([290.0, -9.0])
        .zoom([3.0, 0.5])
        .transfer(measuring());
    for seen in
        [read.statistics, engine.draw(&raster, &mostly_outside, &texels).unwrap().statistics]
    {
        assert_eq!(seen.histogram, expected);
        assert_close(
            &[seen.min, seen.max].concat(),
            &[[3.0 / 255.0; 4], [250.0 / 255.0; 4]].concat(),
        );
    }

    let wild = reds(engine, 4, &[f32::NAN, -2.5, 7.0, 0.5]);
    let seen = engine
        .measure(&wild, &Read::new(Format::Red, Type::Float).transfer(measuring()))
        .unwrap()
        .statistics;
    assert_eq!(
        (seen.min[0], seen.max[0], seen.histogram[0][0], seen.histogram[255][0]),
        (-2.5, 7.0, 2, 1)
    );
}

fn sinks(engine: &Engine) {
    let raster = engine.upload(TextureFormat::R8Unorm, 2, 1, &[0, 255]).unwrap();
    let bins = Histogram::new(2).unwrap();
    for (histogram, minmax, max) in
        [(bins.sink(true), Minmax::new(), f32::NEG_INFINITY), (bins, Minmax::new().sink(true), 1.0)]
    {
        let (transfer, mut memory) =
            (Transfer::new().histogram(histogram).minmax(minmax), [GUARD; 2]);
        let seen = engine
            .read_into(&raster, &Read::frame(Format::Red).transfer(transfer.clone()), &mut memory)
            .unwrap()
            .statistics;
        assert_eq!(
            (memory, seen.histogram, seen.max[0]),
            ([GUARD; 2], vec![[1, 2, 2, 0], [1, 0, 0, 2]], max)
        );
        engine.draw(&raster, &Draw::frame(Format::Red, 2, 1).transfer(transfer), &[7, 7]).unwrap();
        assert_eq!(contents(engine, &raster).bytes(), [0, 255]);
    }
}

fn a_sink_downloads_only_statistics(shared: &Engine) {
    let engine = fresh(shared, Route::Gpu);
    let (raster, _) = twins(&engine, 1, TextureFormat::Rgba8Unorm, 512, 512);
    let seen = engine
        .measure(
            &raster,
            &Read::frame(Format::Rgba).transfer(Transfer::new().minmax(Minmax::new())),
        )
        .unwrap()
        .statistics;
    assert_eq!((seen.min, seen.max, engine.counters().bytes_downloaded), ([0.0; 4], [1.0; 4], 32));
}

fn stages_that_are_off_share_the_plain_kernel(shared: &Engine) {
    let engine = fresh(shared, Route::Gpu);
    let raster = pixel(&engine, [0.5; 4]);
    floats(&engine, &raster, Format::Rgb, Transfer::new());
    let (compiled, context) = (
        engine.counters().pipelines_compiled,
        pixfer::gl::Context::new(&engine, Default::default()),
    );
    floats(&engine, &raster, Format::Rgb, context.transfer().post_convolution([2.0; 4], [0.0; 4]));
    assert_eq!(engine.counters().pipelines_compiled, compiled);
}
