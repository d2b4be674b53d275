//! The space of transfers: every texture format, by every format and type, by each stage, in both
//! directions. `cargo bench` compiles this file too.

use std::fmt;

use fastrand::Rng;
use pixfer::{
    ClipPlanes, ColorConversion, ColorSpace, Format, PixelMap, Resize, ResizeFilter, Result, Srgb,
    Store, Transfer, Type,
    wgpu::TextureFormat::{self, *},
};

use super::workloads::{BIAS, SCALE, gamma_map};

/// Every texture format, paired with the GL format and type that hold its texels without loss.
pub const TEXTURES: &[(TextureFormat, Format, Type)] = &[
    (R8Unorm, Format::Red, Type::UnsignedByte),
    (Rg8Unorm, Format::Rg, Type::UnsignedByte),
    (Rgba8Unorm, Format::Rgba, Type::UnsignedByte),
    (Rgba8UnormSrgb, Format::Rgba, Type::UnsignedByte),
    (Bgra8Unorm, Format::Bgra, Type::UnsignedByte),
    (Bgra8UnormSrgb, Format::Bgra, Type::UnsignedByte),
    (Rgb10a2Unorm, Format::Rgba, Type::UnsignedInt2101010Rev),
    (R16Unorm, Format::Red, Type::UnsignedShort),
    (Rg16Unorm, Format::Rg, Type::UnsignedShort),
    (Rgba16Unorm, Format::Rgba, Type::UnsignedShort),
    (R16Float, Format::Red, Type::HalfFloat),
    (Rg16Float, Format::Rg, Type::HalfFloat),
    (Rgba16Float, Format::Rgba, Type::HalfFloat),
    (R32Float, Format::Red, Type::Float),
    (Rg32Float, Format::Rg, Type::Float),
    (Rgba32Float, Format::Rgba, Type::Float),
    (Rg11b10Ufloat, Format::Rgb, Type::UnsignedInt10f11f11fRev),
    (Rgb9e5Ufloat, Format::Rgb, Type::UnsignedInt5999Rev),
    (R8Snorm, Format::Red, Type::Byte),
    (R16Snorm, Format::Red, Type::Short),
    (Rg8Snorm, Format::Rg, Type::Byte),
    (Rg16Snorm, Format::Rg, Type::Short),
    (Rgba8Snorm, Format::Rgba, Type::Byte),
    (Rgba16Snorm, Format::Rgba, Type::Short),
    (R8Sint, Format::RedInteger, Type::Byte),
    (R16Sint, Format::RedInteger, Type::Short),
    (R32Sint, Format::RedInteger, Type::Int),
    (Rg8Uint, Format::RgInteger, Type::UnsignedByte),
    (Rg8Sint, Format::RgInteger, Type::Byte),
    (Rg16Uint, Format::RgInteger, Type::UnsignedShort),
    (Rg16Sint, Format::RgInteger, Type::Short),
    (Rg32Uint, Format::RgInteger, Type::UnsignedInt),
    (Rg32Sint, Format::RgInteger, Type::Int),
    (Rgba8Uint, Format::RgbaInteger, Type::UnsignedByte),
    (Rgba8Sint, Format::RgbaInteger, Type::Byte),
    (Rgba16Uint, Format::RgbaInteger, Type::UnsignedShort),
    (Rgba16Sint, Format::RgbaInteger, Type::Short),
    (Rgba32Uint, Format::RgbaInteger, Type::UnsignedInt),
    (Rgba32Sint, Format::RgbaInteger, Type::Int),
    (Rgb10a2Uint, Format::RgbaInteger, Type::UnsignedInt2101010Rev),
    (R8Uint, Format::ColorIndex, Type::UnsignedByte),
    (R16Uint, Format::ColorIndex, Type::UnsignedShort),
    (R32Uint, Format::ColorIndex, Type::UnsignedInt),
    (Depth16Unorm, Format::DepthComponent, Type::UnsignedShort),
    (Depth24Plus, Format::DepthComponent, Type::Float),
    (Depth32Float, Format::DepthComponent, Type::Float),
    (Stencil8, Format::StencilIndex, Type::UnsignedByte),
    (Depth24PlusStencil8, Format::DepthStencil, Type::UnsignedInt248),
    (Depth32FloatStencil8, Format::DepthStencil, Type::UnsignedInt248),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
pub enum Stage {
    SrgbDecode,
    Unpremultiply,
    /// For indices, a shift and an offset
    ScaleBias,
    Maps,
    Matrix,
    Premultiply,
    SrgbEncode,
    /// From linear light to HDR10
    ToPq,
    /// From HDR10 to sRGB
    FromPq,
    ToHlg,
    FromHlg,
    /// To two thirds of the size, or for an upload from that
    Resize,
    Distance,
}

impl Stage {
    const ALL: [(&str, Self); 13] = [
        ("srgb-decode", Self::SrgbDecode),
        ("unpremultiply", Self::Unpremultiply),
        ("scale-bias", Self::ScaleBias),
        ("maps", Self::Maps),
        ("matrix", Self::Matrix),
        ("premultiply", Self::Premultiply),
        ("srgb-encode", Self::SrgbEncode),
        ("to-pq", Self::ToPq),
        ("from-pq", Self::FromPq),
        ("to-hlg", Self::ToHlg),
        ("from-hlg", Self::FromHlg),
        ("resize", Self::Resize),
        ("distance", Self::Distance),
    ];

    /// The stages that GL does not have.
    const PICTURES: [Self; 6] =
        [Self::ToPq, Self::FromPq, Self::ToHlg, Self::FromHlg, Self::Resize, Self::Distance];

    pub fn name(self) -> &'static str {
        Self::ALL[self as usize].0
    }

    pub fn converts_space(self) -> bool {
        matches!(self, Self::ToPq | Self::FromPq | Self::ToHlg | Self::FromHlg)
    }

    /// Adds this stage to a transfer. A resize gives an image of `width` by `height`.
    fn add_to(self, transfer: Transfer, [width, height]: [u32; 2]) -> Result<Transfer> {
        const SEPIA: [[f32; 4]; 4] = [
            [0.393, 0.349, 0.272, 0.0],
            [0.769, 0.686, 0.534, 0.0],
            [0.189, 0.168, 0.131, 0.0],
            [0.0, 0.0, 0.0, 1.0],
        ];
        Ok(match self {
            Self::SrgbDecode => transfer.srgb(Srgb::Decode),
            Self::Unpremultiply => transfer.unpremultiply(true),
            Self::ScaleBias => {
                let colors = transfer.scale([SCALE; 4]).bias([BIAS; 4]);
                colors.depth_scale_bias(SCALE, BIAS).index_shift(1).index_offset(3)
            }
            Self::Maps => {
                let reversed: Vec<u8> = (0..=255).rev().collect();
                let indices =
                    transfer.map(PixelMap::IToI, &reversed)?.map(PixelMap::SToS, &reversed)?;
                with_gamma(indices.map_color(true).map_stencil(true), PixelMap::COLOR_TO_COLOR)?
            }
            Self::Matrix => transfer.color_matrix(SEPIA),
            Self::Premultiply => transfer.premultiply(true),
            Self::SrgbEncode => transfer.srgb(Srgb::Encode),
            Self::ToPq => {
                transfer.convert(ColorConversion::new(ColorSpace::LinearSrgb, ColorSpace::Bt2100Pq))
            }
            Self::FromPq => {
                transfer.convert(ColorConversion::new(ColorSpace::Bt2100Pq, ColorSpace::Srgb))
            }
            Self::ToHlg => transfer
                .convert(ColorConversion::new(ColorSpace::LinearSrgb, ColorSpace::Bt2100Hlg)),
            Self::FromHlg => {
                transfer.convert(ColorConversion::new(ColorSpace::Bt2100Hlg, ColorSpace::Srgb))
            }
            Self::Resize => {
                transfer.resize(Resize::to(width, height).filter(ResizeFilter::Triangle))
            }
            Self::Distance => transfer.distance(ClipPlanes::perspective(0.1, 100.0)),
        })
    }
}

