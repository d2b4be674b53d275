//! The page on WebGL 2, which has no kernels and cannot copy every format. There, each call must
//! give the right answer or an error.

use anyhow::{Context, Result, bail, ensure};
use pixfer::{
    Draw, Engine, Error, Format, Raster, Read, Route,
    wgpu::{self, TextureFormat::*},
};

use crate::calls;

/// A WebGL context always belongs to a canvas, even if nothing is drawn there.
pub async fn open() -> Result<Engine> {
    let defaults = wgpu::InstanceDescriptor::new_without_display_handle();
    let instance =
        wgpu::Instance::new(wgpu::InstanceDescriptor { backends: wgpu::Backends::GL, ..defaults });
    let Ok(canvas) = web_sys::OffscreenCanvas::new(1, 1) else { bail!("no OffscreenCanvas") };
    let Ok(surface) = instance.create_surface(wgpu::SurfaceTarget::OffscreenCanvas(canvas)) else {
        bail!("This browser has neither WebGPU nor WebGL 2.")
    };
    let options =
        wgpu::RequestAdapterOptions { compatible_surface: Some(&surface), ..Default::default() };
    let adapter = instance.request_adapter(&options).await?;
    let required_limits = wgpu::Limits::downlevel_webgl2_defaults();
    let descriptor = wgpu::DeviceDescriptor { required_limits, ..Default::default() };
    let Ok((device, queue)) = adapter.request_device(&descriptor).await else { bail!("no device") };
    Ok(Engine::new(&device, &queue))
}

pub async fn check(engine: &Engine) -> Result<String> {
    for route in [Route::Cpu, Route::Auto] {
        calls::transfers(&engine.with_route(route)).await.with_context(|| format!("on {route}"))?;
    }
    recorded(engine).await.context("recorded forms")?;
    let mut refused = Vec::new();
    for format in FORMATS {
        match round_trip(engine, format).await {
            Err(error) if matches!(error.downcast_ref(), Some(Error::Unsupported(_))) => {
                refused.push(format!("{format:?}"));
            }
            other => other.with_context(|| format!("{format:?}"))?,
        }
    }
    Ok(format!(
        "Tickets, draws, copies and statistics work. These formats are refused: {}.",
        refused.join(", ")
    ))
}

/// Nothing but pixfer polls the device here, since the page renders no frame meanwhile.
async fn recorded(engine: &Engine) -> Result<()> {
    let (device, queue) = engine.device().zip(engine.queue()).context("no device")?;
    let (raster, pixels) = (engine.create_raster(Rgba8Unorm, 2, 1)?, [1, 2, 3, 4, 5, 6]);
    let mut encoder = device.create_command_encoder(&Default::default());
    engine.record_draw(&mut encoder, &raster, &Draw::frame(Format::Bgr, 2, 1), &pixels)?;
    let ticket = engine.record_read(&mut encoder, &raster, &Read::frame(Format::Bgr))?;
    queue.submit([encoder.finish()]);
    ensure!(ticket.await?.bytes() == pixels);
    Ok(())
}

#[rustfmt::skip]
const FORMATS: [wgpu::TextureFormat; 37] = [
    Rgba8Unorm, Rgba8UnormSrgb, Bgra8Unorm, Bgra8UnormSrgb, R8Unorm, Rg8Unorm, Rgb10a2Unorm,
    R8Snorm, Rg8Snorm, Rgba8Snorm, R16Float, Rg16Float, Rgba16Float, R32Float, Rg32Float,
    Rgba32Float, Rg11b10Ufloat, Rgb9e5Ufloat, Rgb10a2Uint, R8Uint, Rg8Uint, Rgba8Uint, R16Uint,
    Rg16Uint, Rgba16Uint, R32Uint, Rg32Uint, Rgba32Uint, R8Sint, Rg8Sint, Rgba8Sint, R16Sint,
    Rg16Sint, Rgba16Sint, R32Sint, Rg32Sint, Rgba32Sint,
];

/// Every format takes a staging buffer of the same size, in which the last one's bytes still are.
async fn round_trip(engine: &Engine, format: wgpu::TextureFormat) -> Result<()> {
    let length = 5 * format.block_copy_size(None).context("no texel size")? as u8;
    let texels: Vec<u8> = (0..length).map(|n| (n + length) % 59 + 1).collect();
    let (raster, host) =
        (engine.upload(format, 5, 1, &texels)?, Raster::host(format, 5, 1, texels)?);
    let read = match format.sample_type(None, None) {
        Some(wgpu::TextureSampleType::Float { .. }) => Read::new(Format::Rgba, pixfer::Type::Float),
        _ => Read::new(Format::RgbaInteger, pixfer::Type::Int),
    };
    ensure!(engine.read_async(&raster, &read).await? == Engine::host().read(&host, &read)?);
    Ok(())
}
