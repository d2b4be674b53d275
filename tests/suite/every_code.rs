//! Each of the kernels' exact methods, for every value that a source of up to 16 bits can have. The
//! reference is the oracle, and `exactness` holds that against big rationals.

use pixfer::{
    Clamping, Draw, Engine, Format, Raster, Read, SignedRule, Transfer, Type,
    compare::Dump,
    wgpu::TextureFormat::{self, *},
};

use crate::support::*;

tests! {
    Device + Exhaustive: every_fixed_point_code, every_small_float,
        singles_around_every_rounding_point, sums_of_floats;
}

/// Between them, these have every width of field and every kind of number.
fn outputs() -> Vec<(Format, Type, SignedRule)> {
    use Type::*;
    let plain = [UnsignedByte, Byte, UnsignedShort, Short, UnsignedInt, Int, HalfFloat, Float]
        .map(|ty| (Format::Red, ty));
    let rgb = [UnsignedByte332, UnsignedShort565, UnsignedInt10f11f11fRev, UnsignedInt5999Rev]
        .map(|ty| (Format::Rgb, ty));
    let rgba =
        [UnsignedShort4444, UnsignedShort5551, UnsignedInt2101010Rev].map(|ty| (Format::Rgba, ty));
    let all =
        plain.into_iter().chain(rgb).chain(rgba).map(|(format, ty)| (format, ty, SignedRule::Gl12));
    all.chain([Byte, Short, Int].map(|ty| (Format::Red, ty, SignedRule::Modern))).collect()
}

/// The texels as rows of 256, on the engine and on the host.
fn rasters(engine: &Engine, texture: TextureFormat, texels: &[u8]) -> [Raster; 2] {
    let height = texels.len() as u32 / 256 / texture.block_copy_size(None).unwrap();
    [
        engine.upload(texture, 256, height, texels).unwrap(),
        Raster::host(texture, 256, height, texels).unwrap(),
    ]
}

#[track_caller]
fn check_read(engine: &Engine, [raster, twin]: [&Raster; 2], read: &Read) {
    let (actual, expected) =
        (Dump::read(engine, raster, read), Dump::read(&reference(), twin, read));
    assert_same(&expected.unwrap(), &actual.unwrap(), true, (raster.format(), read));
}

fn check_reads(engine: &Engine, texture: TextureFormat, texels: &[u8]) {
    let [raster, twin] = rasters(engine, texture, texels);
    for (format, ty, rule) in outputs() {
        let read = verbatim(format, ty).transfer(Transfer::new().signed(rule));
        check_read(engine, [&raster, &twin], &read);
    }
}

/// For the widths and signed ranges that only memory has.
fn check_draws(
    engine: &Engine,
    (format, ty): (Format, Type),
    pixels: &[u8],
    targets: &[TextureFormat],
) {
    let bits = pixfer::Store::tight().layout(format, ty, [1, 1]).unwrap().pixel_bits();
    let height = 8 * pixels.len() as u32 / bits / 256;
    for &texture in targets {
        let [actual, expected] = [engine, &reference()].map(|engine| {
            let target = engine.create_raster(texture, 256, height).unwrap();
            engine.draw(&target, &Draw::new(format, ty, 256, height), pixels).unwrap();
            contents(engine, &target)
        });
        assert_same(&expected, &actual, true, (ty, texture));
    }
}

/// Every short, in each of four channels.
fn shorts() -> Vec<u8> {
    bytes_of(
        &(0..=u16::MAX)
            .map(|code| [code, !code, code.swap_bytes(), code ^ 0x5555])
            .collect::<Vec<_>>(),
    )
}

/// Words with every code in each field of 10_10_10_2, of 10F_11F_11F and of 5_9_9_9.
fn words() -> Vec<u8> {
    let tens = (0..1024_u32).map(|code| (code * 0x10_0401) | (code << 30));
    let elevens = (0..2048_u32).map(|code| (code * 0x801) | (code << 22));
    let shared = (0..1 << 14)
        .map(|n: u32| (n % 512) | ((n * 7 % 512) << 9) | ((n % 512 / 3) << 18) | ((n / 512) << 27));
    bytes_of(&tens.chain(elevens).chain(shared).collect::<Vec<_>>())
}