pub fn with_gamma(transfer: Transfer, maps: [PixelMap; 4]) -> Result<Transfer> {
    maps.into_iter().try_fold(transfer, |transfer, map| transfer.map(map, &gamma_map()))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
pub enum Direction {
    Read,
    Upload,
}

/// One transfer of the space, under GL's default store modes and origin.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    pub direction: Direction,
    pub texture: TextureFormat,
    pub format: Format,
    pub ty: Type,
    /// For each of [`Stage::ALL`], whether it is at work.
    stages: [bool; Stage::ALL.len()],
    /// The zoom of an upload. Its image is smaller by this factor, so that it fills the same
    /// texture.
    pub zoom: f32,
}

impl Point {
    pub fn new(
        direction: Direction,
        texture: TextureFormat,
        (format, ty): (Format, Type),
        stages: &[Stage],
    ) -> Self {
        let stages = Stage::ALL.map(|(_, stage)| stages.contains(&stage));
        Self { direction, texture, format, ty, stages, zoom: 1.0 }
    }

    /// `count` different transfers between textures that are `usable`. Every allowed pairing of a
    /// texture format with a format and type is equally likely, and then each stage that applies.
    pub fn sample(count: usize, seed: u64, usable: impl Fn(TextureFormat) -> bool) -> Vec<Self> {
        let (mut random, mut for_pictures) = (Rng::with_seed(seed), Rng::with_seed(!seed));
        let mut draw = || {
            let &(texture, ..) = random.choice(TEXTURES)?;
            let pixels = (*random.choice(Format::ALL)?, *random.choice(Type::ALL)?);
            let direction = random.choice([Direction::Read, Direction::Upload])?;
            let curve = random.choice([Stage::SrgbDecode, Stage::SrgbEncode])?;
            let alpha = random.choice([Stage::Unpremultiply, Stage::Premultiply])?;
            let plain = Self::new(direction, texture, pixels, &[]);
            let stages: Vec<_> = [Stage::ScaleBias, Stage::Maps, curve, alpha, Stage::Matrix]
                .into_iter()
                .filter(|&stage| plain.is_changed_by(stage))
                .collect();
            let stage = stages.get(random.usize(..=stages.len())).copied();
            // These have their own random numbers, so that a seed keeps most of the transfers that
            // saved baselines know it by.
            let picture =
                Stage::PICTURES.get(for_pictures.usize(..5 * Stage::PICTURES.len())).copied();
            let stage = picture.filter(|&stage| plain.is_changed_by(stage)).or(stage);
            (plain.is_allowed() && usable(texture))
                .then(|| Self::new(direction, texture, pixels, stage.as_slice()))
        };
        let mut points = Vec::new();
        while points.len() < count {
            points.extend(draw().filter(|point| !points.contains(point)));
        }
        points
    }

