//! What a shader is specialised for. [`wgsl`] writes the source of such a variant.

mod head;
mod wgsl;

use wgpu::TextureViewDimension as Dimension;

use super::{
    methods::Methods,
    stages::{self, Call},
};
use crate::{
    pixel::{Aspect, Border, Channel, Coding, Curve, Filter, Size},
    plan::{Encoding, Job, Measures, Number, Range, Stage, TexelFormat},
};

/// Invocations in a workgroup: wide, so that neighbours write neighbouring words.
pub const GROUP_SIZE: Size = Size::new(32, 2);
/// Pixels that one workgroup measures: enough to make its merge into the totals negligible.
pub const BLOCK_SIZE: Size = Size::new(128, 64);
/// Pixels that one invocation of `convolve.wgsl` sums.
pub const RUN: u32 = 8;
pub const MAX_TAPS: usize = (Filter::MAX_SIZE * Filter::MAX_SIZE) as usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Input {
    Buffer {
        /// Whether each row starts on 16 bytes, with the first pixel that the tile needs. For
        /// YUV: whether the tile starts with a pixel of an even column.
        is_aligned: bool,
    },
    Texture {
        dimension: Dimension,
        samples: u32,
        is_srgb: bool,
        has_sampler: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kernel {
    Pack(Encoding),
    PackPlanes(Coding),
    /// Runs one pass of a convolution whose filter has this size.
    Convolve(Size),
    /// Runs one pass of a resize, down columns or along rows.
    Resize {
        is_vertical: bool,
    },
    Measure,
    Render {
        texel: TexelFormat,
        format: wgpu::TextureFormat,
        samples: u32,
        paints: bool,
        /// Whether a buffer source is declared with [`Kernel::PADDED_BYTES`] as its least size.
        pads_source: bool,
    },
    Store {
        texel: TexelFormat,
        dimension: Dimension,
        paints: bool,
    },
}

impl Kernel {
    /// Under ANGLE, wgpu refuses a render pipeline unless the least size of each buffer binding is a
    /// multiple of this.
    pub const PADDED_BYTES: u64 = 16;
}

/// What shaders see a texture's components as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scalar {
    F32,
    U32,
    I32,
}

impl Scalar {
    pub fn of(texels: &Encoding) -> Self {
        match texels.aspect() {
            Aspect::Color | Aspect::Depth => Self::F32,
            _ if texels.number.is_signed() => Self::I32,
            _ => Self::U32,
        }
    }

    pub fn name(self) -> &'static str {
        ["f32", "u32", "i32"][self as usize]
    }

    /// Depth too is bound as unfilterable float, because the GL backend cannot load from a depth
    /// binding.
    pub fn sample_type(self) -> wgpu::TextureSampleType {
        match self {
            Self::F32 => wgpu::TextureSampleType::Float { filterable: false },
            Self::U32 => wgpu::TextureSampleType::Uint,
            Self::I32 => wgpu::TextureSampleType::Sint,
        }
    }
}

/// A compute kernel of a variant. Each is compiled when it is first dispatched.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Entry {
    PackWords,
    PackRuns,
    PackVectors,
    Convolve,
    Measure,
    StoreTexels,
    PackPlanes,
    Resize,
}

