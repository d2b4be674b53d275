// L = R + G + B of floats, with nothing rounded until the end.
//
// The sum is kept in two's complement, wide enough for any float:
//
//   word   0 1 2 3 4 . 5 6 7 8 9 10
//          fraction    whole part

const SUM_WORDS = select(11u, 7u, CLAMP_EARLY);
const WHOLE_WORD = 5u;
alias Sum = array<u32, SUM_WORDS>;

// Adds a finite float times 2^power.
fn add_float(sum: ptr<function, Sum>, bits: u32, power: u32) {
    let exponent = (bits >> 23u) & 0xffu;
    let mantissa = vec4((bits & 0x7fffffu) | (u32(exponent > 0u) << 23u));
    let position = max(exponent, 1u) + power + 32u * WHOLE_WORD - 150u;
    var carry = bits >> 31u;
    let negation = 0u - carry;
    for (var word = 0u; word < SUM_WORDS; word++) {
        let up = vec4(position - 32u * word);
        let part = (shift_left(mantissa, up) | shift_right(mantissa, 0u - up)).x ^ negation;
        let partial = (*sum)[word] + part;
        (*sum)[word] = partial + carry;
        carry = u32(partial < part) | u32(partial + carry < partial);
    }
}

fn add_floats(sum: ptr<function, Sum>, rgb: vec3u, power: u32) {
    for (var lane = 0; lane < 3; lane++) {
        add_float(sum, rgb[lane], power);
    }
}

fn integer_luminance(rgb: vec3u) -> u32 {
    var sum = Sum();
    add_floats(&sum, rgb, scale_width().x);
    add_floats(&sum, rgb ^ vec3(SIGN_BIT), 0u);
    let largest = ones(scale_width()).x;
    if sum[SUM_WORDS - 1u] >= SIGN_BIT {
        return 0u;
    }
    var is_full = sum[WHOLE_WORD] >= largest;
    for (var word = WHOLE_WORD + 1u; word < SUM_WORDS; word++) {
        is_full = is_full || sum[word] != 0u;
    }
    let whole = select(sum[WHOLE_WORD], largest, is_full);
    return rounded(vec4(whole), vec4(select(sum[WHOLE_WORD - 1u] >> 31u, 0u, is_full))).x;
}

fn float_luminance(rgb: vec3u) -> u32 {
    var sum = Sum();
    add_floats(&sum, rgb, 0u);
    let sign = sum[SUM_WORDS - 1u] & SIGN_BIT;
    if sign != 0u {
        if UNIT_RANGE {
            return 0u;
        }
        sum = Sum();
        add_floats(&sum, rgb ^ vec3(SIGN_BIT), 0u);
    }
    var bottom = SUM_WORDS;
    var top = 1u;
    for (var word = 0u; word < SUM_WORDS; word++) {
        if sum[word] != 0u {
            bottom = min(bottom, word);
            top = max(top, word);
        }
    }
    if UNIT_RANGE && top >= WHOLE_WORD {
        return float_to_float(vec4(ONE_BITS)).x;
    }
    let zeros = vec4(countLeadingZeros(sum[top]));
    let below = vec4(sum[top - 1u]);
    let is_inexact = bottom + 1u < top || shift_left(below, zeros).x != 0u;
    let significand = shift_left(vec4(sum[top]), zeros) | shift_right(below, 32u - zeros);
    let exponent = 32 * (i32(top) - i32(WHOLE_WORD)) + 31 - vec4i(zeros);
    return round_float(vec4(sign), significand | vec4(u32(is_inexact)), exponent).x;
}

// The sum of floats that are not all finite.
fn infinite_sum(rgb: vec3u) -> u32 {
    let rises = any(rgb == vec3(INFINITY_BITS));
    let falls = any(rgb == vec3(INFINITY_BITS | SIGN_BIT));
    let is_nan = (rises && falls) || any((rgb & vec3(~SIGN_BIT)) > vec3(INFINITY_BITS));
    return INFINITY_BITS | select(select(SIGN_BIT, 0u, rises), 1u << 22u, is_nan);
}

fn luminance_code(rgb: vec3u) -> u32 {
    if !CLAMP_EARLY && any((rgb & vec3(INFINITY_BITS)) == vec3(INFINITY_BITS)) {
        return encode_float(within_range(vec4(infinite_sum(rgb)))).x;
    }
    if OUT_NUMBER == FLOAT {
        return float_luminance(rgb);
    }
    return integer_luminance(rgb);
}
