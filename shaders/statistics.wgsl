// Histogram and minmax. This kernel walks pixels, not output words, so each counts once. A
// workgroup reduces a block of the tile in its own memory, and then adds that to the total.
//
//   slots:  [ least: 4 ][ greatest: 4 ][ bin 0: R G B A ][ bin 1 ] ...
//
// Extremes are keys whose unsigned order is the floats' order. The least are inverted, so that
// every slot starts at 0 and only grows.

const FIRST_BIN = 8u;
const SLOTS = FIRST_BIN + 4u * TABLE_SIZE;

@group(0) @binding(4) var<storage, read_write> totals: array<atomic<u32>, SLOTS>;
var<workgroup> block: array<atomic<u32>, SLOTS>;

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
            }
        }
    }
    for (var lane = 0u; lane < 4u; lane++) {
        atomicMax(&block[lane], least[lane]);
        atomicMax(&block[4u + lane], greatest[lane]);
    }
    workgroupBarrier();

    for (var slot = invocation; slot < used; slot += GROUP_WIDTH * GROUP_HEIGHT) {
        let value = atomicLoad(&block[slot]);
        if slot < FIRST_BIN {
            atomicMax(&totals[slot], value);
        } else if value != 0u {
            atomicAdd(&totals[slot], value);
        }
    }
}
