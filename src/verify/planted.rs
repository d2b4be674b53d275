//! Faults in shaders and in compiles. These tests reach inside the engine to plant them.

use std::sync::{Mutex, atomic::Ordering};

use super::*;
use crate::{Draw, Format, Raster, Read, Report};

/// An engine of its own, with the choices that a discrete GPU gets.
fn discrete(other: &Engine) -> Engine {
    let (device, queue) = other.device().zip(other.queue()).unwrap();
    Engine::for_device_type(device, queue, wgpu::DeviceType::DiscreteGpu)
}

/// This engine with every job in kernels, each of which is checked first.
fn checked_kernels(engine: &Engine) -> Engine {
    engine.with_route(Route::Auto).with_chosen_route(Route::Gpu)
}

/// An engine of its own whose shaders have `from` replaced by `to`.
fn sabotaged(sound: &Engine, change: [&'static str; 2]) -> Engine {
    let engine = discrete(sound);
    engine.gpu().unwrap().pipelines.sabotage.set(change).unwrap();
    engine.with_blocking_compiles()
}

/// For each shader file, a slip that still compiles.
const SLIPS: &[(&str, [&str; 2])] = &[
    ("bits", ["vec4(0x00ff00ffu)", "vec4(0x00ff00feu)"]),
    ("color", ["floats(slots, 2u) * color.b", "floats(slots, 2u) * color.g"]),
    ("convolve", ["vec2(0), params.source_size - 1)", "vec2(0), params.source_size - 2)"]),
    (
        "decode",
        ["2u * select(value, ~value, is_negative) + 1u", "2u * select(value, ~value, is_negative)"],
    ),
    ("deliver", ["if SRGB_TARGET {", "if false {"]),
    ("distance", ["depth.yx", "depth.xy"]),
    ("encode", ["choices[OUT_LANE.z]", "choices[OUT_LANE.y]"]),
    ("from_planes", ["select(0.25, 0.5 * f32(pixel & 1), YUV_LEFT)", "0.0"]),
    ("index", ["shifted.x + offset", "shifted.x - offset"]),
    ("light", ["2610.0 / 16384.0", "2600.0 / 16384.0"]),
    ("luminance", ["finite_sum(rgb)", "finite_sum(rgb.rgg)"]),
    ("pack", ["offset + 96", "offset + 64"]),
    ("params", ["    values: u32,\n    table: u32,", "    table: u32,\n    values: u32,"]),
    ("path_color", ["color.r + color.g + color.b", "color.r + color.g"]),
    ("path_fixed", ["sum = terms.r + terms.g + terms.b", "sum = terms.r + terms.g"]),
    ("path_float", ["output_fields(within, ONE_BITS)", "output_fields(within.grba, ONE_BITS)"]),
    ("path_index", ["OUT_WIDTH - u32(OUT_NUMBER != UNSIGNED)", "OUT_WIDTH"]),
    ("path_integer", ["select(~most, vec4(0),", "select(~most, ~most,"]),
    ("place", ["params.shown_step.y", "1"]),
    ("resize", ["tap < count", "tap + 1u < count"]),
    ("samples", ["light_sum += ", "light_sum = "]),
    ("srgb", ["vec3(2.4)", "vec3(2.2)"]),
    ("statistics", ["atomicAdd(&block[slots.g], 1u)", "atomicAdd(&block[slots.b], 1u)"]),
    ("store", ["vec2i(id.xy) + params.target_corner", "vec2i(id.xy)"]),
    ("texture", ["code_sum += codes ^ flip", "code_sum = codes ^ flip"]),
    ("to_floats", ["vec4(rounds) << (surplus - 1u)", "vec4(0u)"]),
    ("to_integers", ["product + (vec4(1u) << (point - 1u))", "product"]),
    ("to_planes", ["select(right, before, YUV_LEFT)", "right"]),
    ("unpack", ["select(0u, 7u, IN_MSB_FIRST)", "0u"]),
    ("zoom", ["zoom[output.x]", "zoom[0]"]),
];

#[test]
#[ignore = "needs an adapter; scripts/test runs it"]
fn the_sweep_and_the_checks_catch_a_slip_in_any_shader_file() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/shaders");
    let read = |entry: std::fs::DirEntry| {
        (entry.file_name(), std::fs::read_to_string(entry.path()).unwrap())
    };
    let files: Vec<_> =
        std::fs::read_dir(folder).unwrap().map(|entry| read(entry.unwrap())).collect();
    assert_eq!(files.len(), SLIPS.len());
    let (sound, sweep) = (Engine::headless().unwrap(), Sweep::quick(1));
    // A stride that is prime to the count mixes the operations, so that a failure comes early.
    let cases: Vec<_> =
        (0..sweep.count()).map(|n| sweep.case(n * 149 % sweep.count()).unwrap()).collect();
    let catch = |name: &str, change: [&'static str; 2]| {
        let holders: Vec<_> =
            files.iter().filter(|file| file.1.contains(change[0])).map(|file| &file.0).collect();
        assert_eq!(holders, [&*format!("{name}.wgsl")]);
        let engine = sabotaged(&sound, change).with_route(Route::Gpu);
        let caught = cases.iter().find(|case| case.fault(&case.run(&engine).unwrap()).is_some());
        let case = caught.unwrap_or_else(|| panic!("the slip in {name} went unnoticed"));
        assert_eq!(case.fault(&case.run(&checked_kernels(&sound)).unwrap()), None);
        let checked = case.run(&checked_kernels(&engine)).err();
        assert!(
            matches!(checked, Some(Error::WrongKernel { .. })),
            "{name} in {}: {checked:?}",
            case.name()
        );
    };
    // Nearly all of the time goes to compiling shaders, which a driver does on one core.
    crossbeam_utils::thread::scope(|scope| {
        for slips in SLIPS.chunks(SLIPS.len().div_ceil(4)) {
            scope.spawn(|_| slips.iter().for_each(|&(name, change)| catch(name, change)));
        }
    })
    .unwrap();
}

