//! What the GL context has from after OpenGL 1.2, and its edge cases in ARB_imaging.

use pixfer::{
    Engine, GlError, Result,
    gl::{self, Context, Data, DataMut, Enum, Framebuffer},
    wgpu::TextureFormat,
};

use crate::support::*;

tests! {
    Routes: integer_mismatches_are_errors, readn_pixels_keeps_to_its_size,
        the_preferred_read_is_the_buffers_own, webgl_modes_flip_and_premultiply,
        proxies_say_what_would_fit, depth_textures_take_uploads_and_copies,
        an_empty_filter_gives_zeros, the_border_colour_is_not_clamped, a_null_buffer_holds_zeros;
    Host: integer_getters_give_integers;
}

fn context(engine: &Engine, format: TextureFormat, texels: &[u8]) -> Context {
    let height = texels.len() as u32 / format.block_copy_size(None).unwrap();
    Context::new(
        engine,
        Framebuffer::new().color(engine.upload(format, 1, height, texels).unwrap()),
    )
}

fn code<T>(result: Result<T>) -> Option<GlError> {
    result.err().map(|error| error.gl_code())
}

/// A texture one texel wide.
fn define(
    gl: &mut Context,
    internal: Enum,
    height: i32,
    [format, ty]: [Enum; 2],
    data: &[u8],
) -> Result<()> {
    gl.tex_image_2d(gl::TEXTURE_2D, 0, internal, 1, height, 0, format, ty, data)
}

fn texels<const N: usize>(gl: &mut Context, [format, ty]: [Enum; 2]) -> Result<[u8; N]> {
    let mut bytes = [0; N];
    gl.get_tex_image(gl::TEXTURE_2D, 0, format, ty, &mut bytes).map(|()| bytes)
}

const BYTES: [Enum; 2] = [gl::RGBA, gl::UNSIGNED_BYTE];
const INTEGERS: [Enum; 2] = [gl::RGBA_INTEGER, gl::UNSIGNED_BYTE];

fn integer_mismatches_are_errors(engine: &Engine) {
    for (format, own, other) in [
        (TextureFormat::Rgba8Uint, (gl::R8UI, INTEGERS), (gl::RGBA8, BYTES)),
        (TextureFormat::Rgba8Unorm, (gl::RGBA8, BYTES), (gl::R8UI, INTEGERS)),
    ] {
        let (gl, mut bytes) = (&mut context(engine, format, &[1, 2, 3, 4]), [GUARD; 4]);
        gl.copy_tex_image_2d(gl::TEXTURE_2D, 0, own.0, 0, 0, 1, 1, 0).unwrap();
        let mistakes = [
            gl.read_pixels(0, 0, 1, 1, other.1[0], other.1[1], &mut bytes),
            gl.read_pixels(0, 0, 1, 1, gl::RED_INTEGER, gl::FLOAT, &mut bytes),
            gl.draw_pixels(1, 1, INTEGERS[0], INTEGERS[1], &[0; 4]),
            gl.copy_tex_image_2d(gl::TEXTURE_2D, 0, other.0, 0, 0, 1, 1, 0),
            define(gl, own.0, 1, other.1, &[0; 4]),
            gl.tex_image_2d(gl::TEXTURE_2D, 0, own.0, 1, 1, 0, other.1[0], other.1[1], Data::Null),
            gl.tex_sub_image_2d(gl::TEXTURE_2D, 0, 0, 0, 1, 1, other.1[0], other.1[1], &[0; 4]),
            texels::<4>(gl, other.1).map(drop),
        ];
        assert_eq!(mistakes.map(code), [Some(GlError::InvalidOperation); 8], "{format:?}");
        assert_eq!((bytes, texels::<4>(gl, own.1).unwrap()[0]), ([GUARD; 4], 1));
        let table = gl.color_table(gl::COLOR_TABLE, gl::RGBA8UI, 1, gl::RGBA, gl::BYTE, &[0; 4]);
        assert_eq!(code(table), Some(GlError::InvalidEnum));
    }
}

fn readn_pixels_keeps_to_its_size(engine: &Engine) {
    let (mut gl, mut bytes) = (context(engine, TextureFormat::R8Unorm, &[255]), [GUARD; 4]);
    for size in [1, -1] {
        let result = gl.readn_pixels(0, 0, 1, 1, gl::RED, gl::HALF_FLOAT_OES, size, &mut bytes);
        assert_eq!((code(result), bytes), (Some(GlError::InvalidOperation), [GUARD; 4]));
    }
    gl.readn_pixels(0, 0, 1, 1, gl::RED, gl::HALF_FLOAT_OES, 2, &mut bytes).unwrap();
    assert_eq!(bytes, [0, 0x3c, GUARD, GUARD]);
    assert_eq!("half_float_oes".parse(), Ok(pixfer::Type::HalfFloat));
}

