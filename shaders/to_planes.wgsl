// Colours to planar YCbCr. An invocation takes a block of 8x2 pixels, which fills whole words of
// every plane. Rows are padded, so a block at the edge has room.
//
//   Y    [ 0 1 2 3 4 5 6 7 ]
//        [ 0 1 2 3 4 5 6 7 ]
//   CbCr [ 0   1   2   3   ]

@group(0) @binding(4) var<storage, read_write> words: array<u32>;

// Beyond the edge of the image, its last pixel repeats.
fn color_at(output: vec2i) -> vec3f {
    let inside = clamp(output, vec2(params.first_partner, 0), vec2i(params.tile_size) - 1);
    return saturate_color(staged(shown_pixel(inside))).rgb;
}

fn sample_of(weights: vec4f, color: vec3f) -> u32 {
    return u32(i32(min(dot(weights.rgb, color) + weights.a, YUV_LARGEST))) << YUV_SHIFT;
}

// Two columns of a block.
struct Quad {
    // The samples of the upper Y, the lower Y, Cb and Cr. The first two are pairs.
    samples: vec4u,
    // The mean colour of its right column, which the next one may need.
    right: vec3f,
}

fn quad_at(corner: vec2i, before: vec3f) -> Quad {
    let a = color_at(corner);
    let b = color_at(corner + vec2(1, 0));
    let c = color_at(corner + vec2(0, 1));
    let d = color_at(corner + vec2(1, 1));
    let right = (b + d) * 0.5;
    let mean = (a + c + right + select(right, before, YUV_LEFT)) * 0.25;
    let upper = sample_of(TO_Y, a) | (sample_of(TO_Y, b) << YUV_BITS);
    let lower = sample_of(TO_Y, c) | (sample_of(TO_Y, d) << YUV_BITS);
    return Quad(vec4(upper, lower, sample_of(TO_CB, mean), sample_of(TO_CR, mean)), right);
}

fn first_word(plane: u32, row: u32) -> u32 {
    return (params.plane_starts[plane] + row * params.plane_strides[plane]) / 4u;
}

// Four pairs of samples, as block number `block` of a row.
fn store_pairs(row_start: u32, block: u32, pairs: vec4u) {
    if YUV_BITS == 8u {
        words[row_start + 2u * block] = pairs.x | (pairs.y << 16u);
        words[row_start + 2u * block + 1u] = pairs.z | (pairs.w << 16u);
    } else {
        words[row_start + 4u * block] = pairs.x;
        words[row_start + 4u * block + 1u] = pairs.y;
        words[row_start + 4u * block + 2u] = pairs.z;
        words[row_start + 4u * block + 3u] = pairs.w;
    }
}

fn four_bytes(bytes: vec4u) -> u32 {
    return bytes.x | (bytes.y << 8u) | (bytes.z << 16u) | (bytes.w << 24u);
}

@compute @workgroup_size(GROUP_WIDTH, GROUP_HEIGHT)
fn pack_planes(@builtin(global_invocation_id) id: vec3u) {
    let start = id.xy * vec2(8u, 2u);
    if any(start >= params.tile_size) {
        return;
    }
    let corner = vec2i(start);
    var before = vec3(0.0);
    if YUV_LEFT {
        before = (color_at(corner - vec2(1, 0)) + color_at(corner + vec2(-1, 1))) * 0.5;
    }
    let first = quad_at(corner, before);
    let second = quad_at(corner + vec2(2, 0), first.right);
    let third = quad_at(corner + vec2(4, 0), second.right);
    let fourth = quad_at(corner + vec2(6, 0), third.right);

    let upper = vec4(first.samples.x, second.samples.x, third.samples.x, fourth.samples.x);
    let lower = vec4(first.samples.y, second.samples.y, third.samples.y, fourth.samples.y);
    let blue = vec4(first.samples.z, second.samples.z, third.samples.z, fourth.samples.z);
    let red = vec4(first.samples.w, second.samples.w, third.samples.w, fourth.samples.w);
    store_pairs(first_word(0u, start.y), id.x, upper);
    if start.y + 1u < params.tile_size.y {
        store_pairs(first_word(0u, start.y + 1u), id.x, lower);
    }
    if YUV_INTERLEAVED {
        store_pairs(first_word(1u, id.y), id.x, blue | (red << vec4(YUV_BITS)));
    } else {
        words[first_word(1u, id.y) + id.x] = four_bytes(blue);
        words[first_word(2u, id.y) + id.x] = four_bytes(red);
    }
}