#[test]
#[ignore = "needs an adapter; scripts/test runs it"]
fn auto_converts_on_the_host_if_a_kernel_does_not_compile() {
    let engine = sabotaged(&Engine::headless().unwrap(), ["fn shift_left", "fn shift left"]);
    let raster = engine.create_raster(wgpu::TextureFormat::Rgba8Unorm, 99, 99).unwrap();
    let (pixels, read) = ([1, 2, 3].repeat(99 * 99), Read::frame(Format::Bgr));
    let drawn = engine.draw(&raster, &Draw::frame(Format::Bgr, 99, 99), &pixels).unwrap();
    let mut memory = vec![0; pixels.len()];
    let first = engine.read_into(&raster, &read, &mut memory).unwrap();
    assert!(memory == pixels);

    let attempts = engine.counters().pipelines_compiled;
    memory.fill(0);
    let recorded = {
        let ticket = crate::case::runner::by_ticket(
            &engine,
            crate::engine::Waiting::Blocking,
            &raster,
            &read,
        );
        pollster::block_on(ticket).unwrap().copy_to(&mut memory).unwrap()
    };
    assert!(memory == pixels && engine.counters().pipelines_compiled == attempts);
    for report in [drawn, first, recorded] {
        assert!(report.route == Route::Cpu && matches!(report.fallback, Some(Error::Kernel(_))));
    }
    assert!(matches!(engine.with_route(Route::Gpu).read(&raster, &read), Err(Error::Kernel(_))));
}

const WIDTH: u32 = 203;
const HEIGHT: u32 = 71;

/// A texture of noise, and the right answer for `read`.
fn noise(engine: &Engine, read: &Read) -> (Raster, Vec<u8>) {
    let (format, mut texels) =
        (wgpu::TextureFormat::Rgba8Unorm, [0; (4 * WIDTH * HEIGHT) as usize]);
    fastrand::Rng::with_seed(1).fill(&mut texels);
    let twin = Raster::host(format, WIDTH, HEIGHT, texels).unwrap();
    let expected = Engine::host().with_route(Route::Reference).read(&twin, read).unwrap();
    (engine.upload(format, WIDTH, HEIGHT, &texels).unwrap(), expected)
}

