//! Every route against the reference, on random transfers with guard bytes.

use pixfer::{
    BufferKind, CopyPixels, Draw, Engine, Format, Raster, Read, Rect, Route, Store, Type,
    compare::Dump,
    wgpu::{BufferUsages, TextureFormat},
};
use proptest::{prelude::*, sample::select};

use crate::{
    strategies::{Scenario, for_all, pairs, scenario},
    support::*,
};

tests! {
    Host: fast_paths_give_the_bytes_of_the_reference, cpu_matches_the_reference_with_no_adapter,
        long_rows_match;
    Device + Sweep: reads_match, draws_match, copies_match;
    Routes + Sweep: draw_then_read_round_trips;
}

impl Scenario {
    fn read(&self) -> Read {
        Read::new(self.format, self.ty)
            .rect(self.rect)
            .origin(self.origin)
            .store(self.store)
            .transfer(self.transfer.clone())
    }

    fn position(&self) -> [f32; 2] {
        let from_far_side =
            |axis: usize| if self.zoom[axis] < 0.0 { self.size[axis] as f32 } else { 0.0 };
        [self.rect.x as f32 + from_far_side(0), self.rect.y as f32 + from_far_side(1)]
    }

    fn twins(&self, engine: &Engine) -> (Raster, Raster) {
        twins(engine, self.seed, self.texture, self.size[0], self.size[1])
    }

    /// The pixels must be near, and every bit that the reference leaves alone must be untouched.
    fn assert_read(&self, host: &Raster, actual: &[u8], what: &str) {
        let read = self.read();
        let over = |fill: u8| {
            let mut memory = vec![fill; actual.len()];
            reference().read_into(host, &read, &mut memory).unwrap();
            memory
        };
        let (expected, over_inverse) = (over(GUARD), over(!GUARD));
        for (at, ((expected, inverse), actual)) in
            expected.iter().zip(over_inverse).zip(actual).enumerate()
        {
            assert_eq!((expected ^ actual) & (expected ^ inverse), 0, "{what} touched byte {at}");
        }
        let dump = |bytes: &[u8]| Dump::of_read(&read, 0, 0, bytes.to_vec()).unwrap();
        assert_same(&dump(&expected), &dump(actual), self.is_exact, what);
    }
}

/// Into a slice, through a ticket, and into a buffer at an offset.
pub fn check_read(engine: &Engine, it: &Scenario) {
    let ((raster, host), read) = (it.twins(engine), it.read());
    let length = read.layout(0, 0).unwrap().size() as usize + 9;
    for route in
        [Route::Cpu, Route::Gpu].into_iter().take(1 + usize::from(engine.device().is_some()))
    {
        let (engine, mut memory) = (engine.with_route(route), vec![GUARD; length]);
        assert_eq!(engine.read_into(&raster, &read, &mut memory).unwrap().route, route);
        it.assert_read(&host, &memory, &format!("{route} into a slice"));
        if raster.texture().is_some() {
            let readback = submit(&engine, |encoder| engine.record_read(encoder, &raster, &read))
                .unwrap()
                .wait(PATIENCE)
                .unwrap();
            let mut collected = vec![GUARD; length];
            readback.copy_to(&mut collected).unwrap();
            assert_eq!(collected, memory, "{route} through a ticket");
            assert_eq!(readback.bytes(), engine.read(&raster, &read).unwrap(), "{route} borrowed");
        }
    }
    if engine.device().is_some() {
        let usage = BufferUsages::COPY_SRC
            | if it.seed.is_multiple_of(2) {
                BufferUsages::STORAGE
            } else {
                BufferUsages::COPY_DST
            };
        let target =
            buffer(engine, &vec![GUARD; (it.offset as usize + length).next_multiple_of(4)], usage);
        submit(engine, |encoder| {
            engine.record_read_into(encoder, &raster, &read, &target, it.offset)
        })
        .unwrap();
        let bytes = download(engine, &target);
        let (before, memory) = bytes.split_at(it.offset as usize);
        assert!(before.iter().all(|&byte| byte == GUARD));
        it.assert_read(&host, memory, "gpu into a buffer");
    }
}

