//! The GL functions that a case can call.

use super::{args::Args, runner::Runner};
use crate::{
    Error, MAX_TABLE_SIZE, Result,
    engine::Boxed,
    gl::{self, Context, Data, Enum},
};

type Values = Option<Vec<f64>>;

pub struct Function {
    pub name: &'static str,
    /// The methods of [`Args`] that supply its arguments, in order.
    kinds: &'static [&'static str],
    pub run: Run,
}

pub enum Run {
    AtOnce(fn(&mut Context, &mut Args) -> Result<Values>),
    /// A call that may wait for the device. No such call returns a value.
    Awaited(for<'a> fn(&'a mut Runner, Args<'a>) -> Boxed<'a, Result<()>>),
}

impl Function {
    pub fn named(name: &str) -> Result<&'static Self> {
        crate::pixel::choose(
            "function",
            name,
            FUNCTIONS.iter().map(|function| (function.name, function)),
        )
    }

    /// The kinds of the entries of a call's `args`, which leave out its pointers.
    pub fn arg_kinds(&self) -> impl Iterator<Item = &'static str> + Clone {
        self.kinds
            .iter()
            .copied()
            .filter(|kind| !kind.starts_with("data") && !kind.starts_with("bytes"))
    }

    pub fn writes_memory(&self) -> bool {
        self.kinds.iter().any(|kind| kind.ends_with("_out"))
    }
}

/// What a call's return value is in an answer.
trait Reply {
    fn values(self) -> Values;
}

impl Reply for () {
    fn values(self) -> Values {
        None
    }
}

impl<T: Into<f64>> Reply for Vec<T> {
    fn values(self) -> Values {
        Some(self.into_iter().map(Into::into).collect())
    }
}

macro_rules! single_replies {
    ($($kind:ty),*) => {$(
        impl Reply for $kind {
            fn values(self) -> Values {
                Some(vec![self.into()])
            }
        }
    )*};
}
single_replies!(bool, i32, u32, f64, Enum);

macro_rules! functions {
    ($($($name:literal)|+ => $run:tt $kinds:tt,)*) => {
        &[$($(functions!(@one $name $run $kinds),)+)*]
    };
    (@one $name:literal $method:ident $kinds:tt) => {
        functions!(@one $name {Context::$method} $kinds)
    };
    (@one $name:literal {$run:expr} ($($kind:ident),*)) => {
        Function {
            name: $name,
            kinds: &[$(stringify!($kind)),*],
            run: Run::AtOnce(|gl, _args| $run(gl, $(_args.$kind()),*).map(Reply::values)),
        }
    };
    (@one $name:literal [$method:ident] $kinds:tt) => {
        functions!(@awaited $name [gl.$method] $kinds)
    };
    (@one $name:literal [Runner::$method:ident] $kinds:tt) => {
        functions!(@awaited $name [$method] $kinds)
    };
    (@awaited $name:literal [$($path:tt)*] ($($kind:ident),*)) => {
        Function {
            name: $name,
            kinds: &[$(stringify!($kind)),*],
            run: Run::Awaited(|runner, mut args| Box::pin(runner.$($path)*($(args.$kind()),*))),
        }
    };
}

