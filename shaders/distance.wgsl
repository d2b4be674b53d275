// Depth as distance along the view axis.

// A depth d and 1 - d. Far away, all that tells two distances apart is the second, so for fixed
// point it comes from the codes and not from a rounded d.
fn source_depth(at: vec2i) -> vec4f {
    let codes = source_codes(at);
    let depth = saturate(decode_color(codes, at)).x;
    if IN_NUMBER == FLOAT || depth < 0.5 {
        return vec4(depth, 1.0 - depth, 0.0, 1.0);
    }
    let largest = ones(fixed_width()).x;
    return vec4(depth, f32(largest - decode_fixed(codes, at).magnitude.x) / f32(largest), 0.0, 1.0);
}

// The values are the distances at depth 0 and at depth 1.
fn orthographic_distance(depth: vec4f, slots: Slots) -> vec4f {
    return vec4(dot(depth.yx, floats(slots, 0u).xy));
}

// Here they are their reciprocals, and then an infinity, which WGSL has no way to compute.
fn perspective_distance(depth: vec4f, slots: Slots) -> vec4f {
    let reciprocal = orthographic_distance(depth, slots).x;
    return vec4(select(floats(slots, 0u).z, 1.0 / reciprocal, reciprocal > 0.0));
}
