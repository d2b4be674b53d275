// The arithmetic stages that work on one pixel at a time. A job with a filter goes through here
// twice: once with the stages before it, and once with those after it.

fn clamp_color(color: vec4f) -> vec4f {
    if CLAMP_EARLY {
        return saturate_color(color);
    }
    return color;
}

// The entry of a table or histogram that each component selects.
fn nearest_entry(color: vec4f, last: vec4i) -> vec4u {
    var within = color;
    if !CLAMP_EARLY {
        within = saturate_color(color);
    }
    return vec4u(vec4i((within + params.tie_margin) * vec4f(last) + 0.5));
}

fn look_up(table: u32, color: vec4f) -> vec4f {
    let last = params.table_last[table];
    let found = table_entries(table, nearest_entry(color, max(last, vec4(0))));
    // Only the colour tables can lack a channel.
    return select(found, color, vec4(table > 0u) & (last < vec4(0)));
}

// A pixel as the filter, or else the histogram and minmax stages, see it.
fn staged_color(at: vec2i) -> vec4f {
    var color: vec4f;
    if IN_INDEX {
        color = index_to_color(source_index(at));
    } else {
        color = source_color(at);
    }
    if DECODE_SRGB {
        color = srgb_to_linear(color);
    }
    if UNPREMULTIPLY {
        color = vec4(select(vec3(0.0), color.rgb / color.a, color.a > 0.0), color.a);
    }
    if SCALE_BIAS {
        color = color * params.scale + params.bias;
    }
    color = clamp_color(color);
    if COLOR_MAPS {
        color = look_up(0u, color);
    }
    if PRE_FILTER_TABLE {
        color = look_up(1u, color);
    }
    if POST_FILTER_TABLE {
        color = look_up(2u, color);
    }
    if MATRIX {
        color = params.color_matrix * color;
        color = clamp_color(color * params.matrix_scale + params.matrix_bias);
    }
    if POST_MATRIX_TABLE {
        color = look_up(3u, color);
    }
    return color;
}

// A pixel after every stage.
fn finished_color(at: vec2i) -> vec4f {
    var color = staged_color(at);
    if PREMULTIPLY {
        color = bitcast<vec4f>(within_range(bitcast<vec4u>(color)));
        color = vec4(color.rgb * color.a, color.a);
    }
    if ENCODE_SRGB {
        color = clamp_color(linear_to_srgb(color));
    }
    return color;
}
