//! Turns a job into a list of operations, stage by stage. It makes no attempt at speed, which is
//! left to the simplifying rules.
//!
//! The steps are those of [`crate::reference`], in the same order. Where the reference holds a
//! value, this holds the register that will compute it.

mod stages;

use super::{
    list::{Id, List, Node, Unit},
    op::{Bits, Codes, Op, Precision},
    precision,
};
use crate::{
    pixel::{Channel, Resample, SignedRule},
    plan::{Encoding, Field, Job, Number, Range, Stages},
    reference::unpack::holder,
};

use Precision::{Double, Single};

/// The widest code that [`Op::Rescale`] and [`Op::Normalize`] take.
const NARROW: u32 = 16;

#[derive(Clone, Copy)]
enum Value {
    /// A signed integer over 2^width − 1.
    Fixed(Id, u32),
    Real(Id, Precision),
    Index(Id),
    /// A component of an integer pixel, with the source's kind of sign.
    Integer(Id),
    /// The luminance of three such, which may need more than 32 bits.
    Sum([Id; 3]),
}

/// R, G, B and A, or a depth or an index in the first.
type Group = [Value; 4];

/// What a list makes of a job's source.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Product {
    /// The job's output pixels.
    Pixels,
    /// Each pixel's four histogram bins, in an output of four bytes.
    Bins,
    /// Each pixel as minmax sees it, in an output of four floats.
    Colors,
}

/// Turns a job into a list of operations. The job must have no filter.
pub fn list(job: &Job, product: Product) -> List {
    match product {
        Product::Pixels => pixels(job),
        Product::Bins => measured(job, |lowering, _, value| {
            lowering.entry(value, job.stages.measures().histogram_bins as usize)
        }),
        Product::Colors => measured(job, |lowering, field, value| lowering.encode(field, value)),
    }
}

fn pixels(job: &Job) -> List {
    let mut lowering = Lowering::new(job, precision::for_pixels(job));
    let groups: Vec<Group> = (0..lowering.list.input.pixels).map(|x| lowering.group(x)).collect();
    let mut codes = Vec::new();
    if job.output.number == Number::SharedExponent {
        let word = Field { channel: Channel::Red, offset: 0, width: 32 };
        for (x, group) in groups.iter().enumerate() {
            let rgb = [0, 1, 2].map(|lane| lowering.single_to_round(group[lane]));
            codes.push((x, word, lowering.op(Op::ShareExponent, rgb)));
        }
        return lowering.pack(&codes);
    }
    for (x, group) in groups.iter().enumerate() {
        for (place, field) in job.output.fields().enumerate() {
            // A subsampled pair keeps the first pixel's U and W.
            let shown =
                if job.output.subsampled.is_some() && place != 1 { &groups[0] } else { group };
            if holder(&job.output, place, x as u32) == x as u32 {
                let value = match field.channel.lane() {
                    Some(lane) => shown[lane],
                    None => lowering.constant(field.channel == Channel::One),
                };
                codes.push((x, field, lowering.encode(field, value)));
            }
        }
    }
    lowering.pack(&codes)
}

fn measured(job: &Job, code: impl Fn(&mut Lowering, Field, Value) -> Id) -> List {
    let (mut lowering, mut codes) = (Lowering::new(job, Double), Vec::new());
    for x in 0..lowering.list.input.pixels {
        for (field, value) in job.output.fields().zip(lowering.staged(x, true)) {
            codes.push((x, field, code(&mut lowering, field, value)));
        }
    }
    lowering.pack(&codes)
}

struct Lowering<'a> {
    input: Encoding,
    stages: &'a Stages,
    output: Encoding,
    /// The precision in which the arithmetic stages are computed.
    precision: Precision,
    list: List,
}

impl<'a> Lowering<'a> {
    fn new(job: &'a Job, precision: Precision) -> Self {
        let output = job.output;
        let pixels = if job.input.subsampled.or(output.subsampled).is_some() { 2 } else { 1 };
        let mut list = List::new(Unit::new(&job.input, pixels), Unit::new(&output, pixels));
        // The loads come first, so that each word's number is its `Id`.
        (0..list.input.words()).for_each(|word| _ = list.push(Node::new(Op::Load(word), [])));
        Self { input: job.input, stages: &job.stages, output, precision, list }
    }

