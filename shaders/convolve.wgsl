// One pass of convolution, from the source to a texture of floats.
//
// An invocation sums a run of eight pixels along the filter. It takes their source pixels one by
// one, and adds each to every sum that has a tap there. So a pixel is loaded, and goes through the
// earlier stages, once for all eight:
//
//   source   a b c d e f g h i j
//   sum 0    0 1 2
//   sum 1      0 1 2
//   sum 7                  0 1 2

@group(0) @binding(4) var sums: texture_storage_2d<rgba32float, write>;

// Eight colours, as the columns of two matrices.
struct Eight {
    low: mat4x4f,
    high: mat4x4f,
}

fn tap_color(at: vec2i) -> vec4f {
    let inside = clamp(at, vec2(0), params.source_size - 1);
    return select(staged(inside), params.border_color, CONSTANT_BORDER && any(at != inside));
}

fn weighted(color: vec4f, weight: vec4f) -> vec4f {
    // Zero times infinity is NaN, so where a pixel may be infinite, a tap whose weight is zero is
    // skipped. That keeps the channels that the filter lacks unchanged.
    const MAY_BE_INFINITE = !CLAMP_EARLY || CONSTANT_BORDER;
    return select(weight * color, vec4(0.0), vec4(MAY_BE_INFINITE) & (weight == vec4(0.0)));
}

fn store_sum(at: vec2i, sum: vec4f) {
    if all(at < vec2i(params.tile_size)) {
        textureStore(sums, at, sum);
    }
}

fn store_four(first: vec2i, four: mat4x4f) {
    store_sum(first, four[0]);
    store_sum(first + ALONG, four[1]);
    store_sum(first + 2 * ALONG, four[2]);
    store_sum(first + 3 * ALONG, four[3]);
}

// The filter is lines of taps, which run ALONG x or y. `gpu::variant` writes `filtered_run`, in
// which they are unrolled.
@compute @workgroup_size(GROUP_WIDTH, GROUP_HEIGHT)
fn convolve(@builtin(global_invocation_id) id: vec3u) {
    let first = vec2i(id.xy) * (1 + 7 * ALONG);
    if all(first < vec2i(params.tile_size)) {
        let total = filtered_run(params.shown_first + first - params.filter_anchor);
        store_four(first, total.low);
        store_four(first + 4 * ALONG, total.high);
    }
}
