// What one would write for a single job: the width is a multiple of 16, the format is known, and
// nothing else can happen. Each invocation stores whole vectors, the fastest shape found on
// lavapipe.

struct ScaleBias {
    scale: vec4f,
    bias: vec4f,
}

@group(0) @binding(0) var source: texture_2d<f32>;
@group(0) @binding(1) var<storage, read_write> output: array<vec4u>;
@group(0) @binding(2) var<uniform> values: ScaleBias;

fn load_four(x: u32, y: u32, scale: vec4f, bias: vec4f) -> vec4u {
    let row = textureDimensions(source).y - 1u - y;
    return vec4(
        pack4x8unorm(textureLoad(source, vec2(x, row), 0) * scale + bias),
        pack4x8unorm(textureLoad(source, vec2(x + 1u, row), 0) * scale + bias),
        pack4x8unorm(textureLoad(source, vec2(x + 2u, row), 0) * scale + bias),
        pack4x8unorm(textureLoad(source, vec2(x + 3u, row), 0) * scale + bias),
    );
}

@compute @workgroup_size(32, 2)
fn scale_bias(@builtin(global_invocation_id) id: vec3u) {
    let size = textureDimensions(source);
    if 4u * id.x < size.x && id.y < size.y {
        output[id.y * size.x / 4u + id.x] = load_four(4u * id.x, id.y, values.scale, values.bias);
    }
}

fn rgb_of_four(x: u32, y: u32) -> vec3u {
    let p = load_four(x, y, vec4(1.0), vec4(0.0)) & vec4(0xffffffu);
    return vec3(p.x | (p.y << 24u), (p.y >> 8u) | (p.z << 16u), (p.z >> 16u) | (p.w << 8u));
}

@compute @workgroup_size(32, 2)
fn rgb8(@builtin(global_invocation_id) id: vec3u) {
    let size = textureDimensions(source);
    let x = 16u * id.x;
    if x < size.x && id.y < size.y {
        let at = 3u * (id.y * size.x / 16u + id.x);
        let a = rgb_of_four(x, id.y);
        let b = rgb_of_four(x + 4u, id.y);
        let c = rgb_of_four(x + 8u, id.y);
        let d = rgb_of_four(x + 12u, id.y);
        output[at] = vec4(a, b.x);
        output[at + 1u] = vec4(b.yz, c.xy);
        output[at + 2u] = vec4(c.z, d);
    }
}

fn four_depths(x: u32, y: u32) -> vec4u {
    let row = textureDimensions(source).y - 1u - y;
    return bitcast<vec4u>(vec4(
        textureLoad(source, vec2(x, row), 0).x,
        textureLoad(source, vec2(x + 1u, row), 0).x,
        textureLoad(source, vec2(x + 2u, row), 0).x,
        textureLoad(source, vec2(x + 3u, row), 0).x,
    ));
}

@compute @workgroup_size(32, 2)
fn depth_by_four(@builtin(global_invocation_id) id: vec3u) {
    let size = textureDimensions(source);
    if 4u * id.x < size.x && id.y < size.y {
        output[id.y * size.x / 4u + id.x] = four_depths(4u * id.x, id.y);
    }
}

@compute @workgroup_size(32, 2)
fn depth_by_eight(@builtin(global_invocation_id) id: vec3u) {
    let size = textureDimensions(source);
    if 8u * id.x < size.x && id.y < size.y {
        let at = id.y * size.x / 4u + 2u * id.x;
        output[at] = four_depths(8u * id.x, id.y);
        output[at + 1u] = four_depths(8u * id.x + 4u, id.y);
    }
}
