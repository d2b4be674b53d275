//! Each operation as a vector loop over registers.
//!
//! The loops are written once, on 64-byte vectors, and `fearless_simd` compiles them for each
//! instruction set: as one register under AVX-512, two under AVX2, and four under NEON or SSE.

#![expect(clippy::needless_range_loop, reason = "indices compile to tighter loops here")]

mod integer;
mod light;
mod real;
mod shared_exponent;
mod small_float;
mod srgb;
mod sum;
pub mod transpose;

use bytemuck::{Pod, Zeroable};
use fearless_simd::{f32x16, f64x8, i32x16, prelude::*, u8x64, u32x16};

use super::op::{Op, Operand, Precision};

/// Pixels in one vector.
pub const LANES: usize = 16;

/// One vector of a register in memory. Sixteen doubles take two. It needs no alignment, so that
/// pixels of one word can serve as a register where they are.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub struct Lanes(pub [u8; 4 * LANES]);

impl Lanes {
    const ZERO: Self = Self([0; 4 * LANES]);

    #[inline(always)]
    fn get<S: Simd>(&self, simd: S) -> u32x16<S> {
        u8x64::load_array_ref(simd, &self.0).bitcast()
    }

    #[inline(always)]
    fn set<S: Simd>(&mut self, vector: u32x16<S>) {
        vector.bitcast::<u8x64<S>>().store_array(&mut self.0);
    }
}

/// The operands of one operation. Inputs are at least as long as the output needs them to be.
pub struct Call<'a, S> {
    pub simd: S,
    pub inputs: &'a [&'a [Lanes]],
    /// What an operation that [`Op::extracts`] takes of each input.
    pub operands: &'a [Operand],
    pub output: &'a mut [Lanes],
}

impl<S: Simd> Call<'_, S> {
    pub fn run(self, op: &Op) {
        /// Calls a generic loop with the vector type of a precision.
        macro_rules! at {
            ($precision:expr, $module:ident::$function:ident($($argument:expr),*)) => {
                match $precision {
                    Precision::Single => $module::$function::<S, f32x16<S>>(self, $($argument),*),
                    Precision::Double => $module::$function::<S, f64x8<S>>(self, $($argument),*),
                }
            };
        }
        match *op {
            // A block is loaded before its first operation.
            Op::Load(_) => {}
            Op::Constant(bits) => self.output.fill(bytemuck::cast([bits; LANES])),
            Op::ConstantDouble(bits) => self.output.fill(bytemuck::cast([bits; LANES / 2])),

            Op::Extract(bits) => integer::extract(self, bits),
            Op::Signed { width, doubles } => integer::signed(self, width, doubles),
            Op::Bound { least, most } => integer::bound(self, least, most),
            Op::ShiftOffset { shift, offset } => integer::shift_offset(self, shift, offset),
            Op::AtMost(most) => integer::at_most(self, most),
            Op::WideSum { is_signed, limits } => integer::wide_sum(self, is_signed, limits),
            Op::Add => integer::pack(self, [0; 4], 0),
            Op::Rescale { width, to } => integer::rescale(self, width, to),
            Op::Pack { offsets, base } => integer::pack(self, offsets, base),
            Op::Lookup(ref table) => integer::look_up(self, table),

            Op::Normalize { width, precision } => real::normalize(self, width, precision),
            Op::NormalizeWide { width, number } => real::normalize_wide(self, width, number),
            Op::Expand { width } => small_float::expand(self, width),
            Op::ExpandShared => shared_exponent::expand(self),
            Op::FromIndex => real::from_index(self),

            Op::Widen => real::widen(self),
            Op::Narrow { to_odd } => real::narrow(self, to_odd),
            Op::Clamp(precision) => at!(precision, real::clamp()),
            Op::ClampSigned(precision) => at!(precision, real::clamp_signed()),
            Op::Multiply(precision) => at!(precision, real::multiply()),
            Op::ScaleBias { scale, bias, precision } => {
                at!(precision, real::scale_bias(scale, bias))
            }
            Op::Dot { weights, base, precision } => at!(precision, real::dot(weights, base)),
            Op::Unpremultiply(precision) => at!(precision, real::unpremultiply()),
            Op::DecodeSrgb(precision) => at!(precision, srgb::decode()),
            Op::EncodeSrgb(precision) => at!(precision, srgb::encode()),
            Op::EncodeSrgbCoarsely => self.map(inline!(|light| light::to_coarse_srgb(light))),
            Op::EncodePqCoarsely => self.map(inline!(|light| light::to_coarse_pq(light))),
            Op::DecodePq => self.map(inline!(|codes| light::from_pq(codes))),
            Op::EncodePq => self.map(inline!(|light| light::to_pq(light))),
            Op::DecodeHlg => self.map(inline!(|codes| light::from_hlg(codes))),
            Op::EncodeHlg => self.map(inline!(|light| light::to_hlg(light))),
            Op::Power(exponent) => self.map(inline!(|values| light::power(values, exponent))),
            Op::Magnitude => self.map(inline!(|values: f32x16<S>| values.abs())),
            Op::WithSign => {
                self.zip(inline!(|[values, signs]: [f32x16<S>; 2]| values.copysign(signs)))
            }
            Op::RollOff(curve) => self.zip(inline!(|rgb| light::roll_off(&curve, rgb))),
            Op::Distance(planes) => real::distance(self, planes),
            Op::ExactSum(to) => sum::exact(self, to),

            Op::Quantize { to, precision } => real::quantize(self, to, precision),
            Op::QuantizeSigned { to, precision } => real::quantize_signed(self, to, precision),
            Op::ShareExponent => shared_exponent::share(self),
            Op::Entry { last, tie_margin, precision } => {
                real::entry(self, last, tie_margin, precision)
            }
            Op::Shrink { width } => small_float::shrink(self, width),
            Op::ToIndex => real::to_index(self),
        }
    }

    // The shapes of loop. Each becomes a function of its own, compiled for the instruction set,
    // into which `work` must be inlined.

    /// A vector of output from a vector of each of the first `N` inputs.
    #[inline(always)]
    fn zip<const N: usize, V: Vector<S>, W: Vector<S>>(self, work: impl Fn([V; N]) -> W) {
        let Self { simd, inputs, output, .. } = self;
        vectorized!(simd, {
            let inputs = cut::<N>(inputs, output.len());
            for at in 0..output.len() {
                output[at].set(work(vectors(simd, inputs, at)).bitcast::<u32x16<S>>());
            }
        });
    }

    #[inline(always)]
    fn map<V: Vector<S>, W: Vector<S>>(self, work: impl Fn(V) -> W) {
        self.zip(inline!(|[vector]: [V; 1]| work(vector)));
    }

    /// [`Self::map`] over the codes that `bits` select.
    #[inline(always)]
    fn map_codes<W: Vector<S>>(self, work: impl Fn(u32x16<S>) -> W) {
        let (offset, mask) = (self.operands[0].bits.offset, self.operands[0].bits.mask());
        self.map(inline!(|words: u32x16<S>| work(words >> offset & mask)));
    }

    /// Two vectors of doubles from each vector of the first `N` inputs.
    #[inline(always)]
    fn spread<const N: usize>(self, work: impl Fn([u32x16<S>; N]) -> [f64x8<S>; 2]) {
        let Self { simd, inputs, output, .. } = self;
        vectorized!(simd, {
            let output = output.as_chunks_mut::<2>().0;
            let inputs = cut::<N>(inputs, output.len());
            for at in 0..output.len() {
                let [low, high] = work(vectors(simd, inputs, at));
                output[at][0].set(low.bitcast::<u32x16<S>>());
                output[at][1].set(high.bitcast::<u32x16<S>>());
            }
        });
    }

    /// Makes one vector of output from every two vectors of doubles.
    #[inline(always)]
    fn join<W: Vector<S>>(self, work: impl Fn(f64x8<S>, f64x8<S>) -> W) {
        let Self { simd, inputs, output, .. } = self;
        vectorized!(simd, {
            for (to, [low, high]) in output.iter_mut().zip(inputs[0].as_chunks().0) {
                let joined = work(low.get(simd).bitcast(), high.get(simd).bitcast());
                to.set(joined.bitcast::<u32x16<S>>());
            }
        });
    }
}

