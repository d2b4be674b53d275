// The conversion for colour and stencil indices that are not turned into colours.

fn output_codes(at: vec2i) -> vec4u {
    let index = staged(at);
    if OUT_NUMBER == FLOAT {
        let sign = index & SIGN_BIT;
        return vec4(round_float(sign, select(index, 0u - index, sign != 0u), 31));
    }
    return vec4(index) & ones(OUT_WIDTH - u32(OUT_NUMBER != UNSIGNED));
}
