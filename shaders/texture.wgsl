// Loads pixels from a texture, and recovers the codes that it stores. `gpu::variant` supplies the
// texture's type, `texel_of` and `load_texel`.

@group(0) @binding(3) var source: SourceTexture;
// Bound only where `Subresource::needs_sampler`.
@group(0) @binding(6) var nearest: sampler;

// One sample's stored codes; for float formats, the bits of its values.
fn sample_codes(at: vec2i, sample: i32) -> vec4u {
    let texel = load_texel(texel_of(at), sample);
    if IN_INDEX || IN_INTEGER || IN_NUMBER == FLOAT {
        return bitcast<vec4u>(texel) & ones(IN_WIDTH);
    }
    var color = vec4f(texel);
    if IN_NUMBER != UNSIGNED {
        return bitcast<vec4u>(vec4i(round(color * vec4f(ones(fixed_width()))))) & ones(IN_WIDTH);
    }
    if SRGB_TEXELS {
        // Loading an sRGB texel decodes it. Drivers do that closely enough that encoding it again
        // finds the same code.
        color = linear_to_srgb(color);
    }
    // A float near 2^21 has two bits after the point. So whichever way the driver rounds this sum, its
    // whole part is the code. With eight such bits, a code of 8 is a byte that GPUs can use where it is.
    const FRACTION_BITS = select(vec4(2u), vec4(8u), IN_WIDTH == vec4(8u));
    let sum = color * vec4f(ones(IN_WIDTH)) + (vec4f(vec4(1u << 23u) >> FRACTION_BITS) + 0.5);
    return extracted(bitcast<vec4u>(sum), FRACTION_BITS, IN_WIDTH);
}

// The mean of SAMPLES samples, at the texture's own precision.
fn source_codes(at: vec2i) -> vec4u {
    if SAMPLES == 1u {
        return sample_codes(at, 0);
    }
    // Flipping its sign bit makes a signed code unsigned, and keeps the order.
    let flip = ones(IN_WIDTH) ^ ones(fixed_width());
    var code_sum = vec4(SAMPLES / 2u);
    var float_sum = vec4(0.0);
    for (var sample = 0; sample < i32(SAMPLES); sample++) {
        let codes = sample_codes(at, sample);
        code_sum += codes ^ flip;
        float_sum += bitcast<vec4f>(codes) * (1.0 / f32(SAMPLES));
    }
    return select((code_sum / SAMPLES) ^ flip, bitcast<vec4u>(float_sum), IN_NUMBER == FLOAT);
}

// The light of an sRGB texel as the driver decodes it, which is within half a code.
fn source_light(at: vec2i) -> vec4f {
    return vec4f(load_texel(texel_of(at), 0));
}

fn source_color(at: vec2i) -> vec4f {
    if SRGB_TEXELS || SAMPLES > 1u {
        return decode_color(source_codes(at), at);
    }
    return select(ABSENT_COLOR, vec4f(load_texel(texel_of(at), 0)), IN_PRESENT);
}
