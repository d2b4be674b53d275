// Turns the bit fields of a pixel, its codes, into the numbers that they stand for.

const ABSENT_COLOR = vec4(0.0, 0.0, 0.0, 1.0);

// Fixed-point components, held exactly: ±magnitude / (2^fixed_width() - 1).
struct Fixed {
    magnitude: vec4u,
    sign: vec4u,
}

fn fixed_width() -> vec4u {
    return IN_WIDTH - u32(IN_NUMBER == SIGNED_MODERN);
}

// Which of R, G, B and A the pixel supplies. In subsampled data with zero fill, the second pixel of
// each pair has no U or W.
fn present_lanes(at: vec2i) -> vec4<bool> {
    let is_dropped = IN_ZERO_FILL && (at.x & 1) == 1;
    return select(IN_PRESENT, IN_PLACE == vec4(1u), is_dropped);
}

fn sign_extended(codes: vec4u) -> vec4u {
    let unused = 32u - IN_WIDTH;
    return bitcast<vec4u>(bitcast<vec4i>(codes << unused) >> unused);
}

fn decode_fixed(codes: vec4u, at: vec2i) -> Fixed {
    let largest = ones(fixed_width());
    var fixed = Fixed(codes, vec4(0u));
    if IN_NUMBER != UNSIGNED {
        let value = sign_extended(codes);
        fixed.sign = value & vec4(SIGN_BIT);
        let is_negative = fixed.sign != vec4(0u);
        if IN_NUMBER == SIGNED_GL12 {
            // |2v + 1|, which for negative v is 2 * ~v + 1.
            fixed.magnitude = 2u * select(value, ~value, is_negative) + 1u;
        } else {
            fixed.magnitude = min(select(value, ~value + 1u, is_negative), largest);
        }
    }
    let present = present_lanes(at);
    return Fixed(
        select(vec4(0u, 0u, 0u, largest.a), fixed.magnitude, present),
        select(vec4(0u), fixed.sign, present),
    );
}

// The 11- and 10-bit floats count as halves with no sign and a shorter mantissa.
const IN_HALVES = IN_NUMBER == FLOAT && !IN_SHARED && IN_WIDTH.x < 32u;

fn halves_of(codes: vec4u, at: vec2i) -> vec4u {
    let halves = codes << (15u - min(IN_WIDTH, vec4(15u)));
    return select(vec4(0u, 0u, 0u, 0x3c00u), halves, present_lanes(at));
}

// The bits of a single. A subnormal half x comes out as (x + 2^-14) / 2.
fn widen_normal_half(magnitude: vec4u) -> vec4u {
    return (magnitude << vec4(13u)) + (112u << 23u);
}

// Corrects the subnormals among such singles.
fn with_subnormals(widened: vec4u) -> vec4u {
    let normal = bitcast<vec4f>(widened);
    return bitcast<vec4u>(min(normal, 2.0 * normal - 0x1p-14f));
}

fn widen_finite_half(magnitude: vec4u) -> vec4u {
    return with_subnormals(widen_normal_half(magnitude));
}

// Floats of any width as the bits of 32-bit ones, so that no driver can flush or quiet them.
fn decode_float(codes: vec4u, at: vec2i) -> vec4u {
    var bits = codes;
    if IN_SHARED {
        // Each code has the exponent above its mantissa.
        let step = bitcast<vec4f>(((codes >> vec4(9u)) + (127u - 24u)) << vec4(23u));
        bits = bitcast<vec4u>(vec4f(vec4i(codes & vec4(511u))) * step);
    } else if IN_HALVES {
        // The narrower ones are shifted only once, and no sign is looked for in them.
        let has_sign = IN_WIDTH.x == 16u;
        let magnitude = select(codes, codes & vec4(0x7fffu), has_sign);
        let mantissa_bits = clamp(IN_WIDTH, vec4(10u), vec4(15u)) - 5u;
        let normal = (magnitude << (23u - mantissa_bits)) + (112u << 23u);
        let is_special = magnitude >= vec4(31u) << mantissa_bits;
        bits = select(with_subnormals(normal), normal | vec4(INFINITY_BITS), is_special);
        bits |= select(vec4(0u), (codes << vec4(16u)) & vec4(SIGN_BIT), has_sign);
    }
    return select(vec4(0u, 0u, 0u, ONE_BITS), bits, present_lanes(at));
}

// The pixel as floats, for the arithmetic stages. They may be a rounding away from the nearest
// floats.
fn decode_color(codes: vec4u, at: vec2i) -> vec4f {
    if IN_NUMBER == FLOAT {
        return bitcast<vec4f>(decode_float(codes, at));
    }
    let fixed = decode_fixed(codes, at);
    let magnitude = vec4f(fixed.magnitude) / vec4f(ones(fixed_width()));
    return select(magnitude, -magnitude, fixed.sign != vec4(0u));
}

fn decode_index(codes: vec4u, at: vec2i) -> u32 {
    if IN_NUMBER == UNSIGNED {
        return codes.x;
    }
    if IN_NUMBER != FLOAT {
        return sign_extended(codes).x;
    }
    // A float index is rounded towards zero and saturates, and NaN becomes 0.
    let bits = decode_float(codes, at).x;
    let magnitude = bits & ~SIGN_BIT;
    if magnitude < 0x4f000000u {
        return bitcast<u32>(i32(bitcast<f32>(bits)));
    }
    return select(0x7fffffffu + (bits >> 31u), 0u, magnitude > INFINITY_BITS);
}
