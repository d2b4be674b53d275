// Fills a multisampled texture for a kernel's check. `stand_in.rs` supplies `Scalar` and `ROWS`.

// The image of each sample, one below the other.
@group(0) @binding(0) var stacked: texture_2d<Scalar>;

struct Corner {
    @builtin(position) position: vec4f,
    @location(0) @interpolate(flat, either) sample: u32,
}

struct Sample {
    @location(0) color: vec4<Scalar>,
    @builtin(sample_mask) mask: u32,
}

// Triangle n covers the whole target, and writes sample n.
@vertex
fn cover(@builtin(vertex_index) vertex: u32) -> Corner {
    let far = vec2(vertex % 3u) == vec2(1u, 2u);
    return Corner(vec4(select(vec2(-1.0), vec2(3.0), far), 0.0, 1.0), vertex / 3u);
}

@fragment
fn fill(corner: Corner) -> Sample {
    let at = vec2i(corner.position.xy) + vec2(0, ROWS * i32(corner.sample));
    return Sample(textureLoad(stacked, at, 0), 1u << corner.sample);
}
