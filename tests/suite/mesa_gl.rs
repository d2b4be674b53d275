//! Mesa's own OpenGL through surfaceless EGL, loaded at run time: a second opinion for the tests,
//! and the peer of `cargo bench`.

#![expect(unsafe_code, reason = "OpenGL is a C API")]
#![allow(dead_code, reason = "the tests and the benchmark each use a part")]

use std::{ffi::CStr, ptr};

use khronos_egl as egl;
use pixfer::{
    Format, Store, Type,
    gl::{self, Enum},
    wgpu::TextureFormat,
};

const PLATFORM_SURFACELESS: egl::Enum = 0x31dd;
const FRAMEBUFFER: u32 = 0x8d40;
const FRAMEBUFFER_COMPLETE: u32 = 0x8cd5;
const VERSION: u32 = 0x1f02;
const DITHER: u32 = 0x0bd0;

pub const COLOR_ATTACHMENT: Enum = Enum(0x8ce0);
pub const DEPTH_ATTACHMENT: Enum = Enum(0x8d00);
pub const STENCIL_ATTACHMENT: Enum = Enum(0x8d20);
pub const DEPTH_STENCIL_ATTACHMENT: Enum = Enum(0x821a);

/// The internal format that is the same as a texture format.
pub fn internal_format(texture: TextureFormat) -> Option<Enum> {
    use TextureFormat::*;
    Some(match texture {
        Bgra8Unorm => gl::RGBA8,
        Rgba8UnormSrgb | Bgra8UnormSrgb => gl::SRGB8_ALPHA8,
        Rgb10a2Unorm => gl::RGB10_A2,
        Rgb10a2Uint => gl::RGB10_A2UI,
        Rg11b10Ufloat => gl::R11F_G11F_B10F,
        Rgb9e5Ufloat => gl::RGB9_E5,
        Depth16Unorm => gl::DEPTH_COMPONENT16,
        Depth24Plus => gl::DEPTH_COMPONENT24,
        Depth32Float => gl::DEPTH_COMPONENT32F,
        Stencil8 => gl::STENCIL_INDEX8,
        Depth24PlusStencil8 => gl::DEPTH24_STENCIL8,
        Depth32FloatStencil8 => gl::DEPTH32F_STENCIL8,
        // The rest differ only in how the kind of number is spelt.
        _ => {
            let kinds =
                [("Unorm", ""), ("Snorm", "_SNORM"), ("Float", "F"), ("Uint", "UI"), ("Sint", "I")];
            let rename = |name: String, (wgpu, gl)| name.replace(wgpu, gl);
            kinds.into_iter().fold(format!("{texture:?}"), rename).parse().ok()?
        }
    })
}

/// A compatibility context. Each call makes it current, since wgpu's GL backend may have taken
/// the thread in between.
pub struct Mesa {
    egl: egl::DynamicInstance<egl::EGL1_5>,
    display: egl::Display,
    context: egl::Context,
}

/// Calls a GL function by name, with the C types of the arguments as they are written.
macro_rules! call {
    ($mesa:expr, $name:literal ($($value:expr => $kind:ty),*) $(-> $result:ty)?) => {{
        $mesa.make_current();
        let address = $mesa.egl.get_proc_address($name).expect($name) as *const ();
        // SAFETY: each use states the function's real signature, and passes memory that holds
        // what GL will touch under the store modes that are set.
        unsafe {
            let function: extern "system" fn($($kind),*) $(-> $result)? = std::mem::transmute(address);
            function($($value),*)
        }
    }};
}

impl Mesa {
    pub fn open() -> Result<Self, Box<dyn std::error::Error>> {
        // SAFETY: the library is the system's libEGL, and this platform has no native display.
        let egl = unsafe { egl::DynamicInstance::<egl::EGL1_5>::load_required()? };
        // SAFETY: as above.
        let display = unsafe {
            egl.get_platform_display(PLATFORM_SURFACELESS, ptr::null_mut(), &[egl::ATTRIB_NONE])?
        };
        egl.initialize(display)?;
        egl.bind_api(egl::OPENGL_API)?;
        let wanted =
            [egl::SURFACE_TYPE, egl::PBUFFER_BIT, egl::RENDERABLE_TYPE, egl::OPENGL_BIT, egl::NONE];
        let config =
            egl.choose_first_config(display, &wanted)?.ok_or("EGL has no OpenGL config")?;
        let context = egl.create_context(display, config, None, &[egl::NONE])?;
        Ok(Self { egl, display, context })
    }

    fn make_current(&self) {
        if self.egl.get_current_context() != Some(self.context) {
            self.egl.bind_api(egl::OPENGL_API).unwrap();
            self.egl.make_current(self.display, None, None, Some(self.context)).unwrap();
        }
    }

