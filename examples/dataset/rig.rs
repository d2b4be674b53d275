//! Stands in for an application's renderer: four cameras that look at three spheres.

use std::path::PathBuf;

use anyhow::{Context, Result};
use pixfer::{
    Engine,
    wgpu::{self, TextureFormat, TextureUsages},
};

/// The clip planes in metres, as `rig.wgsl` has them.
pub const NEAR: f32 = 0.5;
pub const FAR: f32 = 20.0;

pub struct Camera {
    pub color: wgpu::Texture,
    pub depth: wgpu::Texture,
    pub ids: wgpu::Texture,
}

pub struct Rig {
    pub cameras: [Camera; 4],
    pub frames: u32,
    pub queue: wgpu::Queue,
    folder: PathBuf,
    device: wgpu::Device,
    pipeline: wgpu::RenderPipeline,
}

impl Rig {
    pub fn from_arguments(engine: &Engine) -> Result<Self> {
        let number =
            |place, default| std::env::args().nth(place).map_or(Ok(default), |text| text.parse());
        let (frames, width, height) = (number(2, 6)?, number(3, 640)?, number(4, 360)?);
        let (device, queue) = engine.device().zip(engine.queue()).context("it has no device")?;
        let target = |format| {
            device.create_texture(&wgpu::TextureDescriptor {
                label: None,
                size: wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
                mip_level_count: 1,
                sample_count: 1,
                dimension: wgpu::TextureDimension::D2,
                format,
                usage: TextureUsages::RENDER_ATTACHMENT
                    | TextureUsages::COPY_SRC
                    | TextureUsages::TEXTURE_BINDING,
                view_formats: &[],
                texture_binding_view_dimension: None,
            })
        };
        let [color, depth, ids] =
            [TextureFormat::Rgba8UnormSrgb, TextureFormat::Depth32Float, TextureFormat::R32Uint];
        let module = &device.create_shader_module(wgpu::include_wgsl!("rig.wgsl"));
        let pipeline = device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label: None,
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
                targets: &[Some(color.into()), Some(ids.into())],
            }),
            primitive: Default::default(),
            depth_stencil: Some(wgpu::DepthStencilState {
                format: depth,
                depth_write_enabled: Some(true),
                depth_compare: Some(wgpu::CompareFunction::Less),
                stencil: Default::default(),
                bias: Default::default(),
            }),
            multisample: Default::default(),
            multiview_mask: None,
            cache: None,
        });
        Ok(Self {
            cameras: [(); 4].map(|()| Camera {
                color: target(color),
                depth: target(depth),
                ids: target(ids),
            }),
            frames,
            queue: queue.clone(),
            folder: PathBuf::from(std::env::args().nth(1).unwrap_or_default()).join("dataset"),
            device: device.clone(),
            pipeline,
        })
    }

    /// The name, without an extension, of the files of one camera in one frame.
    pub fn file_name(&self, frame: u32, camera: usize) -> PathBuf {
        self.folder.join(format!("{frame:04}-{camera}"))
    }

    /// An encoder that renders a frame from every camera.
    pub fn render(&self, frame: u32) -> wgpu::CommandEncoder {
        let mut encoder = self.device.create_command_encoder(&Default::default());
        for (number, camera) in (0..).zip(&self.cameras) {
            let [color, depth, ids] = [&camera.color, &camera.depth, &camera.ids]
                .map(|texture| texture.create_view(&Default::default()));
            let cleared = |view| {
                Some(wgpu::RenderPassColorAttachment {
                    view,
                    depth_slice: None,
                    resolve_target: None,
                    ops: Default::default(),
                })
            };
            let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
                color_attachments: &[cleared(&color), cleared(&ids)],
                depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
                    view: &depth,
                    depth_ops: Some(wgpu::Operations {
                        load: wgpu::LoadOp::Clear(1.0),
                        store: wgpu::StoreOp::Store,
                    }),
                    stencil_ops: None,
                }),
                ..Default::default()
            });
            // The shader finds the frame and the camera in the number of its only instance.
            let instance = 4 * frame + number;
            pass.set_pipeline(&self.pipeline);
            pass.draw(0..3, instance..instance + 1);
        }
        encoder
    }
}
