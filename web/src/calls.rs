//! Each kind of call, tried in the browser beside the reference.

use std::{fmt::Debug, time::Duration};

use anyhow::{Context, Result, bail, ensure};
use pixfer::{
    BufferKind, CopyPixels, Draw, Engine, Error, Format, Layers, Measure, Minmax, Pick, Raster,
    Read, Readback, Rect, Request, Route, Screenshot, Texels, Transfer, Type, Values, Yuv,
    YuvFormat,
    compare::{Dump, yuv_against_reference},
    wgpu::{self, BufferUsages, TextureFormat, TextureUsages},
};

const WIDTH: u32 = 131;
const HEIGHT: u32 = 77;

pub async fn check(engine: &Engine) -> Result<()> {
    for route in [Route::Gpu, Route::Cpu, Route::Auto] {
        transfers(&engine.with_route(route)).await.with_context(|| format!("on {route}"))?;
    }
    recorded(engine).await.context("recorded forms")?;
    refusals(engine).await.context("refusals")?;
    surfaces().await.context("surfaces")
}

fn reference() -> Engine {
    Engine::host().with_route(Route::Reference)
}

/// The same pixels on the device and on the host.
fn twins(engine: &Engine) -> Result<(Raster, Raster)> {
    let texels: Vec<u8> = (0..4 * WIDTH * HEIGHT).map(|n| (n * n / 7) as u8).collect();
    let is_webgl =
        engine.device().is_some_and(|device| device.adapter_info().backend == wgpu::Backend::Gl);
    let format = if is_webgl { TextureFormat::Rgba8Unorm } else { TextureFormat::Bgra8Unorm };
    Ok((
        engine.upload(format, WIDTH, HEIGHT, &texels)?,
        Raster::host(format, WIDTH, HEIGHT, texels)?,
    ))
}

pub async fn transfers(engine: &Engine) -> Result<()> {
    let ((raster, host), minmax) = (twins(engine)?, Transfer::new().minmax(Minmax::new()));
    let (draw, pixels) = (Draw::frame(Format::Rgb, 2, 1), [0, 51, 102, 255, 0, 255]);
    engine.draw(&raster, &draw, &pixels)?;
    let drawn = engine.draw_async(&raster, &draw.clone().transfer(minmax.clone()), &pixels).await?;
    ensure!(drawn.statistics.min[0] == 0.0 && drawn.statistics.max[0] == 1.0, "{drawn:?}");
    reference().draw(&host, &draw, &pixels)?;
    let copy = CopyPixels::new(BufferKind::Color, Rect::new(0, 0, 70, 70)).position([3.0, 4.0]);
    let has_kernels =
        engine.device().is_some_and(|device| device.limits().max_compute_workgroup_size_x > 0);
    match engine.route() {
        route if route == Route::Cpu || !has_kernels => {
            engine.copy_pixels_async(&raster, &raster, &copy).await?
        }
        _ => engine.copy_pixels(&raster, &raster, &copy)?,
    };
    reference().copy_pixels(&host, &host, &copy)?;

    for ty in [Type::UnsignedByte, Type::UnsignedShort565, Type::HalfFloat, Type::Float] {
        let read = Read::new(Format::Rgb, ty);
        ensure!(
            engine.read_async(&raster, &read).await? == reference().read(&host, &read)?,
            "{ty}"
        );
    }
    requests(engine, &raster, &host).await?;
    let frame = Dump::of_yuv(
        &Yuv::nv12(),
        WIDTH,
        HEIGHT,
        engine.read_yuv_async(&raster, &Yuv::nv12()).await?,
    )?;
    ensure!(yuv_against_reference(&reference(), &host, &Yuv::nv12(), &frame)?.matches());
    ensure!(engine.read_image_async(&raster).await? == reference().read_image(&host)?);
    ensure!(engine.pick_async::<[u8; 3]>(&raster, 0, 0).await? == [0, 51, 102]);
    let seen = engine.measure_async(&raster, &Read::frame(Format::Rgba).transfer(minmax)).await?;
    ensure!((seen.statistics.min[0], seen.statistics.max[0]) == (0.0, 1.0), "{seen:?}");
    Ok(())
}

async fn requests(engine: &Engine, raster: &Raster, host: &Raster) -> Result<()> {
    let (rgb, rasters) = (Read::frame(Format::Rgb), [raster, host]);
    let range = Measure::new(rgb.clone().transfer(Transfer::new().minmax(Minmax::new())));
    request(engine, rasters, rgb.clone(), Readback::into_bytes).await?;
    request(engine, rasters, Yuv::new(YuvFormat::I444), |result| result.layout().size()).await?;
    request(engine, rasters, Pick::<[f32; 4]>::at(5, 1), |result| result).await?;
    request(engine, rasters, Values::<[u8; 3]>::new(rgb.clone()), |result| result).await?;
    request(engine, rasters, Screenshot::new(), |result| result).await?;
    request(engine, rasters, Texels::new(), |result| result).await?;
    request(engine, rasters, Layers::new(rgb), |result| result).await?;
    request(engine, rasters, range, |result| result.statistics.max).await
}

