//! What is timed. `cargo bench` compiles this file too.

use pixfer::{
    BaseFormat, Border, Draw, Engine, Filter, Format, Histogram, PixelMap, Raster, Read, Rect,
    Result, Store, Subsample, Transfer, Type, wgpu::TextureFormat,
};

pub const SCALE: f32 = 0.9;
pub const BIAS: f32 = 0.05;
pub const SHARPEN: [f32; 9] = [0.0, -0.25, 0.0, -0.25, 2.0, -0.25, 0.0, -0.25, 0.0];
pub const GAUSSIAN: [f32; 7] =
    [1.0 / 64.0, 6.0 / 64.0, 15.0 / 64.0, 20.0 / 64.0, 15.0 / 64.0, 6.0 / 64.0, 1.0 / 64.0];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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
}

/// What the engine is asked to do.
pub enum Request {
    Read(Read),
    Measure(Read),
    Upload(Draw),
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

    pub fn name(self) -> &'static str {
        Self::ALL[self as usize].0
    }

    /// A texture of random contents.
    pub fn texture(self, engine: &Engine, width: u32, height: u32) -> Result<Raster> {
        let pixels = width as usize * height as usize;
        let (format, texels) = match self {
            Self::Stencil => (TextureFormat::Stencil8, random_bytes(pixels)),
            Self::Depth | Self::PickDepth => {
                let mut random = fastrand::Rng::with_seed(1);
                (
                    TextureFormat::Depth32Float,
                    (0..pixels).flat_map(|_| random.f32().to_le_bytes()).collect(),
                )
            }
            _ => (TextureFormat::Rgba8Unorm, random_bytes(4 * pixels)),
        };
        engine.upload(format, width, height, &texels)
    }

    pub fn request(self, width: u32, height: u32) -> Result<Request> {
        let bytes = |format| Read::new(format, Type::UnsignedByte);
        let through = |transfer| bytes(Format::Rgba).transfer(transfer);
        let filtered =
            |filter: Filter| through(Transfer::new().filter(filter.border(Border::Replicate)));
        let scaled = Transfer::new().scale([SCALE; 4]).bias([BIAS; 4]);
        let (depth, centre) = (
            Read::new(Format::DepthComponent, Type::Float),
            Rect::new(width as i32 / 2, height as i32 / 2, 1, 1),
        );
        Ok(Request::Read(match self {
            Self::Rgba8 => bytes(Format::Rgba),
            Self::Bgra8 => bytes(Format::Bgra),
            Self::Rgb8 => bytes(Format::Rgb),
            Self::Rgb565 => Read::new(Format::Rgb, Type::UnsignedShort565),
            Self::Float => Read::new(Format::Rgba, Type::Float),
            Self::Luminance => bytes(Format::Luminance),
            Self::U16Swapped => {
                Read::new(Format::Rgba, Type::UnsignedShort).store(Store::new().swap_bytes(true))
            }
            Self::ScaleBias => through(scaled),
            Self::ScaleBiasMap => {
                let mut maps = PixelMap::COLOR_TO_COLOR.into_iter();
                through(maps.try_fold(scaled.map_color(true), |transfer, map| {
                    transfer.map(map, &gamma_map())
                })?)
            }
            Self::Subsampled => bytes(Format::Rgb)
                .rect(Rect::new(0, 0, width & !1, height))
                .store(Store::new().subsample(Subsample::Rate2424)),
            Self::Depth => depth,
            Self::Stencil => bytes(Format::StencilIndex),
            Self::Pick => bytes(Format::Rgba).rect(centre),
            Self::PickDepth => depth.rect(centre),
            Self::UploadRgb8 => {
                return Ok(Request::Upload(Draw::frame(Format::Rgb, width, height)));
            }
            Self::Convolve3x3 => filtered(Filter::new(BaseFormat::Intensity, 3, 3, &SHARPEN)?),
            Self::Separable7x7 => {
                filtered(Filter::separable(BaseFormat::Intensity, &GAUSSIAN, &GAUSSIAN)?)
            }
            Self::Histogram => {
                return Ok(Request::Measure(through(
                    Transfer::new().histogram(Histogram::new(256)?),
                )));
            }
        }))
    }
}
