// The methods for L = R + G + B of floats. Each gives the output's code, with nothing rounded
// before that. A number of 64 bits is a `vec2u`, with its low word first.

// For halves and smaller floats within [0, 1]. They are multiples of 2^-24, so a single holds any
// of their sums up to 1 exactly.
fn sum_in_singles(rgb: vec3u) -> u32 {
    let terms = bitcast<vec3f>(rgb);
    return encode_float(vec4(bitcast<u32>(min(terms.r + terms.g + terms.b, 1.0)))).x;
}

// A finite float's magnitude is mantissa * 2^(exponent - 150).
struct Parts {
    mantissa: u32,
    exponent: u32,
}

fn parts_of(magnitude: u32) -> Parts {
    let exponent = max(magnitude >> 23u, 1u);
    return Parts(magnitude - ((exponent - 1u) << 23u), exponent);
}

// Sorts three values in ascending order.
fn sorted(keys: vec3u) -> vec3u {
    let least = min(keys.x, min(keys.y, keys.z));
    let most = max(keys.x, max(keys.y, keys.z));
    return vec3(least, keys.x ^ keys.y ^ keys.z ^ least ^ most, most);
}

fn add_64(left: vec2u, right: vec2u) -> vec2u {
    let sum = left + right;
    return vec2(sum.x, sum.y + u32(sum.x < left.x));
}

fn negated_64(value: vec2u, is_negated: bool) -> vec2u {
    return select(value, vec2(0u - value.x, ~value.y + u32(value.x == 0u)), is_negated);
}

fn shift_right_64(value: vec2u, amount: u32) -> vec2u {
    let down = value >> vec2(amount & 31u);
    let across = (value.y << 1u) << (~amount & 31u);
    return select(vec2(select(0u, down.y, amount < 64u), 0u), vec2(down.x | across, down.y), amount < 32u);
}

// A mantissa times the output's largest code.
fn scaled_64(mantissa: u32) -> vec2u {
    let low = shift_left(vec4(mantissa), scale_width()).x;
    let high = shift_right(vec4(mantissa), 32u - scale_width()).x;
    return vec2(low - mantissa, high - u32(low < mantissa));
}

// `whole` and `round_up` are as for `rounded`, but the sum may be above 1.
fn saturated_code(whole: vec2u, round_up: u32) -> u32 {
    let largest = ones(scale_width()).x;
    let is_full = whole.y != 0u || whole.x >= largest;
    return rounded(vec4(select(whole.x, largest, is_full)), vec4(select(round_up, 0u, is_full))).x;
}

// For singles within [0, 1], as an integer code. The scaled terms are added from the least up.
// Before each addition the sum loses its bits below the next term's last one, which cannot change
// on which side of a rounding point the total falls: that point and all later terms have no such
// bits.
fn sum_ascending(rgb: vec3u) -> u32 {
    let terms = sorted(rgb);
    let least = parts_of(terms.x);
    let middle = parts_of(terms.y);
    let most = parts_of(terms.z);
    var sum = scaled_64(least.mantissa);
    sum = add_64(shift_right_64(sum, middle.exponent - least.exponent), scaled_64(middle.mantissa));
    sum = add_64(shift_right_64(sum, most.exponent - middle.exponent), scaled_64(most.mantissa));
    let halves = shift_right_64(sum, 149u - most.exponent);
    return saturated_code(shift_right_64(halves, 1u), halves.x & 1u);
}

// A key is a float rotated left by one, so that keys sort by magnitude. This gives it in two's
// complement, with the last mantissa bit of a float of this `exponent` at bit 37. Bit 0 is set if
// any bit was lost.
fn aligned(key: u32, exponent: u32) -> vec2u {
    let parts = parts_of(key >> 1u);
    let distance = exponent - parts.exponent;
    let term = shift_right_64(vec2(0u, parts.mantissa << 5u), distance);
    let lost = shift_left(vec4(parts.mantissa), vec4(69u - min(distance, 69u))).x;
    return negated_64(term | vec2(u32(lost != 0u), 0u), (key & 1u) == 1u);
}

