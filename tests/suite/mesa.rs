//! pixfer's GL context beside live Mesa, away from the places where Mesa departs from GL's pages.
//! `docs/semantics.md` lists those.

use pixfer::{
    Engine, Format, InternalFormat, PixelMap, Raster, SignedRule, Type,
    compare::{Dump, Tolerance, compare},
    gl::{self, Context, Enum, Framebuffer},
    wgpu::TextureFormat,
};

use crate::{
    mesa_gl::{self, Mesa},
    strategies::pairs,
    support::*,
};

tests! {
    Alone + Exhaustive + MesaGl: reads, reads_with_scale_bias_and_maps, depth_and_stencil_reads,
        draws, uploads, bitmaps_and_stipples, integer_reads, signed_reads,
        uploads_to_todays_formats, depth_and_stencil_uploads;
}

const SIZE: [u32; 2] = [13, 7];
const RGBA8: (Format, Type) = (Format::Rgba, Type::UnsignedByte);

/// The same framebuffer and state on both sides.
struct Both<'a> {
    mesa: &'a Mesa,
    gl: Context,
    raster: Raster,
}

impl<'a> Both<'a> {
    fn new(mesa: &'a Mesa, engine: &Engine, texture: TextureFormat) -> Self {
        let (raster, host) = twins(engine, 1, texture, SIZE[0], SIZE[1]);
        let (texels, framebuffer) = (contents(&reference(), &host), Framebuffer::new());
        let (attachment, framebuffer) = match texels.format() {
            Format::DepthComponent => (mesa_gl::DEPTH_ATTACHMENT, framebuffer.depth(&raster)),
            Format::StencilIndex => (mesa_gl::STENCIL_ATTACHMENT, framebuffer.stencil(&raster)),
            _ => (mesa_gl::COLOR_ATTACHMENT, framebuffer.color(&raster)),
        };
        let internal = mesa_gl::internal_format(texture).unwrap();
        let format = match texels.format() {
            Format::ColorIndex => Format::RedInteger,
            other => other,
        };
        mesa.framebuffer(attachment, internal, (format, texels.ty()), SIZE, texels.bytes());
        let mut gl = Context::new(engine, framebuffer);
        gl.set_signed_rule(SignedRule::Modern);
        Self { mesa, gl, raster }
    }

    fn store(&mut self, name: Enum, value: i32) {
        self.mesa.store(name, value);
        self.gl.pixel_store_i(name, value).unwrap();
    }

    /// Row length, skips and alignment, which follow one another from `row_length` on.
    fn lay_out(&mut self, Enum(row_length): Enum, n: usize) {
        let values = [[0, 0, 0, 4], [40, 1, 2, 1], [0, 2, 0, 8], [35, 0, 3, 2]][n % 4];
        (row_length..).zip(values).for_each(|(name, value)| self.store(Enum(name), value));
    }

    /// Within a step, and with the same bytes left alone.
    fn assert_agree(
        &self,
        (format, ty): (Format, Type),
        [width, height]: [u32; 2],
        [theirs, ours]: [Vec<u8>; 2],
    ) {
        let store = self.gl.pack_store();
        let layout = store.layout(format, ty, [width, height]).unwrap();
        let row = u64::from(width * layout.pixel_bits()).div_ceil(8) + 1;
        let is_padding = |at: u64| {
            at < layout.offset()
                || at >= layout.size()
                || (at - layout.offset()) % layout.row_stride() >= row
        };
        assert!(
            (0..).zip(theirs.iter().zip(&ours)).all(|(at, (a, b))| !is_padding(at) || a == b),
            "{format} {ty}"
        );
        let dump = |bytes| {
            Dump::new(format, ty, width, height, bytes).store(store).signed(SignedRule::Modern)
        };
        let tolerance =
            if format == Format::StencilIndex || format.is_integer() || ty == Type::Bitmap {
                Tolerance::exact()
            } else {
                tolerance(false)
            };
        let comparison = compare(&dump(theirs), &dump(ours), &tolerance).unwrap();
        assert!(
            comparison.matches(),
            "{format} {ty} under {store:?}, with Mesa as expected\n{comparison}"
        );
    }

