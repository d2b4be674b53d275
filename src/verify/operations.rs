//! The operations that a sweep goes through, and a random case for each.

use std::fmt;

use fastrand::Rng;
use wgpu::TextureFormat;

use super::{
    builder::{Builder, IntoArg, args},
    picture::Picture,
    stages::Effects,
};
use crate::{
    BufferKind, ColorSpace, Extent, Format, InternalFormat, ResizeFilter, SignedRule, Type,
    YuvFormat, YuvSiting,
    case::model::Case,
    gl,
    pixel::{Aspect, pairs},
    plan::TexelFormat,
};

#[derive(Clone, Copy, Debug)]
pub enum Operation {
    Read(Format, Type),
    /// A read with no arithmetic from a texture of this format. It covers paths that random cases
    /// might miss.
    ReadFrom(TextureFormat, Format, Type),
    Draw(Format, Type),
    /// Into a 2D texture, for the formats that GL does not draw.
    Upload(Format, Type),
    Copy(BufferKind),
    /// This and the next variant hold the image's number of dimensions.
    TexImage(usize),
    CopyTexImage(usize),
    Bitmap,
    Stipple,
    ReadYuv(YuvFormat, YuvSiting),
    DrawYuv(YuvFormat, YuvSiting),
    /// A transfer of a random format with these stages.
    Picture(Picture, Transfer),
}

/// The kinds of transfer that the stages of a [`Picture`] apply to.
#[derive(Clone, Copy, Debug)]
pub enum Transfer {
    Read,
    Draw,
    Copy,
    ReadYuv,
    DrawYuv,
}

impl Transfer {
    const ALL: [Self; 5] = [Self::Read, Self::Draw, Self::Copy, Self::ReadYuv, Self::DrawYuv];
}

impl fmt::Display for Operation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = |name: gl::Enum| name.name().unwrap_or_default();
        match *self {
            Self::Read(format, ty) | Self::ReadFrom(_, format, ty) => {
                write!(f, "read-{}-{}", name(format.gl()), name(ty.gl()))
            }
            Self::Draw(format, ty) => write!(f, "draw-{}-{}", name(format.gl()), name(ty.gl())),
            Self::Upload(format, ty) => write!(f, "upload-{}-{}", name(format.gl()), name(ty.gl())),
            Self::Copy(buffer) => write!(f, "copy-{}", name(buffer.gl())),
            Self::TexImage(dimensions) => write!(f, "tex-image-{dimensions}d"),
            Self::CopyTexImage(dimensions) => write!(f, "copy-tex-image-{dimensions}d"),
            Self::Bitmap => f.write_str("bitmap"),
            Self::Stipple => f.write_str("stipple"),
            Self::ReadYuv(format, siting) => write!(f, "read-{format}-{siting}"),
            Self::DrawYuv(format, siting) => write!(f, "draw-{format}-{siting}"),
            Self::Picture(picture, transfer) => {
                write!(f, "{}-{picture}", format!("{transfer:?}").to_lowercase())
            }
        }
    }
}

const TARGETS: [gl::Enum; 4] =
    [gl::TEXTURE_1D, gl::TEXTURE_2D, gl::TEXTURE_3D, gl::TEXTURE_4D_SGIS];
const SUFFIXES: [&str; 4] = ["1D", "2D", "3D", "4DSGIS"];

