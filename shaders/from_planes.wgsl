// Planar YCbCr to colours: the source is a storage buffer that holds the planes.

@group(0) @binding(3) var<storage, read> source: SourceWords;

fn byte_of(plane: u32, inside: vec2i, step: u32) -> u32 {
    let row_start = params.plane_starts[plane] + u32(inside.y) * params.plane_strides[plane];
    return row_start + u32(inside.x) * step;
}

fn source_byte(at: u32) -> u32 {
    return (load_word(min(at / 4u, params.source_last_word)) >> (at % 4u * 8u)) & 0xffu;
}

// A buffer's planes can start at any byte, so even a short may straddle words.
fn code_at(at: u32) -> f32 {
    var sample = source_byte(at);
    if YUV_BITS == 16u {
        sample |= source_byte(at + 1u) << 8u;
    }
    return f32(i32((sample >> YUV_SHIFT) & u32(YUV_LARGEST)));
}

// Cb and Cr. Beyond the edge of the frame, its last sample repeats.
fn chroma_at(at: vec2i) -> vec2f {
    const BYTES = YUV_BITS / 8u;
    const HALVING = vec2u(YUV_STEP - 1);
    let inside = clamp(at, vec2(0), (params.source_size - 1) >> HALVING) - (params.source_corner >> HALVING);
    if YUV_PLANES == 2u {
        let first = byte_of(1u, inside, 2u * BYTES);
        return vec2(code_at(first), code_at(first + BYTES));
    }
    return vec2(code_at(byte_of(1u, inside, BYTES)), code_at(byte_of(2u, inside, BYTES)));
}

// Cb and Cr for a row of pixels, in a column of samples.
fn chroma_in_column(column: i32, y: i32) -> vec2f {
    if YUV_STEP.y == 1 {
        return chroma_at(vec2(column, y));
    }
    let own = y >> 1u;
    return mix(chroma_at(vec2(column, own)), chroma_at(vec2(column, own + 2 * (y & 1) - 1)), 0.25);
}

// A kernel whose runs start in even columns says here where in its run each pixel is. The compiler
// then sees that neighbours use the same samples, and loads each only once.
var<private> is_in_run = false;
var<private> run_start: i32;
var<private> run_pixel: i32;

fn enter_run(start: i32, pixel: i32) {
    is_in_run = true;
    run_start = start;
    run_pixel = pixel;
}

fn chroma_of_pixel(at: vec2i) -> vec2f {
    if YUV_PLANES == 1u {
        return YUV_OFFSETS.yz;
    } else if YUV_STEP.x == 1 {
        return chroma_in_column(at.x, at.y);
    }
    let first = select(at.x, run_start, is_in_run) >> 1u;
    let pixel = select(at.x & 1, run_pixel, is_in_run);
    let own = chroma_in_column(first + (pixel >> 1u), at.y);
    // Interpolates towards whichever neighbouring sample is nearer.
    let nearer = chroma_in_column(first + ((pixel >> 1u) + 2 * (pixel & 1) - 1), at.y);
    return mix(own, nearer, select(0.25, 0.5 * f32(pixel & 1), YUV_LEFT));
}

fn source_color(at: vec2i) -> vec4f {
    let luma = code_at(byte_of(0u, at - params.source_corner, YUV_BITS / 8u));
    let codes = vec3(luma, chroma_of_pixel(at)) - YUV_OFFSETS.xyz;
    let color = vec3(dot(TO_RED.xyz, codes), dot(TO_GREEN.xyz, codes), dot(TO_BLUE.xyz, codes));
    return vec4(saturate(color), 1.0);
}

fn source_codes(at: vec2i) -> vec4u {
    return bitcast<vec4u>(source_color(at));
}
