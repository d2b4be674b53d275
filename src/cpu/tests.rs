//! Each instruction set that this machine has, against the reference.

use fastrand::Rng;
use fearless_simd::Level;
#[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
use fearless_simd::Simd;

use super::{Converter, lower, program::Program, wide_tables::WideTables};
use crate::{
    BaseFormat, Border, Clamping, ColorTable, Filter, Format, Histogram, Minmax, PixelMap,
    Resample, SignedRule, Srgb, Store, Subsample, TableStage, Transfer, Type,
    pixel::{Aspect, Channel, Size},
    plan::{Encoding, Job, Number, Range, Region, Stages, TexelFormat, Window},
    reference::{
        self, Value, encode,
        tolerance::{Gap, Tolerance},
        unpack,
    },
};

fn levels() -> Vec<Level> {
    let best = Level::new();
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    let all = [
        best.as_sse2().map(Simd::level),
        best.as_sse4_2().map(Simd::level),
        best.as_avx2().map(Simd::level),
        best.as_avx512().map(Simd::level),
    ];
    #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
    let all = [Some(best)];
    all.into_iter().flatten().collect()
}

/// Every type under both signed rules, in each of `formats` that GL allows it with.
fn encodings(formats: &[Format], store: Store) -> Vec<Encoding> {
    let mut all = Vec::new();
    for (&format, &ty) in
        formats.iter().flat_map(|format| Type::ALL.iter().map(move |ty| (format, ty)))
    {
        for rule in [SignedRule::Gl12, SignedRule::Modern] {
            all.extend(
                Encoding::new(format, ty, &store, rule)
                    .ok()
                    .filter(|encoding| !all.contains(encoding)),
            );
        }
    }
    all
}

/// One row of pixels, whose fields have the codes that `code` gives.
fn row(
    encoding: &Encoding,
    pixels: u32,
    mut code: impl FnMut(u32, crate::plan::Field) -> u32,
) -> Vec<u8> {
    let mut bytes = Vec::new();
    for x in 0..pixels {
        let place = |bits, field: crate::plan::Field| {
            bits | u128::from(code(x, field) & field.mask()) << field.offset
        };
        bytes.extend(
            &encoding.swap(encoding.fields().fold(0, place)).to_le_bytes()
                [..encoding.bytes().max(1)],
        );
    }
    bytes
}

fn job(input: Encoding, size: Size, transfer: &Transfer, range: Range, output: Encoding) -> Job {
    let stages = Stages::new(transfer, input.aspect(), output.aspect(), range);
    Job::in_order(input, size, stages, output)
}

fn convert(converter: &Converter, source: &[u8]) -> Vec<u8> {
    let (job, size) = (&converter.job, converter.job.output_size());
    let region = Region::tight(job.output.bits, size);
    let mut memory = vec![0xcd; region.span_len() as usize];
    let source = Window::whole(source, Region::tight(job.input.bits, job.size));
    converter.convert(source, size.area(), &mut [&mut memory], &region.into());
    memory
}

/// Compares the fast converter with the reference. With no tolerance, the bits must be the same, unless
/// both are NaN.
fn check(job: &Job, source: &[u8], tolerance: Option<Tolerance>) {
    let (expected, output) = (convert(&Converter::new(job.clone(), false), source), &job.output);
    for level in levels() {
        let converter = Converter::converting(job.clone(), level);
        let actual = convert(&converter, source);
        let bytes = output.bytes().max(1);
        let pixels = expected.chunks(bytes).zip(actual.chunks(bytes)).enumerate();
        for (x, (expected, actual)) in pixels.filter(|(_, (expected, actual))| expected != actual) {
            let [expected, actual] =
                [expected, actual].map(|pixel| unpack::pixel_bits(output, pixel, 0));
            let is_near = |field| {
                let codes = [expected, actual].map(|bits| output.code(field, bits));
                let gap = Gap::between(output.number, field, codes);
                let is_nan = || {
                    output.number == Number::Float
                        && reference::decode::float(field, codes[0]).is_nan()
                };
                tolerance.map_or(codes[0] == codes[1] || gap.codes == 0 && is_nan(), |allowed| {
                    allowed.allows(0, gap)
                })
            };
            assert!(
                output.bits > 1
                    && (expected ^ actual) & !output.coverage() == 0
                    && output.fields().all(is_near),
                "{level:?}, pixel {x}: {actual:#x} for {expected:#x}\n{:?}\n{output:?}\n{converter}",
                job.input,
            );
        }
    }
}

