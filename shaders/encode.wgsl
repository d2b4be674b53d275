// Numbers to codes, correctly rounded. Lanes are the fields of the output here.
//
// WGSL's division and packing functions carry error bounds, so all of this is integer arithmetic.
// It rests on one fact: v / (2^b - 1), written in binary, is the b bits of v repeated for ever.

// What the output's fields show of a group of four.
fn output_fields(group: vec4u, one: u32) -> vec4u {
    let choices = array(group.r, group.g, group.b, group.a, 0u, one);
    return vec4(choices[OUT_LANE.x], choices[OUT_LANE.y], choices[OUT_LANE.z], choices[OUT_LANE.w]);
}

// A component c is scaled by 2^scale_width() - 1 on its way to an integer code.
fn scale_width() -> vec4u {
    return OUT_WIDTH - u32(OUT_NUMBER == SIGNED_MODERN);
}

// The code of a scaled component, from its whole part and whether its fraction is a half or more.
fn rounded(whole: vec4u, round_up: vec4u) -> vec4u {
    // GL 1.2's (scaled - 1) / 2, rounded half up, is scaled / 2, rounded down.
    return select(whole + round_up, whole >> vec4(1u), OUT_NUMBER == SIGNED_GL12);
}

// The code of a component from that of its magnitude. Only zero itself may have no sign.
fn signed_code(is_negative: vec4<bool>, code: vec4u) -> vec4u {
    if UNIT_RANGE || OUT_NUMBER == UNSIGNED {
        return code;
    }
    // GL 1.2 rounds down, and no scaled magnitude but 0 is exactly at a step.
    let negated = select(0u - code, ~code, OUT_NUMBER == SIGNED_GL12);
    return select(code, negated & ones(OUT_WIDTH), is_negative);
}

// The first 32 bits after the point of code / (2^width - 1).
fn expansion(code: vec4u, width: vec4u) -> vec4u {
    var bits = shift_left(code, 32u - width);
    bits |= shift_right(bits, width);
    bits |= shift_right(bits, 2u * width);
    bits |= shift_right(bits, 4u * width);
    bits |= shift_right(bits, 8u * width);
    return bits | shift_right(bits, 16u * width);
}

// With m = 2^width - 1, and d bits of output:
//   code / m * 2^d       = top + rest / m, where top is the expansion's first d bits
//                                          and rest is the code rotated left by d
//   code / m * (2^d - 1) = top + (rest - code) / m
fn fixed_to_integer(code: vec4u, width: vec4u) -> vec4u {
    let top = shift_right(expansion(code, width), 32u - scale_width());
    let turn = scale_width() % width;
    let rest = (shift_left(code, turn) | shift_right(code, width - turn)) & ones(width);
    let borrows = rest < code;
    let fraction = rest - code + select(vec4(0u), ones(width), borrows);
    return rounded(top - vec4u(borrows), vec4u(fraction > ones(width) >> vec4(1u)));
}

fn shift_right_64(high: vec4u, low: vec4u, amount: vec4u) -> vec4u {
    let from_high = shift_left(high, 32u - amount) | shift_right(high, amount - 32u);
    return shift_right(low, amount) | from_high;
}

// `floats` are within range. mantissa * (2^d - 1) needs up to 56 bits.
fn float_to_integer(floats: vec4u) -> vec4u {
    let bits = select(floats & vec4(~SIGN_BIT), floats, UNIT_RANGE);
    let mantissa = (bits & vec4(0x7fffffu)) | vec4(0x800000u);
    let point = 150u - (bits >> vec4(23u));
    let shifted = shift_left(mantissa, scale_width());
    let low = shifted - mantissa;
    let high = shift_right(mantissa, 32u - scale_width()) - vec4u(shifted < mantissa);
    // The only ties are at 0.5 and -0.5, and both go up.
    const MINUS_HALF = 0xbf000000u;
    let may_round_up = vec4u(vec4(UNIT_RANGE) | (floats != vec4(MINUS_HALF)));
    let round_up = shift_right_64(high, low, point - 1u) & may_round_up;
    let code = rounded(shift_right_64(high, low, point), round_up);
    return signed_code(floats > vec4(SIGN_BIT), code);
}

// Within a step, which is enough after arithmetic, and several times cheaper.
fn color_to_integer(color: vec4f) -> vec4u {
    if OUT_WIDTH.x > 16u || SIGNED_RANGE {
        return float_to_integer(bitcast<vec4u>(color));
    }
    let scaled = color * vec4f(ones(scale_width()));
    return vec4u(vec4i(select(scaled + 0.5, scaled * 0.5, OUT_NUMBER == SIGNED_GL12)));
}

// Floats have 8 exponent bits at a width of 32, and otherwise 5. Below 16 they have no sign.
fn exponent_width() -> vec4u {
    return vec4(select(5u, 8u, OUT_WIDTH.x == 32u));
}

fn mantissa_width() -> vec4u {
    return OUT_WIDTH - exponent_width() - u32(OUT_WIDTH.x >= 16u);
}

