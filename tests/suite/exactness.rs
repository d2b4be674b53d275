//! With no arithmetic stage, results are the correctly rounded real numbers. The oracle here is
//! written with big rationals, and shares nothing with the routes.

use half::f16;
use num_rational::BigRational as Real;
use num_traits::{One, Signed, ToPrimitive, Zero};
use pixfer::{
    ClampRead, Draw, Engine, Format, Origin, SignedRule, Store, Transfer, Type, wgpu::TextureFormat,
};

use crate::support::*;

tests! {
    Routes + Sweep: named_values, fixed_point_sources, float_sources, float_luminance,
        unclamped_luminance, client_integers_into_every_depth, not_a_number_and_infinity, indices,
        ties_pick_the_upper_entry;
}

const TYPES: [Type; 8] = [
    Type::UnsignedByte,
    Type::Byte,
    Type::UnsignedShort,
    Type::Short,
    Type::UnsignedInt,
    Type::Int,
    Type::HalfFloat,
    Type::Float,
];

fn whole(number: i64) -> Real {
    Real::from_integer(number.into())
}

fn exactly(float: f32) -> Real {
    Real::from_float(float).unwrap()
}

fn clamped(value: &Real) -> Real {
    value.clone().clamp(Real::zero(), Real::one())
}

fn is_signed(ty: Type) -> bool {
    matches!(ty, Type::Byte | Type::Short | Type::Int)
}

fn codes(bytes: &[u8], ty: Type) -> Vec<u32> {
    let little_endian =
        |element: &[u8]| element.iter().rev().fold(0, |code, &byte| code << 8 | u32::from(byte));
    bytes.chunks(ty.element_bits() as usize / 8).map(little_endian).collect()
}

/// Fails unless `code` is `value`, correctly rounded. Floats must not overflow.
#[track_caller]
fn assert_rounded(value: &Real, code: u32, ty: Type, rule: SignedRule) {
    let (bits, half) = (ty.element_bits(), Real::new(1.into(), 2.into()));
    if matches!(ty, Type::Float | Type::HalfFloat) {
        let float = |code: u32| {
            exactly(if bits == 32 {
                f32::from_bits(code)
            } else {
                f16::from_bits(code as u16).to_f32()
            })
        };
        let magnitude = code & !(1 << (bits - 1));
        let error = |magnitude| (float(magnitude) - value.abs()).abs();
        for neighbour in
            [magnitude.wrapping_sub(1), magnitude + 1].into_iter().filter(|&bits| bits != u32::MAX)
        {
            let is_best = error(magnitude) < error(neighbour)
                || error(magnitude) == error(neighbour) && magnitude.is_multiple_of(2);
            assert!(is_best, "{value} as {ty} is not {code:#x}");
        }
        assert!(
            magnitude == 0 || (code != magnitude) == value.is_negative(),
            "{value} as {ty} has the wrong sign"
        );
        return;
    }
    let scaled = match (is_signed(ty), rule) {
        (false, _) => whole((1 << bits) - 1) * clamped(value),
        (true, SignedRule::Gl12) => (whole((1 << bits) - 1) * clamped(value) - whole(1)) * &half,
        (true, _) => whole((1 << (bits - 1)) - 1) * clamped(value),
    };
    assert_eq!(Some(code), (scaled + half).floor().to_u32(), "{value} as {ty} under {rule:?}");
}

/// Reads one row of texels as every type under both rules, and holds it against `values`.
fn check_reads(
    engine: &Engine,
    texture: TextureFormat,
    texels: &[u8],
    format: Format,
    clamp: ClampRead,
    value_as: impl Fn(usize, bool) -> Real,
) {
    let width = texels.len() as u32 / texture.block_copy_size(None).unwrap();
    let raster = engine.upload(texture, width, 1, texels).unwrap();
    for (ty, rule) in TYPES
        .map(|ty| (ty, SignedRule::Gl12))
        .into_iter()
        .chain(TYPES.into_iter().filter(|&ty| is_signed(ty)).map(|ty| (ty, SignedRule::Modern)))
    {
        let bytes = engine
            .read(
                &raster,
                &verbatim(format, ty).transfer(Transfer::new().signed(rule).clamp_read(clamp)),
            )
            .unwrap();
        let is_float = matches!(ty, Type::Float | Type::HalfFloat);
        codes(&bytes, ty)
            .into_iter()
            .enumerate()
            .for_each(|(n, code)| assert_rounded(&value_as(n, is_float), code, ty, rule));
    }
}

fn named_values(engine: &Engine) {
    let raster = engine.upload(TextureFormat::Rg8Unorm, 1, 1, &[0x80, 0xff]).unwrap();
    let read = |ty| engine.read(&raster, &verbatim(Format::Rgba, ty)).unwrap();
    assert_eq!(values_of::<u32>(&read(Type::UnsignedInt)), [0x8080_8080, u32::MAX, 0, u32::MAX]);
    assert_eq!(values_of::<i32>(&read(Type::Int)), [0x4040_4040, i32::MAX, 0, i32::MAX]);
    assert_eq!(values_of::<f32>(&read(Type::Float)), [128.0 / 255.0, 1.0, 0.0, 1.0]);
    assert_eq!(values_of::<u16>(&read(Type::UnsignedShort5551)), [16 << 11 | 31 << 6 | 1]);
    assert_eq!(values_of::<u32>(&read(Type::UnsignedInt2101010Rev)), [514 | 1023 << 10 | 3 << 30]);
}

