//! The cheapest way for a kernel to convert exactly, chosen from the widths and ranges of a job.
//!
//! Each method is a function in `shaders`, where a comment says why it is exact. The shaders call a
//! general name, such as `rescale`, and a variant defines that name as a call of the chosen method.
//! So a driver never sees the others, which also shortens its compile.

use crate::{
    pixel::{Channel, SignedRule},
    plan::{Encoding, Job, Number},
};

/// How a kernel turns a fixed-point value into an integer code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Rescale {
    Product,
    Reciprocal,
    Remainder,
    Division,
    Expansion,
}

/// How a kernel turns a fixed-point value into a float.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Fraction {
    Repeated,
    Short,
    Long,
}

/// How a kernel turns a float into an integer code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Quantize {
    Roughly,
    Product,
    WithCorrection,
}

/// How a kernel turns three floats into the code of their sum.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Sum {
    InSingles,
    InFixedPoint,
    Ascending,
    Aligned,
    InFull,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Methods {
    rescale: Rescale,
    fraction: Fraction,
    quantize: Quantize,
    sum: Sum,
}

/// The bits of a single's significand, and of a half's.
const SINGLE: u32 = 24;
const HALF: u32 = 11;

/// For each field, the bits of the code that stands for 1.
fn widths(encoding: &Encoding) -> impl Iterator<Item = u32> {
    let sign = u32::from(encoding.number == Number::Signed(SignedRule::Modern));
    encoding.fields().map(move |field| field.width - sign)
}

impl Methods {
    /// `is_arithmetic` says that a step's error is allowed. `is_mean` says that the source's values
    /// are means of samples, which have more bits than its format.
    pub fn choose(job: &Job, is_arithmetic: bool, is_mean: bool) -> Self {
        let (input, output) = (&job.input, &job.output);
        let [from, to] = [input, output].map(|encoding| widths(encoding).max().unwrap_or(1));
        let only_repeats =
            widths(input).all(|from| widths(output).all(|to| to.is_multiple_of(from)));
        let pairs = || widths(input).flat_map(|from| widths(output).map(move |to| (from, to)));
        let is_halved = output.number == Number::Signed(SignedRule::Gl12);
        let is_small_float = from <= 16 && !is_mean;
        let is_summed = output.has(Channel::Luminance);
        let significand = if is_small_float && !is_summed { HALF } else { SINGLE };
        Self {
            rescale: match from {
                _ if to + 2 * from < 32 && !only_repeats => Rescale::Product,
                16 if !is_halved && pairs().all(|pair| pair == (16, 8)) => Rescale::Reciprocal,
                ..=16
                    if !is_halved
                        && !only_repeats
                        && pairs().all(|(from, to)| to % from + 2 * from < 32) =>
                {
                    Rescale::Remainder
                }
                ..=16 => Rescale::Division,
                _ => Rescale::Expansion,
            },
            fraction: match from {
                _ if widths(input).all(|width| SINGLE.is_multiple_of(width)) => Fraction::Repeated,
                ..=SINGLE => Fraction::Short,
                _ => Fraction::Long,
            },
            quantize: match to {
                ..=16 if is_arithmetic => Quantize::Roughly,
                _ if significand + to < SINGLE => Quantize::Product,
                _ => Quantize::WithCorrection,
            },
            sum: match (job.stages.clamps_early, output.number.is_float()) {
                (true, _) if is_small_float => Sum::InSingles,
                (_, true) if is_small_float => Sum::InFixedPoint,
                (_, true) => Sum::Aligned,
                (true, false) => Sum::Ascending,
                (false, false) => Sum::InFull,
            },
        }
    }

    /// The WGSL that defines the general names. Only some kernels have the functions that sum.
    pub fn wgsl(self, has_sums: bool) -> String {
        let rescale = match self.rescale {
            Rescale::Product => "rescale_by_product",
            Rescale::Reciprocal => "rescale_by_reciprocal",
            Rescale::Remainder => "rescale_by_remainder",
            Rescale::Division => "rescale_by_division",
            Rescale::Expansion => "rescale_by_expansion",
        };
        let fraction = match self.fraction {
            Fraction::Repeated => "repeated_fraction",
            Fraction::Short => "short_fraction",
            Fraction::Long => "long_fraction",
        };
        let quantize = match self.quantize {
            Quantize::Roughly => "quantize_roughly",
            Quantize::Product => "quantize_by_product",
            Quantize::WithCorrection => "quantize_with_correction",
        };
        let sum = match self.sum {
            Sum::InSingles => "sum_in_singles",
            Sum::InFixedPoint => "sum_in_fixed_point",
            Sum::Ascending => "sum_ascending",
            Sum::Aligned => "sum_aligned",
            Sum::InFull => "sum_in_full",
        };
        let lines = [
            format!(
                "fn rescale(code: vec4u, width: vec4u) -> vec4u {{ return {rescale}(code, width); }}"
            ),
            format!(
                "fn fraction(code: vec4u, width: vec4u, rounds: u32) -> vec4u {{ return {fraction}(code, width, rounds); }}"
            ),
            format!("fn quantize(size: vec4f) -> vec4u {{ return {quantize}(size); }}"),
            format!("fn finite_sum(rgb: vec3u) -> u32 {{ return {sum}(rgb); }}"),
        ];
        lines[..3 + usize::from(has_sums)].join("\n")
    }
}
