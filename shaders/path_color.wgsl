// Colours and depths that go through the arithmetic stages.

fn output_codes(at: vec2i) -> vec4u {
    var color = staged(at);
    if LUMINANCE {
        color.r = color.r + color.g + color.b;
    }
    var bits = output_fields(bitcast<vec4u>(color), ONE_BITS);
    if LUMINANCE || !CLAMP_EARLY {
        bits = within_range(bits);
    }
    if OUT_NUMBER == FLOAT {
        return float_to_float(bits);
    }
    return color_to_integer(bitcast<vec4f>(bits));
}