    /// Runs `work`, and fails on any GL error.
    pub fn with<T>(&self, work: impl FnOnce(&Self) -> T) -> T {
        let value = work(self);
        assert_eq!(self.error(), gl::NO_ERROR);
        value
    }

    pub fn error(&self) -> Enum {
        Enum(call!(self, "glGetError"() -> u32))
    }

    pub fn version(&self) -> String {
        let text = call!(self, "glGetString"(VERSION => u32) -> *const std::ffi::c_char);
        // SAFETY: GL returns a static C string.
        unsafe { CStr::from_ptr(text) }.to_string_lossy().into_owned()
    }

    /// Binds a new framebuffer with one attachment that holds `texels`: tight rows, top row first.
    /// Every store and transfer mode goes back to its default.
    pub fn framebuffer(
        &self,
        attachment: Enum,
        internal: Enum,
        (format, ty): (Format, Type),
        [width, height]: [u32; 2],
        texels: &[u8],
    ) {
        self.reset();
        let rows: Vec<u8> =
            texels.chunks(texels.len() / height as usize).rev().flatten().copied().collect();
        // Fixed names, so that each framebuffer replaces the last.
        call!(self, "glDeleteFramebuffers"(1 => i32, &1 => *const u32));
        call!(self, "glBindTexture"(gl::TEXTURE_2D.0 => u32, 1 => u32));
        self.store(gl::UNPACK_ALIGNMENT, 1);
        self.tex_image(internal, [width, height], (format, ty), &rows);
        self.store(gl::UNPACK_ALIGNMENT, 4);
        call!(self, "glBindTexture"(gl::TEXTURE_2D.0 => u32, 0 => u32));
        call!(self, "glBindFramebufferEXT"(FRAMEBUFFER => u32, 1 => u32));
        call!(self, "glFramebufferTexture2D"(
            FRAMEBUFFER => u32, attachment.0 => u32, gl::TEXTURE_2D.0 => u32, 1 => u32, 0 => i32
        ));
        let buffer = if attachment == COLOR_ATTACHMENT { attachment } else { gl::NONE };
        call!(self, "glDrawBuffer"(buffer.0 => u32));
        call!(self, "glReadBuffer"(buffer.0 => u32));
        call!(self, "glViewport"(0 => i32, 0 => i32, width as i32 => i32, height as i32 => i32));
        call!(self, "glDisable"(DITHER => u32));
        assert_eq!(
            call!(self, "glCheckFramebufferStatus"(FRAMEBUFFER => u32) -> u32),
            FRAMEBUFFER_COMPLETE
        );
    }

    pub fn reset(&self) {
        for mode in (gl::UNPACK_SWAP_BYTES.0..=gl::UNPACK_ALIGNMENT.0)
            .chain(gl::PACK_SWAP_BYTES.0..=gl::PACK_ALIGNMENT.0)
        {
            self.store(
                Enum(mode),
                if matches!(Enum(mode), gl::PACK_ALIGNMENT | gl::UNPACK_ALIGNMENT) { 4 } else { 0 },
            );
        }
        self.scale_bias([1.0; 4], [0.0; 4]);
        self.transfer(gl::DEPTH_SCALE, 1.0);
        for mode in
            [gl::MAP_COLOR, gl::MAP_STENCIL, gl::DEPTH_BIAS, gl::INDEX_SHIFT, gl::INDEX_OFFSET]
        {
            self.transfer(mode, 0.0);
        }
        self.pixel_zoom([1.0; 2]);
    }

    pub fn store(&self, name: Enum, value: i32) {
        call!(self, "glPixelStorei"(name.0 => u32, value => i32));
    }

    pub fn transfer(&self, name: Enum, value: f32) {
        call!(self, "glPixelTransferf"(name.0 => u32, value => f32));
    }

    pub fn clamp_read_color(&self, mode: Enum) {
        call!(self, "glClampColor"(gl::CLAMP_READ_COLOR.0 => u32, mode.0 => u32));
    }

    pub fn scale_bias(&self, scale: [f32; 4], bias: [f32; 4]) {
        // Each bias is numbered just after its scale.
        for (lane, name) in [gl::RED_SCALE, gl::GREEN_SCALE, gl::BLUE_SCALE, gl::ALPHA_SCALE]
            .into_iter()
            .enumerate()
        {
            self.transfer(name, scale[lane]);
            self.transfer(Enum(name.0 + 1), bias[lane]);
        }
    }

    pub fn color_maps(&self, values: &[f32]) {
        for map in pixfer::PixelMap::COLOR_TO_COLOR {
            call!(self, "glPixelMapfv"(
                map.gl().0 => u32, values.len() as i32 => i32, values.as_ptr() => *const f32
            ));
        }
        self.transfer(gl::MAP_COLOR, 1.0);
    }

