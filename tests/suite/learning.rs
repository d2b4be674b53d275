//! Learning widens a rule only where a frame asks for it, and never narrows one.

use fastrand::Rng;
use pixfer::{
    Format, Store, Type,
    compare::{ChannelGroup, Dump, Learned, Limit, Options, Rule, Threshold, Tolerance},
};

use crate::support::*;

tests! {
    Host: a_channel_that_never_differed_stays_exact, learning_passes_all_that_passed,
        identifiers_get_no_margin_in_steps, floats_learn_in_their_own_steps,
        version_1_rules_judge_as_they_did, limits_survive_their_text,
        steps_and_shares_apply_to_floats, parallel_writers_keep_a_dump_with_its_description;
}

const SIDE: usize = 8;

/// Formats with two groups of channels, with the bits of a pixel that each group has.
const LAYOUTS: [(Format, Type, [u128; 2]); 9] = [
    (Format::Rgba, Type::UnsignedByte, [0xff_ffff, 0xff << 24]),
    (Format::Rgba, Type::UnsignedShort, [0xffff_ffff_ffff, 0xffff << 48]),
    (Format::Rgba, Type::UnsignedInt2101010Rev, [0x3fff_ffff, 3 << 30]),
    (Format::Rgba, Type::UnsignedShort5551, [0xfffe, 1]),
    (Format::Rgba, Type::HalfFloat, [0x3fff_3fff_3fff, 0x3fff << 48]),
    (Format::LuminanceAlpha, Type::Float, [0x3fff_ffff, 0x3fff_ffff << 32]),
    (Format::RgbaInteger, Type::UnsignedByte, [0xff_ffff, 0xff << 24]),
    (Format::DepthStencil, Type::UnsignedInt248, [0xffff_ff00, 0xff]),
    (Format::DepthStencil, Type::Float32UnsignedInt248Rev, [0x3fff_ffff, 0xff << 32]),
];

/// An image of one of the [`LAYOUTS`].
#[derive(Clone)]
struct Frame {
    layout: (Format, Type, [u128; 2]),
    pixels: Vec<u128>,
}

impl Frame {
    /// Patches of a few values, so that a radius has something to find.
    fn random(random: &mut Rng) -> Self {
        let layout @ (.., [first, second]) = random.choice(LAYOUTS).unwrap();
        let values = [(); 4].map(|()| random.u128(..) & (first | second));
        Self {
            layout,
            pixels: (0..SIDE * SIDE).map(|at| values[(at / 3 + at / (2 * SIDE)) % 4]).collect(),
        }
    }

    /// Changes one group in some pixels: by a bit, to anything, or to the value of a neighbour.
    fn changed(&self, group: usize, random: &mut Rng) -> Self {
        let (mask, mut frame, way) = (self.layout.2[group], self.clone(), random.u8(..3));
        for _ in 0..1 << random.u8(..7) {
            let at = random.usize(1..SIDE * SIDE);
            let other = match way {
                0 => self.pixels[at] ^ 1 << (mask.trailing_zeros() + random.u32(..3)),
                1 => random.u128(..),
                _ => self.pixels[at - 1],
            };
            frame.pixels[at] = self.pixels[at] & !mask | other & mask;
        }
        frame
    }

    fn dump(&self) -> Dump {
        let (format, ty, _) = self.layout;
        let length = Store::tight().layout(format, ty, [1, 1]).unwrap().size() as usize;
        let bytes: Vec<_> = self
            .pixels
            .iter()
            .flat_map(|pixel| pixel.to_le_bytes().into_iter().take(length))
            .collect();
        Dump::new(format, ty, SIDE as u32, SIDE as u32, bytes)
    }
}

fn passes(rule: &Rule, golden: &Dump, frame: &Dump) -> bool {
    Options::new().rule(rule.clone()).compare(golden, frame).unwrap().matches()
}

