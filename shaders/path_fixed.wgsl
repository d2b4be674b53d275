// The conversion for fixed-point components when there is no arithmetic stage. It goes from code to
// code in integers, and so is exact.

fn without_negatives(fixed: Fixed) -> Fixed {
    return Fixed(select(vec4(0u), fixed.magnitude, fixed.sign == vec4(0u)), vec4(0u));
}

// For a luminance above 1, and at most 3.
fn large_sum_to_float(sign: u32, code: vec4u, width: vec4u) -> u32 {
    let whole = code / ones(width);
    let rest = expansion(code % ones(width), width) >> vec4(2u);
    return round_float(sign, (whole.x << 30u) | rest.x | u32(rest.x != 0u), 1);
}

fn output_codes(at: vec2i) -> vec4u {
    var fixed = decode_fixed(source_codes(at), at);
    if CLAMP_EARLY {
        fixed = without_negatives(fixed);
    }
    if LUMINANCE {
        // Only textures are summed. Their R, G and B are narrow and of one width.
        let terms = select(fixed.magnitude, 0u - fixed.magnitude, fixed.sign != vec4(0u));
        let sum = terms.r + terms.g + terms.b;
        let sign = select(sum & SIGN_BIT, 0u, CLAMP_EARLY || IN_NUMBER == UNSIGNED);
        let size = select(sum, 0u - sum, sign != 0u);
        let most = select(size, ones(fixed_width()).r, UNIT_RANGE || SIGNED_RANGE);
        // The whole struct is replaced, because Chromium on SwiftShader corrupts the other
        // components of a vector member when one is assigned.
        fixed = Fixed(vec4(min(size, most), fixed.magnitude.gba), vec4(sign, fixed.sign.gba));
    }
    if UNIT_RANGE {
        fixed = without_negatives(fixed);
    }
    // The constants 0 and 1 are codes of width 1.
    var code = output_fields(fixed.magnitude, 1u);
    let sign = output_fields(fixed.sign, 0u);
    let width = max(output_fields(fixed_width(), 1u), vec4(1u));
    if OUT_NUMBER == FLOAT {
        var floats = fixed_to_float(sign, code, width);
        if LUMINANCE && !UNIT_RANGE && !SIGNED_RANGE && code.x > ones(width).x {
            floats.x = large_sum_to_float(sign.x, code, width);
        }
        return floats;
    }
    if IS_HALVED || any(width != scale_width()) {
        code = rescale(code, width);
    }
    return signed_code(sign != vec4(0u), code);
}
