//! Stands in for an application's renderer. Nothing here knows about pixfer.

use pixfer::wgpu::{self, TextureFormat, TextureUsages};

/// The distances at depth 0 and at depth 1, as `spheres.wgsl` has them.
#[allow(dead_code, reason = "not every example reads depth")]
pub const CLIP_PLANES: [f32; 2] = [0.5, 14.0];

pub struct Renderer {
    /// As a swap chain would have it: usually BGRA and sRGB.
    pub color: wgpu::Texture,
    /// A format that wgpu cannot copy.
    pub depth: wgpu::Texture,
    pipeline: wgpu::RenderPipeline,
    time: wgpu::Buffer,
    group: wgpu::BindGroup,
}

impl Renderer {
    #[cfg(not(target_family = "wasm"))]
    pub fn new(device: &wgpu::Device, width: u32, height: u32) -> Self {
        Self::with_format(device, TextureFormat::Bgra8UnormSrgb, width, height)
    }

    pub fn with_format(
        device: &wgpu::Device,
        color: TextureFormat,
        width: u32,
        height: u32,
    ) -> Self {
        let target = |format, usage| {
            device.create_texture(&wgpu::TextureDescriptor {
                label: None,
                size: wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
                mip_level_count: 1,
                sample_count: 1,
                dimension: wgpu::TextureDimension::D2,
                format,
                usage: TextureUsages::RENDER_ATTACHMENT | usage,
                view_formats: &[],
                texture_binding_view_dimension: None,
            })
        };
        let color = target(color, TextureUsages::COPY_SRC);
        let depth = target(TextureFormat::Depth24Plus, TextureUsages::TEXTURE_BINDING);
        let module = &device.create_shader_module(wgpu::include_wgsl!("spheres.wgsl"));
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
                targets: &[Some(color.format().into())],
            }),
            primitive: Default::default(),
            depth_stencil: Some(wgpu::DepthStencilState {
                format: depth.format(),
                depth_write_enabled: Some(true),
                depth_compare: Some(wgpu::CompareFunction::LessEqual),
                stencil: Default::default(),
                bias: Default::default(),
            }),
            multisample: Default::default(),
            multiview_mask: None,
            cache: None,
        });
        let usage = wgpu::BufferUsages::UNIFORM | wgpu::BufferUsages::COPY_DST;
        let time = device.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size: 16,
            usage,
            mapped_at_creation: false,
        });
        let group = device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &pipeline.get_bind_group_layout(0),
            entries: &[wgpu::BindGroupEntry { binding: 0, resource: time.as_entire_binding() }],
        });
        Self { color, depth, pipeline, time, group }
    }

    pub fn render(&self, queue: &wgpu::Queue, encoder: &mut wgpu::CommandEncoder, seconds: f32) {
        self.render_into(&self.color, queue, encoder, seconds);
    }

    /// `target` takes the place of [`Self::color`], and has its size and format.
    pub fn render_into(
        &self,
        target: &wgpu::Texture,
        queue: &wgpu::Queue,
        encoder: &mut wgpu::CommandEncoder,
        seconds: f32,
    ) {
        queue.write_buffer(&self.time, 0, &seconds.to_le_bytes());
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &[Some(wgpu::RenderPassColorAttachment {
                view: &target.create_view(&Default::default()),
                depth_slice: None,
                resolve_target: None,
                ops: Default::default(),
            })],
            depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
                view: &self.depth.create_view(&Default::default()),
                depth_ops: Some(wgpu::Operations {
                    load: wgpu::LoadOp::Clear(1.0),
                    store: wgpu::StoreOp::Store,
                }),
                stencil_ops: None,
            }),
            ..Default::default()
        });
        pass.set_pipeline(&self.pipeline);
        pass.set_bind_group(0, &self.group, &[]);
        pass.draw(0..3, 0..1);
    }
}
