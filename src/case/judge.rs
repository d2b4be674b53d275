//! Whether an answer is the one that a case expects.

use super::{
    args::Arg,
    model::{Answer, Call, Case},
};
use crate::{
    Format, GlError, SignedRule, Type, YuvFormat,
    gl::{self, Enum},
    json::{Hex, Named},
    pixel::{Coding, Packing},
    plan::{Encoding, Field, Number},
    reference::{
        decode,
        tolerance::{Gap, Tolerance},
        unpack,
    },
};

/// The first difference that matters, if there is one.
pub fn fault(case: &Case, expected: &Answer, actual: &Answer) -> Option<String> {
    if expected.results.len() != actual.results.len() {
        return Some(format!(
            "{} results for {} expected",
            actual.results.len(),
            expected.results.len()
        ));
    }
    let accuracy = match case.exact {
        None | Some(true) => Accuracy::Exact,
        Some(false) if case.conversion.is_some() => Accuracy::AfterConversion,
        Some(false) => Accuracy::AfterArithmetic,
    };
    let bounds = || case.bounds.iter().flatten();
    // A pack buffer's bytes are compared as the type that was last read into it.
    let mut element = Element::new(Type::UnsignedByte, accuracy);
    for (n, (call, (expected, actual))) in
        case.calls.iter().zip(expected.results.iter().zip(&actual.results)).enumerate()
    {
        element.follow(call, case.yuv.map(Coding::from).unwrap_or_default().format);
        let error_name = |error: Option<Named<GlError>>| {
            error.map_or("no error".into(), |code| code.0.to_string())
        };
        let fault = if expected.error != actual.error {
            Some(format!(
                "expected {}, got {}",
                error_name(expected.error),
                error_name(actual.error)
            ))
        } else if expected.values.is_some() && !values_agree(&expected.values, &actual.values) {
            Some(format!("expected {:?}, got {:?}", expected.values, actual.values))
        } else {
            let bounds: Vec<_> =
                bounds().filter_map(|bound| bound.results.get(n)?.memory.as_ref()).collect();
            element.fault(&expected.memory, &bounds, actual.memory.as_ref()).or_else(|| {
                element.fault(&expected.column_memory, &[], actual.column_memory.as_ref())
            })
        };
        if let Some(fault) = fault {
            return Some(format!("call {n}, {}: {fault}", call.function));
        }
    }
    case.framebuffer.buffers().find_map(|(name, buffer)| {
        let signed = SignedRule::Modern;
        let element = Element { signed, ..Element::new(buffer.format.0.ty, accuracy) };
        let bounds: Vec<_> = bounds().filter_map(|bound| bound.framebuffer.get(name)).collect();
        let fault = element.fault(
            &expected.framebuffer.get(name).cloned(),
            &bounds,
            actual.framebuffer.get(name),
        )?;
        Some(format!("the {name} buffer: {fault}"))
    })
}

fn values_agree(expected: &Option<Vec<Arg>>, actual: &Option<Vec<Arg>>) -> bool {
    let numbers = |values: &Option<Vec<Arg>>| -> Vec<f64> {
        values.iter().flatten().filter_map(Arg::number).collect()
    };
    let (expected, actual) = (numbers(expected), numbers(actual));
    let are_close = |(a, b): (&f64, &f64)| {
        a.total_cmp(b).is_eq() || (a - b).abs() <= 1e-6 * a.abs().max(b.abs())
    };
    expected.len() == actual.len() && expected.iter().zip(&actual).all(are_close)
}

#[derive(Clone, Copy)]
enum Accuracy {
    Exact,
    AfterArithmetic,
    AfterConversion,
}

/// Memory as a row of elements of one type. Padding is the same on both sides, so it passes.
struct Element {
    ty: Type,
    signed: SignedRule,
    is_swapped: bool,
    /// The value of `is_swapped` at each `glPushClientAttrib` that has not been popped.
    pushed: Vec<bool>,
    accuracy: Accuracy,
    /// How many zero bits lie below the code in a sample of YUV.
    shift: u32,
}

impl Element {
    fn new(ty: Type, accuracy: Accuracy) -> Self {
        Self {
            ty,
            signed: SignedRule::Gl12,
            is_swapped: false,
            pushed: Vec::new(),
            accuracy,
            shift: 0,
        }
    }

