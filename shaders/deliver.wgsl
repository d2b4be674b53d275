// Writes finished texels into a texture that wgpu cannot copy to, by a render pass. The source
// buffer holds the texels. If PAINT is set it holds a bitmap instead, and each set bit writes
// `params.paint`.

fn texel_codes(at: vec2i) -> vec4u {
    return source_codes(shown_pixel(at - params.target_corner));
}

// lavapipe's scissor lets some samples of the neighbouring pixels through.
fn is_outside(at: vec2i) -> bool {
    return MULTISAMPLED_TARGET && any(vec2u(at - params.target_corner) >= params.tile_size);
}

fn is_skipped(at: vec2i) -> bool {
    return is_outside(at) || (PAINT && texel_codes(at).x == 0u);
}

fn texel_index(at: vec2i) -> vec4u {
    return select(texel_codes(at), params.paint, PAINT);
}

fn texel_signed(at: vec2i) -> vec4i {
    return bitcast<vec4i>(sign_extended(texel_codes(at)));
}

fn texel_color(at: vec2i) -> vec4f {
    let color = select(decode_color(texel_codes(at), at), bitcast<vec4f>(params.paint), PAINT);
    if SRGB_TARGET {
        // The target will encode it again, back to the same code.
        return srgb_to_linear(color);
    }
    return color;
}

struct Corner {
    @builtin(position) position: vec4f,
    @location(0) @interpolate(flat, either) triangle: u32,
}

// Each triangle covers the whole target; the scissor cuts it to the tile.
@vertex
fn cover(@builtin(vertex_index) vertex: u32) -> Corner {
    let far = vec2(vertex % 3u) == vec2(1u, 2u);
    return Corner(vec4(select(vec2(-1.0), vec2(3.0), far), 0.0, 1.0), vertex / 3u);
}

@fragment
fn write_color(corner: Corner) -> @location(0) vec4f {
    let at = vec2i(corner.position.xy);
    if is_skipped(at) {
        discard;
    }
    return texel_color(at);
}

@fragment
fn write_index(corner: Corner) -> @location(0) vec4u {
    let at = vec2i(corner.position.xy);
    if is_skipped(at) {
        discard;
    }
    return texel_index(at);
}

@fragment
fn write_signed(corner: Corner) -> @location(0) vec4i {
    let at = vec2i(corner.position.xy);
    if is_outside(at) {
        discard;
    }
    return texel_signed(at);
}

@fragment
fn write_depth(corner: Corner) -> @builtin(frag_depth) f32 {
    let at = vec2i(corner.position.xy);
    if is_outside(at) {
        discard;
    }
    return texel_color(at).x;
}

// A shader cannot output stencil. Triangle n < 8 sets bit n where it survives; triangle 8 clears.
@fragment
fn write_stencil(corner: Corner) {
    let at = vec2i(corner.position.xy);
    let bits = texel_index(at).x | 0x100u;
    if is_outside(at) || ((bits >> corner.triangle) & 1u) == 0u {
        discard;
    }
}
