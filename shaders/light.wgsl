// The stages of a colour conversion: the curves of the colour spaces, and what stands between them.

const PQ_M1 = 2610.0 / 16384.0;
const PQ_M2 = 2523.0 / 32.0;
const PQ_C1 = 3424.0 / 4096.0;
const PQ_C2 = 2413.0 / 128.0;
const PQ_C3 = 2392.0 / 128.0;
// This is also C2 - C3.
const PQ_GAP = 1.0 - PQ_C1;

const HLG_A = 0.17883277;
const HLG_B = 0.28466892;
const HLG_C = 0.55991073;
const HLG_GAMMA = 1.2;

fn within_unit(color: vec4f) -> vec3f {
    return saturate(color).rgb;
}

// WGSL's `pow` is undefined for 0.
fn power(base: vec3f, exponent: f32) -> vec3f {
    return select(vec3(0.0), pow(max(base, vec3(1e-36)), vec3(exponent)), base > vec3(0.0));
}

fn decode_clamped_srgb(color: vec4f, slots: Slots) -> vec4f {
    return srgb_to_linear(vec4(within_unit(color), color.a));
}

fn encode_clamped_srgb(color: vec4f, slots: Slots) -> vec4f {
    return linear_to_srgb(vec4(within_unit(color), color.a));
}

fn decode_extended_srgb(color: vec4f, slots: Slots) -> vec4f {
    return vec4(sign(color.rgb) * srgb_to_linear(abs(color)).rgb, color.a);
}

fn encode_extended_srgb(color: vec4f, slots: Slots) -> vec4f {
    return vec4(sign(color.rgb) * linear_to_srgb(abs(color)).rgb, color.a);
}

// As its standard writes it, PQ raises a number near 1 to the power 79, which magnifies every
// rounding. These two work on the distance from 1 instead.
fn decode_pq(color: vec4f, slots: Slots) -> vec4f {
    // Below -0.18 the light is 0 anyway, and the series for exp(x) - 1 would be poor.
    let x = max(log(max(within_unit(color), vec3(1e-9))) / PQ_M2, vec3(-0.2));
    let less_one = x * (1.0 + x * (0.5 + x * (1.0 / 6.0 + x * (1.0 / 24.0 + x / 120.0))));
    return vec4(power((PQ_GAP + less_one) / (PQ_GAP - PQ_C3 * less_one), 1.0 / PQ_M1), color.a);
}

fn encode_pq(color: vec4f, slots: Slots) -> vec4f {
    let root = power(within_unit(color), PQ_M1);
    // The standard's ratio is (1 + s) / (1 - s), whose logarithm has a short series.
    let s = PQ_GAP * (root - 1.0) / (1.0 + PQ_C1 + (PQ_C2 + PQ_C3) * root);
    return vec4(exp(2.0 * PQ_M2 * s * (1.0 + s * s * (1.0 / 3.0 + s * s / 5.0))), color.a);
}

// Raises the colour's luminance to a power, and keeps its hue.
fn with_gamma(light: vec3f, gamma: f32) -> vec3f {
    return light * power(vec3(dot(light, vec3(0.2627, 0.6780, 0.0593))), gamma - 1.0).x;
}

fn decode_hlg(color: vec4f, slots: Slots) -> vec4f {
    let code = within_unit(color);
    let upper = (exp((code - HLG_C) / HLG_A) + HLG_B) / 12.0;
    return vec4(with_gamma(select(code * code / 3.0, upper, code > vec3(0.5)), HLG_GAMMA), color.a);
}

fn encode_hlg(color: vec4f, slots: Slots) -> vec4f {
    let scene = min(with_gamma(within_unit(color), 1.0 / HLG_GAMMA), vec3(1.0));
    let upper = HLG_A * log(max(12.0 * scene - HLG_B, vec3(0.5))) + HLG_C;
    return vec4(select(power(3.0 * scene, 0.5), upper, scene > vec3(1.0 / 12.0)), color.a);
}

fn change_primaries(color: vec4f, slots: Slots) -> vec4f {
    let columns = mat3x3f(floats(slots, 0u).rgb, floats(slots, 1u).rgb, floats(slots, 2u).rgb);
    return vec4(columns * color.rgb, color.a);
}

fn gain(color: vec4f, slots: Slots) -> vec4f {
    return color * floats(slots, 0u);
}

// The twin of `plan::RollOff`, which explains the values.
fn roll_off(color: vec4f, slots: Slots) -> vec4f {
    let values = floats(slots, 0u);
    let source_peak = values.y;
    let knee = values.z;
    let largest = min(max(color.r, max(color.g, color.b)), 1e30) * values.x;
    let share = min(encode_pq(vec4(largest), slots).x / source_peak, 1.0);
    if share <= knee || largest <= 0.0 {
        return color;
    }
    let t = (share - knee) / (1.0 - knee);
    let rolled = mix(knee, values.w, t * t * (3.0 - 2.0 * t)) + t * (t - 1.0) * (t - 1.0) * (1.0 - knee);
    return vec4(color.rgb * (decode_pq(vec4(rolled * source_peak), slots).x / largest), color.a);
}
