//! Writes the WGSL of a variant: a head of constants and unrolled functions, and then the files of
//! `shaders/` that the variant uses.

use wgpu::TextureViewDimension as Dimension;

use super::{
    BLOCK_SIZE, GROUP_SIZE, Input, Kernel, MAX_TAPS, RUN, Scalar, Variant, head::Head, runs_down,
};
use crate::{
    gpu::{stages, uniforms::STAGE_VALUES},
    pixel::{Aspect, Channel, Coding, MAX_TABLE_SIZE, Resample, Size, YuvSiting},
    plan::{BAR, Encoding, Field},
};

/// The two ways to declare the words of a buffer source.
const PLAIN_WORDS: &str = "alias SourceWords = array<u32>;
fn load_word(at: u32) -> u32 { return source[at]; }";
const PADDED_WORDS: &str = "struct SourceWords { first: vec3u, rest: array<u32> }
fn load_word(at: u32) -> u32 { if at < 3u { return source.first[at]; } return source.rest[at - 3u]; }";

macro_rules! shaders {
    ($($name:literal),*) => {
        &[$(include_str!(concat!("../../../shaders/", $name, ".wgsl"))),*]
    };
}

impl Variant {
    pub fn wgsl(&self) -> String {
        let mut head = Head::default();
        head.constant("GROUP_WIDTH", format_args!("{}u", GROUP_SIZE.width));
        head.constant("GROUP_HEIGHT", format_args!("{}u", GROUP_SIZE.height));
        head.constant(
            "BLOCK_SIZE",
            format_args!("vec2u({}, {})", BLOCK_SIZE.width, BLOCK_SIZE.height),
        );
        head.number("TABLE_SIZE", MAX_TABLE_SIZE as u32);
        head.number("MAX_TAPS", MAX_TAPS as u32);
        head.number("STAGE_VALUES", STAGE_VALUES as u32);
        self.switches.iter().for_each(|(name, is_on)| head.constant(name, is_on));
        head.constant("COLUMN_STEP", if self.is_mirrored { -1 } else { 1 });
        head.constant("IS_ARITHMETIC", self.is_arithmetic);
        self.describe_input(&mut head);
        self.describe_stages(&mut head);
        self.describe_kernel(&mut head);
        self.describe_runs(&mut head);
        self.methods.inspect(|methods| head.line(methods.wgsl(self.converts_floats())));
        head.0 + &self.files().concat()
    }

