// Texels to light: the source is a multisampled texture whose samples are decoded before they are
// averaged. `gpu::variant` supplies its type, `load_texel` and `decode_sample`.

@group(0) @binding(3) var source: SourceTexture;

fn source_color(at: vec2i) -> vec4f {
    var light_sum = vec4(0.0);
    for (var sample = 0; sample < i32(SAMPLES); sample++) {
        var stored = load_texel(texel_of(at), sample);
        if SRGB_TEXELS {
            // Loading an sRGB texel decodes it, but perhaps roughly, and the texture may hold
            // another colour space. So the stored code is recovered first.
            stored = round(linear_to_srgb(stored) * 255.0) / 255.0;
        }
        light_sum += decode_sample(stored);
    }
    return light_sum / f32(SAMPLES);
}

fn source_codes(at: vec2i) -> vec4u {
    return bitcast<vec4u>(source_color(at));
}