impl Entry {
    pub const NAMES: [&str; 8] = [
        "pack_words",
        "pack_runs",
        "pack_vectors",
        "convolve",
        "measure",
        "store_texels",
        "pack_planes",
        "resize",
    ];
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Variant {
    pub encoding: Encoding,
    pub input: Input,
    pub is_zoomed: bool,
    /// Whether the columns run backwards.
    is_mirrored: bool,
    is_arithmetic: bool,
    /// Whether the pixels of a run lie one after another in an aligned buffer.
    pub loads_runs: bool,
    /// The stages that work on single pixels, in order.
    calls: Vec<Call>,
    /// What decodes each sample of a multisampled source.
    sample_curve: Option<Curve>,
    /// Whether its first stage makes depths distances.
    takes_distance: bool,
    /// Whether the driver's decoding of an sRGB texture takes the place of the first stage.
    pub loads_light: bool,
    /// How codes are computed. It is `None` unless the kernel packs pixels.
    methods: Option<Methods>,
    /// What [`run_pixels`] gives, for a kernel that packs pixels.
    run_pixels: Option<u32>,
    /// The job's other choices, under the names of their constants.
    switches: [(&'static str, bool); 8],
    pub kernel: Kernel,
}

impl Variant {
    pub fn new(job: &Job, input: Input, kernel: Kernel) -> Self {
        let stages = &job.stages;
        let measures =
            if kernel == Kernel::Measure { stages.measures() } else { Measures::default() };
        let has_border = matches!(stages.list.last(), Some(Stage::Convolve(passes))
            if passes.iter().any(|pass| matches!(pass.border, Border::Constant(_))));
        let is_arithmetic = stages.is_arithmetic() || job.input.planar.is_some();
        let is_mean = matches!(input, Input::Texture { samples: 2.., .. });
        let loads_light = stages.allows_rough_srgb
            && matches!(input, Input::Texture { is_srgb: true, samples: 1, .. });
        Self {
            loads_light,
            methods: matches!(kernel, Kernel::Pack(_))
                .then(|| Methods::choose(job, is_arithmetic, is_mean)),
            run_pixels: run_pixels(job).filter(|_| matches!(kernel, Kernel::Pack(_))),
            encoding: if matches!(input, Input::Buffer { .. }) && job.input.planar.is_none() {
                job.input
            } else {
                job.input.widened()
            },
            input,
            is_zoomed: job.is_zoomed(),
            is_mirrored: !job.is_zoomed() && !job.columns.is_forwards(),
            is_arithmetic,
            loads_runs: input == Input::Buffer { is_aligned: true }
                && matches!(kernel, Kernel::Pack(_))
                && job.columns.is_forwards()
                && !job.is_zoomed()
                && job.input.subsampled.or(job.output.subsampled).is_none(),
            calls: stages::for_kernels(stages)
                .skip(loads_light.into())
                .map(|stage| stage.call)
                .collect(),
            sample_curve: stages.sample_curve.filter(|_| is_mean),
            takes_distance: matches!(stages.list.first(), Some(Stage::Distance(_))),
            switches: [
                ("CONSTANT_BORDER", has_border),
                ("HISTOGRAM", measures.histogram_bins > 0),
                ("MINMAX", measures.minmax),
                ("CLAMP_EARLY", stages.clamps_early),
                ("UNIT_RANGE", stages.range == Range::Unit),
                ("SIGNED_RANGE", stages.range == Range::Signed),
                ("NEAR_UNIT_RANGE", stages.range == Range::Unit || keeps_to_unit_range(job)),
                (
                    "LOADS_DEPTH",
                    matches!(input, Input::Texture { .. }) && job.input.aspect() == Aspect::Depth,
                ),
            ],
            kernel,
        }
    }

    pub fn has_sampler(&self) -> bool {
        matches!(self.input, Input::Texture { has_sampler: true, .. })
    }

    /// Whether it binds a table of the pixels that it takes: a zoom's, or the taps of a resize.
    pub fn has_table(&self) -> bool {
        self.is_zoomed || matches!(self.kernel, Kernel::Resize { .. })
    }

    /// Whether it uses each of the uniform bindings: the parameters, the stages' tables and a filter's
    /// weights. Each one that is left out makes its bind groups quicker to create.
    pub fn uniforms(&self) -> [bool; 3] {
        [
            true,
            self.calls.iter().any(|call| call.has_table),
            matches!(self.kernel, Kernel::Convolve(_)),
        ]
    }

    /// Whether `shown_first` counts from the texture's corner, and not from the image's. That saves a
    /// subtraction for each pixel.
    pub fn shows_texels(&self) -> bool {
        matches!((self.input, self.kernel), (Input::Texture { .. }, Kernel::Pack(_)))
            && !self.is_zoomed
    }

    fn is_index(&self) -> bool {
        self.encoding.aspect().is_index()
    }

    fn is_integer(&self) -> bool {
        self.encoding.aspect() == Aspect::Integer
    }

    /// Whether its source is floats that no arithmetic touches.
    fn converts_floats(&self) -> bool {
        self.encoding.number.is_float() && !self.is_arithmetic && !self.is_index()
    }

    /// Such as "pixfer: convert B8G8R8A8 unorm to R8G8B8 unorm, with scale_bias".
    pub fn label(&self) -> String {
        let input = &self.encoding;
        let action = match self.kernel {
            Kernel::Pack(output) => format!("convert {input} to {output}"),
            Kernel::PackPlanes(coding) => format!("convert {input} to {}", coding.format),
            Kernel::Convolve(size) => format!("filter {input} by {}x{}", size.width, size.height),
            Kernel::Resize { is_vertical } => {
                format!("resize the {} of {input}", if is_vertical { "height" } else { "width" })
            }
            Kernel::Measure => format!("measure {input}"),
            Kernel::Render { texel, paints, .. } | Kernel::Store { texel, paints, .. } => {
                format!("{} {:?}", if paints { "paint a bitmap on" } else { "write" }, texel.wgpu)
            }
        };
        let stages: Vec<_> = self.calls.iter().map(|call| call.function).collect();
        let with = if stages.is_empty() { "" } else { ", with " };
        format!("pixfer: {action}{with}{}", stages.join(", "))
    }
}

/// Whether a job's colours stay within rounding errors of [0, 1] without a clamp.
fn keeps_to_unit_range(job: &Job) -> bool {
    let keeps_range =
        |stage: &Stage| matches!(stage, Stage::DecodeSrgb | Stage::EncodeSrgb | Stage::Premultiply);
    (job.input.number, job.input.aspect()) == (Number::Unsigned, Aspect::Color)
        && !job.output.has(Channel::Luminance)
        && job.stages.list.iter().all(keeps_range)
}

/// How many pixels one invocation packs, if the kernels can pack them in runs. They fill up to six
/// 16-byte vectors, which spreads its fixed costs. More than 16 pixels would take too long to compile, and
/// a source of more than 128 bytes too many registers.
pub fn run_pixels(job: &Job) -> Option<u32> {
    let wanted = match job.output.bits {
        1 => return None,
        2..=32 => 16,
        33..=96 => 8,
        _ => 4,
    };
    let for_whole_vectors = 128 >> job.output.bits.trailing_zeros();
    Some(if job.input.bits > 64 { wanted.min(8) } else { wanted }.max(for_whole_vectors))
}

/// Whether a pass of this size shares its loads down columns, and not along rows.
pub fn runs_down(filter: Size) -> bool {
    filter.width == 1
}
