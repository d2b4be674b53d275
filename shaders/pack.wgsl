// Codes to memory. WGSL has no byte stores, so every invocation owns whole words.
//
//   row:  [ run ][ run ][ run ][ run ][w][w][w]
//         pack_vectors or pack_runs    pack_words
//
// A run is RUN_PIXELS pixels, which fill a whole number of 16-byte vectors. Runs need rows that
// start on a word; `pack_words` copes with anything, and takes whatever they leave.

@group(0) @binding(4) var<storage, read_write> words: array<u32>;
@group(0) @binding(4) var<storage, read_write> vectors: array<vec4u>;

// The stored bits of one pixel of the tile, from bit 0 up.
fn packed_pixel(output: vec2i, is_odd: bool) -> vec4u {
    var codes = output_codes(shown_pixel(output));
    if OUT_SUBSAMPLED && is_odd {
        // In subsampled output, the second pixel of a pair stores the first pixel's W in the place
        // where the first stores its U.
        let partner = vec2(max(output.x - 1, params.first_partner), output.y);
        codes.x = output_codes(shown_pixel(partner)).z;
    }
    let placed = select(vec4(0u), codes << (OUT_OFFSET % 32u), OUT_PRESENT);
    const WORD = OUT_OFFSET / 32u;
    let bits = vec4(
        or_lanes(select(vec4(0u), placed, WORD == vec4(0u))),
        or_lanes(select(vec4(0u), placed, WORD == vec4(1u))),
        or_lanes(select(vec4(0u), placed, WORD == vec4(2u))),
        or_lanes(select(vec4(0u), placed, WORD == vec4(3u))),
    );
    return swap_bytes(bits, OUT_SWAPPED);
}

// The 32 bits of a pixel that start at `offset`, which may be negative.
fn word_at(bits: vec4u, offset: i32) -> u32 {
    let down = bitcast<vec4u>(offset - vec4(0, 32, 64, 96));
    return or_lanes(shift_right(bits, down) | shift_left(bits, 0u - down));
}

// What pixel `n` of a run contributes to the run's vector number `vector`.
fn in_vector(bits: vec4u, n: u32, vector: u32) -> vec4u {
    let offset = i32(128u * vector) - i32(n * OUT_BITS);
    return vec4(
        word_at(bits, offset),
        word_at(bits, offset + 32),
        word_at(bits, offset + 64),
        word_at(bits, offset + 96),
    );
}

const RUN_VECTORS = RUN_PIXELS * OUT_BITS / 128u;

fn pixel_of_run(start: vec2i, n: u32) -> vec4u {
    return packed_pixel(start + vec2(i32(n), 0), n % 2u == 1u);
}

fn is_run(id: vec3u) -> bool {
    return all(id.xy * vec2(RUN_PIXELS, 1u) < vec2(params.run_columns, params.tile_size.y));
}

fn first_word_of_run(id: vec3u) -> u32 {
    let row_start = params.target_first_bit + id.y * params.target_stride_bits;
    return row_start / 32u + id.x * 4u * RUN_VECTORS;
}

// Depth and stencil are packed into the same pixels by two separate jobs. Each job must keep the
// bits that belong to the other.
const KEPT_BITS = ~select(OUT_COVERAGE.xyxy, OUT_COVERAGE.xxxx, OUT_BITS == 32u);

fn store_vector(at: u32, vector: vec4u) {
    if OUT_PARTIAL {
        vectors[at] = (vectors[at] & KEPT_BITS) | vector;
    } else {
        vectors[at] = vector;
    }
}

// For rows that start on 16 bytes. `gpu::variant` unrolls `packed_run` and the stores of its vectors.
@compute @workgroup_size(GROUP_WIDTH, GROUP_HEIGHT)
fn pack_vectors(@builtin(global_invocation_id) id: vec3u) {
    if !is_run(id) {
        return;
    }
    let run = packed_run(vec2i(id.xy * vec2(RUN_PIXELS, 1u)));
    store_run_as_vectors(first_word_of_run(id) / 4u, run);
}

fn store_words(at: u32, bits: vec4u) {
    var vector = bits;
    if OUT_PARTIAL {
        vector |= vec4(words[at], words[at + 1u], words[at + 2u], words[at + 3u]) & KEPT_BITS;
    }
    words[at] = vector.x;
    words[at + 1u] = vector.y;
    words[at + 2u] = vector.z;
    words[at + 3u] = vector.w;
}

// For rows that start on 4 bytes.
@compute @workgroup_size(GROUP_WIDTH, GROUP_HEIGHT)
fn pack_runs(@builtin(global_invocation_id) id: vec3u) {
    if !is_run(id) {
        return;
    }
    let run = packed_run(vec2i(id.xy * vec2(RUN_PIXELS, 1u)));
    store_run_as_words(first_word_of_run(id), run);
}

// Each invocation writes one word. It walks through the word's bits, works out which pixel each
// belongs to, and merges the result under a mask. Where rows overlap in memory, the row that starts
// later owns the bit.
@compute @workgroup_size(GROUP_WIDTH, GROUP_HEIGHT)
fn pack_words(@builtin(global_invocation_id) id: vec3u) {
    let first_bit = params.target_first_bit + params.run_columns * OUT_BITS;
    let row_bits = (params.tile_size.x - params.run_columns) * OUT_BITS;
    let last_row = params.tile_size.y - 1u;
    let stride = params.target_stride_bits;
    let word = (first_bit + id.y * params.line_bits) / 32u + id.x;
    let word_start = 32u * word;
    let word_end = min(word_start + 32u, first_bit + last_row * stride + row_bits);
    if id.x >= params.line_words {
        return;
    }

    var value = 0u;
    var mask = 0u;
    var bit = max(word_start, first_bit);
    while bit < word_end {
        let row = min((bit - first_bit) / stride, last_row);
        let row_start = first_bit + row * stride;
        var end = select(word_end, min(word_end, row_start + stride), row < last_row);
        if bit - row_start < row_bits {
            let n = (bit - row_start) / OUT_BITS;
            let pixel_start = row_start + n * OUT_BITS;
            end = min(end, pixel_start + OUT_BITS);
            let column = params.run_columns + n;
            let is_odd = (column + params.starts_odd) % 2u == 1u;
            let bits = packed_pixel(vec2i(vec2(column, row)), is_odd);
            let offset = i32(word_start) - i32(pixel_start);
            let span = ones(vec4(end - bit)).x << (bit - word_start);
            let owned = span & word_at(OUT_COVERAGE, offset);
            value |= word_at(bits, offset) & owned;
            mask |= owned;
        }
        bit = end;
    }
    if OUT_MSB_FIRST {
        let reversed = swap_bytes(reverseBits(vec4(value, mask, 0u, 0u)), 4u);
        value = reversed.x;
        mask = reversed.y;
    }
    if mask == ~0u {
        words[word] = value;
    } else if mask != 0u {
        words[word] = (words[word] & ~mask) | value;
    }
}
