// The sRGB transfer function, on R, G and B. Where `pow` is undefined, its result is not selected.

fn srgb_to_linear(color: vec4f) -> vec4f {
    let code = color.rgb;
    let curve = pow(code * (1.0 / 1.055) + 0.055 / 1.055, vec3(2.4));
    return vec4(select(code / 12.92, curve, code > vec3(0.04045)), color.a);
}

fn linear_to_srgb(color: vec4f) -> vec4f {
    let light = color.rgb;
    let curve = 1.055 * pow(light, vec3(1.0 / 2.4)) - 0.055;
    return vec4(select(light * 12.92, curve, light > vec3(0.0031308)), color.a);
}
