// Depth as distance along the view axis.

// Returns the depth d and 1 - d. Far from the camera d is nearly 1, and only 1 - d tells two
// distances apart. So for fixed-point depth, that is computed from the codes, and not from a
// rounded d.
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

// The values are the reciprocals of those two distances, and then an infinity, which WGSL has no
// way to compute.
fn perspective_distance(depth: vec4f, slots: Slots) -> vec4f {
    let reciprocal = orthographic_distance(depth, slots).x;
    return vec4(select(floats(slots, 0u).z, 1.0 / reciprocal, reciprocal > 0.0));
}
