// Histogram and minmax. This kernel walks pixels, not output words, so each counts once. A
// workgroup reduces a block of the tile in its own memory, and then adds that to the total.
//
//   slots:  [ firsts: 4 ][ NaNs: 4 ][ infinities: 4 ][ least: 4 ][ greatest: 4 ][ bin 0: R G B A ] ...
//
// Extremes are keys whose unsigned order is the floats' order. The firsts are the numbers, in the
// tile, of the first pixel with a NaN and of the first with an infinity. They and the least are
// inverted, so that every slot starts at 0 and only grows.

const FIRST_COUNT = 4u;
const LEAST = 12u;
const GREATEST = 16u;
const FIRST_BIN = 20u;
const SLOTS = FIRST_BIN + 4u * TABLE_SIZE;

@group(0) @binding(4) var<storage, read_write> totals: array<atomic<u32>, SLOTS>;
var<workgroup> block: array<atomic<u32>, SLOTS>;

// Counts a component if its bits, without the sign, are those of a NaN or an infinity.
fn count_unusual(magnitude: u32, lane: u32, pixel: u32) {
    if magnitude >= INFINITY_BITS {
        let kind = u32(magnitude == INFINITY_BITS);
        atomicAdd(&block[FIRST_COUNT + 4u * kind + lane], 1u);
        atomicMax(&block[kind], ~pixel);
    }
}

@compute @workgroup_size(GROUP_WIDTH, GROUP_HEIGHT)
fn measure(
    @builtin(workgroup_id) group: vec3u,
    @builtin(local_invocation_id) local: vec3u,
    @builtin(local_invocation_index) invocation: u32,
) {
    let used = FIRST_BIN + 4u * params.histogram_bins;
    for (var slot = invocation; slot < used; slot += GROUP_WIDTH * GROUP_HEIGHT) {
        atomicStore(&block[slot], 0u);
    }
    workgroupBarrier();

    let start = group.xy * BLOCK_SIZE;
    let end = min(start + BLOCK_SIZE, params.tile_size);
    var least = vec4(0u);
    var greatest = vec4(0u);
    for (var y = start.y + local.y; y < end.y; y += GROUP_HEIGHT) {
        for (var x = start.x + local.x; x < end.x; x += GROUP_WIDTH) {
            let color = staged(shown_pixel(vec2i(vec2(x, y))));
            if HISTOGRAM {
                let bins = nearest_entry(color, vec4(i32(params.histogram_bins) - 1));
                let slots = FIRST_BIN + 4u * bins + vec4(0u, 1u, 2u, 3u);
                atomicAdd(&block[slots.r], 1u);
                atomicAdd(&block[slots.g], 1u);
                atomicAdd(&block[slots.b], 1u);
                atomicAdd(&block[slots.a], 1u);
            }
            if MINMAX {
                let bits = bitcast<vec4u>(color);
                let key = select(bits | vec4(SIGN_BIT), ~bits, bits >= vec4(SIGN_BIT));
                let is_number = (bits & vec4(~SIGN_BIT)) <= vec4(INFINITY_BITS);
                least = select(least, max(least, ~key), is_number);
                greatest = select(greatest, max(greatest, key), is_number);
                let magnitude = bits & vec4(~SIGN_BIT);
                if any(magnitude >= vec4(INFINITY_BITS)) {
                    for (var lane = 0u; lane < 4u; lane++) {
                        count_unusual(magnitude[lane], lane, y * params.tile_size.x + x);
                    }
                }
            }
        }
    }
    for (var lane = 0u; lane < 4u; lane++) {
        atomicMax(&block[LEAST + lane], least[lane]);
        atomicMax(&block[GREATEST + lane], greatest[lane]);
    }
    workgroupBarrier();

    for (var slot = invocation; slot < used; slot += GROUP_WIDTH * GROUP_HEIGHT) {
        let value = atomicLoad(&block[slot]);
        if slot < FIRST_COUNT || (slot >= LEAST && slot < FIRST_BIN) {
            atomicMax(&totals[slot], value);
        } else if value != 0u {
            atomicAdd(&totals[slot], value);
        }
    }
}