    fn files(&self) -> Vec<&'static str> {
        let common: &[_] = shaders!["params", "bits", "srgb", "decode"];
        let source: &[_] = match self.input {
            Input::Buffer { .. } if self.encoding.planar.is_some() => shaders!["from_planes"],
            Input::Buffer { .. } => shaders!["unpack"],
            Input::Texture { .. } if self.sample_curve.is_some() => shaders!["samples"],
            Input::Texture { .. } => shaders!["texture"],
        };
        let placement: &[_] = if self.is_zoomed { shaders!["zoom"] } else { shaders!["place"] };
        let color: &[_] = shaders!["index", "color"];
        let pack: &[_] = shaders!["encode", "to_integers", "to_floats", "pack"];
        let kernel: &[&[_]] = match self.kernel {
            Kernel::Convolve(_) => &[color, shaders!["convolve"]],
            Kernel::Resize { .. } => &[color, shaders!["resize"]],
            Kernel::PackPlanes(_) => &[color, shaders!["to_planes"]],
            Kernel::Measure => &[color, shaders!["statistics"]],
            Kernel::Render { .. } => &[shaders!["deliver"]],
            Kernel::Store { .. } => &[shaders!["deliver", "store"]],
            Kernel::Pack(_) if self.is_arithmetic => &[color, shaders!["path_color"], pack],
            Kernel::Pack(_) if self.is_index() => &[shaders!["index", "path_index"], pack],
            Kernel::Pack(_) if self.is_integer() => &[shaders!["path_integer"], pack],
            Kernel::Pack(_) if self.converts_floats() => {
                &[shaders!["luminance", "path_float"], pack]
            }
            Kernel::Pack(_) => &[shaders!["path_fixed"], pack],
        };
        let stages: &[_] = match self.takes_distance {
            true => shaders!["distance"],
            false if self.calls.is_empty() && self.sample_curve.is_none() => &[],
            false => shaders!["light"],
        };
        [common, source, placement, stages, &kernel.concat()].concat()
    }

    fn describe_input(&self, head: &mut Head) {
        let encoding = &self.encoding;
        let sources = std::array::from_fn(|lane| encoding.source_of(lane));
        head.encoding("IN", encoding, sources.map(|source| source.map(|(_, field)| field)));
        head.vector("IN_PRESENT", sources.map(|source| source.is_some()));
        head.numbers("IN_PLACE", sources.map(|source| source.map_or(3, |(place, _)| place as u32)));
        head.constant("IN_ZERO_FILL", encoding.subsampled == Some(Resample::ZeroFill));
        head.constant("IN_INDEX", self.is_index());
        head.constant("IN_INTEGER", self.is_integer());
        head.constant("IN_ALIGNED", self.input == Input::Buffer { is_aligned: true });

        if let Some(coding) = encoding.planar {
            describe_planes(head, coding);
        }
        let Input::Texture { dimension, samples, is_srgb, has_sampler } = self.input else {
            return head.line(match self.kernel {
                Kernel::Render { pads_source: true, .. } => PADDED_WORDS,
                _ => PLAIN_WORDS,
            });
        };
        let averages = encoding.aspect() == Aspect::Color;
        head.number("SAMPLES", if averages { samples } else { 1 });
        head.constant("SRGB_TEXELS", is_srgb);
        if let Some(curve) = self.sample_curve {
            let [decode, _] = stages::curve_functions(curve);
            head.line(format_args!(
                "fn decode_sample(it: vec4f) -> vec4f {{ return {decode}(it, Slots()); }}"
            ));
        }
        let scalar = Scalar::of(encoding).name();
        let (shape, at) = addressing(dimension);
        let multi = if samples > 1 { "multisampled_" } else { "" };
        let offset = if self.shows_texels() { "" } else { " - params.source_corner" };
        head.line(format_args!("fn texel_of(at: vec2i) -> vec2i {{ return at{offset}; }}"));
        head.line(format_args!("alias SourceTexture = texture_{multi}{shape}<{scalar}>;"));
        head.line(format_args!("fn load_texel(at: vec2i, sample: i32) -> vec4<{scalar}> {{"));
        if has_sampler {
            // This branch never runs. It is there so that the GL backend binds the sampler to the
            // texture.
            let layer = if dimension == Dimension::D2Array { ", 0" } else { "" };
            head.line(format_args!(
                "    if at.x < 0 {{ return textureGather(0, source, nearest, vec2f(){layer}); }}"
            ));
        }
        head.line(format_args!("    return textureLoad(source, {at}, sample);\n}}"));
    }

    /// Writes `staged`, which takes a source pixel through the stages.
    fn describe_stages(&self, head: &mut Head) {
        let result = match self.kernel {
            Kernel::Pack(_) if self.is_index() && !self.is_arithmetic => "u32",
            // Kernels with no arithmetic convert codes to codes exactly, or convert nothing, so they
            // need no function for the stages.
            Kernel::Pack(_) if !self.is_arithmetic => return,
            Kernel::Render { .. } | Kernel::Store { .. } => return,
            _ => "vec4f",
        };
        let source = match self.is_index() {
            true => "source_index(at)",
            false if self.takes_distance => "source_depth(at)",
            false if self.loads_light => "source_light(at)",
            false => "source_color(at)",
        };
        head.line(format_args!("fn staged(at: vec2i) -> {result} {{\n    let after0 = {source};"));
        for (n, call) in self.calls.iter().enumerate() {
            head.line(format_args!(
                "    let after{} = {};",
                n + 1,
                call.on(format_args!("after{n}"))
            ));
        }
        head.line(format_args!("    return after{};\n}}", self.calls.len()));
    }

    /// Writes `packed_run`, unrolled: drivers do not unroll, and only then do the shifts become
    /// constants.
    fn describe_runs(&self, head: &mut Head) {
        let (pixels, bits) = (self.run_pixels.unwrap_or(0), self.encoding.bits);
        // A run's source is loaded in the widest pieces that it is sure to be aligned to.
        let is_planar = self.encoding.planar.is_some();
        let loads = self.loads_runs
            && !is_planar
            && pixels > 0
            && bits >= 8
            && (pixels * bits).is_multiple_of(32);
        let words = if loads { pixels * bits / 32 } else { 0 };
        let piece = 1 << words.trailing_zeros().min(2);
        let of_words = if piece == 1 { "u32".into() } else { format!("vec{piece}u") };
        head.line(format_args!("alias SourcePiece = {of_words};"));
        if !matches!(self.kernel, Kernel::Pack(_)) {
            return;
        }
        head.number("RUN_PIXELS", pixels);
        let output_bits = if let Kernel::Pack(output) = self.kernel { output.bits } else { 0 };
        let vectors = pixels * output_bits / 128;
        head.line(format_args!("alias Run = array<vec4u, {}>;", vectors.max(1)));
        for (name, store, step) in [("vectors", "store_vector", 1), ("words", "store_words", 4)] {
            let stores =
                (0..vectors).map(|n| format!("    {store}(at + {}u, run[{n}]);\n", step * n));
            head.line(format_args!(
                "fn store_run_as_{name}(at: u32, run: Run) {{\n{}}}",
                stores.collect::<String>()
            ));
        }
        head.line("fn packed_run(start: vec2i) -> Run {\n    var run = Run();");
        if loads {
            head.line(format_args!(
                "    let first = source_bit(shown_pixel(start)) / {}u;",
                32 * piece
            ));
            for n in 0..words / piece {
                head.line(format_args!("    let piece{n} = source_pieces[first + {n}u];"));
            }
        }
        let word = |n: u32| match n {
            _ if n >= words => "0u".into(),
            _ if piece == 1 => format!("piece{n}"),
            _ => format!("piece{}[{}]", n / piece, n % piece),
        };
        for n in 0..pixels {
            if loads {
                let from = [0, 1, 2, 3].map(|later| word(n * bits / 32 + later)).join(", ");
                head.line(format_args!("    hold_pixel(vec4({from}), {}u);", n * bits % 32));
            }
            if self.loads_runs && is_planar {
                head.line(format_args!("    enter_run(shown_pixel(start).x, {n});"));
            }
            head.line(format_args!("    let pixel{n} = pixel_of_run(start, {n}u);"));
            for vector in n * output_bits / 128..((n + 1) * output_bits).div_ceil(128) {
                head.line(format_args!(
                    "    run[{vector}] |= in_vector(pixel{n}, {n}u, {vector}u);"
                ));
            }
        }
        head.line("    return run;\n}");
    }

    fn describe_kernel(&self, head: &mut Head) {
        match self.kernel {
            Kernel::Measure => {}
            Kernel::Convolve(size) => describe_filter(head, size),
            Kernel::Resize { is_vertical } => {
                describe_direction(head, is_vertical);
                head.vector("BAR", BAR.map(|component| format!("{component:?}f")));
            }
            Kernel::Pack(output) => describe_output(head, &output),
            Kernel::PackPlanes(coding) => describe_planes(head, coding),
            Kernel::Render { texel, paints, .. } | Kernel::Store { texel, paints, .. } => {
                head.constant("PAINT", paints);
                head.constant("SRGB_TARGET", texel.is_srgb());
                let has_samples = matches!(self.kernel, Kernel::Render { samples: 2.., .. });
                head.constant("MULTISAMPLED_TARGET", has_samples);
            }
        }
        if let Kernel::Store { texel, dimension, .. } = self.kernel {
            let (shape, at) = addressing(dimension);
            let value = match Scalar::of(&texel.encoding()) {
                Scalar::F32 => "texel_color",
                Scalar::U32 => "texel_index",
                Scalar::I32 => "texel_signed",
            };
            let name = texel.name;
            head.line(format_args!(
                "alias StorageTarget = texture_storage_{shape}<{name}, write>;"
            ));
            head.line(format_args!(
                "fn store_texel(at: vec2i) {{ textureStore(storage_target, {at}, {value}(at)); }}"
            ));
        }
    }
}

