//! GL's buffer objects: mapping, fences, attachments, and the overlap that two pack buffers give.

use pixfer::{
    Engine, GlError, Raster, Route,
    gl::{
        self, Context, Data, DataMut, Framebuffer, PIXEL_PACK_BUFFER as PACK,
        PIXEL_UNPACK_BUFFER as UNPACK,
    },
    wgpu::{BufferUsages, TextureFormat},
};

use crate::support::*;

tests! {
    Routes + Queue: a_buffer_follows_any_sequence_of_calls, mapping_has_the_errors_of_gl,
        fences_have_the_errors_of_gl, attachments_are_read_and_drawn;
    Device + Queue: the_applications_own_writes_are_seen, buffers_leave_staging_for_other_reads;
    Alone + Queue + AsyncQueue: a_buffer_waits_only_for_what_wrote_it;
}

fn context(engine: &Engine) -> (Context, Raster) {
    let window = engine.upload(TextureFormat::Rgba8Unorm, 7, 5, &random_bytes(1, 140)).unwrap();
    (Context::new(engine, Framebuffer::new().color(&window)), window)
}

#[track_caller]
fn code<T: std::fmt::Debug>(result: pixfer::Result<T>) -> GlError {
    result.unwrap_err().gl_code()
}

/// The model does the same calls on client memory, with no device.
fn a_buffer_follows_any_sequence_of_calls(engine: &Engine) {
    const LENGTH: usize = 403;
    for seed in 0..6 {
        let (mut random, mut memory) = (fastrand::Rng::with_seed(seed), random_bytes(seed, LENGTH));
        let ((mut gl, _), (mut model, _)) = (context(engine), context(&reference()));
        for gl in [&mut gl, &mut model] {
            gl.tex_image_2d(
                gl::TEXTURE_2D,
                0,
                gl::RGBA8,
                2,
                2,
                0,
                gl::RGBA,
                gl::UNSIGNED_BYTE,
                &random_bytes(2, 16),
            )
            .unwrap();
        }
        gl.bind_buffer(PACK, 1).unwrap();
        gl.bind_buffer(UNPACK, 1).unwrap();
        gl.buffer_data_arb(
            PACK,
            LENGTH as u64,
            &memory,
            [gl::STREAM_READ, gl::STREAM_COPY][seed as usize % 2],
        )
        .unwrap();
        for step in 0..80 {
            let (start, length) =
                ([0, 3, 140, 201][random.usize(..4)], [1, 16, 140, 200][random.usize(..4)]);
            let (offset, range, format) =
                (start as u64, start..start + length, [gl::RGBA, gl::RGB][random.usize(..2)]);
            match random.u32(..20) {
                0..6 => {
                    let x = random.i32(-1..=0);
                    gl.read_pixels(x, 0, 7, 5, format, gl::UNSIGNED_BYTE, DataMut::Offset(offset))
                        .unwrap();
                    model
                        .read_pixels(x, 0, 7, 5, format, gl::UNSIGNED_BYTE, &mut memory[start..])
                        .unwrap();
                }
                6..8 => {
                    gl.get_tex_image(
                        gl::TEXTURE_2D,
                        0,
                        format,
                        gl::UNSIGNED_BYTE,
                        DataMut::Offset(offset),
                    )
                    .unwrap();
                    model
                        .get_tex_image(
                            gl::TEXTURE_2D,
                            0,
                            format,
                            gl::UNSIGNED_BYTE,
                            &mut memory[start..],
                        )
                        .unwrap();
                }
                8..10 => {
                    gl.draw_pixels(4, 3, gl::RGBA, gl::UNSIGNED_BYTE, Data::Offset(offset))
                        .unwrap();
                    model.draw_pixels(4, 3, gl::RGBA, gl::UNSIGNED_BYTE, &memory[start..]).unwrap();
                }
                10..12 => {
                    random.fill(&mut memory[range.clone()]);
                    gl.buffer_sub_data(UNPACK, offset, &memory[range]).unwrap();
                }
                12..16 => {
                    let mapped =
                        gl.map_buffer_range(PACK, offset, length as u64, gl::MAP_READ_BIT).unwrap();
                    assert_eq!(*mapped, memory[range], "seed {seed}, step {step}");
                    gl.unmap_buffer(PACK).unwrap();
                }
                16 if step > 50 => {
                    let exposed = gl.buffer(1).map(|buffer| download(engine, buffer));
                    assert!(
                        exposed.is_none_or(|bytes| bytes[..LENGTH] == memory),
                        "seed {seed}, step {step}"
                    );
                }
                _ => {
                    let mut bytes = vec![GUARD; length];
                    gl.get_buffer_sub_data(PACK, offset, &mut bytes).unwrap();
                    assert_eq!(bytes, memory[range], "seed {seed}, step {step}");
                }
            }
        }
        assert_eq!(*gl.map_buffer(PACK, gl::READ_WRITE).unwrap(), memory, "seed {seed}");
        assert!(gl.get_error() == gl::NO_ERROR);
    }
}

