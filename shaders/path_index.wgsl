// Indices that stay indices.

fn output_codes(at: vec2i) -> vec4u {
    let index = staged(at);
    if OUT_NUMBER == FLOAT {
        let sign = index & SIGN_BIT;
        return round_float(vec4(sign), vec4(select(index, 0u - index, sign != 0u)), vec4(31));
    }
    return vec4(index) & ones(OUT_WIDTH - u32(OUT_NUMBER != UNSIGNED));
}
