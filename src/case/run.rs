//! Running a case in a fresh context.

use super::{
    args::{Arg, Args, Pointer},
    functions::Function,
    model::{Answer, Call, Case, Outcome},
    textures,
};
use crate::{
    Engine, Error, Result, Route, Transfer,
    gl::{Context, Framebuffer},
    json::{Hex, Named},
};

/// A few bytes of case could otherwise ask for gigabytes of empty textures.
const MAX_TEXELS: u64 = 1 << 24;

pub fn run(case: &Case, engine: &Engine, tie_shift: f32) -> Result<Answer> {
    if engine.route() == Route::Gpu {
        engine.gpu()?;
    }
    let rasters = textures::rasters(engine, &case.framebuffer)?;
    let framebuffer =
        rasters.iter().fold(Framebuffer::new(), |all, (name, _, raster)| match *name {
            "back" => all.back(raster),
            "depth" => all.depth(raster),
            "stencil" => all.stencil(raster),
            _ => all.color(raster),
        });
    let (mut tiling, pixels) = (engine.clone(), case.framebuffer.width * case.framebuffer.height);
    tiling.options.tile_bytes = case.tiled.then_some(pixels.max(1024).into());
    let modes = Transfer::new()
        .signed(case.signed.0)
        .srgb(case.srgb.0)
        .unpremultiply(case.unpremultiply)
        .premultiply(case.premultiply)
        .clamping(case.clamping.0);
    let mut gl = Context::with_modes(&tiling, framebuffer, Transfer { tie_shift, ..modes });
    gl.reads_by_ticket = case.tickets && rasters.iter().all(|(.., it)| it.texture().is_some());
    gl.yuv = case.yuv.unwrap_or_default().into();
    (gl.limits.texels, gl.limits.buffer_bytes) = (MAX_TEXELS, super::MAX_FILE_SIZE);

    let results = case.calls.iter().map(|call| outcome(&mut gl, call)).collect::<Result<_>>()?;
    let contents = rasters.into_iter().map(|(name, buffer, raster)| {
        let texels =
            engine.stored_texels(std::iter::once(raster), Some(buffer.format.0.aspect()))?;
        Ok((name.into(), Hex(texels)))
    });
    Ok(Answer {
        name: Some(case.name.clone()),
        results,
        framebuffer: contents.collect::<Result<_>>()?,
    })
}

fn outcome(gl: &mut Context, call: &Call) -> Result<Outcome> {
    let function = Function::named(&call.function)?;
    let (mut memory, mut column_memory) = (call.memory.clone(), call.column_memory.clone());
    let pointers = [(&mut memory, call.offset), (&mut column_memory, call.column_offset)].map(
        |(memory, offset)| Pointer { memory: memory.as_mut().map(|hex| &mut hex.0[..]), offset },
    );
    let result =
        (function.run)(gl, &mut Args { values: call.args.iter(), pointers: pointers.into_iter() });

    let mut outcome = match result {
        Ok(values) => {
            let values = values.map(|values| values.into_iter().map(Arg::Number).collect());
            Outcome { values, ..Outcome::default() }
        }
        Err(
            error @ (Error::Device(_)
            | Error::Kernel(_)
            | Error::Timeout(_)
            | Error::WouldBlock
            | Error::NoAdapter(_)
            | Error::Unsupported(_)),
        ) => {
            return Err(error);
        }
        Err(error) => Outcome { error: Some(Named(error.gl_code())), ..Outcome::default() },
    };
    if function.writes_memory() {
        (outcome.memory, outcome.column_memory) = (memory, column_memory);
    }
    Ok(outcome)
}