impl Operation {
    /// One round of the sweep. Nearly every case compiles a shader, so a pair of format and type
    /// goes only one way, and the other in an odd round. Rare formats and types go both ways.
    pub fn round(is_odd: bool) -> Vec<Self> {
        let (pairs, mut all) = (pairs(), Vec::new());
        for &(format, ty) in &pairs {
            let unpacking = if format.is_integer() { Self::Upload } else { Self::Draw };
            let mut ways = [Self::Read(format, ty), unpacking(format, ty)];
            ways.rotate_left((format as usize + ty as usize + usize::from(is_odd)) % 2);
            let is_rare = pairs.iter().filter(|pair| pair.1 == ty).count() <= 2;
            all.extend(&ways[..if is_rare { 2 } else { 1 }]);
        }
        for _ in 0..3 {
            all.extend(BufferKind::ALL.iter().copied().chain([BufferKind::Color]).map(Self::Copy));
            all.extend((1..=4).map(Self::TexImage).chain((1..=3).map(Self::CopyTexImage)));
            all.extend([Self::Bitmap, Self::Bitmap, Self::Stipple]);
        }
        all.extend([
            Self::ReadFrom(TextureFormat::Rgba16Float, Format::Luminance, Type::UnsignedByte),
            Self::ReadFrom(TextureFormat::Rgba8Unorm, Format::Luminance, Type::UnsignedShort),
            Self::ReadFrom(TextureFormat::Depth24Plus, Format::DepthComponent, Type::Float),
            Self::ReadFrom(TextureFormat::Depth24Plus, Format::DepthStencil, Type::UnsignedInt248),
            Self::ReadFrom(TextureFormat::Bgra8UnormSrgb, Format::Rgb, Type::UnsignedByte),
        ]);
        for &format in YuvFormat::ALL {
            // Siting means nothing where no columns share their chroma.
            let sitings = &YuvSiting::ALL[..format.block().width as usize];
            let both_ways =
                |&siting| [Self::ReadYuv(format, siting), Self::DrawYuv(format, siting)];
            all.extend(sitings.iter().flat_map(both_ways));
        }
        all.extend(Self::pictures(is_odd));
        all
    }

    /// Every colour space is converted from and to, and every filter is used, in each kind of
    /// transfer by turns.
    fn pictures(is_odd: bool) -> Vec<Self> {
        let steps = if is_odd { [2, 4, 5] } else { [1, 3, 6] };
        let conversions = steps.into_iter().flat_map(|steps| {
            ColorSpace::ALL.iter().map(move |&from| Picture::Convert(from, steps))
        });
        let resizes = ResizeFilter::ALL.repeat(5).into_iter().map(Picture::Resize);
        let transfers = Transfer::ALL.into_iter().cycle().skip(is_odd.into());
        let mut all: Vec<_> = conversions
            .chain(resizes)
            .zip(transfers)
            .map(|(picture, transfer)| Self::Picture(picture, transfer))
            .collect();
        let [perspective, orthographic] =
            [false, true].map(|is_orthographic| Picture::Distance { is_orthographic });
        for picture in [Picture::Samples, Picture::ResizeDepth, perspective, orthographic] {
            all.extend(
                [Transfer::Read, Transfer::Read, Transfer::Copy]
                    .map(|direction| Self::Picture(picture, direction)),
            );
        }
        all.extend(
            [Picture::ResizeDepth, perspective].map(|stage| Self::Picture(stage, Transfer::Draw)),
        );
        all
    }

    pub fn case(self, random: &mut Rng) -> Case {
        let mut builder = Builder::new(random);
        let effects = match self {
            Self::Read(format, ty) => builder.read(format, ty),
            Self::ReadFrom(texture, format, ty) => {
                builder.insist_on(texture);
                builder.read(format, ty)
            }
            Self::Draw(format, ty) => builder.draw(format, ty),
            Self::Copy(buffer) => builder.copy(buffer),
            Self::Upload(format, ty) => builder.tex_image(2, Some((format, ty))),
            Self::TexImage(dimensions) => builder.tex_image(dimensions, None),
            Self::CopyTexImage(dimensions) => builder.copy_tex_image(dimensions),
            Self::Bitmap => builder.bitmap(),
            Self::Stipple => builder.stipple(),
            Self::ReadYuv(format, siting) => builder.read_yuv(format, siting),
            Self::DrawYuv(format, siting) => builder.draw_yuv(format, siting),
            Self::Picture(picture, transfer) => builder.picture(picture, transfer),
        };
        builder.get_statistics(effects);
        if matches!(
            self,
            Self::Read(..)
                | Self::ReadYuv(..)
                | Self::Picture(_, Transfer::Read | Transfer::ReadYuv)
        ) {
            builder.maybe_move_into_buffers();
        }
        builder.case
    }
}

