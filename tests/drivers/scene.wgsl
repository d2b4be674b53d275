// Paints the scenes of scene.rs. The cases are the variants of `Paint`, in order.

@group(0) @binding(0) var pattern: texture_2d<f32>;
@group(0) @binding(1) var smoothly: sampler;

struct Varying {
    @builtin(position) position: vec4f,
    @location(0) color: vec4f,
    @location(1) surface: vec4f,
}

@vertex
fn vertex(@location(0) position: vec4f, @location(1) color: vec4f, @location(2) surface: vec4f) -> Varying {
    return Varying(position, color, surface);
}

@fragment
fn identify(in: Varying) -> @location(0) u32 {
    return u32(in.surface.w + 0.5);
}

@fragment
fn paint(in: Varying) -> @location(0) vec4f {
    let at = in.surface.xy;
    let filtered = textureSample(pattern, smoothly, at * 0.3).rgb;
    var color = in.color;
    switch u32(in.surface.z + 0.5) {
        case 1u: { color *= vec4f(0.7 + 0.3 * sin(at), 1.0, 1.0); }
        case 2u: { color *= vec4f(filtered, 1.0); }
        case 3u: { color *= textureLoad(pattern, vec2u(fract(at * 0.3) * 63.0), 0); }
        case 4u: {
            let normal = normalize(vec3f(at, 0.8));
            let light = max(dot(normal, normalize(vec3f(-0.4, 0.5, 0.8))), 0.0);
            color = vec4f(color.rgb * (0.2 + 0.8 * light) + 0.5 * pow(light, 60.0), 1.0);
        }
        case 5u: { color *= vec4f(vec3f(0.7 + 0.3 * sin(9.0 * at.x + 3.0 * cos(7.0 * at.y))), 1.0); }
        case 6u: { color.a = 0.55; }
        default: {}
    }
    return color;
}
