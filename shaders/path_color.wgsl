// The conversion for colours and depths that go through arithmetic stages: decode to floats, run
// the stages, and encode.

fn output_codes(at: vec2i) -> vec4u {
    var color = staged(at);
    if LUMINANCE {
        color.r = color.r + color.g + color.b;
    }
    if UNIT_RANGE && (LUMINANCE || !CLAMP_EARLY) {
        color = saturate(color);
    }
    let bits = output_fields(bitcast<vec4u>(color), ONE_BITS);
    return encode_float(select(bits, within_range(bits), SIGNED_RANGE));
}