/// From a slice on each route, and from a buffer at an offset.
pub fn check_draw(engine: &Engine, it: &Scenario) {
    let draw = Draw::new(it.format, it.ty, it.rect.width, it.rect.height)
        .position(it.position())
        .zoom(it.zoom);
    let draw = draw.origin(it.origin).store(it.store).transfer(it.transfer.clone());
    // Read from a float texture, so that floats are tame.
    let like = match it.format {
        format if format.is_color() => TextureFormat::Rgba32Float,
        format if format.is_integer() && it.seed % 4 < 2 => TextureFormat::Rgba16Sint,
        _ => it.texture,
    };
    let (_, picture) = twins(&reference(), !it.seed, like, it.rect.width, it.rect.height);
    let memory = reference().read(picture, &Read::new(it.format, it.ty).store(it.store)).unwrap();

    let expected = it.twins(&reference()).1;
    reference().draw(&expected, &draw, &memory).unwrap();
    let check = |what: &str, draw: &dyn Fn(&Raster)| {
        let (raster, _) = it.twins(engine);
        draw(&raster);
        assert_same(
            &contents(&reference(), &expected),
            &contents(&engine.with_route(Route::Cpu), &raster),
            it.is_exact,
            what,
        );
    };
    check("cpu", &|raster| {
        drop(engine.with_route(Route::Cpu).draw(raster, &draw, &memory).unwrap())
    });
    if engine.device().is_some() {
        check("gpu", &|raster| drop(engine.draw(raster, &draw, &memory).unwrap()));
        let usage =
            if it.seed.is_multiple_of(2) { BufferUsages::STORAGE } else { BufferUsages::COPY_SRC };
        let source =
            buffer(engine, &[&vec![GUARD; it.offset as usize][..], &memory].concat(), usage);
        check("gpu from a buffer", &|raster| {
            let memory = (&source, it.offset);
            match raster.texture() {
                Some(_) => {
                    submit(engine, |encoder| engine.record_draw(encoder, raster, &draw, memory))
                        .unwrap()
                }
                None => engine.draw(raster, &draw, memory).unwrap(),
            };
        });
    }
}

/// Within one raster, so that source and target overlap.
pub fn check_copy(engine: &Engine, it: &Scenario) {
    let buffer = match it.format {
        Format::DepthComponent => BufferKind::Depth,
        Format::StencilIndex => BufferKind::Stencil,
        _ => BufferKind::Color,
    };
    let [x, y] = it.position();
    let copy = CopyPixels::new(buffer, it.rect)
        .position([x + 1.0, y + (it.seed % 9) as f32 - 4.0])
        .zoom(it.zoom);
    let copy = copy.origin(it.origin).transfer(it.transfer.clone());
    for route in [Route::Cpu, engine.route()] {
        let (raster, expected) = it.twins(engine);
        reference().copy_pixels(&expected, &expected, &copy).unwrap();
        engine.with_route(route).copy_pixels(&raster, &raster, &copy).unwrap();
        assert_same(
            &contents(&reference(), &expected),
            &contents(&engine.with_route(Route::Cpu), &raster),
            it.is_exact,
            route,
        );
    }
}

fn reads_match(engine: &Engine) {
    for_all(120, scenario(), |given| check_read(engine, &given));
}

fn draws_match(engine: &Engine) {
    for_all(90, scenario(), |given| check_draw(engine, &given));
}

fn copies_match(engine: &Engine) {
    for_all(30, scenario(), |given| check_copy(engine, &given));
}

fn cpu_matches_the_reference_with_no_adapter() {
    for_all(600, scenario(), |given| {
        [check_read, check_draw, check_copy].iter().for_each(|check| check(&Engine::host(), &given))
    });
}

