// The source is what the row pass of a separable filter wrote: tight rows of four floats. Knowing
// that takes one load a tap, where `unpack.wgsl` would take five.

@group(0) @binding(3) var<storage, read> source: array<vec4f>;

fn source_color(at: vec2i) -> vec4f {
    let inside = vec2u(at - params.source_corner);
    return source[inside.y * (params.source_stride_bits / IN_BITS) + inside.x];
}

fn source_codes(at: vec2i) -> vec4u {
    return bitcast<vec4u>(source_color(at));
}
