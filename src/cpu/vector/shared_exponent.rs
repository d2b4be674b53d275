//! UNSIGNED_INT_5_9_9_9_REV. A mantissa m under the exponent e is m · 2^(e − 24).
//!
//! ```text
//! bit  31    27 26     18 17      9 8       0
//!     [exponent][  blue  ][  green ][  red   ]
//! ```

use fearless_simd::{f32x16, i32x16, prelude::*, u32x16};

use super::{Call, to_single};

const LARGEST: f32 = 511.0 * 128.0;

/// Under the least exponent, the first value that a mantissa no longer holds is twice this.
const LEAST_LEADING_BIT: f32 = 1.0 / 65536.0;

pub fn expand<S: Simd>(call: Call<S>) {
    call.map(inline!(|codes: u32x16<S>| {
        let step: f32x16<S> = (((codes >> 9) + (127 - 24)) << 23).bitcast();
        to_single(codes & 511) * step
    }));
}

pub fn share<S: Simd>(call: Call<S>) {
    let bounded = inline!(|values: f32x16<S>| {
        values.simd_gt(0.0).select(values.min(LARGEST), f32x16::splat(values.token(), 0.0))
    });
    call.zip(inline!(|[red, green, blue]: [f32x16<S>; 3]| {
        let [red, green, blue] = [bounded(red), bounded(green), bounded(blue)];
        let most: u32x16<S> = red.max(green).max(blue).max(LEAST_LEADING_BIT).bitcast();
        // Rounding it to nine bits carries into the single's own exponent, if into any.
        let exponent = ((most + (1 << 14)) >> 23) - (127 - 16);
        let to_halves: f32x16<S> = (((exponent ^ 31) + (127 + 25 - 31)) << 23).bitcast();
        let mantissa = inline!(|values: f32x16<S>| {
            ((values * to_halves).to_int::<i32x16<S>>().bitcast::<u32x16<S>>() + 1) >> 1
        });
        mantissa(red) | mantissa(green) << 9 | mantissa(blue) << 18 | exponent << 27
    }));
}