    /// What applications do most, beyond the named workloads.
    pub fn everyday() -> Vec<Self> {
        use {Direction::*, Format::*, Stage::*, Type::*};
        let transfers: [(_, _, _, &[_]); 24] = [
            (Read, Rgba8Unorm, (Rgba, UnsignedByte), &[ScaleBias]),
            (Read, Rgba8Unorm, (Luminance, Float), &[]),
            (Read, Rgba8Unorm, (Rgba, HalfFloat), &[]),
            (Read, Rgba8Unorm, (Rgb, UnsignedByte), &[Matrix]),
            (Read, Bgra8Unorm, (Rgb, Float), &[]),
            (Read, Bgra8UnormSrgb, (Rgba, UnsignedByte), &[Unpremultiply]),
            (Read, Rgba8UnormSrgb, (Rgba, Float), &[SrgbDecode]),
            (Read, Rgb10a2Unorm, (Rgba, UnsignedByte), &[]),
            (Read, Rgb10a2Unorm, (Rgb, UnsignedShort), &[]),
            (Read, Rg11b10Ufloat, (Rgb, Float), &[]),
            (Read, Rgba16Unorm, (Rgba, UnsignedByte), &[]),
            (Read, Rgba16Float, (Rgb, UnsignedByte), &[SrgbEncode]),
            (Read, Rgba16Float, (Rgba, UnsignedByte), &[ScaleBias]),
            (Read, Rgba32Float, (Rgba, HalfFloat), &[]),
            (Read, Depth32Float, (DepthComponent, UnsignedInt), &[]),
            (Read, Depth16Unorm, (DepthComponent, Float), &[]),
            (Read, Depth32FloatStencil8, (DepthStencil, UnsignedInt248), &[]),
            (Read, R32Uint, (ColorIndex, UnsignedShort), &[]),
            (Upload, Rgba8Unorm, (Rgba, UnsignedByte), &[]),
            (Upload, Rgba8Unorm, (Rgb, UnsignedShort565), &[]),
            (Upload, Rgba8Unorm, (ColorIndex, UnsignedByte), &[]),
            (Upload, Rgba8UnormSrgb, (Rgba, Float), &[SrgbEncode]),
            (Upload, Rgba16Float, (Rgb, Float), &[]),
            (Upload, Rgba16Float, (Rgba, UnsignedByte), &[SrgbDecode]),
        ];
        transfers
            .map(|(direction, texture, pixels, stages)| {
                Self::new(direction, texture, pixels, stages)
            })
            .into()
    }

