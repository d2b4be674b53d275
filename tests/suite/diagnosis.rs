//! A failure says where it is and what may have caused it, and only on good evidence.

use pixfer::{
    Format, Origin, Store, Type,
    compare::{Cause, Comparison, Dump, Options, Rule, Tolerance, compare},
};

use crate::support::*;

tests! {
    Host: failures_are_located, shifts_gains_and_empty_frames_are_named, chance_names_no_cause,
        advice_still_catches_something, a_search_agrees_with_a_plain_one, flip_has_no_seams;
}

const SIZE: [i32; 2] = [100, 67];

/// A grey picture with values from 0 to 1, in any of three types.
fn picture(ty: Type, [width, height]: [i32; 2], value: impl Fn(i32, i32) -> f64) -> Dump {
    let values = (0..width * height).map(|at| value(at % width, at / width));
    let bytes: Vec<u8> = match ty {
        Type::UnsignedByte => values.map(|value| (value * 255.0).round() as u8).collect(),
        Type::UnsignedShort => {
            values.flat_map(|value| ((value * 65535.0).round() as u16).to_le_bytes()).collect()
        }
        _ => values.flat_map(|value| (value as f32).to_le_bytes()).collect(),
    };
    Dump::new(Format::Luminance, ty, width as u32, height as u32, bytes)
        .origin(Origin::TopLeft)
        .store(Store::tight())
}

/// Smooth, as a blurred picture is, and nowhere black.
fn waves(x: i32, y: i32) -> f64 {
    0.5 + 0.2 * (f64::from(x) / 19.0).sin() + 0.2 * (f64::from(y * y + 3 * x) / 500.0).cos()
}

fn against_waves(ty: Type, actual: impl Fn(i32, i32) -> f64) -> Comparison {
    compare(&picture(ty, SIZE, waves), &picture(ty, SIZE, actual), &Tolerance::exact()).unwrap()
}

fn failures_are_located() {
    type Shape = fn(i32, i32) -> bool;
    let shapes: [(Shape, &str); 8] = [
        (|x, y| x >= 96 || y >= 64, "the last 4 columns and 3 rows"),
        (|_, y| y >= 20, "the last 47 rows"),
        (|x, y| x == 0 || y == 0, "the first column and row"),
        (|x, y| !(2..98).contains(&x) || !(2..65).contains(&y), "a border 2 pixels wide"),
        (|x, y| x % 8 == 7 || y % 8 == 7, "column 7 of every 8, and row 7 of every 8"),
        (|_, y| y % 2 == 1, "row 1 of every 2"),
        (|x, y| (10..14).contains(&x) && y == 5, "the whole of columns 10 to 13 in row 5"),
        (
            |x, y| (x - 50).pow(2) + (y - 30).pow(2) < 26,
            "within columns 45 to 55 and rows 25 to 35",
        ),
    ];
    for (is_bad, location) in shapes {
        let comparison =
            against_waves(Type::UnsignedByte, |x, y| if is_bad(x, y) { 0.0 } else { waves(x, y) });
        assert_eq!(
            (comparison.location(), &comparison.causes[..]),
            (Some(&*format!("{location}, all zero")), &[][..])
        );
    }
    let noise = random_bytes(1, 6700);
    for share in [20, 128, 230] {
        let speckled = against_waves(Type::Float, |x, y| {
            if noise[(100 * y + x) as usize] < share { f64::NAN } else { waves(x, y) }
        });
        assert_eq!(speckled.location(), Some("all over the frame, all NaN"));
    }
}

fn shifts_gains_and_empty_frames_are_named() {
    for ty in [Type::UnsignedByte, Type::UnsignedShort, Type::Float] {
        let cause = |actual: &dyn Fn(i32, i32) -> f64| {
            against_waves(ty, actual).causes.first().map(Cause::to_string).unwrap_or_default()
        };
        assert_eq!(
            cause(&|x, y| waves(x - 1, y)),
            "the picture is shifted by 1 pixel right",
            "{ty}"
        );
        assert_eq!(
            cause(&|x, y| waves(x + 2, y + 1)),
            "the picture is shifted by 2 pixels left and 1 pixel up",
            "{ty}"
        );
        assert!(cause(&|x, y| waves(x, y) * 0.9).contains("are 0.900 times"), "{ty}");
        let brighter =
            cause(&|x, y| (waves(x, y) * 1.25).min(if ty == Type::Float { 2.0 } else { 1.0 }));
        assert!(brighter.contains("are 1.250 times"), "{ty}: {brighter}");
        assert!(
            [0.0, 0.3].iter().all(|&clear| cause(&|_, _| clear).contains("frame is empty")),
            "{ty}"
        );
    }
}