fn fixed_point_sources(engine: &Engine) {
    let bytes: Vec<u8> = (0..=255).collect();
    check_reads(
        engine,
        TextureFormat::R8Unorm,
        &bytes,
        Format::Red,
        ClampRead::FixedOnly,
        |n, _| whole(n as i64) / whole(255),
    );
    let shorts: Vec<u16> =
        (0..40).chain((40..65535).step_by(257 + 14)).chain([32767, 32768, 65534, 65535]).collect();
    let value = |n: usize, _| whole(shorts[n].into()) / whole(65535);
    check_reads(
        engine,
        TextureFormat::R16Unorm,
        &bytes_of(&shorts),
        Format::Red,
        ClampRead::FixedOnly,
        value,
    );
}

/// Floats of every size that a half can hold, with neighbours of ties among them.
fn awkward_floats(seed: u64, count: usize) -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(seed);
    let awkward = |_| {
        let float = match random.u8(..5) {
            0 => (f32::from(random.u8(..)) + 0.5) / 255.0,
            1 => f32::from(random.u16(..2048)) / 4096.0 + 0.5,
            2 => (random.f32() - 0.3) * 2_f32.powi(random.i32(-70..12)),
            3 => [0.5, 1.0, 0.25, 2_f32.powi(-25), 2_f32.powi(-33)][random.usize(..5)],
            _ => random.f32() * 0.6,
        };
        f32::from_bits(float.to_bits() + random.u32(..3) - 1)
    };
    (0..count).map(awkward).collect()
}

fn float_sources(engine: &Engine) {
    let floats = awkward_floats(1, 300);
    check_reads(
        engine,
        TextureFormat::R32Float,
        &bytes_of(&floats),
        Format::Red,
        ClampRead::FixedOnly,
        |n, _| exactly(floats[n]),
    );
}

fn float_luminance(engine: &Engine) {
    let mut floats = awkward_floats(2, 1200);
    // A tie that only a far smaller term breaks, and a sum that cancels.
    floats[..12].copy_from_slice(&[
        0.5,
        2_f32.powi(-25),
        1e-30,
        0.0,
        1000.0,
        1e-9,
        -1000.0,
        0.0,
        0.5,
        -1e-35,
        0.0,
        0.0,
    ]);
    for clamp in [ClampRead::FixedOnly, ClampRead::True] {
        let sum = |n: usize, is_float| {
            let terms = floats[4 * n..][..3].iter().map(|&float| exactly(float));
            if is_float && clamp == ClampRead::FixedOnly {
                terms.sum()
            } else {
                clamped(&terms.map(|term| clamped(&term)).sum())
            }
        };
        check_reads(
            engine,
            TextureFormat::Rgba32Float,
            &bytes_of(&floats),
            Format::Luminance,
            clamp,
            sum,
        );
    }
}

fn unclamped_luminance(engine: &Engine) {
    let texels = [&[255; 4][..], &[255, 255, 0, 0], &random_bytes(3, 800)].concat();
    let sum = |n: usize, _| {
        whole(texels[4 * n..][..3].iter().map(|&code| i64::from(code)).sum()) / whole(255)
    };
    check_reads(
        engine,
        TextureFormat::Rgba8Unorm,
        &texels,
        Format::Luminance,
        ClampRead::False,
        sum,
    );
}

fn client_integers_into_every_depth(engine: &Engine) {
    // Runs of equal bits are what double rounding trips over.
    let edges: Vec<u32> = (0..32)
        .flat_map(|bit| {
            [1 << bit, u32::MAX << bit, (1 << bit) + 1, 0x8000_0080_u32.rotate_right(bit)]
        })
        .collect();
    let memory = [bytes_of(&edges), random_bytes(4, 256)].concat();
    let targets = [
        (TextureFormat::R8Unorm, Type::UnsignedByte),
        (TextureFormat::R16Float, Type::HalfFloat),
        (TextureFormat::R32Float, Type::Float),
    ];
    for (ty, rule) in [
        (Type::UnsignedInt, SignedRule::Gl12),
        (Type::Int, SignedRule::Gl12),
        (Type::Int, SignedRule::Modern),
        (Type::Byte, SignedRule::Modern),
        (Type::Short, SignedRule::Gl12),
    ] {
        let (bits, sent) = (ty.element_bits(), codes(&memory, ty));
        let value = |code: u32| match (
            is_signed(ty),
            i64::from((code << (32 - bits)) as i32 >> (32 - bits)),
        ) {
            (false, _) => whole(code.into()) / whole((1 << bits) - 1),
            (true, signed) if rule == SignedRule::Gl12 => {
                whole(2 * signed + 1) / whole((1 << bits) - 1)
            }
            (true, signed) => (whole(signed) / whole((1 << (bits - 1)) - 1)).max(whole(-1)),
        };
        for (texture, stored) in targets {
            let raster = engine.create_raster(texture, sent.len() as u32, 1).unwrap();
            engine
                .draw(
                    &raster,
                    &Draw::new(Format::Red, ty, sent.len() as u32, 1)
                        .transfer(Transfer::new().signed(rule)),
                    &memory,
                )
                .unwrap();
            let texels = codes(contents(engine, &raster).bytes(), stored);
            sent.iter()
                .zip(texels)
                .for_each(|(&code, texel)| assert_rounded(&value(code), texel, stored, rule));
        }
    }
}

