//! The imaging calls of the GL context.

use pixfer::{
    Engine, GlError,
    gl::{self, Context, Data},
};

use crate::{
    context::{code, plain, window},
    support::*,
};

tests! {
    Host: colour_matrices_compose, bad_imaging_sizes_and_targets, tables_and_filters_come_back,
        statistics_add_up_and_reset;
    Routes: copy_forms_of_tables_and_filters, one_dimensional_filters;
}

fn colour_matrices_compose() {
    let mut gl = plain();
    gl.scale_f(9.0, 9.0, 9.0).unwrap();
    gl.matrix_mode(gl::COLOR).unwrap();
    // The last applies first: halve red, add a quarter of alpha to it, turn red into green.
    gl.rotate_f(120.0, 1.0, 1.0, 1.0).unwrap();
    gl.translate_f(0.25, 0.0, 0.0).unwrap();
    gl.push_matrix().unwrap();
    gl.load_identity().unwrap();
    gl.pop_matrix().unwrap();
    gl.scale_f(0.5, 1.0, 1.0).unwrap();
    let mut pixel = [0; 16];
    gl.read_pixels(3, 0, 1, 1, gl::RGBA, gl::FLOAT, &mut pixel).unwrap();
    assert_close(&values_of(&pixel), &[0.0, 0.75, 0.0, 1.0]);
}

fn bad_imaging_sizes_and_targets() {
    use GlError::{InvalidEnum, InvalidOperation, InvalidValue, TableTooLarge};
    let (mut gl, bytes) = (plain(), &[0; 4096]);
    let mut table = |target, internal, width, format| {
        gl.color_table(target, internal, width, format, gl::UNSIGNED_BYTE, bytes)
    };
    let tables = [
        table(gl::RGB, gl::RGB, 2, gl::RGB),
        table(gl::COLOR_TABLE, gl::RED, 2, gl::RGB),
        table(gl::COLOR_TABLE, gl::RGB, 3, gl::RGB),
        table(gl::COLOR_TABLE, gl::RGB, 512, gl::RGB),
        table(gl::COLOR_TABLE, gl::RGB, 2, gl::COLOR_INDEX),
    ];
    assert_eq!(
        tables.map(code),
        [InvalidEnum, InvalidEnum, InvalidValue, TableTooLarge, InvalidEnum]
    );
    for (width, reported) in [(256, 256.0), (512, 0.0)] {
        gl.color_table(gl::PROXY_COLOR_TABLE, gl::RGB, width, gl::RGB, gl::FLOAT, Data::Null)
            .unwrap();
        assert_eq!(
            gl.get_color_table_parameter(gl::PROXY_COLOR_TABLE, gl::COLOR_TABLE_WIDTH).unwrap(),
            [reported]
        );
    }
    assert_eq!(
        code(gl.color_sub_table(gl::COLOR_TABLE, 0, 1, gl::RGB, gl::FLOAT, bytes)),
        InvalidValue
    );

    let mut filter = |target, width, ty| {
        gl.convolution_filter_2d(target, gl::RGB, width, 1, gl::RGBA, ty, bytes)
    };
    let filters = [
        filter(gl::CONVOLUTION_1D, 1, gl::FLOAT),
        filter(gl::CONVOLUTION_2D, 16, gl::FLOAT),
        filter(gl::CONVOLUTION_2D, -1, gl::FLOAT),
        filter(gl::CONVOLUTION_2D, 1, gl::UNSIGNED_BYTE_3_3_2),
    ];
    assert_eq!(filters.map(code), [InvalidEnum, InvalidValue, InvalidValue, InvalidOperation]);
    assert_eq!(
        code(gl.convolution_parameter_i(gl::CONVOLUTION_2D, gl::CONVOLUTION_BORDER_MODE, gl::RGB)),
        InvalidEnum
    );

    let statistics = [
        gl.histogram(gl::MINMAX, 2, gl::RGB, false),
        gl.histogram(gl::HISTOGRAM, 6, gl::RGB, false),
        gl.histogram(gl::HISTOGRAM, 512, gl::RGB, false),
        gl.minmax(gl::MINMAX, gl::INTENSITY, false),
    ];
    assert_eq!(statistics.map(code), [InvalidEnum, InvalidValue, TableTooLarge, InvalidEnum]);
}

