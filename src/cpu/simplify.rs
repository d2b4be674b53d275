//! Small rules that make a list shorter and change no result.

use std::ops::RangeInclusive;

use super::{
    blocks,
    list::{Id, List, Node},
    op::{Bits, Op, Precision},
};

/// Applies the rules, shares what is computed twice, and drops what is not used.
pub fn simplify(list: &List) -> List {
    list.rebuilt(add).rebuilt(List::push)
}

/// Adds `node` in its simplest form.
fn add(list: &mut List, node: Node) -> Id {
    match rewrite(list, &node) {
        Some(Rewrite::Existing(id)) => id,
        Some(Rewrite::Other(simpler)) => add(list, simpler),
        None => list.ids().find(|&id| list[id] == node).unwrap_or_else(|| list.push(node)),
    }
}

enum Rewrite {
    Existing(Id),
    Other(Node),
}

fn rewrite(list: &List, node: &Node) -> Option<Rewrite> {
    if let Some(simpler) = without_constants(list, node) {
        return Some(Rewrite::Other(simpler));
    }
    let &input = node.inputs.first()?;
    if is_idle(list, node) {
        return Some(Rewrite::Existing(input));
    }
    // The remaining rules join an operation with the one before it.
    let &earlier = list[input].inputs.first()?;
    let replace = |op| Some(Rewrite::Other(Node::new(op, [earlier])));
    match (&list[input].op, &node.op) {
        (Op::Widen, Op::Narrow { .. }) => Some(Rewrite::Existing(earlier)),
        (Op::Expand { width }, Op::Shrink { width: to }) if width == to => {
            Some(Rewrite::Existing(earlier))
        }
        (Op::Extract(outer), Op::Extract(inner)) if inner.offset + inner.width <= outer.width => {
            replace(Op::Extract(Bits { offset: outer.offset + inner.offset, ..*inner }))
        }
        (Op::Signed { width, doubles: false }, Op::Extract(bits)) if *bits == Bits::low(*width) => {
            Some(Rewrite::Existing(earlier))
        }
        (&Op::Bound { least: a, most: b }, &Op::Bound { least, most }) => {
            replace(Op::Bound { least: a.clamp(least, most), most: b.clamp(least, most) })
        }
        // These operations clamp their input anyway, so the clamp before them can go.
        (Op::Clamp(_), Op::Quantize { .. } | Op::Entry { .. })
        // This only turns −0 into 0, as a clamp does too.
        | (Op::ScaleBias { scale: 1.0, bias: 0.0, .. }, Op::Clamp(_) | Op::Quantize { .. })
        | (Op::ClampSigned(_), Op::QuantizeSigned { .. }) => replace(node.op.clone()),
        (Op::Widen, &Op::QuantizeSigned { to, .. }) if to.width <= 16 => {
            replace(Op::QuantizeSigned { to, precision: Precision::Single })
        }
        (Op::Widen, &Op::Quantize { to, .. }) if to.width <= 16 => {
            replace(Op::Quantize { to, precision: Precision::Single })
        }
        // A channel that no stage has touched can go from code to code directly. The float in
        // between is so close to the exact fraction that the result is the same.
        (&Op::Normalize { width, precision }, &Op::Quantize { to, .. })
            if !to.is_halved
                && is_clamped(list, input)
                && (precision == Precision::Double || width + to.width <= 24) =>
        {
            replace(Op::Rescale { width, to })
        }
        _ => None,
    }
}

/// Whether the result is always the first input.
fn is_idle(list: &List, node: &Node) -> bool {
    let input = node.inputs[0];
    let is_within = |least: i64, most: i64| {
        range(list, input).is_some_and(|range| least <= *range.start() && *range.end() <= most)
    };
    let is_alone = node.inputs.len() == 1;
    match node.op {
        Op::Extract(bits) => {
            bits == Bits::ALL || bits.offset == 0 && is_within(0, bits.mask().into())
        }
        Op::Signed { width: 32, doubles: false } | Op::ShiftOffset { shift: 0, offset: 0 } => true,
        Op::Bound { least: i32::MIN, most: i32::MAX } => true,
        Op::Bound { least, most } => is_within(least.into(), most.into()),
        Op::AtMost(most) => most == u32::MAX || is_within(0, most.into()),
        Op::Rescale { width, to } => width == to.width && !to.is_halved,
        Op::Pack { offsets: [0, ..], base: 0 } | Op::Add => is_alone,
        Op::Clamp(_) | Op::ClampSigned(_) => is_clamped(list, input),
        // Adding 0 turns −0 into 0, so it can be dropped only for a clamped value, which is never
        // −0.
        Op::ScaleBias { scale: 1.0, bias: 0.0, .. } => is_clamped(list, input),
        Op::Dot { weights: [1.0, ..], base: 0.0, .. } => is_alone && is_clamped(list, input),
        Op::Unpremultiply(precision) => constant(list, node.inputs[1], precision) == Some(1.0),
        _ => false,
    }
}