/// The ranges that colours can be clamped to on their way to `output`.
fn ranges(output: &Encoding) -> &'static [Range] {
    match Range::of(output.number) {
        Range::Unit => &[Range::Unit],
        Range::Signed => &[Range::Unit, Range::Signed],
        Range::Any => &[Range::Unit, Range::Signed, Range::Any],
    }
}

/// Holds an input against every output, in each range.
fn check_plain(input: Encoding, source: &[u8], outputs: &[Encoding]) {
    let size = Size::new((source.len() / input.bytes()) as u32, 1);
    for &output in outputs {
        let is_color = output.aspect() == Aspect::Color;
        for &range in if is_color { ranges(&output) } else { &[Range::Unit] } {
            // No transfer sums floats into the signed range.
            let is_summed = output.has(Channel::Luminance);
            if !(is_summed && input.number.is_float() && range == Range::Signed) {
                check(&job(input, size, &Transfer::new(), range, output), source, None);
            }
            if is_summed && range == Range::Unit {
                let late = Transfer::new().clamping(Clamping::Final);
                check(&job(input, size, &late, range, output), source, None);
            }
        }
    }
}

fn widest(encoding: &Encoding) -> u32 {
    encoding.fields().map(|field| field.width).max().unwrap_or(0)
}

/// One encoding for each set of field widths and kind of number.
fn each_kind_of_field() -> Vec<Encoding> {
    let mut all = encodings(&[Format::Red], Store::new());
    let packed = [
        (Format::Rgb, Type::UnsignedByte332),
        (Format::Rgb, Type::UnsignedShort565),
        (Format::Rgba, Type::UnsignedShort4444),
        (Format::Rgba, Type::UnsignedShort5551),
        (Format::Rgba, Type::UnsignedInt1010102),
        (Format::Rgb, Type::UnsignedInt10f11f11fRev),
        (Format::Rgb, Type::UnsignedInt5999Rev),
    ];
    all.extend(packed.map(|(format, ty)| Encoding::plain(format, ty)));
    all
}

#[test]
fn every_code_of_up_to_16_bits_converts_exactly() {
    let mut inputs = encodings(&[Format::LuminanceAlpha], Store::new());
    inputs
        .extend(each_kind_of_field().into_iter().filter(|encoding| encoding.fields().count() > 1));
    for input in inputs.into_iter().filter(|input| widest(input) <= 16) {
        let source = match input.number {
            Number::SharedExponent => {
                let word = |x: u32| (x >> 9 << 27) | (x & 511) | ((x * 0x9e37) & 0x3ffff) << 9;
                (0..1 << 14).flat_map(|x| word(x).to_le_bytes()).collect()
            }
            _ => row(&input, 1 << widest(&input), |x, _| x),
        };
        check_plain(input, &source, &each_kind_of_field());
    }
}

#[test]
fn integers_saturate_exactly() {
    let mut random = Rng::with_seed(7);
    let formats = [Format::RgbInteger, Format::BgraInteger, Format::LuminanceAlphaInteger];
    let all = encodings(&formats, Store::new());
    for input in &all {
        let source = match widest(input) {
            32 => row(input, 3000, |_, _| {
                awkward_code(&mut random) >> random.choice([0, 0, 2, 17, 25]).unwrap()
            }),
            bits => row(input, 1 << bits, |x, field| x.wrapping_mul(2 * field.offset + 1)),
        };
        check_plain(*input, &source, &all);
    }
}

#[test]
fn every_depth_and_index_of_up_to_16_bits_converts_exactly() {
    let formats = [
        [Format::DepthComponent, Format::DepthStencil],
        [Format::StencilIndex, Format::DepthStencil],
    ];
    for (formats, aspect) in formats.into_iter().zip([Aspect::Depth, Aspect::Stencil]) {
        let all: Vec<_> = encodings(&formats, Store::new())
            .iter()
            .map(|encoding| encoding.only(aspect))
            .collect();
        for input in all.iter().filter(|input| input.bits > 1 && widest(input) <= 16) {
            check_plain(*input, &row(input, 1 << widest(input), |x, _| x), &all);
        }
    }
}

