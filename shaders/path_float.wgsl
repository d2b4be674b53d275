// Float components that no arithmetic touches.

fn clamped_floats(at: vec2i) -> vec4u {
    let bits = decode_float(source_codes(at), at);
    return select(bits, saturate_bits(bits), CLAMP);
}

fn output_codes(at: vec2i) -> vec4u {
    let bits = clamped_floats(at);
    var codes = encode_float(output_fields(bits, ONE_BITS));
    if LUMINANCE {
        codes.x = luminance_code(bits.rgb);
    }
    return codes;
}