fn a_channel_that_never_differed_stays_exact() {
    let mut changes_tried = 0;
    for seed in 0..300 {
        let random = &mut Rng::with_seed(seed);
        let (golden, noisy, mut learned) =
            (Frame::random(random), random.usize(..2), Learned::new());
        let options = Options::new().rule(Rule::new().radius(random.u32(..5) / 2));
        for _ in 0..3 {
            let frame = golden.changed(noisy, random);
            learned.accept(&golden.dump(), &frame.dump(), &options).unwrap();
            assert!(
                passes(learned.rule(), &golden.dump(), &frame.dump()),
                "seed {seed}: {}",
                learned.rule()
            );
            for base in [&golden, &frame] {
                let regressed = base.changed(1 - noisy, random);
                let is_caught = !passes(learned.rule(), &golden.dump(), &regressed.dump());
                assert!(
                    is_caught || regressed.pixels == base.pixels,
                    "seed {seed}: {}",
                    learned.rule()
                );
                changes_tried += u32::from(is_caught);
            }
        }
    }
    assert!(changes_tried > 1000, "{changes_tried}");
}

/// The rule starts as one that a person wrote, in any unit.
fn learning_passes_all_that_passed() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("golden");
    let written = [
        "",
        "9:0",
        "0:20, 4:5%",
        "0.1:3",
        "0.01x:0",
        "color:2:9 alpha:0.5:0@0",
        "depth:300:1 stencil:0:4",
    ];
    for seed in 0..200 {
        let random = &mut Rng::with_seed(seed);
        let (radius, limits) = (random.u32(..2), random.choice(written).unwrap());
        std::fs::write(
            Learned::path_beside(&path),
            format!(r#"{{"version": 1, "rule": {{"radius": {radius}, "limits": "{limits}"}}}}"#),
        )
        .unwrap();
        let golden = Frame::random(random);
        let frames: Vec<_> = (0..12)
            .map(|n| golden.changed(n % 2, random).changed(random.usize(..2), random).dump())
            .collect();
        let passing = || {
            let options = Options::new().rule_beside(&path).unwrap();
            frames
                .iter()
                .map(|frame| options.compare(&golden.dump(), frame).unwrap().matches())
                .collect::<Vec<_>>()
        };
        for (n, frame) in frames.iter().enumerate().take(3) {
            let (before, file) = (passing(), std::fs::read(Learned::path_beside(&path)).unwrap());
            Learned::accept_beside(&path, &golden.dump(), frame, &Options::new()).unwrap();
            let after = passing();
            assert!(
                after[n] && before.iter().zip(&after).all(|(before, after)| before <= after),
                "seed {seed}"
            );
            assert_eq!(
                before[n],
                file == std::fs::read(Learned::path_beside(&path)).unwrap(),
                "seed {seed}"
            );
        }
    }
}

fn row<T: bytemuck::Pod>(format: Format, ty: Type, values: &[T]) -> Dump {
    Dump::new(format, ty, values.len() as u32, 1, bytes_of(values))
}

fn learned_from(golden: &Dump, frame: &Dump) -> Rule {
    let mut learned = Learned::new();
    learned.accept(golden, frame, &Options::new()).unwrap();
    learned.rule().clone()
}

fn identifiers_get_no_margin_in_steps() {
    for format in [Format::RedInteger, Format::ColorIndex, Format::StencilIndex] {
        let ids = |others: usize| {
            row(format, Type::UnsignedInt, &[vec![8_u32; others], vec![7; 64 - others]].concat())
        };
        let rule = learned_from(&ids(0), &ids(4));
        assert!(rule.to_string().ends_with(":0:5") && !passes(&rule, &ids(0), &ids(6)), "{rule}");
    }
}

/// One step of a highlight is a gross difference in the shadows, and a rounding near 0 is many steps.
fn floats_learn_in_their_own_steps() {
    let light = |[sun, shade, black]: [f32; 3]| {
        let values = [vec![sun], vec![shade], vec![0.25; 61], vec![black]].concat();
        row(
            Format::Red,
            Type::HalfFloat,
            &values.into_iter().map(half::f16::from_f32).collect::<Vec<_>>(),
        )
    };
    let golden = light([1000.0, 0.25, 0.0]);
    let rule = learned_from(&golden, &light([1000.5, 0.25, 1e-4]));
    assert!(passes(&rule, &golden, &light([999.5, 0.25, -1e-4])), "{rule}");
    assert!(!passes(&rule, &golden, &light([1000.0, 0.26, 0.0])), "{rule}");
}

