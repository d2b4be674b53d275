// Three spheres on a round floor, ray-traced from one of four level cameras that stand around them.
// The floor has the ID 1, and the spheres 100000, 200000 and 300000. The sky is left as it was cleared.

const NEAR = 0.5;
const FAR = 20.0;

struct Corner {
    @builtin(position) position: vec4f,
    @location(0) screen: vec2f,
    @location(1) @interpolate(flat) instance: u32,
}

@vertex
fn vertex(@builtin(vertex_index) n: u32, @builtin(instance_index) instance: u32) -> Corner {
    let screen = vec2(f32(n == 1u), f32(n == 2u)) * 4.0 - 1.0;
    return Corner(vec4(screen, 0.0, 1.0), screen, instance);
}

struct Fragment {
    @location(0) color: vec4f,
    @location(1) id: u32,
    @builtin(frag_depth) depth: f32,
}

@fragment
fn fragment(corner: Corner) -> Fragment {
    // Turning the scene by a quarter for each camera is the same as walking around it.
    let turn = 0.2 * f32(corner.instance / 4u) + 1.5707964 * f32(corner.instance % 4u);
    let eye = vec3(0.0, 1.5, 5.0);
    // The ray advances by 1 along the view axis, so its parameter is the distance.
    let ray = vec3(corner.screen * vec2(8.0 / 9.0, 0.5), -1.0);
    var distance = FAR;
    var color = vec3(0.4);
    var id = 0u;
    if ray.y < 0.0 && length((eye - ray * eye.y / ray.y).xz) < 4.5 {
        distance = -eye.y / ray.y;
        id = 1u;
    }
    for (var n = 0u; n < 3u; n++) {
        let angle = turn + 2.1 * f32(n);
        let offset = eye - vec3(1.5 * sin(angle), 0.7, 1.5 * cos(angle));
        let along = -dot(offset, ray) / dot(ray, ray);
        let inside = along * along - (dot(offset, offset) - 0.49) / dot(ray, ray);
        let hit = along - sqrt(max(inside, 0.0));
        if inside > 0.0 && hit < distance {
            let light = 0.2 + 0.8 * saturate(dot(normalize(offset + ray * hit), vec3(-0.48, 0.8, 0.36)));
            color = light * vec3f(vec3(n) == vec3(0u, 1u, 2u));
            distance = hit;
            id = 100000u * (n + 1u);
        }
    }
    if id == 0u {
        discard;
    }
    return Fragment(vec4(color, 1.0), id, (1.0 - NEAR / distance) / (1.0 - NEAR / FAR));
}