fn every_fixed_point_code(engine: &Engine) {
    let bytes = bytes_of(&(0..=u8::MAX).map(|code| [code; 4]).collect::<Vec<_>>()).repeat(4);
    for (texture, texels) in [
        (Rgba8Unorm, &bytes),
        (Rgba8Snorm, &bytes),
        (Rgba16Unorm, &shorts()),
        (Rgba16Snorm, &shorts()),
        (Rgb10a2Unorm, &words()),
    ] {
        check_reads(engine, texture, texels);
    }
    let (codes, targets) = (
        bytes_of(&(0..=u16::MAX).collect::<Vec<_>>()),
        [Rgba8Unorm, Rgba16Snorm, Rgba16Float, Rgba32Float],
    );
    for pixels in [
        (Format::Rgb, Type::UnsignedByte332),
        (Format::Rgb, Type::UnsignedShort565),
        (Format::Rgba, Type::UnsignedShort4444),
        (Format::Rgba, Type::UnsignedShort5551),
        (Format::Red, Type::Byte),
        (Format::Red, Type::Short),
    ] {
        check_draws(engine, pixels, &codes, &targets);
    }
}

fn every_small_float(engine: &Engine) {
    for (texture, texels) in
        [(Rgba16Float, shorts()), (Rg11b10Ufloat, words()), (Rgb9e5Ufloat, words())]
    {
        check_reads(engine, texture, &texels);
    }
    check_draws(engine, (Format::Rgba, Type::HalfFloat), &shorts(), &[Rgba8Snorm, Rgba16Snorm]);
}

/// The singles next to where a code of each width, or a half, is rounded the other way.
fn singles_around_every_rounding_point(engine: &Engine) {
    let mut random = fastrand::Rng::with_seed(1);
    let point = |n: u32| match n % 4 {
        0 => f32::from_bits(random.u32(..) & !0xfff),
        1 => f32::from_bits(random.u32(0x2c00_0000..0x4800_0000) & !0xfff),
        _ => {
            let most = u32::MAX
                >> random.choice([0, 1, 16, 17, 22, 24, 25, 26, 27, 28, 29, 30, 31]).unwrap();
            ((f64::from(random.u32(..=most) >> (random.u32(..32) * (n % 2)))
                + 0.5 * f64::from(random.u8(..2)))
                / f64::from(most)) as f32
        }
    };
    let around = |float: f32| [0, 1, u32::MAX].map(|step| float.to_bits().wrapping_add(step));
    let bits: Vec<_> = (0..1 << 16).map(point).flat_map(around).collect();
    check_reads(engine, Rgba32Float, &bytes_of(&bits));
    let negated: Vec<_> = bits.iter().map(|word| word ^ 1 << 31).collect();
    check_draws(
        engine,
        (Format::Rgba, Type::Float),
        &bytes_of(&negated),
        &[Rgba8Snorm, Rgba16Snorm],
    );
}

/// Terms that cancel, tie, overflow, or lie far apart.
fn sums_of_floats(engine: &Engine) {
    let mut random = fastrand::Rng::with_seed(2);
    let mut terms = |mantissa: u32, exponents: u32| {
        let (top, sign) = (
            random
                .choice([exponents / 2, exponents / 2 - 1, random.clone().u32(..=exponents)])
                .unwrap(),
            (exponents + 1) << mantissa,
        );
        let mut terms = [0; 4];
        for n in 0..4 {
            let drop = random
                .choice([0, 1, 2, mantissa, mantissa + 1, mantissa + 2, 36, 37, 38, 61])
                .unwrap()
                * random.u32(..2);
            let fraction = random
                .choice([0, 0, 1, 1 << 12, (1 << mantissa) - 1, random.clone().u32(..)])
                .unwrap()
                % (1 << mantissa);
            let fresh = top.saturating_sub(drop) << mantissa
                | fraction
                | (sign * u32::from(random.u8(..4) == 0));
            terms[n] = if n > 0 && random.u8(..5) == 0 {
                terms[n - 1] ^ sign ^ random.u32(..2)
            } else {
                fresh
            };
        }
        random.shuffle(&mut terms[..3]);
        terms
    };
    let singles: Vec<_> = (0..1 << 15).map(|_| terms(23, 255)).collect();
    let halves: Vec<_> = (0..1 << 15).map(|_| terms(10, 31).map(|term| term as u16)).collect();
    for (texture, texels) in [(Rgba32Float, bytes_of(&singles)), (Rgba16Float, bytes_of(&halves))] {
        let [raster, twin] = rasters(engine, texture, &texels);
        for ty in [Type::UnsignedByte, Type::Short, Type::UnsignedInt, Type::HalfFloat, Type::Float]
        {
            let clamped = Transfer::new().clamp_read(pixfer::ClampRead::True);
            for transfer in [Transfer::new(), clamped.clone(), clamped.clamping(Clamping::Final)] {
                let read = verbatim(Format::Luminance, ty).transfer(transfer);
                check_read(engine, [&raster, &twin], &read);
            }
        }
    }
}
