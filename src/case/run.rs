//! Running a case in a fresh context.

use super::{
    args::{Arg, Args, Pointer},
    functions::{Function, Run},
    model::{Answer, Call, Case, Outcome},
    runner::Runner,
    textures,
};
use crate::{
    Engine, Error, Result, Route, Texels, Transfer,
    engine::Waiting,
    gl::{Consumer, Context, Framebuffer},
    json::{Hex, Named},
};

/// A few bytes of case could otherwise ask for gigabytes of empty textures.
const MAX_TEXELS: u64 = 1 << 24;

pub async fn run(case: &Case, engine: &Engine, waiting: Waiting, tie_shift: f32) -> Result<Answer> {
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
    let modes = Transfer {
        conversion: case.conversion.map(Into::into),
        resize: case.resize.map(Into::into),
        distance: case.distance.as_ref().map(Into::into),
        tie_shift,
        ..modes
    };
    let mut gl = Context::with_modes(&tiling, framebuffer, modes);
    (gl.limits.texels, gl.limits.buffer_bytes) = (MAX_TEXELS, super::MAX_FILE_SIZE);
    gl.waiting = waiting;
    // Cases then cover both ways into a pack buffer: by a ticket, and on the device.
    gl.first_consumer = if case.tickets { Consumer::Host } else { Consumer::Device };
    let uses_tickets = case.tickets && rasters.iter().all(|(.., raster)| raster.is_on_device());
    let mut runner = Runner { gl, uses_tickets, coding: case.yuv.unwrap_or_default().into() };

    let mut answer = Answer {
        name: Some(case.name.clone()),
        results: Vec::new(),
        framebuffer: Default::default(),
    };
    for call in &case.calls {
        answer.results.push(outcome(&mut runner, call).await?);
    }
    for (name, buffer, raster) in rasters {
        let texels =
            engine.fetch_by(waiting, &raster, &Texels::of(buffer.format.0.aspect())).await?;
        answer.framebuffer.insert(name.into(), Hex(texels));
    }
    Ok(answer)
}

async fn outcome(runner: &mut Runner, call: &Call) -> Result<Outcome> {
    let function = Function::named(&call.function)?;
    let (mut memory, mut column_memory) = (call.memory.clone(), call.column_memory.clone());
    let pointers = [(&mut memory, call.offset), (&mut column_memory, call.column_offset)].map(
        |(memory, offset)| Pointer { memory: memory.as_mut().map(|hex| &mut hex.0[..]), offset },
    );
    let mut args = Args { values: call.args.iter(), pointers: pointers.into_iter().collect() };
    let result = match function.run {
        Run::AtOnce(run) => run(&mut runner.gl, &mut args),
        Run::Awaited(run) => {
            let result = run(runner, args).await;
            runner.gl.flag(result).map(|()| None)
        }
    };

    let mut outcome = match result {
        Ok(values) => {
            let values = values.map(|values| values.into_iter().map(Arg::Number).collect());
            Outcome { values, ..Outcome::default() }
        }
        Err(
            error @ (Error::Device(_)
            | Error::Kernel(_)
            | Error::WrongKernel { .. }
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