/// Codes of any size: runs of ones and zeros, near ties of smaller types, and random bits.
fn awkward_code(random: &mut Rng) -> u32 {
    let tie = |random: &mut Rng| {
        let max = f64::from(u32::MAX >> random.u32(..32));
        ((random.f64() * max).floor() + 0.5) / max
    };
    let code = match random.u8(..6) {
        0 => u32::MAX << random.u32(..32),
        1 => !(1 << random.u32(..32)),
        2 => (tie(random) as f32).to_bits(),
        3 => (tie(random) * f64::from(u32::MAX)) as u32,
        4 => random.u32(..) << random.u32(12..24),
        _ => random.u32(..),
    };
    code.wrapping_add_signed(random.i32(-1..=1))
}

#[test]
fn wide_codes_convert_exactly() {
    let mut random = Rng::with_seed(1);
    let depth = Encoding::plain(Format::DepthStencil, Type::UnsignedInt248).only(Aspect::Depth);
    for input in encodings(&[Format::Rgba], Store::new())
        .into_iter()
        .filter(|encoding| widest(encoding) == 32)
        .chain([depth])
    {
        // No texture holds wide integers, so those never meet one another.
        let can_meet = |output: &Encoding| {
            input.number == Number::Float
                || output.number.is_float()
                || output.number != Number::Signed(SignedRule::Gl12) && widest(output) <= 16
        };
        let outputs: Vec<_> = each_kind_of_field().into_iter().filter(can_meet).collect();
        check_plain(input, &row(&input, 5000, |_, _| awkward_code(&mut random)), &outputs);
    }
}

#[test]
fn luminance_is_summed_exactly() {
    let (mut random, outputs) = (Rng::with_seed(2), encodings(&[Format::Luminance], Store::new()));
    for input in TexelFormat::ALL.iter().filter(|texel| texel.aspect() == Aspect::Color) {
        let input = input.encoding();
        check_plain(input, &row(&input, 2000, |_, _| awkward_code(&mut random)), &outputs);
    }
    // Three floats that come within 2^-70 of a boundary between codes, on either side of it.
    let mut terms = Vec::new();
    for max in [255.0, 65535.0, f64::from(i32::MAX), f64::from(u32::MAX)] {
        for _ in 0..300 {
            let boundary = (random.f64() * 2.0 * max).floor() / 2.0;
            let first = (boundary / max) as f32;
            let rest = f64::from(first).mul_add(-max, boundary);
            let second = (rest / max) as f32;
            terms.extend([
                first,
                second,
                (f64::from(second).mul_add(-max, rest) / max) as f32,
                1.0,
            ]);
        }
    }
    check_plain(Encoding::floats(), bytemuck::cast_slice(&terms), &outputs);
}

/// Random stages, and whether they must give the reference's very bytes.
fn any_transfer(random: &mut Rng) -> (Transfer, bool) {
    let numbers = |random: &mut Rng, size: f32| {
        [(); 4].map(|()| match random.u8(..5) {
            0 => 0.0,
            1 => 1.0,
            _ => size * (random.f32() - 0.3),
        })
    };
    let entries = |random: &mut Rng, count| (0..count).map(|_| random.f32()).collect::<Vec<_>>();
    let mut transfer =
        Transfer::new().index_shift(random.i32(-2..3)).index_offset(random.i32(-2..3));
    let size = [1.0, 1.0, 30.0, 3000.0][random.usize(..4)];
    if random.u8(..3) == 0 {
        transfer = transfer
            .scale(numbers(random, size))
            .bias(numbers(random, size))
            .depth_scale_bias(size, 0.3 - size / 2.0);
    }
    for map in PixelMap::ALL.iter().copied() {
        let count = if PixelMap::COLOR_TO_COLOR.contains(&map) {
            random.usize(1..=256)
        } else {
            1 << random.u8(..9)
        };
        let scale = if map.holds_indices() { 1000.0 } else { 1.0 };
        let values: Vec<_> = entries(random, count).iter().map(|entry| entry * scale).collect();
        transfer = transfer.map(map, &values).unwrap();
    }
    transfer = transfer.map_color(random.u8(..5) == 0).map_stencil(random.bool());
    if random.u8(..6) == 0 {
        let table = ColorTable::new(BaseFormat::Rgb, &entries(random, 48)).unwrap();
        transfer = transfer.color_table(TableStage::ALL[random.usize(..3)], table);
    }
    transfer =
        transfer.clamping(if random.u8(..4) == 0 { Clamping::Final } else { Clamping::EachStage });
    let exact = transfer.clone();
    transfer = transfer.premultiply(random.u8(..5) == 0);
    transfer = transfer.unpremultiply(random.u8(..4) == 0);
    transfer =
        transfer.srgb([Srgb::Keep, Srgb::Keep, Srgb::Decode, Srgb::Encode][random.usize(..4)]);
    if random.u8(..3) == 0 {
        transfer = transfer.color_matrix([(); 4].map(|()| numbers(random, size)));
    }
    let is_exact = transfer == exact;
    (transfer, is_exact)
}