/// The table of functions. A bare name calls the [`Context`] method of that name. Braces hold an
/// adapter, for functions whose C and Rust forms differ. Brackets hold a method that must be
/// awaited.
static FUNCTIONS: &[Function] = functions! {
    "pixferReadYuv" => [Runner::read_yuv](int, int, int, int, words, data_out),
    "pixferDrawYuv" => [Runner::draw_yuv](int, int, int, int, words, data),

    "glGetError" => {get_error}(),
    "glBegin" => begin(name),
    "glEnd" => end(),
    "glEnable" => enable(name),
    "glDisable" => disable(name),
    "glIsEnabled" => is_enabled(name),
    "glGetFloatv" | "glGetDoublev" => get_double_v(name),
    "glGetIntegerv" => get_integer_v(name),
    "glGetBooleanv" => get_boolean_v(name),

    "glPixelStorei" => pixel_store_i(name, int),
    "glPixelStoref" => pixel_store_f(name, float),
    "glPushClientAttrib" => push_client_attrib(name),
    "glPopClientAttrib" => pop_client_attrib(),
    "glPixelTransferi" => pixel_transfer_i(name, int),
    "glPixelTransferf" => pixel_transfer_f(name, float),
    "glClampColor" => clamp_color(name, name),
    "glPixelMapfv" => {pixel_map(Context::pixel_map_fv)}(name, int, floats),
    "glPixelMapuiv" => {pixel_map(Context::pixel_map_uiv)}(name, int, words),
    "glPixelMapusv" => {pixel_map(Context::pixel_map_usv)}(name, int, shorts),
    "glGetPixelMapfv" => get_pixel_map_fv(name),
    "glGetPixelMapuiv" => get_pixel_map_uiv(name),
    "glGetPixelMapusv" => get_pixel_map_usv(name),

    "glReadBuffer" => read_buffer(name),
    "glDrawBuffer" => draw_buffer(name),
    "glReadPixels" => [Runner::read_pixels](int, int, int, int, name, name, data_out),
    "glReadnPixels" | "glReadnPixelsARB" =>
        [readn_pixels_async](int, int, int, int, name, name, int, data_out),
    "glDrawPixels" => [draw_pixels_async](int, int, name, name, data),
    "glCopyPixels" => [copy_pixels_async](int, int, int, int, name),
    "glPixelZoom" => pixel_zoom(float, float),
    "glWindowPos2i" | "glWindowPos2s" => window_pos_2i(int, int),
    "glWindowPos2f" | "glWindowPos2d" => window_pos_2f(float, float),
    "glWindowPos3f" | "glWindowPos3d" | "glWindowPos3i" => window_pos_3f(float, float, float),
    "glColor4f" => color_4f(float, float, float, float),
    "glColor3f" => {|gl, r, g, b| Context::color_4f(gl, r, g, b, 1.0)}(float, float, float),
    "glIndexf" | "glIndexi" => index_f(float),
    "glBitmap" => [bitmap_async](int, int, float, float, float, float, data),
    "glPolygonStipple" => [polygon_stipple_async](data),
    "glGetPolygonStipple" => [get_polygon_stipple_async](data_out),

    "glBindBuffer" => bind_buffer(name, word),
    "glBufferData" => {buffer_data}(name, int, name, data),
    "glGetBufferSubData" => [Runner::get_buffer_sub_data](name, word, word, bytes_out),
    "glDeleteBuffers" => {deleting(Context::delete_buffers)}(word, words),

    "glNewList" => new_list(word, name),
    "glEndList" => end_list(),
    "glCallList" => [call_list_async](word),
    "glGenLists" => gen_lists(int),
    "glDeleteLists" => delete_lists(word, int),
    "glIsList" => is_list(word),

    "glBindTexture" => bind_texture(name, word),
    "glDeleteTextures" => {deleting(Context::delete_textures)}(word, words),
    "glTexImage1D" => [tex_image_1d_async](name, int, name, int, int, name, name, data),
    "glTexImage2D" => [tex_image_2d_async](name, int, name, int, int, int, name, name, data),
    "glTexImage3D" => [tex_image_3d_async](name, int, name, int, int, int, int, name, name, data),
    "glTexImage4DSGIS" =>
        [tex_image_4d_async](name, int, name, int, int, int, int, int, name, name, data),
    "glTexSubImage1D" => [tex_sub_image_1d_async](name, int, int, int, name, name, data),
    "glTexSubImage2D" => [tex_sub_image_2d_async](name, int, int, int, int, int, name, name, data),
    "glTexSubImage3D" =>
        [tex_sub_image_3d_async](name, int, int, int, int, int, int, int, name, name, data),
    "glTexSubImage4DSGIS" =>
        [tex_sub_image_4d_async](name, int, int, int, int, int, int, int, int, int, name, name, data),
    "glCopyTexImage1D" => [copy_tex_image_1d_async](name, int, name, int, int, int, int),
    "glCopyTexImage2D" => [copy_tex_image_2d_async](name, int, name, int, int, int, int, int),
    "glCopyTexSubImage1D" => [copy_tex_sub_image_1d_async](name, int, int, int, int, int),
    "glCopyTexSubImage2D" => [copy_tex_sub_image_2d_async](name, int, int, int, int, int, int, int),
    "glCopyTexSubImage3D" =>
        [copy_tex_sub_image_3d_async](name, int, int, int, int, int, int, int, int),
    "glGetTexImage" => [get_tex_image_async](name, int, name, name, data_out),
    "glGetTexLevelParameteriv" | "glGetTexLevelParameterfv" =>
        get_tex_level_parameter(name, int, name),

    "glColorTable" => [color_table_async](name, name, int, name, name, data),
    "glColorSubTable" => [color_sub_table_async](name, int, int, name, name, data),
    "glCopyColorTable" => [copy_color_table_async](name, name, int, int, int),
    "glCopyColorSubTable" => [copy_color_sub_table_async](name, int, int, int, int),
    "glColorTableParameterfv" | "glColorTableParameteriv" =>
        {parameter(Context::color_table_parameter_fv)}(name, name, floats),
    "glGetColorTable" => [get_color_table_async](name, name, name, data_out),
    "glGetColorTableParameterfv" => get_color_table_parameter(name, name),
    "glGetColorTableParameteriv" => get_color_table_parameter_iv(name, name),

    "glConvolutionFilter1D" => [convolution_filter_1d_async](name, name, int, name, name, data),
    "glConvolutionFilter2D" =>
        [convolution_filter_2d_async](name, name, int, int, name, name, data),
    "glSeparableFilter2D" =>
        [separable_filter_2d_async](name, name, int, int, name, name, data, data),
    "glCopyConvolutionFilter1D" => [copy_convolution_filter_1d_async](name, name, int, int, int),
    "glCopyConvolutionFilter2D" =>
        [copy_convolution_filter_2d_async](name, name, int, int, int, int),
    "glConvolutionParameteri" | "glConvolutionParameterf" =>
        convolution_parameter_i(name, name, int),
    "glConvolutionParameterfv" =>
        {parameter(Context::convolution_parameter_fv)}(name, name, floats),
    "glConvolutionParameteriv" => {convolution_parameter_iv}(name, name, floats),
    "glGetConvolutionFilter" => [get_convolution_filter_async](name, name, name, data_out),
    "glGetSeparableFilter" => [get_separable_filter_async](name, name, name, data_out, data_out),
    "glGetConvolutionParameterfv" => get_convolution_parameter(name, name),
    "glGetConvolutionParameteriv" => get_convolution_parameter_iv(name, name),

    "glMatrixMode" => matrix_mode(name),
    "glLoadIdentity" => load_identity(),
    "glLoadMatrixf" | "glLoadMatrixd" => {|gl, m| Context::load_matrix_f(gl, &m)}(matrix),
    "glMultMatrixf" | "glMultMatrixd" => {|gl, m| Context::mult_matrix_f(gl, &m)}(matrix),
    "glScalef" => scale_f(float, float, float),
    "glTranslatef" => translate_f(float, float, float),
    "glRotatef" => rotate_f(float, float, float, float),
    "glPushMatrix" => push_matrix(),
    "glPopMatrix" => pop_matrix(),

    "glHistogram" => histogram(name, int, name, flag),
    "glResetHistogram" => reset_histogram(name),
    "glGetHistogram" => [get_histogram_async](name, flag, name, name, data_out),
    "glGetHistogramParameteriv" | "glGetHistogramParameterfv" =>
        get_histogram_parameter(name, name),
    "glMinmax" => minmax(name, name, flag),
    "glResetMinmax" => reset_minmax(name),
    "glGetMinmax" => [get_minmax_async](name, flag, name, name, data_out),
    "glGetMinmaxParameteriv" | "glGetMinmaxParameterfv" => get_minmax_parameter(name, name),
};