fn tables_and_filters_come_back() {
    let mut gl = plain();
    gl.pixel_transfer_f(gl::RED_SCALE, 0.0).unwrap();
    gl.pixel_store_i(gl::UNPACK_SKIP_PIXELS, 1).unwrap();
    gl.color_table_parameter_fv(gl::COLOR_TABLE, gl::COLOR_TABLE_SCALE, &[2.0, 1.0, 1.0, 1.0])
        .unwrap();
    gl.color_table(
        gl::COLOR_TABLE,
        gl::LUMINANCE8_ALPHA8,
        2,
        gl::LUMINANCE_ALPHA,
        gl::UNSIGNED_BYTE,
        &[9, 9, 10, 20, 200, 40],
    )
    .unwrap();
    gl.color_sub_table(gl::COLOR_TABLE, 0, 1, gl::RED, gl::UNSIGNED_BYTE, &[9, 30]).unwrap();
    let mut table = [GUARD; 12];
    gl.pixel_store_i(gl::PACK_SKIP_PIXELS, 1).unwrap();
    gl.get_color_table(gl::COLOR_TABLE, gl::BGRA, gl::UNSIGNED_BYTE, &mut table).unwrap();
    assert_eq!(table, [GUARD, GUARD, GUARD, GUARD, 0, 0, 60, 255, 0, 0, 255, 40]);
    let size =
        |gl: &mut Context, name| gl.get_color_table_parameter(gl::COLOR_TABLE, name).unwrap()[0];
    assert_eq!(
        [gl::COLOR_TABLE_RED_SIZE, gl::COLOR_TABLE_LUMINANCE_SIZE, gl::COLOR_TABLE_WIDTH]
            .map(|name| size(&mut gl, name)),
        [0.0, 32.0, 2.0]
    );

    gl.convolution_parameter_fv(gl::SEPARABLE_2D, gl::CONVOLUTION_FILTER_BIAS, &[-4.0; 4]).unwrap();
    let (row, column) = (bytes_of(&[9.0_f32, 1.0, 2.0]), bytes_of(&[9.0_f32, 7.0]));
    gl.separable_filter_2d(
        gl::SEPARABLE_2D,
        gl::INTENSITY,
        2,
        1,
        gl::LUMINANCE,
        gl::FLOAT,
        &row,
        &column,
    )
    .unwrap();
    let (mut row, mut column) = ([0; 12], [0; 8]);
    assert!(
        gl.get_separable_filter(gl::SEPARABLE_2D, gl::RED, gl::FLOAT, &mut row, &mut column[..7])
            .is_err()
            && row == [0; 12]
    );
    gl.get_separable_filter(gl::SEPARABLE_2D, gl::RED, gl::FLOAT, &mut row, &mut column).unwrap();
    assert_eq!(
        (values_of::<f32>(&row), values_of::<f32>(&column)),
        (vec![0.0, -3.0, -2.0], vec![0.0, 3.0])
    );
    assert_eq!(
        gl.get_convolution_parameter(gl::SEPARABLE_2D, gl::CONVOLUTION_WIDTH).unwrap(),
        [2.0]
    );
}