/// A read or an upload of anything, with its source and the type that its accuracy depends on.
fn any_job(random: &mut Rng, transfer: &Transfer, size: Size) -> (Job, Vec<u8>, Type) {
    loop {
        let texel = TexelFormat::ALL[random.usize(..TexelFormat::ALL.len())];
        let (format, ty) = (
            Format::ALL[random.usize(..Format::ALL.len())],
            Type::ALL[random.usize(..Type::ALL.len())],
        );
        let rate = [Subsample::Rate2424, Subsample::Rate4242].get(random.usize(..12)).copied();
        let store = Store::new().swap_bytes(random.bool()).lsb_first(random.bool());
        let store = store.subsample(rate.unwrap_or(Subsample::Rate4444));
        let store = store.resample(Resample::ALL[random.usize(..Resample::ALL.len())]);
        let rule = if random.bool() { SignedRule::Gl12 } else { SignedRule::Modern };
        let Ok(client) = Encoding::new(format, ty, &store, rule) else { continue };
        let client =
            if format == Format::DepthStencil { client.only(texel.aspect()) } else { client };
        let (input, output, ty) = if random.bool() {
            (texel.encoding(), client, ty)
        } else {
            (client, texel.encoding(), texel.ty)
        };
        let ends = (input.aspect(), output.aspect());
        if client.fields().count() == 0
            || ends.0 != ends.1 && ends != (Aspect::Index, Aspect::Color)
        {
            continue;
        }
        let source = row(&input, size.pixels() as u32, |_, field| match input.number {
            Number::Float if random.u8(..16) > 0 => {
                encode::code(Number::Float, field, Value::Real(random.f64() * 1.5 - 0.25))
            }
            _ => random.u32(..),
        });
        let is_summed = output.has(Channel::Luminance) && input.number.is_float();
        let ranges = ranges(&output).iter().filter(|&&range| !is_summed || range != Range::Signed);
        let range = *random.choice(ranges.collect::<Vec<_>>()).unwrap();
        return (job(input, size, transfer, range, output), source, ty);
    }
}

#[test]
fn any_stages_keep_the_promised_accuracy() {
    let mut random = Rng::with_seed(3);
    for n in 0..2500 {
        let (transfer, is_exact) = any_transfer(&mut random);
        // Some of the images are large enough for every kind of table.
        let size =
            if n % 10 == 0 { Size::new(1042, 9) } else { Size::new(2 * random.u32(1..40), 2) };
        let (job, source, ty) = any_job(&mut random, &transfer, size);
        // A wide code is rounded to odd, where the reference's arithmetic starts from the nearest.
        let is_exact = is_exact && (job.input.number == Number::Float || widest(&job.input) <= 16);
        let is_exact = is_exact || !job.stages.is_arithmetic();
        check(&job, &source, (!is_exact).then(|| Tolerance::after_arithmetic(ty)));
    }
}

#[test]
fn srgb_is_accurate_for_every_half_and_keeps_black_and_white() {
    let halves = Encoding::plain(Format::Red, Type::HalfFloat);
    let (source, floats) =
        (row(&halves, 1 << 16, |x, _| x), Encoding::plain(Format::Red, Type::Float));
    for curve in [Srgb::Decode, Srgb::Encode] {
        // The scale makes it work in doubles.
        for (scale, ulps) in [(1.0, 16), (0.75, 1)] {
            let transfer = Transfer::new().srgb(curve).scale([scale; 4]);
            let job = job(halves, Size::new(1 << 16, 1), &transfer, Range::Any, floats);
            check(&job, &source, Some(Tolerance::exact().ulps([ulps; 4])));
        }
        let ends = job(floats, Size::new(2, 1), &Transfer::new().srgb(curve), Range::Unit, floats);
        check(&ends, bytemuck::cast_slice(&[0.0_f32, 1.0]), None);
    }
}