fn version_1_rules_judge_as_they_did() {
    let options = Options::new().rule_beside(project_file("tests/data/rule-v1.png")).unwrap();
    let compare = |format, ty, [expected, actual]: [[u32; 4]; 2]| {
        options.compare(&row(format, ty, &expected), &row(format, ty, &actual)).unwrap()
    };
    let colors = |actual| compare(Format::Rgba, Type::UnsignedByte, [[0, 200, 0, 0], actual]);
    assert_eq!(colors([0; 4]).rule().to_string(), "--radius 1 --limit 1:2 --limit 5:0");
    // Its limits count a pixel once, whichever channels differ, and give alpha the radius too.
    let verdicts =
        [[0, 0, 205, 0], [0, 206, 0, 0], [2, 200, 2 << 24, 0], [2, 200, 2 << 24, 2 << 24]]
            .map(|actual| colors(actual).matches());
    assert_eq!(verdicts, [true, false, true, false]);
    let blind = compare(
        Format::Rgba,
        Type::UnsignedInt2101010Rev,
        [[3 << 30; 4], [0, 3 << 30, 3 << 30, 3 << 30]],
    );
    assert!(blind.matches() && blind.warnings().is_empty(), "the limit 1:2 still looks at alpha");
    let blind = Options::new().rule(Rule::new().limit(65794, 0));
    let stencils =
        [1_u32, 200].map(|stencil| row(Format::DepthStencil, Type::UnsignedInt248, &[stencil]));
    let report = blind.compare(&stencils[0], &stencils[1]).unwrap().to_string();
    assert!(report.starts_with("match") && report.contains("leaves stencil unchecked"), "{report}");
}

fn limits_survive_their_text() {
    let either = Limit::new(Threshold::Steps(4).or(1e-7).or(Threshold::Relative(0.01)), 3);
    for (text, limit) in [
        ("1:200", Limit::new(1, 200)),
        ("0.0001x:0", Limit::new(Threshold::Relative(1e-4), 0)),
        ("depth:4/1e-7/0.01x:3@0", either.on(ChannelGroup::Depth).radius(0)),
    ] {
        assert_eq!((text.parse(), limit.to_string()), (Ok(limit), text.into()));
    }
    assert_eq!(
        Rule::new().with(either.on(ChannelGroup::Alpha)).to_rust(),
        "Rule::new().with(Limit::new(Threshold::Steps(4).or(1e-7).or(Threshold::Relative(0.01)), 3).on(ChannelGroup::Alpha))"
    );
    assert!(
        ["", "1", "red:1:2", "1:2@", "1/:2", "x:0", "1:2:3:4"]
            .iter()
            .all(|text| text.parse::<Limit>().is_err())
    );
}

fn steps_and_shares_apply_to_floats() {
    let allows = |tolerance, values: [f32; 2]| {
        let [expected, actual] = values.map(|value| row(Format::Red, Type::Float, &[value]));
        passes(&Rule::new().tolerance(tolerance), &expected, &actual)
    };
    let (step, share) = (Tolerance::exact().steps([1; 4]), Tolerance::exact().relative([0.5; 4]));
    assert!(
        allows(step, [1.0, 1_f32.next_up()]) && !allows(step, [1.0, 1_f32.next_up().next_up()])
    );
    // The share is of the expected value, and not of the larger one.
    assert!(
        allows(share, [-4.0, -2.0])
            && !allows(share, [2.0, 4.0])
            && allows(share, [f32::INFINITY; 2])
    );
    let anything = Tolerance::exact().relative([f64::INFINITY; 4]);
    for values in [
        [f32::INFINITY, 1.0],
        [1.0, f32::INFINITY],
        [f32::INFINITY, f32::NEG_INFINITY],
        [1.0, f32::NAN],
    ] {
        assert!(!allows(anything, values), "{values:?}");
    }
}

fn parallel_writers_keep_a_dump_with_its_description() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.raw");
    let dumps = [1_u8, 2, 3, 4]
        .map(|width| row(Format::Red, Type::UnsignedByte, &vec![width; width.into()]));
    for _ in 0..200 {
        crossbeam_utils::thread::scope(|scope| {
            dumps.iter().for_each(|dump| drop(scope.spawn(|_| dump.save(&path).unwrap())))
        })
        .unwrap();
        assert!(dumps.contains(&Dump::load(&path).unwrap()));
    }
    assert_eq!(names_in(folder.path()), ["a.raw", "a.raw.json"]);
}