fn output_infinity() -> vec4u {
    return shift_left(ones(exponent_width()), mantissa_width());
}

// Rounds significand * 2^(exponent - 31) to the output's float, ties to even. The significand's
// last bit must be set if any bit below it was lost.
fn round_float(sign: vec4u, significand: vec4u, exponent: vec4i) -> vec4u {
    let zeros = countLeadingZeros(significand);
    let normal = shift_left(significand, zeros);
    if OUT_SHARED {
        return share_exponent(select(normal, vec4(0u), sign != vec4(0u)), exponent - vec4i(zeros));
    }
    let biased = exponent - vec4i(zeros) + vec4i(ones(exponent_width() - 1u));
    let dropped = 30u - mantissa_width() + vec4u(max(1 - biased, vec4(0)));
    let halves = shift_right(normal, dropped);
    let is_inexact = vec4u(shift_left(halves, dropped) != normal);
    let steps = (halves + ((is_inexact | (halves >> vec4(1u))) & vec4(1u))) >> vec4(1u);
    // The leading 1 of `steps` lands in the exponent field, which also handles a carry.
    let field = vec4u(clamp(biased - 1, vec4(0), vec4i(ones(exponent_width()))));
    // The floats with no sign stop at their largest finite value.
    let largest = output_infinity() - u32(OUT_WIDTH.x < 16u);
    let magnitude = min(shift_left(field, mantissa_width()) + steps, largest);
    return with_sign(sign, select(magnitude, vec4(0u), significand == vec4(0u)));
}

// Three mantissas for `normal` * 2^(`power` - 31), with their exponent above the last. `normal` is
// 0 or has its top bit set.
fn share_exponent(normal: vec4u, power: vec4i) -> vec4u {
    const LARGEST = vec4(511u << 23u);
    let is_zero = normal == vec4(0u);
    let is_large = !is_zero & ((power > vec4(15)) | ((power == vec4(15)) & (normal > LARGEST)));
    let bounded = select(normal, LARGEST, is_large);
    let bounded_power = select(min(power, vec4(15)), vec4(-32), is_zero);
    let carries = vec4i(bounded >= vec4(1023u << 22u));
    let needed = bounded_power + carries + 16;
    let exponent = max(max(needed.r, needed.g), max(needed.b, 0));
    let halves = shift_right(bounded, vec4u(exponent + 6 - bounded_power));
    return ((halves + 1u) >> vec4(1u)) | vec4(0u, 0u, u32(exponent) << 9u, 0u);
}

fn with_sign(sign: vec4u, magnitude: vec4u) -> vec4u {
    if OUT_WIDTH.x < 16u {
        return select(magnitude, vec4(0u), sign != vec4(0u));
    }
    return magnitude | shift_right(sign, 32u - OUT_WIDTH);
}

// `code` may be up to three times 2^width - 1 if it is an unclamped luminance.
fn fixed_to_float(sign: vec4u, code: vec4u, width: vec4u) -> vec4u {
    // Leading zeros would use up the 32 bits. Without them the pattern is the same, rotated.
    let zeros = min(countLeadingZeros(code) - (32u - width), width);
    var significand = expansion(shift_left(code, zeros), width) | vec4u(code != vec4(0u));
    var exponent = -1 - vec4i(zeros);
    if LUMINANCE && !UNIT_RANGE {
        let whole = code / ones(width);
        let fraction = expansion(code % ones(width), width) >> vec4(2u);
        let sum = (whole << vec4(30u)) | fraction | vec4u(fraction != vec4(0u));
        significand = select(significand, sum, whole > vec4(0u));
        exponent = select(exponent, vec4(1), whole > vec4(0u));
    }
    return round_float(sign, significand, exponent);
}

fn float_to_float(bits: vec4u) -> vec4u {
    if OUT_WIDTH.x == 32u {
        return bits;
    }
    let magnitude = bits & vec4(~SIGN_BIT);
    let sign = bits ^ magnitude;
    let is_nan = magnitude > vec4(INFINITY_BITS);
    let is_normal = (magnitude >= vec4(1u << 23u)) & !is_nan;
    let significand = select(vec4(0u), (bits << vec4(8u)) | vec4(SIGN_BIT), is_normal);
    let number = round_float(sign, significand, vec4i(magnitude >> vec4(23u)) - 127);
    if OUT_SHARED {
        return number;
    }
    let nan = output_infinity() | shift_left(vec4(1u), mantissa_width() - 1u);
    let signed_nan = with_sign(select(sign, vec4(0u), OUT_WIDTH.x < 16u), nan);
    let special = select(with_sign(sign, output_infinity()), signed_nan, is_nan);
    return select(number, special, magnitude >= vec4(INFINITY_BITS));
}

fn encode_float(bits: vec4u) -> vec4u {
    if OUT_NUMBER == FLOAT {
        return float_to_float(bits);
    }
    return float_to_integer(bits);
}
