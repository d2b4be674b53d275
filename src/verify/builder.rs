//! Builds the parts of a random case: its buffers, store modes and memory.

use fastrand::Rng;

use super::picture::Picture;
use crate::{
    Alignment, Extent, Format, Resample, SignedRule, Store, Subsample, Type,
    case::{
        args::Arg,
        model::{Buffer, Call, Case, InBuffer, Texture},
    },
    gl::{self, Enum},
    json::{Hex, Named},
    pixel::{Aspect, Packing},
    plan::{Encoding, Number, TexelFormat},
    reference::{Value, encode},
};

/// Turns a mixed list of names and numbers into a call's arguments.
macro_rules! args {
    ($($arg:expr),* $(,)?) => { vec![$($crate::verify::builder::IntoArg::into_arg($arg)),*] };
}
pub(super) use args;

pub trait IntoArg {
    fn into_arg(self) -> Arg;
}

impl IntoArg for Enum {
    fn into_arg(self) -> Arg {
        Arg::Name(self)
    }
}

impl IntoArg for Vec<f64> {
    fn into_arg(self) -> Arg {
        Arg::List(self)
    }
}

macro_rules! numbers_into_args {
    ($($kind:ty),*) => {$(
        impl IntoArg for $kind {
            fn into_arg(self) -> Arg {
                Arg::Number(self.into())
            }
        }
    )*};
}
numbers_into_args!(bool, i32, u32, f64);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Pack,
    Unpack,
}

pub struct Builder<'a> {
    pub random: &'a mut Rng,
    pub case: Case,
    /// Whether arithmetic stages may be turned on.
    pub allows_arithmetic: bool,
    /// Whether buffers are textures as applications have them, and not ones with every usage.
    has_textures: bool,
    /// The format that a buffer must have, if it is of that kind.
    pub format: Option<wgpu::TextureFormat>,
    /// The stages that take the place of GL's.
    pub picture: Option<Picture>,
    /// Whether pixels come from the framebuffer, and not from memory.
    pub reads_framebuffer: bool,
}

impl<'a> Builder<'a> {
    pub fn new(random: &'a mut Rng) -> Self {
        let mut case = Case { exact: Some(true), ..Case::default() };
        case.signed = Named(if random.bool() { SignedRule::Gl12 } else { SignedRule::Modern });
        // Some are large enough for the kernels that pack runs and the tables of the cpu route, and
        // a few for several workgroups of the statistics kernel.
        (case.framebuffer.width, case.framebuffer.height) = match random.u8(..48) {
            0 => (random.u32(130..140), random.u32(66..70)),
            1..5 => (random.u32(64..80), random.u32(20..24)),
            _ => (random.u32(1..14), random.u32(1..8)),
        };
        (case.tickets, case.tiled) = (random.u8(..4) == 0, random.u8(..4) == 0);
        Self {
            allows_arithmetic: random.u8(..5) < 2,
            has_textures: random.u8(..3) == 0,
            format: None,
            picture: None,
            reads_framebuffer: false,
            random,
            case,
        }
    }

    /// Makes the case read an application's texture of this format, with no arithmetic, through a
    /// ticket. The texture is large enough for runs and several tiles, unless the kernel for that
    /// is slow to compile.
    pub fn insist_on(&mut self, format: wgpu::TextureFormat) {
        (self.format, self.has_textures, self.allows_arithmetic) = (Some(format), true, false);
        let framebuffer = &mut self.case.framebuffer;
        (framebuffer.width, framebuffer.height) =
            if format == wgpu::TextureFormat::Rgba16Float { (9, 5) } else { (70, 21) };
        (self.case.tickets, self.case.tiled) = (true, true);
    }

    /// Makes the case about these stages.
    pub fn show(&mut self, picture: Picture) {
        use wgpu::TextureFormat::*;
        (self.picture, self.allows_arithmetic) = (Some(picture), true);
        match picture {
            Picture::Samples => {
                (self.format, self.has_textures) =
                    (Some(self.pick(&[Rgba8UnormSrgb, Rgb10a2Unorm])), true);
            }
            // Distance would magnify the bits that a driver rounds off Depth24Plus.
            Picture::Distance { .. } => {
                self.format = Some(self.pick(&[Depth16Unorm, Depth32Float]))
            }
            Picture::Convert(..) | Picture::Resize(_) | Picture::ResizeDepth => {}
        }
    }