    fn op<const N: usize>(&mut self, op: Op, inputs: [Id; N]) -> Id {
        self.list.push(Node::new(op, inputs))
    }

    /// The values of pixel `x` of the unit, ready to be encoded.
    fn group(&mut self, x: usize) -> Group {
        let mut group = self.staged(x, self.stages.is_arithmetic());
        if self.output.has(Channel::Luminance) {
            group[0] = self.luminance([group[0], group[1], group[2]]);
        }
        group.map(|value| self.within(self.stages.range, value))
    }

    // Unpacking.

    /// 0 or 1, of the same kind as the source's components, so that they can be summed.
    fn constant(&mut self, is_one: bool) -> Value {
        let first = self.input.fields().next();
        match first.map(|field| Codes::of(self.input.number, field)) {
            _ if matches!(self.input.number, Number::Integer { .. }) => {
                Value::Integer(self.op(Op::Constant(is_one.into()), []))
            }
            Some(codes) if !self.input.number.is_float() && codes.width <= NARROW => {
                let numerator = if is_one { codes.max() } else { 0 };
                Value::Fixed(self.op(Op::Constant(numerator), []), codes.width)
            }
            _ => Value::Real(self.op(Op::Constant(f32::from(is_one).to_bits()), []), Single),
        }
    }

    fn unpack(&mut self, x: usize) -> Group {
        let zero = self.constant(false);
        let mut group = [zero, zero, zero, self.constant(true)];
        for (place, field) in self.input.fields().enumerate() {
            if self.input.subsampled == Some(Resample::ZeroFill) && x == 1 && place != 1 {
                continue;
            }
            let holder = holder(&self.input, place, x as u32) as usize;
            let (word, bits) = locate(self.list.input, holder, field);
            let value = self.decode(field, Id(word), bits);
            match (field.channel, field.channel.lane()) {
                (Channel::Luminance, _) => group[..3].fill(value),
                (_, Some(lane)) => group[lane] = value,
                (_, None) => {}
            }
        }
        group
    }

    fn decode(&mut self, field: Field, word: Id, bits: Bits) -> Value {
        let code = self.op(Op::Extract(bits), [word]);
        let (number, width) = (self.input.number, field.width);
        let is_index = field.channel.aspect().is_index();
        match number {
            Number::Float => {
                let float = if width == 32 { code } else { self.op(Op::Expand { width }, [code]) };
                match is_index {
                    true => Value::Index(self.op(Op::ToIndex, [float])),
                    false => Value::Real(float, Single),
                }
            }
            Number::SharedExponent => {
                let exponent = self.op(Op::Extract(Bits { offset: 27, width: 5 }), [word]);
                let both = self.op(Op::Pack { offsets: [0, 9, 0, 0], base: 0 }, [code, exponent]);
                Value::Real(self.op(Op::ExpandShared, [both]), Single)
            }
            Number::Integer { is_signed: false } => Value::Integer(code),
            Number::Integer { is_signed: true } => {
                Value::Integer(self.op(Op::Signed { width, doubles: false }, [code]))
            }
            Number::Unsigned if is_index => Value::Index(code),
            Number::Signed(_) if is_index => {
                Value::Index(self.op(Op::Signed { width, doubles: false }, [code]))
            }
            _ if width > NARROW => {
                Value::Real(self.op(Op::NormalizeWide { width, number }, [code]), Double)
            }
            Number::Unsigned => Value::Fixed(code, width),
            Number::Signed(SignedRule::Gl12) => {
                Value::Fixed(self.op(Op::Signed { width, doubles: true }, [code]), width)
            }
            Number::Signed(SignedRule::Modern) => {
                let most = (field.mask() >> 1) as i32;
                let value = self.op(Op::Signed { width, doubles: false }, [code]);
                Value::Fixed(self.op(Op::Bound { least: -most, most }, [value]), width - 1)
            }
        }
    }

