//! A transfer sees its source at one moment, although the application goes on rendering.

use std::{
    pin::pin,
    sync::atomic::{AtomicBool, Ordering},
    task::{Context, Poll, Waker},
    time::Duration,
};

use pixfer::{
    BufferKind, CopyPixels, Draw, Engine, Format, Minmax, Raster, Read, Rect, Route, Transfer,
    Type, Yuv,
    wgpu::{self, BufferUsages, TextureFormat, TextureUsages as Usage},
};

use crate::support::*;

tests! {
    Alone + Queue: an_awaited_read_sees_its_first_poll, an_awaited_copy_sees_its_first_poll,
        both_aspects_are_of_one_frame, an_awaited_draw_sees_its_buffer_at_its_first_poll,
        another_thread_cannot_tear_a_blocking_call;
    Alone + Queue + RacingWrites: neither_rendering_nor_writing_tears_a_large_read;
}

const WIDTH: u32 = 1024;
const HEIGHT: u32 = 600;
/// Under the first, all tiles go at once. The second is less than one frame.
const LIMITS: [u64; 2] = [16 << 20, 1 << 20];

fn engines(shared: &Engine) -> impl Iterator<Item = (Engine, u64)> {
    let choices = LIMITS.into_iter().flat_map(|limit| [(limit, Route::Gpu), (limit, Route::Cpu)]);
    choices.map(|(limit, route)| {
        let engine = fresh(shared, route);
        engine.set_staging_limit(limit);
        (engine, limit)
    })
}

fn target(engine: &Engine, format: TextureFormat, usage: Usage) -> wgpu::Texture {
    let descriptor = descriptor(format, WIDTH, HEIGHT, Usage::RENDER_ATTACHMENT | usage);
    try_texture(engine, &descriptor).unwrap()
}

/// Submits a frame in which every component, depth and stencil has this code of 8 bits.
fn render(engine: &Engine, texture: &wgpu::Texture, code: u8) {
    fn clear<V>(value: V) -> wgpu::Operations<V> {
        wgpu::Operations { load: wgpu::LoadOp::Clear(value), store: wgpu::StoreOp::Store }
    }
    let (view, value) = (&texture.create_view(&Default::default()), f64::from(code) / 255.0);
    let ops = clear(wgpu::Color { r: value, g: value, b: value, a: value });
    let color = [Some(wgpu::RenderPassColorAttachment {
        view,
        depth_slice: None,
        resolve_target: None,
        ops,
    })];
    let (depth_ops, stencil_ops) = (Some(clear(value as f32)), Some(clear(code.into())));
    let is_depth = texture.format().has_depth_aspect();
    let pass = wgpu::RenderPassDescriptor {
        color_attachments: if is_depth { &[] } else { &color },
        depth_stencil_attachment: is_depth.then_some(wgpu::RenderPassDepthStencilAttachment {
            view,
            depth_ops,
            stencil_ops,
        }),
        ..Default::default()
    };
    submit(engine, |encoder| drop(encoder.begin_render_pass(&pass)));
}

/// Renders frame 1, and then a later one each time that `future` is suspended.
fn among_frames<T>(render: impl Fn(u8), future: impl Future<Output = pixfer::Result<T>>) -> T {
    let mut future = pin!(future);
    render(1);
    for code in (2..=255).cycle() {
        if let Poll::Ready(result) = future.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            return result.unwrap();
        }
        render(code);
        std::thread::sleep(Duration::from_millis(5));
    }
    unreachable!("the cycle has no end")
}

#[track_caller]
fn assert_all(bytes: &[u8], code: u8, context: impl std::fmt::Debug) {
    let other = bytes.iter().position(|&byte| byte != code);
    assert!(
        !bytes.is_empty() && other.is_none(),
        "{context:?}: byte {other:?} is of another frame"
    );
}

fn an_awaited_read_sees_its_first_poll(shared: &Engine) {
    for (engine, limit) in engines(shared) {
        let texture = target(&engine, TextureFormat::Rgba8Unorm, Usage::COPY_SRC);
        let frames = |code| render(&engine, &texture, code);
        let read = Read::frame(Format::Rgb).transfer(Transfer::new().minmax(Minmax::new()));
        assert_all(&among_frames(frames, engine.read_async(&texture, &read)), 1, (&engine, limit));
        let seen = among_frames(frames, engine.measure_async(&texture, &read)).statistics;
        assert_close(&seen.max, &[1.0 / 255.0; 4]);
        let video = among_frames(frames, engine.read_yuv_async(&texture, &Yuv::nv12()));
        assert_all(&video[..(WIDTH * HEIGHT) as usize], 17, (&engine, limit));
        assert!(engine.counters().peak_staging_bytes <= limit, "{:?}", engine.counters());

        // No snapshot can be taken of this one, so its tiles are all held at once.
        let bound = target(&engine, TextureFormat::Rgba8Unorm, Usage::TEXTURE_BINDING);
        let frames = |code| render(&engine, &bound, code);
        assert_all(&among_frames(frames, engine.read_async(&bound, &read)), 1, (&engine, limit));
    }
}

fn an_awaited_copy_sees_its_first_poll(shared: &Engine) {
    let copy = CopyPixels::new(BufferKind::Color, Rect::new(0, 0, WIDTH, HEIGHT));
    for (engine, limit) in engines(shared) {
        let source = target(&engine, TextureFormat::Rgba8Unorm, Usage::COPY_SRC);
        let copied = engine.create_raster(TextureFormat::Rg8Unorm, WIDTH, HEIGHT).unwrap();
        let frames = |code| render(&engine, &source, code);
        among_frames(frames, engine.copy_pixels_async(&source, &copied, &copy));
        assert_all(&engine.read_texels(&copied).unwrap(), 1, (&engine, limit));
        assert!(engine.counters().peak_staging_bytes <= limit, "{:?}", engine.counters());
    }
}