fn the_preferred_read_is_the_buffers_own(engine: &Engine) {
    let names = [gl::IMPLEMENTATION_COLOR_READ_FORMAT, gl::IMPLEMENTATION_COLOR_READ_TYPE];
    for (format, expected) in [
        (TextureFormat::Bgra8Unorm, [gl::BGRA, gl::UNSIGNED_BYTE]),
        (TextureFormat::R32Uint, [gl::RED_INTEGER, gl::UNSIGNED_INT]),
        (TextureFormat::Rg16Sint, [gl::RG_INTEGER, gl::SHORT]),
    ] {
        let mut gl = context(engine, format, &[0; 4]);
        assert_eq!(names.map(|name| Enum(gl.get_integer_v(name).unwrap()[0] as u32)), expected);
    }
    let result = Context::new(engine, Framebuffer::new()).get_integer_v(names[0]);
    assert_eq!(code(result), Some(GlError::InvalidOperation));
}

fn webgl_modes_flip_and_premultiply(engine: &Engine) {
    let gl = &mut context(engine, TextureFormat::R8Unorm, &[1, 2]);
    gl.pixel_store_i(gl::UNPACK_FLIP_Y_WEBGL, true).unwrap();
    gl.pixel_store_i(gl::UNPACK_PREMULTIPLY_ALPHA_WEBGL, true).unwrap();
    define(gl, gl::RGB8, 2, BYTES, &[255, 100, 0, 51, 9, 8, 7, 255]).unwrap();
    assert_eq!(texels(gl, BYTES).unwrap(), [9, 8, 7, 255, 51, 20, 0, 255]);

    let mut bytes = [0; 5];
    gl.pixel_store_i(gl::PACK_REVERSE_ROW_ORDER_ANGLE, true).unwrap();
    gl.read_pixels(0, 0, 1, 2, gl::RED, gl::UNSIGNED_BYTE, &mut bytes).unwrap();
    assert_eq!(bytes, [1, 0, 0, 0, 2]);
}

fn proxies_say_what_would_fit(engine: &Engine) {
    let mut gl = Context::new(engine, Framebuffer::new());
    let too_wide = gl.get_integer_v(gl::MAX_TEXTURE_SIZE).unwrap()[0] + 1;
    let names = [
        gl::TEXTURE_WIDTH,
        gl::TEXTURE_INTERNAL_FORMAT,
        gl::TEXTURE_GREEN_SIZE,
        gl::TEXTURE_BLUE_SIZE,
    ];
    for (width, expected) in [(64, [64, gl::RG16F.into(), 16, 0]), (too_wide, [0; 4])] {
        gl.tex_image_2d(
            gl::PROXY_TEXTURE_2D,
            0,
            gl::RG16F,
            width,
            4,
            0,
            gl::RG,
            gl::FLOAT,
            Data::Null,
        )
        .unwrap();
        assert_eq!(
            names.map(|name| gl.get_tex_level_parameter(gl::PROXY_TEXTURE_2D, 0, name).unwrap()),
            expected
        );
    }
    assert_eq!(gl.get_tex_level_parameter(gl::TEXTURE_2D, 0, gl::TEXTURE_WIDTH), Ok(0));
    let result =
        gl.tex_image_1d(gl::PROXY_TEXTURE_1D, 0, gl::RGB, -1, 0, gl::RG, gl::FLOAT, Data::Null);
    assert_eq!(code(result), Some(GlError::InvalidValue));
}

fn depth_textures_take_uploads_and_copies(engine: &Engine) {
    let depth = engine.upload(TextureFormat::Depth16Unorm, 1, 1, &[0x34, 0x12]).unwrap();
    let stencil = engine.upload(TextureFormat::Stencil8, 1, 1, &[77]).unwrap();
    let gl = &mut Context::new(engine, Framebuffer::new().depth(depth).stencil(stencil));
    let [depths, stencils] =
        [[gl::DEPTH_COMPONENT, gl::UNSIGNED_SHORT], [gl::STENCIL_INDEX, gl::UNSIGNED_BYTE]];

    gl.copy_tex_image_2d(gl::TEXTURE_2D, 0, gl::DEPTH24_STENCIL8, 0, 0, 1, 1, 0).unwrap();
    assert_eq!((texels(gl, depths).unwrap(), texels(gl, stencils).unwrap()), ([0x34, 0x12], [77]));
    gl.tex_sub_image_2d(gl::TEXTURE_2D, 0, 0, 0, 1, 1, depths[0], depths[1], &[0xff; 2]).unwrap();
    assert_eq!(
        texels(gl, [gl::DEPTH_STENCIL, gl::UNSIGNED_INT_24_8]).unwrap(),
        [77, 255, 255, 255]
    );

    define(gl, gl::DEPTH_COMPONENT16, 1, depths, &[1, 2]).unwrap();
    let mistakes = [
        texels::<4>(gl, stencils).map(drop),
        texels::<4>(gl, BYTES).map(drop),
        define(gl, gl::RGBA8, 1, depths, &[0; 2]),
        define(gl, gl::STENCIL_INDEX8, 1, depths, &[0; 2]),
        gl.tex_image_3d(
            gl::TEXTURE_3D,
            0,
            gl::DEPTH_COMPONENT,
            1,
            1,
            1,
            0,
            depths[0],
            depths[1],
            &[0; 2],
        ),
    ];
    assert_eq!(mistakes.map(code), [Some(GlError::InvalidOperation); 5]);
    assert_eq!(texels(gl, depths).unwrap(), [1, 2]);
}