    fn assert_reads_agree(&mut self, pixels @ (format, ty): (Format, Type), [x, y]: [i32; 2]) {
        let size = [SIZE[0] - x as u32, SIZE[1] - y as u32];
        let [mut theirs, mut ours] = [(); 2].map(|()| vec![GUARD; 8192]);
        self.mesa.read_pixels([x, y], size, pixels, &mut theirs);
        self.gl
            .read_pixels(x, y, size[0] as i32, size[1] as i32, format.gl(), ty.gl(), &mut ours)
            .unwrap();
        self.assert_agree(pixels, size, [theirs, ours]);
    }

    /// Client memory for any of the layouts, in which floats are tame.
    fn image(ty: Type) -> Vec<u8> {
        match ty {
            Type::Float => random_texels(2, TextureFormat::R32Float, 2048, 1),
            Type::HalfFloat => random_texels(2, TextureFormat::R16Float, 4096, 1),
            Type::UnsignedInt5999Rev => random_texels(2, TextureFormat::Rgb9e5Ufloat, 2048, 1),
            _ => random_bytes(2, 8192),
        }
    }
}

fn with_mesa(test: impl FnOnce(&Mesa)) {
    Mesa::open().expect("Mesa's OpenGL is needed: install libegl1 and libgl1-mesa-dri").with(test);
}

/// The colour pairs that Mesa takes. It wraps 1.0 in 32-bit integers, and has fewer pairs with
/// ABGR.
fn color_pairs() -> impl Iterator<Item = (usize, (Format, Type))> {
    let is_sound = |&(format, ty): &(Format, Type)| {
        let is_plain = !ty.to_string().contains(char::is_numeric);
        format.is_color()
            && !matches!(ty, Type::UnsignedInt | Type::Int | Type::UnsignedInt10f11f11fRev)
            && (format != Format::Abgr || is_plain)
    };
    pairs().into_iter().filter(is_sound).enumerate()
}

fn reads(engine: &Engine) {
    with_mesa(|mesa| {
        let mut both = Both::new(mesa, engine, TextureFormat::Rgba8Unorm);
        for (n, pixels) in color_pairs() {
            both.lay_out(gl::PACK_ROW_LENGTH, n);
            both.store(gl::PACK_SWAP_BYTES, i32::from(n % 3 == 0));
            both.assert_reads_agree(pixels, [n as i32 % 3, n as i32 % 2]);
        }
    });
}

fn reads_with_scale_bias_and_maps(engine: &Engine) {
    with_mesa(|mesa| {
        let mut both = Both::new(mesa, engine, TextureFormat::Rgba8Unorm);
        let (scale, bias, map) =
            ([0.9, 1.7, -0.6, 0.31], [0.05, -0.2, 0.8, 0.11], [0.9, 0.1, 0.4, 0.3, 1.0]);
        mesa.scale_bias(scale, bias);
        for (lane, name) in [gl::RED_SCALE, gl::GREEN_SCALE, gl::BLUE_SCALE, gl::ALPHA_SCALE]
            .into_iter()
            .enumerate()
        {
            both.gl.pixel_transfer_f(name, scale[lane]).unwrap();
            both.gl.pixel_transfer_f(Enum(name.0 + 1), bias[lane]).unwrap();
        }
        let unsigned = [
            RGBA8,
            (Format::Bgr, Type::UnsignedShort),
            (Format::Rgb, Type::UnsignedShort565),
            (Format::LuminanceAlpha, Type::UnsignedByte),
        ];
        unsigned.into_iter().for_each(|pixels| both.assert_reads_agree(pixels, [0, 0]));

        mesa.color_maps(&map);
        PixelMap::COLOR_TO_COLOR
            .into_iter()
            .for_each(|name| both.gl.pixel_map_fv(name.gl(), &map).unwrap());
        both.gl.pixel_transfer_i(gl::MAP_COLOR, true).unwrap();
        unsigned.into_iter().for_each(|pixels| both.assert_reads_agree(pixels, [0, 0]));
    });
}

fn depth_and_stencil_reads(engine: &Engine) {
    with_mesa(|mesa| {
        for (texture, format) in [
            (TextureFormat::Depth32Float, Format::DepthComponent),
            (TextureFormat::Stencil8, Format::StencilIndex),
        ] {
            let mut both = Both::new(mesa, engine, texture);
            for (n, ty) in
                [Type::UnsignedByte, Type::UnsignedShort, Type::Float].into_iter().enumerate()
            {
                both.lay_out(gl::PACK_ROW_LENGTH, n);
                both.assert_reads_agree((format, ty), [1, 0]);
            }
        }
    });
}

