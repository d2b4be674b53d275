// Loads pixels from a storage buffer that is laid out by GL's unpack modes, and splits them into
// codes. `gpu::variant` supplies `SourceWords` and `load_word`.

@group(0) @binding(3) var<storage, read> source: SourceWords;
// This is the same buffer, for kernels that load a whole run's pixels at once.
@group(0) @binding(7) var<storage, read> source_pieces: array<SourcePiece>;

// A kernel that loads a whole run passes each pixel through these variables. The compiler can see
// whether a kernel does that, and removes the test.
var<private> is_held = false;
var<private> held_bits: vec4u;

// The bits from `shift` of the first of five words on.
fn shifted_down(words: vec4u, fifth: u32, shift: u32) -> vec4u {
    // A pixel that cannot straddle two words needs nothing from the next.
    let later = select(vec4(words.yzw, fifth), vec4(0u), LEAD + IN_BITS <= 32u);
    let bits = (words >> vec4(shift)) | shift_left(later, vec4(32u - shift));
    return swap_bytes(bits, IN_SWAPPED);
}

fn hold_pixel(words: vec4u, shift: u32) {
    is_held = true;
    held_bits = shifted_down(words, 0u, shift);
}

fn source_bit(at: vec2i) -> u32 {
    let inside = vec2u(at - params.source_corner);
    return params.source_first_bit + inside.y * params.source_stride_bits + inside.x * IN_BITS;
}

// The most bits that can come before a pixel in its first word.
const LEAD = 32u - min(1u << countTrailingZeros(IN_BITS), select(8u, 32u, IN_ALIGNED));

fn source_word(first: u32, step: u32) -> u32 {
    if 32u * step < LEAD + IN_BITS {
        return load_word(min(first + step, params.source_last_word));
    }
    return 0u;
}

// A pixel's bits, moved down to bit 0. It may start at any byte, and so straddle words.
fn pixel_bits(at: vec2i) -> vec4u {
    if is_held {
        return held_bits;
    }
    let bit = source_bit(at) ^ select(0u, 7u, IN_MSB_FIRST);
    let first = bit / 32u;
    let words = vec4(
        source_word(first, 0u),
        source_word(first, 1u),
        source_word(first, 2u),
        source_word(first, 3u),
    );
    return shifted_down(words, source_word(first, 4u), bit % 32u);
}

fn fields_of(bits: vec4u) -> vec4u {
    const WORD = IN_OFFSET / 32u;
    let words = vec4(bits[WORD.x], bits[WORD.y], bits[WORD.z], bits[WORD.w]);
    let exponent = select(0u, (bits.x >> 27u) << 9u, IN_SHARED);
    return extracted(words, IN_OFFSET % 32u, IN_WIDTH) | vec4(exponent);
}

fn source_codes(at: vec2i) -> vec4u {
    if !IN_SUBSAMPLED {
        return fields_of(pixel_bits(at));
    }
    // U is stored with the even pixel of the pair, W with the odd one, and V with each.
    let even = fields_of(pixel_bits(vec2(at.x & ~1, at.y)));
    let odd = fields_of(pixel_bits(vec2(at.x | 1, at.y)));
    let is_odd = vec4((at.x & 1) == 1);
    return select(even, odd, select(IN_PLACE == vec4(2u), is_odd, IN_PLACE == vec4(1u)));
}

fn source_color(at: vec2i) -> vec4f {
    return decode_color(source_codes(at), at);
}
