//! Saves a vello scene as a PNG with straight alpha, and checks the file.
//!
//! It writes `vello.png` in the folder that its argument names.

use std::path::PathBuf;

use anyhow::{Context, Result, anyhow, ensure};
use pixfer::{Engine, Screenshot, image, wgpu};
use vello::{
    AaConfig, AaSupport, RenderParams, Renderer, RendererOptions, Scene,
    kurbo::{Affine, Circle},
    peniko::{Color, Fill},
};

const WIDTH: u32 = 150;
const HEIGHT: u32 = 100;
const ORANGE: [u8; 4] = [255, 128, 0, 128];
const BLUE: [u8; 4] = [0, 64, 255, 255];

fn main() -> Result<()> {
    let path = PathBuf::from(std::env::args().nth(1).unwrap_or_default()).join("vello.png");
    let engine = Engine::headless()?;
    let (device, queue) = engine.device().zip(engine.queue()).context("no device")?;
    let view = render(device, queue).map_err(|error| anyhow!("{error}"))?;

    // Unlike most targets, vello's is not premultiplied.
    engine.fetch(&view, &Screenshot::new().transparent(true).straight_alpha(true))?.save(&path)?;

    let saved = image::open(&path)?.into_rgba8();
    for (at, wanted) in [((30, 40), ORANGE), ((120, 60), BLUE), ((5, 95), [0; 4])] {
        let found = saved[at].0;
        let is_close = found.iter().zip(wanted).all(|(found, wanted)| found.abs_diff(wanted) <= 2);
        ensure!(is_close, "the pixel at {at:?} is {found:?}, not {wanted:?}");
    }
    println!("vello: {} has straight alpha", path.display());
    Ok(())
}

fn render(device: &wgpu::Device, queue: &wgpu::Queue) -> Result<wgpu::TextureView, vello::Error> {
    let mut scene = Scene::new();
    for (centre, [r, g, b, a]) in [((100.0, 60.0), BLUE), ((50.0, 40.0), ORANGE)] {
        let color = Color::from_rgba8(r, g, b, a);
        scene.fill(Fill::NonZero, Affine::IDENTITY, color, None, &Circle::new(centre, 35.0));
    }
    let texture = device.create_texture(&wgpu::TextureDescriptor {
        label: None,
        size: wgpu::Extent3d { width: WIDTH, height: HEIGHT, depth_or_array_layers: 1 },
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format: wgpu::TextureFormat::Rgba8Unorm,
        // As vello makes its own targets. pixfer needs no COPY_SRC.
        usage: wgpu::TextureUsages::STORAGE_BINDING | wgpu::TextureUsages::TEXTURE_BINDING,
        view_formats: &[],
    });
    let view = texture.create_view(&Default::default());
    let options =
        RendererOptions { antialiasing_support: AaSupport::area_only(), ..Default::default() };
    let params = RenderParams {
        base_color: Color::TRANSPARENT,
        width: WIDTH,
        height: HEIGHT,
        antialiasing_method: AaConfig::Area,
    };
    Renderer::new(device, options)?.render_to_texture(device, queue, &scene, &view, &params)?;
    Ok(view)
}
