// Three spheres on a chequered floor, ray-traced in a fragment shader that also writes depth.

@group(0) @binding(0) var<uniform> seconds: f32;

const ASPECT = 16.0 / 9.0;
const EYE = vec3(0.0, 1.3, 5.0);
const NEAR = 0.5;
const FAR = 14.0;
const SUN = vec3(-0.48, 0.8, 0.36);

struct Hit {
    distance: f32,
    normal: vec3f,
    color: vec3f,
}

fn trace(origin: vec3f, ray: vec3f) -> Hit {
    var hit = Hit(FAR, vec3(0.0), vec3(0.0));
    let to_floor = -origin.y / ray.y;
    if to_floor > 0.001 && to_floor < FAR {
        let tile = vec2i(floor((origin + ray * to_floor).xz));
        hit = Hit(to_floor, vec3(0.0, 1.0, 0.0), vec3(0.3 + 0.4 * f32((tile.x + tile.y) & 1)));
    }
    let colors = array(vec3(0.8, 0.08, 0.05), vec3(0.1, 0.6, 0.15), vec3(0.05, 0.2, 0.85));
    for (var n = 0; n < 3; n++) {
        let angle = seconds + 2.1 * f32(n) - 1.1;
        let offset = origin - vec3(1.7 * sin(angle), 0.8, 1.7 * cos(angle));
        let along = -dot(offset, ray);
        let inside = along * along - dot(offset, offset) + 0.64;
        let distance = along - sqrt(max(inside, 0.0));
        if inside > 0.0 && distance > 0.001 && distance < hit.distance {
            hit = Hit(distance, normalize(offset + ray * distance), colors[n]);
        }
    }
    return hit;
}

struct Corner {
    @builtin(position) position: vec4f,
    @location(0) screen: vec2f,
}

@vertex
fn vertex(@builtin(vertex_index) n: u32) -> Corner {
    let screen = vec2(f32(n == 1u), f32(n == 2u)) * 4.0 - 1.0;
    return Corner(vec4(screen, 0.0, 1.0), screen);
}

struct Fragment {
    @location(0) color: vec4f,
    @builtin(frag_depth) depth: f32,
}

@fragment
fn fragment(corner: Corner) -> Fragment {
    let ray = normalize(vec3(corner.screen.x * ASPECT, corner.screen.y - 0.35, -2.6));
    let hit = trace(EYE, ray);
    let is_lit = f32(trace(EYE + ray * hit.distance, SUN).distance >= FAR);
    let shine = pow(max(dot(reflect(ray, hit.normal), SUN), 0.0), 40.0);
    let lit = hit.color * (0.2 + 0.8 * is_lit * max(dot(hit.normal, SUN), 0.0)) + is_lit * shine;
    let sky = mix(vec3(0.75, 0.82, 0.9), vec3(0.2, 0.4, 0.8), saturate(4.0 * ray.y));
    let hazy = mix(lit, sky, smoothstep(6.0, FAR, hit.distance));
    let ahead = select(-ray.z * hit.distance, FAR, hit.distance >= FAR);
    return Fragment(vec4(hazy, 1.0), (1.0 - NEAR / ahead) / (1.0 - NEAR / FAR));
}
