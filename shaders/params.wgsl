// The uniforms: everything that can change without compiling a shader. `gpu::uniforms::Params` has
// the same layout.
//
// Everything else is in constants that `gpu::variant` writes ahead of these files. IN_* describe
// the source's pixels in the order R, G, B, A, and OUT_* the target's in the order of their fields.
// `staged` calls the job's stages.

struct Params {
    // Where the bound part of the source starts: as a texel position, and as an offset in bits.
    source_corner: vec2i,
    source_first_bit: u32,
    source_stride_bits: u32,
    source_size: vec2i,
    // The layer of whichever texture is bound.
    layer: i32,
    source_last_word: u32,

    // The size of the tile, and the position in the filtered image of the pixel that the tile
    // starts with.
    tile_size: vec2u,
    shown_first: vec2i,
    shown_step: vec2i,
    starts_odd: u32,
    // A subsampled pair can straddle two tiles. This is -1 if the column before the tile belongs to
    // the same transfer, and otherwise 0.
    first_partner: i32,

    // Target. `pack_words` starts at `run_columns`; the columns before it are packed in runs.
    target_first_bit: u32,
    target_stride_bits: u32,
    run_columns: u32,
    histogram_bins: u32,
    line_bits: u32,
    line_words: u32,
    target_corner: vec2i,

    filter_anchor: vec2i,
    tie_margin: f32,
    // For a resize, the words from one result pixel's taps to the next's. For a convolution, a
    // bound on the lines and pixels that an invocation loads.
    filter_extent: u32,
    border_color: vec4f,
    // The texel that glBitmap writes.
    paint: vec4u,
    // Where each plane starts, in bytes, in whichever end is YUV.
    plane_starts: vec4u,
    plane_strides: vec4u,
    // The values of each stage in turn, as bits.
    values: array<vec4u, STAGE_VALUES>,
}

// Where a stage finds the first of its `params.values`, and which of the `tables` is its own.
struct Slots {
    values: u32,
    table: u32,
}

@group(0) @binding(0) var<uniform> params: Params;
// Four tables of TABLE_SIZE entries, for the stages that look something up.
@group(0) @binding(1) var<uniform> tables: array<vec4u, 4u * TABLE_SIZE>;
@group(0) @binding(2) var<uniform> weights: array<vec4f, MAX_TAPS>;

// Vector `n` of a stage's values.
fn floats(slots: Slots, n: u32) -> vec4f {
    return bitcast<vec4f>(params.values[slots.values + n]);
}

// Values of IN_NUMBER and OUT_NUMBER. Integer pixels are UNSIGNED or SIGNED_MODERN, and shared
// exponents are FLOAT, with IN_SHARED or OUT_SHARED.
const UNSIGNED = 0u;
const SIGNED_GL12 = 1u;
const SIGNED_MODERN = 2u;
const FLOAT = 3u;