    pub fn one_in(&mut self, odds: u32) -> bool {
        self.random.u32(..odds) == 0
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())]
    }

    /// A number of three decimals, as people type them.
    pub fn real(&mut self, low: f64, high: f64) -> f64 {
        ((low + self.random.f64() * (high - low)) * 1000.0).round() / 1000.0
    }

    pub fn reals(&mut self, count: u32, low: f64, high: f64) -> Vec<f64> {
        (0..count).map(|_| self.real(low, high)).collect()
    }

    pub fn call(&mut self, function: &str, args: Vec<Arg>) -> &mut Call {
        self.case.calls.push(Call { function: function.into(), args, ..Call::default() });
        let last = self.case.calls.len() - 1;
        &mut self.case.calls[last]
    }

    /// Gives the framebuffer a buffer of random format and contents.
    pub fn add_buffer(&mut self, aspect: Aspect) {
        let candidates: Vec<_> =
            TexelFormat::ALL.iter().filter(|candidate| candidate.aspect() == aspect).collect();
        let mut texel = *self.pick(&candidates);
        if self.has_textures && aspect == Aspect::Color && self.one_in(4) {
            texel = **self.pick(
                &candidates.iter().filter(|candidate| candidate.is_srgb()).collect::<Vec<_>>(),
            );
        }
        let texel = candidates
            .iter()
            .find(|candidate| Some(candidate.wgpu) == self.format)
            .map_or(texel, |candidate| **candidate);
        let texture = self.has_textures.then(|| self.texture(texel));
        // The driver rounds Depth24Plus to as many bits as it likes, and adds up float samples.
        let is_float_mean =
            texel.ty == Type::Float && texture.as_ref().is_some_and(|texture| texture.multisampled);
        if texel.wgpu == wgpu::TextureFormat::Depth24Plus || is_float_mean {
            self.case.exact = Some(false);
        }
        let pixels = (self.case.framebuffer.width * self.case.framebuffer.height) as usize;
        let data = self.contents(
            texel.encoding(),
            pixels * texel.encoding().bytes(),
            aspect == Aspect::Depth,
        );
        let framebuffer = &mut self.case.framebuffer;
        *match aspect {
            Aspect::Color | Aspect::Integer => &mut framebuffer.color,
            Aspect::Index => &mut framebuffer.index,
            Aspect::Depth => &mut framebuffer.depth,
            Aspect::Stencil => &mut framebuffer.stencil,
        } = Some(Buffer { format: Named(texel), data, texture, in_buffer: None });
    }

    /// Sometimes puts the framebuffer of a case that only reads into `wgpu::Buffer`s.
    pub fn maybe_move_into_buffers(&mut self) {
        if self.has_textures || !self.one_in(3) {
            return;
        }
        for buffer in self.case.framebuffer.slots().into_iter().flatten() {
            let random = &mut *self.random;
            let [offset, padding] =
                [(); 2].map(|()| [0, 16 * random.u8(..4), random.u8(..)][random.usize(..3)]);
            buffer.in_buffer =
                Some(InBuffer { storage: random.bool(), offset: offset.into(), padding });
        }
    }

    /// A texture with one way in and one way out.
    fn texture(&mut self, texel: TexelFormat) -> Texture {
        use wgpu::TextureUsages as Usage;
        let features = texel.wgpu.guaranteed_format_features(wgpu::Features::empty());
        let ways_in = [Usage::RENDER_ATTACHMENT, Usage::STORAGE_BINDING, Usage::COPY_DST];
        let is_depth_or_stencil = texel.wgpu.is_depth_stencil_format();
        let ways_in = ways_in.into_iter().take(if is_depth_or_stencil { 1 } else { 3 });
        let ways_in: Vec<_> =
            ways_in.filter(|&way| features.allowed_usages.contains(way)).collect();
        let mut usage =
            [self.pick(&ways_in), self.pick(&[Usage::TEXTURE_BINDING, Usage::COPY_SRC])];
        let needs_samples = self.picture == Some(Picture::Samples);
        if needs_samples {
            usage = [Usage::RENDER_ATTACHMENT, Usage::TEXTURE_BINDING];
        }
        let multisampled = usage[0] == Usage::RENDER_ATTACHMENT
            && features.flags.sample_count_supported(4)
            && (self.one_in(2) || needs_samples);
        let [layer, level] =
            [(); 2].map(|()| if multisampled { 0 } else { self.pick(&[0, 0, 1, 2]) });
        let with_stencil = texel.aspect() == Aspect::Depth && self.one_in(2);
        Texture { usage: usage.map(Named).into(), multisampled, layer, level, with_stencil }
    }

    /// Random bytes, or for a float type, floats that are mostly near [0, 1].
    fn contents(&mut self, encoding: Encoding, length: usize, stays_in_range: bool) -> Hex {
        let mut bytes = vec![0; length];
        self.random.fill(&mut bytes);
        if encoding.aspect() == Aspect::Integer && self.one_in(2) {
            // Random bits would nearly all saturate, so most bytes become 0 or 0xff.
            let bytes = bytes.iter_mut().filter(|byte| **byte % 4 > 0);
            bytes.for_each(|byte| *byte = if *byte % 4 == 1 { 0xff } else { 0 });
        }
        if encoding.number == Number::SharedExponent && self.allows_arithmetic {
            let top = if encoding.swapped.is_some() { 0 } else { 3 };
            bytes.iter_mut().skip(top).step_by(4).for_each(|exponent| *exponent &= 0x7f);
        }
        if encoding.number != Number::Float {
            return Hex(bytes);
        }
        let special = [0.0, 1.0, 0.5, 1e-6, -0.0, 1e-20, 3e4, -7e4, 1e30, f64::INFINITY, f64::NAN];
        // NaN, infinity and subnormals have a defined result only if no shader loads them as
        // floats.
        let is_loaded = stays_in_range || self.allows_arithmetic || self.has_textures;
        let tame = if is_loaded { 3 } else { special.len() };
        let (low, span) = if stays_in_range { (0.0, 1.0) } else { (-0.25, 1.5) };
        let scale = if encoding.aspect().is_index() { 300.0 } else { 1.0 };
        for pixel in bytes.chunks_exact_mut(encoding.bytes()) {
            let mut bits = 0;
            for field in encoding.fields() {
                if encoding.number_of(field) != Number::Float {
                    bits |= u128::from(self.random.u32(..)) << field.offset;
                    continue;
                }
                let real = if self.one_in(8) {
                    self.pick(&special[..tame])
                } else {
                    low + span * self.random.f64()
                };
                bits |= u128::from(encode::code(Number::Float, field, Value::Real(real * scale)))
                    << field.offset;
            }
            pixel.copy_from_slice(&encoding.swap(bits).to_le_bytes()[..pixel.len()]);
        }
        Hex(bytes)
    }

    /// Sets random store modes that GL allows for this image, and returns them.
    pub fn store(&mut self, direction: Direction, format: Format, ty: Type, width: u32) -> Store {
        let may_subsample = format.components() >= 3
            && matches!(ty.packing(), Packing::Plain)
            && width.is_multiple_of(2);
        let is_subsampled = may_subsample && self.one_in(2);
        let unit = if is_subsampled { 2 } else { 1 };
        let mut count =
            |most: u32| if self.random.u8(..3) == 0 { self.random.u32(..=most) } else { 0 };
        let store = Store::new()
            .row_length(count(width + 5) / unit * unit)
            .skip_pixels(count(9) / unit * unit)
            .skip_rows(count(2))
            .image_height(count(6))
            .image_depth(count(4))
            .skip_images(count(2))
            .skip_volumes(count(1))
            .swap_bytes(self.one_in(3))
            .lsb_first(self.one_in(2))
            .invert(self.one_in(4))
            .alignment(self.pick(Alignment::ALL))
            .subsample(if is_subsampled {
                self.pick(&Subsample::ALL[1..])
            } else {
                Subsample::Rate4444
            })
            .resample(if direction == Direction::Unpack {
                self.pick(Resample::ALL)
            } else {
                Resample::Replicate
            });

        let mut wanted = gl::ClientState::default();
        *if direction == Direction::Pack { &mut wanted.pack } else { &mut wanted.unpack } = store;
        wanted.premultiplies =
            direction == Direction::Unpack && self.case.exact == Some(false) && self.one_in(6);
        let prefix = if direction == Direction::Pack { "PACK_" } else { "UNPACK_" };
        for &(_, name) in
            crate::pixel::constants::NAMES.iter().filter(|(text, _)| text.starts_with(prefix))
        {
            if let Some(value) = wanted
                .get(name)
                .filter(|&value| Some(value) != gl::ClientState::default().get(name))
            {
                let is_choice = value > f64::from(u8::MAX);
                self.call(
                    "glPixelStorei",
                    vec![
                        name.into(),
                        if is_choice { Arg::Name(Enum(value as u32)) } else { Arg::Number(value) },
                    ],
                );
            }
        }
        store
    }

    /// A call that takes an image, from client memory or from a buffer at an odd offset.
    pub fn unpacking(
        &mut self,
        function: &str,
        args: Vec<Arg>,
        (format, ty): (Format, Type),
        extent: Extent,
    ) {
        let store = self.store(Direction::Unpack, format, ty, extent.sizes[0]);
        let size = store.layout(format, ty, extent).map_or(0, |layout| layout.size()) as usize;
        // Every element is made alike, so that any row length and skip lands on sensible floats.
        let is_plain = matches!(ty.packing(), Packing::Plain);
        let plain = if is_plain && format.is_color() { Format::Red } else { format };
        let element = Encoding::plain(plain, ty);
        let element = if store.swap_bytes { element.with_other_byte_order() } else { element };
        let memory = self.contents(element, size, false);
        if self.one_in(4) {
            let offset = self.bind(gl::PIXEL_UNPACK_BUFFER, memory);
            self.call(function, args).offset = Some(offset.into());
            self.call("glBindBuffer", args![gl::PIXEL_UNPACK_BUFFER, 0]);
        } else {
            self.call(function, args).memory = Some(memory);
        }
    }

    /// A call that returns an image, with guard bytes after it.
    pub fn packing(
        &mut self,
        function: &str,
        args: Vec<Arg>,
        (format, ty): (Format, Type),
        extent: Extent,
    ) {
        let store = self.store(Direction::Pack, format, ty, extent.sizes[0]);
        let size = store.layout(format, ty, extent).map_or(0, |layout| layout.size());
        self.returning(function, args, size as u32);
    }

    /// A call that writes this many bytes, to client memory or to a buffer at an odd offset.
    pub fn returning(&mut self, function: &str, args: Vec<Arg>, size: u32) {
        let size = size + 8;
        let memory = Hex(vec![0xcd; size as usize]);
        if self.one_in(4) {
            let offset = self.bind(gl::PIXEL_PACK_BUFFER, memory.clone());
            self.call(function, args).offset = Some(offset.into());
            self.call("glGetBufferSubData", args![gl::PIXEL_PACK_BUFFER, offset, size]).memory =
                Some(memory);
            self.call("glGetBufferSubData", args![gl::PIXEL_PACK_BUFFER, 0, offset]).memory =
                Some(Hex(vec![0; offset as usize]));
            self.call("glBindBuffer", args![gl::PIXEL_PACK_BUFFER, 0]);
        } else {
            self.call(function, args).memory = Some(memory);
        }
    }

    /// Binds a new buffer that holds `memory`, and returns at which offset.
    fn bind(&mut self, target: Enum, memory: Hex) -> u32 {
        let offset = self.pick(&[0, 1, 2, 3, 4, 16, 261]);
        let bytes = [vec![0xab; offset as usize], memory.0].concat();
        self.call("glBindBuffer", args![target, target.0]);
        let args = args![target, bytes.len() as u32, gl::STREAM_DRAW];
        self.call("glBufferData", args).memory = Some(Hex(bytes));
        offset
    }

    /// Runs `calls` and then puts the store modes back.
    pub fn scoped(&mut self, calls: impl FnOnce(&mut Self)) {
        self.call("glPushClientAttrib", args![gl::CLIENT_PIXEL_STORE_BIT]);
        calls(self);
        self.call("glPopClientAttrib", args![]);
    }
}
