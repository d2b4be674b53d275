// Fills a multisampled texture for a kernel's check. `stand_in.rs` supplies `Scalar` and `ROWS`.

// The image of each sample, one below the other.
@group(0) @binding(0) var stacked: texture_2d<Scalar>;

@vertex
fn cover(@builtin(vertex_index) vertex: u32) -> @builtin(position) vec4f {
    return vec4(select(vec2(-1.0), vec2(3.0), vec2(vertex) == vec2(1u, 2u)), 0.0, 1.0);
}

// This runs once for each sample. A sample mask would need less of the device, but naga declares that in
// a way that Vulkan forbids.
@fragment
fn fill(@builtin(position) position: vec4f, @builtin(sample_index) sample: u32) -> @location(0) vec4<Scalar> {
    return textureLoad(stacked, vec2i(position.xy) + vec2(0, ROWS * i32(sample)), 0);
}
