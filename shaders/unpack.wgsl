// Memory to codes: the source is a storage buffer, laid out by the unpack modes.

@group(0) @binding(3) var<storage, read> source: array<u32>;

fn source_word(first: u32, step: u32, is_needed: bool) -> u32 {
    if is_needed {
        return source[min(first + step, params.source_last_word)];
    }
    return 0u;
}

// A pixel's bits, moved down to bit 0. It may start at any byte, and so straddle words.
fn pixel_bits(at: vec2i) -> vec4u {
    let inside = vec2u(at - params.source_corner);
    var bit = params.source_first_bit + inside.y * params.source_stride_bits + inside.x * IN_BITS;
    if IN_MSB_FIRST {
        bit ^= 7u;
    }
    let first = bit / 32u;
    let low = vec4(
        source_word(first, 0u, true),
        source_word(first, 1u, IN_BITS > 8u),
        source_word(first, 2u, IN_BITS > 32u),
        source_word(first, 3u, IN_BITS > 64u),
    );
    let high = vec4(low.yzw, source_word(first, 4u, IN_BITS > 96u));
    let shift = vec4(bit % 32u);
    return swap_bytes((low >> shift) | shift_left(high, 32u - shift), IN_SWAPPED);
}

fn fields_of(bits: vec4u) -> vec4u {
    const WORD = IN_OFFSET / 32u;
    let words = vec4(bits[WORD.x], bits[WORD.y], bits[WORD.z], bits[WORD.w]);
    return (words >> (IN_OFFSET % 32u)) & ones(IN_WIDTH);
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