/// `node` with the work that is the same for every pixel done now, if it has any.
fn without_constants(list: &List, node: &Node) -> Option<Node> {
    let bits_of = |id: Id| match list[id].op {
        Op::Constant(bits) => Some(bits),
        _ => None,
    };
    let is_constant = |&id: &Id| matches!(list[id].op, Op::Constant(_) | Op::ConstantDouble(_));
    let mut simpler = Node::new(node.op.clone(), []);
    match &mut simpler.op {
        Op::Load(_) | Op::Constant(_) | Op::ConstantDouble(_) => return None,
        Op::Extract(Bits { width: 0, .. }) => return Some(Node::new(Op::Constant(0), [])),
        _ if node.inputs.iter().all(is_constant) => {
            return Some(Node::new(evaluate(list, node), []));
        }
        Op::Add => {
            simpler.inputs.extend(node.inputs.iter().filter(|&&id| bits_of(id) != Some(0)).copied())
        }
        Op::Pack { offsets, base } => {
            for (&id, offset) in node.inputs.iter().zip(std::mem::take(offsets)) {
                match bits_of(id) {
                    Some(code) => *base |= code << offset,
                    None => {
                        offsets[simpler.inputs.len()] = offset;
                        simpler.inputs.push(id);
                    }
                }
            }
        }
        Op::Dot { weights, base, precision } => {
            for (&id, weight) in node.inputs.iter().zip(std::mem::take(weights)) {
                match constant(list, id, *precision) {
                    // A constant is folded only at the start of the sum. Anywhere later, folding
                    // would change the rounding.
                    Some(value)
                        if simpler.inputs.is_empty() || f64::from(weight) * value == 0.0 =>
                    {
                        *base = value.mul_add(weight.into(), *base);
                    }
                    // Zero times an infinity would be NaN.
                    None if weight == 0.0 && is_clamped(list, id) => {}
                    _ => {
                        weights[simpler.inputs.len()] = weight;
                        simpler.inputs.push(id);
                    }
                }
            }
        }
        _ => return None,
    }
    (simpler.inputs.len() < node.inputs.len()).then_some(simpler)
}

/// The constant that an operation makes of constants.
fn evaluate(list: &List, node: &Node) -> Op {
    let mut alone = List::new(list.input, list.output);
    let inputs = node.inputs.iter().map(|&id| alone.push(list[id].clone()));
    let node = Node::new(node.op.clone(), inputs);
    let result = alone.push(node);
    alone.words.push(result);
    match blocks::tabulated(&alone, 1)[..] {
        [low, high] => Op::ConstantDouble(bytemuck::cast([low, high])),
        ref words => Op::Constant(words[0]),
    }
}

fn constant(list: &List, id: Id, precision: Precision) -> Option<f64> {
    match (&list[id].op, precision) {
        (&Op::Constant(bits), Precision::Single) => Some(f32::from_bits(bits).into()),
        (&Op::ConstantDouble(bits), Precision::Double) => Some(f64::from_bits(bits)),
        _ => None,
    }
}

/// The values that a register of integers can have, if that is known.
pub fn range(list: &List, id: Id) -> Option<RangeInclusive<i64>> {
    match list[id].op {
        Op::Load(_) if list.input.padded_bytes() < 4 => {
            Some(0..=(1 << (8 * list.input.padded_bytes())) - 1)
        }
        Op::Extract(bits) if bits.width < 32 => Some(0..=bits.mask().into()),
        Op::Bound { least, most } => Some(least.into()..=most.into()),
        Op::AtMost(most) if most <= i32::MAX as u32 => Some(0..=most.into()),
        Op::Signed { width, doubles: false } => Some(-1 << (width - 1)..=(1 << (width - 1)) - 1),
        Op::Entry { last, .. } => Some(0..=last.into()),
        Op::Pack { offsets, base } => {
            let most = list[id].inputs.iter().zip(offsets).map(|(&field, offset)| {
                range(list, field)
                    .filter(|bounds| *bounds.start() >= 0)
                    .map(|bounds| bounds.end() << offset)
            });
            Some(0..=most.sum::<Option<i64>>()? + i64::from(base))
        }
        _ => None,
    }
}

/// Whether a register of floats is known to lie in [0, 1].
fn is_clamped(list: &List, id: Id) -> bool {
    let Node { op, inputs } = &list[id];
    match op {
        Op::Clamp(_) => true,
        Op::Lookup(table) => table.is_clamped,
        Op::NormalizeWide { number, .. } => *number == crate::plan::Number::Unsigned,
        Op::Widen | Op::Narrow { .. } | Op::Multiply(_) => {
            inputs.iter().all(|&input| is_clamped(list, input))
        }
        Op::Normalize { width, .. } => range(list, inputs[0])
            .is_some_and(|range| *range.start() >= 0 && *range.end() < 1 << width),
        _ => false,
    }
}
