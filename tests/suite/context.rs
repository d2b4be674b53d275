//! The GL context's state machine.

use pixfer::{
    Engine, Error, Format, GlError, Raster, Read,
    gl::{self, Context, Data, DataMut, Enum, Framebuffer},
    wgpu::TextureFormat,
};

use crate::support::*;

tests! {
    Host: all_24_store_parameters, all_30_transfer_parameters, pixel_maps_in_three_types,
        the_error_flag, stacks_have_limits, lists_that_call_themselves_stop, list_names_and_modes;
    Routes: read_and_draw_buffers, pixel_buffers, lists_copy_their_pixels,
        bitmaps_move_the_raster_position, stipples, texture_borders_and_objects;
    Device + Reading: mip_levels_are_gathered, gathering_keeps_every_slice_and_aspect;
}

pub fn window(engine: &Engine, width: u32, reds: &[u8]) -> (Context, Raster) {
    let raster =
        engine.upload(TextureFormat::R8Unorm, width, reds.len() as u32 / width, reds).unwrap();
    (Context::new(engine, Framebuffer::new().color(&raster)), raster)
}

pub fn plain() -> Context {
    window(&reference(), 4, &[0, 85, 170, 255]).0
}

pub fn code<T: std::fmt::Debug>(result: pixfer::Result<T>) -> GlError {
    result.unwrap_err().gl_code()
}

fn all_24_store_parameters() {
    let rate = [gl::PIXEL_SUBSAMPLE_4444_SGIX, gl::PIXEL_SUBSAMPLE_4242_SGIX].map(i32::from);
    let mut modes = vec![
        ("SWAP_BYTES", [0, 1]),
        ("LSB_FIRST", [0, 1]),
        ("ALIGNMENT", [4, 8]),
        ("SUBSAMPLE_RATE_SGIX", rate),
    ];
    let counts = [
        "ROW_LENGTH",
        "IMAGE_HEIGHT",
        "IMAGE_DEPTH_SGIS",
        "SKIP_PIXELS",
        "SKIP_ROWS",
        "SKIP_IMAGES",
        "SKIP_VOLUMES_SGIS",
    ];
    modes.extend(counts.map(|name| (name, [0, i32::MAX])));
    let mut all: Vec<(Enum, [i32; 2])> = modes
        .iter()
        .flat_map(|(name, values)| {
            ["PACK", "UNPACK"].map(|side| (format!("{side}_{name}").parse().unwrap(), *values))
        })
        .collect();
    all.push((gl::PACK_RESAMPLE_SGIX, [gl::RESAMPLE_DECIMATE_SGIX.into(); 2]));
    all.push((
        gl::UNPACK_RESAMPLE_SGIX,
        [gl::RESAMPLE_REPLICATE_SGIX, gl::RESAMPLE_ZERO_FILL_SGIX].map(i32::from),
    ));
    assert_eq!(all.len(), 24);

    let mut gl = plain();
    for (name, [initial, other]) in all {
        assert_eq!(gl.get_integer_v(name).unwrap(), [initial], "{name}");
        gl.pixel_store_i(name, other).unwrap();
        if other != 1 {
            assert_eq!(code(gl.pixel_store_i(name, -1)), GlError::InvalidValue, "{name}");
        }
        assert_eq!(gl.get_integer_v(name).unwrap(), [other], "{name}");
    }
    gl.pixel_store_f(gl::PACK_INVERT_MESA, 0.1).unwrap();
    assert_eq!(gl.get_boolean_v(gl::PACK_INVERT_MESA).unwrap(), [true]);
}

fn all_30_transfer_parameters() {
    let mut reals = vec![("DEPTH_SCALE".to_owned(), 1.0), ("DEPTH_BIAS".to_owned(), 0.0)];
    for (stage, channel) in ["", "POST_CONVOLUTION_", "POST_COLOR_MATRIX_"]
        .iter()
        .flat_map(|stage| ["RED", "GREEN", "BLUE", "ALPHA"].map(|channel| (stage, channel)))
    {
        reals.extend([
            (format!("{stage}{channel}_SCALE"), 1.0),
            (format!("{stage}{channel}_BIAS"), 0.0),
        ]);
    }
    let others = [
        (gl::MAP_COLOR, 0.0, 1.0),
        (gl::MAP_STENCIL, 0.0, 1.0),
        (gl::INDEX_SHIFT, 0.0, -3.0),
        (gl::INDEX_OFFSET, 0.0, -3.0),
    ];
    let all: Vec<(Enum, f32, f32)> = reals
        .iter()
        .map(|(name, initial)| (name.parse().unwrap(), *initial, -2.75))
        .chain(others)
        .collect();
    assert_eq!(all.len(), 30);

    let mut gl = plain();
    for (name, initial, after) in all {
        assert_eq!(gl.get_float_v(name).unwrap(), [initial], "{name}");
        gl.pixel_transfer_f(name, -2.75).unwrap();
        assert_eq!(gl.get_float_v(name).unwrap(), [after], "{name}");
    }
    gl.pixel_transfer_i(gl::INDEX_OFFSET, i32::MAX - 2).unwrap();
    assert_eq!(gl.get_integer_v(gl::INDEX_OFFSET).unwrap(), [i32::MAX - 2]);
}