/// Faults of the packing kernels that show in only a few places of an image.
const NARROW_FAULTS: &[(&str, [&str; 2])] = &[
    (
        "the last word of a row",
        ["words[word] = (words[word] & ~mask) | value;", "words[word] |= value;"],
    ),
    (
        "the padding after a row",
        ["words[word] = (words[word] & ~mask) | value;", "words[word] = value;"],
    ),
    (
        "the last row",
        [
            "vec2(params.run_columns, params.tile_size.y)",
            "vec2(params.run_columns, params.tile_size.y - 1u)",
        ],
    ),
    (
        "the last run of a row",
        [
            "vec2(params.run_columns, params.tile_size.y)",
            "vec2(params.run_columns - RUN_PIXELS, params.tile_size.y)",
        ],
    ),
    (
        "the first pixel after the runs",
        [
            "let column = params.run_columns + n;",
            "let column = params.run_columns + n - u32(n == 0u && params.run_columns > 0u);",
        ],
    ),
    (
        "the last pixel of a run",
        ["start + vec2(i32(n), 0)", "start + vec2(i32(min(n, RUN_PIXELS - 2u)), 0)"],
    ),
    (
        "the second row of workgroups",
        ["id.y * params.target_stride_bits;", "(id.y % GROUP_HEIGHT) * params.target_stride_bits;"],
    ),
    (
        "one code",
        [
            "let placed = select(vec4(0u), codes <<",
            "let placed = select(vec4(0u), select(codes, codes + 1u, codes == vec4(128u)) <<",
        ],
    ),
    (
        "full intensity",
        [
            "let placed = select(vec4(0u), codes <<",
            "let placed = select(vec4(0u), min(codes, ones(OUT_WIDTH) - 1u) <<",
        ],
    ),
];

#[test]
#[ignore = "needs an adapter; scripts/test runs it"]
fn auto_gives_right_pixels_despite_a_fault_in_a_few_places() {
    let sound = Engine::headless().unwrap();
    let read = Read::new(Format::Rgb, crate::Type::UnsignedByte);
    for &(place, change) in NARROW_FAULTS {
        let engine = sabotaged(&sound, change);
        let (raster, expected) = noise(&engine, &read);
        let into_buffer = |engine: &Engine| {
            let (usage, contents) = (wgpu::BufferUsages::STORAGE, &vec![0xa5; expected.len() + 3]);
            let usage = usage | wgpu::BufferUsages::COPY_SRC;
            let descriptor = wgpu::util::BufferInitDescriptor { label: None, contents, usage };
            let buffer =
                wgpu::util::DeviceExt::create_buffer_init(engine.device().unwrap(), &descriptor);
            engine.read_into(&raster, &read, &buffer)?;
            engine.fetch(&buffer, &crate::Elements::<u8>::new())
        };
        let right = into_buffer(&sound.with_route(Route::Gpu)).unwrap();
        assert!(into_buffer(&engine.with_unchecked_kernels()).unwrap() != right, "{place}");
        assert!(into_buffer(&engine.with_route(Route::Gpu)).unwrap() != right, "{place}");
        assert_eq!(engine.counters().kernels_rejected, 0, "{place}");

        // Only a kernel can write to that buffer. Of the two that could, one may be sound, and then the
        // call succeeds.
        match into_buffer(&engine) {
            Ok(bytes) => assert!(bytes == right, "{place}"),
            Err(error) => assert!(matches!(error, Error::WrongKernel { .. }), "{place}: {error}"),
        }
        assert!(engine.counters().kernels_rejected > 0, "{place}");
        assert!(engine.read(&raster, &read).unwrap() == expected, "{place}");
    }
}

/// Repeats a read until the background has nothing more to do for it, and gives the last report.
fn settled(engine: &Engine, calls: usize) -> Report {
    let read = Read::frame(Format::Bgr);
    let (raster, expected) = noise(engine, &read);
    let call = |_| {
        let readback = engine.fetch(&raster, &read).unwrap();
        assert!(readback.bytes() == expected);
        let start = std::time::Instant::now();
        while engine.counters().pipelines_waiting > 0 {
            assert!(start.elapsed().as_secs() < 120, "the compiler has stopped");
            std::thread::sleep(std::time::Duration::from_millis(2));
        }
        readback.report().clone()
    };
    (0..calls).map(call).fold(None, |_, report| Some(report)).unwrap()
}