// For any finite singles, as a float. Where a term has lost bits, it is so small that the others
// can no longer cancel down to it, unless they cancel exactly.
fn sum_aligned(rgb: vec3u) -> u32 {
    var keys = sorted((rgb << vec3(1u)) | (rgb >> vec3(31u)));
    keys = select(keys, vec3(0u, 0u, keys.x), (keys.y ^ keys.z) == 1u);
    keys = select(keys, vec3(0u, 0u, keys.z), (keys.x ^ keys.y) == 1u);
    let exponent = parts_of(keys.z >> 1u).exponent;
    // Two terms that small can only break a tie, and the larger of them decides which way.
    let least = select(keys.x, 0u, exponent - parts_of(keys.y >> 1u).exponent > 36u);
    let lesser = add_64(aligned(least, exponent), aligned(keys.y, exponent));
    return float_of_64(add_64(lesser, aligned(keys.z, exponent)), i32(exponent) - 187);
}

// For halves and smaller floats of any size, as a float. In steps of 2^-24 they need 40 bits, and a
// single holds either half of those exactly, even for a sum.
fn sum_in_fixed_point(rgb: vec3u) -> u32 {
    let sixteenths = bitcast<vec3f>(rgb) * 16.0;
    let upper = vec3i(sixteenths);
    let lower = vec3i((sixteenths - trunc(sixteenths)) * 0x1p20f);
    let high = upper.r + upper.g + upper.b;
    let low = lower.r + lower.g + lower.b;
    let sum = add_64(bitcast<vec2u>(vec2(high << 20u, high >> 12u)), bitcast<vec2u>(vec2(low, low >> 31u)));
    return float_of_64(sum, -24);
}

// The output's float for sum * 2^power, where the sum is in two's complement.
fn float_of_64(sum: vec2u, power: i32) -> u32 {
    let sign = sum.y & SIGN_BIT;
    let size = negated_64(sum, sign != 0u);
    let zeros = countLeadingZeros(size.y);
    let moved = shift_left(size.xyxy, vec4(zeros));
    let top = moved.y | (size.x >> ((32u - zeros) & 31u)) | u32(moved.x != 0u);
    let code = round_float(sign, top, power + 63 - i32(zeros));
    if UNIT_RANGE {
        return select(min(code, float_to_float(vec4(ONE_BITS)).x), 0u, sign != 0u);
    }
    return code;
}

// For any finite singles, as an integer code. Only `Clamping::Final` needs it. The scaled sum is
// kept in two's complement, in words that are wide enough for any float:
//
//   word   0 1 2 3 4 . 5 6 7 8 9 10
//          fraction    whole part
fn sum_in_full(rgb: vec3u) -> u32 {
    var sum = array<u32, 11>();
    for (var lane = 0; lane < 3; lane++) {
        let parts = parts_of(rgb[lane] & ~SIGN_BIT);
        let term = vec4(scaled_64(parts.mantissa), 0u, 0u);
        var carry = rgb[lane] >> 31u;
        let negation = 0u - carry;
        for (var word = 0u; word < 11u; word++) {
            let up = parts.exponent + 10u - 32u * word + vec4(0u, 32u, 0u, 0u);
            let part = or_lanes(shift_left(term, up) | shift_right(term, 0u - up)) ^ negation;
            let partial = sum[word] + part;
            sum[word] = partial + carry;
            carry = u32(partial < part) | u32(partial + carry < partial);
        }
    }
    let whole = vec2(sum[5], sum[6] | sum[7] | sum[8] | sum[9] | sum[10]);
    return select(saturated_code(whole, sum[4] >> 31u), 0u, sum[10] >= SIGN_BIT);
}

// The sum of floats that are not all finite.
fn infinite_sum(rgb: vec3u) -> u32 {
    let rises = any(rgb == vec3(INFINITY_BITS));
    let falls = any(rgb == vec3(INFINITY_BITS | SIGN_BIT));
    let is_nan = (rises && falls) || any((rgb & vec3(~SIGN_BIT)) > vec3(INFINITY_BITS));
    return INFINITY_BITS | select(select(SIGN_BIT, 0u, rises), 1u << 22u, is_nan);
}

fn luminance_code(rgb: vec3u) -> u32 {
    let magnitudes = rgb & vec3(~SIGN_BIT);
    if !CLAMP_EARLY && max(magnitudes.r, max(magnitudes.g, magnitudes.b)) >= INFINITY_BITS {
        return encode_float(within_range(vec4(infinite_sum(rgb)))).x;
    }
    return finite_sum(rgb);
}