fn both_aspects_are_of_one_frame(shared: &Engine) {
    let read = Read::new(Format::DepthStencil, Type::UnsignedInt248);
    for (engine, limit) in engines(shared) {
        let usage = Usage::COPY_SRC | Usage::TEXTURE_BINDING;
        let texture = target(&engine, TextureFormat::Depth24PlusStencil8, usage);
        let frames = |code| render(&engine, &texture, code);
        let words = values_of::<u32>(&among_frames(frames, engine.read_async(&texture, &read)));
        let codes: Vec<_> =
            words.iter().flat_map(|&word| [word as u8, (word >> 24) as u8]).collect();
        assert_all(&codes, 1, (&engine, limit));
    }
}

fn an_awaited_draw_sees_its_buffer_at_its_first_poll(shared: &Engine) {
    let (draw, length) = (Draw::frame(Format::Rgb, WIDTH, HEIGHT), (3 * WIDTH * HEIGHT) as usize);
    for (engine, limit) in engines(shared) {
        let usage = BufferUsages::COPY_SRC | BufferUsages::COPY_DST;
        let source = buffer(&engine, &vec![0; length], usage);
        let drawn = engine.create_raster(TextureFormat::Rg8Unorm, WIDTH, HEIGHT).unwrap();
        let frames = |code| device(&engine).1.write_buffer(&source, 0, &vec![code; length]);
        among_frames(frames, engine.draw_async(&drawn, &draw, &source));
        assert_all(&engine.read_texels(&drawn).unwrap(), 1, (&engine, limit));
    }
}

fn another_thread_cannot_tear_a_blocking_call(shared: &Engine) {
    let copy = CopyPixels::new(BufferKind::Color, Rect::new(0, 0, WIDTH, HEIGHT));
    let texture = target(shared, TextureFormat::Rgba8Unorm, Usage::COPY_SRC);
    let is_done = AtomicBool::new(false);
    let results: pixfer::Result<Vec<_>> = crossbeam_utils::thread::scope(|scope| {
        scope.spawn(|_| {
            for code in (1..=255).cycle().take_while(|_| !is_done.load(Ordering::Relaxed)) {
                render(shared, &texture, code);
                std::thread::sleep(Duration::from_millis(2));
            }
        });
        let read_and_copy = |(engine, _): (Engine, u64)| {
            let copied: Raster = engine.create_raster(TextureFormat::Rg8Unorm, WIDTH, HEIGHT)?;
            engine.copy_pixels(&texture, &copied, &copy)?;
            Ok([engine.read(&texture, &Read::frame(Format::Rgb))?, engine.read_texels(&copied)?])
        };
        let results = engines(shared).map(read_and_copy).collect();
        is_done.store(true, Ordering::Relaxed);
        results
    })
    .unwrap();
    for (n, bytes) in results.unwrap().concat().iter().enumerate() {
        assert_all(bytes, bytes[0], n);
    }
}

/// On lavapipe, a read of several tiles may be submitted one tile at a time.
fn neither_rendering_nor_writing_tears_a_large_read(shared: &Engine) {
    let read = Read::frame(Format::Rgba).transfer(Transfer::new().scale([1.0, 1.0, 1.0, 0.999]));
    for usage in [Usage::COPY_SRC, Usage::COPY_SRC | Usage::COPY_DST] {
        let (texture, is_done) =
            (target(shared, TextureFormat::Rgba16Float, usage), AtomicBool::new(false));
        let frames = [0.25, 0.5].map(|value| {
            bytes_of(&[half::f16::from_f32(value)]).repeat((4 * WIDTH * HEIGHT) as usize)
        });
        let change = |n: usize| match usage.contains(Usage::COPY_DST) {
            // This submits nothing, so it is the read's own submissions that carry it out.
            true => {
                let layout = wgpu::TexelCopyBufferLayout {
                    bytes_per_row: Some(8 * WIDTH),
                    ..Default::default()
                };
                device(shared).1.write_texture(
                    texture.as_image_copy(),
                    &frames[n % 2],
                    layout,
                    texture.size(),
                );
            }
            false => render(shared, &texture, [64, 128][n % 2]),
        };
        change(0);
        // A new engine has no memory of having been disturbed.
        let read_once = || fresh(shared, Route::Cpu).read(&texture, &read);
        assert_all(&read_once().unwrap(), 64, "undisturbed");
        let engine = fresh(shared, Route::Cpu);
        engine.read(&texture, &read).unwrap();
        assert_eq!(engine.counters().bytes_downloaded, frames[0].len() as u64, "it was repeated");
        let results: pixfer::Result<Vec<_>> = crossbeam_utils::thread::scope(|scope| {
            scope.spawn(|_| {
                for n in (1..200).take_while(|_| !is_done.load(Ordering::Relaxed)) {
                    change(n);
                    std::thread::sleep(Duration::from_millis(3));
                }
            });
            let results = (0..8).map(|_| read_once()).collect();
            is_done.store(true, Ordering::Relaxed);
            results
        })
        .unwrap();
        for bytes in results.unwrap() {
            let reds: Vec<u8> = bytes.into_iter().step_by(4).collect();
            assert_all(&reds, reds[0], usage);
        }
    }
}