fn describe_direction(head: &mut Head, is_vertical: bool) {
    head.constant("ALONG", if is_vertical { "vec2i(0, 1)" } else { "vec2i(1, 0)" });
}

/// Writes `filtered_run`. Weights at constant places are several times cheaper to load, but
/// unrolling more than three lines makes for slow compiles.
fn describe_filter(head: &mut Head, size: Size) {
    const LOADED_AT_ONCE: u32 = 5;
    let (taps, lines) = if runs_down(size) { (size.height, 1) } else { (size.width, size.height) };
    describe_direction(head, runs_down(size));
    head.line("fn add_line(total: ptr<function, Eight>, corner: vec2i, line: i32) {");
    for pixel in 0..RUN + taps - 1 {
        // This test always passes. It keeps a compiler from loading all pixels at the start, which
        // takes so many registers that few waves could run at once.
        if pixel % LOADED_AT_ONCE == 0 {
            let end = if pixel == 0 { "" } else { "}" };
            head.line(format_args!("    {end} if u32(line + {pixel}) < params.filter_extent {{"));
        }
        head.line(format_args!(
            "    let color{pixel} = tap_color(corner + line * ALONG.yx + {pixel} * ALONG);"
        ));
        for sum in (pixel + 1).saturating_sub(taps)..RUN.min(pixel + 1) {
            let (half, weight) = (
                if sum < 4 { "low" } else { "high" },
                format!("weights[line * {taps} + {}]", pixel - sum),
            );
            head.line(format_args!(
                "    (*total).{half}[{}] += weighted(color{pixel}, {weight});",
                sum % 4
            ));
        }
    }
    head.line("    }\n}\nfn filtered_run(corner: vec2i) -> Eight {\n    var total = Eight();");
    if lines <= 3 {
        (0..lines)
            .for_each(|line| head.line(format_args!("    add_line(&total, corner, {line});")));
    } else {
        head.line(format_args!(
            "    for (var n = 0; n < {lines}; n++) {{ add_line(&total, corner, n); }}"
        ));
    }
    head.line("    return total;\n}");
}