fn pixel_maps_in_three_types() {
    let mut gl = plain();
    assert_eq!(gl.get_pixel_map_fv(gl::PIXEL_MAP_I_TO_A).unwrap(), [0.0]);
    gl.pixel_map_usv(gl::PIXEL_MAP_R_TO_R, &[0, 0x3333, 0xffff]).unwrap();
    assert_eq!(gl.get_pixel_map_fv(gl::PIXEL_MAP_R_TO_R).unwrap(), [0.0, 0.2, 1.0]);
    assert_eq!(gl.get_pixel_map_usv(gl::PIXEL_MAP_R_TO_R).unwrap(), [0, 0x3333, 0xffff]);
    gl.pixel_map_fv(gl::PIXEL_MAP_I_TO_G, &[-1.0, 2.0]).unwrap();
    assert_eq!(gl.get_pixel_map_uiv(gl::PIXEL_MAP_I_TO_G).unwrap(), [0, u32::MAX]);
    gl.pixel_map_uiv(gl::PIXEL_MAP_S_TO_S, &[0x7fff_fff1, 5]).unwrap();
    assert_eq!(gl.get_pixel_map_uiv(gl::PIXEL_MAP_S_TO_S).unwrap(), [0x7fff_fff1, 5]);
    for (map, size) in
        [(gl::PIXEL_MAP_S_TO_S, 3), (gl::PIXEL_MAP_R_TO_R, 0), (gl::PIXEL_MAP_R_TO_R, 257)]
    {
        assert_eq!(code(gl.pixel_map_fv(map, &vec![0.0; size])), GlError::InvalidValue);
    }
    assert_eq!(gl.get_integer_v(gl::PIXEL_MAP_S_TO_S_SIZE).unwrap(), [2]);
    assert_eq!(gl.get_integer_v(gl::MAX_PIXEL_MAP_TABLE).unwrap(), [256]);
}

fn the_error_flag() {
    let mut gl = plain();
    assert_eq!(code(gl.pixel_store_i(gl::PACK_ALIGNMENT, 3)), GlError::InvalidValue);
    assert_eq!(code(gl.enable(gl::RGB)), GlError::InvalidEnum);
    assert_eq!([gl.get_error(), gl.get_error()], [Some(GlError::InvalidValue), None]);

    gl.begin(gl::TRIANGLES).unwrap();
    gl.color_4f(1.0, 0.0, 0.0, 1.0).unwrap();
    let refused = [
        gl.read_pixels(0, 0, 1, 1, gl::RED, gl::UNSIGNED_BYTE, &mut [0]),
        gl.pixel_zoom(2.0, 2.0),
        gl.begin(gl::POINTS),
        gl.new_list(1, gl::COMPILE),
    ];
    assert_eq!(refused.map(code), [GlError::InvalidOperation; 4]);
    assert_eq!(gl.get_error(), None, "glGetError itself is refused here");
    gl.end().unwrap();
    assert_eq!(
        (gl.get_error(), code(gl.end())),
        (Some(GlError::InvalidOperation), GlError::InvalidOperation)
    );
}

fn stacks_have_limits() {
    let mut gl = plain();
    gl.push_client_attrib(gl::CLIENT_VERTEX_ARRAY_BIT).unwrap();
    gl.pixel_store_i(gl::PACK_SKIP_ROWS, 3).unwrap();
    gl.pop_client_attrib().unwrap();
    assert_eq!(gl.get_integer_v(gl::PACK_SKIP_ROWS).unwrap(), [3], "that bit saves no store mode");
    assert_eq!(
        (0..99).take_while(|_| gl.push_client_attrib(gl::CLIENT_ALL_ATTRIB_BITS).is_ok()).count(),
        16
    );
    assert_eq!(gl.get_error(), Some(GlError::StackOverflow));
    gl.matrix_mode(gl::COLOR).unwrap();
    assert_eq!(code(gl.pop_matrix()), GlError::StackUnderflow);
    assert_eq!((0..99).take_while(|_| gl.push_matrix().is_ok()).count(), 31);
    assert_eq!(gl.get_integer_v(gl::COLOR_MATRIX_STACK_DEPTH).unwrap(), [32]);
}

