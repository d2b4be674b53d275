// Fixed-point components that no arithmetic touches: codes become codes, and never floats.

fn output_codes(at: vec2i) -> vec4u {
    var fixed = decode_fixed(source_codes(at), at);
    if CLAMP {
        fixed = Fixed(select(vec4(0u), fixed.magnitude, fixed.sign == vec4(0u)), vec4(0u));
    }
    if LUMINANCE {
        // Only textures are summed. Their R, G and B are unsigned, narrow and of one width.
        let sum = fixed.magnitude.r + fixed.magnitude.g + fixed.magnitude.b;
        fixed.magnitude.r = select(sum, min(sum, ones(fixed_width()).r), CLAMP);
    }
    // The constants 0 and 1 are codes of width 1.
    let code = output_fields(fixed.magnitude, 1u);
    let width = max(output_fields(fixed_width(), 1u), vec4(1u));
    if OUT_NUMBER == FLOAT {
        return fixed_to_float(output_fields(fixed.sign, 0u), code, width);
    }
    if OUT_NUMBER != SIGNED_GL12 && all(width == scale_width()) {
        return code;
    }
    return fixed_to_integer(code, width);
}