struct Warnings(Mutex<Vec<String>>);

static WARNINGS: Warnings = Warnings(Mutex::new(Vec::new()));

impl log::Log for Warnings {
    fn enabled(&self, _: &log::Metadata) -> bool {
        true
    }

    fn log(&self, record: &log::Record) {
        self.0.lock().unwrap().push(record.args().to_string());
    }

    fn flush(&self) {}
}

#[test]
#[ignore = "needs an adapter; scripts/test runs it"]
fn a_kernel_that_fails_its_check_in_the_background_is_never_used() {
    let engine = discrete(&Engine::headless().unwrap());
    engine.gpu().unwrap().pipelines.sabotage.set(["OUT_LANE.z]", "OUT_LANE.y]"]).unwrap();
    log::set_logger(&WARNINGS).unwrap();
    log::set_max_level(log::LevelFilter::Warn);
    let report = settled(&engine, 8);
    let fallback = report.fallback.unwrap().to_string();
    let adapter = engine.device().unwrap().adapter_info().name;
    assert!(fallback.contains(&adapter) && fallback.contains("pixfer verify"), "{fallback}");
    // One kernel packs runs, and one the ends of rows. Each is judged once.
    assert_eq!((report.route, engine.counters().kernels_rejected), (Route::Cpu, 2));
    let warnings = WARNINGS.0.lock().unwrap();
    assert_eq!(warnings.iter().filter(|&warning| *warning == fallback).count(), 1);
}

#[test]
#[ignore = "needs an adapter; scripts/test runs it"]
fn a_job_for_kernels_alone_gives_an_error_and_no_wrong_pixels() {
    let sound = Engine::headless().unwrap();
    let (device, queue) = sound.device().zip(sound.queue()).unwrap();
    let depth = sound.create_raster(wgpu::TextureFormat::Depth24Plus, 4, 4).unwrap();
    let (depths, draw) = ([0x80; 16], Draw::frame(Format::DepthComponent, 4, 4));
    sound.draw(&depth, &draw, &depths).unwrap();
    let read = Read::frame(Format::DepthComponent);
    let faulty = |change| {
        let engine = discrete(&sound);
        engine.gpu().unwrap().pipelines.sabotage.set(change).unwrap();
        engine
    };
    let is_refused = |result: Result<()>| matches!(result, Err(Error::WrongKernel { .. }));

    let packing = ["words[word] = value;", "words[word] = value / 2u;"];
    let mut memory = [7; 16];
    assert!(is_refused(faulty(packing).read_into(&depth, &read, &mut memory).map(drop)));
    assert!(is_refused(faulty(packing).with_route(Route::Cpu).read(&depth, &read).map(drop)));
    assert!(is_refused(faulty(packing).prepare(&depth, &read)));
    let engine = faulty(packing);
    assert!(is_refused(pollster::block_on(engine.read_async(&depth, &read)).map(drop)));
    assert_eq!(memory, [7; 16]);

    // The first ticket is recorded while its kernel's check is still under way.
    let (engine, mut encoder) =
        (faulty(packing), device.create_command_encoder(&Default::default()));
    let ticket = engine.record_fetch(&mut encoder, &depth, &read);
    queue.submit([encoder.finish()]);
    device.poll(wgpu::PollType::wait_indefinitely()).unwrap();
    assert!(is_refused(ticket.and_then(|mut ticket| ticket.try_wait()).map(drop)));

    let writing = ["return texel_color(at).x;", "return 0.5 * texel_color(at).x;"];
    assert!(is_refused(faulty(writing).draw(&depth, &draw, &[0xff; 16]).map(drop)));
    assert_eq!(sound.read(&depth, &read).unwrap(), depths);
}

