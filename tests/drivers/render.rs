//! Renders the scenes on the adapter that the environment chooses.

use std::path::Path;

use anyhow::Result;
use pixfer::{
    Engine,
    compare::Dump,
    wgpu::{self, TextureFormat, TextureUsages, util::DeviceExt},
};

use crate::scene::{Geometry, Regression, SIZE, Scene, Vertex};

/// Saves each scene as it should be, and with each of the regressions.
pub fn save(scenes: &[Scene], regressions: &[Regression], folder: &Path) -> Result<()> {
    let adapter = pixfer::Headless::new().find()?;
    // Rendering to Rgba16Unorm takes both of these.
    let wanted = wgpu::Features::TEXTURE_FORMAT_16BIT_NORM
        | wgpu::Features::TEXTURE_ADAPTER_SPECIFIC_FORMAT_FEATURES;
    let options = wgpu::DeviceDescriptor {
        required_features: wanted & adapter.features(),
        ..Default::default()
    };
    let (device, queue) = &pollster::block_on(adapter.request_device(&options))?;
    let engine = Engine::new(device, queue);
    let info = device.adapter_info();
    println!("{}: {} on {}, {}", folder.display(), info.name, info.backend, info.driver_info);
    if folder.exists() {
        std::fs::remove_dir_all(folder)?;
    }
    std::fs::create_dir_all(folder)?;
    for scenes in scenes.chunk_by(|a, b| (a.target, a.kind.name) == (b.target, b.kind.name)) {
        let (first, scope) = (scenes[0], device.push_error_scope(wgpu::ErrorFilter::Validation));
        let renderer = Renderer::new(device, queue, first);
        if pollster::block_on(scope.pop()).is_some() {
            println!("  it cannot render {} as {}", first.kind.name, first.target.title());
            continue;
        }
        for scene in scenes {
            for regression in regressions.iter().copied().map(Some).chain([None]) {
                renderer.draw(device, queue, &scene.geometry(regression));
                let frame = Dump::read(&engine, &renderer.target, &scene.target.read())?;
                frame.save(folder.join(scene.file_name(regression)))?;
            }
        }
    }
    Ok(())
}

struct Renderer {
    target: wgpu::Texture,
    multisampled: Option<wgpu::Texture>,
    /// For triangles, and then for lines.
    pipelines: [(wgpu::RenderPipeline, Option<wgpu::BindGroup>); 2],
}

fn descriptor(
    [width, height]: [u32; 2],
    format: TextureFormat,
) -> wgpu::TextureDescriptor<'static> {
    wgpu::TextureDescriptor {
        label: None,
        size: wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format,
        usage: TextureUsages::RENDER_ATTACHMENT,
        view_formats: &[],
        texture_binding_view_dimension: None,
    }
}

/// A checkerboard with noise, which fades to its mean in the smaller levels.
fn pattern(device: &wgpu::Device, queue: &wgpu::Queue) -> wgpu::TextureView {
    let (mut random, mut texels) = (fastrand::Rng::with_seed(1), Vec::new());
    for level in 0..7 {
        let side = 64 >> level;
        for at in 0..side * side {
            let squares = ((at % side) << level) / 8 + ((at / side) << level) / 8;
            let base = if level > 3 { 170 } else { [120, 220][squares % 2] };
            texels.extend([(); 3].map(|()| base + random.u8(..32) / (1 << level)));
            texels.push(255);
        }
    }
    let descriptor = wgpu::TextureDescriptor {
        mip_level_count: 7,
        usage: TextureUsages::TEXTURE_BINDING,
        ..descriptor([64; 2], TextureFormat::Rgba8Unorm)
    };
    let texture = device.create_texture_with_data(queue, &descriptor, Default::default(), &texels);
    texture.create_view(&Default::default())
}