fn not_a_number_and_infinity(engine: &Engine) {
    let raster = engine
        .upload(
            TextureFormat::Rgba32Float,
            1,
            1,
            &bytes_of(&[f32::NAN, f32::INFINITY, f32::NEG_INFINITY, 1e10]),
        )
        .unwrap();
    for transfer in [Transfer::new(), Transfer::new().scale([2.0; 4])] {
        let read = |ty| {
            engine.read(&raster, &verbatim(Format::Rgba, ty).transfer(transfer.clone())).unwrap()
        };
        assert_eq!(read(Type::UnsignedByte), [0, 255, 0, 255]);
        assert_eq!(values_of::<u32>(&read(Type::UnsignedInt)), [0, u32::MAX, 0, u32::MAX]);
        let (floats, halves) =
            (values_of::<f32>(&read(Type::Float)), values_of::<f16>(&read(Type::HalfFloat)));
        assert!(floats[0].is_nan() && halves[0].is_nan());
        assert_eq!(floats[1..3], [f32::INFINITY, f32::NEG_INFINITY]);
        assert_eq!(halves[1..], [f16::INFINITY, f16::NEG_INFINITY, f16::INFINITY]);
    }
    let grey = engine.upload(TextureFormat::Rgba8Unorm, 1, 1, &[100; 4]).unwrap();
    let wild = Transfer::new().scale([f32::NAN, f32::INFINITY, f32::NEG_INFINITY, 1.0]);
    assert_eq!(
        engine.read(&grey, &verbatim(Format::Rgba, Type::UnsignedByte).transfer(wild)).unwrap(),
        [0, 255, 0, 100]
    );
}

fn indices(engine: &Engine) {
    let raster =
        engine.upload(TextureFormat::R32Uint, 2, 1, &bytes_of(&[0x8100_0003_u32, 5])).unwrap();
    let read = |ty, shift, offset| {
        engine
            .read(
                &raster,
                &verbatim(Format::ColorIndex, ty)
                    .transfer(Transfer::new().index_shift(shift).index_offset(offset)),
            )
            .unwrap()
    };
    assert_eq!(values_of::<u32>(&read(Type::UnsignedInt, -31, -1)), [0, u32::MAX]);
    assert_eq!(values_of::<u32>(&read(Type::Int, 0, 0)), [0x0100_0003, 5]);
    assert_eq!(values_of::<f32>(&read(Type::Float, 0, -8)), [0x80ff_fffb_u32 as i32 as f32, -3.0]);
    for shift in [32, -32, i32::MAX, i32::MIN] {
        assert_eq!(values_of::<u32>(&read(Type::UnsignedInt, shift, 7)), [7, 7]);
    }
    let (floats, target) = (
        [2.9, -1.5, 1e20, -1e20, f32::NAN],
        engine.create_raster(TextureFormat::R32Uint, 5, 1).unwrap(),
    );
    engine
        .draw(
            &target,
            &Draw::new(Format::ColorIndex, Type::Float, 5, 1)
                .origin(Origin::TopLeft)
                .store(Store::tight()),
            &bytes_of(&floats),
        )
        .unwrap();
    assert_eq!(values_of::<i32>(contents(engine, &target).bytes()), [2, -1, i32::MAX, i32::MIN, 0]);
}

/// A scale of a half puts every odd code exactly between two entries of a 256-entry map.
fn ties_pick_the_upper_entry(engine: &Engine) {
    let codes: Vec<u8> = (0..=255).collect();
    let parity: Vec<u8> = codes.iter().map(|code| code % 2).collect();
    let transfer = Transfer::new()
        .scale([0.5; 4])
        .map_color(true)
        .map(pixfer::PixelMap::RToR, &parity)
        .unwrap();
    let raster = engine.upload(TextureFormat::R8Unorm, 256, 1, &codes).unwrap();
    let expected: Vec<u8> = codes.iter().map(|code| code.div_ceil(2) % 2 * 255).collect();
    assert_eq!(
        engine
            .read(&raster, &verbatim(Format::Red, Type::UnsignedByte).transfer(transfer))
            .unwrap(),
        expected
    );
}