fn lists_that_call_themselves_stop() {
    let mut gl = plain();
    for (name, calls) in [(1, 1), (2, 2)] {
        gl.new_list(name, gl::COMPILE).unwrap();
        gl.bitmap(0, 0, 0.0, 0.0, 1.0, 0.0, Data::Null).unwrap();
        (0..calls).for_each(|_| gl.call_list(name).unwrap());
        gl.end_list().unwrap();
    }
    gl.call_list(1).unwrap();
    assert_eq!(
        gl.get_integer_v(gl::CURRENT_RASTER_POSITION).unwrap()[..1],
        gl.get_integer_v(gl::MAX_LIST_NESTING).unwrap()
    );
    assert!(matches!(gl.call_list(2), Err(Error::TooLarge { limit: 100_000, .. })));
    gl.call_list(1).unwrap();
}

fn list_names_and_modes() {
    let mut gl = plain();
    assert_eq!([gl.gen_lists(2), gl.gen_lists(0), gl.gen_lists(3)], [Ok(1), Ok(0), Ok(3)]);
    gl.delete_lists(2, 2).unwrap();
    assert_eq!(
        [gl.is_list(1), gl.is_list(3), gl.gen_lists(2).map(|first| first == 2)],
        [Ok(true), Ok(false), Ok(true)]
    );
    assert_eq!(
        [gl.new_list(0, gl::COMPILE), gl.new_list(1, gl::RGB), gl.end_list()].map(code),
        [GlError::InvalidValue, GlError::InvalidEnum, GlError::InvalidOperation]
    );

    gl.new_list(1, gl::COMPILE).unwrap();
    gl.pixel_transfer_f(gl::RGB, 0.0).unwrap();
    gl.pixel_zoom(2.0, 1.0).unwrap();
    gl.pixel_store_i(gl::PACK_ALIGNMENT, 1).unwrap();
    gl.end_list().unwrap();
    assert_eq!(
        [gl.get_float_v(gl::ZOOM_X), gl.get_float_v(gl::PACK_ALIGNMENT)],
        [Ok(vec![1.0]), Ok(vec![1.0])]
    );
    gl.new_list(2, gl::COMPILE_AND_EXECUTE).unwrap();
    assert_eq!(code(gl.call_list(1)), GlError::InvalidEnum, "errors come when a list runs");
    assert_eq!(gl.get_float_v(gl::ZOOM_X).unwrap(), [2.0], "and do not stop it");
}

fn read_and_draw_buffers(engine: &Engine) {
    let [front, back] =
        [[1, 2], [3, 4]].map(|reds| engine.upload(TextureFormat::R8Unorm, 2, 1, &reds).unwrap());
    let mut gl = Context::new(engine, Framebuffer::new().color(&front).back(&back));
    let both = || [&front, &back].map(|raster| contents(engine, raster).bytes().to_vec());
    gl.draw_pixels(1, 1, gl::RED, gl::UNSIGNED_BYTE, &[5]).unwrap();
    assert_eq!(both(), [[1, 2], [5, 4]]);

    gl.read_buffer(gl::FRONT).unwrap();
    gl.draw_buffer(gl::FRONT_AND_BACK).unwrap();
    gl.pixel_transfer_f(gl::RED_SCALE, 3.0).unwrap();
    gl.copy_pixels(0, 0, 2, 1, gl::COLOR).unwrap();
    gl.draw_buffer(gl::NONE).unwrap();
    gl.draw_pixels(1, 1, gl::RED, gl::UNSIGNED_BYTE, &[9]).unwrap();
    assert_eq!(both(), [[3, 6], [3, 6]]);
    assert_eq!(
        [gl.read_buffer(gl::AUX0), gl.draw_buffer(gl::RGB), gl.copy_pixels(0, 0, 1, 1, gl::DEPTH)]
            .map(code),
        [GlError::InvalidOperation, GlError::InvalidEnum, GlError::InvalidOperation]
    );
}

