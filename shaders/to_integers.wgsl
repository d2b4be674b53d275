// The methods that make integer codes. Below, the source has w bits and m = 2^w - 1, and the output
// has d bits and M = 2^d - 1.

// Each `rescale` method gives code * M / m. Since m is odd, that is never a tie, and is at least
// 1 / 2m away from one.

// For d + 2w < 32. With 2w + 1 bits after the point, the factor's error adds less than 1 / 2m.
fn rescale_by_product(code: vec4u, width: vec4u) -> vec4u {
    let point = 2u * width + 1u;
    let product = code * (((ones(scale_width()) << point) + ones(width) - 1u) / ones(width));
    if IS_HALVED {
        return product >> (point + 1u);
    }
    return (product + (vec4(1u) << (point - 1u))) >> point;
}

// For w = 16 and d = 8, where m / M is 257. The factor times 257 is 2^24 + 1, so its error stays below
// one part in 257 for any code. A field that is a constant has a code of one bit.
fn rescale_by_reciprocal(code: vec4u, width: vec4u) -> vec4u {
    return select((code * 65281u + 128u * 65281u) >> vec4(24u), code * 255u, width == vec4(1u));
}

// For (d mod w) + 2w < 32, and codes that are not halved. M / m has a whole part, and the rest is small
// enough for a product.
fn rescale_by_remainder(code: vec4u, width: vec4u) -> vec4u {
    let point = 2u * width + 1u;
    let factor = (((ones(scale_width()) % ones(width)) << point) + ones(width) - 1u) / ones(width);
    let rest = (code * factor + (vec4(1u) << (point - 1u))) >> point;
    return code * (ones(scale_width()) / ones(width)) + rest;
}

// For w up to 16. Any x below m * 2^w, divided by m and rounded down, is (x + 1 + x / 2^w) / 2^w.
// If m divides M, only the last multiplication is left.
fn rescale_by_division(code: vec4u, width: vec4u) -> vec4u {
    let most = ones(width);
    let x = code * (ones(scale_width()) % most) + select(most >> vec4(1u), vec4(0u), IS_HALVED);
    let scaled = code * (ones(scale_width()) / most) + ((x + 1u + (x >> width)) >> width);
    return scaled >> vec4(u32(IS_HALVED));
}

// For any widths. In binary, code / m is the w bits of the code repeated for ever, so
//   code / m * 2^d = top + rest / m, where top is the first d of those bits
//                                    and rest is the code rotated left by d
//   code / m * M   = top + (rest - code) / m
fn rescale_by_expansion(code: vec4u, width: vec4u) -> vec4u {
    let top = shift_right(expansion(code, width), 32u - scale_width());
    let turn = scale_width() % width;
    let rest = (shift_left(code, turn) | shift_right(code, width - turn)) & ones(width);
    let borrows = rest < code;
    let fraction = rest - code + select(vec4(0u), ones(width), borrows);
    return rounded(top - vec4u(borrows), vec4u(fraction > ones(width) >> vec4(1u)));
}

// Each `quantize` method gives size * M, for a size from 0 to 1.

// Within a step, for d up to 16. The added power of two puts the code at the top of the mantissa,
// which saves a conversion.
fn quantize_roughly(size: vec4f) -> vec4u {
    let power = vec4f(vec4(1u) << scale_width());
    let factor = power - 1.0;
    let sum = size * select(factor, factor * 0.5, IS_HALVED) + (power + select(0.5, 0.0, IS_HALVED));
    return (bitcast<vec4u>(sum) >> (23u - scale_width())) & ones(scale_width());
}

// This is exact if d and the bits of the float's significand add up to at most 23.
fn quantize_by_product(size: vec4f) -> vec4u {
    let scaled = size * vec4f(ones(scale_width()));
    return vec4u(vec4i(select(scaled + 0.5, scaled * 0.5, IS_HALVED)));
}

// For any float. size * 2^d is exact, and so is its distance from the nearest integer. The result
// is that integer, or one less if taking `size` away crosses the point where rounding changes.
fn quantize_with_correction(size: vec4f) -> vec4u {
    let scaled = size * bitcast<vec4f>((scale_width() + 127u) << vec4(23u));
    let near = select(round(scaled), floor(scaled), IS_HALVED);
    // The `max` changes nothing, but keeps a compiler from adding in another order.
    let room = max(scaled - near, vec4(-0.5)) + select(0.5, 0.0, IS_HALVED);
    var code = vec4u(vec4i(near));
    if OUT_WIDTH.x == 32u {
        code = select(vec4u(near), shift_left(vec4(1u), scale_width()), size == vec4(1.0));
    }
    return (code - vec4u(room < size)) >> vec4(u32(IS_HALVED));
}
