// The methods that make floats, of any of the widths that GL has.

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

// What a number that is too large becomes. Floats with no sign stop at their largest finite value.
fn output_limit() -> vec4u {
    return output_infinity() - u32(OUT_WIDTH.x < 16u);
}

fn with_sign(sign: vec4u, magnitude: vec4u) -> vec4u {
    if OUT_WIDTH.x < 16u {
        return select(magnitude, vec4(0u), sign != vec4(0u));
    }
    return magnitude | shift_right(sign, 32u - OUT_WIDTH);
}

// Each `fraction` method gives the bits of the single code / (2^width - 1). In binary that is the
// code's bits repeated for ever, so it is never a tie. `rounds` is 1 for the nearest single, and 0
// for the one below.

// For widths that divide 24. The first 24 bits are an exact product. The rest is that product over
// 2^24 - 1, which is more than half of its last place and no more than the whole, so it always rounds up.
// A fraction of exactly 1 is the one that needs no rounding.
fn repeated_fraction(code: vec4u, width: vec4u, rounds: u32) -> vec4u {
    let factor = vec4f(vec4(0xffffffu) / ones(width)) * 0x1p-24f;
    let first = bitcast<vec4u>(vec4f(vec4i(code)) * factor);
    return first + min(code, vec4(rounds));
}

// For widths up to 24. Converting the code finds its leading bit, and leaves room in the mantissa
// for the repeats, which one multiplication makes.
fn short_fraction(code: vec4u, width: vec4u, rounds: u32) -> vec4u {
    let whole = bitcast<vec4u>(vec4f(vec4i(code)));
    let room = 24u - width;
    let repeated = 24u / width * width;
    let factor = ones(repeated) / ones(width);
    let surplus = repeated - room;
    // The float does not store its leading 1.
    let base = (factor << (width - 1u)) + (vec4(rounds) << (surplus - 1u));
    let repeats = (((whole >> room) & (ones(width) >> vec4(1u))) * factor + base) >> surplus;
    // For a code of 0 the subtraction wraps round.
    return min(whole + repeats - (width << vec4(23u)), whole);
}

// For any width. Wider codes fill the mantissa with no repeat.
fn long_fraction(code: vec4u, width: vec4u, rounds: u32) -> vec4u {
    let zeros = countLeadingZeros(code) - (32u - width);
    let mantissa = ((expansion(shift_left(code, zeros), width) >> vec4(7u)) + rounds) >> vec4(1u);
    return select(((125u - zeros) << vec4(23u)) + mantissa, vec4(0u), code == vec4(0u));
}

fn fixed_to_float(sign: vec4u, code: vec4u, width: vec4u) -> vec4u {
    if OUT_WIDTH.x == 32u {
        return fraction(code, width, 1u) | sign;
    }
    let dropped = 23u - mantissa_width();
    if !OUT_SHARED && all(width <= vec4(10u)) {
        // The dropped bits repeat within ten, so they are never within a few last places of a tie, and
        // the errors of this product do no harm. Its factor also takes the exponent's bias away.
        let rebiased = vec4f(vec4i(code)) * (0x1p-112f / vec4f(ones(width)));
        return with_sign(sign, (bitcast<vec4u>(rebiased) + (vec4(1u) << (dropped - 1u))) >> dropped);
    }
    let below = fraction(code, width, 0u);
    if OUT_SHARED || any(width > vec4(14u)) {
        // The lowest bit is set to show that more bits were cut off, so that the value is not
        // mistaken for a tie.
        return float_to_float(below | sign | vec4(1u));
    }
    // Only 0 is too small for a normal half.
    let rebiased = below + (vec4(1u) << (dropped - 1u)) - (112u << 23u);
    return with_sign(sign, bitcast<vec4u>(max(bitcast<vec4i>(rebiased), vec4(0))) >> dropped);
}