    /// Fails unless `length` bytes hold an image under the store modes that GL has now.
    fn check(&self, is_pack: bool, (format, ty): (Format, Type), size: [u32; 2], length: usize) {
        let first = if is_pack { gl::PACK_ROW_LENGTH } else { gl::UNPACK_ROW_LENGTH };
        let [row_length, skip_rows, skip_pixels, alignment] = [0, 1, 2, 3].map(|n| {
            let mut value = 0;
            call!(self, "glGetIntegerv"(first.0 + n => u32, &raw mut value => *mut i32));
            value
        });
        let store = Store::new()
            .row_length(row_length as u32)
            .skip_rows(skip_rows as u32)
            .skip_pixels(skip_pixels as u32);
        let needed =
            store.alignment(alignment.try_into().unwrap()).layout(format, ty, size).unwrap().size();
        assert!(needed <= length as u64, "{needed} bytes are needed, and there are {length}");
        assert!(
            (format, ty) != (Format::StencilIndex, Type::Bitmap),
            "Mesa never returns from this"
        );
    }

    pub fn read_pixels(
        &self,
        [x, y]: [i32; 2],
        size @ [width, height]: [u32; 2],
        pixels @ (format, ty): (Format, Type),
        memory: &mut [u8],
    ) {
        self.check(true, pixels, size, memory.len());
        call!(self, "glReadPixels"(
            x => i32, y => i32, width => u32, height => u32, format.gl().0 => u32, ty.gl().0 => u32,
            memory.as_mut_ptr() => *mut u8
        ));
    }

    pub fn draw_pixels(
        &self,
        size @ [width, height]: [u32; 2],
        pixels @ (format, ty): (Format, Type),
        memory: &[u8],
    ) {
        self.check(false, pixels, size, memory.len());
        call!(self, "glDrawPixels"(
            width => u32, height => u32, format.gl().0 => u32, ty.gl().0 => u32,
            memory.as_ptr() => *const u8
        ));
    }

    pub fn tex_image(
        &self,
        internal: Enum,
        size @ [width, height]: [u32; 2],
        pixels @ (format, ty): (Format, Type),
        memory: &[u8],
    ) {
        self.check(false, pixels, size, memory.len());
        call!(self, "glTexImage2D"(
            gl::TEXTURE_2D.0 => u32, 0 => i32, internal.0 => u32, width => u32, height => u32,
            0 => i32, format.gl().0 => u32, ty.gl().0 => u32, memory.as_ptr() => *const u8
        ));
    }

    /// Replaces all of the texture that [`Self::tex_image`] made.
    pub fn tex_sub_image(
        &self,
        size @ [width, height]: [u32; 2],
        pixels @ (format, ty): (Format, Type),
        memory: &[u8],
    ) {
        self.check(false, pixels, size, memory.len());
        call!(self, "glTexSubImage2D"(
            gl::TEXTURE_2D.0 => u32, 0 => i32, 0 => i32, 0 => i32, width => u32, height => u32,
            format.gl().0 => u32, ty.gl().0 => u32, memory.as_ptr() => *const u8
        ));
        call!(self, "glFinish"());
    }

    /// `size` must be that of the texture.
    pub fn get_tex_image(
        &self,
        size: [u32; 2],
        pixels @ (format, ty): (Format, Type),
        memory: &mut [u8],
    ) {
        self.check(true, pixels, size, memory.len());
        call!(self, "glGetTexImage"(
            gl::TEXTURE_2D.0 => u32, 0 => i32, format.gl().0 => u32, ty.gl().0 => u32,
            memory.as_mut_ptr() => *mut u8
        ));
    }

    /// Sets the raster colour too.
    pub fn window_pos(&self, [x, y]: [i32; 2], [red, green, blue, alpha]: [f32; 4]) {
        call!(self, "glColor4f"(red => f32, green => f32, blue => f32, alpha => f32));
        call!(self, "glWindowPos2i"(x => i32, y => i32));
    }

    pub fn pixel_zoom(&self, [x, y]: [f32; 2]) {
        call!(self, "glPixelZoom"(x => f32, y => f32));
    }

    pub fn bitmap(
        &self,
        size @ [width, height]: [u32; 2],
        [x, y]: [f32; 2],
        [dx, dy]: [f32; 2],
        memory: &[u8],
    ) {
        self.check(false, (Format::ColorIndex, Type::Bitmap), size, memory.len());
        call!(self, "glBitmap"(
            width => u32, height => u32, x => f32, y => f32, dx => f32, dy => f32,
            memory.as_ptr() => *const u8
        ));
    }

    pub fn stipple_round_trip(&self, from: &[u8], to: &mut [u8]) {
        self.check(false, (Format::ColorIndex, Type::Bitmap), [32; 2], from.len());
        self.check(true, (Format::ColorIndex, Type::Bitmap), [32; 2], to.len());
        call!(self, "glPolygonStipple"(from.as_ptr() => *const u8));
        call!(self, "glGetPolygonStipple"(to.as_mut_ptr() => *mut u8));
    }
}
