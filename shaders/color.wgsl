// The stages that work on one colour at a time. `gpu::stages` says which values each of them has,
// and `gpu::variant` chains those of a job into `staged`. A job with a filter has two such chains:
// one before the filter, and one after it.

fn decode_srgb(color: vec4f, slots: Slots) -> vec4f {
    return srgb_to_linear(color);
}

fn encode_srgb(color: vec4f, slots: Slots) -> vec4f {
    return linear_to_srgb(color);
}

fn unpremultiply(color: vec4f, slots: Slots) -> vec4f {
    return vec4(select(vec3(0.0), color.rgb / color.a, color.a > 0.0), color.a);
}

fn premultiply(color: vec4f, slots: Slots) -> vec4f {
    return vec4(color.rgb * color.a, color.a);
}

fn scale_bias(color: vec4f, slots: Slots) -> vec4f {
    return color * floats(slots, 0u) + floats(slots, 1u);
}

fn clamp_unit(color: vec4f, slots: Slots) -> vec4f {
    return saturate(color);
}

// The clamp to [-1, 1], for jobs whose result is signed.
fn clamp_signed(color: vec4f, slots: Slots) -> vec4f {
    return bitcast<vec4f>(within_range(bitcast<vec4u>(color)));
}

fn color_matrix(color: vec4f, slots: Slots) -> vec4f {
    // The host has multiplied the columns by the scale that follows the matrix.
    let biased = floats(slots, 0u) * color.r + floats(slots, 4u);
    return floats(slots, 3u) * color.a + (floats(slots, 2u) * color.b + (floats(slots, 1u) * color.g + biased));
}

// The entry of a table or histogram that each component selects.
fn nearest_entry(color: vec4f, last: vec4i) -> vec4u {
    var within = color;
    if !CLAMP_EARLY {
        within = saturate(color);
    }
    return vec4u(vec4i((within + params.tie_margin) * vec4f(last) + 0.5));
}

fn look_up(color: vec4f, slots: Slots) -> vec4f {
    let last = bitcast<vec4i>(params.values[slots.values]);
    return table_entries(slots.table, nearest_entry(color, last));
}

// Looks up a colour table that lacks some channels. The host marks such a channel by a last entry
// of -1, and it passes through unchanged.
fn look_up_some(color: vec4f, slots: Slots) -> vec4f {
    let last = bitcast<vec4i>(params.values[slots.values]);
    let found = table_entries(slots.table, nearest_entry(color, max(last, vec4(0))));
    return select(found, color, last < vec4(0));
}
