//! What is timed. `cargo bench` compiles this file too.

use pixfer::{
    BaseFormat, Border, Draw, Filter, Format, Histogram, PixelMap, Read, Rect, Result, Store,
    Subsample, Transfer, Type, Yuv, YuvFormat,
    wgpu::{self, TextureFormat},
};

use super::space::{Direction, Point, with_gamma};

pub const SCALE: f32 = 0.9;
pub const BIAS: f32 = 0.05;
pub const SHARPEN: [f32; 9] = [0.0, -0.25, 0.0, -0.25, 2.0, -0.25, 0.0, -0.25, 0.0];
pub const GAUSSIAN: [f32; 7] =
    [1.0 / 64.0, 6.0 / 64.0, 15.0 / 64.0, 20.0 / 64.0, 15.0 / 64.0, 6.0 / 64.0, 1.0 / 64.0];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Workload {
    Rgba8,
    Bgra8,
    Rgb8,
    Rgb565,
    Float,
    Luminance,
    U16Swapped,
    ScaleBias,
    ScaleBiasMap,
    Subsampled,
    Depth,
    Stencil,
    Pick,
    PickDepth,
    UploadRgb8,
    Convolve3x3,
    Separable7x7,
    Histogram,
    Any(Point),
    ReadYuv(YuvFormat),
    UploadYuv(YuvFormat),
    /// The texture, direction and stages of a point, with planes in memory.
    Planar(Point, YuvFormat),
    Screenshot(TextureFormat),
    /// A buffer with a float for each pixel.
    Elements,
}

/// What the engine is asked to do.
pub enum Request {
    Read(Read),
    Measure(Read),
    ReadYuv(Yuv),
    UploadYuv(Yuv),
    /// The upload, the read that would give its image, and the size of that image.
    Upload(Draw, Box<Read>, [u32; 2]),
    Screenshot,
    Elements(wgpu::Buffer),
}

/// 256 entries of c^2.2.
pub fn gamma_map() -> Vec<f32> {
    (0..=255_u8).map(|code| (f32::from(code) / 255.0).powf(2.2)).collect()
}

pub fn random_bytes(length: usize) -> Vec<u8> {
    let mut bytes = vec![0; length];
    fastrand::Rng::with_seed(1).fill(&mut bytes);
    bytes
}

impl Workload {
    pub const ALL: [(&str, Self); 18] = [
        ("read-rgba8", Self::Rgba8),
        ("read-bgra8", Self::Bgra8),
        ("read-rgb8", Self::Rgb8),
        ("read-rgb565", Self::Rgb565),
        ("read-float", Self::Float),
        ("read-luminance", Self::Luminance),
        ("read-u16-swapped", Self::U16Swapped),
        ("read-scale-bias", Self::ScaleBias),
        ("read-scale-bias-map", Self::ScaleBiasMap),
        ("read-subsampled", Self::Subsampled),
        ("read-depth", Self::Depth),
        ("read-stencil", Self::Stencil),
        ("read-1x1", Self::Pick),
        ("read-1x1-depth", Self::PickDepth),
        ("upload-rgb8", Self::UploadRgb8),
        ("convolve-3x3", Self::Convolve3x3),
        ("convolve-separable-7x7", Self::Separable7x7),
        ("histogram", Self::Histogram),
    ];

    /// A screenshot of the texture format that most windows have.
    pub const SCREENSHOT: Self = Self::Screenshot(TextureFormat::Bgra8UnormSrgb);

    /// These workloads and [`Self::VIDEO`] are timed only when they are asked for.
    pub const REQUESTS: [(&str, Self); 2] =
        [("screenshot", Self::SCREENSHOT), ("elements", Self::Elements)];

    pub const VIDEO: [(&str, Self); 6] = [
        ("read-nv12", Self::ReadYuv(YuvFormat::Nv12)),
        ("read-i420", Self::ReadYuv(YuvFormat::I420)),
        ("read-p010", Self::ReadYuv(YuvFormat::P010)),
        ("upload-nv12", Self::UploadYuv(YuvFormat::Nv12)),
        ("upload-i420", Self::UploadYuv(YuvFormat::I420)),
        ("upload-p010", Self::UploadYuv(YuvFormat::P010)),
    ];

    pub fn named() -> impl Iterator<Item = (&'static str, Self)> {
        Self::ALL.into_iter().chain(Self::VIDEO).chain(Self::REQUESTS)
    }

    pub fn name(self) -> String {
        match self {
            Self::Any(point) => point.to_string(),
            Self::Planar(point, format) => point.name_with(format),
            Self::Screenshot(_) if self != Self::SCREENSHOT => self.ends().name_with("screenshot"),
            _ => Self::named().filter(|(_, named)| *named == self).map(|(name, _)| name).collect(),
        }
    }