impl Renderer {
    fn new(device: &wgpu::Device, queue: &wgpu::Queue, Scene { target, kind, .. }: Scene) -> Self {
        let format = target.format(kind.is_srgb);
        // Each face adds one to the stencil. Later objects cover earlier ones, as their colours do.
        let counting = wgpu::StencilFaceState {
            pass_op: wgpu::StencilOperation::IncrementClamp,
            ..Default::default()
        };
        let depth_stencil = format.has_depth_aspect().then(|| wgpu::DepthStencilState {
            format,
            depth_write_enabled: Some(true),
            depth_compare: Some(wgpu::CompareFunction::Always),
            stencil: match format.has_stencil_aspect() {
                true => wgpu::StencilState {
                    front: counting,
                    back: counting,
                    read_mask: 0xff,
                    write_mask: 0xff,
                },
                false => Default::default(),
            },
            bias: Default::default(),
        });
        let blend = target.is_color().then_some(wgpu::BlendState::ALPHA_BLENDING);
        let targets = [Some(wgpu::ColorTargetState { blend, ..format.into() })];
        let module = device.create_shader_module(wgpu::include_wgsl!("scene.wgsl"));
        let pattern = pattern(device, queue);
        let sampler = device.create_sampler(&wgpu::SamplerDescriptor {
            address_mode_u: wgpu::AddressMode::Repeat,
            address_mode_v: wgpu::AddressMode::Repeat,
            mag_filter: wgpu::FilterMode::Linear,
            min_filter: wgpu::FilterMode::Linear,
            mipmap_filter: wgpu::MipmapFilterMode::Linear,
            ..Default::default()
        });
        let pipeline = |topology| {
            let pipeline = device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
                label: None,
                layout: None,
                vertex: wgpu::VertexState {
                    module: &module,
                    entry_point: None,
                    compilation_options: Default::default(),
                    buffers: &[Some(wgpu::VertexBufferLayout {
                        array_stride: size_of::<Vertex>() as u64,
                        step_mode: wgpu::VertexStepMode::Vertex,
                        attributes: &wgpu::vertex_attr_array![0 => Float32x4, 1 => Float32x4, 2 => Float32x4],
                    })],
                },
                primitive: wgpu::PrimitiveState { topology, ..Default::default() },
                depth_stencil: depth_stencil.clone(),
                multisample: wgpu::MultisampleState { count: kind.samples, ..Default::default() },
                fragment: depth_stencil.is_none().then_some(wgpu::FragmentState {
                    module: &module,
                    entry_point: Some(if target.is_color() { "paint" } else { "identify" }),
                    compilation_options: Default::default(),
                    targets: &targets,
                }),
                multiview_mask: None,
                cache: None,
            });
            let entry = |binding, resource| wgpu::BindGroupEntry { binding, resource };
            let group = || {
                device.create_bind_group(&wgpu::BindGroupDescriptor {
                    label: None,
                    layout: &pipeline.get_bind_group_layout(0),
                    entries: &[
                        entry(0, wgpu::BindingResource::TextureView(&pattern)),
                        entry(1, wgpu::BindingResource::Sampler(&sampler)),
                    ],
                })
            };
            let group = target.is_color().then(group);
            (pipeline, group)
        };
        let plain = descriptor(SIZE, format);
        let usage = plain.usage | TextureUsages::COPY_SRC | TextureUsages::TEXTURE_BINDING;
        Self {
            target: device.create_texture(&wgpu::TextureDescriptor { usage, ..plain }),
            multisampled: (kind.samples > 1).then(|| {
                device.create_texture(&wgpu::TextureDescriptor {
                    sample_count: kind.samples,
                    ..plain
                })
            }),
            pipelines: [wgpu::PrimitiveTopology::TriangleList, wgpu::PrimitiveTopology::LineList]
                .map(pipeline),
        }
    }

    fn draw(&self, device: &wgpu::Device, queue: &wgpu::Queue, geometry: &Geometry) {
        let target = self.target.create_view(&Default::default());
        let multisampled =
            self.multisampled.as_ref().map(|texture| texture.create_view(&Default::default()));
        let sky = wgpu::Color { r: 0.1, g: 0.13, b: 0.2, a: 1.0 };
        let mut encoder = device.create_command_encoder(&Default::default());
        let format = self.target.format();
        let colors = [Some(wgpu::RenderPassColorAttachment {
            view: multisampled.as_ref().unwrap_or(&target),
            depth_slice: None,
            resolve_target: multisampled.as_ref().map(|_| &target),
            ops: wgpu::Operations { load: wgpu::LoadOp::Clear(sky), ..Default::default() },
        })];
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: if format.has_depth_aspect() { &[] } else { &colors },
            depth_stencil_attachment: format.has_depth_aspect().then(|| {
                wgpu::RenderPassDepthStencilAttachment {
                    view: &target,
                    depth_ops: Some(wgpu::Operations {
                        load: wgpu::LoadOp::Clear(1.0),
                        ..Default::default()
                    }),
                    stencil_ops: format.has_stencil_aspect().then(Default::default),
                }
            }),
            ..Default::default()
        });
        let batches = self.pipelines.iter().zip([&geometry.triangles, &geometry.lines]);
        for ((pipeline, group), vertices) in batches.filter(|batch| !batch.1.is_empty()) {
            let buffer = device.create_buffer_init(&wgpu::util::BufferInitDescriptor {
                label: None,
                contents: bytemuck::cast_slice(vertices),
                usage: wgpu::BufferUsages::VERTEX,
            });
            pass.set_pipeline(pipeline);
            group.iter().for_each(|group| pass.set_bind_group(0, group, &[]));
            pass.set_vertex_buffer(0, buffer.slice(..));
            pass.draw(0..vertices.len() as u32, 0..1);
        }
        drop(pass);
        queue.submit([encoder.finish()]);
    }
}