/// Longer than the host's blocks, strips and patches.
fn long_rows_match() {
    for_all(40, (scenario(), 8200..8300_u32), |(given, width)| {
        let rect =
            Rect { width: width + given.rect.width % 2 - width % 2, height: 3, ..given.rect };
        let given = Scenario { size: [width, 3], rect, store: given.store.row_length(0), ..given };
        [check_read, check_draw, check_copy].iter().for_each(|check| check(&Engine::host(), &given))
    });
}

/// Not merely within a step, and large enough to be shared among threads.
fn fast_paths_give_the_bytes_of_the_reference() {
    let cpu = Engine::host().with_route(Route::Cpu);
    let scaled = pixfer::Transfer::new().scale([0.5, 0.9, 1.7, -1.0]).bias([0.0, 0.05, -0.3, 1.0]);
    for texture in [
        TextureFormat::Bgra8Unorm,
        TextureFormat::Rg8Unorm,
        TextureFormat::Rgba16Float,
        TextureFormat::Rgba32Float,
    ] {
        for (n, (format, ty)) in
            pairs().into_iter().filter(|(format, _)| format.is_color()).enumerate()
        {
            let (raster, _) = twins(&cpu, 5, texture, 301, if n % 20 == 0 { 450 } else { 3 });
            let read = Read::new(format, ty).store(Store::new().swap_bytes(n % 3 == 0));
            for read in [read.clone(), read.transfer(scaled.clone())] {
                assert!(
                    cpu.read(&raster, &read).unwrap() == reference().read(&raster, &read).unwrap(),
                    "{texture:?} {format} {ty}"
                );
            }
        }
    }
}

/// Any integer or float of up to 16 bits survives a float texture, and so must come back the same.
fn draw_then_read_round_trips(engine: &Engine) {
    let is_lossless = |&(format, ty): &(Format, Type)| match format {
        Format::ColorIndex => matches!(
            ty,
            Type::Bitmap | Type::UnsignedByte | Type::UnsignedShort | Type::UnsignedInt
        ),
        Format::StencilIndex => matches!(ty, Type::Bitmap | Type::UnsignedByte),
        Format::DepthComponent => matches!(ty, Type::UnsignedByte | Type::UnsignedShort),
        // Luminance comes back as a sum, negative values are clamped, and floats may be NaN.
        Format::DepthStencil | Format::Luminance | Format::LuminanceAlpha => false,
        Format::LuminanceInteger | Format::LuminanceAlphaInteger => false,
        _ if format.is_integer() => ty != Type::UnsignedInt,
        _ => ty.to_string().contains("UNSIGNED") && ty != Type::UnsignedInt && !is_float(ty),
    };
    let lossless = select(pairs().into_iter().filter(is_lossless).collect::<Vec<_>>());
    for_all(30, (lossless, scenario(), any::<bool>()), |((format, ty), given, swaps)| {
        let texture = match format {
            Format::ColorIndex => TextureFormat::R32Uint,
            Format::StencilIndex => TextureFormat::Stencil8,
            Format::DepthComponent => TextureFormat::Depth16Unorm,
            _ if format.is_integer() => TextureFormat::Rgba32Sint,
            _ => TextureFormat::Rgba32Float,
        };
        let (store, [width, height]) = (
            Store::new()
                .swap_bytes(swaps)
                .lsb_first(swaps)
                .skip_pixels(3)
                .row_length(given.size[0] + 4),
            given.size,
        );
        let memory =
            random_bytes(given.seed, store.layout(format, ty, given.size).unwrap().size() as usize);
        let raster = engine.create_raster(texture, width, height).unwrap();
        engine.draw(&raster, &Draw::new(format, ty, width, height).store(store), &memory).unwrap();
        let dump = Dump::read(engine, &raster, &Read::new(format, ty).store(store)).unwrap();
        assert_same(
            &Dump::new(format, ty, width, height, memory).store(store),
            &dump,
            true,
            (format, ty),
        );
    });
}
