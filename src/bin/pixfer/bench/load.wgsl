// Arithmetic that keeps a device busy. Each instance covers the whole target.

@vertex
fn cover(@builtin(vertex_index) corner: u32) -> @builtin(position) vec4f {
    return vec4(4.0 * f32(corner & 1u) - 1.0, 2.0 * f32(corner & 2u) - 1.0, 0.0, 1.0);
}

@fragment
fn shade(@builtin(position) position: vec4f) -> @location(0) vec4f {
    var color = position.xyxy / 256.0;
    for (var step = 0; step < 8; step++) {
        color = fract(color * color.yzwx * 7.0 + 0.3);
    }
    return color;
}