impl Builder<'_> {
    /// A rectangle that is usually inside the framebuffer and covers most of it.
    pub fn rect(&mut self) -> ([i32; 2], [u32; 2]) {
        let (width, height) = (self.case.framebuffer.width, self.case.framebuffer.height);
        let spill = if self.one_in(4) { 2 } else { 0 };
        let [(x, width), (y, height)] = [width, height].map(|side| {
            let start = self.random.i32(-spill..=(side as i32 - 1).min(2));
            let room = (side as i32 - start + spill) as u32;
            (start, self.random.u32(room.saturating_sub(2).max(1)..=room))
        });
        ([x, y], [width, height])
    }

    fn picture(&mut self, picture: Picture, transfer: Transfer) -> Effects {
        self.show(picture);
        let (buffer, (format, ty)) = match picture {
            Picture::Distance { .. } => (BufferKind::Depth, (Format::DepthComponent, Type::Float)),
            Picture::ResizeDepth => {
                (BufferKind::DepthStencil, (Format::DepthStencil, Type::UnsignedInt248))
            }
            _ => (BufferKind::Color, self.pair_of(Aspect::Color)),
        };
        let (yuv, siting) = (self.pick(YuvFormat::ALL), self.pick(YuvSiting::ALL));
        self.reads_framebuffer = !matches!(transfer, Transfer::Draw | Transfer::DrawYuv);
        match transfer {
            Transfer::Read => self.read(format, ty),
            Transfer::Draw => self.draw(format, ty),
            Transfer::Copy => self.copy(buffer),
            Transfer::ReadYuv => self.read_yuv(yuv, siting),
            Transfer::DrawYuv => self.draw_yuv(yuv, siting),
        }
    }

    fn position_and_zoom(&mut self) {
        let position = [(); 2].map(|()| {
            if self.one_in(4) { self.real(-3.0, 5.0) } else { self.random.i32(-2..4).into() }
        });
        self.call("glWindowPos2f", args![position[0], position[1]]);
        if self.one_in(3) {
            let zoom = [(); 2].map(|()| self.pick(&[1.0, -1.0, 2.0, 0.5, -1.5, 3.25, 0.3]));
            self.call("glPixelZoom", args![zoom[0], zoom[1]]);
        }
    }

    /// Adds the buffers and stages for a format. One side of a colour transfer may be indices.
    fn prepare(
        &mut self,
        format: Format,
        mut aspects: impl FnMut(&mut Self, Aspect) -> [Aspect; 3],
    ) -> Effects {
        let mut effects = Effects::default();
        for aspect in format.aspects() {
            let [buffer, from, to] = aspects(self, aspect);
            self.add_buffer(buffer);
            effects = self.stages(from, to, 2);
        }
        effects
    }

    fn read(&mut self, format: Format, ty: Type) -> Effects {
        let effects = self.prepare(format, |builder, aspect| {
            let buffer = if aspect == Aspect::Color && builder.one_in(8) && builder.format.is_none()
            {
                Aspect::Index
            } else {
                aspect
            };
            [buffer, buffer, aspect]
        });
        let clamp = self.pick(&[gl::FIXED_ONLY, gl::FIXED_ONLY, gl::TRUE, gl::FALSE]);
        self.call("glClampColor", args![gl::CLAMP_READ_COLOR, clamp]);
        let ([x, y], [width, height]) = self.rect();
        let packed = effects.size_after([width, height]);
        let args = args![x, y, width, height, format.gl(), ty.gl()];
        self.scoped(|builder| builder.packing("glReadPixels", args, (format, ty), packed.into()));
        effects
    }

    fn draw(&mut self, format: Format, ty: Type) -> Effects {
        let effects = self.prepare(format, |builder, aspect| {
            let buffer =
                if aspect == Aspect::Index && builder.one_in(2) { Aspect::Color } else { aspect };
            [buffer, aspect, buffer]
        });
        self.position_and_zoom();
        let (_, size @ [width, height]) = self.rect();
        self.unpacking(
            "glDrawPixels",
            args![width, height, format.gl(), ty.gl()],
            (format, ty),
            size.into(),
        );
        effects
    }

    fn copy(&mut self, buffer: BufferKind) -> Effects {
        let effects = self.prepare(buffer.format(), |builder, aspect| {
            let others = [Aspect::Index, Aspect::Integer, aspect, aspect, aspect, aspect];
            let may_differ = aspect == Aspect::Color && builder.picture.is_none();
            [if may_differ { builder.pick(&others) } else { aspect }; 3]
        });
        self.position_and_zoom();
        let ([x, y], [width, height]) = self.rect();
        self.call("glCopyPixels", args![x, y, width, height, buffer.gl()]);
        effects
    }

    /// An internal format, and the kind of pixel that it takes. Devices without a format store
    /// its texels otherwise than the reference does, so those are left out.
    fn internal_format(
        &mut self,
        dimensions: usize,
        kind: Option<Aspect>,
    ) -> (InternalFormat, Aspect) {
        let flat = [Aspect::Depth, Aspect::Stencil].into_iter().filter(|_| dimensions < 3);
        let kinds: Vec<_> =
            [Aspect::Color; 7].into_iter().chain([Aspect::Integer]).chain(flat).collect();
        let kind = kind.unwrap_or_else(|| self.pick(&kinds));
        let suits = |internal: &&InternalFormat| {
            internal.storage().required_features().is_empty()
                && TexelFormat::plain(internal.storage()).is_ok_and(|texel| {
                    // The GL backend reads the slices of a volume by loading them as floats.
                    texel.aspect() == kind
                        && (dimensions < 3 || !texel.encoding().number.is_float())
                })
        };
        (*self.pick(&InternalFormat::ALL.iter().filter(suits).collect::<Vec<_>>()), kind)
    }

    fn pair_of(&mut self, kind: Aspect) -> (Format, Type) {
        let suits = |(format, _): &(Format, Type)| format.aspects() == [kind];
        self.pick(&pairs().into_iter().filter(suits).collect::<Vec<_>>())
    }

    /// After arithmetic a texel may be a step off, which only its own type shows as one step.
    fn get_tex_image(&mut self, internal: InternalFormat, kind: Aspect, extent: Extent) {
        let (format, ty) = match TexelFormat::plain(internal.storage()) {
            Ok(texel) if self.case.exact != Some(true) => {
                self.case.signed.0 = SignedRule::Modern;
                (texel.format, texel.ty)
            }
            _ => self.pair_of(kind),
        };
        let args = args![TARGETS[extent.dimensions - 1], 0, format.gl(), ty.gl()];
        self.scoped(|builder| builder.packing("glGetTexImage", args, (format, ty), extent));
    }

    fn tex_image(&mut self, dimensions: usize, pair: Option<(Format, Type)>) -> Effects {
        let (target, suffix) = (TARGETS[dimensions - 1], SUFFIXES[dimensions - 1]);
        let (internal, kind) =
            self.internal_format(dimensions, pair.map(|pair| pair.0.aspects()[0]));
        let (format, ty) = match pair {
            Some(pair) => pair,
            None if kind == Aspect::Color && self.one_in(8) => {
                (Format::ColorIndex, self.pick(&[Type::Bitmap, Type::Short]))
            }
            None => self.pair_of(kind),
        };
        let effects = self.stages(format.aspects()[0], kind, dimensions);
        let (_, [width, height]) = self.rect();
        let sizes = &[width, height, self.random.u32(1..4), self.random.u32(1..3)][..dimensions];
        let numbers =
            |values: &[u32]| values.iter().map(|&value| value.into_arg()).collect::<Vec<_>>();

        let args =
            [args![target, 0, internal.gl()], numbers(sizes), args![0, format.gl(), ty.gl()]]
                .concat();
        self.scoped(|builder| {
            builder.unpacking(
                &format!("glTexImage{suffix}"),
                args,
                (format, ty),
                Extent::from_sizes(sizes),
            )
        });
        let offsets: Vec<u32> = sizes.iter().map(|&size| self.random.u32(..size)).collect();
        let part: Vec<u32> =
            sizes.iter().zip(&offsets).map(|(size, offset)| size - offset).collect();
        let args =
            [args![target, 0], numbers(&offsets), numbers(&part), args![format.gl(), ty.gl()]]
                .concat();
        self.scoped(|builder| {
            builder.unpacking(
                &format!("glTexSubImage{suffix}"),
                args,
                (format, ty),
                Extent::from_sizes(&part),
            )
        });

        let mut stored = Extent::from_sizes(sizes);
        stored.sizes[0] = width.saturating_sub(effects.shrinks.width);
        stored.sizes[1] = stored.sizes[1].saturating_sub(effects.shrinks.height);
        self.get_tex_image(internal, kind, stored);
        effects
    }

    fn copy_tex_image(&mut self, dimensions: usize) -> Effects {
        let (target, (internal, kind)) =
            (TARGETS[dimensions - 1], self.internal_format(dimensions, None));
        self.add_buffer(kind);
        let effects = self.stages(kind, kind, dimensions.min(2));
        let ([x, y], [width, height]) = self.rect();
        let [left, rows] = effects.size_after([width, height]);
        let extent: Extent = match dimensions {
            1 => {
                self.call("glCopyTexImage1D", args![target, 0, internal.gl(), x, y, width, 0]);
                self.call("glCopyTexSubImage1D", args![target, 0, width / 2, 0, 0, width / 2]);
                [left].into()
            }
            2 => {
                self.call(
                    "glCopyTexImage2D",
                    args![target, 0, internal.gl(), x, y, width, height, 0],
                );
                self.call(
                    "glCopyTexSubImage2D",
                    args![target, 0, width / 2, 0, 0, 0, width / 2, height],
                );
                [left, rows].into()
            }
            _ => {
                let (format, ty) = self.pair_of(kind);
                self.call(
                    "glTexImage3D",
                    args![target, 0, internal.gl(), width + 1, height, 2, 0, format.gl(), ty.gl()],
                );
                self.call("glCopyTexSubImage3D", args![target, 0, 1, 0, 1, x, y, width, height]);
                [width + 1, height, 2].into()
            }
        };
        self.get_tex_image(internal, kind, extent);
        effects
    }

    fn bitmap(&mut self) -> Effects {
        let aspect = if self.one_in(4) { Aspect::Index } else { Aspect::Color };
        self.add_buffer(aspect);
        let (color, index) = (self.reals(4, -0.2, 1.2), self.random.u32(..1 << 20));
        self.call("glColor4f", color.into_iter().map(IntoArg::into_arg).collect());
        self.call("glIndexf", args![index]);
        self.position_and_zoom();
        let (_, size @ [width, height]) = self.rect();
        let origin = [self.real(-1.0, 2.0), self.real(-1.0, 2.0)];
        let args = args![width, height, origin[0], origin[1], 2.5, -1];
        self.unpacking("glBitmap", args, (Format::ColorIndex, Type::Bitmap), size.into());
        self.call("glGetFloatv", args![gl::CURRENT_RASTER_POSITION]);
        Effects::default()
    }

    fn stipple(&mut self) -> Effects {
        let bits = (Format::ColorIndex, Type::Bitmap);
        self.unpacking("glPolygonStipple", args![], bits, [32, 32].into());
        self.packing("glGetPolygonStipple", args![], bits, [32, 32].into());
        Effects::default()
    }
}