fn mapping_has_the_errors_of_gl(engine: &Engine) {
    use GlError::{InvalidEnum, InvalidOperation, InvalidValue};
    let ((mut gl, _), mut names) = (context(engine), [0; 2]);
    assert_eq!(code(gl.map_buffer(PACK, gl::READ_ONLY)), InvalidOperation);
    assert!(gl.get_error() == gl::INVALID_OPERATION && gl.get_error() == gl::NO_ERROR);
    gl.bind_buffer(PACK, 2).unwrap();
    gl.bind_buffer(UNPACK, 2).unwrap();
    gl.gen_buffers(&mut names).unwrap();
    assert_eq!(names, [1, 3]);
    assert_eq!(code(gl.map_buffer(PACK, gl::READ_ONLY)), InvalidOperation, "it is empty");
    assert_eq!(code(gl.buffer_data_arb(PACK, 8, Data::Null, gl::RGB)), InvalidEnum);
    assert_eq!(code(gl.buffer_data_arb(PACK, 8, &[0; 7], gl::STREAM_DRAW)), InvalidOperation);
    gl.buffer_data_arb(PACK, 8, Data::of(&[1.0_f32, 2.0]), gl::STREAM_READ).unwrap();

    assert_eq!(code(gl.map_buffer(gl::RGB, gl::READ_ONLY)), InvalidEnum);
    assert_eq!(code(gl.map_buffer(PACK, gl::MAP_READ_BIT)), InvalidEnum);
    assert_eq!(code(gl.unmap_buffer(PACK)), InvalidOperation);
    let read = gl::MAP_READ_BIT;
    for (offset, length, access, error) in [
        (4, 5, read, InvalidValue),
        (u64::MAX, 2, read, InvalidValue),
        (0, 8, read | gl::Enum(1 << 12), InvalidValue),
        (0, 0, read, InvalidOperation),
        (0, 8, gl::MAP_INVALIDATE_RANGE_BIT, InvalidOperation),
        (0, 8, read | gl::MAP_UNSYNCHRONIZED_BIT, InvalidOperation),
        (0, 8, read | gl::MAP_FLUSH_EXPLICIT_BIT, InvalidOperation),
    ] {
        assert_eq!(
            code(gl.map_buffer_range(PACK, offset, length, access)),
            error,
            "{offset} {length} {access}"
        );
    }

    assert_eq!(values_of::<f32>(&gl.map_buffer_range(PACK, 4, 4, read).unwrap()), [2.0]);
    let while_mapped = [
        gl.map_buffer(UNPACK, gl::READ_ONLY).map(drop),
        gl.read_pixels(0, 0, 1, 1, gl::RGBA, gl::UNSIGNED_BYTE, DataMut::Offset(0)),
        gl.draw_pixels(1, 1, gl::RGBA, gl::UNSIGNED_BYTE, Data::Offset(0)),
        gl.get_buffer_sub_data(PACK, 0, &mut [0]),
        gl.buffer_sub_data(PACK, 0, &[0]),
    ];
    assert_eq!(while_mapped.map(code), [InvalidOperation; 5]);
    // New data unmaps a buffer.
    gl.buffer_zeroed(PACK, 4).unwrap();
    assert_eq!(*gl.map_buffer(PACK, gl::READ_ONLY).unwrap(), [0; 4]);
}

