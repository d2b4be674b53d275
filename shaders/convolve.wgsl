// One pass of convolution, from the source to a texture of floats.
//
// An invocation sums a run of eight pixels along the filter. It slides a window over their source
// pixels, so that each is loaded, and goes through the earlier stages, once for all eight:
//
//   source   a b c d e f g h i j
//   tap 0    a b c d e f g h
//   tap 1      b c d e f g h i
//   tap 2        c d e f g h i j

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

fn slid(window: Eight, next: vec4f) -> Eight {
    return Eight(
        mat4x4f(window.low[1], window.low[2], window.low[3], window.high[0]),
        mat4x4f(window.high[1], window.high[2], window.high[3], next),
    );
}

fn weighted(color: vec4f, weight: vec4f) -> vec4f {
    // A zero weight hides even an infinity, so that channels can pass through.
    const MAY_BE_INFINITE = !CLAMP_EARLY || CONSTANT_BORDER;
    return select(weight * color, vec4(0.0), vec4(MAY_BE_INFINITE) & (weight == vec4(0.0)));
}

fn weighted_four(colors: mat4x4f, weight: vec4f) -> mat4x4f {
    return mat4x4f(
        weighted(colors[0], weight),
        weighted(colors[1], weight),
        weighted(colors[2], weight),
        weighted(colors[3], weight),
    );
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

// The window before a line's first tap. The line starts at `at`.
fn first_window(at: vec2i) -> Eight {
    return Eight(
        mat4x4f(vec4f(), tap_color(at), tap_color(at + ALONG), tap_color(at + 2 * ALONG)),
        mat4x4f(
            tap_color(at + 3 * ALONG),
            tap_color(at + 4 * ALONG),
            tap_color(at + 5 * ALONG),
            tap_color(at + 6 * ALONG),
        ),
    );
}

fn add_tap(total: ptr<function, Eight>, window: Eight, at: vec2i, line: i32, tap: i32) -> Eight {
    let next = slid(window, tap_color(at + (7 + tap) * ALONG));
    let weight = weights[line * FILTER_TAPS + tap];
    (*total).low += weighted_four(next.low, weight);
    (*total).high += weighted_four(next.high, weight);
    return next;
}

// The filter is lines of FILTER_TAPS taps, which run ALONG x or y. `gpu::variant` unrolls `add_tap`
// into `filtered_run`.
@compute @workgroup_size(GROUP_WIDTH, GROUP_HEIGHT)
fn convolve(@builtin(global_invocation_id) id: vec3u) {
    let first = vec2i(id.xy) * (1 + 7 * ALONG);
    if all(first < vec2i(params.tile_size)) {
        let total = filtered_run(params.shown_first + first - params.filter_anchor);
        store_four(first, total.low);
        store_four(first + 4 * ALONG, total.high);
    }
}