/// Prepares a request, and makes it in the two ways that a browser allows.
async fn request<R: Request + Debug, T: PartialEq>(
    engine: &Engine,
    [raster, host]: [&Raster; 2],
    request: R,
    compared: impl Fn(R::Output) -> T,
) -> Result<()> {
    let (device, queue) = engine.device().zip(engine.queue()).context("no device")?;
    engine.prepare(raster, &request)?;
    let mut encoder = device.create_command_encoder(&Default::default());
    let ticket = engine.record_fetch(&mut encoder, raster, &request)?;
    queue.submit([encoder.finish()]);
    let expected = compared(reference().fetch(host, &request)?);
    ensure!(compared(ticket.await?) == expected, "recorded {request:?}");
    ensure!(compared(engine.fetch_async(raster, &request).await?) == expected, "{request:?}");
    Ok(())
}

/// From a texture to a buffer, to another texture and to tickets, in one encoder.
async fn recorded(engine: &Engine) -> Result<()> {
    let (device, queue) = engine.device().zip(engine.queue()).context("no device")?;
    let ((raster, host), read) = (twins(engine)?, Read::frame(Format::Rgb));
    let target = engine.create_raster(TextureFormat::Rgba16Float, WIDTH, HEIGHT)?;
    let size = u64::from(4 * WIDTH * HEIGHT);
    let (label, usage, mapped_at_creation) = (None, BufferUsages::STORAGE, false);
    let buffer =
        device.create_buffer(&wgpu::BufferDescriptor { label, size, usage, mapped_at_creation });

    let mut encoder = device.create_command_encoder(&Default::default());
    engine.record_read_into(&mut encoder, &raster, &read, &buffer, 5)?;
    engine.record_draw(
        &mut encoder,
        &target,
        &Draw::frame(Format::Rgb, WIDTH, HEIGHT),
        (&buffer, 5),
    )?;
    let mut polled = engine.record_read(&mut encoder, &target, &read)?;
    let awaited = engine.record_read(&mut encoder, &target, &read)?;
    queue.submit([encoder.finish()]);

    ensure!(polled.try_wait()?.is_none());
    ensure!(matches!(polled.wait(Duration::from_secs(1)), Err(Error::WouldBlock)));
    let expected = reference().read(&host, &read)?;
    ensure!(awaited.await?.bytes() == expected);
    ensure!(polled.try_wait()?.context("the earlier ticket has not arrived")?.bytes() == expected);
    Ok(())
}

async fn refusals(engine: &Engine) -> Result<()> {
    let ((raster, host), read) = (twins(engine)?, Read::frame(Format::Rgb));
    let blocked = engine.read(&raster, &read).err().context("a blocking read succeeded")?;
    ensure!(blocked.to_string().contains("fetch_async"), "{blocked}");
    ensure!(
        Dump::load("frame.png").is_err()
            && Dump::read(engine, &host, &read)?.save("x.png").is_err()
    );

    let (destroyed, _) = twins(engine)?;
    destroyed.texture().context("no texture")?.destroy();
    ensure!(matches!(engine.read_async(&destroyed, &read).await, Err(Error::Device(_))));
    ensure!(engine.read_async(&raster, &read).await? == reference().read(&host, &read)?);
    Ok(())
}

async fn surfaces() -> Result<()> {
    let instance = wgpu::Instance::default();
    let Ok(canvas) = web_sys::OffscreenCanvas::new(2, 1) else { bail!("no OffscreenCanvas") };
    let surface = instance.create_surface(wgpu::SurfaceTarget::OffscreenCanvas(canvas));
    let Ok(surface) = surface else { bail!("no surface") };
    let adapter = instance.request_adapter(&Default::default()).await?;
    let Ok((device, queue)) = adapter.request_device(&Default::default()).await else {
        bail!("no device")
    };
    let (engine, read) = (Engine::new(&device, &queue), Read::frame(Format::Rgb));
    let mut configuration =
        surface.get_default_config(&adapter, 2, 1).context("no configuration")?;

    for extra in [TextureUsages::empty(), TextureUsages::COPY_SRC] {
        configuration.usage |= extra;
        surface.configure(&device, &configuration);
        let wgpu::CurrentSurfaceTexture::Success(frame) = surface.get_current_texture() else {
            bail!("no frame");
        };
        engine.draw(&frame, &Draw::frame(Format::Rgb, 2, 1), &[1, 2, 3, 4, 5, 6])?;
        match engine.read_async(&frame, &read).await {
            Err(error) if extra.is_empty() => {
                ensure!(error.to_string().contains("SurfaceConfiguration"), "{error}")
            }
            result => ensure!(!extra.is_empty() && result? == [1, 2, 3, 4, 5, 6]),
        }
    }
    Ok(())
}
