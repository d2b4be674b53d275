// Colours and depths that go through the arithmetic stages.

fn output_codes(at: vec2i) -> vec4u {
    var color = staged_color(at);
    if ENCODE_SRGB {
        color = clamp_color(linear_to_srgb(color));
    }
    if LUMINANCE {
        color = clamp_color(vec4(color.r + color.g + color.b, color.gba));
    }
    let bits = output_fields(bitcast<vec4u>(color), ONE_BITS);
    if OUT_NUMBER == FLOAT {
        return float_to_float(bits);
    }
    return color_to_integer(bitcast<vec4f>(bits));
}