    // The stages.

    /// Pixel `x` of the unit after every stage. With `as_reals`, fixed-point components become
    /// floats first, even those that no stage touches.
    fn staged(&mut self, x: usize, as_reals: bool) -> Group {
        let precision = self.precision;
        let group = self.unpack(x).map(|value| match value {
            Value::Fixed(..) if as_reals => Value::Real(self.real(value, precision), precision),
            other => other,
        });
        self.stages.list.iter().fold(group, |group, stage| self.stage(stage, group))
    }

    /// The value as a float of this precision.
    fn real(&mut self, value: Value, precision: Precision) -> Id {
        match (value, precision) {
            (Value::Fixed(numerator, width), _) => {
                self.op(Op::Normalize { width, precision }, [numerator])
            }
            (Value::Index(index) | Value::Integer(index) | Value::Sum([index, ..]), _) => {
                let single = self.op(Op::FromIndex, [index]);
                self.real(Value::Real(single, Single), precision)
            }
            (Value::Real(single, Single), Double) => self.op(Op::Widen, [single]),
            (Value::Real(double, Double), Single) => {
                self.op(Op::Narrow { to_odd: false }, [double])
            }
            (Value::Real(real, _), _) => real,
        }
    }

    fn dot(&mut self, weights: [f32; 4], inputs: &[Id], precision: Precision) -> Value {
        let dot = Node::new(Op::Dot { weights, base: 0.0, precision }, inputs.iter().copied());
        Value::Real(self.list.push(dot), precision)
    }

    fn within(&mut self, range: Range, value: Value) -> Value {
        match (value, range) {
            (Value::Fixed(numerator, width), Range::Unit | Range::Signed) => {
                let most = Bits::low(width).mask() as i32;
                let least = if range == Range::Signed { -most } else { 0 };
                Value::Fixed(self.op(Op::Bound { least, most }, [numerator]), width)
            }
            (Value::Real(real, precision), Range::Unit) => {
                Value::Real(self.op(Op::Clamp(precision), [real]), precision)
            }
            (Value::Real(real, precision), Range::Signed) => {
                Value::Real(self.op(Op::ClampSigned(precision), [real]), precision)
            }
            _ => value,
        }
    }

    fn entry(&mut self, value: Value, entries: usize) -> Id {
        let (last, tie_margin) = (entries as u32 - 1, self.stages.tie_margin);
        let precision = if let Value::Real(_, precision) = value { precision } else { Double };
        let real = self.real(value, precision);
        self.op(Op::Entry { last, tie_margin, precision }, [real])
    }

    // Packing.

    fn luminance(&mut self, rgb: [Value; 3]) -> Value {
        if let [Value::Fixed(r, width), Value::Fixed(g, second), Value::Fixed(b, third)] = rgb
            && (second, third) == (width, width)
        {
            return Value::Fixed(self.op(Op::Add, [r, g, b]), width);
        }
        if let [Value::Integer(r), Value::Integer(g), Value::Integer(b)] = rgb {
            let is_narrow = self.input.fields().all(|field| field.width <= NARROW);
            return match is_narrow {
                true => Value::Integer(self.op(Op::Add, [r, g, b])),
                false => Value::Sum([r, g, b]),
            };
        }
        let is_exact = !self.stages.is_arithmetic();
        if is_exact
            && self.input.number == Number::Float
            && self.input.fields().all(|f| f.width == 32)
        {
            let to = self.output.fields().next().filter(|_| !self.output.number.is_float());
            let sum = Op::ExactSum(to.map(|field| Codes::of(self.output.number, field)));
            let singles = rgb.map(|value| self.real(value, Single));
            return Value::Real(self.op(sum, singles), Double);
        }
        // A double holds any sum of three smaller floats.
        let precision = if is_exact { Double } else { self.precision };
        let reals = rgb.map(|value| self.real(value, precision));
        self.dot([1.0; 4], &reals, precision)
    }