/// The first `N` registers, all of one length, so that a loop over them needs no bounds checks.
#[inline(always)]
fn cut<'a, const N: usize>(registers: &[&'a [Lanes]], length: usize) -> [&'a [Lanes]; N] {
    let mut cut = [&[][..]; N];
    for n in 0..N {
        cut[n] = &registers[n][..length];
    }
    cut
}

/// Vector number `at` of each register.
#[inline(always)]
fn vectors<S: Simd, V: Vector<S>, const N: usize>(
    simd: S,
    registers: [&[Lanes]; N],
    at: usize,
) -> [V; N] {
    let mut vectors = [Lanes::ZERO.get(simd).bitcast(); N];
    for n in 0..N {
        vectors[n] = registers[n][at].get(simd).bitcast();
    }
    vectors
}

/// Any vector of 64 bytes.
trait Vector<S: Simd>: SimdBase<S, ByteVector = u8x64<S>> {}

impl<S: Simd, V: SimdBase<S, ByteVector = u8x64<S>>> Vector<S> for V {}

/// A vector of singles or of doubles.
trait Real<S: Simd>: SimdFloat<S, ByteVector = u8x64<S>> {
    const PRECISION: Precision;

    fn number(value: f64) -> Self::Element;

    /// Clamps to [0, 1], and turns NaN into 0.
    #[inline(always)]
    fn saturate(self) -> Self {
        let zero = Self::splat(self.token(), Self::number(0.0));
        if cfg!(any(target_arch = "x86", target_arch = "x86_64")) {
            // x86's maximum is its second operand whenever the first is not greater.
            return self.max(zero).min(Self::number(1.0));
        }
        // If the choice were between `self` and 0, the compiler would make it ARM's FMAXNM, which
        // lets a signalling NaN through.
        self.simd_gt(zero).select(self.min(Self::number(1.0)), zero)
    }

    /// Clamps to [−1, 1], and turns NaN into 0.
    #[inline(always)]
    fn saturate_signed(self) -> Self {
        let zero = Self::splat(self.token(), Self::number(0.0));
        self.simd_eq(self).select(self.max(Self::number(-1.0)).min(Self::number(1.0)), zero)
    }
}

impl<S: Simd> Real<S> for f32x16<S> {
    const PRECISION: Precision = Precision::Single;

    #[inline(always)]
    fn number(value: f64) -> f32 {
        value as f32
    }
}

impl<S: Simd> Real<S> for f64x8<S> {
    const PRECISION: Precision = Precision::Double;

    #[inline(always)]
    fn number(value: f64) -> f64 {
        value
    }
}

/// Signed integers as singles. Unsigned ones would take x86 several instructions.
#[inline(always)]
fn to_single<S: Simd>(integers: u32x16<S>) -> f32x16<S> {
    integers.bitcast::<i32x16<S>>().to_float()
}