fn pixel_buffers(engine: &Engine) {
    let (mut gl, raster) = window(engine, 3, &[1, 2, 3]);
    gl.bind_buffer(gl::PIXEL_PACK_BUFFER, 7).unwrap();
    gl.buffer_data(gl::PIXEL_PACK_BUFFER, &[GUARD; 5]).unwrap();
    let mut read = |data| gl.read_pixels(0, 0, 3, 1, gl::RED, gl::UNSIGNED_BYTE, data);
    read(DataMut::Offset(1)).unwrap();
    assert_eq!(
        [read(DataMut::Offset(3)), read(DataMut::Slice(&mut []))].map(code),
        [GlError::InvalidOperation; 2]
    );
    let mut bytes = [0; 5];
    gl.get_buffer_sub_data(gl::PIXEL_PACK_BUFFER, 0, &mut bytes).unwrap();
    assert_eq!(bytes, [GUARD, 1, 2, 3, GUARD]);

    gl.push_client_attrib(gl::CLIENT_PIXEL_STORE_BIT).unwrap();
    gl.bind_buffer(gl::PIXEL_UNPACK_BUFFER, 7).unwrap();
    gl.draw_pixels(3, 1, gl::RED, gl::UNSIGNED_BYTE, Data::Offset(2)).unwrap();
    gl.pop_client_attrib().unwrap();
    assert_eq!(contents(engine, &raster).bytes(), [2, 3, GUARD]);
    assert_eq!(gl.get_integer_v(gl::PIXEL_UNPACK_BUFFER_BINDING).unwrap(), [0]);
    assert_eq!(gl.buffer(7).is_some(), engine.device().is_some());
}

fn lists_copy_their_pixels(engine: &Engine) {
    let (mut gl, raster) = window(engine, 1, &[0]);
    gl.bind_buffer(gl::PIXEL_UNPACK_BUFFER, 1).unwrap();
    gl.buffer_data(gl::PIXEL_UNPACK_BUFFER, &[1, 2, 3]).unwrap();
    gl.pixel_store_i(gl::UNPACK_SKIP_PIXELS, 1).unwrap();
    gl.new_list(1, gl::COMPILE).unwrap();
    gl.draw_pixels(1, 1, gl::RED, gl::UNSIGNED_BYTE, Data::Offset(1)).unwrap();
    gl.end_list().unwrap();
    gl.buffer_data(gl::PIXEL_UNPACK_BUFFER, &[]).unwrap();
    gl.pixel_store_i(gl::UNPACK_SKIP_PIXELS, 0).unwrap();
    gl.pixel_transfer_f(gl::RED_SCALE, 10.0).unwrap();
    gl.call_list(1).unwrap();
    assert_eq!(contents(engine, &raster).bytes(), [30]);
}

fn bitmaps_move_the_raster_position(engine: &Engine) {
    let (mut gl, raster) = window(engine, 5, &[9; 10]);
    gl.color_4f(0.2, 0.0, 0.0, 1.0).unwrap();
    gl.window_pos_2i(1, 0).unwrap();
    gl.color_4f(1.0, 1.0, 1.0, 1.0).unwrap();
    gl.pixel_transfer_f(gl::RED_SCALE, 0.0).unwrap();
    gl.pixel_store_i(gl::UNPACK_ALIGNMENT, 1).unwrap();
    (0..2).for_each(|_| gl.bitmap(2, 2, 0.5, 0.0, 3.0, 1.0, &[0b1000_0000, 0b0111_1111]).unwrap());
    assert_eq!(contents(engine, &raster).bytes(), [9, 51, 9, 51, 9, 51, 9, 9, 9, 9]);
    assert_eq!(gl.get_float_v(gl::CURRENT_RASTER_POSITION).unwrap(), [7.0, 2.0, 0.0, 1.0]);
}

fn stipples(engine: &Engine) {
    let ((mut gl, _), pattern, mut returned) =
        (window(engine, 1, &[0]), random_bytes(1, 128), [0; 128]);
    gl.get_polygon_stipple(&mut returned).unwrap();
    assert_eq!(returned, [0xff; 128]);
    gl.pixel_store_i(gl::UNPACK_LSB_FIRST, true).unwrap();
    gl.polygon_stipple(&pattern).unwrap();
    gl.get_polygon_stipple(&mut returned).unwrap();
    assert!(returned.iter().zip(&pattern).all(|(returned, sent)| *returned == sent.reverse_bits()));
}