#[test]
fn simplifying_changes_no_byte() {
    let mut random = Rng::with_seed(4);
    for _ in 0..600 {
        let transfer = if random.bool() { any_transfer(&mut random).0 } else { Transfer::new() };
        let (job, mut source, _) = any_job(&mut random, &transfer, Size::new(600, 1));
        if job.input.bits == 1 {
            source.iter_mut().for_each(|pixel| *pixel &= 1);
        }
        let list = lower::list(&job, lower::Product::Pixels);
        let programs =
            [Program::new(&list, u64::MAX, Level::new()), Program::literal(list, Level::new())];
        let [simplified, literal] = programs.each_ref().map(|program| {
            let mut output = vec![0; 600 * job.output.bytes().max(1)];
            program.run(&source, &mut output);
            output
        });
        let bytes = job.output.bytes().max(1);
        for pixels in simplified.chunks(bytes).zip(literal.chunks(bytes)).filter(|(a, b)| a != b) {
            let bits = [pixels.0, pixels.1].map(|pixel| unpack::pixel_bits(&job.output, pixel, 0));
            // Moving a NaN keeps more of it than converting it does.
            let is_same = |field| {
                Gap::between(
                    job.output.number,
                    field,
                    bits.map(|pixel| job.output.code(field, pixel)),
                )
                .codes
                    == 0
            };
            assert!(
                job.output.fields().all(is_same),
                "{pixels:x?}\n{}\n{}",
                programs[0],
                programs[1]
            );
        }
    }
}

#[test]
fn filters_and_statistics_agree_with_the_reference() {
    let mut random = Rng::with_seed(5);
    for n in 0..200 {
        let weights = |random: &mut Rng, count| {
            (0..count).map(|_| random.f32() / count as f32).collect::<Vec<_>>()
        };
        let (width, height) = (random.u32(1..6), random.u32(1..6));
        let filter = match random.bool() {
            true => Filter::new(
                BaseFormat::Luminance,
                width,
                height,
                &weights(&mut random, width * height),
            ),
            false => Filter::separable(
                BaseFormat::Intensity,
                &weights(&mut random, width),
                &weights(&mut random, height),
            ),
        };
        let border = [Border::Replicate, Border::Constant([0.2, 0.4, 0.6, 0.8])][n % 2];
        let size =
            if n % 20 == 0 { Size::new(300, 70) } else { Size::new(2 * random.u32(1..20), 7) };
        let filtering = Transfer::new().filter(filter.unwrap().border(border));
        let (mut job, source, ty) = any_job(&mut random, &filtering, size);
        if job.output.aspect() == Aspect::Color {
            job.stages = Stages::new(&filtering, job.input.aspect(), Aspect::Color, Range::Unit);
        }
        check(&job, &source, Some(Tolerance::after_arithmetic(ty)));

        let transfer =
            std::iter::repeat_with(|| any_transfer(&mut random)).find(|drawn| drawn.1).unwrap().0;
        let transfer =
            transfer.histogram(Histogram::new(1 << (n % 9)).unwrap()).minmax(Minmax::new());
        let (job, source, _) = any_job(&mut random, &transfer, size);
        if let Some(measured) = job.measured() {
            let source = Window::whole(&source, Region::tight(job.input.bits, size));
            let expected = reference::measure(&measured, source, size.area());
            for level in levels() {
                let converter = Converter::measuring(measured.clone(), level);
                assert_eq!(converter.measure(source, size.area()), expected, "{converter}");
            }
        }
    }
}