    fn encode(&mut self, field: Field, value: Value) -> Id {
        let to = Codes::of(self.output.number, field);
        match (self.output.number, value) {
            (Number::Float, _) if field.width == 32 => self.real(value, Single),
            (Number::Float, _) => {
                let single = self.single_to_round(value);
                self.op(Op::Shrink { width: field.width }, [single])
            }
            (number, Value::Integer(integer)) => {
                let (least, most) = field.limits(number.is_signed());
                let limit = match self.input.number.is_signed() {
                    true => {
                        Op::Bound { least: least as i32, most: most.min(i32::MAX.into()) as i32 }
                    }
                    false => Op::AtMost(most as u32),
                };
                let within = self.op(limit, [integer]);
                self.op(Op::Extract(Bits::low(field.width)), [within])
            }
            (number, Value::Sum(terms)) => {
                let (is_signed, limits) =
                    (self.input.number.is_signed(), field.limits(number.is_signed()));
                let within = self.op(Op::WideSum { is_signed, limits }, terms);
                self.op(Op::Extract(Bits::low(field.width)), [within])
            }
            (number, Value::Index(index)) => {
                let width = field.width - u32::from(number != Number::Unsigned);
                self.op(Op::Extract(Bits::low(width)), [index])
            }
            (Number::Signed(_), _) if self.can_be_negative() => {
                // A float is close enough to a fraction if the two codes together fit its mantissa.
                let precision = match value {
                    Value::Fixed(_, width) if width + to.width <= 24 => Single,
                    Value::Real(_, Single) if to.width <= NARROW => Single,
                    _ => Double,
                };
                let real = self.real(value, precision);
                self.op(Op::QuantizeSigned { to, precision }, [real])
            }
            (_, Value::Fixed(numerator, width)) => {
                let within = self
                    .op(Op::Bound { least: 0, most: Bits::low(width).mask() as i32 }, [numerator]);
                self.op(Op::Rescale { width, to }, [within])
            }
            (_, Value::Real(_, precision)) => {
                // The rounded code must fit the float's mantissa.
                let precision = if to.width > NARROW { Double } else { precision };
                let real = self.real(value, precision);
                self.op(Op::Quantize { to, precision }, [real])
            }
        }
    }

    fn can_be_negative(&self) -> bool {
        self.stages.range != Range::Unit
            && (self.input.number != Number::Unsigned || self.stages.is_arithmetic())
    }

    /// A single that rounds to a smaller float as the value itself does.
    fn single_to_round(&mut self, value: Value) -> Id {
        // In binary, a fraction over 2^w − 1 repeats every w bits. For w up to 11, that pattern
        // cannot look like a tie through all the spare bits of a single, so rounding twice is
        // harmless.
        match value {
            Value::Fixed(_, 12..) | Value::Real(_, Double) => {
                let double = self.real(value, Double);
                self.op(Op::Narrow { to_odd: true }, [double])
            }
            _ => self.real(value, Single),
        }
    }

    /// Ends the list with these codes, each in a field of one of the unit's pixels.
    fn pack(mut self, codes: &[(usize, Field, Id)]) -> List {
        for word in 0..self.list.output.words() {
            let (mut offsets, mut node) = ([0; 4], Node::new(Op::Constant(0), []));
            for &(x, field, code) in codes {
                let (holding, bits) = locate(self.list.output, x, field);
                if holding == word {
                    offsets[node.inputs.len()] = bits.offset;
                    node.inputs.push(code);
                }
            }
            if !node.inputs.is_empty() {
                node.op = Op::Pack { offsets, base: 0 };
            }
            let packed = self.list.push(node);
            self.list.words.push(packed);
        }
        self.list
    }
}

/// The word of a unit that holds a field of pixel `x`, and the field's bits in it.
fn locate(unit: Unit, x: usize, field: Field) -> (usize, Bits) {
    let bit = 8 * x * unit.padded_pixel_bytes() + field.offset as usize;
    (bit / 32, Bits { offset: (bit % 32) as u32, width: field.width })
}