    pub fn texture(self) -> TextureFormat {
        self.ends().texture
    }

    /// The format and type in memory.
    pub fn pixels(self) -> (Format, Type) {
        (self.ends().format, self.ends().ty)
    }

    /// The format and type that hold the texture's texels without loss.
    pub fn texels(self) -> (Format, Type) {
        self.ends().texels()
    }

    /// The transfer of the space that has the same two ends.
    pub fn ends(self) -> Point {
        let bytes = |format| (format, Type::UnsignedByte);
        let pixels = match self {
            Self::Any(point) | Self::Planar(point, _) => return point,
            Self::Screenshot(texture) => {
                return Point::new(Direction::Read, texture, bytes(Format::Rgb), &[]);
            }
            Self::Bgra8 => bytes(Format::Bgra),
            Self::Rgb8 | Self::Subsampled | Self::UploadRgb8 => bytes(Format::Rgb),
            Self::Rgb565 => (Format::Rgb, Type::UnsignedShort565),
            Self::Float => (Format::Rgba, Type::Float),
            Self::Luminance => bytes(Format::Luminance),
            Self::U16Swapped => (Format::Rgba, Type::UnsignedShort),
            Self::Depth | Self::PickDepth => (Format::DepthComponent, Type::Float),
            Self::Stencil => bytes(Format::StencilIndex),
            _ => bytes(Format::Rgba),
        };
        let texture = match pixels.0 {
            Format::DepthComponent => TextureFormat::Depth32Float,
            Format::StencilIndex => TextureFormat::Stencil8,
            _ => TextureFormat::Rgba8Unorm,
        };
        let direction = if self == Self::UploadRgb8 { Direction::Upload } else { Direction::Read };
        Point::new(direction, texture, pixels, &[])
    }

    /// `Elements` has no request until a scene has made its buffer. This gives a read of as many bytes.
    pub fn request(self, width: u32, height: u32) -> Result<Request> {
        let (format, ty) = self.pixels();
        let read = Read::new(format, ty);
        let filtered = |filter: Filter| Transfer::new().filter(filter.border(Border::Replicate));
        let scaled = Transfer::new().scale([SCALE; 4]).bias([BIAS; 4]);
        Ok(Request::Read(match self {
            Self::U16Swapped => read.store(Store::new().swap_bytes(true)),
            Self::ScaleBias => read.transfer(scaled),
            Self::ScaleBiasMap => {
                read.transfer(with_gamma(scaled.map_color(true), PixelMap::COLOR_TO_COLOR)?)
            }
            Self::Subsampled => read
                .rect(Rect::new(0, 0, width & !1, height))
                .store(Store::new().subsample(Subsample::Rate2424)),
            Self::Pick | Self::PickDepth => {
                read.rect(Rect::new(width as i32 / 2, height as i32 / 2, 1, 1))
            }
            Self::Convolve3x3 => {
                read.transfer(filtered(Filter::new(BaseFormat::Intensity, 3, 3, &SHARPEN)?))
            }
            Self::Separable7x7 => read.transfer(filtered(Filter::separable(
                BaseFormat::Intensity,
                &GAUSSIAN,
                &GAUSSIAN,
            )?)),
            Self::Histogram => {
                let histogram = Transfer::new().histogram(Histogram::new(256)?);
                return Ok(Request::Measure(read.transfer(histogram)));
            }
            Self::ReadYuv(format) => return Ok(Request::ReadYuv(Yuv::new(format))),
            Self::UploadYuv(format) => return Ok(Request::UploadYuv(Yuv::new(format))),
            Self::Planar(point, format) => {
                let yuv = Yuv::new(format).transfer(point.transfer([width, height])?);
                return Ok(match point.direction {
                    Direction::Read => Request::ReadYuv(yuv),
                    Direction::Upload => Request::UploadYuv(yuv),
                });
            }
            Self::Screenshot(_) => return Ok(Request::Screenshot),
            Self::UploadRgb8 => {
                let draw = Draw::frame(format, width, height);
                return Ok(Request::Upload(draw, Read::frame(format).into(), [width, height]));
            }
            Self::Any(point) if point.direction == Direction::Upload => {
                let size = point.size_in_memory([width, height]);
                let draw = Draw::new(format, ty, size[0], size[1]).zoom([point.zoom; 2]);
                return Ok(Request::Upload(
                    draw.transfer(point.transfer([width, height])?),
                    read.into(),
                    size,
                ));
            }
            Self::Any(point) => read.transfer(point.transfer([width, height])?),
            _ => read,
        }))
    }
}
