// Colours to planar YCbCr. An invocation takes 8 pixels of a row, and of the next row too if the
// two share their chroma. That fills whole words of every plane. Rows are padded, so an invocation
// at the edge has room. For NV12:
//
//   Y    [ 0 1 2 3 4 5 6 7 ]
//        [ 0 1 2 3 4 5 6 7 ]
//   CbCr [ 0   1   2   3   ]

@group(0) @binding(4) var<storage, read_write> words: array<u32>;

// Beyond the edge of the image, its last pixel repeats.
fn color_at(output: vec2i) -> vec3f {
    let inside = clamp(output, vec2(params.first_partner, 0), vec2i(params.tile_size) - 1);
    return saturate(staged(shown_pixel(inside))).rgb;
}

fn sample_of(weights: vec4f, color: vec3f) -> u32 {
    return u32(i32(min(dot(weights.rgb, color) + weights.a, YUV_LARGEST))) << YUV_SHIFT;
}

fn pair_of(weights: vec4f, first: vec3f, second: vec3f) -> u32 {
    return sample_of(weights, first) | (sample_of(weights, second) << YUV_BITS);
}

// Two of an invocation's columns.
struct Quad {
    // The samples of the upper Y, the lower Y, Cb and Cr. Each is a pair, unless the two columns
    // share it.
    samples: vec4u,
    // The mean colour of its right column, which the next one may need.
    right: vec3f,
}

// The colours of a column's upper and lower pixel. With one row, both are the same.
fn column_at(top: vec2i) -> mat2x3f {
    let upper = color_at(top);
    if YUV_STEP.y == 1 {
        return mat2x3(upper, upper);
    }
    return mat2x3(upper, color_at(top + vec2(0, 1)));
}

fn quad_at(corner: vec2i, before: vec3f) -> Quad {
    let even = column_at(corner);
    let odd = column_at(corner + vec2(1, 0));
    let right = (odd[0] + odd[1]) * 0.5;
    let luma = vec2(pair_of(TO_Y, even[0], odd[0]), pair_of(TO_Y, even[1], odd[1]));
    if YUV_STEP.x == 1 {
        let left = (even[0] + even[1]) * 0.5;
        return Quad(vec4(luma, pair_of(TO_CB, left, right), pair_of(TO_CR, left, right)), right);
    }
    let mean = (even[0] + even[1] + right + select(right, before, YUV_LEFT)) * 0.25;
    return Quad(vec4(luma, sample_of(TO_CB, mean), sample_of(TO_CR, mean)), right);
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

// An invocation's Cb or Cr, in a plane of its own: four pairs, or four samples at half the width.
fn store_chroma(row_start: u32, block: u32, samples: vec4u) {
    if YUV_STEP.x == 1 {
        store_pairs(row_start, block, samples);
        return;
    }
    let pairs = samples.xz | (samples.yw << vec2(YUV_BITS));
    if YUV_BITS == 8u {
        words[row_start + block] = pairs.x | (pairs.y << 16u);
    } else {
        words[row_start + 2u * block] = pairs.x;
        words[row_start + 2u * block + 1u] = pairs.y;
    }
}

@compute @workgroup_size(GROUP_WIDTH, GROUP_HEIGHT)
fn pack_planes(@builtin(global_invocation_id) id: vec3u) {
    let start = id.xy * vec2(8u, u32(YUV_STEP.y));
    if any(start >= params.tile_size) {
        return;
    }
    let corner = vec2i(start);
    var before = vec3(0.0);
    if YUV_LEFT && YUV_STEP.x == 2 {
        let neighbour = column_at(corner - vec2(1, 0));
        before = (neighbour[0] + neighbour[1]) * 0.5;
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
    if YUV_STEP.y == 2 && start.y + 1u < params.tile_size.y {
        store_pairs(first_word(0u, start.y + 1u), id.x, lower);
    }
    if YUV_PLANES == 2u {
        store_pairs(first_word(1u, id.y), id.x, blue | (red << vec4(YUV_BITS)));
    } else if YUV_PLANES == 3u {
        store_chroma(first_word(1u, id.y), id.x, blue);
        store_chroma(first_word(2u, id.y), id.x, red);
    }
}
