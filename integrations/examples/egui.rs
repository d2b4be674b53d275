//! Renders a small UI with egui-wgpu, saves a screenshot of it, and holds it against a golden file.
//!
//! `PIXFER_UPDATE_GOLDEN=1` writes the file anew.

use std::path::PathBuf;

use anyhow::{Context, Result};
use egui_wgpu::{Renderer, RendererOptions, ScreenDescriptor};
use pixfer::{
    Engine, Screenshot,
    compare::{Golden, Tolerance},
    wgpu,
};

const SCREEN: ScreenDescriptor =
    ScreenDescriptor { size_in_pixels: [240, 120], pixels_per_point: 1.0 };

fn interface(ui: &mut egui::Ui) {
    egui::CentralPanel::default().show(ui, |ui| {
        ui.heading("Export");
        ui.checkbox(&mut true, "Keep alpha");
        ui.add(egui::Slider::new(&mut 80, 0..=100).text("Quality"));
        let _ = ui.button("Save");
    });
}

fn main() -> Result<()> {
    let engine = Engine::headless()?;
    let (device, queue) = engine.device().zip(engine.queue()).context("no device")?;
    let [width, height] = SCREEN.size_in_pixels;
    let target = engine.create_raster(wgpu::TextureFormat::Bgra8Unorm, width, height)?;
    let view = target.texture().context("no texture")?.create_view(&Default::default());
    render(device, queue, &view);

    let folder = PathBuf::from(std::env::args().nth(1).unwrap_or_default());
    engine.fetch(&view, &Screenshot::new())?.save(folder.join("egui.jpg"))?;

    // Drivers round the edges of text differently.
    let close = Tolerance::exact().steps([2; 4]).bad_pixels(20);
    let golden = concat!(env!("CARGO_MANIFEST_DIR"), "/egui.png");
    Golden::new(golden).tolerance(close).assert(&engine, &view);
    println!("egui: the UI matches its golden file");
    Ok(())
}

fn render(device: &wgpu::Device, queue: &wgpu::Queue, view: &wgpu::TextureView) {
    let (context, [width, height]) = (egui::Context::default(), SCREEN.size_in_pixels);
    let screen = egui::Rect::from_min_size(egui::Pos2::ZERO, [width as f32, height as f32].into());
    let input = egui::RawInput { screen_rect: Some(screen), ..Default::default() };
    let mut output = context.run_ui(input, interface);
    let shapes = context.tessellate(output.shapes, SCREEN.pixels_per_point);

    let mut renderer = Renderer::new(device, view.texture().format(), RendererOptions::PREDICTABLE);
    for (id, changes) in output.textures_delta.set.drain() {
        changes.iter().for_each(|change| renderer.update_texture(device, queue, id, change));
    }
    let mut encoder = device.create_command_encoder(&Default::default());
    renderer.update_buffers(device, queue, &mut encoder, &shapes, &SCREEN);
    let pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
        color_attachments: &[Some(wgpu::RenderPassColorAttachment {
            view,
            depth_slice: None,
            resolve_target: None,
            ops: Default::default(),
        })],
        ..Default::default()
    });
    renderer.render(&mut pass.forget_lifetime(), &shapes, &SCREEN);
    queue.submit([encoder.finish()]);
}