fn fences_have_the_errors_of_gl(engine: &Engine) {
    let (mut gl, _) = context(engine);
    assert_eq!(code(gl.fence_sync(gl::RGB, 0)), GlError::InvalidEnum);
    assert_eq!(code(gl.fence_sync(gl::SYNC_GPU_COMMANDS_COMPLETE, 1)), GlError::InvalidValue);
    let fence = gl.fence_sync(gl::SYNC_GPU_COMMANDS_COMPLETE, 0).unwrap();
    assert_eq!(code(gl.client_wait_sync(fence, 2, 0)), GlError::InvalidValue);
    let status =
        gl.client_wait_sync(fence, gl::SYNC_FLUSH_COMMANDS_BIT, gl::TIMEOUT_IGNORED).unwrap();
    assert!([gl::ALREADY_SIGNALED, gl::CONDITION_SATISFIED].contains(&status));
    gl.flush().unwrap();
    gl.finish().unwrap();
    assert_eq!(gl.client_wait_sync(fence, 0, 0), Ok(gl::ALREADY_SIGNALED));
    gl.delete_sync(fence).unwrap();
    gl.delete_sync(gl::Fence::default()).unwrap();
    assert_eq!(
        [code(gl.delete_sync(fence)), code(gl.client_wait_sync(fence, 0, 0))],
        [GlError::InvalidValue; 2]
    );
}

fn attachments_are_read_and_drawn(engine: &Engine) {
    let color = engine.upload(TextureFormat::R8Unorm, 1, 1, &[51]).unwrap();
    let ids = engine.upload(TextureFormat::R32Uint, 1, 1, &bytes_of(&[70_000_u32])).unwrap();
    let mut gl = Context::new(engine, Framebuffer::new().color(&color).color_attachment(3, &ids));
    let (mut id, mut red) = ([0_u32], [0.0_f32]);
    gl.read_buffer(gl::COLOR_ATTACHMENT3).unwrap();
    gl.read_pixels(0, 0, 1, 1, gl::RED_INTEGER, gl::UNSIGNED_INT, DataMut::of(&mut id)).unwrap();
    assert_eq!(gl.get_integer_v(gl::READ_BUFFER), Ok(vec![gl::COLOR_ATTACHMENT3.into()]));

    gl.read_buffer(gl::COLOR_ATTACHMENT0).unwrap();
    gl.draw_buffer(gl::COLOR_ATTACHMENT1).unwrap();
    gl.draw_pixels(1, 1, gl::RED, gl::FLOAT, Data::of(&[1.0_f32])).unwrap();
    gl.read_pixels(0, 0, 1, 1, gl::RED, gl::FLOAT, DataMut::of(&mut red)).unwrap();
    assert_eq!((id, red), ([70_000], [0.2]), "a draw to an empty attachment goes nowhere");

    assert_eq!(
        code(gl.read_buffer(gl::Enum(gl::COLOR_ATTACHMENT15.0 + 1))),
        GlError::InvalidOperation
    );
    gl.read_buffer(gl::COLOR_ATTACHMENT1).unwrap();
    assert_eq!(
        code(gl.read_pixels(0, 0, 1, 1, gl::RED, gl::FLOAT, DataMut::of(&mut red))),
        GlError::InvalidOperation
    );
}

fn the_applications_own_writes_are_seen(engine: &Engine) {
    let (mut gl, _) = context(engine);
    gl.import_buffer(
        1,
        &buffer(
            engine,
            &[0; 8],
            BufferUsages::STORAGE | BufferUsages::COPY_SRC | BufferUsages::COPY_DST,
        ),
    );
    gl.bind_buffer(PACK, 2).unwrap();
    gl.buffer_zeroed(PACK, 8).unwrap();
    for name in [1, 2] {
        let own = gl.buffer(name).unwrap().clone();
        gl.bind_buffer(PACK, name).unwrap();
        gl.read_pixels(0, 0, 2, 1, gl::RGBA, gl::UNSIGNED_BYTE, DataMut::Offset(0)).unwrap();
        assert_eq!(download(engine, &own), random_bytes(1, 140)[112..120]);
        device(engine).1.write_buffer(&own, 0, &[9; 8]);
        gl.map_buffer(PACK, gl::READ_WRITE).unwrap()[1] += 1;
        gl.unmap_buffer(PACK).unwrap();
        assert_eq!(download(engine, &own), [9, 10, 9, 9, 9, 9, 9, 9]);
    }
}

