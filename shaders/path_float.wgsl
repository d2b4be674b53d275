// Float components that no arithmetic touches.

fn output_codes(at: vec2i) -> vec4u {
    let bits = decode_float(source_codes(at), at);
    let within = within_range(bits);
    var codes = encode_float(output_fields(within, ONE_BITS));
    if LUMINANCE {
        codes.x = luminance_code(select(bits, within, CLAMP_EARLY).rgb);
    }
    return codes;
}