fn describe_output(head: &mut Head, output: &Encoding) {
    let mut fields = output.fields();
    let fields: [_; 4] = std::array::from_fn(|_| fields.next());
    head.encoding("OUT", output, fields);
    // W has no bits of its own: it takes U's in every other pixel.
    let stored = if output.subsampled.is_some() { 2 } else { 4 };
    head.vector("OUT_PRESENT", std::array::from_fn(|n| n < stored && fields[n].is_some()));
    let lane = |field: Field| match field.channel.lane() {
        Some(lane) => lane as u32,
        None => 4 + u32::from(field.channel == Channel::One),
    };
    head.numbers("OUT_LANE", fields.map(|field| field.or(fields[0]).map_or(0, lane)));
    head.numbers("OUT_COVERAGE", [0, 32, 64, 96].map(|bit| (output.coverage() >> bit) as u32));
    head.constant("OUT_PARTIAL", output.is_partial());
    head.constant("LUMINANCE", output.has(Channel::Luminance));
}

fn describe_planes(head: &mut Head, coding: Coding) {
    let (sample, step) = (coding.format.sample(), coding.format.block());
    head.number("YUV_BITS", 8 * sample.bytes);
    head.number("YUV_SHIFT", sample.shift);
    head.constant("YUV_LARGEST", format_args!("{}f", sample.largest_code()));
    head.number("YUV_PLANES", coding.format.planes().len() as u32);
    head.constant("YUV_STEP", format_args!("vec2i({}, {})", step.width, step.height));
    head.constant("YUV_LEFT", coding.siting == YuvSiting::Left);
    let offsets = coding.scales_and_offsets().map(|[_, offset]| offset);
    let [red, green, blue] = coding.decoding_rows();
    let decoding = [offsets, red, green, blue].map(|[x, y, z]| [x, y, z, 0.0]);
    let names = ["TO_Y", "TO_CB", "TO_CR", "YUV_OFFSETS", "TO_RED", "TO_GREEN", "TO_BLUE"];
    for (name, row) in names.into_iter().zip(coding.encoding_rows().into_iter().chain(decoding)) {
        head.vector(name, row.map(|weight| format!("{:?}f", weight as f32)));
    }
}

/// The suffix of a texture type, and the arguments that address one of its texels.
fn addressing(dimension: Dimension) -> (&'static str, &'static str) {
    match dimension {
        Dimension::D1 => ("1d", "at.x"),
        Dimension::D2Array => ("2d_array", "at, params.layer"),
        Dimension::D3 => ("3d", "vec3(at, params.layer)"),
        _ => ("2d", "at"),
    }
}
