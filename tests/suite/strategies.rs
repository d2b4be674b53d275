//! Random transfers for the property tests, and a seeded way to run them.

use pixfer::{
    Alignment, BaseFormat, Border, ClampRead, Clamping, Filter, Format, Origin, PixelMap, Rect,
    Resample, SignedRule, Srgb, Store, Subsample, Transfer, Type, wgpu::TextureFormat,
};
use proptest::{
    prelude::*,
    sample::select,
    test_runner::{Config, RngAlgorithm, TestRng, TestRunner},
};

use crate::support::TEXELS;

/// Runs `test` on the same `cases` values every time, and shrinks one that fails.
pub fn for_all<S: Strategy>(cases: u32, strategy: S, test: impl Fn(S::Value)) {
    let config =
        Config { cases, max_shrink_iters: 60, failure_persistence: None, ..Config::default() };
    let mut runner =
        TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha));
    let result = runner.run(&strategy, |value| {
        test(value);
        Ok(())
    });
    result.unwrap_or_else(|failure| panic!("{failure}"));
}

pub fn pairs() -> Vec<(Format, Type)> {
    let all = Format::ALL.iter().flat_map(|&format| Type::ALL.iter().map(move |&ty| (format, ty)));
    all.filter(|&(format, ty)| Store::new().layout(format, ty, [2, 2]).is_ok()).collect()
}

/// One transfer between a texture and memory, in either direction.
#[derive(Clone, Debug)]
pub struct Scenario {
    pub seed: u64,
    pub texture: TextureFormat,
    pub size: [u32; 2],
    pub format: Format,
    pub ty: Type,
    pub rect: Rect,
    pub origin: Origin,
    pub store: Store,
    pub transfer: Transfer,
    pub is_exact: bool,
    pub zoom: [f32; 2],
    /// Into a buffer.
    pub offset: u64,
}

fn rarely(most: u32) -> impl Strategy<Value = u32> {
    prop_oneof![2 => Just(0), 1 => 0..=most]
}

fn store() -> impl Strategy<Value = Store> {
    let flags = any::<[bool; 3]>();
    let modes = (select(Alignment::ALL), select(Subsample::ALL), select(Resample::ALL));
    (flags, modes, rarely(90), rarely(9), rarely(3)).prop_map(
        |([swap, lsb, invert], (alignment, rate, resample), length, pixels, rows)| {
            let store =
                Store::new().swap_bytes(swap).lsb_first(lsb).invert(invert).alignment(alignment);
            let even = if rate == Subsample::Rate4444 { !0 } else { !1 };
            store
                .subsample(rate)
                .resample(resample)
                .row_length(length & even)
                .skip_pixels(pixels & even)
                .skip_rows(rows)
        },
    )
}

/// With whether its results are exact. Tables rise gently, so that a near tie costs under a step.
fn transfer() -> impl Strategy<Value = (Transfer, bool)> {
    let filter = |border| {
        Filter::separable(BaseFormat::Luminance, &[-0.3, 1.1, 0.2], &[0.1, 0.2, 0.9, -0.2])
            .unwrap()
            .border(border)
    };
    let square =
        Filter::new(BaseFormat::Intensity, 2, 3, &[0.1, 0.3, -0.2, 0.4, 0.2, 0.2]).unwrap();
    let indices = Transfer::new()
        .index_shift(-1)
        .index_offset(3)
        .map(PixelMap::SToS, &[7_u8, 200, 0, 31])
        .unwrap();
    let arithmetic = vec![
        Transfer::new()
            .scale([0.9, 1.3, -0.4, 1.0])
            .bias([0.05, -0.1, 0.7, 0.0])
            .depth_scale_bias(0.7, 0.2),
        Transfer::new().srgb(Srgb::Decode),
        Transfer::new().premultiply(true),
        Transfer::new()
            .scale([2.0; 4])
            .post_color_matrix([0.5; 4], [0.1; 4])
            .clamping(Clamping::Final),
        Transfer::new().srgb(Srgb::Encode).clamp_read(ClampRead::True),
        Transfer::new().color_matrix([
            [0.5, 0.2, 0.1, 0.0],
            [0.3, 0.6, -0.2, 0.0],
            [0.1, 0.1, 0.9, 0.0],
            [0.0, 0.0, 0.1, 1.0],
        ]),
        Transfer::new().filter(filter(Border::Replicate)),
        Transfer::new().filter(filter(Border::Constant([0.2, 0.4, 0.6, 0.8]))),
        Transfer::new().filter(square.border(Border::Replicate)),
    ];
    let plain = vec![
        Transfer::new(),
        Transfer::new().clamp_read(ClampRead::False),
        Transfer::new().clamping(Clamping::Final),
        indices.map_stencil(true),
    ];
    let stages =
        prop_oneof![3 => (select(plain), Just(true)), 2 => (select(arithmetic), Just(false))];
    (stages, select(vec![SignedRule::Gl12, SignedRule::Modern]))
        .prop_map(|((transfer, is_exact), rule)| (transfer.signed(rule), is_exact))
}

pub fn scenario() -> impl Strategy<Value = Scenario> {
    let ends = select(TEXELS).prop_flat_map(|(texture, own, _)| {
        let suits = |(format, _): &(Format, Type)| {
            format.is_color() && own.is_color()
                || format.is_integer() && (own.is_integer() || own == Format::ColorIndex)
                || *format == own
        };
        (Just(texture), select(pairs().into_iter().filter(suits).collect::<Vec<_>>()))
    });
    // Half are large enough for the kernels that pack runs.
    let size = prop_oneof![(1..20_u32, 1..9_u32), (50..90_u32, 22..30_u32)];
    let edges = [-2..3_i32, -2..3, -2..3, -2..3];
    let zoom = select(vec![1.0, 1.0, 1.0, -1.0, 2.0, 0.5, -1.75]);
    let place = (
        edges,
        select(vec![Origin::BottomLeft, Origin::TopLeft]),
        [zoom.clone(), zoom],
        select(vec![0, 1, 2, 3, 4, 8, 16, 259]),
    );
    (any::<u64>(), ends, size, place, store(), transfer()).prop_map(
        |(
            seed,
            (texture, (format, ty)),
            (width, height),
            ([x, y, more_x, more_y], origin, zoom, offset),
            store,
            (transfer, is_exact),
        )| {
            let rect = Rect::new(
                x,
                y,
                width.saturating_add_signed(more_x).max(1),
                height.saturating_add_signed(more_y).max(1),
            );
            let is_allowed = store.layout(format, ty, [rect.width, rect.height]).is_ok();
            let store = if is_allowed { store } else { store.subsample(Subsample::Rate4444) };
            Scenario {
                seed,
                texture,
                size: [width, height],
                format,
                ty,
                rect,
                origin,
                store,
                transfer,
                is_exact,
                zoom,
                offset,
            }
        },
    )
}
