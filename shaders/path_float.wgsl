// The conversion for float components when there is no arithmetic stage. It is correctly rounded.

// The components as singles within the job's range.
fn floats_within_range(codes: vec4u, at: vec2i) -> vec4u {
    if !IN_HALVES || !UNIT_RANGE {
        return within_range(decode_float(codes, at));
    }
    // Clamping first leaves no sign, infinity or NaN to decode.
    let halves = halves_of(codes, at);
    let within = select(min(halves, vec4(0x3c00u)), vec4(0u), halves > vec4(0x7c00u));
    // Up to 12 bits, anything as small as a subnormal half becomes 0.
    let keeps_subnormals = LUMINANCE || OUT_NUMBER == FLOAT || OUT_WIDTH.x > 12u;
    return select(widen_normal_half(within), widen_finite_half(within), keeps_subnormals);
}

fn output_codes(at: vec2i) -> vec4u {
    let stored = source_codes(at);
    const IS_CLAMPED = UNIT_RANGE || SIGNED_RANGE;
    if IN_HALVES && OUT_NUMBER == FLOAT && OUT_WIDTH.x == 16u && !IS_CLAMPED && !LUMINANCE {
        // Halves stay as they are, except that every NaN becomes the same one.
        let halves = output_fields(halves_of(stored, at), 0x3c00u);
        return select(halves, (halves & vec4(0x8000u)) | vec4(0x7e00u), (halves & vec4(0x7fffu)) > vec4(0x7c00u));
    }
    let within = floats_within_range(stored, at);
    var codes = encode_float(output_fields(within, ONE_BITS));
    if LUMINANCE {
        codes.x = luminance_code(select(decode_float(stored, at), within, CLAMP_EARLY).rgb);
    }
    return codes;
}
