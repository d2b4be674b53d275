// One pass of convolution. Each tap runs the stages before it afresh, which spares a 2D filter
// any image in between.

fn convolve(at: vec2i) -> vec4f {
    let corner = at - params.filter_anchor;
    var sum = vec4(0.0);
    for (var y = 0; y < params.filter_size.y; y++) {
        for (var x = 0; x < params.filter_size.x; x++) {
            let tap = corner + vec2(x, y);
            let inside = clamp(tap, vec2(0), params.source_size - 1);
            let is_border = CONSTANT_BORDER && any(tap != inside);
            let color = select(before_filter(inside), params.border_color, is_border);
            let weight = weights[y * params.filter_size.x + x];
            // A zero weight hides even an infinity, so that channels can pass through.
            sum += select(weight * color, vec4(0.0), weight == vec4(0.0));
        }
    }
    return sum;
}