fn get_error(gl: &mut Context) -> Result<Enum> {
    gl.call(|gl| Ok(gl.get_error().map_or(gl::NO_ERROR, |error| error.gl())))
}

/// The first `count` of `values`, which is a GL error if there are fewer.
pub fn first<'v, T>(gl: &mut Context, values: &'v [T], count: usize) -> Result<&'v [T]> {
    let [needed, available] = [count, values.len()].map(|n| (n * size_of::<T>()) as u64);
    values
        .get(..count)
        .map_or_else(|| gl.call(|_| Err(Error::MemoryTooShort { needed, available })), Ok)
}

fn pixel_map<T: Clone + Default>(
    set: fn(&mut Context, Enum, &[T]) -> Result<()>,
) -> impl Fn(&mut Context, Enum, i32, Vec<T>) -> Result<()> {
    move |gl, map, size, values| match size.max(0) as usize {
        // A size out of range is refused before any value is read.
        size if size > MAX_TABLE_SIZE => set(gl, map, &vec![T::default(); MAX_TABLE_SIZE + 1]),
        size => first(gl, &values, size).and_then(|values| set(gl, map, values)),
    }
}

fn deleting(
    delete: fn(&mut Context, &[u32]) -> Result<()>,
) -> impl Fn(&mut Context, u32, Vec<u32>) -> Result<()> {
    move |gl, count, names| first(gl, &names, count as usize).and_then(|names| delete(gl, names))
}

fn parameter(
    set: fn(&mut Context, Enum, Enum, &[f32]) -> Result<()>,
) -> impl Fn(&mut Context, Enum, Enum, Vec<f32>) -> Result<()> {
    move |gl, target, name, values| set(gl, target, name, &values)
}

/// Integer colours span the range of the type.
fn convolution_parameter_iv(
    gl: &mut Context,
    target: Enum,
    name: Enum,
    values: Vec<f32>,
) -> Result<()> {
    let unit = if name == gl::CONVOLUTION_BORDER_COLOR { i32::MAX as f32 } else { 1.0 };
    gl.convolution_parameter_fv(
        target,
        name,
        &values.iter().map(|value| value / unit).collect::<Vec<_>>(),
    )
}

fn buffer_data(gl: &mut Context, target: Enum, size: i32, _usage: Enum, data: Data) -> Result<()> {
    match (usize::try_from(size), data) {
        (Err(_), _) => gl.call(|_| Err(Error::value("size", size, "0 or more"))),
        (Ok(size), Data::Slice(bytes)) => {
            first(gl, bytes, size).and_then(|bytes| gl.buffer_data(target, bytes))
        }
        (Ok(size), _) => gl.buffer_zeroed(target, size as u64),
    }
}
