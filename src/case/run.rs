//! Running a case in a fresh context.

use super::{
    args::{Arg, Args, Pointer},
    functions::Function,
    model::{Answer, Call, Case, Outcome},
};
use crate::{
    Engine, Error, Result, Route,
    gl::{Context, Framebuffer},
    json::{Hex, Named},
};

/// A few bytes of case could otherwise ask for gigabytes of empty textures.
const MAX_TEXELS: u64 = 1 << 24;

pub fn run(case: &Case, engine: &Engine) -> Result<Answer> {
    if engine.route() == Route::Gpu {
        engine.gpu()?;
    }
    let (mut framebuffer, mut rasters) = (Framebuffer::new(), Vec::new());
    for (name, buffer) in case.framebuffer.buffers() {
        let (width, height) = (case.framebuffer.width, case.framebuffer.height);
        let raster = engine.upload(buffer.format.0.wgpu, width, height, &buffer.data.0)?;
        framebuffer = match name {
            "back" => framebuffer.back(&raster),
            "depth" => framebuffer.depth(&raster),
            "stencil" => framebuffer.stencil(&raster),
            _ => framebuffer.color(&raster),
        };
        rasters.push((name, raster));
    }
    let mut gl = Context::new(engine, framebuffer);
    gl.set_signed_rule(case.signed.0);
    gl.set_conversions(case.srgb.0, case.unpremultiply);
    gl.set_premultiply(case.premultiply);
    gl.set_clamping(case.clamping.0);
    (gl.limits.texels, gl.limits.buffer_bytes) = (MAX_TEXELS, super::MAX_FILE_SIZE);

    let results = case.calls.iter().map(|call| outcome(&mut gl, call)).collect::<Result<_>>()?;
    let contents =
        rasters.iter().map(|(name, raster)| Ok(((*name).into(), Hex(engine.read_texels(raster)?))));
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
            | Error::Timeout(_)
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
