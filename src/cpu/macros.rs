//! Macros that help the compiler to make fast loops: they fix an instruction set, force inlining,
//! or turn a small number into a constant.

/// Runs `body` as a function of its own, compiled for the instruction set of `simd`.
macro_rules! vectorized {
    ($simd:expr, $body:expr) => {
        $simd.vectorize(
            #[inline(always)]
            move || $body,
        )
    };
}

/// A closure that is always inlined. Only then is it compiled for its caller's instruction set.
macro_rules! inline {
    ($($closure:tt)*) => {
        std::convert::identity(
            #[inline(always)]
            move $($closure)*,
        )
    };
}

/// Evaluates `body` with a number from 1 to 4 as the constant `N`.
macro_rules! with_count {
    ($count:expr, $n:ident => $body:expr) => {
        with_constant!($count, [1, 2, 3] or 4, $n => $body)
    };
}

/// Evaluates `body` with the bytes of a pixel as the constant `N`.
macro_rules! with_pixel_bytes {
    ($bytes:expr, $n:ident => $body:expr) => {
        with_constant!($bytes, [1, 2, 3, 4, 6, 8, 12] or 16, $n => $body)
    };
}

macro_rules! with_constant {
    ($value:expr, [$($case:literal),*] or $last:literal, $n:ident => $body:expr) => {
        match $value {
            $($case => {
                const $n: usize = $case;
                $body
            })*
            _ => {
                const $n: usize = $last;
                $body
            }
        }
    };
}