#[test]
#[ignore = "needs an adapter; scripts/test runs it"]
fn the_compiler_recovers_from_a_panic_and_from_a_lack_of_memory() {
    let exhaust_memory = |device: &wgpu::Device| {
        let side = device.limits().max_texture_dimension_2d;
        let (format, usage) = (wgpu::TextureFormat::Rgba32Float, wgpu::TextureUsages::COPY_DST);
        let size = wgpu::Extent3d { width: side, height: side, depth_or_array_layers: 256 };
        let flat = crate::version::texture_2d(format, Default::default(), usage);
        drop(device.create_texture(&wgpu::TextureDescriptor { size, ..flat }));
    };
    let sound = Engine::headless().unwrap();
    for mishap in [|_: &wgpu::Device| panic!("a planted panic"), exhaust_memory] {
        let engine = discrete(&sound);
        let plant = || *engine.gpu().unwrap().pipelines.mishaps.lock().unwrap() = vec![mishap; 2];
        plant();
        assert_eq!(settled(&engine, 3).route, Route::Cpu);
        let report = settled(&engine, 10);
        assert_eq!((report.route, report.fallback), (Route::Gpu, None));

        let (engine, read) = (engine.with_route(Route::Gpu), Read::frame(Format::Rg));
        let (raster, expected) = noise(&engine, &read);
        plant();
        for _ in 0..2 {
            assert!(matches!(
                engine.read(&raster, &read),
                Err(Error::Kernel(_) | Error::Device(_))
            ));
        }
        assert!(engine.read(&raster, &read).unwrap() == expected);
    }
}

/// `scripts/check-rough` runs this on faulty drivers too, which it names in `PIXFER_FAULT`.
/// `PIXFER_SWEEP` is `SEED/STRIDE/ROUNDS`.
#[test]
#[ignore = "needs an adapter; scripts/test runs it"]
fn checks_reject_wrong_kernels_and_no_others() {
    let part = std::env::var("PIXFER_SWEEP").unwrap_or("1/3/1".into());
    let part: Vec<usize> = part.split('/').map(|number| number.parse().unwrap()).collect();
    let sweep = Sweep { rounds: part[2], ..Sweep::quick(part[0] as u64) };
    let fault = std::env::var("PIXFER_FAULT").ok();
    let run_half = |half: usize| {
        let engine = discrete(&Engine::headless().unwrap()).with_route(Route::Gpu);
        let (mut wrong, mut missed, mut refusals) = (0, Vec::new(), Vec::new());
        for index in (half * part[1]..sweep.count()).step_by(2 * part[1]) {
            let case = sweep.case(index).unwrap();
            let is_wrong = |answer: Answer| case.fault(&answer).is_some();
            wrong += usize::from(fault.is_some() && is_wrong(case.run(&engine).unwrap()));
            match case.run(&checked_kernels(&engine)) {
                Err(error) => refusals.push(format!("{}: {error}", case.name())),
                Ok(answer) => missed.extend(is_wrong(answer).then(|| case.name().to_owned())),
            }
        }
        let tally = engine.gpu().unwrap().checks.tally();
        let counts = [&tally.passed, &tally.impossible].map(|count| count.load(Ordering::Relaxed));
        (wrong, missed, refusals, counts)
    };
    let [(mut wrong, mut missed, mut refusals, mut counts), other] =
        crossbeam_utils::thread::scope(|scope| {
            [0, 1]
                .map(|half| scope.spawn(move |_| run_half(half)))
                .map(|thread| thread.join().unwrap())
        })
        .unwrap();
    (wrong, counts) = (wrong + other.0, [0, 1].map(|n| counts[n] + other.3[n]));
    missed.extend(other.1);
    refusals.extend(other.2);
    let (caught, [passed, impossible]) = (wrong.saturating_sub(missed.len()), counts);
    println!(
        "{caught} of {wrong} wrong cases caught; {passed} kernels passed; {impossible} unchecked"
    );
    assert!(missed.is_empty(), "{missed:?}");
    match fault {
        Some(fault) => assert!(wrong > 0, "{fault} made no case wrong"),
        None => assert!(refusals.is_empty() && passed > 0 && impossible == 0, "{refusals:#?}"),
    }
}