fn first_pixel(gl: &mut Context) -> [u8; 4] {
    let mut bytes = [GUARD; 4];
    gl.read_pixels(0, 0, 1, 1, gl::RGBA, gl::UNSIGNED_BYTE, &mut bytes).unwrap();
    bytes
}

fn an_empty_filter_gives_zeros(engine: &Engine) {
    for target in [gl::CONVOLUTION_2D, gl::SEPARABLE_2D] {
        let gl = &mut context(engine, TextureFormat::Rgba8Unorm, &[9; 4]);
        gl.enable(target).unwrap();
        gl.pixel_transfer_f(gl::POST_CONVOLUTION_BLUE_BIAS, 0.2).unwrap();
        assert_eq!(first_pixel(gl), [0, 0, 51, 0]);
        let (format, ty) = (gl::LUMINANCE, gl::UNSIGNED_BYTE);
        gl.convolution_filter_2d(gl::CONVOLUTION_2D, format, 3, 0, format, ty, &[]).unwrap();
        gl.separable_filter_2d(gl::SEPARABLE_2D, format, 0, 1, format, ty, &[][..], &[255])
            .unwrap();
        assert_eq!(first_pixel(gl), [0, 0, 51, 0]);
    }
}

fn the_border_colour_is_not_clamped(engine: &Engine) {
    let (gl, target) =
        (&mut context(engine, TextureFormat::Rgba8Unorm, &[255; 4]), gl::CONVOLUTION_2D);
    let weights = bytes_of(&[0.2_f32, 0.4]);
    gl.convolution_filter_2d(target, gl::INTENSITY, 2, 1, gl::RED, gl::FLOAT, &weights).unwrap();
    gl.convolution_parameter_i(target, gl::CONVOLUTION_BORDER_MODE, gl::CONSTANT_BORDER).unwrap();
    gl.convolution_parameter_fv(target, gl::CONVOLUTION_BORDER_COLOR, &[2.0, -1.0, 0.0, 9.0])
        .unwrap();
    gl.enable(target).unwrap();
    assert_eq!(first_pixel(gl), [204, 51, 102, 255]);
}

fn a_null_buffer_holds_zeros(engine: &Engine) {
    let (mut gl, target, mut bytes) =
        (context(engine, TextureFormat::R8Unorm, &[7]), gl::PIXEL_PACK_BUFFER, [GUARD; 3]);
    gl.bind_buffer(target, 1).unwrap();
    gl.buffer_zeroed(target, 3).unwrap();
    gl.read_pixels(0, 0, 1, 1, gl::RED, gl::UNSIGNED_BYTE, DataMut::Offset(1)).unwrap();
    assert_eq!(code(gl.buffer_zeroed(target, u64::MAX)), Some(GlError::OutOfMemory));
    gl.get_buffer_sub_data(target, 0, &mut bytes).unwrap();
    assert_eq!(bytes, [0, 7, 0]);
}

fn integer_getters_give_integers() {
    let case = r#"{"name": "", "framebuffer": {"width": 1, "height": 1}, "calls": [
        {"fn": "glColorTableParameterfv", "args": ["GL_COLOR_TABLE", "GL_COLOR_TABLE_BIAS", [0.4, 0.6, -1.7, 9]]},
        {"fn": "glGetColorTableParameteriv", "args": ["GL_COLOR_TABLE", "GL_COLOR_TABLE_BIAS"]},
        {"fn": "glConvolutionParameterfv", "args": ["GL_SEPARABLE_2D", "GL_CONVOLUTION_FILTER_SCALE", [1.4, 2.6, 0, -3]]},
        {"fn": "glGetConvolutionParameteriv", "args": ["GL_SEPARABLE_2D", "GL_CONVOLUTION_FILTER_SCALE"]},
        {"fn": "glConvolutionParameterfv", "args": ["GL_SEPARABLE_2D", "GL_CONVOLUTION_BORDER_COLOR", [0, 1, 0.125, 7]]},
        {"fn": "glGetConvolutionParameteriv", "args": ["GL_SEPARABLE_2D", "GL_CONVOLUTION_BORDER_COLOR"]},
        {"fn": "glBindBuffer", "args": ["GL_PIXEL_PACK_BUFFER", 1]},
        {"fn": "glBufferData", "args": ["GL_PIXEL_PACK_BUFFER", 2, "GL_STREAM_READ"]},
        {"fn": "glBufferData", "args": ["GL_PIXEL_PACK_BUFFER", 2000000000, "GL_STREAM_READ"]}]}"#;
    let answer = pixfer::case::Case::parse(case.as_bytes()).unwrap()[0]
        .run(&reference())
        .unwrap()
        .to_string();
    for part in [
        "[0,1,-2,9]",
        "[1,3,0,-3]",
        "[0,2147483647,268435455,2147483647]",
        r#"{},{},{"error":"GL_OUT_OF_MEMORY"}"#,
    ] {
        assert!(answer.contains(part), "{answer}");
    }
}
