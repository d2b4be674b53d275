//! The textures that a check uses in place of the application's.

use wgpu::{TextureDimension, TextureFormat, TextureUsages as Usage, TextureViewDimension};

use super::pattern::Pattern;
use crate::{
    gpu::{
        Recorder, Subresource,
        commands::{Command, SampleFill},
        subresource::extent,
        texture_2d,
        variant::Scalar,
    },
    pixel::{Aspect, Channel, Point, Result, Size},
    plan::{Field, TexelFormat},
};

/// A kind of texture.
#[derive(Clone, Copy)]
pub struct Kind {
    pub format: TextureFormat,
    pub texel: TexelFormat,
    pub dimension: TextureViewDimension,
    pub samples: u32,
}

impl Kind {
    /// A place away from the origin, so that a kernel which ignores it shows.
    pub fn corner(&self) -> Point {
        Point { x: 3, y: u32::from(self.dimension != TextureViewDimension::D1) }
    }

    /// A texture that is full of zeros. If the kind has layers, this is the last of three.
    pub fn create(&self, device: &wgpu::Device, size: Size, usage: Usage) -> Subresource {
        let (dimension, layers) = match self.dimension {
            TextureViewDimension::D1 => (TextureDimension::D1, 1),
            TextureViewDimension::D2Array => (TextureDimension::D2, 3),
            TextureViewDimension::D3 => (TextureDimension::D3, 3),
            _ => (TextureDimension::D2, 1),
        };
        let texture = device.create_texture(&wgpu::TextureDescriptor {
            label: Some("pixfer kernel check"),
            size: wgpu::Extent3d { depth_or_array_layers: layers, ..extent(size) },
            dimension,
            sample_count: self.samples,
            ..texture_2d(self.format, size, usage)
        });
        Subresource { texture, level: 0, layer: layers - 1, texel: self.texel }
    }

    /// A kind that can be filled by a copy, and from which a kernel loads the same values. Depth and
    /// stencil are bound as colours are, so colour formats can take their place.
    fn fillable(self) -> Result<Self> {
        let format = match self.texel.aspect() {
            Aspect::Depth => TextureFormat::R32Float,
            Aspect::Stencil => TextureFormat::R8Uint,
            Aspect::Color | Aspect::Integer | Aspect::Index => return Ok(self),
        };
        Ok(Self { format, texel: TexelFormat::primary(format)?, ..self })
    }
}

impl Recorder<'_> {
    /// A texture that has a tight pattern in each of its samples, from its kind's corner on.
    ///
    /// lavapipe compiles a kernel again for a texture whose sides differ in being powers of two. So
    /// the stand-in agrees in that with the `original`.
    pub(super) fn stand_in(
        &mut self,
        kind: Kind,
        original: Size,
        samples: &[Pattern],
    ) -> Result<Subresource> {
        let (kind, gpu, corner) = (kind.fillable()?, self.gpu, kind.corner());
        let side = |needed: u32, original: u32| match original.is_power_of_two() {
            true => needed.next_power_of_two(),
            false => needed | 1,
        };
        let used = samples[0].regions.size();
        let size = Size::new(
            side(corner.x + used.width, original.width),
            side(corner.y + used.height, original.height),
        );
        let write = |image: &Subresource, pattern: &Pattern, corner: Point| {
            let depths = |field| Some(Field { channel: Channel::Depth, ..field });
            let pattern = match pattern.encoding.aspect() {
                Aspect::Depth => &pattern.converted(kind.texel.encoding().map_fields(depths)),
                _ => pattern,
            };
            let bytes_per_row = Some(pattern.regions[0].stride() as u32);
            let layout = wgpu::TexelCopyBufferLayout { bytes_per_row, ..Default::default() };
            gpu.queue.write_texture(image.copy_info(corner), &pattern.bytes, layout, extent(used));
        };
        let filled = Usage::TEXTURE_BINDING | Usage::COPY_DST;
        if let [pattern] = samples {
            let image = kind.create(&gpu.device, size, filled);
            write(&image, pattern, corner);
            return Ok(image);
        }
        let stacked = Size::new(size.width, size.height * kind.samples);
        let stacked = Kind { samples: 1, ..kind }.create(&gpu.device, stacked, filled);
        for (sample, pattern) in (0..).zip(samples) {
            write(&stacked, pattern, Point { y: corner.y + sample * size.height, ..corner });
        }
        let image =
            kind.create(&gpu.device, size, Usage::TEXTURE_BINDING | Usage::RENDER_ATTACHMENT);
        self.commands.push(Command::FillSamples(sample_fill(&gpu.device, &stacked, &image)));
        Ok(image)
    }
}

/// Only a render pass can write single samples. This one takes each sample's colour from that
/// sample's part of `stacked`.
fn sample_fill(device: &wgpu::Device, stacked: &Subresource, target: &Subresource) -> SampleFill {
    let (label, samples) = (Some("pixfer kernel check"), target.texture.sample_count());
    let scalar = Scalar::of(&target.texel.encoding());
    let (name, rows) = (scalar.name(), target.texture.height());
    let head = format!("alias Scalar = {name};\nconst ROWS = {rows};\n");
    let source = wgpu::ShaderSource::Wgsl((head + include_str!("fill_samples.wgsl")).into());
    let module = &device.create_shader_module(wgpu::ShaderModuleDescriptor { label, source });
    let ty = wgpu::BindingType::Texture {
        sample_type: scalar.sample_type(),
        view_dimension: TextureViewDimension::D2,
        multisampled: false,
    };
    let visibility = wgpu::ShaderStages::FRAGMENT;
    let entries = &[wgpu::BindGroupLayoutEntry { binding: 0, visibility, ty, count: None }];
    let layout =
        &device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label, entries });
    let pipeline = device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
        label,
        layout: Some(&device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            label,
            bind_group_layouts: &[Some(layout)],
            immediate_size: 0,
        })),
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
            targets: &[Some(target.texture.format().into())],
        }),
        primitive: Default::default(),
        depth_stencil: None,
        multisample: wgpu::MultisampleState { count: samples, ..Default::default() },
        multiview_mask: None,
        cache: None,
    });
    let view = stacked.view(Usage::TEXTURE_BINDING);
    let resource = wgpu::BindingResource::TextureView(&view);
    let entries = &[wgpu::BindGroupEntry { binding: 0, resource }];
    let group = device.create_bind_group(&wgpu::BindGroupDescriptor { label, layout, entries });
    SampleFill { pipeline, group, view: target.view(Usage::RENDER_ATTACHMENT) }
}