fn draws(engine: &Engine) {
    with_mesa(|mesa| {
        for (n, pixels @ (format, ty)) in color_pairs() {
            let (mut both, image) =
                (Both::new(mesa, engine, TextureFormat::Rgba8Unorm), Both::image(ty));
            let (position, zoom) = [
                ([2, 1], [1.0, 1.0]),
                ([-1, 3], [1.0, 1.0]),
                ([1, 0], [2.0, 1.0]),
                ([11, 6], [-1.0, -1.0]),
                ([6, -2], [1.0, 1.0]),
            ][n % 5];
            both.lay_out(gl::UNPACK_ROW_LENGTH, n);
            mesa.window_pos(position, [1.0; 4]);
            mesa.pixel_zoom(zoom);
            mesa.draw_pixels([9, 5], pixels, &image);
            both.gl.window_pos_2i(position[0], position[1]).unwrap();
            both.gl.pixel_zoom(zoom[0], zoom[1]).unwrap();
            both.gl.draw_pixels(9, 5, format.gl(), ty.gl(), &image).unwrap();
            both.assert_reads_agree(RGBA8, [0, 0]);
        }
    });
}

fn uploads(engine: &Engine) {
    with_mesa(|mesa| {
        let mut both = Both::new(mesa, engine, TextureFormat::Rgba8Unorm);
        for (n, pixels) in color_pairs() {
            let internal = [
                gl::RGBA8,
                gl::RGB8,
                gl::ALPHA8,
                gl::LUMINANCE8,
                gl::LUMINANCE8_ALPHA8,
                gl::INTENSITY8,
                gl::RGBA8,
            ][n % 7];
            both.lay_out(gl::UNPACK_ROW_LENGTH, n);
            both.assert_uploads_agree(internal, pixels, RGBA8);
        }
    });
}

/// Mesa's `glGetTexImage` and `glReadPixels` disagree about integer luminance.
fn integer_pairs() -> Vec<(Format, Type)> {
    let is_luminance = |format: Format| format.to_string().contains("LUMINANCE");
    pairs()
        .into_iter()
        .filter(|&(format, _)| format.is_integer() && !is_luminance(format))
        .collect()
}

fn integer_reads(engine: &Engine) {
    let holds_integers = |format: Format| format.is_integer() || format == Format::ColorIndex;
    with_mesa(|mesa| {
        for (n, &(texture, ..)) in TEXELS.iter().filter(|texel| holds_integers(texel.1)).enumerate()
        {
            let mut both = Both::new(mesa, engine, texture);
            for (n, pixels) in integer_pairs().into_iter().enumerate().skip(n % 9).step_by(9) {
                both.lay_out(gl::PACK_ROW_LENGTH, n);
                both.assert_reads_agree(pixels, [n as i32 % 3, 0]);
            }
        }
    });
}

fn signed_reads(engine: &Engine) {
    with_mesa(|mesa| {
        // Mesa cuts signed shorts to bytes, where it should round.
        for (texture, narrowest) in [
            (TextureFormat::Rg8Snorm, Type::Byte),
            (TextureFormat::Rgba16Snorm, Type::UnsignedShort),
        ] {
            let mut both = Both::new(mesa, engine, texture);
            mesa.clamp_read_color(gl::FALSE);
            both.gl.clamp_color(gl::CLAMP_READ_COLOR, gl::FALSE).unwrap();
            for ty in [narrowest, Type::UnsignedByte, Type::Short, Type::HalfFloat, Type::Float] {
                both.assert_reads_agree((Format::Bgra, ty), [0, 0]);
            }
        }
    });
}

impl Both<'_> {
    fn assert_uploads_agree(&mut self, internal: Enum, from: (Format, Type), to: (Format, Type)) {
        let (image, [mut theirs, mut ours]) =
            (Self::image(from.1), [(); 2].map(|()| vec![GUARD; 1024]));
        self.mesa.tex_image(internal, [9, 5], from, &image);
        self.mesa.get_tex_image([9, 5], to, &mut theirs);
        let (gl, [format, ty]) = (&mut self.gl, [from.0.gl(), from.1.gl()]);
        gl.tex_image_2d(gl::TEXTURE_2D, 0, internal, 9, 5, 0, format, ty, &image).unwrap();
        gl.get_tex_image(gl::TEXTURE_2D, 0, to.0.gl(), to.1.gl(), &mut ours).unwrap();
        println!("{internal} from {from:?}");
        self.assert_agree(to, [9, 5], [theirs, ours]);
    }
}

