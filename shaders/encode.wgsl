// What all ways from numbers to codes have in common. In these files, lanes are the fields of the
// output.
//
// WGSL does not say which way a float is rounded, and its division and packing functions carry
// error bounds. So a correctly rounded result may use only integers, and float operations whose
// result is exact. `gpu::methods` picks the cheapest such method for the widths at hand.

// A signed code of GL 1.2 is (scaled - 1) / 2, rounded half up. That is scaled / 2, rounded down.
const IS_HALVED = OUT_NUMBER == SIGNED_GL12;

// Picks, for each field of the output, the one of R, G, B and A that it stores.
fn output_fields(group: vec4u, one: u32) -> vec4u {
    let choices = array(group.r, group.g, group.b, group.a, 0u, one);
    return vec4(choices[OUT_LANE.x], choices[OUT_LANE.y], choices[OUT_LANE.z], choices[OUT_LANE.w]);
}

// A component is scaled by 2^scale_width() - 1 on its way to an integer code.
fn scale_width() -> vec4u {
    return OUT_WIDTH - u32(OUT_NUMBER == SIGNED_MODERN);
}

// The code of a scaled component, from its whole part and whether its fraction is a half or more.
fn rounded(whole: vec4u, round_up: vec4u) -> vec4u {
    return select(whole + round_up, whole >> vec4(1u), IS_HALVED);
}

// The code of a component from that of its magnitude. Only zero itself may have no sign.
fn signed_code(is_negative: vec4<bool>, code: vec4u) -> vec4u {
    if UNIT_RANGE || OUT_NUMBER == UNSIGNED {
        return code;
    }
    // GL 1.2 rounds down, and no scaled magnitude but 0 is exactly at a step.
    let negated = select(0u - code, ~code, IS_HALVED);
    return select(code, negated & ones(OUT_WIDTH), is_negative);
}

fn encode_float(bits: vec4u) -> vec4u {
    if OUT_NUMBER == FLOAT {
        return float_to_float(bits);
    }
    // The only ties are at 0.5 and -0.5. Both go up, so the second has the smaller magnitude.
    const MINUS_HALF = 0xbf000000u;
    let is_tie = vec4(SIGNED_RANGE && !IS_HALVED) & (bits == vec4(MINUS_HALF));
    return signed_code(bits > vec4(SIGN_BIT), quantize(abs(bitcast<vec4f>(bits))) - vec4u(is_tie));
}
