// One pass of a resize, from the source to a texture of floats. It runs ALONG x or y, and leaves
// the other axis as it is.

@group(0) @binding(4) var sums: texture_storage_2d<rgba32float, write>;
// For each result pixel along that axis: its first source pixel, their number, and their weights.
@group(0) @binding(5) var<storage, read> taps: array<u32>;

@compute @workgroup_size(GROUP_WIDTH, GROUP_HEIGHT)
fn resize(@builtin(global_invocation_id) id: vec3u) {
    if any(id.xy >= params.tile_size) {
        return;
    }
    let entry = dot(id.xy, vec2u(ALONG)) * params.filter_extent;
    let count = taps[entry + 1u];
    let first = (params.shown_first + vec2i(id.xy)) * ALONG.yx + i32(taps[entry]) * ALONG;
    // A pixel with no taps lies in one of the black bars that pad the image.
    var sum = select(vec4(0.0), BAR, count == 0u);
    for (var tap = 0u; tap < count; tap++) {
        sum += bitcast<f32>(taps[entry + 2u + tap]) * staged(first + i32(tap) * ALONG);
    }
    textureStore(sums, id.xy, sum);
}