// From singles, which are within the job's range. Ties go to the even float. After arithmetic,
// either neighbour will do.
fn float_to_float(bits: vec4u) -> vec4u {
    if OUT_WIDTH.x == 32u {
        return bits;
    } else if OUT_SHARED {
        return share_exponent(bits);
    }
    let magnitude = bits & vec4(~SIGN_BIT);
    let dropped = 23u - mantissa_width();
    // 2^16 is the first number with the exponent of infinity.
    let size = bitcast<vec4f>(select(min(magnitude, vec4(143u << 23u)), magnitude, NEAR_UNIT_RANGE));
    // A subnormal x is replaced by (x + 2^-14) / 2, which has its mantissa and the exponent 0. That is the
    // larger of the two for subnormals alone. Rounding x first makes the sum exact.
    let to_steps = bitcast<vec4f>((mantissa_width() + 141u) << vec4(23u));
    let half_step = bitcast<vec4f>((112u - mantissa_width()) << vec4(23u));
    let halved = select(round(size * to_steps) * half_step, size * 0.5, IS_ARITHMETIC);
    let larger = max(bitcast<vec4u>(size), bitcast<vec4u>(halved + 0x1p-15f));
    let nudge = ones(dropped - 1u) + select(extracted(larger, dropped, vec4(1u)), vec4(0u), IS_ARITHMETIC);
    var code = (larger + nudge - (112u << 23u)) >> dropped;
    if NEAR_UNIT_RANGE {
        return code;
    }
    if OUT_WIDTH.x < 16u {
        code = select(min(code, output_limit()), output_infinity(), magnitude == vec4(INFINITY_BITS));
    }
    let is_nan = magnitude > vec4(INFINITY_BITS);
    let nan = output_infinity() | (vec4(1u) << (mantissa_width() - 1u));
    if OUT_WIDTH.x < 16u {
        return select(with_sign(bits ^ magnitude, code), nan, is_nan);
    }
    return with_sign(bits ^ magnitude, select(code, nan, is_nan));
}

// Three mantissas of nine bits, with their exponent above the last.
fn share_exponent(bits: vec4u) -> vec4u {
    const LARGEST = 0x477f8000u;
    let bounded = select(min(bits, vec4(LARGEST)), vec4(0u), bits > vec4(INFINITY_BITS));
    let most = max(max(bounded.r, bounded.g), max(bounded.b, 111u << 23u));
    // If rounding it to nine bits carries, that lands in its exponent.
    let exponent = ((most + (1u << 14u)) >> 23u) - 111u;
    let halves = vec4u(vec4i(bitcast<vec4f>(bounded) * bitcast<f32>((152u - exponent) << 23u)));
    return ((halves + 1u) >> vec4(1u)) | vec4(0u, 0u, exponent << 9u, 0u);
}

// Rounds significand * 2^(exponent - 31) to the output's float, ties to even. The significand's
// last bit must be set if any bit below it was lost. This costs the most, and serves only single
// fields.
fn round_float(sign: u32, significand: u32, exponent: i32) -> u32 {
    let zeros = vec4(countLeadingZeros(significand));
    let normal = shift_left(vec4(significand), zeros);
    let biased = exponent - vec4i(zeros) + vec4i(ones(exponent_width() - 1u));
    let dropped = 30u - mantissa_width() + vec4u(max(1 - biased, vec4(0)));
    let halves = shift_right(normal, dropped);
    let is_inexact = vec4u(shift_left(halves, dropped) != normal);
    let steps = (halves + ((is_inexact | (halves >> vec4(1u))) & vec4(1u))) >> vec4(1u);
    // The leading 1 of `steps` lands in the exponent field, which also handles a carry.
    let field = vec4u(clamp(biased - 1, vec4(0), vec4i(ones(exponent_width()))));
    let magnitude = min(shift_left(field, mantissa_width()) + steps, output_limit());
    return with_sign(vec4(sign), select(magnitude, vec4(0u), significand == 0u)).x;
}