/// Every internal format after RGBA32F, from floats or integers, and back in as many bits as it
/// has.
fn uploads_to_todays_formats(engine: &Engine) {
    let newer = InternalFormat::ALL.iter().skip_while(|internal| **internal != InternalFormat::Red);
    let colors =
        newer.map(|internal| internal.gl()).take_while(|internal| *internal != gl::DEPTH_COMPONENT);
    with_mesa(|mesa| {
        let mut both = Both::new(mesa, engine, TextureFormat::Rgba8Unorm);
        for (n, internal) in colors.enumerate() {
            let name = internal.to_string().replace("_EXT", "").replace("_ARB", "");
            let rgba = |ty| (Format::Rgba, ty);
            let to = match internal {
                _ if name.ends_with('I') => (
                    Format::RgbaInteger,
                    if name.ends_with("UI") { Type::UnsignedInt } else { Type::Int },
                ),
                gl::RGB565 => (Format::Rgb, Type::UnsignedShort565),
                gl::R11F_G11F_B10F => (Format::Rgb, Type::UnsignedInt10f11f11fRev),
                gl::RGB9_E5 => (Format::Rgb, Type::UnsignedInt5999Rev),
                _ if name.ends_with('F') => rgba(Type::HalfFloat),
                _ if name.ends_with("SNORM") => {
                    rgba(if name.contains("16") { Type::Short } else { Type::Byte })
                }
                _ => {
                    rgba(if name.contains("16") { Type::UnsignedShort } else { Type::UnsignedByte })
                }
            };
            let from = if to.0.is_integer() {
                integer_pairs()[7 * n % integer_pairs().len()]
            } else {
                rgba(Type::Float)
            };
            both.assert_uploads_agree(internal, from, to);
        }
    });
}

fn depth_and_stencil_uploads(engine: &Engine) {
    let [depth, stencil, packed, wide] = [
        (Format::DepthComponent, Type::UnsignedShort),
        (Format::StencilIndex, Type::UnsignedByte),
        (Format::DepthStencil, Type::UnsignedInt248),
        (Format::DepthStencil, Type::Float32UnsignedInt248Rev),
    ];
    with_mesa(|mesa| {
        let mut both = Both::new(mesa, engine, TextureFormat::Rgba8Unorm);
        for (internal, from, to) in [
            (gl::DEPTH_COMPONENT16, depth, depth),
            (gl::DEPTH_COMPONENT24, packed, depth),
            (gl::DEPTH_COMPONENT32F, depth, (Format::DepthComponent, Type::Float)),
            (gl::STENCIL_INDEX8, stencil, stencil),
            (gl::DEPTH24_STENCIL8, packed, packed),
            (gl::DEPTH24_STENCIL8, packed, stencil),
            (gl::DEPTH32F_STENCIL8, packed, wide),
        ] {
            both.assert_uploads_agree(internal, from, to);
        }
    });
}

fn bitmaps_and_stipples(engine: &Engine) {
    with_mesa(|mesa| {
        for n in 0..8 {
            let (mut both, bits) =
                (Both::new(mesa, engine, TextureFormat::Rgba8Unorm), Both::image(Type::Bitmap));
            both.lay_out(gl::UNPACK_ROW_LENGTH, n);
            both.store(gl::UNPACK_LSB_FIRST, n as i32 / 4);
            let before = contents(engine, &both.raster);
            mesa.window_pos([1, 2], [0.2, 0.4, 0.6, 0.8]);
            both.gl.color_4f(0.2, 0.4, 0.6, 0.8).unwrap();
            both.gl.window_pos_2i(1, 2).unwrap();
            for _ in 0..2 {
                mesa.bitmap([10, 4], [2.0, 0.5], [7.0, 2.0], &bits);
                both.gl.bitmap(10, 4, 2.0, 0.5, 7.0, 2.0, &bits).unwrap();
            }
            assert!(contents(engine, &both.raster) != before);
            both.assert_reads_agree(RGBA8, [0, 0]);

            let [mut theirs, mut ours] = [(); 2].map(|()| vec![GUARD; 512]);
            both.store(gl::PACK_ALIGNMENT, [4, 8][n % 2]);
            both.store(gl::PACK_LSB_FIRST, i32::from(n % 3 == 0));
            mesa.stipple_round_trip(&bits, &mut theirs);
            both.gl.polygon_stipple(&bits).unwrap();
            both.gl.get_polygon_stipple(&mut ours).unwrap();
            assert_eq!(theirs, ours, "layout {n}");
        }
    });
}
