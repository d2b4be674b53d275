// The arithmetic stages that work on one pixel at a time. A separable filter goes through here
// twice, as ROW_PASS and COLUMN_PASS, and its sums are not clamped in between.

fn clamp_color(color: vec4f) -> vec4f {
    if CLAMP {
        return saturate_color(color);
    }
    return color;
}

// The entry of a table or histogram that each component selects.
fn nearest_entry(color: vec4f, last: vec4i) -> vec4u {
    var within = color;
    if !CLAMP {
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

// Everything up to and including COLOR_TABLE.
fn before_filter(at: vec2i) -> vec4f {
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
    if !COLUMN_PASS {
        color = clamp_color(color);
    }
    if COLOR_MAPS {
        color = look_up(0u, color);
    }
    if PRE_FILTER_TABLE {
        color = look_up(1u, color);
    }
    return color;
}

// A pixel of the filtered image, as the histogram and minmax stages see it.
fn after_filter(at: vec2i) -> vec4f {
    var color: vec4f;
    if FILTER {
        color = convolve(at) * params.filter_scale + params.filter_bias;
        if !ROW_PASS {
            color = clamp_color(color);
        }
    } else {
        color = before_filter(at);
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