fn chance_names_no_cause() {
    let causes = |size, expected: &dyn Fn(i32, i32) -> f64, actual: &dyn Fn(i32, i32) -> f64| {
        let [expected, actual] =
            [expected, actual].map(|value| picture(Type::UnsignedByte, size, value));
        compare(&expected, &actual, &Tolerance::exact()).unwrap().causes
    };
    let block = |left: i32, top: i32, height: i32| {
        move |x, y| {
            if (left..left + 2).contains(&x) && (top..top + height).contains(&y) {
                0.9
            } else {
                0.1
            }
        }
    };
    for (side, height) in (4..10).flat_map(|side| [(side, 1), (side, 2)]) {
        for (left, top) in (0..side - 1).flat_map(|left| (0..side - 1).map(move |top| (left, top)))
        {
            let found = causes([side; 2], &block(1, 1, height), &block(left, top, height));
            assert!(
                !found.iter().any(|cause| matches!(cause, Cause::RowStride(_))),
                "{side}: {left}, {top}"
            );
        }
    }
    let ramp = |x: i32, _| f64::from(2 * x) / 255.0;
    assert_eq!(causes(SIZE, &ramp, &|x, y| ramp(x, y) + 4.0 / 255.0), []);
    assert_eq!(causes(SIZE, &|_, _| 0.5, &|_, _| 0.4), []);
    assert_eq!(causes(SIZE, &waves, &|x, y| waves(x, y) * if x < 50 { 0.8 } else { 1.0 }), []);
}

fn advice_still_catches_something() {
    let report = |actual: &dyn Fn(i32, i32) -> f64| {
        format!("{:#}", against_waves(Type::UnsignedByte, actual))
    };
    for blind in [report(&|_, _| 0.0), report(&|x, y| 1.0 - waves(y, x))] {
        assert!(
            blind.contains("rule: --steps 0")
                && !blind.contains("pass with")
                && !blind.contains("--limit"),
            "{blind}"
        );
    }
    let noisy = report(&|x, y| waves(x, y) + f64::from((x * 7 + y * y) % 3 - 1) / 255.0);
    assert!(
        noisy.contains("steps 1,0,0,0")
            && noisy.contains("--limit 1:0")
            && !noisy.contains("bad pixels"),
        "{noisy}"
    );

    let packed = |pixels: [u32; 8]| {
        Dump::new(Format::DepthStencil, Type::UnsignedInt248, 8, 1, bytes_of(&pixels))
    };
    let comparison = compare(&packed([0; 8]), &packed([0x300; 8]), &Tolerance::exact()).unwrap();
    assert_eq!(comparison.tightest_rule().to_string(), "--limit depth:3:0 --limit stencil:0:0");
}

/// The pictures are wider than a run and higher than a band, and the rules take every kind of gauge.
fn a_search_agrees_with_a_plain_one() {
    let size @ [width, height] = [1030, 70];
    for (seed, radius) in [(1, 1), (2, 3), (3, 8)] {
        let (first, second) = (random_bytes(seed, 72100), random_bytes(!seed, 72100));
        let expected = |x, y| f64::from(first[(y * width + x) as usize]) + 1.0;
        let actual = |x, y| {
            if (x + y) % 29 == 0 {
                f64::from(second[(y * width + x) as usize]) + 1.5
            } else {
                expected(x, y)
            }
        };
        let is_near =
            |expected: f64, actual: f64| (expected - actual).abs() <= (0.01 * expected).max(0.5);
        let is_beyond = |&(x, y): &(i32, i32)| {
            let near = || {
                ((y - radius).max(0)..=(y + radius).min(height - 1)).flat_map(|y| {
                    ((x - radius).max(0)..=(x + radius).min(width - 1)).map(move |x| (x, y))
                })
            };
            let (own_expected, own_actual) = (expected(x, y), actual(x, y));
            own_expected != own_actual
                && !(near().any(|(x, y)| is_near(own_expected, actual(x, y)))
                    && near().any(|(x, y)| is_near(expected(x, y), own_actual)))
        };
        let beyond =
            (0..height).flat_map(|y| (0..width).map(move |x| (x, y))).filter(is_beyond).count();
        let rule = Rule::new()
            .radius(radius as u32)
            .tolerance(Tolerance::exact().absolute([0.5; 4]).relative([0.01; 4]));
        let comparison = Options::new()
            .rule(rule)
            .compare(&picture(Type::Float, size, expected), &picture(Type::Float, size, actual))
            .unwrap();
        assert!(beyond > 0 && comparison.bad_pixels == beyond as u64, "{beyond}: {comparison}");
    }
}

/// A speck has the same total error in the middle of a tile as where four tiles meet.
fn flip_has_no_seams() {
    let mean = |left: i32, top: i32| {
        let speck = |x, y| {
            if (left..left + 4).contains(&x) && (top..top + 4).contains(&y) { 0.9 } else { 0.2 }
        };
        let [expected, actual] = [&(|_, _| 0.2) as &dyn Fn(i32, i32) -> f64, &speck]
            .map(|value| picture(Type::UnsignedByte, [600, 300], value));
        Options::new()
            .rule(Rule::new().flip_mean(0.0))
            .compare(&expected, &actual)
            .unwrap()
            .flip_mean()
            .unwrap()
    };
    let alone = mean(100, 100);
    assert!(
        alone > 0.0
            && [mean(510, 254), mean(503, 261)]
                .iter()
                .all(|split| (split / alone - 1.0).abs() < 1e-6)
    );
}