#[test]
fn wide_tables_give_what_the_narrow_ones_do() {
    let mut random = Rng::with_seed(6);
    // Output bytes 0 and 3 depend on input byte 2, byte 1 on byte 0, and byte 2 on none.
    let mut tables = [[[0_u8; 4]; 256]; 4];
    tables[0].fill_with(|| [7, random.u8(..), 9, 11]);
    tables[2][1..].fill_with(|| [random.u8(..), 0, 0, random.u8(..)]);
    let wide = WideTables::new(tables.as_flattened().as_flattened()).unwrap();
    let from: Vec<u8> = (0..4096).map(|_| random.u8(..)).collect();
    let entry =
        |pixel: &[u8], byte: usize| u32::from_le_bytes(tables[byte][usize::from(pixel[byte])]);
    let expected: Vec<u8> = from
        .chunks(4)
        .flat_map(|pixel| (entry(pixel, 0) ^ entry(pixel, 2)).to_le_bytes())
        .collect();
    for level in levels() {
        let mut actual = vec![0; from.len()];
        wide.run(level, from.as_chunks().0, actual.as_chunks_mut().0);
        assert!(actual == expected, "{level:?}");
    }
    tables[1][5][0] = 1;
    assert!(WideTables::new(tables.as_flattened().as_flattened()).is_none());
}

#[test]
fn planes_are_within_a_step_both_ways() {
    let (mut random, size) = (Rng::with_seed(1), Size::new(101, 9));
    let siting = || crate::YuvSiting::ALL.iter().copied();
    for (format, siting) in crate::YuvFormat::ALL
        .iter()
        .flat_map(|&format| siting().map(move |siting| (format, siting)))
    {
        let coding = crate::pixel::Coding { format, siting, ..Default::default() };
        let planes = crate::plan::Regions::of_frame(format, size, &[]).unwrap();
        let assert_close = |expected: &[u8], actual: &[u8], bytes: usize, shift: u32| {
            let code = |sample: &[u8]| {
                (u32::from(sample[0]) | (u32::from(sample[bytes - 1]) << (8 * (bytes - 1))))
                    >> shift
            };
            let gaps = expected
                .chunks(bytes)
                .zip(actual.chunks(bytes))
                .map(|(a, b)| code(a).abs_diff(code(b)));
            assert!(
                gaps.clone().max() <= Some(1)
                    && gaps.sum::<u32>() as usize <= expected.len() / bytes / 50
            );
        };
        let bytes =
            [Format::Rgba, Format::Bgra].map(|format| Encoding::plain(format, Type::UnsignedByte));
        for pixels in [bytes[0], bytes[1], Encoding::plain(Format::Bgra, Type::UnsignedShort)] {
            let region = Region::tight(pixels.bits, size);
            let noise: Vec<u8> = (0..region.span_len()).map(|_| random.u8(..)).collect();
            let packing =
                job(pixels, size, &Transfer::new(), Range::Unit, Encoding::planes(coding));
            let unpacking =
                job(Encoding::planes(coding), size, &Transfer::new(), Range::Unit, pixels);
            let both_ways = |converter: &dyn Fn(Job) -> Converter| {
                let (mut frame, mut image) = (vec![0; planes.end() as usize], vec![0; noise.len()]);
                let source = Window::whole(&noise, region);
                converter(packing.clone()).convert(
                    source,
                    size.area(),
                    &mut planes.split_mut(&mut frame),
                    &planes.apart(),
                );
                converter(unpacking.clone()).convert(
                    planes.apart().window(&[&noise[..], &noise[7..], &noise[20..]]),
                    size.area(),
                    &mut [&mut image],
                    &region.into(),
                );
                (frame, image)
            };
            let expected = both_ways(&|job| Converter::new(job, false));
            for level in levels() {
                let actual = both_ways(&|job| Converter::converting(job, level));
                assert_close(
                    &expected.0,
                    &actual.0,
                    format.sample().bytes as usize,
                    format.sample().shift,
                );
                assert_close(&expected.1, &actual.1, pixels.bytes() / 4, 0);
            }
        }
    }
}

#[test]
fn copying_each_band_to_the_cache_changes_no_byte() {
    let mut random = Rng::with_seed(7);
    for _ in 0..40 {
        let (transfer, _) = any_transfer(&mut random);
        let (job, source, _) = any_job(&mut random, &transfer, Size::new(300, 200));
        if job.input.bits > 1 {
            let mut converter = Converter::new(job, true);
            let direct = convert(&converter, &source);
            converter.reads_uncached = true;
            assert!(convert(&converter, &source) == direct, "{:?}", converter.job);
        }
    }
}