    /// The format and type that hold the texture's texels without loss.
    pub fn texels(&self) -> (Format, Type) {
        let found = TEXTURES.iter().find(|(texture, ..)| *texture == self.texture);
        match found.map_or((Format::Rgba, Type::Float), |&(_, format, ty)| (format, ty)) {
            (Format::ColorIndex, ty) if self.format.is_integer() => (Format::RedInteger, ty),
            own => own,
        }
    }

    /// The formats at its source and at its target.
    fn ends(&self) -> (Format, Format) {
        match self.direction {
            Direction::Read => (self.texels().0, self.format),
            Direction::Upload => (self.format, self.texels().0),
        }
    }

    pub fn is_allowed(&self) -> bool {
        let (from, to) = self.ends();
        let is_part = matches!(self.format, Format::DepthComponent | Format::StencilIndex);
        let ends_suit = from == to
            || from.is_integer() && to.is_integer()
            || to.is_color() && (from.is_color() || from == Format::ColorIndex)
            || self.texels().0 == Format::DepthStencil && is_part;
        ends_suit && Store::new().layout(self.format, self.ty, [1, 1]).is_ok()
    }

    pub fn is_changed_by(&self, stage: Stage) -> bool {
        let (from, to) = self.ends();
        match stage {
            Stage::Resize => true,
            Stage::Distance => self.format == Format::DepthComponent,
            _ if to.is_integer() => false,
            Stage::ScaleBias => true,
            Stage::Maps if to.is_color() => from.is_color(),
            Stage::Maps => self.format != Format::DepthComponent,
            _ => to.is_color(),
        }
    }

    pub fn stages(&self) -> impl Iterator<Item = Stage> {
        Stage::ALL
            .into_iter()
            .zip(self.stages)
            .filter(|(_, is_on)| *is_on)
            .map(|((_, stage), _)| stage)
    }

    /// Whether indices become colours, which is arithmetic like any stage.
    pub fn has_palette(&self) -> bool {
        matches!(self.ends(), (Format::ColorIndex, to) if to.is_color())
    }

    /// The size of the image in memory, beside a texture of this size.
    pub fn size_in_memory(&self, texture: [u32; 2]) -> [u32; 2] {
        let factor = if self.stages[Stage::Resize as usize] { 1.5 } else { 1.0 } * self.zoom;
        texture.map(|side| (side as f32 / factor).ceil() as u32)
    }

    pub fn transfer(&self, texture: [u32; 2]) -> Result<Transfer> {
        let resized = match self.direction {
            Direction::Read => self.size_in_memory(texture),
            Direction::Upload => texture.map(|side| (side as f32 / self.zoom).ceil() as u32),
        };
        let plain = if self.has_palette() {
            with_gamma(Transfer::new(), PixelMap::INDEX_TO_COLOR)?
        } else {
            Transfer::new()
        };
        self.stages().try_fold(plain, |transfer, stage| stage.add_to(transfer, resized))
    }

    /// Such as `read:rgba16float:nv12:srgb-encode`, where `pixels` is NV12.
    pub fn name_with(&self, pixels: impl fmt::Display) -> String {
        let Self { direction, texture, zoom, .. } = self;
        let ends = format!("{direction:?}:{texture:?}:{pixels}").replace("GL_", "").to_lowercase();
        let stages = self.stages().map(|stage| format!(":{}", stage.name()));
        [ends]
            .into_iter()
            .chain(stages)
            .chain((*zoom != 1.0).then(|| format!(":zoom-{zoom}")))
            .collect()
    }
}

/// A point prints as, for example, `read:rgba16float:rgb:unsigned_byte:srgb-encode`.
impl fmt::Display for Point {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name_with(format_args!("{}:{}", self.format, self.ty)))
    }
}