fn buffers_leave_staging_for_other_reads(shared: &Engine) {
    let engine = fresh(shared, Route::Auto);
    engine.set_staging_limit(1 << 20);
    let texels = random_bytes(3, 1 << 16);
    let window = engine.upload(TextureFormat::Rgba8Unorm, 128, 128, &texels).unwrap();
    let mut gl = Context::new(&engine, Framebuffer::new().color(&window));
    gl.pixel_store_i(gl::PACK_INVERT_MESA, 1).unwrap();
    for name in 1..40 {
        gl.bind_buffer(PACK, name).unwrap();
        gl.buffer_zeroed(PACK, 1 << 16).unwrap();
        gl.read_pixels(0, 0, 128, 128, gl::RGBA, gl::UNSIGNED_BYTE, DataMut::Offset(0)).unwrap();
    }
    let record = |encoder: &mut _| engine.record_fetch(encoder, &window, &pixfer::Texels::new());
    assert!(submit(&engine, record).unwrap().wait(PATIENCE).unwrap() == texels);
    for name in 1..40 {
        gl.bind_buffer(PACK, name).unwrap();
        assert!(*gl.map_buffer(PACK, gl::READ_ONLY).unwrap() == texels, "buffer {name}");
    }
}

/// Since later work is still running when the bytes are there, they cannot have waited for it.
fn a_buffer_waits_only_for_what_wrote_it(engine: &Engine) {
    let (mut gl, _) = context(&engine.with_route(Route::Auto));
    gl.tex_image_2d(
        gl::TEXTURE_2D,
        0,
        gl::RGBA8,
        1,
        1,
        0,
        gl::RGBA,
        gl::UNSIGNED_BYTE,
        &[1, 2, 3, 4],
    )
    .unwrap();
    gl.bind_buffer(PACK, 1).unwrap();
    gl.buffer_zeroed(PACK, 8).unwrap();
    gl.read_pixels(0, 4, 1, 1, gl::RGBA, gl::UNSIGNED_BYTE, DataMut::Offset(0)).unwrap();
    gl.get_tex_image(gl::TEXTURE_2D, 0, gl::RGBA, gl::UNSIGNED_BYTE, DataMut::Offset(4)).unwrap();
    let early = gl.fence_sync(gl::SYNC_GPU_COMMANDS_COMPLETE, 0).unwrap();

    let (_slow, is_sure_to_be_slow) = keep_busy(engine);
    let (late, downloads) = (
        gl.fence_sync(gl::SYNC_GPU_COMMANDS_COMPLETE, 0).unwrap(),
        engine.counters().bytes_downloaded,
    );
    let (expected, mut bytes) = ([&random_bytes(1, 140)[..4], &[1, 2, 3, 4]].concat(), [0; 8]);
    gl.get_buffer_sub_data(PACK, 0, &mut bytes).unwrap();
    assert_eq!(*gl.map_buffer(PACK, gl::READ_ONLY).unwrap(), expected);
    assert_eq!((&bytes[..], engine.counters().bytes_downloaded), (&expected[..], downloads));
    assert_ne!(gl.client_wait_sync(early, 0, gl::TIMEOUT_IGNORED).unwrap(), gl::TIMEOUT_EXPIRED);
    if is_sure_to_be_slow {
        assert_eq!(gl.client_wait_sync(late, 0, 0), Ok(gl::TIMEOUT_EXPIRED));
    }
    gl.finish().unwrap();
    assert_eq!(gl.client_wait_sync(late, 0, 0), Ok(gl::ALREADY_SIGNALED));
}
