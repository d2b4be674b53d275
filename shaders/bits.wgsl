// Bit operations on four components at a time. The widths are constants, so a compiler folds most
// of this away.

const ONE_BITS = 0x3f800000u;
const INFINITY_BITS = 0x7f800000u;
const SIGN_BIT = 0x80000000u;

// WGSL takes a shift amount modulo 32. These two give 0 for any amount from 32 up, and for a
// negative one, which wraps round to a large number.
fn shift_left(bits: vec4u, amount: vec4u) -> vec4u {
    return select(vec4(0u), bits << (amount & vec4(31u)), amount < vec4(32u));
}

fn shift_right(bits: vec4u, amount: vec4u) -> vec4u {
    return select(vec4(0u), bits >> (amount & vec4(31u)), amount < vec4(32u));
}

// The largest code of a width from 1 to 32.
fn ones(width: vec4u) -> vec4u {
    return shift_right(vec4(~0u), 32u - width);
}

// The fields of `width` bits that start at `offset`. GPUs have one instruction for that, but whole bytes
// are better left to a shift and a mask, which a compiler can merge into other instructions.
fn extracted(words: vec4u, offset: vec4u, width: vec4u) -> vec4u {
    let fields = vec4(
        extractBits(words.x, offset.x, width.x),
        extractBits(words.y, offset.y, width.y),
        extractBits(words.z, offset.z, width.z),
        extractBits(words.w, offset.w, width.w),
    );
    return select(fields, (words >> offset) & ones(width), width % 8u == vec4(0u));
}

// Reverses the bytes of each element of 2 or 4 bytes; 0 leaves them.
fn swap_bytes(words: vec4u, element_bytes: u32) -> vec4u {
    if element_bytes == 0u {
        return words;
    }
    let low = vec4(0x00ff00ffu);
    let pairs = ((words & low) << vec4(8u)) | ((words >> vec4(8u)) & low);
    return select(pairs, (pairs << vec4(16u)) | (pairs >> vec4(16u)), element_bytes == 4u);
}

// Clamps floats to [0, 1], with NaN as 0. WGSL leaves `saturate` of NaN to the driver.
fn saturate_bits(bits: vec4u) -> vec4u {
    if LOADS_DEPTH {
        // Loading has left NaN to the driver already.
        return bitcast<vec4u>(clamp(bitcast<vec4i>(bits), vec4(0), vec4(i32(ONE_BITS))));
    }
    return select(min(bits, vec4(ONE_BITS)), vec4(0u), bits > vec4(INFINITY_BITS));
}

// The last clamp before floats are stored: to [0, 1], to [-1, 1], or none.
fn within_range(bits: vec4u) -> vec4u {
    if SIGNED_RANGE {
        let magnitude = bits & vec4(~SIGN_BIT);
        let within = min(magnitude, vec4(ONE_BITS)) | (bits ^ magnitude);
        return select(within, vec4(0u), magnitude > vec4(INFINITY_BITS));
    }
    return select(bits, saturate_bits(bits), UNIT_RANGE);
}

fn or_lanes(lanes: vec4u) -> u32 {
    return lanes.x | lanes.y | lanes.z | lanes.w;
}

// The first 32 bits after the point of code / (2^width - 1).
fn expansion(code: vec4u, width: vec4u) -> vec4u {
    var bits = shift_left(code, 32u - width);
    bits |= shift_right(bits, width);
    bits |= shift_right(bits, 2u * width);
    bits |= shift_right(bits, 4u * width);
    bits |= shift_right(bits, 8u * width);
    return bits | shift_right(bits, 16u * width);
}
