// The conversion for integer pixels. A value is kept in two words, so that any signed or unsigned
// 32-bit integer fits, and so does the sum of three.

fn output_codes(at: vec2i) -> vec4u {
    const IS_SIGNED = IN_NUMBER != UNSIGNED;
    let codes = source_codes(at);
    let stored = select(codes, sign_extended(codes), IS_SIGNED);
    var low = select(vec4(0u, 0u, 0u, 1u), stored, present_lanes(at));
    var high = select(vec4(0u), 0u - (low >> vec4(31u)), IS_SIGNED);
    if LUMINANCE {
        let partial = low.r + low.g;
        let sum = partial + low.b;
        high.r += high.g + high.b + u32(partial < low.r) + u32(sum < partial);
        low.r = sum;
    }
    // Most values fit one word.
    if !LUMINANCE || IN_WIDTH.x < 32u {
        let values = output_fields(low, 1u);
        return select(min(values, ones(scale_width())), signed_saturated(values), IS_SIGNED);
    }
    return saturated(output_fields(low, 1u), bitcast<vec4i>(output_fields(high, 0u)));
}

fn signed_saturated(values: vec4u) -> vec4u {
    let most = bitcast<vec4i>(ones(min(scale_width(), vec4(31u))));
    let least = select(~most, vec4(0), OUT_NUMBER == UNSIGNED);
    return bitcast<vec4u>(clamp(bitcast<vec4i>(values), least, most)) & ones(OUT_WIDTH);
}

fn saturated(low: vec4u, high: vec4i) -> vec4u {
    let most = ones(scale_width());
    let if_positive = select(most, min(low, most), high == vec4(0));
    if OUT_NUMBER == UNSIGNED {
        return select(if_positive, vec4(0u), high < vec4(0));
    }
    let if_negative = select(~most, max(low, ~most), high == vec4(-1)) & ones(OUT_WIDTH);
    return select(if_positive, if_negative, high < vec4(0));
}