fn texture_borders_and_objects(engine: &Engine) {
    let ((mut gl, _), mut texels) = (window(engine, 1, &[0]), [0; 4]);
    gl.bind_texture(gl::TEXTURE_1D, 5).unwrap();
    gl.tex_image_1d(gl::TEXTURE_1D, 0, Enum(1), 4, 1, gl::RED, gl::UNSIGNED_BYTE, &[1, 2, 3, 4])
        .unwrap();
    let mut sub = |level, x| {
        gl.tex_sub_image_1d(gl::TEXTURE_1D, level, x, 1, gl::RED, gl::UNSIGNED_BYTE, &[9])
    };
    sub(0, -1).unwrap();
    assert_eq!(
        [sub(0, -2), sub(0, 3), sub(1, 0), sub(40, 0)].map(code),
        [
            GlError::InvalidValue,
            GlError::InvalidValue,
            GlError::InvalidOperation,
            GlError::InvalidValue
        ]
    );
    gl.get_tex_image(gl::TEXTURE_1D, 0, gl::RED, gl::UNSIGNED_BYTE, &mut texels).unwrap();
    assert_eq!(texels, [9, 2, 3, 4]);
    assert_eq!(code(gl.bind_texture(gl::TEXTURE_2D, 5)), GlError::InvalidOperation);
    assert_eq!(
        code(gl.tex_image_1d(gl::TEXTURE_2D, 0, gl::RGB, 1, 0, gl::RED, gl::FLOAT, Data::Null)),
        GlError::InvalidEnum
    );
    gl.delete_textures(&[5]).unwrap();
    assert!(gl.texture(gl::TEXTURE_1D).unwrap().is_none());
}

/// wgpu's GL backend silently fails to copy most of these from texture to texture.
fn gathering_keeps_every_slice_and_aspect(engine: &Engine) {
    for (target, internal, format, ty) in [
        (gl::TEXTURE_3D, gl::RGBA8, gl::RGBA, gl::UNSIGNED_BYTE),
        (gl::TEXTURE_2D, gl::RGBA8_SNORM, gl::RGBA, gl::BYTE),
        (gl::TEXTURE_2D, gl::RGB9_E5, gl::RGB, gl::UNSIGNED_BYTE),
        (gl::TEXTURE_2D, gl::DEPTH_COMPONENT16, gl::DEPTH_COMPONENT, gl::UNSIGNED_SHORT),
        (gl::TEXTURE_2D, gl::DEPTH32F_STENCIL8, gl::DEPTH_STENCIL, gl::UNSIGNED_INT_24_8),
    ] {
        let (mut gl, _) = window(engine, 1, &[0]);
        let pixels: Vec<u8> = (1..=32).collect();
        for (level, side) in [(0, 2), (1, 1)] {
            match target {
                gl::TEXTURE_3D => gl.tex_image_3d(
                    target, level, internal, side, side, side, 0, format, ty, &pixels,
                ),
                _ => gl.tex_image_2d(target, level, internal, side, side, 0, format, ty, &pixels),
            }
            .unwrap();
        }
        let levels = |gl: &mut Context| {
            [0, 1].map(|level| {
                let mut image = [0; 32];
                gl.get_tex_image(target, level, format, ty, &mut image).unwrap();
                image
            })
        };
        let before = levels(&mut gl);
        let chain = gl.texture(target).unwrap().unwrap();
        assert_eq!(chain.raster().texture().unwrap().mip_level_count(), 2);
        assert!(before[1] != [0; 32] && levels(&mut gl) == before, "{internal:?}");
    }
}

fn mip_levels_are_gathered(engine: &Engine) {
    let (mut gl, _) = window(engine, 1, &[0]);
    for (level, side) in [(2, 1), (0, 4), (1, 2)] {
        gl.tex_image_2d(
            gl::TEXTURE_2D,
            level,
            gl::RGBA8,
            side,
            side,
            0,
            gl::RED,
            gl::UNSIGNED_BYTE,
            &[10 + level as u8; 16],
        )
        .unwrap();
    }
    let texture = gl.texture(gl::TEXTURE_2D).unwrap().unwrap().raster().texture().unwrap().clone();
    gl.tex_sub_image_2d(gl::TEXTURE_2D, 1, 1, 1, 1, 1, gl::RED, gl::UNSIGNED_BYTE, &[99]).unwrap();
    let level = |level| {
        engine.read(Raster::from(&texture).level(level), &Read::frame(Format::Red)).unwrap()
    };
    assert_eq!([0, 1, 2].map(level), [vec![10; 16], vec![11, 11, 11, 99], vec![12]]);
    assert_eq!(gl.texture(gl::TEXTURE_2D).unwrap().unwrap().raster().texture(), Some(&texture));
}