    fn follow(&mut self, call: &Call, yuv: YuvFormat) {
        let name = |arg: Option<&Arg>| Some(Enum(arg?.number()? as u32));
        let after_type = usize::from(call.function.starts_with("glReadnPixels"));
        let type_named = |arg| Type::try_from(name(Some(arg))?).ok();
        if call.function == "pixferReadYuv" {
            self.ty =
                if yuv.sample().bytes == 1 { Type::UnsignedByte } else { Type::UnsignedShort };
            (self.shift, self.is_swapped) = (yuv.sample().shift, false);
        } else if call.function.starts_with("glPixelStore")
            && name(call.args.first()) == Some(gl::PACK_SWAP_BYTES)
        {
            self.is_swapped = call.args.last().and_then(Arg::number) != Some(0.0);
        } else if call.function == "glPushClientAttrib" {
            self.pushed.push(self.is_swapped);
        } else if call.function == "glPopClientAttrib" {
            self.is_swapped = self.pushed.pop().unwrap_or(self.is_swapped);
        } else if let Some(ty) = call.args.iter().rev().nth(after_type).and_then(type_named) {
            (self.ty, self.shift) = (ty, 0);
        }
    }

    fn encoding(&self) -> Encoding {
        let format = match self.ty.packing() {
            Packing::Plain => Format::Red,
            Packing::FromTop(widths) | Packing::FromBottom(widths) => {
                [Format::DepthStencil, Format::Rgb, Format::Rgba][widths.len() - 2]
            }
        };
        let mut encoding = Encoding::plain(
            format,
            if self.ty == Type::Bitmap { Type::UnsignedByte } else { self.ty },
        );
        if let Number::Signed(rule) = &mut encoding.number {
            *rule = self.signed;
        }
        let code = |field: Field| Field {
            offset: field.offset + self.shift,
            width: field.width - self.shift,
            ..field
        };
        let encoding = encoding.map_fields(|field| Some(code(field)));
        if self.is_swapped { encoding.with_other_byte_order() } else { encoding }
    }

    fn fault(
        &self,
        expected: &Option<Hex>,
        bounds: &[&Hex],
        actual: Option<&Hex>,
    ) -> Option<String> {
        let (expected, actual) = (&expected.as_ref()?.0, actual.map_or(&[][..], |hex| &hex.0));
        if expected.len() != actual.len() {
            return Some(format!("expected {} bytes, got {}", expected.len(), actual.len()));
        }
        let encoding = self.encoding();
        let tolerance = match self.accuracy {
            Accuracy::Exact => Tolerance::exact(),
            Accuracy::AfterArithmetic => Tolerance::after_arithmetic(self.ty),
            Accuracy::AfterConversion => Tolerance::after_conversion(self.ty),
        };
        let answers: Vec<_> = bounds
            .iter()
            .map(|hex| &hex.0)
            .chain([expected])
            .filter(|texels| texels.len() == actual.len())
            .collect();
        let is_right = |at: usize| {
            encoding.fields().all(|field| {
                let code = |memory: &[u8]| {
                    encoding.code(field, unpack::pixel_bits(&encoding, &memory[at..], 0))
                };
                let (number, found) = (encoding.number_of(field), code(actual));
                let is_close = |answer: &&Vec<u8>| {
                    let gap = Gap::between(number, field, [code(answer), found]);
                    gap.codes == 0 || !field.channel.aspect().is_index() && tolerance.allows(0, gap)
                };
                let value = |code| decode::value(number, field, code).real();
                let values = answers.iter().map(|answer| value(code(answer)));
                answers.iter().any(is_close)
                    || values.clone().any(|other| other < value(found))
                        && values.clone().any(|other| other > value(found))
            })
        };
        let mut elements =
            expected.chunks(encoding.bytes()).zip(actual.chunks(encoding.bytes())).enumerate();
        let (n, (a, b)) = elements.find(|&(n, (a, b))| {
            a != b && !(a.len() == encoding.bytes() && is_right(n * a.len()))
        })?;
        Some(format!(
            "at byte {}, expected {}, got {}",
            n * encoding.bytes(),
            hex::encode(a),
            hex::encode(b)
        ))
    }
}
