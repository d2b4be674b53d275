//! A simulated render load: a render pass that keeps the device busy for a chosen time in each frame.

use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use pixfer::{Engine, wgpu};

const FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::Rgba8Unorm;
const SIDE: u32 = 128;

pub struct Load {
    pipeline: wgpu::RenderPipeline,
    target: wgpu::TextureView,
    /// How often the target is shaded over.
    layers: u32,
    /// What a frame of this load and nothing else has been measured to take.
    pub time: Duration,
}

impl Load {
    pub fn new(engine: &Engine, wanted: Duration) -> Result<Self> {
        let (device, queue) = engine
            .device()
            .zip(engine.queue())
            .context("--render-ms needs an adapter, and none was found")?;
        let module = &device.create_shader_module(wgpu::include_wgsl!("load.wgsl"));
        // Without blending, a device could skip every layer but the last.
        let blend = Some(wgpu::BlendState::ALPHA_BLENDING);
        let pipeline = device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label: Some("simulated render load"),
            layout: None,
            vertex: wgpu::VertexState {
                module,
                entry_point: None,
                compilation_options: Default::default(),
                buffers: &[],
            },
            fragment: Some(wgpu::FragmentState {
                module,
                entry_point: None,
                compilation_options: Default::default(),
                targets: &[Some(wgpu::ColorTargetState { blend, ..FORMAT.into() })],
            }),
            primitive: Default::default(),
            depth_stencil: None,
            multisample: Default::default(),
            multiview_mask: None,
            cache: None,
        });
        let target = engine.create_raster(FORMAT, SIDE, SIDE)?;
        let target = target
            .texture()
            .context("the render load has no texture")?
            .create_view(&Default::default());
        let mut load = Self { pipeline, target, layers: 1, time: Duration::ZERO };

        // The time of a few layers is mostly overhead, so the count grows by steps.
        for _ in 0..12 {
            let mut times = [(); 3]
                .map(|()| load.time_of_a_frame(device, queue))
                .into_iter()
                .collect::<Result<Vec<_>>>()?;
            times.sort_unstable();
            load.time = times[1];
            let shortfall = wanted.as_secs_f64() / load.time.as_secs_f64();
            let layers =
                ((f64::from(load.layers) * shortfall.min(16.0)).round() as u32).clamp(1, 1 << 24);
            if layers == load.layers || (0.97..1.03).contains(&shortfall) {
                break;
            }
            load.layers = layers;
        }
        Ok(load)
    }

    fn time_of_a_frame(&self, device: &wgpu::Device, queue: &wgpu::Queue) -> Result<Duration> {
        let (start, mut encoder) =
            (Instant::now(), device.create_command_encoder(&Default::default()));
        self.record(&mut encoder);
        queue.submit([encoder.finish()]);
        device.poll(wgpu::PollType::wait_indefinitely())?;
        Ok(start.elapsed())
    }

    pub fn record(&self, encoder: &mut wgpu::CommandEncoder) {
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &[Some(wgpu::RenderPassColorAttachment {
                view: &self.target,
                depth_slice: None,
                resolve_target: None,
                ops: Default::default(),
            })],
            ..Default::default()
        });
        pass.set_pipeline(&self.pipeline);
        pass.draw(0..3, 0..self.layers);
    }
}