fn statistics_add_up_and_reset() {
    let (mut gl, mut counts, mut range) = (plain(), [0; 4], [0; 2]);
    gl.histogram(gl::HISTOGRAM, 2, gl::LUMINANCE, false).unwrap();
    gl.minmax(gl::MINMAX, gl::RGB, true).unwrap();
    [gl::HISTOGRAM, gl::MINMAX].into_iter().for_each(|stage| gl.enable(stage).unwrap());
    gl.read_pixels(1, 0, 3, 1, gl::RED, gl::UNSIGNED_BYTE, &mut [0; 3]).unwrap();
    gl.draw_pixels(300, 1, gl::RED, gl::UNSIGNED_BYTE, &[200; 300]).unwrap();
    gl.get_histogram(gl::HISTOGRAM, true, gl::LUMINANCE_ALPHA, gl::UNSIGNED_BYTE, &mut counts)
        .unwrap();
    assert_eq!(counts, [1, 0, 255, 0], "302 stops at 255, and alpha is not kept");
    gl.get_histogram(gl::HISTOGRAM, false, gl::RED, gl::UNSIGNED_SHORT, &mut counts).unwrap();
    gl.get_minmax(gl::MINMAX, true, gl::RED, gl::UNSIGNED_BYTE, &mut range).unwrap();
    assert_eq!((counts, range), ([0; 4], [85, 255]));
    let mut floats = [0; 8];
    gl.get_minmax(gl::MINMAX, false, gl::RED, gl::FLOAT, &mut floats).unwrap();
    assert_eq!(values_of::<f32>(&floats), [f32::MAX, f32::MIN]);
}

fn copy_forms_of_tables_and_filters(engine: &Engine) {
    let ((mut gl, _), mut bytes) = (window(engine, 2, &[10, 20, 30, 40]), [0; 6]);
    gl.pixel_transfer_f(gl::RED_BIAS, 1.0).unwrap();
    gl.copy_color_table(gl::POST_CONVOLUTION_COLOR_TABLE, gl::INTENSITY, 0, 0, 2).unwrap();
    gl.copy_color_sub_table(gl::POST_CONVOLUTION_COLOR_TABLE, 1, 0, 1, 1).unwrap();
    gl.get_color_table(
        gl::POST_CONVOLUTION_COLOR_TABLE,
        gl::LUMINANCE,
        gl::UNSIGNED_BYTE,
        &mut bytes,
    )
    .unwrap();
    assert_eq!(bytes[..2], [30, 10]);
    gl.copy_convolution_filter_2d(gl::CONVOLUTION_2D, gl::RGB, 0, 0, 2, 2).unwrap();
    gl.get_convolution_filter(gl::CONVOLUTION_2D, gl::RED, gl::UNSIGNED_BYTE, &mut bytes).unwrap();
    assert_eq!(bytes, [30, 40, 0, 0, 10, 20]);
    gl.copy_convolution_filter_1d(gl::CONVOLUTION_1D, gl::RGB, 0, 1, 2).unwrap();
    gl.get_convolution_filter(gl::CONVOLUTION_1D, gl::RED, gl::UNSIGNED_BYTE, &mut bytes).unwrap();
    assert_eq!(bytes[..2], [10, 20]);
}

fn one_dimensional_filters(engine: &Engine) {
    let ((mut gl, raster), mut texels) = (window(engine, 3, &[0; 3]), [0; 2]);
    gl.convolution_filter_1d(
        gl::CONVOLUTION_1D,
        gl::LUMINANCE,
        2,
        gl::LUMINANCE,
        gl::FLOAT,
        &bytes_of(&[1.0_f32, 10.0]),
    )
    .unwrap();
    gl.enable(gl::CONVOLUTION_1D).unwrap();
    gl.tex_image_1d(gl::TEXTURE_1D, 0, gl::RGB, 3, 0, gl::RED, gl::UNSIGNED_BYTE, &[1, 2, 3])
        .unwrap();
    gl.get_tex_image(gl::TEXTURE_1D, 0, gl::RED, gl::UNSIGNED_BYTE, &mut texels).unwrap();
    assert_eq!(
        (texels, gl.get_tex_level_parameter(gl::TEXTURE_1D, 0, gl::TEXTURE_WIDTH)),
        ([21, 32], Ok(2))
    );
    gl.draw_pixels(3, 1, gl::RED, gl::UNSIGNED_BYTE, &[1, 2, 3]).unwrap();
    assert_eq!(contents(engine, &raster).bytes(), [1, 2, 3], "a draw is 2D");
}
